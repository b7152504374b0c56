"""A system of linear equations on a box, and the checks of the user's arguments."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from ...checks.inputs import as_count, is_number
from ...contract.conditions import as_row_values
from ...operators.operator import Operator
from ...spaces.tensor_product import TensorProduct
from .box_problem import BoxProblem, Constant, Extra, Field, Wall, as_field, combined, is_zero
from .linear_problem import Rows, as_component_rows, is_by_component, row_count
from .terms import Term, is_sequence, pieces_of

# A square array of more rows is taken for values on a grid.
_MOST_COMPONENTS = 8


class Trace(NamedTuple):
    """A coefficient times rows of one component across a wall, and derivatives along it."""

    side: int
    component: int
    rows: Operator
    orders: tuple[int, ...]
    coefficient: Field

    @property
    def is_plain(self) -> bool:
        """Whether it is a condition of one variable, the same for all values of the others."""
        return isinstance(self.coefficient, Constant) and not any(self.orders)


class Condition(NamedTuple):
    """A sum of traces. With no axis, their rows are those of the whole space."""

    axis: int | None
    traces: list[Trace]

    @property
    def height(self) -> int:
        """The number of its rows."""
        return int(self.traces[0].rows.shape[0])

    def plain_rows(self, component: int) -> Operator | None:
        """Return the sum of one component's plain traces."""
        own = [t for t in self.traces if t.is_plain and t.component == component]
        weights = [t.coefficient([]).item() for t in own]
        parts = [t.rows if w == 1 else t.rows * w for t, w in zip(own, weights, strict=True)]
        return reduce(add, parts) if parts else None


class Data(NamedTuple):
    """A right-hand side: a field for each equation, and one for each row of the conditions."""

    f: list[Field]
    values: list[Field]


class BoxSystem(NamedTuple):
    """Checked terms and conditions. There are two sides in an eigenproblem."""

    space: TensorProduct
    terms: list[Term]
    conditions: list[Condition]
    data: Data
    #: The axes of a solution after the first: none for one equation that was given as such.
    axes: tuple[int, ...]
    #: What each unknown number is multiplied by.
    loads: Sequence[Data] = ()

    @property
    def n(self) -> int:
        return len(self.data.f)

    def as_one_equation(self) -> BoxProblem | None:
        """Return the problem for one component with plain conditions, if it is one."""
        traces = (trace for each in self.conditions for trace in each.traces)
        if self.n > 1 or self.loads or not all(trace.is_plain for trace in traces):
            return None
        conditions, values = list[Wall | Extra](), iter(self.data.values)
        for each in self.conditions:
            rows, own = each.plain_rows(0), [next(values) for _ in range(each.height)]
            assert rows is not None
            if each.axis is None:
                conditions.append(Extra(rows, np.array([value([]) for value in own])))
            else:
                conditions.append(Wall(each.axis, rows, own))
        return BoxProblem(self.space, self.terms, self.data.f[0], conditions)

    def shifted(self, shift: complex) -> BoxSystem:
        """Return the first side less a multiple of the second."""
        parts: dict[Any, list[tuple[complex, Field]]] = {}
        for side, *place, a in self.terms:
            if shift or not side:
                parts.setdefault(tuple(place), []).append((-shift if side else 1, a))
        terms = [Term(0, i, j, orders, combined(own)) for (i, j, orders), own in parts.items()]

        def moved(t: Trace) -> Trace:
            return t._replace(side=0, coefficient=combined([(-shift, t.coefficient)]))

        conditions = [
            each._replace(traces=[moved(t) if t.side else t for t in each.traces])
            for each in self.conditions
        ]
        terms = [term for term in terms if not is_zero(term.coefficient)]
        return self._replace(terms=terms, conditions=conditions)

    def checked(self) -> BoxSystem:
        """Return the same, unless a degree is below the order of a derivative."""
        for d, basis in enumerate(self.space.bases):
            size = min(piece.size for piece in pieces_of(basis))
            if (order := max(term.orders[d] for term in self.terms)) >= size:
                raise ValueError(
                    f"axis {d} needs a size above the order {order} of its derivative, got {size}"
                )
        return self


def _is_matrix(a: Any, space: TensorProduct) -> bool:
    if isinstance(a, np.ndarray):
        return a.ndim == 2 and list(a.shape) != space._shape and max(a.shape) <= _MOST_COMPONENTS
    return is_sequence(a) and len(a) > 0 and is_sequence(a[0])


def _as_terms(given: Any, side: int, name: str, space: TensorProduct, n: int) -> Iterator[Term]:
    for key, a in given.items():
        if not isinstance(key, tuple) or len(key) != len(space.bases):
            raise ValueError(f"each key of {name} must hold {len(space.bases)} orders, got {key!r}")
        orders, label = tuple(as_count(k, "each order") for k in key), f"{name}[{key}]"
        if not _is_matrix(a, space):
            lone = as_field(a, label, space.bases)
            yield from (Term(side, i, i, orders, lone) for i in range(n))
        elif len(a) != n or not all(is_sequence(row) and len(row) == n for row in a):
            raise ValueError(f"{label} must be a {n} × {n} matrix, got {reprlib.repr(a)}")
        else:
            for i, j in np.ndindex(n, n):
                yield Term(side, i, j, orders, as_field(a[i][j], f"{label}[{i}][{j}]", space.bases))


def _as_forcing(f: Any, space: TensorProduct, n: int | None) -> list[Field]:
    if n is not None and isinstance(f, np.ndarray) and f.shape == (space.size, n):
        f = list(f.T)
    if (
        n is not None
        and is_sequence(f)
        and len(f) == n
        and list(np.shape(f[:0])[1:]) != space._shape[1:]
    ):
        return [as_field(each, f"f[{i}]", space.bases) for i, each in enumerate(f)]
    if n is not None and isinstance(f, list | tuple) and len(f) != space.size:
        raise ValueError(f"f must be one term, or a list of {n}, got {len(f)} entries")
    return [as_field(f, "f", space.bases)] * (n or 1)


def _traces(rows: Rows, count: int) -> list[Trace]:
    return [
        Trace(0, j, part, (0,) * count, Constant(1.0))
        for j, part in enumerate(rows)
        if part is not None
    ]


def _as_condition(
    item: Any, name: str, space: TensorProduct, n: int | None, is_eigen: bool
) -> tuple[Condition, list[Field]]:
    is_pair = isinstance(item, list | tuple) and len(item) == 2
    if is_pair and not is_number(item[0]):
        rows = as_component_rows(item[0], space.size, n, name)
        numbers = as_row_values(item[1], row_count(rows), name)
        return Condition(None, _traces(rows, 0)), list(map(Constant, numbers.tolist()))
    item = (*item, 0) if is_pair and is_eigen else item
    if not isinstance(item, list | tuple) or len(item) != 3 or not is_number(item[0]):
        form = "(axis, rows)" if is_eigen else "(axis, rows, values)"
        raise TypeError(f"{name} must be {form}, got {reprlib.repr(item)}")
    axis = space._as_axis(item[0])
    rows = as_component_rows(item[1], space.bases[axis].size, n, name)
    others, count = space.bases[:axis] + space.bases[axis + 1 :], row_count(rows)
    values = list(item[2]) if is_sequence(item[2]) else [item[2]] * count
    if len(values) != count:
        raise ValueError(
            f"{name} must have one value, or one for each of its {count} rows, got {len(values)}"
        )
    fields = [as_field(each, f"the value of {name}", others) for each in values]
    return Condition(axis, _traces(rows, len(others))), fields


def posed(space: Any, sides: dict[str, Any], f: Any, conditions: Any) -> BoxSystem:
    """Return the system for the user's arguments. `sides` names each dict of terms."""
    if not isinstance(space, TensorProduct):
        raise TypeError(f"space must be a TensorProduct, got {reprlib.repr(space)}")
    if space._indices is not None:
        raise ValueError("space must be a TensorProduct without indices")
    space._check_numeric()
    for name, given in sides.items():
        if not isinstance(given, Mapping):
            raise TypeError(
                f"{name} must be a dict such as {{(2, 0): 1, (0, 2): 1}}, got {reprlib.repr(given)}"
            )
    if not isinstance(conditions, Iterable):
        raise TypeError(f"conditions must be a list of (axis, rows, values), got {conditions!r}")
    conditions = list(conditions)
    lists = [a for given in sides.values() for a in given.values() if _is_matrix(a, space)]
    lists += [a for c in conditions if isinstance(c, list | tuple) for a in c if is_by_component(a)]
    n, terms = len(lists[0]) if lists else None, []
    for side, (name, given) in enumerate(sides.items()):
        own = [t for t in _as_terms(given, side, name, space, n or 1) if not is_zero(t.coefficient)]
        if not own:
            raise ValueError(f"{name} must hold a coefficient that is not zero")
        terms += own
    forcing = _as_forcing(f, space, n)
    pairs = [
        _as_condition(each, f"conditions[{i}]", space, n, len(sides) > 1)
        for i, each in enumerate(conditions)
    ]
    data = Data(forcing, [value for _, values in pairs for value in values])
    return BoxSystem(space, terms, [each for each, _ in pairs], data, (n,) if n else ()).checked()
