"""Sums over many real nodes in O(n): values at other points, and the derivative."""

import numpy as np
from scipy import fft, sparse

from ..checks.intervals import Interval
from ..numbers import Array, Number
from ..numbers.double_double import DoubleDouble
from ..structures.banded import Banded, Resize
from ..structures.cauchy import Cauchy, Places
from ..structures.compressed import Compressed
from ..structures.selection import Selection
from ..structures.structure import Structure, Sum
from .nodes.chebyshev import ChebyshevPoints


def ascending(x: Array) -> tuple[Places, Structure]:
    """Return real points in order, and the permutation that puts them so."""
    if (x[1:] >= x[:-1]).all():
        return Places(x), Resize(len(x), len(x))
    order = np.argsort(x)
    return Places(x[order]), Selection(order, len(x))


def in_unit_interval(x: Array, interval: Interval) -> Places:
    """Return ascending points of an interval in [-1, 1], with nothing lost in the mapping."""
    start, end = interval
    if (start, end) == (-1, 1):
        return Places(x)
    places = (
        DoubleDouble.of_sum(x, np.array(-start))
        / DoubleDouble.of_sum(np.array(end / 2), np.array(-start / 2))
        - 1
    )
    return Places(places.high, places.low)


def resampling(nodes: Places, weights: Array, points: Places) -> Structure:
    """Return the operator from values at the nodes to values at the points, both ascending."""
    cauchy = Cauchy(points, nodes)
    scales, (met, nearest) = 1 / cauchy.apply(weights), cauchy.meetings
    scales[met] = 0
    quotient = Banded.diagonal(scales) @ cauchy @ Banded.diagonal(weights)
    if not len(met):
        return quotient
    picked = sparse.csr_array((np.ones(len(met)), (met, nearest)), shape=cauchy.shape)
    return Sum([quotient, Compressed(picked)])


def differentiation(nodes: Places, weights: Array, scale: Number) -> Structure:
    """Return ``scale * D`` on ascending nodes, with the negative row sums on its diagonal."""
    cauchy = Cauchy(nodes, nodes)
    others = Banded.diagonal(scale / (weights * cauchy.scale)) @ cauchy @ Banded.diagonal(weights)
    return Sum([others, Banded.diagonal(-others.apply(np.ones(len(weights))))])


def _quick_grid(size: int) -> ChebyshevPoints:
    return ChebyshevPoints(fft.next_fast_len(size, real=True) - 1, kind=1)


def chebyshev_of_values(nodes: Places, weights: Array) -> Structure:
    """Return the operator from values at ascending nodes of [-1, 1] to Chebyshev coefficients."""
    grid = _quick_grid(len(weights))
    values = resampling(nodes, weights, grid.places())
    return Resize(len(weights), grid.degree + 1) @ grid.analysis() @ values


def values_of_chebyshev(size: int, t: Array) -> Structure:
    """Return the operator from Chebyshev coefficients to values at any points of [-1, 1]."""
    grid, (points, sorting) = _quick_grid(size), ascending(t)
    values = resampling(grid.places(), grid.weights(), points)
    return sorting.transpose() @ values @ grid.values_from(size)
