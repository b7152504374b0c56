"""Matrices that keep the even and the odd entries apart."""

import numpy as np

from ..checks.errors import check_dense
from ..numbers import Array
from .structure import Structure, total_passes


class Interleaved(Structure):
    """One square matrix on the entries 0, 2, 4, ..., and another on 1, 3, 5, ..."""

    has_entries = True

    def __init__(self, even: Structure, odd: Structure) -> None:
        size = even.shape[0] + odd.shape[0]
        super().__init__((size, size), even.dtype, odd.dtype)
        self.even = even
        self.odd = odd
        self.passes = total_passes([even, odd])

    def apply(self, x: Array) -> Array:
        result = np.empty(x.shape, dtype=self.result_type(x))
        result[::2] = self.even.apply(np.ascontiguousarray(x[::2]))
        result[1::2] = self.odd.apply(np.ascontiguousarray(x[1::2]))
        return result

    def dense(self) -> Array:
        check_dense(self.shape)
        result = np.zeros(self.shape, dtype=self.dtype)
        result[::2, ::2] = self.even.dense()
        result[1::2, 1::2] = self.odd.dense()
        return result

    def transpose(self) -> "Interleaved":
        return Interleaved(self.even.transpose(), self.odd.transpose())
