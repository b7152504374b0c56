"""An external `LinearOperator`, as a structure."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..checks.errors import check_dense
from ..numbers import FLOAT, Array
from .structure import Structure


class External(Structure):
    """Calls the operator at each use, since it may change or be costly to make dense."""

    passes = 0

    def __init__(self, operator: Any) -> None:
        # An operator may leave its type open, and then only a product tells.
        is_open = getattr(operator, "dtype", None) is None
        sample = operator @ np.zeros(operator.shape[1]) if is_open else np.zeros(0, operator.dtype)
        super().__init__(operator.shape, FLOAT.array(sample))
        self.operator = operator

    def apply(self, x: Array) -> Array:
        dtype = self.result_type(x)
        if not x.size:
            return np.zeros((self.shape[0], *x.shape[1:]), dtype=dtype)
        # Copied, because SciPy's identity returns its argument.
        result = FLOAT.array(self.operator @ x)
        return result.astype(np.result_type(dtype, result))

    def transpose(self) -> "External":
        # Through rmatvec alone, which says NotImplementedError where there is no adjoint.
        def times(x: Array) -> Array:
            return np.asarray(np.conj(self.operator.rmatvec(np.conj(x.ravel()))))

        def back(x: Array) -> Array:
            return np.asarray(np.conj(self.operator.matvec(np.conj(x.ravel()))))

        return External(LinearOperator(self.shape[::-1], times, back, dtype=self.dtype))

    def dense(self) -> Array:
        # By columns even when it is wide: it may have no adjoint.
        check_dense(self.shape)
        columns = [entries for _, entries in self.column_blocks()]
        if not columns:
            return np.zeros(self.shape, dtype=self.dtype)
        return np.concatenate(columns, axis=1)
