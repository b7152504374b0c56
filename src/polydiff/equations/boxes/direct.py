"""The stable solver for any operator on a box: an LU factorization of the whole system.

The conditions of each axis hold for every coefficient of the later axes, and for those of the
earlier ones that their own conditions leave free. So they are independent at the corners.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy import linalg, sparse

from ...numbers import TINY, Array
from ...solvers.bordering import after_first
from ...solvers.choice import candidates
from ...structures.structure import Structure, Sum
from ..problems.terms import pieces_of
from .axis import Axis
from .box import Box
from .separable import products_of

#: Up to this number of unknowns, a dense LU takes no longer than setting up an iteration.
FEW_UNKNOWNS = 700

#: A dense system of this size takes half a gigabyte a copy, and about ten seconds.
LARGEST_DENSE = 2**13

# A sparse system in two variables takes ten seconds at this size, through the fill of its factors.
_LARGEST_SPARSE = 3 * LARGEST_DENSE


def _products(box: Box, weights: Array) -> list[list[Any]]:
    """Return an operator as products, each with a sparse factor for each axis."""
    return [
        [sparse.csr_array(axis.combination(w)) for axis, w in zip(box.axes, product, strict=True)]
        for product in products_of(weights)
    ]


def _is_sparse(box: Box) -> bool:
    """Tell whether a sparse LU factorization would be quicker than a dense one."""
    size = math.prod(box.sizes)
    if box.rest or size <= 2 * FEW_UNKNOWNS:
        return False
    entries = max(math.prod(m.nnz for m in product) for product in _products(box, box.weights))
    # Full rows, or a third variable, fill the factors as if the matrix were dense.
    return len(box.axes) <= 2 and entries <= size**2 / 100


def fits(box: Box) -> bool:
    """Tell whether the factors take at most a few gigabytes and some seconds.

    A box that only checks another must take far less.
    """
    size = math.prod(box.sizes) * (3 if box.is_check else 1)
    return size <= LARGEST_DENSE or (size <= _LARGEST_SPARSE and _is_sparse(box))


def _free_coefficients(axis: Axis) -> Any:
    """Return the rows that pick the coefficients from which the conditions give the others.

    QR with column pivoting picks one coefficient for each condition, so that the conditions
    determine those stably. The result holds the rows of the identity for all the rest.
    """
    rows = axis.border * axis.smooth_sizes
    free = np.arange(axis.size)
    if len(rows):
        rows = rows / np.abs(rows).max(axis=1, keepdims=True, initial=TINY)
        free = np.sort(linalg.qr(rows, mode="r", pivoting=True)[1][len(rows) :])
    return sparse.csr_array(np.eye(axis.size)[free])


def _least_sizes(axis: Axis) -> Array:
    """Return for each coefficient the least size of any on its piece."""
    counts = [piece.size for piece in pieces_of(axis.scheme.work)]
    return np.repeat(axis.smooth_sizes[np.cumsum(counts) - 1], counts)


def _kron(factors: list[Any]) -> Any:
    return reduce(lambda a, b: sparse.kron(a, b, format="csr"), map(sparse.csr_array, factors))


def direct_solvers(box: Box, weights: Array) -> Iterator[Structure]:
    """Yield solvers under zero conditions, the likeliest to be stable first.

    The operator is a sum of products with these weights, and the box's other terms.
    """
    free = [_free_coefficients(axis) for axis in box.axes]
    wholes = [np.eye(size) for size in box.sizes]
    conditions = sparse.vstack(
        [_kron([*free[:d], axis.border, *wholes[d + 1 :]]) for d, axis in enumerate(box.axes)]
    )
    if _is_sparse(box):
        rows = reduce(add, map(_kron, _products(box, weights)))
        matrix: Any = sparse.csr_array(sparse.vstack([conditions, rows], format="csr"))
    else:
        rows = Sum(box.remainder(box.weights - weights)).dense()
        matrix = np.vstack([conditions.toarray(), rows])
    sizes = reduce(np.kron, (axis.smooth_sizes for axis in box.axes))
    # A solution is smooth in total order, and need not be so in each variable on top of the others.
    sizes = np.maximum(sizes, np.ravel(reduce(np.minimum.outer, map(_least_sizes, box.axes))))
    below = after_first(conditions.shape[0], rows.shape[0]).transpose()
    for scaling in [sizes, None] if sizes.min() < 1 else [None]:
        with suppress(LinAlgError):
            yield from (factors @ below for factors in candidates(matrix, scaling))
