"""A linear problem as a square system, from the blocks that a method makes of its terms.

The unknowns are an array with a column for each component, flattened, which keeps any band. A
discretization keeps none of the user's functions, so that it pickles and cannot change.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ...checks.errors import check_dense
from ...contract.requests import Evaluation
from ...contract.space1d import Space1D
from ...numbers import FLOAT, TINY, Array, is_sparse
from ...solvers.choice import SMALLEST_SPARSE
from ...structures.banded import Resize, zero
from ...structures.kronecker import Kronecker, along_axis
from ...structures.selection import Selection
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..problems.counted_problem import CountedProblem, row_count
from ..problems.restatement import Restatement
from ..problems.terms import Coefficient, at
from .integral_form import IntegralForm

# Where the leading coefficient varies by more than this, its series loses its low end.
SAFE_RANGE = 1e4

#: The error of a component is measured against at least this share of the largest one.
LEAST_SHARE = 1e-6


def columns_at(matrix: Any, places: Array, count: int) -> Any:
    """Return a matrix with its columns moved to `places`, in a matrix of `count` columns."""
    if len(places) == count and (np.diff(places) == 1).all():
        return matrix
    matrix = sparse.csr_array(matrix)
    return sparse.csr_array(
        (matrix.data, places[matrix.indices], matrix.indptr), (matrix.shape[0], count)
    )


def above(parts: list[Any]) -> Any:
    """Return matrices above one another, as a sparse one unless they are all dense."""
    if len(parts) == 1:
        return parts[0]
    if not any(map(is_sparse, parts)):
        return np.vstack(parts)
    return sparse.csr_array(sparse.vstack(list(map(sparse.csr_array, parts)), format="csr"))


def component(j: int, size: int, n: int) -> Structure:
    """Return the matrix that picks one of n components."""
    return Resize(size, size) if n == 1 else Selection(np.arange(size) * n + j, size * n)


def _side_by_side(terms: list[Coefficient], x: Array) -> Array:
    return np.column_stack([at(term, x) for term in terms])


class Discretization(ABC):
    """`space` is that of the results. The unknowns of each component lie in `work`."""

    work: Space1D

    #: How far the least smooth term is from its series, over its size.
    roughness = 0.0
    #: The roughness of a term whose series has decayed all the same: it has a feature that the
    #: samples have missed or aliased, and that those of a finer scheme may miss too.
    misfit = 0.0
    #: The largest share of a term that lies beyond the degree.
    truncation = 0.0
    #: Whether some terms are known only by their values at the points.
    is_collocated = False
    is_on_an_interval = False
    #: How far the tail of an eigenvector understates its error, beside one of second order.
    tail_growth = 1.0

    def __init__(self, problem: CountedProblem, space: Space1D) -> None:
        self.space = space
        self.posed_on = problem.space
        self.n, self.axes, self.orders = problem.n, problem.axes, problem.orders
        self.conditions = problem.conditions
        self.subsystems = problem.subsystems()
        # Only `solve` and `eigs` have these, and they pickle no scheme.
        self.nonlocal_terms, self.given_loads = problem.nonlocal_terms, problem.loads

    @property
    def holds_terms(self) -> bool:
        """Whether the terms are held whole, so that a solution's tail shows its error."""
        is_sampled = self.nonlocal_terms or self.given_loads or self.conditions.are_sampled
        return not (self.roughness or self.truncation or self.is_collocated or is_sampled)

    # What a method states, for equation i and for the coefficients of one component.

    @abstractmethod
    def _block(self, side: int, i: int, j: int) -> Any:
        """Return what component j adds to the equation, as an array or a `csr_array`."""

    @abstractmethod
    def _forcing(self, i: int) -> Array:
        """Return the right-hand side of the equation."""

    @abstractmethod
    def _forcing_map(self, i: int) -> Structure:
        """Return the matrix that gives the right-hand side from coefficients in `space`."""

    @abstractmethod
    def rows_for(self, i: int, f: Callable[[Array], Array]) -> Array:
        """Return the right-hand side of the equation for each column of a function's values."""

    @abstractmethod
    def _loads(self, i: int, count: int, generic: bool) -> Array:
        """Return `count` right-hand sides. Unless `generic`, the first is for a constant."""

    @abstractmethod
    def _solution_map(self) -> Structure:
        """Return the matrix from the unknowns into `space`."""

    @abstractmethod
    def _values(self, u: Array, x: Array) -> Array:
        """Return the values at points."""

    @abstractmethod
    def _max_norm(self, u: Array) -> Array:
        """Return the size of each column as a function."""

    @abstractmethod
    def _tails(self, u: Array) -> Array:
        """Return the size of the roughest part of each column."""

    @abstractmethod
    def _gram(self, u: Array, v: Array, weight: Callable[[Array], Array] | None) -> Array:
        """Return the inner products of the columns."""

    @abstractmethod
    def _taken_from(self, other: Any, u: Array) -> Array:
        """Return unknowns of a finer or a coarser scheme as ours."""

    @abstractmethod
    def integral_form(self) -> IntegralForm:
        """Return the first side in unknowns that make it well conditioned."""

    @abstractmethod
    def finer(self) -> Discretization | None:
        """Return a scheme for this problem with more unknowns, if it can be posed."""

    # What it may override.

    @property
    def is_affordable(self) -> bool:
        """Whether the factors cost little enough that GMRES need not be tried first."""
        return True

    def _converted(self, u: Array) -> Array:
        return self._solution_map().apply(u)

    def _in_work(self, rows: Structure) -> Structure:
        """Return rows for coefficients in `work` as rows for the unknowns."""
        return rows

    def _back(self) -> Structure:
        """Return the matrix from coefficients in `work` into the space of the conditions."""
        return self._solution_map()

    def _joins(self) -> list[tuple[int, Structure]]:
        """Return the rows that join the pieces, each with its component."""
        return []

    def absolute_matrix(self) -> Any:
        """Return the size of the local terms of each entry of the equations, if they may cancel."""
        # An integral cancels a local term exactly where 1 is an eigenvalue of its kernel.
        return abs(self.assembled(partial(self._block, 0))) if self.nonlocal_terms else None

    def smooth_sizes(self) -> Array:
        """Return about the sizes of the unknowns of a smooth solution, beside one another."""
        return np.ones(self.work.size * self.n)

    def closed_inverse(self) -> Structure | None:
        """Return the matrix from the user's f to u, if there is a quicker one than the factors."""
        return None

    # The whole system.

    def component(self, j: int, size: int | None = None) -> Structure:
        """Return the matrix that picks one component."""
        return component(j, size or self.work.size, self.n)

    def _of_component(self, rows: Structure, j: int) -> Structure:
        return rows if self.n == 1 else rows @ self.component(j)

    def assembled(self, block: Callable[[int, int], Any]) -> Any:
        """Return the rows of all equations, from the block of each and of each component.

        ``block(i, j)`` has shape (rows of equation i, work.size). Its column k becomes column k
        n + j of the result, so the components are interleaved and a band stays a band.
        """
        if self.n == 1:
            return block(0, 0)
        rows = []
        count = self.work.size * self.n
        for i in range(self.n):
            parts = [block(i, j) for j in range(self.n)]
            if is_sparse(parts[0]):
                moved = [
                    columns_at(p, np.arange(j, count, self.n), count) for j, p in enumerate(parts)
                ]
                rows.append(sum(moved[1:], moved[0]))
            else:
                rows.append(np.stack(parts, axis=-1).reshape(len(parts[0]), count))
        return above(rows)

    def _back_or_refusal(self) -> Structure:
        if self.space is self.posed_on:
            return self._back()
        if self.posed_on._holds_values:
            return self.work._structure(Evaluation(self.posed_on._points, 0), FLOAT)
        raise ValueError(
            "a condition is given by its entries, which say nothing of a higher degree; build it "
            "from evaluation, derivative and integral"
        )

    def border(self, side: int = 0) -> Structure:
        """Return the rows of the conditions, and then those of the joins.

        The conditions are restated from the user's space in the unknowns, so there are work.size
        * n columns. In an eigenproblem A u = λ B u, `side` 0 is A and 1 is B, where the joins
        are zero.
        """
        restated = Restatement(self.posed_on, self.work, self._back_or_refusal)
        count = self.work.size * self.n
        parts: list[Structure] = []
        for rows, others in zip(self.conditions.rows, self.conditions.others, strict=True):
            terms = [
                self._of_component(self._in_work(restated(part._expression)), j)
                for j, part in enumerate(others if side else rows)
                if part is not None
            ]
            if len(terms) > 1:
                parts.append(Sum(terms))
            elif terms:
                parts.append(terms[0])
            else:
                parts.append(zero(row_count(rows), count))
        for j, joins in self._joins():
            parts.append(zero(joins.shape[0], count) if side else self._of_component(joins, j))
        return Stack(parts or [zero(0, count)])

    @property
    def values(self) -> Array:
        """The right-hand side of the conditions and the joins."""
        joins = np.zeros(sum(m.shape[0] for _, m in self._joins()))
        return np.concatenate([self.conditions.values, joins])

    def matrix(self, side: int) -> Any:
        """Return one side below its border."""
        rows = self.assembled(lambda i, j: self._block(side, i, j))
        if self.nonlocal_terms:
            check_dense((8, *rows.shape), "use a lower degree with integrals or delays")
            rows = rows + np.vstack([self._nonlocal_rows(side, i) for i in range(self.n)])
        return self.bordered(rows, side)

    def _nonlocal_rows(self, side: int, i: int) -> Array:
        """Return what the integrals and delays on one side add to equation i, as a dense array."""
        evaluators = [term.values for term in self.nonlocal_terms if term[:2] == (side, i)]
        if not evaluators:
            return np.zeros((len(self._forcing(i)), self.work.size * self.n))
        rows = self.rows_for(
            i, lambda x: np.reshape(sum(f(self.work, x) for f in evaluators), (len(x), -1))
        )
        into = self.in_work().transpose()
        return along_axis(into.apply, rows.reshape(len(rows), -1, self.n), 1).reshape(rows.shape)

    def in_work(self) -> Structure:
        """Return the matrix from the unknowns of one component to its coefficients in `work`."""
        return self._in_work(Resize(self.work.size, self.work.size))

    def load_columns(self) -> Array:
        """Return what each unknown number is multiplied by, in every row."""
        top = np.column_stack([load.values for load in self.given_loads])
        parts = [top, np.zeros((len(self.values) - len(top), top.shape[1]))]
        for i in range(self.n):
            factors = [load.f[i] for load in self.given_loads]
            parts.append(self.rows_for(i, partial(_side_by_side, factors)))
        return np.vstack(parts)

    def bordered(self, rows: Any, side: int = 0) -> Any:
        """Return the rows of the conditions and the joins, with `rows` below them."""
        border = self.border(side)
        if not is_sparse(rows) or rows.shape[1] < SMALLEST_SPARSE:
            return np.vstack([border.dense(), rows.toarray() if is_sparse(rows) else rows])
        top = border.sparse()
        top = sparse.csr_array(border.dense()) if top is None else top
        top.eliminate_zeros()
        return above([top, rows])

    def rhs(self) -> Array:
        """Return the values of the conditions above the forcing."""
        return np.concatenate([self.values, *map(self._forcing, range(self.n))])

    def loads(self, count: int, generic: bool) -> Array:
        """Return `count` columns of forcing. Unless `generic`, the first is for a constant."""
        parts = [self._loads(i, count + i, generic) for i in range(self.n)]
        # Each equation starts at another column, so that they are independent.
        return np.vstack([part[:, -count:] if generic else part[:, :count] for part in parts])

    def forcing_map(self) -> Structure:
        """Return the matrix that gives the forcing from the user's coefficients."""
        parts = [self._forcing_map(i) @ self.component(i, self.space.size) for i in range(self.n)]
        return parts[0] if self.n == 1 else Stack(parts)

    def solution_map(self) -> Structure:
        """Return the matrix from the unknowns to the user's coefficients."""
        matrix = self._solution_map()
        return matrix if self.n == 1 else Kronecker([matrix, Resize(self.n, self.n)])

    # Solutions: a vector of unknowns, or a column for each of several.

    def _columns(self, u: Array) -> Array:
        return u.reshape(self.work.size, -1)

    def converted(self, u: Array) -> Array:
        """Return coefficients in the user's space and shape."""
        c = self._converted(u if self.n == 1 else self._columns(u))
        return c.reshape(len(c), *self.axes, *u.shape[1:])

    def at(self, u: Array, x: Array) -> Array:
        """Return the values at points, with a column for each component of each solution."""
        return self._values(self._columns(u), x)

    def sizes(self, u: Array) -> Array:
        """Return the largest value of each component, in rows, and of each solution."""
        return self._max_norm(self._columns(u)).reshape(self.n, -1)

    def scales(self, u: Array, terms: Array | None = None) -> Array:
        """Return what the errors of each component of each solution are relative to.

        A component far below the others may be zero but for their rounding. Given the size of the
        `terms` that make up each, only components that are coupled to it can have that effect.

        The result has shape (n, n_solutions): each component's largest value, but at least
        `LEAST_SHARE` of the size of those others.
        """
        sizes = self.sizes(u)
        others = sizes.max(axis=0)
        if terms is not None:
            others = np.minimum(self.largest_coupled(sizes[:, 0]), terms)[:, np.newaxis]
        return np.asarray(np.maximum(sizes, LEAST_SHARE * others) + TINY)

    def largest_coupled(self, sizes: Array) -> Array:
        """Return for each component the largest of some sizes in its subsystem."""
        return np.asarray(np.where(self.subsystems[:, None] == self.subsystems, sizes, 0).max(1))

    def tails(self, u: Array, scales: Array | None = None) -> Array:
        """Return the size of the roughest part of each solution, over its own."""
        scales = self.scales(u) if scales is None else scales
        return np.asarray((self._tails(self._columns(u)).reshape(self.n, -1) / scales).max(axis=0))

    def gram(self, u: Array, v: Array, weight: Callable[[Array], Array] | None = None) -> Array:
        """Return the inner products of solutions."""
        u_parts, v_parts = (array.reshape(self.work.size, self.n, -1) for array in (u, v))
        return np.asarray(
            sum(self._gram(u_parts[:, j], v_parts[:, j], weight) for j in range(self.n))
        )

    def taken_from(self, other: Discretization, u: Array) -> Array:
        """Return a solution of a finer or a coarser scheme in this one."""
        return self._taken_from(other, other._columns(u)).reshape(-1, *u.shape[1:])
