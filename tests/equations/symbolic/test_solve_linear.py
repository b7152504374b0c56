"""Linear equations as they are written, against closed forms."""

import math

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose
from scipy import special

import polydiff
from polydiff import Chebyshev, Function, Piecewise, Unknown, solve, variable

UNIT = np.linspace(0, 1, 23)
TOLS = pytest.mark.parametrize("tol", [None, 1e-12])


def posed(space):
    return variable(space), Unknown(space)


def unit(degree=24):
    return posed(Chebyshev(degree, domain=(0, 1)))


SPACES = [
    Chebyshev(24, domain=(0, 1)),
    Chebyshev(24, domain=(1, 0)),
    polydiff.Legendre(24, domain=(0, 1)),
    polydiff.Jacobi(24, 0.5, 1.5, domain=(0, 1)),
    polydiff.Bernstein(16, domain=(0, 1)),
    polydiff.Monomial(16, domain=(0, 1)),
    polydiff.Lagrange((1 - np.cos(np.linspace(0, np.pi, 21))) / 2),
    Piecewise([Chebyshev(16, domain=(0, 0.4)), polydiff.Legendre(18, domain=(0.4, 1))]),
]


@TOLS
@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_every_kind_of_term_in_every_kind_of_space(space, tol):
    (x, u), p, e = posed(space), Unknown(), np.exp(1)
    sign = space.domain[1] - space.domain[0]
    left = ((1 + x) * u.deriv()).deriv() + u(x / 2) + sign * u.integral(kernel=np.multiply) + p * x
    right = (2 + x) * np.exp(x) + np.exp(x / 2) + 4 * x
    conditions = [u(0) == 1, sign * u.integral() == e - 1, u.deriv()(1) + p == e + 3]
    result = solve([left == right, *conditions], tol=tol)
    assert_allclose(result[u](UNIT), np.exp(UNIT), rtol=1e-9)
    assert result[p] == pytest.approx(3, rel=1e-9)
    assert tol or result[u].space == space


@pytest.mark.parametrize("seed", range(12))
def test_it_is_what_linear_ode_gives(seed):
    rng = np.random.default_rng(seed)
    order, basis = rng.integers(1, 5), Chebyshev(40)
    x, u = posed(basis)
    terms = [lambda x, a=a: a * np.cos(x) for a in rng.normal(size=order)] + [lambda x: 2 + x]
    places = [(rng.choice([-1.0, 1.0]), k) for k in range(order)]
    left = sum(a(x) * u.deriv(k) for k, a in enumerate(terms))
    found = solve([left == np.exp(x), *(u.deriv(k)(end) == k for end, k in places)])[u]
    rows = [(basis.evaluation(end, k), k) for end, k in places]
    assert_allclose(found.coef, polydiff.linear_ode(basis, terms, np.exp, rows).solve(), atol=1e-11)


@TOLS
def test_a_system_of_mixed_order(tol):
    x, u = unit()
    v, w = Unknown(u._space), Unknown(u._space)
    equations = [u.deriv(2) == -v, v.deriv() == np.cos(x) + w - u * x, w == x * u]
    result = solve([*equations, u(0) == 0, u(1) == np.sin(1), v(0) == 0], tol=tol)
    assert_allclose(result[v](UNIT), np.sin(UNIT), atol=1e-11)
    assert_allclose(result[w](UNIT), UNIT * np.sin(UNIT), atol=1e-11)


@TOLS
@pytest.mark.parametrize("is_given", [False, True])
def test_a_singular_end(is_given, tol):
    x, u = unit()
    conditions = [u(1) == 1, *[u.deriv()(0) == 0] * is_given]
    found = solve([u.deriv(2) + u.deriv() / x + 4 * u == 0, *conditions], tol=tol)[u]
    assert_allclose(found(UNIT), special.j0(2 * UNIT) / special.j0(2), rtol=1e-11)


@TOLS
def test_periodic_and_unbounded_spaces(tol):
    x, u = posed(polydiff.Fourier(32))
    found = solve(u.deriv() + u(x - 1) == np.cos(x) + np.sin(x - 1), tol=tol)[u]
    assert_allclose(found(UNIT), np.sin(UNIT), atol=1e-12)
    found = solve([u.deriv(2) == -np.sin(x), u.integral() == 2 * np.pi], tol=tol)[u]
    assert_allclose(found(UNIT), 1 + np.sin(UNIT), atol=1e-12)
    x, u = posed(polydiff.HermiteFunctions(30))
    gauss = np.exp(-(x**2) / 2)
    left = -u.deriv(2) + x**2 * u + gauss * u.integral()
    found = solve(left == gauss * (1 + np.sqrt(2 * np.pi)), tol=tol)[u]
    assert_allclose(found(UNIT), np.exp(-(UNIT**2) / 2), atol=1e-11)
    x, u = posed(polydiff.LaguerreFunctions(50))
    found = solve([u.deriv(2) == u, u.integral() == 1], tol=tol)[u]
    assert_allclose(found(UNIT), np.exp(-UNIT), atol=1e-11)


@TOLS
def test_integral_equations(tol):
    x, u = unit()
    volterra = solve(u == x - u.integ(kernel=lambda x, t: x - t), tol=tol)[u]
    assert_allclose(volterra(UNIT), np.sin(UNIT), atol=1e-12)
    first_kind = solve(u.integ(kernel=lambda x, t: np.exp(x - t)) == np.sin(x), tol=tol and 1e-10)
    assert_allclose(first_kind[u](UNIT), np.cos(UNIT) - np.sin(UNIT), atol=1e-10)
    mixed = solve([u.deriv() + u.integ() == 0, u(0) == 1], tol=tol)[u]
    assert_allclose(mixed(UNIT), np.cos(UNIT), atol=1e-12)
    green = u.integral(kernel=lambda x, t: np.minimum(x, t) - x * t)
    fredholm = solve(u + green == np.sin(np.pi * x), tol=tol)[u]
    assert_allclose(fredholm(UNIT), np.sin(np.pi * UNIT) / (1 + np.pi**-2), atol=1e-12)


def test_a_weakly_singular_kernel():
    x, u = unit(8)
    abel = u.integ(kernel=lambda x, t: 1 / np.sqrt(x - t))
    found = solve(u + np.sqrt(x) * abel == x + 4 / 3 * x**2)[u]
    assert_allclose(found(UNIT), UNIT, atol=1e-9)


@TOLS
def test_the_pantograph(tol):
    x, u = unit()
    found = solve([u.deriv() == u(x / 2), u(0) == 1], tol=tol)[u]
    series = sum(UNIT**k / math.factorial(k) / 2 ** (k * (k - 1) / 2) for k in range(20))
    assert_allclose(found(UNIT), series, rtol=1e-12)


@TOLS
@pytest.mark.parametrize("is_function", [False, True])
def test_a_flux_is_continuous_where_its_coefficient_jumps(is_function, tol):
    space = Piecewise([Chebyshev(6, domain=(0, 0.5)), Chebyshev(6, domain=(0.5, 1))])
    x, u = posed(space)
    p = 1 + 3 * (x > 0.5)
    if is_function:
        p = Function(space, np.repeat([1.0, 4.0], 7) * np.tile(np.eye(7)[0], 2))
    found = solve([(p * u.deriv()).deriv() == 0, u(0) == 0, u(1) == 1], tol=tol)[u]
    assert_allclose(found(UNIT), np.interp(UNIT, [0, 0.5, 1], [0, 0.8, 1]), atol=1e-12)


def test_tol_finds_a_layer_and_a_low_degree_warns():
    x, u = unit(16)
    equations = [1e-6 * u.deriv(2) + u.deriv() == 0, u(0) == 0, u(1) == 1]
    t = np.geomspace(1e-9, 1, 50)
    assert_allclose(solve(equations, tol=1e-10)[u](t), -np.expm1(-1e6 * t), atol=1e-10)
    with pytest.warns(polydiff.ConditioningWarning, match="higher degree, or tol") as caught:
        solve(equations)
    assert caught[0].filename == __file__
    with pytest.warns(polydiff.ConditioningWarning, match="does not resolve"):
        solve(u + u.integral(kernel=lambda x, t: np.cos(60 * x * t)) == x)


def test_a_singular_problem_raises():
    _, u = unit()
    with pytest.raises(LinAlgError):
        solve([u.deriv(2) == 1, u.deriv()(0) == 0, u.deriv()(1) == 0])


def test_complex_coefficients():
    _, u = unit()
    found = solve([u.deriv() == 1j * u, u(0) == 1])[u]
    assert_allclose(found(UNIT), np.exp(1j * UNIT), atol=1e-13)
