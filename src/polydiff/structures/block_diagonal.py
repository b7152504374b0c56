"""Block diagonal matrices whose blocks repeat, in any order of the entries."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..checks.errors import is_finite
from ..kernels.dispatch import Shortcut, as_row_scaling
from ..numbers import Array
from .banded import Banded, Resize
from .dense import Dense, as_dense
from .kronecker import along_axis
from .structure import Structure

# A block up to this size that repeats at least this often is stored dense: the overhead of its
# own algorithm would exceed the arithmetic.
_SMALL_BLOCK = 16

# Each diagonal of a band is as long as the whole vector, so only a narrow band is worth storing.
_FEW_BANDS = 3


class BlockDiagonal(Structure):
    """Each group ``(rows, columns, inner)`` takes ``x[columns[:, f]]`` to ``y[rows[:, f]]``.

    That holds for every f, times entry f of the group's `scales`, if it has any. Together the
    groups name each row once, and each column once.
    """

    def __init__(
        self, groups: list[tuple[Array, Array, Structure]], scales: list[Array | None] | None = None
    ) -> None:
        shape = sum(group[0].size for group in groups), sum(group[1].size for group in groups)
        super().__init__(shape, *{inner.dtype for *_, inner in groups})
        self.groups, self.scales = groups, scales or [None] * len(groups)
        self.passes = 4 * len(groups)

    @cached_property
    def _blocks(self) -> list[Structure]:
        # On many short fibres, one matrix product beats any loop.
        return [
            as_dense(inner)
            if inner.max_intermediate_size <= _SMALL_BLOCK <= rows.shape[1]
            else inner
            for rows, _, inner in self.groups
        ]

    @cached_property
    def _are_consecutive(self) -> bool:
        """Whether there is one group, whose blocks follow one another in the natural order."""
        rows, columns, _ = self.groups[0]
        return len(self.groups) == 1 and all(
            indices.size < 2
            or (
                (indices[:, 0] == np.arange(len(indices))).all()
                and (indices[0] == np.arange(0, indices.size, len(indices))).all()
            )
            for indices in (rows, columns)
        )

    @cached_property
    def _as_band(self) -> Banded | None:
        """Short blocks in a row make a band, which takes one pass if it has few diagonals."""
        inner = self._blocks[0]
        scales = self.scales[0]
        if not (self._are_consecutive and isinstance(inner, Dense) and inner.dtype.kind == "f"):
            return None
        size = len(inner.entries)
        count = self.groups[0][0].shape[1]
        rows, columns = np.nonzero(inner.entries)
        offsets = np.unique(columns - rows)
        if inner.shape[1] != size or not 0 < len(offsets) <= _FEW_BANDS:
            return None
        if scales is None:
            scales = np.ones(count)
        bands = {}
        for offset in offsets.tolist():
            block = np.append(np.diagonal(inner.entries, offset), np.zeros(abs(offset)))
            bands[offset] = np.outer(scales, block).ravel()[: size * count - abs(offset)]
        return Banded(self.shape, bands)

    def shortcut(self) -> Shortcut | None:
        band_product = self._as_band.shortcut() if self._as_band else None
        if band_product is None:
            return None

        def apply(x: Any) -> Any:
            y = band_product(x)
            # The zeros between the blocks would carry a NaN into the next one.
            return y if y is not None and is_finite(y) else None

        return apply

    def apply(self, x: Array) -> Array:
        if x.ndim == 1 and self._are_consecutive:
            inner = self._blocks[0]
            scales = self.scales[0]
            fibres = x.reshape(-1, inner.shape[1])
            if isinstance(inner, Dense):
                images = fibres @ inner.entries.T
            else:
                images = inner.apply(fibres.T).T
            result = images.ravel()
            if scales is not None:
                result *= np.repeat(scales, images.shape[1])
            return np.asarray(result)
        result = np.empty((self.shape[0], *x.shape[1:]), dtype=self.result_type(x))
        for (rows, columns, _), inner, scales in zip(
            self.groups, self._blocks, self.scales, strict=True
        ):
            images = along_axis(inner.apply, x[columns], 0)
            result[rows] = images if scales is None else images * as_row_scaling(scales, x)
        return result

    def transpose(self) -> "BlockDiagonal":
        groups = [(columns, rows, inner.transpose()) for rows, columns, inner in self.groups]
        return BlockDiagonal(groups, self.scales)

    def sparse(self) -> Any:
        parts = []
        for (rows, columns, inner), scales in zip(self.groups, self.scales, strict=True):
            stored = inner.sparse()
            block = sparse.coo_array(inner.dense() if stored is None else stored)
            entries = np.outer(block.data, np.ones(rows.shape[1]) if scales is None else scales)
            parts.append((entries.ravel(), rows[block.row].ravel(), columns[block.col].ravel()))
        entries, i, j = map(np.concatenate, zip(*parts, strict=True))
        triplets: Any = entries, (i, j)
        return sparse.csr_array(triplets, self.shape, dtype=self.dtype)


def block_diagonal(parts: list[Structure]) -> Structure:
    """Return the parts along the diagonal."""
    if len(parts) == 1:
        return parts[0]
    if all(part.is_identity for part in parts):
        size = sum(part.shape[0] for part in parts)
        return Resize(size, size)
    groups = []
    row = 0
    column = 0
    for part in parts:
        height, width = part.shape
        rows = np.arange(row, row + height)
        columns = np.arange(column, column + width)
        groups.append((rows[:, np.newaxis], columns[:, np.newaxis], part))
        row = row + height
        column = column + width
    return BlockDiagonal(groups)
