"""A linear differential operator on Chebyshev coefficients, as a band.

The ladder is the sequence of families T, C⁽¹⁾, C⁽²⁾, ... of Chebyshev and Gegenbauer polynomials.
A derivative goes one step up, by a single diagonal: T_n' = n C⁽¹⁾_(n-1). So does a conversion, by
two diagonals: T_n = (C⁽¹⁾_n - C⁽¹⁾_(n-2)) / 2 for n ≥ 2. A product with a series of degree m has m
diagonals on each side. So an operator of order k is banded as a map from T to C⁽ᵏ⁾.

References
----------
S. Olver and A. Townsend, A fast and well-conditioned spectral method, SIAM Review 55 (2013).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from ...algorithms.chebyshev_transform import chebyshev_series
from ...kernels.dispatch import as_row_scaling
from ...kernels.ultraspherical import links, term_band
from ...numbers import Array
from ...plans.cache import planned
from ...solvers.choice import SMALLEST_SPARSE
from ...structures.banded import Banded, Resize
from ...structures.structure import Structure
from ...structures.tuning import STORED_ANALYSIS_POINTS

_links = planned(links)


def raising(size: int, steps: int) -> Structure:
    """Return the conversion of Chebyshev coefficients into the family `steps` up the ladder."""
    matrix: Structure = Resize(size, size)
    for lam in range(steps):
        factors = links(lam, size)
        matrix = Banded.by_column((size, size), {0: factors, 2: -factors}) @ matrix
    return matrix


def raised(c: Array, steps: int) -> Array:
    """Return ``raising(len(c), steps) @ c``."""
    # A constant is the same in every family.
    for lam in range(steps if len(c) > 1 else 0):
        c = c * as_row_scaling(_links(lam, len(c)), c)
        c[:-2] -= c[2:].copy()
    return c


@planned
def _analysis(count: int, steps: int) -> Array:
    """Return the matrix of `from_values`, for `count` Chebyshev roots."""
    return raised(chebyshev_series(np.eye(count)), steps)


def from_values(values: Array, steps: int) -> Array:
    """Return the coefficients `steps` up the ladder, from columns of values at Chebyshev roots."""
    if len(values) > STORED_ANALYSIS_POINTS:
        return raised(chebyshev_series(values), steps)
    return np.asarray(_analysis(len(values), steps) @ values)


def _summed_bands(coefficients: Sequence[Array], reach: int, order: int, rows: int) -> Array:
    """Return the rows of all pieces. Entry d of row i stands in column ``i + d - reach``.

    ``coefficients[k]``, of shape (n_terms, n_pieces), multiplies derivative k, and is cut off at
    the degree `reach`. A series of degree m fills the diagonals from k - m to 2 order - k + m.
    The result has shape (n_pieces * rows, 2 (reach + order) + 1).
    """
    shape = coefficients[0].shape[1] * rows, 2 * (reach + order) + 1
    total = np.zeros(shape, dtype=np.result_type(*coefficients))
    for k, coefficient in enumerate(coefficients):
        series = coefficient[: reach + 1]
        start = reach + 1 - len(series) + k
        stop = reach + len(series) + 2 * order - k
        parts = [(series.real, total.real)]
        if series.dtype.kind == "c":
            parts.append((series.imag, total.imag))
        for part, into in parts:
            if np.count_nonzero(part):
                into[:, start:stop] += term_band(part, k, order, rows)
    return total


def operator(coefficients: Sequence[Array], size: int, order: int, rows: int) -> Any:
    """Return ``Σ a_k u^(k)`` on (-1, 1), from the Chebyshev series of each a_k.

    The series have a column for each piece, and the pieces' blocks lie along the diagonal. Each
    holds the lowest `rows` coefficients in the family `order` steps up. The result is a sparse
    array, but for one small piece.
    """
    reach = min(max(map(len, coefficients)) - 1, size + 2 * len(coefficients))
    band = _summed_bands(coefficients, reach, order, rows)
    pieces = coefficients[0].shape[1]
    if pieces == 1 and size < SMALLEST_SPARSE:
        # Read with rows that are one shorter, each is shifted by one more place than the last.
        length = size + band.shape[1]
        skewed = np.zeros((rows, length + 1), band.dtype)
        skewed[:, : band.shape[1]] = band
        return skewed.ravel()[: rows * length].reshape(rows, length)[:, reach : reach + size]
    # Row i of the band starts in column i - reach. Entries outside a piece's block are dropped.
    index_type = np.int32 if max(band.size, pieces * size) < 2**31 else np.int64
    columns = sliding_window_view(np.arange(-reach, rows + reach + 2 * order), band.shape[1])
    band = band.reshape(pieces, *columns.shape)
    is_stored = (band != 0) & (columns >= 0) & (columns < size)
    places = np.add(columns, size * np.arange(pieces).reshape(-1, 1, 1), dtype=index_type)
    starts = np.append(0, np.cumsum(is_stored.sum(axis=2))).astype(index_type)
    return sparse.csr_array(
        (band[is_stored], places[is_stored], starts), (pieces * rows, pieces * size)
    )
