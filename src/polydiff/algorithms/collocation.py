"""The entries of D on nodes. The formulas run on floats, exact numbers and double-doubles.

Welfert's recursion gives each power of D from the one before, in O(n²). High orders in float64, and
derivatives between the nodes, come from partial products of the Lagrange polynomials instead.
Hermite data use the generalized barycentric weights.

References
----------
B. D. Welfert, Generation of pseudospectral differentiation matrices I, SIAM Journal on Numerical
    Analysis 34 (1997).
B. Sadiq and D. Viswanath, Finite difference weights, spectral differentiation, and
    superconvergence, Mathematics of Computation 83 (2014).
R. Baltensperger and M. R. Trummer, Spectral differencing with a twist, SIAM Journal on Scientific
    Computing 24 (2003).
A. Amiraslani, R. M. Corless and M. Gunasingam, Differentiation matrices for univariate polynomials,
    Numerical Algorithms 83 (2020).
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import count, islice
from typing import Any

import numpy as np

from ..kernels.dispatch import CACHE_ENTRIES, blocks
from ..numbers import FLOAT, Array, extended_range
from ..numbers.double_double import DoubleDouble
from .barycentric import (
    Barycentric,
    diagonal_of,
    differences,
    laurent_series,
    next_coefficient,
    outer_difference,
    partial_fractions,
    reciprocal_differences,
    row_blocks,
)

# Welfert's recursion deflates a polynomial, which in float64 loses digits at higher orders.
_HIGHEST_WELFERT_ORDER = 4

#: A diagonal entry is the negative sum of its row, unless that has terms this many times larger
#: than its own formula has. That gives up at most seven bits to make D·1 vanish.
MILD_CANCELLATION = 128.0


def _rounded(values: Any) -> Array:
    return np.asarray(values.high if isinstance(values, DoubleDouble) else values)


def welfert(reciprocals: Any, weights: Any, rows: slice) -> Iterator[Any]:
    """Yield these rows of Lagrange's D, D², and so on, from the rows of ``1 / (x_i - x_j)``.

    Off the diagonal, ``D_ij = (w_j / w_i) / (x_i - x_j)``, and the power k has the entries
    ``k (D_ij D^(k-1)_ii - D^(k-1)_ij / (x_i - x_j))``.
    """
    first = reciprocals * weights[np.newaxis, :]
    first /= weights[rows, np.newaxis]
    current = first
    power = reciprocals
    sums = [reciprocals.sum(axis=1)]
    series: list[Any] = []
    for order in count(2):
        if isinstance(weights, DoubleDouble):
            # Newton's identities, where the row sum could cancel beyond even these digits.
            series.append(next_coefficient(sums, series))
            diagonal = series[-1] * float(math.factorial(order - 1))
            power = -(power * reciprocals)
            sums.append(power.sum(axis=1))
        else:
            diagonal = 0 - current.sum(axis=1)  # Then D·1 vanishes to rounding.
        current[diagonal_of(rows)] = diagonal
        yield current
        current = (first * diagonal[:, np.newaxis] - current * reciprocals) * order
        current[diagonal_of(rows)] = 0


def _leave_one_out_terms(reciprocals: Array, order: int) -> tuple[Array, Array]:
    """Return the terms in h^(order - 1) and h^order in ``Π_{m ≠ j} (1 + h r_m)``, for each j.

    They come from the products before and after j. Dividing the whole by one factor would cancel.
    """

    def partial_products(terms: Array) -> list[Array]:
        table = [np.ones_like(terms)]
        for _ in range(order):
            table.append(np.zeros_like(terms))
            np.cumsum(terms[:, :-1] * table[-2][:, :-1], axis=1, out=table[-1][:, 1:])
        return table

    before = partial_products(reciprocals)
    after = [part[:, ::-1] for part in partial_products(reciprocals[:, ::-1])]
    lower, upper = (
        np.asarray(sum(before[a] * after[k - a] for a in range(k + 1))) for k in (order - 1, order)
    )
    return lower, upper


def _stencils(
    reciprocals: Array, weights: Array, nearest: Array, offsets: Any, order: int
) -> Array:
    """Return the rows of a derivative at points `offsets` from their nearest nodes.

    Each is short of one factor: the value of that node's polynomial. `reciprocals` are those of
    the distances to the other nodes.
    """
    at_nearest = np.arange(len(nearest)), nearest
    lower, upper = _leave_one_out_terms(reciprocals, order)
    ratios = reciprocals * weights / weights[nearest, np.newaxis]
    rows = (lower + offsets * upper) * ratios
    # The negative sum makes the derivative of a constant vanish, but must not cancel too far.
    direct = _leave_one_out_terms(np.abs(reciprocals), order)[1][at_nearest]
    is_mild = np.abs(rows).sum(axis=1) <= MILD_CANCELLATION * direct
    rows[at_nearest] = np.where(is_mild, -rows.sum(axis=1), upper[at_nearest])
    return np.asarray(rows * FLOAT.scalar(Fraction(math.factorial(order))))


def derivative_rows(barycentric: Barycentric, x: Array, order: int) -> Array:
    """Return a derivative of each Lagrange polynomial, one row for each point, in floats."""
    points = extended_range.ldexp(x, barycentric.shift)
    result = np.empty((len(x), barycentric.size), dtype=np.result_type(x, barycentric.nodes))
    for rows in blocks(len(x), barycentric.size * order, 4 * CACHE_ENTRIES):
        steps = outer_difference(points[rows], barycentric.nodes)
        nearest = np.abs(steps).argmin(axis=1)
        at_nearest = np.arange(len(steps)), nearest
        offsets = steps[at_nearest][:, np.newaxis]
        steps[at_nearest] = np.inf
        result[rows] = _stencils(1 / steps, barycentric.weights, nearest, offsets, order)
        if offsets.any():
            result[rows] *= barycentric.rows(x[rows])[at_nearest][:, np.newaxis]
    return extended_range.ldexp(result, barycentric.shift * order)


def lagrange_matrix(reciprocals_of: Callable[[slice], Any], weights: Any, order: int) -> Array:
    """Return Lagrange's D^order, for well-placed nodes or with digits to spare."""
    size = len(weights)
    dtype = _rounded(weights).dtype
    matrix = np.empty((size, size), dtype=dtype)
    if order > _HIGHEST_WELFERT_ORDER and isinstance(weights, np.ndarray) and dtype.kind != "O":
        for rows in blocks(size, size * order, 4 * CACHE_ENTRIES):
            matrix[rows] = _stencils(reciprocals_of(rows), weights, diagonal_of(rows)[1], 0, order)
    else:
        # A double-double operation has more temporaries to keep in the cache.
        for rows in blocks(size, size * (2 if isinstance(weights, DoubleDouble) else 1)):
            powers = welfert(reciprocals_of(rows), weights, rows)
            matrix[rows] = _rounded(next(islice(powers, order - 1, None)))
    return matrix


def precise_matrix(barycentric: Barycentric, order: int) -> Array:
    """Return Lagrange's D^order from double-double arithmetic."""
    nodes, weights = precise_weights(barycentric)
    matrix = lagrange_matrix(partial(reciprocal_differences, nodes), weights, order)
    return extended_range.ldexp(matrix, barycentric.shift * order)


def hermite_matrix(barycentric: Barycentric, precise: bool) -> Array:
    """Return D for Hermite data, in double-double arithmetic if it is to be `precise`.

    The data at a node of confluency s are its first s Taylor coefficients. Those of the derivative
    are the next ones times 1, ..., s, so all rows but the node's last are a shift. The last needs
    coefficient s, which comes from the partial fractions of ``1 / Π (x - x_j)^s_j``.
    """
    confluency = barycentric.confluency
    starts = barycentric.starts
    derivative_orders = barycentric.derivative_orders
    everything = slice(0, len(confluency))
    nodes, weights = (
        precise_weights(barycentric) if precise else (barycentric.nodes, barycentric.weights)
    )
    reciprocals = reciprocal_differences(nodes, everything)
    series = laurent_series(reciprocals, confluency)
    counts = confluency.astype(object if barycentric.exact else float)
    ratios = weights[np.newaxis, :] / weights[:, np.newaxis] * counts[:, np.newaxis]
    last = np.empty((len(confluency), barycentric.size), dtype=barycentric.nodes.dtype)
    fractions = partial_fractions(reciprocals, series, confluency)
    for m, (present, columns, term) in enumerate(fractions):
        last[:, columns] = _rounded(term * ratios[:, present])
        last[present, columns] = _rounded(-(series[m] * counts)[present])
    if not (precise or barycentric.exact):
        # As for Lagrange, the negative sum makes the derivative of a constant vanish to rounding.
        same_node = np.arange(len(starts)), starts
        direct = last[same_node]
        last[same_node] = 0
        bounds = laurent_series(-np.abs(reciprocals), confluency)
        bound = np.array(bounds)[confluency - 1, same_node[0]] * counts
        is_mild = np.abs(last[:, starts]).sum(axis=1) <= MILD_CANCELLATION * bound
        last[same_node] = np.where(is_mild, 0 - last[:, starts].sum(axis=1), direct)
    if barycentric.shift:
        last = extended_range.ldexp(
            last, barycentric.shift * (confluency[:, np.newaxis] - derivative_orders)
        )
    matrix = np.zeros((barycentric.size, barycentric.size), dtype=last.dtype)
    np.fill_diagonal(matrix[:, 1:], derivative_orders[1:].tolist())
    matrix[starts + confluency - 1] = last
    return matrix


def precise_weights(barycentric: Barycentric) -> tuple[DoubleDouble, DoubleDouble]:
    """Return the scaled nodes and their weights in double-double arithmetic."""
    nodes = DoubleDouble(barycentric.nodes)
    products = DoubleDouble(barycentric.nodes)
    exponents = np.empty(len(nodes), dtype=np.int64)
    owners = np.repeat(np.arange(len(nodes)), barycentric.confluency)
    for rows in row_blocks(len(nodes)):
        factors = differences(nodes, rows)
        factors = DoubleDouble(factors.high.T[owners], factors.low.T[owners])
        products[rows], exponents[rows] = factors.product()
    return nodes, (1 / products).ldexp(exponents.min() - exponents)
