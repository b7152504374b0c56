"""A diagonal whose entries lie beyond the range of float64."""

from typing import Any

import numpy as np

from ..kernels.dispatch import as_row_scaling
from ..numbers import Array, extended_range
from ..numbers.extended_range import ExtendedRange
from .banded import Banded
from .dense import Dense
from .structure import Structure

# Three factors within 2 to this power (a row scale, an entry and a column scale) cannot overflow.
_SAFE_EXPONENT = 330


class ExtendedRangeDiagonal(Structure):
    """The diagonal ``mantissas * 2**exponents``.

    Data that decay as fast as it grows give a finite product, where rounded entries give inf × 0.
    """

    passes = 0

    def __init__(self, mantissas: Array, exponents: Array) -> None:
        super().__init__((len(mantissas), len(mantissas)), mantissas)
        self.mantissas, self.exponents = mantissas, exponents

    def apply(self, x: Array) -> Array:
        return extended_range.ldexp(
            as_row_scaling(self.mantissas, x) * x, as_row_scaling(self.exponents, x)
        )

    def transpose(self) -> "ExtendedRangeDiagonal":
        return self

    def sparse(self) -> Any:
        return Banded.diagonal(extended_range.ldexp(self.mantissas, self.exponents)).sparse()


def exceeds_range(factors: ExtendedRange) -> bool:
    """Tell whether float64 lacks the room to scale a matrix by these factors."""
    return bool(np.abs(factors[1]).max(initial=0) > _SAFE_EXPONENT)


def extended_range_diagonal(factors: ExtendedRange) -> Structure:
    """Return ``diag(factors)``, in plain floats if their range allows it."""
    if exceeds_range(factors):
        return ExtendedRangeDiagonal(*factors)
    return Banded.diagonal(extended_range.ldexp(*factors) if factors[1].any() else factors[0])


def similar(left: ExtendedRange, matrix: Structure, right: ExtendedRange) -> Structure:
    """Return ``diag(left)⁻¹ @ matrix @ diag(right)``. The two cancel in the stored entries."""
    inverse = 1 / left[0], -left[1]

    def scaled(entries: Array, rows: Any, columns: Any) -> Array:
        mantissas = entries * inverse[0][rows] * right[0][columns]
        return extended_range.ldexp(mantissas, inverse[1][rows] + right[1][columns])

    if isinstance(matrix, Dense) and matrix.dtype.kind != "O":
        return Dense(scaled(matrix.entries, np.s_[:, np.newaxis], slice(None)))
    if isinstance(matrix, Banded) and matrix.dtype.kind != "O":
        bands = {}
        for offset, band in matrix.bands.items():
            rows = np.arange(len(band)) + max(0, -offset)
            bands[offset] = scaled(band, rows, rows + offset)
        return Banded(matrix.shape, bands)
    return extended_range_diagonal(inverse) @ matrix @ extended_range_diagonal(right)
