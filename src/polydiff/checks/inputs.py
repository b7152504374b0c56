"""Input as users hold it, checked and converted to standard types."""

import cmath
import math
import operator
import reprlib
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from ..numbers import FLOAT, Array, Number, is_sympy_or_mpmath
from ..numbers.large_integers import LARGEST_EXACT_INTEGER, guarded, loses_spread
from .containers import contents, is_chaospy_polynomial, is_traced
from .errors import is_finite

_FLOAT64 = np.dtype(np.float64)
_NUMBERS = int | float | complex | Fraction | Decimal | np.number | np.bool_

#: One vector of coefficients takes 8 GiB at this degree, so a larger one is taken for a mistake.
MAX_DEGREE = 2**30


def as_count(value: Any, name: str, least: int = 0) -> int:
    """Return an integer of any type as an `int`."""
    if type(value) is int and value >= least:
        return value
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__index__") or np.ndim(value):
        raise TypeError(f"{name} must be an integer, got {reprlib.repr(value)}")
    try:
        count = operator.index(unmasked(value, name)[()])
    except TypeError:
        raise TypeError(f"{name} must be an integer, got {reprlib.repr(value)}") from None
    if count < least:
        raise ValueError(f"{name} must be at least {least}, got {count}")
    return count


def as_degree(value: Any, name: str = "degree") -> int:
    """Return a degree within the limits."""
    degree = as_count(value, name)
    if degree > MAX_DEGREE:
        raise ValueError(f"{name} must be at most 2**30, got {degree}")
    return degree


def as_flag(value: Any, name: str) -> bool:
    """Return a truth value, refusing what is merely truthy."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}")
    return bool(value)


def is_number(value: Any) -> bool:
    """Tell whether `value` is one number, of any type that the package takes."""
    if isinstance(value, _NUMBERS) or is_sympy_or_mpmath(value):
        return True
    if getattr(value, "ndim", None) != 0 or not hasattr(value, "__array__"):
        return False
    if is_chaospy_polynomial(value):
        return False
    # An array with no axes, of any library. Its mask or unit is judged when it is used.
    kind = getattr(getattr(value, "dtype", None), "kind", "f")
    return is_number(np.asarray(value).item()) if kind == "O" else kind in "biufc"


def as_number(value: Any, name: str) -> Number:
    """Return one finite number: a Python number, or SymPy's or mpmath's as it is."""
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return value
    if not is_number(value):
        contents(value, name)  # A unit is the better reason to give.
        raise TypeError(f"{name} must be a number, got {reprlib.repr(value)}")
    if hasattr(value, "__array__"):
        value = unmasked(value, name).item()
    if isinstance(value, np.inexact):  # item() leaves a long double as it is
        value = FLOAT.scalar(value)
    if isinstance(value, int | Fraction) or getattr(value, "free_symbols", None):
        return value
    if not cmath.isfinite(complex(value)):
        raise ValueError(f"{name} must be finite, got {value}")
    return Fraction(value) if isinstance(value, Decimal) else value


def split_mask(values: Any, name: str) -> tuple[Array, Array | None]:
    """Return a plain array with no integer rounded, and the mask if any entry is masked."""
    try:
        bare, mask = contents(values, name)
        array = np.asarray(bare)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    except (TypeError, RuntimeError) as error:
        if not is_traced(values):
            raise
        raise TypeError(
            f"{name} is a JAX or PyTorch array that does not give up its numbers, as happens while "
            "it is traced or needs a gradient; wrap the operator as the manual shows under "
            "'In other solvers'"
        ) from error
    if array.dtype.kind not in "biufcO":
        raise TypeError(f"{name} must hold numbers, got {reprlib.repr(values)}")
    # NumPy rounds the integers of a list that also holds floats.
    is_list = isinstance(bare, list | tuple) and array.dtype.kind in "fc"
    if is_list and np.count_nonzero(np.abs(array.real) >= np.float64(LARGEST_EXACT_INTEGER)):
        objects = np.array(bare, dtype=object)
        entries = [np.asarray(value).item() for value in objects.flat]
        if any(type(value) is int and abs(value) > LARGEST_EXACT_INTEGER for value in entries):
            array = np.array(entries, dtype=object).reshape(array.shape)
    return array, mask


def unmasked(values: Any, name: str) -> Array:
    """Return a plain array with no integer rounded, refusing masked entries."""
    array, mask = split_mask(values, name)
    if mask is not None:
        raise ValueError(f"{name} has missing (masked) values; fill them or leave them out")
    return array


def _with_whole_integers(array: Array) -> Array:
    """Return integers as objects if float64 may not hold them."""
    is_wide = array.dtype.kind in "iu" and array.itemsize == _FLOAT64.itemsize and array.size
    if is_wide and max(int(array.max()), -int(array.min())) > LARGEST_EXACT_INTEGER:
        return array.astype(object)
    return array


def _rounded(array: Array, original: Any, name: str) -> Array:
    """Return as floats the array that was made from the user's input `original`.

    Objects such as fractions are refused, since rounding would silently lose their exactness.
    Large integers are refused if rounding would lose the differences between them.
    """
    if array.dtype.kind == "O":
        # A list of very large integers lands here through no wish for exactness.
        is_plain = not isinstance(original, np.ndarray) and all(
            isinstance(value, int | float | complex) for value in array.flat
        )
        if not is_plain:
            if original is None:
                raise TypeError(f"{name} must hold numbers, got None")
            contents(array.tolist(), name)  # A unit is the better reason to give.
            raise TypeError(
                f"{name} must hold floating-point numbers or integers, got the objects "
                f"{reprlib.repr(original)}; for exact numbers, multiply by the operator's exact()"
            )
    return FLOAT.array(guarded(_with_whole_integers(array), loses_spread))


def as_floats(values: Any, name: str) -> Array:
    """Return data as float64 or complex128. The result may be the caller's own array."""
    if type(values) is np.ndarray and values.dtype is _FLOAT64:
        return values
    return _rounded(unmasked(values, name), values, name)


def check_finite(array: Array, name: str) -> Array:
    """Return `array`, refusing inf and NaN."""
    if not is_finite(array):
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        where = f" at index {place[0] if len(place) == 1 else tuple(place)}" if place else ""
        raise ValueError(f"{name} must be finite, not inf or NaN, got {array[tuple(place)]}{where}")
    return array


def as_numbers(values: Any, name: str) -> Array:
    """Return a private copy of finite numbers: as floats if that loses nothing, else as objects."""
    if type(values) is np.ndarray and values.dtype is _FLOAT64:
        return check_finite(values, name).copy()
    array = _with_whole_integers(unmasked(values, name))
    if array.dtype.kind != "O":
        return check_finite(FLOAT.array(array), name).copy()
    numbers = [as_number(value, f"each of {name}") for value in array.flat]
    fits = all(
        isinstance(v, float | complex) or (isinstance(v, int) and abs(v) <= LARGEST_EXACT_INTEGER)
        for v in numbers
    )
    objects = np.array(numbers, dtype=object).reshape(array.shape)
    return FLOAT.array(objects) if fits else guarded(objects, loses_spread)


def as_coefficients(c: Any, size: int, name: str = "c") -> Array:
    """Return coefficients as floats, with any batch axes after the first."""
    coefficients = as_floats(c, name)
    if coefficients.shape[:1] != (size,):
        raise ValueError(
            f"{name} must have {size} entries along its first axis, got shape {coefficients.shape}"
        )
    return coefficients


def as_samples(
    y: Any, w: Any, count: int, masked: Array | None
) -> tuple[tuple[int, ...], Iterator[tuple[Array | slice, Array | slice, Array, Array]]]:
    """Return the batch shape of `y`, and its columns in groups that use the same samples.

    A group is its rows, its columns, and the values and weights there. A sample that is masked, or
    has weight 0, is left out before it is checked. `masked` tells that of each point.
    """
    values, holes = split_mask(y, "y")
    if values.shape[:1] != (count,):
        raise ValueError(
            f"y must have {count} entries along its first axis, got shape {values.shape}"
        )
    weights, unweighted = (np.ones(count), None) if w is None else split_mask(w, "w")
    if weights.shape != (count,):
        raise ValueError(
            f"w must have a weight for each of {count} points, got shape {weights.shape}"
        )
    used = weights != 0
    for mask in masked, unweighted:
        if mask is not None:
            used &= ~mask
    width = math.prod(values.shape[1:])

    def group(is_used: Array, columns: Array | slice) -> tuple[Any, Any, Array, Array]:
        rows = slice(None) if is_used.all() else is_used
        part = values[rows] if holes is None else values.reshape(count, width)[rows][:, columns]
        part = check_finite(_rounded(part, y, "y"), "y")
        scales = np.abs(check_finite(_rounded(weights[rows], w, "w"), "w"))
        return rows, columns, part.reshape(len(part), part.size // max(len(part), 1)), scales

    if holes is None:
        return values.shape[1:], iter([group(used, slice(None))])
    holes = holes.reshape(count, width)
    patterns: dict[bytes, list[int]] = {}
    for j in range(width):
        patterns.setdefault(holes[:, j].tobytes(), []).append(j)
    return values.shape[1:], (
        group(used & ~holes[:, js[0]], np.array(js)) for js in patterns.values()
    )


def as_parameter(value: Any, name: str, above: float) -> Number:
    """Return a real parameter of a weight."""
    number = as_number(value, name)
    if not getattr(number, "free_symbols", None):
        rounded = FLOAT.scalar(number)
        if isinstance(rounded, complex) or not rounded > above:
            raise ValueError(f"{name} must be a real number above {above}, got {number}")
    return number


def one_for_each(value: Any, count: int, name: str, parts: str) -> list[Any]:
    """Return one item for each of `count` parts, from one for all or a sequence."""
    if not isinstance(value, list | tuple) and not np.ndim(value):
        return [value] * count
    if len(value) != count:
        raise ValueError(
            f"{name} must be one number, or one for each of {count} {parts}, got {len(value)}"
        )
    return list(value)
