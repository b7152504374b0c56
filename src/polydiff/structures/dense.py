"""Matrices with every entry stored."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.linalg.blas import dasum

from ..kernels.dispatch import Shortcut
from ..numbers import Array, Number
from . import tuning
from .structure import Structure, blocks, on_real_parts

# A product whose terms add up to less than this in absolute value cannot overflow.
_SAFE_SUM = 1e300

# Below this length, the BLAS sum that bounds a product starts no threads.
_SHORT_VECTOR = 8192

# With fewer columns than this, reading the matrix dominates a product, as it does for one vector.
_FEW_COLUMNS = 8

# The BLAS copies a matrix to multiply it by another. From this size, two columns are quicker alone.
_COPIED_ENTRIES = 2**16


def dense_passes(shape: tuple[int, int]) -> int:
    """Return the cost of a stored matrix, in passes over the data."""
    return 1 + min(shape) // max(1, tuning.DENSE_BATCH_SIZE_PER_PASS)


class Dense(Structure):
    """A two-dimensional array that nobody else changes."""

    has_entries = True

    def __init__(self, entries: Array) -> None:
        super().__init__((entries.shape[0], entries.shape[1]), entries)
        self.entries = entries
        self.passes = dense_passes(self.shape)

    def apply(self, x: Array) -> Array:
        if x.dtype.kind == "c" and self.dtype.kind == "f" and x.size:
            # Otherwise NumPy makes a complex copy of the whole matrix.
            return on_real_parts(self.apply, x)
        if x.shape[1:] == (2,) and self.dtype.kind == "f" and self.entries.size >= _COPIED_ENTRIES:
            return np.stack([self.entries.dot(column) for column in x.T], axis=1)
        if self.dtype.kind == "O" and x.ndim == 2:
            return _exact_product(self.entries, x)
        return np.asarray(self.entries.dot(x))

    def transpose(self) -> "Dense":
        return Dense(self.entries.T)

    def shortcut(self) -> Shortcut | None:
        if self.dtype.kind != "f" or not 0 < self.shape[1] < _SHORT_VECTOR:
            return None
        dot = self.entries.dot
        shape = self.shape[1:]
        dtype = self.dtype
        largest = max(self.entries.max(initial=0), -self.entries.min(initial=0))
        limit = _SAFE_SUM / (1 + float(largest))

        def apply(x: Any) -> Any:
            is_plain = type(x) is np.ndarray and x.dtype is dtype and x.shape == shape
            return dot(x) if is_plain and dasum(x) < limit else None

        return apply

    def dense(self) -> Array:
        return self.entries.copy()

    def column_blocks(self) -> Iterator[tuple[slice, Array]]:
        return ((block, self.entries[:, block]) for block in blocks(*self.shape[::-1]))

    def scaled(self, factor: Number) -> "Dense":
        return Dense(self.entries * factor)


def _over_common_denominators(rows: Array) -> tuple[Array, Array]:
    """Return rational rows as integer rows, and the least common denominator of each."""
    denominators = [math.lcm(*(entry.denominator for entry in row)) for row in rows]
    numerators = [
        [entry.numerator * (denominator // entry.denominator) for entry in row]
        for row, denominator in zip(rows, denominators, strict=True)
    ]
    return np.array(numerators, dtype=object), np.array(denominators, dtype=object)


def _exact_product(left: Array, right: Array) -> Array:
    """Return ``left @ right`` for arrays of exact numbers."""
    rational = all(isinstance(e, int | Fraction) for side in (left, right) for e in side.flat)
    if not (rational and left.size and right.size):
        result = np.zeros((len(left), right.shape[1]), dtype=object)
        for row, entries in zip(result, left, strict=True):
            used = np.flatnonzero(entries != 0)
            row[:] = entries[used].dot(right[used])
        return result
    # In integers there is one gcd for each entry, not one for each term.
    rows, row_denominators = _over_common_denominators(left)
    columns, column_denominators = _over_common_denominators(right.T)
    denominators = np.outer(row_denominators, column_denominators)
    return np.asarray(np.frompyfunc(Fraction, 2, 1)(rows.dot(columns.T), denominators))


def dense_is_faster(structure: Structure, width: int) -> bool:
    """Tell whether one product beats the passes of `structure`, on data with `width` columns."""
    rows, columns = structure.shape
    if not 0 < structure.max_intermediate_size * min(rows, columns) <= tuning.DENSE_CACHE_ENTRIES:
        return False
    if width < _FEW_COLUMNS:
        return rows * columns <= tuning.DENSE_VECTOR_ENTRIES_PER_PASS * structure.passes
    return min(rows, columns) <= tuning.DENSE_BATCH_SIZE_PER_PASS * (structure.passes - 1)


def as_dense(structure: Structure) -> Structure:
    """Return `structure` with every entry stored, unless that would change what it does."""
    if isinstance(structure, Dense) or structure.dtype.kind == "O":
        return structure
    with np.errstate(all="ignore"):
        entries = structure.dense()
    # An entry may overflow where the factors, applied in turn, do not.
    return Dense(entries) if np.isfinite(entries).all() else structure


def fastest(structure: Structure, width: int) -> Structure:
    """Return `structure` or its dense matrix, whichever is quicker for `width` columns."""
    pays = dense_is_faster(structure, width) and not structure.shortcut()
    return as_dense(structure) if pays else structure
