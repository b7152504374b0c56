"""Eigenvalues that a grid hides: those of short waves, and the levels of narrow wells."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose

from polydiff import Chebyshev, ConditioningWarning, Fourier, TensorProduct, linear_eig

SQUARES = np.arange(-200, 201) ** 2


def symbol(periods, depth):
    """Return λ as a cubic in ξ², with minima of 0 at 0 and near -depth at so many periods."""
    s = Polynomial([0, 1])
    return s * (s / periods**2 - 1) ** 2 - depth * (s / periods**2) ** 2


def solved(cubic, is_on_a_box, **options):
    """Return the first eigenvalues, less the 1 that the lowest mode across a box adds."""
    terms = {2 * j: (-1) ** j * a for j, a in enumerate(cubic.coef)}
    if not is_on_a_box:
        return linear_eig(Fourier(16), [terms.get(j, 0) for j in range(7)], k=3, **options)[0]
    across = Chebyshev(16, domain=(0, np.pi))
    left = {(j, 0): a for j, a in terms.items()} | {(0, 2): -1}
    walls = [(1, across.evaluation([0, np.pi]))]
    return (
        linear_eig(TensorProduct([Fourier(16), across]), left, conditions=walls, k=2, **options)[0]
        - 1
    )


@pytest.mark.parametrize("is_on_a_box", [False, True])
@pytest.mark.parametrize("target", [{"which": "SR"}, {"near": -6}])
class TestSecondMinimum:
    def test_is_found_with_tol(self, is_on_a_box, target):
        values = solved(symbol(40, 5), is_on_a_box, tol=1e-8, **target)
        assert_allclose(values, np.sort(symbol(40, 5)(SQUARES))[: len(values)], rtol=1e-7)

    @pytest.mark.parametrize("periods", [40, 1000])
    def test_is_told_without(self, is_on_a_box, target, periods):
        with pytest.warns(ConditioningWarning, match="missing"):
            solved(symbol(periods, 5), is_on_a_box, **target)

    def test_is_quiet_if_it_is_higher(self, is_on_a_box, target):
        values = solved(symbol(40, -5), is_on_a_box, **target)
        assert_allclose(values, np.sort(symbol(40, -5)(SQUARES))[: len(values)], atol=1e-8)


@pytest.mark.exhaustive
def test_a_long_oscillating_potential_is_resolved_for_which():
    def potential(x):
        t = 1 + x / 2 + np.sin(2 * x) / 4
        return 2 * (t * np.sin(2 * x) + np.cos(x) ** 4) / t**2

    basis = Chebyshev(16, domain=(0, 100))
    ends = [basis.evaluation(0) + basis.evaluation(0, 1), basis.evaluation(100)]
    values = linear_eig(basis, [potential, 0, -1], conditions=ends, k=1, which="SR", tol=1e-10)[0]
    assert_allclose(values, [0.000246811787], rtol=0, atol=1e-12)
