"""What NumPy's indexing picks from a matrix that is not stored."""

import math
from typing import Any, TypeAlias

import numpy as np

from ..checks.errors import check_dense
from ..numbers import Array
from ..structures.selection import Submatrix
from ..structures.structure import Structure

Picked: TypeAlias = Array | range


def rows_and_columns(key: Any, shape: tuple[int, int]) -> tuple[Picked, Picked] | None:
    """Return the rows and the columns of the submatrix that `key` picks, if it picks one."""
    parts = list(key) if isinstance(key, tuple) else [key]
    # Full slices stand for the axes that are not named: at the first ellipsis, or else at the end.
    gap = next((place for place, part in enumerate(parts) if part is Ellipsis), len(parts))
    del parts[gap : gap + 1]
    parts[gap:gap] = [slice(None)] * (2 - len(parts))
    if len(parts) != 2:
        return None
    shapes = [np.shape(part) for part in parts if not isinstance(part, slice)]
    is_mesh = (
        len(shapes) == 2 and shapes[0][1:] == (1,) and shapes[1] and shapes[1][:-1] in ((), (1,))
    )
    if not (is_mesh or [len(lengths) for lengths in shapes] in ([], [1])):
        return None
    return _picked(shape[0], parts[0]), _picked(shape[1], parts[1])


def _picked(size: int, part: Any) -> Picked:
    if isinstance(part, slice):
        return range(size)[part]
    return np.asarray(np.arange(size)[list(part) if type(part) is tuple else part]).ravel()


def _count_entries(key: Any, shape: tuple[int, ...]) -> int:
    """Return how many entries `key` picks, without picking them."""
    slices: list[Any] = []
    index_shapes = []
    for part in key if isinstance(key, tuple) else (key,):
        if not np.ndim(part):
            slices.append(part)
            continue
        array = np.asarray(part)
        for indices in array.nonzero() if array.dtype == bool else (array,):
            slices.append(slice(1))
            index_shapes.append(indices.shape)
    try:
        picked_by_arrays = math.prod(np.broadcast_shapes(*index_shapes))
    except ValueError:
        return 0  # NumPy refuses this key in its own words.
    return picked_by_arrays * int(np.broadcast_to(0, shape)[tuple(slices)].size)


def entries_at(matrix: Structure, key: Any) -> Array:
    """Return the entries that any `key` picks, from their own rows or columns alone."""
    check_dense(
        (_count_entries(key, matrix.shape),), "pick fewer entries, or a submatrix by slices"
    )
    grids = np.ix_(*map(np.arange, matrix.shape))
    i, j = (np.asarray(np.broadcast_to(grid, matrix.shape)[key]) for grid in grids)
    (rows, i_within), (columns, j_within) = (
        np.unique(k.ravel(), return_inverse=True) for k in (i, j)
    )
    part = Submatrix(matrix, rows, columns)
    # Form the whole submatrix where it is within a modest multiple of what is asked for.
    if len(rows) * len(columns) <= 64 * i.size:
        return np.asarray(part.dense()[i_within, j_within].reshape(i.shape))
    stored = part.sparse()
    if stored is not None:
        return np.asarray(stored[i_within, j_within]).reshape(i.shape)
    result = np.empty(i.size, dtype=matrix.dtype)
    for block, entries in part.column_blocks():
        here = (block.start <= j_within) & (j_within < block.stop)
        result[here] = entries[i_within[here], j_within[here] - block.start]
    return result.reshape(i.shape)
