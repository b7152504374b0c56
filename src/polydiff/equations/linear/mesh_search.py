"""The solution of a linear problem to a tolerance.

Pieces of one degree are halved where their last coefficients are large, and a solution of twice
the degree confirms the result. A space that has no pieces doubles its size instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from ...algorithms.chopping import needed_terms
from ...algorithms.sampling import ChebyshevGrid
from ...approximation.mesh import GRADING, at_ends, divided, graded, least_width
from ...approximation.refinement import Attempt, History, refine
from ...approximation.resizing import chebyshev_on, doubled, first_space, sized
from ...approximation.series import FEWEST_SAMPLES, MOST_SAMPLES, Goal, Samples, resolved
from ...bases.chebyshev import Chebyshev
from ...checks.errors import warn
from ...contract.space1d import Space1D
from ...numbers import EPS, Array
from ...solvers.factorization import SINGULAR
from ...spaces.fourier import Fourier
from ..problems.counted_problem import CountedProblem
from ..schemes.chebyshev_method import ChebyshevMethod
from ..schemes.choice import discretize
from .assessment import ROUNDING, Assessment, assess, error_of_last
from .end_conditions import false_layer
from .layers import given_breaks, into_layers, may_hide_waves, smoothed
from .linear_solver import LinearSolver

#: The degree of a piece. A lower one needs more unknowns, and a higher one a wider band.
DEGREE = 32

# The most unknowns, which take a few seconds.
_MOST_UNKNOWNS = 2**17

# The most unknowns that make a dense matrix.
_MOST_DENSE = 1500

# A problem that is singular on this number of meshes in a row is singular.
_MOST_SINGULAR_MESHES = 4

#: A series whose last terms are above this share does not resolve its function at all.
FAR_OFF = 1e-3

# After this number of rounds with tails above FAR_OFF, each piece that may hide waves is halved.
_ROUNDS_BEFORE_HIDDEN_WAVES = 6

# A tail below this share of the worst may be only the echo of that one.
_POLLUTION = 1e-6

# The matrix of a kernel costs the cube of its size, and takes seconds at twice this one.
_MOST_NONLOCAL = 800

# Data that no series resolves are given up once this number of pieces is too long for them.
_MOST_ROUGH_PIECES = 128

# An error on a piece below this share of the domain comes from a singular point, not from waves.
_POINT_SHARE = 1e-5

# A singular point is given up if the solution is still far off there with this number of pieces.
_MOST_FOR_A_POINT = 256

# These degrees are tried where that of a piece magnifies rounding beyond the tolerance.
_LOW_DEGREES = (4, 8, 12, 16, 20, 24, 28)


class Solution(NamedTuple):
    """Coefficients with a column for each component, and the call that gives any warning."""

    space: Any
    c: Array
    numbers: Array
    report: Callable[[], None]


class _Result(NamedTuple):
    solver: LinearSolver
    assessment: Assessment
    #: A warning that takes the place of the assessment's.
    fault: str = ""

    def as_attempt(self, finer: Array | None = None) -> Attempt[Array, _Result | None]:
        return Attempt(self, self.assessment.error, finer)


def _confirmed(solver: LinearSolver) -> _Result:
    """Return the finer solution, with the assessment of this one."""
    assessment, finer = assess(solver, always_compare=True)
    assessment.check_consistent()
    return _Result(finer, assessment._replace(rounding=max(assessment.rounding, finer.rounding)))


def split(breaks: Array, flagged: Array) -> Array:
    """Halve the flagged pieces. One of few at an end is also graded, since that may be singular."""
    halved = divided(breaks, np.where(flagged, 2, 1))
    levels = flagged[[0, -1]] & (flagged.mean() < 1 / 4)
    return graded(halved, at_ends(halved, levels), 2 * GRADING)


def flagged_pieces(tails: Array, goal: float) -> Array:
    """Tell which pieces have tails above the goal, but for those that the worst may pollute."""
    return tails > max(goal, tails.max() * _POLLUTION)


def scheme_on(problem: CountedProblem, breaks: Array, degree: int = DEGREE) -> ChebyshevMethod:
    """Return the discretization on pieces of one degree."""
    scheme = discretize(problem, chebyshev_on(breaks, np.full(len(breaks), degree)))
    assert isinstance(scheme, ChebyshevMethod)
    return scheme


def tails_of_terms(scheme: ChebyshevMethod, breaks: Array) -> Array:
    """Return how much the truncation of the terms on each piece changes a solution.

    That is about their own tail, times the piece's share of the domain.
    """
    return np.asarray(scheme.truncations() * np.diff(breaks) / np.ptp(breaks))


def _solver_on(problem: CountedProblem, breaks: Array, degree: int = DEGREE) -> LinearSolver:
    return LinearSolver(scheme_on(problem, breaks, degree))


def _with_least_noise(problem: CountedProblem, breaks: Array, solver: LinearSolver) -> _Result:
    """Return the best solution of this degree or a lower one, on the same pieces.

    An integral equation of the first kind differentiates its data, so each term adds rounding.

    A lower degree is a candidate if it agrees with `solver` to ten times the rounding of that.
    Its error is taken as twice its distance from the next degree in `_LOW_DEGREES`.
    """
    results = [_Result(solver, assess(solver, always_compare=True)[0])]
    degrees = [degree for degree in _LOW_DEGREES if degree > max(problem.orders.highest)]
    for lower, higher in pairwise(_solver_on(problem, breaks, degree) for degree in degrees):
        # Two low degrees might both miss a feature.
        if lower.distance(solver) <= 10 * solver.rounding:
            errors = np.array([2 * lower.distance(higher)])
            assessment = results[0].assessment._replace(errors=errors, rounding=lower.rounding)
            results.append(_Result(lower, assessment))
    return min(results, key=lambda result: result.assessment.error)


def _grading_error(problem: CountedProblem, solver: LinearSolver, fixed: Array) -> float:
    """Return the error from where the pieces end before a singularity of the data.

    A higher degree on the same pieces hardly shows it. Meshes with fewer levels do.

    The pieces at a singularity are the short ones on which the terms are far from resolved. The
    problem is solved again with 2 and with 4 levels of grading removed, keeping the breakpoints
    in `fixed` and the centres of grading. The two differences of the three solutions, at the
    midpoints of the pieces, are extrapolated as a geometric series.
    """
    scheme = solver.scheme
    assert isinstance(scheme, ChebyshevMethod)
    breaks = np.append(scheme.series.ends[0], fixed[-1])
    widths = np.diff(breaks)
    is_last = (scheme.truncations() > FAR_OFF) & (widths < FAR_OFF * np.ptp(breaks))
    # On the shortest pieces that the floats allow, any function looks like their rounding.
    is_last |= widths * GRADING < least_width(breaks[1:], np.ptp(breaks))
    if not is_last.any():
        return 0.0
    spans = np.append(widths, np.inf) + np.append(np.inf, widths)
    is_centre = (spans < np.roll(spans, 1)) & (spans < np.roll(spans, -1))
    x = breaks[:-1] + widths / 2
    values = [scheme.at(solver.unknowns, x)]
    # The samples of a piece up to this width reach the last float before its ends.
    width = np.maximum(widths, 1e5 * least_width(breaks[1:], np.ptp(breaks)))[is_last].max()
    for levels in (2, 4):
        is_kept = is_centre | np.isin(breaks, fixed) | (spans > width / GRADING**levels)
        coarser = _solver_on(problem, breaks[is_kept])
        values.append(coarser.scheme.at(coarser.unknowns, x))
    second, first = (np.abs(np.diff(values, axis=0)) / solver.scales.T).max(axis=(1, 2))
    return error_of_last(first, second)


def _finer_mesh(
    problem: CountedProblem, breaks: Array, tails: Array, data_tails: Array, target: float
) -> Array | None:
    """Split the pieces whose tails are above the target, unless a limit forbids it.

    `tails` has the relative error of each piece, and `data_tails` the part due to the terms. The
    result is the new breakpoints, or None if nothing is split or a limit is reached.
    """
    if problem.has_rough_data and (data_tails > target).sum() > _MOST_ROUGH_PIECES:
        return None
    is_at_a_point = np.diff(breaks)[tails.argmax()] < _POINT_SHARE * np.ptp(breaks)
    if is_at_a_point and tails.max() > FAR_OFF and len(breaks) > _MOST_FOR_A_POINT:
        return None
    finer = split(breaks, flagged_pieces(tails, target))
    most_unknowns = _MOST_NONLOCAL if problem.nonlocal_terms else _MOST_UNKNOWNS
    return finer if len(breaks) < len(finer) <= most_unknowns / DEGREE / problem.n else None


def _in_pieces(
    problem: CountedProblem, fixed: Array, start: Array, tol: float
) -> Attempt[Any, _Result | None]:
    """Split the pieces of `start` until their tails are small, and a higher degree agrees.

    The tails are those of the solution and of the terms. Their target starts well below tol, and is
    lowered if the higher degree disagrees. `fixed` has the breakpoints that the problem came with.
    """
    failures = 0
    far_off_rounds = 0
    target = max(tol / 100, 4 * EPS)

    def attempt(breaks: Array) -> Attempt[Array, _Result | None]:
        nonlocal failures
        try:
            outcome = judged(breaks)
        except LinAlgError:
            # Too coarse a mesh can make a sound problem singular.
            failures += 1
            if failures == _MOST_SINGULAR_MESHES:
                raise
            return Attempt(None, math.inf, split(breaks, np.ones(len(breaks) - 1, bool)))
        failures = 0
        return outcome

    def judged(breaks: Array) -> Attempt[Array, _Result | None]:
        """Solve on one mesh, and return the result with the next mesh, if one is needed.

        The costly check at a higher degree is made only when no piece is left to split.
        """
        nonlocal far_off_rounds, target
        scheme = scheme_on(problem, breaks)
        solver = LinearSolver(scheme)
        tails = scheme.series.tails(solver.unknowns.reshape(-1, scheme.n)) / solver.scales.T
        data_tails = tails_of_terms(scheme, breaks)
        tails = np.maximum(tails.max(axis=1), data_tails)
        worst = tails.max()
        if problem.nonlocal_terms and max(worst, target, 1e3 * EPS) < solver.rounding < FAR_OFF:
            return _with_least_noise(problem, breaks, solver).as_attempt()

        if worst > FAR_OFF:
            far_off_rounds += 1
            if far_off_rounds > _ROUNDS_BEFORE_HIDDEN_WAVES:
                # Waves that are not resolved are damped, and so hide from the pieces beyond.
                tails[may_hide_waves(problem, breaks)] = worst

        finer = _finer_mesh(problem, breaks, tails, data_tails, target)
        if finer is not None:
            unconfirmed = Assessment(np.array([1 + worst]), solver.rounding)
            return _Result(solver, unconfirmed).as_attempt(finer)
        confirmed = _confirmed(solver)
        assessment = confirmed.assessment
        if not assessment.meets(max(tol, 1e3 * EPS)) and target > EPS**1.5:
            target = min(target, worst) / 100
            finer = _finer_mesh(problem, breaks, tails, data_tails, target)
        errors = np.maximum(assessment.errors, _grading_error(problem, solver, fixed))
        return _Result(confirmed.solver, assessment._replace(errors=errors)).as_attempt(finer)

    return refine(into_layers(problem, start), attempt)


def _on_a_mesh(problem: CountedProblem, fixed: Array, tol: float) -> _Result | None:
    """Return the best solution on pieces that keep the breakpoints `fixed`, if there is one.

    The search starts from a mesh on which the terms are smooth. If it misses `tol`, it is
    repeated from a mesh that is graded as deeply as floats allow. An impossible condition at a
    singular end stops it at once, with a warning of its own.
    """
    problem, start = smoothed(problem, fixed, tol)
    layer = false_layer(problem, start, partial(_solver_on, problem))
    if layer:
        return _Result(layer.solver, Assessment(np.ones(1), layer.solver.rounding), layer.message)
    best = _in_pieces(problem, fixed, start, tol)
    if problem.has_rough_data:
        return best.result
    # A singularity may be stronger than the grading for tol allows for.
    if tol and best.error > tol:
        deepest = smoothed(problem, fixed)[1]
        if len(deepest) > len(start):
            deeper = _in_pieces(problem, fixed, deepest, tol)
            best = min(best, deeper, key=lambda attempt: attempt.error)
    return best.result


def next_space(space: Space1D, n: int) -> Space1D | None:
    """Return a space of about twice the size for n components, unless that is beyond the limit."""
    most = _MOST_UNKNOWNS if isinstance(space, Fourier | Chebyshev) else _MOST_DENSE
    return doubled(space) if 2 * space.size * n <= most else None


def _has_stalled(history: History) -> bool:
    """Tell whether the error is small enough to be rounding, and a doubling has gained little."""
    return ROUNDING > history[-1].error > history[-2].error / 4


def _by_doubling(problem: CountedProblem, tol: float) -> _Result:
    """Return the solution in the first of a sequence of doubled spaces that meets tol / 2.

    Each is checked against a finer one. The search also ends at the limit of size, or if the
    error stalls near rounding.
    """

    def attempt(space: Space1D) -> Attempt[Space1D, _Result]:
        result = _confirmed(LinearSolver(discretize(problem, space)))
        # A mode that the data alias may be all of the solution, however small it is in them.
        error = 1.0 if result.assessment.misfit else result.assessment.error
        is_resolved = error < 1 and result.assessment.meets(tol / 2)
        is_too_large = problem.nonlocal_terms and 2 * space.size * problem.n > _MOST_NONLOCAL
        finer = None if is_resolved or is_too_large else next_space(space, problem.n)
        return Attempt(result, error, finer)

    return refine(first_space(problem.space), attempt, _has_stalled).result


def _shortened(result: _Result, fixed: Array | None, tol: float) -> tuple[Any, Array]:
    """Return the solution in about the least space that holds it.

    The series of each piece is chopped at tol / 2. If the problem came with no inner breakpoints,
    one series replaces the pieces where it is accurate and no longer than they are together.

    `fixed` has the breakpoints that the problem came with, both ends included, or is None if no
    mesh was searched for. The result is the space and the coefficients in it.
    """
    scheme = result.solver.scheme
    u = result.solver.unknowns
    columns = u.reshape(-1, scheme.n)
    goal = Goal(lambda x: scheme.at(u, x), tol / 2, result.solver.scales[:, 0])
    if not isinstance(scheme, ChebyshevMethod):
        if isinstance(scheme.space, Fourier):
            return sized(goal, scheme.space)[:2]
        return scheme.space, scheme.converted(u)
    parts = [
        part[: needed_terms((np.abs(part) / goal.scale).max(axis=1), max(tol / 2, EPS))]
        for part in scheme.series.split(columns)
    ]
    if fixed is None:
        return scheme.series.pieces[0].resized(len(parts[0]) - 1), parts[0]
    breaks = np.append(scheme.series.ends[0], fixed[-1])
    size = sum(map(len, parts))
    if len(fixed) == 2 < len(breaks) and 2 * size <= MOST_SAMPLES:
        x, _, values = scheme.series.sampled(columns)
        grid = ChebyshevGrid(*fixed.tolist())
        count = max(FEWEST_SAMPLES, 2 * size)
        single = resolved(goal, grid, count, Samples(x, values), count + 2)
        allowed = max(tol / 2, 100 * result.assessment.rounding)
        if single.is_resolved and len(single.series) <= size and single.error <= allowed:
            breaks = fixed
            parts = [single.series]
    return chebyshev_on(breaks, [len(part) - 1 for part in parts]), np.concatenate(parts)


def as_posed(space: Any, c: Array, posed_on: Space1D) -> tuple[Any, Array]:
    """Return one series on a domain that runs as the user's does. Pieces always ascend."""
    if not isinstance(space, Chebyshev) or space.domain != posed_on._float_domain[::-1]:
        return space, c
    return space._moved(space.domain[::-1]), (c.T * (-1) ** np.arange(len(c))).T


def refined_solution(problem: CountedProblem, tol: float, chopped: float) -> Solution:
    """Return the solution to a tolerance, without the terms that are below `chopped`."""
    fixed = given_breaks(problem)
    best = _by_doubling(problem, tol) if fixed is None else _on_a_mesh(problem, fixed, tol)
    if best is None:
        raise LinAlgError(SINGULAR)
    space, c = as_posed(*_shortened(best, fixed, chopped), problem.space)
    report = partial(best.assessment.report, tol, best.solver.scheme.work.size)
    if best.fault:
        report = partial(warn, best.fault)
    return Solution(space, c.reshape(len(c), -1), best.solver.numbers, report)


def resolved_solution(problem: CountedProblem, tol: float) -> tuple[Any, Array]:
    """Return a space and the solution in it, with a warning if `tol` is not reached."""
    space, c, _, report = refined_solution(problem, tol, tol)
    report()
    return space, c.reshape(len(c), *problem.axes)
