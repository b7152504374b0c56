"""The values of a tensor product at scattered points.

With φ^(a) the functions of the factor on axis a, the value at a point x is

    Σ_k c_k Π_a φ^(a)_{k_a}(x_a).

The multi-indices k are the rows of `indices`, of shape (n_terms, n_variables). If that is None,
they fill the whole grid in C order, and the sum is taken one axis at a time. `rows[a]` holds the
values of φ^(a), and has shape (n_points, size of the factor).
"""

from collections.abc import Sequence

import numpy as np

from ...contract.space1d import Space1D
from ...numbers import Array, extended_range
from ...structures import tuning
from ...structures.structure import blocks

# A block of a grid's terms has 2 MB of rows: enough to repay Python's overhead, and few enough for
# the cache. A power of two would map all the rows onto the same lines of it.
_GRID_BLOCK_ENTRIES = 250_000

# A product with fewer points than this is slowed by reading the coefficients again for each block.
_MIN_BLOCK_POINTS = 1000


def outer_rows(rows: Sequence[Array], indices: Array | None) -> Array:
    """Return for each point the products of one entry from each factor's row."""
    count = len(rows[0])
    if indices is None:
        result = rows[0]
        for row in rows[1:]:
            width = result.shape[1] * row.shape[1]
            result = (result[:, :, np.newaxis] * row[:, np.newaxis]).reshape(count, width)
        return result
    columns = np.ascontiguousarray(rows[0].T)[indices[:, 0]].astype(
        np.result_type(*rows), copy=False
    )
    for row, degrees in zip(rows[1:], indices.T[1:], strict=True):
        # In many variables, few terms depend on any one.
        used = np.flatnonzero(degrees) if (row[:, 0] == 1).all() else slice(None)
        columns[used] *= np.ascontiguousarray(row.T)[degrees[used]]
    return columns.T


def contracted(rows: Sequence[Array], indices: Array | None, c: Array) -> Array:
    """Return ``outer_rows(rows, indices) @ c``, on a whole grid one variable at a time."""
    if indices is not None:
        return np.asarray(outer_rows(rows, indices) @ c)
    partial = c.reshape(rows[0].shape[1], -1)
    if partial.shape[1] > len(rows[0]):
        # With few points, each has enough terms left to repay a product of its own.
        partial = rows[0] @ partial
        for row in rows[1:]:
            partial = (row[:, np.newaxis] @ partial.reshape(*row.shape, -1))[:, 0]
        return np.asarray(partial)
    # The points run along memory, as they do in the rows of a series.
    partial = partial.T @ rows[0].T
    for row in rows[1:]:
        partial = np.einsum("kp,kmp->mp", row.T, partial.reshape(row.shape[1], -1, len(row)))
    return np.asarray(partial.T)


def _beyond_range(factors: Sequence[Space1D], indices: Array | None, c: Array, x: Array) -> Array:
    """Return the values at one point, with the exponents of the rows moved to the coefficients."""
    rows = [factor._extended_range_values(row) for factor, row in zip(factors, x, strict=True)]
    if indices is None:
        degrees = np.indices([factor.size for factor in factors]).reshape(len(rows), -1)
    else:
        degrees = indices.T
    exponents = sum(powers[k] for (_, powers), k in zip(rows, degrees, strict=True))
    scaled = extended_range.ldexp(c, np.reshape(exponents, (-1, 1)))
    return contracted([mantissas[np.newaxis] for mantissas, _ in rows], indices, scaled)


def evaluate(factors: Sequence[Space1D], indices: Array | None, c: Array, x: Array) -> Array:
    """Return the values of each column of `c`, of shape (n_points, n_columns).

    `c` has shape (n_terms, n_columns), and `x` (n_variables, n_points). The points are taken in
    blocks, to bound the memory. A point at which finite coefficients give no finite value is done
    again in extended range, since a factor may overflow where its term does not.
    """
    sizes = [factor.size for factor in factors]
    parts = []
    # The widest intermediate array holds this number of entries for each point.
    width = len(c) if indices is not None else c.size // sizes[0]
    width = max(width, *sizes)
    entries = min(max(_GRID_BLOCK_ENTRIES, _MIN_BLOCK_POINTS * width), tuning.BLOCK_ENTRIES)
    rows: list[Array] = [np.empty(0)] * len(factors)
    for block in blocks(x.shape[1], width, entries if indices is None else None):
        # One at a time: freed together, the rows go back to the system and must be paged in again.
        for axis, factor in enumerate(factors):
            rows[axis] = factor._values(x[axis, block])
        parts.append(contracted(rows, indices, c))
    values = np.concatenate(parts)
    if np.isfinite(c).all():
        for i in np.flatnonzero(~np.isfinite(values).all(axis=1)):
            values[i] = _beyond_range(factors, indices, c, x[:, i : i + 1])[0]
    return values
