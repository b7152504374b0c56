"""Barycentric weights and sums, and the entries of D on nodes.

The weights are ``w_i = 1 / Π (x_i - x_j)``, with the exponents carried apart so that the products
cannot overflow. Off the diagonal, ``D[i, j] = w_j / (w_i (x_i - x_j))``.

References
----------
J.-P. Berrut and L. N. Trefethen, Barycentric Lagrange interpolation, SIAM Review 46 (2004).
R. Baltensperger and M. R. Trummer, Spectral differencing with a twist, SIAM Journal on Scientific
    Computing 24 (2003).
"""

import numpy as np

from ..numbers import Array, extended_range
from .dispatch import CACHE_ENTRIES, Kernel, as_row_scaling, blocks

# With distances of at most 4, a product of this many factors grows by at most 4**128, about 1e77.
# So it cannot overflow.
_FACTORS_AT_ONCE = 128

# A product of `_FACTORS_AT_ONCE` distances that ends above this cannot have underflowed on the way.
_SMALLEST_SAFE = 1e-220


def node_products(nodes: Array, owners: Array) -> tuple[Array, Array]:
    """Return ``Π (nodes[i] - nodes[j])`` over the j ≠ i in `owners`, as mantissas and exponents."""
    mantissas, exponents = np.ones_like(nodes), np.zeros(len(nodes), dtype=np.int64)
    for start in range(0, len(owners), _FACTORS_AT_ONCE):
        chosen = owners[start : start + _FACTORS_AT_ONCE]
        factors = nodes - nodes[chosen, np.newaxis]
        factors[np.arange(len(chosen)), chosen] = 1
        partial = factors.prod(axis=0)
        if np.abs(partial).min() < _SMALLEST_SAFE:
            partial, carried = extended_range.product(factors)
            exponents += carried
        mantissas, carried = extended_range.frexp(mantissas * partial)
        exponents += carried
    return mantissas, exponents


@Kernel
def barycentric_weights(nodes: Array) -> Array:
    """Return the weights of nodes that lie within 4 of each other, the largest in (1/2, 1]."""
    mantissas, exponents = node_products(nodes, np.arange(len(nodes)))
    return extended_range.ldexp(0.5 / mantissas, exponents.min() - exponents)


@Kernel
def lagrange_derivative(nodes: Array, weights: Array, limit: float) -> Array:
    """Return D. On the diagonal stands the negative row sum, which makes D·1 vanish to rounding.

    Where its terms are over `limit` times those of ``Σ 1 / (x_i - x_j)``, that sum stands instead.
    """
    size = len(nodes)
    matrix = np.empty((size, size), dtype=np.result_type(nodes, weights))
    for rows in blocks(size, size):
        on_diagonal = np.arange(rows.stop - rows.start), np.arange(rows.start, rows.stop)
        reciprocals = nodes[rows, np.newaxis] - nodes
        reciprocals[on_diagonal] = 1
        np.divide(1, reciprocals, out=reciprocals)
        reciprocals[on_diagonal] = 0
        block = np.multiply(reciprocals, weights, out=matrix[rows])
        block /= weights[rows, np.newaxis]
        is_mild = np.abs(block).sum(axis=1) <= limit * np.abs(reciprocals).sum(axis=1)
        block[on_diagonal] = np.where(is_mild, 0 - block.sum(axis=1), reciprocals.sum(axis=1))
    return matrix


@Kernel
def barycentric_sum(nodes: Array, weights: Array, limit: float, c: Array, x: Array) -> Array:
    """Return the second barycentric form, or NaN where its denominator cancels by over `limit`."""
    points = np.ravel(x)
    values = np.empty((len(points), *c.shape[1:]), dtype=np.result_type(nodes, weights, c, points))
    for block in blocks(len(points), len(nodes), 4 * CACHE_ENTRIES):
        terms = points[block, np.newaxis] - nodes
        with np.errstate(all="ignore"):
            terms = np.divide(weights, terms, out=terms if terms.dtype == weights.dtype else None)
            denominators = terms.sum(axis=1)
            cancelled = np.flatnonzero(~(np.abs(terms).sum(axis=1) < limit * np.abs(denominators)))
            terms[cancelled] = hits = points[block][cancelled, np.newaxis] == nodes
            denominators[cancelled] = np.where(hits.any(axis=1), 1, np.nan)
            values[block] = terms @ c / as_row_scaling(denominators, c)
    return values.reshape(np.shape(x) + c.shape[1:])


@Kernel
def node_range_and_gap(nodes: Array) -> Array:
    """Return the minimum and the maximum of real nodes, and their smallest spacing."""
    ordered = np.sort(nodes)
    return np.array([ordered[0], ordered[-1], np.diff(ordered).min(initial=np.inf)])
