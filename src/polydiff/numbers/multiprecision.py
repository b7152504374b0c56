"""Arithmetic in mpmath numbers, at the precision that mpmath is set to."""

from fractions import Fraction

import numpy as np

from .arithmetic import Arithmetic, Number


class Multiprecision(Arithmetic):
    """Entries are `mpmath.mpf` or `mpmath.mpc`."""

    rank = 1

    @property
    def epsilon(self) -> float:
        import mpmath

        return float(mpmath.eps)

    def scalar(self, value: Number) -> Number:
        import mpmath

        if isinstance(value, Fraction):
            return mpmath.mpf(value.numerator) / value.denominator
        return mpmath.mpmathify(value.item() if isinstance(value, np.generic) else value)

    def root(self, value: Number) -> Number:
        import mpmath

        return mpmath.sqrt(value)
