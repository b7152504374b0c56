"""Matrices set above one another, or side by side."""

from functools import reduce
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ..checks.errors import check_dense
from ..numbers import Array
from .structure import Structure, sparse_matrices, total_passes


class Stack(Structure):
    """Parts joined along `axis`: 0 for above one another, 1 for side by side."""

    def __init__(self, parts: list[Structure], axis: int = 0) -> None:
        ends = list(accumulate((part.shape[axis] for part in parts), initial=0))
        joined = ends[-1]
        shared = parts[0].shape[1 - axis]
        super().__init__((shared, joined) if axis else (joined, shared), *{p.dtype for p in parts})
        self.parts, self.axis = parts, axis
        self.spans = [slice(*span) for span in pairwise(ends)]
        self.passes = total_passes(parts)
        self.max_intermediate_size = max(
            self.max_intermediate_size, *(part.max_intermediate_size for part in parts)
        )

    def apply(self, x: Array) -> Array:
        if self.axis == 0:
            return np.concatenate([part.apply(x) for part in self.parts])
        pairs = zip(self.parts, self.spans, strict=True)
        return reduce(np.add, [part.apply(x[span]) for part, span in pairs])

    def transpose(self) -> "Stack":
        return Stack([part.transpose() for part in self.parts], 1 - self.axis)

    def dense(self) -> Array:
        check_dense(self.shape)
        return np.concatenate([part.dense() for part in self.parts], axis=self.axis)

    def sparse(self) -> Any:
        matrices = sparse_matrices(self.parts)
        return matrices and sparse.csr_array(
            (sparse.hstack if self.axis else sparse.vstack)(matrices)
        )
