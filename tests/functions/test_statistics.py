"""Variances and Sobol indices, against closed forms, SciPy and chaospy."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import polydiff
from polydiff import Function

LAWS = [stats.norm(2, 3), stats.uniform(1, 4), stats.gamma(2), stats.beta(2, 5), stats.poisson(3)]


@pytest.mark.parametrize("law", [*LAWS, stats.binom(4, 0.3)], ids=lambda law: law.dist.name)
@pytest.mark.parametrize("scaling", ["monic", "orthonormal", "rescaled"])
def test_the_variance_of_a_square_follows_from_the_moments(law, scaling):
    basis = polydiff.from_distribution(law, 3, normed=scaling == "orthonormal")
    if scaling == "rescaled":
        basis = basis.rescaled([2, -3j, 1e-200, 5])
    f = Function(basis, basis.interpolate(lambda x: (3 + 4j) * x**2))
    assert_allclose(f.variance(), 25 * (law.moment(4) - law.moment(2) ** 2), rtol=1e-12)
    assert_allclose(f.sobol(), [1], rtol=1e-15)


@pytest.mark.parametrize(
    ("family", "expected"), [(polydiff.Chebyshev, 1 / 2), (polydiff.Legendre, 1 / 3)]
)
def test_a_large_mean_does_not_cancel(family, expected):
    assert_allclose(Function(family(1), [1e300, 1]).variance(), expected, rtol=1e-15)
    assert Function(family(0), [3]).variance() == 0


def test_norms_beyond_the_range_of_floats():
    chaos = polydiff.from_distribution([stats.norm(0, 1e-20)] * 2, 10)
    f = Function(chaos, 1e200 * (chaos.indices[:, 0] == 10))
    assert_allclose(f.variance(), math.factorial(10), rtol=1e-13)


@pytest.mark.parametrize("indices", [None, [[0, 0], [1, 0], [0, 1], [1, 1]]])
def test_a_batch_of_any_size_has_the_indices_of_the_closed_form(indices):
    factors = [polydiff.from_distribution(law, 1) for law in (stats.norm(), stats.uniform())]
    space = polydiff.TensorProduct(factors, indices=indices)
    c = space.interpolate(lambda x, y: x + x * y)
    f = Function(space, np.multiply.outer(c, [[1, 1e-200, 1e200j]]))
    assert f.sobol().shape == (2, 1, 3)
    assert_allclose(f.sobol()[:, 0].T, [[27 / 28, 0]] * 3, atol=1e-14)
    assert_allclose(f.sobol(total=True)[:, 0].T, [[1, 1 / 28]] * 3, atol=1e-14)
    assert_allclose((Function(space, c) + 1e12).sobol(), [27 / 28, 0], atol=1e-14)
    assert_allclose(Function(space, np.outer(c, [1, 2j])).variance(), [7 / 3, 28 / 3], rtol=1e-14)


def test_against_chaospy():
    chaospy = pytest.importorskip("chaospy")
    law = chaospy.J(chaospy.Normal(1, 2), chaospy.Uniform(0, 3), chaospy.Gamma(2))
    chaos = polydiff.from_distribution(law, 2)
    f = Function(chaos, np.random.default_rng(0).normal(size=chaos.size))
    polynomial = polydiff.to_chaospy(chaos, f.coef)
    assert_allclose(f.variance(), chaospy.Var(polynomial, law), rtol=1e-10)
    assert_allclose(f.sobol(), chaospy.Sens_m(polynomial, law), rtol=1e-10)
    assert_allclose(f.sobol(total=True), chaospy.Sens_t(polynomial, law), rtol=1e-10)


@pytest.mark.parametrize("method", [Function.variance, Function.sobol])
def test_a_space_with_no_weight_is_refused(method):
    space = polydiff.TensorProduct([polydiff.Legendre(1), polydiff.Monomial(1)])
    with pytest.raises(ValueError, match="needs a weight"):
        method(Function(space, [1, 2, 3, 4]))


def test_a_constant_has_no_indices():
    space = polydiff.TensorProduct([polydiff.Legendre(1)] * 2)
    with pytest.raises(ValueError, match="zero for a constant"):
        Function(space, [[1, 1], [1, 0], [0, 0], [0, 0]]).sobol()
    with pytest.warns(polydiff.ConditioningWarning, match="rounding of the mean"):
        Function(space, [1, 1e-16, 0, 0]).sobol()


def test_a_power_beyond_the_full_degree_of_a_finite_distribution():
    law = stats.binom(4, 0.3)
    basis = polydiff.from_distribution(law, 3)
    q = polydiff.Function(basis, basis.interpolate(lambda x: x))
    assert (q * q).integral(weighted=True) == pytest.approx(2.28, rel=1e-13)
    atoms = np.arange(5)
    mean = law.pmf(atoms) @ atoms**7
    assert (q**7).variance() == pytest.approx(law.pmf(atoms) @ (atoms**7 - mean) ** 2, rel=1e-11)
    assert np.exp(q).norm(weighted=True) ** 2 == pytest.approx(
        (0.7 + 0.3 * np.e**2) ** 4, rel=1e-11
    )


@pytest.mark.parametrize("variables", [1, 2])
def test_a_weighted_norm_outlasts_the_underflow_of_the_norms_of_monic_terms(variables):
    laws = [stats.norm(0, 1e-20)] * variables
    space = polydiff.from_distribution(laws if variables > 1 else laws[0], 10)
    c = np.zeros(space.size)
    c[space.indices[:, 0].argmax() if variables > 1 else 10] = 1e200
    # The monic Hermite polynomial of degree n has the norm √(n!) σⁿ.
    norm = polydiff.Function(space, c).norm(weighted=True)
    assert norm == pytest.approx(np.sqrt(3628800), rel=1e-12)
