"""The one loop that refines a space until a result is resolved."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..checks.inputs import as_number
from ..numbers import FLOAT

Resolution = TypeVar("Resolution")
Result = TypeVar("Result")


@dataclass
class Attempt(Generic[Resolution, Result]):
    """What one resolution gave, and the one to try next."""

    #: This is None, with an infinite error, if the attempt has only shown where to refine.
    result: Result
    error: float
    #: This is None if no finer resolution is allowed, or none would help.
    finer: Resolution | None = None
    #: What the error is blamed on, for a search that gives up if the same cause keeps coming back.
    cause: Any = None


#: The attempts that had a result, oldest first. The results are dropped, since they hold matrices.
History = list[Attempt[Any, Any]]


def refine(
    start: Resolution,
    attempt: Callable[[Resolution], Attempt[Resolution, Result]],
    has_stalled: Callable[[History], bool] | None = None,
    most_rounds: float = math.inf,
) -> Attempt[Resolution, Result]:
    """Return the attempt with the least error, and among equals the last.

    The search ends when an attempt names no finer resolution, when `most_rounds` have had a result,
    or when it `has_stalled`. That is asked from the second result on.
    """
    history: History = []
    best = last = attempt(start)
    while last.finer is not None:
        if last.result is not None:
            history.append(Attempt(None, last.error, cause=last.cause))
        if len(history) >= most_rounds or (has_stalled and history[1:] and has_stalled(history)):
            break
        last = attempt(last.finer)
        best = best if best.error < last.error else last
    return best


def as_tolerance(tol: Any, name: str = "tol") -> float:
    """Return a positive number."""
    value = FLOAT.scalar(as_number(tol, name))
    if isinstance(value, complex) or not value > 0:
        raise ValueError(f"{name} must be a positive number, got {tol}")
    return float(value)
