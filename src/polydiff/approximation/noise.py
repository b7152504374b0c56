"""A function's own noise, and its series where that noise is far louder at a few points.

Noise is measured by fourth differences over steps far shorter than the grid's. Where terms cancel,
as in (exp(x) - 1) / x near 0, a least-squares fit weights each sample by the inverse of its noise.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import linalg, ndimage

from ..algorithms.sampling import ChebyshevGrid, Sampled
from ..numbers import EPS, Array

#: Noise up to this share of a function's size is the function's own, and no fault.
LOUDEST_NOISE = 1e-4

#: The largest of many rounding errors can exceed a typical one by this factor.
NOISE_SPREAD = 32

# The steps around a point, in the distance to its neighbour. A fourth difference of any wave that
# the grid holds is below 1e-4 of it, and a jump or a kink disturbs under half of the differences.
_STEPS = (np.arange(16) - 7.5) / 32

# The numbers of terms that a weighted fit tries.
_LENGTHS = (48, 256)

# A term is kept if it exceeds its noise by this factor. Rounding errors are not independent, and a
# term that only fits them swings widely where the samples count least.
_MIN_SIGNAL_TO_NOISE = 8

# The samples of a weighted fit are thinned to about this number, which bounds its cost.
_MAX_FITTED_SAMPLES = 1025

# A series that decays geometrically ends with at most this number of terms near the noise.
_MAX_FAINT_TERMS = 4

# For a square root, the terms below the noise add about this multiple of what the faint terms add.
_TAIL_OVER_FAINT = 4


class WeightedFit(NamedTuple):
    """A series through noisy samples, with errors that are relative to the scale."""

    series: Array
    #: The largest misfit at the quiet samples.
    misfit: float
    #: What the noise may hide at the loud samples.
    hidden_error: float
    #: The places of the quiet samples in the grid.
    quiet_places: Array


def noise_near(
    f: Callable[[Array], Array], grid: ChebyshevGrid, x: Array, places: Array | slice
) -> Array:
    """Return the rounding error of each column of f, near some of the ordered points x.

    The result has shape (len(x[places]), n_columns), in the units of f. Around each point, f is
    sampled at 16 steps of 1/32 of the gap to its nearer neighbour. There the smooth part of f
    hardly shows in a fourth difference, so the median difference measures noise. The result is 0
    where the differences seldom change sign.
    """
    gaps = np.diff(x, prepend=grid.start, append=grid.end)
    gaps = np.where(np.abs(gaps[1:]) < np.abs(gaps[:-1]), gaps[1:], gaps[:-1])
    gaps[0] = gaps[0] or gaps[-1]  # A period starts on its first point.
    near = x[places] + gaps[places] * _STEPS[:, np.newaxis]
    differences = np.diff(f(near.ravel()).reshape(*near.shape, -1), 4, axis=0)
    # Differences keep their sign in a layer, and change it four times in five in noise.
    turns = ((differences[1:] * np.sign(differences[:-1]).conj()).real < 0).mean(axis=0)
    typical = np.sort(np.abs(differences), axis=0)[len(differences) // 2]
    # Independent errors of one size give fourth differences that are √70 times as large.
    return np.where(turns > 1 / 3, typical / 70**0.5, 0)


def _hidden_tail(rows: Array, r: Array, projections: Array, level: float) -> float:
    """Estimate how much the terms below the noise would add to the series ``r⁻¹ projections``.

    A series that sinks slowly into the noise, as beside a singularity, goes on below it. Those
    terms add up where the samples are loud, to a few times what the last faint ones add there.

    `rows` is the Chebyshev Vandermonde matrix, of shape (n_samples, n_terms), and `r` the
    triangular factor of its weighted form. A term is faint if it comes after the last whose
    projection exceeds twice `level`, the threshold for keeping a term.
    """
    is_clear = (np.abs(projections) > 2 * level).any(axis=1)
    first_faint = int(np.flatnonzero(is_clear).max(initial=0)) + 1
    if len(projections) - first_faint <= _MAX_FAINT_TERMS:
        return 0.0
    faint = projections.copy()
    faint[:first_faint] = 0
    return _TAIL_OVER_FAINT * float(np.abs(rows @ linalg.solve_triangular(r, faint)).max())


def _significant_length(projections: Array, level: float) -> int:
    """Return the number of terms to keep, from their sizes in units of the noise."""
    length = int(np.flatnonzero((np.abs(projections) > level).any(axis=1)).max(initial=0)) + 1
    # The next term counts too, if the decay so far leaves it about as large as the noise.
    last = np.abs(projections[:length]).max(axis=1)[-2:]
    if 1 < length < len(projections) and last[1] ** 2 > last[0] / 2:
        return length + 1
    return length


def fitted_through_noise(
    f: Callable[[Array], Array], sampled: Sampled, scale: Array, worst: float
) -> WeightedFit | None:
    """Return the series that minimizes ``∑ |(p(x_i) - f(x_i)) / noise_i|²``.

    There is none unless noise is what spoils the samples near the point `worst`.

    With V the Chebyshev Vandermonde matrix and W = diag(1 / noise), factor W V = Q R. The entries
    of Qᵀ W f then have noise of about 1, so the series is cut where they sink to that order, and
    solved from the leading block of R. It is accepted only if every misfit is within a multiple of
    the local noise. A sample is quiet if its noise is within `NOISE_SPREAD` of the median, and else
    loud. `scale` is the size of each column of f.
    """
    # The outer samples are all needed, where a long grid's inner ones would only cost time.
    k = np.arange(sampled.count)
    is_outer = np.minimum(k, k[::-1]) < _MAX_FITTED_SAMPLES / 4
    used = np.flatnonzero(is_outer | (k % (1 + sampled.count // _MAX_FITTED_SAMPLES) == 0))
    count = len(used)
    grid = sampled.grid
    x = sampled.x[used]
    values = sampled.values[used] / scale
    i = int(np.abs(x - worst).argmin())
    start = min(max(i - 2, 0), count - 5)
    local_noise = (noise_near(f, grid, x, slice(start, start + 5)) / scale).max()
    # The fourth difference on the grid there must be mostly noise, and not only rounding.
    bend = np.abs(np.diff(values[start : start + 5], 4, axis=0)).max()
    if not local_noise > max(NOISE_SPREAD * EPS, bend / NOISE_SPREAD**2):
        return None
    column_noise = ndimage.maximum_filter1d(noise_near(f, grid, x, slice(None)) / scale, 5, axis=0)
    floor = max(float(np.median(column_noise.max(axis=1))), EPS)
    column_noise = np.maximum(column_noise, floor)
    noise = column_noise.max(axis=1)
    is_quiet = noise <= NOISE_SPREAD * floor
    # Noise from cancellation fades as a power. What is loud up to its edge is a fast wave.
    if is_quiet[i] or 4 * np.count_nonzero(noise > LOUDEST_NOISE) > np.count_nonzero(~is_quiet):
        return None
    weights = 1 / noise[:, np.newaxis]
    for max_length in _LENGTHS:
        rows = chebvander(sampled.t[used], min(max_length, count // 2) - 1)
        q, r = np.linalg.qr(weights * rows)
        # These are in units of the noise, but for the rounding of the largest.
        projections = q.T @ (weights * values)
        level = _MIN_SIGNAL_TO_NOISE + EPS * np.abs(projections).max()
        length = _significant_length(projections, level)
        series = linalg.solve_triangular(r[:length, :length], projections[:length])
        misfits = np.abs(rows[:, :length] @ series - values)
        # A clean column must be right where another one is noisy too, but for extrapolation.
        tolerated = np.maximum(column_noise, np.minimum(noise, EPS**0.75)[:, np.newaxis])
        if (misfits <= NOISE_SPREAD * tolerated).all():
            # The samples that were left out may hold a feature.
            rest = np.delete(k, used)
            off = np.abs(grid.synthesis(series, sampled.count) - sampled.values / scale)[rest]
            if (off.max(axis=1, initial=0) > NOISE_SPREAD**2 * np.interp(rest, used, noise)).any():
                return None
            tail = _hidden_tail(rows[:, :length], r[:length, :length], projections[:length], level)
            return WeightedFit(series * scale, float(misfits[is_quiet].max()), tail, used[is_quiet])
    return None
