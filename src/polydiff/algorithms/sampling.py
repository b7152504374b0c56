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

# Up to so many terms, Clenshaw's sum is quicker than two transforms.
_FEW_TERMS = 48

# Fewer samples step over too much.
_FEWEST_SAMPLES = 128

# More samples take longer than the operator that they are for.
_MOST_SAMPLES = 2**14


@planned
def _unit_points(count: int) -> Array:
    shifted = np.cos((np.arange(count)[::-1] + 0.5 + SHIFT) * (np.pi / count))
    return np.append(ChebyshevPoints(count - 1, kind=1).nodes(), shifted)


@planned
def _recurrence(size: int) -> Array:
    return CHEBYSHEV.terms(size).table()


def _table(terms: int) -> Array:
    return _recurrence(max(_SHORTEST_TABLE, 1 << terms.bit_length()))[: terms - 1]


def values_of(series: Array, t: Array) -> Array:
    """Return each column's values at the same t in (-1, 1), or at its own column of t."""
    table, count = _table(len(series)), series.shape[1]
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
        low, high = np.minimum(self.start, self.end), np.maximum(self.start, self.end)
        return np.asarray(np.fmin(np.fmax(x, np.nextafter(low, high)), np.nextafter(high, low)))

    def unit_points(self, count: int) -> Array:
        """Return the t of so many points, and then those of the shifted ones."""
        return _unit_points(count)

    def analysis(self, values: Array) -> Array:
        return chebyshev_series(values)

    def sizes(self, series: Array) -> Array:
        return np.abs(series)

    def synthesis(self, series: Array, count: int) -> Array:
        return at_roots(series, count)

    def shifted(self, series: Array, count: int) -> Array:
        """Return the values at the shifted points."""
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
        self.grid, self.count, t = grid, count, grid.unit_points(count)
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
    most, pending = max(_MOST_SAMPLES, 4 * count), np.arange(len(grid.start))
    coarse, floor = rounding_factor(grid), EPS
    sampled = Sampled(f, grid, count, spots)
    wanted = sampled.every[2 * count :]
    scale = np.abs(wanted).max(initial=0) + TINY
    found, errors, misfit = list[tuple[Array, Array]](), np.zeros(len(pending)), 0.0
    while len(pending):
        if found:
            sampled = Sampled(f, ChebyshevGrid(grid.start[pending], grid.end[pending]), count)
        own = np.abs(sampled.every[: 2 * count]).max(axis=0) + TINY
        scale = np.maximum(scale, own.max(axis=0))
        sizes = (np.abs(sampled.series) / own).max(axis=2)
        # Far below the rounding of the whole, a piece need not be right at its own size.
        slack = coarse[pending] * np.maximum(1, floor * scale / own).min(axis=1)
        noise = noise_norm(sizes, NOISE_CEILING * slack)
        lengths = chopped_lengths(sizes, np.fmax(noise, 2 * EPS))
        series = sampled.series[: max(lengths.tolist())]
        if len(pending) > 1:
            series = series * (np.arange(len(series))[:, np.newaxis] < lengths)[:, :, np.newaxis]
        misses = np.zeros(own.shape)
        if (decayed := (noise >= 0).nonzero()[0]).size:
            used = series[: lengths[decayed].max()]
            misses[decayed] = sampled.misfits(used).max(axis=0)[decayed]
            if spots is not None:
                at_spots = values_of(used[:, decayed, 0], spots[:, pending[decayed] % len(spots.T)])
                off = np.abs(at_spots[:, :, np.newaxis] - wanted[:, pending[decayed]]).max(axis=0)
                misses[decayed] = np.maximum(misses[decayed], off)
        is_done = (noise >= 0) & ((misses / own).max(axis=1) <= LEAST_MISFIT * slack)
        if count >= most or count * len(pending) > 16 * _MOST_SAMPLES:
            tails = np.abs(series[min(count // 4, longest) :]).sum(axis=0)
            shares = np.clip((np.maximum(tails, misses) / scale).max(axis=1), EPS, 1)
            errors[pending] = np.where(is_done, 0, shares)
            worst = float((misses / scale).max(axis=1)[~is_done].max(initial=0))
            misfit = max(misfit, unexplained(worst, 0, 0))
            is_done[:] = True
        if len(series) > longest:
            # A packet of fast waves may lie wholly beyond the terms that are kept.
            shares = (np.abs(series[:, is_done]) / scale).max(axis=2)
            beyond, tail = shares[longest:], shares[longest * 3 // 4 : longest].max(axis=0)
            has_risen = beyond.max(axis=0) > np.maximum(10 * tail, LEAST_MISFIT / longest)
            lost = np.minimum(beyond.sum(axis=0), 1) * has_risen
            errors[pending[is_done]] = np.maximum(errors[pending[is_done]], lost)
            misfit = float(lost.max(initial=misfit))
        if not found and is_done.all():
            return Resolved(series[:longest], errors, misfit)
        length = min(longest, lengths[is_done].max(initial=1))
        found.append((pending[is_done], series[:length, is_done]))
        # What more samples do not resolve may be that rounding, as in the tail of a long series.
        pending, count, floor = pending[~is_done], 2 * count, 8 * EPS / NOISE_CEILING
    parts = [part for _, part in found]
    whole = np.zeros((max(map(len, parts)), len(errors), parts[0].shape[2]), np.result_type(*parts))
    for members, part in found:
        whole[: len(part), members] = part
    return Resolved(whole, errors, misfit)


def approximation(
    f: Callable[[Array], Array], interval: Interval, degree: int = 0
) -> tuple[Array, float]:
    """Return the series of f on one interval and its error, from samples that suit a degree."""
    batch: tuple[int, ...] = ()

    def columns(x: Array) -> Array:
        nonlocal batch
        batch = (values := f(x.ravel())).shape[1:]
        return values.reshape(len(x), 1, -1)

    count = max(_FEWEST_SAMPLES, 2 * fft.next_fast_len(degree // 2 + 1, real=True))
    grid = ChebyshevGrid(*np.array(interval)[:, np.newaxis])
    series, (error,), _ = resolve(columns, grid, count, max(_MOST_SAMPLES, 4 * count))
    # The later terms of a series that does not converge are aliased, and only widen a band.
    series = series[: max(_MOST_SAMPLES // 4, 2 * degree + 1)] if error else series
    return series.reshape(len(series), *batch), float(error)
