"""The linearization of a statement on a box, as the system that `linear_pde` solves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np
from numpy.linalg import LinAlgError

from ...contract.space import Space
from ...functions.families import factors_of
from ...numbers import Array
from ...operators.expression import Leaf
from ...operators.operator import Operator
from ...spaces.tensor_product import TensorProduct
from ..boxes.coupled import CoupledBox
from ..boxes.coupled_inversion import CoupledInversion
from ..boxes.coupled_solver import CoupledSolver
from ..boxes.refinement import refined_solution
from ..linear.refinement import Solution
from ..problems.box_problem import Constant, Field
from ..problems.box_system import BoxSystem, Condition, Data, Trace
from ..problems.restatement import functional
from ..problems.terms import DegenerateError, Term, pieces_of
from .evaluation import Grid, State
from .line import CHOPPED
from .passes import partials
from .statement import Item, NotFiniteError, Statement, naming
from .tree import Integral, Jet, Node, Symbol, Tree, axes_of, is_local, is_variable, times

# A Newton step needs few digits, since the next one mends the rest.
_AIM = 1e-9

# A step with a larger residual has met a singular Jacobian.
_FAILED = 1e-3


def _on_a_wall(field: Field, axis: int, points: Sequence[Array]) -> Array:
    return field([*points[:axis], np.zeros(1), *points[axis:]]).squeeze(axis)


class Linearization:
    """Builds the terms and the traces of trees, at a state, for a problem on `space`."""

    def __init__(
        self, statement: Statement, space: TensorProduct, functions: Sequence[Symbol]
    ) -> None:
        self.statement, self.space = statement, space
        self.places = {symbol: j for j, symbol in enumerate(functions)}
        self.anywhere = [np.zeros(1)] * statement.count

    def _axis(self, item: Item) -> int | None:
        """Return the variable that a condition on a wall lacks."""
        absent = set(range(self.statement.count)) - axes_of(item.tree)
        if 1 < len(absent) < self.statement.count:
            raise ValueError(f"{item.source} must hold on a whole wall, or depend on no variable")
        return min(absent) if len(absent) == 1 else None

    def field(self, tree: Tree, item: Item, state: State, axis: int | None = None) -> Field:
        """Return a tree as a field of all the variables, or of all but one."""
        values = self.statement.function(tree, item, state)
        if not axes_of(tree):
            return Constant(values(self.anywhere).item())
        return values if axis is None else partial(_on_a_wall, values, axis)

    def _refuse(self, atom: Node, item: Item) -> ValueError:
        return ValueError(
            f"{item.quote_node(atom)} cannot be solved on a box, where an unknown is taken at the "
            "variables in their order, on a wall, at a point, or under an integral over all of them"
        )

    def _terms(self, tree: Tree, side: int, i: int, item: Item, state: State) -> list[Term]:
        terms = []
        for atom, factor in partials(tree).items():
            if is_local(atom):
                jet, a = atom.operation, self.field(factor, item, state)
                terms.append(Term(side, i, self.places[jet.symbol], jet.orders, a))
            elif atom.arguments:
                raise self._refuse(atom, item)
        return terms

    def _trace(self, atom: Node, axis: int, item: Item) -> tuple[int, Operator, tuple[int, ...]]:
        factor, operation, inner = self.space.bases[axis], atom.operation, atom.arguments[0]
        if operation == Integral(axis) and isinstance(inner, Node) and is_local(inner):
            jet = inner.operation
            rows = factor.integral() @ factor.derivative(jet.orders[axis])
        elif isinstance(jet := operation, Jet) and all(
            not isinstance(x, Node) if d == axis else is_variable(x, d)
            for d, x in enumerate(atom.arguments)
        ):
            rows = factor.evaluation(cast(complex, atom.arguments[axis]), jet.orders[axis])
        else:
            raise self._refuse(atom, item)
        return self.places[jet.symbol], rows, jet.orders[:axis] + jet.orders[axis + 1 :]

    def _gradient(self, tree: Tree, state: State, symbol: Symbol, space: Space) -> Array:
        found = dict[Symbol, Array]()
        weights = np.ones((1,) * (1 + len(self.anywhere)))
        Grid(state, self.anywhere, space).add_gradient(tree, weights, found)
        return np.ravel(found.get(symbol, np.zeros(space.size if symbol.space else 1)))

    def _traces(self, tree: Tree, side: int, item: Item, state: State) -> list[Trace]:
        if (axis := self._axis(item)) is None:
            rows = [
                Leaf(functional, self.space, partial(self._gradient, tree, state, s))
                for s in self.places
            ]
            shape = 1, self.space.size
            return [
                Trace(side, j, Operator(row, shape), (), Constant(1.0))
                for j, row in enumerate(rows)
            ]
        return [
            Trace(side, *self._trace(atom, axis, item), self.field(factor, item, state, axis))
            for atom, factor in partials(tree).items()
            if atom.arguments
        ]

    def data(self, trees: Sequence[Tree], items: Sequence[Item], state: State) -> Data:
        """Return a tree for each item as a right-hand side."""
        fields = [self.field(t, i, state, self._axis(i)) for t, i in zip(trees, items, strict=True)]
        return Data(fields[: len(self.places)], fields[len(self.places) :])

    def _load(self, symbol: Symbol, items: Sequence[Item], state: State) -> Data:
        trees = [
            partials(tree).get(Node(Jet(symbol, ())), 0.0)
            if axes_of(tree)
            else self._gradient(tree, state, symbol, state.space).item()
            for tree, _ in items
        ]
        return self.data(trees, items, state)

    def problem(
        self,
        sides: Sequence[Sequence[Tree]],
        items: Sequence[Item],
        state: State,
        rest: Sequence[Tree],
        numbers: Sequence[Symbol] = (),
    ) -> BoxSystem:
        """Return the same as `Line.problem`."""
        n, terms, conditions = len(self.places), list[Term](), []
        for i, item in enumerate(items):
            if i < n:
                terms += [
                    t for s, own in enumerate(sides) for t in self._terms(own[i], s, i, item, state)
                ]
                continue
            traces = [
                t for s, own in enumerate(sides) for t in self._traces(own[i], s, item, state)
            ]
            if not traces:
                raise ValueError(f"{item.source} holds on a wall, so it needs an unknown function")
            conditions.append(Condition(self._axis(item), traces))
        data = self.data([times(-1.0, tree) for tree in rest], items, state)
        loads = [self._load(symbol, items, state) for symbol in numbers]
        system = BoxSystem(self.space, terms, conditions, data, (n,) * (n > 1), loads)
        return system.checked() if len(sides) > 1 else system


class OnABox:
    """The linear solves of a statement in several variables, in one space."""

    def __init__(self, statement: Statement, space: TensorProduct) -> None:
        self.statement, self.space = statement, space
        self.linearization = Linearization(statement, space, statement.functions)

    def _problem(self, state: State, rest: Sequence[Tree]) -> BoxSystem:
        items = self.statement.items
        trees = [item.tree for item in items]
        return self.linearization.problem([trees], items, state, rest, self.statement.numbers)

    def solution(self, state: State, tol: float | None) -> Solution:
        """Return the solution of the linearization at a state, which is one whole Newton step."""
        problem = self._problem(state, self.statement.right_sides(state))
        with naming(self.statement.equations, self.statement.conditions):
            if tol is not None:
                return refined_solution(problem, tol, CHOPPED * tol)
            solver = CoupledSolver.of(problem.checked(), self.space.bases)
            report = solver.assessment()._replace(refinement="tol").report
        c = solver.box.converted(solver.unknowns.reshape(-1, problem.n))
        return Solution(self.space, c, solver.numbers, report)

    def inverse(self, state: State) -> Callable[[State], tuple[Array, Array]]:
        """Return the map from any state to the correction that the Jacobian at this one gives."""
        items, points = self.statement.items, [factor._points for factor in state.factors]
        problem = self._problem(state, [0.0] * len(items))
        for i in range(problem.n):
            own = [term for term in problem.terms if term.equation == i]
            order = max(term.order for term in own)
            if not any(t.coefficient(points).any() for t in own if t.order == order):
                raise DegenerateError
        with naming(self.statement.equations, self.statement.conditions):
            box = CoupledBox(problem, self.space.bases, is_step=True)
            inversion = CoupledInversion(box)
        has_joins = any(len(pieces_of(factor)) > 1 for factor in factors_of(self.space))
        whole = box.side(problem, 0) if has_joins else None

        def correction(other: State) -> tuple[Array, Array]:
            c = np.column_stack([other.values[symbol] for symbol in self.statement.functions])
            try:
                data = box.vector(self.linearization.data([i.tree for i in items], items, other))
            except NotFiniteError:
                return np.nan * c, np.full(len(problem.loads), np.nan)
            # A guess need not meet the joins, so then it is the whole new solution that is found.
            data = data - whole.apply(c.ravel()) if whole else data
            found = inversion.solve(inversion.right_side(box.divide(data)), _AIM)
            if found.residual > _FAILED and other is state:
                raise LinAlgError
            u, numbers = inversion.split(found.x)
            return u + c if whole else u, numbers

        return correction
