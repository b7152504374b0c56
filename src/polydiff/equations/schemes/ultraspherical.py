"""A linear differential operator on Chebyshev coefficients, as a band.

Each derivative goes one step up the ladder of Gegenbauer polynomials. Here a band is an array
whose entry (d, p, i) stands in row i and column ``i + d - reach`` of piece p.

References
----------
S. Olver and A. Townsend, A fast and well-conditioned spectral method, SIAM Review 55 (2013).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from ...kernels.dispatch import as_row_scaling
from ...numbers import Array
from ...structures.banded import Banded, Resize
from ...structures.structure import Structure


def _links(lam: int, count: int) -> Array:
    """Return s in ``C_k = s_k (ψ_k - ψ_{k-2})``, where ψ is one step up from `lam`."""
    k = np.arange(count)
    return lam / (k + lam) if lam else np.where(k == 0, 1, 0.5)


def raising(size: int, steps: int) -> Structure:
    """Return the conversion of Chebyshev coefficients into the family so many steps up."""
    matrix: Structure = Resize(size, size)
    for lam in range(steps):
        links = _links(lam, size)
        matrix = Banded.by_column((size, size), {0: links, 2: -links}) @ matrix
    return matrix


def raised(c: Array, steps: int) -> Array:
    """Return ``raising(len(c), steps) @ c``."""
    for lam in range(steps):
        c = c * as_row_scaling(_links(lam, len(c)), c)
        c[:-2] -= c[2:].copy()
    return c


def _product(series: Array, rows: int) -> Array:
    """Return the products with Chebyshev series, from ``2 T_j T_k = T_{j+k} + T_{|j-k|}``."""
    reach = len(series) - 1
    halves = np.concatenate([series[:1], series[1:] / 2, np.zeros_like(series[:1])])
    offsets, i = np.arange(-reach, reach + 1)[:, np.newaxis], np.arange(min(rows, len(series)))
    band = np.repeat(halves[np.abs(offsets[:, 0]), :, np.newaxis], rows, axis=2)
    corner = np.swapaxes(band[:, :, : len(i)], 1, 2)
    corner += halves[np.where(i > 0, np.clip(2 * i + offsets, 0, reach + 1), -1)]
    corner[i + offsets < 0] = 0
    return band


def _up(band: Array, lam: int) -> Array:
    """Return ``S @ band``, for the conversion S one step up. That costs two rows."""
    links = _links(lam, band.shape[2])
    result = np.zeros((len(band) + 2, band.shape[1], len(links) - 2), dtype=band.dtype)
    np.multiply(band[:, :, :-2], links[:-2], out=result[:-2])
    result[2:] -= band[:, :, 2:] * links[2:]
    return result


def _similar(band: Array, lam: int) -> Array:
    """Return ``S @ band @ S⁻¹``: the same product one step up, which has the same reach."""
    reach, result = len(band) // 2, _up(band, lam)[:-2]
    links = np.append(np.ones(reach), _links(lam, result.shape[2] + reach))
    result /= sliding_window_view(links, result.shape[2])[:, np.newaxis]
    for parity in (0, 1):
        np.cumsum(result[parity::2], axis=0, out=result[parity::2])
    return result


def reach_of(coefficients: Sequence[Array], size: int) -> int:
    """Return how far the products with these series reach from the diagonal."""
    return min(max(map(len, coefficients)) - 1, size + 2 * len(coefficients))


def operator(coefficients: Sequence[Array], size: int, order: int, rows: int) -> Any:
    """Return ``Σ a_k u^(k)`` on (-1, 1) as a sparse array, from the Chebyshev series of each a_k.

    The series have a column for each piece, and the pieces' blocks lie along the diagonal. Each
    holds the lowest `rows` coefficients in the family `order` steps up.
    """
    reach, pieces = reach_of(coefficients, size), coefficients[0].shape[1]
    total = np.zeros((2 * (reach + order) + 1, pieces, rows), dtype=np.result_type(*coefficients))
    columns = sliding_window_view(np.arange(-reach, rows + reach + 2 * order), rows)[:, np.newaxis]
    for k, series in enumerate(coefficients):
        if not series.any():
            continue
        own = min(reach, len(series) - 1)
        band = _product(series[: own + 1], rows + 2 * order)
        for lam in range(order):
            band = _up(band, lam) if lam >= k else _similar(band, lam) if own else band[:, :, :-2]
        part = slice(reach - own + k, reach - own + k + len(band))
        if k:
            # T_j^(k) = j 2^(k-1) (k-1)! C_{j-k}
            band *= columns[part] * (2.0 ** (k - 1) * math.factorial(k - 1))
        total[part] += band
    kept = (total != 0) & (columns >= 0) & (columns < size)
    counts, kept = kept.sum(axis=0), kept.transpose(1, 2, 0)
    index_type = np.int32 if max(total.size, pieces * size) < 2**31 else np.int64
    places = np.add(columns, size * np.arange(pieces)[:, np.newaxis], dtype=index_type)
    entries, indices = (each.transpose(1, 2, 0)[kept] for each in (total, places))
    starts = np.append(0, np.cumsum(counts)).astype(index_type)
    return sparse.csr_array((entries, indices, starts), shape=(pieces * rows, pieces * size))
