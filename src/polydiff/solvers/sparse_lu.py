"""SuperLU, for a sparse matrix with no band to speak of.

A pivot in a long row would fill everything in. So such a row is cut into short runs, with the sum
so far as a new unknown between any two, and a long column likewise.

References
----------
J. W. Demmel, S. C. Eisenstat, J. R. Gilbert, X. S. Li and J. W. H. Liu, A supernodal approach to
sparse partial pivoting, SIAM Journal on Matrix Analysis and Applications 20 (1999).

J. F. Grcar, Matrix stretching for linear equations, Sandia report SAND90-8723 (1990).
"""

from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse
from scipy.sparse.linalg import splu

from ..kernels.dispatch import as_row_scaling
from ..numbers import Array
from .factorization import SINGULAR, Factorization

# Shorter runs would add more unknowns than they save in fill.
_SHORTEST_RUN = 8


def usual_length(counts: Array) -> int:
    """Return a number of entries that only a long row exceeds."""
    return 4 * max(_SHORTEST_RUN, int(counts.mean()))


def _stretched(matrix: Any) -> Any:
    """Return a matrix with no long row, whose inverse starts with the inverse of `matrix`.

    The first run of a long row stays in place, and each further run gets a new row and a new
    unknown. That unknown is the sum of the runs from there on: it enters the row before with +1,
    and the new row with -1.
    """
    matrix = sparse.csr_array(matrix)
    matrix.sort_indices()
    size, counts = matrix.shape[0], np.diff(matrix.indptr)
    run = usual_length(counts) // 4
    cuts = np.where(counts > usual_length(counts), (counts - 1) // run, 0)
    if not cuts.any():
        return matrix
    firsts, rows = size + np.cumsum(cuts) - cuts, np.repeat(np.arange(size), counts)
    cut = np.flatnonzero(cuts[rows])
    runs = (cut - matrix.indptr[rows[cut]]) // run
    rows[cut] = np.where(runs > 0, firsts[rows[cut]] + runs - 1, rows[cut])
    owners = np.repeat(np.arange(size), cuts)
    new = size + np.arange(len(owners))
    before = np.where(new == firsts[owners], owners, new - 1)
    entries = np.concatenate([matrix.data, np.ones(len(new)), -np.ones(len(new))])
    places = np.concatenate([rows, before, new]), np.concatenate([matrix.indices, new, new])
    return sparse.csr_array((entries, places), shape=(size + len(new),) * 2)


class SparseLU(Factorization):
    """For any square `csr_array`."""

    passes = 0

    def __init__(self, matrix: Any, sizes: Array | None = None) -> None:
        super().__init__(matrix, sizes)
        scaled = matrix.copy()
        scaled.data *= np.repeat(self.scales, np.diff(scaled.indptr))
        columns = _stretched(_stretched(scaled).T)
        indices = columns.indices.astype(np.intc), columns.indptr.astype(np.intc)
        try:
            self.lu: Any = splu(sparse.csc_array((columns.data, *indices), shape=columns.shape))
        except RuntimeError:
            raise LinAlgError(SINGULAR) from None

    def solve(self, b: Array, transposed: bool = False) -> Array:
        scales = as_row_scaling(self.scales, b)
        padded = np.zeros((self.lu.shape[0], *b.shape[1:]), dtype=self.dtype, order="F")
        padded[: len(b)] = b if transposed else b * scales
        x = self.lu.solve(padded, "T" if transposed else "N")[: len(b)]
        return np.asarray(x * scales if transposed else x)
