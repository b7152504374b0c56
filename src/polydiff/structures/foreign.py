"""Somebody else's `LinearOperator`, as a structure."""

from typing import Any

import numpy as np

from ..checks.errors import check_dense
from ..numbers import FLOAT, Array
from .structure import Structure


class Foreign(Structure):
    """Calls the operator at each use, since it may change or be dear to make dense."""

    passes = 0

    def __init__(self, operator: Any) -> None:
        super().__init__(operator.shape, FLOAT.array(np.zeros(0, dtype=operator.dtype)))
        self.operator = operator

    def apply(self, x: Array) -> Array:
        dtype = self.result_type(x)
        if not x.size:
            return np.zeros((self.shape[0], *x.shape[1:]), dtype=dtype)
        # Copied, because SciPy's identity returns its argument.
        result = FLOAT.array(self.operator @ x)
        return result.astype(np.result_type(dtype, result))

    def transpose(self) -> "Foreign":
        return Foreign(self.operator.T)

    def dense(self) -> Array:
        # By columns even when it is wide: it may have no adjoint.
        check_dense(self.shape)
        return np.concatenate([entries for _, entries in self.column_blocks()], axis=1)
