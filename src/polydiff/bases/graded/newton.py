"""Newton's basis, whose coefficients are divided differences."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...algorithms.interval import Interval
from ...checks.errors import check_dense, warn
from ...checks.functions import data_at_points, scalar_valued
from ...checks.nodes import as_nodes, diameter, domain_of, occurrences
from ...numbers import Array, Number
from ...structures.selection import Selection
from ...structures.structure import Structure
from ...structures.triangular_solve import TriangularSolve
from ..basis import as_degree
from ..conditioning import verdict
from ..form import Core
from ..nodal.interpolant import NodalBasis, leibniz
from .graded import GradedBasis


class Newton(GradedBasis):
    """The products ``Π_{j<k} (x - z_j)``. The default anchor is ``nodes[0]``.

    Parameters
    ----------
    nodes : array_like
        n + 1 real or complex numbers give degree n. They may repeat, and their order is kept.
        `leja_order` gives a good one.
    domain : pair of numbers, optional
        Only names the interval of interest. By default it spans the nodes.
    """

    #: Each factor is divided by this, where the products would otherwise overflow.
    _step: Number = 1

    def __init__(self, nodes: ArrayLike, *, domain: Interval | None = None) -> None:
        self._given = as_nodes(nodes)
        self.degree = as_degree(len(self._given) - 1)
        self.domain = self.window = domain_of(self._given, domain)

    @property
    def nodes(self) -> Array:
        """The nodes in the user's order, as a new array."""
        return self._given.copy()

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        # Past the degree the nodes start over. That changes none of the first coefficients.
        return self._step, np.resize(self._given, len(k)), 0

    def _default_anchor(self) -> Number:
        return self._points[0]

    @cached_property
    def _points(self) -> Array:
        return self._numbers.array(np.resize(self._given, self.size))

    @cached_property
    def _slots(self) -> Array:
        return occurrences(self._points)

    def _divided_differences(self) -> Structure:
        """Return the inverse of the triangular matrix that gives the data at the points."""
        check_dense((self.size, self.size), "Lagrange.chebyshev is matrix-free")
        points, slots = self._points, self._slots
        repeats = np.flatnonzero(slots)
        earlier = [np.flatnonzero(points[:i] == points[i])[-1] for i in repeats]
        columns = np.empty((self.size, self.size), dtype=points.dtype)
        columns[0] = self._numbers.array(np.where(slots == 0, 1, 0))
        for k in range(self.degree):
            columns[k + 1] = (points - points[k]) * columns[k]
            columns[k + 1, repeats] += columns[k, earlier]
            columns[k + 1] /= self._step
        return TriangularSolve(columns.T, lower=True)

    def _from(self, source: Core) -> Structure:
        if not isinstance(source, NodalBasis):
            return super()._from(source)
        # Dropping the top coefficients is interpolating at the nodes.
        return self._divided_differences() @ source._data(self._points, self._slots, 0, None)

    def _interpolate(self, data: Array) -> Array:
        differences = self._divided_differences()  # First, since it refuses what is too large.
        if hazard := self._hazard(0):
            warn(hazard)
        return differences.apply(data)

    def _multiplication(self, f: Any) -> Callable[[], Structure]:
        data = scalar_valued(data_at_points(f, self._points, self._slots, self.domain))
        return partial(self._product_at_nodes, data)

    def _product_at_nodes(self, data: Array) -> Structure:
        order = np.lexsort((self._slots, self._points.imag, self._points.real))
        gather = Selection(order, self.size, self._numbers)
        product = gather.transpose() @ leibniz(data[order], self._slots[order]) @ gather
        return (
            self._divided_differences() @ product @ self._data(self._points, self._slots, 0, None)
        )

    @cached_property
    def _magnification(self) -> float:
        """The most that an error in one datum can change one term, at any of the nodes."""
        unit = diameter(self._points) / 4 or 1
        logarithms, worst = np.zeros(self.size), 0.0
        for k, node in enumerate(self._points):
            # Each entry is log Π |z_i - z_j| over the j so far, without its zeros.
            largest = logarithms[k:].max()
            distances = np.abs(self._points - node) / unit
            logarithms += np.log(np.where(distances > 0, distances, 1))
            worst = max(worst, largest - logarithms[: k + 1].min())
        return float(np.exp(worst))

    def _hazard(self, order: int) -> str | None:
        return verdict(
            self._magnification,
            f"the Newton basis on these {self.size} nodes, in this order, is ill-conditioned",
            "order the nodes with leja_order, and cluster them at the ends as Chebyshev points do",
        )
