"""Between values at Chebyshev roots and Chebyshev series, by the cosine transform.

At the n roots ``t_j = cos θ_j`` of T_n, where ``θ_j = (j + 1/2) π / n``, a series has the values
``Σ c_k cos(k θ_j)``. That is a discrete cosine transform of type 3, and type 2 inverts it, each in
O(n log n). SciPy's order of the points is descending, and ours is ascending.
"""

import math

import numpy as np
from scipy import fft

from ..numbers import Array


def chebyshev_series(values: Array, axes: tuple[int, ...] = (0,)) -> Array:
    """Return the series through values at ascending Chebyshev roots, along these axes."""
    if axes == (0,):
        series: Array = fft.dct(values[::-1], 2, axis=0)
        series *= 1 / len(series)
        series[0] *= 0.5
        return series
    series = fft.dctn(np.flip(values, axes), 2, axes=axes, norm="forward")
    series *= 2 ** len(axes)
    for axis in axes:
        series.swapaxes(0, axis)[0] /= 2
    return series


def chebyshev_values(series: Array, axes: tuple[int, ...] = (0,)) -> Array:
    """Undo `chebyshev_series`."""
    # The signs turn SciPy's descending points into our ascending ones.
    factors = [
        _signed_halves(series.shape[axis]).reshape(-1, *[1] * (series.ndim - axis - 1))
        for axis in axes
    ]
    scaled = series * factors[0]
    if len(axes) == 1:
        return np.asarray(fft.dct(scaled, 3, axis=axes[0], overwrite_x=True))
    scaled *= math.prod(factors[1:])
    return np.asarray(fft.dctn(scaled, 3, axes=axes, overwrite_x=True))


def at_roots(series: Array, count: int) -> Array:
    """Return the values of columns of Chebyshev coefficients at `count` ascending roots."""
    return np.asarray(fft.dct(np.concatenate([series[:1], series[1:] / 2]), 3, count, axis=0)[::-1])


def rows_at_roots(c: Array, count: int) -> Array:
    """Return the values at `count` ascending roots, of series that run along the last axis."""
    return np.asarray((fft.dct(c, 3, n=count)[..., ::-1] + c[..., :1]) / 2)


def rows_from_roots(values: Array) -> Array:
    """Return the series through values at ascending roots, both along the last axis."""
    c: Array = fft.dct(values[..., ::-1], 2) / values.shape[-1]
    c[..., 0] /= 2
    return c


def _signed_halves(size: int) -> Array:
    """Return 1, -1/2, 1/2, -1/2, ...: SciPy's transform doubles every term but the first."""
    factors = np.full(size, 0.5)
    factors[1::2] = -0.5
    factors[0] = 1
    return factors
