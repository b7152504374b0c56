"""The identity less a matrix of rank one."""

import numpy as np

from ..kernels.dispatch import as_row_scaling
from ..numbers import Array
from .banded import Banded
from .dense import Dense
from .structure import Structure


class Deflation(Structure):
    """``I - column rowᵀ``. With ``rowᵀ column = 1`` it projects along `column`."""

    passes = 3

    def __init__(self, column: Array, row: Array) -> None:
        super().__init__((len(column), len(column)), column, row)
        self.column = column
        self.row = Dense(row[np.newaxis])

    @staticmethod
    def orthogonal_to(vector: Array) -> Structure:
        """Return the orthogonal projection that removes `vector`."""
        others = vector == 0
        if np.count_nonzero(others) == len(vector) - 1:
            return Banded.diagonal(others.astype(int).astype(vector.dtype))
        if vector.dtype.kind != "O":
            vector = vector / np.abs(vector).max()
        conjugate = np.conj(vector)
        return Deflation(vector, conjugate / conjugate.dot(vector))

    def apply(self, x: Array) -> Array:
        amounts = self.row.apply(x)
        if amounts.dtype.kind != "O" and not amounts.any():  # The column may have overflowed.
            return x.astype(self.result_type(x))
        result = as_row_scaling(self.column, x) * amounts
        return np.asarray(np.subtract(x, result, out=result))

    def transpose(self) -> "Deflation":
        return Deflation(self.row.entries[0], self.column)
