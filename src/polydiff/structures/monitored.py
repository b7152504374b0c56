"""A matrix whose entries are right, but whose product with some data is noise, so it is checked."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..checks.errors import Magnification
from ..numbers import Array
from .structure import Structure


class Monitored(Structure):
    """Calls ``observer(x, product)``. Reading the entries is no product."""

    passes = 0

    def __init__(self, inner: Structure, observer: Callable[[Array, Array], object]) -> None:
        super().__init__(inner.shape, inner.dtype)
        self.inner = inner
        self.observer = observer
        self.max_intermediate_size = inner.max_intermediate_size

    def apply(self, x: Array) -> Array:
        result = self.inner.apply(x)
        if result.size:
            self.observer(x, result)
        return result

    def transpose(self) -> Structure:
        return self.inner.transpose()

    def dense(self) -> Array:
        return self.inner.dense()

    def column_blocks(self) -> Iterator[tuple[slice, Array]]:
        return self.inner.column_blocks()

    def sparse(self) -> Any:
        return self.inner.sparse()


class WarningOnce(Monitored):
    """Warns at the first product that `measure` finds hopeless, or when entries are read."""

    def __init__(
        self,
        inner: Structure,
        bound: Magnification,
        measure: Callable[[Array, Array], Magnification],
    ) -> None:
        super().__init__(inner, self._check)
        self.bound = bound
        self.measure = measure
        self.has_warned = False

    def _report(self, estimate: Magnification) -> None:
        if estimate.is_hopeless and not self.has_warned:
            self.has_warned = True
            self.bound.report()

    def _check(self, x: Array, result: Array) -> None:
        if not self.has_warned and np.isfinite(x).all():
            self._report(self.measure(x, result))

    def transpose(self) -> Structure:
        self._report(self.bound)
        return super().transpose()

    def dense(self) -> Array:
        self._report(self.bound)
        return super().dense()

    def sparse(self) -> Any:
        self._report(self.bound)
        return super().sparse()
