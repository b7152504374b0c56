"""Matrices with few entries and no pattern."""

from typing import Any

import numpy as np
from scipy import sparse

from ..numbers import Arithmetic, Array
from .dense import Dense
from .structure import Structure


class Compressed(Structure):
    """A `scipy.sparse` array, for floating-point entries only."""

    passes = 3

    def __init__(self, matrix: Any) -> None:
        super().__init__(matrix.shape, matrix.dtype)
        self.matrix = sparse.csr_array(matrix)

    def apply(self, x: Array) -> Array:
        return np.asarray(self.matrix @ x)

    def transpose(self) -> "Compressed":
        return Compressed(self.matrix.T)

    def sparse(self) -> Any:
        return self.matrix.copy()


def from_entries(
    rows: Array, columns: Array, entries: Array, shape: tuple[int, int], numbers: Arithmetic
) -> Structure:
    """Return the matrix that has these entries and zeros elsewhere, in any arithmetic."""
    if not numbers.exact:
        return Compressed(sparse.csr_array((entries, (rows, columns)), shape=shape))
    matrix = np.zeros(shape, dtype=object)
    matrix[rows, columns] = entries
    return Dense(numbers.array(matrix))
