"""Intervals, and the affine map from a domain onto a window."""

import cmath
import reprlib
from typing import Any, TypeAlias

import numpy as np

from ..checks.inputs import as_number
from ..numbers import Arithmetic, Array, Number

Interval: TypeAlias = tuple[Number, Number]


def as_interval(value: Any, name: str, default: Interval | None = None) -> Interval:
    """Return two distinct finite numbers, as they were given."""
    if value is None and default is not None:
        return default
    if isinstance(value, str | bytes | set | frozenset | dict) or not hasattr(value, "__len__"):
        raise TypeError(f"{name} must be a pair of numbers (a, b), got {reprlib.repr(value)}")
    if np.shape(np.asarray(value, dtype=object)) != (2,):
        raise ValueError(f"{name} must be a pair of numbers (a, b), got {reprlib.repr(value)}")
    start, end = (as_number(entry, f"each end of {name}") for entry in value)
    if start == end:
        raise ValueError(f"{name} must have two different ends, got {(start, end)}")
    length = end - start if type(start) is type(end) or isinstance(start, int | float) else None
    if isinstance(length, float | complex) and not (
        cmath.isfinite(length) and length and cmath.isfinite(2 / length)
    ):
        raise ValueError(f"{name} must have a length that float64 can hold, got {(start, end)}")
    return start, end


class AffineMap:
    """Takes x in `domain` to t in `window`, with the ends landing exactly on the ends."""

    def __init__(self, domain: Interval, window: Interval, numbers: Arithmetic) -> None:
        self.domain = tuple(map(numbers.scalar, domain))
        self.window = tuple(map(numbers.scalar, window))
        self.is_identity = self.domain == self.window
        (a, b), (low, high) = self.domain, self.window
        if self.is_identity:
            self.scale = numbers.scalar(1)
        elif a == b:
            raise ValueError(f"the ends of domain {domain} coincide in float64; use exact()")
        else:
            self.scale = (high - low) / (b - a)

    def _carry(self, x: Any, source: tuple[Number, ...], target: tuple[Number, ...]) -> Any:
        if self.is_identity:
            return x
        length = source[1] - source[0]
        return (x - source[0]) / length * target[1] - (x - source[1]) / length * target[0]

    def to_window(self, x: Any) -> Any:
        """Return t for a number or an array x."""
        return self._carry(x, self.domain, self.window)

    def to_domain(self, t: Any) -> Any:
        """Return x for a number or an array t."""
        return self._carry(t, self.window, self.domain)

    def in_terms_of(self, other: "AffineMap") -> tuple[Number, Number]:
        """Return the slope and the offset that give this map's t from the other's."""
        if (self.domain, self.window) == (other.domain, other.window):
            return self.scale / self.scale, self.scale * 0
        slope = self.scale / other.scale
        # Through a point of the domain, which may lie far from the origin.
        if self.is_identity:
            return slope, other.domain[0] - slope * other.window[0]
        own = other.to_window(self.domain[0])
        return slope, self.window[0] - slope * own


def spread(unit_points: Array, start: Number, end: Number) -> Array:
    """Place points of [-1, 1] between two floats, keeping their symmetry and the ends."""
    points: Array = (start / 2 + end / 2) + (end / 2 - start / 2) * unit_points
    points[unit_points == -1], points[unit_points == 1] = start, end
    return points
