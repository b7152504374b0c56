"""Elementwise operations beyond a plain ufunc: steps, real parts, and a number for each member."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks.errors import check_overflow
from ..checks.inputs import as_floats, check_finite
from ..numbers import Array
from . import ufuncs
from .composition import Operand, composed
from .families import Pair, constant, decays

#: For each comparison of f with g: the sign of f - g where it holds, and its value where f = g.
COMPARISONS = {
    np.less: (-1.0, 0.0),
    np.less_equal: (-1.0, 1.0),
    np.greater: (1.0, 0.0),
    np.greater_equal: (1.0, 1.0),
}

# These ufuncs are exact, or find their own breakpoints or poles, if each operand is a function.
_BEST_WITH_FUNCTIONS = (np.add, np.subtract, np.true_divide, np.maximum, np.minimum, *COMPARISONS)


def complex_part(part: Callable[[Any], Any], f: Pair) -> Pair:
    """Return `np.real` or `np.imag` of a function."""
    if ufuncs.has_real_terms(f.space):
        return Pair(f.space, np.array(part(f.c)))
    return composed(part, [f])


def as_member_numbers(array: Array, functions: Sequence[Pair]) -> Array:
    """Return an array as one number for each member of the batch that the functions form."""
    batch = np.broadcast_shapes(*(f.c.shape[1:] for f in functions))
    if not batch:
        raise TypeError(
            "an array is no operand of a Function; make it one, as Function(space, coef)"
        )
    numbers = check_finite(as_floats(array, "an operand"), "an operand")
    try:
        return np.broadcast_to(numbers, batch)
    except ValueError:
        raise TypeError(
            f"an array is an operand only with the batch shape {batch}, got shape {array.shape}"
        ) from None


def applied(ufunc: Any, operands: Sequence[Any]) -> Pair:
    """Return a ufunc of functions, numbers, and arrays of the batch shape."""
    for operand in operands:
        if isinstance(operand, np.ndarray):
            return _with_arrays(ufunc, operands)
    if ufunc in COMPARISONS and all(map(_has_sign_changes, operands)):
        # The roots of the difference locate even a step that is too narrow for any sample.
        sign, at_equality = COMPARISONS[ufunc]
        difference = ufuncs.applied(np.subtract, operands)
        switch = Pair(difference.space, sign * difference.c)
        return ufuncs.applied(np.heaviside, [switch, at_equality])
    return ufuncs.applied(ufunc, operands)


@dataclass(frozen=True)
class OneResult:
    """One of the several results of a ufunc. Equal ones share their nodes, and it pickles."""

    ufunc: np.ufunc
    index: int

    def __call__(self, *values: Any) -> Any:
        """Return the ufunc's result number `index` at these values."""
        return self.ufunc(*values)[self.index]


def _has_sign_changes(operand: Operand) -> bool:
    """Tell whether an operand is real, and lies in a space that can hold a step."""
    if not isinstance(operand, Pair):
        return np.isrealobj(operand)
    return (
        np.isrealobj(operand.c)
        and ufuncs.has_real_terms(operand.space)
        and not decays(operand.space)
    )


def _with_arrays(ufunc: Any, operands: Sequence[Any]) -> Pair:
    """Return a ufunc whose operands include arrays, with a number for each member of the batch.

    A product or a quotient by an array scales the coefficients. For `_BEST_WITH_FUNCTIONS`, the
    array becomes a batch of constant functions. Any other ufunc gets it as a fixed argument.
    """
    functions = [operand for operand in operands if isinstance(operand, Pair)]
    space, c = functions[0]
    is_divided_by_array = ufunc is np.true_divide and isinstance(operands[1], np.ndarray)
    if is_divided_by_array and not operands[1].all():
        raise ValueError("the divisor is zero for a member of the batch")
    if is_divided_by_array or ufunc is np.multiply:
        factors = [c if isinstance(operand, Pair) else operand for operand in operands]
        with np.errstate(all="ignore"):
            return Pair(space, check_overflow(ufunc(*factors), c))
    if ufunc in _BEST_WITH_FUNCTIONS and not decays(space):
        one = constant(space)
        as_functions = [
            operand if isinstance(operand, Pair) else Pair(space, np.multiply.outer(one, operand))
            for operand in operands
        ]
        return applied(ufunc, as_functions)

    # An exponent or an order must stay exactly whole, which the values of a series do not.
    def of_values(*values: Array) -> Any:
        remaining = iter(values)
        return ufunc(*(next(remaining) if isinstance(x, Pair) else x for x in operands))

    return ufuncs.applied(of_values, functions)
