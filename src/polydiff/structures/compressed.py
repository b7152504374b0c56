"""Matrices with few entries and no pattern."""

from typing import Any

import numpy as np
from scipy import sparse

from ..numbers import Array
from .structure import Structure, largest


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

    def gain(self) -> float:
        return 1 + self.shape[0] * largest(self.matrix.data)

    def sparse(self) -> Any:
        return self.matrix.copy()
