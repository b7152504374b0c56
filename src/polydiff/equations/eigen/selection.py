"""Which eigenvalues of a discretization are those of the problem, and whether one was skipped.

An eigenvalue is kept if it hardly drifts when the degree grows (Boyd, chapter 7). One that is
dropped, though a finer scheme suggests that it is real, makes the list incomplete.

References
----------
J. P. Boyd, Chebyshev and Fourier Spectral Methods, second edition, Dover (2001).
"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property, partial
from typing import NamedTuple, Protocol, cast

import numpy as np

from ...numbers import Array
from ...spaces.fourier import Fourier
from ..problems.counted_problem import CountedProblem
from ..schemes.discretization import Discretization
from .dispersion import has_wave_beyond_grid
from .pencil import LARGEST_WHOLE, NEIGHBOURS, Pencil, ShiftAndInvert, Spectrum
from .sturm_liouville import indices, orthogonal, orthogonal_in_clusters
from .thin_modes import thin_eigenvalues

#: An eigenvalue is kept if it moves by less than this share of its scale when the degree grows.
MOST_DRIFT = 1e-5

# An eigenvalue is kept only if the last coefficients of its vector are below this share.
_LARGEST_TAIL = 3e-2

# With no finer scheme to compare with, those coefficients must be below this share.
_LARGEST_LONE_TAIL = 1e-4

# If a vector's last coefficients are below this share, the degree is not to blame for a drift.
_RESOLVED_TAIL = 1e-8

# On an interval, a candidate may be real if a finer scheme has one within this share of it.
_LARGEST_CANDIDATE_DRIFT = 0.1

# An eigenvalue's error was seen to be up to a hundred times its vector's tail, in Orr–Sommerfeld.
_TAIL_MARGIN = 1e3

# An eigenvalue counts as zero if the next one is larger by this factor.
_ZERO_GAP = 1e3

# An eigenvalue below this share of the shift counts as zero, being found as a difference from it.
_SHIFT_NOISE = 1e-10

# This number of candidates is found beyond those that are wanted, since some will be spurious.
_SPARE = 4

# Beyond this size, a dense pencil is not checked against one of twice the size.
_LARGEST_DOUBLED = 2000


class Cause(Enum):
    """Why an eigenvalue is missing."""

    DEGREE = auto()
    ROUNDING = auto()
    NO_SUCH = auto()


class Target(NamedTuple):
    """The k eigenvalues that are nearest to a number, or most extreme in one of SciPy's senses."""

    k: int | None
    near: complex
    which: str | None
    tol: float = MOST_DRIFT
    #: Whether the user gave that tolerance.
    is_refined: bool = False

    @property
    def drift(self) -> float:
        """How far an eigenvalue may move, over its scale, and still be kept."""
        return max(MOST_DRIFT, self.tol)

    def rank(self, values: Array) -> Array:
        """Return numbers that are least for the eigenvalues that are most wanted."""
        if self.which is None:
            return np.asarray(np.abs(values - self.near))
        parts = values.real if self.which[1] == "R" else values.imag
        return parts if self.which[0] == "S" else -parts

    def order(self, values: Array) -> Array:
        """Return the indices of eigenvalues, from the most wanted to the least."""
        return np.argsort(self.rank(values), kind="stable")


class Selected(NamedTuple):
    """Eigenpairs in the order of the target, the worst drift among them, and what is amiss."""

    values: Array
    vectors: Array
    error: float
    is_skipping: bool
    cause: Cause | None


class Scheme(Protocol):
    """What the selection needs of a `Discretization`, or of a box."""

    is_on_an_interval: bool
    roughness: float
    misfit: float
    truncation: float
    tail_growth: float

    @property
    def holds_terms(self) -> bool: ...

    def tails(self, u: Array) -> Array: ...

    def finer(self) -> Scheme | None: ...


def tails_of(scheme: Scheme | Discretization, vectors: Array) -> Array:
    """Return the relative size of the last coefficients of each column. There may be no columns."""
    return scheme.tails(vectors) if vectors.size else np.zeros(0)


def _scales(values: Array, shift: complex) -> Array:
    """Return the size of each eigenvalue, or near zero their spacing if that is larger."""
    moduli = np.maximum(np.sort(np.abs(values))[:NEIGHBOURS], _SHIFT_NOISE * abs(shift))
    if len(values) == 1 and abs(values[0]) <= _SHIFT_NOISE * abs(shift):
        # A zero that is the only eigenvalue has no spacing but that to the shift.
        return np.array([abs(shift)])
    # Zero may be multiple, as for a free beam, so its spacing is that to the first beyond a gap.
    beyond_gap = moduli[1:][moduli[1:] > _ZERO_GAP * moduli[:-1]]
    spacings = beyond_gap if len(beyond_gap) else np.diff(moduli)
    return np.asarray(np.maximum(np.abs(values), spacings[0] if len(spacings) else 0))


def _unmatched(gaps: Array, drift: float) -> Array:
    """Tell which columns are left when each row takes the nearest free one within a drift.

    `gaps` holds scaled distances, with a row for each kept candidate and a column for each finer
    eigenvalue. The matching is greedy, in the order of the rows.
    """
    is_free = np.ones(gaps.shape[1], dtype=bool)
    for row in gaps:
        close = np.flatnonzero(is_free & (row <= drift))
        if len(close):
            is_free[close[row[close].argmin()]] = False
    return is_free


def _as_real(values: Array, vectors: Array, scales: Array, k: int | None) -> tuple[Array, Array]:
    """Return real arrays for a real problem, if the eigenvalues that are wanted are real."""
    # Rounding moves a defective double eigenvalue by about √eps.
    if not (np.abs(values.imag) <= 1e-8 * scales)[:k].all():
        return values, vectors
    # Rounding may split a double eigenvalue into a conjugate pair, whose two parts span it.
    is_second = (values.imag < 0) & (values.conj()[:, np.newaxis] == values).any(axis=1)
    return values.real[:k], np.where(is_second, vectors.imag, vectors.real)[:, :k]


class Comparison:
    """The candidates of a scheme, beside those of a finer one.

    `compare` sets, for each candidate, its `scales` (the size of λ, or the spacing near zero), its
    `tails` (the relative size of its vector's last coefficients), its `drifts` (the estimated error
    over the scale) and the mask `kept`. `doubtful` holds finer eigenvalues that may be missing.
    """

    def __init__(
        self,
        scheme: Scheme,
        pencil_of: Callable[..., ShiftAndInvert],
        target: Target,
        has_right_side: bool,
    ) -> None:
        self.scheme = scheme
        self.target = target
        self.has_right_side = has_right_side
        self.pencil_of = pencil_of
        self.pencil = pencil_of(scheme, target.near)

    @cached_property
    def check(self) -> tuple[Scheme, ShiftAndInvert] | None:
        """A finer scheme and its pencil, if there is one that can be afforded."""
        if self.pencil.is_dense and self.pencil.size > _LARGEST_DOUBLED:
            return None
        finer = self.scheme.finer()
        return (
            None
            if finer is None
            else (finer, self.pencil_of(finer, self.target.near, self.pencil.shift))
        )

    def _ranked(self, spectrum: Spectrum) -> Spectrum:
        """Return the eigenpairs within the radius that was searched, the most wanted first."""
        order = self.target.order(spectrum.values)
        order = order[np.abs(spectrum.values[order] - self.target.near) <= spectrum.radius]
        return Spectrum(
            spectrum.values[order],
            spectrum.vectors[:, order],
            spectrum.radius,
            spectrum.rounding[order],
        )

    def compare(self, count: int) -> None:
        """Find at least `count` candidates, and the drift of each.

        The drift is first estimated from the tail and the rounding. Unless that is far below the
        tolerance, it is measured against a finer scheme. If there is none, it is taken as the
        square of the tail, as for a Rayleigh quotient.
        """
        scheme = self.scheme
        target = self.target
        # Spare candidates that are slow to find are sought only if they turn out to be needed.
        self.needed = target.k if target.k and count == target.k + _SPARE else 0
        spectrum = self.pencil.nearest(count, self.needed)
        self.candidates = values, vectors, _, rounding = self._ranked(spectrum)
        self.scales = _scales(values, self.pencil.shift)
        self.tails = tails_of(scheme, vectors)
        self.drifts = np.maximum(self.tails * scheme.tail_growth, rounding / self.scales)
        self.doubtful = values[:0]
        self.doubtful_tails = self.tails[:0]
        if self._is_settled():
            self.kept = self.drifts <= target.drift / _TAIL_MARGIN
        elif self.check:
            self._compare_with(*self.check)
        else:
            self.drifts = self.tails**2
            self.kept = self.tails < _LARGEST_LONE_TAIL

    def _is_settled(self) -> bool:
        """Tell whether a finer scheme would add nothing, since all that matters is resolved."""
        k = self.target.k
        if k is None or len(self.drifts) < k:
            return False
        # An unresolved neighbour may stand for modes that are really nearer.
        if (self.tails[: k + _SPARE] >= _LARGEST_TAIL).any():
            return False
        is_resolved = bool((self.drifts[:k] <= self.target.tol / _TAIL_MARGIN).all())
        return is_resolved and self.scheme.holds_terms

    def _compare_with(self, finer: Scheme, pencil: ShiftAndInvert) -> None:
        """Keep the candidates that a finer pencil has too, and note its others that may be real.

        A candidate is kept if its tail is small, and its drift (the scaled distance to the nearest
        finer eigenvalue) is within the target's. `gaps` has shape (n_candidates, n_finer). A smooth
        finer eigenpair that matches no kept candidate is doubtful: it may have been missed.
        """
        target = self.target
        values = self.candidates.values
        pencil.has_approached = self.pencil.has_approached
        # The finer pencil may have spurious eigenvalues between the wanted ones.
        plausible = np.flatnonzero(self.tails < _LARGEST_TAIL)[: target.k and target.k + _SPARE]
        count = int(plausible.max(initial=target.k or 0)) + 1
        finer_spectrum = pencil.nearest(
            pencil.size if target.which else 2 * count + _SPARE, self.needed
        )
        gaps = np.abs(values[:, np.newaxis] - finer_spectrum.values) / self.scales[:, np.newaxis]
        self.drifts = gaps.min(axis=1, initial=np.inf)
        # The allowed drift is relative to |λ|, or to the spacing if λ counts as zero.
        shares = np.where(_ZERO_GAP * np.abs(values) > self.scales, np.abs(values) / self.scales, 1)
        allowed = target.drift * shares
        self.kept = (self.drifts <= allowed) & (self.tails < _LARGEST_TAIL)
        tails = tails_of(finer, finer_spectrum.vectors)
        may_be_real = tails < _LARGEST_TAIL / 10
        if finer.is_on_an_interval:
            # A spurious mode may look smooth until it is differentiated. A rougher mode still
            # counts if a dropped candidate lies near it, since both degrees then show it.
            tails_of_derivative = tails * finer.tail_growth
            may_be_real = tails_of_derivative < _LARGEST_TAIL / 10
            persists = (gaps[~self.kept] < _LARGEST_CANDIDATE_DRIFT).any(axis=0)
            may_be_real |= persists & (tails_of_derivative < 10 * _LARGEST_TAIL)
            # Spurious ones fly outwards as the degree grows. Those that come nearer are real.
            if target.which is None and not self.kept.all():
                may_be_real |= (
                    target.rank(finer_spectrum.values) < target.rank(values[~self.kept]).min()
                )
        # One to one, or a kept member of a cluster would hide one that was dropped.
        is_doubtful = may_be_real & _unmatched(gaps[self.kept], target.drift)
        self.doubtful = finer_spectrum.values[is_doubtful]
        self.doubtful_tails = tails[is_doubtful]

    def cause(self, last: float) -> Cause:
        """Return why the first candidate that ranks before `last` was dropped.

        `last` is a value of `Target.rank`. Rounding is blamed if the coefficients are smooth and
        the vector is resolved at both degrees, since its eigenvalue drifts all the same. If no
        doubtful eigenvalue ranks before `last`, either there are no more or the degree is too low.
        """
        ranks = self.target.rank(self.doubtful)
        if not (ranks < last).any():
            # On an interval there are always more, unless λ is only in terms of low rank.
            if self.scheme.is_on_an_interval:
                are_few = self.pencil.is_low_rank or not self.has_right_side
                is_all = are_few and self.kept.all()
                return Cause.NO_SUCH if is_all else Cause.DEGREE
            has_room = self.pencil.size > 4 * (self.target.k or 0)
            return Cause.NO_SUCH if has_room and self.check else Cause.DEGREE
        first = ranks.argmin()
        dropped = ~self.kept
        distances = np.abs(self.candidates.values[dropped] - self.doubtful[first])
        tail = self.tails[dropped][distances.argmin()] if dropped.any() else 1
        most = min(_RESOLVED_TAIL, self.target.drift / 100)
        is_resolved = max(tail, self.doubtful_tails[first]) < most
        is_smooth = not (self.scheme.roughness or self.scheme.truncation)
        return Cause.ROUNDING if is_resolved and is_smooth else Cause.DEGREE

    def _search(self) -> None:
        """Compare three times as many candidates each round, until k are kept or none can be."""
        target = self.target
        size = self.pencil.size
        k = self.target.k
        count = size if k is None or target.which else k + _SPARE
        while True:
            self.compare(count)
            is_done = (
                k is None or np.count_nonzero(self.kept) >= k or self.candidates.radius == np.inf
            )
            # So far beyond the k nearest, further ones are unlikely to be resolved.
            # Refinement resolves the nearer ones sooner than a search finds others beyond them.
            is_done |= target.is_refined and not target.which
            if is_done or (size > LARGEST_WHOLE and count > 16 * (k or 0) + 64):
                return
            count *= 3

    def selected(self, in_clusters: Callable[..., tuple[Array, Array]]) -> tuple[Selected, float]:
        """Return the eigenpairs, and the rank before which none may be missing.

        `in_clusters` mends the values and vectors that nearly coincide, given their scales.
        """
        self._search()
        target = self.target
        k = self.target.k
        places = np.flatnonzero(self.kept)[: k and k + NEIGHBOURS]
        scales = self.scales[places]
        values, vectors = in_clusters(
            self.candidates.values[places], self.candidates.vectors[:, places], scales
        )
        order = target.order(values)
        values = values[order]
        vectors = vectors[:, order]
        scales = scales[order]
        vectors = vectors / vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))]
        if self.pencil.is_real:
            values, vectors = _as_real(values, vectors, scales, k)
        error = float(self.drifts[places][:k].max(initial=0))
        pairs = Selected(values[:k], vectors[:, :k], error, False, None)
        if k is None:
            return pairs, -np.inf
        # One that ties with the last, to within the drift, is not skipped.
        last = target.rank(pairs.values).max(initial=-np.inf)
        last -= target.drift * scales[:k].max(initial=0)
        if (target.rank(self.doubtful) < last).any():
            return pairs._replace(is_skipping=True, cause=self.cause(last)), last
        return pairs._replace(cause=self.cause(np.inf) if len(values) < k else None), last


def _has_gap(
    problem: CountedProblem,
    scheme: Discretization,
    comparison: Comparison,
    pairs: Selected,
    tails: Array,
    thin: int,
) -> bool:
    """Tell whether the zeros show a missing eigenfunction, beyond `thin` absent thin modes.

    The eigenfunction j of a Sturm–Liouville problem has j zeros. So the counts of zeros must be
    consecutive, and must start at `thin` or below if the list begins at the end of the spectrum.
    Where the zeros cannot be counted, the answer is False.
    """
    values, vectors = pairs[:2]
    counted = indices(problem, scheme, values, vectors, tails) if len(values) else None
    if counted is None:
        return False
    counts, direction = counted
    if (counts < 0).any():
        return False
    if np.ptp(counts) >= len(counts):
        return True
    # The first one has no zero. It is wanted if the whole pencil has no candidate before ours.
    lowest = (direction * values).min()
    has_lower = (
        direction * comparison.candidates.values.real
        < lowest - comparison.target.drift * abs(lowest)
    ).any()
    is_wanted = comparison.target.which in (None, "SR" if direction > 0 else "LR")
    return bool(
        counts.min() > thin
        and is_wanted
        and comparison.candidates.radius == np.inf
        and not has_lower
    )


def selected(problem: CountedProblem, scheme: Discretization, target: Target) -> Selected:
    """Return the eigenpairs that are wanted, as far as a scheme in one variable resolves them."""
    has_right_side = any(term[0] for term in (*problem.terms, *problem.nonlocal_terms))
    comparison = Comparison(scheme, Pencil, target, has_right_side)
    pairs, last = comparison.selected(
        partial(orthogonal_in_clusters, problem, scheme, cast(Pencil, comparison.pencil))
    )
    tails = tails_of(scheme, pairs.vectors)
    pairs = pairs._replace(vectors=orthogonal(problem, scheme, pairs.vectors, tails))
    if target.k is None or pairs.is_skipping:
        return pairs
    # Both degrees may miss the same eigenvalue. So three other signs are sought: a thin mode at an
    # end, a gap in the counts of zeros, and a wave too short for a periodic grid.
    thin = thin_eigenvalues(problem)
    trusted = comparison.candidates.values[comparison.kept]
    absent = thin[
        (np.abs(thin[:, np.newaxis] - trusted) > _LARGEST_CANDIDATE_DRIFT * np.abs(trusted)).all(1)
    ]
    is_skipping = (target.rank(absent) < last).any() or _has_gap(
        problem, scheme, comparison, pairs, tails, len(absent)
    )
    if isinstance(scheme.work, Fourier) and not is_skipping:
        is_skipping = has_wave_beyond_grid(problem, scheme.work, target.rank, last)
    return pairs._replace(is_skipping=True, cause=Cause.DEGREE) if is_skipping else pairs
