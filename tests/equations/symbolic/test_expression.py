"""Expressions: their text, their derivatives, and the errors that quote them."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import polydiff
from polydiff import Chebyshev, Function, Unknown, solve, variable
from polydiff.equations.symbolic.slopes import _RULES

X = Chebyshev(40, domain=(0.2, 0.8))
x, u, v, lam = variable(X), Unknown(X), Unknown(X), Unknown()
f = Function(X, X.interpolate(np.exp))


@pytest.mark.parametrize(
    "text",
    [
        "u.deriv(2) + lam * exp(u) == 0",
        "-(u - v) * (x + 1) / (2 * x)",
        "u - (v - 1)**(-2) - (-u)**2",
        "(f * u.deriv()).deriv() == abs(u(x / 2))",
        "(u**2).integral() == u.deriv()(0.5)",
    ],
)
def test_an_expression_prints_as_it_was_typed(text):
    assert repr(eval(text, {"exp": np.exp} | globals())) == text


@pytest.mark.parametrize("ufunc", [*_RULES, special.dawsn, np.logaddexp], ids=lambda f: f.__name__)
def test_the_derivative_of_each_ufunc(ufunc):
    def g(x):
        y = x + 1.5 * (ufunc is np.arccosh)
        return ufunc(y) if ufunc.nin == 1 else ufunc(2 + y * y, y) + ufunc(y, 3 - y)

    expected = Function(X, X.interpolate(g)).deriv()
    t = np.linspace(0.3, 0.7, 9)
    assert_allclose(solve(u == g(x).deriv())[u](t), expected(t), rtol=1e-9, atol=1e-9)


def test_methods_mean_what_they_do_for_a_function():
    for method in [
        lambda e: e.integ(),
        lambda e: e.integ(2, [1, 2], lbnd=0.5),
        lambda e: (e * e).deriv(2) + e.integral(),
        lambda e: e.integ().deriv() * e(0.3) + e.integral(weighted=True),
    ]:
        found = solve([v == f, u == method(v)], {v: 1})[u]
        assert (found - method(f)).norm(np.inf) < 1e-9 * method(f).norm(np.inf)


def test_equations_and_keys():
    assert repr(np.float64(2) == u) == repr(u == 2).replace("u == 2", "2.0 == u")
    assert {u: 1, v: 2}[v] == 2
    with pytest.raises(TypeError, match="no truth value"):
        bool(u == 0)
    with pytest.raises(TypeError, match="not math's"):
        math.sin(u)
    with pytest.raises(TypeError, match="a function on x"):
        u + np.sin


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ([u.deriv(2) == 1, u(0.2) == 0], r"needs 2 conditions, got 1.*u\.deriv\(2\) == 1"),
        ([u.deriv() == 1, u(0.2) == 0, u(0.8) == 0], "needs 1 conditions, got 2"),
        ([u.deriv() == lam * u, u(0.2) == 1], "1 unknown number needs 2 conditions"),
        ([u.deriv() == u(x / 2), u(0.2) == 1], r"u\(x / 2\) in .* leaves the domain"),
        ([u.deriv() == u, u(0) == 1], r"u\(0\) in .* leaves the domain"),
        ([u.deriv() == v, u(0.2) == 1], "whole domain: 2, not 1"),
        ([u.deriv() == u, True], "item 1 must be an equation"),
        ([u.deriv() - u], "item 0 must be an equation"),
        ([x == 1], "item 0 must be an equation"),
        ([u == np.log(x - 0.5)], r"log\(x - 0.5\) in .* not finite"),
        ([u == Unknown(Chebyshev(3)), u == 1], "share one space"),
    ],
)
def test_errors_quote_the_problem(equations, words):
    with pytest.raises(ValueError, match=words):
        solve(equations)


def test_a_delta_function_is_refused_but_a_step_in_a_flux_is_a_load():
    for kinked in (lambda: (x > 0.5).deriv(), lambda: abs(x - 0.5).deriv(2)):
        with pytest.raises(ValueError, match="delta function"):
            kinked()
    assert solve(u == abs(x).deriv(2) + 1)[u](0.5) == pytest.approx(1)
    load = [(u.deriv() - (x > 0.5)).deriv() == 0, u(0.2) == 0, u(0.8) == 0]
    assert solve(load, tol=1e-10)[u](0.5) == pytest.approx(-0.15)


def test_an_operator_as_a_coefficient_points_here():
    with pytest.raises(TypeError, match=r"polydiff\.solve"):
        polydiff.linear_ode(X, [X.antiderivative(), 1])
