"""Kronecker products, applied factor by factor."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..checks.errors import check_dense
from ..numbers import Array
from .dense import fastest
from .structure import Structure, total_passes


def along_axis(kernel: Callable[[Array], Array], x: Array, axis: int) -> Array:
    """Run a kernel for matrices along one axis of `x`."""
    # This is `moveaxis` without its checks, which take longer than a small kernel.
    place, axes = axis % x.ndim, range(x.ndim)
    moved = x.transpose(place, *axes[:place], *axes[place + 1 :])
    result = kernel(moved.reshape(len(moved), math.prod(moved.shape[1:])))
    result = result.reshape(len(result), *moved.shape[1:])
    return result.transpose(*axes[1 : place + 1], 0, *axes[place + 1 :])


class Kronecker(Structure):
    """``factors[0] ⊗ factors[1] ⊗ ...``: each factor along one axis of a grid in C order."""

    def __init__(self, factors: list[Structure]) -> None:
        rows, columns = (math.prod(factor.shape[side] for factor in factors) for side in (0, 1))
        super().__init__((rows, columns), *{factor.dtype for factor in factors})
        self.factors = factors
        self.is_identity = all(factor.is_identity for factor in factors)
        self.passes = total_passes(factors)
        # The factors that shrink the grid go first.
        used = [axis for axis, factor in enumerate(factors) if not factor.is_identity] or [0]
        used.sort(key=lambda axis: factors[axis].shape[0] / max(1, factors[axis].shape[1]))
        self.steps = [
            (axis, fastest(factors[axis], columns // max(1, factors[axis].shape[1])))
            for axis in used
        ]

    def apply(self, x: Array) -> Array:
        grid = x.reshape(*(factor.shape[1] for factor in self.factors), *x.shape[1:])
        for axis, factor in self.steps:
            grid = along_axis(factor.apply, grid, axis)
        return grid.reshape(self.shape[0], *x.shape[1:])

    def transpose(self) -> "Kronecker":
        return Kronecker([factor.transpose() for factor in self.factors])

    def dense(self) -> Array:
        check_dense(self.shape)
        return np.asarray(reduce(np.kron, (factor.dense() for factor in self.factors)) + 0)

    def sparse(self) -> Any:
        matrices = [factor.sparse() for factor in self.factors]
        if all(matrix is None for matrix in matrices):
            return None
        pairs = zip(self.factors, matrices, strict=True)
        matrices = [
            sparse.csr_array(f.dense()) if matrix is None else matrix for f, matrix in pairs
        ]
        check_dense(tuple(matrix.nnz for matrix in matrices))
        return sparse.csr_array(reduce(lambda a, b: sparse.kron(a, b, format="csr"), matrices))
