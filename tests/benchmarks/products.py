"""Tensor products: their values at scattered points, and building one in many variables."""

from functools import partial

import numpy as np
from scipy import stats

from polydiff import Chebyshev, TensorProduct, from_distribution

from measure import as_ratio, as_time, data, race, table


def rows():
    space, x = TensorProduct([Chebyshev(63)] * 2), np.tanh(data(2, 100_000))
    product = partial(np.matmul, data(100_000, 64), data(64, 64))
    ours, unit = race(partial(space.evaluate, data(space.size), x), product)
    yield (
        "a series of 64 × 64 terms at 100,000 points",
        as_time(ours),
        f"{as_ratio(unit / ours)} the speed of one (100,000 × 64) by (64 × 64) product",
    )
    for count in (30, 60):
        build = partial(from_distribution, [stats.norm()] * count, 3)
        (seconds,), terms = race(build), build().size
        yield (
            f"`from_distribution` of {count} normal laws at degree 3 ({terms:,} terms)",
            as_time(seconds),
            f"{as_time(seconds / terms)} a term",
        )


def report():
    return table(["work", "time", "which is"], rows())
