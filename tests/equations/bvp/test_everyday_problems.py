"""`solve_bvp` solves what SciPy's solves: seeded problems, and SciPy's own tests."""

import numpy as np
import pytest
from scipy import integrate, interpolate
from scipy.integrate.tests import test_bvp as scipy_tests

from polydiff import Chebyshev, solve_bvp

from support.everyday_problems import everyday

MESH = np.linspace(0, 1, 5)


@pytest.mark.parametrize(
    "first",
    [pytest.param(k, marks=[pytest.mark.exhaustive] * (k >= 100)) for k in range(0, 800, 20)],
)
def test_whatever_scipy_solves(first):
    solved = 0
    for problem in map(everyday, range(first, first + 20)):
        if problem.is_solved_by_scipy():
            result, solved = solve_bvp(*problem.arguments()), solved + 1
            assert result.success, problem.text
            assert problem.error(result) <= 1e-3, problem.text
    assert solved >= 10


def differs(name, reason):
    return pytest.param(name, marks=pytest.mark.xfail(reason=reason, raises=AssertionError))


@pytest.mark.parametrize(
    "name",
    [
        *("parameter_validation", "no_params", "with_params", "singular_term", "complex"),
        *("shock_layer", "nonlin_bc", "verbose"),
        differs("big_problem", "it asks for exactly 0 at an end, where a series gives 3e-17"),
        differs("big_problem_with_parameters", "it leaves 28 amplitudes free, and asks for 1"),
        differs("failures", "it asks for a failure on 5 nodes, which are enough here"),
    ],
)
def test_scipy_s_own(name, monkeypatch):
    monkeypatch.setattr(scipy_tests, "solve_bvp", solve_bvp)
    getattr(scipy_tests, f"test_{name}")()


@pytest.mark.parametrize("where", [MESH, Chebyshev(30, domain=(0, 1))], ids=["mesh", "space"])
@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
class TestFromZeros:
    def solve(self, fun, bc, where, unit, n):
        result = solve_bvp(
            lambda x, y: unit * np.array(fun(x, y / unit)),
            lambda ya, yb: unit * np.array(bc(ya / unit, yb / unit)),
            where,
            lambda x: np.zeros((n, len(x))),
            tol=1e-9,
        )
        assert result.success
        return lambda x: result.sol(x) / unit

    def test_a_slope_that_the_first_step_leaves_at_zero(self, where, unit):
        y = self.solve(
            lambda x, y: [y[1], y[0] ** 2], lambda a, b: [a[0] - 1, b[1]], where, unit, 2
        )
        assert y(1)[0] == pytest.approx(0.712256342596, abs=1e-9)

    def test_a_chain_of_them(self, where, unit):
        y = self.solve(
            lambda x, y: [0 * x, *y[:3] ** 2], lambda a, b: a - [1, 0, 0, 0], where, unit, 4
        )
        assert y(1) == pytest.approx([1, 1, 1 / 3, 1 / 63], 1e-9)

    def test_a_slope_that_is_only_rounding(self, where, unit):
        def fun(x, y):
            slopes = [-3 * y[0], 3 * y[0] - 0.7 * y[1], 0.7 * y[1]]
            return [*slopes, sum(slopes)]

        y = self.solve(fun, lambda a, b: a - [1, 0, 0, 0], where, unit, 4)
        assert y(1)[[0, 3]] == pytest.approx([np.exp(-3), 0], 1e-9, 1e-15)

    def test_an_imaginary_part_that_is_zero(self, where, unit):
        def fun(x, y):
            source = -np.exp(y[0] + 1j * y[2])
            return [y[1], source.real, y[3], source.imag]

        y = self.solve(fun, lambda a, b: [*a[::2], *b[::2]], where, unit, 4)
        assert y(0.5)[::2] == pytest.approx([0.1405392144, 0], 1e-9, 1e-15)

    def test_a_small_component_keeps_its_digits(self, where, unit):
        y = self.solve(
            lambda x, y: [-y[0], -1e20 * y[0] * y[1] ** 2],
            lambda a, b: a - [1, 1e-20],
            where,
            unit,
            2,
        )
        assert y(1)[1] == pytest.approx(1e-20 / (2 - np.exp(-1)), 1e-9, 0)


@pytest.mark.parametrize("seed", [204, 667, 1506, 1867, 2648, 2909, 3863, 4718, 5989])
def test_a_component_that_vanishes_takes_one_mesh(seed):
    result = solve_bvp(*everyday(seed).arguments())
    assert (result.success, result.niter) == (True, 1)


@pytest.mark.parametrize("guess", [0, 0.01, 1])
@pytest.mark.parametrize("short", ["fun", "bc", "one row"])
def test_float32(short, guess):
    def fun(x, y):
        slopes = [y[1], -np.exp(y[0]).astype(np.float32 if short == "one row" else float)]
        return np.array(slopes, np.float32) if short == "fun" else slopes

    def bc(ya, yb):
        return np.array([ya[0], yb[0]], np.float32 if short == "bc" else float)

    result = solve_bvp(fun, bc, MESH, np.full((2, 5), guess))
    assert result.success
    assert result.sol(0.5)[0] == pytest.approx(0.1405392144, 1e-3)


def bubble(wall):
    x = np.linspace(0, 247.5, 400)
    slope = np.tanh((x - wall) / 8**0.5)
    return solve_bvp(
        lambda x, y: [y[1], y[0] * (y[0] - 1) * (y[0] - 0.5) - 0.0075 * y[0] ** 2 - 3 * y[1] / x],
        lambda ya, yb: [ya[1], yb[0]],
        x,
        [(1 - slope) / 2, (slope**2 - 1) / 32**0.5],
    )


@pytest.mark.parametrize("wall", [143, 144, 145, 146])
def test_a_wall_that_is_nearly_free_stays_near_the_guess(wall):
    result = bubble(wall)
    assert result.y[0, 0] == pytest.approx(1.0147846, abs=1e-7)
    assert "far" not in result.message


def test_a_solution_far_from_the_guess_is_named():
    result = bubble(40)
    assert result.success
    assert np.abs(result.y).max() < 0.5
    assert "far from it" in result.message


def test_conditions_on_large_values():
    result = solve_bvp(
        lambda x, y: [y[1], -4 * y[0]],
        lambda ya, yb: [ya[0] - 1e12, yb[0] - 1e12 * np.cos(2)],
        MESH,
        np.zeros((2, 5)),
    )
    assert result.success
    assert result.y[0] == pytest.approx(1e12 * np.cos(2 * result.x), 1e-9)


def test_thomas_and_fermi():
    t = np.linspace(0, 100, 11)
    result = solve_bvp(
        lambda t, y: [2 * t * y[1], 2 * np.abs(y[0]) ** 1.5],
        lambda ya, yb: [ya[0] - 1, 1e4 * yb[1] + 3 * yb[0]],
        t,
        [np.exp(-t), -np.exp(-t)],
        tol=1e-11,
    )
    assert result.success
    assert result.y[1, 0] == pytest.approx(-1.588071022611375, 1e-11)


@pytest.mark.parametrize("bc_tol", [1e-14, np.inf])
def test_bc_tol_is_met_whatever_tol_is(bc_tol):
    fun, bc = lambda x, y: -(y**3), lambda ya, yb: ya**3 + yb - 3
    result = solve_bvp(fun, bc, MESH, np.ones((1, 5)), tol=0.1, bc_tol=bc_tol)
    assert result.success
    assert abs(bc(*result.y.T[[0, -1]])) <= min(bc_tol, 0.1)


def test_a_tolerance_of_zero_is_the_least():
    result = solve_bvp(lambda x, y: -y, lambda ya, yb: ya - 1, MESH, np.zeros((1, 5)), tol=0)
    assert result.success
    assert result.y[0] == pytest.approx(np.exp(-result.x), 1e-14)


@pytest.mark.parametrize("extrapolate", [None, True, False, "periodic"])
def test_sol_is_as_scipy_s(extrapolate):
    arguments = lambda x, y: [y[1], 6 * x], lambda ya, yb: ya - 1, MESH + 1, np.zeros((2, 5))
    ours, theirs = solve_bvp(*arguments).sol, integrate.solve_bvp(*arguments, tol=1e-9).sol
    assert isinstance(theirs, interpolate.PPoly)
    x = [[0.9, 1, 1.3], [2, 2.1, np.nan]]
    for nu in (0, 1):
        expected = theirs(x, nu, extrapolate)
        assert ours(x, nu, extrapolate) == pytest.approx(expected, 1e-6, nan_ok=True)
    for a, b in [(1.2, 1.9), (2.1, 0.9), (1, 2), *[(-3.3, 5)] * (extrapolate == "periodic")]:
        expected = theirs.integrate(a, b, extrapolate)
        assert ours.integrate(a, b, extrapolate) == pytest.approx(expected, 1e-6, nan_ok=True)


@pytest.mark.parametrize(("rate", "tol"), [(15, 1e-3), (30, 1e-3), (30, 1e-5)])
def test_a_path_through_a_pole_is_no_solution(rate, tol):
    result = solve_bvp(
        lambda x, y: [y[1], rate * y[0] / (0.05 + y[0])],
        lambda ya, yb: [ya[1], yb[0] - 1],
        np.linspace(0, 1, 20),
        np.ones((2, 20)),
        S=[[0, 0], [0, -2]],
        tol=tol,
    )
    assert result.success
    assert result.y[0].min() > 0
