"""Eigenvalues to a tolerance, by refining where the wanted eigenfunctions need it.

The tails of those guide a mesh, or the scale of a space of decaying functions. Only a space on
which they are small is compared with a finer one, since that takes far longer.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...approximation.mesh import divided, with_points
from ...approximation.refinement import Attempt, refine
from ...approximation.resizing import chebyshev_on, first_space
from ...contract.requests import Derivative, Mass
from ...contract.space1d import Space1D
from ...numbers import EPS, FLOAT, Array
from ...spaces.decaying import Decaying, HermiteFunctions
from ..linear.assessment import ROUNDING, error_of_last
from ..linear.layers import given_breaks, into_layers, smoothed
from ..linear.refinement import DEGREE, FAR_OFF, next_space, split
from ..problems.linear_problem import LinearProblem
from ..problems.terms import at, pieces_of
from ..schemes.chebyshev_method import ChebyshevMethod
from ..schemes.choice import discretize
from ..schemes.discretization import Discretization
from .pencil import LARGEST_WHOLE, Pencil
from .selection import Cause, Selected, Target, selected
from .sturm_liouville import is_sturm_liouville
from .thin_modes import into_thin_modes

#: More eigenvalues take minutes, in a dense pencil of several thousand unknowns.
MOST_EIGENVALUES = 1000

# The most unknowns, for a few eigenvalues near a number.
_MOST_UNKNOWNS = 2**12

# A feature that so many rounds have not begun to resolve, or a scale that has not settled, is the
# singularity or the tail of a continuous spectrum.
_PATIENCE = 8

# With `which`, a value that is so many times as large as a resolved one may be spurious.
_SPURIOUS = 10

# Tails that fall by this factor in one round show that the mesh has begun to resolve the problem.
_FAST_FALL = 10


class _Result(NamedTuple):
    scheme: Discretization
    found: Selected


def check_attainable(problem: LinearProblem, target: Target) -> None:
    """Refuse at once what no refinement could find."""
    assert target.k
    if target.k > MOST_EIGENVALUES:
        raise ValueError(f"with tol, k must be at most {MOST_EIGENVALUES}, got {target.k}")
    left, right = (
        max((t for t in problem.terms if t.side == side), key=lambda t: t.order, default=None)
        for side in (0, 1)
    )
    if not (target.which and problem.n == 1 and left and right):
        return
    if (excess := left.order - right.order) > 0 and excess % 2 == 0:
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
    return max(LARGEST_WHOLE // 2 if target.which else _MOST_UNKNOWNS, 4 * (target.k or 0))


def _guides(scheme: Discretization, target: Target) -> tuple[Array, Array]:
    """Return the candidates that are most wanted, resolved or not."""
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


def _error(found: Selected, scheme: Discretization, target: Target) -> float:
    if found.cause is not None:
        # Worse than any drift, and the worse the more is missing.
        return 1 + found.is_skipping + (target.k or 0) - len(found.values)
    # The finer scheme may have missed the same feature, so a small drift does not refute it.
    return max(found.error, scheme.misfit)


def _is_stuck(causes: list[Cause | None]) -> bool:
    """Tell whether the degree was not to blame several times in a row."""
    return causes[-2:] == [Cause.ROUNDING] * 2 or causes[-3:] == [Cause.NO_SUCH] * 3


class _MeshSearch:
    """A resolution is breakpoints and a degree, which doubles while that pays. Then they split."""

    def __init__(self, problem: LinearProblem, target: Target, start: Array) -> None:
        self.problem, self.target, self.causes = problem, target, list[Cause | None]()
        self.start, self.has_layers = start, False
        self.most_unknowns = _most_unknowns(target)
        # An eigenvalue errs by between the first and the second power of its vector's tail.
        self.goal = max(target.tol ** (2 / 3) / 10, 4 * EPS)
        self.tail, self.rough_rounds, self.values = math.inf, 0, list[Array]()

    def _following(self, breaks: Array, degree: int, tails: Array) -> tuple[Array, int] | None:
        flagged, before, self.tail = (
            tails > max(self.goal, tails.max() * 1e-6),
            self.tail,
            tails.max(),
        )
        if flagged.all() and (before == math.inf or self.tail < min(before**1.5, FAR_OFF)):
            finer, higher = breaks, 2 * degree
        else:
            finer, higher = split(breaks, flagged), DEGREE
            if degree > DEGREE:
                finer = divided(breaks, np.full(len(flagged), max(2, -(-degree // DEGREE))))
            if self.tail > FAR_OFF and not self.has_layers:
                layers = into_layers(self.problem, self.start, self.target.near)
                finer, self.has_layers = with_points(layers, finer), True
        size = (len(finer) - 1) * (higher + 1) * self.problem.n
        if tails.max() < min(FAR_OFF, before / _FAST_FALL):
            # A search that is about to succeed is worth the whole spectrum of a larger pencil.
            self.most_unknowns = max(self.most_unknowns, LARGEST_WHOLE)
        is_new = len(finer) > len(breaks) or higher > degree
        return (finer, higher) if is_new and size <= self.most_unknowns else None

    def _error_of_grading(self, tail: float) -> float:
        """Return the error at a singular end, where a higher degree understates it."""
        last = self.values[-3:]
        if len(last) < 3 or len(set(map(len, last))) > 1:
            return tail
        first, second = (np.abs(np.diff(last, axis=0)) / np.abs(last[-1]).max()).max(axis=1)
        return min(tail, error_of_last(first, second))

    def attempt(self, start: tuple[Array, int]) -> Attempt[tuple[Array, int], _Result | None]:
        (breaks, degree), target = start, self.target
        scheme = discretize(self.problem, chebyshev_on(breaks, np.full(len(breaks), degree)))
        assert isinstance(scheme, ChebyshevMethod)
        values, guides = _guides(scheme, target)
        self.values.append(values)
        tails = scheme.series.tails(guides.reshape(scheme.work.size, -1))
        tails = (tails / scheme.scales(guides).ravel()).max(axis=1, initial=0)
        # A term's own tail matters about as much as the piece's share of the domain.
        tails = np.maximum(tails, scheme.truncations() * np.diff(breaks) / np.ptp(breaks))
        self.rough_rounds += tails.max() > FAR_OFF and tails.max() > self.tail / 2
        has_patience = self.rough_rounds < _PATIENCE
        if has_patience and tails.max() > self.goal and (finer := self._following(*start, tails)):
            return Attempt(None, math.inf, finer)
        found = selected(self.problem, scheme, target)
        tail = scheme.tails(found.vectors).max() if len(found.values) else 0.0
        if self.problem.singular_ends.any() and tail > ROUNDING**1.5 and found.cause is None:
            found = found._replace(error=max(found.error, self._error_of_grading(degree * tail)))
        self.causes.append(Cause.ROUNDING if found.cause is None and tail < EPS else found.cause)
        error, finer = _error(found, scheme, target), None
        if error > target.tol and has_patience and not _is_stuck(self.causes):
            self.goal = min(self.goal, tails.max()) / 100
            if target.which and found.cause is None and is_sturm_liouville(self.problem, scheme):
                # The end of a real spectrum is known now, and the nearest ones cost far less.
                self.target = target._replace(which=None, near=found.values[0].real)
                self.most_unknowns = _most_unknowns(self.target)
            # A missing eigenfunction may need any piece.
            finer = self._following(*start, tails if found.cause is None else tails + FAR_OFF)
        return Attempt(_Result(scheme, found), error, finer)


def _on_a_mesh(problem: LinearProblem, fixed: Array, target: Target) -> _Result:
    problem, breaks = smoothed(problem, fixed, target.tol)
    breaks = into_thin_modes(problem, breaks)
    degree = min(piece.size - 1 for piece in pieces_of(problem.space))
    # A series needs π terms a wave, and the last eigenfunction has about k / 2 waves.
    degree = max(
        DEGREE,
        min(degree, degree * len(fixed) // len(breaks)),
        2 * (target.k or 0) // (len(breaks) - 1),
    )
    best = refine((breaks, degree), _MeshSearch(problem, target, breaks).attempt).result
    assert best
    return best


def _rescaled(space: Decaying, scheme: Discretization, target: Target) -> Decaying | None:
    """Return the space whose scale suits the first eigenfunction, if this one is far from it.

    That scale is the geometric mean of its extent and of its shortest length (Boyd 2001,
    chapter 17). Even on a poor scale, its moments show which way to go.
    """
    u, x = (
        _guides(scheme, target._replace(k=1))[1].reshape(space.size, -1),
        space._points[:, np.newaxis],
    )
    mass, slopes = space._structure(Mass(), FLOAT), space._structure(Derivative(1), FLOAT).apply(u)

    def squares(v: Array) -> float:
        return float(np.abs(v.conj() * mass.apply(v)).sum())

    (start, end), (low, high) = space._float_domain, space._window
    is_line, unit = isinstance(space, HermiteFunctions), (end - start) / (high - low)
    centre = float((x * np.abs(u) ** 2).sum() / (np.abs(u) ** 2).sum()) if is_line else start
    # A spike on one point is no narrower than the points show.
    extent = max(squares((x - centre) * u) / squares(u), np.diff(x[:, 0]).min() ** 2 / 16)
    scale = (extent * squares(u) / squares(slopes)) ** 0.25 / (1 if is_line else 2) * np.sign(unit)
    if is_line and abs(centre - (start - low * unit)) > np.ptp(x) / 4:
        scale = 2 * unit  # It is pressed against the outer points, and lies somewhere beyond them.
    if 1 / 2 < scale / unit < 2 and abs(centre - (start - low * unit)) < 2 * abs(unit):
        return None
    return space._with(domain=(centre + low * scale, centre + high * scale))


def _by_doubling(problem: LinearProblem, target: Target) -> _Result:
    causes: list[Cause | None] = []
    # Values that the user gave hold at the user's points only.
    rescalings = 0 if any(isinstance(a, np.ndarray) for a in problem.data) else _PATIENCE

    def attempt(space: Space1D) -> Attempt[Space1D, _Result]:
        nonlocal rescalings
        found = selected(problem, scheme := discretize(problem, space), target)
        result, error = _Result(scheme, found), _error(found, scheme, target)
        if error <= target.tol:
            return Attempt(result, error)
        may_rescale = rescalings and isinstance(space, Decaying) and not len(found.values)
        moved: Any = may_rescale and _rescaled(space, scheme, target)  # type: ignore[arg-type]
        if moved:
            rescalings -= 1
            return Attempt(result, error, moved)
        is_noise = found.cause is None and scheme.tails(found.vectors).max() < EPS
        causes.append(Cause.ROUNDING if is_noise and not scheme.truncation else found.cause)
        finer = None if _is_stuck(causes) else next_space(space, problem.n)
        is_allowed = finer is not None and finer.size * problem.n <= _most_unknowns(target)
        return Attempt(result, error, finer if is_allowed else None)

    return refine(first_space(problem.space), attempt).result


def to_tolerance(problem: LinearProblem, target: Target) -> tuple[Discretization, Selected]:
    """Return the best scheme that was tried, and its eigenpairs."""
    check_attainable(problem, target)
    fixed = given_breaks(problem)
    return _by_doubling(problem, target) if fixed is None else _on_a_mesh(problem, fixed, target)
