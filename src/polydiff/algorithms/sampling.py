"""The sampler: the series of a function, and numbers that say how well it holds the function.

The tail of the series shows whether the samples are smooth. The misfit on as many points off the
grid shows whether the samples are all there is to the function. A misfit that the tail explains is
roughness. One that it does not explain is a feature that the grid has missed or aliased.

References
----------
J. L. Aurentz and L. N. Trefethen, Chopping a Chebyshev series, ACM Transactions on Mathematical
Software 43 (2017).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..checks.intervals import Interval
from ..kernels.three_term import clenshaw, clenshaw_in_pieces, three_term_moments
from ..numbers import EPS, TINY, Array
from ..plans.cache import planned
from .chebyshev_transform import at_roots, chebyshev_series
from .chopping import NOISE_CEILING, chopped_lengths, noise_norm, rounding_factor
from .nodes.chebyshev import ChebyshevPoints
from .three_term import SAME_VARIABLE
from .ultraspherical import CHEBYSHEV

#: The points off the grid are shifted by this share of its step. As the golden section is far from
#: every fraction, no mode that the grid takes for a lower one agrees with that there too.
SHIFT = (3 - 5**0.5) / 2

#: A misfit above this share of a function is no noise, even if that is magnified.
LEAST_MISFIT = 1e-7

# One table of the recurrence serves all series up to this length.
_SHORTEST_TABLE = 4096

# A series of at most this length is summed by Clenshaw's method, which then beats two transforms.
_FEW_TERMS = 48

# The first grid has at least this many points, or it would step over narrow features.
_FIRST_GRID_SIZE = 128

# An interval's grid stops doubling here, where it costs more than the operator that it is for.
_LAST_GRID_SIZE = 2**14

# The doubling also stops once the unresolved intervals have more samples than this in all.
_MOST_SAMPLES_IN_ALL = 16 * _LAST_GRID_SIZE


@planned
def _unit_points(count: int) -> Array:
    shifted = np.cos((np.arange(count)[::-1] + 0.5 + SHIFT) * (np.pi / count))
    return np.append(ChebyshevPoints(count - 1, kind=1).nodes(), shifted)


@planned
def _recurrence(size: int) -> Array:
    return CHEBYSHEV.terms(size).table()


def _table(terms: int) -> Array:
    """Return the Chebyshev recurrence for a series of this length, as the kernels take it."""
    return _recurrence(max(_SHORTEST_TABLE, 1 << terms.bit_length()))[: terms - 1]


def values_of(series: Array, t: Array) -> Array:
    """Return each column's values at the same t in (-1, 1), or at its own column of t."""
    table = _table(len(series))
    count = series.shape[1]
    if t.ndim == 1 or t.shape[1] == 1:
        return clenshaw(table, SAME_VARIABLE, series, t.ravel())
    # Side by side on a line, with a gap between any two.
    centres = 4.0 * np.arange(count)
    ends = np.column_stack([centres - 1, centres + 1, -np.ones(count), np.ones(count)])
    breaks = np.append(centres - 2, centres[-1] + 2)
    return clenshaw_in_pieces(table, ends, series.T.ravel(), (t + centres).T.copy(), breaks).T


def moments_of(t: Array, weights: Array, terms: int) -> Array:
    """Return ``Σ w T_k(t)`` over each row of points in (-1, 1) and of weights."""
    if np.iscomplexobj(weights):
        return moments_of(t, weights.real, terms) + 1j * moments_of(t, weights.imag, terms)
    table = _table(terms)
    return np.array([three_term_moments(table, *pair) for pair in zip(t, weights, strict=True)])


class ChebyshevGrid(NamedTuple):
    """Chebyshev roots between two numbers, or between each pair from two vectors."""

    start: Any
    end: Any

    @property
    def half(self) -> Any:
        """Half the length."""
        return self.end / 2 - self.start / 2

    def x(self, t: Array) -> Array:
        """Return the places of t in (-1, 1), with a column for each interval of several.

        None lies on an end, where a function may be singular.
        """
        t = t.reshape(len(t), -1) if isinstance(self.start, np.ndarray) else t
        x: Array = (self.start / 2 + self.end / 2) + self.half * t
        if x.dtype.kind == "c":
            return x
        low = np.minimum(self.start, self.end)
        high = np.maximum(self.start, self.end)
        return np.asarray(np.fmin(np.fmax(x, np.nextafter(low, high)), np.nextafter(high, low)))

    def unit_points(self, count: int) -> Array:
        """Return the t of `count` roots, and then of as many shifted points."""
        return _unit_points(count)

    def analysis(self, values: Array) -> Array:
        return chebyshev_series(values)

    def sizes(self, series: Array) -> Array:
        return np.abs(series)

    def synthesis(self, series: Array, count: int) -> Array:
        return at_roots(series, count)

    def shifted(self, series: Array, count: int) -> Array:
        """Return the values at the shifted points.

        With the shift δ in the angle, ``cos k(θ + δ) = cos kθ cos kδ - sin kθ sin kδ``, so they are
        a cosine transform less a sine transform.
        """
        if len(series) <= _FEW_TERMS:
            values = values_of(series.reshape(len(series), -1), self.unit_points(count)[count:])
            return values.reshape(count, *series.shape[1:])
        angles = np.arange(len(series)).reshape(-1, *[1] * (series.ndim - 1)) * (
            SHIFT * np.pi / count
        )
        sines = fft.dst((series * np.sin(angles))[1:] / 2, 3, count, axis=0)[::-1]
        return np.asarray(at_roots(series * np.cos(angles), count) - sines)

    def chopped(self, series: Array, length: int) -> Array:
        return series[:length]

    def evaluate(self, series: Array, x: Array) -> Array:
        """Return the values on one interval."""
        if x.dtype.kind == "c":
            return values_of(series, ((x - self.start) / self.half - 1).real)
        return clenshaw(_table(len(series)), np.array([self.start, self.end, -1, 1]), series, x)


class Sampled:
    """A function's `values` on a grid, its `series` through them, and its values off the grid.

    Those lie on the shifted grid, and then at any `spots`, which are given as t. On several
    intervals, the spots have a column for each, or one for all. f is called once.
    """

    def __init__(
        self,
        f: Callable[[Array], Array],
        grid: ChebyshevGrid,
        count: int,
        spots: Array | None = None,
    ) -> None:
        self.grid = grid
        self.count = count
        t = grid.unit_points(count)
        self.t = t
        if spots is not None:
            self.t = np.empty((len(t) + len(spots), *spots.shape[1:]))
            self.t[: len(t)].T[:] = t
            self.t[len(t) :] = spots
        self.x = grid.x(self.t)
        self.every = f(self.x)
        self.values = self.every[:count]
        self.series = grid.analysis(self.values)

    def misfits(self, series: Array) -> Array:
        """Return how far a series is from the function at each shifted point."""
        count = self.count
        return np.asarray(np.abs(self.grid.shifted(series, count) - self.every[count : 2 * count]))


def unexplained(misfit: float, tail: float, size: int) -> float:
    """Return a relative misfit, or 0 if noise or the tail of a series of that size explains it.

    Beside a jump, the misfit is a few times the sum of as many terms like the last ones.
    """
    return min(misfit, 1.0) if misfit > max(LEAST_MISFIT, 10 * size * tail) else 0.0


class Resolved(NamedTuple):
    """The series on each interval, and how far these are from the function, over its size."""

    #: By term, interval and column.
    series: Array
    #: For each interval. It is 0 where the series has reached rounding level.
    errors: Array
    #: The largest error of a series that has decayed all the same.
    misfit: float = 0.0

    def scaled(self, factors: Array) -> Resolved:
        """Return the series times a factor for each interval."""
        return Resolved(self.series * factors, self.errors, self.misfit)


def _chop_at_noise(series: Array, magnitudes: Array, slack: Array) -> tuple[Array, Array, Array]:
    """Return the series without their noise, their lengths, and which of them have decayed.

    `series` has shape (terms, intervals, functions), and `magnitudes` has the last two axes. On
    each interval, the noise may be `slack` times as high as usual.
    """
    sizes = (np.abs(series) / magnitudes).max(axis=2)
    noise = noise_norm(sizes, NOISE_CEILING * slack)
    lengths = chopped_lengths(sizes, np.fmax(noise, 2 * EPS))
    series = series[: max(lengths.tolist())]
    if len(lengths) > 1:
        is_signal = np.arange(len(series))[:, np.newaxis] < lengths
        series = series * is_signal[:, :, np.newaxis]
    return series, lengths, noise >= 0


def _misfits_at_spots(series: Array, spots: Array, exact: Array, intervals: Array) -> Array:
    """Return the largest misfit of one function at the spots, for each of these intervals.

    `series` has only these intervals. `spots` and the `exact` values there are for all.
    """
    values = values_of(series[:, :, 0], spots[:, intervals % spots.shape[1]])
    return np.asarray(np.abs(values[:, :, np.newaxis] - exact[:, intervals]).max(axis=0))


def _unresolved_errors(tail: Array, misfits: Array, scale: Array) -> Array:
    """Return each interval's relative error: the sum of the tail, or the misfit if that is more."""
    errors = np.maximum(np.abs(tail).sum(axis=0), misfits)
    return np.asarray(np.clip((errors / scale).max(axis=1), EPS, 1))


def _truncation_errors(series: Array, longest: int, scale: Array) -> Array:
    """Return each interval's relative sum of the terms beyond `longest`, if they rise again there.

    A packet of fast waves may lie wholly beyond the terms that are kept. Terms that only go on
    decaying count as 0, since the tail of the shorter series shows them.
    """
    sizes = (np.abs(series) / scale).max(axis=2)
    dropped = sizes[longest:]
    tail = sizes[longest * 3 // 4 : longest].max(axis=0)
    has_risen = dropped.max(axis=0) > np.maximum(10 * tail, LEAST_MISFIT / longest)
    # Unlike a choice by `np.where`, the product passes a NaN on.
    return np.asarray(np.minimum(dropped.sum(axis=0), 1) * has_risen)


def _side_by_side(finished: list[tuple[Array, Array]], n_intervals: int) -> Array:
    """Return one array, padded with zeros, from pairs of interval numbers and their series."""
    parts = [part for _, part in finished]
    shape = max(map(len, parts)), n_intervals, parts[0].shape[2]
    series = np.zeros(shape, np.result_type(*parts))
    for intervals, part in finished:
        series[: len(part), intervals] = part
    return series


def resolve(
    f: Callable[[Array], Array],
    grid: ChebyshevGrid,
    count: int,
    longest: int,
    spots: Array | None = None,
) -> Resolved:
    """Double the samples on each interval until they resolve f. Keep the `longest` first terms.

    f takes points with a column for each interval, and adds an axis of functions. The series of a
    single one must also fit at the `spots`: a column of t for each interval, or one for all.
    """
    most_samples = max(_LAST_GRID_SIZE, 4 * count)
    coarseness = rounding_factor(grid)
    sampled = Sampled(f, grid, count, spots)
    at_spots = sampled.every[2 * count :]
    scale = np.abs(at_spots).max(initial=0) + TINY
    negligible_share = EPS
    pending = np.arange(len(grid.start))
    finished: list[tuple[Array, Array]] = []
    errors = np.zeros(len(pending))
    worst_misfit = 0.0
    while len(pending):
        if finished:
            sampled = Sampled(f, ChebyshevGrid(grid.start[pending], grid.end[pending]), count)
        magnitudes = np.abs(sampled.every[: 2 * count]).max(axis=0) + TINY
        scale = np.maximum(scale, magnitudes.max(axis=0))
        # Far below the rounding of the whole, a piece need not be right at its own size.
        smallness = np.maximum(1, negligible_share * scale / magnitudes).min(axis=1)
        slack = coarseness[pending] * smallness
        series, lengths, has_decayed = _chop_at_noise(sampled.series, magnitudes, slack)

        # A series that has decayed must also fit the function off the grid.
        misfits = np.zeros(magnitudes.shape)
        decayed = has_decayed.nonzero()[0]
        if decayed.size:
            leading = series[: lengths[decayed].max()]
            misfits[decayed] = sampled.misfits(leading).max(axis=0)[decayed]
            if spots is not None:
                further = _misfits_at_spots(leading[:, decayed], spots, at_spots, pending[decayed])
                misfits[decayed] = np.maximum(misfits[decayed], further)
        is_done = has_decayed & ((misfits / magnitudes).max(axis=1) <= LEAST_MISFIT * slack)

        if count >= most_samples or count * len(pending) > _MOST_SAMPLES_IN_ALL:
            tail = series[min(count // 4, longest) :]
            errors[pending] = np.where(is_done, 0, _unresolved_errors(tail, misfits, scale))
            misfit = float((misfits / scale).max(axis=1)[~is_done].max(initial=0))
            worst_misfit = max(worst_misfit, unexplained(misfit, 0, 0))
            is_done[:] = True
        if len(series) > longest:
            lost = _truncation_errors(series[:, is_done], longest, scale)
            errors[pending[is_done]] = np.maximum(errors[pending[is_done]], lost)
            worst_misfit = float(lost.max(initial=worst_misfit))
        if not finished and is_done.all():
            return Resolved(series[:longest], errors, worst_misfit)

        length = min(longest, lengths[is_done].max(initial=1))
        finished.append((pending[is_done], series[:length, is_done]))
        pending = pending[~is_done]
        count *= 2
        # What more samples do not resolve may be rounding, as in the tail of a long series.
        negligible_share = 8 * EPS / NOISE_CEILING
    return Resolved(_side_by_side(finished, len(errors)), errors, worst_misfit)


def approximation(
    f: Callable[[Array], Array], interval: Interval, degree: int = 0
) -> tuple[Array, float]:
    """Return the series of f on one interval and its error, from samples that suit a degree."""
    batch: tuple[int, ...] = ()

    def columns(x: Array) -> Array:
        nonlocal batch
        values = f(x.ravel())
        batch = values.shape[1:]
        return values.reshape(len(x), 1, -1)

    count = max(_FIRST_GRID_SIZE, 2 * fft.next_fast_len(degree // 2 + 1, real=True))
    grid = ChebyshevGrid(*np.array(interval)[:, np.newaxis])
    series, (error,), _ = resolve(columns, grid, count, max(_LAST_GRID_SIZE, 4 * count))
    if error:
        # The later terms of a series that does not converge are aliased, and only widen a band.
        series = series[: max(_LAST_GRID_SIZE // 4, 2 * degree + 1)]
    return series.reshape(len(series), *batch), float(error)
