"""The solution of a linear problem to a tolerance.

Pieces of one degree are halved where their last coefficients are large, and a solution of twice
the degree confirms the result. A space that has no pieces doubles its size instead.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from ...algorithms.sampling import ChebyshevGrid
from ...approximation.functions import chebyshev_on
from ...approximation.mesh import GRADING
from ...approximation.refinement import Attempt, refine
from ...approximation.resizing import sized
from ...approximation.series import MOST_SAMPLES, Goal, Samples, resolved
from ...bases.basis import Basis
from ...bases.chebyshev import Chebyshev
from ...checks.errors import warn
from ...contract.space1d import Space1D
from ...numbers import EPS, TINY, Array
from ...solvers.factorization import SINGULAR
from ...spaces.fourier import Fourier
from ..problems.linear_problem import Problem
from ..schemes.chebyshev_method import ChebyshevMethod
from ..schemes.choice import discretize
from ..schemes.discretization import Discretization
from .layers import apart, given_breaks, graded, may_hide_waves, smooth_breaks
from .solver import LinearSolver

# The degree of a piece. A lower one needs more unknowns, and a higher one a wider band.
_DEGREE = 32

#: The most unknowns, and the most where they make a dense matrix.
MOST_UNKNOWNS, MOST_DENSE = 2**17, 1500

# A problem that is singular on so many meshes in a row is singular.
_MOST_FAILURES = 4

# After so many rounds with a tail above this, every piece that may hide waves is halved.
_PATIENCE, _FAR_OFF = 6, 1e-3

# With no tolerance, an error up to this is taken for rounding, and gets no warning.
_ROUNDING = 1e-9


class _Solved(NamedTuple):
    scheme: Discretization
    u: Array
    rounding: float


def _confirmed(scheme: Discretization) -> tuple[_Solved, float]:
    """Return the solution of the finer scheme, and how far that of this one is from it."""
    solver, finer = LinearSolver(scheme), scheme.finer()
    u, rounding = solver.solved()
    if scheme.conditions.extra:
        solver.check_consistent()
    if finer is None:
        return _Solved(scheme, u, rounding), float(scheme.tails(u)[0])
    v, theirs = LinearSolver(finer).solved()
    return _Solved(finer, v, max(rounding, theirs)), finer.distance(v, scheme, u)


def _split(breaks: Array, flagged: Array, fixed: Array) -> Array:
    """Halve the flagged pieces. One at an end is also graded, since that may be singular."""
    starts, ends = breaks[:-1], breaks[1:]
    near = [
        starts[0] + GRADING * (ends[0] - starts[0]),
        ends[-1] - GRADING * (ends[-1] - starts[-1]),
    ]
    extra = np.compress(flagged[[0, -1]] & (4 * flagged.sum() < len(flagged)), near)
    return apart(np.concatenate([breaks, (starts / 2 + ends / 2)[flagged], extra]), fixed)


def _in_pieces(problem: Problem, fixed: Array, tol: float) -> Attempt[Any, _Solved | None]:
    failures, rounds, target = 0, 0, max(tol / 100, 4 * EPS)

    def attempt(breaks: Array) -> Attempt[Array, _Solved | None]:
        nonlocal failures
        try:
            found, failures = solved_on(breaks), 0
        except LinAlgError:
            # Too coarse a mesh can make a sound problem singular.
            if (failures := failures + 1) == _MOST_FAILURES:
                raise
            return Attempt(None, math.inf, _split(breaks, np.ones(len(breaks) - 1, bool), fixed))
        return found

    def solved_on(breaks: Array) -> Attempt[Array, _Solved | None]:
        nonlocal rounds, target
        scheme = discretize(problem, chebyshev_on(breaks, np.full(len(breaks), _DEGREE)))
        assert isinstance(scheme, ChebyshevMethod)
        u, rounding = LinearSolver(scheme).solved()
        sizes = scheme.sizes(u)[:, 0]
        tails = (
            scheme.series.tails(u.reshape(-1, scheme.n)) / (sizes + 1e-6 * sizes.max() + TINY)
        ).max(axis=1)
        # A term's own tail changes the solution about as much as the piece's share of the domain.
        tails = np.maximum(tails, scheme.cut_off() * np.diff(breaks) / np.ptp(breaks))

        # Waves that are not resolved are damped, and so hide from the pieces beyond.
        if (rounds := rounds + (tails.max() > _FAR_OFF)) > _PATIENCE and tails.max() > _FAR_OFF:
            tails[may_hide_waves(problem, breaks)] = tails.max()

        def following() -> Array | None:
            finer = _split(breaks, tails > max(target, tails.max() * 1e-6), fixed)
            return finer if len(breaks) < len(finer) <= MOST_UNKNOWNS / _DEGREE / scheme.n else None

        if (finer := following()) is not None:
            return Attempt(_Solved(scheme, u, rounding), 1 + tails.max(), finer)
        found, error = _confirmed(scheme)
        if error > max(tol, 10 * found.rounding, 1e3 * EPS) and target > EPS**1.5:
            target = min(target, tails.max()) / 100
            return Attempt(found, error, following())
        return Attempt(found, error)

    return refine(graded(problem, smooth_breaks(problem, fixed), fixed), attempt)


def doubled(space: Space1D, n: int) -> Space1D | None:
    """Return a space of about twice the size, unless that is beyond the limit."""
    most = MOST_UNKNOWNS if isinstance(space, Fourier | Chebyshev) else MOST_DENSE
    return space.resized(max(16, 2 * space.size)) if 2 * space.size * n <= most else None


def start_of(problem: Problem) -> Space1D:
    """Return the first space for a problem that gets no pieces."""
    space = problem.space
    if isinstance(space, Basis):
        return Chebyshev(max(space.degree, 16), domain=space._float_domain)
    return space.resized(space.size) if space.size > 16 else space.resized(17)


def _by_doubling(problem: Problem, tol: float) -> Attempt[Any, _Solved | None]:
    before = math.inf

    def attempt(space: Space1D) -> Attempt[Space1D, _Solved | None]:
        nonlocal before
        found, error = _confirmed(scheme := discretize(problem, space))
        if scheme.is_aliased and scheme.is_blind:
            # The finer scheme has the same false mode, so their agreement confirms no digit.
            error = max(error, 1.0)
        has_stalled, before = _ROUNDING > error > before / 4, error
        is_done = error <= max(tol / 2, 10 * found.rounding) or has_stalled
        return Attempt(found, error, None if is_done else doubled(space, problem.n))

    return refine(start_of(problem), attempt)


def _shortened(found: _Solved, fixed: Array | None, tol: float) -> tuple[Any, Array]:
    """Return the solution in about the least space that holds it."""
    scheme, u = found.scheme, found.u
    columns, sizes = u.reshape(-1, scheme.n), scheme.sizes(u)[:, 0]
    goal = Goal(lambda x: scheme.at(u, x), tol / 2, sizes + 1e-6 * sizes.max() + TINY)
    if not isinstance(scheme, ChebyshevMethod):
        if isinstance(scheme.space, Fourier):
            return sized(goal, scheme.space)[:2]
        return scheme.space, scheme.converted(u)
    parts = []
    for part in scheme.series.split(columns):
        beyond = np.cumsum((np.abs(part) / goal.scale).max(axis=1)[::-1])
        parts.append(part[: max(1, np.count_nonzero(beyond > max(tol / 2, EPS)))])
    if fixed is None:
        return scheme.series.pieces[0].resized(len(parts[0]) - 1), parts[0]
    breaks, size = np.append(scheme.series.ends[0], fixed[-1]), sum(map(len, parts))
    if len(fixed) == 2 < len(breaks) and 2 * size <= MOST_SAMPLES:
        x, _, values = scheme.series.sampled(columns)
        count = max(256, 2 * size)
        single = resolved(
            goal, ChebyshevGrid(*fixed.tolist()), count, Samples(x, values), 2 * (count // 2 + 1)
        )
        if (
            single.is_resolved
            and len(single.series) <= size
            and single.error <= max(tol / 2, 100 * found.rounding)
        ):
            breaks, parts = fixed, [single.series]
    return chebyshev_on(breaks, [len(part) - 1 for part in parts]), np.concatenate(parts)


def resolved_solution(problem: Problem, tol: float) -> tuple[Any, Array]:
    """Return a space and the solution in it, with a warning if `tol` is not reached."""
    fixed = given_breaks(problem)
    best = _by_doubling(problem, tol) if fixed is None else _in_pieces(problem, fixed, tol)
    if best.result is None:
        raise LinAlgError(SINGULAR)
    space, c = _shortened(best.result, fixed, tol)
    rounding = best.result.rounding
    if best.error > max(tol or _ROUNDING, 10 * rounding):
        warn(
            f"the solution is not resolved by {best.result.scheme.work.size} terms: it may be off "
            f"by {min(1, best.error):.0e} of its size"
        )
    elif max(best.error, rounding / 100) > (tol or 1e3 * _ROUNDING):
        warn(
            "the problem is ill-conditioned: rounding alone can change the solution by "
            f"{max(best.error, rounding):.0e} of its size"
        )
    return space, c.reshape(len(c), *problem.axes)
