"""Any basis, with each polynomial multiplied by a number."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..checks.inputs import as_numbers
from ..numbers import Array, Number
from ..structures.banded import Banded, Resize
from ..structures.structure import Structure, down_rows
from .basis import Basis
from .form import Core
from .graded.graded import GradedBasis
from .value import show


class Rescaled(Basis):
    """``factors[k] * φ_k``. Each operator is the original's between two diagonal matrices."""

    def __init__(self, original: Basis, factors: ArrayLike) -> None:
        given = as_numbers(factors, "factors")
        if given.shape != (original.size,):
            raise ValueError(f"factors must have shape ({original.size},), got {given.shape}")
        if (given == 0).any():
            raise ValueError(f"factors must not be zero, got 0 at index {np.argmax(given == 0)}")
        self.degree, self.domain = original.degree, original.domain
        self._original, self._given = original, given

    def __repr__(self) -> str:
        return f"{self._original!r}.rescaled({show(self._given)})"

    def _resized(self, degree: int) -> Self:
        """Return the first polynomials alone, of a degree-graded original."""
        assert isinstance(self._original, GradedBasis | Rescaled)
        original = self._original._resized(degree)
        return self._with(degree=degree, _original=original, _given=self._given[: degree + 1])

    @cached_property
    def _factors(self) -> Array:
        return self._numbers.array(self._given)

    def _out(self) -> Structure:
        return Banded.diagonal(self._factors)

    def _back(self) -> Structure:
        return Banded.diagonal(1 / self._factors)

    def _transform(self, order: int, anchor: Number, into: Core) -> Structure:
        if into is self and order == 0:
            return Resize(self.size, self.size, self._numbers)
        return self._original._transform(order, anchor, into) @ self._out()

    def _receive(self, source: Core, order: int, anchor: Number) -> Structure:
        return self._back() @ source._transform(order, anchor, self._original)

    def _derivative(self, order: int) -> Structure:
        return self._transform(order, None, self)

    def _graded(self) -> tuple[Structure, GradedBasis]:
        conversion, graded = self._original._graded()
        return conversion @ self._out(), graded

    def _rows(self, x: Array) -> Array:
        return np.asarray(self._original._rows(x) * self._factors)

    def _sample(self, x: Array, order: int, anchor: Number) -> Structure:
        return self._original._sample(x, order, anchor) @ self._out()

    def _integral(self) -> Structure:
        return self._original._integral() @ self._out()

    def _evaluate(self, c: Array, x: Array) -> Array:
        return self._original._evaluate(c * down_rows(self._factors, c), x)

    def _default_anchor(self) -> Number:
        return self._original._default_anchor()

    def _constant(self) -> Array:
        return np.asarray(self._original._constant() / self._factors)

    def _leading(self) -> Array:
        return np.asarray(self._original._leading() * self._factors)

    def _top_term(self) -> tuple[Array, Array]:
        column, row = self._original._top_term()
        return column / self._factors, row * self._factors

    def _right_inverse(self) -> Structure:
        return self._back() @ self._original._right_inverse() @ self._out()

    @cached_property
    def _points(self) -> Array:
        return self._original._points

    @cached_property
    def _slots(self) -> Array:
        return self._original._slots

    def _interpolate(self, data: Array) -> Array:
        return np.asarray(self._original._interpolate(data) / down_rows(self._factors, data))

    def _multiplication(self, f: Any) -> Callable[[], Structure]:
        return partial(self._by_way_of, self._original, self._original._multiplication(f))

    def _hazard(self, order: int) -> str | None:
        return self._original._hazard(order)


def unscaled(basis: Basis) -> Basis:
    """Return the basis that is left when every rescaling is taken off."""
    return unscaled(basis._original) if isinstance(basis, Rescaled) else basis
