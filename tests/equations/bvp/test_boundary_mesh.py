"""`solve_bvp` on a mesh, and what success means on either path."""

import numpy as np
import pytest
from scipy import integrate

from polydiff import Chebyshev, Legendre, Piecewise, solve_bvp

from support.boundary_problems import HARD, MILD, Problem, narrow_coefficient, reaction, waves

MESH = np.linspace(0, 1, 11)
on_both_paths = pytest.mark.parametrize(
    "where", [MESH, Chebyshev(60, domain=(0, 1))], ids=["mesh", "space"]
)


def constant(*values):
    return lambda x: np.outer(values, np.ones_like(x))


def between(second, a, b):
    return Problem(second, lambda x: a + (b - a) * x).arguments()


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize("name", MILD)
@pytest.mark.parametrize("problems", [MILD, HARD], ids=["mild", "hard"])
def test_from_a_straight_line(problems, name, tol):
    result = solve_bvp(*problems[name].arguments(), tol=tol)
    assert result.success
    assert problems[name].error(result) < tol


def test_troesch():
    result = solve_bvp(*between(lambda x, y, v: 20 * np.sinh(20 * y), 0, 1), tol=1e-8)
    assert result.success
    assert result.y[1, 0] == pytest.approx(1.64877318e-8, rel=1e-8, abs=0)


def test_lagerstrom_and_cole():
    result = solve_bvp(*between(lambda x, y, v: y * (1 - v) / 1e-4, -7 / 6, 1.5), tol=1e-8)
    assert result.success
    assert result.sol(0.5)[0] == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize("at", np.linspace(0.11, 0.89, 12))
def test_a_jump(at, tol):
    problem = Problem(lambda x, y, v: 2.0 * (x > at), lambda x: np.maximum(x - at, 0) ** 2)
    result = solve_bvp(*problem.arguments(), tol=tol)
    assert result.success
    assert problem.error(result) < tol


def test_a_narrow_coefficient_is_not_stepped_over():
    problem = narrow_coefficient(1e-8)._replace(domain=(-0.1, 0.1))
    fun, bc, x, y = problem.arguments()
    space = Chebyshev(32, domain=problem.domain)
    assert solve_bvp(fun, bc, space, lambda x: [10 * x, 10 + 0 * x], tol=1e-3).status == 1
    assert problem.error(solve_bvp(fun, bc, x, y)) < 1e-3


@on_both_paths
@pytest.mark.parametrize("s", [1e-30, 1e-9, 1e9, 1e30])
def test_the_units_do_not_matter(where, s):
    result = solve_bvp(
        lambda x, y: -10 * y**2 / s, lambda ya, yb: ya - s, where, constant(s), tol=1e-8
    )
    assert result.success
    assert result.sol(1)[0] / s == pytest.approx(1 / 11, abs=1e-8)
    for guess in (0, 1):
        result = solve_bvp(lambda x, y: -y, lambda ya, yb: ya - s, where, constant(guess), tol=1e-8)
        assert result.success
        assert result.sol(1)[0] / s == pytest.approx(1 / np.e, abs=1e-8)


@on_both_paths
@pytest.mark.parametrize("level", [0, 1.1])
def test_components_that_vanish(where, level):
    result = solve_bvp(
        lambda x, y: [y[1], np.sinh(y[0]) - np.sinh(level)],
        lambda ya, yb: [ya[0] - level, yb[0] - level],
        where,
        constant(0.7, 0.3),
        tol=1e-8,
    )
    assert result.success
    assert np.abs(result.y - [[level], [0]]).max() < 1e-12


@on_both_paths
def test_a_wrong_jacobian_is_no_success(where):
    result = solve_bvp(
        lambda x, y: -y,
        lambda ya, yb: ya - 1,
        where,
        constant(1),
        fun_jac=lambda x, y: np.full((1, 1, len(x)), -1e12),
    )
    assert not result.success or result.sol(1)[0] == pytest.approx(1 / np.e, 1e-3)


@pytest.mark.parametrize("where", [1000 * MESH, Chebyshev(32, domain=(0, 1000))])
def test_overflow_is_a_status(where):
    fun, bc = lambda x, y: [y[1], np.exp(y[0])], lambda ya, yb: [ya[0], yb[0]]
    result = solve_bvp(fun, bc, where, constant(709, 0))
    assert not result.success or result.sol(0)[1] == pytest.approx(-(2**0.5), 1e-3)


def test_failures():
    assert solve_bvp(*between(lambda x, y, v: -4 * np.exp(y), 0, 0)).status == 3
    fun, bc, x, y = between(lambda x, y, v: 0 * x, 0, 0)
    assert solve_bvp(fun, lambda ya, yb: [ya[1], yb[1] - 1], x, y).status == 2
    assert solve_bvp(lambda x, y: np.nan * y, bc, x, y).status == 3
    result = solve_bvp(*waves(1000).arguments(), max_nodes=50)
    assert (result.status, result.success) == (1, False)
    assert len(result.x) <= 50
    result = solve_bvp(fun, lambda ya, yb: [ya[0] ** 2 - 2, yb[0]], x, y + 1, bc_tol=1e-30)
    assert result.status == 3
    assert "bc_tol" in result.message


def test_the_result_has_scipy_s_fields():
    arguments = waves(10).arguments()
    result = solve_bvp(*arguments, None, None, None, None, 1e-10, 1e4, 0, 1e-10)
    x, sol = result.x, result.sol
    assert set(integrate.solve_bvp(*arguments)) <= set(result)
    assert np.array_equal(sol.x, x)
    assert result.rms_residuals.shape == (len(x) - 1,)
    assert result.rms_residuals.max() < 1e-9
    for values, exact in [
        (result.y[0], np.sin(10 * x)),
        (result.yp[0], 10 * np.cos(10 * x)),
        (result.space.evaluate(result.c, x)[:, 0], np.sin(10 * x)),
        (sol.derivative()(x)[0], 10 * np.cos(10 * x)),
        (sol.antiderivative(2)(x)[0], x / 10 - np.sin(10 * x) / 100),
        (sol.integrate(0.25, 1)[1], np.sin(10) - np.sin(2.5)),
    ]:
        assert values == pytest.approx(exact, abs=1e-10)
    assert np.isnan(sol(2, extrapolate=False)).all()


@pytest.mark.parametrize(("verbose", "lines"), [(0, 0), (1, 4), (2, 6)])
def test_progress(verbose, lines, capsys):
    solve_bvp(*waves(1).arguments(), verbose=verbose)
    assert len(capsys.readouterr().out.splitlines()) == lines


@pytest.mark.parametrize("nodes", [2, 3, 4, 11])
def test_conditions_that_couple_both_ends(nodes):
    def fun(x, y):
        return [y[1], 1e4 * y[0] - (1e4 + 1) * np.cos(x - 1)]

    x = np.linspace(0, 2 * np.pi, nodes)
    result = solve_bvp(fun, lambda ya, yb: ya - yb, x, np.zeros((2, nodes)), tol=1e-8)
    assert result.success
    assert result.y[0] == pytest.approx(np.cos(result.x - 1), abs=1e-8)


def test_a_parameter_and_the_singular_term():
    result = solve_bvp(
        lambda x, y, p: [y[1], -(p[0] ** 2) * y[0]],
        lambda ya, yb, p: [ya[0] - 1, ya[1], yb[0]],
        MESH,
        [1 - MESH**2, -2 * MESH],
        p=[3],
        S=[[0, 0], [0, -2]],
        tol=1e-10,
    )
    assert result.success
    assert result.p == pytest.approx(np.pi, 1e-10)


def test_sixty_complex_components():
    k = 1j * np.arange(1, 61)[:, None] / 4
    result = solve_bvp(lambda x, y: k * y, lambda ya, yb: ya - 1, MESH, np.ones((60, 11)), tol=1e-8)
    assert result.success
    assert result.y == pytest.approx(np.exp(k * result.x), abs=1e-8)


def test_given_pieces_are_kept_though_a_mode_grows_by_e_to_the_hundred():
    problem, ends = reaction(1e-6), np.linspace(0.1, 1, 10)
    later = [Legendre(20 + i % 2, domain=ends[i : i + 2]) for i in range(9)]
    space = Piecewise([Legendre(80, domain=(0, 0.1)), *later])
    fun, bc, _, _ = problem.arguments()
    result = solve_bvp(fun, bc, basis=space, y=constant(0, 0))
    assert result.success
    assert result.space is space
    assert problem.error(result) < 1e-12


def test_rounding_that_rules_out_tol_is_not_blamed_on_the_guess():
    # An error of eps in y(0) makes a layer in y' of height 1e9 eps.
    problem = Problem(lambda x, y, v: -(v + np.sin(x)) * 1e9 - np.cos(x), np.cos)
    result = solve_bvp(*problem.arguments(), tol=1e-12)
    assert result.status in (0, 1)
    assert problem.error(result) < 1e-12


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize("detuning", [0, 1e-13, 1e-11, 1e-6])
@pytest.mark.parametrize("mode", [1, 3, 10])
def test_resonance_is_not_hidden_by_the_differences(mode, detuning, tol):
    k = mode * np.pi + detuning
    fun, bc, x, y = between(lambda x, y, v: -k * k * y, 0, 1)
    result = solve_bvp(fun, bc, x, 0 * np.array(y), tol=tol, max_nodes=100)
    assert result.success or detuning < 1e-6
    assert not result.success or result.y[1, 0] == pytest.approx(k / np.sin(k), tol)


@pytest.mark.parametrize(("epsilon", "tol"), [(0.02, 1e-6), (0.01, 1e-3)])
def test_a_shock_that_rounding_can_move(epsilon, tol):
    result = solve_bvp(
        lambda x, y: [y[1], y[0] * y[1] / epsilon],
        lambda ya, yb: [ya[0] - 1, yb[0] + 1],
        2 * MESH - 1,
        [1 - 2 * MESH**1.5, -np.ones(11)],
        tol=tol,
    )
    assert not result.success or abs(result.sol(0)[0]) < tol


@pytest.mark.parametrize("epsilon", [0.01, 0.005])
def test_a_level_that_tiny_slopes_decide(epsilon):
    # By symmetry y(0) = 1/2, but the mesh is lopsided.
    result = solve_bvp(
        lambda x, y: [y[1], x * y[1] / epsilon],
        lambda ya, yb: [ya[0], yb[0] - 1],
        2 * MESH**1.2 - 1,
        np.zeros((2, 11)),
    )
    assert not result.success or result.sol(0)[0] == pytest.approx(0.5, abs=1e-3)


def test_a_pole_starts_no_continuation(capsys):
    result = solve_bvp(lambda x, y: [1 / x], lambda ya, yb: ya, MESH, constant(0), verbose=2)
    assert result.status == 1
    assert all(len(line.split()) == 5 for line in capsys.readouterr().out.splitlines()[1:-4])


def repulsive_turning_point(epsilon, k, tol):
    """Solve ε y'' = x y' - k y, which resonates if k is a whole number."""
    problem = Problem(lambda x, y, v: ((2 * x - 1) * v / 2 - k * y) * 4 / epsilon, lambda x: 1 + x)
    return solve_bvp(*problem.arguments(), tol=tol, max_nodes=1200)


@pytest.mark.parametrize(
    ("epsilon", "tol"), [(0.03, 1e-6), (3e-3, 1e-3), (3e-4, 1e-3), (1e-4, 1e-6)]
)
def test_layers_that_can_take_up_any_line(epsilon, tol):
    # The odd part of the solution is the line x - 1/2.
    result = repulsive_turning_point(epsilon, 1, tol)
    assert result.success or epsilon < 0.03
    rise = result.sol(0.75)[0] - result.sol(0.25)[0]
    assert not result.success or rise == pytest.approx(0.5, abs=2 * tol)


@pytest.mark.parametrize("k", [-1, 1.5])
def test_such_layers_without_a_resonance(k):
    result = repulsive_turning_point(1e-6, k, 1e-8)
    assert result.success
    assert np.abs(result.sol([0.25, 0.5, 0.75])[0]).max() < 1e-8


@pytest.mark.parametrize("rate", [40, 60, 300])
def test_growth_from_a_condition_far_below_the_largest_value(rate):
    x = np.linspace(0, 1, 5)
    found = solve_bvp(lambda x, y: rate * y, lambda ya, yb: ya - 1, x, np.zeros((1, 5)))
    assert found.success
    assert np.abs(found.sol(x)[0] - np.exp(rate * x)).max() < 1e-3 * np.exp(rate)


@on_both_paths
@pytest.mark.parametrize(
    ("level", "tol", "is_in_reach"),
    [
        (1, 1e-12, True),
        (1e4, 1e-11, True),
        (1e8, 1e-7, True),
        (1e8, 1e-12, False),
        (1e12, 1e-3, True),
        (1e12, 1e-7, False),
    ],
)
def test_a_slope_beside_a_high_level_is_judged_at_its_own_size(where, level, tol, is_in_reach):
    result = solve_bvp(
        lambda x, y: [y[1], -25 * np.sin(5 * x)],
        lambda ya, yb: [ya[0] - level, yb[0] - level],
        where,
        constant(0, 0),
        tol=tol,
    )
    slope = 5 * np.cos(5 * MESH) - np.sin(5)
    error = np.abs(result.sol(MESH)[1] - slope).max() / np.abs(slope).max()
    assert result.status == (0 if is_in_reach else 1)
    assert error <= (tol if is_in_reach else 1e-15 * level)
