"""What a family must state, and the defaults that follow from it.

Every method here runs in the arithmetic ``self._numbers`` and returns structures and arrays. An
`order` counts derivatives; a negative one counts integrals, which start from `anchor`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..algorithms.interval import Interval, spread
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..numbers import Array, Number
from ..structures.banded import Banded, Resize, zero
from ..structures.deflation import Deflation
from ..structures.dense import Dense
from ..structures.row_blocks import stored_if_small
from ..structures.selection import Selection
from ..structures.stack import FEW_ROWS, Stack
from ..structures.structure import Structure, blocks
from .value import Value

if TYPE_CHECKING:
    from .graded.graded import GradedBasis


class Core(Value, ABC):
    """The private half of `Basis`."""

    degree: int
    domain: Interval

    @property
    def size(self) -> int:
        """The number of coefficients: ``degree + 1``."""
        return self.degree + 1

    # What every basis states.

    @abstractmethod
    def _rows(self, x: Array) -> Array:
        """Return the values of the basis polynomials, one row for each point."""

    @abstractmethod
    def _derivative(self, order: int) -> Structure:
        """Return the square matrix D^order, for 1 ≤ order ≤ degree."""

    @abstractmethod
    def _graded(self) -> tuple[Structure, GradedBasis]:
        """Return a degree-graded basis that is safe to work in, and the conversion into it."""

    def _from(self, source: Core) -> Structure:
        """Return the conversion from `source`, reduced in this basis's own way."""
        return source._data(self._points, self._slots, 0, None)

    # Any derivative or integral, from one basis into another. The source goes as far as it can
    # without loss, and the target takes it from there.

    def _transform(self, order: int, anchor: Number, into: Core) -> Structure:
        if order > self.degree:
            return zero(into.size, self.size, self._numbers)
        return into._receive(self, order, anchor)

    def _receive(self, source: Core, order: int, anchor: Number) -> Structure:
        matrix, via = source._lossless(order, anchor, self)
        result = matrix if via is self else self._from(via) @ matrix
        return self._zero_at(anchor, result) if order < 0 else result

    def _lossless(self, order: int, anchor: Number, into: Core | None) -> tuple[Structure, Core]:
        """Return the operator and the basis of its result. The last constant is left unset."""
        if order == 0:
            return Resize(self.size, self.size, self._numbers), self
        if order > 0:
            return self._derivative(order), self
        return self._in_graded(order, anchor, into)

    def _in_graded(self, order: int, anchor: Number, into: Core | None) -> tuple[Structure, Core]:
        conversion, graded = self._graded()
        matrix, via = graded._lossless(order, anchor, into)
        return matrix @ conversion, via

    def _zero_at(self, anchor: Number, matrix: Structure) -> Structure:
        """Add to each column of `matrix` the constant that makes it vanish at `anchor`."""
        return Deflation(self._constant(), self._rows(self._numbers.array([anchor]))[0]) @ matrix

    def _to_graded(self, target: GradedBasis) -> Structure:
        conversion, graded = self._graded()
        return target._from(graded) @ conversion

    def _modal(self) -> GradedBasis | None:
        """Return the degree-graded basis that is at most a fast transform away, if there is one."""
        return None

    def _default_anchor(self) -> Number:
        return self._numbers.scalar(self.domain[0])

    def _antiderivative(self, order: int, anchor: Array | None, into: Core) -> Structure:
        start = self._default_anchor() if anchor is None else anchor.item()
        return self._transform(-order, start, into)

    # Values at points.

    def _sample(self, x: Array, order: int, anchor: Number) -> Structure:
        """Return the operator from coefficients to the derivative or integral at `x`."""
        if order > self.degree or not len(x):
            return zero(len(x), self.size, self._numbers)
        matrix, via = self._lossless(order, anchor, None)
        values = stored_if_small(via._rows, x, via.size)
        if order >= 0:
            return values @ matrix
        return self._exactly_zero(x == anchor) @ values @ via._zero_at(anchor, matrix)

    def _exactly_zero(self, where: Array) -> Structure:
        if not where.any():
            return Resize(len(where), len(where), self._numbers)
        return Banded.diagonal(self._numbers.array(np.where(where, 0, 1)))

    def _data(self, x: Array, slots: Array, order: int, anchor: Number) -> Structure:
        """Like `_sample`, but row i gives the Taylor coefficient number ``slots[i]``."""
        if not slots.any():
            return self._sample(x, order, anchor)
        parts = [
            self._sample(x[slots == slot], order + slot, anchor).scaled(
                self._numbers.scalar(Fraction(1, math.factorial(slot)))
            )
            for slot in range(slots.max() + 1)
        ]
        rows = np.argsort(slots, kind="stable")
        return Selection(rows, len(rows), self._numbers, picks=False) @ Stack(parts)

    def _evaluation(self, x: Array, order: int) -> Structure:
        matrix = self._sample(x, order, None)
        return Dense(matrix.dense()) if 0 < len(x) <= FEW_ROWS // 4 else matrix

    def _integral(self) -> Structure:
        start, end = map(self._numbers.scalar, self.domain)
        return Dense(self._sample(self._numbers.array([end]), -1, start).dense())

    def _evaluate(self, c: Array, x: Array) -> Array:
        parts = [Dense(self._rows(x[block])).apply(c) for block in blocks(len(x), self.size)]
        return np.concatenate(parts)

    # The null spaces of D, and the inverses that they give.

    def _constant(self) -> Array:
        """Return the coefficients of the polynomial 1."""
        return self._from(self._graded()[1]._resized(0)).dense()[:, 0]

    def _leading(self) -> Array:
        """Return the row that gives the coefficient of x^degree, up to a scale."""
        conversion, graded = self._graded()
        return conversion.transpose().apply(graded._leading())

    def _top_term(self) -> tuple[Array, Array]:
        """Return a column and a row whose product picks the term in x^degree."""
        graded = self._graded()[1]
        return self._from(graded).apply(graded._top_term()[0]), self._leading()

    def _right_inverse(self) -> Structure:
        """Return any antiderivative that is right below the top degree."""
        matrix, via = self._lossless(-1, None, self)
        return self._from(via) @ matrix

    def _pseudoinverse(self) -> Structure:
        inverse = self._right_inverse()  # First, since it refuses what is too large.
        return (
            Deflation.orthogonal_to(self._constant())
            @ inverse
            @ Deflation.orthogonal_to(np.conj(self._leading()))
        )

    def _jordan_inverse(self) -> Structure:
        return self._transform(-1, self._numbers.scalar(0), self) @ Deflation(*self._top_term())

    def _powers(self) -> Iterator[Array]:
        """Yield D, D², ..., D^degree."""
        matrix = self._transform(1, None, self)
        power = matrix.dense()
        for _ in range(self.degree):
            yield power
            power = matrix.apply(power)

    # Functions, in floating point only.

    @cached_property
    def _points(self) -> Array:
        ends = map(self._numbers.scalar, self.domain)
        return spread(ChebyshevPoints(self.degree).nodes(), *ends)

    @cached_property
    def _slots(self) -> Array:
        """For each of the points, how many equal ones come before it."""
        return np.zeros(self.size, dtype=np.intp)

    def _interpolate(self, data: Array) -> Array:
        """Return the coefficients that have these Taylor coefficients at the points."""
        from ..algorithms.approximation import expand_series

        return expand_series(ChebyshevPoints(self.degree).analysis().apply(data), self.domain, self)

    def _multiplication(self, f: Any) -> Callable[[], Structure]:
        """Sample `f`, and return a builder of the operator that pickles without it."""
        graded = self._graded()[1]
        return partial(self._by_way_of, graded, graded._multiplication(f))

    def _by_way_of(self, other: Core, build: Callable[[], Structure]) -> Structure:
        return other._transform(0, None, self) @ build() @ self._transform(0, None, other)

    def _hazard(self, order: int) -> str | None:
        """Say why float64 leaves no digits in derivatives of this order, if that is so."""
        return None
