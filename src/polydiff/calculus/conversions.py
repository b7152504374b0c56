"""The way from one representation into another: the only code that asks what kind they are.

Derivatives and integrals are taken where they lose nothing, in a series or in control points, and
the result is reduced in the target's own way. Each function takes the first case that applies.

References
----------
A. Amiraslani, R. M. Corless and M. Gunasingam, Differentiation matrices for univariate polynomials,
Numerical Algorithms 83 (2020).
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import cast

import numpy as np

from ..algorithms.family import JacobiWeight, LaguerreWeight
from ..algorithms.interval import reaches_beyond
from ..numbers import Array, Number
from ..representations.bezier import Bezier
from ..representations.interpolant import Interpolant
from ..representations.newton_series import NewtonSeries
from ..representations.representation import Representation
from ..representations.series import Series
from ..representations.tabulated import Tabulated
from ..structures.banded import Banded, Resize, zero
from ..structures.deflation import Deflation
from ..structures.dense import Dense
from ..structures.selection import Selection
from ..structures.stack import Stack
from ..structures.structure import Structure, Sum, product

# Up to this order, a derivative divided by its factorial stays in range.
_HIGHEST_PLAIN_ORDER = 64

# Control points reduced by no more than this many degrees grow by little.
_HARMLESS_REDUCTION = 8


def derivative(source: Representation, order: int, target: Representation) -> Structure:
    """Return a derivative, reduced in the target's own way. Order 0 is the conversion.

    The shape is (target.size, source.size). Data at the target's nodes come by evaluation, unless a
    fast transform may give them. In general the source is converted into a series or control
    points, differentiated there, and converted into the target.
    """
    if order > source.degree:
        return zero(target.size, source.size, source.numbers)
    if source is target:
        return source.derivative(order) if order else _identity(source)
    if _is_embedded(source, target):
        return Resize(target.size, source.size, source.numbers) @ derivative(source, order, source)
    if isinstance(target, Interpolant) and not _may_transform(source, target):
        return _data(source, order, target)
    if isinstance(source, Interpolant) and not order and isinstance(target, NewtonSeries):
        # Dropping Newton's top coefficients is interpolating at his nodes.
        return target.from_data() @ _data(source, 0, target)
    conversion, modal = as_modal(source)
    calculus, result = modal.differentiated(order, target)
    return _from_modal(result, target) @ calculus @ conversion


def antiderivative(
    source: Representation, order: int, anchor: Number, target: Representation
) -> Structure:
    """Return an integral that is zero at `anchor`, reduced in the target's own way.

    The source is integrated in a series or in control points, and the result is converted. Values
    at nodes are anchored before that conversion, and coefficients after it. Hermite data are formed
    one derivative order at a time.
    """
    if not order:
        return derivative(source, 0, target)
    if source is not target and _is_embedded(source, target):
        return antiderivative(target, order, anchor, target) @ derivative(source, 0, target)
    if not isinstance(target, Interpolant):
        plugin = source if source is target and isinstance(source, Tabulated) else None
        if plugin and plugin.inverts_derivative and order == 1:
            return plugin.anchored(plugin.reduced_integral(), anchor)
        calculus, result = _integrated(source, order, anchor)
        matrix = target.anchored(_from_modal(result, target) @ calculus, anchor)
        if plugin and plugin.inverts_derivative and plugin.is_triangular:
            # Only the terms whose integrals must be reduced need the way through the series.
            fits = np.arange(source.size) + order <= source.degree
            steps = product([antiderivative(source, 1, anchor, source)] * order)
            return Sum([steps @ _without_rows(source, ~fits), matrix @ _without_rows(source, fits)])
        stays_in_series = isinstance(source, Series) and source is target and order == 1
        return cast(Series, source).with_own_loop(matrix, anchor) if stays_in_series else matrix
    if target.counts is None:
        calculus, result = _integrated(source, order, anchor)
        values = _from_modal(result, target) @ result.anchored(calculus, anchor)
        return _without_rows(source, target.points == anchor) @ values

    def taylor(x: Array, derivative_order: int) -> Structure:
        if derivative_order < order:
            return _divided_by(
                integral_at(source, x, order - derivative_order, anchor),
                source,
                math.factorial(derivative_order),
            )
        return _taylor(source, x, derivative_order - order, derivative_order)

    return _by_derivative_order(target, taylor)


def evaluation(source: Representation, x: Array, order: int) -> Structure:
    """Return the operator that gives a derivative of any order at `x`."""
    if order > source.degree or not len(x):
        return zero(len(x), source.size, source.numbers)
    return source.evaluation(x, order)


def integral_at(source: Representation, x: Array, order: int, anchor: Number) -> Structure:
    """Return the operator that gives an integral from `anchor` at `x`."""
    calculus, result = _integrated(source, order, anchor)
    values = result.evaluation(x, 0) @ result.anchored(calculus, anchor)
    return _without_rows(source, x == anchor) @ values


def pseudoinverse(inverse: Structure, constant: Array, leading: Array) -> Structure:
    """Return the Moore–Penrose inverse of D, from any right inverse and D's two null vectors."""
    return Deflation.orthogonal_to(constant) @ inverse @ Deflation.orthogonal_to(np.conj(leading))


def jordan_inverse(representation: Representation) -> Structure:
    """Return the integral from x = 0 of the polynomial without its term in x^degree."""
    return antiderivative(
        representation, 1, representation.numbers.scalar(0), representation
    ) @ Deflation(*representation.top_term())


def right_inverse(representation: Representation) -> Structure:
    """Return an antiderivative with any constant, right for all but the term in x^degree.

    It integrates in a series or in control points, and converts back. Values on a grid first drop
    the integral's top term, so that a transform of their own size applies. Other data at nodes, and
    a tabulated basis, have direct ways.
    """
    if isinstance(representation, Interpolant) and not representation.grid:
        representation.check_size()
        return antiderivative(representation, 1, representation.points[0], representation)
    if isinstance(representation, Tabulated) and representation.inverts_derivative:
        return representation.right_inverse()
    conversion, modal = as_modal(representation)
    calculus, result = modal.integrated()
    reduced = modal if isinstance(representation, Interpolant) else result
    return (
        _from_modal(reduced, representation)
        @ derivative(result, 0, reduced)
        @ calculus
        @ conversion
    )


def _is_embedded(source: Representation, target: Representation) -> bool:
    """Tell whether the source's polynomials are the first polynomials of the target."""
    return isinstance(target, Tabulated) and target.begins_with(source)


# Derivatives and integrals lose nothing in a modal representation: a series or control points.


def as_modal(source: Representation) -> tuple[Structure, Series | Bezier]:
    """Return the conversion into a series or control points, and those."""
    if isinstance(source, Series | Bezier):
        return _identity(source), source
    assert isinstance(source, Interpolant | Tabulated)
    return source.as_series()


def _from_modal(source: Series | Bezier, target: Representation) -> Structure:
    """Return the conversion from a series or control points into any representation."""
    match source, target:
        case Series(), Series():
            return source.conversion(target)
        case Bezier(), Bezier():
            return source.conversion(target)
        case Series(), Bezier() | Tabulated():
            return target.from_series(source)
        case Series(), Interpolant():
            return target.from_modal(source) or _data(source, 0, target)
        case Bezier(), Series() | Tabulated():
            conversion, series = source.as_series(target if isinstance(target, Series) else None)
            return _from_modal(series, target) @ conversion
    return _data(source, 0, target)


def _integrated(
    source: Representation, order: int, anchor: Number
) -> tuple[Structure, Series | Bezier]:
    """Return an integral and its representation. The caller sets the last constant."""
    conversion, result = as_modal(source)
    calculus, result = result.integrated()
    for _ in range(order - 1):
        anchored = result.anchored(calculus, anchor)
        step, result = result.integrated()
        calculus = step @ anchored
    return calculus @ conversion, result


def orthogonal_series(representation: Representation) -> Series | None:
    """Return the representation as a series, if it is orthogonal under a weight."""
    return representation if isinstance(representation, Series) and representation.weight else None


# Which ways are known to keep their digits, and so need no error estimate.


def keeps_digits(source: Representation, target: Representation, order: int) -> bool:
    """Tell whether a derivative, or for a negative order an integral, keeps its digits.

    Values at nodes come by evaluation, so only the source's conditioning matters. Other targets
    need no extrapolation, and either good conditioning on both sides or a slight change of Bézier
    degree. Failing that, only a conversion of series in which nothing cancels is safe.
    """
    if isinstance(target, Interpolant) and target.counts is None:
        if not isinstance(source, Interpolant):
            return not source.holds_data
        if source is target and not source.has_stable_family:
            return source.are_well_spread(order < 0)
        return source.is_well_conditioned
    within = not reaches_beyond(target.domain, source.domain)
    if isinstance(source, Bezier) and isinstance(target, Bezier):
        return within and target.degree >= source.degree - _HARMLESS_REDUCTION
    if within and source.is_well_conditioned and target.is_well_conditioned:
        return True
    return (
        isinstance(source, Series)
        and isinstance(target, Series)
        and _raises_parameters(source, target)
    )


def _raises_parameters(source: Series, target: Series) -> bool:
    """Tell whether the target has no lower parameters than the source, so that nothing cancels."""
    if source is target:
        return source.family.has_ladder
    source_weight = source.weight
    target_weight = target.weight
    if (
        isinstance(source_weight, JacobiWeight | LaguerreWeight)
        and isinstance(target_weight, type(source_weight))
        and not target.family.is_monic
        and source.map.is_like(target.map)
    ):
        return all(a <= b for a, b in zip(source_weight, target_weight, strict=True))
    return source.family.has_ladder and source.agrees_with(target)


def exposes_noise(source: Representation, target: Representation) -> bool:
    """Tell whether a conversion brings out the noise that a small weight has hidden."""
    return source.is_graded and source.may_cancel and not target.may_cancel


# Data at points.


def _may_transform(source: Representation, target: Interpolant) -> bool:
    """Tell whether a fast transform may give the source's values at the target's nodes."""
    on_a_grid = isinstance(source, Interpolant) and source.grid
    return bool(target.grid and (on_a_grid or isinstance(source, Series)))


def data_at(source: Representation, target: Representation) -> Structure:
    """Return the map onto the Taylor coefficients that the target's points stand for."""
    return _data(source, 0, target)


def _data(source: Representation, order: int, target: Representation) -> Structure:
    """Return the Taylor coefficients of a derivative that the target's points stand for."""
    return _by_derivative_order(
        target,
        lambda x, derivative_order: _taylor(source, x, order + derivative_order, derivative_order),
    )


def _taylor(source: Representation, x: Array, order: int, derivative_order: int) -> Structure:
    """Return a derivative at `x`, divided by the factorial of `derivative_order`.

    The derivative is of `order`, and the shape is (len(x), source.size). For a high order, the rows
    of values are multiplied by D one step at a time, each step dividing by one factor of the
    factorial.
    """
    if order <= _HIGHEST_PLAIN_ORDER or order > source.degree or source.numbers.exact:
        return _divided_by(evaluation(source, x, order), source, math.factorial(derivative_order))
    # Divided on the way, the rows stay in range where the derivative and the factorial do not.
    step = source.derivative(1).transpose()
    spare = max(0, derivative_order - order)
    columns = _divided_by(evaluation(source, x, 0), source, math.factorial(spare)).dense().T
    for j in range(1, order + 1):
        columns = step.apply(columns) / (spare + j if j <= derivative_order else 1)
    return Dense(np.ascontiguousarray(columns.T))


def _divided_by(matrix: Structure, representation: Representation, divisor: int) -> Structure:
    if divisor == 1:
        return matrix
    return matrix.scaled(representation.numbers.scalar(Fraction(1, divisor)))


def _by_derivative_order(
    target: Representation, rows_at: Callable[[Array, int], Structure]
) -> Structure:
    """Return a row for each of the target's points, in their order.

    ``rows_at(x, k)`` gives the rows for the points x that hold a derivative of order k.
    """
    points = target.points
    derivative_orders = target.derivative_orders
    if not derivative_orders.any():
        return rows_at(points, 0)
    parts = Stack(
        [
            rows_at(points[derivative_orders == derivative_order], derivative_order)
            for derivative_order in range(derivative_orders.max() + 1)
        ]
    )
    rows = np.argsort(derivative_orders, kind="stable")
    return Selection(rows, len(rows), target.numbers, picks=False) @ parts


def _identity(representation: Representation) -> Structure:
    return Resize(representation.size, representation.size, representation.numbers)


def _without_rows(representation: Representation, where: Array) -> Structure:
    """Return what makes those rows zero exactly, and not just to rounding."""
    if not where.any():
        return Resize(len(where), len(where), representation.numbers)
    return Banded.diagonal(representation.numbers.array(np.where(where, 0, 1)))
