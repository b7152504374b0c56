"""GMRES for a system on a box, in which each component converges at its own size."""

from __future__ import annotations

import numpy as np

from ...numbers import EPS, TINY, Array
from ...solvers.gmres import AIM, Iterated, iterated, try_iteration
from ...solvers.solver import Solver
from ...structures.banded import Banded
from ...structures.structure import Structure
from ..linear.assessment import UNRESOLVED, Assessment

# Above this residual, an iteration has not converged.
_UNCONVERGED = 1e-8


def unconverged(result: Iterated) -> float:
    """Return the error of an iteration that has not converged, or else 0."""
    if result.residual <= _UNCONVERGED and result.error <= UNRESOLVED:
        return 0.0
    return float(np.nan_to_num(max(result.error, result.residual), nan=1))


class Iteration(Solver):
    """Solves with a matrix whose unknowns are `n_border` numbers and then n interleaved components.

    GMRES makes the residual small in one norm, which a tiny component does not affect. So it is run
    on S⁻¹ A S, where the diagonal S holds the size that each component is expected to have.
    """

    passes = 0

    def __init__(self, matrix: Structure, n_border: int, n: int) -> None:
        super().__init__(matrix.shape, matrix.dtype)
        self.matrix = matrix
        #: The component of each unknown. The border is a further group, with the number n.
        self.groups = np.append(np.full(n_border, n), np.arange(matrix.shape[0] - n_border) % n)
        #: Entry (i, j) is about how large group j of size 1 makes group i. None means no scaling.
        self.gains: Array | None = None

    def _sizes(self, x: Array) -> Array:
        """Return the largest entry of each group."""
        return np.array([np.abs(x[self.groups == j]).max() for j in range(self.groups.max() + 1)])

    def measure_gains(self, sample: Array) -> None:
        """Measure how the groups drive each other, on the response to arbitrary data."""
        sample = sample / (self._sizes(sample) + TINY)[self.groups]
        parts = (np.where(self.groups == j, sample, 0) for j in range(self.groups.max() + 1))
        self.gains = np.column_stack([self._sizes(self.matrix.apply(part)) for part in parts])
        np.fill_diagonal(self.gains, 1)

    def _balanced(self, b: Array, transposed: bool = False) -> tuple[Structure, Array | float]:
        """Return S⁻¹ A S and the diagonal of S: the size of a group's data or of what drives it.

        The sizes start as those of b, and ``s_i = max_j gains[i, j] s_j`` is repeated until a chain
        through all groups has been followed.
        """
        matrix = self.matrix.transpose() if transposed else self.matrix
        if self.gains is None or not b.any():
            return matrix, 1.0
        gains = self.gains.T if transposed else self.gains
        sizes = self._sizes(b)
        for _ in range(len(sizes) - 1):
            sizes = (gains * sizes).max(axis=1)
        # A group that nothing drives stays zero at any scale.
        scales = np.maximum(sizes, sizes[sizes > 0].min())[self.groups]
        return Banded.diagonal(1 / scales) @ matrix @ Banded.diagonal(scales), scales

    def trial(self, b: Array, is_patient: bool) -> float:
        """Return the rounding error for an arbitrary b, or raise `NoConvergenceError`."""
        matrix, scales = self._balanced(b)
        return try_iteration(matrix, b / scales, is_patient)

    def iterate(self, b: Array, aim: float = AIM, transposed: bool = False) -> Iterated:
        """Solve for one right side, and leave any warning to the caller."""
        matrix, scales = self._balanced(b, transposed)
        result = iterated(matrix, b / scales, aim, is_patient=True)
        return result._replace(x=result.x * scales)

    def solve(self, b: Array, transposed: bool = False) -> Array:
        if b.ndim > 1:
            return np.column_stack([self.solve(column, transposed) for column in b.T])
        result = self.iterate(b, transposed=transposed)
        Assessment(np.zeros(0), EPS, iteration=unconverged(result)).report()
        return result.x
