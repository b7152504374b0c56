"""Matrices with a few diagonals."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..checks.errors import check_dense
from ..numbers import FLOAT, Arithmetic, Array, Number
from . import tuning
from .structure import Structure, blocks, down_rows, largest

# A product with more diagonals than this stays in factors, which are cheaper to build.
_MOST_MERGED_BANDS = 9


def _columns(shape: tuple[int, int], offset: int) -> slice:
    """Return the columns that the diagonal at `offset` runs through."""
    start = max(0, offset)
    return slice(start, max(start, min(shape[1], shape[0] + offset)))


class Banded(Structure):
    """``bands[d]`` holds the entries ``A[i, i + d]`` that lie inside the matrix."""

    signals_overflow = True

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

    def _terms(self, top: int, bottom: int) -> Iterator[tuple[slice, slice, Array]]:
        """Yield the rows, the columns and the entries of each diagonal, between two rows."""
        for offset, band in self.bands.items():
            first = max(0, -offset)
            start, stop = max(top, first), min(bottom, first + len(band))
            if start < stop:
                columns = slice(start + offset, stop + offset)
                yield slice(start, stop), columns, band[start - first : stop - first]

    def apply(self, x: Array) -> Array:
        is_short = x.ndim == 1 and len(x) <= tuning.CACHE_ENTRIES
        if is_short and x.dtype.kind == self.dtype.kind == "f":
            return self._at_once(x)
        result = np.empty_like(x, self.result_type(x), shape=(self.shape[0], *x.shape[1:]))
        if len(self.bands) < 2 or x.strides[0] < x.strides[-1] or not x.size:
            self._fill(result, x, 0, len(result))
        else:
            # In pieces, the temporaries never leave the cache.
            for rows in blocks(len(result), x.size // len(x), tuning.CACHE_ENTRIES):
                self._fill(result, x, rows.start, rows.stop)
        return result

    @cached_property
    def _opposite_from(self) -> int:
        """The row from which there are just two diagonals, with opposite entries."""
        rows = self.shape[0]
        if len(self.bands) != 2 or rows <= tuning.CACHE_ENTRIES:
            return rows
        top = max(0, -min(self.bands))
        first, second = (band[top + min(0, offset) :] for offset, band in self.bands.items())
        count = min(len(first), len(second))
        same = first[:count][::-1] == -second[:count][::-1]
        return top if same.all() else top + count - int(same.argmin())

    def _fill(self, result: Array, x: Array, top: int, bottom: int) -> None:
        terms = list(self._terms(top, bottom))
        if top >= self._opposite_from and [term[0] for term in terms] == [slice(top, bottom)] * 2:
            # A long product waits for memory, and this way reads one diagonal less.
            (rows, plus, band), (_, minus, _) = terms
            target = np.subtract(x[plus], x[minus], out=result[rows])
            target *= down_rows(band, x)
            return
        written = False
        for rows, columns, band in terms:
            target = result[rows]
            if written:
                target += down_rows(band, x) * x[columns]
            else:
                np.multiply(down_rows(band, x), x[columns], out=target)
                result[top : rows.start] = result[rows.stop : bottom] = 0
                written = True
        if not written:
            result[top:bottom] = 0

    @cached_property
    def _all_terms(self) -> list[tuple[slice, slice, Array]]:
        return list(self._terms(0, self.shape[0]))

    def on_vectors(self) -> Callable[[Array], Array]:
        return self._at_once

    def _at_once(self, x: Array) -> Array:
        size, result = self.shape[0], None
        for rows, columns, band in self._all_terms:
            if result is not None:
                target = result[rows]
                target += band * x[columns]
            elif len(band) == size:
                result = band * x[columns]
            else:
                result = np.zeros(size)
                np.multiply(band, x[columns], result[rows])
        return np.zeros(size) if result is None else result

    def gain(self) -> float:
        return 1 + sum(map(largest, self.bands.values()))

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
        """Return the entries if this is a square diagonal matrix."""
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
    """The identity, or its rectangular kin that pads with zeros or drops the last entries."""

    def __init__(self, rows: int, columns: int, numbers: Arithmetic = FLOAT) -> None:
        ones = np.broadcast_to(numbers.array(1), min(rows, columns))
        super().__init__((rows, columns), {0: ones})
        self.is_identity = rows == columns

    def merged_after(self, first: Structure) -> Structure | None:
        if isinstance(first, Banded) and self.shape[0] < self.shape[1]:
            shape = (self.shape[0], first.shape[1])
            kept = {d: b[: max(0, shape[0] + min(0, d))] for d, b in first.bands.items()}
            return Banded(shape, kept)
        return super().merged_after(first)


def zero(rows: int, columns: int, numbers: Arithmetic = FLOAT) -> Banded:
    """Return the zero matrix."""
    return Banded((rows, columns), {0: numbers.arange(0)})


def one_signed(*arrays: Array) -> bool:
    """Tell whether all the entries are real floats of one sign."""
    if any(array.dtype.kind != "f" for array in arrays):
        return False
    return all((a >= 0).all() for a in arrays) or all((a <= 0).all() for a in arrays)
