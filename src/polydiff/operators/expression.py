"""What an operator is: an expression that pickles, and builds its structure in any arithmetic.

The algebra itself lives in `structures`. A node only names a constructor and its operands.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from ..numbers import FLOAT, Arithmetic, Array, NoExactFormError, Number, is_sparse
from ..solvers.inversion import inverted
from ..structures.compressed import Compressed
from ..structures.deferred import Deferred
from ..structures.dense import Dense
from ..structures.external import External
from ..structures.nesting import bottom_up, shallow
from ..structures.selection import Submatrix
from ..structures.structure import Structure, product
from .indexing import Picked


class Expression:
    """``operation([each operand's structure], *parameters)``."""

    _floats: tuple[Structure, int] | None = None

    def __init__(
        self,
        operation: Callable[..., Structure],
        operands: Sequence[Expression],
        *parameters: Any,
    ) -> None:
        self.operation = operation
        self.operands = tuple(operands)
        self.parameters = parameters

    def combined(self, parts: list[Structure], numbers: Arithmetic) -> Structure:
        """Return the structure, from those of the operands."""
        return self.operation(parts, *self.parameters)

    def _built(
        self, operands: list[tuple[Structure, int]], numbers: Arithmetic
    ) -> tuple[Structure, int]:
        """Return the structure and a bound on its depth, from those of the operands."""
        matrix = self.combined([part for part, _ in operands], numbers)
        return shallow(matrix, 1 + max([depth for _, depth in operands], default=0))

    @cached_property
    def floats(self) -> Structure:
        """The structure in floating point."""
        with np.errstate(all="ignore"):
            for node in bottom_up(self, lambda e: [o for o in e.operands if o._floats is None]):
                operands = [operand._floats for operand in node.operands if operand._floats]
                node._floats = built = node._floats or node._built(operands, FLOAT)
        return built[0]

    def build(self, numbers: Arithmetic) -> Structure:
        """Return the structure, with its entries in that arithmetic."""
        if not numbers.exact:
            return self.floats
        built: dict[Expression, tuple[Structure, int]] = {}
        for node in bottom_up(self, lambda e: e.operands):
            built[node] = node._built([built[operand] for operand in node.operands], numbers)
        return built[self][0]

    def __reduce__(self) -> tuple[Any, ...]:
        # As a flat list, since pickle and deepcopy would recurse into the operands.
        places = {node: i for i, node in enumerate(bottom_up(self, lambda e: e.operands))}
        nodes = [
            (type(node), node.operation, [places[o] for o in node.operands], node.parameters)
            for node in places
        ]
        return _linked, (nodes,)


def _linked(nodes: list[Any]) -> Expression:
    """Return the expression that was pickled as these nodes, each after its operands."""
    rebuilt: list[Expression] = []
    for kind, operation, places, parameters in nodes:
        node = object.__new__(kind)
        Expression.__init__(node, operation, [rebuilt[i] for i in places], *parameters)
        rebuilt.append(node)
    return rebuilt[-1]


class Leaf(Expression):
    """``operation(*parameters, numbers)``, which makes the entries."""

    def __init__(self, operation: Callable[..., Structure], *parameters: Any) -> None:
        self.operation = operation
        self.operands = ()
        self.parameters = parameters

    def set_floats(self, matrix: Structure) -> None:
        """Take the structure that `operation` would build in floating point."""
        self.floats = matrix
        self._floats = matrix, 1

    def combined(self, parts: list[Structure], numbers: Arithmetic) -> Structure:
        """Return the structure."""
        return self.operation(*self.parameters, numbers)


class Multiple(Expression):
    """``operand * factor / divisor``, where the division is in the arithmetic of the entries."""

    def __init__(self, operand: Expression, factor: Number, divisor: Number) -> None:
        super().__init__(product, [operand], factor, divisor)

    def combined(self, parts: list[Structure], numbers: Arithmetic) -> Structure:
        """Return the structure, from that of the operand."""
        factor, divisor = map(numbers.scalar, self.parameters)
        return parts[0].scaled(factor / divisor)


class Inverse(Expression):
    """The inverse of `operand`. If `lazy`, its floating-point factors wait for their first use."""

    def __init__(self, operand: Expression, lazy: bool) -> None:
        super().__init__(inverted, [operand], lazy)

    def combined(self, parts: list[Structure], numbers: Arithmetic) -> Structure:
        """Return the structure, from that of the operand."""
        matrix = parts[0]
        build = cache(partial(inverted, parts[0], numbers))
        if numbers.exact or not self.parameters[0]:
            return build()
        return Deferred(matrix.shape, matrix.dtype, lambda: build().dense(), build)


def transposed(parts: list[Structure], conjugate: bool) -> Structure:
    """Return ``A.T``, or ``A.H``."""
    return parts[0].adjoint() if conjugate else parts[0].transpose()


def submatrix(parts: list[Structure], rows: Picked, columns: Picked) -> Structure:
    """Return ``A[np.ix_(rows, columns)]``."""
    return Submatrix(parts[0], _as_array(rows), _as_array(columns))


def _as_array(picked: Picked) -> Array:
    if isinstance(picked, range):
        return np.arange(picked.start, picked.stop, picked.step)
    return picked


def entries(matrix: Any, numbers: Arithmetic) -> Structure:
    """Return an array or a sparse array, of which nobody else holds a reference."""
    if not is_sparse(matrix):
        return Dense(numbers.array(matrix))
    if numbers.exact:
        return Dense(numbers.array(matrix.toarray()))
    return Compressed(matrix.astype(FLOAT.array(matrix.data).dtype))


def external(operator: Any, numbers: Arithmetic) -> Structure:
    """Return somebody else's `LinearOperator`."""
    if numbers.exact:
        raise NoExactFormError(f"{operator!r} is no polydiff.Operator and has no exact form")
    return External(operator)


def sampled(matrix: Structure, numbers: Arithmetic) -> Structure:
    """Return a matrix that holds floating-point samples of a function, but not the function."""
    check_inexact(numbers)
    return matrix


def check_inexact(numbers: Arithmetic) -> None:
    """Refuse exact arithmetic for such a matrix."""
    if numbers.exact:
        raise NoExactFormError("this operator holds samples of a function and has no exact form")
