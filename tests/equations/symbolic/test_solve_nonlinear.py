"""Nonlinear equations as they are written, against closed forms, printed values and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import polydiff
from polydiff import Chebyshev, Unknown, solve, variable

from support.everyday_problems import written

UNIT = np.linspace(0, 1, 23)
TOLS = pytest.mark.parametrize("tol", [None, 1e-12])


def posed(degree=32, domain=(0, 1)):
    space = Chebyshev(degree, domain=domain)
    return variable(space), Unknown(space)


@TOLS
@pytest.mark.parametrize(
    "space",
    [
        Chebyshev(24, domain=(0, 1)),
        Chebyshev(24, domain=(1, 0)),
        polydiff.Legendre(24, domain=(0, 1)),
        polydiff.Bernstein(18, domain=(0, 1)),
        polydiff.Lagrange((1 - np.cos(np.linspace(0, np.pi, 21))) / 2),
        polydiff.Piecewise([Chebyshev(16, domain=(0, 0.4)), Chebyshev(18, domain=(0.4, 1))]),
    ],
    ids=repr,
)
def test_bratu(space, tol):
    u = Unknown(space)
    found = solve([u.deriv(2) + np.exp(u) == 0, u(0) == 0, u(1) == 0], tol=tol)[u]
    theta = optimize.brentq(lambda t: t - np.sqrt(2) * np.cosh(t / 4), 0, 3, xtol=1e-15)
    exact = -2 * np.log(np.cosh((UNIT - 0.5) * theta / 2) / np.cosh(theta / 4))
    assert_allclose(found(UNIT), exact, atol=1e-12)


@TOLS
def test_blasius(tol):
    _, f = posed(90, (0, 20))
    conditions = [f(0) == 0, f.deriv()(0) == 0, f.deriv()(20) == 1]
    found = solve([2 * f.deriv(3) + f * f.deriv(2) == 0, *conditions], tol=tol)[f]
    assert found.deriv(2)(0) == pytest.approx(0.332057336215196, abs=1e-12)


@TOLS
def test_bratus_branch_and_fold(tol):
    (_, u), lam, result, values = posed(), Unknown(), None, []
    bratu = [u.deriv(2) + lam * np.exp(u) == 0, u(0) == 0, u(1) == 0]
    for height in (0.5, 1.2, 2.0):
        result = solve([*bratu, u(0.5) == height], result, tol)
        values.append(result[lam])
    assert values[0] < values[1] > values[2]
    v = Unknown(u._space)
    null = [v.deriv(2) + lam * np.exp(u) * v == 0, v(0) == 0, v(1) == 0, v.deriv()(0) == 1]
    fold = solve([*bratu, *null], result | {v: lambda x: x * (1 - x)}, tol)
    assert fold[lam] == pytest.approx(3.513830719125161, abs=1e-11)


@pytest.mark.parametrize(("size", "tol"), [(128, None), (16, 1e-11)])
def test_van_der_pols_period(size, tol):
    space = polydiff.Fourier(size)
    t, u, w = variable(space), Unknown(space), Unknown()
    equation = w**2 * u.deriv(2) - w * (1 - u**2) * u.deriv() + u == 0
    result = solve([equation, u.deriv()(0) == 0], {u: 2 * np.cos(t), w: 1}, tol)
    assert 2 * np.pi / result[w] == pytest.approx(6.6632868593231, abs=1e-10)


@TOLS
@pytest.mark.parametrize("is_given", [False, True])
def test_lane_and_emden(is_given, tol):
    x, u = posed()
    conditions = [u(0) == 1, *[u.deriv()(0) == 0] * is_given]
    found = solve([u.deriv(2) + 2 / x * u.deriv() + u**5 == 0, *conditions], tol=tol)[u]
    assert_allclose(found(UNIT), (1 + UNIT**2 / 3) ** -0.5, atol=1e-11)


@TOLS
def test_the_speed_of_a_front(tol):
    (x, u), c = posed(220, (-40, 40)), Unknown()
    nagumo = u.deriv(2) + c * u.deriv() + u * (1 - u) * (u - 0.25) == 0
    conditions = [u(-40) == 1, u(40) == 0, u(0) == 0.5]
    result = solve([nagumo, *conditions], {u: special.expit(-x)}, tol)
    assert result[c] == pytest.approx(np.sqrt(2) / 4, abs=1e-10)


@TOLS
def test_a_normalised_soliton_on_the_line(tol):
    space = polydiff.HermiteFunctions(200)
    x, u, mu = variable(space), Unknown(space), Unknown()
    speed = Unknown()
    equations = [u.deriv(2) + 2 * u**3 + speed * u.deriv() == mu * u, (u**2).integral() == 4]
    result = solve([*equations, u.deriv()(0) == 0], {u: 2 * np.exp(-(x**2)), mu: 3}, tol and 1e-8)
    assert result[mu] == pytest.approx(4, abs=1e-7)


@TOLS
def test_nonlinear_integrals_delays_and_conditions(tol):
    x, u = posed()
    hammerstein = solve(u == 1 + (u**2).integ() / 2, tol=tol)[u]
    assert_allclose(hammerstein(UNIT), 2 / (2 - UNIT), rtol=1e-11)
    delayed = solve([u.deriv() == u(x / 2) ** 2, u(0) == 1], tol=tol)[u]
    assert_allclose(delayed(UNIT), np.exp(UNIT), rtol=1e-11)
    radiating = solve([u.deriv(2) == 0, u(0) == 2, -u.deriv()(1) == u(1) ** 4], {u: 2}, tol)[u]
    assert_allclose(radiating(UNIT), 2 - UNIT, rtol=1e-11)
    a = Unknown()
    assert solve([u.deriv() == u, u(0) == 1, u(a) == 2], {u: 1 + x}, tol)[a] == pytest.approx(
        np.log(2), rel=1e-11
    )


@TOLS
def test_a_guess_of_zero_at_which_the_equation_is_degenerate(tol):
    _, u = posed()
    found = solve([(u * u.deriv()).deriv() == 0, u(0) == 1, u(1) == 2], tol=tol)[u]
    assert_allclose(found(UNIT), np.sqrt(1 + 3 * UNIT), rtol=1e-11)
    found = solve([u.deriv() == np.sqrt(u), u(0) == 1], tol=tol)[u]
    assert_allclose(found(UNIT), (1 + UNIT / 2) ** 2, rtol=1e-11)


def test_a_shock():
    _, u = posed(16, (-1, 1))
    burgers = 1e-4 * u.deriv(2) == u * u.deriv() + u
    found = solve([burgers, u(-1) == 3, u(1) == -3], tol=1e-8)[u]
    assert_allclose(found([-0.5, 0, 0.5]), [2.5, 0, -2.5], atol=1e-6)


@TOLS
def test_no_solution_is_an_error(tol):
    _, u = posed()
    with pytest.raises(RuntimeError, match="Newton"):
        solve([u.deriv(2) + 4 * np.exp(u) == 0, u(0) == 0, u(1) == 0], tol=tol)


def test_a_low_degree_warns(capsys):
    _, u = posed(5)
    with pytest.warns(polydiff.ConditioningWarning, match="does not resolve"):
        solve([u.deriv(2) + 3.4 * np.exp(u) == 0, u(0) == 0, u(1) == 0], verbose=1)
    assert "step 2: correction" in capsys.readouterr().out


@pytest.mark.parametrize(
    "seed", [*range(30), *(pytest.param(k, marks=pytest.mark.exhaustive) for k in range(30, 400))]
)
def test_everyday_problems_that_solve_bvp_solves(seed):
    if seed == 180:
        pytest.xfail("a linear problem whose f is pure rounding warns that it is not resolved")
    problem, equations, guess = written(seed)
    direct = polydiff.solve_bvp(*problem.arguments(), tol=1e-8)
    # Whether a search far from the guess ends at a solution depends on the mesh, and on rounding.
    if problem.is_solved_by_scipy() and direct.success and "stalled" not in direct.message:
        assert problem.error(problem.as_result(solve(equations, guess, 1e-8))) < 1e-5
