"""`approximate` of a linear equation, on problems with closed forms and with no hint."""

import pickle

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from scipy import special

import polydiff
from polydiff import Chebyshev, Fourier, Lagrange, Legendre, Piecewise, linear_ode

from support import every_case

NEAR = 10.0 ** -np.arange(1, 12)
X = np.concatenate([np.linspace(-1, 1, 2001), NEAR - 1, 1 - NEAR, NEAR, -NEAR, 0.3 + NEAR])


def box(x, half):
    """The solution of -u'' = 1 / (2 half) on |x| < half, with zero ends."""
    return np.where(abs(x) < half, 1 - half / 2 - x * x / (2 * half), 1 - abs(x)) / 2


def gaussian_load(x, width=1e-3):
    t = (x - 0.3) / width
    return t * special.erf(t) + np.exp(-t * t) / np.sqrt(np.pi)


#: The coefficients, f, the solution, and the error that the problem's condition allows.
PROBLEMS = {
    "smooth": ([-1, 0, 1], 0, np.exp, 1e-14),
    "a layer": ([0, 1, 1e-8], 0, lambda x: np.exp(-(x + 1) / 1e-8), 1e-7),
    "two layers": (
        [-1, 0, 1e-12],
        0,
        lambda x: np.exp(-(x + 1) / 1e-6) + np.exp((x - 1) / 1e-6),
        1e-9,
    ),
    "a shock": ([0, lambda x: x, 1e-8], 0, lambda x: special.erf(x / np.sqrt(2e-8)), 1e-11),
    "a shock off the middle": (
        [0, lambda x: x - 0.3, 1e-12],
        0,
        lambda x: special.erf((x - 0.3) / np.sqrt(2e-12)),
        1e-8,
    ),
    "Airy": ([lambda x: -x, 0, 1e-7], 0, lambda x: special.airy(x / np.cbrt(1e-7))[0], 1e-10),
    "a thousand waves": ([3142.5**2, 0, 1], 0, lambda x: np.sin(3142.5 * x + 1), 1e-10),
    "a narrow box": ([0, 0, -1], lambda x: 500 * (abs(x) < 1e-3), lambda x: box(x, 1e-3), 1e-13),
    "a narrow load": (
        [0, 0, 1],
        lambda x: 2e6 / np.sqrt(np.pi) * np.exp(-1e6 * (x - 0.3) ** 2),
        gaussian_load,
        1e-12,
    ),
    "a jump": (
        [lambda x: -np.sign(x), 0, 1],
        0,
        lambda x: np.where(x < 0, np.sin(x), np.sinh(x)),
        1e-14,
    ),
    "a singular load": (
        [0, 0, 1],
        lambda x: 0.75 / np.sqrt(1 + x),
        lambda x: (1 + x) ** 1.5,
        1e-11,
    ),
    "complex": ([1j * 1e4, 0, 1], 0, lambda x: np.exp(-np.sqrt(-1e4j) * (x + 1)), 1e-13),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("tol", [None, 1e-5])
def test_with_no_hint(name, tol):
    coefficients, f, exact, floor = PROBLEMS[name]
    basis = Legendre(4)
    ends = [(basis.evaluation([-1, 1]), exact(np.array([-1.0, 1])))]
    space, c = linear_ode(basis, coefficients, f, ends).approximate(tol)
    assert np.abs(space.evaluate(c, X) - exact(X)).max() <= (tol or floor) * np.abs(exact(X)).max()
    assert space.size < (4000 if name in ("Airy", "a thousand waves") else 900)
    assert isinstance(space, Chebyshev) or name not in ("smooth", "a thousand waves")


@every_case
def test_from_any_basis_with_any_conditions(make):
    basis, x = make(4).basis, np.linspace(1, 2, 9)
    start, end = basis.domain
    area = (np.cos(30 * start) - np.cos(30 * end)) / 30
    conditions = [
        (basis.evaluation(1) @ basis.derivative(), 30 * np.cos(30)),
        (basis.integral(), area),
    ]
    space, c = linear_ode(basis, [900, 0, 1], 0, conditions).approximate()
    assert np.abs(space.evaluate(c, x) - np.sin(30 * x)).max() < 1e-11


def test_the_breakpoints_and_the_joins_of_the_user_are_kept():
    wall = Piecewise([Legendre(2, domain=ends) for ends in [(0, 1), (1, 3)]])
    slope = 5 * wall.evaluation(1, 1) - 2 * wall.evaluation(1, 1, side="left")
    given = [(wall.evaluation([0, 3]), np.sin([-90, 180]) * [5, 2]), (wall.jumps(), 0), (slope, 0)]
    space, c = linear_ode(wall, [8100, 0, 1], 0, given).approximate()
    x = np.linspace(0, 3, 50)
    assert 1 in space.breakpoints
    assert np.abs(space.evaluate(c, x) - np.sin(90 * (x - 1)) * np.where(x < 1, 5, 2)).max() < 1e-10


def test_other_spaces_are_resized():
    def exact(x):
        return np.exp(np.sin(9 * x))

    space, c = linear_ode(Fourier(4), [lambda x: -9 * np.cos(9 * x) + 1, 1], exact).approximate()
    assert isinstance(space, Fourier)
    assert np.abs(c - exact(space.points)).max() < 1e-12
    line = polydiff.HermiteFunctions(4)
    space, c = linear_ode(
        line, [3, 0, -1], lambda x: (5 - 4 * x * x) * np.exp(-x * x)
    ).approximate()
    assert np.abs(c - np.exp(-(space.points**2))).max() < 1e-12


def test_singular_problems():
    basis = Chebyshev(4)
    slopes = [(basis.evaluation([-1, 1], 1), 0)]
    with pytest.raises(LinAlgError, match="singular"):
        linear_ode(basis, [0, 0, 1], 1, slopes).approximate()
    space, c = linear_ode(basis, [0, 0, 1], np.sign, [*slopes, (basis.integral(), 0)]).approximate()
    assert np.abs(space.evaluate(c, X) - (X * abs(X) / 2 - X)).max() < 1e-14


def test_what_cannot_be_done_is_said():
    basis = Chebyshev(8)
    ends = [(basis.evaluation([-1, 1]), 1)]
    with pytest.warns(polydiff.ConditioningWarning, match="not resolved"):
        linear_ode(basis, [1e13, 0, 1], 0, ends).approximate()
    with pytest.raises(ValueError, match="entries"):
        linear_ode(basis, [1, 1], 0, [(np.ones(9), 1)]).approximate()
    sent = pickle.loads(pickle.dumps(linear_ode(basis, [1, 0, 1], lambda x: x, ends)))
    with pytest.raises(ValueError, match="pickled"):
        sent.approximate()
    assert pickle.loads(pickle.dumps(linear_ode(basis, [1, 0, 1], np.exp, ends))).approximate()


@pytest.mark.parametrize("half", [1e-2, 1e-3, 1e-6])
@pytest.mark.parametrize("basis", [Lagrange.chebyshev(100), Lagrange.gauss(300), Chebyshev(20)])
def test_a_fixed_degree_sees_a_load_on_one_of_its_points(basis, half):
    system = linear_ode(
        basis, [0, 0, -1], lambda x: (abs(x) < half) / (2 * half), [(basis.evaluation([-1, 1]), 0)]
    )
    with pytest.warns(polydiff.ConditioningWarning, match="not smooth|too narrow"):
        system.solve()


@pytest.mark.parametrize("half", [1e-2, 1e-3, 1e-6])
def test_a_fixed_degree_is_right_with_breakpoints_at_the_load(half):
    ends = [(-1, -half), (-half, half), (half, 1)]
    space = Piecewise([Chebyshev(4, domain=piece) for piece in ends])
    system = linear_ode(
        space, [0, 0, -1], lambda x: (abs(x) < half) / (2 * half), [(space.evaluation([-1, 1]), 0)]
    )
    assert np.abs(space.evaluate(system.solve(), X) - box(X, half)).max() < 1e-13


def test_many_waves_do_not_divide_the_graded_pieces():
    start, k = Chebyshev(2, domain=(0, 1)), 10_001 * np.pi / 2
    ends = [(start.evaluation([0, 1]), [0, 1])]
    space, c = linear_ode(start, [k * k, 0, 1], 0, ends).approximate(1e-6)
    assert space.evaluate(c, abs(X)) == pytest.approx(np.sin(k * abs(X)), abs=1e-6)


def test_a_loose_tolerance_makes_no_problem_singular():
    start = Chebyshev(2, domain=(0, 1))
    space, c = linear_ode(start, [-60, 1], 0, [(start.evaluation(0), 1)]).approximate(1e-4)
    assert space.evaluate(c, 1) == pytest.approx(np.exp(60), 1e-4)


@pytest.mark.parametrize(("size", "mode"), [(4, 29), (8, 47), (9, 26), (16, 150), (64, 263)])
def test_a_mode_that_two_grids_take_for_the_same_low_one(size, mode):
    system = linear_ode(Fourier(size), [1, 0, -1], lambda x: (1 + mode**2) * np.cos(mode * x))
    with pytest.warns(polydiff.ConditioningWarning, match="approximate"):
        system.solve()
    space, c = system.approximate()
    assert np.abs(space.evaluate(c, X) - np.cos(mode * X)).max() < 1e-8
