"""Gaussian elimination on objects. With no rounding, any pivot will do that is not zero."""

import numpy as np
from numpy.linalg import LinAlgError

from ..numbers import Array
from .solver import Solver
from .triangular import TriangularSolve


class ExactLU(Solver):
    """For an array of exact numbers, or of numbers with the rounding error `epsilon`."""

    def __init__(self, matrix: Array, epsilon: float = 0) -> None:
        super().__init__(matrix.shape, matrix)
        self.order, lower, upper = _exact_factors(matrix, epsilon)
        self.triangles = TriangularSolve(upper, lower=False) @ TriangularSolve(lower, lower=True)

    def solve(self, b: Array, transposed: bool = False) -> Array:
        if transposed:
            return np.asarray(self.triangles.transpose().apply(b)[np.argsort(self.order)])
        return self.triangles.apply(b[self.order])


def _exact_factors(matrix: Array, epsilon: float) -> tuple[Array, Array, Array]:
    """Return the order of the rows, L and U, with ``matrix[order] = L @ U``.

    If the numbers round by `epsilon`, the pivot is the largest entry that rounding cannot explain.
    """
    work, order = matrix.copy(), np.arange(len(matrix))
    for j in range(len(work)):
        candidates = np.flatnonzero(work[j:, j] != 0)
        if epsilon:
            magnitudes = np.abs(work[j:, j])
            noise = len(work) * epsilon * np.abs(work[j:, :j]).dot(np.abs(work[:j, j]))
            candidates = np.flatnonzero(magnitudes > noise)
            candidates = candidates[np.argsort(-magnitudes[candidates])]
        if not len(candidates):
            raise LinAlgError("the matrix is singular: its columns are not independent")
        swap = [j, j + candidates[0]]
        work[swap], order[swap] = work[swap[::-1]], order[swap[::-1]]
        work[j + 1 :, j] /= work[j, j]
        work[j + 1 :, j + 1 :] -= np.outer(work[j + 1 :, j], work[j, j + 1 :])
    lower = np.tril(work, -1)
    np.fill_diagonal(lower, work.diagonal() / work.diagonal())
    return order, lower, np.triu(work)
