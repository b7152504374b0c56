"""The one rule for where a series ends and the noise of its samples begins.

The coefficients of a resolved function decay until they reach a plateau of noise. The series is
chopped after the last one that stands clear of that plateau.

References
----------
J. L. Aurentz and L. N. Trefethen, Chopping a Chebyshev series, ACM Transactions on Mathematical
Software 43 (2017), for the plateau. The test for it here is a simpler one.
"""

from typing import Any

import numpy as np

from ..checks.intervals import Interval
from ..kernels.dispatch import as_row_scaling
from ..numbers import EPS, Array

#: Evaluating a function in float64 leaves a plateau of up to this height in its series.
NOISE_CEILING = 1e-12

# A plateau is sought in the last two quarters, which need two terms each: every other may be zero.
_FEWEST_TERMS = 8

# Noise varies by this factor from one quarter to the next. A steeper fall is still decay.
_FLATNESS = 3

# An interval this many lengths from the origin is still like one around it.
_NEAR_ORIGIN = 100


def rounding_factor(interval: tuple[Any, Any]) -> Any:
    """Return how much coarser the floats are on an interval than on one near the origin."""
    start, end = interval
    factor = abs(start + end) / abs(end - start) / _NEAR_ORIGIN
    return np.maximum(1, factor) if isinstance(factor, np.ndarray) else float(max(1, factor))


def relative_sizes(series: Array) -> Array:
    """Return the size of each term, relative to the largest of its own column."""
    moduli = np.abs(series).reshape(len(series), -1)
    largest = moduli.max(axis=0)
    return np.asarray(moduli / np.where(largest > 0, largest, 1))


def noise_norm(sizes: Array, ceiling: Array | float) -> Array:
    """Return the 2-norm of each column's noise, or NaN where it has not reached a plateau yet."""
    if len(sizes) < _FEWEST_TERMS:
        return np.full(sizes.shape[1:], np.nan)
    quarter = len(sizes) // 4
    last, before = sizes[-quarter:].max(axis=0), sizes[-2 * quarter : -quarter].max(axis=0)
    is_flat = (last <= ceiling) & (before <= _FLATNESS * last)
    # The last quarter holds half of the norm. Twice that leaves room for chance.
    return np.where(is_flat | (last <= EPS), 4 * np.linalg.norm(sizes[-quarter:], axis=0), np.nan)


def chopped_lengths(sizes: Array, noise: Array | float) -> Array:
    """Return the length of each column without a tail whose 2-norm is at most `noise`.

    Spread over many terms, the noise in each is far smaller than its norm. So the next few terms
    are kept too, if they stand clear of those that follow them.
    """
    is_noise = np.cumsum(sizes[::-1] ** 2, axis=0)[::-1] < noise**2
    k, first = as_row_scaling(np.arange(len(sizes)), sizes), len(sizes) - is_noise.sum(axis=0)
    beyond = k > first + first // 4 + 1
    level = np.where(beyond & (k < 3 * first + 2 * _FEWEST_TERMS), sizes, 0).max(axis=0)
    counts = ~is_noise | (~beyond & (sizes > _FLATNESS * level) & (level > 0))
    return np.asarray(np.where(counts, k, 0).max(axis=0) + 1)


def kept_terms(series: Array, interval: Interval, floor: float = 2 * EPS) -> int:
    """Return the length of a batch without its trailing noise, which a poor basis would magnify."""
    sizes = relative_sizes(series).max(axis=1)
    noise = noise_norm(sizes, NOISE_CEILING * rounding_factor(interval))
    return int(chopped_lengths(sizes, np.fmax(noise, floor)))


def needed_terms(sizes: Array, allowed: float) -> int:
    """Return how many terms to keep, if those that are dropped may add up to so much."""
    return max(1, int(np.count_nonzero(np.cumsum(sizes[::-1]) > allowed)))
