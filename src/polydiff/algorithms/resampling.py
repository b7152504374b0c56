"""Sums over many real nodes in O(n): values at other points, and the derivative.

The numerator and the denominator of the barycentric formula are products with a Cauchy matrix, and
so is the differentiation matrix off its diagonal. The fast multipole method applies it.

References
----------
A. Dutt, M. Gu and V. Rokhlin, Fast algorithms for polynomial interpolation, integration, and
    differentiation, SIAM Journal on Numerical Analysis 33 (1996).
J.-P. Berrut and L. N. Trefethen, Barycentric Lagrange interpolation, SIAM Review 46 (2004).
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, sparse

from ..checks.intervals import Interval
from ..numbers import Array
from ..numbers.double_double import DoubleDouble
from ..structures.banded import Banded, Resize
from ..structures.cauchy import Cauchy, SplitPoints
from ..structures.compressed import Compressed
from ..structures.gridding import MARGIN, Gridding, deconvolution
from ..structures.selection import Selection
from ..structures.structure import Structure, Sum, product
from ..structures.transforms import Cosine, cosine_weights
from .nodes.chebyshev import ChebyshevPoints
from .nodes.family import NodeFamily, alternating


def ascending(x: Array) -> tuple[SplitPoints, Structure]:
    """Return real points in order, and the permutation that puts them so."""
    if (x[1:] >= x[:-1]).all():
        return SplitPoints(x), Resize(len(x), len(x))
    order = np.argsort(x)
    return SplitPoints(x[order]), Selection(order, len(x))


def in_unit_interval(x: Array, interval: Interval) -> SplitPoints:
    """Return ascending points of an interval in [-1, 1], with nothing lost in the mapping."""
    start, end = interval
    if (start, end) == (-1, 1):
        return SplitPoints(x)
    places = (
        DoubleDouble.of_sum(x, np.array(-start))
        / DoubleDouble.of_sum(np.array(end / 2), np.array(-start / 2))
        - 1
    )
    return SplitPoints(places.high, places.low)


def resampling(nodes: SplitPoints, weights: Array, points: SplitPoints) -> Structure:
    """Return the operator from values at the nodes to values at the points, both ascending.

    It is ``diag(1 / (C w)) C diag(w)``, with ``C_ij = 1 / (x_i - t_j)``. A point that coincides
    with a node takes the value there.
    """
    cauchy = Cauchy(points, nodes)
    scales = 1 / cauchy.apply(weights)
    met, nearest = cauchy.coincidences
    scales[met] = 0
    quotient = Banded.diagonal(scales) @ cauchy @ Banded.diagonal(weights)
    if not len(met):
        return quotient
    picked = sparse.csr_array((np.ones(len(met)), (met, nearest)), shape=cauchy.shape)
    return Sum([quotient, Compressed(picked)])


def _fast_transform_grid(size: int) -> ChebyshevPoints:
    return ChebyshevPoints(fft.next_fast_len(size, real=True) - 1, kind=1)


def chebyshev_of_values(nodes: SplitPoints, weights: Array) -> Structure:
    """Return the operator from values at ascending nodes of [-1, 1] to Chebyshev coefficients."""
    grid = _fast_transform_grid(len(weights))
    values = resampling(nodes, weights, grid.split_nodes())
    return Resize(len(weights), grid.degree + 1) @ grid.analysis() @ values


def values_at_split_points(size: int, points: SplitPoints) -> Structure:
    """Return the operator from Chebyshev coefficients to values at ascending points of [-1, 1]."""
    grid = _fast_transform_grid(size)
    return resampling(grid.split_nodes(), grid.weights(), points) @ grid.values_from(size)


def values_of_chebyshev(size: int, t: Array) -> Structure:
    """Return the operator from Chebyshev coefficients to values in [-1, 1]: a non-uniform FFT."""
    count = 2 * fft.next_fast_len(max(size, MARGIN), real=True)
    # The angle is measured from the nearest of the ends and the middle, where it is then exact.
    is_outer = np.abs(t) > np.sqrt(0.5)
    signs = np.sign(t)
    angles = np.arcsin(np.where(is_outer, -signs * np.sqrt((1 - np.abs(t)) / 2), t))
    angles *= np.where(is_outer, 2 * (count / np.pi), count / np.pi)
    origins = (1 + np.where(is_outer, signs, 0).astype(np.intp)) * (count // 2)
    factors = alternating(size) * deconvolution(np.arange(size) * (np.pi / count))
    modes = Banded((count, size), {0: factors / cosine_weights(size, 3)})
    mirrored = Selection(np.pad(np.arange(count), MARGIN, mode="symmetric"), count)
    return Gridding(count, angles - 0.5, origins) @ mirrored @ Cosine(count, 3) @ modes


class MultipoleNodes(NamedTuple):
    """Nodes on an interval, as ascending points of [-1, 1] with their barycentric weights."""

    places: SplitPoints
    weights: Array
    #: From the user's order into that of the places.
    sorting: Structure
    interval: Interval

    @staticmethod
    def of_family(family: NodeFamily, interval: Interval) -> "MultipoleNodes":
        """Return a family's true nodes, before any rounding."""
        size = family.degree + 1
        return MultipoleNodes(family.split_nodes(), family.weights(), Resize(size, size), interval)

    @staticmethod
    def given(nodes: Array, weights: Array, interval: Interval) -> "MultipoleNodes":
        """Return real nodes in any order."""
        places, sorting = ascending(nodes)
        places = in_unit_interval(places.high, interval)
        return MultipoleNodes(places, sorting.apply(weights), sorting, interval)

    def contains(self, x: Array) -> bool:
        """Tell whether the points are real, and within a real interval."""
        start, end = self.interval
        is_real = x.dtype.kind == "f" and isinstance(end - start, float)
        return bool(is_real and start <= x.min() <= x.max() <= end)

    def evaluation(self, x: Array) -> Structure:
        """Return the operator that gives the values at points that these `contains`."""
        points, order = ascending(x)
        points = in_unit_interval(points.high, self.interval)
        return order.transpose() @ resampling(self.places, self.weights, points) @ self.sorting

    def derivative(self, order: int) -> Structure:
        """Return D^order, with the negative row sums on the diagonal of D."""
        cauchy = Cauchy(self.places, self.places)
        weights = self.weights
        scale = 2 / (self.interval[1] - self.interval[0])
        rows = Banded.diagonal(scale / (weights * cauchy.scale))
        others = rows @ cauchy @ Banded.diagonal(weights)
        first = Sum([others, Banded.diagonal(-others.apply(np.ones(len(weights))))])
        return product([self.sorting.transpose(), *[first] * order, self.sorting])

    def analysis(self) -> Structure:
        """Return the operator from the values to Chebyshev coefficients."""
        return chebyshev_of_values(self.places, self.weights) @ self.sorting
