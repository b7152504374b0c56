"""Solving a nonlinear problem on given pieces, and refining them until it is resolved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...approximation.mesh import divided
from ...approximation.refinement import Attempt, refine
from ...approximation.resizing import chebyshev_on
from ...numbers import EPS, Array
from ...solvers.damped_newton import DAMPINGS, MONOTONE, Damping, Status, newton
from . import meshes
from .grid import CollocationGrid
from .linearization import Collocation, Iterate, Jacobian
from .problem import Problem
from .solution import DenseOutput
from .verification import Estimate, estimate

# The check on a mesh adds this number of points to each piece. It keeps the degree even, at
# which no real rate makes a piece's equations singular.
_MORE_POINTS = 4

# Below this degree a piece costs no less.
_LEAST_DEGREE = 4

# Convergence is quadratic near a solution, so more steps mean a poor guess.
_MOST_NEWTON_STEPS = 60

#: This number of Newton steps is enough from a solution of a nearby problem.
FEW_STEPS = 12

# Newton's method aims at this share of tol, so that its own error does not show in the defect.
_NEWTON_SHARE_OF_TOL = 1e-4

# Rounding errors vary with the mesh, so a few more are tried where only those are left.
_MOST_STALLS = 2

# This number of meshes closes in on a jump to the last bit.
_MOST_MESHES = 80

# The guess is at fault once Newton's method has failed on this number of meshes.
_MOST_FAILED_MESHES = 3

# The calls in a Newton step take about as long as its arithmetic on this number of unknowns.
_STEP_OVERHEAD = 3000


@dataclass
class Guess:
    """Where Newton's method starts."""

    y: Callable[[Array], Array]
    p: Array


@dataclass
class Outcome:
    """The last iterate z of some equations, and its error if Newton's method converged.

    It `is_monotone` if every step from the guess made progress.
    """

    status: Status
    equations: Collocation
    z: Array
    steps: int
    is_monotone: bool
    estimate: Estimate | None = None

    @property
    def step_work(self) -> int:
        """About the time of one Newton step, in that for one unknown."""
        return len(self.z) + _STEP_OVERHEAD

    @property
    def error(self) -> float:
        """The estimate, or infinity."""
        return self.estimate.error if self.estimate else np.inf

    def as_guess(self) -> Guess:
        """Return this solution, for other pieces."""
        grid = self.equations.grid
        u, p = self.equations.split(self.z)
        space = chebyshev_on(grid.breaks, grid.degrees)
        return Guess(DenseOutput(space, grid.coefficients(u), grid.breaks), p)


def solve_on(
    problem: Problem,
    grid: CollocationGrid,
    guess: Guess,
    tol: float,
    aim: float,
    finer: Array,
    most_steps: int = _MOST_NEWTON_STEPS,
    dampings: Sequence[Damping] = DAMPINGS,
) -> Outcome:
    """Solve the collocation equations to `aim`, and check the result at the `finer` degrees.

    `aim` is the tolerance of Newton's method, and `finer` has a degree for each piece. The status
    is SOLVED only if the estimated error is also within `tol`. If all runs fail, the first is
    returned.
    """
    u = grid.sampled(guess.y)
    equations = Collocation(problem, grid, len(u))
    start = Iterate(equations, np.append(u, guess.p))
    if start.residual.dtype != start.z.dtype:
        start = Iterate(equations, start.z.astype(start.residual.dtype))
    runs = newton(start, aim, most_steps, dampings)
    run = runs[-1] if runs[-1].status == Status.SOLVED else runs[0]
    steps = sum(r.steps for r in runs)
    outcome = Outcome(run.status, equations, run.z, steps, len(runs) == 1 and not run.forced)
    if outcome.status == Status.SOLVED:
        assert isinstance(run.jacobian, Jacobian)
        outcome.estimate = estimate(run.jacobian, run.z, finer, tol)
        outcome.status = Status.SOLVED if outcome.error <= tol else Status.UNRESOLVED
    return outcome


@dataclass
class Adaptation:
    """The goal and the limits of a search for a mesh. Each outcome is told to `report`.

    If the guess `is_close`, Newton's method gets few steps and one chance.
    """

    problem: Problem
    tol: float
    degree: int
    max_nodes: int
    report: Callable[[Outcome], None]
    is_close: bool = False

    def run(self, breaks: Array, guess: Guess) -> Outcome:
        """Return the best outcome. If Newton's method failed last, that is its status."""
        history: list[Outcome] = []

        def attempt(start: tuple[Array, Guess]) -> Attempt[tuple[Array, Guess], Outcome]:
            last = self._solve(*start, history)
            history.append(last)
            self.report(last)
            mesh = self._next_mesh(history)
            if mesh is None:
                return Attempt(last, last.error)
            # A rough solution may be a spurious one, and is a worse start than the guess.
            following = last.as_guess() if last.error < 10 * meshes.ROUGH else guess
            return Attempt(last, last.error, (mesh, following))

        best = refine((breaks, guess), attempt, most_rounds=_MOST_MESHES).result
        return best if best.error < meshes.ROUGH else replace(best, status=history[-1].status)

    def _solve(self, breaks: Array, guess: Guess, history: list[Outcome]) -> Outcome:
        """Solve on the mesh `breaks`, with a degree and a number of steps that suit the history.

        With N breakpoints the error of a smooth solution is about N^-(degree + 1), which gives the
        first degree.
        """
        degree = self.degree
        steps = _MOST_NEWTON_STEPS
        aim = min(self.tol, meshes.ROUGH) * _NEWTON_SHARE_OF_TOL
        if self.is_close:
            steps = FEW_STEPS
        elif not any(outcome.estimate for outcome in history):
            # Until a solution shows otherwise, take the even degree that a smooth one needs.
            order = np.log(aim) / -np.log(len(breaks))
            degree = int(np.clip(2 * np.ceil((order - 1) / 2), _LEAST_DEGREE, degree))
        grid = CollocationGrid(breaks, np.full(len(breaks) - 1, degree))
        if history:
            # A run on a large mesh may take about as long as one on the first.
            work = history[0].equations.n * len(grid.x) + _STEP_OVERHEAD
            steps = max(FEW_STEPS, steps * history[0].step_work // work)
        dampings = [MONOTONE] if history or self.is_close else DAMPINGS
        finer = grid.degrees + _MORE_POINTS
        return solve_on(self.problem, grid, guess, self.tol, max(aim, EPS), finer, steps, dampings)

    def _next_mesh(self, history: list[Outcome]) -> Array | None:
        """Return the breakpoints of the next attempt, if there is one."""
        last = history[-1]
        grid = last.equations.grid
        if last.status == Status.SOLVED:
            return None
        if last.estimate and grid.degrees[0] < self.degree:
            return grid.breaks
        mesh = self._refined(history)
        return mesh if len(grid.breaks) < len(mesh) <= self.max_nodes else None

    def _refined(self, history: list[Outcome]) -> Array:
        """Return a finer mesh, or the last one if none would help.

        After a failure of Newton's method, all pieces are halved and the ends graded down to 1e-4
        of the interval. Otherwise the worst pieces are divided, and an end whose piece misses tol
        is graded down to the thinnest layer that ∂f/∂y admits there.
        """
        last = history[-1]
        breaks = last.equations.grid.breaks
        errors = last.estimate
        if errors is None:
            if (
                self.is_close
                or sum(not outcome.estimate for outcome in history) >= _MOST_FAILED_MESHES
            ):
                return breaks
            # Layers hide at the ends.
            mesh = divided(breaks, np.full(len(breaks) - 1, 2))
            return meshes.graded_at_ends(mesh, np.full(2, (breaks[-1] - breaks[0]) / 1e4))
        estimates = [outcome.estimate for outcome in history if outcome.estimate]
        if sum(past.is_rounding(self.tol) for past in estimates) > _MOST_STALLS:
            return breaks
        mesh = meshes.refined(breaks, errors.local, errors.error, self.tol, self.degree)
        # An end piece that is within tol has no layer, whatever its equation admits.
        is_rough = errors.local[:, [0, -1]].max(axis=0) > self.tol
        widths = meshes.layer_widths(errors.jacobian.df[:, : last.equations.n, [0, -1]])
        mesh = meshes.graded_at_ends(mesh, np.where(is_rough, widths, np.inf))
        if len(mesh) > self.max_nodes > len(breaks):
            # Spend what is left on the worst pieces.
            ranks = np.argsort(np.argsort(-errors.local.max(axis=0)))
            return divided(breaks, np.where(ranks < self.max_nodes - len(breaks), 2, 1))
        return mesh
