"""One matrix applied along one axis of an array."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..numbers import Array
from .dense import fastest
from .structure import Structure


def along_axis(kernel: Callable[[Array], Array], x: Array, axis: int) -> Array:
    """Run a kernel for matrices along one axis of `x`."""
    moved = np.moveaxis(x, axis, 0)
    result = kernel(moved.reshape(len(moved), math.prod(moved.shape[1:])))
    return np.moveaxis(result.reshape(len(result), *moved.shape[1:]), 0, axis)


class AlongAxis(Structure):
    """``I ⊗ inner ⊗ I`` on a flattened grid, with identities of sizes `before` and `after`."""

    def __init__(self, inner: Structure, before: int, after: int) -> None:
        size = before * inner.shape[0] * after
        super().__init__((size, size), inner.dtype)
        self.inner, self.before, self.after = inner, before, after
        self.passes = inner.passes and inner.passes + 2
        self.kernel = fastest(inner, before * after).apply

    def apply(self, x: Array) -> Array:
        grid = x.reshape(self.before, self.inner.shape[1], self.after * math.prod(x.shape[1:]))
        return along_axis(self.kernel, grid, 1).reshape(x.shape)

    def transpose(self) -> "AlongAxis":
        return AlongAxis(self.inner.transpose(), self.before, self.after)

    def sparse(self) -> Any:
        form = self.inner.sparse()
        if form is None:
            form = sparse.csr_array(self.inner.dense())
        right = sparse.kron(form, _identity(self.after), format="csr")
        return sparse.csr_array(sparse.kron(_identity(self.before), right, format="csr"))


def _identity(size: int) -> Any:
    return sparse.csr_array(sparse.identity(size))
