"""The affine map from a domain onto a window."""

from typing import Any

import numpy as np

from ..checks.intervals import Interval
from ..kernels.dispatch import to_window
from ..numbers import Arithmetic, Array, Number


class AffineMap:
    """Takes x in `domain` to t in `window`, with the ends landing exactly on the ends."""

    def __init__(self, domain: Interval, window: Interval, numbers: Arithmetic) -> None:
        self.domain = numbers.scalar(domain[0]), numbers.scalar(domain[1])
        self.window = numbers.scalar(window[0]), numbers.scalar(window[1])
        self.is_identity = self.domain == self.window
        a, b = self.domain
        low, high = self.window
        if self.is_identity:
            self.scale = numbers.scalar(1)
        elif a == b:
            raise ValueError(f"the ends of domain {domain} coincide in float64; use exact()")
        else:
            self.scale = (high - low) / (b - a)

    @property
    def ends(self) -> Array:
        """The map as the kernels take it."""
        return np.array(self.domain + self.window)

    def is_like(self, other: "AffineMap") -> bool:
        """Tell whether both give the same t."""
        return self.in_terms_of(other) == (1, 0)

    def to_window(self, x: Any) -> Any:
        """Return t for a number or an array x."""
        return to_window(self.domain + self.window, x)

    def to_domain(self, t: Any) -> Any:
        """Return x for a number or an array t."""
        return to_window(self.window + self.domain, t)

    def in_terms_of(self, other: "AffineMap") -> tuple[Number, Number]:
        """Return the slope and the offset that give this map's t from the other's."""
        if (self.domain, self.window) == (other.domain, other.window):
            return self.scale / self.scale, self.scale * 0
        slope = self.scale / other.scale
        # Through a point of the domain, which may lie far from the origin.
        if self.is_identity:
            return slope, other.domain[0] - slope * other.window[0]
        other_start = other.to_window(self.domain[0])
        return slope, self.window[0] - slope * other_start


def spread(unit_points: Array, start: Number, end: Number) -> Array:
    """Place points of [-1, 1] between two floats, keeping their symmetry and the ends."""
    if (start, end) == (-1, 1):
        return np.asarray(unit_points * end)
    points: Array = (start / 2 + end / 2) + (end / 2 - start / 2) * unit_points
    points[unit_points == -1], points[unit_points == 1] = start, end
    return points


def covering(interval: Interval, *points: Array) -> Interval:
    """Return a real interval, stretched to hold the real parts of the points. Others stay."""
    start, end = interval
    if not isinstance(start + end, float):
        return interval
    places = np.concatenate([interval, *points]).real
    low, high = float(places.min()), float(places.max())
    return (low, high) if start < end else (high, low)


def reaches_beyond(
    inner: tuple[complex, complex], outer: tuple[complex, complex], share: float = 0
) -> bool:
    """Tell whether one interval sticks out of another, by more than that share of it."""
    places = [(end - outer[0]) / (outer[1] - outer[0]) for end in inner]
    return any(abs(t.imag) > share or not -share <= t.real <= 1 + share for t in places)
