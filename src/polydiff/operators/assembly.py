"""Operators that are put together from parts."""

import math
import reprlib
from collections.abc import Iterable
from typing import Any

from ..numbers import is_sparse
from ..structures.banded import zero
from ..structures.kronecker import Kronecker
from ..structures.stack import Stack
from .expression import Leaf
from .operator import Operator, as_operator, combined


def _as_list(parts: Any, name: str) -> list[Any]:
    if not isinstance(parts, Iterable) or is_sparse(parts):
        raise TypeError(f"{name} must be a sequence of operators, got {reprlib.repr(parts)}")
    return list(parts)


def _stacked(parts: list[Operator], axis: int) -> Operator:
    joined = sum(part.shape[axis] for part in parts)
    shared = parts[0].shape[1 - axis]
    shape = (shared, joined) if axis else (joined, shared)
    return combined(Stack, parts, shape, axis)


def vstack(operators: Iterable[Any]) -> Operator:
    """Stack operators above one another, such as an equation above its boundary rows.

    Parameters
    ----------
    operators : sequence of Operator, LinearOperator, sparse array or array_like
        At least one, all with the same number of columns. A vector is one row.

    Examples
    --------
    >>> basis = polydiff.Chebyshev(2)
    >>> polydiff.vstack([basis.evaluation(-1), basis.evaluation(1)]).toarray()
    array([[ 1., -1.,  1.],
           [ 1.,  1.,  1.]])
    """
    operands = _as_list(operators, "operators")
    parts = [as_operator(part, f"operators[{i}]") for i, part in enumerate(operands)]
    shapes = [part.shape for part in parts]
    if len({columns for _, columns in shapes}) != 1:
        raise ValueError(
            f"operators must be one or more with the same number of columns, got shapes {shapes}"
        )
    return _stacked(parts, 0)


def _common_length(parts: Iterable[Operator | None], axis: int, place: int) -> int:
    lengths = {part.shape[axis] for part in parts if part is not None}
    kind = ("row", "column")[axis]
    if len(lengths) > 1:
        raise ValueError(
            f"the blocks of {kind} {place} must have the same number of {kind}s, but their shapes "
            f"give {sorted(lengths)}"
        )
    return max(lengths, default=0)


def block(blocks: Iterable[Iterable[Any]]) -> Operator:
    """Put operators together as the blocks of a matrix, as `scipy.sparse.block_array` does.

    Parameters
    ----------
    blocks : sequence of sequences
        The rows of blocks, all of one length. A block is a part as for `vstack`, or None for zeros.

    Examples
    --------
    >>> D = polydiff.Monomial(1).derivative()
    >>> polydiff.block([[D, np.eye(2)], [None, D]]) @ [1, 2, 3, 4]
    array([5., 4., 4., 0.])
    """
    grid = [
        [
            None if part is None else as_operator(part, f"blocks[{i}][{j}]")
            for j, part in enumerate(_as_list(row, f"blocks[{i}]"))
        ]
        for i, row in enumerate(_as_list(blocks, "blocks"))
    ]
    if len({len(row) for row in grid}) != 1 or all(p is None for row in grid for p in row):
        raise ValueError(
            "blocks must be rows of one length that hold at least one operator, got the lengths "
            f"{[len(row) for row in grid]}"
        )
    widths = [_common_length(column, 1, j) for j, column in enumerate(zip(*grid, strict=True))]
    rows = []
    for i, row in enumerate(grid):
        shapes = [(_common_length(row, 0, i), width) for width in widths]
        parts = [
            Operator(Leaf(zero, *shape), shape) if part is None else part
            for part, shape in zip(row, shapes, strict=True)
        ]
        rows.append(_stacked(parts, 1))
    return _stacked(rows, 0)


def kron(*factors: Any) -> Operator:
    """Return the Kronecker product, as an operator that is applied factor by factor.

    Parameters
    ----------
    *factors : Operator, LinearOperator, sparse array or array_like
        At least one. Factor k acts along axis k of a grid that is flattened in C order.

    Examples
    --------
    >>> polydiff.kron(np.eye(2), polydiff.Monomial(1).derivative()) @ [1, 2, 3, 4]
    array([2., 0., 4., 0.])
    """
    if not factors:
        raise ValueError("kron needs at least one factor, got none")
    parts = tuple(as_operator(part, f"factors[{i}]") for i, part in enumerate(factors))
    rows, columns = (math.prod(part.shape[axis] for part in parts) for axis in (0, 1))
    return combined(Kronecker, parts, (rows, columns))
