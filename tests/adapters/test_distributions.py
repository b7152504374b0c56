"""Polynomial chaos is that of the true law, or says why it is not."""

import math

import numpy as np
import pytest
from scipy import special, stats

import polydiff
from polydiff import ConditioningWarning, from_distribution

from support import assert_close, quietly

pytestmark = pytest.mark.filterwarnings("ignore:::numpoly", "ignore:::chaospy")


@pytest.fixture
def chaospy():
    return pytest.importorskip("chaospy")


def mean_of(basis):
    x, w = basis.quadrature(weighted=True)
    return w @ x


#: Laws with a closed form for each moment.
MOMENTS = {
    "normal": (stats.norm(0, 2), lambda k: 2**k * math.prod(range(k - 1, 0, -2)) * (1 - k % 2)),
    "gamma": (stats.gamma(2.5), lambda k: special.poch(2.5, k)),
    "beta": (stats.beta(0.5, 1.5), lambda k: special.poch(0.5, k) / special.poch(2, k)),
    "weibull": (stats.weibull_min(1.5), lambda k: math.gamma(1 + k / 1.5)),
    "weibull-pole": (stats.weibull_min(0.7), lambda k: math.gamma(1 + k / 0.7)),
    "lognormal": (stats.lognorm(0.25), lambda k: math.exp(k * k / 32)),
    "triangle": (stats.triang(0.5, 0, 2), lambda k: (2 ** (k + 2) - 2) / ((k + 1) * (k + 2))),
    "laplace": (stats.laplace(), lambda k: math.factorial(k) * (1 - k % 2)),
    "pareto": (stats.pareto(40), lambda k: 40 / (40 - k)),
    "poisson": (
        stats.poisson(3),
        lambda k: sum(j**k * 3**j / math.factorial(j) for j in range(120)) / math.exp(3),
    ),
    "binomial": (
        stats.binom(12, 0.25),
        lambda k: sum(j**k * math.comb(12, j) * 3 ** (12 - j) for j in range(13)) / 4**12,
    ),
}


@pytest.mark.parametrize(("law", "moment"), MOMENTS.values(), ids=MOMENTS)
def test_the_gauss_rule_has_the_true_moments(law, moment):
    x, w = from_distribution(law, 10).quadrature(weighted=True)
    for k in range(22):
        assert abs(w @ x**k - moment(k)) < 1e-10 * (w @ np.abs(x) ** k)


def test_a_list_of_laws_is_orthonormal():
    chaos = from_distribution([stats.norm(), stats.uniform(), stats.poisson(2)], 3, normed=True)
    assert chaos.size == 20
    assert_close(chaos.mass(weighted=True).toarray(), np.eye(20))
    assert chaos.indices[:4].tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0], [1, 0, 0]]


def test_the_true_tails_come_from_scipy():
    points = from_distribution(stats.weibull_min(1), 10).points
    assert_close(points, special.roots_laguerre(11)[0], 4096)


@pytest.mark.parametrize(
    ("law", "degree"), [(stats.cauchy(), 4), (stats.t(5), 4), (stats.binom(3, 0.5), 4)]
)
def test_missing_moments_and_points_are_refused(law, degree):
    with pytest.raises(ValueError, match="moments"):
        from_distribution(law, degree)


def test_a_wrong_recurrence_is_not_followed(chaospy):
    with pytest.warns(ConditioningWarning, match="generate_expansion.*to_chaospy"):
        assert mean_of(from_distribution(chaospy.Beta(0.5, 1.5), 3)) == pytest.approx(0.25)
    with quietly():
        points = from_distribution(chaospy.Beta(10000, 90000), 5).points
    deviations = (points[[0, -1]] - 0.1) / stats.beta(10000, 90000).std()
    assert deviations == pytest.approx([-3.265, 3.384], abs=1e-3)


def test_a_wrong_density_is_not_followed(chaospy):
    with pytest.raises(ValueError, match="contradicts its own cdf"):
        from_distribution(chaospy.Burr(5, 2), 3)


def test_independent_normals_keep_their_tails(chaospy):
    chaos = from_distribution(chaospy.MvNormal(np.zeros(3), np.eye(3)), 6)
    for factor in chaos.bases:
        assert_close(factor.points, special.roots_hermitenorm(7)[0])


def test_cut_tails_are_named(chaospy):
    for law, degree in [(chaospy.Weibull(1), 10), (chaospy.Cauchy(), 4)]:
        with pytest.warns(ConditioningWarning, match=r"scipy\.stats"):
            from_distribution(law, degree)


def test_a_law_without_bounds_names_the_cause(chaospy):
    with pytest.raises(ValueError, match="support"):
        from_distribution(chaospy.Normal() ** 2, 2)


def test_a_chaos_reaches_scipy_beyond_its_domain(chaospy):
    basis = from_distribution(chaospy.Normal(), 30)
    assert polydiff.to_scipy(basis, basis.interpolate(np.sin))(3) == pytest.approx(np.sin(3))


def test_variables_with_other_names(chaospy):
    with pytest.importorskip("numpoly").global_options(
        varname_filter=r".+", force_number_suffix=False
    ):
        x, y = chaospy.symbols("x y")
        basis, c = polydiff.from_chaospy(x + 10 * y + 100 * x * y)
    assert basis.evaluate(c, [2, 3]) == 632


def test_polynomials_whose_stored_form_is_not_their_values():
    basis, c = polydiff.adapt(special.legendre(50))
    assert basis.evaluate(c, 0.9) == pytest.approx(special.eval_legendre(50, 0.9))
    assert polydiff.to_scipy(polydiff.Bernstein(500), np.ones(501))(0.5) == pytest.approx(1, 1e-11)
    with pytest.warns(polydiff.ConditioningWarning, match="cannot evaluate"):
        polydiff.to_scipy(polydiff.Bernstein(1100), np.ones(1101))
