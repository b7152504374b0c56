"""A discretization, factorized once for every solve with it, and bordered if it is singular."""

from __future__ import annotations

from functools import cached_property
from itertools import combinations, islice
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from ...numbers import Array
from ...solvers.bordering import Bordered, shares_of_rows
from ...solvers.choice import regular_factors
from ...solvers.refined import refined
from ...structures.banded import Banded
from ...structures.norms import probe
from ...structures.structure import Structure
from ..problems.counted_problem import CountedProblem
from ..problems.terms import CountError
from ..schemes.discretization import Discretization
from .discrete_solution import DiscreteSolution

# The most choices of conditions that are tried for one that leaves a problem singular.
_MOST_CHOICES = 64

# Data count as at least this share of the solution, whose rounding they cannot be told from.
_LEAST_DATA_SHARE = 1e-5

# A Jacobian is singular if a condition's value takes less than this share of a load to change.
# Newton's method leaves an error far below it.
_FREE = 1e-6

# From this share on it is regular, whatever the tail: a load that is needed makes a tail itself.
_BOUND = 1e-3

# The Jacobian at a discrete solution misses being singular by up to this multiple of its tail.
_SINGULAR_TAIL_MARGIN = 100


def _with_parameters(scheme: Discretization) -> tuple[Bordered, Any]:
    """Return the matrix with a column for each parameter, and the sizes of its entries' terms.

    The sizes are None if the terms of an entry do not cancel.

    Parameters are unknown numbers of the problem. The sizes form the absolute matrix: each entry
    is summed from the absolute values of its terms, which tells a true entry from mere rounding.
    """
    matrix = scheme.matrix(0)
    absolute = scheme.absolute_matrix()
    if absolute is not None:
        absolute = abs(scheme.bordered(absolute))
    if scheme.nonlocal_terms:
        # An entry of an integral is a sum over a grid, whose roundings add up at random.
        absolute = (absolute + abs(matrix)) * np.sqrt(scheme.work.size)
    if not scheme.given_loads:
        return Bordered(matrix, np.zeros((0, 0))), absolute
    # No column outweighs the rows that it stands in.
    columns = scheme.load_columns()
    shares = shares_of_rows(columns, matrix)
    system = Bordered(matrix, columns, units=1 / np.where(shares > 0, shares, 1))
    return system, system.moduli(absolute)


def is_singular(scheme: Discretization) -> bool:
    """Tell whether a problem is singular without its extra conditions, whichever those are.

    The surplus rows of conditions are deleted, in up to `_MOST_CHOICES` ways, to leave a square
    matrix. The answer is True as soon as one of these matrices is singular.
    """
    system, absolute = _with_parameters(scheme)
    sizes = np.append(np.ones(system.count), scheme.smooth_sizes())
    conditions = scheme.conditions
    choices = combinations(reversed(range(len(conditions.values))), conditions.extra - system.count)
    for left_out in islice(choices, _MOST_CHOICES):
        rows = np.delete(np.arange(system.matrix.shape[0]), left_out)
        absolute_rows = None if absolute is None else absolute[rows]
        try:
            regular_factors(system.matrix[rows], None, absolute_rows, sizes)
        except LinAlgError:
            return True
    return False


def check_count(problem: CountedProblem, scheme: Discretization) -> None:
    """Refuse extra conditions, unless the problem is singular without them."""
    has_extra = problem.conditions.extra > len(problem.loads)
    if has_extra and not (is_singular(scheme) or is_singular(scheme.finer() or scheme)):
        message = problem.wrong_count(len(problem.conditions.values))
        raise CountError(f"{message}; only a singular problem takes more")


class Factorized:
    """The factors of a discretization. Making them raises `LinAlgError` if it is singular.

    The matrix has two borders: the parameters, and before those a load for each condition that a
    singular problem has too many. So its unknowns are (multiples of the loads, parameters, u).
    """

    def __init__(self, scheme: Discretization) -> None:
        """Factorize, with a border column (a load) for each condition that is too many.

        The columns must reach outside the range of the singular matrix. A constant is tried first,
        and then generic columns. Linearized conditions take the left null vectors.
        """
        self.scheme = scheme
        self.n_conditions = len(scheme.values)
        self.with_parameters, absolute = _with_parameters(scheme)
        n_loads = scheme.conditions.extra - self.with_parameters.count
        if not n_loads:
            self._factorize(np.zeros((0, 0)), absolute)
            return
        # The size of the lowest rows, so that the multiples are about that of the solution.
        lowest_rows = self.with_parameters.matrix[self.n_conditions : self.n_conditions + 2]
        self.load_size = abs(lowest_rows).max() or 1.0

        def loads(generic: bool) -> Array:
            columns = scheme.loads(n_loads, generic)
            return np.asarray(columns * (self.load_size / np.abs(columns).max()))

        if scheme.conditions.are_linearized:
            # A constant is orthogonal to u', the mode of a translation, so it cannot stand for it.
            # The left null vectors can, and they make each step one of least squares.
            self._factorize(loads(generic=True), absolute)
            picks = np.eye(self.factors.shape[0], n_loads)
            left = self.factors.adjoint().apply(picks)[self.n_conditions :]
            self._factorize(left * (self.load_size / np.abs(left).max(axis=0)), absolute)
            return
        try:
            # A constant load takes away the mean of f, as is usual for Poisson's equation.
            self._factorize(loads(generic=False), absolute)
        except LinAlgError:
            self._factorize(loads(generic=True), absolute)

    def _factorize(self, loads: Array, absolute: Any) -> None:
        self.with_loads = Bordered(self.with_parameters.matrix, loads)
        sizes = np.append(np.ones(self.scheme.conditions.extra), self.scheme.smooth_sizes())
        self.factors, self.rounding = regular_factors(
            self.with_loads.matrix, None, self.with_loads.moduli(absolute), sizes
        )

    def solve(self, rhs: Array) -> DiscreteSolution:
        """Return the solution, with an estimate of its rounding errors."""
        x = self.factors.refined(rhs)
        errors = self.split(self.factors.forward_errors(x, rhs))[0] * np.abs(x).max()
        return DiscreteSolution(
            *self.split(x),
            inconsistency=self._inconsistency(x, rhs) if self.with_loads.count else 0.0,
            rounding_errors=errors.reshape(-1, self.scheme.n).max(axis=0),
        )

    def split(self, x: Array) -> tuple[Array, Array]:
        """Return the unknowns of the scheme and the parameters, from what the factors give."""
        return self.with_parameters.split(x[self.with_loads.count :])

    def terms_of_numbers(self, rhs: Array) -> Array:
        """Return the size of the terms that add up to each parameter, were none to cancel.

        These are its entries of ``|A⁻¹| (|A| |x| + |b|)``, which scale as the parameter does.
        """
        factors = self.factors
        terms = abs(factors.matrix) @ np.abs(factors.refined(rhs)) + np.abs(rhs)
        # Symmetry may empty the very rows that a parameter depends on, so a smooth load fills them.
        start = self.n_conditions
        for i in range(self.scheme.n):
            load = np.abs(self.scheme._loads(i, 2, True)).sum(axis=1)
            rows = slice(start, start + len(load))
            terms[rows] += load * (terms[rows].max() / load.max())
            start = rows.stop
        picks = np.eye(len(terms), self.with_parameters.count, -self.with_loads.count)
        inverse_rows = np.abs(factors.adjoint().apply(picks))
        return np.asarray(terms @ inverse_rows * self.with_parameters.units)

    def has_room(self, tail: float) -> bool:
        """Tell whether each extra condition picks from a family of solutions.

        Then its value can change with no load, up to the relative `tail` of the state at which the
        problem is linearized. A load is measured by the size of the solution that its like causes.

        For a unit value of each condition in turn, the system is solved, and the condition is
        free if the multiples of the border columns (the loads) are negligible beside u. There
        must be as many free conditions as border columns.
        """
        count = self.with_loads.count
        others = self.scheme.loads(count + 1, True)[:, -1]
        forcing = np.append(np.zeros(self.n_conditions), others / np.abs(others).max())
        response = self.load_size * np.abs(self.split(self.factors.refined(forcing))[0]).max()
        limit = np.clip(_SINGULAR_TAIL_MARGIN * tail, _FREE, _BOUND)
        n_free = 0
        for values in np.eye(len(self.scheme.conditions.values), len(forcing)):
            x = self.factors.refined(values)
            if response * np.abs(x[:count]).max() <= limit * np.abs(self.split(x)[0]).max():
                n_free += 1
        return bool(n_free >= count)

    def _inconsistency(self, x: Array, rhs: Array) -> float:
        """Return the largest multiple of a load, over the most that data of this size allow.

        `x` solves the bordered system for `rhs`. The multiples of the border columns are what f
        must be changed by for a solution to exist, so they vanish for consistent data. Their
        scale is max |f| / `load_size`, plus what each condition's value would cause alone.
        """
        rest, multiples = self.with_loads.split(x)
        values, forcing = np.split(np.abs(rhs), [self.n_conditions])
        most = forcing.max() / self.load_size + _LEAST_DATA_SHARE * np.abs(rest).max()
        for row in np.flatnonzero(values):
            response = self.factors.refined(np.eye(1, len(rhs), int(row))[0])
            most = most + values[row] * np.abs(response[: len(multiples)])
        return float(np.abs(multiples / np.where(most > 0, most, 1)).max())

    @cached_property
    def _for_products(self) -> Structure:
        """The factors, with as many steps of refinement as smooth data show that they need."""
        values = probe(self.n_conditions).copy()
        # The joins of pieces, which follow the user's conditions, take no data.
        values[len(self.scheme.conditions.values) :] = 0
        b = np.append(values, self.scheme.loads(1, True))
        return refined(self.factors, self.factors.as_structure(), b)[0]

    def _from_rows(self, rows: Structure, start: int) -> Structure:
        """Return the solution as a matrix, given the right-hand side from row `start` on as one."""
        size = self.factors.shape[0]
        count = rows.shape[0]
        if count < size:
            rows = Banded((size, count), {-start: np.ones(count)}) @ rows
        return self.with_loads.without_border() @ (self._for_products @ rows)

    def from_values(self, values: Structure) -> Structure:
        """Return the solution as a matrix, given the values of the first conditions as one."""
        return self._from_rows(values, 0)

    def from_forcing(self, forcing: Structure) -> Structure:
        """Return the solution as a matrix, given the forcing as one."""
        return self._from_rows(forcing, self.n_conditions)
