"""A structure with one row exchanged."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..numbers import Array
from .dense import Dense
from .structure import Structure, total_passes


class ReplacedRow(Structure):
    """`inner`, with the one-row structure `row` in place of its row `index`; or the transpose."""

    def __init__(
        self, inner: Structure, index: int, row: Structure, transposed: bool = False
    ) -> None:
        super().__init__(inner.shape, inner.dtype, row.dtype)
        self.inner, self.index, self.row, self.transposed = inner, index, row, transposed
        self.passes = total_passes([inner, row])
        self.signals_overflow = inner.signals_overflow and not transposed

    def apply(self, x: Array) -> Array:
        if self.transposed:
            others = x.copy()
            others[self.index] = 0
            column = self.row.apply(x[self.index : self.index + 1])
            return np.asarray(self.inner.apply(others) + column)
        result = self.inner.apply(x)
        if self.row.dtype != result.dtype:
            result = result.astype(np.result_type(result, self.row.dtype), copy=False)
        entries = result[self.index] = self.row.apply(x)[0]
        if result.dtype.kind != "O" and not np.isfinite(entries).all():
            np.subtract(np.inf, np.inf)  # Raises the flag, which a thread of BLAS may have kept.
        return result

    def transpose(self) -> "ReplacedRow":
        inner, row = self.inner.transpose(), self.row.transpose()
        return ReplacedRow(inner, self.index, row, not self.transposed)

    def on_vectors(self) -> Callable[[Array], Array]:
        if self.transposed or not isinstance(self.row, Dense):
            return self.apply
        inner, index, row = self.inner.on_vectors(), self.index, self.row.entries[0].dot

        def apply(x: Array) -> Array:
            result = inner(x)
            result[index] = row(x)
            return result

        return apply

    def gain(self) -> float:
        return self.inner.gain() + self.row.gain()

    def sparse(self) -> Any:
        if self.transposed:
            form = self.transpose().sparse()
            return None if form is None else sparse.csr_array(form.T)
        form = self.inner.sparse()
        if form is None:
            return None
        parts = [form[: self.index], sparse.csr_array(self.row.dense()), form[self.index + 1 :]]
        return sparse.csr_array(sparse.vstack(parts))
