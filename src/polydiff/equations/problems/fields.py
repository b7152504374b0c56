"""The coefficients and the data of a problem on a box, as functions on grids."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ...checks.functions import as_values, sample, scalar_valued
from ...checks.inputs import as_number, is_number
from ...contract.requests import Evaluation
from ...contract.space1d import Space1D
from ...numbers import FLOAT, Array
from ...spaces.tensor.grids import mesh
from ...spaces.tensor.tensor_product import TensorProduct
from ...structures.kronecker import along_axis

#: From the points of each variable to the values on their grid.
Field: TypeAlias = Callable[[Sequence[Array]], Array]


@dataclass
class Constant:
    """A number, which takes no memory on a grid."""

    value: complex

    def __call__(self, axes: Sequence[Array]) -> Array:
        return np.broadcast_to(self.value, [len(x) for x in axes])


@dataclass
class _CallableField:
    """The user's function, whose values are checked. Messages call it by `name`."""

    f: Any
    name: str

    def __call__(self, axes: Sequence[Array]) -> Array:
        values = scalar_valued(sample(self.f, mesh(axes), self.name), self.name)
        return values.reshape([len(x) for x in axes])


@dataclass
class _Interpolant:
    """The series with coefficients c in a product of spaces, for data that came as values."""

    factors: Sequence[Space1D]
    c: Array

    def __call__(self, axes: Sequence[Array]) -> Array:
        grid = self.c.reshape([factor.size for factor in self.factors])
        for axis in np.argsort([len(x) for x in axes], kind="stable"):
            rows = self.factors[axis]._structure(Evaluation(axes[axis], 0), FLOAT)
            grid = along_axis(rows.apply, grid, axis)
        return grid


@dataclass
class Combination:
    """A sum of multiples of fields."""

    parts: list[tuple[complex, Field]]

    def __call__(self, axes: Sequence[Array]) -> Array:
        return np.asarray(sum(weight * field(axes) for weight, field in self.parts))


def combined(parts: list[tuple[complex, Field]]) -> Field:
    """Return a sum of multiples of fields, as a constant if it is one."""
    values = [weight * field.value for weight, field in parts if isinstance(field, Constant)]
    return Constant(sum(values)) if len(values) == len(parts) else Combination(parts)


def is_zero(field: Field) -> bool:
    """Tell whether a field is the number zero."""
    return isinstance(field, Constant) and not field.value


@dataclass
class Quotient:
    """One field over another."""

    above: Field
    below: Field

    def __call__(self, axes: Sequence[Array]) -> Array:
        return np.asarray(self.above(axes) / self.below(axes))


def as_field(term: Any, name: str, factors: Sequence[Space1D]) -> Field:
    """Return a checked number, function or array of values."""
    if is_number(term):
        return Constant(FLOAT.scalar(as_number(term, name)))
    if not factors:
        raise TypeError(f"{name} must be a number, since there is no other variable")
    if callable(term):
        return _CallableField(term, name)
    space = TensorProduct(factors)
    is_grid = isinstance(term, np.ndarray) and list(term.shape) == space._shape
    values = scalar_valued(as_values(term.ravel() if is_grid else term, space.size, name), name)
    return _Interpolant(factors, space._coefficients(values))
