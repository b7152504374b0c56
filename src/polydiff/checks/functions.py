"""Sampling the user's functions."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..algorithms.interval import Interval
from ..numbers import FLOAT, Array
from .inputs import as_floats, check_finite


def is_function(f: Any) -> bool:
    """Tell whether `f` is a function, or a list of a function and its derivatives."""
    return callable(f) or (isinstance(f, list | tuple) and bool(f) and all(map(callable, f)))


def without_derivatives(f: Any) -> Any:
    """Return the function itself, also from a list of it and its derivatives."""
    return f if callable(f) else f[0]


def sample(f: Callable[..., Any], x: Array, name: str = "f") -> Array:
    """Return the finite values of `f` at the points `x`, with any batch axes after the first."""
    try:
        # Of one point, a function for scalars would be taken for one of arrays.
        returned = f(x.copy() if len(x) > 1 else np.repeat(x, 2))
    except (TypeError, ValueError) as error:
        try:
            returned = [f(point) for point in x.tolist()]
        except (TypeError, ValueError):
            raise error from None
    values = as_floats(returned, f"the result of {name}")
    if values.ndim == 0:
        values = np.full(len(x), values)
    if len(x) == 1 and len(values) == 2:
        values = values[:1]
    if len(values) != len(x):
        raise ValueError(
            f"{name} must return a value for each of {len(x)} points, got shape {values.shape}"
        )
    finite = np.isfinite(values).reshape(len(x), -1).all(axis=1) if values.size else [True]
    if not np.all(finite):
        where = np.argmin(finite)
        raise ValueError(f"{name} must be finite, got {values[where]} at x = {x[where]}")
    return values


def scalar_valued(values: Array, name: str = "f") -> Array:
    """Return samples, refusing batch axes."""
    if values.ndim != 1:
        raise ValueError(f"{name} must return one number for each point, got shape {values.shape}")
    return values


def factorials(slots: Array, dimensions: int = 1) -> Array:
    """Return j! for each slot j, shaped to scale the rows of an array."""
    table = FLOAT.array([Fraction(math.factorial(j)) for j in range(slots.max() + 1)])
    return np.asarray(table[slots]).reshape(-1, *[1] * (dimensions - 1))


def data_at_points(f: Any, points: Array, slots: Array, domain: Interval) -> Array:
    """Return, for each point, the Taylor coefficient of `f` that its slot stands for."""
    if not is_function(f):
        values = check_finite(as_floats(f, "f"), "f")
        if values.shape[:1] != points.shape:
            raise ValueError(
                f"f must be a function or {len(points)} values, got shape {values.shape}"
            )
    elif not slots.any():
        values = sample(without_derivatives(f), points)
    else:
        values = _derivatives(f, points, slots, domain)
    return values / factorials(slots, values.ndim) if slots.any() else values


def _derivatives(f: Any, points: Array, slots: Array, domain: Interval) -> Array:
    from ..algorithms.approximation import derivatives_of

    count = int(slots.max()) + 1
    functions = [f, *derivatives_of(f, domain, count - 1)] if callable(f) else f
    if len(functions) < count:
        raise ValueError(
            f"f must list {count} functions [f, df, ...] for these points, got {len(functions)}"
        )
    parts = [sample(functions[j], points[slots == j], f"f[{j}]") for j in range(count)]
    values = np.empty((len(points), *parts[0].shape[1:]), dtype=np.result_type(*parts))
    for j, part in enumerate(parts):
        # A constant derivative may come as a scalar beside a function with batch axes.
        values[slots == j] = part.reshape(part.shape + (1,) * (values.ndim - part.ndim))
    return values
