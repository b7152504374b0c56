"""Under any weight, `multiplication` is the Galerkin matrix, in a basis, a product and a set."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, special, stats

import polydiff
from polydiff import ConditioningWarning, Recurrence, TensorProduct, from_distribution

DEGREE = 3
GAPPED = stats.rv_histogram(([2, 0, 1], [0, 1, 2, 3]), density=True)()
CONTINUOUS = {
    "truncated normal": stats.truncnorm(-5, 50),
    "normal": stats.norm(1, 3),
    "concentrated beta": stats.beta(2, 500, scale=300),
    "beta with a pole": stats.beta(0.5, 4),
    "gamma": stats.gamma(2.5),
    "narrow gamma": stats.gamma(400, scale=0.01),
    "chi-squared": stats.chi2(1),
    "lognormal": stats.lognorm(0.5),
    "Laplace": stats.laplace(),
    "logistic": stats.logistic(),
    "Weibull": stats.weibull_min(0.8),
    "triangular": stats.triang(0.3, loc=2, scale=5),
    "Student": stats.t(12),
    "two intervals": GAPPED,
}
DISCRETE = {
    "binomial": stats.binom(100, 0.05),
    "few atoms": stats.binom(5, 0.1),
    "Poisson": stats.poisson(3),
    "shifted Poisson": stats.poisson(40, loc=0.25),
    "geometric": stats.geom(0.3),
    "wide geometric": stats.geom(2e-3),
    "negative binomial": stats.nbinom(3, 0.4),
    "uniform": stats.randint(0, 3000),
    "table": stats.rv_discrete(
        values=([0, 0.1, 1, 2.5, 7, 30], [0.3, 0.2, 0.2, 0.2, 0.09, 0.01])
    )(),
}
FACTORS = {
    "cosine": np.cos,
    "Runge": lambda x: 1 / (1 + x**2),
    "softplus": lambda x: np.logaddexp(0, x - 1),
}


def atoms_of(law):
    return law.dist.xk if hasattr(law.dist, "xk") else law.support()[0] + np.arange(40_000)


def galerkin_matrix(law, basis, f):
    """Sum over the atoms, or integrate with QUADPACK between quantiles."""
    if hasattr(law.dist, "pmf"):
        x = atoms_of(law)
        x = x[law.pmf(x) > 0]
        rows = basis.evaluation(x).toarray()
        return (rows.T * law.pmf(x) * f(x)) @ rows

    def integrand(x):
        density = law.pdf(x)
        row = basis.evaluate(np.eye(basis.size), x)
        return np.outer(row, row) * density * f(x) if density else np.zeros((basis.size,) * 2)

    edges = np.unique([*law.support(), *law.ppf([1e-9, 0.3, 0.5, 2 / 3]), law.isf(1e-9)])
    options = {"epsabs": 1e-10, "epsrel": 1e-10}
    return sum(integrate.quad_vec(integrand, *ends, **options)[0] for ends in pairwise(edges))


def only_on_the_support(law, f):
    def checked(x):
        if hasattr(law.dist, "pmf"):
            assert (law.logpmf(x) > -np.inf).all()
        elif law is GAPPED:
            assert law.pdf(x).all()
        else:
            assert law.support()[0] <= x.min() <= x.max() <= law.support()[1]
        return f(x)

    return checked


def miss(actual, expected):
    # The factors are of size 1. Where an integral cancels far below that, only rounding is left.
    return np.abs(actual - expected).max() / max(np.abs(expected).max(), 1e-7)


def cases():
    for i, name in enumerate(CONTINUOUS | DISCRETE):
        for j, factor in enumerate(FACTORS):
            marks = [] if (i + j) % len(FACTORS) == 0 and i % 2 == 0 else [pytest.mark.exhaustive]
            yield pytest.param(name, factor, marks=marks)


@pytest.mark.parametrize(("name", "factor"), list(cases()))
def test_a_smooth_factor_is_right_and_quiet_in_every_space(name, factor):
    law = (CONTINUOUS | DISCRETE)[name]
    basis = from_distribution(law, DEGREE, normed=True)
    expected = galerkin_matrix(law, basis, FACTORS[factor])
    f = only_on_the_support(law, FACTORS[factor])
    assert miss(basis.multiplication(f).toarray(), expected) < 1e-8
    assert miss(TensorProduct([basis]).multiplication(f).toarray(), expected) < 1e-8

    chaos = from_distribution([law, law], DEGREE, normed=True)
    i, j = chaos.indices.T
    product = chaos.multiplication(lambda x, y: f(x) * f(y)).toarray()
    assert miss(product, expected[np.ix_(i, i)] * expected[np.ix_(j, j)]) < 1e-7


@pytest.mark.parametrize(
    ("law", "f", "mean"),
    [
        (stats.truncnorm(-5, 50), np.exp, np.exp(0.5) * special.ndtr(6) / special.ndtr(5)),
        (stats.binom(100, 0.05), np.exp, (0.95 + 0.05 * np.e) ** 100),
        (stats.poisson(3), lambda x: np.exp(2 * x), np.exp(3 * np.expm1(2))),
        (stats.beta(2, 500), lambda x: np.exp(100 * x), special.hyp1f1(2, 502, 100)),
        (stats.beta(2, 1e4), lambda x: x**8, special.poch(2, 8) / special.poch(10002, 8)),
        (stats.expon(), lambda x: np.exp(0.8 * x), 5),
        (stats.gamma(3, loc=1), lambda x: np.log(x - 1), special.digamma(3)),
        (
            stats.norm(),
            lambda x: 1 + np.exp(-(((x - 0.37) / 0.003) ** 2) / 2),
            1 + 0.003 * np.sqrt(2 * np.pi) * stats.norm(0, np.hypot(1, 0.003)).pdf(0.37),
        ),
        (stats.expon(), np.sqrt, special.gamma(1.5)),
        (
            stats.norm(),
            lambda x: 1.0 * (abs(x - 0.375) < 0.075),
            np.diff(special.ndtr([0.3, 0.45])),
        ),
        (stats.norm(0, 100), lambda x: 1 / (1 + x**2), special.voigt_profile(0, 100, 1) * np.pi),
        (stats.lognorm(1), lambda x: x**2 + 1.0 * (x > 5), np.e**2 + stats.lognorm(1).sf(5)),
        (stats.randint(0, 10**8), lambda x: np.cos((x + 0.5) / 1e8), np.sin(1)),
        (stats.expon(scale=1e4), lambda x: np.maximum(x, 30), 30 + 1e4 * np.exp(-30 / 1e4)),
    ],
)
def test_the_mean_of_a_hard_factor(law, f, mean):
    product = from_distribution(law, DEGREE, normed=True).multiplication(f)
    assert product[0, 0] == pytest.approx(mean, rel=1e-9, abs=0)


@pytest.mark.parametrize("cross_truncation", [1, np.inf])
def test_rare_corners_of_two_finite_distributions(cross_truncation):
    law = stats.binom(5, 0.1)
    space = from_distribution([law] * 2, 4, normed=True, cross_truncation=cross_truncation)
    x, y = np.indices((6, 6)).reshape(2, -1)
    rows = space.evaluation([x, y]).toarray()
    expected = (rows.T * law.pmf(x) * law.pmf(y) * np.cos(x + y)) @ rows
    assert miss(space.multiplication(lambda x, y: np.cos(x + y)).toarray(), expected) < 1e-12


def test_a_factor_that_gets_rough_in_the_tail_of_the_other_variable():
    plane = TensorProduct([polydiff.HermiteE(DEGREE).orthonormal()] * 2)
    assert plane.multiplication(lambda x, y: np.cos(x * y))[0, 0] == pytest.approx(0.5**0.5, 1e-9)


def test_many_variables_with_long_tails():
    space = from_distribution([stats.laplace()] * 4, 2, normed=True)
    assert space.multiplication(lambda *x: np.cos(sum(x)))[0, 0] == pytest.approx(1 / 16, 1e-9)


@pytest.mark.parametrize("name", CONTINUOUS | DISCRETE)
def test_a_polynomial_factor_is_banded(name):
    law = (CONTINUOUS | DISCRETE)[name]
    basis = from_distribution(law, 4, normed=True)
    matrix = basis.multiplication(only_on_the_support(law, lambda x: 1 + x * x)).toarray()
    assert not np.triu(matrix, 3).any()
    assert matrix[0, 0] == pytest.approx(1 + law.var() + law.mean() ** 2, rel=1e-11)


@pytest.mark.parametrize(
    ("law", "f"),
    [(stats.t(7), lambda x: x**4), (stats.lognorm(1), lambda x: np.exp(np.log(x) ** 2 / 2))],
)
def test_an_integral_that_diverges_warns(law, f):
    basis = from_distribution(law, 2)
    with pytest.warns(ConditioningWarning, match="not resolved"):
        basis.multiplication(f)


@pytest.mark.exhaustive
def test_a_jump_across_the_lines_warns():
    plane = TensorProduct([polydiff.Laguerre(2)] * 2)
    with pytest.warns(ConditioningWarning, match="not resolved"):
        plane.multiplication(lambda x, y: 1.0 * (x > y))


def test_a_pickled_basis_keeps_its_distribution():
    basis = pickle.loads(pickle.dumps(from_distribution(stats.laplace(), DEGREE)))
    assert basis.multiplication(np.cos)[0, 0] == pytest.approx(0.5, rel=1e-11)


@pytest.mark.parametrize("reach", [1, 40, 1e4])
def test_a_recurrence_is_not_bounded_by_its_domain(reach):
    maps = {"domain": (-reach, reach), "window": (-reach, reach)}
    hermite = Recurrence(DEGREE, 1, 0, lambda j: j, **maps, orthogonal=True)
    assert hermite.multiplication(np.exp)[0, 0] == pytest.approx(np.exp(0.5), rel=1e-11)


def test_a_bounded_recurrence_resolves_a_steep_factor():
    semicircle = Recurrence(DEGREE, 0.5, 0, 0.5, orthogonal=True)
    mean = semicircle.multiplication(lambda x: 1 / (1 + 1e4 * x**2))[0, 0]
    assert mean == pytest.approx(2 * (np.sqrt(1 + 1e4) - 1) / 1e4, rel=1e-11)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("n", "degree"), [(8, 8), (8, 2), (150, 3)])
def test_a_finite_recurrence_is_summed_over_its_atoms(n, degree, sign):
    p = 0.3
    krawtchouk = Recurrence(
        degree,
        lambda j: sign * p * (n - j),
        lambda j: p * (n - j) + j * (1 - p),
        lambda j: sign * j * (1 - p),
        orthogonal=True,
    )
    atoms = np.arange(n + 1)
    mean = stats.binom(n, p).pmf(atoms) @ np.sqrt(atoms)
    assert krawtchouk.multiplication(np.sqrt)[0, 0] == pytest.approx(mean, rel=1e-11)


def test_a_table_that_ends_too_soon_warns():
    hermite = Recurrence(3, np.ones(4), np.zeros(4), np.arange(4), orthogonal=True)
    with pytest.warns(ConditioningWarning, match="not resolved"):
        hermite.multiplication(np.cos)


@pytest.mark.parametrize(
    ("name", "kind", "parameters"),
    [
        ("lognormal", "LogNormal", (0, 0.5)),
        ("Student", "StudentT", (12,)),
        ("binomial", "Binomial", (100, 0.05)),
        ("triangular", "Triangle", (2, 3.5, 7)),
    ],
)
def test_the_distributions_of_chaospy(name, kind, parameters):
    law = getattr(pytest.importorskip("chaospy"), kind)(*parameters)
    basis = from_distribution(law, DEGREE, normed=True)
    expected = galerkin_matrix((CONTINUOUS | DISCRETE)[name], basis, np.cos)
    assert miss(basis.multiplication(np.cos).toarray(), expected) < 1e-8


def test_a_factor_that_nearly_outgrows_the_weight():
    product = polydiff.Laguerre(10).multiplication(lambda x: np.exp(0.9 * x))
    assert product[0, 0] == pytest.approx(10, rel=1e-9)


@pytest.mark.parametrize("shape", [5, 9])
def test_a_distribution_with_few_moments_is_sampled_on_its_support(shape):
    law = stats.pareto(shape)
    f = only_on_the_support(law, FACTORS["Runge"])
    assert from_distribution(law, 0).multiplication(f)[0, 0] == pytest.approx(
        law.expect(FACTORS["Runge"]), rel=1e-8
    )
