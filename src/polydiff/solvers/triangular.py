"""The inverse of a dense triangular matrix."""

import numpy as np
from scipy.linalg import solve_triangular

from ..numbers import Array
from ..structures.dense import dense_passes
from .solver import Solver


class TriangularSolve(Solver):
    """Substitution with a lower or an upper triangular array."""

    #: The cost of a call to LAPACK, in passes over a short vector.
    OVERHEAD = 12

    def __init__(self, matrix: Array, lower: bool) -> None:
        super().__init__((len(matrix), len(matrix)), matrix)
        # LAPACK would copy a strided array at every call.
        self.matrix = matrix if matrix.flags.forc else matrix.copy("K")
        self.lower = lower
        self.passes = self.OVERHEAD + dense_passes(self.shape)

    def solve(self, b: Array, transposed: bool = False) -> Array:
        if transposed:
            return self.transpose().solve(b)
        if self.dtype.kind == "O":
            return self._exactly(b)
        if not self.matrix.diagonal().all():
            # A pivot that underflowed means a result that overflows, which callers report.
            return np.full(b.shape, np.inf, dtype=self.result_type(b))
        return np.asarray(solve_triangular(self.matrix, b, lower=self.lower, check_finite=False))

    def _exactly(self, x: Array) -> Array:
        result = x.reshape(len(x), -1).copy()
        size = len(x)
        for j in range(size) if self.lower else reversed(range(size)):
            result[j] /= self.matrix[j, j]
            # Exact numbers are dear, so zeros are skipped on both sides.
            rows = np.flatnonzero(self.matrix[:, j] != 0)
            rows, columns = rows[rows != j], np.flatnonzero(result[j] != 0)
            result[np.ix_(rows, columns)] -= np.outer(self.matrix[rows, j], result[j, columns])
        return result.reshape(x.shape)

    def transpose(self) -> "TriangularSolve":
        return TriangularSolve(self.matrix.T, not self.lower)
