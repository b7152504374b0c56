"""A resolved function warns where its series has no digits left, and a polynomial never does."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import special, stats

import polydiff
from polydiff import Chebyshev, ConditioningWarning, Function, TensorProduct

X = Function(Chebyshev(1), [0, 1])
FORMULAS = {
    "exponential": np.exp,
    "wave": lambda x: np.cos(20 * x),
    "slow wave": lambda x: np.cos(x / 100),
    "Runge": lambda x: 1 / (1 + 4 * x**2),
    "root": lambda x: np.sqrt(x**2 + 2),
    "product": lambda x: np.exp(x) * special.erf(x) + x,
}


def value_and_whether_it_warned(f, x):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return f(x), bool(caught)


def assert_follows_the_error(f, formula):
    size = np.abs(formula(np.linspace(-1, 1, 99))).max()
    verdicts = set()
    for x in np.outer([-1, 1], 1 + np.geomspace(1e-3, 300, 40)).ravel():
        value, has_warned = value_and_whether_it_warned(f, x)
        error = abs(value - formula(x)) / max(size, abs(formula(x)))
        assert has_warned or error < 1e-3
        assert not has_warned or error > 1e-8
        verdicts.add(has_warned)
    assert verdicts == {False, True}


@pytest.mark.parametrize("name", FORMULAS)
def test_the_warning_follows_the_error(name):
    formula = FORMULAS[name]
    assert_follows_the_error(formula(X), formula)
    assert_follows_the_error(pickle.loads(pickle.dumps(Function.approximate(formula))), formula)


def test_a_kink_beyond_the_domain():
    f = abs(np.sin(2 * X))
    assert f(1.4) == pytest.approx(np.sin(2.8), abs=1e-6)
    with pytest.warns(ConditioningWarning, match="resolved on"):
        f(1.6)


@pytest.mark.parametrize("space", [polydiff.Legendre(4), polydiff.Lagrange.chebyshev(4)])
def test_in_another_basis(space):
    assert_follows_the_error(Function.approximate(np.exp, space), np.exp)


def test_under_an_unbounded_weight():
    f = Function.approximate(np.cos, polydiff.HermiteE(4))
    assert f(3) == pytest.approx(np.cos(3), abs=1e-10)
    with pytest.warns(ConditioningWarning, match="resolved on"):
        f(14)


def test_polynomials_extrapolate_quietly():
    x = Function.approximate(lambda x: x)
    assert (x**40)(3) == pytest.approx(3.0**40)
    assert Function.approximate(lambda x: x**5 - x, tol=1e-8)(100) == pytest.approx(1e10 - 100)
    assert abs(x)(-50) == pytest.approx(50)
    assert np.sqrt((x + 2) ** 4)(30) == pytest.approx(1024)
    assert (x**30)(x + 1)(2) == pytest.approx(3.0**30)


@pytest.mark.parametrize(
    "formula", [lambda q: np.sqrt(1 + q), lambda q: np.maximum(q, 2), lambda q: abs(q - 2)]
)
def test_where_the_domain_is_only_a_scale(formula):
    basis = polydiff.from_distribution(stats.gamma(3), 6)
    f = formula(Function(basis, basis.interpolate(lambda q: q)))
    assert f(0.5) == pytest.approx(formula(0.5))
    for derived in f, 2 * f + 1, f.integ(), f.convert(domain=(0, 4)):
        with pytest.warns(ConditioningWarning, match="few digits left at 3"):
            derived(3)


def test_on_a_box_and_off_the_real_line():
    f = Function.approximate(lambda x, y: x * np.exp(y), TensorProduct([Chebyshev(2)] * 2))
    assert f(50, 0.5) == pytest.approx(50 * np.exp(0.5))
    assert np.exp(X)(0.5j) == pytest.approx(np.exp(0.5j))
    for call in lambda: f(0.5, 9), lambda: (f * f).integral(0)(9), lambda: np.exp(X)(9j):
        with pytest.warns(ConditioningWarning, match="resolved on"):
            call()


def test_a_far_lower_bound_and_a_high_derivative():
    f = np.exp(X)
    assert f.deriv()(2) == pytest.approx(np.exp(2), rel=1e-6)
    for call in lambda: f.integ(lbnd=30), lambda: f.deriv(8)(2):
        with pytest.warns(ConditioningWarning, match="resolved on"):
            call()
