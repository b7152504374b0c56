"""The cache of plans keeps its bound, its arrays and its head under threads."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from polydiff.plans.cache import MOST_BYTES, forget_plans, kept_bytes, planned


@planned
def ramp(start, size):
    return {"values": (start + np.arange(size + 1.0))[1:]}


def test_a_plan_is_built_once_and_cannot_be_changed():
    plan = ramp(0, 3)
    assert ramp(0, 3) is plan
    with pytest.raises(ValueError, match="read-only"):
        plan["values"][0] = 9
    forget_plans()
    assert ramp(0, 3) is not plan


def test_the_bound_holds_and_a_plan_in_use_stays():
    favourite = ramp(0, 5)
    for start in range(100):
        ramp(start, 2**17)
        assert ramp(0, 5) is favourite
        assert 2**20 <= kept_bytes() <= MOST_BYTES
    assert ramp(0, 2**21) is not ramp(0, 2**21)


def test_threads_get_the_right_plans_while_others_are_evicted():
    starts = np.random.default_rng(0).integers(64, size=400).tolist()
    with ThreadPoolExecutor(8) as pool:
        firsts = list(pool.map(lambda start: ramp(start, 2**17)["values"][0], starts))
    assert firsts == [start + 1 for start in starts]
    assert kept_bytes() <= MOST_BYTES
