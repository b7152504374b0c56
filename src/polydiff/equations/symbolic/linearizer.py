"""The linearization of equations at a state, as a `Problem` in one variable or on a box.

A tree is a function of its atoms: the unknowns, their derivatives, their values at points and
their integrals. Its linearization is the sum of each atom's change times the partial derivative by
that atom, which is called its factor here.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias, cast

import numpy as np

from ...checks.functions import Checked
from ...numbers import Array
from ...operators.expression import Leaf
from ...operators.operator import Operator
from ...spaces.tensor.tensor_product import TensorProduct
from ..problems.fields import Constant, Field
from ..problems.problem import Condition, Data, Problem, Trace
from ..problems.restatement import functional
from ..problems.terms import Nonlocal, Term
from .evaluation import Grid, State
from .passes import partials
from .statement import Item, Statement, as_grid_function
from .tree import (
    Integral,
    Jet,
    Node,
    Symbol,
    Tree,
    axes_of,
    is_local,
    is_variable,
    symbols_of,
    times,
    unknown_node,
)

#: Some atoms, each with its factor.
Factors: TypeAlias = dict[Node, Tree]


class Linearizer:
    """Linearizes trees in the unknown `functions`, whose changes lie in `space`."""

    def __init__(self, statement: Statement, space: Any, functions: Sequence[Symbol]) -> None:
        self.statement = statement
        self.space = space
        self.is_box = isinstance(space, TensorProduct)
        self.components = {symbol: j for j, symbol in enumerate(functions)}
        #: The grid on which a tree that depends on no variable is evaluated.
        self.anywhere = [np.zeros(1)] * statement.count

    def newton_problem(self, state: State, rest: Sequence[Tree]) -> Problem:
        """Return the problem J u = -rest, where J is the statement's Jacobian at a state."""
        items = self.statement.items
        problem = self.problem([[item.tree for item in items]], items, state, rest)
        border_columns = [self._border_column(symbol, state) for symbol in self.statement.numbers]
        return problem._replace(loads=border_columns)

    def problem(
        self,
        sides: Sequence[Sequence[Tree]],
        items: Sequence[Item],
        state: State,
        rest: Sequence[Tree],
    ) -> Problem:
        """Return the linearization of each side, with the negative of `rest` on the right.

        A side has a tree for each item. The first items are the equations, one for each function.
        """
        n = len(self.components)
        terms = []
        nonlocal_terms = []
        for side, trees in enumerate(sides):
            for i in range(n):
                nonlocal_factors = {}
                for atom, factor in partials(trees[i]).items():
                    if is_local(atom):
                        jet = atom.operation
                        a = self._coefficient(factor, items[i], state)
                        terms.append(Term(side, i, self.components[jet.symbol], jet.orders, a))
                    elif self.is_box and atom.arguments:
                        raise _refusal_on_a_box(atom, items[i])
                    elif atom.symbols & self.components.keys():
                        nonlocal_factors[atom] = factor
                if nonlocal_factors:
                    values = partial(self._nonlocal_values, nonlocal_factors, state)
                    nonlocal_terms.append(Nonlocal(side, i, values))
        if not self.is_box:
            for i in set(range(n)) - {term.equation for term in terms}:
                # An integral equation of the first kind has no term to set its order. So add u as
                # a term, and take it away again among the integrals.
                symbol = self._function_of(sides[0][i], i, items[i])
                terms.append(Term(0, i, self.components[symbol], (0,), 1.0))
                values = partial(self._nonlocal_values, {unknown_node(symbol): -1.0}, state)
                nonlocal_terms.append(Nonlocal(0, i, values))
        conditions = [
            self._condition(trees, item, state)
            for item, *trees in list(zip(items, *sides, strict=True))[n:]
        ]
        data = self.data([times(-1.0, tree) for tree in rest], items, state)
        return Problem(self.space, terms, conditions, data, (n,), (), nonlocal_terms)

    def data(self, trees: Sequence[Tree], items: Sequence[Item], state: State) -> Data:
        """Return a tree for each item as a right-hand side."""
        entries = [
            self._coefficient(tree, item, state, self._wall_axis(item))
            for tree, item in zip(trees, items, strict=True)
        ]
        return self._as_data(entries)

    def _as_data(self, entries: list[Any]) -> Data:
        """Split an entry for each item into those of the equations and of the conditions."""
        n = len(self.components)
        return Data(entries[:n], entries[n:])

    def _coefficient(self, tree: Tree, item: Item, state: State, axis: int | None = None) -> Any:
        """Return a tree as a `Coefficient`, or on a box as a `Field` that may lack one axis."""
        values = as_grid_function(tree, item, state)
        if not axes_of(tree):
            if isinstance(tree, Node) or not np.isfinite(tree):
                tree = values(self.anywhere).flat[0]
            return Constant(cast(complex, tree)) if self.is_box else tree
        if self.is_box:
            return values if axis is None else partial(_on_a_wall, values, axis)
        breaks = getattr(state.space, "_breaks", ()) if symbols_of(tree) else ()
        return _Sampled(values, np.append(self.statement.setting.breaks, breaks))

    def _function_of(self, tree: Tree, i: int, item: Item) -> Symbol:
        """Return the only unknown function in equation i, or else function i."""
        symbols = symbols_of(tree) & self.components.keys()
        if not symbols:
            raise ValueError(
                f"{item.source} holds on the whole domain, so it needs an unknown function"
            )
        return next(iter(symbols)) if len(symbols) == 1 else list(self.components)[i]

    def _nonlocal_values(self, factors: Factors, state: State, space: Any, x: Array) -> Array:
        """Return the gradient at x, of shape (len(x), space.size, n)."""
        gradient = _gradient(factors, Grid(state, [x], space))
        zeros = np.zeros((len(x), space.size))
        return np.stack([gradient.get(symbol, zeros) for symbol in self.components], axis=-1)

    def _border_column(self, symbol: Symbol, state: State) -> Data:
        """Return the derivative of each item by an unknown number.

        The number is one more unknown of the linear system, and this is its column there.
        """
        entries = []
        for item in self.statement.items:
            factors = partials(item.tree)
            derivative: Any = partial(_by_number, factors, state, symbol)
            if not axes_of(item.tree):
                entries.append(derivative(*self.anywhere).item())
            elif self.is_box:
                # No other atom may hold the number on a box.
                entries.append(factors.get(Node(Jet(symbol, ())), 0.0))
            else:
                entries.append(Checked(derivative))
        if self.is_box:
            return self.data(entries, self.statement.items, state)
        return self._as_data(entries)

    def _wall_axis(self, item: Item) -> int | None:
        """Return the variable that a condition on a wall lacks, and None for any other item."""
        if not self.is_box:
            return None
        absent = set(range(self.statement.count)) - axes_of(item.tree)
        if 1 < len(absent) < self.statement.count:
            raise ValueError(f"{item.source} must hold on a whole wall, or depend on no variable")
        return min(absent) if len(absent) == 1 else None

    def _condition(self, trees: Sequence[Tree], item: Item, state: State) -> Condition:
        """Return the condition that has these trees on its sides.

        A condition is a sum of traces. A trace is a coefficient times a row applied to one unknown
        function, such as its value at a point or on a wall (a face of the box).
        """
        axis = self._wall_axis(item)
        traces = []
        for side, tree in enumerate(trees):
            for atom, factor in partials(tree).items():
                if atom.arguments:
                    traces += self._traces(atom, factor, side, axis, item, state)
        if axis is not None and not traces:
            raise ValueError(f"{item.source} holds on a wall, so it needs an unknown function")
        if axis is None and all(trace.side for trace in traces):
            # A condition on unknown numbers alone still takes a row, of zeros.
            traces.append(self._functional_trace({}, 0, next(iter(self.components)), state))
        return Condition(axis, traces)

    def _traces(
        self, atom: Node, factor: Tree, side: int, axis: int | None, item: Item, state: State
    ) -> list[Trace]:
        """Return the traces for one atom of a condition.

        The atom is multiplied by `factor`, on the given `side` of the problem. `axis` is the
        variable that is fixed on a wall, or None if the condition depends on no variable. A wall or
        a fixed point on a line takes a plain row; any other atom takes its gradient by each
        function.
        """
        jet = atom.operation
        first = atom.arguments[0]
        if axis is not None:
            jet, rows = self._rows_across(atom, axis, item)
            orders = jet.orders[:axis] + jet.orders[axis + 1 :]
            coefficient = self._coefficient(factor, item, state, axis)
            return [Trace(side, self.components[jet.symbol], rows, orders, coefficient)]
        if not self.is_box and isinstance(jet, Jet) and not isinstance(first, Node):
            rows = self.statement.setting.evaluation(self.space, first, jet.orders[0])
            coefficient = Constant(self._coefficient(factor, item, state))
            return [Trace(side, self.components[jet.symbol], rows, (), coefficient)]
        return [
            self._functional_trace({atom: factor}, side, symbol, state)
            for symbol in self.components
            if symbol in atom.symbols
        ]

    def _rows_across(self, atom: Node, axis: int, item: Item) -> tuple[Jet, Operator]:
        """Return the derivative that an atom on a wall holds, and its row across that wall.

        The atom must be a derivative of an unknown, integrated over `axis` or taken at a fixed
        value of that variable. The row acts on the coefficients along `axis`.
        """
        factor = self.space.bases[axis]
        jet = atom.operation
        inner = atom.arguments[0]
        if jet == Integral(axis) and isinstance(inner, Node) and is_local(inner):
            jet = inner.operation
            return jet, factor.integral() @ factor.derivative(jet.orders[axis])
        if isinstance(jet, Jet) and all(
            not isinstance(x, Node) if d == axis else is_variable(x, d)
            for d, x in enumerate(atom.arguments)
        ):
            return jet, factor.evaluation(atom.arguments[axis], jet.orders[axis])
        raise _refusal_on_a_box(atom, item)

    def _functional_trace(self, factors: Factors, side: int, symbol: Symbol, state: State) -> Trace:
        """Return the gradient by one function, as a row that any finer space can restate."""

        def row(space: Any) -> Array:
            gradient = _gradient(factors, Grid(state, self.anywhere, space))
            return np.ravel(gradient.get(symbol, np.zeros(space.size)))

        rows = Operator(Leaf(functional, self.space, row), (1, self.space.size))
        return Trace(side, self.components[symbol], rows)


class _Sampled(Checked):
    """A tree as a function of one variable, with the breakpoints that it is known to have."""

    def __init__(self, values: Callable[[Sequence[Array]], Array], breaks: Array) -> None:
        super().__init__(lambda x: values([x]))
        self.breaks = breaks


def _on_a_wall(field: Field, axis: int, points: Sequence[Array]) -> Array:
    """Return the values of a field that is constant along an axis, on a grid of the others."""
    return field([*points[:axis], np.zeros(1), *points[axis:]]).squeeze(axis)


def _gradient(factors: Factors, grid: Grid) -> dict[Symbol, Any]:
    """Return Σ factor × d(atom)/d(unknown) for each unknown, with a row for each point."""
    gradient: dict[Symbol, Any] = {}
    for atom, factor in factors.items():
        weights = np.diagflat(grid.whole(factor)).reshape(-1, *grid.shape)
        grid.add_gradient(atom, weights, gradient)
    return gradient


def _by_number(factors: Factors, state: State, symbol: Symbol, *points: Array) -> Array:
    """Return Σ factor × d(atom)/d(number) on a grid, for one unknown number."""
    grid = Grid(state, points)
    total = np.zeros(grid.shape)
    for atom, factor in factors.items():
        if symbol in atom.symbols:
            slope = _gradient({atom: 1.0}, grid).get(symbol, 0) if atom.arguments else 1
            total = total + grid.whole(factor) * slope
    return total


def _refusal_on_a_box(atom: Node, item: Item) -> ValueError:
    return ValueError(
        f"{item.quote_node(atom)} cannot be solved on a box, where an unknown is taken at the "
        "variables in their order, on a wall, at a point, or under an integral over all of them"
    )
