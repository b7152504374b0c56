"""The inverse of a real, symmetric, positive definite tridiagonal matrix."""

import numpy as np
from scipy.linalg import lapack

from ..kernels.dispatch import as_row_scaling
from ..numbers import Array
from ..structures.banded import Banded
from .solver import Solver


class TridiagonalSolve(Solver):
    """Solves through the factors L D Lᵀ, which need no square roots."""

    # Two sweeps in which each step waits for the one before, and a division.
    passes = 8

    def __init__(self, diagonal: Array, beside: Array) -> None:
        super().__init__((len(diagonal), len(diagonal)), diagonal)
        self.inverse_of = Banded(self.shape, {-1: beside, 0: diagonal, 1: beside})
        self.in_lapack = self.dtype.kind == "f" and len(diagonal) > 1
        if self.in_lapack:
            self.pivots, self.multipliers, _ = lapack.dpttrf(diagonal, beside)
            return
        self.pivots = diagonal.copy()
        self.multipliers = beside.copy()
        for i, entry in enumerate(beside):
            self.multipliers[i] = entry / self.pivots[i]
            self.pivots[i + 1] -= entry * self.multipliers[i]

    def solve(self, b: Array, transposed: bool = False) -> Array:
        if self.in_lapack:
            return np.asarray(lapack.dpttrs(self.pivots, self.multipliers, b)[0])
        result = b.copy()
        for i, multiplier in enumerate(self.multipliers):
            result[i + 1] -= result[i] * multiplier
        result /= as_row_scaling(self.pivots, b)
        for i in reversed(range(len(self.multipliers))):
            result[i] -= result[i + 1] * self.multipliers[i]
        return result

    def transpose(self) -> "TridiagonalSolve":
        return self
