"""Vectorised double-double arithmetic: about 32 digits from pairs of float64, on any platform.

A number is the unevaluated sum of two floats. Each operation rests on an error-free transformation,
which gives the rounded sum or product of two floats together with its exact error.

References
----------
T. J. Dekker, A floating-point technique for extending the available precision, Numerische
    Mathematik 18 (1971).
S. M. Rump, T. Ogita and S. Oishi, Accurate floating-point summation part I: faithful rounding, SIAM
    Journal on Scientific Computing 31 (2008).
"""

from typing import Any

import numpy as np

from . import extended_range
from .arithmetic import Array

# Splits a 53-bit significand into two parts of 26 bits, whose products are exact.
_SPLITTER = 2.0**27 + 1


def _two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """Return the rounded sum and its error (Knuth). Complex parts go independently."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def _split(a: Array) -> tuple[Array, Array]:
    """Return a high and a low part that add up to `a` exactly (Veltkamp)."""
    scaled = _SPLITTER * a
    high = scaled - (scaled - a)
    return high, a - high


def _two_product(a: Array, b: Array) -> tuple[Array, Array]:
    """Return the rounded product and its error (Dekker)."""
    if np.iscomplexobj(a) and np.iscomplexobj(b):
        first, first_error = _two_product(a.real, b)
        second, second_error = _two_product(a.imag, 1j * b)
        total, error = _two_sum(first, second)
        return total, error + (first_error + second_error)
    rounded = a * b
    (a_high, a_low), (b_high, b_low) = _split(a), _split(b)
    return rounded, ((a_high * b_high - rounded) + a_high * b_low + a_low * b_high) + a_low * b_low


class DoubleDouble:
    """An array of real or complex numbers ``high + low``, where `high` is the rounded value."""

    __array_ufunc__ = None

    def __init__(self, high: Any, low: Any = None) -> None:
        self.high = np.asarray(high) * 1.0 if low is None else high
        self.low = np.zeros_like(self.high) if low is None else low

    @staticmethod
    def of_sum(a: Array, b: Array) -> "DoubleDouble":
        """Return the exact sum of two arrays of floats."""
        return DoubleDouble(*_two_sum(a, b))

    @staticmethod
    def _of(value: Any) -> "DoubleDouble":
        return value if isinstance(value, DoubleDouble) else DoubleDouble(value)

    @staticmethod
    def _normalised(large: Array, small: Array) -> "DoubleDouble":
        high = large + small
        return DoubleDouble(high, small - (high - large))

    def __len__(self) -> int:
        return len(self.high)

    def __getitem__(self, index: Any) -> "DoubleDouble":
        return DoubleDouble(self.high[index], self.low[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        value = self._of(value)
        self.high[index], self.low[index] = value.high, value.low

    def __neg__(self) -> "DoubleDouble":
        return DoubleDouble(-self.high, -self.low)

    def __add__(self, other: Any) -> "DoubleDouble":
        other = self._of(other)
        total, error = _two_sum(self.high, other.high)
        return self._normalised(total, error + (self.low + other.low))

    def __sub__(self, other: Any) -> "DoubleDouble":
        return self + -self._of(other)

    def __rsub__(self, other: Any) -> "DoubleDouble":
        difference: DoubleDouble = -self + other
        return difference

    def __mul__(self, other: Any) -> "DoubleDouble":
        other = self._of(other)
        rounded, error = _two_product(self.high, other.high)
        return self._normalised(rounded, error + (self.high * other.low + self.low * other.high))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> "DoubleDouble":
        other = self._of(other)
        guess = self.high / other.high
        rounded, error = _two_product(guess, other.high)
        remainder = ((self.high - rounded) - error) + (self.low - guess * other.low)
        return self._normalised(guess, remainder / other.high)

    def __rtruediv__(self, other: Any) -> "DoubleDouble":
        return self._of(other) / self

    def ldexp(self, exponent: Array) -> "DoubleDouble":
        return DoubleDouble(
            extended_range.ldexp(self.high, exponent), extended_range.ldexp(self.low, exponent)
        )

    def sum(self, axis: int) -> "DoubleDouble":
        # Rounded to the grid of a large enough power of two, the terms add up exactly (Rump).
        bound = np.abs(self.high).max(axis=axis, keepdims=True) * (2 * self.high.shape[axis])
        grid = np.ldexp(1.0, np.frexp(bound)[1]) * (1 + 1j if np.iscomplexobj(self.high) else 1)
        coarse = (self.high + grid) - grid
        return self.of_sum(coarse.sum(axis=axis), ((self.high - coarse) + self.low).sum(axis=axis))

    def product(self) -> tuple["DoubleDouble", Array]:
        """Return the mantissa and the exponent of the product along the first axis."""
        factors = self
        total = np.zeros(self.high.shape[1:], dtype=np.int64)
        while True:
            mantissas, exponents = extended_range.frexp(factors.high)
            factors = DoubleDouble(mantissas, extended_range.ldexp(factors.low, -exponents))
            total += exponents.sum(axis=0)
            if len(factors) == 1:
                return factors[0], total
            half = len(factors) // 2
            pairs = factors[:half] * factors[half : 2 * half]
            if len(factors) % 2:
                pairs[0] = pairs[0] * factors[-1]
            factors = pairs
