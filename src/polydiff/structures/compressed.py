"""Matrices with few entries and no pattern."""

from collections.abc import Sequence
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


class Steps(Structure):
    """Sparse matrices that are applied in turn. Their product could be far fuller."""

    def __init__(self, size: int, matrices: Sequence[Any]) -> None:
        super().__init__((size, size), np.dtype(float), *{m.dtype for m in matrices})
        self.matrices, self.passes = matrices, Compressed.passes * len(matrices)

    def apply(self, x: Array) -> Array:
        x = x.copy()
        for matrix in self.matrices:
            x = matrix @ x
        return x

    def transpose(self) -> "Steps":
        return Steps(self.shape[0], [matrix.T for matrix in reversed(self.matrices)])

    def absolute(self) -> "Steps":
        return Steps(self.shape[0], [abs(matrix) for matrix in self.matrices])
