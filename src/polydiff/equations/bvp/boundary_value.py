"""Nonlinear systems of boundary value problems, in the terms of SciPy's `solve_bvp`.

The solution is a polynomial on each piece, collocated by a damped Newton's method. A mesh is
refined until an estimate of the error meets the tolerance, with continuation if the guess is poor.
A space is solved in as it is. This file checks the arguments and puts the result together.
"""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ...approximation.mesh import with_points
from ...approximation.refinement import as_tolerance
from ...approximation.resizing import chebyshev_on
from ...bases.basis import Basis
from ...checks.functions import breakpoints_of, is_function
from ...checks.inputs import as_count, as_floats, check_finite
from ...contract.space import Space
from ...functions.function import Function
from ...numbers import EPS, FLOAT, Array
from ...solvers.damped_newton import MONOTONE, Status, newton
from ...spaces.piecewise import Piecewise
from ..schemes.working_space import WorkingSpace, is_in_the_plane
from .adaptation import FEW_STEPS, Adaptation, Guess, Outcome, solve_on
from .continuation import solve_with_continuation
from .defect import Defect
from .grid import CollocationGrid
from .linearization import Iterate
from .problem import Problem
from .reporting import Progress, mesh_fields
from .result import Result
from .solution import DenseOutput

# The default tolerance on a mesh, which is SciPy's.
_MESH_TOL = 1e-3

# The default tolerance in a space. That cannot be refined, so there tol is only a verdict.
_SPACE_TOL = 1e-8

# The estimate holds rounding errors itself, so it cannot confirm less.
_LEAST_TOL = 100 * EPS


def _degree(tol: float, n: int) -> int:
    """Return the degree of a mesh's pieces, each of which costs (n degree)³."""
    if n > 20:
        return 6
    return 8 if tol >= 1e-5 else 12


def _as_bound(tol: Any, name: str) -> float:
    """Return a tolerance, which as in SciPy may be zero or infinite."""
    is_edge = isinstance(tol, Real) and float(tol) in (0, np.inf)
    return float(tol) if is_edge else as_tolerance(tol, name)


def _as_mesh(x: Any) -> Array:
    if x is None or isinstance(x, Space):
        raise TypeError(
            f"x must be a mesh, a polydiff.Basis or a Piecewise, got {type(x).__name__}"
        )
    mesh = check_finite(as_floats(x, "x"), "x").copy()
    if mesh.ndim != 1 or len(mesh) < 2 or mesh.dtype.kind == "c" or (mesh[1:] <= mesh[:-1]).any():
        raise ValueError("x must be a strictly increasing vector of two or more real numbers")
    return mesh


def _as_pieces(space: Basis | Piecewise) -> tuple[WorkingSpace, Array]:
    """Return the Chebyshev series that stand for the user's space, and their breakpoints."""
    space._check_numeric()
    work = WorkingSpace(space)
    if any(piece.degree == 0 or is_in_the_plane(piece) for piece in work.given):
        raise ValueError(
            "basis must have a degree of at least 1, and no nodes off the line of its domain"
        )
    return work, FLOAT.array([work.pieces[0].domain[0], *(b.domain[1] for b in work.pieces)])


def _as_function(y: Any, points: Array, start: Any, end: Any) -> Callable[[Array], Array]:
    """Return the guess. Values are joined by straight lines, which cannot swing.

    The result maps m points to an array (n, m). Values `y` have a column for each of `points`.
    Points that are complex or unsorted are ordered by their projection on the line from `start` to
    `end`.
    """

    def called(x: Array) -> Array:
        result = [row(x.copy()) for row in y] if isinstance(y, list | tuple) else y(x.copy())
        values = check_finite(as_floats(result, "the result of y"), "the result of y")
        # A `Function` has its batch axis last.
        values = np.atleast_2d(values.T) if isinstance(y, Function) else values
        if values.ndim != 2 or values.shape[1] != len(x) or not len(values):
            raise ValueError(
                f"y must return shape (n, {len(x)}) for {len(x)} points, got {values.shape}"
            )
        return values

    if is_function(y):
        return called
    samples = check_finite(as_floats(y, "y"), "y")
    if samples.ndim != 2 or samples.shape[1] != len(points) or not len(samples):
        raise ValueError(f"y must have shape (n, {len(points)}), got {samples.shape}")
    abscissas = points
    direction = 1.0
    if points.dtype.kind == "c" or (points[1:] <= points[:-1]).any():
        direction = np.conj(end - start) / abs(end - start)
        abscissas, firsts = np.unique((points * direction).real, return_index=True)
        samples = samples[:, firsts]
    return lambda x: np.array([np.interp((x * direction).real, abscissas, row) for row in samples])


def _as_problem(
    functions: dict[str, Any], S: Any, guess: Guess, breaks: Array
) -> tuple[Problem, int]:
    """Return the problem and the number of its components."""
    for name, function in functions.items():
        if not (callable(function) or (function is None and name.endswith("_jac"))):
            raise TypeError(f"{name} must be a function, got {function!r}")
    if guess.p.ndim != 1:
        raise ValueError(f"p must be a vector, got shape {guess.p.shape}")
    n = len(guess.y(breaks[0] + (breaks[1] - breaks[0]) * np.array([0.25, 0.5, 0.75])))
    singular = None if S is None else check_finite(as_floats(S, "S"), "S")
    if singular is not None and singular.shape != (n, n):
        raise ValueError(f"S must have shape ({n}, {n}), got {singular.shape}")
    return Problem(functions, singular, breaks[0]), n


def _best_iterate(outcome: Outcome, has_mesh: bool) -> tuple[Iterate, Defect | None]:
    """Return the most accurate solution at hand, and its defect if that is known."""
    estimate = outcome.estimate
    if estimate and estimate.error < 1 and (estimate.defect or has_mesh):
        # The check's solution is the better one, and costs nothing more.
        return Iterate(estimate.jacobian.equations, estimate.z), estimate.defect
    return Iterate(outcome.equations, outcome.z), None


def _polished(at: Iterate) -> Iterate:
    """Return an iterate after Newton steps to rounding level, or as it is if those fail."""
    run = newton(at, EPS, FEW_STEPS, [MONOTONE])[0]
    return Iterate(at.equations, run.z) if run.status == Status.SOLVED else at


def _meets_conditions(at: Iterate, outcome: Outcome, tol: float, bc_tol: float | None) -> bool:
    """Tell whether |g| is within bc_tol, or without one, within tol of the size of its terms.

    The size of the terms is ``|dg| |(ya, yb, p)|``, or 1 if that is more.
    """
    if bc_tol is not None:
        return bool(np.abs(at.g).max() <= bc_tol)
    # By default, a condition on large values is relative to them, and is excused their rounding.
    assert outcome.estimate
    dg = np.abs(outcome.estimate.jacobian.dg)
    terms = dg @ np.abs(np.concatenate([at.ya, at.yb, at.p]))
    rounding = 10 * _LEAST_TOL * dg @ np.concatenate([at.sizes[: len(at.ya)], at.sizes])
    bounds = tol * np.maximum(terms, 1) + rounding
    return bool((np.abs(at.g) <= bounds).all())


def _is_far(sol: DenseOutput, guess: Guess, breaks: Array) -> bool:
    """Tell whether a component differs from its guess by over half the norm of the guess."""
    x = np.linspace(breaks[0], breaks[-1], 102)[1:-1]
    start = guess.y(x)
    sizes = np.linalg.norm(start, axis=1)
    distances = np.linalg.norm(sol(x) - start, axis=1)
    # Zeros beside other values mean that the user had no guess for that component.
    return bool((distances > sizes / 2)[(sizes > 0) | ~sizes.any()].any())


def solve_bvp(
    fun: Callable[..., Any],
    bc: Callable[..., Any],
    x: ArrayLike | Basis | Piecewise | None = None,
    y: Any = None,
    p: ArrayLike | None = None,
    S: ArrayLike | None = None,
    fun_jac: Callable[..., Any] | None = None,
    bc_jac: Callable[..., Any] | None = None,
    tol: float | None = None,
    max_nodes: int = 5000,
    verbose: int = 0,
    bc_tol: float | None = None,
    *,
    basis: Basis | Piecewise | None = None,
) -> Result:
    """Solve ``y' = fun(x, y, p) + S y / (x - a)`` with ``bc(y(a), y(b), p) = 0``.

    This takes the arguments of `scipy.integrate.solve_bvp`, and also a space in place of the mesh.

    Parameters
    ----------
    fun, bc, p, S, fun_jac, bc_jac
        As in SciPy. `fun` is never called at an end, nor on a breakpoint.
    x : array_like, Basis or Piecewise
        A mesh from a to b, which is refined as needed. Or a space on (a, b), which keeps its pieces
        and degrees. Pieces are joined continuously.
    y : array_like or function
        The guess: a function of x, one for each component, or values with a row for each
        component and a column for each node of the mesh, or each of the space's `points`.
    tol : float, optional
        The largest error of a component or a parameter, over its own largest size, that counts as
        solved. The default is 1e-3 on a mesh. In a space it is 1e-8, and the steps go on to
        rounding level whatever it is.
    max_nodes : int
        The most breakpoints that refinement may reach.
    verbose : {0, 1, 2}
        Print nothing, a final report, or also a line for each mesh.
    bc_tol : float, optional
        The largest modulus of `bc` that counts as solved. The default is `tol`, times the size of
        a condition's terms where that is above one.
    basis : Basis or Piecewise, optional
        Another name for `x`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With SciPy's `sol`, `p`, `x`, `y`, `yp`, `rms_residuals`, `niter`, `status`, `message` and
        `success`, and the coefficients `c` in `space`, of shape ``(space.size, n)``. The status is
        0 for solved, 1 for too few nodes or too low a degree, 2 for a singular Jacobian and 3 for
        no convergence.

    Notes
    -----
    Status 1 also comes where rounding rules out `tol`: try more nodes, a higher degree or a larger
    `tol`, with `sol` as the guess. After status 2, try other conditions or another guess. Status 3
    also means that `bc_tol` is not met: try a better guess, such as the solution of an easier
    problem. A problem that is singular to rounding, such as a resonance or a shock that may lie
    anywhere, can end with any of the three. Give it a condition that fixes what is free.

    Where Newton's method stalls near the guess, it is tried with less damping, then on graded
    meshes, and last by continuation from a less stiff equation, which may drop nodes of the mesh.
    If that ends at a solution far from the guess, `message` says so. A small problem with no
    solution fails in about a second.

    Besides the parameters above, these differ from SciPy:

    - SciPy's `tol` bounds the residual divided by ``1 + |f|``. That is still reported as
      `rms_residuals`, and may exceed `tol` in a stiff problem.
    - A component that is zero up to rounding is held to that rounding. A `tol` below 2e-14 is
      raised to that, with no warning.
    - A problem with a whole family of solutions fails, where SciPy may return one of them.
    - The pieces of a mesh have a degree of 4 to 16, so there are far fewer nodes. As `fun` is never
      called on one, a node is the best place for a jump.
    - `sol` is not a `PPoly`, but has its `x`, `derivative`, `antiderivative` and `integrate`. It
      meets the conditions and is continuous to rounding. Its slope `yp` is continuous to the
      accuracy of the solution.
    - The conditions must imply ``S y(a) = 0``, which is not imposed beside them.
    - `p`, `S` and complex problems work in a space too. A real guess serves for a complex problem.
    - `niter` counts the meshes, or in a space the Newton steps.

    Examples
    --------
    >>> bratu = lambda x, y: [y[1], -np.exp(y[0])]
    >>> ends = lambda ya, yb: [ya[0], yb[0]]
    >>> result = polydiff.solve_bvp(bratu, ends, np.linspace(0, 1, 5), np.zeros((2, 5)), tol=1e-10)
    >>> print(f"{result.sol(0.5)[0]:.10f}")
    0.1405392144
    """
    if x is not None and basis is not None:
        raise TypeError("give x or basis, not both")
    if y is None:
        raise TypeError("solve_bvp needs the guess y")
    where = x if basis is None else basis
    work = None
    if isinstance(where, Basis | Piecewise):
        work, breaks = _as_pieces(where)
        points = where._points
    else:
        breaks = points = _as_mesh(where)
    default = _SPACE_TOL if work else _MESH_TOL
    tol = default if tol is None else max(_as_bound(tol, "tol"), _LEAST_TOL)
    bc_tol = None if bc_tol is None else _as_bound(bc_tol, "bc_tol")
    # Programs for SciPy often write 1e5.
    is_float = isinstance(max_nodes, float) and max_nodes >= 0
    max_nodes = int(min(max_nodes, 2**62)) if is_float else as_count(max_nodes, "max_nodes")
    progress = Progress(verbose)
    parameters = np.zeros(0) if p is None else check_finite(as_floats(p, "p"), "p")
    with np.errstate(all="ignore"):
        guess = Guess(_as_function(y, points, breaks[0], breaks[-1]), parameters)
        functions = {"fun": fun, "bc": bc, "fun_jac": fun_jac, "bc_jac": bc_jac}
        problem, n = _as_problem(functions, S, guess, breaks)
        if work:
            grid = CollocationGrid(breaks, np.diff(work.starts) - 1)
            # Twice the degree, with an offset so that a low degree gains enough terms too.
            outcome = solve_on(problem, grid, guess, tol, EPS, 2 * grid.degrees + 9)
            progress(outcome)
        else:
            goal = Adaptation(problem, tol, _degree(tol, n), max_nodes, progress)
            guess_breaks = map(breakpoints_of, y if isinstance(y, list | tuple) else [y])
            breaks = with_points(breaks, np.concatenate([[], *guess_breaks]))
            outcome = solve_with_continuation(goal, breaks, guess)
        at, defect = _best_iterate(outcome, has_mesh=not work)
        is_unmet = False
        if outcome.status == Status.SOLVED and not _meets_conditions(at, outcome, tol, bc_tol):
            # Newton's method stopped at tol, of which the conditions' own units know nothing.
            at = _polished(at)
            is_unmet = not _meets_conditions(at, outcome, tol, bc_tol)
        status = Status.DIVERGED if is_unmet else outcome.status
        grid = at.equations.grid
        parameters = at.p
        c = grid.coefficients(at.u)
        fields = mesh_fields(at, defect)
        if work:
            sol = DenseOutput(work.space, c, breaks)
            # A failure is reported through the status alone.
            c = work.converted(c) if status == Status.SOLVED else work.conversion().apply(c)
            assert isinstance(where, Basis | Piecewise)
            fields |= {"x": where.points, "y": sol(where.points), "yp": sol(where.points, 1)}
        else:
            where = chebyshev_on(grid.breaks, grid.degrees)
            sol = DenseOutput(where, c, grid.breaks.copy())
        is_far = status == Status.SOLVED and progress.has_failed and _is_far(sol, guess, breaks)
    from scipy.optimize import OptimizeResult  # Slow to import, and needed nowhere else.

    filled = cast("type[Result]", OptimizeResult)
    return filled(
        sol=sol,
        p=parameters if len(parameters) else None,
        **fields,
        c=c,
        space=where,
        niter=progress.steps if work else progress.meshes,
        status=int(status),
        message=progress.finish(outcome, at.g, is_unmet, is_far, not work),
        success=status == Status.SOLVED,
    )
