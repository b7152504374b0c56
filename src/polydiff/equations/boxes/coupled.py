"""A system on a box as matrices: a preconditioner, and the other terms by their values on a grid.

The unknowns have a column for each component. A right-hand side is one vector: the coefficients of
f in that shape, and then those of each row of the conditions in turn.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

import numpy as np

from ...contract.requests import Derivative
from ...contract.space1d import Space1D
from ...numbers import EPS, FLOAT, Array
from ...structures.banded import Banded, Resize, zero
from ...structures.dense import Dense
from ...structures.kronecker import Kronecker
from ...structures.selection import Selection
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..problems.fields import Constant, Field, Quotient, combined, is_zero
from ..problems.problem import Condition, Data, Problem, Trace
from ..problems.restatement import Restatement
from ..problems.terms import Term
from ..schemes.discretization import component
from .axes import Axes
from .axis import Axis
from .blocks import Blocks
from .channel import Channel
from .preconditioner import Preconditioner


def _sum_of_products(
    axes: list[Axis], parts: Sequence[tuple[Field, Sequence[int], Structure]]
) -> Structure:
    """Return ``Σ a D^orders M`` over the parts (a, orders, M), as a map to coefficients.

    A term with a constant a is exact. The others are multiplied by a on the grid, and share one
    transform back to coefficients.
    """
    exact = []
    sampled = []
    points = [axis.points for axis in axes]
    for a, orders, operand in parts:
        pairs = list(zip(axes, orders, strict=True))
        if isinstance(a, Constant):
            derivatives = [axis.scheme.work._structure(Derivative(k), FLOAT) for axis, k in pairs]
            product = Kronecker([Resize(1, 1), *derivatives]) @ operand
            exact.append(product if a.value == 1 else product.scaled(a.value))
        else:
            values = Kronecker([axis.values(k) for axis, k in pairs]) @ operand
            sampled.append(Banded.diagonal(np.array(a(points)).ravel()) @ values)
    if sampled:
        exact.append(Kronecker([axis.analysis for axis in axes]) @ Sum(sampled))
    return exact[0] if len(exact) == 1 else Sum(exact)


def _divided(field: Field, divisor: Field | None) -> Field:
    return field if divisor is None or is_zero(field) else Quotient(field, divisor)


class SystemGrid(Axes):
    """The unknowns of a system and its right-hand sides, with no solver."""

    def __init__(
        self, problem: Problem, spaces: Sequence[Space1D], finer: int | None = None
    ) -> None:
        """Set up an axis for each of `spaces`, and the layout of a right-hand side.

        The axis `finer`, if any, gets more unknowns than its space. A right-hand side has `length`
        entries: those of f, then a function for each row of a wall and a number for any other row.
        """
        super().__init__(problem.space, spaces)
        # The variables of a square or a cube share one axis, and so its transforms.
        pairs = list(zip(problem.space.bases, spaces, strict=True))
        self.axes = []
        for d, pair in enumerate(pairs):
            first = pairs.index(pair)
            self.axes.append(self.axes[first] if first < d else Axis.plain(*pair))
        if finer is not None and (scheme := self.axes[finer].scheme.finer()):
            self.axes[finer] = Axis(scheme, [0])
        #: The number of components, each of which has `size` coefficients.
        self.n = problem.n
        self.shape = problem.axes
        self.size = math.prod(self.sizes)
        #: The axis of each row of the conditions.
        self.rows = [
            condition.axis for condition in problem.conditions for _ in range(condition.height)
        ]
        lengths = [1 if d is None else self.wall_size(d) for d in self.rows]
        is_wall = np.repeat(np.array([d is not None for d in self.rows], bool), lengths)
        start = self.size * self.n
        self.length = start + len(is_wall)
        #: The matrices that pick f, the data of the walls, and those of the other conditions.
        self.f = Resize(start, self.length)
        self.walls, self.wholes = (
            Selection(start + np.flatnonzero(mask), self.length) for mask in (is_wall, ~is_wall)
        )

    @property
    def works(self) -> list[Space1D]:
        """The spaces of the unknowns."""
        schemes = [axis.scheme for axis in self.axes]
        return [s.space if s.work == s.space else s.work for s in schemes]

    def of_terms(self, terms: Iterable[Term]) -> Structure:
        """Return the matrix from the unknowns to the coefficients of some terms.

        Equation i gets ``Σ a D^orders u_j`` over its terms. The matrix is square, of size ``size *
        n``, with the components interleaved in both rows and columns.
        """
        size = self.size
        n = self.n
        by_equation = dict[int, list[Term]]()
        for term in terms:
            by_equation.setdefault(term.equation, []).append(term)
        parts = [
            component(i, size, n).transpose()
            @ _sum_of_products(
                self.axes,
                [(t.coefficient, t.orders, component(t.component, size, n)) for t in group],
            )
            for i, group in by_equation.items()
        ]
        return parts[0] if len(parts) == 1 else Sum([zero(size * n, size * n), *parts])

    def _of_traces(self, d: int | None, traces: list[Trace], height: int) -> Iterator[Structure]:
        """Yield the matrices from the unknowns to the sum of a condition's traces.

        On a wall of axis d, each of the `height` rows of the condition gives one matrix, whose
        result is a function on that wall. If d is None, one matrix gives `height` numbers.
        """
        picks = [component(t.component, self.size, self.n) for t in traces]
        if d is None:
            rows = [t.coefficient([]) * self.whole_rows(t.rows) for t in traces]
            parts = [Dense(products) @ pick for products, pick in zip(rows, picks, strict=True)]
            yield Sum([zero(height, self.size * self.n), *parts])
            return
        scheme = self.axes[d].scheme
        same = [Resize(size, size) for size in self.sizes]
        restated = Restatement(scheme.posed_on, scheme.work, scheme._back_or_refusal)
        rows = [restated(t.rows._expression).dense() for t in traces]
        for i in range(height):
            products = [
                (
                    t.coefficient,
                    t.orders,
                    Kronecker([*same[:d], Dense(r[[i]]), *same[d + 1 :]]) @ pick,
                )
                for t, r, pick in zip(traces, rows, picks, strict=True)
            ]
            absent = zero(self.wall_size(d), self.size * self.n)
            yield (
                _sum_of_products(self.axes[:d] + self.axes[d + 1 :], products)
                if products
                else absent
            )

    def of_conditions(self, conditions: list[Condition], traces: list[list[Trace]]) -> Structure:
        """Return the matrix from the unknowns to the data that some traces of each give."""
        pairs = zip(conditions, traces, strict=True)
        parts = [
            m
            for condition, group in pairs
            for m in self._of_traces(condition.axis, group, condition.height)
        ]
        return Stack([zero(0, self.size * self.n), *parts])

    def side(self, problem: Problem, side: int) -> Structure:
        """Return the matrix from the unknowns to the right-hand side that they make of a side."""
        traces = [
            [t for t in condition.traces if t.side == side] for condition in problem.conditions
        ]
        terms = self.of_terms(term for term in problem.terms if term.side == side)
        return Stack([terms, self.of_conditions(problem.conditions, traces)])

    def for_all(self, matrix: Structure) -> Structure:
        """Return a matrix for one component as that for all."""
        return matrix if self.n == 1 else Kronecker([matrix, Resize(self.n, self.n)])

    def data_from_given(self) -> Structure:
        """Return the matrix from the data as the user's coefficients to a right-hand side."""
        data = self.rows_from_given(self.rows)
        return Stack([zero(self.size * self.n, data.shape[1]), data])

    def with_plain_parts(self, wall: Condition) -> Condition:
        """Return a wall on which each coefficient that varies is its mean and a rest.

        A trace is one term of a condition. The preconditioner holds only the plain ones, which have
        a constant coefficient and no derivative along the wall. A mean of zero gives way to the
        largest modulus, so that the preconditioner still gets a condition.
        """
        points = [a.points for d, a in enumerate(self.axes) if d != wall.axis]
        traces = []
        for t in wall.traces:
            if t.is_plain or any(t.orders):
                traces.append(t)
            else:
                values = t.coefficient(points)
                mean = Constant(values.mean().item() or np.abs(values).max().item())
                rest = combined([(1, t.coefficient), (-1, mean)])
                traces += [t._replace(coefficient=mean), t._replace(coefficient=rest)]
        if not any(t.is_plain for t in traces):
            raise ValueError(f"a condition on axis {wall.axis} has only derivatives along its wall")
        return wall._replace(traces=traces)


class CoupledBox(SystemGrid):
    """A system, discretized. It keeps none of the user's functions, so it pickles.

    The axis `finer` has more unknowns than its space. `is_step` says that this is one of the many
    operators of Newton's method or of a search for eigenvalues, so that it must be cheap to set up.
    """

    def __init__(
        self,
        problem: Problem,
        spaces: Sequence[Space1D],
        finer: int | None = None,
        is_step: bool = False,
    ) -> None:
        """Split the system into a preconditioner and the rest, and discretize the data.

        The preconditioner is a channel if the problem has one, and else a box for each component.
        """
        super().__init__(problem, spaces, finer)
        self.is_check = finer is not None
        walls = [self.with_plain_parts(c) for c in problem.conditions if c.axis is not None]
        wholes = [condition for condition in problem.conditions if condition.axis is None]
        is_plain = all(trace.is_plain for wall in walls for trace in wall.traces)
        is_alone = problem.n == 1 and is_plain and not (problem.loads or is_step)
        self.preconditioner: Preconditioner
        channel = Channel.of(problem, walls, self.works, is_alone)
        self.preconditioner, terms, traces = channel or Blocks.of(problem, walls, self.works)
        #: The one block that holds the whole problem, if any. Its factors can replace an iteration.
        self.lone_block = None
        if is_alone and isinstance(self.preconditioner, Blocks):
            self.lone_block = self.preconditioner.boxes[0]
            self.lone_block.is_check = self.is_check
        #: The equation, component and orders of each term that is known by its values on the grid.
        self._sampled = self.preconditioner.sampled | {term[1:4] for term in terms}

        divisors = self._divisors(problem)
        #: The matrix that divides the coefficients of f as the equations are divided.
        self.division = self._division(divisors)
        terms = [t.holding(_divided(t.coefficient, divisors[t.equation])) for t in terms]
        #: What the preconditioner leaves out of the equations, and of the walls.
        self.rest = self.of_terms(terms) if terms else None
        self.wall_rest = self.of_conditions(walls, traces) if any(traces) else None
        self.extra_rows = self.of_conditions(
            wholes, [condition.traces for condition in wholes]
        ).dense()
        # Dividing f before its transform keeps its digits where the divisor is small.
        self.data = self.vector(problem.data, divisors)
        self.loads = [self.vector(load, divisors) for load in problem.loads]
        self.order = max(term.order for term in problem.terms)

    @property
    def separates(self) -> bool:
        """Whether it is one equation that its modes solve directly."""
        return self.lone_block is not None and self.lone_block.separates

    def _divisors(self, problem: Problem) -> list[Field | None]:
        """Return the coefficient that each equation is divided by, if any."""
        divisors: list[Field | None] = [None] * self.n
        for term in reversed(problem.terms):
            if not term.side and term[1:4] in self.preconditioner.divisors:
                divisors[term.equation] = term.coefficient
        return divisors

    def _division(self, divisors: list[Field | None]) -> Structure:
        """Return the matrix that divides each column of f by the divisor of its equation."""
        if not any(divisors):
            return Resize(self.size * self.n, self.size * self.n)
        fields = [Quotient(Constant(1.0), a) if a else Constant(1.0) for a in divisors]
        orders = (0,) * len(self.axes)
        return self.of_terms(Term(0, i, i, orders, a) for i, a in enumerate(fields))

    def _wall_values(self, field: Field, axis: int | None) -> Array:
        """Return the data of one row of the conditions."""
        if axis is None:
            return np.ravel(field([]))
        values = self.analysed(field, axis)
        schemes = self.preconditioner.schemes
        if values.any() and any(scheme.smooth_sizes().min() < 1 for _, scheme in schemes):
            # On a thin piece, the rounding of a wall's data would be huge in their derivatives.
            values[np.abs(values) < 2 * EPS * np.abs(values).max()] = 0
        return values

    def vector(self, data: Data, divisors: Sequence[Field | None] = ()) -> Array:
        """Return a right-hand side, with each f over any divisor."""
        f = [self.analysed(_divided(*pair)) for pair in zip_longest(data.f, divisors)]
        values = map(self._wall_values, data.values, self.rows)
        return np.concatenate([np.column_stack(f).ravel(), *values])

    def divide(self, data: Array) -> Array:
        """Return a right-hand side of the user's equations as one of the divided equations."""
        f, values = np.split(data, [self.size * self.n])
        return np.append(self.division.apply(f), values)

    def fields(self, problem: Problem) -> Iterator[tuple[Field, int | None]]:
        """Yield each function that is known by its values alone, and any variable that it lacks."""
        divisors = self._divisors(problem)
        for term in problem.terms:
            if term.side or term[1:4] in self._sampled:
                yield _divided(term.coefficient, divisors[term.equation]), None
        for data in (problem.data, *problem.loads):
            for f in map(_divided, data.f, divisors):
                yield f, None
            for value, axis in zip(data.values, self.rows, strict=True):
                if axis is not None:
                    yield value, axis
        for axis, traces in problem.conditions:
            if axis is not None:
                yield from ((trace.coefficient, axis) for trace in traces)
