"""The loss of each operation, and removable singularities, beside NumPy's values."""

import warnings

import numpy as np
import pytest

import polydiff
from polydiff import Chebyshev, ConditioningWarning, Function, Legendre, TensorProduct

X = Function(Chebyshev(1), [0, 1])
GRID = np.linspace(-1, 1, 400)[1:-1]


def in_pieces(rate):
    return Function.approximate(lambda x: np.exp(rate * x), (-1, 0.9, 1))


def in_legendre(rate):
    return Function.approximate(lambda x: np.exp(rate * x), Legendre(1))


def in_chebyshev(rate):
    return np.exp(rate * X)


@pytest.mark.parametrize("exponential", [in_chebyshev, in_pieces, in_legendre])
@pytest.mark.parametrize(
    "formula",
    [
        lambda e, a: e(a) * e(-a),
        lambda e, a: np.minimum(e(a), 2 * np.exp(-a)),
        lambda e, a: np.log(e(a)),
        lambda e, a: np.tanh(np.exp(a) * e(a)),
    ],
)
def test_three_digits_warn_and_eight_do_not(formula, exponential):
    rng = np.random.default_rng(0)
    for rate, is_lost in (rng.uniform(4, 7), False), (rng.uniform(17, 18), True):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = formula(exponential, rate)
        exact = formula(lambda a: np.exp(a * GRID), rate)
        error = np.abs(result(GRID) - exact).max() / np.abs(exact).max()
        assert any("few of its digits" in str(each.message) for each in caught) == is_lost
        assert error > 1e-8 if is_lost else error < 1e-8


@pytest.mark.parametrize("indices", [None, [[k, 0] for k in range(61)]])
def test_a_product_in_two_variables(indices):
    space = TensorProduct([Legendre(60), Legendre(0)], indices=indices)

    def exponential(rate):
        return Function(space, Legendre(60).interpolate(lambda x: np.exp(rate * x)))

    assert (exponential(5) * exponential(-5))(0.3, 0) == pytest.approx(1, rel=1e-8)
    with pytest.warns(ConditioningWarning, match="few of its digits"):
        exponential(20) * exponential(-20)


def test_a_composition_that_sees_only_the_small_values():
    outer = Function.approximate(np.exp, (0, 40))
    assert outer(39 + X)(0) == pytest.approx(np.exp(39), rel=1e-12)
    with pytest.warns(ConditioningWarning, match="few of its digits"):
        outer(1 + X)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: np.sin(x) / x,
        lambda x: (1 - np.cos(x)) / x**2,
        lambda x: np.sin(x - 0.3) ** 3 / (x - 0.3) ** 3,
        lambda x: np.sin(40 * x) / np.sin(20 * x),
        lambda x: (1 - x**2) / (1 + x),
        lambda x: x / abs(x),
        lambda x: (np.exp(1j * x) - 1) / (1j * x),
        lambda x: np.sqrt(x + 0j),
        lambda x: np.sqrt(x**4),
        lambda x: np.floor(np.sign(x)),
        lambda x: np.floor(np.minimum(2 * x, 1)),
        lambda x: np.maximum(x, 0) * np.maximum(-x, 0),
    ],
)
def test_a_harmless_zero_is_quiet(formula):
    assert np.abs(formula(X)(GRID) - formula(GRID)).max() < 1e-9


@pytest.mark.parametrize(
    ("f", "g"), [(X, X**2), (np.sin(X) + 1e-10, X), (X, X * (X - 0.5)), (X, 0 * X), (X, X**3)]
)
def test_a_pole_is_refused(f, g):
    with pytest.raises(ValueError, match="zero"):
        f / g


def test_a_hopeless_power_is_refused():
    with pytest.raises(ValueError, match="terms"):
        X**1e9
    assert (Function(Chebyshev(2), [1, 0, 0]) ** 1e9)(0.3) == 1


def test_a_product_in_a_basis_of_one_size():
    class Quadratics(polydiff.CustomBasis):
        def values(self, t):
            return np.vander(t, 3, increasing=True)

        def derivative_matrix(self):
            return np.diag([1, 2], 1)

    f = Function(Quadratics(2), [1, 2, 3])
    assert isinstance((f * f).space, Chebyshev)
    assert (f * f)(0.5) == pytest.approx(2.75**2)


def test_a_power_whose_terms_cancel():
    x = Function(polydiff.Laguerre(1), [1, -1])
    assert (x**5)(0.5) == pytest.approx(0.5**5, rel=1e-8)
    with pytest.warns(ConditioningWarning, match="cancel"):
        x**20


def test_a_constant_is_exact():
    assert abs(np.log(np.sin(X) ** 2 + np.cos(X) ** 2)(0.3)) < 1e-15


def test_a_step_whose_place_is_lost_in_rounding_warns():
    def identity(end):
        return polydiff.Function.approximate(lambda x: x, (0, end))

    assert (np.exp(identity(10)) > 2).integral() == pytest.approx(10 - np.log(2), rel=1e-10)
    ramp = np.maximum(identity(10) - 4, 0)
    assert (ramp > 0).integral() == pytest.approx(6)
    with pytest.warns(polydiff.ConditioningWarning, match="sign is unknown"):
        np.sign(np.exp(identity(40)) - 2)
