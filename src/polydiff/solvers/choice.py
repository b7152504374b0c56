"""The rule that picks a factorization.

References
----------
E. Cuthill and J. McKee, Reducing the bandwidth of sparse symmetric matrices, Proceedings of the
24th National Conference of the ACM (1969).
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..checks.errors import check_dense
from ..kernels.dispatch import COMPILED
from ..numbers import Array, is_sparse
from ..structures.norms import probe
from .almost_banded_lu import AlmostBandedLU, band_of
from .dense_lu import DenseLU
from .exact_lu import ExactLU
from .factorization import NO_DIGIT, SINGULAR, Factorization
from .solver import Solver
from .sparse_lu import SparseLU, usual_length

#: Below this size, a dense LU is quicker than any sparse one.
SMALLEST_SPARSE = 128

# Where sparse factors would fill more than this share of the matrix, a dense LU is quicker.
_DENSE_FILL_SHARE = 1 / 3

# If a band stores more numbers than this for each entry of the matrix, a better order is sought.
_REORDERING_FILL = 4

# A band that stores up to this many numbers for each entry is no worse than SuperLU's factors.
_MOST_FILL = 16

# Factors whose relative error is below this are accepted, and no others are tried.
_ACCEPTED_FACTOR_ERROR = 1e-12

# An error within this factor of the best that can be had does not justify other factors.
_ERROR_SLACK = 100


def _banded_order(matrix: Any) -> Array:
    """Return an order of the columns that narrows the band of all but the long rows."""
    counts = np.diff(matrix.indptr)
    short = matrix[counts <= usual_length(counts)]
    pattern = sparse.csr_array((np.ones(short.nnz, bool), short.indices, short.indptr), short.shape)
    # Columns and rows are both vertices, which costs less than joining the columns of each row.
    blocks: Any = [[None, pattern.T], [pattern, None]]
    graph = sparse.block_array(blocks, format="csr")
    order: Array = reverse_cuthill_mckee(graph, symmetric_mode=True)
    return np.asarray(order[order < matrix.shape[1]])


def candidates(matrix: Any, sizes: Array | None = None) -> Iterator[Factorization]:
    """Yield the factorizations that suit a matrix, the quickest first.

    A sparse one keeps its band, if it has one in some order but for a few long rows. Else it goes
    to SuperLU, unless it is small or nearly full.
    """
    size = matrix.shape[0]
    if not is_sparse(matrix):
        yield DenseLU(matrix, sizes)
        return
    if size < SMALLEST_SPARSE or 2 * matrix.nnz > _DENSE_FILL_SHARE * size**2:
        check_dense(matrix.shape, "use a lower degree, or Piecewise")
        yield DenseLU(matrix.toarray(), sizes)
        return
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    if not np.diff(matrix.indptr).all():
        raise LinAlgError(SINGULAR)
    # The twin of the band's kernel is a loop over the rows: far slower than SuperLU, but as stable
    # at a high order as the kernel is.
    if not COMPILED:
        yield SparseLU(matrix, sizes)
    band = band_of(matrix)
    columns = None
    entries_per_row = matrix.nnz / size
    if band.width > _REORDERING_FILL * entries_per_row:
        order = _banded_order(matrix)
        reordered = band_of(matrix[:, order].sorted_indices())
        if reordered.width < band.width:
            band = reordered
            columns = order
    if band.width <= _MOST_FILL * entries_per_row:
        yield AlmostBandedLU(matrix, band, columns, reluctant=False, sizes=sizes)
        if band.full:
            yield AlmostBandedLU(matrix, band, columns, reluctant=True, sizes=sizes)
    if COMPILED:
        yield SparseLU(matrix, sizes)


def factorize(matrix: Any) -> Factorization:
    """Return the LU factors of a square array or sparse array of floats."""
    return next(candidates(matrix))


def regular_factors(
    matrix: Any, count: int | None = None, moduli: Any = None, smooth_sizes: Array | None = None
) -> tuple[Factorization, float]:
    """Return factors that are stable and their `typical_error`, or refuse if no digit is left.

    Partial pivoting is stable only for the largest entries of a solution. Where those that count
    are far smaller, another order of elimination may be needed. If the unknowns of a smooth
    solution have `smooth_sizes` that differ, the rows are scaled for those if that does better.
    """
    if smooth_sizes is None or (smooth_sizes == 1).all():
        return _stable_factors(matrix, count, moduli, None)
    x = smooth_sizes * probe(len(smooth_sizes))
    attempts = []
    scores = []
    for sizes in (None, smooth_sizes):
        with suppress(LinAlgError):
            factors, error = _stable_factors(matrix, count, moduli, sizes)
            miss = np.abs(factors.apply(matrix @ x) - x).max()
            attempts.append((factors, error))
            scores.append(np.nan_to_num(max(miss, error), nan=np.inf))
            if scores[-1] <= _ACCEPTED_FACTOR_ERROR:
                break
    if not attempts:
        raise LinAlgError(SINGULAR)
    # Equal sizes also suit a solution that has a layer, so they need not do quite as well.
    return attempts[0] if scores[0] <= _ERROR_SLACK * scores[-1] else attempts[-1]


def _stable_factors(
    matrix: Any, count: int | None, moduli: Any, sizes: Array | None
) -> tuple[Factorization, float]:
    """Try the `candidates` until one is accurate or stable. Return the best, and its error."""
    best = None
    least_error = NO_DIGIT
    for factors in candidates(matrix, sizes):
        factors.moduli = moduli
        error = factors.typical_error(count)
        if error < least_error:
            best = factors
            least_error = error
        if error <= _ACCEPTED_FACTOR_ERROR:
            break
        # With no digit, the factors cannot tell an unstable elimination from a singular matrix.
        if error < NO_DIGIT and error <= _ERROR_SLACK * factors.typical_error(count, False):
            break
    if best is None:
        raise LinAlgError(SINGULAR)
    return best, least_error


def inverse(matrix: Array) -> Solver:
    """Return the solver for a square array, in its own arithmetic."""
    return ExactLU(matrix) if matrix.dtype.kind == "O" else factorize(matrix)
