"""Matrices with every entry stored."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from . import tuning
from .numbers import Array, Number
from .structure import Structure, blocks, on_real_parts


class Dense(Structure):
    """A two-dimensional array that nobody else changes."""

    def __init__(self, entries: Array) -> None:
        super().__init__((entries.shape[0], entries.shape[1]), entries)
        self.entries = entries

    def apply(self, x: Array) -> Array:
        if x.dtype.kind == "c" and self.dtype.kind == "f" and x.size:
            # Otherwise NumPy makes a complex copy of the whole matrix.
            return on_real_parts(self.entries.dot, x)
        if self.dtype.kind == "O" and x.ndim == 2:
            return _exact_product(self.entries, x)
        return np.asarray(self.entries.dot(x))

    def transpose(self) -> "Dense":
        return Dense(self.entries.T)

    def dense(self) -> Array:
        return self.entries.copy()

    def column_blocks(self) -> Iterator[tuple[slice, Array]]:
        return ((block, self.entries[:, block]) for block in blocks(*self.shape[::-1]))

    def scaled(self, factor: Number) -> "Dense":
        return Dense(self.entries * factor)


def _over_common_denominators(rows: Array) -> tuple[Array, Array]:
    denominators = [math.lcm(*(entry.denominator for entry in row)) for row in rows]
    numerators = [
        [entry.numerator * (denominator // entry.denominator) for entry in row]
        for row, denominator in zip(rows, denominators, strict=True)
    ]
    return np.array(numerators, dtype=object), np.array(denominators, dtype=object)


def _exact_product(left: Array, right: Array) -> Array:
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


def fastest(structure: Structure, batch: bool) -> Structure:
    """Return `structure`, or its dense form where one product beats its several passes."""
    rows, columns = structure.shape
    if batch:
        pays = min(rows, columns) <= tuning.DENSE_BATCH_COLUMNS_PER_PASS * (structure.passes - 1)
    else:
        pays = rows * columns <= tuning.DENSE_VECTOR_ENTRIES_PER_PASS * structure.passes
    small = 0 < rows * columns <= tuning.DENSE_CACHE_ENTRIES
    if isinstance(structure, Dense) or structure.dtype.kind == "O" or not (pays and small):
        return structure
    with np.errstate(all="ignore"):
        entries = structure.dense()
    # An entry may overflow where the factors, applied in turn, do not.
    return Dense(entries) if np.isfinite(entries).all() else structure
