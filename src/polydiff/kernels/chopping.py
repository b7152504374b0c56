"""The plateau of noise in each column of sizes, and the terms that stand above it."""

import numpy as np

from ..numbers import EPS, Array
from .dispatch import Kernel

# A plateau is sought in the last two quarters, which need two terms each: every other may be zero.
_FEWEST_TERMS = 8

# Noise varies by this factor from one quarter to the next. A steeper fall is still decay.
_FLATNESS = 3


@Kernel
def plateau_norms(sizes: Array, ceilings: Array) -> Array:
    """Return the 2-norm of each column's noise, or NaN if it has no plateau below its ceiling."""
    if len(sizes) < _FEWEST_TERMS:
        return np.full(sizes.shape[1:], np.nan)
    quarter = len(sizes) // 4
    last, before = sizes[-quarter:].max(axis=0), sizes[-2 * quarter : -quarter].max(axis=0)
    is_flat = (last <= ceilings) & (before <= _FLATNESS * last)
    # The last quarter holds half of the norm. Twice that leaves room for chance.
    return np.where(is_flat | (last <= EPS), 4 * np.linalg.norm(sizes[-quarter:], axis=0), np.nan)


@Kernel
def lengths_above(sizes: Array, noise: Array) -> Array:
    """Return, as floats, how many terms of each column stand above a tail of that 2-norm."""
    is_noise = np.cumsum(sizes[::-1] ** 2, axis=0)[::-1] < noise**2
    k, first = np.arange(len(sizes))[:, np.newaxis], len(sizes) - is_noise.sum(axis=0)
    beyond = k > first + first // 4 + 1
    level = np.where(beyond & (k < 3 * first + 2 * _FEWEST_TERMS), sizes, 0).max(axis=0)
    counts = ~is_noise | (~beyond & (sizes > _FLATNESS * level) & (level > 0))
    return np.asarray(np.where(counts, k, 0).max(axis=0) + 1.0)
