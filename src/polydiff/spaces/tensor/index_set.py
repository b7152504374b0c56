"""Downward-closed sets of multi-indices, as arrays of shape (n_terms, n_variables).

Such a set holds, with each index, all those below it. A fibre is the indices that differ only along
one axis. Rows are sorted and looked up as strings of bytes, so that no full grid is ever formed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...algorithms.nodes.given import derivative_orders_of
from ...bases.basis import Basis
from ...bases.custom import CustomBasis
from ...bases.graded import GradedBasis
from ...bases.rescaled import original_of
from ...checks.inputs import as_numbers
from ...contract.space1d import Space1D
from ...numbers import Arithmetic, Array
from ...structures import tuning
from ...structures.banded import Resize
from ...structures.block_diagonal import BlockDiagonal
from ...structures.compressed import Compressed
from ...structures.selection import Selection
from ...structures.structure import Structure, product


def _narrow(indices: Array) -> Array:
    """Return a copy in the fewest bytes, with the most significant first."""
    return indices.astype(np.min_scalar_type(indices.max()).newbyteorder(">"), order="C")


def _keys(narrow: Array) -> Array:
    """Return each row as one string, so that one sort orders them in any number of variables."""
    return np.ascontiguousarray(narrow).view(f"S{narrow.shape[1] * narrow.itemsize}")[:, 0]


def _fibres(indices: Array, axis: int) -> tuple[Array, Array]:
    """Return the order that lays the fibres along `axis` end to end, and where each one starts."""
    others = [other for other in reversed(range(indices.shape[1])) if other != axis]
    order = np.argsort(_keys(_narrow(indices)[:, [*others, axis]]), kind="stable")
    # The set is downward closed, so every fibre starts at 0.
    return order, np.flatnonzero(indices[order, axis] == 0)


def lower_neighbours(indices: Array) -> Array:
    """Return the place of each index lowered along each axis, or -1. Refuse a repeat or a gap."""
    rule = "indices must be distinct and downward closed"
    narrow = _narrow(indices)
    order = np.argsort(_keys(narrow), kind="stable")
    narrow = narrow[order]
    below = np.full(indices.shape[::-1], -1)
    keys = _keys(narrow)
    repeats = np.flatnonzero(keys[1:] == keys[:-1])
    if len(repeats):
        raise ValueError(f"{rule}, but {narrow[repeats[0]].tolist()} repeats")
    for axis in range(indices.shape[1]):
        above = np.flatnonzero(narrow[:, axis])
        lowered = narrow[above]
        lowered[:, axis] -= 1
        lowered_keys = _keys(lowered)
        places = np.searchsorted(keys, lowered_keys)
        gaps = above[keys[places] != lowered_keys]
        if len(gaps):
            row = narrow[gaps[0]].tolist()
            raise ValueError(f"{rule}, but {row} has none below it on axis {axis}")
        below[axis, order[above]] = order[places]
    return below


def upper_margin(indices: Array) -> Array:
    """Return the multi-indices other than 0 whose lower neighbours are all among these."""
    count = indices.shape[1]
    if not len(indices):
        return indices
    narrow = _narrow(indices + 1)
    raised = (narrow[:, np.newaxis] - (1 - np.eye(count)).astype(narrow.dtype)).reshape(-1, count)
    _, first, parents = np.unique(_keys(_narrow(raised)), return_index=True, return_counts=True)
    return np.asarray(raised[first[parents == np.count_nonzero(raised[first], axis=1)]], np.intp)


def downward_closure(indices: Array) -> Array:
    """Return the smallest downward-closed set that holds these multi-indices, in C order."""
    closed = np.vstack([np.zeros((1, indices.shape[1]), dtype=np.intp), indices])
    for axis in range(indices.shape[1]):
        counts = closed[:, axis] + 1
        closed = np.repeat(closed, counts, axis=0)
        closed[:, axis] = derivative_orders_of(counts)
        closed = np.unique(closed, axis=0)
    return closed


def as_indices(indices: ArrayLike, bases: tuple[Space1D, ...]) -> Array:
    """Return a private copy of a downward-closed set."""
    array = as_numbers(indices, "indices")
    if array.ndim != 2 or not len(array) or array.shape[1] != len(bases):
        raise ValueError(f"indices must have shape (terms, {len(bases)}), got {array.shape}")
    if np.asarray(indices).dtype.kind not in "iu":
        raise TypeError(f"indices must be integers, got {np.asarray(indices).dtype}")
    rows = array.astype(np.intp, order="C")
    lowest, highest = rows.min(axis=0), rows.max(axis=0)
    for axis, basis in enumerate(bases):
        original = original_of(basis) if isinstance(basis, Basis) else None
        is_triangular = isinstance(original, CustomBasis) and original._is_triangular
        if not (isinstance(basis, Basis) and (is_triangular or isinstance(original, GradedBasis))):
            raise ValueError(f"indices need degree-graded bases, got {type(basis).__name__}")
        if lowest[axis] < 0 or highest[axis] > basis.degree:
            outside = (rows[:, axis] < 0) | (rows[:, axis] > basis.degree)
            raise ValueError(
                f"indices must lie in 0 to {basis.degree} along axis {axis}, "
                f"got {rows[outside][0].tolist()}"
            )
    lower_neighbours(rows)
    return rows


def on_fibres(indices: Array, axis: int, build: Callable[[int], Structure]) -> Structure:
    """Return a square matrix along one variable, which `build` makes for any degree.

    Each fibre is a polynomial in this variable alone, of the degree that the set leaves it.
    """
    order, starts = _fibres(indices, axis)
    lengths = np.diff(starts, append=len(indices))
    groups = []
    for length in np.unique(lengths).tolist():
        places = order[np.arange(length)[:, np.newaxis] + starts[lengths == length]]
        groups.append((places, places, build(length - 1)))
    fibres = BlockDiagonal(groups)
    is_short = lengths.max() <= tuning.SPARSE_FIBRE_LENGTH and fibres.dtype.kind != "O"
    return Compressed(fibres.sparse()) if is_short else fibres


def between_sets(
    sources: Sequence[Basis],
    source_indices: Array,
    targets: Sequence[Basis],
    target_indices: Array,
    numbers: Arithmetic,
) -> Structure:
    """Return the conversion between two sets. A change of family only lowers the indices."""
    places = {row: i for i, row in enumerate(map(tuple, source_indices.tolist()))}
    source_places = np.array([places.get(row, -1) for row in map(tuple, target_indices.tolist())])
    shared = np.flatnonzero(source_places >= 0)
    placed = Selection(shared, len(target_indices), numbers, picks=False)
    steps: list[Structure] = [
        placed,
        Selection(source_places[shared], len(source_indices), numbers),
    ]
    for axis, (source, target) in enumerate(zip(sources, targets, strict=True)):

        def build(degree: int, source: Basis = source, target: Basis = target) -> Structure:
            into = target._truncated(min(degree, target.degree))
            conversion = source._truncated(degree)._conversion(into, numbers)
            return Resize(degree + 1, into.size, numbers) @ conversion

        if source != target:
            steps.append(on_fibres(source_indices, axis, build))
    return product(steps)
