"""Structures that nest deeper than Python's stack, as Horner's rule in a loop makes them.

A structure applies its parts by recursion. So every few levels it is wrapped in `Nested`, which
walks all that lies below it with a stack of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..numbers import Array
from .selection import Selection, Submatrix
from .stack import Stack
from .structure import Conjugate, Product, ScalarMultiple, Structure, Sum

T = TypeVar("T")

# A level takes up to four frames, so this leaves most of Python's 1000 to the caller.
_DEEPEST = 48


def bottom_up(root: T, parts_of: Callable[[T], Iterable[T]]) -> Iterator[T]:
    """Yield each node of a graph without cycles once, after its parts, with no recursion."""
    seen = {id(root)}
    path = [(root, iter(parts_of(root)))]
    while path:
        for part in path[-1][1]:
            if id(part) not in seen:
                seen.add(id(part))
                path.append((part, iter(parts_of(part))))
                break
        else:
            yield path.pop()[0]


def _parts(matrix: Structure) -> Sequence[Structure]:
    if isinstance(matrix, Sum):
        return matrix.terms
    if isinstance(matrix, Product):
        return matrix.factors
    if isinstance(matrix, Stack):
        return matrix.parts
    if isinstance(matrix, Submatrix):
        return [matrix.whole]
    return [matrix.inner] if isinstance(matrix, ScalarMultiple | Conjugate | Nested) else []


def _steps(
    matrix: Structure, x: Array, transposed: bool
) -> Generator[tuple[Structure, Array, bool], Array, Array]:
    """Apply a matrix or its transpose, by yielding each product that is needed of a part.

    A request ``(part, vector, transposed)`` is yielded where a recursion would call the part, and
    `Nested.apply` sends the product back. The generator's return value is the result.
    """
    if isinstance(matrix, Nested):
        return (yield matrix.inner, x, transposed != matrix.transposed)
    if isinstance(matrix, ScalarMultiple):
        return np.asarray((yield matrix.inner, x, transposed) * matrix.factor)
    if isinstance(matrix, Conjugate):
        return np.asarray(np.conj((yield matrix.inner, np.conj(x), transposed)))
    if isinstance(matrix, Product):
        for factor in matrix.factors if transposed else reversed(matrix.factors):
            x = yield factor, x, transposed
        return x
    if isinstance(matrix, Submatrix):
        if transposed:
            placement = Selection(matrix.rows, matrix.whole.shape[0], picks=False)
            outputs = matrix.columns
        else:
            placement = Selection(matrix.columns, matrix.whole.shape[1], picks=False)
            outputs = matrix.rows
        return np.asarray((yield matrix.whole, placement.apply(x), transposed)[outputs])
    if isinstance(matrix, Stack) and matrix.axis == (1 if transposed else 0):
        results = []
        for part in matrix.parts:
            results.append((yield part, x, transposed))
        return np.concatenate(results)
    if isinstance(matrix, Stack | Sum):
        total: Any = 0
        for i, part in enumerate(_parts(matrix)):
            share = x[matrix.spans[i]] if isinstance(matrix, Stack) else x
            total = total + (yield part, share, transposed)
        return np.asarray(total)
    return (matrix.transpose() if transposed else matrix).apply(x)


class Nested(Structure):
    """A structure, or its transpose, that is applied without recursion."""

    def __init__(self, inner: Structure, transposed: bool = False) -> None:
        super().__init__(inner.shape[::-1] if transposed else inner.shape, inner.dtype)
        self.inner, self.transposed = inner, transposed
        self.passes, self.max_intermediate_size = inner.passes, inner.max_intermediate_size

    def apply(self, x: Array) -> Array:
        pending = [_steps(self, x, False)]
        result: Any = None
        while pending:
            try:
                pending.append(_steps(*pending[-1].send(result)))
                result = None
            except StopIteration as finished:
                pending.pop()
                result = finished.value
        return np.asarray(result)

    def transpose(self) -> Structure:
        return Nested(self.inner, not self.transposed)

    @cached_property
    def _sparse(self) -> Any:
        matrix = self.inner.sparse()
        return sparse.csr_array(matrix.T) if self.transposed and matrix is not None else matrix

    def sparse(self) -> Any:
        # From below, so that each recursion ends at the next form that is known.
        root: Structure = self
        for part in bottom_up(root, lambda s: () if "_sparse" in vars(s) else _parts(s)):
            if isinstance(part, Nested) and part._sparse is None:
                return None
        return self._sparse.copy()


def _depth(matrix: Structure) -> int:
    """Return how many levels a recursion descends."""
    depths: dict[int, int] = {}
    for part in bottom_up(matrix, lambda s: () if isinstance(s, Nested) else _parts(s)):
        depths[id(part)] = 1 + max((depths.get(id(p), 0) for p in _parts(part)), default=0)
    return depths[id(matrix)]


def shallow(matrix: Structure, bound: int) -> tuple[Structure, int]:
    """Return a matrix of at most `bound` levels as one that is safe to apply, and a new bound."""
    if bound <= _DEEPEST:
        return matrix, bound
    depth = _depth(matrix)
    # With room to grow, so that a long flat sum is not measured at every term.
    return (matrix, depth) if depth <= _DEEPEST // 2 else (Nested(matrix), 1)
