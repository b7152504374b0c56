"""Sampling the user's functions."""

import math
import reprlib
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ..numbers import FLOAT, Array
from .containers import is_chaospy_polynomial
from .errors import is_finite
from .inputs import as_floats, check_finite, is_number


def is_function(f: Any) -> bool:
    """Tell whether `f` is a function, or a list of a function and its derivatives."""
    return callable(f) or (isinstance(f, list | tuple) and bool(f) and all(map(callable, f)))


def breakpoints_of(f: Any) -> Array:
    """Return the inner breakpoints of a `Function`. Those of any other function are not known."""
    return np.asarray(f._inner_breaks if hasattr(type(f), "_inner_breaks") else ())


def without_derivatives(f: Any) -> Any:
    """Return the function itself, also from a list of it and its derivatives."""
    return f if callable(f) else f[0]


class Checked:
    """A function of ours that calls the user's through `sample`, and so is not tried on numbers."""

    def __init__(self, f: Callable[[Array], Array]) -> None:
        self.f = f

    def __call__(self, x: Array) -> Array:
        """Return the values."""
        return self.f(x)


def _by_name(polynomial: Any, *x: Array) -> Any:
    """Evaluate one of chaospy's polynomials, which may lack some of the variables q0, q1, ...

    chaospy puts the axis of the points last, and here it comes first.
    """
    rows = {f"q{axis}": row for axis, row in enumerate(x)}
    # Arithmetic on other names brings in a q0 that no term holds.
    used = np.compress(polynomial.exponents.any(axis=0), polynomial.names).tolist()
    if len(x) == len(used) == 1:
        # A lone variable may have any name.
        rows = {used[0]: x[0]}
    if not set(used) <= set(rows):
        raise ValueError(f"f must be in the variables {', '.join(rows)}, got {polynomial.names}")
    values = polynomial(**{name: rows.get(name, x[0]) for name in polynomial.names})
    return np.moveaxis(np.broadcast_to(values, polynomial.shape + np.shape(x[0])), -1, 0)


def sample(f: Callable[..., Any], x: Array, name: str = "f") -> Array:
    """Return the finite values of `f` at the points `x`, with any batch axes after the first.

    Where `x` has a row for each of several variables, `f` takes one argument for each.
    """
    if isinstance(f, Checked):
        return f(x)
    variables = np.atleast_2d(x)
    count = x.shape[-1]
    if is_chaospy_polynomial(f):
        f = partial(_by_name, f)
    try:
        # Of one point, a function for scalars would be taken for one of arrays.
        returned = f(*(variables.copy() if count > 1 else np.repeat(variables, 2, axis=1)))
    except (TypeError, ValueError) as error:
        try:
            returned = [f(*point) for point in variables.T.tolist()]
        except (TypeError, ValueError):
            raise error from None
    values = as_floats(returned, f"the result of {name}")
    if values.ndim == 0:
        values = np.full(count, values)
    if count == 1 and len(values) == 2:
        values = values[:1]
    if len(values) != count:
        raise ValueError(
            f"{name} must return a value for each of {count} points, got shape {values.shape}"
        )
    if not is_finite(values):
        where = np.argmin(np.isfinite(values).reshape(count, -1).all(axis=1))
        raise ValueError(f"{name} must be finite, got {values[where]} at x = {x[..., where]}")
    return values


def as_values(f: Any, count: int, name: str = "f") -> Array:
    """Return the finite values that were given in place of a function."""
    if isinstance(f, str | bytes) or not (hasattr(f, "__len__") or is_number(f)):
        raise TypeError(f"{name} must be a function or {count} values, got {reprlib.repr(f)}")
    values = check_finite(as_floats(f, name), name)
    if values.shape[:1] != (count,):
        raise ValueError(f"{name} must be a function or {count} values, got shape {values.shape}")
    return values


def scalar_valued(values: Array, name: str = "f") -> Array:
    """Return samples, refusing batch axes."""
    if values.ndim != 1:
        raise ValueError(f"{name} must return one number for each point, got shape {values.shape}")
    return values


def factorials(derivative_orders: Array, dimensions: int = 1) -> Array:
    """Return j! for each derivative order j, shaped to scale the rows of an array."""
    table = FLOAT.array([Fraction(math.factorial(j)) for j in range(derivative_orders.max() + 1)])
    return np.asarray(table[derivative_orders]).reshape(-1, *[1] * (dimensions - 1))
