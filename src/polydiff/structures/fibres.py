"""Block diagonal matrices whose blocks repeat, in any order of the entries."""

from typing import Any

import numpy as np
from scipy import sparse

from ..numbers import Array
from .along_axis import along_axis
from .dense import fastest
from .structure import Structure


class Fibres(Structure):
    """Each pair ``(places, inner)`` applies `inner` to ``x[places[:, f]]``, for every f.

    Together the places name each entry once.
    """

    def __init__(self, groups: list[tuple[Array, Structure]]) -> None:
        size = sum(places.size for places, _ in groups)
        super().__init__((size, size), *{inner.dtype for _, inner in groups})
        self.groups = groups
        self.kernels = [fastest(inner, places.shape[1]).apply for places, inner in groups]
        self.passes = 4 * len(groups)

    def apply(self, x: Array) -> Array:
        result = np.empty(x.shape, dtype=self.result_type(x))
        for (places, _), kernel in zip(self.groups, self.kernels, strict=True):
            result[places] = along_axis(kernel, x[places], 0)
        return result

    def transpose(self) -> "Fibres":
        return Fibres([(places, inner.transpose()) for places, inner in self.groups])

    def sparse(self) -> Any:
        rows, columns, entries = [], [], []
        for places, inner in self.groups:
            form = inner.sparse()
            block = sparse.coo_array(inner.dense() if form is None else form)
            rows.append(places[block.row].ravel())
            columns.append(places[block.col].ravel())
            entries.append(np.repeat(block.data, places.shape[1]))
        where = (np.concatenate(rows), np.concatenate(columns))
        return sparse.csr_array((np.concatenate(entries), where), self.shape, dtype=self.dtype)
