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
from .factorized import Factorized


def outline(call: str, space: object, n: int, order: int, count: int) -> str:
    """Return the text of a system of n equations, with so many conditions."""
    equations = f"{n} equations of " * (n > 1)
    return f"{call}({space!r}, <{equations}order {order}>, <{count} condition{'s' * (count != 1)}>)"


class LinearSolver:
    """Solves one discretization, by its factors or by GMRES. It is `Solved` for the assessment.

    One that `is_check` of another has no finer one. With `under_a_constant`, it solves for a
    constant f and zero conditions instead.
    """

    def __init__(
        self, scheme: Discretization, is_check: bool = False, under_a_constant: bool = False
    ) -> None:
        self.scheme, self.is_check, self.under_a_constant = scheme, is_check, under_a_constant

    def __reduce__(self) -> tuple[Any, ...]:
        return LinearSolver, (self.scheme,)

    @cached_property
    def factorized(self) -> Factorized:
        return Factorized(self.scheme)

    @cached_property
    def well_conditioned(self) -> tuple[Structure, Array, Structure]:
        """The matrix of the integral form, its right-hand side, and the map to the unknowns."""
        scheme = self.scheme
        form, extra = scheme.integral_form(), scheme.conditions.extra
        return bordered(form, scheme.border(), scheme.values, extra)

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

    def _solve(self) -> tuple[Array, Array, Array]:
        """Return the unknowns, how far rounding can change each, and the unknown numbers."""
        scheme = self.scheme
        is_bordered = scheme.conditions.extra or scheme.nonlocal_terms
        if not (scheme.is_affordable or is_bordered or self.under_a_constant):
            matrix, rhs, solution = self.well_conditioned
            with suppress(NoConvergenceError):
                gmres = Gmres(matrix)
                u = solution.apply(gmres.apply(rhs))
                return u, np.full(len(u), gmres.rounding * np.abs(u).max()), np.zeros(0)
        return self.factorized.solve(
            self._constant_load() if self.under_a_constant else scheme.rhs()
        )

    @cached_property
    def _found(self) -> tuple[Array, Array, bool, Array]:
        """The unknowns, their rounding, whether a finer scheme gave them, and the numbers."""
        try:
            u, changes, numbers = self._solve()
        except LinAlgError:
            # Too low a degree can make a sound problem singular, which a finer scheme is not.
            if (finer := self.finer()) is None:
                raise
            u = self.scheme.taken_from(finer.scheme, finer.unknowns)
            return u, finer._found[1], True, finer.numbers
        return u, changes.reshape(-1, self.scheme.n).max(axis=0), False, numbers

    @property
    def numbers(self) -> Array:
        return self._found[3]

    @property
    def unknowns(self) -> Array:
        return self._found[0]

    @cached_property
    def scales(self) -> Array:
        """What the error of each component is relative to, as a column."""
        terms = self._found[1] / EPS
        least = np.where(self._are_zero, LEAST_SHARE * terms, 0)
        scales = self.scheme.scales(self.unknowns, terms)
        return np.asarray(np.maximum(scales, least[:, np.newaxis]))

    @cached_property
    def _are_zero(self) -> Array:
        """Which components of a well-conditioned system cancel to nothing, as a flux may.

        The other components may be in any units, so only its own terms give such a one a size.
        """
        sizes = np.abs(self.unknowns).reshape(-1, self.scheme.n).max(axis=0)
        are_lost = sizes <= self._found[1]
        is_factorized = "factorized" in vars(self)
        if is_factorized and self.factorized.rounding < ROUNDING and not are_lost.all():
            return np.asarray(are_lost)
        return np.zeros(len(are_lost), dtype=bool)

    @property
    def rounding(self) -> float:
        sizes = np.abs(self.unknowns).reshape(-1, self.scheme.n).max(axis=0)
        shares = self._found[1] / (self.scheme.largest_coupled(sizes) + TINY)
        return max(EPS, float(shares[~self._are_zero].max()))

    @cached_property
    def inconsistency(self) -> float:
        is_singular = self.scheme.conditions.extra > len(self.scheme.given_loads)
        if not is_singular or self._found[2] or self.under_a_constant:
            return 0.0
        return float(np.abs(self.factorized.inconsistency(self.scheme.rhs())).max())

    def first_look(self) -> tuple[Assessment, Array]:
        scheme = self.scheme
        tails = scheme.tails(self.unknowns, self.scales)
        found = Assessment(
            tails, self.rounding, scheme.roughness, scheme.misfit, self.inconsistency
        )
        return found, np.array([scheme.holds_terms and not self._found[2]])

    def finer(self, direction: int = 0) -> LinearSolver | None:
        scheme = None if self.is_check else self.scheme.finer()
        return None if scheme is None else LinearSolver(scheme, True, self.under_a_constant)

    def distance(self, finer: LinearSolver, direction: int = 0) -> float:
        theirs, v = finer.scheme, finer.unknowns
        difference = theirs.sizes(v - theirs.taken_from(self.scheme, self.unknowns))
        error = float((difference / (finer if v.any() else self).scales).max())
        if not len(self.numbers):
            return error
        terms = finer.factorized.terms_of_numbers(theirs.rhs())
        tails = self._tail(), finer._tail()
        noise = 10 * EPS * terms
        return max(error, error_of_numbers(self.numbers, finer.numbers, terms, noise, tails))

    def _tail(self) -> float:
        """Return the share of the solution or of a term that lies at the degree or beyond it."""
        scheme = self.scheme
        return max(scheme.tails(self.unknowns, self.scales)[0], scheme.roughness, scheme.truncation)

    def converted(self, u: Array) -> Array:
        return self.scheme.converted(u)

    def solution(self) -> Array:
        assess(self)[0].report()
        return self.converted(self.unknowns.copy())

    def judge(self) -> None:
        """Warn as a solve would, and of what any other data would meet."""
        scheme, factorized = self.scheme, self.factorized
        # With no data of its own, a rough coefficient shows only under some load.
        is_idle = bool(scheme.roughness) and not scheme.rhs().any()
        found = assess(LinearSolver(scheme, under_a_constant=True) if is_idle else self)[0]
        found._replace(rounding=max(found.rounding, factorized.rounding)).report()
        # Unlike `solve`, a matrix cannot chop the noise that a poor basis magnifies.
        space, x, load = scheme.space, scheme.space._check_points, self._constant_load()
        both = np.column_stack([factorized.solve(b)[0] for b in (load, np.eye(1, len(load))[0])])
        with collecting():
            values = space._evaluate(scheme.solution_map().apply(both).reshape(space.size, -1), x)
            wanted, sizes = scheme.at(both, x), np.tile(scheme.sizes(both).max(axis=0), scheme.n)
        error_estimates.of_misfit(values, wanted, sizes, space._diagnosis()).report()

    def inverse(self, numbers: Arithmetic) -> Structure:
        """Return the matrix from the coefficients of f to those of u."""
        check_inexact(numbers)
        scheme = self.scheme
        if closed := scheme.closed_inverse():
            return closed
        matrix = scheme.solution_map() @ self.factorized.from_forcing(scheme.forcing_map())
        # Stored entries are the solutions for rough data, which at a high order lose digits.
        rough = probe(matrix.shape[1])
        whole, first, second = matrix.apply(np.column_stack([1 + 0 * rough, rough, 1 - rough])).T
        if np.abs(first + second - whole).max() > ROUNDING / 1e3 * np.abs(whole).max():
            matrix = Product([matrix])
            matrix.passes = 0
        return matrix

    def lift(self, numbers: Arithmetic) -> Structure:
        """Return the matrix from the values of the user's conditions to the coefficients of u."""
        check_inexact(numbers)
        count = len(self.scheme.conditions.values)
        matrix = self.scheme.solution_map() @ self.factorized.from_values(Resize(count, count))
        return Dense(matrix.apply(np.eye(count))) if count <= FEW_ROWS else matrix
