"""The entrywise product of a Toeplitz and a Hankel matrix, both smooth, on and above a diagonal.

Conversions between orthogonal polynomials have this structure. Away from the diagonal the entries
are a smooth function of both indices, so the fast multipole method applies the matrix in O(n).

References
----------
B. K. Alpert and V. Rokhlin, A fast algorithm for the evaluation of Legendre expansions, SIAM
    Journal on Scientific and Statistical Computing 12 (1991).
A. Townsend, M. Webb and S. Olver, Fast polynomial transforms based on Toeplitz and Hankel matrices,
    Mathematics of Computation 87 (2018).
"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..kernels.multipole import LEAF, ORDER, add_block_products, toeplitz_hankel_band
from ..numbers import Array
from ..plans.cache import planned
from . import tuning
from .dense import Dense
from .multipole import PROXIES, Multipole, Tree, cardinal
from .structure import Structure

#: A function that is smooth on the positive reals, and need only be finite at 0.
SmoothFunction: TypeAlias = Callable[[Array], Array]


def toeplitz_hankel(size: int, toeplitz: SmoothFunction, hankel: SmoothFunction) -> Structure:
    """Return the matrix with the entries ``toeplitz(j - i) * hankel(i + j)`` for j ≥ i."""
    if size >= tuning.MULTIPOLE_CONVERSION_SIZE:
        return ToeplitzHankel(size, toeplitz, hankel)
    return Dense(
        np.multiply(*_factors(toeplitz(np.arange(float(size))), hankel(np.arange(2 * size - 1.0))))
    )


def _factors(lags: Array, sums: Array) -> tuple[Array, Array]:
    """Return views of both matrices, from their values at each j - i and each i + j."""
    size = len(lags)
    toeplitz = sliding_window_view(np.append(np.zeros(size - 1), lags), size)[::-1]
    return toeplitz, sliding_window_view(sums[: 2 * size - 1], size)


# One is enough: the even and the odd terms of a conversion share it, as do all its steps.
@planned
def _layout(leaves: int) -> tuple[Tree, Array, Array]:
    """Return the tree, and its far pairs above the diagonal in the order of their gaps."""
    tree = Tree(np.arange(leaves + 1) * LEAF - 0.5, is_even=True)
    rows, columns = tree.far[:, tree.far[0] < tree.far[1]]
    order = np.lexsort((rows, tree.starts[columns] - tree.starts[rows]))
    return tree, rows[order], columns[order]


@planned
def _interpolations() -> tuple[Array, Array]:
    """Return the matrices from a box's proxies to the indices of a leaf, and to sums of proxies."""
    leaf = cardinal((2 * np.arange(LEAF) + 1) / LEAF - 1)
    return np.ascontiguousarray(leaf), cardinal(np.add.outer(PROXIES, PROXIES).ravel() / 2).T


class ToeplitzHankel(Multipole):
    """The product on a uniform tree of indices. Near entries need only the two vectors."""

    def __init__(self, size: int, toeplitz: SmoothFunction, hankel: SmoothFunction) -> None:
        leaves = -(-size // LEAF)
        tree, self.rows, self.columns = _layout(leaves)
        self.leaf, on_sums = _interpolations()
        super().__init__((size, size), tree)
        self.padded = leaves * LEAF
        self.toeplitz = toeplitz
        self.factors = toeplitz(np.arange(2.0 * LEAF)), hankel(np.arange(2.0 * self.padded))
        starts = tree.starts
        widths = tree.widths[self.rows]
        count = len(self.rows)
        gaps = starts[self.columns] - starts[self.rows]
        self.which = np.arange(count)
        self.blocks = np.empty((count, ORDER**2))
        # Blocks of one level and one gap share their Toeplitz factor. The Hankel factor is
        # itself interpolated, along the sum of the indices.
        shares = (PROXIES + 1) / 2
        corners = starts[self.rows] + starts[self.columns]
        hankels = hankel(corners[:, np.newaxis] + 2 * widths[:, np.newaxis] * shares)
        distinct, firsts = np.unique(gaps, return_index=True)
        lags = np.subtract.outer(shares, shares).ravel()
        toeplitzes = toeplitz(distinct[:, np.newaxis] + widths[firsts, np.newaxis] * lags)
        for start, stop, factor in zip(firsts, [*firsts[1:], None], toeplitzes, strict=False):
            np.matmul(hankels[start:stop], on_sums * factor, out=self.blocks[start:stop])

    def _times_vector(self, x: Array) -> Array:
        padded = np.zeros(self.padded)
        padded[: len(x)] = x
        return super()._times_vector(padded)[: len(x)]

    @cached_property
    def _views(self) -> tuple[Array, Array]:
        return _factors(self.toeplitz(np.arange(float(self.shape[0]))), self.factors[1])

    def entries(self, rows: slice) -> Array:
        return np.asarray(self._views[0][rows] * self._views[1][rows])

    def near(self, x: Array) -> Array:
        return toeplitz_hankel_band(*self.factors, self.transposed, x)

    def far(self, charges: Array) -> Array:
        values = np.zeros_like(charges)
        pairs = (self.columns, self.rows) if self.transposed else (self.rows, self.columns)
        add_block_products(self.blocks, self.which, *pairs, self.transposed, charges, values)
        return values

    def leaf_charges(self, x: Array) -> Array:
        return np.asarray(x.reshape(-1, LEAF) @ self.leaf)

    def interpolate_leaves(self, values: Array) -> Array:
        return np.asarray(values @ self.leaf.T).ravel()
