"""Eigenvalues to a tolerance, by refining where the wanted eigenfunctions need it.

The tails of those guide a mesh, or the scale of a space of decaying functions. Only a space on
which they are small is compared with a finer one, since that takes far longer.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...approximation.mesh import divided, with_points
from ...approximation.refinement import Attempt, History, refine
from ...approximation.resizing import first_space
from ...contract.requests import Derivative, Mass
from ...contract.space1d import Space1D
from ...numbers import EPS, FLOAT, Array
from ...spaces.decaying import Decaying, HermiteFunctions
from ..linear.assessment import ROUNDING, error_of_last
from ..linear.layers import given_breaks, into_layers, smoothed
from ..linear.mesh_search import (
    DEGREE,
    FAR_OFF,
    flagged_pieces,
    next_space,
    scheme_on,
    split,
    tails_of_terms,
)
from ..problems.counted_problem import CountedProblem
from ..problems.terms import at, pieces_of
from ..schemes.choice import discretize
from ..schemes.discretization import Discretization
from .pencil import LARGEST_WHOLE, Pencil
from .selection import Cause, Selected, Target, selected, tails_of
from .sturm_liouville import is_sturm_liouville
from .thin_modes import into_thin_modes

#: More eigenvalues take minutes, in a dense pencil of several thousand unknowns.
MOST_EIGENVALUES = 1000

# The most unknowns, for a few eigenvalues near a number.
_MOST_UNKNOWNS_NEAR_A_NUMBER = 2**12

# A feature that is still far off after this number of rounds, or a scale that has not settled, is
# the singularity or the tail of a continuous spectrum.
_MOST_UNSETTLED_ROUNDS = 8

# With `which`, a value that exceeds every resolved one by this factor may be spurious.
_SPURIOUS = 10

# Tails that fall by this factor in one round show that the mesh has begun to resolve the problem.
_FAST_FALL = 10

# Scales this factor apart are compared, and another is taken if it divides the tails by as much.
_SCALE_STEP = 3

# Other scales are tried up to this number of unknowns, at which a trial takes 0.1 s.
_MOST_TRIED = 300

# At a singular end the drift understates the error, unless the tail is below this.
_NEGLIGIBLE_END_TAIL = ROUNDING**1.5


class _Result(NamedTuple):
    scheme: Discretization
    pairs: Selected


def check_attainable(problem: CountedProblem, target: Target) -> None:
    """Refuse at once what no refinement could find.

    That is too large a k, or an end of the spectrum that does not exist. If the leading terms are a
    u^(p) and b u^(q), short waves exp(i ξ x) have λ ≈ (a / b) (i ξ)^(p - q). For an even p - q > 0
    the direction of that is tested, at three arbitrary inner points.
    """
    assert target.k
    if target.k > MOST_EIGENVALUES:
        raise ValueError(f"with tol, k must be at most {MOST_EIGENVALUES}, got {target.k}")
    left, right = (
        max((t for t in problem.terms if t.side == side), key=lambda t: t.order, default=None)
        for side in (0, 1)
    )
    if not (target.which and problem.n == 1 and left and right):
        return
    excess = left.order - right.order
    if excess > 0 and excess % 2 == 0:
        # Short waves have eigenvalues that grow without bound in the direction of the symbol.
        start, end = problem.space._float_domain
        x = start + (end - start) * np.array([0.21, 0.47, 0.83])
        a, b = (at(problem.function(term.coefficient), x) for term in (left, right))
        symbol = a / b * (1j * abs(end - start) / (end - start)) ** excess
        if (target.rank(symbol) < -np.abs(symbol) / 10).any():
            raise ValueError(
                f"the eigenvalues have no bound in the direction of which={target.which!r}, so "
                "there are no such extreme ones; ask for the other end, or near a number"
            )


def _most_unknowns(target: Target) -> int:
    # All eigenvalues are needed for `which`, also those of the finer scheme.
    return max(
        LARGEST_WHOLE // 2 if target.which else _MOST_UNKNOWNS_NEAR_A_NUMBER, 4 * (target.k or 0)
    )


def _guides(scheme: Discretization, target: Target) -> tuple[Array, Array]:
    """Return the candidates that are most wanted, resolved or not.

    These are up to k eigenvalues and their vectors, as columns. They are not checked against a
    finer scheme, and serve only to show where to refine.
    """
    assert target.k
    pencil = Pencil(scheme, target.near)
    values, vectors, *_ = pencil.nearest(pencil.size if target.which else target.k)
    ranks = target.rank(values)
    if target.which and len(values):
        # Spurious eigenvalues lie far out, so they are often the most extreme.
        tails = scheme.tails(vectors)
        is_resolved = tails <= max(EPS**0.5, np.sort(tails)[: target.k].max())
        ranks = np.where(
            np.abs(values) > _SPURIOUS * np.abs(values[is_resolved]).max(), np.inf, ranks
        )
    first = np.argsort(ranks, kind="stable")[: target.k]
    return values[first], vectors[:, first]


def _judged(
    scheme: Discretization, pairs: Selected, target: Target
) -> Attempt[Any, _Result | None]:
    """Return the error of some eigenpairs and its cause, with no finer resolution as yet."""
    if pairs.cause is None:
        # The finer scheme may have missed the same feature, so a small drift does not refute it.
        error = max(pairs.error, scheme.misfit)
    else:
        # This is worse than any drift, and the worse the more is missing.
        error = 1 + (target.k or 0) - len(pairs.values)
        if pairs.is_skipping:
            error += 1
    return Attempt(_Result(scheme, pairs), error, cause=pairs.cause)


def _has_stalled(history: History) -> bool:
    """Tell whether the degree was not to blame several times in a row."""
    causes = [attempt.cause for attempt in history]
    return causes[-2:] == [Cause.ROUNDING] * 2 or causes[-3:] == [Cause.NO_SUCH] * 3


class _MeshSearch:
    """A resolution is breakpoints and a degree, which doubles while that pays. Then they split."""

    def __init__(self, problem: CountedProblem, target: Target, start: Array) -> None:
        self.problem = problem
        self.target = target
        self.start = start
        self.has_layers = False
        self.most_unknowns = _most_unknowns(target)
        # An eigenvalue errs by between the first and the second power of its vector's tail.
        self.goal = max(target.tol ** (2 / 3) / 10, 4 * EPS)
        #: The largest tail on the last mesh that was refined.
        self.tail = math.inf
        self.rough_rounds = 0
        #: The candidates on each mesh so far.
        self.values: list[Array] = []

    def _following(self, breaks: Array, degree: int, tails: Array) -> tuple[Array, int] | None:
        """Return the next breakpoints and degree, if they are finer and can be afforded.

        The degree doubles while every piece needs more and the tails fall geometrically. Otherwise
        a high degree is traded for more pieces, or the flagged pieces are split.
        """
        flagged = flagged_pieces(tails, self.goal)
        before = self.tail
        self.tail = tails.max()
        if flagged.all() and (before == math.inf or self.tail < min(before**1.5, FAR_OFF)):
            finer = breaks
            next_degree = 2 * degree
        else:
            next_degree = DEGREE
            if degree > DEGREE:
                finer = divided(breaks, np.full(len(flagged), math.ceil(degree / DEGREE)))
            else:
                finer = split(breaks, flagged)
            if self.tail > FAR_OFF and not self.has_layers:
                finer = with_points(into_layers(self.problem, self.start, self.target.near), finer)
                self.has_layers = True
        if self.tail < min(FAR_OFF, before / _FAST_FALL):
            # A search that is about to succeed is worth the whole spectrum of a larger pencil.
            self.most_unknowns = max(self.most_unknowns, LARGEST_WHOLE)
        size = (len(finer) - 1) * (next_degree + 1) * self.problem.n
        is_new = len(finer) > len(breaks) or next_degree > degree
        return (finer, next_degree) if is_new and size <= self.most_unknowns else None

    def _error_of_grading(self, tail: float) -> float:
        """Return the error at a singular end, where a higher degree understates it.

        It is extrapolated from the two relative changes of the eigenvalues over the last three
        meshes. The bound `tail` caps it, and stands in for it if these cannot be compared.
        """
        last = self.values[-3:]
        if len(last) < 3 or len(set(map(len, last))) > 1:
            return tail
        first, second = (np.abs(np.diff(last, axis=0)) / np.abs(last[-1]).max()).max(axis=1)
        return min(tail, error_of_last(first, second))

    def attempt(self, mesh: tuple[Array, int]) -> Attempt[tuple[Array, int], _Result | None]:
        """Refine by the tails of the candidates. Once these are small, select among them.

        `mesh` holds the breaks and the degree. Selection needs a second, finer pencil, so it waits
        until the tails meet the goal or have stopped falling.
        """
        breaks, degree = mesh
        target = self.target
        scheme = scheme_on(self.problem, breaks, degree)
        values, guides = _guides(scheme, target)
        self.values.append(values)
        # One tail for each piece: the worst over the candidates and the equation's coefficients.
        tails = scheme.series.tails(guides.reshape(scheme.work.size, -1))
        tails = (tails / scheme.scales(guides).ravel()).max(axis=1, initial=0)
        tails = np.maximum(tails, tails_of_terms(scheme, breaks))
        worst = tails.max()
        if worst > max(FAR_OFF, self.tail / 2):
            self.rough_rounds += 1
        has_patience = self.rough_rounds < _MOST_UNSETTLED_ROUNDS
        if has_patience and worst > self.goal:
            finer = self._following(breaks, degree, tails)
            if finer:
                return Attempt(None, math.inf, finer)

        pairs = selected(self.problem, scheme, target)
        tail = tails_of(scheme, pairs.vectors).max(initial=0)
        if self.problem.singular_ends.any() and tail > _NEGLIGIBLE_END_TAIL and pairs.cause is None:
            pairs = pairs._replace(error=max(pairs.error, self._error_of_grading(degree * tail)))
        outcome = _judged(scheme, pairs, target)
        if pairs.cause is not None:
            # A missing eigenfunction may need any piece.
            tails += FAR_OFF
        elif tail < EPS:
            outcome.cause = Cause.ROUNDING
        if outcome.error > target.tol and has_patience:
            # Tails of this size were not enough, so the next selection waits for far smaller ones.
            self.goal = min(self.goal, worst) / 100
            if target.which and pairs.cause is None and is_sturm_liouville(self.problem, scheme):
                # The end of a real spectrum is known now, and the nearest ones cost far less.
                self.target = target._replace(which=None, near=pairs.values[0].real)
                self.most_unknowns = _most_unknowns(self.target)
            outcome.finer = self._following(*mesh, tails)
        return outcome


def _on_a_mesh(problem: CountedProblem, fixed: Array, target: Target) -> _Result | None:
    """Return the best scheme and its eigenpairs, from meshes that hold the breakpoints `fixed`.

    The first mesh is graded into the thin modes. Its degree shares the user's number of unknowns
    among the pieces, but is high enough for k eigenfunctions.
    """
    problem, breaks = smoothed(problem, fixed, target.tol)
    breaks = into_thin_modes(problem, breaks)
    degree = min(piece.size - 1 for piece in pieces_of(problem.space))
    # A series needs π terms a wave, and the last eigenfunction has about k / 2 waves.
    degree = max(
        DEGREE,
        min(degree, degree * len(fixed) // len(breaks)),
        2 * (target.k or 0) // (len(breaks) - 1),
    )
    search = _MeshSearch(problem, target, breaks)
    return refine((breaks, degree), search.attempt, _has_stalled).result


def _rescaled(space: Decaying, scheme: Discretization, target: Target) -> Decaying | None:
    """Return the space whose scale suits the first eigenfunction, if this one is far from it.

    That scale is the geometric mean of its extent and of its shortest length (Boyd 2001,
    chapter 17). Even on a poor scale, its moments show which way to go.

    In L² norms, the extent is ‖(x - centre) u‖ / ‖u‖ and the length is ‖u‖ / ‖u'‖; the variable
    `extent` holds the square. The centre is the mean of x under |u|² on the whole line, and the end
    on a half line. `unit` is the present scale. None means that it is right to a factor of 2, and
    the centre to two units.
    """
    u = _guides(scheme, target._replace(k=1))[1].reshape(space.size, -1)
    x = space._points[:, np.newaxis]
    mass = space._structure(Mass(), FLOAT)
    slopes = space._structure(Derivative(1), FLOAT).apply(u)

    def squares(v: Array) -> float:
        return float(np.abs(v.conj() * mass.apply(v)).sum())

    start, end = space._float_domain
    low, high = space._window
    is_line = isinstance(space, HermiteFunctions)
    unit = (end - start) / (high - low)
    centre = float((x * np.abs(u) ** 2).sum() / (np.abs(u) ** 2).sum()) if is_line else start
    offset = abs(centre - (start - low * unit))
    # A spike on one point is no narrower than the points show.
    extent = max(squares((x - centre) * u) / squares(u), np.diff(x[:, 0]).min() ** 2 / 16)
    scale = (extent * squares(u) / squares(slopes)) ** 0.25 / (1 if is_line else 2) * np.sign(unit)
    if is_line and offset > np.ptp(x) / 4:
        scale = 2 * unit  # It is pressed against the outer points, and lies somewhere beyond them.
    if 1 / 2 < scale / unit < 2 and offset < 2 * abs(unit):
        return None
    return space._with(domain=(centre + low * scale, centre + high * scale))


def _with_less_tail(problem: CountedProblem, space: Decaying, target: Target) -> Decaying | None:
    """Return a narrower or a wider space, if the candidates have far smaller tails in it.

    Moments overlook a thin layer that holds little of an eigenfunction, but its tail shows it.
    """

    def tail_in(trial: Decaying) -> float:
        scheme = discretize(problem, trial)
        return float(tails_of(scheme, _guides(scheme, target)[1]).max(initial=ROUNDING))

    ends = np.array(space._float_domain)
    centre = ends.mean() if isinstance(space, HermiteFunctions) else ends[0]
    enough = tail_in(space) / _SCALE_STEP
    for factor in (1 / _SCALE_STEP, _SCALE_STEP):
        trial = space._with(domain=tuple((centre + factor * (ends - centre)).tolist()))
        # A wider space has points further out, where a coefficient may overflow.
        with suppress(ValueError):
            if tail_in(trial) < enough:
                return trial
    return None


def _by_doubling(problem: CountedProblem, target: Target) -> _Result | None:
    """Return the best scheme and its eigenpairs, from single spaces of growing size.

    This serves problems with no mesh. On an unbounded domain, the scale of the space is fitted to
    the eigenfunctions before its size grows.
    """
    # Values that the user gave hold at the user's points only.
    rescalings = (
        0 if any(isinstance(a, np.ndarray) for a in problem.data) else _MOST_UNSETTLED_ROUNDS
    )
    trusts_moments = True

    def attempt(space: Space1D) -> Attempt[Space1D, _Result | None]:
        """Solve in one space, and propose the next if the tolerance is not met.

        A decaying space is rescaled if it holds no eigenpair, or if another scale leaves smaller
        tails. Otherwise the next space is a larger one.
        """
        nonlocal rescalings, trusts_moments
        scheme = discretize(problem, space)
        pairs = selected(problem, scheme, target)
        outcome = _judged(scheme, pairs, target)
        if outcome.error <= target.tol:
            return outcome
        if rescalings and isinstance(space, Decaying) and not len(pairs.values):
            moved = _rescaled(space, scheme, target) if trusts_moments else None
            if moved:
                rescalings -= 1
                return Attempt(None, math.inf, moved)
        if rescalings and isinstance(space, Decaying) and space.size * problem.n <= _MOST_TRIED:
            moved = _with_less_tail(problem, space, target)
            if moved:
                rescalings -= 1
                trusts_moments = False
                return Attempt(outcome.result, outcome.error, moved)
        if (
            pairs.cause is None
            and scheme.tails(pairs.vectors).max() < EPS
            and not scheme.truncation
        ):
            outcome.cause = Cause.ROUNDING
        finer = next_space(space, problem.n)
        if finer and finer.size * problem.n <= _most_unknowns(target):
            outcome.finer = finer
        return outcome

    return refine(first_space(problem.space), attempt, _has_stalled).result


def to_tolerance(problem: CountedProblem, target: Target) -> tuple[Discretization, Selected]:
    """Return the best scheme that was tried, and its eigenpairs."""
    fixed = given_breaks(problem)
    best = _by_doubling(problem, target) if fixed is None else _on_a_mesh(problem, fixed, target)
    assert best
    return best
