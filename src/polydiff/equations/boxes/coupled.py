"""A system on a box as matrices: a preconditioner, and the other terms by their values on a grid.

The unknowns have a column for each component. A right-hand side is one vector: the coefficients of
f in that shape, and then those of each row of the conditions in turn.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...contract.requests import Derivative
from ...contract.space1d import Space1D
from ...numbers import FLOAT, Array
from ...structures.banded import Banded, Resize, zero
from ...structures.dense import Dense
from ...structures.kronecker import Kronecker
from ...structures.selection import Selection
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..problems.box_problem import Constant, Field, combined
from ..problems.box_system import BoxSystem, Condition, Data, Trace
from ..problems.restatement import Restatement
from ..problems.terms import Term
from ..schemes.discretization import component
from .axes import Axes
from .axis import Axis
from .blocks import Blocks
from .channel import Channel, axis_across
from .preconditioner import Preconditioner


def _sum_of_products(
    axes: list[Axis], parts: Sequence[tuple[Field, Sequence[int], Structure]]
) -> Structure:
    """Return the sum of coefficients times derivatives of what some matrices give."""
    exact, sampled, points = [], [], [axis.points for axis in axes]
    for a, orders, first in parts:
        pairs = list(zip(axes, orders, strict=True))
        if isinstance(a, Constant):
            own = [axis.scheme.work._structure(Derivative(k), FLOAT) for axis, k in pairs]
            product = Kronecker([Resize(1, 1), *own]) @ first
            exact.append(product if a.value == 1 else product.scaled(a.value))
        else:
            values = Kronecker([axis.values(k) for axis, k in pairs]) @ first
            sampled.append(Banded.diagonal(np.array(a(points)).ravel()) @ values)
    if sampled:
        exact.append(Kronecker([axis.analysis for axis in axes]) @ Sum(sampled))
    return exact[0] if len(exact) == 1 else Sum(exact)


class SystemGrid(Axes):
    """The unknowns of a system and its right-hand sides, with no solver."""

    def __init__(
        self, problem: BoxSystem, spaces: Sequence[Space1D], finer: int | None = None
    ) -> None:
        super().__init__(problem.space, spaces, finer is not None)
        self.axes = list(map(Axis.plain, problem.space.bases, spaces))
        if finer is not None and (scheme := self.axes[finer].scheme.finer()):
            self.axes[finer] = Axis(scheme, [0])
        self.n, self.shape, self.size = problem.n, problem.axes, math.prod(self.sizes)
        #: The axis of each row of the conditions.
        self.rows = [each.axis for each in problem.conditions for _ in range(each.height)]
        lengths = [1 if d is None else self.size // self.sizes[d] for d in self.rows]
        is_wall = np.repeat(np.array([d is not None for d in self.rows], bool), lengths)
        self.length = (start := self.size * self.n) + len(is_wall)
        #: The matrices that pick f, the data of the walls, and those of the other conditions.
        self.f = Resize(start, self.length)
        self.walls, self.wholes = (
            Selection(start + np.flatnonzero(own), self.length) for own in (is_wall, ~is_wall)
        )

    @property
    def works(self) -> list[Space1D]:
        """The spaces of the unknowns."""
        schemes = [axis.scheme for axis in self.axes]
        return [s.space if s.work == s.space else s.work for s in schemes]

    def vector(self, data: Data) -> Array:
        """Return a right-hand side."""
        values = [
            np.ravel(field([])) if d is None else self.analysed(field, d)
            for d, field in zip(self.rows, data.values, strict=True)
        ]
        return np.concatenate([np.column_stack(list(map(self.analysed, data.f))).ravel(), *values])

    def of_terms(self, terms: Iterable[Term]) -> Structure:
        """Return the matrix from the unknowns to the coefficients of some terms."""
        size, n, by_equation = self.size, self.n, dict[int, list[Term]]()
        for term in terms:
            by_equation.setdefault(term.equation, []).append(term)
        parts = [
            component(i, size, n).transpose()
            @ _sum_of_products(
                self.axes, [(t.coefficient, t.orders, component(t.component, size, n)) for t in own]
            )
            for i, own in by_equation.items()
        ]
        return parts[0] if len(parts) == 1 else Sum([zero(size * n, size * n), *parts])

    def _of_traces(self, d: int | None, traces: list[Trace], height: int) -> Iterator[Structure]:
        picks = [component(t.component, self.size, self.n) for t in traces]
        if d is None:
            rows = [t.coefficient([]) * self.whole_rows(t.rows) for t in traces]
            parts = [Dense(own) @ pick for own, pick in zip(rows, picks, strict=True)]
            yield Sum([zero(height, self.size * self.n), *parts])
            return
        scheme, same = self.axes[d].scheme, [Resize(size, size) for size in self.sizes]
        restated = Restatement(scheme.posed_on, scheme.work, scheme._back_or_refusal)
        rows = [restated(t.rows._expression).dense() for t in traces]
        for i in range(height):
            own = [
                (
                    t.coefficient,
                    t.orders,
                    Kronecker([*same[:d], Dense(r[[i]]), *same[d + 1 :]]) @ pick,
                )
                for t, r, pick in zip(traces, rows, picks, strict=True)
            ]
            absent = zero(self.size // self.sizes[d], self.size * self.n)
            yield _sum_of_products(self.axes[:d] + self.axes[d + 1 :], own) if own else absent

    def of_conditions(self, conditions: list[Condition], traces: list[list[Trace]]) -> Structure:
        """Return the matrix from the unknowns to the data that some traces of each give."""
        pairs = zip(conditions, traces, strict=True)
        parts = [m for each, own in pairs for m in self._of_traces(each.axis, own, each.height)]
        return Stack([zero(0, self.size * self.n), *parts])

    def side(self, problem: BoxSystem, side: int) -> Structure:
        """Return the matrix from the unknowns to the right-hand side that they make of a side."""
        traces = [[t for t in each.traces if t.side == side] for each in problem.conditions]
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
        """Return a wall on which each coefficient that varies is its mean and a rest."""
        points, traces = [a.points for d, a in enumerate(self.axes) if d != wall.axis], []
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
    """A system, discretized. It keeps none of the user's functions, so it pickles."""

    def __init__(
        self, problem: BoxSystem, spaces: Sequence[Space1D], finer: int | None = None
    ) -> None:
        super().__init__(problem, spaces, finer)
        walls = [self.with_plain_parts(c) for c in problem.conditions if c.axis is not None]
        wholes = [each for each in problem.conditions if each.axis is None]
        self.preconditioner: Preconditioner
        if (axis := axis_across(spaces)) is None:
            self.preconditioner, terms, traces = Blocks.of(problem, walls, self.works)
        else:
            self.preconditioner, terms, traces = Channel.of(problem, walls, self.works, axis)
        #: What the preconditioner leaves out of the equations, and of the walls.
        self.rest = self.of_terms(terms) if terms else None
        self.wall_rest = self.of_conditions(walls, traces) if any(traces) else None
        self.extra_rows = self.of_conditions(wholes, [each.traces for each in wholes]).dense()
        self.loads = [self.vector(load) for load in problem.loads]
        self.data, self.order = self.vector(problem.data), max(t.order for t in problem.terms)
        self._sampled = self.preconditioner.sampled | {term[1:4] for term in terms}

    def fields(self, problem: BoxSystem) -> Iterator[tuple[Field, int | None]]:
        """Yield each function that is known by its values alone, and any variable that it lacks."""
        yield from (
            (t.coefficient, None) for t in problem.terms if t.side or t[1:4] in self._sampled
        )
        for data in (problem.data, *problem.loads):
            yield from ((f, None) for f in data.f)
            yield from (
                (f, d) for f, d in zip(data.values, self.rows, strict=True) if d is not None
            )
        for d, traces in problem.conditions:
            yield from ((trace.coefficient, d) for trace in traces if d is not None)
