"""Bases in which φ_k has degree k. A family states its recurrence and inherits the rest."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np

from ...algorithms.interval import AffineMap, Interval, as_interval, spread
from ...algorithms.ladder import Ladder
from ...algorithms.nodes.legendre import Gauss
from ...algorithms.three_term import ThreeTerm
from ...checks.functions import scalar_valued, without_derivatives
from ...numbers import FLOAT, Array, Number
from ...structures.banded import Banded, Resize
from ...structures.banded_solve import BandedSolve
from ...structures.cosine_series import CosineSeries
from ...structures.dense import Dense
from ...structures.replaced_row import ReplacedRow
from ...structures.row_blocks import RowBlocks, stored_if_small
from ...structures.structure import Structure, product
from ...structures.triangular_solve import TriangularSolve
from ...structures.wide_row import WideRow
from ..basis import Basis, as_degree
from ..form import Core
from ..value import equal

_HIGHEST_CLIMB = 64


class GradedBasis(Basis):
    """A basis with a three-term recurrence in its own variable t, and φ_0 = 1."""

    window: Interval
    _default_window: ClassVar[Interval] = (-1, 1)
    #: Whether the default anchor is t = 0, rather than the start of the domain.
    _anchored_at_origin = False
    #: What NumPy called the variable. Its series only add up if their symbols agree.
    _symbol = "x"

    def __init__(
        self, degree: int, *, domain: Interval = (-1, 1), window: Interval = (-1, 1)
    ) -> None:
        self.degree = as_degree(degree)
        self.domain = as_interval(domain, "domain", self._default_window)
        self.window = as_interval(window, "window", self._default_window)

    # What a family states. `k` is 0, 1, 2, ... in the basis's arithmetic.

    @abstractmethod
    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        """Return α, β and γ in ``t φ_k = α φ_{k+1} + β φ_k + γ φ_{k-1}``, as arrays or numbers."""

    def _ladder(self, k: Array) -> Ladder | None:
        """Return the relations that make D and its inverse O(n), if the family has them."""
        return None

    def _height(self) -> Number | None:
        """Return the parameter that grows by 1 from each rung of the ladder to the next."""
        return None

    def _next_rung(self) -> GradedBasis:
        """Return the family ψ of `_ladder`."""
        return self

    def _end_ratios(self, t: Number, k: Array) -> Array | None:
        """Return ``φ_k(t) / φ_{k-1}(t)`` for k ≥ 1 at an end, where the recurrence loses digits."""
        return None

    # What follows from it.

    @cached_property
    def _map(self) -> AffineMap:
        return AffineMap(self.domain, self.window, self._numbers)

    def _terms(self, count: int) -> ThreeTerm:
        parts = self._recurrence(self._numbers.arange(count))
        return ThreeTerm(*(self._numbers.full(count, part)[:count] for part in parts))

    @cached_property
    def _own_terms(self) -> ThreeTerm:
        return self._terms(self.degree)

    def _own_ladder(self) -> Ladder | None:
        return self._ladder(self._numbers.arange(self.size))

    def _resized(self, degree: int) -> Self:
        return self if degree == self.degree else self._with(degree=degree)

    def _sibling(self, family: type[GradedBasis], **parameters: Number) -> GradedBasis:
        """Return another family with the same degree, map and arithmetic."""
        shared = {"degree": self.degree, "domain": self.domain, "window": self.window}
        return family._unchecked(**shared, _numbers=self._numbers, **parameters)

    def _graded(self) -> tuple[Structure, GradedBasis]:
        return Resize(self.size, self.size, self._numbers), self

    def _modal(self) -> GradedBasis:
        return self

    def _default_anchor(self) -> Number:
        origin = self._numbers.scalar(0)
        return self._map.to_domain(origin) if self._anchored_at_origin else self._map.domain[0]

    def _unit(self, index: int) -> Array:
        unit = self._numbers.full(self.size, 0)
        unit[index] = self._numbers.scalar(1)
        return unit

    def _constant(self) -> Array:
        return self._unit(0)

    def _leading(self) -> Array:
        return self._unit(-1)

    def _top_term(self) -> tuple[Array, Array]:
        origin = self._map.to_window(self._numbers.scalar(0))
        return self._own_terms.top_power(origin), self._leading()

    # Values.

    def _rows(self, x: Array) -> Array:
        return self._rows_in_window(self._map.to_window(x))

    def _rows_in_window(self, t: Array) -> Array:
        if len(t) > 2:
            return self._own_terms.values(t)
        rows = []
        for i, point in enumerate(t):
            ratios = self._end_ratios(point, self._numbers.arange(self.size)[1:])
            if ratios is None:
                rows.append(self._own_terms.values(t[i : i + 1])[0])
            else:
                rows.append(np.append(self._numbers.array(1), np.cumprod(ratios)))
        return np.array(rows, dtype=np.result_type(t, *rows))

    def _sample(self, x: Array, order: int, anchor: Number) -> Structure:
        if not (0 < order <= self.degree and len(x)) or self._resized(1)._own_ladder():
            return super()._sample(x, order, anchor)
        # The differentiated recurrence costs O(n) for each point, where D would cost O(n²).
        rows = partial(self._own_terms.values, order=order)
        matrix = stored_if_small(rows, self._map.to_window(x), self.size)
        return matrix.scaled(np.prod(self._numbers.full(order, self._map.scale)))

    def _evaluate(self, c: Array, x: Array) -> Array:
        terms, t = self._own_terms, self._map.to_window(x)
        if terms.is_pointwise(t) or c.size >= 4 * len(c):
            values = super()._evaluate(c, x)
            # A φ_k may overflow where its coefficient is zero, and Clenshaw never forms it.
            if np.isfinite(values).all():
                return values
        return terms.clenshaw(c, t)

    def _integral(self) -> Structure:
        if self._numbers.exact or self._resized(1)._own_ladder():
            return super()._integral()
        # Gauss quadrature needs O(n) memory, where the antiderivative would need O(n²).
        nodes, weights = Gauss(self.degree // 2).quadrature()
        start, end = self._map.domain
        values = RowBlocks(self._rows_in_window, spread(nodes, *self._map.window), transposed=True)
        return Dense(values.apply(weights * ((end - start) / 2))[np.newaxis])

    # Derivatives and integrals.

    def _derivative(self, order: int) -> Structure:
        if ladder := self._own_ladder():
            return product([ladder.derivative(self._map.scale)] * order)
        return product([Dense(self._own_terms.derivative() * self._map.scale)] * order)

    def _integral_from_below(self) -> Structure:
        """Return an integral from ``degree - 1`` into this basis, with no term in φ_0."""
        if ladder := self._own_ladder():
            return ladder.integral(self._map.scale)
        solve = TriangularSolve(self._derivative(1).dense()[:-1, 1:], lower=False)
        return Banded((self.size, self.degree), {-1: self._numbers.full(self.degree, 1)}) @ solve

    def _lossless(self, order: int, anchor: Number, into: Core | None) -> tuple[Structure, Core]:
        if order < 0:
            via = self._resized(self.degree + 1)
            matrix = via._integral_from_below()
            for _ in range(-order - 1):
                anchored, via = via._zero_at(anchor, matrix), via._resized(via.degree + 1)
                matrix = via._integral_from_below() @ anchored
            return matrix, via
        rungs = self._rungs_up_to(into) if order and isinstance(into, GradedBasis) else []
        if not rungs:
            return super()._lossless(order, anchor, into)
        climbed = min(order, len(rungs) - 1)
        rest, top = rungs[climbed]._lossless(order - climbed, anchor, None)
        ladders = filter(None, (rung._own_ladder() for rung in rungs[:climbed]))
        return product([rest, *[step.lowering(self._map.scale) for step in ladders][::-1]]), top

    def _zero_at(self, anchor: Number, matrix: Structure) -> Structure:
        # The origin is meant exactly, even where its x has been rounded.
        at_origin = self._anchored_at_origin and anchor == self._default_anchor()
        t = self._numbers.array([0 if at_origin else self._map.to_window(anchor)])
        values = self._rows_in_window(t)[0]
        if self._numbers.exact or np.isfinite(values).all():
            values[0] = 0
            return ReplacedRow(matrix, 0, Dense(matrix.transpose().apply(-values)[np.newaxis]))
        mantissas, exponents = self._own_terms.wide_values(t[0])
        mantissas[0] = 0
        return ReplacedRow(matrix, 0, WideRow(-mantissas, exponents) @ matrix)

    # Conversions.

    def _same_polynomials(self, other: GradedBasis) -> bool:
        """Tell whether the two differ at most in their degrees."""
        unsized = {"degree": None}
        if type(self) is type(other) and equal(
            self._compared() | unsized, other._compared() | unsized
        ):
            return True
        if self._map.in_terms_of(other._map) != (1, 0):
            return False
        degree = max(self.degree, other.degree)
        # The first terms tell nearly all families apart, and cost nothing.
        return all(equal(self._terms(n), other._terms(n)) for n in (min(3, degree), degree))

    def _rungs_up_to(self, target: GradedBasis) -> list[GradedBasis]:
        """Return the families from this one up to `target`, if that is above it on its ladder."""
        low, high = self._height(), target._height()
        if low is None or high is None:
            return []
        steps = next((s for s in range(1, _HIGHEST_CLIMB) if low + s == high), 0)
        rungs = [self]
        for _ in range(steps):
            rungs.append(rungs[-1]._next_rung())
        return rungs if steps and rungs[-1]._same_polynomials(target) else []

    def _from(self, source: Core) -> Structure:
        return source._to_graded(self)

    def _to_graded(self, target: GradedBasis) -> Structure:
        resize = Resize(target.size, self.size, self._numbers)
        if self._same_polynomials(target):
            return resize
        if rungs := self._rungs_up_to(target):
            return product([resize, *_conversions(rungs)[::-1]])
        if rungs := target._resized(self.degree)._rungs_up_to(self):
            return product([resize, *map(BandedSolve, _conversions(rungs))])
        rows = min(self.size, target.size)
        theirs = target._terms(min(self.degree, (self.degree + rows) // 2 + 1))
        slope, offset = self._map.in_terms_of(target._map)
        columns = self._own_terms.expanded_in(theirs, slope, offset, rows)
        return Resize(target.size, rows, self._numbers) @ Dense(columns)

    # Products.

    def _times(self, degree: int, slope: Number, offset: Number) -> Banded:
        """Return the product with ``slope t + offset``, from `degree` into the next."""
        return self._terms(degree + 1).times(slope, offset)

    def _series_of(self, f: Any) -> Array:
        from ...algorithms.approximation import series_of

        return scalar_valued(series_of(without_derivatives(f), self.domain, self.degree)[0])

    def _multiplication(self, f: Any) -> Callable[[], Structure]:
        series = self._series_of(f)
        # Cut off this much higher, the product is still right in all the terms that are kept.
        return partial(
            self._resized(self.degree + len(series) // 2)._series_product, series, self.size
        )

    def _series_product(self, series: Array, size: int) -> Structure:
        slope, offset = AffineMap(self.domain, (-1, 1), FLOAT).in_terms_of(self._map)
        variable = Resize(self.size, self.size + 1) @ self._times(self.degree, slope, offset)
        return Resize(size, self.size) @ CosineSeries(variable, series) @ Resize(self.size, size)


def _conversions(rungs: list[GradedBasis]) -> list[Banded]:
    ladders = filter(None, (rung._own_ladder() for rung in rungs[:-1]))
    return [ladder.conversion() for ladder in ladders]
