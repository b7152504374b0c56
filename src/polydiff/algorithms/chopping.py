"""The one rule for where a series ends and the noise of its samples begins.

The coefficients of a resolved function decay until they reach a plateau of noise. The series is
chopped after the last one that stands clear of that plateau.

References
----------
J. L. Aurentz and L. N. Trefethen, Chopping a Chebyshev series, ACM Transactions on Mathematical
Software 43 (2017), for the plateau. The test for it here is a simpler one.
"""

import math
from typing import Any

import numpy as np

from ..checks.intervals import Interval
from ..kernels.chopping import lengths_above, plateau_norms
from ..kernels.dispatch import Kernel
from ..numbers import EPS, Array

#: Evaluating a function in float64 leaves a plateau of up to this height in its series.
NOISE_CEILING = 1e-12

# An interval this many lengths from the origin is still like one around it.
_NEAR_ORIGIN = 100


def rounding_factor(interval: tuple[Any, Any]) -> Any:
    """Return how much coarser the floats are on an interval than on one near the origin."""
    start, end = interval
    factor = abs(start + end) / abs(end - start) / _NEAR_ORIGIN
    return np.maximum(1, factor) if isinstance(factor, np.ndarray) else float(max(1, factor))


def relative_sizes(series: Array) -> Array:
    """Return the size of each term, relative to the largest of its own column."""
    magnitudes = np.abs(series).reshape(len(series), -1)
    largest = magnitudes.max(axis=0)
    return np.asarray(magnitudes / np.where(largest > 0, largest, 1))


def _by_column(kernel: Kernel, sizes: Array, level: Array | float) -> Array:
    """Run a kernel that gives a number for each column, on any shape of batch."""
    columns = sizes.reshape(len(sizes), math.prod(sizes.shape[1:]))
    return kernel(columns, np.full(sizes.shape[1:], level, float).ravel()).reshape(sizes.shape[1:])


def noise_norm(sizes: Array, ceiling: Array | float) -> Array:
    """Return the 2-norm of each column's noise, or NaN where it has not reached a plateau yet."""
    return _by_column(plateau_norms, sizes, ceiling)


def chopped_lengths(sizes: Array, noise: Array | float) -> Array:
    """Return the length of each column without a tail whose 2-norm is at most `noise`.

    Spread over many terms, the noise in each is far smaller than its norm. So the next few terms
    are kept too, if they stand clear of those that follow them.
    """
    return _by_column(lengths_above, sizes, noise).astype(int)


def kept_terms(series: Array, interval: Interval, floor: float = 2 * EPS) -> int:
    """Return the length of a batch without its trailing noise, which a poor basis would magnify."""
    sizes = relative_sizes(series).max(axis=1)
    noise = noise_norm(sizes, NOISE_CEILING * rounding_factor(interval))
    return int(chopped_lengths(sizes, np.fmax(noise, floor)))


def without_rounding_of_points(series: Array, coarseness: Array | float) -> Array:
    """Zero the tail of each column, as far as the rounding of its sample points explains it.

    A sample that is taken δt off its point is off by p'(t) δt. Over the Chebyshev points, the mean
    square of T_k' is k³. `coarseness` is the `rounding_factor` of each column's interval.
    """
    sizes = relative_sizes(series)
    degrees = np.arange(len(series), dtype=float)
    slopes = np.sqrt(degrees**3 @ sizes**2).reshape(series.shape[1:])
    noise = coarseness * np.minimum(2 * _NEAR_ORIGIN * EPS * slopes, NOISE_CEILING)
    lengths = chopped_lengths(sizes, np.where(coarseness > 1, noise, 0).ravel())
    is_noise = (degrees[:, np.newaxis] >= lengths) & np.isfinite(slopes).ravel()
    return np.where(is_noise.reshape(series.shape), 0, series)


def needed_terms(sizes: Array, allowed: float) -> int:
    """Return how many terms to keep, if those that are dropped may add up to `allowed`."""
    return max(1, int(np.count_nonzero(np.cumsum(sizes[::-1]) > allowed)))
