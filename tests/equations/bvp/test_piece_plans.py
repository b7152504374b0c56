"""Keeping the plans of the pieces changes no result."""

import numpy as np

from polydiff import solve_bvp
from polydiff.plans.cache import forget_plans

FIELDS = ("x", "y", "yp", "c", "rms_residuals")


def bratu(length):
    return solve_bvp(
        lambda x, y: [y[1], -np.exp(y[0])],
        lambda ya, yb: [ya[0], yb[0]],
        np.linspace(0, length, 5),
        np.zeros((2, 5)),
    )


def test_results_do_not_depend_on_the_cache():
    forget_plans()
    expected = bratu(1.0)
    forget_plans()
    other = bratu(1.5)
    for field in FIELDS:
        other[field][:] = np.nan
    result = bratu(1.0)
    assert result.success
    for field in FIELDS:
        assert np.array_equal(result[field], expected[field])
