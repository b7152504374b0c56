"""The functions of a boundary value problem, checked at each call."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...checks.inputs import as_floats
from ...numbers import EPS, Array


def _shaped(result: Any, shape: tuple[int, ...], name: str) -> Array:
    array = as_floats(result, f"the result of {name}")
    if array.shape != shape:
        raise ValueError(f"{name} must return shape {shape}, got {array.shape}")
    return array


def _precision(result: Any) -> float:
    """Return the eps of the shortest floats in an array, or in a list of them."""
    parts = result if isinstance(result, list | tuple) else [result]
    types: set[Any] = {part.dtype for part in parts if isinstance(part, np.ndarray | np.generic)}
    return max([EPS, *(float(np.finfo(kind).eps) for kind in types if kind.kind in "fc")])


@dataclass
class Problem:
    """``y' = f(x, y, p)`` with ``g(ya, yb, p) = 0``. Continuation multiplies `fun` by `factors`."""

    functions: dict[str, Any]
    S: Array | None
    start: complex
    factors: Array | None = None
    #: The precision of what each function returned first.
    eps: dict[str, float] = field(default_factory=dict)

    def _call(self, name: str, first: Array, second: Array, p: Array) -> Any:
        function = self.functions[name]
        if len(p):
            result = function(first.copy(), second.copy(), p.copy())
        else:
            result = function(first.copy(), second.copy())
        if name not in self.eps:
            self.eps[name] = _precision(result)
        return result

    def f(self, x: Array, y: Array, p: Array) -> Array:
        """Return the slopes, with the singular term."""
        f = _shaped(self._call("fun", x, y, p), y.shape, "fun")
        # A copy, since `fun` may write each result into the same array.
        f = f.copy() if self.factors is None else self.factors[:, None] * f
        return f if self.S is None else f + self.S @ y / (x - self.start)

    def g(self, ya: Array, yb: Array, p: Array) -> Array:
        """Return what is left of the conditions."""
        return _shaped(self._call("bc", ya, yb, p), (len(ya) + len(p),), "bc").copy()

    def df(self, x: Array, y: Array, p: Array) -> Array:
        """Return the user's Jacobian of f, by y and then p."""
        n, k, m = len(y), len(p), len(x)
        result = self._call("fun_jac", x, y, p)
        by_y, by_p = result if k else (result, np.zeros((n, 0, m)))
        df = np.hstack([_shaped(by_y, (n, n, m), "fun_jac"), _shaped(by_p, (n, k, m), "fun_jac")])
        if self.factors is not None:
            df = self.factors[:, None, None] * df
        if self.S is not None:
            df = df + np.pad(self.S, ((0, 0), (0, k)))[:, :, None] / (x - self.start)
        return df

    def dg(self, ya: Array, yb: Array, p: Array) -> Array:
        """Return the user's Jacobian of g, by ya, yb and p side by side."""
        n, k = len(ya), len(p)
        matrices = list(self._call("bc_jac", ya, yb, p))
        if not k:
            matrices.append(np.zeros((n, 0)))
        if len(matrices) != 3:
            raise ValueError(f"bc_jac must return {3 if k else 2} matrices")
        parts = zip(matrices, (n, n, k), strict=True)
        return np.hstack([_shaped(part, (n + k, width), "bc_jac") for part, width in parts])
