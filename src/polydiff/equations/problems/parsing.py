"""The checks that make a `Problem` of the arguments of `linear_ode`, `linear_pde` and `linear_eig`.

Throughout, n is the number of components, or None for one equation that was given as such.
"""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ...checks.inputs import as_count, is_number
from ...contract.conditions import as_row_values, as_rows
from ...contract.space1d import as_space1d
from ...operators.operator import Operator
from ...spaces.tensor.tensor_product import TensorProduct
from .fields import Constant, as_field, is_zero
from .problem import Condition, Data, Problem, Trace
from .terms import Term, as_coefficient, pieces_of

# On a box, an array with more rows or columns holds values on a grid, and is no matrix of terms.
_MOST_COMPONENTS = 8


def posed_on_a_line(space: Any, sides: dict[str, Any], f: Any, conditions: Any) -> Problem:
    """Return the problem in one variable.

    `sides` has each list [a0, a1, ...] under the name of its argument. A condition is a pair
    (rows, values), and in an eigenproblem the values may be rows too, which λ multiplies.
    """
    space = as_space1d(space, "basis")
    space._check_numeric()
    sides = {name: _by_order(terms, name, space) for name, terms in sides.items()}
    is_eigen = len(sides) > 1
    n = _size_of_matrices(sides, space)
    pairs = _as_pairs(conditions, is_eigen, n)
    n = n or _length_of_row_lists(rows for rows, _ in pairs)

    terms: list[Term] = []
    for side, (name, coefficients) in enumerate(sides.items()):
        for order, coefficient in coefficients.items():
            terms += _as_terms(coefficient, side, (order,), f"{name}[{order}]", space, n or 1)
    data = Data(_as_forcing(f, space, n), [])
    highest_order = max(map(max, sides.values()))
    if not any(term.order == highest_order for term in terms):
        raise ValueError("the last coefficient must not be zero: it sets the order")

    problem = Problem(space, terms, [], data, (n,) if n else ())
    for i, (rows, value) in enumerate(pairs):
        name = f"conditions[{i}]"
        condition = Condition(None, _as_traces(rows, 0, space.size, n, name))
        if is_eigen and (_is_by_component(value) or np.ndim(value) == 2):
            right_traces = _as_traces(value, 1, space.size, n, name)
            if right_traces[0].rows.shape[0] != condition.height:
                raise ValueError(f"both operators of {name} must have the same number of rows")
            condition.traces.extend(right_traces)
            value = 0
        problem.conditions.append(condition)
        data.values.extend(as_row_values(value, condition.height, name))
    return problem


def posed_on_a_box(space: Any, sides: dict[str, Any], f: Any, conditions: Any) -> Problem:
    """Return the problem on a box.

    `sides` has each dict {orders: coefficient} under the name of its argument. A condition is
    (axis, rows, values) on a wall, or (rows, values) with rows of the whole space.
    """
    if not isinstance(space, TensorProduct):
        raise TypeError(f"space must be a TensorProduct, got {reprlib.repr(space)}")
    if space._indices is not None:
        raise ValueError("space must be a TensorProduct without indices")
    space._check_numeric()
    for name, coefficients in sides.items():
        if not isinstance(coefficients, Mapping):
            raise TypeError(
                f"{name} must be a dict such as {{(2, 0): 1, (0, 2): 1}}, "
                f"got {reprlib.repr(coefficients)}"
            )
    if not isinstance(conditions, Iterable):
        raise TypeError(f"conditions must be a list of (axis, rows, values), got {conditions!r}")
    items = list(conditions)
    parts = (part for item in items if isinstance(item, list | tuple) for part in item)
    n = _size_of_matrices(sides, space) or _length_of_row_lists(parts)

    terms: list[Term] = []
    for side, (name, coefficients) in enumerate(sides.items()):
        for key, coefficient in coefficients.items():
            if not isinstance(key, tuple) or len(key) != len(space.bases):
                raise ValueError(
                    f"each key of {name} must hold {len(space.bases)} orders, got {key!r}"
                )
            orders = tuple(as_count(order, "each order") for order in key)
            terms += _as_terms(coefficient, side, orders, f"{name}[{key}]", space, n or 1)
        if not any(term.side == side for term in terms):
            raise ValueError(f"{name} must hold a coefficient that is not zero")

    data = Data(_as_forcing(f, space, n), [])
    problem = Problem(space, terms, [], data, (n,) if n else ())
    for i, item in enumerate(items):
        condition, values = _as_box_condition(item, f"conditions[{i}]", space, n, len(sides) > 1)
        problem.conditions.append(condition)
        data.values.extend(values)
    return problem.checked()


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_array_on_a_box(value: Any, space: Any) -> bool:
    return isinstance(value, np.ndarray) and isinstance(space, TensorProduct)


def _is_matrix(value: Any, space: Any) -> bool:
    """Tell whether a coefficient has an entry for each equation and each component."""
    if _is_array_on_a_box(value, space):
        is_grid = list(value.shape) == space._shape
        return value.ndim == 2 and not is_grid and max(value.shape) <= _MOST_COMPONENTS
    return _is_sequence(value) and len(value) > 0 and _is_sequence(value[0])


def _is_by_component(rows: Any) -> bool:
    """Tell whether rows are a list with an operator or None for each component."""
    parts = rows if isinstance(rows, list | tuple) else ()
    return bool(parts) and all(part is None or isinstance(part, Operator) for part in parts)


def _size_of_matrices(sides: dict[str, Any], space: Any) -> int | None:
    """Return the size of the first matrix among the coefficients, if there is one."""
    return next(
        (len(a) for side in sides.values() for a in side.values() if _is_matrix(a, space)), None
    )


def _length_of_row_lists(candidates: Iterable[Any]) -> int | None:
    """Return the length of the first list of rows by component, if there is one."""
    return next(map(len, filter(_is_by_component, candidates)), None)


def _by_order(terms: Any, name: str, space: Any) -> dict[int, Any]:
    """Return the unchecked coefficients of u, u', u'' and so on."""
    if isinstance(terms, LinearOperator):
        # This raises the error that tells where an equation with operators belongs.
        as_coefficient(terms, f"each of {name}", space.size)
    if not isinstance(terms, Iterable) or callable(terms):
        raise TypeError(f"{name} must be a list [a0, a1, ...], got {terms!r}")
    coefficients = dict(enumerate(terms))
    size = min(piece.size for piece in pieces_of(space))
    if not 0 < len(coefficients) <= size:
        raise ValueError(
            f"{name} must have 1 to {size} entries, for an order of at most the degree "
            f"{size - 1}, got {len(coefficients)}"
        )
    return coefficients


def _as_entry(value: Any, name: str, space: Any) -> Any:
    """Return a checked number, function or array: a `Field` on a box, or else a `Coefficient`."""
    if isinstance(space, TensorProduct):
        return as_field(value, name, space.bases)
    return as_coefficient(value, name, space.size)


def _as_terms(
    value: Any, side: int, orders: tuple[int, ...], name: str, space: Any, n: int
) -> Iterator[Term]:
    """Yield the nonzero terms of one derivative. A lone entry is that multiple of the identity."""
    if not _is_matrix(value, space):
        entries = dict.fromkeys([(i, i) for i in range(n)], _as_entry(value, name, space))
    elif len(value) == n and all(_is_sequence(row) and len(row) == n for row in value):
        entries = {
            (i, j): _as_entry(value[i][j], f"{name}[{i}][{j}]", space) for i, j in np.ndindex(n, n)
        }
    else:
        raise ValueError(f"{name} must be a {n} × {n} matrix, got {reprlib.repr(value)}")
    for (i, j), entry in entries.items():
        if not is_zero(entry) and (callable(entry) or np.count_nonzero(entry)):
            yield Term(side, i, j, orders, entry)


def _as_forcing(f: Any, space: Any, n: int | None) -> list[Any]:
    """Return the right-hand side of each equation.

    `f` is one entry for all equations, a list of n entries, or values of shape (space.size, n) with
    a column for each equation.
    """
    if n is not None and _is_sequence(f):
        name = "f[{}]"
        if isinstance(f, np.ndarray) and f.shape == (space.size, n):
            if not isinstance(space, TensorProduct):
                name = "f"
                if space.size == n and (f != f.T).any():
                    raise ValueError(
                        f"f of shape {f.shape} could hold each equation's values in a row or in a "
                        "column; give a list with one term for each equation"
                    )
            f = list(f.T)
        may_be_grid = _is_array_on_a_box(f, space)
        if len(f) == n and not (may_be_grid and list(f.shape[1:]) == space._shape[1:]):
            return [_as_entry(entry, name.format(i), space) for i, entry in enumerate(f)]
        if len(f) != space.size and not may_be_grid:
            raise ValueError(f"f must be one term, or a list of {n}, got {len(f)} entries")
    return [_as_entry(f, "f", space)] * (n or 1)


def _as_traces(rows: Any, side: int, size: int, n: int | None, name: str) -> list[Trace]:
    """Return a trace for each component that the rows of a condition act on.

    A trace is the part of a condition that acts on one component. `rows` is one operator with
    `size` columns, or for a system a list of n operators or None. `side` is 1 if λ multiplies it.
    """
    is_list = isinstance(rows, list | tuple)
    if n is None or (n == 1 and not is_list):
        return [Trace(side, 0, as_rows(rows, size, name))]
    if not is_list or len(rows) != n:
        raise ValueError(f"{name} must list an operator or None for each of {n} components")
    traces = [
        Trace(side, j, as_rows(part, size, name)) for j, part in enumerate(rows) if part is not None
    ]
    if len({trace.rows.shape[0] for trace in traces}) != 1:
        raise ValueError(f"{name} must have one or more operators, with the same number of rows")
    return traces


def _as_pairs(conditions: Any, is_eigen: bool, n: int | None) -> list[tuple[Any, Any]]:
    """Return (rows, values). In an eigenproblem, rows may come alone, and need not be in a list."""
    is_list = isinstance(conditions, list | tuple)
    is_one_row = is_list and len(conditions) > 0 and is_number(conditions[0])
    skips_a_component = is_list and any(item is None for item in conditions)
    if is_eigen and (not is_list or is_one_row or skips_a_component):
        conditions = [conditions]
    if not isinstance(conditions, Iterable):
        raise TypeError(f"conditions must be a list of pairs (rows, values), got {conditions!r}")
    pairs = []
    for i, item in enumerate(conditions):
        is_pair = isinstance(item, list | tuple) and len(item) == 2
        if is_eigen:
            is_pair = is_pair and (_is_sequence(item[0]) if n and n > 1 else not is_number(item[0]))
        elif not is_pair:
            raise TypeError(f"conditions[{i}] must be a pair (rows, values), got {item!r}")
        pairs.append(item if is_pair else (item, 0))
    return pairs


def _as_box_condition(
    item: Any, name: str, space: TensorProduct, n: int | None, is_eigen: bool
) -> tuple[Condition, list[Any]]:
    """Return (axis, rows, values) or (rows, values) as a condition, with a field for each row.

    On a wall, the rows act on the variable `axis`, and each value is a function of the other
    variables. With no axis, they act on the whole space, and each value is a number.
    """
    is_pair = isinstance(item, list | tuple) and len(item) == 2
    if is_pair and not is_number(item[0]):
        condition = Condition(None, _as_traces(item[0], 0, space.size, n, name))
        numbers = as_row_values(item[1], condition.height, name)
        return condition, list(map(Constant, numbers.tolist()))
    if is_pair and is_eigen:
        item = (*item, 0)
    if not isinstance(item, list | tuple) or len(item) != 3 or not is_number(item[0]):
        form = "(axis, rows)" if is_eigen else "(axis, rows, values)"
        raise TypeError(f"{name} must be {form}, got {reprlib.repr(item)}")
    axis, rows, values = item
    axis = space._as_axis(axis)
    others = space.bases[:axis] + space.bases[axis + 1 :]
    traces = _as_traces(rows, 0, space.bases[axis].size, n, name)
    condition = Condition(axis, [trace._replace(orders=(0,) * len(others)) for trace in traces])
    if not _is_sequence(values):
        values = [values] * condition.height
    if len(values) != condition.height:
        raise ValueError(
            f"{name} must have one value, or one for each of its {condition.height} rows, "
            f"got {len(values)}"
        )
    return condition, [as_field(value, f"the value of {name}", others) for value in values]
