"""The choice between a compiled kernel and its twin, the same loop written in NumPy."""

import os
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

from ..numbers import Array

#: A compiled loop that returns None for data that it does not take, and where it would overflow.
Shortcut: TypeAlias = Callable[..., Any]

#: The NumPy loops work on blocks of this many entries: 256 KiB of floats, which stay in the cache.
CACHE_ENTRIES = 2**15


def _load() -> Any:
    choice = os.environ.get("POLYDIFF_KERNELS", "")
    if choice not in ("", "compiled", "numpy"):
        raise ImportError(f'POLYDIFF_KERNELS must be "compiled" or "numpy", got {choice!r}')
    try:
        return None if choice == "numpy" else import_module("._compiled", __package__)
    except ImportError as error:
        if choice == "compiled":
            raise ImportError(
                f"POLYDIFF_KERNELS asks for the compiled kernels, but they did not load: {error}"
            ) from error
        return None


COMPILED = _load()


def decline(*arguments: Any) -> None:
    """Stand in for a `Shortcut` where there is none."""


def either(first: Shortcut | None, second: Shortcut | None) -> Shortcut | None:
    """Return the shortcut that takes the second wherever the first declines."""
    if first is None or second is None:
        return first or second
    return lambda x: second(x) if (result := first(x)) is None else result


def _contiguous(argument: Any) -> Any:
    is_numeric = isinstance(argument, np.ndarray) and argument.dtype.kind != "O"
    return np.require(argument, requirements=["C", "A", "E"]) if is_numeric else argument


class Kernel:
    """Decorates a twin, which then serves only where the compiled loop does not."""

    def __init__(self, twin: Callable[..., Array]) -> None:
        self.twin = twin
        self.compiled = getattr(COMPILED, twin.__name__) if COMPILED else None

    def __call__(self, *arguments: Any) -> Array:
        """Return the result for any arguments that the twin takes."""
        if self.compiled:
            result: Array | None = self.compiled(*arguments)
            if result is None:
                result = self.compiled(*map(_contiguous, arguments))
            if result is not None:
                return result
        return self.twin(*arguments)

    def shortcut(self, *first: Any) -> Shortcut | None:
        """Return the compiled loop with its first arguments checked and bound, if it takes them."""
        return COMPILED.bind(self.compiled, *first) if self.compiled else None


def blocks(count: int, width: int, entries: int = CACHE_ENTRIES) -> Iterator[slice]:
    """Cut ``range(count)`` so that each block, `width` wide, has about `entries` entries."""
    step = max(1, entries // max(1, width))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def as_row_scaling(values: Array, x: Array) -> Array:
    """Shape `values` so that it scales the rows of `x`."""
    return values if x.ndim == 1 else values[:, np.newaxis]


def to_window(ends: Any, x: Any) -> Any:
    """Map x from the interval ``ends[:2]`` onto ``ends[2:]``, each end exactly onto its own."""
    a, b, low, high = ends
    if np.ndim(a) == 0 and a == low and b == high:
        return x
    return (x - a) / (b - a) * high - (x - b) / (b - a) * low
