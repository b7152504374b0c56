"""A linear problem, checked: its terms, its orders, and the right number of conditions.

One equation is the system of one. A system takes as many conditions as the largest sum of orders
that uses each equation and each component once.

References
----------
J. D. Pryce, A simple structural analysis method for DAEs, BIT Numerical Mathematics 41 (2001).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...bases.basis import Basis
from ...checks.inputs import is_number
from ...contract.conditions import as_row_values, as_rows
from ...contract.space1d import Space1D, as_space1d
from ...numbers import TINY, Array
from ...operators.operator import Operator
from ...spaces.decaying import LaguerreFunctions
from ...spaces.piecewise import Piecewise
from .restatement import evaluation_points
from .singular_end import excess_powers
from .terms import (
    Coefficient,
    CountError,
    Load,
    Nonlocal,
    Term,
    as_forcing,
    as_list,
    as_terms,
    at,
    components_of,
    is_sequence,
    pieces_of,
)

#: The operator of one condition for each component, or None.
Rows = list[Operator | None]

# An end is singular if, between these shares of the length from it, the terms outgrow the leading
# one by the next factor. That takes a power of at least 3/4 of the distance.
_GAPS, _SINGULAR_GROWTH = np.array([1e-4, 1e-8]), 1e3


class Conditions(NamedTuple):
    """``rows @ u = values``, or in an eigenproblem ``rows @ u = λ others @ u``."""

    rows: list[Rows]
    others: list[Rows]
    values: Array
    #: How many rows are beyond those of the equations: for unknown numbers, or a singular problem.
    extra: int = 0
    #: Whether the user may join the pieces, and has.
    may_join: bool = True
    are_joined: bool = False
    #: Whether some rows come from a quadrature, whose error only a finer scheme shows.
    are_sampled: bool = False


def row_count(rows: Rows) -> int:
    """Return the number of rows of a condition."""
    return int(next(part for part in rows if part is not None).shape[0])


def is_by_component(rows: Any) -> bool:
    """Tell whether rows are a list with an operator or None for each component."""
    parts = rows if isinstance(rows, list | tuple) else ()
    return bool(parts) and all(part is None or isinstance(part, Operator) for part in parts)


def as_component_rows(given: Any, size: int, n: int | None, name: str) -> Rows:
    """Return the checked rows of one condition, for a system of n or for one equation."""
    if n is None or (n == 1 and not isinstance(given, list | tuple)):
        return [as_rows(given, size, name)]
    if not isinstance(given, list | tuple) or len(given) != n:
        raise ValueError(f"{name} must list an operator or None for each of {n} components")
    rows = [None if part is None else as_rows(part, size, name) for part in given]
    if len({part.shape[0] for part in rows if part is not None}) != 1:
        raise ValueError(f"{name} must have one or more operators, with the same number of rows")
    return rows


def _as_pairs(conditions: Any, is_eigen: bool, n: int | None) -> list[tuple[Any, Any]]:
    """Return (rows, values). In an eigenproblem, rows may come alone, and need not be in a list."""
    is_list = isinstance(conditions, list | tuple)
    is_one_row = is_list and len(conditions) > 0 and is_number(conditions[0])
    skips_a_component = is_list and any(item is None for item in conditions)
    if is_eigen and (not is_list or is_one_row or skips_a_component):
        conditions = [conditions]
    if not isinstance(conditions, Iterable):
        raise TypeError(f"conditions must be a list of pairs (rows, values), got {conditions!r}")
    pairs = []
    for i, item in enumerate(conditions):
        is_pair = isinstance(item, list | tuple) and len(item) == 2
        if is_eigen:
            is_pair = is_pair and (is_sequence(item[0]) if n and n > 1 else not is_number(item[0]))
        elif not is_pair:
            raise TypeError(f"conditions[{i}] must be a pair (rows, values), got {item!r}")
        pairs.append((item[0], item[1]) if is_pair else (item, 0))
    return pairs


def _as_conditions(
    pairs: list[tuple[Any, Any]], size: int, n: int | None, is_eigen: bool
) -> Conditions:
    """Return the conditions for pairs (rows, values), of a system of n or of one equation."""
    rows, others, values = [], [], [np.zeros(0)]
    for i, (given, value) in enumerate(pairs):
        name = f"conditions[{i}]"
        rows.append(as_component_rows(given, size, n, name))
        has_eigenvalue = is_eigen and (is_by_component(value) or np.ndim(value) == 2)
        absent: Rows = [None] * len(rows[-1])
        others.append(as_component_rows(value, size, n, name) if has_eigenvalue else absent)
        if has_eigenvalue and row_count(others[-1]) != row_count(rows[-1]):
            raise ValueError(f"both operators of {name} must have the same number of rows")
        values.append(as_row_values(0 if has_eigenvalue else value, row_count(rows[-1]), name))
    return Conditions(rows, others, np.concatenate(values))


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


def _orders(terms: list[Term], n: int) -> Orders:
    table = np.full((n, n), -np.inf)
    for term in terms:
        place = term.equation, term.component
        table[place] = max(table[place], term.order)
    partners = [0]
    if n > 1:
        from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

        try:
            partners = linear_sum_assignment(table, maximize=True)[1].tolist()
        except ValueError:
            raise CountError("the equations must involve every component, one for each") from None
    taken = table[range(n), partners].astype(int).tolist()
    return Orders(table.max(axis=1).astype(int).tolist(), partners, taken)


class LinearProblem:
    """Checked terms and conditions in one variable, with the user's functions.

    There are `sides` of them: two in an eigenproblem, and on a box one for each factor.
    """

    #: Whether some coefficient or f has been found to be beyond resolving, as noise is.
    has_rough_data = False

    def __init__(
        self,
        space: Space1D,
        terms: list[Term],
        f: list[Coefficient],
        conditions: Conditions,
        sides: int,
        axes: tuple[int, ...] = (),
        nonlocal_terms: Sequence[Nonlocal] = (),
        loads: Sequence[Load] = (),
        is_axis: bool = False,
    ) -> None:
        self.nonlocal_terms, self.loads = nonlocal_terms, loads
        self.space, self.terms, self.f, self.sides = space, terms, f, sides
        #: The axes of a solution after the first: none for one equation that was given as such.
        self.axes, self.n = axes, len(f)
        self.orders = _orders(terms, self.n)
        #: The rows that each equation keeps at each end, for conditions that were left out.
        self.kept = np.zeros((self.n, 2), dtype=int)
        self._may_join = conditions.may_join
        self.conditions = self._counted(conditions)
        #: The ends and the orders of derivatives that vanish there, in place of such rows.
        self.vanishing = [] if is_axis else self.excess_powers([1, 0])
        for end, _ in self.vanishing:
            self.kept[0, end] -= 1

    @staticmethod
    def posed(space: Any, sides: dict[str, Any], f: Any, conditions: Any) -> LinearProblem:
        """Return the problem for the user's arguments. `sides` names each list of coefficients."""
        space = as_space1d(space, "basis")
        space._check_numeric()
        given, size = {name: as_list(a, name, space) for name, a in sides.items()}, space.size
        n = components_of([a for side in given.values() for a in side])
        pairs = _as_pairs(conditions, len(sides) > 1, n)
        n = n or next((len(rows) for rows, _ in pairs if is_by_component(rows)), None)
        terms = [
            term
            for side, (name, coefficients) in enumerate(given.items())
            for term in as_terms(coefficients, side, name, size, n or 1)
        ]
        forcing = as_forcing(f, size, n)
        if not any(term.order == max(map(len, given.values())) - 1 for term in terms):
            raise ValueError("the last coefficient must not be zero: it sets the order")
        rows = _as_conditions(pairs, size, n, len(sides) > 1)
        return LinearProblem(space, terms, forcing, rows, len(sides), () if n is None else (n,))

    @property
    def data(self) -> list[Coefficient]:
        """Each f and each coefficient, once."""
        return list({id(a): a for a in (*self.f, *(t.coefficient for t in self.terms))}.values())

    def replaced(self, old: Coefficient, new: Coefficient) -> LinearProblem:
        """Return the problem with another form of one coefficient or f."""
        made = copy(self)
        made.f = [new if f is old else f for f in self.f]
        made.terms = [t.holding(new) if t.coefficient is old else t for t in self.terms]
        return made

    def subsystems(self) -> Array:
        """Return a label for each component, shared by those that terms or conditions couple."""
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
        """Whether each equation is singular at each end."""
        found = np.zeros((self.n, 2), dtype=bool)
        if not isinstance(self.space, Basis | Piecewise):
            return found
        start, end = self.space._float_domain
        x = np.concatenate([start + (end - start) * _GAPS, end - (end - start) * _GAPS])
        for i in range(self.n):
            ratios = self.term_ratios(i, x)
            found[i] = (ratios[:, 1::2] > _SINGULAR_GROWTH * ratios[:, ::2]).any(axis=0)
        return found

    def term_ratios(self, i: int, x: Array) -> Array:
        """Return rows with the sizes of 1 and of an equation's terms, over its leading one."""
        leading = np.abs(at(self.function(self.orders.leading(self.terms, i)), x))
        own = [term.coefficient for term in self.terms if term.equation == i]
        sizes = np.array([np.ones(len(x)), *(np.abs(at(self.function(a), x)) for a in own)])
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
        every = [*self.conditions.rows, *self.conditions.others]
        return points_of(every)

    def wrong_count(self, count: int) -> str:
        """Return the message for a number of conditions that the problem does not take."""
        space, order, numbers = self.space, sum(self.orders.taken), len(self.loads)
        what = f"an equation of order {order}" if self.n == 1 else "this system"
        what += f" with {numbers} unknown number{'s' * (numbers > 1)}" * bool(numbers)
        if not isinstance(space, Basis | Piecewise):
            most = f"at most {order + numbers}" if isinstance(space, LaguerreFunctions) else numbers
            takes = f"takes {most or 'no'} conditions, got {count}"
            return f"in {type(space).__name__}, this equation {takes}"
        pieces = len(pieces_of(space)) if self._may_join else 1
        joins = (
            f", or {order * pieces + numbers} with the joins of the pieces" if pieces > 1 else ""
        )
        return f"{what} needs {order + numbers} conditions{joins}, got {count}"

    def _counted(self, given: Conditions) -> Conditions:
        numbers, order = len(self.loads), sum(self.orders.taken)
        count, given = len(given.values) - numbers, given._replace(extra=numbers)
        if count < 0:
            raise CountError(self.wrong_count(len(given.values)))
        if not isinstance(self.space, Basis | Piecewise):
            most = order if isinstance(self.space, LaguerreFunctions) else 0
            return given._replace(extra=numbers + max(0, count - most))
        joins = order * (len(pieces_of(self.space)) - 1)
        are_joined = given.may_join and joins > 0 and count >= order + joins
        if count >= order:
            extra = numbers + count - order - joins * are_joined
            return given._replace(extra=extra, are_joined=are_joined)
        # Half the solutions may be unbounded at a singular end. One with no condition goes first.
        room = self.singular_ends * (np.array(self.orders.taken)[:, np.newaxis] + 1) // 2
        is_posed = np.isin(self.space._float_domain, points_of(given.rows))
        for end in np.argsort(is_posed, kind="stable"):
            for i in range(self.n):
                self.kept[i, end] = min(room[i, end], order - count - self.kept.sum())
        if count + self.kept.sum() < order:
            spare = f"; {room.sum()} may be left out where it is singular" if room.any() else ""
            raise CountError(self.wrong_count(len(given.values)) + spare)
        return given


def points_of(conditions: list[Rows]) -> Array:
    """Return the points at which conditions evaluate."""
    parts = (part for rows in conditions for part in rows if part is not None)
    return np.concatenate([[], *(x for part in parts for x in evaluation_points(part._expression))])
