"""The scheme for values at points: on a circle, a line with no end, or complex nodes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...algorithms.nodes.leja import leja_order
from ...bases.basis import Basis
from ...bases.lagrange import Lagrange
from ...checks.errors import check_dense
from ...contract import requests
from ...contract.space1d import Space1D
from ...numbers import FLOAT, Array
from ...spaces.fourier import Fourier
from ...spaces.nodal import NodalSpace
from ...structures.banded import Banded, Resize
from ...structures.norms import probe
from ...structures.selection import Selection
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..problems.counted_problem import CountedProblem
from ..problems.terms import Coefficient, DegenerateError, at, block_of
from . import integral_form
from .discretization import SAFE_RANGE, Discretization
from .integral_form import IntegralForm

# An end at which the equation is undefined gives way to a point at this share of the first gap.
# That is about the first Gauss point, so the rows stay of like size.
_INSIDE = 0.4


def _conversion(source: Space1D, target: Space1D) -> Structure:
    if isinstance(source, Basis) and isinstance(target, Basis):
        return source._conversion(target)
    if isinstance(source, Fourier) and isinstance(target, Fourier):
        return source._resampling(target)
    if source.size == target.size:
        return Resize(source.size, source.size)
    return source._structure(requests.Evaluation(target._points, 0), FLOAT)


def last_modes(space: NodalSpace | Lagrange, values: Array) -> Array:
    """Return the size of the roughest modes of each column of values."""
    modes = space._mode_sizes(values)
    # The last sixteenth, and at least two, since symmetry can zero every other mode.
    return np.asarray(modes[-max(2, len(modes) // 16) :].max(axis=0))


class Collocation(Discretization):
    """Values at points, with each equation at all but as many of them as it has conditions."""

    work: NodalSpace | Lagrange
    is_collocated = True

    def __init__(
        self,
        problem: CountedProblem,
        space: Space1D,
        work: NodalSpace | Lagrange,
        look_ahead: bool = True,
    ) -> None:
        """Choose the points of each equation, and sample its terms there.

        The first points give way to the conditions, or in the plane the last of Leja's order. With
        `look_ahead`, the finer scheme is built at once, since the functions are not stored.
        """
        super().__init__(problem, space)
        self.work = work
        lost = np.zeros(self.n, dtype=int)
        # On a half line there are fewer conditions than orders, and the highest orders get them.
        for _ in range(len(self.conditions.values) - self.conditions.extra):
            lost[np.argmax(self.orders.taken - lost)] += 1
        is_plane = isinstance(work, Lagrange)
        order = leja_order(work._points)[::-1] if is_plane else np.arange(work.size)
        self.kept = [order[count:] for count in lost]
        self._points = work._points.copy()
        #: Whether each equation is taken just inside the end of a half line, and not on it.
        self._is_moved = (lost == 0) & (not lost.all() and problem.has_undefined_end)
        if self._is_moved.any():
            self._points[0] += _INSIDE * (self._points[1] - self._points[0])
        self.terms = [
            term.holding(self._sampled(problem, term.coefficient, term.equation))
            for term in problem.terms
        ]
        self.f = [self._sampled(problem, f, i) for i, f in enumerate(problem.f)]
        if not all(self._leading(i).any() for i in range(self.n)):
            raise DegenerateError("the last coefficient must not be zero: it sets the order")
        # Values on a line with no end say nothing of the points beyond the last one.
        is_known = isinstance(work, Fourier) or not any(
            isinstance(a, np.ndarray) for a in problem.data
        )
        self._finer = None
        if look_ahead and isinstance(work, NodalSpace) and is_known:
            self._finer = type(self)(problem, space, work._finer(), False)

    def _sampled(self, problem: CountedProblem, term: Coefficient, i: int) -> Array:
        if isinstance(term, np.ndarray) and isinstance(self.work, NodalSpace):
            return np.asarray(self._on_rows(i, _conversion(problem.space, self.work).apply(term)))
        if isinstance(term, np.ndarray) and self.work.size == len(term):
            return np.asarray(term[self.kept[i]])
        return np.asarray(at(problem.function(term), self._points[self.kept[i]]))

    def _on_rows(self, i: int, values: Array) -> Array:
        """Return values at the space's points as those at the points of an equation."""
        return self._picked(i).apply(values) if self._is_moved[i] else values[self.kept[i]]

    def _samples(self) -> list[Array]:
        """Return the values of every term."""
        return [*self.f, *(term.coefficient for term in self.terms)]

    def _leading(self, i: int) -> Array:
        return np.asarray(self.orders.leading(self.terms, i))

    def _derivative(self, order: int) -> Structure:
        return self.work._structure(requests.Derivative(order), FLOAT)

    def _block(self, side: int, i: int, j: int) -> Any:
        check_dense((self.work.size * self.n,) * 2, "use fewer points")
        terms = block_of(self.terms, side, i, j).items()
        parts = (a[:, np.newaxis] * self._on_rows(i, self._derivative(k).dense()) for k, a in terms)
        return sum(parts, np.zeros((len(self.kept[i]), self.work.size)))

    def _forcing(self, i: int) -> Array:
        return self.f[i]

    def rows_for(self, i: int, f: Callable[[Array], Array]) -> Array:
        return f(self._points[self.kept[i]])

    def _picked(self, i: int) -> Structure:
        if self._is_moved[i]:
            return self.work._structure(requests.Evaluation(self._points, 0), FLOAT)
        size = self.work.size
        is_whole = len(self.kept[i]) == size and isinstance(self.work, NodalSpace)
        return Resize(size, size) if is_whole else Selection(self.kept[i], size)

    def _forcing_map(self, i: int) -> Structure:
        return self._picked(i) @ _conversion(self.space, self.work)

    def _solution_map(self) -> Structure:
        return self._back()

    def _back(self) -> Structure:
        return _conversion(self.work, self.space)

    def _loads(self, i: int, count: int, generic: bool) -> Array:
        columns = probe(len(self.kept[i]) * count).reshape(count, -1).T
        if not generic:
            columns[:, 0] = 1
        return columns

    def _smoothed(self, i: int, j: int, order: int) -> tuple[list[Structure], Structure]:
        """Return the derivatives of a component at an equation's points, and the component.

        Both are matrices on the unknowns of the integral form. The list holds derivatives 0 to
        `order` at the points of equation i, and the second result gives values at all points.
        """
        has_all_conditions = self.n == 1 and len(self.kept[0]) + order == self.work.size
        if isinstance(self.work, Lagrange) and has_all_conditions:
            return integral_form.in_the_plane(self.work, self.kept[0], order)
        solution = integral_form.smoothing(self.work, order)
        derivatives = [self._picked(i) @ (self._derivative(k) @ solution) for k in range(order + 1)]
        return derivatives, solution

    def integral_form(self) -> IntegralForm:
        """Return the equations in unknowns that are smoothed to give the solution.

        Each equation is divided by its leading coefficient, or by the largest value of that if it
        varies too much.
        """
        orders = [
            max(t.order for t in self.terms if (t.side, t.component) == (0, j))
            for j in range(self.n)
        ]
        equations: list[Structure] = []
        forcing = []
        for i in range(self.n):
            leading = self._leading(i)
            terms = []
            is_regular = np.abs(leading).max() < SAFE_RANGE * np.abs(leading).min()
            divisor = leading if is_regular else np.abs(leading).max()
            for j, order in enumerate(orders):
                derivatives = self._smoothed(i, j, order)[0]
                block = block_of(self.terms, 0, i, j).items()
                terms += [
                    Banded.diagonal(a / divisor) @ derivatives[k] @ self.component(j)
                    for k, a in block
                ]
            equations.append(Sum(terms))
            forcing.append(self.f[i] / divisor)
        parts = [
            self.component(j).transpose()
            @ self._from_values(self._smoothed(0, j, order)[1])
            @ self.component(j)
            for j, order in enumerate(orders)
        ]
        return IntegralForm(Stack(equations), np.concatenate(forcing), Sum(parts))

    def _from_values(self, matrix: Structure) -> Structure:
        """Return a matrix that gives values as one that gives the unknowns."""
        return matrix

    def _at_points(self, u: Array) -> Array:
        return u

    def _values(self, u: Array, x: Array) -> Array:
        return self.work._evaluate(self._at_points(u), x)

    def _max_norm(self, u: Array) -> Array:
        return np.asarray(np.abs(self._at_points(u)).max(axis=0))

    def _tails(self, u: Array) -> Array:
        return last_modes(self.work, self._at_points(u))

    def _gram(self, u: Array, v: Array, weight: Callable[[Array], Array] | None) -> Array:
        roots = np.sqrt(weight(self.work._points))[:, np.newaxis] if weight else 1
        mass = self.work._structure(requests.Mass(), FLOAT)
        weighted_u = roots * self._at_points(u)
        weighted_v = roots * self._at_points(v)
        return np.asarray(weighted_u.conj().T @ mass.apply(weighted_v))

    def _taken_from(self, other: Any, u: Array) -> Array:
        return self._from_values(_conversion(other.work, self.work)).apply(other._at_points(u))

    def finer(self) -> Discretization | None:
        return self._finer
