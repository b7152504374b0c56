"""The fast multipole method: a kernel that is smooth away from the diagonal, applied in O(n).

Between boxes that lie a width apart, the kernel gives way to its interpolant on Chebyshev points.

Those points are a box's proxies, and the data are called charges. An upward pass gathers the
charges onto the proxies of ever larger boxes, well-separated boxes interact through their proxies,
and a downward pass interpolates the result back. Neighbouring leaves are summed directly.

References
----------
L. Greengard and V. Rokhlin, A fast algorithm for particle simulations, Journal of Computational
    Physics 73 (1987).
W. Fong and E. Darve, The black-box fast multipole method, Journal of Computational Physics 228
    (2009).
"""

from abc import abstractmethod
from collections.abc import Iterator
from copy import copy
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ..checks.errors import check_dense
from ..kernels.multipole import ORDER, add_block_products
from ..numbers import Array
from ..plans.cache import planned
from . import tuning
from .structure import Structure, blocks, on_real_parts

#: Where a box interpolates, in [-1, 1].
PROXIES = chebpts1(ORDER)

# Boxes are well separated if the gap is this fraction of the wider one. It is just below 1, so that
# a gap of one width passes in spite of rounding or slightly unequal boxes.
_SEPARATION = 0.9

# Computing an entry costs about as much as using it for this many columns.
_ENTRY_COST_IN_COLUMNS = 30


@planned
def series_of_values() -> Array:
    """Return the matrix from values at `PROXIES` to Chebyshev coefficients."""
    return np.asarray(np.linalg.inv(chebvander(PROXIES, ORDER - 1)))


def cardinal(t: Array) -> Array:
    """Return the Lagrange polynomials of `PROXIES` at `t`, along a new last axis."""
    return np.asarray(chebvander(t, ORDER - 1) @ series_of_values())


@planned
def _halves() -> Array:
    """Return the matrices from the proxies of a box to those of each of its halves."""
    return np.ascontiguousarray(cardinal(np.add.outer([-1, 1], PROXIES) / 2)).reshape(2, -1)


class Tree:
    """A binary tree over the leaves between ascending `edges`. The leaves are the first boxes.

    `near` lists the pairs of leaves that are summed directly, and `far` the pairs of boxes that
    cover all the rest.
    """

    def __init__(self, edges: Array, is_even: bool = False) -> None:
        """Join neighbours in pairs, level by level, until at most two boxes are left.

        `is_even` says that all leaves have one width, so that all levels share their matrices.
        """
        self.leaves = len(edges) - 1
        starts = [edges[:-1]]
        ends = [edges[1:]]
        while len(starts[-1]) > 2:
            starts.append(starts[-1][::2])
            # In a uniform tree, the last box keeps its full width where it has one child.
            width = 2 * (ends[-1][0] - starts[-1][0])
            ends.append(starts[-1] + width if is_even else np.append(starts[-1][1:], edges[-1]))
        #: The boxes of level k are those from ``firsts[k]`` up to ``firsts[k + 1]``.
        self.firsts = np.cumsum([0, *map(len, starts)])
        self.starts = np.concatenate(starts)
        self.widths = np.concatenate(ends) - self.starts
        self.near, self.far = self._pairs()
        self.links = list(self._links(is_even))

    def _pairs(self) -> tuple[Array, Array]:
        """Return the near and the far pairs of boxes, each in the shape (2, n_pairs).

        From the root down, each near pair is split into the four pairs of its children, and the
        well-separated ones among these become far pairs.
        """
        near: Array = np.zeros((2, 1), dtype=np.intp)
        far = []
        for first, stop in zip(self.firsts[-2::-1], self.firsts[:0:-1], strict=True):
            near = (2 * near[:, :, np.newaxis] + [[[0, 0, 1, 1]], [[0, 1, 0, 1]]]).reshape(2, -1)
            near = near[:, (near < stop - first).all(axis=0)]
            left, right = near.min(axis=0) + first, near.max(axis=0) + first
            gaps = self.starts[right] - self.starts[left] - self.widths[left]
            apart = gaps >= _SEPARATION * np.maximum(self.widths[left], self.widths[right])
            far.append(near[:, apart] + first)
            near = near[:, ~apart]
        return np.ascontiguousarray(near), np.ascontiguousarray(np.hstack(far))

    def _links(self, is_even: bool) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield for each level the matrices, each child's matrix index, children and parents."""
        for first, stop in zip(self.firsts[:-2], self.firsts[1:-1], strict=True):
            children = np.arange(first, stop)
            parents = stop + (children - first) // 2
            if is_even:
                yield _halves(), (children - first) % 2, children, parents
                continue
            # Measured from the parent's own end, the points stay accurate in a tiny box.
            offsets = (self.starts[children] - self.starts[parents])[:, np.newaxis]
            offsets = offsets + self.proxies(children)
            matrices = cardinal(2 * offsets / self.widths[parents, np.newaxis] - 1)
            matrices = np.ascontiguousarray(matrices).reshape(-1, ORDER**2)
            yield matrices, children - first, children, parents

    def proxies(self, boxes: Array | slice) -> Array:
        """Return the points of interpolation, one row for each box, measured from its start."""
        return np.asarray(self.widths[boxes, np.newaxis] * ((PROXIES + 1) / 2))


class Multipole(Structure):
    """A real matrix on a `Tree`, or its transpose. A subclass supplies the kernel."""

    passes = 0
    has_entries = True

    def __init__(self, shape: tuple[int, int], tree: Tree) -> None:
        super().__init__(shape)
        self.tree = tree
        self.transposed = False

    @abstractmethod
    def near(self, x: Array) -> Array:
        """Return the product with the entries between near leaves."""

    @abstractmethod
    def far(self, charges: Array) -> Array:
        """Return what the charges at each box's proxies give at the proxies of the far boxes."""

    @abstractmethod
    def leaf_charges(self, x: Array) -> Array:
        """Return the charges at each leaf's proxies that stand for the data in it."""

    @abstractmethod
    def interpolate_leaves(self, values: Array) -> Array:
        """Return the interpolant of the values at each leaf's proxies, at the rows in it."""

    @abstractmethod
    def entries(self, rows: slice) -> Array:
        """Return these rows of the matrix that is not transposed."""

    def _by_entries(self, x: Array) -> Array:
        height, width = self.shape[::-1] if self.transposed else self.shape
        result = np.zeros((self.shape[0], x.shape[1]))
        for rows in blocks(height, width, tuning.BLOCK_ENTRIES // 4):
            if self.transposed:
                result += self.entries(rows).T @ x[rows]
            else:
                result[rows] = self.entries(rows) @ x
        return result

    def apply(self, x: Array) -> Array:
        if x.dtype.kind == "c":
            return on_real_parts(self.apply, x)
        if x.ndim == 1:
            return self._times_vector(np.ascontiguousarray(x))
        direct_cost = min(self.shape) * (x.shape[1] + _ENTRY_COST_IN_COLUMNS)
        if direct_cost < tuning.MULTIPOLE_BATCH_SIZE * x.shape[1]:
            return self._by_entries(x)
        result = np.empty((self.shape[0], x.shape[1]), order="F")
        for column, data in zip(result.T, x.T, strict=True):
            column[:] = self.apply(data)
        return result

    def dense(self) -> Array:
        check_dense(self.shape)
        if self.transposed:
            return self.entries(slice(0, self.shape[1])).T
        return self.entries(slice(0, self.shape[0]))

    def _times_vector(self, x: Array) -> Array:
        """Gather charges up the tree, exchange them between far boxes, and interpolate down."""
        tree = self.tree
        charges = np.zeros((len(tree.starts), ORDER))
        charges[: tree.leaves] = self.leaf_charges(x)
        for matrices, which, children, parents in tree.links:
            add_block_products(matrices, which, parents, children, False, charges, charges)
        values = self.far(charges)
        for matrices, which, children, parents in reversed(tree.links):
            add_block_products(matrices, which, children, parents, True, values, values)
        result = self.near(x)
        result += self.interpolate_leaves(values[: tree.leaves])
        return result

    def transpose(self) -> Self:
        result = copy(self)
        result.shape = (self.shape[1], self.shape[0])
        result.transposed = not self.transposed
        return result
