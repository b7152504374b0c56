"""One row whose entries lie beyond the range of float64."""

import numpy as np

from ..numbers import Array, wide
from .structure import Structure, down_rows


class WideRow(Structure):
    """The row ``mantissas * 2**exponents``, or that column.

    Data that decay as fast as the row grows give a finite product, where the rounded row would
    give inf × 0.
    """

    passes = 0

    def __init__(self, mantissas: Array, exponents: Array, upright: bool = False) -> None:
        super().__init__((len(mantissas), 1) if upright else (1, len(mantissas)), mantissas)
        self.mantissas, self.exponents, self.upright = mantissas, exponents, upright

    def apply(self, x: Array) -> Array:
        terms = wide.ldexp(down_rows(self.mantissas, x) * x, down_rows(self.exponents, x))
        return terms if self.upright else np.asarray(terms.sum(axis=0, keepdims=True))

    def transpose(self) -> "WideRow":
        return WideRow(self.mantissas, self.exponents, not self.upright)
