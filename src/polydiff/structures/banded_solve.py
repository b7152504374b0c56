"""The inverse of a banded triangular matrix."""

import copy

import numpy as np
from scipy.linalg import get_lapack_funcs

from ..numbers import Array
from . import tuning
from .banded import Banded
from .structure import Structure, down_rows, on_real_parts


class BandedSolve(Structure):
    """Substitution with an upper triangular `Banded` matrix, or with its transpose."""

    passes = 8

    def __init__(self, upper: Banded) -> None:
        super().__init__(upper.shape, upper.dtype)
        self.transposed = False
        width = max(upper.bands)
        self.diagonal = upper.bands[0]
        # LAPACK's band storage. A unit diagonal keeps divisions out of the serial loop.
        self.packed = np.zeros((width + 1, upper.shape[0]), dtype=self.dtype, order="F")
        for offset, band in upper.bands.items():
            self.packed[width - offset, offset:] = band / self.diagonal[offset:]

    def apply(self, x: Array) -> Array:
        diagonal = down_rows(self.diagonal, x)
        if self.transposed:
            return self._substitute(x / diagonal)
        return np.asarray(self._substitute(x) / diagonal)

    def _substitute(self, x: Array) -> Array:
        if self.dtype.kind == "O" or x.size >= tuning.ROW_SOLVE_WIDTH * len(x):
            return self._row_by_row(x)
        if not x.size:
            return x.astype(self.result_type(x))
        if x.dtype.kind == "c" and self.dtype.kind == "f":
            return on_real_parts(self._substitute, x)
        solve = get_lapack_funcs("tbtrs", (self.packed, x))
        return np.asarray(solve(self.packed, x, trans="T" if self.transposed else "N", diag="U")[0])

    def _row_by_row(self, x: Array) -> Array:
        result = x.astype(self.result_type(x), order="C")
        width, size = len(self.packed) - 1, len(x)
        for j in range(size) if self.transposed else reversed(range(size)):
            for offset in range(1, min(width, j) + 1):
                entry = self.packed[width - offset, j]
                if entry != 0:
                    source, target = (j - offset, j) if self.transposed else (j, j - offset)
                    result[target] -= result[source] * entry
        return result

    def transpose(self) -> "BandedSolve":
        result = copy.copy(self)
        result.transposed = not self.transposed
        return result
