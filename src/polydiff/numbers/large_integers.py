"""Integers beyond 2**53, such as times in nanoseconds, whose differences float64 may lose.

Rounding them is harmless where they lie far apart. Where it is not, they become `Unroundable`:
like symbols, they then serve exact arithmetic and refuse floating point.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from .arithmetic import FLOAT, Array, Number, Unroundable

#: Up to here float64 holds every integer.
LARGEST_EXACT_INTEGER = 2**53

# The share of a distance that rounding may take: two digits short of where a warning is allowed.
_HARMLESS_SHARE = 1e-10

#: Takes rounded numbers and their errors, and tells whether too much was lost.
Loss = Callable[[Array, Array], bool]


def _rounding_error(value: Number) -> float:
    is_integer = isinstance(value, int | Fraction) and value.denominator == 1
    if not is_integer or abs(value) <= LARGEST_EXACT_INTEGER:
        return 0.0
    rounded = FLOAT.scalar(int(value))
    return float(int(value) - int(rounded)) if math.isfinite(rounded) else 0.0


def loses_spread(rounded: Array, errors: Array) -> bool:
    """Judge data by their range along each axis."""
    return any(
        (np.ptp(errors, axis=axis) > _HARMLESS_SHARE * np.ptp(rounded, axis=axis)).any()
        for axis in range(rounded.ndim)
    )


def loses_gaps(rounded: Array, errors: Array) -> bool:
    """Judge nodes by the gaps between neighbours."""
    order = np.lexsort((errors, rounded))
    return bool((np.abs(np.diff(errors[order])) > _HARMLESS_SHARE * np.diff(rounded[order])).any())


def loses_place(landmarks: Callable[[], Array]) -> Loss:
    """Judge points by their distance from the furthest of a space's own, along the last axis."""

    def loses(rounded: Array, errors: Array) -> bool:
        places = _real_parts(landmarks())
        low, high = places.min(axis=-1, keepdims=True), places.max(axis=-1, keepdims=True)
        reach = np.maximum(np.abs(rounded - low), np.abs(rounded - high))
        return bool((np.abs(errors) > _HARMLESS_SHARE * reach).any())

    return loses


def _real_parts(values: Array) -> Array:
    """Return floats, with NaN for a symbol, against which nothing counts as lost."""
    if values.dtype.kind != "O":
        return np.asarray(values.real, dtype=np.float64)
    plain = (int(v) if isinstance(v, Unroundable) else v for v in values.flat)
    parts = [np.nan if getattr(v, "free_symbols", None) else FLOAT.scalar(v).real for v in plain]
    return np.reshape(parts, values.shape)


def guarded(values: Array, loses: Loss) -> Array:
    """Return `values`, with the integers `Unroundable` if rounding them loses too much."""
    if values.dtype.kind != "O":
        return values
    errors = np.reshape([_rounding_error(value) for value in values.flat], values.shape)
    with np.errstate(all="ignore"):
        if not errors.any() or not loses(_real_parts(values), errors):
            return values
    marked = values.copy()
    marked[errors != 0] = [Unroundable(value) for value in values[errors != 0]]
    return marked
