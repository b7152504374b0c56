"""A structure as one sparse system, in which its intermediate vectors are unknowns too.

A running sum or a banded solve is full as a matrix, but its result satisfies a banded equation.
Sums, products, stacks and slices of such equations are such equations, so no pattern has to be
recognised. The inverse of the structure is the first corner of the inverse of the system.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..checks.errors import MAX_DENSE_ENTRIES
from ..numbers import Array
from ..structures.banded import Banded
from ..structures.block_diagonal import BlockDiagonal
from ..structures.deflation import Deflation
from ..structures.dense import Dense
from ..structures.kronecker import Kronecker
from ..structures.monitored import Monitored
from ..structures.replaced_row import ReplacedRow
from ..structures.running_sum import RunningSum
from ..structures.selection import Selection, Submatrix
from ..structures.stack import Stack
from ..structures.structure import FEW_ROWS, Conjugate, Product, ScalarMultiple, Structure, Sum
from .banded_triangular import BandedSolve
from .solver import Solver

# A product may have this many times the entries of its factors before it gets unknowns instead.
_MOST_PRODUCT_FILL = 4

# A part that is full may fill this share of the whole. Beyond, a dense LU is quicker.
_FULL_SHARE = 1 / 16


class _TooFullError(Exception):
    pass


class _Fibres(NamedTuple):
    """How often a part repeats, before and after its own axis, and whether it is conjugated."""

    before: int = 1
    after: int = 1
    conjugated: bool = False

    def spread(self, matrix: Any) -> Any:
        """Return ``I ⊗ matrix ⊗ I``, with identities of the sizes `before` and `after`."""
        matrix = matrix.conj() if self.conjugated else matrix
        if self.after > 1:
            matrix = sparse.kron(matrix, sparse.eye_array(self.after), format="csr")
        if self.before > 1:
            matrix = sparse.kron(sparse.eye_array(self.before), matrix, format="csr")
        return sparse.csr_array(matrix)


def _picking(indices: Array, size: int) -> Any:
    return Selection(indices, size).sparse()


class _Builder:
    """A vector is held as the sparse matrix that gives it from all the unknowns so far."""

    def __init__(self, size: int) -> None:
        self.count = 0
        self.equations = list[Any]()
        self.most_entries = min(max(FEW_ROWS * size, _FULL_SHARE * size**2), MAX_DENSE_ENTRIES / 4)

    def unknowns(self, count: int) -> Any:
        """Add `count` unknowns, and return the vector that they form."""
        self.count += count
        return _picking(np.arange(self.count - count, self.count), self.count)

    def widened(self, x: Any) -> Any:
        """Return x with zero columns for the unknowns that were added after it."""
        return sparse.csr_array((x.data, x.indices, x.indptr), shape=(x.shape[0], self.count))

    def total(self, terms: list[Any]) -> Any:
        return sum(map(self.widened, terms[1:]), self.widened(terms[0]))

    def solved(self, matrix: Structure, x: Any, fibres: _Fibres) -> Any:
        """Return new unknowns y, with the equation ``matrix @ y = x``."""
        y = self.unknowns(x.shape[0])
        self.equations.append(self.total([self.applied(matrix, y, fibres), -x]))
        return y

    def times(self, matrix: Any, x: Any, fibres: _Fibres) -> Any:
        """Return a sparse ``matrix @ x``. If that would fill in, x first becomes new unknowns."""
        matrix = fibres.spread(matrix)
        if np.diff(x.indptr)[matrix.indices].sum() > _MOST_PRODUCT_FILL * (matrix.nnz + x.nnz):
            y = self.unknowns(x.shape[0])
            self.equations.append(self.total([y, -x]))
            x = y
        return matrix @ x

    def applied(self, matrix: Structure, x: Any, fibres: _Fibres) -> Any:
        """Return ``matrix @ x``, along the fibres.

        x is a sparse matrix with a column for each unknown so far, and so is the result. A
        composite matrix is taken apart, an inverse adds unknowns and an equation, and any other
        matrix is multiplied in by its entries.
        """
        rows, columns = matrix.shape
        match matrix:
            case Sum(terms=terms):
                return self.total([self.applied(term, x, fibres) for term in terms])
            case Product(factors=factors):
                for factor in reversed(factors):
                    x = self.applied(factor, x, fibres)
                return x
            case ScalarMultiple(inner=inner, factor=factor):
                return self.applied(inner, x, fibres) * (
                    np.conj(factor) if fibres.conjugated else factor
                )
            case Conjugate(inner=inner):
                return self.applied(inner, x, fibres._replace(conjugated=not fibres.conjugated))
            case Monitored(inner=inner):
                return self.applied(inner, x, fibres)
            case Kronecker(factors=factors):
                for axis, factor in enumerate(factors):
                    before = fibres.before * math.prod(f.shape[0] for f in factors[:axis])
                    after = fibres.after * math.prod(f.shape[1] for f in factors[axis + 1 :])
                    x = self.applied(factor, x, _Fibres(before, after, fibres.conjugated))
                return x
            case Solver(inverse_of=Structure() as inverted):
                return self.solved(inverted, x, fibres)
            case RunningSum():
                return self.applied(_as_banded_solve(matrix), x, fibres)
        products = _as_terms(matrix)
        if products is not None:
            return self.applied(Sum([Product(factors) for factors in products]), x, fibres)
        entries = matrix.sparse()
        if entries is None:
            if rows * columns * fibres.before * fibres.after > self.most_entries:
                raise _TooFullError
            entries = sparse.csr_array(matrix.dense())
        return self.times(entries, x, fibres)


def _as_terms(matrix: Structure) -> list[list[Structure]] | None:
    """Return a matrix that is put together from parts as a sum of products.

    Each inner list holds the factors of one term, in which selections move a part to its rows and
    columns. The result is None for a matrix that has no parts.
    """
    rows, columns = matrix.shape
    match matrix:
        case Submatrix(whole=whole):
            return [[Selection(matrix.rows, whole.shape[0]), whole, matrix.placement]]
        case Stack(parts=parts, spans=spans, axis=axis):
            places = [np.arange(span.start, span.stop) for span in spans]
            return [
                [part, Selection(at, columns)] if axis else [Selection(at, rows, picks=False), part]
                for part, at in zip(parts, places, strict=True)
            ]
        case ReplacedRow(inner=inner, row=row, transposed=transposed):
            size = columns if transposed else rows
            others = Banded.diagonal(1.0 * (np.arange(size) > 0))
            first = Selection(np.array([0]), size, picks=transposed)
            return (
                [[inner, others], [row, first]] if transposed else [[others, inner], [first, row]]
            )
        case Deflation(column=column, row=row):
            return [[Banded.diagonal(np.ones(rows))], [Dense(-column[:, np.newaxis]), row]]
        case BlockDiagonal(groups=groups, scales=scales):
            return [
                [
                    Selection(targets.T.ravel(), rows, picks=False),
                    Kronecker(
                        [Banded.diagonal(np.ones(targets.shape[1]) if s is None else s), inner]
                    ),
                    Selection(sources.T.ravel(), columns),
                ]
                for (targets, sources, inner), s in zip(groups, scales, strict=True)
            ]
    return None


def _as_banded_solve(matrix: RunningSum) -> Structure:
    """Write a running sum as the inverse of a difference matrix, between its two scalings."""
    size, offset = matrix.shape[0] - 1, matrix.step if matrix.upper else -matrix.step
    differences = Banded((size, size), {0: np.ones(size), offset: -np.ones(size)[matrix.step :]})
    before = Banded((size, size + 1), {int(matrix.upper): matrix.before})
    after = Banded((size + 1, size), {matrix.upper - 1: matrix.after})
    return Product([after, BandedSolve(differences), before])


def extended_system(matrix: Structure) -> Any:
    """Return the `csr_array` of the system, or None if a part of the structure is too full."""
    builder = _Builder(matrix.shape[0])
    try:
        first = builder.applied(matrix, builder.unknowns(matrix.shape[0]), _Fibres())
    except _TooFullError:
        return None
    rows = [builder.widened(part) for part in [first, *builder.equations]]
    system = sparse.csr_array(sparse.vstack(rows, format="csr")).astype(matrix.dtype)
    system.eliminate_zeros()
    return system
