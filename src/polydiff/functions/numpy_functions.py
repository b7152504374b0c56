"""NumPy's functions that are no ufuncs, written for any operand that takes ufuncs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..checks.inputs import is_number


def _angle(z: Any, deg: bool = False) -> Any:
    radians = np.arctan2(np.imag(z), np.real(z))
    return radians * (180 / np.pi) if deg else radians


def _is_unbounded(bound: Any, infinity: float) -> bool:
    return bound is None or (is_number(bound) and bound == infinity)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    if (min is not None or max is not None) and (a_min is not None or a_max is not None):
        raise ValueError("give the bounds as a_min and a_max, or as min and max, but not both")
    lower = a_min if min is None else min
    upper = a_max if max is None else max
    if not _is_unbounded(lower, -np.inf):
        a = np.maximum(a, lower)
    if not _is_unbounded(upper, np.inf):
        a = np.minimum(a, upper)
    return a


def _where(condition: Any, x: Any = None, y: Any = None) -> Any:
    if x is None or y is None:
        raise TypeError("np.where of a function needs both choices, as in np.where(f > 0, f, g)")
    step = np.sign(np.absolute(1.0 * condition))
    return step * x + (1 - step) * y


#: What stands in for each of NumPy's functions. `np.real` and `np.imag` read the attributes.
OVER_UFUNCS: dict[Any, Callable[..., Any]] = {np.angle: _angle, np.clip: _clip, np.where: _where}
