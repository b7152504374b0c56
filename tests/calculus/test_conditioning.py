"""ConditioningWarning: once where float64 fails, and never on sound use."""

import warnings
from fractions import Fraction

import numpy as np
import pytest

import polydiff
from polydiff import Chebyshev, ConditioningWarning, HermiteInterpolation, Lagrange, Newton

from support import assert_close, every_structured

POINTS = -np.cos(np.pi * np.arange(81) / 80)

HOPELESS = {
    "equispaced": (lambda: Lagrange.equispaced(120).derivative(), "Lagrange.chebyshev"),
    "plain-equispaced": (lambda: Lagrange(np.linspace(0, 1, 121)).antiderivative(), "cluster"),
    "rescaled": (lambda: Lagrange.equispaced(120).rescaled([2] * 121).derivative(), "cluster"),
    "confluency": (lambda: HermiteInterpolation(POINTS[::4], 12).derivative(), "lower confluency"),
    "newton": (lambda: Newton(POINTS).derivative(), "leja_order"),
    "jordan": (lambda: Chebyshev(90).jordan_inverse(), "antiderivative"),
    "jordan-nodal": (lambda: Lagrange.chebyshev(90).jordan_inverse(), "antiderivative"),
    "monomials": (lambda: Chebyshev(80).conversion(polydiff.Monomial(80)), "exact"),
}


@pytest.mark.parametrize(("make", "remedy"), HOPELESS.values(), ids=HOPELESS)
def test_one_warning_names_the_remedy(make, remedy):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        operator = make()
        for _ in range(3):
            operator @ np.ones(operator.shape[1])
        operator.toarray()
    (warning,) = caught
    assert warning.category is ConditioningWarning
    assert remedy in str(warning.message)
    assert warning.filename == __file__


def test_sound_use_is_silent():
    many = np.cos(np.pi * np.arange(2001) / 2000)
    for basis in (
        Lagrange.chebyshev(8192),
        Lagrange(many),
        Lagrange.gauss(1000),
        Lagrange.equispaced(20),
        Newton(POINTS[polydiff.leja_order(POINTS)]),
        HermiteInterpolation(POINTS[::2], 2),
    ):
        c = basis.interpolate([np.exp] * 2)
        for order in (1, 2):
            slope = basis.evaluate(basis.derivative(order) @ c, 0.3)
            assert slope == pytest.approx(np.exp(0.3), rel=1e-6)
    assert np.isfinite(Chebyshev(30).jordan_inverse().toarray()).all()


def test_exact_numbers_are_warned_only_on_floating_point_use():
    D = Lagrange([Fraction(k, 70) for k in range(71)]).derivative()
    assert D.exact()[0, 0] == -70 * sum(Fraction(1, k) for k in range(1, 71))
    with pytest.warns(ConditioningWarning, match="equispaced"):
        D.toarray()


@pytest.mark.parametrize(
    "overflowing",
    [
        lambda: Chebyshev(3).derivative() @ np.full(4, 1e308),
        lambda: Chebyshev(30000).derivative() @ np.full(30001, 1e308),
        lambda: Chebyshev(3).derivative() @ np.full((4, 20), 1e308j),
        lambda: polydiff.Monomial(400).derivative(300).toarray(),
        lambda: polydiff.Hermite(400).evaluate(np.ones(401), 1.0),
        lambda: polydiff.Hermite(400).antiderivative() @ np.ones(401),
    ],
)
def test_overflow_is_never_silent(overflowing):
    with pytest.warns(ConditioningWarning, match="overflow"):
        overflowing()


@every_structured
@pytest.mark.parametrize("shape", [(41,), (3001,), (70001,), (500, 100), (100, 2000)])
@pytest.mark.parametrize("pattern", [[1], [1, -1], [1, 1, -1, -1], [1, 1, 1, 1, -1, -1, -1, -1]])
def test_a_warning_comes_exactly_with_an_overflow(family, shape, pattern):
    basis = family(shape[0] - 1)
    x = np.zeros(shape)
    x.T[..., 16:32] = 1e308 * np.resize(pattern, 16)
    for A in (basis.derivative(), basis.derivative().H, basis.antiderivative()):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            finite = np.isfinite(A @ x).all()
        assert [w.category for w in caught] == ([] if finite else [ConditioningWarning])


def test_large_finite_results_and_given_nan_are_not_overflow():
    D = polydiff.Monomial(2).derivative()
    assert_close(D @ np.array([0, 1e308, 8e307]), [1e308, 1.6e308, 0], 0)
    assert np.isnan(D @ np.array([0, np.nan, 1])).any()


def growing_legendre(kind, degree):
    """Return the basis 2^k P_k, and its pseudoinverse from the integral of P_k."""
    scales = 2.0 ** np.arange(degree + 1)
    k = np.arange(degree)
    exact = np.zeros((degree + 1, degree + 1))
    exact[k + 1, k] = 0.5 / (2 * k + 1)
    exact[k[2:] - 1, k[2:]] = -2 / (2 * k[2:] + 1)

    class Custom(polydiff.CustomBasis):
        def values(self, t):
            return np.polynomial.legendre.legvander(t, degree) * scales

        def derivative_matrix(self):
            return polydiff.Legendre(degree).rescaled(scales).derivative().toarray()

    bases = {
        "rescaled": polydiff.Legendre(degree).rescaled(scales),
        "recurrence": polydiff.Recurrence(
            degree, lambda j: (j + 1) / (4 * j + 2), 0, lambda j: 2 * j / (2 * j + 1)
        ),
        "custom": Custom(degree),
    }
    return bases[kind], exact


@pytest.mark.parametrize(
    ("kind", "degree"), [("rescaled", 100), ("recurrence", 20), ("custom", 20)]
)
def test_the_pseudoinverse_of_a_growing_basis_is_quiet_where_it_is_right(kind, degree):
    basis, exact = growing_legendre(kind, degree)
    assert np.abs(basis.pseudoinverse().toarray() - exact).max() < 1e-9


@pytest.mark.parametrize("kind", ["recurrence", "custom"])
def test_the_pseudoinverse_of_a_growing_basis_warns_of_noise(kind):
    basis, exact = growing_legendre(kind, 60)
    moderate = 0.5 ** np.arange(61)
    assert np.abs(basis.pseudoinverse() @ moderate - exact @ moderate).max() < 1e-14
    product = polydiff.TensorProduct([basis, Chebyshev(2)])
    for use in (
        lambda: basis.pseudoinverse().toarray(),
        lambda: basis.pseudoinverse() @ np.ones(61),
        lambda: product.pseudoinverse(axis=0) @ np.ones(product.size),
    ):
        with pytest.warns(ConditioningWarning, match="differ so much in size"):
            use()


@pytest.mark.parametrize("in_pieces", [False, True])
def test_noise_in_the_values_of_an_integral_counts_between_the_nodes(in_pieces):
    def space_of(degree):
        basis = Lagrange.equispaced(degree, domain=(0, 2))
        return polydiff.Piecewise([basis]) if in_pieces else basis

    space, x = space_of(24), np.linspace(0, 2, 301)
    integral = space.antiderivative() @ space.interpolate(np.exp)
    assert space.evaluate(integral, x) == pytest.approx(np.expm1(x), abs=1e-6)
    space = space_of(40)
    for operator in space.antiderivative(), space.derivative():
        with pytest.warns(ConditioningWarning, match="nodes"):
            operator @ np.exp(space.points)
