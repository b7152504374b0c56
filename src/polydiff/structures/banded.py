"""Matrices with a few diagonals."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..checks.errors import check_dense
from ..kernels.banded import banded_product
from ..kernels.dispatch import Shortcut
from ..numbers import FLOAT, Arithmetic, Array, Number
from .structure import Structure

# A product with more diagonals than this stays in factors, which are cheaper to build.
_MOST_MERGED_BANDS = 9

# So many ones are written sooner than a view that repeats one is made.
_LONGEST_STORED_ONES = 1024

_NO_BORDER = np.empty(0)


def _columns(shape: tuple[int, int], offset: int) -> slice:
    """Return the columns that the diagonal at `offset` runs through."""
    start = max(0, offset)
    return slice(start, max(start, min(shape[1], shape[0] + offset)))


class Banded(Structure):
    """``bands[d]`` holds the entries ``A[i, i + d]`` that lie inside the matrix."""

    def __init__(self, shape: tuple[int, int], bands: Mapping[int, Array]) -> None:
        super().__init__(shape, *bands.values())
        self.bands = {offset: band for offset, band in bands.items() if len(band)}
        self.passes = max(1, 2 * len(self.bands) - 1)

    @staticmethod
    def by_column(shape: tuple[int, int], bands: Mapping[int, Array]) -> "Banded":
        """Build from diagonals that are indexed by column, and may overhang the matrix."""
        return Banded(shape, {d: band[_columns(shape, d)] for d, band in bands.items()})

    @staticmethod
    def diagonal(entries: Array) -> "Banded":
        return Banded((len(entries), len(entries)), {0: entries})

    @cached_property
    def packed(self) -> tuple[Array, Array, int]:
        """The diagonals, indexed by row; their offsets; and the number of columns."""
        diagonal = self.main_diagonal()
        if diagonal is not None:
            rows = np.ascontiguousarray(diagonal, dtype=self.dtype)[np.newaxis]
            return rows, np.zeros(1, dtype=np.intp), self.shape[1]
        rows = np.zeros((len(self.bands), self.shape[0]), dtype=self.dtype)
        for row, (offset, band) in zip(rows, self.bands.items(), strict=True):
            row[max(0, -offset) :][: len(band)] = band
        return rows, np.array(list(self.bands), dtype=np.intp), self.shape[1]

    def apply(self, x: Array) -> Array:
        return banded_product(*self.packed, _NO_BORDER, x)

    def shortcut(self) -> Shortcut | None:
        return banded_product.shortcut(*self.packed, _NO_BORDER)

    def transpose(self) -> "Banded":
        return Banded((self.shape[1], self.shape[0]), {-d: b for d, b in self.bands.items()})

    def dense(self) -> Array:
        check_dense(self.shape)
        result = np.zeros(self.shape, dtype=self.dtype)
        for offset, band in self.bands.items():
            np.fill_diagonal(result[max(0, -offset) :, max(0, offset) :], band)
        return result

    def sparse(self) -> Any:
        data = np.zeros((len(self.bands), self.shape[1]), dtype=self.dtype)
        for row, (offset, band) in zip(data, self.bands.items(), strict=True):
            row[_columns(self.shape, offset)] = band
        offsets = np.array(list(self.bands), dtype=np.intp)
        return sparse.csr_array(sparse.dia_array((data, offsets), shape=self.shape))

    def absolute(self) -> "Banded":
        return Banded(self.shape, {d: np.abs(band) for d, band in self.bands.items()})

    def is_one_signed(self) -> bool:
        return one_signed(*self.bands.values())

    def scaled(self, factor: Number) -> Structure:
        if not self.bands:
            return super().scaled(factor)
        return Banded(self.shape, {d: band * factor for d, band in self.bands.items()})

    def main_diagonal(self) -> Array | None:
        square = self.shape[0] == self.shape[1]
        return self.bands[0] if square and list(self.bands) == [0] else None

    def merged_after(self, first: Structure) -> Structure | None:
        if not isinstance(first, Banded):
            return None
        shape = (self.shape[0], first.shape[1])
        offsets = {d + e for d in self.bands for e in first.bands}
        if len(offsets) > max(_MOST_MERGED_BANDS, len(self.bands), len(first.bands)):
            return None
        dtype = np.result_type(self.dtype, first.dtype)
        bands = {offset: np.zeros(shape[1], dtype=dtype) for offset in sorted(offsets) or [0]}
        for d, outer in self.bands.items():
            for e, inner in first.bands.items():
                # The inner index runs over columns of self and rows of first.
                outer_start, inner_start = max(0, d), max(0, -e)
                start = max(outer_start, inner_start)
                stop = min(outer_start + len(outer), inner_start + len(inner))
                if start < stop:
                    bands[d + e][start + e : stop + e] += (
                        outer[start - outer_start : stop - outer_start]
                        * inner[start - inner_start : stop - inner_start]
                    )
        return Banded.by_column(shape, bands)


class Resize(Banded):
    """The identity, or a rectangular identity that pads with zeros or drops the last entries."""

    def __init__(self, rows: int, columns: int, numbers: Arithmetic = FLOAT) -> None:
        length = min(rows, columns)
        if length <= _LONGEST_STORED_ONES:
            ones = numbers.full(length, 1)
        else:
            ones = np.broadcast_to(numbers.array(1), length)
        super().__init__((rows, columns), {0: ones})
        self.is_identity = rows == columns

    def apply(self, x: Array) -> Array:
        result = np.zeros((self.shape[0], *x.shape[1:]), dtype=self.result_type(x))
        result[: len(x)] = x[: len(result)]
        return result

    def merged_after(self, first: Structure) -> Structure | None:
        if isinstance(first, Banded) and self.shape[0] < self.shape[1]:
            shape = (self.shape[0], first.shape[1])
            bands = {d: b[: max(0, shape[0] + min(0, d))] for d, b in first.bands.items()}
            return Banded(shape, bands)
        return super().merged_after(first)


def zero(rows: int, columns: int, numbers: Arithmetic = FLOAT) -> Banded:
    """Return the zero matrix."""
    return Banded((rows, columns), {0: numbers.arange(0)})


def one_signed(*arrays: Array) -> bool:
    """Tell whether all the entries are real floats of one sign."""
    if any(array.dtype.kind != "f" for array in arrays):
        return False
    return all((a >= 0).all() for a in arrays) or all((a <= 0).all() for a in arrays)
