"""The floating-point product: the quickest form for the data's shape, and a watch for overflow."""

from functools import cached_property
from typing import Any

import numpy as np

from ..checks.errors import check_dense, check_overflow
from ..kernels.dispatch import Shortcut, decline
from ..numbers import Array
from ..structures.dense import as_dense, dense_is_faster
from ..structures.structure import Structure


def _on_a_vector(structure: Structure) -> Shortcut:
    """Return the shortest way to apply a structure to a plain vector."""
    shortcut = structure.shortcut()
    if shortcut or not structure.passes:
        return shortcut or decline
    shape = structure.shape[1:]
    real = np.dtype(np.float64)

    def apply(x: Any) -> Array | None:
        if not (type(x) is np.ndarray and x.dtype is real and x.shape == shape):
            return None
        with np.errstate(all="ignore"):
            return check_overflow(structure.apply(x), x)

    return apply


class FloatProduct:
    """Applies one structure to float64 or complex128 data of the right shape."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.columns = structure.shape[1]
        #: Takes any object, and returns None where the general way must be taken.
        self.shortcut: Shortcut = structure.shortcut() or _on_a_vector(self._fastest_structure(1))

    @cached_property
    def _dense(self) -> Structure:
        return as_dense(self.structure)

    def _fastest_structure(self, width: int) -> Structure:
        return self._dense if dense_is_faster(self.structure, width) else self.structure

    def __call__(self, x: Array) -> Array:
        """Return the product, with a warning if it overflows."""
        width = 1 if x.ndim == 1 else x.shape[1]
        check_dense((self.structure.shape[0], width), "apply it to fewer columns at a time")
        result: Array | None = self.shortcut(x)
        if result is None:
            with np.errstate(all="ignore"):
                result = check_overflow(self._fastest_structure(width).apply(x), x)
        return result
