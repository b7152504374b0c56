"""The floating-point product: the quickest form for the data's shape, and a watch for overflow."""

from functools import cached_property
from math import isfinite

import numpy as np
from scipy.linalg.blas import dasum

from .dense import Dense, fastest
from .errors import check_dense, check_overflow
from .numbers import Array
from .structure import Structure

# Below this length SciPy's BLAS starts no threads, which would contend with NumPy's.
_SHORT = 8192

# Narrower batches are timed like vectors: the calls cost more than the arithmetic.
_WIDE_BATCH = 8


class Kernel:
    """Applies one structure to float64 or complex128 data of the right shape."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.columns = structure, structure.shape[1]

    @cached_property
    def _for_vectors(self) -> Structure:
        return fastest(self.structure, batch=False)

    @cached_property
    def _for_batches(self) -> Structure:
        return fastest(self.structure, batch=True)

    @cached_property
    def _small_matrix(self) -> Array | None:
        form = self._for_vectors
        if isinstance(form, Dense) and form.dtype.kind == "f" and 0 < form.shape[0] < _SHORT:
            return form.entries if np.isfinite(form.entries).all() else None
        return None

    def vector(self, x: Array) -> Array:
        """Apply to one float64 vector."""
        matrix = self._small_matrix
        if matrix is None:
            return self(x)
        result: Array = matrix.dot(x)
        return result if isfinite(dasum(result)) else check_overflow(result, x)

    def __call__(self, x: Array) -> Array:
        if x.ndim == 1:
            form = self._for_vectors
        else:
            check_dense(
                (self.structure.shape[0], x.shape[1]), "apply it to fewer columns at a time"
            )
            form = self._for_batches if x.shape[1] >= _WIDE_BATCH else self._for_vectors
        with np.errstate(all="ignore"):
            result = form.apply(x)
            # One sum finds any inf or NaN, at a fraction of the cost of isfinite.
            flat = result if x.ndim == 1 else result.ravel("K")
            short = 0 < len(flat) < _SHORT and flat.dtype.kind == "f"
            total = dasum(flat) if short else np.vdot(flat, flat).real
        return result if isfinite(total) else check_overflow(result, x)
