"""The user's intervals."""

import cmath
import reprlib
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ..numbers import FLOAT, Array, Number
from ..numbers.large_integers import LARGEST_EXACT_INTEGER, guarded, loses_gaps
from .containers import contents
from .inputs import as_number

Interval: TypeAlias = tuple[Number, Number]

#: What a user may give for an interval.
IntervalLike: TypeAlias = Sequence[Number] | Array

_PLAIN_END_TYPES = {int, float}

# Ends below this size skip the full checks: no integer is rounded, and no length overflows.
_LARGEST_PLAIN_END = float(LARGEST_EXACT_INTEGER)

# Only a length above this skips the full checks, since its reciprocal cannot overflow.
_SHORTEST_PLAIN_LENGTH = 1e-300


def as_interval(value: Any, name: str, default: Interval | None = None) -> Interval:
    """Return two distinct finite numbers, as they were given.

    Exact and symbolic ends stay so. Integers that float64 would round too far are guarded, so that
    they serve exact arithmetic and are refused in floating point.
    """
    if value is None and default is not None:
        return default
    if type(value) is tuple and len(value) == 2:
        start, end = value
        if (
            type(start) in _PLAIN_END_TYPES
            and type(end) in _PLAIN_END_TYPES
            and -_LARGEST_PLAIN_END < start < _LARGEST_PLAIN_END
            and -_LARGEST_PLAIN_END < end < _LARGEST_PLAIN_END
            and abs(end - start) > _SHORTEST_PLAIN_LENGTH
        ):
            return value
    if isinstance(value, str | bytes | set | frozenset | dict) or not hasattr(value, "__len__"):
        raise TypeError(f"{name} must be a pair of numbers (a, b), got {reprlib.repr(value)}")
    bare, mask = contents(value, name)
    if mask is not None:
        raise ValueError(f"{name} has missing (masked) values; give both its ends")
    if np.shape(np.asarray(bare, dtype=object)) != (2,):
        raise ValueError(f"{name} must be a pair of numbers (a, b), got {reprlib.repr(value)}")
    start, end = (as_number(entry, f"each end of {name}") for entry in bare)
    if start == end:
        raise ValueError(f"{name} must have two different ends, got {(start, end)}")
    length = end - start if type(start) is type(end) or isinstance(start, int | float) else None
    if isinstance(length, float | complex) and not (
        cmath.isfinite(length) and length and cmath.isfinite(2 / length)
    ):
        raise ValueError(f"{name} must have a length that float64 can hold, got {(start, end)}")
    if not (isinstance(start, float) and isinstance(end, float)):
        start, end = guarded(np.array([start, end], dtype=object), loses_gaps)
    return start, end


def as_real_interval(value: Any, default: Interval | None = None) -> Interval:
    """Return a domain whose ends are real numbers."""
    start, end = as_interval(value, "domain", default)
    if isinstance(FLOAT.scalar(start), complex) or isinstance(FLOAT.scalar(end), complex):
        raise ValueError(f"domain must be real, got {(start, end)}")
    return start, end
