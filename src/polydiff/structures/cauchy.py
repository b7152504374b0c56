"""The matrix ``1 / (x_i - y_j)`` on real points, by the fast multipole method.

The leaves of the tree adapt to the sources. Each point is measured from the start of its leaf, so
differences stay accurate where the points cluster.

References
----------
A. Dutt, M. Gu and V. Rokhlin, Fast algorithms for polynomial interpolation, integration, and
    differentiation, SIAM Journal on Numerical Analysis 33 (1996).
"""

from typing import NamedTuple

import numpy as np

from ..kernels.multipole import ORDER, box_moments, box_values, cauchy_sums
from ..numbers import Array
from .multipole import Multipole, Tree, series_of_values

# Twice the Chebyshev points of a box: a leaf must hold more sources than that to gain by them.
_SOURCES_PER_LEAF = 40

# On a line of length 1, points closer than this count as one. The compiled kernel multiplies four
# distances together, and that product must not underflow.
_COINCIDENT = 2.0**-200


class SplitPoints(NamedTuple):
    """Ascending points ``high + low``. A low part tells apart what is close to an end."""

    high: Array
    low: Array | float = 0.0


class _Boxed(NamedTuple):
    """Points sorted into leaves. `starts` holds the index of the first point of each leaf."""

    starts: Array
    #: The start of each point's leaf.
    origins: Array
    #: Each point, measured from the start of its leaf.
    offsets: Array
    #: Each point, with its leaf mapped onto [-1, 1].
    unit: Array


class Cauchy(Multipole):
    """``scale / (targets[i] - sources[j])``, or 0 where they coincide. `coincidences` lists those.

    Each leaf holds equally many sources, which suits points that cluster.
    """

    def __init__(self, targets: SplitPoints, sources: SplitPoints) -> None:
        count = len(sources.high)
        ends = np.append(targets.high[[0, -1]], sources.high[[0, -1]])
        self.scale = float(np.exp2(np.frexp(np.ptp(ends))[1]))
        cuts = np.linspace(0, count, -(-count // _SOURCES_PER_LEAF) + 1).astype(np.intp)[1:-1]
        middles = sources.high[cuts - 1] / 2 + sources.high[cuts] / 2
        self.edges = np.concatenate([[ends.min()], middles, [ends.max()]])
        super().__init__((len(targets.high), count), Tree(self.edges / self.scale))
        self.sources = self._boxed(sources)
        self.targets = self.sources if targets is sources else self._boxed(targets)
        self.coincidences = self._snap_coincident(targets.high, sources.high)
        starts = self.tree.starts
        self.shifts = [
            starts[here] - starts[there] for here, there in (self.tree.near, self.tree.far)
        ]
        self.proxies = self.tree.proxies(slice(None)).ravel(), np.arange(len(starts) + 1) * ORDER

    def _boxed(self, points: SplitPoints) -> _Boxed:
        starts = np.searchsorted(points.high, self.edges)
        starts[-1] = len(points.high)
        counts = np.diff(starts)
        widths = self.tree.widths[: self.tree.leaves]
        origins = np.repeat(self.edges[:-1], counts)
        offsets = (points.high - origins + points.low) / self.scale
        unit = offsets * np.repeat(2 / widths, counts) - 1
        return _Boxed(starts, origins / self.scale, offsets, unit)

    def _snap_coincident(self, targets: Array, sources: Array) -> tuple[Array, Array]:
        """Move each target that all but meets a source onto it. Return the indices of both."""
        nearest = np.searchsorted(sources[:-1] / 2 + sources[1:] / 2, targets)
        distances_to_nearest = np.abs(self.targets.offsets - self.sources.offsets[nearest])
        coincident = np.flatnonzero(distances_to_nearest < _COINCIDENT)
        leaves = np.searchsorted(self.targets.starts, coincident, side="right")
        coincident = coincident[
            leaves == np.searchsorted(self.sources.starts, nearest[coincident], side="right")
        ]
        self.targets.offsets[coincident] = self.sources.offsets[nearest[coincident]]
        return coincident, nearest[coincident]

    @property
    def _sides(self) -> tuple[_Boxed, _Boxed]:
        """The points of the rows, and the points of the columns."""
        return (self.sources, self.targets) if self.transposed else (self.targets, self.sources)

    def _times_vector(self, x: Array) -> Array:
        # The kernel multiplies each charge by three distances, which must not leave the range.
        # The clip keeps both the scale and its reciprocal finite.
        size = np.exp2(np.clip(np.frexp(max(x.max(), -x.min()))[1], -1000, 1000))
        result = super()._times_vector(x * (1 / size))
        result *= -size if self.transposed else size
        return result

    def entries(self, rows: slice) -> Array:
        # From the offsets, as in `near`: a quotient of two products needs like roundings in both.
        targets = self.targets
        sources = self.sources
        coincident, nearest = self.coincidences
        distances = targets.offsets[rows, np.newaxis] - sources.offsets
        distances += targets.origins[rows, np.newaxis] - sources.origins
        here = (rows.start <= coincident) & (coincident < rows.stop)
        distances[coincident[here] - rows.start, nearest[here]] = np.inf
        return np.asarray(np.reciprocal(distances, out=distances))

    def near(self, x: Array) -> Array:
        rows, columns = ((side.offsets, side.starts) for side in self._sides)
        return cauchy_sums(*rows, *columns, *self.tree.near, self.shifts[0], x)

    def far(self, charges: Array) -> Array:
        boxes = (*self.proxies, *self.proxies, *self.tree.far)
        return cauchy_sums(*boxes, self.shifts[1], charges.ravel()).reshape(charges.shape)

    def leaf_charges(self, x: Array) -> Array:
        columns = self._sides[1]
        return np.asarray(box_moments(columns.starts, columns.unit, x) @ series_of_values())

    def interpolate_leaves(self, values: Array) -> Array:
        rows = self._sides[0]
        return box_values(rows.starts, rows.unit, values @ series_of_values().T)
