"""What the LU factorizations share: equilibration, iterative refinement and an error estimate.

References
----------
N. J. Higham, Accuracy and Stability of Numerical Algorithms, second edition, SIAM (2002),
chapters 7, 12 and 15.
"""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse

from ..numbers import EPS, Array, is_sparse
from ..structures import tuning
from ..structures.compressed import Compressed
from ..structures.dense import Dense
from ..structures.norms import probe
from ..structures.structure import Structure
from .refined import iterative_refinement
from .solver import Solver

SINGULAR = "the problem is singular: its conditions leave it with no solution, or with many"

#: Where rounding can change a solution by this share of its size, no digit is left.
NO_DIGIT = 0.3

# A relative correction below this leaves only rounding for the next one.
_CONVERGED = 1e-13

# BLAS has no long floats, so beyond this size a dense residual in them would outlast the solve.
_LARGEST_LONG_RESIDUAL = 1024


def _long_residual(matrix: Any, b: Array, x: Array) -> Array:
    """Return ``b - matrix @ x``, computed in the longest floats that there are."""
    if not is_sparse(matrix) and len(b) > _LARGEST_LONG_RESIDUAL:
        return np.asarray(b - matrix @ x)
    long = np.result_type(x, np.longdouble)
    residual = np.empty_like(x)
    x = x.astype(long)
    if not is_sparse(matrix):
        return np.asarray(b - matrix.astype(long).dot(x), dtype=residual.dtype)
    # A few rows at a time, since long floats would more than double the memory.
    starts = matrix.indptr
    cuts = np.searchsorted(starts, np.arange(0, matrix.nnz, tuning.BLOCK_ENTRIES // 4))
    for top, bottom in pairwise(np.unique([*cuts, len(b)])):
        entries = slice(starts[top], starts[bottom])
        rows = (
            matrix.data[entries].astype(long),
            matrix.indices[entries],
            starts[top : bottom + 1] - entries.start,
        )
        residual[top:bottom] = b[top:bottom] - sparse.csr_array(rows, (bottom - top, len(x))) @ x
    return residual


class MatrixOverflowError(ValueError):
    """An entry is not finite, which in Newton's method may be the fault of the iterate."""


class Factorization(Solver):
    """The factors of an array or a `csr_array`, whose rows are first multiplied by `scales`.

    Those make each row's largest term about 1, for unknowns of the given `sizes` or of equal ones.
    A zero pivot is a `LinAlgError`.
    """

    def __init__(self, matrix: Any, sizes: Array | None = None) -> None:
        super().__init__(matrix.shape, matrix.dtype)
        self.matrix = matrix
        self.is_dense = not is_sparse(matrix)
        if self.is_dense:
            largest = np.abs(matrix if sizes is None else matrix * sizes).max(axis=1)
        else:
            terms = matrix.data if sizes is None else matrix.data * sizes[matrix.indices]
            largest = np.maximum.reduceat(np.abs(terms), matrix.indptr[:-1])
        if not np.isfinite(largest).all():
            raise MatrixOverflowError(
                "the equation overflows float64; scale it, or lower its order"
            )
        if not largest.all():
            raise LinAlgError(SINGULAR)
        # Powers of two leave the entries as they are.
        self.scales = np.ldexp(1.0, -np.maximum(np.frexp(largest)[1], np.finfo(float).minexp))

    #: The size of the terms that make up each entry, where it is known that these may cancel.
    moduli: Any = None

    def _absolute_matrix(self) -> Any:
        if self.moduli is not None:
            return self.moduli
        if self.is_dense:
            return np.abs(self.matrix)
        parts = np.abs(self.matrix.data), self.matrix.indices, self.matrix.indptr
        return sparse.csr_array(parts, shape=self.shape)

    def as_structure(self) -> Structure:
        """Return the matrix that was factorized."""
        return Dense(self.matrix) if self.is_dense else Compressed(self.matrix)

    def refined(self, b: Array) -> Array:
        """Return the solution, improved by residuals in the longest floats that there are."""
        residual_of = partial(_long_residual, self.matrix, b)
        return iterative_refinement(self, residual_of, self.apply(b), _CONVERGED).x

    def forward_errors(
        self, x: Array, b: Array, count: int | None = None, with_residual: bool = False
    ) -> Array:
        """Return about the most that rounding the system can change ``x[:count]``, over its size.

        This is Skeel's bound ``|A⁻¹| (|A| |x| + |b|) eps``. One step of Hager's method picks the
        signs of the errors. With the residual it also covers an unstable elimination.
        """
        unit = np.abs(x[:count]).max()
        if not unit:
            return np.zeros(len(x[:count]))
        # No scaled copy of x or b is kept, since this is where a long solve needs most memory.
        noise = EPS * (self._absolute_matrix() @ np.abs(x / unit) + np.abs(b / unit))
        if with_residual:
            noise = np.maximum(noise, np.abs(b / unit - self.matrix @ (x / unit)))
        change = self.apply(noise * probe(len(x)))
        change[len(x[:count]) :] = 0
        worst = self.adjoint().apply(change / (np.abs(change).max() or 1))
        change = self.apply(noise * worst / np.where(worst != 0, np.abs(worst), 1))
        return np.where(np.isnan(change[:count]), np.inf, np.abs(change[:count]))

    def typical_error(self, count: int | None = None, with_residual: bool = True) -> float:
        """Return the largest of the `forward_errors`, for arbitrary data in `count` rows."""
        b = probe(len(self.scales)) / self.scales
        b[len(b[:count]) :] = 0
        x = self.apply(b)
        if not np.isfinite(x).all():
            return np.inf
        return float(self.forward_errors(x, b, count, with_residual).max())
