"""Families that are orthogonal on finitely many points, up to their full degree."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import polydiff

N, P = 8, 0.3
ATOMS = np.arange(N + 1)
MAPS = {"domain": (0, N), "window": (0, N)}
KRAWTCHOUK = (lambda j: -P * (N - j), lambda j: P * (N - j) + j * (1 - P), lambda j: -j * (1 - P))


def gram_gamma(j):
    return j**2 * ((N + 1) ** 2 - j**2) / (16 * j**2 - 4)


def family(*terms):
    return polydiff.Recurrence(N, *terms, orthogonal=True, **MAPS)


BINOMIAL, UNIFORM = stats.binom(N, P), stats.randint(0, N + 1)
FAMILIES = {
    "krawtchouk": lambda: (family(*KRAWTCHOUK), BINOMIAL),
    "tabulated": lambda: (family(*(term(ATOMS) for term in KRAWTCHOUK)), BINOMIAL),
    "gram": lambda: (family(1, N / 2, gram_gamma), UNIFORM),
    "distribution": lambda: (polydiff.from_distribution(BINOMIAL, N), BINOMIAL),
}


@pytest.mark.parametrize("scaling", ["orthonormal", "monic"])
@pytest.mark.parametrize("name", FAMILIES)
def test_every_scaling_has_its_calculus_and_its_atoms(name, scaling):
    plain, distribution = FAMILIES[name]()
    basis, x = getattr(plain, scaling)(), np.linspace(0, N, 11)
    p = np.polynomial.Chebyshev(np.ones(N + 1), domain=(0, N))
    c, taller = basis.interpolate(p), polydiff.Chebyshev(N + 3, domain=(0, N))

    def assert_is(space, coefficients, expected):
        assert coefficients.dtype == float
        error = np.abs(space.evaluate(coefficients, x) - expected(x)).max()
        assert error < 1e-11 * np.abs(expected(x)).max()

    assert_is(basis, basis.derivative() @ c, p.deriv())
    assert_is(basis, basis.antiderivative(anchor=0) @ basis.derivative() @ c, p - p(0))
    assert_is(taller, basis.antiderivative(3, anchor=0, into=taller) @ c, p.integ(3, lbnd=0))
    assert_is(basis, taller.conversion(basis) @ taller.interpolate(p), p)

    points, weights = basis.quadrature(weighted=True)
    assert np.abs(points - ATOMS).max() < 1e-13
    assert np.abs(weights - distribution.pmf(ATOMS)).max() < 1e-14
    polydiff.testing.check_basis(basis)


def test_the_exact_integral_needs_no_scale_past_the_end():
    half = Fraction(1, 2)
    coin = polydiff.Recurrence(1, lambda j: half * (j - 1), half, lambda j: -half * j).orthonormal()
    # The polynomials are 1 and 2x - 1, whose integral x² - x is zero on both atoms.
    assert coin.antiderivative(anchor=0).exact().tolist() == [[half, 0], [half, 0]]
