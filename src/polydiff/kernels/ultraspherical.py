"""The ultraspherical families: the band of one term of an equation, and D and S of a long series.

References
----------
S. Olver and A. Townsend, A fast and well-conditioned spectral method, SIAM Review 55 (2013).
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..numbers import Array
from .dispatch import Kernel
from .running_sum import running_sum


def links(lam: int, count: int) -> Array:
    """Return s in ``C_k = s_k (ψ_k - ψ_{k-2})``, where ψ is one step up from `lam`."""
    k = np.arange(count)
    return lam / (k + lam) if lam else np.where(k == 0, 1, 0.5)


# Here a band's entry (d, p, i) stands in row i and column i + d - reach of piece p.


def _product(series: Array, rows: int) -> Array:
    """Return the products with Chebyshev series, from ``2 T_j T_k = T_{j+k} + T_{|j-k|}``."""
    reach = len(series) - 1
    halves = np.concatenate([series[:1], series[1:] / 2, np.zeros_like(series[:1])])
    offsets = np.arange(-reach, reach + 1)[:, np.newaxis]
    i = np.arange(min(rows, len(series)))
    band = np.repeat(halves[np.abs(offsets[:, 0]), :, np.newaxis], rows, axis=2)
    corner = np.swapaxes(band[:, :, : len(i)], 1, 2)
    corner += halves[np.where(i > 0, np.clip(2 * i + offsets, 0, reach + 1), -1)]
    corner[i + offsets < 0] = 0
    return band


def _up(band: Array, lam: int) -> Array:
    """Return ``S @ band``, for the conversion S one step up. That costs two rows."""
    factors = links(lam, band.shape[2])
    result = np.zeros((len(band) + 2, band.shape[1], len(factors) - 2), dtype=band.dtype)
    np.multiply(band[:, :, :-2], factors[:-2], out=result[:-2])
    result[2:] -= band[:, :, 2:] * factors[2:]
    return result


def _similar(band: Array, lam: int) -> Array:
    """Return ``S @ band @ S⁻¹``: the same product one step up, which has the same reach."""
    reach, result = len(band) // 2, _up(band, lam)[:-2]
    factors = np.append(np.ones(reach), links(lam, result.shape[2] + reach))
    result /= sliding_window_view(factors, result.shape[2])[:, np.newaxis]
    for parity in (0, 1):
        np.cumsum(result[parity::2], axis=0, out=result[parity::2])
    return result


@Kernel
def term_band(series: Array, k: int, order: int, rows: int) -> Array:
    """Return the lowest rows of ``a u^(k)``, in the family `order` steps up from Chebyshev's.

    `series` has a column with the Chebyshev series of a for each piece, whose rows follow each
    other. Entry d of row i stands in column ``i + d + k + 1 - len(series)``.
    """
    reach, band = len(series) - 1, _product(series, rows + 2 * order)
    for lam in range(order):
        band = _up(band, lam) if lam >= k else _similar(band, lam) if reach else band[:, :, :-2]
    if k:
        # T_j^(k) = j 2^(k-1) (k-1)! C_{j-k}
        columns = np.arange(k - reach, k - reach + len(band))[:, np.newaxis] + np.arange(rows)
        band = band * (columns[:, np.newaxis] * (2.0 ** (k - 1) * math.factorial(k - 1)))
    return band.reshape(len(band), -1).T


@Kernel
def ladder_derivative(lam: float, scale: float, size: int, x: Array) -> Array:
    """Return `scale` times the derivative of a series. The loop has no array of factors to read."""
    k = np.arange(size, dtype=float)
    before, after = (np.ones(size), k + lam) if lam else (k, np.where(k, 1, 0.5))
    return running_sum.twin(2 * scale * before[1:], after[:-1], 2, True, x)


@Kernel
def ladder_integral(lam: float, scale: float, size: int, x: Array) -> Array:
    """Undo that, with a first term that makes the alternating sum of all zero."""
    k = np.arange(size)
    z = np.append(x / (k + lam if lam else np.where(k, 1, 0.5)), 0)
    y = (z[:-2] - z[2:]) / (2 * scale * (1 if lam else k[1:]))
    return np.append(y[::2].sum() - y[1::2].sum(), y)
