"""The shapes and types in which data reach an operator, by SciPy's rules."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..checks.errors import check_dense
from ..checks.inputs import as_floats
from ..numbers import Array, is_sparse
from ..structures.kronecker import along_axis
from .float_product import FloatProduct

_FLOAT64 = np.dtype(np.float64)


def is_operator(x: Any) -> bool:
    """Tell whether `x` is a `LinearOperator`, or acts as one without being one, as in PyLops."""
    return isinstance(x, LinearOperator) or (hasattr(type(x), "matvec") and hasattr(x, "shape"))


def as_data(x: Any) -> Array:
    """Return an operand as floats. A `numpy.matrix` stays one."""
    if is_sparse(x):
        check_dense(x.shape, "polydiff.vstack([M]) makes an operator of the sparse array M")
        x = x.toarray()
    data = as_floats(x, "x")
    return data.view(np.matrix) if isinstance(x, np.matrix) else data


def dispatched(
    kernel: FloatProduct, fallback: Callable[[Array], Any], x: Any, *dimensions: int
) -> Array:
    """Apply `kernel` to the usual shapes, and leave the others to the installed SciPy's rules."""
    plain = type(x) is np.ndarray and x.dtype is _FLOAT64
    data = x if plain else as_data(x)
    if type(data) is not np.ndarray or data.ndim not in dimensions:
        product: Array = fallback(data)
        return product
    if len(data) != kernel.columns:
        raise ValueError(
            f"dimension mismatch: x must have {kernel.columns} rows, got shape {data.shape}"
        )
    return kernel(data)


def on_vectors(kernel: FloatProduct, x: Array) -> Array:
    """Apply `kernel` to a vector, a column, or vectors along the last axis."""
    data = as_floats(x, "x")
    if data.ndim == 1 or data.shape == (kernel.columns, 1):
        return kernel(data)
    return along_axis(kernel, data, -1)
