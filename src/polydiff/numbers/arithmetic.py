"""Arithmetics: how given numbers become the entries of an operator."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Number: TypeAlias = Any

EPS = float(np.finfo(np.float64).eps)
#: Added to a divisor that may be zero: below every size that matters, with room to divide by it.
TINY = 1e-300
_FLOAT64 = np.dtype(np.float64)


class NoExactFormError(TypeError, ValueError):
    """`exact()` would have to round."""


class Unroundable(Fraction):
    """An integer beyond 2**53 that float64 would move too far, relative to its neighbours."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def refusal(self) -> ValueError:
        """Return the error for a use in floating point."""
        return ValueError(
            f"the integer {self} is beyond 2**53, and float64 would round away its distance from "
            "its neighbours; subtract an offset first, use exact(), or convert to float yourself"
        )


class Arithmetic(ABC):
    """A number type. Every one but `FLOAT` is held in object arrays."""

    exact = True
    #: Whether it has a finite precision, and so may take in numbers that were rounded.
    rounds = False
    #: Where two arithmetics meet, the one of higher rank holds the numbers of both.
    rank = 0

    @property
    def epsilon(self) -> float:
        """The relative size of a rounding error."""
        return 0.0 if self.exact else EPS

    @abstractmethod
    def scalar(self, value: Number) -> Number:
        """Return `value` in this arithmetic. A value that already is in it stays as it is."""

    @abstractmethod
    def root(self, value: Number) -> Number:
        """Return the square root of a positive number."""

    def release(self, entry: Number) -> Number:
        """Return a computed entry as the user receives it."""
        return self.scalar(entry)

    def array(self, values: Any) -> Array:
        objects = np.asarray(values, dtype=object)
        return np.array([self.scalar(v) for v in objects.flat], dtype=object).reshape(objects.shape)

    def arange(self, count: int) -> Array:
        return self.array(range(count))

    def full(self, count: int, values: Any) -> Array:
        """Return a number, or an array of them, as an array of length `count`."""
        array = self.array(values)
        return array if array.ndim else np.full(count, array)

    def sqrt(self, values: Array) -> Array:
        return np.array([self.root(value) for value in values], dtype=object)


class _Float(Arithmetic):
    exact = False

    def scalar(self, value: Number) -> Number:
        # Integers up to 2**53 convert to float64 exactly.
        if type(value) is int and -(2**53) < value < 2**53:
            return float(value)
        if isinstance(value, (float, complex)):
            return value
        if type(value) is Unroundable:
            raise value.refusal()
        if getattr(value, "free_symbols", None):
            raise TypeError(
                f"{value} is symbolic and has no floating-point value; call exact() on the operator"
            )
        try:
            number = complex(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf
        return number if number.imag else number.real

    def root(self, value: Number) -> Number:
        return math.sqrt(value)

    def array(self, values: Any) -> Array:
        array = np.asarray(values)
        if array.dtype is _FLOAT64:
            return array
        if array.dtype.kind == "O":
            array = np.array([self.scalar(v) for v in array.flat]).reshape(array.shape)
        return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)

    def arange(self, count: int) -> Array:
        return np.arange(count, dtype=np.float64)

    def full(self, count: int, values: Any) -> Array:
        if type(values) not in (int, float):
            return super().full(count, values)
        result = np.empty(count)
        result.fill(values)
        return result

    def sqrt(self, values: Array) -> Array:
        return self.array(np.sqrt(values))


class _Rational(Arithmetic):
    def scalar(self, value: Number) -> Fraction:
        if type(value) is Fraction:
            return value
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, complex):
            if value.imag:
                raise NoExactFormError(
                    f"{value} has no exact form as a Fraction; give complex numbers as SymPy or "
                    "mpmath numbers"
                )
            value = value.real
        return Fraction(value)

    def root(self, value: Number) -> Fraction:
        root = Fraction(math.isqrt(value.numerator), math.isqrt(value.denominator))
        if root * root != value:
            raise NoExactFormError(
                f"the scale sqrt({value}) is irrational and has no exact form as a Fraction; "
                "give the domain as SymPy or mpmath numbers"
            )
        return root

    def release(self, entry: Number) -> Fraction:
        if isinstance(entry, float | complex):
            raise NoExactFormError(f"the entry {entry} was rounded, so there is no exact form")
        return self.scalar(entry)


FLOAT: Arithmetic = _Float()
RATIONAL: Arithmetic = _Rational()
