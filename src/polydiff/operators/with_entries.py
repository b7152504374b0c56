"""A fast structure whose entries also have a formula."""

from collections.abc import Callable

from .errors import check_dense
from .numbers import Array
from .structure import Structure


class WithEntries(Structure):
    """Applies as `fast` does. Its dense form comes from `entries`: quicker, and more accurate."""

    def __init__(self, fast: Structure, entries: Callable[[], Array]) -> None:
        super().__init__(fast.shape, fast.dtype)
        self.fast, self.entries, self.passes = fast, entries, fast.passes

    def apply(self, x: Array) -> Array:
        return self.fast.apply(x)

    def transpose(self) -> "WithEntries":
        return WithEntries(self.fast.transpose(), lambda: self.entries().T)

    def dense(self) -> Array:
        check_dense(self.shape)
        return self.entries()
