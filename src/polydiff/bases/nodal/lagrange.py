"""Values at nodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from functools import cached_property, partial
from itertools import islice
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...algorithms.barycentric import (
    CANCELLATION_LIMIT,
    Barycentric,
    outer_difference,
    reciprocal_differences,
)
from ...algorithms.collocation import first_derivative, lagrange_matrix, precise_weights, welfert
from ...algorithms.interval import Interval, as_interval, spread
from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...algorithms.nodes.family import Equispaced, NodeFamily
from ...algorithms.nodes.legendre import Gauss, Lobatto, Radau
from ...algorithms.nodes.roots_of_unity import RootsOfUnity
from ...algorithms.nodes.transform import TransformPoints
from ...checks.inputs import as_count, as_flag
from ...checks.nodes import as_nodes, check_distinct, domain_of
from ...numbers import FLOAT, Array, Number, has_symbols, wide
from ...structures import tuning
from ...structures.deferred import Deferred
from ...structures.dense import Dense
from ...structures.running_sum import RunningSum
from ...structures.structure import Structure, blocks, down_rows
from ...structures.transforms import Cosine
from ..basis import as_degree
from ..conditioning import of_high_order, verdict
from ..form import Core
from ..graded.graded import GradedBasis
from .interpolant import NodalBasis


class Lagrange(NodalBasis):
    """The coefficients are the values at the nodes. The default anchor is ``domain[0]``.

    The class methods give the usual families of ``degree + 1`` nodes. The real ones ascend, and
    keep `domain` as theirs even where no node lies on its ends.

    Parameters
    ----------
    nodes : array_like
        Distinct real or complex numbers, kept in the order given.
    domain : pair of numbers, optional
        Only names the interval of interest. By default it spans the nodes.
    precise : bool
        Build D in double-double arithmetic and round it once, so that every entry is within
        1 eps of the true one, relative to the largest in its row.
    """

    _uncompared = ("_numbers", "_source")

    def __init__(
        self, nodes: ArrayLike, *, domain: Interval | None = None, precise: bool = False
    ) -> None:
        given = as_nodes(nodes)
        check_distinct(given, "for derivative data use HermiteInterpolation")
        self.degree = as_degree(len(given) - 1)
        self.domain = domain_of(given, domain)
        self.precise = as_flag(precise, "precise")
        self._source: Array | NodeFamily = given

    @classmethod
    def _on(cls, family: NodeFamily, domain: Interval) -> Self:
        domain = as_interval(domain, "domain", (-1, 1))
        if has_symbols(domain):
            raise TypeError(f"domain must be numeric for a node family, got {domain}")
        return cls._unchecked(degree=family.degree, domain=domain, precise=False, _source=family)

    @classmethod
    def chebyshev(cls, degree: int, *, kind: int = 2, domain: Interval = (-1, 1)) -> Self:
        """Return the basis on Chebyshev extrema (kind 2) or roots (kind 1), in O(n log n)."""
        if as_count(kind, "kind") not in (1, 2):
            raise ValueError(f"kind must be 1 (roots) or 2 (extrema), got {kind}")
        return cls._on(ChebyshevPoints(as_degree(degree), int(kind)), domain)

    @classmethod
    def gauss(cls, degree: int, *, domain: Interval = (-1, 1)) -> Self:
        """Return the basis on Gauss–Legendre nodes."""
        return cls._on(Gauss(as_degree(degree)), domain)

    @classmethod
    def lobatto(cls, degree: int, *, domain: Interval = (-1, 1)) -> Self:
        """Return the basis on Gauss–Lobatto nodes, which include both ends."""
        return cls._on(Lobatto(as_degree(degree)), domain)

    @classmethod
    def radau(cls, degree: int, *, end: str = "right", domain: Interval = (-1, 1)) -> Self:
        """Return the basis on Gauss–Radau nodes, which include the "left" or the "right" end."""
        if not isinstance(end, str) or end not in ("left", "right"):
            raise ValueError(f'end must be "left" or "right", got {end!r}')
        return cls._on(Radau(as_degree(degree), end), domain)

    @classmethod
    def equispaced(cls, degree: int, *, domain: Interval = (-1, 1)) -> Self:
        """Return the basis on equally spaced nodes, which is ill-conditioned at high degree."""
        return cls._on(Equispaced(as_degree(degree)), domain)

    @classmethod
    def roots_of_unity(cls, degree: int) -> Self:
        """Return the basis on the roots of unity, counter-clockwise from 1, in O(n log n)."""
        family = RootsOfUnity(as_degree(degree))
        return cls._on(family, (1, family.last() if family.degree else 2))

    @property
    def nodes(self) -> Array:
        """The nodes in the user's order, as a new array."""
        return self._given.copy()

    @property
    def _family(self) -> NodeFamily | None:
        """The family, where its closed forms apply. Exact results are for the rounded nodes."""
        return None if self._numbers.exact or isinstance(self._source, np.ndarray) else self._source

    @property
    def _grid(self) -> TransformPoints | None:
        return self._family if isinstance(self._family, TransformPoints) else None

    @cached_property
    def _ascending(self) -> Interval:
        start, end = map(FLOAT.scalar, self.domain)
        return (end, start) if isinstance(end - start, float) and end < start else (start, end)

    @cached_property
    def _given(self) -> Array:
        if isinstance(self._source, np.ndarray):
            return self._source
        nodes = self._source.nodes()
        return nodes if isinstance(self._source, RootsOfUnity) else spread(nodes, *self._ascending)

    @cached_property
    def _points(self) -> Array:
        return self._numbers.array(self._given)

    @cached_property
    def _form(self) -> Barycentric:  # type: ignore[override]
        weights = self._family.weights() if self._family else None
        return Barycentric(self._points, np.ones(self.size, dtype=np.intp), weights)

    def _compared(self) -> dict[str, Any]:
        return super()._compared() | {"nodes": self._given}

    def __repr__(self) -> str:
        family = self._source
        if isinstance(family, np.ndarray):
            return super().__repr__()
        options = {f.name: getattr(family, f.name) for f in fields(family)[1:]}
        shown = [
            f"{name}={value!r}"
            for name, value in options.items()
            if value != getattr(type(family), name)
        ]
        if self.domain != (-1, 1) and not isinstance(family, RootsOfUnity):
            shown.append(f"domain={self.domain!r}")
        return f"{type(self).__name__}.{family.name}({', '.join([str(self.degree), *shown])})"

    def _entries(self, order: int) -> Array:
        if grid := self._grid:
            return grid.derivative(order, grid.modal(self._ascending)._map.scale)
        form = self._form
        if self.precise and not form.exact:
            nodes, precise = precise_weights(form)
            matrix = lagrange_matrix(partial(reciprocal_differences, nodes), precise, order)
            return wide.ldexp(matrix, form.shift * order)
        if order == 1 and not form.exact:
            return first_derivative(form)
        weights = form.weights.astype(self._dtype)
        return lagrange_matrix(partial(reciprocal_differences, self._points), weights, order)

    @property
    def _dtype(self) -> np.dtype[Any]:
        if self._grid is None:
            return self._points.dtype
        return np.result_type(*self._ascending, 1j if self._grid.is_complex else 1.0)

    def _derivative(self, order: int) -> Structure:
        grid, entries = self._grid, partial(self._entries, order)
        if grid is None:
            self._check_size()
            return Deferred(self.size, self._dtype, entries)

        def by_transforms() -> Structure:
            analysis, modal = self._graded()
            return grid.synthesis() @ modal._derivative(order) @ analysis

        passes = 2 * (Cosine.passes + 1) + order * RunningSum.passes
        return Deferred(self.size, self._dtype, entries, by_transforms, passes)

    def _powers(self) -> Iterator[Array]:
        rows = slice(0, self.size)
        powers = welfert(reciprocal_differences(self._points, rows), self._form.weights, rows)
        return islice(powers, self.degree)

    def _modal(self) -> GradedBasis | None:
        return self._grid.modal(self._ascending) if self._grid else None

    def _hull(self) -> Interval | None:
        real = self._family and self.degree and self._points.dtype.kind == "f"
        return self._ascending if real else super()._hull()

    def _graded(self) -> tuple[Structure, GradedBasis]:
        if self._grid is None:
            return super()._graded()
        return self._grid.analysis(), self._grid.modal(self._ascending)

    def _receive(self, source: Core, order: int, anchor: Number) -> Structure:
        ours, theirs = self._modal(), source._modal()
        fast = ours and theirs and ours._same_polynomials(theirs)
        if not (fast and self._grid) or (order >= 0 and source == self):
            return super()._receive(source, order, anchor)
        analysis, modal = source._graded()
        matrix, via = modal._lossless(order, anchor, None)
        values = self._grid.values_from(via.size)
        if order >= 0:
            return values @ matrix @ analysis
        anchored = via._zero_at(anchor, matrix)
        return self._exactly_zero(self._points == anchor) @ values @ anchored @ analysis

    def _right_inverse(self) -> Structure:
        if self._grid is None:
            return super()._right_inverse()
        analysis, modal = self._graded()
        return self._grid.synthesis() @ modal._right_inverse() @ analysis

    def _integral(self) -> Structure:
        if not isinstance(self._family, Gauss):
            return super()._integral()
        start, end = map(FLOAT.scalar, self.domain)
        return Dense(self._family.quadrature()[1][np.newaxis] * ((end - start) / 2))

    def _leading(self) -> Array:
        return self._grid.weights() if self._grid else super()._leading()

    def _evaluate(self, c: Array, x: Array) -> Array:
        # The second barycentric form as two products, without ever forming the rows.
        weights = self._form.weights
        weighted = np.column_stack([down_rows(weights, c) * c, weights])
        values = np.empty((len(x), weighted.shape[1] - 1), dtype=np.result_type(weighted, x))
        sound = np.empty(len(x), dtype=bool)
        for block in blocks(len(x), self.size, 4 * tuning.CACHE_ENTRIES):
            reciprocals = outer_difference(x[block], self._points)
            sums = np.divide(1, reciprocals, out=reciprocals) @ weighted
            values[block] = sums[:, :-1] / sums[:, -1:]
            moduli = np.abs(reciprocals) @ np.abs(weights)
            sound[block] = moduli < CANCELLATION_LIMIT * np.abs(sums[:, -1])
        sound &= np.isfinite(values).all(axis=1)
        values = values.reshape(len(x), *c.shape[1:])
        if not sound.all():
            values[~sound] = super()._evaluate(c, x[~sound])
        return values

    def _hazard(self, order: int) -> str | None:
        # The spread of the weights bounds the Lebesgue constant from below, up to a factor 2n².
        moduli = np.ones(1) if self._grid else np.abs(self._form.weights)
        return of_high_order(self.degree, order) or verdict(
            moduli.max() / moduli.min(),
            f"interpolation on these {self.size} nodes is ill-conditioned, as on equispaced ones",
            "use nodes that cluster at the ends, such as Lagrange.chebyshev, or exact()",
        )
