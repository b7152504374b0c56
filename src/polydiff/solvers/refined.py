"""Iterative refinement of a fast solver that loses digits, against the true operator.

References
----------
N. J. Higham, Accuracy and Stability of Numerical Algorithms, second edition, SIAM (2002), chapter
12.
"""

import numpy as np

from ..numbers import TINY, Array
from ..structures.structure import Structure
from .solver import Solver

# A solver whose first correction is below this needs none in a product.
_ACCURATE = 1e-11

# A solution with no digit may be huge. Its rounding then stays behind, where no residual shows it.
_WORST_START = 0.1

# More steps would cost as much as a stable solver.
_MOST_STEPS = 6


class Refined(Solver):
    """A solver for `matrix`, followed by a fixed number of corrections, so that it stays linear."""

    passes = 0

    def __init__(self, solver: Structure, matrix: Structure, steps: int) -> None:
        super().__init__(solver.shape, solver.dtype, matrix.dtype)
        self.solver, self.matrix, self.steps = solver, matrix, steps

    def solve(self, b: Array, transposed: bool = False) -> Array:
        solver, matrix = (m.transpose() if transposed else m for m in (self.solver, self.matrix))
        x = solver.apply(b)
        for _ in range(self.steps):
            x = x + solver.apply(b - matrix.apply(x))
        return x


def refined(solver: Structure, matrix: Structure, b: Array) -> tuple[Structure, Array, float]:
    """Return the solver with the corrections that b needs, its solution, and the error left."""
    x, error, steps = solver.apply(b), np.inf, 0
    while True:
        correction = solver.apply(b - matrix.apply(x))
        before, error = error, float(np.abs(correction).max() / (np.abs(x).max() + TINY))
        if not _ACCURATE < error < min(before / 2, _WORST_START) or steps == _MOST_STEPS:
            return Refined(solver, matrix, steps) if steps else solver, x, error
        x, steps = x + correction, steps + 1
