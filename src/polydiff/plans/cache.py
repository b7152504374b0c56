"""The one cache of plans, bounded in bytes and safe under threads.

A plan depends only on a family, sizes and orders, as an FFT's plan depends only on its length. It
holds no domain, and none of the user's functions or data. So a result is the same to the bit
whether its plans were kept or not.

A lookup takes no lock, since reading a dict is atomic, also on free-threaded Python. Two threads
may build the same plan at once, and one of the equal results is then kept. Plans are evicted by the
clock algorithm: the oldest goes first, unless it was used since its last turn.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

Parameters = ParamSpec("Parameters")
Plan = TypeVar("Plan")

#: All plans together take at most this many bytes, which is small beside NumPy and SciPy.
MOST_BYTES = 2**25

# A larger plan is not kept. It would evict many others, and its work dwarfs its building.
_LARGEST_PLAN = MOST_BYTES // 8


@dataclass(slots=True)
class _Entry:
    plan: Any
    n_bytes: int
    is_used: bool = False


class _Cache:
    """Plans by their keys, in the order of their insertion."""

    def __init__(self) -> None:
        self.entries: dict[Hashable, _Entry] = {}
        self.n_bytes = 0
        self.lock = threading.Lock()

    def keep(self, key: Hashable, plan: Any) -> None:
        """Store a plan if it is small enough, and evict others to make room."""
        entry = _Entry(plan, _freeze((key, plan)))
        if entry.n_bytes > _LARGEST_PLAN:
            return
        with self.lock:
            if key in self.entries:
                return
            while self.n_bytes + entry.n_bytes > MOST_BYTES:
                oldest_key = next(iter(self.entries))
                oldest = self.entries.pop(oldest_key)
                if oldest.is_used:
                    oldest.is_used = False
                    self.entries[oldest_key] = oldest
                else:
                    self.n_bytes -= oldest.n_bytes
            self.entries[key] = entry
            self.n_bytes += entry.n_bytes


_CACHE = _Cache()


def planned(build: Callable[Parameters, Plan]) -> Callable[Parameters, Plan]:
    """Keep the results of a function, whose arguments are hashable and given by position.

    The arrays of a result become read-only. It is measured when it is returned, so it must not
    grow by much afterwards. Building it must not warn, since later calls would be silent.
    """
    lookup = _CACHE.entries.get

    @wraps(build)
    def kept_or_built(*arguments: Any) -> Any:
        entry = lookup((build, arguments))
        if entry is None:
            plan = build(*arguments)  # type: ignore[call-arg]
            _CACHE.keep((build, arguments), plan)
            return plan
        entry.is_used = True
        return entry.plan

    return kept_or_built  # type: ignore[return-value]


def forget_plans() -> None:
    """Empty the cache."""
    with _CACHE.lock:
        _CACHE.entries.clear()
        _CACHE.n_bytes = 0


def kept_bytes() -> int:
    """Return the size of all the plans that are kept."""
    return _CACHE.n_bytes


def _freeze(plan: Any) -> int:
    """Make the arrays within an object read-only, and return about how many bytes it holds."""
    n_bytes = 0
    seen = set()
    waiting = [plan]
    while waiting:
        part = waiting.pop()
        if id(part) in seen or isinstance(part, type):
            continue
        seen.add(id(part))
        n_bytes += sys.getsizeof(part)
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
            # The size of a view leaves out the data, which its base owns.
            waiting.append(part.base)
        elif isinstance(part, tuple | list):
            waiting += part
        elif isinstance(part, dict):
            waiting += part.values()
        elif isinstance(part, partial):
            waiting += part.args
        elif hasattr(part, "__dict__"):
            waiting += vars(part).values()
    return n_bytes
