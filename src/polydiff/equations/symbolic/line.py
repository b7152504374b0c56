"""The linearization of a statement in one variable, as the problem that `linear_ode` solves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from operator import add
from typing import Any

import numpy as np

from ...approximation.resizing import first_space
from ...checks.functions import Checked
from ...contract.space1d import Space1D
from ...numbers import Array
from ...operators.expression import Leaf
from ...operators.operator import Operator
from ..linear.assessment import assess
from ..linear.factorized import Factorized, check_count
from ..linear.refinement import Solution, refined_solution
from ..linear.solver import LinearSolver
from ..problems.linear_problem import Conditions, LinearProblem, Rows
from ..problems.restatement import functional
from ..problems.terms import Coefficient, Load, Nonlocal, Term, pieces_of
from ..schemes.choice import discretize
from .evaluation import Grid, State
from .expression import unknown_node
from .passes import partials
from .statement import Item, Statement, naming
from .tree import Integral, Jet, Node, Symbol, Tree, axes_of, is_local, nodes_of, symbols_of, times

#: A result keeps terms so far below `tol`, since its derivatives are often what is wanted.
CHOPPED = 1e-4

#: Where a tree that depends on no variable is evaluated.
_ANYWHERE = [np.zeros(1)]


class _Sampled(Checked):
    """A tree as a coefficient, with the breakpoints that it is known to have."""

    def __init__(self, values: Callable[[Sequence[Array]], Array], breaks: Array) -> None:
        super().__init__(lambda x: values([x]))
        self.breaks = breaks


class Line:
    """Builds the terms and the rows of trees, at a state, for a problem on `space`."""

    def __init__(self, statement: Statement, space: Space1D, functions: Sequence[Symbol]) -> None:
        self.statement, self.space = statement, space
        self.places = {symbol: j for j, symbol in enumerate(functions)}
        self._evaluation = cache(lambda x, order: space.evaluation(x, order))

    def coefficient(self, tree: Tree, item: Item, state: State) -> Coefficient:
        """Return a tree as a number or a function."""
        values = self.statement.function(tree, item, state)
        if not axes_of(tree):
            return (
                tree if not isinstance(tree, Node) and np.isfinite(tree) else values(_ANYWHERE)[0]
            )
        own = getattr(state.space, "_breaks", ()) if symbols_of(tree) else ()
        return _Sampled(values, np.append(self.statement.setting.breaks, own))

    def _gradient(
        self, pairs: dict[Node, Tree], state: State, space: Any, x: Array
    ) -> dict[Symbol, Any]:
        """Return the derivative of some atoms, times their factors, by each unknown at points."""
        grid, found = Grid(state, [x], space), dict[Symbol, Any]()
        for atom, factor in pairs.items():
            grid.add_gradient(atom, np.diag(grid.whole(factor)), found)
        return found

    def _nonlocal(self, pairs: dict[Node, Tree], state: State, space: Space1D, x: Array) -> Array:
        found, absent = self._gradient(pairs, state, space, x), np.zeros((len(x), space.size))
        return np.stack([found.get(symbol, absent) for symbol in self.places], axis=-1)

    def _by_number(self, pairs: dict[Node, Tree], state: State, symbol: Symbol, x: Array) -> Array:
        grid, total = Grid(state, [x]), np.zeros(len(x))
        for atom, factor in pairs.items():
            if symbol in atom.symbols:
                is_itself = not atom.arguments
                inner = (
                    1 if is_itself else self._gradient({atom: 1.0}, state, None, x).get(symbol, 0)
                )
                total = total + grid.whole(factor) * inner
        return total

    def _load(self, trees: Sequence[Tree], state: State, symbol: Symbol) -> Load:
        own = [partial(self._by_number, partials(tree), state, symbol) for tree in trees]
        values = [f(_ANYWHERE[0])[0] for f in own[len(self.places) :]]
        return Load(list(map(Checked, own[: len(self.places)])), np.array(values))

    def terms(
        self, tree: Tree, i: int, side: int, item: Item, state: State
    ) -> tuple[list[Term], list[Nonlocal]]:
        """Return the terms of equation i in the unknown functions."""
        terms, others = [], {}
        for atom, factor in partials(tree).items():
            if is_local(atom):
                jet, a = atom.operation, self.coefficient(factor, item, state)
                terms.append(Term(side, i, self.places[jet.symbol], jet.orders, a))
            elif atom.symbols & self.places.keys():
                others[atom] = factor
        return terms, [Nonlocal(side, i, partial(self._nonlocal, others, state))] if others else []

    def rows(self, tree: Tree, item: Item, state: State) -> Rows:
        """Return the row of a condition for each unknown function."""
        parts: list[list[Operator]] = [[] for _ in self.places]
        for atom, factor in partials(tree).items():
            if isinstance(jet := atom.operation, Jet) and _is_at_a_point(atom):
                row = self._evaluation(atom.arguments[0], jet.orders[0])
                weight: Any = self.coefficient(factor, item, state)
                parts[self.places[jet.symbol]].append(row if weight == 1 else row * weight)
                continue
            for symbol in atom.symbols & self.places.keys():
                parts[self.places[symbol]].append(self._functional({atom: factor}, state, symbol))
        return [reduce(add, own) if own else None for own in parts]

    def _functional(self, pairs: dict[Node, Tree], state: State, symbol: Symbol) -> Operator:
        def row(space: Space1D) -> Array:
            found = self._gradient(pairs, state, space, _ANYWHERE[0])
            return np.ravel(found.get(symbol, np.zeros(space.size)))

        return Operator(Leaf(functional, self.space, row), (1, self.space.size))

    def problem(
        self,
        sides: Sequence[Sequence[Tree]],
        items: Sequence[Item],
        state: State,
        rest: Sequence[Tree],
        numbers: Sequence[Symbol] = (),
    ) -> LinearProblem:
        """Return the linearization of the trees of each side, with the `rest` of each on the right.

        The first items are the equations, one for each function.
        """
        n, terms, others = len(self.places), list[Term](), list[Nonlocal]()
        for side, trees in enumerate(sides):
            for i in range(n):
                found = self.terms(trees[i], i, side, items[i], state)
                terms, others = terms + found[0], others + found[1]
        for i in set(range(n)) - {term.equation for term in terms}:
            # An integral equation of the first kind has no term to set its order, so lend it one.
            held = sorted(symbols_of(sides[0][i]) & self.places.keys(), key=self.places.__getitem__)
            if not held:
                raise ValueError(
                    f"{items[i].source} holds on the whole domain, so it needs an unknown function"
                )
            j = self.places[held[0]] if len(held) == 1 else i
            terms.append(Term(0, i, j, (0,), 1.0))
            lent: dict[Node, Tree] = {unknown_node(list(self.places)[j]): -1.0}
            others.append(Nonlocal(0, i, partial(self._nonlocal, lent, state)))
        rows = [
            [self.rows(*pair, state) for pair in zip(trees[n:], items[n:], strict=True)]
            for trees in sides
        ]
        for own in rows[0]:
            if not any(part is not None for part in own):
                own[0] = self._functional({}, state, next(iter(self.places)))
        data = [
            self.coefficient(times(-1.0, tree), item, state)
            for tree, item in zip(rest, items, strict=True)
        ]
        loads = [self._load(sides[0], state, symbol) for symbol in numbers]
        is_sampled = any(
            isinstance(node.operation, Integral) for trees in sides for node in nodes_of(*trees[n:])
        )
        others_rows: list[Rows] = rows[1] if len(sides) > 1 else [[None] * n] * len(rows[0])
        conditions = Conditions(
            rows[0], others_rows, np.array(data[n:]), may_join=False, are_sampled=is_sampled
        )
        with naming(items[:n], items[n:]):
            problem = LinearProblem(
                self.space, terms, data[:n], conditions, len(sides), (n,), others, loads
            )
        if len(sides) > 1:
            _check_degree(problem)
        return problem


def _check_degree(problem: LinearProblem) -> None:
    """Refuse a space in which the highest derivative vanishes."""
    order = max(problem.orders.highest)
    if order >= min(piece.size for piece in pieces_of(problem.space)):
        raise ValueError(f"the degree of the space must be at least the order {order}")


def _is_at_a_point(atom: Node) -> bool:
    return len(atom.arguments) == 1 and not isinstance(atom.arguments[0], Node)


class OnALine:
    """The linear solves of a statement in one variable, in one space."""

    def __init__(self, statement: Statement, space: Space1D) -> None:
        self.statement, self.line = statement, Line(statement, space, statement.functions)

    def _problem(self, state: State, rest: Sequence[Tree]) -> LinearProblem:
        items = self.statement.items
        return self.line.problem(
            [[item.tree for item in items]], items, state, rest, self.statement.numbers
        )

    def _discretized(self, problem: LinearProblem, space: Space1D | None = None) -> Any:
        with naming(self.statement.equations, self.statement.conditions):
            check_count(problem, scheme := discretize(problem, space))
        return scheme

    def solution(self, state: State, tol: float | None) -> Solution:
        """Return the solution of the linearization at a state, which is one whole Newton step."""
        problem = self._problem(state, self.statement.right_sides(state))
        if tol is not None:
            if problem.conditions.extra > len(problem.loads):
                self._discretized(problem, first_space(problem.space))
            return refined_solution(problem, tol, CHOPPED * tol)
        _check_degree(problem)
        solver = LinearSolver(self._discretized(problem))
        report = assess(solver)[0]._replace(refinement="tol").report
        return Solution(problem.space, solver.converted(solver.unknowns), solver.numbers, report)

    def inverse(self, state: State) -> Callable[[State], tuple[Array, Array]]:
        """Return the map from any state to the correction that the Jacobian at this one gives."""
        statement = self.statement
        scheme = self._discretized(self._problem(state, [0.0] * len(statement.items)))
        factors, into = Factorized(scheme), scheme.in_work()

        def correction(other: State) -> tuple[Array, Array]:
            point = Grid(other, _ANYWHERE)
            parts = [[point.whole(item.tree)[0] for item in statement.conditions]]
            parts += [
                rows.apply(other.values[statement.functions[j]]) for j, rows in scheme._joins()
            ]
            for i, item in enumerate(statement.equations):
                parts.append(scheme.rows_for(i, partial(_column, item.tree, other))[:, 0])
            u, numbers = factors.split(factors.factors.apply(np.concatenate(parts)))
            return into.apply(u.reshape(-1, scheme.n)), numbers

        return correction


def _column(tree: Tree, state: State, x: Array) -> Array:
    return Grid(state, [x]).whole(tree)[:, np.newaxis]
