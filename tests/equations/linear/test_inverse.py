"""The operators of a linear system, and singular problems."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from scipy.sparse.linalg import eigs, gmres

import polydiff
from polydiff import Chebyshev, Fourier, Lagrange, Legendre, Piecewise, linear_ode

from support import assert_close, every_case, quietly, wiggle

PIECES = Piecewise(
    [
        Legendre(20, domain=(-1, 0)),
        Lagrange.lobatto(24, domain=(0, 0.5)),
        Legendre(20, domain=(0.5, 1)),
    ]
)


def check_operators(space, coefficients, f, conditions):
    system = linear_ode(space, coefficients, f, conditions)
    values = np.concatenate([[], *(np.broadcast_to(v, rows.shape[0]) for rows, v in conditions)])
    inverse, lift = system.inverse(), system.lift()
    assert (inverse.shape, lift.shape) == ((space.size,) * 2, (space.size, len(values)))
    x = np.linspace(*space.domain, 7)
    found = space.evaluate(inverse @ space.interpolate(f) + lift @ values, x)
    assert_close(found, space.evaluate(system.solve(), x), 4096)
    return inverse


@every_case
def test_the_operators_add_up_to_the_solution_in_every_basis(make):
    basis, p = make(3).basis, np.polynomial.Polynomial([1, 3, -2])
    conditions = [(basis.evaluation(1), p(1)), (basis.evaluation(2, order=1), p.deriv()(2))]
    check_operators(basis, [lambda x: -x, 0, 4], lambda x: 4 * p.deriv(2)(x) - x * p(x), conditions)


@every_case
@pytest.mark.parametrize("degree", [16, 24])
def test_the_lift_is_right_unless_the_basis_cannot_hold_the_solutions(make, degree):
    basis, x = make(degree).basis, np.linspace(1, 2, 5)
    with quietly():
        system = linear_ode(basis, [1, 0, 1], 0, [(basis.evaluation([1, 2]), 0)])

    def error():
        return np.abs(basis.evaluate(system.lift() @ np.sin([1, 2]), x) - np.sin(x)).max()

    # On a short interval, Laguerre's terms cancel: by 11 digits at degree 16, and wholly at 24.
    if not isinstance(basis, polydiff.Laguerre):
        assert error() < 1e-12
    elif degree == 16:
        assert error() < 1e-4
    else:
        with pytest.warns(polydiff.ConditioningWarning, match="cancel"):
            error()


@pytest.mark.parametrize(
    ("space", "ends"),
    [
        (Chebyshev(3000), [-1, 1]),
        (Lagrange.chebyshev(200, domain=(1, -1)), [-1, 1]),
        (PIECES, [-1, 1]),
        (Piecewise([Chebyshev(9, domain=(k / 50, (k + 1) / 50)) for k in range(50)]), [0, 1]),
        (Lagrange.roots_of_unity(40), [0, 0.5]),
        (polydiff.LaguerreFunctions(150, domain=(0, 0.1)), [0]),
        (polydiff.HermiteFunctions(200, domain=(-0.7, 0.7)), []),
    ],
    ids=lambda each: type(each).__name__,
)
@pytest.mark.parametrize(
    "terms", [[9, 0, -1], [9 + 1j, 1, -1], [9, 0, lambda x: -1 - np.exp(-x * x / 9)]]
)
def test_in_every_space(space, ends, terms):
    conditions = [(space.evaluation(end), 1 + end) for end in ends]
    A = check_operators(space, terms, lambda x: np.exp(-x * x), conditions)
    X, y = wiggle(space.size, 3, complex_=True), wiggle(space.size)
    assert_close(y @ (A @ X), (A.H @ y).conj() @ X, scale=space.size * np.abs(A @ X).max())
    assert_close(pickle.loads(pickle.dumps(A)) @ X, A @ X)


@pytest.mark.parametrize("size", [64, 65, 1000])
@pytest.mark.parametrize(
    "terms",
    [
        [2, 1, -1],
        [1j, 0, 1],
        [lambda x: 3 + np.cos(x), np.sin, -1],
        [lambda x: 1 / (1.5 + np.sin(x)), 0, -1],
    ],
)
def test_on_a_circle(size, terms):
    circle = Fourier(size)
    x, u = circle.points, np.exp(np.sin(circle.points))
    a = [term(x) if callable(term) else term for term in terms]
    f = (a[0] + a[1] * np.cos(x) + a[2] * (np.cos(x) ** 2 - np.sin(x))) * u
    assert_close(check_operators(circle, terms, f, []) @ f, u, 256)


def test_as_a_preconditioner_and_for_shift_and_invert():
    basis = Chebyshev(2000, domain=(0, np.pi))
    green = linear_ode(basis, [0, 0, -1], 0, [(basis.evaluation([0, np.pi]), 0)]).inverse()
    A = -basis.derivative(2)
    values = eigs(A, k=3, sigma=0, OPinv=green, v0=np.ones(2001), return_eigenvectors=False)
    assert_close(np.sort(values), [1, 4, 9], 256)
    circle, steps = Fourier(512), []
    A = circle.multiplication(lambda x: 2 + np.sin(x)) - circle.derivative(2)
    M = linear_ode(circle, [2, 0, -1]).inverse()
    gmres(A, wiggle(512), M=M, rtol=1e-10, callback=steps.append, callback_type="pr_norm")
    assert len(steps) < 16


def test_the_operators_judge_the_problem_when_they_are_made():
    basis = Chebyshev(16)
    ends, slopes = ([(basis.evaluation([-1, 1], order), 0)] for order in (0, 1))
    for make in (polydiff.ode.LinearSystem.inverse, polydiff.ode.LinearSystem.lift):
        for system in (
            linear_ode(basis, [0, 0, 1], 0, slopes),
            linear_ode(Fourier(300), [9, 0, 1]),
        ):
            with pytest.raises(LinAlgError, match="singular"):
                make(system)
        with pytest.warns(polydiff.ConditioningWarning, match="does not resolve"):
            make(linear_ode(basis, [900, 0, 1], 1, ends))
        with pytest.warns(polydiff.ConditioningWarning, match="not smooth"):
            make(linear_ode(basis, [np.sign, 0, 1], 0, ends))
    assert np.isfinite(linear_ode(basis, [1, 0, -1e-6], 0, ends).inverse() @ wiggle(17)).all()


def test_a_system_cannot_be_changed():
    system = linear_ode(Chebyshev(3), [1], 1)
    for name in ("rhs", "operator", "solve", "other"):
        with pytest.raises(AttributeError, match="inverse"):
            setattr(system, name, 2)
    system.rhs[:] = 0
    assert system.rhs.any()


@pytest.mark.parametrize(
    "space", [Chebyshev(30), Legendre(5000), Lagrange.gauss(40), PIECES], ids=lambda s: str(s.size)
)
@pytest.mark.parametrize("step", [1, -1])
def test_neumann_ends_and_a_mean(space, step):
    x = np.linspace(-1, 1, 9)
    conditions = [
        (space.evaluation([-1, 1], 1), np.exp([-1, 1])),
        (space.integral(), 2 * np.sinh(1)),
    ]
    system = linear_ode(space, [0, 0, 1], np.exp, conditions[::step])
    y = np.linalg.solve(system.operator, system.rhs) if space.size < 100 else None
    for u in [system.solve()] + ([] if y is None else [system.solution(y)]):
        assert_close(space.evaluate(u, x), np.exp(x), 256)
    inverse = check_operators(space, [0, 0, 1], np.exp, conditions[::step])
    assert_close(inverse @ space.interpolate(lambda x: 1), np.zeros(space.size), scale=1)
    with pytest.raises(LinAlgError, match="no solution"):
        linear_ode(space, [0, 0, 1], lambda x: np.exp(x) + 1e-4, conditions[::step]).solve()


@pytest.mark.parametrize("size", [15, 16, 50_000])
def test_periodic_problems_with_a_mean(size):
    circle = Fourier(size)
    x, mean = circle.points, [(circle.integral(), 2 * np.pi)]
    assert_close(linear_ode(circle, [0, 0, 1], np.sin, mean).solve(), 1 - np.sin(x))
    assert_close(linear_ode(circle, [0, 1], np.cos, mean).solve(), 1 + np.sin(x))
    with pytest.raises(LinAlgError, match="no solution"):
        linear_ode(circle, [0, 0, 1], 1, mean).solve()
    with pytest.raises(ValueError, match="only a singular"):
        linear_ode(circle, [-1, 0, 1], 1, mean)


def test_resonance_with_a_condition_for_each_mode():
    basis, circle = Chebyshev(40), Fourier(32)
    given = [(basis.evaluation([-1, 1]), 0), (basis.evaluation(0.5), 1)]
    u = linear_ode(basis, [np.pi**2, 0, 1], lambda x: -3 * np.pi**2 * np.sin(2 * np.pi * x), given)
    x = np.linspace(-1, 1, 9)
    assert_close(basis.evaluate(u.solve(), x), np.sin(np.pi * x) + np.sin(2 * np.pi * x), 256)
    start = [(circle.evaluation(0), 1), (circle.evaluation(0, 1), 3)]
    u = linear_ode(circle, [9, 0, 1], 9, start).solve()
    assert_close(u, 1 + np.sin(3 * circle.points), 256)


def test_a_rough_load_that_fits_is_not_refused():
    basis = Chebyshev(2000)
    conditions = [(basis.evaluation([-1, 1], 1), 0), (basis.evaluation(-1), 0)]
    with quietly():
        u = linear_ode(basis, [0, 0, 1], lambda x: np.sign(x - 0.3) + 0.3, conditions).solve()
    assert basis.evaluate(u, 0) == pytest.approx(-0.35, abs=1e-3)


@pytest.mark.parametrize("degree", [4, 16, 100, 200, 1000])
def test_singular_problems_on_pieces(degree):
    space = Piecewise([Chebyshev(degree, domain=d) for d in [(0, 0.3), (0.3, 1)]])
    at = partial(space.evaluation, [0, 1])
    u = linear_ode(space, [0, 0, 1], 0, [(at(1), 0), (space.integral(), 1)]).solve()
    assert_close(space.evaluate(u, 0.5), 1.0)
    free = [(at(2), [0, 12]), (at(3), [0, 24]), (at(0), [0, 1])]
    u = linear_ode(space, [0, 0, 0, 0, 1], 24, free).solve()
    assert_close(space.evaluate(u, 0.5), 1 / 16, scale=1)
