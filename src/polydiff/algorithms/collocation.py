"""The entries of D on nodes. The formulas run on floats, exact numbers and double-doubles."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import count, islice
from typing import Any

import numpy as np

from ..numbers import FLOAT, Array, wide
from ..numbers.double_double import DoubleDouble
from ..structures import tuning
from ..structures.structure import blocks
from .barycentric import (
    Barycentric,
    diagonal_of,
    differences,
    laurent_series,
    outer_difference,
    partial_fractions,
    reciprocal_differences,
    row_blocks,
)

# Welfert's recursion deflates a polynomial, which in float64 loses digits at higher orders.
_HIGHEST_WELFERT_ORDER = 4


def _rounded(values: Any) -> Array:
    return np.asarray(values.high if isinstance(values, DoubleDouble) else values)


def welfert(reciprocals: Any, weights: Any, rows: slice) -> Iterator[Any]:
    """Yield these rows of Lagrange's D, D², and so on, from the rows of ``1 / (x_i - x_j)``."""
    first = reciprocals * weights[np.newaxis, :]
    first /= weights[rows, np.newaxis]
    current = first
    for order in count(2):
        # The negative row sum makes the derivative of a constant vanish to rounding.
        diagonal = 0 - current.sum(axis=1)
        current[diagonal_of(rows)] = diagonal
        yield current
        current = (first * diagonal[:, np.newaxis] - current * reciprocals) * order
        current[diagonal_of(rows)] = 0


def _by_products(reciprocals: Array, weights: Array, rows: slice, order: int) -> Array:
    """Return these rows of D^order from the products before and after each node, undeflated.

    Entry (i, j) is ``order! D_ij`` times the coefficient of ``h^(order - 1)`` in
    ``Π_{m ≠ j} (1 + h / (x_i - x_m))``.
    """
    height, size = reciprocals.shape
    before = np.zeros((size + 1, order + 1, height), dtype=reciprocals.dtype)
    before[0, 0] = 1
    for m in range(size):
        before[m + 1] = before[m]
        before[m + 1, 1:] += reciprocals[:, m] * before[m, :-1]
    after, result = before[0, :order].copy(), np.empty_like(reciprocals)
    for m in reversed(range(size)):
        result[:, m] = np.einsum("kh,kh->h", before[m, :order], after[::-1])
        after[1:] += reciprocals[:, m] * after[:-1]
    result *= reciprocals * weights / weights[rows, np.newaxis]
    result[diagonal_of(rows)] = before[size, order]
    return np.asarray(result * FLOAT.scalar(Fraction(math.factorial(order))))


def lagrange_matrix(reciprocals_of: Callable[[slice], Any], weights: Any, order: int) -> Array:
    """Return Lagrange's D^order."""
    size, dtype = len(weights), _rounded(weights).dtype
    matrix = np.empty((size, size), dtype=dtype)
    if order > _HIGHEST_WELFERT_ORDER and isinstance(weights, np.ndarray) and dtype.kind != "O":
        for rows in blocks(size, size * order, 4 * tuning.BLOCK_ENTRIES):
            matrix[rows] = _by_products(reciprocals_of(rows), weights, rows, order)
    else:
        # A double-double operation has more temporaries to keep in the cache.
        width = size * (2 if isinstance(weights, DoubleDouble) else 1)
        for rows in blocks(size, width, tuning.CACHE_ENTRIES):
            powers = welfert(reciprocals_of(rows), weights, rows)
            matrix[rows] = _rounded(next(islice(powers, order - 1, None)))
    return matrix


def first_derivative(form: Barycentric) -> Array:
    """Return Lagrange's D in floats. Built in place, it takes half the time of `welfert`."""
    nodes, size = form.nodes, form.size
    matrix = np.empty((size, size), dtype=nodes.dtype)
    diagonal = matrix.reshape(-1)[:: size + 1]
    above, below = form.weights[np.newaxis], wide.ldexp(1 / form.weights, form.shift)[:, np.newaxis]
    for rows in blocks(size, size, 2 * tuning.CACHE_ENTRIES):
        block = outer_difference(nodes[rows], nodes, out=matrix[rows])
        np.divide(below[rows].dot(above), block, out=block)
        diagonal[rows] = 0
        diagonal[rows] -= block.sum(axis=1)
    return matrix


def hermite_matrix(form: Barycentric, precise: bool) -> Array:
    """Return D for Hermite data. Only the last row of each node is more than a shift."""
    confluency, starts, slots = form.confluency, form.starts, form.slots
    everything = slice(0, len(confluency))
    nodes, weights = precise_weights(form) if precise else (form.nodes, form.weights)
    reciprocals = reciprocal_differences(nodes, everything)
    series = laurent_series(reciprocals, confluency)
    counts = confluency.astype(object if form.exact else float)
    ratios = weights[np.newaxis, :] / weights[:, np.newaxis] * counts[:, np.newaxis]
    last = np.empty((len(confluency), form.size), dtype=form.nodes.dtype)
    for m, (present, columns, term) in enumerate(
        partial_fractions(reciprocals, series, confluency)
    ):
        last[:, columns] = _rounded(term * ratios[:, present])
        last[present, columns] = _rounded(-(series[m] * counts)[present])
    if not (precise or form.exact):
        # As for Lagrange, the negative sum makes the derivative of a constant vanish to rounding.
        own = np.arange(len(starts)), starts
        last[own] = 0
        last[own] -= last[:, starts].sum(axis=1)
    if form.shift:
        last = wide.ldexp(last, form.shift * (confluency[:, np.newaxis] - slots))
    matrix = np.zeros((form.size, form.size), dtype=last.dtype)
    np.fill_diagonal(matrix[:, 1:], slots[1:].tolist())
    matrix[starts + confluency - 1] = last
    return matrix


def precise_weights(form: Barycentric) -> tuple[DoubleDouble, DoubleDouble]:
    """Return the scaled nodes and their weights in double-double arithmetic."""
    nodes = DoubleDouble(form.nodes)
    products, exponents = DoubleDouble(form.nodes), np.empty(len(nodes), dtype=np.int64)
    owners = np.repeat(np.arange(len(nodes)), form.confluency)
    for rows in row_blocks(len(nodes)):
        factors = differences(nodes, rows)
        factors = DoubleDouble(factors.high.T[owners], factors.low.T[owners])
        products[rows], exponents[rows] = factors.product()
    return nodes, (1 / products).ldexp(exponents.min() - exponents)
