"""NumPy's functions, given operators in place of arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

# NumPy's functions that read only the shape or the type of an array.
_DESCRIBING = {
    np.shape,
    np.ndim,
    np.size,
    np.iscomplexobj,
    np.isrealobj,
    np.result_type,
    np.can_cast,
}

_WRITING = {np.copyto, np.fill_diagonal, np.place, np.put, np.put_along_axis, np.putmask}


def on_arrays(
    function: Callable[..., Any], args: Any, kwargs: dict[str, Any], kind: type[Any]
) -> Any:
    """Call `function` with each operator of that `kind` as its dense array."""

    def as_array(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(as_array, value))
        if not isinstance(value, kind):
            return value
        if function in _DESCRIBING:
            return np.broadcast_to(np.zeros((), value.dtype), value.shape)
        return value.toarray()

    if function in _WRITING and args and isinstance(args[0], kind):
        raise TypeError(f"an operator cannot be changed by {function.__name__}; use toarray()")
    return function(*as_array(args), **{name: as_array(v) for name, v in kwargs.items()})
