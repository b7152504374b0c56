"""The derivative of each function of values, by each of its arguments."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ...functions.elementwise import OneResult
from ...functions.function import Function
from ...numbers import Array
from .choices import Masked, masked, value_or_zero
from .differences import Differenced
from .tree import Node, Tree, applied, plus, times


def _conjugate_sign(z: Any) -> Array:
    """Return conj(z) / |z|, which is the sign of a real z, and 0 at 0."""
    if np.isrealobj(z):
        return np.asarray(np.sign(z))
    return np.asarray(np.conj(z) / np.where(z == 0, 1, np.abs(z)))


def _imaginary_part(z: Any) -> Array:
    """Return i Im z, which is a real zero for any real z, even an infinite one."""
    return np.zeros(np.shape(z)) if np.isrealobj(z) else 1j * np.imag(z)


def _quotient(above: Any, below: Any) -> Array:
    """Return a quotient, or 0 where it has no value."""
    return np.asarray(above / np.where(below == 0, np.inf, below))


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


def _sinc_slope(y: Tree, x: Tree) -> Tree:
    """Differentiate sinc(x) = 0F1(3/2; -(πx)²/4), a form that does not cancel near 0."""
    series = applied(special.hyp0f1, 2.5, times(-(math.pi**2) / 4, times(x, x)))
    return times(times(-(math.pi**2) / 3, x), series)


def _is(factor: float, f: Any) -> Callable[..., Tree]:
    return lambda y, x: times(factor, applied(f, x))


#: Functions that are constant between their jumps.
STEP_FUNCTIONS = (
    *(np.sign, np.heaviside, np.floor, np.ceil, np.rint, np.trunc, _conjugate_sign),
    *(np.greater, np.greater_equal, np.less, np.less_equal),
)

#: The derivative by each argument, from the node y and the arguments.
_RULES: dict[Any, tuple[Callable[..., Tree] | None, ...]] = {
    np.add: (lambda y, a, b: 1.0,) * 2,
    np.subtract: (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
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
    np.absolute: (_is(1, _conjugate_sign),),
    np.conjugate: (lambda y, x: 1.0,),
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


# The same for functions that are no plain ufuncs, and for the parts of their derivatives.
# Where one is not analytic, its slope is that for real values.
_INNER_RULES: dict[Any, tuple[Callable[..., Tree] | None, ...]] = {
    np.sinc: (_sinc_slope,),
    special.hyp0f1: (None, lambda y, b, x: _over(applied(special.hyp0f1, plus(b, 1.0), x), b)),
    OneResult(special.airy, 0): (_is(1, OneResult(special.airy, 1)),),
    OneResult(special.airy, 1): (lambda y, x: times(x, applied(OneResult(special.airy, 0), x)),),
    OneResult(special.airy, 2): (_is(1, OneResult(special.airy, 3)),),
    OneResult(special.airy, 3): (lambda y, x: times(x, applied(OneResult(special.airy, 2), x)),),
    value_or_zero: (lambda y, value, step: step, lambda y, value, step: 0.0),
    np.real: (lambda y, x: 1.0,),
    np.imag: (lambda y, x: 0.0,),
    _imaginary_part: (lambda y, x: 0.0,),
    _quotient: (
        lambda y, a, b: applied(_quotient, 1.0, b),
        lambda y, a, b: applied(_quotient, times(-1.0, y), b),
    ),
}


def slope(node: Any, place: int) -> Tree:
    """Return the derivative of a function of values by one argument.

    One that is not analytic, as `conj` and `abs`, has no such derivative at complex values. It gets
    a slope that is right for real ones, with which Newton's method converges linearly at best.
    """
    f, arguments = node.operation, node.arguments
    if isinstance(f, Function):
        # Functions are equal only by identity, so each derivative is made once.
        slopes: dict[int, Tree] = node.slopes or {}
        if place not in slopes:
            slopes[place] = applied(f.deriv(axis=place), *arguments)
        node.slopes = slopes
        return slopes[place]
    if isinstance(f, Masked):
        *inner, step = arguments
        return 0.0 if place == len(inner) else masked(slope(Node(f.f, *inner), place), step)
    if f in STEP_FUNCTIONS:
        return 0.0
    if isinstance(f, Differenced) and f.place == place:
        return applied(replace(f, order=f.order + 1), *arguments)
    rules = _RULES.get(f) or _INNER_RULES.get(f)
    rule = rules[place] if rules else None
    return rule(node, *arguments) if rule else applied(Differenced(f, place), *arguments)


def along_path(node: Node, inner: Tree, heading: complex) -> Tree | None:
    """Return the derivative in x of a function of g that is not analytic, and None for any other.

    `inner` is g'. With x = heading * t and a dot for d/dt, conj(g) has the rate conj(ġ), |g| has
    Re(s ġ), and s = conj(g) / |g| has -i s Im(ġ / g).
    """
    f, g = node.operation, node.arguments[0]
    if f is value_or_zero:
        return masked(inner, node.arguments[1])
    if f in (np.conjugate, np.real, np.imag, _imaginary_part):
        rate = applied(f, times(heading, inner))
    elif f is np.absolute:
        rate = applied(np.real, times(applied(_conjugate_sign, g), times(heading, inner)))
    elif f is _conjugate_sign:
        turning = applied(_imaginary_part, applied(_quotient, times(heading, inner), g))
        rate = times(times(-1.0, node), turning)
    else:
        return None
    return _over(rate, heading)
