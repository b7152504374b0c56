"""A problem in one variable, with the orders of its equations and its conditions counted.

A system takes as many conditions as the largest sum of orders that uses each equation and each
component once.

References
----------
J. D. Pryce, A simple structural analysis method for DAEs, BIT Numerical Mathematics 41 (2001).
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...bases.basis import Basis
from ...contract.space1d import Space1D
from ...numbers import TINY, Array
from ...operators.operator import Operator
from ...spaces.decaying import LaguerreFunctions
from ...spaces.piecewise import Piecewise
from .problem import Problem
from .restatement import evaluation_points
from .singular_end import excess_powers
from .terms import Coefficient, CountError, Term, at, pieces_of

#: The operator of one condition for each component, or None.
Rows = list[Operator | None]

# The terms are compared with the leading one at these shares of the length from an end.
_GAPS = np.array([1e-4, 1e-8])

# An end is singular if a term over the leading one grows by this factor between the two `_GAPS`,
# which takes a power of at least 3/4 of the distance.
_SINGULAR_GROWTH = 1e3


class Conditions(NamedTuple):
    """``rows @ u = values``, or in an eigenproblem ``rows @ u = λ others @ u``."""

    rows: list[Rows]
    others: list[Rows]
    values: Array
    #: How many rows are beyond those of the equations: for unknown numbers, or a singular problem.
    extra: int = 0
    #: Whether the user has joined the pieces.
    are_joined: bool = False
    #: Whether some rows come from a quadrature, whose error only a finer scheme shows.
    are_sampled: bool = False
    #: Whether they are those of a nonlinear problem, which need be singular only at its solution.
    are_linearized: bool = False


def row_count(rows: Rows) -> int:
    """Return the number of rows of a condition."""
    return int(next(part for part in rows if part is not None).shape[0])


class Orders(NamedTuple):
    """What the orders of the terms imply, for each equation."""

    #: The highest derivative in it.
    highest: list[int]
    #: The component that it determines, and that one's order in it: the rows that it gives up.
    partners: list[int]
    taken: list[int]

    def leading(self, terms: list[Term], i: int) -> Any:
        """Return the coefficient of the highest derivative of an equation's own component."""
        place = i, self.partners[i], self.taken[i]
        return next(t.coefficient for t in terms if (t.equation, t.component, t.order) == place)


def best_matching(table: Array) -> list[int]:
    """Return a column for each row of a table of orders, so that their sum is largest."""
    if len(table) == 1:
        return [0]
    from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

    try:
        return list(linear_sum_assignment(table, maximize=True)[1].tolist())
    except ValueError:
        raise CountError("the equations must involve every component, one for each") from None


def _orders(terms: list[Term], n: int) -> Orders:
    """Match equations to components so that the sum of the matched orders is largest."""
    table = np.full((n, n), -np.inf)
    for term in terms:
        place = term.equation, term.component
        table[place] = max(table[place], term.order)
    partners = best_matching(table)
    taken = table[range(n), partners].astype(int).tolist()
    return Orders(table.max(axis=1).astype(int).tolist(), partners, taken)


class CountedProblem:
    """A `Problem` in one variable, with what the schemes need to know of its orders and its ends.

    It has `sides` sides: two in an eigenproblem, and as an axis of a box one for each factor. With
    `may_join`, conditions beyond the order are taken for the joins of the pieces.
    """

    #: Whether some coefficient or f has been found to be beyond resolving, as noise is.
    has_rough_data = False

    def __init__(
        self,
        problem: Problem,
        sides: int = 1,
        may_join: bool = True,
        is_axis: bool = False,
        are_sampled: bool = False,
    ) -> None:
        """Match the equations to the components, and count the conditions against the orders.

        Where conditions are left out at a singular end, this also finds the derivatives that must
        vanish there, unless the problem is an axis of a box.
        """
        self.space: Space1D = problem.space
        self.terms = problem.terms
        self.nonlocal_terms = problem.nonlocal_terms
        self.f: list[Coefficient] = problem.data.f
        self.loads = problem.loads
        self.axes = problem.axes
        self.n = problem.n
        self.sides = sides
        self.orders = _orders(self.terms, self.n)
        #: The rows that each equation keeps at each end, for conditions that were left out.
        self.kept = np.zeros((self.n, 2), dtype=int)
        self._may_join = may_join
        self._is_axis = is_axis
        left, right = (
            [
                [condition.plain_rows(j, side) for j in range(self.n)]
                for condition in problem.conditions
            ]
            for side in (0, 1)
        )
        values = np.array(problem.data.values)
        self.conditions = self._counted(Conditions(left, right, values, are_sampled=are_sampled))
        #: The ends and the orders of derivatives that vanish there, in place of such rows.
        self.vanishing = [] if is_axis else self.excess_powers([1, 0])
        for end, _ in self.vanishing:
            self.kept[0, end] -= 1

    def refuse_extra_conditions(self) -> None:
        """Raise `CountError` if there are more conditions than the orders call for."""
        if self.conditions.extra:
            raise CountError(self.wrong_count(len(self.conditions.values)))

    @property
    def data(self) -> list[Coefficient]:
        """Each f and each coefficient, once."""
        return list({id(a): a for a in (*self.f, *(t.coefficient for t in self.terms))}.values())

    def replaced(self, old: Coefficient, new: Coefficient) -> CountedProblem:
        """Return the problem with another form of one coefficient or f."""
        problem = copy(self)
        problem.f = [new if f is old else f for f in self.f]
        problem.terms = [t.holding(new) if t.coefficient is old else t for t in self.terms]
        return problem

    def subsystems(self) -> Array:
        """Return a label for each component, shared by those that terms or conditions couple.

        The labels are the connected parts of the graph of couplings. Nonlocal terms and unknown
        numbers are taken to couple all components.
        """
        if self.n == 1:
            return np.zeros(1, int)
        links = np.eye(self.n, dtype=bool) | bool(self.nonlocal_terms or self.loads)
        for term in self.terms:
            links[self.orders.partners[term.equation], term.component] = True
        for rows in self.conditions.rows:
            named = [j for j, part in enumerate(rows) if part is not None]
            links[named[0], named] = True
        return np.asarray(connected_components(links, directed=False)[1])

    def function(self, term: Coefficient) -> Coefficient:
        """Return a term, with values at the points as their interpolant."""
        return self.space._function(term) if isinstance(term, np.ndarray) else term

    @cached_property
    def singular_ends(self) -> Array:
        """Whether each equation is singular at each end.

        The shape is (n, 2). An end is singular if 1 or some coefficient, divided by the leading
        coefficient, grows by `_SINGULAR_GROWTH` between two points that approach it.
        """
        is_singular = np.zeros((self.n, 2), dtype=bool)
        if not isinstance(self.space, Basis | Piecewise):
            return is_singular
        start, end = self.space._float_domain
        x = np.concatenate([start + (end - start) * _GAPS, end - (end - start) * _GAPS])
        for i in range(self.n):
            ratios = self.term_ratios(i, x)
            is_singular[i] = (ratios[:, 1::2] > _SINGULAR_GROWTH * ratios[:, ::2]).any(axis=0)
        return is_singular

    @cached_property
    def has_undefined_end(self) -> bool:
        """Whether a coefficient or f has no value at the end of a half line, as 1/r has none."""
        if self._is_axis or not isinstance(self.space, LaguerreFunctions):
            return False
        end = self.space._points[:1]
        try:
            with np.errstate(all="ignore"):
                return not all(np.isfinite(a(end)).all() for a in self.data if callable(a))
        except (ValueError, ArithmeticError):
            return True

    def term_ratios(self, i: int, x: Array) -> Array:
        """Return rows with the sizes of 1 and of an equation's terms, over its leading one."""
        leading = np.abs(at(self.function(self.orders.leading(self.terms, i)), x))
        coefficients = [term.coefficient for term in self.terms if term.equation == i]
        sizes = np.array(
            [np.ones(len(x)), *(np.abs(at(self.function(a), x)) for a in coefficients)]
        )
        return np.asarray(sizes / (leading + TINY))

    def excess_powers(self, weights: Sequence[complex]) -> list[tuple[int, int]]:
        """Return the ends and the powers that a combination of the sides must lack there."""
        if self.n > 1 or not self.kept.any():
            return []
        terms = [term.holding(self.function(term.coefficient)) for term in self.terms]
        return list(excess_powers(terms, weights, self.space._float_domain, self.kept[0]))

    @cached_property
    def reached(self) -> Array:
        """The points at which the conditions evaluate."""
        return points_of(self.conditions.rows + self.conditions.others)

    def wrong_count(self, count: int) -> str:
        """Return the message for a number of conditions that the problem does not take."""
        order = sum(self.orders.taken)
        n_numbers = len(self.loads)
        if not isinstance(self.space, Basis | Piecewise):
            allowed: int | str = n_numbers or "no"
            if isinstance(self.space, LaguerreFunctions):
                allowed = f"at most {order + n_numbers}"
            name = type(self.space).__name__
            return f"in {name}, this equation takes {allowed} conditions, got {count}"
        message = f"an equation of order {order}" if self.n == 1 else "this system"
        if n_numbers:
            message += f" with {n_numbers} unknown number{'s' if n_numbers > 1 else ''}"
        message += f" needs {order + n_numbers} conditions"
        n_pieces = len(pieces_of(self.space))
        if self._may_join and n_pieces > 1:
            message += f", or {order * n_pieces + n_numbers} with the joins of the pieces"
        return f"{message}, got {count}"

    def _counted(self, conditions: Conditions) -> Conditions:
        """Return the conditions with `extra`, their surplus over what the orders need.

        Each unknown number takes one row. The rest must reach the sum of the orders, which counts
        once for each piece if the user joins the pieces. At a singular end, boundedness may stand
        for a missing condition: ``kept[i, end]`` counts these for equation i, up to half its order,
        rounded up.
        """
        order = sum(self.orders.taken)
        n_rows = len(conditions.values)
        n_numbers = len(self.loads)
        count = n_rows - n_numbers
        if count < 0:
            raise CountError(self.wrong_count(n_rows))
        if not isinstance(self.space, Basis | Piecewise):
            most = order if isinstance(self.space, LaguerreFunctions) else 0
            return conditions._replace(extra=max(n_numbers, n_rows - most))
        with_joins = order * len(pieces_of(self.space))
        if self._may_join and count >= with_joins > order:
            return conditions._replace(extra=n_rows - with_joins, are_joined=True)
        if count >= order:
            return conditions._replace(extra=n_rows - order)
        # Half the solutions may be unbounded at a singular end. One with no condition goes first.
        room = self.singular_ends * (np.array(self.orders.taken)[:, np.newaxis] + 1) // 2
        is_posed = np.isin(self.space._float_domain, points_of(conditions.rows))
        for end in np.argsort(is_posed, kind="stable"):
            for i in range(self.n):
                self.kept[i, end] = min(room[i, end], order - count - self.kept.sum())
        if count + self.kept.sum() < order:
            spare = f"; {room.sum()} may be left out where it is singular" if room.any() else ""
            raise CountError(self.wrong_count(n_rows) + spare)
        return conditions._replace(extra=n_numbers)


def points_of(conditions: list[Rows]) -> Array:
    """Return the points at which conditions evaluate."""
    parts = (part for rows in conditions for part in rows if part is not None)
    return np.concatenate([[], *(x for part in parts for x in evaluation_points(part._expression))])
