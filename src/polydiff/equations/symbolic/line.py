"""The linear solves of a statement in one variable, by the solver of `linear_ode`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from ...approximation.resizing import first_space
from ...contract.space1d import Space1D
from ...numbers import Array
from ..linear.assessment import assess
from ..linear.factorized import Factorized, check_count, is_singular
from ..linear.linear_solver import LinearSolver
from ..linear.mesh_search import Solution, refined_solution
from ..problems.counted_problem import CountedProblem
from ..problems.problem import Problem
from ..problems.terms import CountError, pieces_of
from ..schemes.choice import discretize
from .evaluation import Grid, State
from .linearizer import Linearizer
from .statement import Statement, naming
from .tree import Integral, Tree, nodes_of

#: A result keeps its terms down to this share of `tol`, since its derivatives are often wanted.
CHOPPED = 1e-4


def counted(problem: Problem, statement: Statement, sides: int = 1) -> CountedProblem:
    """Return a statement's linearization with its conditions counted. An error quotes them."""
    nodes = nodes_of(*(item.tree for item in statement.conditions))
    has_integrals = any(isinstance(node.operation, Integral) for node in nodes)
    with naming(statement.equations, statement.conditions):
        return CountedProblem(problem, sides, may_join=False, are_sampled=has_integrals)


def check_degree(problem: CountedProblem) -> None:
    """Refuse a space in which the highest derivative vanishes."""
    order = max(problem.orders.highest)
    if order >= min(piece.size for piece in pieces_of(problem.space)):
        raise ValueError(f"the degree of the space must be at least the order {order}")


class OnALine:
    """The linear solves of a statement in one variable, in one space."""

    def __init__(self, statement: Statement, space: Space1D) -> None:
        self.statement = statement
        self.linearizer = Linearizer(statement, space, statement.functions)
        #: Whether the last Jacobian had no extra conditions.
        self.is_square = True

    def _problem(self, state: State, rest: Sequence[Tree]) -> CountedProblem:
        problem = counted(self.linearizer.newton_problem(state, rest), self.statement)
        is_nonlinear = not self.statement.is_linear
        problem.conditions = problem.conditions._replace(are_linearized=is_nonlinear)
        return problem

    def _discretized(self, problem: CountedProblem, space: Space1D | None = None) -> Any:
        with naming(self.statement.equations, self.statement.conditions):
            scheme = discretize(problem, space)
            if self.statement.is_linear:
                check_count(problem, scheme)
        return scheme

    def check_room(self, state: State, is_solved: bool) -> None:
        """Refuse extra conditions, unless they pick Newton's last iterate from a family.

        A Jacobian with more conditions than its order and unknown numbers call for is acceptable
        only if the problem is singular without the extra ones. `is_solved` tells whether Newton's
        method converged to `state`.
        """
        if self.is_square:
            return
        problem = self._problem(state, self.statement.right_sides(state))
        scheme = self._discretized(problem)
        try:
            solver = LinearSolver(scheme)
            tail = scheme.tails(solver.unknowns).max() if is_solved else 0.0
            has_room = solver.factorized.has_room(tail)
        except LinAlgError:
            has_room = is_singular(scheme)
        if not has_room:
            with naming(self.statement.equations, self.statement.conditions):
                raise CountError(
                    f"{problem.wrong_count(len(problem.conditions.values))}; only a singular "
                    "problem takes more, and Newton's method found no family of solutions from "
                    "this guess"
                )

    def solution(self, state: State, tol: float | None) -> Solution:
        """Return the solution of the linearization at a state, which is one whole Newton step."""
        problem = self._problem(state, self.statement.right_sides(state))
        if tol is not None:
            if problem.conditions.extra > len(problem.loads):
                self._discretized(problem, first_space(problem.space))
            return refined_solution(problem, tol, CHOPPED * tol)
        check_degree(problem)
        solver = LinearSolver(self._discretized(problem))
        report = assess(solver)[0]._replace(refinement="tol").report
        return Solution(problem.space, solver.converted(solver.unknowns), solver.numbers, report)

    def inverse(self, state: State) -> Callable[[State], tuple[Array, Array]]:
        """Return the map from any state to the correction that the Jacobian at this one gives.

        The correction is J⁻¹ F(other), for the Jacobian J and the residual F, and is to be
        subtracted. Its parts are a column of coefficients for each function, and the numbers.
        """
        statement = self.statement
        scheme = self._discretized(self._problem(state, [0.0] * len(statement.items)))
        self.is_square = scheme.conditions.extra == len(statement.numbers)
        factors = Factorized(scheme)
        from_unknowns = scheme.in_work()

        def correction(other: State) -> tuple[Array, Array]:
            # The rows are those of the conditions, then of the joins, then of the equations.
            point = Grid(other, self.linearizer.anywhere)
            parts = [[point.whole(item.tree)[0] for item in statement.conditions]]
            parts += [
                rows.apply(other.values[statement.functions[j]]) for j, rows in scheme._joins()
            ]
            for i, item in enumerate(statement.equations):
                parts.append(scheme.rows_for(i, partial(_column, item.tree, other))[:, 0])
            u, numbers = factors.split(factors.factors.apply(np.concatenate(parts)))
            return from_unknowns.apply(u.reshape(-1, scheme.n)), numbers

        return correction


def _column(tree: Tree, state: State, x: Array) -> Array:
    return Grid(state, [x]).whole(tree)[:, np.newaxis]
