"""The inverse of a banded triangular matrix."""

from typing import cast

import numpy as np

from ..kernels.banded import banded_solve
from ..kernels.dispatch import Shortcut
from ..numbers import Array
from ..structures.banded import Banded
from ..structures.structure import Structure
from .solver import Solver


class BandedSolve(Solver):
    """Substitution with a triangular `Banded` matrix of up to three adjacent diagonals."""

    # Each step waits for the one before, so one sweep costs as much as several vector passes.
    passes = 8

    def __init__(self, matrix: Banded) -> None:
        super().__init__(matrix.shape, matrix.dtype)
        self.matrix = self.inverse_of = matrix
        diagonal = matrix.bands[0]
        links = np.zeros((2, len(diagonal)), dtype=self.dtype)
        for offset, band in matrix.bands.items():
            if offset:
                rows = slice(-offset) if offset > 0 else slice(-offset, None)
                links[abs(offset) - 1, rows] = band / diagonal[rows]
        self.arguments = links, 1 / diagonal, max(matrix.bands) > 0

    def solve(self, b: Array, transposed: bool = False) -> Array:
        return self.transpose().solve(b) if transposed else banded_solve(*self.arguments, 0, b)

    def apply(self, x: Array, transposed: bool = False) -> Array:
        return self.solve(x, transposed)  # The kernel takes complex data as they are.

    def shortcut(self) -> Shortcut | None:
        return banded_solve.shortcut(*self.arguments, 0)

    def shortcut_after(self, first: Structure) -> Shortcut | None:
        links, scales, is_upper = self.arguments
        is_lowering = isinstance(first, Banded) and list(first.bands) == [1]
        if not (is_upper and is_lowering and first.shape == self.shape):
            return None
        with np.errstate(all="ignore"):
            scales = scales * cast(Banded, first).packed[0][0]
        return banded_solve.shortcut(links, scales, True, 1)

    def transpose(self) -> "BandedSolve":
        return BandedSolve(self.matrix.transpose())
