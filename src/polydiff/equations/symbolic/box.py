"""The linear solves of a statement on a box, by the solver of `linear_pde`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.linalg import LinAlgError

from ...functions.families import factors_of
from ...numbers import Array
from ...spaces.tensor.tensor_product import TensorProduct
from ..boxes.coupled import CoupledBox
from ..boxes.coupled_inversion import CoupledInversion
from ..boxes.coupled_solver import CoupledSolver
from ..boxes.degree_search import refined_solution
from ..linear.mesh_search import Solution
from ..problems.terms import DegenerateError, pieces_of
from .evaluation import State
from .line import CHOPPED
from .linearizer import Linearizer
from .statement import NotFiniteError, Statement, naming

# A Newton step needs few digits, since the next one mends the rest.
_STEP_TOL = 1e-9

# A step with a larger residual has met a singular Jacobian.
_SINGULAR_RESIDUAL = 1e-3


class OnABox:
    """The linear solves of a statement in several variables, in one space."""

    def __init__(self, statement: Statement, space: TensorProduct) -> None:
        self.statement = statement
        self.space = space
        self.linearizer = Linearizer(statement, space, statement.functions)

    def solution(self, state: State, tol: float | None) -> Solution:
        """Return the solution of the linearization at a state, which is one whole Newton step."""
        problem = self.linearizer.newton_problem(state, self.statement.right_sides(state))
        with naming(self.statement.equations, self.statement.conditions):
            if tol is not None:
                return refined_solution(problem, tol, CHOPPED * tol)
            solver = CoupledSolver.of(problem.checked(), self.space.bases)
            report = solver.assessment()._replace(refinement="tol").report
        c = solver.box.converted(solver.unknowns.reshape(-1, problem.n))
        return Solution(self.space, c, solver.numbers, report)

    def inverse(self, state: State) -> Callable[[State], tuple[Array, Array]]:
        """Return the map from any state to the correction that the Jacobian at this one gives.

        Raise `DegenerateError` if the highest derivatives of an equation vanish at this state.

        The correction is J⁻¹ F(other), for the Jacobian J and the residual F, and is to be
        subtracted. Its parts are a column of coefficients for each function, and the numbers.
        """
        items = self.statement.items
        points = [factor._points for factor in state.factors]
        problem = self.linearizer.newton_problem(state, [0.0] * len(items))
        for i in range(problem.n):
            terms = [term for term in problem.terms if term.equation == i]
            order = max(term.order for term in terms)
            if not any(t.coefficient(points).any() for t in terms if t.order == order):
                raise DegenerateError
        with naming(self.statement.equations, self.statement.conditions):
            box = CoupledBox(problem, self.space.bases, is_step=True)
            inversion = CoupledInversion(box)
        has_joins = any(len(pieces_of(factor)) > 1 for factor in factors_of(self.space))
        whole = box.side(problem, 0) if has_joins else None

        def correction(other: State) -> tuple[Array, Array]:
            c = np.column_stack([other.values[symbol] for symbol in self.statement.functions])
            try:
                data = box.vector(self.linearizer.data([i.tree for i in items], items, other))
            except NotFiniteError:
                return np.nan * c, np.full(len(problem.loads), np.nan)
            # A guess need not meet the joins, so with joins the solve is for the step minus c.
            if whole:
                data = data - whole.apply(c.ravel())
            step = inversion.solve(inversion.right_side(box.divide(data)), _STEP_TOL)
            if step.residual > _SINGULAR_RESIDUAL and other is state:
                raise LinAlgError
            u, numbers = inversion.split(step.x)
            return u + c if whole else u, numbers

        return correction
