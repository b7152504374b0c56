"""A matrix whose fast form and whose entries are each computed only if they are asked for."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..checks.errors import check_dense
from ..kernels.dispatch import Shortcut
from ..numbers import Array
from .dense import Dense, dense_passes
from .structure import Structure


class Deferred(Structure):
    """A matrix that `entries` returns anew, and that applies as `fast` does, or densely."""

    def __init__(
        self,
        shape: tuple[int, int],
        dtype: np.dtype[Any],
        entries: Callable[[], Array],
        fast: Callable[[], Structure] | None = None,
        passes: int = 0,
    ) -> None:
        super().__init__(shape, dtype)
        self.entries = entries
        self.fast = fast
        self.passes = passes or dense_passes(self.shape)

    @cached_property
    def _built(self) -> Structure:
        with np.errstate(all="ignore"):
            return self.fast() if self.fast else Dense(self.entries())

    def apply(self, x: Array) -> Array:
        return self._built.apply(x)

    def shortcut(self) -> Shortcut | None:
        return self._built.shortcut() if self.fast is None else None

    def transpose(self) -> Structure:
        if self.fast is None:
            return self._built.transpose()
        return Deferred(
            self.shape[::-1],
            self.dtype,
            lambda: self.entries().T,
            self._built.transpose,
            self.passes,
        )

    def dense(self) -> Array:
        check_dense(self.shape)
        is_stored = self.fast is None and "_built" in vars(self)
        return self._built.dense() if is_stored else self.entries()

    def column_blocks(self) -> Iterator[tuple[slice, Array]]:
        return self._built.column_blocks()
