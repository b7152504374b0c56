"""Eigenvalues on a box: its shifted inverse for the pencil, and its tails for the selection."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...approximation.refinement import Attempt, refine
from ...approximation.resizing import doubled_axes, first_space
from ...contract.space1d import Space1D
from ...numbers import EPS, TINY, Array
from ...spaces.fourier import Fourier
from ...spaces.piecewise import Piecewise
from ...structures.dense import Dense
from ...structures.structure import Structure, Sum
from ..boxes.axes import inner_points
from ..boxes.coupled import CoupledBox, SystemGrid
from ..boxes.coupled_inversion import invert
from ..problems.problem import Problem
from .dispersion import floor_of_wells, modulated, waves_beyond_grid
from .low_rank import clusters
from .pencil import ShiftAndInvert
from .selection import Cause, Comparison, Selected, Target

# Vectors whose Gram matrix has a larger condition number show a problem that is far from normal.
_NORMAL = 1e4

# Eigenvalues that agree to this share are one that is multiple.
_MULTIPLE = 1e-9

# The whole spectrum for `which` is estimated on a grid with about this number of unknowns.
_COARSE_SIZE = 900

# An eigenvalue is taken for a true one if the tail of its vector is below this.
_PLAUSIBLE = 1e-2

# Refinement stops at this size, since its check doubles every degree once more.
_MOST_BOX_UNKNOWNS = 2**15

# Tails fall as a power of the degree if two rounds show exponents that agree to this share.
_STEADY = 0.2


class BoxScheme(SystemGrid):
    """The unknowns of an eigenproblem, as the selection sees them."""

    #: Its pencil finds these.
    roughness = truncation = misfit = 0.0
    holds_terms = False
    tail_growth = 1.0

    def __init__(self, problem: Problem, spaces: Sequence[Space1D]) -> None:
        super().__init__(problem, spaces)
        self.problem = problem
        schemes = [axis.scheme for axis in self.axes]
        self.is_on_an_interval = any(scheme.is_on_an_interval for scheme in schemes)

    def tails_by_axis(self, u: Array) -> Array:
        """Return the last coefficients of each vector over its size, by variable."""
        columns = self.last_terms(u.reshape(self.size, -1)).reshape(len(self.axes), self.n, -1)
        return np.asarray(columns.max(axis=1) / (np.abs(u).max(axis=0) + TINY))

    def tails(self, u: Array) -> Array:
        return np.asarray(self.tails_by_axis(u).max(axis=0))

    def by_smoothness(self, span: Array) -> Array:
        """Return orthonormal columns with the same span, in the order of growing tails.

        With Q an orthonormal basis of `span`, and W the diagonal matrix of the tails of single
        basis functions, these are Q times the right singular vectors of W Q, the least first.
        """
        weights = np.zeros(())
        for axis in self.axes:
            weights = np.add.outer(weights, axis.scheme._tails(np.eye(axis.size)))
        basis = np.linalg.qr(span)[0]
        tails = np.repeat(weights.ravel(), self.n)[:, np.newaxis] * basis
        turns = np.linalg.svd(tails, full_matrices=False)[2]
        return np.asarray(basis @ turns[::-1].conj().T)

    def finer(self) -> BoxScheme | None:
        finer = [axis.scheme.finer() or axis.scheme for axis in self.axes]
        try:
            finer_scheme = BoxScheme(self.problem, [scheme.work for scheme in finer])
            finer_scheme.side(self.problem, 0)
        except ValueError:  # Rows that are given by their entries hold at one degree only.
            return None
        return finer_scheme

    @cached_property
    def _mass(self) -> Structure:
        return self.each(lambda a: Dense(a.scheme._gram(np.eye(a.size), np.eye(a.size), None)))

    def gram(self, u: Array, v: Array) -> Array:
        """Return the inner products of vectors."""
        return np.asarray(u.conj().T @ self.for_all(self._mass).apply(v))

    def in_clusters(self, values: Array, vectors: Array, scales: Array) -> tuple[Array, Array]:
        """Return eigenpairs in which the vectors of a multiple eigenvalue are orthonormal.

        If a cluster's columns S have the Gram matrix V D Vᴴ, they become S V D^(-1/2), and its
        values become their mean. Values count as equal relative to `scales`, one for each.
        """
        are_close = np.abs(values[:, np.newaxis] - values) <= _MULTIPLE * scales
        values = values.copy()
        vectors = vectors.copy()
        for members in clusters(are_close):
            span = vectors[:, members]
            value = values[members].mean()
            count = len(members)
            if abs(value.imag) <= _MULTIPLE * abs(value) and self.is_real:
                span = np.hstack([span.real, span.imag])
                value = value.real
            sizes, turns = np.linalg.eigh(self.gram(span, span))
            # A defective eigenvalue has no more vectors to give.
            if sizes[-count] > _MULTIPLE * sizes[-1]:
                vectors[:, members] = span @ (turns / np.sqrt(np.abs(sizes) + TINY))[:, -count:]
                values[members] = value
        return values, vectors

    @cached_property
    def is_real(self) -> bool:
        return all(self.side(self.problem, side).dtype.kind == "f" for side in (0, 1))


class BoxPencil(ShiftAndInvert):
    """Each product is a solve on the box."""

    # An iteration cannot come as close to an eigenvalue as factors can.
    _offsets = (0, -0.0937, 0.37, 1.3e3)

    def __init__(self, scheme: BoxScheme, near: complex, shift: complex | None = None) -> None:
        self.scheme = scheme
        self.is_real = scheme.is_real
        self.size = self.most = scheme.size * scheme.n
        if not any(term.side for term in scheme.problem.terms):
            walls = [c for c in scheme.problem.conditions if any(t.side for t in c.traces)]
            self.most = sum(c.height * scheme.size // scheme.sizes[c.axis or 0] for c in walls)
        super().__init__(near, shift)

    def scale(self) -> float:
        """Return about the size of the lowest eigenvalues, as the ratio of the two sides.

        A term a ∂^k counts as median |a| times (π / length)^k, its size on half a wave.
        """
        spaces = self.scheme.space.bases
        sizes = np.zeros(2)
        points = [inner_points(space, 0) for space in spaces]
        rates = np.array([np.pi / space._volume for space in spaces])
        for term in self.scheme.problem.terms:
            sizes[term.side] += np.median(np.abs(term.coefficient(points))) * np.prod(
                rates**term.orders
            )
        return float(sizes[0] / sizes[1] if sizes.all() else rates.min())

    def _factorize(self) -> None:
        """Build (A - shift B)⁻¹ B, and record on the scheme how well it holds the coefficients.

        B u enters the solve as the forcing, and also as boundary data if a condition holds λ.
        """
        scheme = self.scheme
        problem = scheme.problem
        box = CoupledBox(problem.shifted(self.shift), scheme.space.bases, is_step=True)
        inversion = invert(box).for_many()
        schemes = box.preconditioner.schemes
        misses, hidden = box.misfits(box.fields(problem))
        scheme.misfit = max(*hidden, *(line.misfit for _, line in schemes))
        scheme.holds_terms = not misses.any() and all(line.holds_terms for _, line in schemes)
        parts = [inversion.from_f() @ scheme.of_terms(t for t in problem.terms if t.side)]
        if any(trace.side for wall in problem.conditions for trace in wall.traces):
            parts.append(inversion.from_data() @ scheme.side(problem, 1))
        self.matrix = Sum(parts) if len(parts) > 1 else parts[0]
        self.dtype = self.matrix.dtype
        self.rounding = inversion.rounding

    def inverse(self, x: Array) -> Array:
        return self.matrix.apply(x)

    def _reciprocals(self, count: int, needed: int) -> tuple[Array, Array, Array]:
        reciprocals, vectors, rounding = super()._reciprocals(count, needed)
        # Spurious modes may share a true eigenvalue, as for curl curl, and spoil all its vectors.
        moduli = np.abs(reciprocals)
        are_close = np.abs(reciprocals[:, np.newaxis] - reciprocals) < _MULTIPLE * moduli
        for members in clusters(are_close):
            span = vectors[:, members]
            # A defective eigenvalue has too few vectors to choose among.
            if self.scheme.tails(span).max() > _PLAUSIBLE and np.linalg.cond(span) < _NORMAL:
                vectors[:, members] = self.scheme.by_smoothness(span)
        return reciprocals, vectors, rounding

    def _noise(self, vectors: Array) -> float:
        """Return the solver's rounding times √cond of the Gram matrix of the unit vectors.

        That root stands for the factor in the Bauer–Fike bound. It is infinite if the vectors are
        too far from orthogonal for the estimate to be trusted.
        """
        gram = self.scheme.gram(vectors, vectors)
        norms = np.sqrt(gram.diagonal().real)
        spread = np.linalg.cond(gram / np.outer(norms, norms))
        return float(max(self.rounding, EPS) * np.sqrt(spread) if spread < _NORMAL else np.inf)


def _coarser(space: Space1D, share: float) -> Space1D:
    if isinstance(space, Piecewise):
        return space.resized([max(6, round(share * piece.degree)) for piece in space.bases])
    return first_space(space).resized(max(8, round(share * space.size)))


def _around_the_extreme(scheme: BoxScheme, target: Target) -> Target:
    """Return a target whose nearest eigenvalues include those that `which` asks for.

    The whole spectrum of a coarse scheme shows where the extreme eigenvalue lies. The new target is
    a point just beyond it, with a count that reaches all the wanted eigenvalues.
    """
    share = (_COARSE_SIZE / scheme.size / scheme.n) ** (1 / len(scheme.axes))
    spaces = [_coarser(space, share) if share < 1 else space for space in scheme.space.bases]
    coarse = BoxScheme(scheme.problem, spaces)
    pencil = BoxPencil(coarse, 0)
    values, vectors, *_ = pencil.nearest(pencil.size)
    tails = coarse.tails(vectors)
    # The lower half of the spectrum shows which way it runs, and holds no spurious eigenvalue.
    smoothest = values[tails.argmin()]
    distances = np.abs(values - smoothest)
    is_low = distances <= np.median(distances)
    direction = {"SR": -1, "LR": 1, "SI": -1j, "LI": 1j}[target.which or ""]
    outwards = ((values - smoothest) / direction).real
    # If they typically run that way by over a tenth of their distance, there is no extreme one.
    if np.median(outwards[is_low]) > np.median(distances[is_low]) / 10:
        raise ValueError(f"the eigenvalues seem to have no bound for which={target.which!r}")
    values, tails = (array[is_low | (tails <= _PLAUSIBLE)] for array in (values, tails))
    order = target.order(values)
    extreme = values[order[0]]
    near = extreme.real if abs(extreme.imag) <= _MULTIPLE * abs(extreme) else extreme
    # A step beyond keeps the shift off it. One that is not resolved may lie much further out.
    beyond = abs(extreme - smoothest) if tails[order[0]] > _PLAUSIBLE else 0
    near = near + direction * max(beyond, pencil.scale() / 4)
    if share < 1 and not coarse.holds_terms:
        # The coarse grid may have missed a narrow well, whose levels lie above its floor.
        points = [inner_points(space, 0) for space in scheme.space.bases]
        floor = floor_of_wells(scheme.problem, points, target.rank)
        depth = ((floor - near) / direction).real
        if depth > 0:
            near = near + direction * depth
    reach = np.abs(values[order[: target.k]] - near).max()
    return target._replace(near=near, which=None, k=int((np.abs(values - near) <= reach).sum()))


def _skips_short_wave(scheme: BoxScheme, axis: int, target: Target, values: Array) -> bool:
    """Tell whether a wave too short for a periodic axis has an eigenvalue that was skipped.

    The dispersion relation guesses wave numbers ξ whose eigenvalues rank before the last of
    `values`. Each guess is tested by solving for v in u = v exp(i ξ x) on the same grid: a smooth v
    with such an eigenvalue confirms it.
    """
    space = scheme.space.bases[axis]
    if not (isinstance(space, Fourier) and target.k and len(values)):
        return False
    last = target.rank(values).max() - target.drift * np.abs(values).max()
    guesses = waves_beyond_grid(scheme.problem, axis, space.size, target.rank, last)
    tried: list[int] = []
    for periods, guess in guesses:
        # The same grid now holds a band of waves around that one, and none that it held before.
        centre = int(np.sign(periods)) * max(abs(periods), space.size - 1)
        if any(abs(centre - other) < space.size / 4 for other in tried):
            continue
        tried.append(centre)
        band = BoxScheme(modulated(scheme.problem, axis, centre), scheme.space.bases)
        candidates, vectors, *_ = BoxPencil(band, guess if target.which else target.near).nearest(4)
        if ((band.tails(vectors) <= _PLAUSIBLE) & (target.rank(candidates) < last)).any():
            return True
    return False


def _selected(scheme: BoxScheme, target: Target) -> tuple[Selected, Array]:
    """Return the eigenpairs, and the largest tail of their candidates in each variable.

    A tail is the relative size of a vector's last coefficients. Shift and invert finds only the
    eigenvalues near a point, so `which` becomes a search around a point beyond the extreme one. An
    axis that skips a short wave gets the tail 1, so that it is refined.
    """
    nearest = _around_the_extreme(scheme, target) if target.which else target
    comparison = Comparison(
        scheme, BoxPencil, nearest._replace(k=target.k and nearest.k), has_right_side=True
    )
    pairs = comparison.selected(scheme.in_clusters)[0]
    order = target.order(pairs.values)[: target.k]
    if target.which and len(order) == target.k and len(pairs.values) != nearest.k:
        # One that is missing around the shift may be more extreme than those that are kept.
        pairs = pairs._replace(is_skipping=True)
    pairs = pairs._replace(values=pairs.values[order], vectors=pairs.vectors[:, order])
    candidates = comparison.candidates.vectors[:, : nearest.k]
    tails = scheme.tails_by_axis(candidates).max(axis=1, initial=0)
    for axis in range(len(tails)):
        if _skips_short_wave(scheme, axis, target, pairs.values):
            pairs = pairs._replace(is_skipping=True, cause=Cause.DEGREE)
            tails[axis] = 1
    return pairs, tails


def _is_out_of_reach(
    tails: list[float], error: float, growth: float, room: float, tol: float
) -> bool:
    """Tell whether the tails of the rounds so far fall too slowly to bring an error down to `tol`.

    Each round multiplies the size by `growth`, and the limit is `room` times the present size.
    Beside a jump or a corner, each round divides the tail by the same factor, and the error by
    its square at best. For a smooth eigenfunction that factor is itself squared in each round.
    """
    if len(tails) < 3 or not 0 < tails[-1] < _PLAUSIBLE / 10:
        return False
    earlier = tails[-3] / tails[-2]
    later = tails[-2] / tails[-1]
    is_steady = earlier > 2 and abs(math.log(later, earlier) - 1) < _STEADY
    rounds_left = math.floor(math.log(room, growth))
    return is_steady and error > tol * later ** (2 * rounds_left)


def on_a_box(problem: Problem, target: Target) -> tuple[BoxScheme, Selected]:
    """Return a scheme and its eigenpairs. With a tolerance, each degree doubles as it needs."""
    if not target.is_refined:
        scheme = BoxScheme(problem, problem.space.bases)
        return scheme, _selected(scheme, target)[0]

    largest_tails: list[float] = []
    most_terms = _MOST_BOX_UNKNOWNS / problem.n

    def attempt(spaces: list[Space1D]) -> Attempt[list[Space1D], tuple[BoxScheme, Selected]]:
        scheme = BoxScheme(problem, spaces)
        pairs, tails = _selected(scheme, target)
        is_whole = not (pairs.cause or pairs.is_skipping or scheme.misfit)
        # An incomplete list is worse than any drift, and the worse the fewer values it has.
        error = pairs.error if is_whole else 1 + 1 / (1 + len(pairs.values))
        # Only the axes whose tails are within three digits of the worst are doubled.
        finer = doubled_axes(spaces, tails >= tails.max() / 1e3, most_terms)
        largest_tails.append(tails.max())
        is_rounding = pairs.cause is Cause.ROUNDING or (is_whole and tails.max() < 100 * EPS)
        if not finer or error <= target.tol or is_rounding:
            return Attempt((scheme, pairs), error)
        # Where no eigenvalue is kept, they all drift by more than is allowed.
        least_error = pairs.error if len(pairs.values) else target.drift
        growth = math.prod(space.size for space in finer) / scheme.size
        room = most_terms / scheme.size
        if _is_out_of_reach(largest_tails, least_error, growth, room, target.tol):
            finer = None
        return Attempt((scheme, pairs), error, finer)

    return refine(list(map(first_space, problem.space.bases)), attempt).result
