"""The Chebyshev series of a term on many pieces at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from ...algorithms.approximation import chebyshev_series
from ...algorithms.chopping import NOISE_CEILING, chopped_lengths, noise_norm
from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...algorithms.three_term import SAME_VARIABLE
from ...algorithms.ultraspherical import CHEBYSHEV
from ...kernels.three_term import clenshaw, clenshaw_in_pieces
from ...numbers import EPS, TINY, Array
from ..problems.terms import Term, at

# So many samples at least on the whole domain and on each piece, and at most on the whole domain.
_FEWEST_SAMPLES, _FEWEST_A_PIECE, _MOST_SAMPLES = 512, 64, 2**14

#: Up to this size, a piece is sampled four times as closely as its points lie, and at those too.
CLOSELY_SAMPLED = 4096

# On no grid, so that a wave which the grid takes for a slower one shows there.
_SPOTS = np.array([-0.7291378, 0.1130597, 0.5862113])

# A misfit there above this share is a missed feature: noise, even magnified, stays far below it.
_MISSED = 1e-7


class Pieces(NamedTuple):
    """Intervals of one degree."""

    starts: Array
    ends: Array
    size: int
    #: Further points in t, at which a series must be right: a column for each interval, or one.
    spots: Array
    #: Whether to sample on another grid, so that a second scheme shows what the grid changes.
    is_anew: bool = False

    @property
    def halves(self) -> Array:
        return np.asarray(self.ends / 2 - self.starts / 2)

    def x(self, t: Array, chosen: Array | slice = slice(None)) -> Array:
        """Return the points of a column of t, or of one for each interval, strictly inside."""
        starts, ends = self.starts[chosen], self.ends[chosen]
        x = (starts / 2 + ends / 2) + (ends / 2 - starts / 2) * t.reshape(len(t), -1)
        if x.dtype.kind == "c":
            return np.asarray(x)
        low, high = np.minimum(starts, ends), np.maximum(starts, ends)
        return np.asarray(np.clip(x, np.nextafter(low, high), np.nextafter(high, low)))


class Expansion(NamedTuple):
    """A column for each piece, and how far each is from its function, over the largest of all."""

    series: Array
    #: 0 where the series has reached rounding level.
    errors: Array
    #: Whether a series has converged, though it misses the function at a spot.
    is_blind: bool = False

    def scaled(self, factors: Array) -> Expansion:
        return self._replace(series=self.series * factors)


def values_of(series: Array, t: Array) -> Array:
    """Return each column's values at the same t, or at its own column of t."""
    table, count = CHEBYSHEV.terms(len(series) - 1).table(), series.shape[1]
    if t.ndim == 1 or t.shape[1] == 1:
        return clenshaw(table, SAME_VARIABLE, series, t.ravel())
    # Side by side on a line, with a gap between any two.
    centres = 4.0 * np.arange(count)
    ends = np.column_stack([centres - 1, centres + 1, -np.ones(count), np.ones(count)])
    breaks = np.append(centres - 2, centres[-1] + 2)
    return clenshaw_in_pieces(table, ends, series.T.ravel(), (t + centres).T.copy(), breaks).T


def expansion(term: Term, pieces: Pieces) -> Expansion:
    """Return the series of a term, to the length that a product with the unknowns can use."""
    total = len(pieces.starts)
    if not callable(term):
        return Expansion(np.full((1, total), term), np.zeros(total))
    closeness = 4 if pieces.size <= CLOSELY_SAMPLED else 1
    count = max(_FEWEST_SAMPLES // total, _FEWEST_A_PIECE, closeness * pieces.size)
    count = 2 * fft.next_fast_len((count + 1) // 2 * (5 if pieces.is_anew else 4) // 4, real=True)
    longest, most = 4 * pieces.size + 32, max(_MOST_SAMPLES, 4 * count)
    spots = np.vstack([np.tile(_SPOTS[:, np.newaxis], pieces.spots.shape[1]), pieces.spots])
    coarse = np.maximum(1, np.abs(pieces.starts + pieces.ends) / np.abs(200 * pieces.halves))
    wanted, pending = at(term, pieces.x(spots)), np.arange(total)
    found, errors, is_blind, scale = [], np.zeros(total), False, np.abs(wanted).max() + TINY
    while len(pending):
        values = at(term, pieces.x(ChebyshevPoints(count - 1, kind=1).nodes(), pending))
        series, own = chebyshev_series(values), np.abs(values).max(axis=0) + TINY
        sizes, scale = np.abs(series) / own, max(scale, own.max())
        noise = noise_norm(
            sizes, NOISE_CEILING * coarse[pending] * np.maximum(1, EPS * scale / own)
        )
        has_decayed, is_last = (
            noise >= 0,
            count >= most or count * len(pending) > 16 * _MOST_SAMPLES,
        )
        lengths = chopped_lengths(sizes, np.fmax(noise, 2 * EPS))
        series = series[: lengths.max()] * (np.arange(lengths.max())[:, np.newaxis] < lengths)
        misfits = np.zeros(len(pending))
        if (checked := np.flatnonzero(has_decayed)).size:
            t, used = (
                spots[:, pending[checked] % spots.shape[1]],
                series[: lengths[checked].max(), checked],
            )
            misfits[checked] = np.abs(values_of(used, t) - wanted[:, pending[checked]]).max(axis=0)
        is_right = has_decayed & (
            misfits <= _MISSED * coarse[pending] * np.maximum(own, EPS * scale)
        )
        if is_last:
            tails = np.abs(series[min(count // 4, longest) :]).sum(axis=0)
            errors[pending] = np.where(
                is_right, 0, np.clip(np.maximum(tails, misfits) / scale, EPS, 1)
            )
            is_blind = bool((has_decayed & (misfits > _MISSED * coarse[pending] * scale)).any())
        is_done = is_right | is_last
        found.append(
            (pending[is_done], series[: min(longest, lengths[is_done].max(initial=1)), is_done])
        )
        pending, count = pending[~is_done], 2 * count
    whole = np.zeros(
        (max(len(part) for _, part in found), total), np.result_type(*(p for _, p in found))
    )
    for members, part in found:
        whole[: len(part), members] = part
    return Expansion(whole, errors, is_blind)
