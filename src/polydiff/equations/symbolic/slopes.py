"""The derivative of each function of values, by each of its arguments."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from ...functions.function import Function
from ...numbers import Array
from .tree import Tree, applied, plus, times

# Central differences of sixth order, with the step that balances their error against rounding.
_STENCIL = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
_STEP = 2.0**-8


@dataclass(frozen=True)
class Differenced:
    """The derivative of a ufunc for which no formula is known, to about twelve digits."""

    f: Callable[..., Any]
    place: int

    def __call__(self, *values: Any) -> Array:
        before, (x, *after) = values[: self.place], values[self.place :]
        step = _STEP * np.clip(np.abs(x), _STEP, 1)
        changes = (
            weight * (self.f(*before, x + k * step, *after) - self.f(*before, x - k * step, *after))
            for k, weight in _STENCIL.items()
        )
        return np.asarray(sum(changes) / step)


def _over(above: Tree, below: Tree) -> Tree:
    return applied(np.true_divide, above, below)


def _power(x: Tree, exponent: Tree) -> Tree:
    return applied(np.power, x, exponent)


def _quadratic(constant: float, sign: float, x: Tree, exponent: float) -> Tree:
    return _power(plus(constant, times(sign, times(x, x))), exponent)


def _step(sign: float, a: Tree, b: Tree) -> Tree:
    return applied(np.heaviside, times(sign, plus(a, times(-1.0, b))), 0.5)


def _bessel(f: Any, below: float, above: float) -> Callable[..., Tree]:
    """Return the derivative by x, as a sum of the orders beside."""
    return lambda y, n, x: plus(
        times(below, applied(f, plus(n, -1.0), x)), times(above, applied(f, plus(n, 1.0), x))
    )


def _gaussian(factor: float, rate: float) -> Callable[..., Tree]:
    return lambda y, x: times(factor, applied(np.exp, times(rate, times(x, x))))


def _is(factor: float, f: Any) -> Callable[..., Tree]:
    return lambda y, x: times(factor, applied(f, x))


#: Functions that are constant between their jumps.
STEPS = (
    *(np.sign, np.heaviside, np.floor, np.ceil, np.rint, np.trunc),
    *(np.greater, np.greater_equal, np.less, np.less_equal),
)

#: The derivative by each argument, from the node y and the arguments.
_RULES: dict[Any, tuple[Callable[..., Tree] | None, ...]] = {
    np.add: (lambda y, a, b: 1.0,) * 2,
    np.multiply: (lambda y, a, b: b, lambda y, a, b: a),
    np.true_divide: (lambda y, a, b: _over(1.0, b), lambda y, a, b: _over(times(-1.0, y), b)),
    np.power: (
        lambda y, a, b: times(b, _power(a, plus(b, -1.0))),
        lambda y, a, b: times(y, applied(np.log, a)),
    ),
    np.sqrt: (lambda y, x: _over(0.5, y),),
    np.cbrt: (lambda y, x: _over(1 / 3, times(y, y)),),
    np.exp: (lambda y, x: y,),
    np.exp2: (_is(math.log(2), np.exp2),),
    np.expm1: (_is(1, np.exp),),
    np.log: (lambda y, x: _over(1.0, x),),
    np.log2: (lambda y, x: _over(1 / math.log(2), x),),
    np.log10: (lambda y, x: _over(1 / math.log(10), x),),
    np.log1p: (lambda y, x: _over(1.0, plus(1.0, x)),),
    np.sin: (_is(1, np.cos),),
    np.cos: (_is(-1, np.sin),),
    np.tan: (lambda y, x: _quadratic(1, 1, y, 1),),
    np.sinh: (_is(1, np.cosh),),
    np.cosh: (_is(1, np.sinh),),
    np.tanh: (lambda y, x: _power(applied(np.cosh, x), -2.0),),
    np.arcsin: (lambda y, x: _quadratic(1, -1, x, -0.5),),
    np.arccos: (lambda y, x: times(-1.0, _quadratic(1, -1, x, -0.5)),),
    np.arctan: (lambda y, x: _quadratic(1, 1, x, -1),),
    np.arcsinh: (lambda y, x: _quadratic(1, 1, x, -0.5),),
    np.arccosh: (lambda y, x: _quadratic(-1, 1, x, -0.5),),
    np.arctanh: (lambda y, x: _quadratic(1, -1, x, -1),),
    np.hypot: (lambda y, a, b: _over(a, y), lambda y, a, b: _over(b, y)),
    np.arctan2: (
        lambda y, a, b: times(b, _power(applied(np.hypot, a, b), -2.0)),
        lambda y, a, b: times(times(-1.0, a), _power(applied(np.hypot, a, b), -2.0)),
    ),
    np.absolute: (_is(1, np.sign),),
    np.maximum: (lambda y, a, b: _step(1, a, b), lambda y, a, b: _step(-1, a, b)),
    np.minimum: (lambda y, a, b: _step(-1, a, b), lambda y, a, b: _step(1, a, b)),
    special.erf: (_gaussian(2 / math.sqrt(math.pi), -1),),
    special.erfc: (_gaussian(-2 / math.sqrt(math.pi), -1),),
    special.ndtr: (_gaussian(1 / math.sqrt(2 * math.pi), -0.5),),
    special.expit: (lambda y, x: times(y, applied(special.expit, times(-1.0, x))),),
    special.gamma: (lambda y, x: times(y, applied(special.psi, x)),),
    special.gammaln: (_is(1, special.psi),),
    special.j0: (lambda y, x: times(-1.0, applied(special.jv, 1.0, x)),),
    special.j1: (lambda y, x: _bessel(special.jv, 0.5, -0.5)(y, 1.0, x),),
    special.i0: (lambda y, x: applied(special.iv, 1.0, x),),
    special.i1: (lambda y, x: _bessel(special.iv, 0.5, 0.5)(y, 1.0, x),),
    special.jv: (None, _bessel(special.jv, 0.5, -0.5)),
    special.yv: (None, _bessel(special.yv, 0.5, -0.5)),
    special.iv: (None, _bessel(special.iv, 0.5, 0.5)),
    special.kv: (None, _bessel(special.kv, -0.5, -0.5)),
}


@lru_cache(32)
def _derivative(f: Function, axis: int) -> Function:
    return f.deriv(axis=axis)


def slope(node: Any, place: int) -> Tree:
    """Return the derivative of a function of values by one argument."""
    f, arguments = node.operation, node.arguments
    if isinstance(f, Function):
        return applied(_derivative(f, place), *arguments)
    if f in STEPS:
        return 0.0
    rule = _RULES[f][place] if f in _RULES else None
    return rule(node, *arguments) if rule else applied(Differenced(f, place), *arguments)
