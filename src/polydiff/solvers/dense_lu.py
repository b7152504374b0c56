"""LAPACK's LU factorization with partial pivoting."""

from functools import cache
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import get_lapack_funcs

from ..kernels.dispatch import as_row_scaling
from ..numbers import Array
from ..structures.dense import dense_passes
from .factorization import SINGULAR, Factorization
from .triangular import TriangularSolve


@cache
def _routines(dtype: np.dtype[Any]) -> Any:
    return get_lapack_funcs(("getrf", "getrs"), dtype=dtype)


class DenseLU(Factorization):
    """For a square array."""

    def __init__(self, matrix: Array, sizes: Array | None = None) -> None:
        super().__init__(matrix, sizes)
        self.passes = TriangularSolve.OVERHEAD + dense_passes(self.shape)
        scaled = self.matrix * self.scales[:, np.newaxis]
        self.lu, self.pivots, failed = _routines(scaled.dtype)[0](scaled, overwrite_a=True)
        if failed:
            raise LinAlgError(SINGULAR)

    def solve(self, b: Array, transposed: bool = False) -> Array:
        getrs = _routines(self.lu.dtype)[1]
        scales = as_row_scaling(self.scales, b)
        # SciPy's wrapper shifts the pivots in place, which other threads must not see.
        x = getrs(self.lu, self.pivots.copy(), b if transposed else b * scales, int(transposed))[0]
        return np.asarray(x * scales if transposed else x)
