"""Arrays that carry more than numbers: a mask is split off, and a unit or a symbol is refused.

They are known by their attributes, so that none of their libraries is imported.
"""

import sys
from typing import Any

import numpy as np

from ..numbers import Array

_BARE = {float, int, complex, bool, np.float64, np.int64, np.complex128, np.ndarray}

# How astropy and pint print the unit of a pure number.
_NO_UNIT = ("", "dimensionless")


def _attribute(value: Any, name: str) -> Any:
    """Skip `__getattr__`, by which pandas and xarray offer columns and labels of any name."""
    try:
        return object.__getattribute__(value, name)
    except AttributeError:
        return None


def is_modelled(value: Any) -> bool:
    """Tell whether `value` is an expression in the unknowns of a CVXPY or CasADi model."""
    if type(value) in _BARE:
        return False
    kind = type(value)
    # CasADi's matrices of plain numbers are those that have full().
    return hasattr(kind, "is_dcp") or (hasattr(kind, "is_symbolic") and not hasattr(kind, "full"))


def is_chaospy_polynomial(value: Any) -> bool:
    """Tell whether `value` is one of chaospy's polynomials, which are arrays and functions."""
    # If numpoly is not loaded, nothing can be an instance of its class.
    return isinstance(value, getattr(sys.modules.get("numpoly"), "ndpoly", ()))


def as_expressions(value: Any) -> Array | None:
    """Return Pyomo's variables or expressions as an array of objects, or None for anything else."""
    if "pyomo.core" not in sys.modules:
        return None
    if hasattr(type(value), "is_indexed") and value.is_indexed():
        if value.dim() != 1:
            raise TypeError("a Pyomo component needs one index here; give others as an array")
        return np.array(list(value.values()), dtype=object)
    if not isinstance(value, list | tuple) and getattr(value, "dtype", None) != np.dtype(object):
        return None
    array = np.array(value, dtype=object)
    return array if any(hasattr(e, "is_potentially_variable") for e in array.flat) else None


def is_traced(value: Any) -> bool:
    """Tell whether JAX or PyTorch may be recording what is done with `value`."""
    if isinstance(value, list | tuple):
        return any(map(is_traced, value))
    return _attribute(value, "aval") is not None or _attribute(value, "requires_grad") is True


def _check_no_unit(values: Any, name: str) -> None:
    for holder in values, _attribute(values, "dtype"):
        for unit in _attribute(holder, "unit"), _attribute(holder, "units"):
            if unit is not None and str(unit) not in _NO_UNIT:
                raise TypeError(
                    f"{name} has units ({unit}), which would be lost; convert all input to one "
                    "system of units and give the plain numbers"
                )


def contents(values: Any, name: str) -> tuple[Any, Array | None]:
    """Return what `numpy.asarray` can take with no loss, and the mask if any entry is masked.

    Nested lists are searched, and the wrappers of xarray, Dask, pint and pandas are taken off. They
    are known by their attributes, so that none of these packages is imported.
    """
    if type(values) in _BARE:
        return values, None
    if isinstance(values, list | tuple):
        if _BARE.issuperset(map(type, values)):
            return values, None
        parts = [contents(value, name) for value in values]
        bare = [part for part, _ in parts]
        if all(mask is None for _, mask in parts):
            return bare, None
        return bare, np.array([np.zeros(np.shape(p), bool) if m is None else m for p, m in parts])
    if is_modelled(values):
        raise TypeError(
            f"{name} must hold numbers, not the symbols of a model; apply an operator to those "
            "with '@', as in basis.evaluation(x) @ c"
        )
    _check_no_unit(values, name)
    if _attribute(values, "dims") is not None and _attribute(values, "data") is not None:
        return contents(values.data, name)  # xarray wraps any other array.
    if _attribute(values, "__dask_graph__") is not None:
        return contents(values.compute(), name)
    if _attribute(values, "magnitude") is not None:
        return contents(values.magnitude, name)
    mask = _attribute(values, "mask")
    stored = getattr(_attribute(values, "dtype"), "numpy_dtype", None)
    if stored is not None and hasattr(values, "isna"):
        # pandas would hand its missing entries over as NaN, and so integers as floats.
        mask, values = np.asarray(values.isna()), values.to_numpy(stored, na_value=stored.type(0))
    if not isinstance(mask, np.ndarray | np.bool_ | bool):
        return values, None
    array = np.asarray(values)
    is_masked = array.dtype.names is None and np.any(mask)
    return array, np.broadcast_to(mask, array.shape) if is_masked else None
