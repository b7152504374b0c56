"""The solution of a discretization, and the estimate of its error.

A solution comes from a direct solve of the discretization, or from GMRES on its integral form where
that would cost too much. If in doubt, a finer solution estimates its error.

References
----------
S. Olver and A. Townsend, A fast and well-conditioned spectral method, SIAM Review 55 (2013).

L. Greengard, Spectral integration and two-point boundary value problems, SIAM Journal on Numerical
Analysis 28 (1991).
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from ...calculus import error_estimates
from ...checks.errors import collecting, warn
from ...numbers import EPS, Arithmetic, Array
from ...operators.expression import check_inexact
from ...solvers.gmres import Gmres, NoConvergenceError
from ...structures.banded import Resize
from ...structures.dense import Dense
from ...structures.structure import FEW_ROWS, Structure
from ..schemes.discretization import Discretization
from ..schemes.integral_form import bordered, with_loads
from .factorized import Factorized

# A solution is flagged if a finer one differs by this share of its size, or rounding could by that.
UNRESOLVED, ILL_CONDITIONED = 2e-6, 1e-4

# Data that miss the range of a singular problem by more than this share have no solution. The
# samples of a rough f may miss it by up to the second share.
INCONSISTENT, _ROUGH_INCONSISTENCY = 1e-7, 1e-2


class LinearSolver:
    """Solves one discretization, by its factors or by GMRES, and estimates the error."""

    def __init__(self, scheme: Discretization) -> None:
        self.scheme = scheme

    def __reduce__(self) -> tuple[Any, ...]:
        return LinearSolver, (self.scheme,)

    @cached_property
    def factorized(self) -> Factorized:
        return Factorized(self.scheme)

    @cached_property
    def well_conditioned(self) -> tuple[Structure, Array, Structure]:
        """The matrix of the integral form, its right-hand side, and the map to the unknowns."""
        scheme = self.scheme
        form = with_loads(scheme.integral_form(), scheme.conditions.extra)
        matrix, rhs = bordered(form, scheme.border(), scheme.values)
        return matrix, rhs.astype(np.result_type(rhs, matrix.dtype)), form.solution

    def solved(self) -> tuple[Array, float]:
        """Return the solution, and how far rounding can change it."""
        scheme = self.scheme
        if not (scheme.is_affordable or scheme.conditions.extra or "factorized" in vars(self)):
            matrix, rhs, solution = self.well_conditioned
            with suppress(NoConvergenceError):
                return solution.apply(Gmres(matrix).apply(rhs)), EPS
        return self.factorized.solve(scheme.rhs())

    def check_consistent(self) -> None:
        """Refuse the data of a singular problem, if a finer scheme confirms that they miss."""
        ours = self.factorized.inconsistency(self.scheme.rhs())
        if np.abs(ours).max() <= INCONSISTENT:
            return
        finer = self.scheme.finer()
        theirs = Factorized(finer).inconsistency(finer.rhs()) if finer else ours
        allowed = max(INCONSISTENT, min(self.scheme.roughness, _ROUGH_INCONSISTENCY))
        # What the degree alone causes shrinks at a higher one.
        if np.abs(theirs).max() > max(allowed, np.abs(ours).max() / 4):
            raise LinAlgError(
                "the problem is singular, and f and the values of the conditions admit no "
                f"solution: they miss by {np.abs(theirs).max():.0e} of their size"
            )

    def _discretization_error(self, u: Array, rounding: float) -> float:
        """Return the error relative to the largest value, from a finer solution if in doubt."""
        scheme = self.scheme
        tail = float(scheme.tails(u)[0])
        # The tail times the condition number is far below `UNRESOLVED`: skip the finer solve.
        if not (scheme.roughness or scheme.is_cut) and tail * rounding / EPS < 1e-10:
            return 0.0
        if (finer := scheme.finer()) is None:
            return tail
        v, theirs = LinearSolver(finer).solved()
        error = finer.distance(v, scheme, u)
        # A difference within a digit of the rounding error says nothing of the degree.
        return error if error > 10 * min(rounding, theirs) else 0.0

    def solution_with_errors(self) -> tuple[Array, float, float]:
        """Return the solution, and the errors that rounding and the degree may have caused."""
        scheme = self.scheme
        try:
            u, rounding = self.solved()
        except LinAlgError:
            # Too low a degree can make a sound problem singular, which a finer scheme is not.
            if (finer := scheme.finer()) is None:
                raise
            v, rounding = LinearSolver(finer).solved()
            u = scheme.taken_from(finer, v)
            return u, rounding, finer.distance(v, scheme, u)
        if scheme.conditions.extra:
            self.check_consistent()
        return u, rounding, self._discretization_error(u, rounding)

    def report(self, rounding: float, error: float) -> None:
        """Warn of those errors if that is due."""
        if self.scheme.is_blind:
            warn(
                "a coefficient or f has a feature that is too narrow for this degree; use "
                "approximate(), or split the domain there with Piecewise"
            )
        elif error > UNRESOLVED and self.scheme.roughness:
            warn(
                "a coefficient or f is not smooth, so this degree does not resolve the "
                f"solution: it is off by about {error:.0e} of its size; split the domain there "
                "with Piecewise, or use approximate()"
            )
        elif error > UNRESOLVED:
            warn(
                f"the degree does not resolve the solution: it is off by about {error:.0e} of "
                "its size; use a higher degree, or approximate()"
            )
        elif rounding > ILL_CONDITIONED:
            warn(
                "the problem is ill-conditioned: rounding alone can change the solution by "
                f"{rounding:.0e} of its size; use a shorter domain, or pose the conditions "
                "where the solution is large"
            )

    def converted(self, u: Array) -> Array:
        return self.scheme.converted(u)

    def solution(self) -> Array:
        u, rounding, error = self.solution_with_errors()
        self.report(rounding, error)
        return self.converted(u)

    def judge(self) -> None:
        """Warn as a solve would, and of what any other data would meet."""
        scheme, factorized = self.scheme, self.factorized
        _, rounding, error = self.solution_with_errors()

        def under_a_constant(each: Discretization, solver: Factorized) -> Array:
            return solver.solve(np.append(0 * each.values, each.loads(1, False)))[0]

        u = under_a_constant(scheme, factorized)
        if scheme.roughness and not scheme.rhs().any() and (finer := scheme.finer()):
            v = under_a_constant(finer, Factorized(finer))
            error = finer.distance(v, scheme, u)
        self.report(max(rounding, factorized.rounding), error)
        # Unlike `solve`, a matrix cannot chop the noise that a poor basis magnifies.
        space, x = scheme.space, scheme.space._check_points
        both = np.column_stack([u, factorized.solve(np.eye(1, len(scheme.rhs()))[0])[0]])
        with collecting():
            found = space._evaluate(scheme.solution_map().apply(both).reshape(space.size, -1), x)
            wanted, sizes = scheme.at(both, x), np.tile(scheme.sizes(both).max(axis=0), scheme.n)
        error_estimates.of_misfit(found, wanted, sizes, space._diagnosis()).report()

    def inverse(self, numbers: Arithmetic) -> Structure:
        """Return the matrix from the coefficients of f to those of u."""
        check_inexact(numbers)
        scheme = self.scheme
        return scheme.closed_inverse() or (
            scheme.solution_map() @ self.factorized.from_forcing(scheme.forcing_map())
        )

    def lift(self, numbers: Arithmetic) -> Structure:
        """Return the matrix from the values of the user's conditions to the coefficients of u."""
        check_inexact(numbers)
        count = len(self.scheme.conditions.values)
        matrix = self.scheme.solution_map() @ self.factorized.from_values(Resize(count, count))
        return Dense(matrix.apply(np.eye(count))) if count <= FEW_ROWS else matrix
