"""The floating-point product: the quickest form for the data's shape, and a watch for overflow."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dasum

from ..checks.errors import check_dense, check_overflow
from ..numbers import Array
from ..structures import tuning
from ..structures.dense import dense_form, dense_pays
from ..structures.structure import Structure

# A 1-norm below this leaves room for rounding before float64 overflows.
_SAFE_SUM = 1e300


class Kernel:
    """Applies one structure to float64 or complex128 data of the right shape."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.columns = structure, structure.shape[1]

    @cached_property
    def _dense(self) -> Structure:
        return dense_form(self.structure)

    def _form(self, width: int) -> Structure:
        return self._dense if dense_pays(self.structure, width) else self.structure

    @cached_property
    def vector(self) -> Callable[[Array], Array]:
        """The product with one float64 vector."""
        form = self._form(1)
        if form.dtype.kind != "f" or not 0 < self.columns < tuning.SHORT_VECTOR:
            return self._watched
        apply, watched, limit = form.on_vectors(), self._watched, _SAFE_SUM / form.gain()
        # Data that cannot overflow skip the watch, which costs as much as a short product.
        return (lambda x: apply(x) if dasum(x) < limit else watched(x)) if limit > 0 else watched

    def __call__(self, x: Array) -> Array:
        if x.ndim == 1:
            return self.vector(x) if x.dtype.kind == "f" else self._watched(x)
        check_dense((self.structure.shape[0], x.shape[1]), "apply it to fewer columns at a time")
        return self._watched(x)

    @cached_property
    def _signals_overflow(self) -> bool:
        structure = self.structure
        is_real = structure.dtype.kind == "f"
        return structure.signals_overflow and is_real and structure.gain() < np.inf

    def _watched(self, x: Array) -> Array:
        form = self._form(1 if x.ndim == 1 else x.shape[1])
        if form is self.structure and self._signals_overflow:
            # The flags spare a scan of the result, which takes a sixth of a long product.
            with suppress(FloatingPointError), np.errstate(all="raise", under="ignore"):
                return form.apply(x)
        with np.errstate(all="ignore"):
            result = form.apply(x)
        return check_overflow(result, x)
