"""A linear problem on a box, as the user gives it, checked."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...checks.functions import as_values, sample, scalar_valued
from ...checks.inputs import as_count, as_number, is_number
from ...contract.conditions import as_row_values, as_rows
from ...contract.requests import Evaluation
from ...contract.space1d import Space1D
from ...numbers import FLOAT, Array
from ...operators.operator import Operator
from ...spaces.grids import mesh
from ...spaces.tensor_product import TensorProduct
from ...structures.kronecker import along_axis
from .terms import Term, pieces_of

#: From the points of each variable to the values on their grid.
Field: TypeAlias = Callable[[Sequence[Array]], Array]


@dataclass
class Constant:
    """A number, which takes no memory on a grid."""

    value: complex

    def __call__(self, axes: Sequence[Array]) -> Array:
        return np.broadcast_to(self.value, [len(x) for x in axes])


@dataclass
class _Function:
    f: Any
    name: str

    def __call__(self, axes: Sequence[Array]) -> Array:
        values = scalar_valued(sample(self.f, mesh(axes), self.name), self.name)
        return values.reshape([len(x) for x in axes])


@dataclass
class _Interpolant:
    factors: Sequence[Space1D]
    c: Array

    def __call__(self, axes: Sequence[Array]) -> Array:
        grid = self.c.reshape([factor.size for factor in self.factors])
        for axis in np.argsort([len(x) for x in axes], kind="stable"):
            rows = self.factors[axis]._structure(Evaluation(axes[axis], 0), FLOAT)
            grid = along_axis(rows.apply, grid, axis)
        return grid


@dataclass
class Quotient:
    """One field over another."""

    above: Field
    below: Field

    def __call__(self, axes: Sequence[Array]) -> Array:
        return np.asarray(self.above(axes) / self.below(axes))


def _as_field(term: Any, name: str, factors: Sequence[Space1D]) -> Field:
    if is_number(term):
        return Constant(FLOAT.scalar(as_number(term, name)))
    if not factors:
        raise TypeError(f"{name} must be a number, since there is no other variable")
    if callable(term):
        return _Function(term, name)
    space = TensorProduct(factors)
    is_grid = isinstance(term, np.ndarray) and list(term.shape) == space._shape
    values = scalar_valued(as_values(term.ravel() if is_grid else term, space.size, name), name)
    return _Interpolant(factors, space._coefficients(values))


class Wall(NamedTuple):
    """Rows of one factor, and for each its values as a field of the other variables."""

    axis: int
    rows: Operator
    values: list[Field]


class Extra(NamedTuple):
    """Rows of the whole space, for a singular problem."""

    rows: Operator
    values: Array


def _as_condition(item: Any, name: str, space: TensorProduct) -> Wall | Extra:
    if isinstance(item, list | tuple) and len(item) == 2 and not is_number(item[0]):
        rows = as_rows(item[0], space.size, name)
        return Extra(rows, as_row_values(item[1], rows.shape[0], name))
    if not isinstance(item, list | tuple) or len(item) != 3:
        raise TypeError(f"{name} must be (axis, rows, values), got {reprlib.repr(item)}")
    axis = space._as_axis(item[0])
    rows = as_rows(item[1], space.bases[axis].size, name)
    others = space.bases[:axis] + space.bases[axis + 1 :]
    is_list = isinstance(item[2], list | tuple) or getattr(item[2], "ndim", 0) > 0
    values = list(item[2]) if is_list else [item[2]] * rows.shape[0]
    if len(values) != rows.shape[0]:
        raise ValueError(
            f"{name} must have one value, or one for each of its {rows.shape[0]} rows, "
            f"got {len(values)}"
        )
    return Wall(axis, rows, [_as_field(each, f"the value of {name}", others) for each in values])


class BoxProblem:
    """The checked terms, right-hand side and conditions, with the user's functions as fields."""

    def __init__(self, space: Any, terms: Any, f: Any, conditions: Any) -> None:
        if not isinstance(space, TensorProduct):
            raise TypeError(f"space must be a TensorProduct, got {reprlib.repr(space)}")
        if space._indices is not None:
            raise ValueError("space must be a TensorProduct without indices")
        space._check_numeric()
        if not isinstance(terms, Mapping):
            raise TypeError(
                f"terms must be a dict such as {{(2, 0): 1, (0, 2): 1}}, got {reprlib.repr(terms)}"
            )
        self.space, count = space, len(space.bases)
        self.terms: list[Term] = []
        for orders, a in terms.items():
            if not isinstance(orders, tuple) or len(orders) != count:
                raise ValueError(f"each key of terms must hold {count} orders, got {orders!r}")
            field = _as_field(a, f"terms[{orders}]", space.bases)
            if not (isinstance(field, Constant) and field.value == 0):
                self.terms.append(
                    Term(0, 0, 0, tuple(as_count(k, "each order") for k in orders), field)
                )
        if not self.terms:
            raise ValueError("terms must hold a coefficient that is not zero")
        for d, basis in enumerate(space.bases):
            size = min(piece.size for piece in pieces_of(basis))
            if (order := max(term.orders[d] for term in self.terms)) >= size:
                raise ValueError(
                    f"axis {d} needs a size above the order {order} of its derivative, got {size}"
                )
        self.f = _as_field(f, "f", space.bases)
        if not isinstance(conditions, Iterable):
            raise TypeError(
                f"conditions must be a list of (axis, rows, values), got {conditions!r}"
            )
        self.conditions = [
            _as_condition(c, f"conditions[{i}]", space) for i, c in enumerate(conditions)
        ]
