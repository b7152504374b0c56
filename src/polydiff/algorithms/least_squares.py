"""Least squares by QR, a block of samples at a time.

Each block of rows is stacked under the triangular factor so far and reduced by Householder
reflections, so the whole matrix is never stored. The right-hand sides are extra columns.

References
----------
Å. Björck, Numerical Methods for Least Squares Problems, SIAM (1996).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs, solve_triangular

from ..checks.errors import check_dense
from ..numbers import Array
from ..structures.structure import blocks

# A block of 2 MiB bounds the memory. It has at least twice as many rows as columns, so that
# factoring the triangle again is the smaller part of the work.
_QR_BLOCK_ENTRIES = 2**18


class Samples(NamedTuple):
    """Points along the last axis of `x`, a row of `y` for each, and positive weights `w`."""

    x: Array
    y: Array
    w: Array


class Fit(NamedTuple):
    """Coefficients, and the condition number of the problem with its columns scaled."""

    c: Array
    condition: float


def least_squares(rows_at: Callable[[Array], Array], size: int, samples: Samples) -> Fit:
    """Minimise ``‖w (rows_at(x) @ c - y)‖``, with no fewer samples than `size`.

    The coefficients c have `size` rows, and a column for each of y. If the triangular factor is
    singular or not finite, they are NaN and the condition number is infinite.
    """
    x, y, w = samples
    check_dense((size, size), "a fit of this size needs one; interpolate is matrix-free")
    # Heavy rows first, or the reflections would lose the light ones to rounding.
    order = np.argsort(-w, kind="stable")
    width = size + y.shape[1]
    triangle = np.zeros((0, width))
    scale = w.max()
    for block in blocks(len(w), 1, max(2 * width, _QR_BLOCK_ENTRIES // width)):
        chosen = order[block]
        rows = rows_at(x[..., chosen])
        stacked = np.empty((len(triangle) + len(chosen), width), np.result_type(rows, y), order="F")
        stacked[: len(triangle)] = triangle
        new = stacked[len(triangle) :]
        new[:, :size] = rows
        new[:, size:] = y[chosen]
        new *= (w[chosen] / scale)[:, np.newaxis]
        factor: Any = get_lapack_funcs("geqrf", (stacked,))
        # LAPACK's blocked algorithm needs a workspace of its block size, up to 64, for each column.
        triangle = np.triu(factor(stacked, lwork=64 * width, overwrite_a=True)[0][:size])
    upper = triangle[:, :size]
    if not (np.isfinite(triangle).all() and upper.diagonal().all()):
        return Fit(np.full((size, y.shape[1]), np.nan), np.inf)
    balanced = upper / np.abs(upper).max(axis=0)
    # With a unit lower factor, this is LAPACK's estimate for a triangle.
    estimate_condition: Any = get_lapack_funcs("gecon", (balanced,))
    reciprocal = estimate_condition(balanced, np.linalg.norm(balanced, 1))[0]
    return Fit(
        solve_triangular(upper, triangle[:, size:]), 1 / reciprocal if reciprocal else np.inf
    )
