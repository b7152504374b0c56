"""Linear conditions as the user gives them, to `null_space` and to the solvers."""

from typing import Any

import numpy as np

from ..checks.inputs import as_numbers, is_number
from ..numbers import FLOAT, Array
from ..operators.operator import Operator, as_operator


def as_operators(conditions: Any, size: int) -> list[Operator]:
    """Return conditions on `size` coefficients. One operator or row need not be in a list."""
    is_list = isinstance(conditions, list | tuple)
    if not is_list or (conditions and is_number(conditions[0])):
        conditions = [conditions]
    return [as_rows(rows, size, f"conditions[{i}]") for i, rows in enumerate(conditions)]


def as_rows(given: Any, size: int, name: str) -> Operator:
    """Return the operator of one condition."""
    rows = as_operator(given, f"the rows of {name}")
    if rows.shape[1] != size:
        raise ValueError(
            f"{name} must have {size} columns, as an operator of shape ({rows.shape[0]}, {size}), "
            f"got {rows.shape}"
        )
    return rows


def as_row_values(given: Any, count: int, name: str) -> Array:
    """Return a value for each row."""
    values = FLOAT.array(as_numbers(given, f"the value of {name}"))
    if values.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must have one value, or one for each of its {count} rows, "
            f"got shape {values.shape}"
        )
    return np.full(count, values)
