import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

import polydiff

from support import assert_close, every_case, wiggle

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    cp = pytest.importorskip("chaospy")

pytestmark = pytest.mark.filterwarnings("ignore:::numpoly", "ignore:::chaospy")

CLOSED_FORM = [
    "Uniform(2, 5)",
    "Normal(1, 0.5)",
    "Gamma(2.5, 0.5, 1)",
    "Exponential(2)",
    "Beta(2, 3.5, -1, 4)",
    "Beta(0.5, 0.5)",
    "-2 * Gamma(2)",
    "Normal(0, 2) + 1",
    "-Uniform(1, 2)",
    "LogNormal(0, 0.2)",
    "Binomial(12, 0.3)",
    "Wigner(2)",
]


def parsed(text):
    return eval(text, vars(cp))


def assert_same_expansion(basis, expansion, dist, tolerance):
    x = np.reshape(
        dist.inv(np.random.default_rng(0).uniform(0.02, 0.98, (len(dist), 12))), (len(dist), -1)
    )
    ours = basis.evaluate(np.eye(basis.size), x if len(dist) > 1 else x[0])
    theirs = expansion(*x).T
    assert ours.shape == theirs.shape
    assert (np.abs(ours - theirs) <= tolerance * np.abs(theirs).max(axis=0)).all()


@pytest.mark.parametrize("text", CLOSED_FORM)
@pytest.mark.parametrize("normed", [False, True])
def test_the_polynomials_of_generate_expansion(text, normed):
    dist = parsed(text)
    basis = polydiff.from_distribution(dist, 5, normed=normed)
    assert_same_expansion(basis, cp.generate_expansion(5, dist, normed=normed), dist, 1e-8)


@pytest.mark.parametrize("text", [t for t in CLOSED_FORM if not t.startswith(("Log", "Bin"))])
def test_classical_distributions_land_on_their_families(text):
    D = polydiff.from_distribution(parsed(text), 1000, normed=True).derivative()
    assert np.isfinite(D @ np.ones(1001)).all()
    assert len(pickle.dumps(D)) < 2000


WITHOUT_CLOSED_FORM = {
    "Triangle(0, 0.3, 1)": stats.triang(0.3),
    "TruncNormal(-1, 2)": stats.truncnorm(-1, 2),
    "Trunc(Normal(1, 2), lower=0, upper=3)": stats.truncnorm(-0.5, 1, 1, 2),
    "TruncExponential(3)": stats.truncexpon(3),
    "2 * Triangle(1.5, 2, 2.5)": stats.triang(0.5, 3, 2),
    "DiscreteUniform(2, 11)": stats.randint(2, 12),
}


@pytest.mark.parametrize(
    ("text", "law"), WITHOUT_CLOSED_FORM.items(), ids=list(WITHOUT_CLOSED_FORM)
)
def test_orthonormal_under_scipys_density(text, law):
    basis = polydiff.from_distribution(parsed(text), 9, normed=True)
    low, high = law.support()
    if hasattr(law, "pmf"):
        x = np.arange(low, high + 1)
        weights = law.pmf(x)
    else:
        t, w = np.polynomial.legendre.leggauss(30)
        step = (high - low) / 10
        x = (low + step * (np.arange(10)[:, np.newaxis] + (t + 1) / 2)).ravel()
        weights = np.tile(w, 10) * step / 2 * law.pdf(x)
    values = basis.evaluate(np.eye(10), x)
    assert np.abs((values.T * weights) @ values - np.eye(10)).max() < 1e-11


@pytest.mark.parametrize(
    ("text", "points"), [("Binomial(4, 0.5)", 5), ("DiscreteUniform(1, 3)", 3)]
)
def test_a_degree_beyond_the_support(text, points):
    basis = polydiff.from_distribution(parsed(text), points - 1)
    assert_close(np.diff(basis.points), np.ones(points - 1))
    D = basis.derivative().toarray()
    assert_close(D @ basis.antiderivative().toarray() @ D, D)
    with pytest.raises(ValueError, match=f"degree must be below (the )?{points}"):
        polydiff.from_distribution(parsed(text), points)


def test_a_narrow_distribution():
    k, dist = np.arange(1, 129), cp.Normal(10, 0.1)
    assert_close(polydiff.from_distribution(dist, 128).derivative().toarray(), np.diag(k, 1), 4)
    D = polydiff.from_distribution(dist, 128, normed=True).derivative()
    assert_close(D.toarray(), np.diag(10 * np.sqrt(k), 1), 8)


@pytest.mark.parametrize("order", [20, 30])
@pytest.mark.parametrize("normed", [False, True])
def test_the_derivative_of_a_fit_keeps_its_digits(order, normed):
    basis, q = (
        polydiff.from_distribution(cp.Uniform(0, 1), order, normed=normed),
        np.linspace(0, 1, 101),
    )
    slope = basis.derivative() @ basis.interpolate(lambda q: np.sin(3 * q))
    assert np.abs(basis.evaluate(slope, q) - 3 * np.cos(3 * q)).max() < 1e-10


@pytest.mark.parametrize(
    "text",
    [
        "J(Uniform(0, 2), Normal(1, 2), Gamma(2))",
        "Iid(Beta(2, 3), 2)",
        "J(Iid(Uniform(), 2), Normal())",
        "J(Uniform(), Binomial(5, 0.5))",
    ],
)
@pytest.mark.parametrize(
    "options", [{}, {"normed": True, "reverse": False}, {"graded": False, "cross_truncation": 0.6}]
)
def test_independent_joint_distributions(text, options):
    dist = parsed(text)
    basis = polydiff.from_distribution(dist, 3, **options)
    assert_same_expansion(basis, cp.generate_expansion(3, dist, **options), dist, 1e-10)


def test_each_variable_of_a_joint_distribution_is_its_own():
    parts = [cp.Triangle(0, 0.2, 1), cp.DiscreteUniform(0, 5), cp.Normal(1, 2)]
    product = polydiff.from_distribution(cp.J(*parts), 3)
    for factor, part in zip(product.bases, parts, strict=True):
        alone = polydiff.from_distribution(part, 3)
        assert_close(factor.derivative().toarray(), alone.derivative().toarray(), 1024)


def test_dependent_distributions_are_refused():
    base = cp.Uniform(1, 2)
    for dist in (cp.J(base, cp.Normal(0, base)), cp.MvNormal([0, 0], [[1, 0.5], [0.5, 1]])):
        with pytest.raises(ValueError, match="independent"):
            polydiff.from_distribution(dist, 2)


def test_chaospys_coefficients_serve_as_they_are():
    dist = cp.J(cp.Uniform(0, 1), cp.Normal(0, 1))
    nodes, weights = cp.generate_quadrature(5, dist, rule="gaussian")
    values = nodes[0] ** 2 * nodes[1] + nodes[1] ** 3
    _, c = cp.fit_quadrature(cp.generate_expansion(3, dist), nodes, weights, values, retall=1)
    basis = polydiff.from_distribution(dist, 3)
    assert_close(
        basis.evaluate(basis.derivative(axis=1) @ c, nodes), nodes[0] ** 2 + 3 * nodes[1] ** 2, 4096
    )


def polynomials():
    q0, q1, q2 = cp.variable(3)
    return [
        (cp.polynomial(3), 1),
        (cp.polynomial(0), 1),
        (cp.variable() ** 3 - 2j, 1),
        (cp.polynomial([[1, cp.variable()], [0, cp.variable() ** 2]]), 1),
        (q2**2 + 1, 3),
        (cp.polynomial([q0 * q2**2, 4, q1 - q0]), 3),
    ]


@pytest.mark.parametrize(("poly", "variables"), polynomials(), ids=range(6))
def test_round_trip(poly, variables):
    x = wiggle(variables, 4)
    factors = [
        polydiff.Legendre(3, domain=(0, 2)),
        polydiff.Bernstein(2),
        polydiff.Lagrange([0, 2, 1]),
    ]
    for given in (None, factors[0] if variables == 1 else polydiff.TensorProduct(factors)):
        basis, c = polydiff.from_chaospy(poly, given) if given else polydiff.adapt(poly)
        arguments = {name: x[int(name[1:])] for name in poly.names}
        expected = np.moveaxis(poly(**arguments), -1, 0)
        assert_close(basis.evaluate(c, x[0] if variables == 1 else x), expected, 1024)
        assert_close(np.moveaxis(polydiff.to_chaospy(basis, c)(*x), -1, 0), expected, 1024)


@every_case
def test_chaospy_fits_in_any_basis(make):
    basis, x = make(3).basis, np.linspace(1, 2, 9)
    expansion, c = polydiff.to_chaospy(basis), wiggle(4)
    _, fitted = cp.fit_regression(expansion, x, basis.evaluate(c, x), retall=1)
    assert np.abs(fitted - c).max() < 1e-9


def test_fit_quadrature_takes_our_expansion():
    basis = polydiff.Legendre(4, domain=(0, 1))
    nodes, weights = cp.generate_quadrature(4, cp.Uniform(0, 1), rule="gaussian")
    _, c = cp.fit_quadrature(polydiff.to_chaospy(basis), nodes, weights, np.exp(nodes[0]), retall=1)
    assert_close(c, basis.interpolate(np.exp), 4096)


def test_monomial_storage_warns():
    with pytest.warns(polydiff.ConditioningWarning, match="monomial"):
        polydiff.to_chaospy(polydiff.Legendre(30, domain=(0, 1)))


def test_bad_input():
    q0, q1 = cp.variable(2)
    for call, message in [
        (lambda: polydiff.from_chaospy(q0**3, polydiff.Legendre(2)), r"q0\*\*3"),
        (lambda: polydiff.from_chaospy(q0 * q1, polydiff.Legendre(2)), r"q1\*\*1"),
        (lambda: polydiff.from_chaospy([1, 2]), "chaospy polynomial"),
        (lambda: polydiff.from_distribution("normal", 2), "chaospy distribution"),
        (lambda: polydiff.from_distribution(cp.Normal(), -1), "degree"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()


def test_a_polynomial_is_a_factor_also_in_some_of_the_variables():
    x = polydiff.Chebyshev(3).multiplication(cp.variable())
    assert np.allclose(x @ [1, 0, 0, 0], [0, 1, 0, 0], 0, 1e-15)
    law = cp.J(cp.Normal(), cp.Uniform(), cp.Gamma(2))
    space, f = polydiff.from_distribution(law, 2, normed=True), cp.symbols("q1") ** 2
    terms = cp.generate_expansion(2, law, normed=True)
    theirs = cp.E(f * cp.outer(terms, terms), law)
    assert np.abs(space.multiplication(f).toarray() - theirs).max() < 1e-11


def test_a_recurrence_that_chaospy_integrates_wrongly_is_reported():
    with pytest.warns(polydiff.ConditioningWarning, match="contradicts"):
        polydiff.from_distribution(cp.Kumaraswamy(0.5, 0.5), 4, normed=True)


def test_a_monomial_in_many_variables_is_an_exact_factor():
    space = polydiff.from_distribution(cp.Iid(cp.Uniform(-1, 1), 7), 2, normed=True)
    mean = space.multiplication(cp.prod(cp.variable(7) ** 2))[0, 0]
    assert mean == pytest.approx(3.0**-7, rel=1e-11)


def test_a_joint_distribution_has_the_families_of_its_parts():
    legendre = [polydiff.Legendre(n, domain=(0, 3)).monic() for n in (1, 2)]
    repeated = polydiff.from_distribution(cp.Iid(cp.Uniform(0, 3), 50), [1, 2] * 25)
    assert list(repeated.bases) == legendre * 25
    nested = cp.J(cp.Iid(cp.Uniform(0, 3), 2), cp.Normal())
    assert list(polydiff.from_distribution(nested, [1, 2, 3]).bases) == [
        *legendre,
        polydiff.HermiteE(3).monic(),
    ]


def test_independent_normals_keep_a_deviation_that_is_small_beside_its_mean():
    joint = cp.MvNormal([1e9, 0], np.diag([1e-6, 9]))
    factors = polydiff.from_distribution(joint, 1).bases
    variances = [basis.mass(weighted=True)[1, 1] for basis in factors]
    assert np.allclose(variances, [1e-6, 9], rtol=1e-13, atol=0)
