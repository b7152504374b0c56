"""A structure with its first row exchanged."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..kernels.banded import banded_product
from ..kernels.dispatch import Shortcut, either
from ..kernels.ultraspherical import ladder_integral
from ..numbers import Array
from .banded import Banded
from .dense import Dense
from .structure import Structure, total_passes


class ReplacedRow(Structure):
    """`inner`, with the one-row structure `row` in place of its first row; or the transpose."""

    #: For the integral from -1 of a long ultraspherical series, its λ and its scale.
    ladder: tuple[float, float] | None = None

    def __init__(self, inner: Structure, row: Structure, transposed: bool = False) -> None:
        super().__init__(inner.shape, inner.dtype, row.dtype)
        self.inner, self.row, self.transposed = inner, row, transposed
        self.passes = total_passes([inner, row])

    @cached_property
    def _as_one_band(self) -> tuple[Any, ...] | None:
        if isinstance(self.inner, Banded) and isinstance(self.row, Dense) and not self.transposed:
            return *self.inner.packed, self.row.entries[0]
        return None

    def apply(self, x: Array) -> Array:
        if self._as_one_band:
            return banded_product(*self._as_one_band, x)
        if self.transposed:
            others = x.copy()
            others[0] = 0
            column = self.row.apply(x[:1])
            return np.asarray(self.inner.apply(others) + column)
        result = self.inner.apply(x)
        if self.row.dtype != result.dtype:
            result = result.astype(np.result_type(result, self.row.dtype), copy=False)
        result[0] = self.row.apply(x)[0]
        return result

    def transpose(self) -> "ReplacedRow":
        inner = self.inner.transpose()
        row = self.row.transpose()
        return ReplacedRow(inner, row, not self.transposed)

    def shortcut(self) -> Shortcut | None:
        plain = banded_product.shortcut(*self._as_one_band) if self._as_one_band else None
        if self.ladder is None:
            return plain
        return either(ladder_integral.shortcut(*self.ladder, self.shape[0]), plain)

    def sparse(self) -> Any:
        if self.transposed:
            matrix = self.transpose().sparse()
            return None if matrix is None else sparse.csr_array(matrix.T)
        matrix = self.inner.sparse()
        if matrix is None:
            return None
        parts = [sparse.csr_array(self.row.dense()), matrix[1:]]
        return sparse.csr_array(sparse.vstack(parts))
