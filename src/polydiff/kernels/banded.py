"""Banded products and solves."""

from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs

from ..numbers import Array
from .dispatch import CACHE_ENTRIES, Kernel, as_row_scaling, blocks

# From this many columns on, a loop over rows beats LAPACK's loop over columns.
_LAPACK_COLUMN_LIMIT = 512


@Kernel
def banded_product(bands: Array, offsets: Array, columns: int, border: Array, x: Array) -> Array:
    """Return ``y[i] = Σ_b bands[b, i] x[i + offsets[b]]``. A `border`, if any, is the first row."""
    rows = bands.shape[1]
    result = np.zeros((rows, *x.shape[1:]), dtype=np.result_type(bands, border, x))
    factors = bands if x.ndim == 1 else bands[:, :, np.newaxis]
    for block in [slice(0, rows)] if x.size < CACHE_ENTRIES else blocks(rows, x.size // len(x)):
        for b, offset in enumerate(offsets.tolist()):
            start, stop = max(block.start, -offset), min(block.stop, columns - offset)
            if start < stop:
                terms, sums = x[start + offset : stop + offset], result[start:stop]
                if b:
                    sums += factors[b, start:stop] * terms
                else:
                    np.multiply(factors[0, start:stop], terms, sums)
    if len(border):
        result[0] = border.dot(x)
    return result


@Kernel
def banded_solve(links: Array, scales: Array, upper: bool, shift: int, x: Array) -> Array:
    """Return ``y[i] = scales[i] x[i + shift] - links[0, i] y[i + 1] - links[1, i] y[i + 2]``.

    If not `upper`, the earlier unknowns ``y[i - 1]`` and ``y[i - 2]`` stand there, and the
    shift is 0. Else it may be 1.
    """
    if shift:
        x = np.concatenate([x[1:], np.zeros_like(x[:1])])
    result = (as_row_scaling(scales, x) * x).astype(np.result_type(links, scales, x), copy=False)
    links, y = (links[:, ::-1], result[::-1]) if upper else (links, result)
    if result.dtype.kind == "O" or not 0 < x.size < _LAPACK_COLUMN_LIMIT * len(x):
        for i in range(1, len(y)):
            for lag in range(1, min(i, 2) + 1):
                if links[lag - 1, i] != 0:
                    y[i] -= y[i - lag] * links[lag - 1, i]
        return result
    packed = np.zeros((3, len(y)), dtype=result.dtype, order="F")
    packed[1, :-1], packed[2, :-2] = links[0, 1:], links[1, 2:]
    tbtrs: Any = get_lapack_funcs("tbtrs", (packed,))
    y[:] = tbtrs(packed, y, uplo="L", diag="U")[0]
    return result
