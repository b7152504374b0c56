"""The solution of a discretization, and the estimate of its error.

A solution comes from a direct solve of the discretization, or from GMRES on its integral form where
that would cost too much. If in doubt, a finer solution estimates its error. To follow a solve, read
`LinearSolver.solution` and then `LinearSolver.discrete`.
This is for one variable. A box has its own solver, in `boxes/coupled_solver.py`.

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
from ...checks.errors import collecting
from ...numbers import EPS, TINY, Arithmetic, Array
from ...operators.expression import check_inexact
from ...solvers.gmres import Gmres, NoConvergenceError
from ...structures.banded import Resize
from ...structures.dense import Dense
from ...structures.norms import probe
from ...structures.structure import FEW_ROWS, Product, Structure
from ..schemes.discretization import LEAST_SHARE, Discretization
from ..schemes.integral_form import bordered
from .assessment import ROUNDING, Assessment, assess, error_of_numbers
from .discrete_solution import DiscreteSolution
from .factorized import Factorized


def outline(call: str, space: object, n: int, order: int, count: int) -> str:
    """Return the text of a system of n equations, with `count` conditions."""
    equations = f"{n} equations of " if n > 1 else ""
    conditions = "condition" if count == 1 else "conditions"
    return f"{call}({space!r}, <{equations}order {order}>, <{count} {conditions}>)"


class LinearSolver:
    """Solves one discretization, by its factors or by GMRES. It is `Solved` for the assessment.

    One that `is_check` of another has no finer one. With `under_a_constant`, it solves for a
    constant f and zero conditions instead.
    """

    def __init__(
        self, scheme: Discretization, is_check: bool = False, under_a_constant: bool = False
    ) -> None:
        self.scheme = scheme
        self.is_check = is_check
        self.under_a_constant = under_a_constant

    def solution(self) -> Array:
        """Solve, assess the result, warn if that is due, and convert it to the user's space."""
        unknowns = self.discrete.unknowns
        assess(self)[0].report()
        return self.converted(unknowns.copy())

    @cached_property
    def discrete(self) -> DiscreteSolution:
        """The solution by the first method that works: GMRES, the factors, or a finer scheme."""
        scheme = self.scheme
        is_bordered = scheme.conditions.extra or scheme.nonlocal_terms
        try:
            if self.under_a_constant:
                return self.factorized.solve(self._constant_load())._replace(inconsistency=0.0)
            if not (scheme.is_affordable or is_bordered):
                with suppress(NoConvergenceError):
                    return self._by_iteration()
            return self.factorized.solve(scheme.rhs())
        except LinAlgError:
            # Too low a degree can make a sound problem singular, which a finer scheme is not.
            finer = self.finer()
            if finer is None:
                raise
            unknowns = scheme.taken_from(finer.scheme, finer.unknowns)
            return finer.discrete._replace(unknowns=unknowns, inconsistency=0.0, is_from_finer=True)

    def _by_iteration(self) -> DiscreteSolution:
        matrix, rhs, to_unknowns = self.well_conditioned
        gmres = Gmres(matrix)
        u = to_unknowns.apply(gmres.apply(rhs))
        errors = np.full(self.scheme.n, gmres.rounding * np.abs(u).max())
        return DiscreteSolution(u, rounding_errors=errors)

    def __reduce__(self) -> tuple[Any, ...]:
        return LinearSolver, (self.scheme,)

    @cached_property
    def factorized(self) -> Factorized:
        return Factorized(self.scheme)

    @cached_property
    def well_conditioned(self) -> tuple[Structure, Array, Structure]:
        """The matrix of the integral form, its right-hand side, and the map to the unknowns."""
        scheme = self.scheme
        form = scheme.integral_form()
        return bordered(form, scheme.border(), scheme.values, scheme.conditions.extra)

    def __repr__(self) -> str:
        scheme = self.scheme
        return outline(
            "linear_ode",
            scheme.posed_on,
            scheme.n,
            max(scheme.orders.highest),
            len(scheme.conditions.values),
        )

    def _constant_load(self) -> Array:
        return np.append(0 * self.scheme.values, self.scheme.loads(1, False))

    @property
    def numbers(self) -> Array:
        return self.discrete.parameters

    @property
    def unknowns(self) -> Array:
        return self.discrete.unknowns

    @cached_property
    def _sizes(self) -> Array:
        """The largest unknown of each component."""
        return np.asarray(np.abs(self.unknowns).reshape(-1, self.scheme.n).max(axis=0))

    @cached_property
    def scales(self) -> Array:
        """What the error of each component is relative to, as a column."""
        terms = self.discrete.rounding_errors / EPS
        least = np.where(self._are_zero, LEAST_SHARE * terms, 0)
        scales = self.scheme.scales(self.unknowns, terms)
        return np.asarray(np.maximum(scales, least[:, np.newaxis]))

    @cached_property
    def _are_zero(self) -> Array:
        """Which components of a well-conditioned system cancel to nothing, as a flux may.

        The other components may be in any units, so only its own terms give such a one a size.
        """
        are_lost = self._sizes <= self.discrete.rounding_errors
        is_factorized = "factorized" in vars(self)
        if is_factorized and self.factorized.rounding < ROUNDING and not are_lost.all():
            return np.asarray(are_lost)
        return np.zeros(len(are_lost), dtype=bool)

    @property
    def rounding(self) -> float:
        shares = self.discrete.rounding_errors / (self.scheme.largest_coupled(self._sizes) + TINY)
        return max(EPS, float(shares[~self._are_zero].max()))

    @property
    def inconsistency(self) -> float:
        return self.discrete.inconsistency

    def first_look(self) -> tuple[Assessment, Array]:
        """Return the assessment by the last coefficients, and whether they show the whole error."""
        scheme = self.scheme
        tails = scheme.tails(self.unknowns, self.scales)
        assessment = Assessment(
            tails, self.rounding, scheme.roughness, scheme.misfit, self.inconsistency
        )
        return assessment, np.array([scheme.holds_terms and not self.discrete.is_from_finer])

    def finer(self, direction: int = 0) -> LinearSolver | None:
        scheme = None if self.is_check else self.scheme.finer()
        return None if scheme is None else LinearSolver(scheme, True, self.under_a_constant)

    def distance(self, finer: LinearSolver, direction: int = 0) -> float:
        """Return the relative difference from a finer solution.

        It is the largest of max |u_finer - u| / scale over the components, and of the relative
        errors of the unknown numbers.
        """
        resampled = finer.scheme.taken_from(self.scheme, self.unknowns)
        difference = finer.scheme.sizes(finer.unknowns - resampled)
        scales = finer.scales if finer.unknowns.any() else self.scales
        error = float((difference / scales).max())
        if not len(self.numbers):
            return error
        terms = finer.factorized.terms_of_numbers(finer.scheme.rhs())
        tails = self._tail(), finer._tail()
        noise = 10 * EPS * terms
        return max(error, error_of_numbers(self.numbers, finer.numbers, terms, noise, tails))

    def _tail(self) -> float:
        """Return the share of the solution or of a term that lies at the degree or beyond it."""
        scheme = self.scheme
        return max(scheme.tails(self.unknowns, self.scales)[0], scheme.roughness, scheme.truncation)

    def converted(self, u: Array) -> Array:
        return self.scheme.converted(u)

    def judge(self) -> None:
        """Warn as a solve would, and of what any other data would meet."""
        scheme = self.scheme
        rounding = self.factorized.rounding
        # With no data of its own, a rough coefficient shows only under some load.
        is_idle = bool(scheme.roughness) and not scheme.rhs().any()
        assessment = assess(LinearSolver(scheme, under_a_constant=True) if is_idle else self)[0]
        assessment._replace(rounding=max(assessment.rounding, rounding)).report()
        self._judge_conversion()

    def _judge_conversion(self) -> None:
        """Warn of the noise that a poor basis magnifies, which a matrix cannot chop.

        It is measured on the solutions for a constant f and for a unit value in the first row.
        """
        scheme = self.scheme
        space = scheme.space
        x = space._check_points
        load = self._constant_load()
        unit = np.eye(1, len(load))[0]
        solutions = np.column_stack([self.factorized.solve(b).unknowns for b in (load, unit)])
        with collecting():
            coefficients = scheme.solution_map().apply(solutions).reshape(space.size, -1)
            values = space._evaluate(coefficients, x)
            exact = scheme.at(solutions, x)
            sizes = np.tile(scheme.sizes(solutions).max(axis=0), scheme.n)
        error_estimates.of_misfit(values, exact, sizes, space._diagnosis()).report()

    def inverse(self, numbers: Arithmetic) -> Structure:
        """Return the matrix from the coefficients of f to those of u.

        Unless the scheme has a closed form, this is S A⁻¹ F: F makes the right-hand side, A is the
        discretization, and S takes its unknowns to the user's space.
        """
        check_inexact(numbers)
        scheme = self.scheme
        closed = scheme.closed_inverse()
        if closed:
            return closed
        matrix = scheme.solution_map() @ self.factorized.from_forcing(scheme.forcing_map())
        # Stored entries are the solutions for rough data, which at a high order lose digits.
        # The loss shows if the solutions for two rough parts of a vector do not add up to its own.
        rough = probe(matrix.shape[1])
        whole, first, second = matrix.apply(np.column_stack([1 + 0 * rough, rough, 1 - rough])).T
        if np.abs(first + second - whole).max() > ROUNDING / 1e3 * np.abs(whole).max():
            matrix = Product([matrix])
            # A product that claims to cost nothing is never replaced by its stored entries.
            matrix.passes = 0
        return matrix

    def lift(self, numbers: Arithmetic) -> Structure:
        """Return the matrix from the values of the user's conditions to the coefficients of u."""
        check_inexact(numbers)
        count = len(self.scheme.conditions.values)
        matrix = self.scheme.solution_map() @ self.factorized.from_values(Resize(count, count))
        return Dense(matrix.apply(np.eye(count))) if count <= FEW_ROWS else matrix
