"""Long, deep and shared expressions, and derivatives that no table of formulas gives."""

import gc
import pickle
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate, special

from polydiff import Chebyshev, Function, Unknown, solve, variable
from polydiff.equations.symbolic.differences import Differenced

X = Chebyshev(32, domain=(0, 1))
x, u = variable(X), Unknown(X)
t = np.linspace(0, 1, 7)


def test_a_long_sum_is_solved_printed_and_pickled():
    total = sum(u * (k + x) for k in range(1500))
    equation, unknown = pickle.loads(pickle.dumps((total == 1500 * (749.5 + x) * x, u)))
    assert_allclose(solve(equation)[unknown](t), t, atol=1e-12)
    assert repr(total).count("u") == 1500
    with pytest.raises(ValueError, match=r"^log\(x - 2\) in .{,1100} not finite"):
        solve(total == np.log(x - 2))


def test_shared_parts_are_visited_once():
    series = np.polynomial.Chebyshev(1 / np.arange(1.0, 200) ** 8, domain=(0, 1))
    assert_allclose(solve(u == series(x))[u](t), series(t), atol=1e-9)
    assert len(repr(series(x))) < 1100


def test_no_cache_keeps_a_function_alive():
    f = Function(X, X.interpolate(np.exp))
    solve(f(x).deriv() * u == 1)
    reference = weakref.ref(f.coef if f.coef.base is None else f.coef.base)
    del f
    gc.collect()
    assert reference() is None


def test_too_deep_a_nest_is_refused():
    with pytest.raises(ValueError, match="200 deep"):
        u.integ(300)


def test_derivatives_of_functions_that_are_not_analytic():
    wave = np.conj(np.exp(1j * x)).deriv()
    assert_allclose(solve(u == wave)[u](t), -1j * np.exp(-1j * t), atol=1e-12)
    assert_allclose(solve(u == abs(x + 1j).deriv(2))[u](t), (1 + t * t) ** -1.5, atol=1e-12)


@pytest.mark.parametrize(
    "sign", [lambda s: np.copysign(1, s), lambda s: np.arctan2(0, -s) / np.pi * 2 - 1]
)
def test_a_jump_is_found_whatever_makes_it(sign):
    flux = (2 + sign(x - 0.3)) * u.deriv()
    solution = solve([flux.deriv() == 0, u(0) == 0, u(1) == 1], tol=1e-10)[u]
    assert solution(0.3) == pytest.approx(0.3 / (0.3 + 0.7 / 3), abs=1e-8)


def test_poles_cusps_and_layers_are_no_jumps():
    s = x - 0.3
    for smooth in [1 / s, np.log(abs(s)), np.cbrt(s), np.tanh(1e6 * s), (1 - np.cos(s)) / s**2]:
        assert repr(smooth.deriv()).endswith(".deriv()")


def test_a_difference_follows_the_scale_of_its_function():
    assert Differenced(special.eval_legendre, 1)(200, 1.0) == pytest.approx(20100, rel=1e-9)
    near_poles = np.array([1e-9, -1 + 1e-5, 3.0, 1e6])
    for order, rtol in [(1, 1e-9), (2, 1e-7)]:
        expected = special.polygamma(order, near_poles)
        assert_allclose(Differenced(special.psi, 0, order)(near_poles), expected, rtol=rtol)


def test_a_spline_is_pointed_to_function():
    with pytest.raises(TypeError, match=r"Function\.approximate"):
        interpolate.CubicSpline(t, t)(x)
