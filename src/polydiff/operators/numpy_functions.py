"""NumPy's functions, given operators in place of arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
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

# Those that write into their first argument, and its name.
_WRITING: dict[Any, str] = {
    np.copyto: "dst",
    np.fill_diagonal: "a",
    np.place: "arr",
    np.put: "a",
    np.put_along_axis: "arr",
    np.putmask: "a",
}


def on_arrays(
    function: Callable[..., Any], args: Any, kwargs: dict[str, Any], kind: type[Any]
) -> Any:
    """Call `function` with each operator of that `kind` as its dense array."""

    def as_array(value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(as_array, value))
        if isinstance(value, np.ndarray) and value.dtype.kind == "O" and value.ndim == 1:
            return list(map(as_array, value)) if any(isinstance(v, kind) for v in value) else value
        if isinstance(value, Sequence) and any(isinstance(v, kind) for v in value):
            return list(map(as_array, value))
        if not isinstance(value, kind):
            return value
        if function in _DESCRIBING:
            return np.broadcast_to(np.zeros((), value.dtype), value.shape)
        return value.toarray()

    written = args[0] if args else kwargs.get(_WRITING.get(function, ""))
    if isinstance(written if function in _WRITING else kwargs.get("out"), kind):
        raise TypeError(f"an operator cannot be changed by {function.__name__}; use toarray()")
    return function(*as_array(args), **{name: as_array(v) for name, v in kwargs.items()})
