"""`solve`: a linear problem in one step, and a nonlinear one by Newton's method."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from ...approximation.refinement import as_tolerance
from ...approximation.resizing import doubled, first_space
from ...checks.errors import check_overflow, warn
from ...contract.space import Space
from ...contract.space1d import Space1D
from ...functions.families import Pair, breaks_of, factors_of
from ...functions.function import Function
from ...numbers import TINY
from ...solvers.damped_newton import Status
from ...solvers.factorization import SINGULAR, MatrixOverflowError
from ...spaces.fourier import Fourier
from ...spaces.tensor.tensor_product import TensorProduct
from ..linear.mesh_search import Solution
from ..problems.terms import DegenerateError
from .box import OnABox
from .derivative_check import derivative_faults
from .evaluation import State
from .expression import Equation, Unknown
from .final_check import first_fault, undetermined_number
from .guesses import as_guess, guessed, meeting_conditions
from .integral_check import refine_integrals
from .line import OnALine
from .nonlinear import Iteration, LinearSolves
from .result import Result
from .statement import Statement, check_arguments
from .tree import Symbol, nodes_of
from .two_point import TwoPoint

# Each round resolves the last one's linearization, so two or three are the rule.
_MAX_REFINEMENT_ROUNDS = 8

# With `tol`, a failure of Newton's method is blamed on the degree at most this number of times.
_MOST_DOUBLINGS = 2

# One round resolves the integrals, unless a step in an integrand moves with the solution.
_MOST_QUADRATURE_ROUNDS = 3

# A solution by `solve_bvp` that only serves as a guess needs few digits.
_GUESS_TOL = 1e-6

Log = Callable[[str], None]


def _linear_solves(statement: Statement, space: Space) -> LinearSolves:
    if isinstance(space, Space1D):
        return OnALine(statement, space)
    assert isinstance(space, TensorProduct)
    return OnABox(statement, space)


def _working_space(space: Space) -> Space:
    """Return the well-conditioned space in which Newton's method runs."""
    factors = list(map(first_space, factors_of(space)))
    # An odd size holds the derivatives of all its modes.
    factors = [f.resized(f.size | 1) if isinstance(f, Fourier) else f for f in factors]
    return TensorProduct(factors) if isinstance(space, TensorProduct) else factors[0]


def _as_values(statement: Statement, solution: Solution) -> dict[Symbol, Any]:
    """Return a `Function` or a number for each unknown, which may serve as a guess."""
    functions = [Function._of(Pair(solution.space, c.copy())) for c in check_overflow(solution.c).T]
    symbols = [*statement.functions, *statement.numbers]
    return dict(zip(symbols, [*functions, *solution.numbers.tolist()], strict=True))


def _converged(statement: Statement, space: Space, guess: dict[Symbol, Any], log: Log) -> State:
    """Return the state that Newton's method reaches in a space.

    If the guess allows no step, a nearby one is tried. A failure raises `RuntimeError` with the
    likeliest cause, and so does a trivial solution that leaves an unknown number undetermined.
    """
    iteration = Iteration(statement, space, _linear_solves(statement, space), log)
    start = guessed(statement, space, guess)
    z = iteration.vector(start.values)
    status, state = iteration.run(z)
    if status != Status.SOLVED and np.array_equal(iteration.vector(state.values), z):
        # No step was taken, so the guess itself is degenerate, as zero is for u u'' = 1.
        cause = iteration.cause
        status, state = iteration.run(meeting_conditions(iteration, z))
        iteration.cause = cause
    if isinstance(iteration.solves, OnALine) and (status == Status.SOLVED or not iteration.cause):
        iteration.solves.check_room(state, status == Status.SOLVED)
    if status == Status.SOLVED:
        if statement.numbers and (symbol := undetermined_number(statement, state, start)):
            raise RuntimeError(
                "Newton's method met a singular Jacobian: it reached a trivial solution, at which "
                f"any value of {statement.unknowns.get(symbol, 'an unknown number')} will do; try "
                "a guess that is nearer the solution that you want, or of a larger amplitude"
            )
        return state
    if fault := next(derivative_faults(statement.items, state, None), None):
        raise RuntimeError(f"Newton's method did not converge; at its last iterate, {fault}")
    if np.iscomplexobj(iteration.vector(state.values)) and (term := _not_analytic(statement)):
        raise RuntimeError(
            f"Newton's method did not converge, and {term} is not analytic in a complex unknown; "
            "write the equations for its real and imaginary parts"
        )
    if iteration.cause:
        raise RuntimeError(
            f"Newton's method found no solution: {iteration.cause}; try another guess"
        )
    raise RuntimeError(_SINGULAR_JACOBIAN if status == Status.SINGULAR else _DIVERGED)


def _not_analytic(statement: Statement) -> str | None:
    """Return a term that takes the conjugate or the modulus of an unknown, if there is one."""
    for item in statement.items:
        for node in nodes_of(item.tree):
            if node.symbols and any(node.operation is f for f in (np.conjugate, np.absolute)):
                return item.quote_node(node)
    return None


_SINGULAR_JACOBIAN = (
    "Newton's method met a singular Jacobian: the conditions may leave a family of solutions, or "
    "none; check them, or try another guess. If a solution can be shifted, add a phase condition "
    "such as u.deriv()(0) == 0"
)
_DIVERGED = (
    "Newton's method did not converge: there may be no solution, or it needs a better guess, such "
    "as the solution of an easier problem, or a higher degree"
)


def _in_one_step(statement: Statement, tol: float | None) -> Solution:
    """Return the solution of a linear statement."""
    try:
        return _linear_solves(statement, statement.space).solution(statement.zero, tol)
    except LinAlgError as error:
        if str(error) != SINGULAR:
            raise
        hint = "if only a constant is free, add a condition such as u.integral() == 0"
        raise LinAlgError(f"{SINGULAR}; {hint}") from None


def _last_step(statement: Statement, space: Space, state: State, tol: float | None) -> Solution:
    """Return one more step, as a linear problem with all its checks."""
    try:
        check_arguments(statement.items, state)
        return _linear_solves(statement, space).solution(state, tol)
    except (LinAlgError, DegenerateError):
        raise RuntimeError(_SINGULAR_JACOBIAN) from None
    except MatrixOverflowError:
        raise RuntimeError(_DIVERGED) from None


def _on_a_mesh(
    statement: Statement, space: Space, guess: dict[Symbol, Any], tol: float, verbose: int
) -> Solution | None:
    """Return the solution by `solve_bvp`, if the problem has its form and it succeeds."""
    reduced = TwoPoint.of(statement)
    return reduced.solution(guessed(statement, space, guess), tol, verbose) if reduced else None


def _marched(statement: Statement, tol: float, verbose: int) -> Solution | None:
    """Return the solution on a mesh, if this is an initial-value problem that can be marched."""
    reduced = TwoPoint.of(statement)
    return reduced.marched(tol, verbose) if reduced else None


def _in_own_space(statement: Statement, guess: dict[Symbol, Any], log: Log) -> Solution:
    """Return the solution in the unknowns' space, by Newton's method in a well-conditioned one.

    With no guess, an initial-value problem is first marched by a time integrator. If Newton's
    method fails, a solution on an adaptive mesh serves as a new guess. If that fails too, the mesh
    solution is interpolated, and its report warns.
    """
    space = _working_space(statement.space)
    solution = None if guess else _marched(statement, _GUESS_TOL, 0)
    if solution:
        log("marching has found a guess")
        guess = _as_values(statement, solution)
    try:
        state = _converged(statement, space, guess, log)
    except RuntimeError:
        # Meshes and continuation may find what the iteration alone does not.
        solution = solution or _on_a_mesh(statement, space, guess, _GUESS_TOL, 0)
        solution = solution or _marched(statement, _GUESS_TOL, 0)
        if not solution:
            raise
        log("continuation on a mesh has found a guess")
        try:
            state = _converged(statement, space, _as_values(statement, solution), log)
        except RuntimeError:
            return _unresolved(statement, solution)
    return _last_step(statement, statement.space, state, None)


def _unresolved(statement: Statement, solution: Solution) -> Solution:
    """Return the interpolant of a solution that the unknowns' space is too coarse to hold."""
    space = statement.space
    c = space.interpolate(lambda x: solution.space.evaluate(solution.c, x))
    message = "the degree does not resolve the solution; use a higher degree, or tol"
    return Solution(space, c, solution.numbers, lambda: warn(message))


def _to_tolerance(
    statement: Statement, guess: dict[Symbol, Any], tol: float, verbose: int, log: Log
) -> Solution:
    """Alternate Newton's method in one space with a last step that is refined to `tol`.

    The space of that step is the next one for Newton's method. Each round goes on from the last,
    so the last solution is returned even if it still changes.
    """
    space = _working_space(statement.space)
    # An earlier result knows where the layers are.
    for value in guess.values():
        if (
            isinstance(value, Function)
            and value.space.size > space.size
            and _is_like(value.space, space)
        ):
            space = _working_space(value.space)
    solution = None if guess else _marched(statement, tol, verbose)
    solution = solution or _on_a_mesh(statement, space, guess, tol, verbose)
    if solution:
        return solution
    failures = 0
    for _ in range(_MAX_REFINEMENT_ROUNDS):
        try:
            state = _converged(statement, space, guess, log)
        except RuntimeError:
            failures += 1
            if failures > _MOST_DOUBLINGS or statement.count > 1:
                # Where the user's guess fails, an initial-value problem needs none.
                if guess and (solution := _marched(statement, tol, verbose)):
                    return solution
                raise
            space = _working_space(doubled(factors_of(space)[0]))
            continue
        solution = _last_step(statement, statement.space, state, tol)
        guess = _as_values(statement, solution)
        space = _working_space(solution.space)
        change = _change(statement, state, solution)
        log(f"{solution.space.size} terms: change {change:.1e}")
        # Newton's error is about the square of the change.
        if change <= max(tol, 0.01 * np.sqrt(tol)):
            return solution
    assert solution
    return solution._replace(
        report=lambda: warn(
            f"tol is not reached: the solution still changes by {change:.0e} of its size"
        )
    )


def _as_state(statement: Statement, solution: Solution) -> State:
    symbols = [*statement.functions, *statement.numbers]
    values = dict(zip(symbols, [*solution.c.T, *solution.numbers], strict=True))
    return State(statement.setting, solution.space, values)


def _checked_solution(
    statement: Statement, guess: dict[Symbol, Any], tol: float | None, verbose: int, log: Log
) -> Solution:
    """Solve, refine the integrals until they hold at the solution, and warn of any fault."""

    def solved(start: dict[Symbol, Any]) -> Solution:
        if statement.is_linear:
            solution = _in_one_step(statement, tol)
            log(f"step 1: the problem is linear, and is solved in {solution.space.size} terms")
            return solution
        if tol is None:
            return _in_own_space(statement, start, log)
        return _to_tolerance(statement, start, tol, verbose, log)

    # Integrals of known data need no solution to be resolved.
    refine_integrals(statement.items, statement.zero, tol)
    solution = solved(guess)
    for _ in range(_MOST_QUADRATURE_ROUNDS):
        if not refine_integrals(statement.items, _as_state(statement, solution), tol):
            break
        log("an integral is not resolved, and its grid is refined")
        solution = solved(_as_values(statement, solution))
    if fault := first_fault(statement.items, _as_state(statement, solution), tol):
        warn(fault)
    solution.report()
    return solution


def _is_like(space: Space, working: Space) -> bool:
    """Tell whether a space has the kind, the domain and all the breakpoints of the working one."""
    return len(factors_of(space)) == len(factors_of(working)) and all(
        a._float_domain == b._float_domain
        and a._holds_values == b._holds_values
        and np.isin(breaks_of(b), breaks_of(a)).all()
        for a, b in zip(factors_of(space), factors_of(working), strict=True)
    )


def _change(statement: Statement, state: State, solution: Solution) -> float:
    """Return how far a solution is from a state, over the size of each function.

    This is the largest ``max |new - old| / max |new|`` of any function, at the solution's points. A
    millionth of the largest size is added to each divisor, for a function that is near zero.
    """
    x = solution.space._points
    c = np.column_stack([state.values[symbol] for symbol in statement.functions])
    if isinstance(solution.space, TensorProduct):
        x = np.ix_(*(factor._points for factor in solution.space.bases))
    new, old = (
        space.evaluate(coefficients, x).reshape(-1, c.shape[1])
        for space, coefficients in (solution[:2], (state.space, c))
    )
    sizes = np.abs(new).max(axis=0)
    return float((np.abs(new - old).max(axis=0) / (sizes + 1e-6 * sizes.max() + TINY)).max())


def solve(
    equations: Equation | Iterable[Equation],
    guess: Mapping[Unknown, Any] | None = None,
    tol: float | None = None,
    verbose: int = 0,
) -> Result:
    """Solve differential, integral and delay equations, as they are written.

    Parameters
    ----------
    equations : list of equations
        In expressions of `Unknown` and `variable`. One that depends on all the variables holds on
        the whole domain, and any other is a condition. These count as in `linear_ode`, with one
        more for each unknown number.
    guess : dict, optional
        For some unknowns a number, a function or an expression of the variables, or an earlier
        result. The others start at zero. A linear problem ignores it, and an initial-value problem
        needs none.
    tol : float, optional
        The largest error, over the largest value. The unknowns' space is then only a start. By
        default the solution lies in that space.
    verbose : {0, 1}
        Whether to print each step.

    Returns
    -------
    dict
        A `Function` or a number for each unknown. ``result[e]`` also gives any expression e with
        those put in: a `Function`, a number, or an expression in the unknowns that are left.

    Raises
    ------
    ValueError
        For a wrong number of conditions, or an argument that leaves the domain.
    numpy.linalg.LinAlgError
        If a linear problem is singular.
    RuntimeError
        If Newton's method finds no solution, or that of an initial-value problem blows up.

    Warns
    -----
    ConditioningWarning
        If the space does not resolve the solution, or `tol` is not reached. Also if a derivative or
        an integral in the equations does not hold at the solution; the message quotes it.

    Notes
    -----
    Where the conditions fix the whole state at one regular end, and there is no delay or integral,
    SciPy's LSODA supplies the guess and the mesh. If the solution blows up, the error says where.

    The result is held to the equations as they were typed. The grid of an integral is refined until
    it resolves the integrand. A derivative can be false at the solution, as that of ``(1 + (u >
    0.5)) * u.deriv()`` is where the step switches.

    Examples
    --------
    >>> u = polydiff.Unknown(polydiff.Chebyshev(24, domain=(0, 1)))
    >>> result = polydiff.solve([u.deriv(2) + np.exp(u) == 0, u(0) == 0, u(1) == 0])
    >>> print(f"{result[u](0.5):.12f}")
    0.140539214400
    """
    if verbose not in (0, 1):
        raise ValueError(f"verbose must be 0 or 1, got {verbose!r}")
    limit = None if tol is None else as_tolerance(tol)
    log = print if verbose else lambda text: None
    with np.errstate(all="ignore"):
        statement = Statement(equations)
        start = as_guess(guess)
        solution = _checked_solution(statement, start, limit, verbose, log)
        values = _as_values(statement, solution)
    return Result((unknown, values[symbol]) for symbol, unknown in statement.unknowns.items())
