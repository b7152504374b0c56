"""Products in a chaos: their memory, their refusal, and the warning when their terms cancel."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import polydiff


def variables(laws):
    chaos = polydiff.from_distribution(laws, 1)
    coefficients = chaos.interpolate(chaos.points.T)
    return [polydiff.Function(chaos, column) for column in coefficients.T]


def test_a_power_whose_terms_cancel_warns():
    q, _ = variables([stats.gamma(2), stats.norm()])
    assert_allclose((q**6)(2, 0), 2**6, rtol=1e-10)
    with pytest.warns(polydiff.ConditioningWarning, match="cancel"):
        q**20


def test_a_high_power_takes_little_memory():
    a, b = variables([stats.uniform()] * 2)
    tracemalloc.start()
    try:
        power = (a + b) ** 64
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100e6
    assert_allclose(power(1, 0.99), 1.99**64, rtol=1e-12)
    assert_allclose(power.integral(weighted=True), (2**66 - 2) / (65 * 66), rtol=1e-12)


@pytest.mark.parametrize(("n_variables", "degree"), [(30, 4), (3, 30)])
def test_a_hopeless_product_is_refused(n_variables, degree):
    chaos = polydiff.from_distribution([stats.uniform()] * n_variables, degree)
    f = polydiff.Function(chaos, np.ones(chaos.size))
    with pytest.raises(ValueError, match="this product expands into"):
        f * f
