"""The LU factors of a sparse matrix that is a band but for a few long rows, in O(n)."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from ..checks.errors import check_dense, is_finite
from ..kernels.almost_banded import almost_banded_factors, almost_banded_solve
from ..kernels.dispatch import Shortcut
from ..numbers import Array
from .factorization import SINGULAR, Factorization

#: The kernel keeps a running sum for no more long rows than this.
MOST_LONG_ROWS = 64

# Long rows are scaled by this to keep them from being pivots.
# It is far below the powers of the degree by which rows differ, and far above underflow.
_RELUCTANCE = 2.0**-128


class Band(NamedTuple):
    """An order of the rows, the first `full` of which are long, and the band of the others."""

    order: Array
    full: int
    lower: int
    upper: int

    @property
    def width(self) -> int:
        """How many numbers the factors hold for each row."""
        return 2 * (self.lower + 1) + self.upper + self.full


def band_of(matrix: Any) -> Band:
    """Return about the narrowest band of a canonical `csr_array` that has no empty row."""
    first, last = matrix.indices[matrix.indptr[:-1]], matrix.indices[matrix.indptr[1:] - 1]
    spans = last - first
    count = min(len(first), MOST_LONG_ROWS + 1)
    longest = np.argsort(-spans, kind="stable")[:count]
    # A long row adds a weight to each row, and a diagonal below the main one.
    full = int(np.argmin(spans[longest] + 2 * np.arange(count)))
    first[longest[:full]] = -1
    order = np.argsort(first, kind="stable")
    places = np.arange(full, len(order))
    lower = int((places - first[order[full:]]).max(initial=max(0, full - 1)))
    return Band(order, full, lower, int((last[order[full:]] - places).max(initial=0)))


def packed(matrix: Any, band: Band) -> tuple[Array, Array]:
    """Return the rows and the border as the kernel takes them, of a matrix in the band's order.

    Row i holds ``lower + 1 + upper`` entries from column ``max(0, i - lower)`` on, and then its
    weight for each long row. The border holds the long rows as columns, in the shape (size, full).
    """
    size = matrix.shape[0]
    window = band.lower + 1 + band.upper
    border = np.zeros((size, band.full), dtype=matrix.dtype)
    for k, (start, stop) in enumerate(pairwise(matrix.indptr[: band.full + 1])):
        border[matrix.indices[start:stop], k] = matrix.data[start:stop]
    rows = np.zeros((size, window + band.full), dtype=matrix.dtype)
    rows[: band.full, : min(window, size)] = border[:window].T
    rows[: band.full, window:] = np.eye(band.full)
    i = np.arange(band.full, size)
    start = matrix.indptr[band.full]
    places = np.repeat(
        i * rows.shape[1] - np.maximum(0, i - band.lower), np.diff(matrix.indptr[band.full :])
    )
    places += matrix.indices[start:]
    rows.ravel()[places] = matrix.data[start:]
    return rows, border


class BandFactors:
    """The factors of one or more systems, as `packed` gives them. It overwrites `rows`."""

    def __init__(self, rows: Array, border: Array, lower: int, scales: Array) -> None:
        self.parts = 2 if rows.dtype.kind == "c" else 1
        rows *= scales[:, np.newaxis]
        border, upper = border.astype(rows.dtype, copy=False).view(float), rows.view(float)
        with np.errstate(all="ignore"):
            steps = almost_banded_factors(border, lower, self.parts, upper)
        if not is_finite(upper):
            raise LinAlgError(SINGULAR)
        self.arguments = border, steps, upper, scales, self.parts

    def solve(self, b: Array, transposed: bool = False) -> Array:
        """Return the solution, for the rows as they were before their scaling."""
        data = b.astype(complex, copy=False) if self.parts == 2 else b
        return almost_banded_solve(*self.arguments, transposed, data)


class AlmostBandedLU(Factorization):
    """For a `csr_array` that has this band, once its columns are in the order `columns`.

    If `reluctant`, a long row becomes a pivot only where no other row will do.
    """

    def __init__(
        self,
        matrix: Any,
        band: Band,
        columns: Array | None,
        reluctant: bool,
        sizes: Array | None = None,
    ) -> None:
        check_dense((matrix.shape[0], band.width), "use a lower degree, or Piecewise")
        is_in_order = columns is None and (np.diff(band.order) == 1).all()
        self.places = None if is_in_order else (band.order, columns)
        super().__init__(matrix, sizes)
        if self.places:
            matrix = matrix[band.order] if columns is None else matrix[band.order][:, columns]
        scales = self.scales[band.order]
        if reluctant:
            scales[: band.full] *= _RELUCTANCE
        self.factors = BandFactors(*packed(matrix, band), band.lower, scales)
        self.passes = 2 * band.width

    def solve(self, b: Array, transposed: bool = False) -> Array:
        if self.places is None:
            return self.factors.solve(b, transposed)
        data_order, solution_order = self.places[::-1] if transposed else self.places
        y = self.factors.solve(b if data_order is None else b[data_order], transposed)
        if solution_order is None:
            return y
        x = np.empty_like(y)
        x[solution_order] = y
        return x

    def shortcut(self) -> Shortcut | None:
        return None if self.places else almost_banded_solve.shortcut(*self.factors.arguments, False)
