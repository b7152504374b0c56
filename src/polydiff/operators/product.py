"""The floating-point product: the quickest form for the data's shape, and a watch for overflow."""

from functools import cached_property

import numpy as np

from ..checks.errors import check_dense, check_overflow
from ..kernels.dispatch import Shortcut, decline
from ..numbers import Array
from ..structures.dense import dense_form, dense_pays
from ..structures.structure import Structure


class FloatProduct:
    """Applies one structure to float64 or complex128 data of the right shape."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.columns = structure, structure.shape[1]
        #: Takes any object, and returns None where the general way must be taken.
        self.shortcut: Shortcut = structure.shortcut() or self._form(1).shortcut() or decline

    @cached_property
    def _dense(self) -> Structure:
        return dense_form(self.structure)

    def _form(self, width: int) -> Structure:
        return self._dense if dense_pays(self.structure, width) else self.structure

    def __call__(self, x: Array) -> Array:
        """Return the product, with a warning if it overflows."""
        width = 1 if x.ndim == 1 else x.shape[1]
        check_dense((self.structure.shape[0], width), "apply it to fewer columns at a time")
        result: Array | None = self.shortcut(x)
        if result is None:
            with np.errstate(all="ignore"):
                result = check_overflow(self._form(width).apply(x), x)
        return result
