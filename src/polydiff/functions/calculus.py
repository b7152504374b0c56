"""Derivatives and integrals, at the degree that they need."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..bases.basis import Basis
from ..checks.errors import check_overflow
from ..contract.requests import Integral
from ..contract.space1d import Integrable, Space1D
from ..numbers import EPS, FLOAT, Array, Number
from ..spaces.decaying import Decaying, HermiteFunctions
from ..spaces.fourier import Fourier
from ..spaces.piecewise import Piecewise
from ..spaces.tensor.tensor_product import TensorProduct
from ..structures.kronecker import along_axis
from . import chaos
from .arithmetic import plus
from .families import (
    NO_DECAY,
    Pair,
    along,
    as_grid,
    factors_of,
    in_chebyshev,
    is_chaos,
    with_degree,
)

# A mean or a limit below this share of a function is its rounding, in sums of many terms.
_ROUNDED_ZERO = 100 * EPS


def _resized(space: Space1D, more: int) -> Space1D:
    """Return a basis or pieces with the degree raised by `more`, which may be negative."""
    if isinstance(space, Basis):
        return with_degree(space, max(0, space.degree + more))
    assert isinstance(space, Piecewise)
    pieces = tuple(with_degree(b, max(0, b.degree + more)) for b in space.bases)
    return Piecewise._on(pieces, space._breaks)


def _differentiated(order: int, space: Space1D, c: Array) -> tuple[Space1D, Array]:
    """Return a space that holds the derivative of the columns `c`, and its coefficients there.

    `c` has shape (size, n_columns). A polynomial loses `order` degrees. For an odd order,
    ``size | order % 2`` rounds an even Fourier size up to the next odd one.
    """
    if isinstance(space, Basis):
        result = space._planned_calculus(order, c)
        if result is not None:
            return with_degree(space, space.degree - order), result
    target: Space1D
    if isinstance(space, Fourier):
        # The highest cosine of an even size turns into a sine.
        target = space.resized(space.size | order % 2)
    elif isinstance(space, HermiteFunctions):
        # Each derivative of the Gaussian factor raises the degree.
        target = space.resized(space.degree + order)
    elif isinstance(space, Decaying):
        target = space.resized(space.degree)
    else:
        target = _resized(space, -order)
    return target, space.derivative(order, into=target).apply(c)


def derivative(f: Pair, order: int, axis: int) -> Pair:
    """Return a derivative along one variable."""
    if is_chaos(f.space):
        assert isinstance(f.space, TensorProduct)
        return Pair(f.space, f.space.derivative(order, axis=axis).apply(f.c))
    return along(f, axis, partial(_differentiated, order)) if order else f


def _decaying_integral(
    anchor: Number, value: complex, space: Space1D, c: Array
) -> tuple[Space1D, Array]:
    """Return the one integral that decays, if it has that value at the anchor.

    It is the least-squares solution of ``D u = c``, so a residual shows that none decays.
    """
    assert isinstance(space, Decaying)
    is_line = isinstance(space, HermiteFunctions)
    target = space.resized(max(0, space.degree - 1) if is_line else space.degree)
    matrix = target.derivative(into=space).toarray()
    antiderivative = np.linalg.lstsq(matrix, c, rcond=None)[0]
    if anchor is None and not is_line:
        anchor = space.domain[0]
    start = 0 if anchor is None else target.evaluate(antiderivative, anchor)
    for miss, size in ((matrix @ antiderivative - c, c), (start - value, antiderivative)):
        if (np.abs(miss) > _ROUNDED_ZERO * space.size * np.abs(size).max()).any():
            raise ValueError(f"{NO_DECAY}; integral() gives the number")
    return target, antiderivative


def _integrated(anchor: Number, space: Space1D, c: Array) -> tuple[Space1D, Array]:
    """Return the antiderivative that vanishes at the anchor, and a space that holds it.

    `c` has shape (size, n_columns). A polynomial gains one degree. The coefficients of a Fourier
    space are values at even points, so `c.mean` is the mean of the function. The antiderivative is
    periodic only if that is zero, and is otherwise a Chebyshev series on one period.
    """
    if isinstance(space, Fourier):
        if (np.abs(c.mean(axis=0)) <= _ROUNDED_ZERO * np.abs(c).max()).all():
            # The highest cosine of an even size turns into a sine, which needs the next odd size.
            target = space.resized(space.size | 1)
            return target, space.antiderivative(anchor=anchor, into=target).apply(c - c.mean(0))
        # An anchor in another period adds a whole number of integrals over one.
        periods = np.floor((FLOAT.scalar(anchor) - space._float_domain[0]) / space._period)
        higher, result = _integrated(anchor - periods * space._period, *in_chebyshev(space, c))
        result[0] -= periods * space._period * c.mean(axis=0)
        return higher, result
    assert isinstance(space, Integrable)
    higher = _resized(space, 1)
    if isinstance(space, Basis) and space._placement and anchor == space._default_anchor:
        integrated = space._planned_calculus(-1, c)
        if integrated is not None:
            return higher, integrated
    return higher, space.antiderivative(anchor=anchor, into=higher).apply(c)


def antiderivative(f: Pair, constants: Sequence[complex], anchor: Number, axis: int) -> Pair:
    """Integrate once for each constant, which is then the value at the anchor.

    Each step is ``f(x) <- constant + ∫_anchor^x f`` along the variable `axis`. A chaos (a set of
    multi-indices) first gains each of its indices raised by one along that axis.
    """
    factor = factors_of(f.space)[axis]
    # The family may give way to Chebyshev's, whose anchor is another.
    start = factor._default_anchor if anchor is None and isinstance(factor, Integrable) else anchor
    for value in constants:
        if isinstance(factor, Decaying):
            f = along(f, axis, partial(_decaying_integral, anchor, value))
        elif isinstance(f.space, TensorProduct) and is_chaos(f.space):
            space = chaos.holding(
                f.space, f.space.indices + np.eye(len(f.space.bases), dtype=int)[axis]
            )
            c = space.antiderivative(axis=axis, anchor=start).apply(chaos.placed(f, space))
            f = plus(Pair(space, c), value)
        else:
            f = plus(along(f, axis, partial(_integrated, start)), value)
    return f


def integral(f: Pair, axes: Sequence[int], weighted: bool) -> Pair | Array:
    """Return the integral over some variables: a function of the others, if there are any.

    The integral along a variable is a row vector, which is applied to that axis of the
    coefficients. Over all variables, the result is an array of the batch shape.
    """
    factors = factors_of(f.space)
    if axes and f.c.ndim == 1 and (plan := f.space._planned(Integral(weighted))):
        with np.errstate(all="ignore"):
            return np.asarray(check_overflow(plan.apply(f.c), f.c)[0])
    if len(axes) == len(factors):
        return np.asarray(f.space.integral(weighted=weighted).apply(f.c)[0])
    rows = {d: factors[d].integral(weighted=weighted) for d in axes}
    if is_chaos(f.space):
        return chaos.reduced(f, {d: row.toarray()[0] for d, row in rows.items()}) if rows else f
    grid = as_grid(f)
    others = [factor for d, factor in enumerate(factors) if d not in rows]
    for d, row in rows.items():
        grid = along_axis(row.apply, grid, d)
    space = others[0] if len(others) == 1 and rows else TensorProduct(others)
    return Pair(space, grid.reshape(space.size, *f.c.shape[1:])) if rows else f
