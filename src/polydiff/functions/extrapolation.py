"""How far beyond its domain a resolved function can be trusted.

A series that approximates a function says nothing once its last terms are no longer small. On the
Bernstein ellipse with the parameter ρ, a Chebyshev series of degree n that is off by δ on its
interval is off by about δ ρⁿ⁺¹. That gives an interval of x for each variable, the reach, which
every later result inherits. An exact polynomial has no such limit.

References
----------
L. Demanet and A. Townsend, Stable extrapolation of analytic functions, Foundations of
Computational Mathematics 19 (2019).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..algorithms.sampling import SHIFT
from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..calculus.multiplication import has_unbounded_weight
from ..checks.errors import collecting, warn
from ..contract.space1d import Space1D
from ..numbers import EPS, TINY, Array
from ..spaces.piecewise import Piecewise
from .families import Pair, as_grid, factors_of, in_chebyshev, is_chaos

#: For each variable, the least and the largest x at which a function has digits. None is no limit.
Reach: TypeAlias = tuple[tuple[float, float], ...] | None

#: The true values of a function, at an array for each variable.
Formula: TypeAlias = Callable[[tuple[Array, ...]], Any]

# The reach ends at this relative error, which is between the eight digits that must be quiet and
# the three that must warn.
_LARGEST_ERROR = 1e-5

# Where a reach is found by trial, the points lie this many lengths of the domain beyond it.
_DISTANCES = np.geomspace(1e-3, 1e6, 120)

# The commonest ufuncs that have no kink or singularity anywhere.
_ENTIRE = (np.exp, np.sin, np.cos, np.sinh, np.cosh)


def _values(f: Pair, x: tuple[Array, ...]) -> Array:
    """Return the values at an array for each variable, with no warning if they overflow."""
    return f.space._evaluate(f.c, x[0] if isinstance(f.space, Space1D) else np.array(x))


def shared_reach(reaches: Iterable[Reach]) -> Reach:
    """Return where all of some functions have digits."""
    limited = [reach for reach in reaches if reach is not None]
    if len(limited) < 2:
        return limited[0] if limited else None
    return tuple(
        (max(low for low, _ in intervals), min(high for _, high in intervals))
        for intervals in zip(*limited, strict=True)
    )


def measured_reach(
    f: Pair, tol: float = 0.0, formula: Formula | None = None, may_be_exact: bool = True
) -> Reach:
    """Return the reach of a function that was resolved to a tolerance.

    A series that ends abruptly has reproduced a polynomial, and has no limit. But the function may
    turn just beyond the domain, as ``abs(x - 3)`` does beyond (-1, 1), and no series shows that.
    So the result is also compared with its `formula`, where one is given.
    """
    if is_chaos(f.space):
        return None
    # Even a quickly converging series ends with a term near the root of its accuracy, or below.
    largest_tail = min(0.5, 10 * math.sqrt(max(tol, EPS))) if may_be_exact else math.inf
    grid = as_grid(f)
    n_variables = len(factors_of(f.space))
    reach = []
    for axis, factor in enumerate(factors_of(f.space)):
        # The terms along this variable come first, then those of the others, and then the batch.
        c = np.moveaxis(grid, axis, 0).reshape(factor.size, -1, math.prod(grid.shape[n_variables:]))
        ends = []
        for side in (-1, 1):
            end = _end_of_series(factor, c, side, max(tol, EPS), largest_tail)
            if formula is not None:
                end = side * min(side * end, side * _end_of_agreement(f, formula, axis, side))
            ends.append(end)
        reach.append((ends[0], ends[1]))
    return None if np.isinf(reach).all() else tuple(reach)


def reach_of_composition(
    result: Pair, outer: Callable[..., Any], operands: Sequence[Pair | complex]
) -> Reach:
    """Return the reach of the result that was resolved for ``outer(*operands)``.

    It ends where the last terms of the result stop being small, or where the result departs from
    `outer` of the operands' extrapolated values, whichever is nearer.
    """

    def formula(x: tuple[Array, ...]) -> Any:
        arguments: list[Any] = list(operands)
        for place, operand in enumerate(operands):
            if isinstance(operand, Pair):
                # The batch axes broadcast from the right, after the axis of the points.
                missing_axes = tuple(range(1, 1 + result.c.ndim - operand.c.ndim))
                arguments[place] = np.expand_dims(_values(operand, x), missing_axes)
        return outer(*arguments)

    with np.errstate(all="ignore"):
        is_entire = any(outer is ufunc for ufunc in _ENTIRE)
        # An entire function cannot turn, so only a series that ends at once can hide its course.
        is_telling = is_entire and min(factor.size for factor in factors_of(result.space)) > 2
        return measured_reach(result, formula=None if is_telling else formula)


def reach_of_derivative(derivative: Pair, reach: Reach) -> Reach:
    """Return the reach of a derivative, whose last terms are magnified beside the others.

    However large those now are, they are no sign of a polynomial on a side that had a limit.
    """
    with np.errstate(all="ignore"):
        limits = measured_reach(derivative, may_be_exact=False)
    if reach is None or limits is None:
        return reach
    kept_limits = np.where(np.isfinite(reach), limits, reach)
    return tuple((low, high) for low, high in kept_limits.tolist())


def _is_polynomial_on_a_line(space: Space1D) -> bool:
    return isinstance(space, Basis | Piecewise) and bool(np.isrealobj(space._float_domain))


def _end_of_series(
    space: Space1D, c: Array, side: int, accuracy: float, largest_tail: float
) -> float:
    """Return where the last terms stop being small on one side. For a polynomial that is infinite.

    c has the shape (n_terms, n_other_terms, n_functions), and `side` is -1 or 1. A last term above
    `largest_tail`, relative to the largest, shows a polynomial.
    """
    if not _is_polynomial_on_a_line(space):
        return side * math.inf
    if isinstance(space, Basis) and has_unbounded_weight(space._representation):
        return _end_under_a_weight(space, c, side, accuracy, largest_tail)
    if not all(type(piece) is Chebyshev for piece in getattr(space, "bases", [space])):
        space, columns = in_chebyshev(space, c.reshape(len(c), -1))
        c = columns.reshape(len(columns), *c.shape[1:])
    sizes = np.abs(c).max(axis=1)
    sizes = (sizes / (sizes.max(axis=0) + TINY)).max(axis=1)
    if isinstance(space, Piecewise):
        space = space.bases[0 if side < 0 else -1]
        sizes = sizes[: space.size] if side < 0 else sizes[-space.size :]

    degree = int(np.flatnonzero(sizes > EPS / 4).max(initial=0))
    last_term = float(sizes[degree])
    if degree == 0 or last_term > largest_tail:
        return side * math.inf
    # The first term that was left out is smaller than the last by the mean rate of decay. In an
    # even or an odd function it is two steps on.
    steps = 2 if sizes[degree - 1] < last_term else 1
    error = min(last_term, max(accuracy, last_term ** (1 + steps / degree)))
    # Under a loose tolerance the error may still grow tenfold.
    rho = max(10, _LARGEST_ERROR / error) ** (1 / (degree + 1))
    start, end = sorted(space._float_domain)
    return float((start + end) / 2 + side * (end - start) / 2 * (rho + 1 / rho) / 2)


def _beyond(space: Space1D, side: int) -> Array:
    """Return one end of the domain, and points ever further beyond it."""
    start, end = sorted(space._float_domain)
    return np.asarray(
        (start if side < 0 else end) + side * (end - start) * np.append(0, _DISTANCES)
    )


def _last_before_failure(x: Array, is_right: Array) -> float:
    if is_right.all():
        return math.copysign(math.inf, x[-1] - x[0])
    return float(x[max(0, int(is_right.argmin()) - 1)])


def _end_under_a_weight(
    basis: Basis, c: Array, side: int, accuracy: float, largest_tail: float
) -> float:
    """Return one end of the reach, by trial points, for a family whose domain is only a scale.

    It is the last point at which the two last terms are small beside
    ``|f(x)| + max_k |c_k| ‖φ_k‖``. The arguments are those of `_end_of_series`.
    """
    columns = c.reshape(len(c), -1)
    norms = np.exp2(basis._noise_model().log_norms)[:, np.newaxis] * np.abs(columns)
    if len(c) < 3 or norms[-1].max() > largest_tail * norms.max():
        return side * math.inf
    x = _beyond(basis, side)
    rows = basis._values(x)
    # Two terms are taken, since every other one may be zero.
    last_terms = (np.abs(rows[:, -2:]) @ np.abs(columns[-2:])).max(axis=1)
    sizes = np.abs(rows @ columns).max(axis=1) + norms.max()
    return _last_before_failure(x, last_terms <= max(_LARGEST_ERROR, 10 * accuracy) * sizes)


def _end_of_agreement(f: Pair, formula: Formula, axis: int, side: int) -> float:
    """Return where a function leaves its formula, on a line along one variable.

    Points move away from the lower (`side` -1) or the upper (1) end of the domain. The result is
    the last before ``|f - formula| > _LARGEST_ERROR (|formula| + max |c|)``, or infinite.
    """
    factors = factors_of(f.space)
    if not _is_polynomial_on_a_line(factors[axis]):
        return side * math.inf
    x = _beyond(factors[axis], side)
    # The line passes through a point of the other variables that has no symmetry.
    points = [np.full(len(x), factor._points[int(SHIFT * factor.size)]) for factor in factors]
    points[axis] = x
    # Far out the operands may be noise. They carry their own reach, so that needs no warning here.
    with collecting():
        values = _values(f, tuple(points)).reshape(len(x), -1)
        exact = np.reshape(formula(tuple(points)), (len(x), -1))
    allowed = _LARGEST_ERROR * (np.abs(exact) + np.abs(f.c).max())
    # The end itself is no test, since a step may switch just there.
    is_right = np.append(True, (np.abs(values - exact) <= allowed)[1:].all(axis=1))
    return _last_before_failure(x, is_right)


def check_within(reach: Reach, f: Pair, x: Sequence[Any]) -> None:
    """Warn if some of the points, which hold an array for each variable, are beyond the reach."""
    for (low, high), factor, coordinates in zip(reach or (), factors_of(f.space), x, strict=False):
        points = np.asarray(coordinates)
        if points.dtype.kind not in "fiuc" or not points.size:
            continue
        start, end = sorted(np.real(factor._float_domain))
        slack = 4 * EPS * max(abs(start), abs(end))
        is_beyond = (points.real < low - slack) | (points.real > high + slack)
        if points.dtype.kind == "c":
            # The points of equal error lie on an ellipse whose foci are the ends.
            axis_length = 2 * max(start - low, high - end) + end - start
            is_beyond |= np.abs(points - start) + np.abs(points - end) > axis_length
        if is_beyond.any():
            warn(
                f"this function was resolved on {factor.domain}, and its series has few digits "
                f"left at {points[is_beyond].flat[0]:.6g}; approximate it on an interval that "
                "holds that point, or interpolate the whole formula in the basis that you mean"
            )
            return
