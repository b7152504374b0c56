"""A downward-closed set has points, a rule and a Galerkin matrix, as the full grid has."""

import math

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Hermite, Laguerre, Polynomial
from scipy import special, stats

import polydiff
from polydiff import TensorProduct

from support import twins

LAWS = {
    "normal": stats.norm(1, 2),
    "uniform": stats.uniform(),
    "gamma": stats.gamma(2),
    "beta": stats.beta(0.5, 30),
    "lognormal": stats.lognorm(0.3),
    "poisson": stats.poisson(3),
    "binomial": stats.binom(8, 0.3, loc=0.5),
    "table": stats.rv_discrete(values=(np.arange(10) ** 2 / 8, np.full(10, 0.1))),
}
FACTORS = [
    polydiff.Monomial(6, domain=(0, 2)),
    polydiff.Chebyshev(6, domain=(3, 1)),
    polydiff.Jacobi(6, 2, -0.5).rescaled(np.arange(1, 8)),
    polydiff.Laguerre(6),
    polydiff.Hermite(6).monic(),
    polydiff.basis("newton", 6),
    polydiff.Recurrence(6, 1, 0.25, 0.5),
]
X = Polynomial([0, 1])


def recurrence(k):
    """The polynomial of degree k with x φₖ = φₖ₊₁ + φₖ / 4 + φₖ₋₁ / 2."""
    previous, current = 0, X**0
    for _ in range(k):
        previous, current = current, (X - 0.25) * current - previous / 2
    return current


#: The polynomial of degree k in each of the factors, from NumPy and SciPy.
DEFINITIONS = [
    lambda k: (X - 1) ** k,
    lambda k: Chebyshev.basis(k, domain=(3, 1))(X),
    lambda k: (k + 1) * Polynomial(special.jacobi(k, 2, -0.5).coeffs[::-1]),
    lambda k: Laguerre.basis(k)(X),
    lambda k: Hermite.basis(k)(X) / 2**k,
    lambda k: math.prod((X - node for node in FACTORS[5].nodes[:k]), start=X**0),
    recurrence,
]


def miss(actual, expected):
    return np.abs(actual - expected).max() / np.abs(expected).max()


def seeded(seed):
    """Three factors, and the terms below a few corners, in no order."""
    random = np.random.default_rng(seed)
    grid = np.indices((7, 7, 7)).reshape(3, -1).T
    is_kept = (grid[:, np.newaxis] <= random.integers(0, 4, (3, 3))).all(axis=2).any(axis=1)
    factors = [FACTORS[i] for i in random.integers(len(FACTORS), size=3)]
    return TensorProduct(factors, indices=random.permutation(grid[is_kept])), random


def polynomials(factor):
    return [DEFINITIONS[FACTORS.index(factor)](k) for k in range(7)]


def products(space, tables):
    """Multiply the factors' tables, whose last axis is the degree, for each term of the space."""
    return math.prod(
        table[..., degrees] for table, degrees in zip(tables, space.indices.T, strict=True)
    )


def vandermonde(space, points, orders):
    tables = [
        np.transpose([p.deriv(order)(x) for p in polynomials(factor)])
        for factor, x, order in zip(space.bases, points, orders, strict=True)
    ]
    return products(space, tables)


def integrals(factor):
    start, end = factor.domain
    return np.array([p.integ(lbnd=start)(end) for p in polynomials(factor)])


def times_powers(space, exponents):
    """The matrix of the product with a monomial. It is exact, as no degree exceeds 6."""
    tables = []
    for factor, exponent, degrees in zip(space.bases, exponents, space.indices.T, strict=True):
        powers = np.transpose([np.pad(p.coef, (0, 6 - p.degree())) for p in polynomials(factor)])
        tables.append(np.linalg.solve(powers, np.eye(7, k=-exponent) @ powers)[degrees])
    return products(space, tables)


def expectations(law, f):
    """E[f φᵢ φⱼ] up to degree 4, with the orthonormal φ from a QR factorization on a fine rule."""
    if hasattr(law, "pmf"):
        x = law.xk if hasattr(law, "xk") else law.support()[0] + np.arange(60)
        weights = law.pmf(x)
    else:
        # The tanh-sinh rule in the probability, from each end to the median.
        t = (np.arange(132) + 0.5) / 32
        tail = special.expit(-np.pi * np.sinh(t))
        x = np.append(law.ppf(tail), law.isf(tail))
        weights = np.tile(np.pi * np.cosh(t) * tail * (1 - tail) / 32, 2)
    powers = np.vander((x - law.mean()) / law.std(), 5, increasing=True)
    Q, R = np.linalg.qr(np.sqrt(weights)[:, np.newaxis] * powers)
    Q = Q * np.sign(np.diag(R))
    return Q.T @ (f(x)[:, np.newaxis] * Q)


@pytest.mark.parametrize("seed", range(20))
def test_values_and_coefficients_determine_each_other(seed):
    space, random = seeded(seed)
    c, x = random.normal(size=(space.size, 2)) @ [[1, 1j], [0, 1]], space.points
    values = vandermonde(space, x, (0, 0, 0)) @ c
    assert miss(space.evaluation(x) @ c, values) < 1e-13
    assert miss(space.evaluate(c), values) < 1e-13
    assert miss(space.interpolate(values), c) < 1e-9
    slopes = vandermonde(space, x, (1, 0, 0))
    for points in (None, x):
        assert np.allclose(space.evaluation(points, (1, 0, 0)).T @ c, slopes.T @ c, 1e-11, 1e-11)
    integral = products(space, [integrals(factor) for factor in space.bases]) @ c
    assert miss(space.quadrature()[1] @ values, integral) < 1e-9
    assert miss((space.integral() @ c)[0], integral) < 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_the_galerkin_matrix_holds_the_coefficients_of_the_products(seed):
    def f(x, y, z):
        return 1 + x * z - 2j * y**2 + x * y * z**3

    space = seeded(seed)[0]
    terms = {(0, 0, 0): 1, (1, 0, 1): 1, (0, 2, 0): -2j, (1, 1, 3): 1}
    expected = sum(c * times_powers(space, exponents) for exponents, c in terms.items())
    assert miss(space.multiplication(f).toarray(), expected) < 1e-11


@pytest.mark.parametrize("name", LAWS)
def test_the_points_are_nested_and_on_the_support(name):
    law = LAWS[name]
    low, high = (polydiff.from_distribution([law] * 2, n, normed=True) for n in (3, 8))
    assert set(map(tuple, low.points.T)) < set(map(tuple, high.points.T))
    (x, y), weights = high.quadrature(weighted=True)
    assert (getattr(law, "pmf", None) or law.pdf)(x).all()
    assert weights @ (x**2 * y) == pytest.approx(law.moment(2) * law.mean(), rel=1e-11)


@pytest.mark.parametrize("name", LAWS)
def test_a_factor_beyond_the_space_is_resolved(name):
    def f(x, y):
        return np.cos(x / 3) * np.exp(-y / 5)

    space = polydiff.from_distribution([LAWS[name]] * 2, 4, normed=True)
    i, j = space.indices.T
    in_x = expectations(LAWS[name], lambda x: np.cos(x / 3))
    in_y = expectations(LAWS[name], lambda y: np.exp(-y / 5))
    expected = in_x[np.ix_(i, i)] * in_y[np.ix_(j, j)]
    assert miss(space.multiplication(f).toarray(), expected) < 1e-11


def test_a_factor_that_is_not_resolved_warns():
    space = polydiff.from_distribution([stats.uniform(-1, 2)] * 2, 2)
    with pytest.warns(polydiff.ConditioningWarning, match="not resolved"):
        space.multiplication(lambda x, y: np.sign(x - 0.1))


@pytest.mark.parametrize(
    ("law", "f", "mean"),
    [
        (
            stats.norm(),
            lambda x, y: 1.0 * (abs(x - 0.375) < 0.075),
            stats.norm.cdf(0.45) - stats.norm.cdf(0.3),
        ),
        (
            stats.t(7),
            lambda x, y: np.cos(x),
            special.kv(3.5, 7**0.5) * 7**1.75 / (special.gamma(3.5) * 2**2.5),
        ),
    ],
    ids=["window", "few moments"],
)
def test_a_factor_that_no_polynomial_resolves_is_integrated(law, f, mean):
    space = polydiff.from_distribution([law] * 2, 2)
    assert space.multiplication(f)[0, 0] == pytest.approx(mean, rel=1e-9)


@pytest.mark.parametrize("law", [stats.poisson(0.5), stats.binom(100, 0.05)], ids=["few", "many"])
def test_a_discrete_law_is_right_at_degree_30_and_warns_at_80(law):
    low, high = (polydiff.from_distribution([law, stats.uniform()], n) for n in (30, 80))
    mean = low.interpolate(lambda x, y: np.cos(x / 5))[0]
    assert mean == pytest.approx(law.pmf(k := np.arange(101)) @ np.cos(k / 5), rel=1e-11)
    with pytest.warns(polydiff.ConditioningWarning, match="discrete law"):
        high.quadrature(weighted=True)


def test_normal_laws_at_degree_40():
    space = polydiff.from_distribution([stats.norm()] * 2, 40, normed=True)
    assert space.interpolate(lambda x, y: np.exp(x + y))[0] == pytest.approx(np.e, rel=1e-13)


def test_powers_that_cancel_warn():
    indices = [(i, j) for i in range(41) for j in range(2) if i + j <= 40]
    space = TensorProduct(
        [polydiff.Monomial(40, domain=(0, 1), window=(0, 1))] * 2, indices=indices
    )
    with pytest.warns(polydiff.ConditioningWarning):
        space.interpolate(np.cos(np.arange(space.size) ** 2))


def test_a_plugin_multiplies_within_the_set():
    indices = [(i, j) for i in range(5) for j in range(5 - i)]
    space = TensorProduct([twins.Bernoulli(4)] * 2, indices=indices)
    product = space.multiplication(lambda x, y: x * y) @ space.interpolate(lambda x, y: 1 + y**2)
    assert miss(space.evaluate(product, [0.3, 0.8]), 0.24 * 1.64) < 1e-13


def test_a_linear_factor_in_twenty_variables_is_sparse():
    space = polydiff.from_distribution([stats.norm()] * 20, 3, normed=True)
    K = space.multiplication(lambda *x: 5 + sum(x) / 10)
    # Each of the 231 terms below degree 3 meets 20 higher ones.
    assert K.tosparse().nnz == 1771 + 2 * 231 * 20
    assert miss(K @ (K.inverse() @ np.ones(1771)), 1) < 1e-13
