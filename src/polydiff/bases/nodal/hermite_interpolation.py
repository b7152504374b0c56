"""Values and derivatives at nodes."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...algorithms.barycentric import Barycentric
from ...algorithms.collocation import hermite_matrix
from ...algorithms.interval import Interval
from ...checks.inputs import as_count, as_flag
from ...checks.nodes import as_nodes, check_distinct, diameter, domain_of, slots_of
from ...numbers import Array
from ...structures.dense import Dense
from ...structures.structure import Structure, blocks, product
from ..basis import as_degree
from ..conditioning import of_high_order, verdict
from .interpolant import NodalBasis


def _as_confluency(confluency: Any, count: int) -> Array:
    single = np.ndim(confluency) == 0
    counts = [as_count(s, "confluency") for s in ([confluency] if single else confluency)]
    if not single and len(counts) != count:
        raise ValueError(
            f"confluency must be one count, or one for each of {count} nodes, got {len(counts)}"
        )
    if not any(counts):
        raise ValueError("confluency must be at least 1 for some node, got only 0")
    as_degree(sum(counts) * (count if single else 1) - 1, "the degree, sum(confluency) - 1,")
    return np.resize(np.array(counts, dtype=np.intp), count)


class HermiteInterpolation(NodalBasis):
    """The coefficients are ``p, p'/1!, ..., p^(s-1)/(s-1)!``, node by node.

    The default anchor is ``domain[0]``.

    Parameters
    ----------
    nodes : array_like
        Distinct real or complex numbers, kept in the order given.
    confluency : int or sequence of int
        The number s of data at all nodes, or at each. 0 leaves a node out.
    domain : pair of numbers, optional
        Only names the interval of interest. By default it spans the nodes that are left in.
    precise : bool
        Build D in double-double arithmetic and round it once, so that every entry is within
        1 eps of the true one, relative to the largest in its row.

    Examples
    --------
    >>> polydiff.HermiteInterpolation([0, 1], 2).derivative() @ [0, 0, 1, 3]
    array([0., 0., 3., 6.])
    """

    def __init__(
        self,
        nodes: ArrayLike,
        confluency: int | ArrayLike,
        *,
        domain: Interval | None = None,
        precise: bool = False,
    ) -> None:
        given = as_nodes(nodes)
        counts = _as_confluency(confluency, len(given))
        self._given, self._counts = given[counts > 0], counts[counts > 0]
        check_distinct(self._given, "give each node once, with a higher confluency")
        self.degree = int(counts.sum()) - 1
        self.domain = domain_of(self._given, domain)
        self.precise = as_flag(precise, "precise")

    @property
    def nodes(self) -> Array:
        """The nodes that carry data, each once, as a new array."""
        return self._given.copy()

    @property
    def confluency(self) -> Array:
        """The number of data at each of `nodes`, as a new array."""
        return self._counts.copy()

    @cached_property
    def _form(self) -> Barycentric:  # type: ignore[override]
        return Barycentric(self._numbers.array(self._given), self._counts)

    @cached_property
    def _points(self) -> Array:
        return np.repeat(self._numbers.array(self._given), self._counts)

    @cached_property
    def _slots(self) -> Array:
        return slots_of(self._counts)

    @cached_property
    def _matrix(self) -> Array:
        self._check_size()
        return hermite_matrix(self._form, self.precise and not self._numbers.exact)

    def _derivative(self, order: int) -> Structure:
        return product([Dense(self._matrix)] * order)

    def _length_powers(self) -> Array:
        """Return the natural size of each datum, a power of the length of the nodes."""
        return np.asarray(diameter(self._points) ** -self._slots.astype(float))

    @cached_property
    def _lebesgue(self) -> float:
        """The Lebesgue constant, estimated midway between the nodes."""
        nodes = np.sort(self._points[self._slots == 0])
        between, sizes = nodes[1:] / 2 + nodes[:-1] / 2, self._length_powers()
        parts = blocks(len(between), self.size)
        return float(np.max([(np.abs(self._rows(between[part])) @ sizes).max() for part in parts]))

    def _hazard(self, order: int) -> str | None:
        if len(self._counts) == 1:
            return None
        magnification = self._lebesgue
        if 0 < order <= self.degree:
            sizes = self._length_powers()
            norm = (np.abs(self._matrix) @ sizes / sizes).max() * diameter(self._points)
            magnification = np.maximum(magnification, norm)
        return of_high_order(self.degree, order) or verdict(
            magnification,
            f"Hermite interpolation of confluency {self._counts.max()} on these "
            f"{len(self._counts)} nodes is ill-conditioned",
            "use a lower confluency, or nodes that cluster at the ends as Chebyshev points do",
        )
