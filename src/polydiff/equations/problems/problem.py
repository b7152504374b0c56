"""A linear problem, in one variable or on a box. One equation is a system of one.

It comes from `parsing.py` for terms that the user lists, and from `symbolic/linearizer.py` for
equations that the user writes out.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from ...operators.operator import Operator
from .fields import Constant, Field, combined, is_zero
from .terms import Nonlocal, Term, pieces_of


class Trace(NamedTuple):
    """A coefficient times rows of one component across a wall, and derivatives along it."""

    #: As for a `Term`: 1 if the eigenvalue multiplies it, and otherwise 0.
    side: int
    component: int
    rows: Operator
    #: The order of the derivative in each variable of the wall.
    orders: tuple[int, ...] = ()
    coefficient: Field = Constant(1.0)

    @property
    def is_plain(self) -> bool:
        """Whether it is a condition of one variable, the same for all values of the others."""
        return isinstance(self.coefficient, Constant) and not any(self.orders)


class Condition(NamedTuple):
    """A sum of traces. With no axis, as in one variable, their rows act on the whole space."""

    axis: int | None
    traces: list[Trace]

    @property
    def height(self) -> int:
        """The number of its rows."""
        return int(self.traces[0].rows.shape[0])

    def plain_rows(self, component: int, side: int = 0) -> Operator | None:
        """Return the sum of one component's plain traces on a side, or None if it has none."""
        parts = []
        for trace in self.traces:
            if trace.is_plain and trace[:2] == (side, component):
                weight = trace.coefficient([]).item()
                parts.append(trace.rows if weight == 1 else trace.rows * weight)
        return reduce(add, parts) if parts else None


class Data(NamedTuple):
    """A right-hand side: an entry for each equation, and one for each row of the conditions.

    On a box each entry is a `Field`. In one variable it is a `Coefficient`, or for a row a number.
    """

    f: list[Any]
    values: list[Any]


class Problem(NamedTuple):
    """Checked terms and conditions, with the user's functions. An eigenproblem has two sides."""

    #: A `TensorProduct`, or a space in one variable.
    space: Any
    terms: list[Term]
    conditions: list[Condition]
    data: Data
    #: The axes of a solution after the first: none for one equation that was given as such.
    axes: tuple[int, ...] = ()
    #: What each unknown number is multiplied by.
    loads: Sequence[Data] = ()
    nonlocal_terms: Sequence[Nonlocal] = ()

    @property
    def n(self) -> int:
        """The number of equations, which is that of the unknown functions."""
        return len(self.data.f)

    def shifted(self, shift: complex) -> Problem:
        """Return A - shift B, for the eigenproblem A u = λ B u on a box.

        Terms with the same equation, component and orders are merged, and dropped if they are the
        number zero. The parts of conditions that λ multiplies move to the left, times -shift.
        """
        summands: dict[Any, list[tuple[complex, Field]]] = {}
        for side, *place, coefficient in self.terms:
            if shift or not side:
                weight = -shift if side else 1
                summands.setdefault(tuple(place), []).append((weight, coefficient))
        terms = [
            Term(0, i, j, orders, combined(parts)) for (i, j, orders), parts in summands.items()
        ]
        terms = [term for term in terms if not is_zero(term.coefficient)]

        def on_the_left(trace: Trace) -> Trace:
            if not trace.side:
                return trace
            return trace._replace(side=0, coefficient=combined([(-shift, trace.coefficient)]))

        conditions = [
            Condition(axis, list(map(on_the_left, traces))) for axis, traces in self.conditions
        ]
        return self._replace(terms=terms, conditions=conditions)

    def checked(self) -> Problem:
        """Return the problem, or raise if a degree of its box is below the order of a term."""
        for axis, factor in enumerate(self.space.bases):
            size = min(piece.size for piece in pieces_of(factor))
            order = max(term.orders[axis] for term in self.terms)
            if order >= size:
                raise ValueError(
                    f"axis {axis} needs a size above the order {order} of its derivative, "
                    f"got {size}"
                )
        return self
