"""NumPy's series into any basis, FITPACK's splines, and NumPy's own roots and functions."""

from collections import deque

import mpmath
import numpy as np
import pytest
from scipy import interpolate

import polydiff

X = np.linspace(0, 2, 17)


@pytest.mark.parametrize("name", ["legendre", "bernstein", "lobatto", "newton"])
def test_a_numpy_series_goes_into_the_basis_that_is_given(name):
    series = np.polynomial.Hermite([1, 2, 3, 0, 0, 0, 0], domain=[-1, 5])
    given = polydiff.basis(name, 4, domain=(0, 2))
    basis, c = polydiff.from_numpy(series, given)
    assert basis is given
    assert np.abs(basis.evaluate(c, X) - series(X)).max() < 1e-13
    with pytest.raises(ValueError, match="degree 2"):
        polydiff.from_numpy(series, polydiff.basis(name, 1))


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_a_univariate_spline_keeps_its_values(k):
    for spline in (
        interpolate.UnivariateSpline(X, np.sin(3 * X), k=k, s=1e-3),
        interpolate.InterpolatedUnivariateSpline(X, np.sin(3 * X), k=k),
        interpolate.LSQUnivariateSpline(X, np.sin(3 * X), [0.7, 1.1], k=k),
    ):
        space, c = polydiff.adapt(spline)
        assert np.abs(space.evaluate(c, 0.99 * X) - spline(0.99 * X)).max() < 1e-14


def test_a_step_that_has_no_length_is_reported():
    with pytest.warns(polydiff.ConditioningWarning, match="right end"):
        polydiff.from_scipy(interpolate.make_interp_spline(X, X**2, k=0))


def test_a_last_step_is_kept_once_it_has_a_length():
    with pytest.warns(polydiff.ConditioningWarning, match="move the last knot"):
        space, c = polydiff.from_scipy(interpolate.BSpline([0, 1, 2, 2], [6, 7, 8], 0))
    assert space.evaluate(c, 2) == 7
    space, c = polydiff.from_scipy(interpolate.BSpline([0, 1, 2, 3], [6, 7, 8], 0))
    assert space.evaluate(c, [0, 1, 2, 3]).tolist() == [6, 7, 8, 8]


def test_numpy_takes_operators_in_any_sequence_and_never_writes_to_one():
    D = polydiff.Chebyshev(3).derivative()
    assert np.array_equal(np.concatenate(deque([D, D])), np.vstack([D.toarray()] * 2))
    with pytest.raises(TypeError, match="cannot be changed"):
        np.fill_diagonal(a=D, val=1)


def test_empty_input_gives_empty_results():
    basis = polydiff.HermiteInterpolation([0, 1], 2)
    assert basis.interpolate([lambda x: np.zeros((len(x), 0))] * 2).shape == (4, 0)
    assert basis.interpolate(lambda x: np.zeros((len(x), 0))).shape == (4, 0)
    assert polydiff.vstack([basis.derivative()[:, :0]] * 2).toarray().shape == (8, 0)


@pytest.mark.parametrize("seed", range(40))
def test_badly_scaled_roots_are_as_accurate_as_numpys(seed):
    random = np.random.default_rng(seed)
    size = random.integers(3, 9)
    c = random.normal(size=size) * 10.0 ** random.integers(-12, 13, size)
    c = c if seed else np.array([0.5, -0.2, -5e15, 0.04])
    with mpmath.workdps(80):
        exact = np.array(mpmath.polyroots(c[::-1].tolist(), 2000, extraprec=600), dtype=complex)

    def error(roots):
        return (np.abs(roots - exact[:, np.newaxis]).min(axis=1) / np.abs(exact)).max()

    ours = polydiff.Monomial(len(c) - 1).roots(c, everywhere=True)
    assert error(ours) <= max(2 * error(np.roots(c[::-1])), 1e-14)
