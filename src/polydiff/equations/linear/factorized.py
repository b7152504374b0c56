"""A discretization, factorized once for every solve with it, and bordered if it is singular."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from ...numbers import Array, is_sparse
from ...solvers.bordering import after_first, with_loads
from ...solvers.choice import regular_factors
from ...solvers.factorization import Factorization
from ...solvers.refined import refined
from ...structures.banded import Banded
from ...structures.compressed import Compressed
from ...structures.dense import Dense
from ...structures.norms import probe
from ...structures.structure import Structure
from ..problems.linear_problem import LinearProblem
from ..problems.terms import CountError
from ..schemes.discretization import Discretization

# So many choices of conditions are tried for one that leaves a problem singular, the last first.
_MOST_CHOICES = 64

# Data count as at least this share of the solution, whose rounding they cannot be told from.
_LEAST_SHARE = 1e-5


class _System(NamedTuple):
    """The matrix with a first column for each unknown number, in these `units`."""

    matrix: Any
    moduli: Any
    sizes: Array
    units: Array


def _system(scheme: Discretization) -> _System:
    matrix, moduli, units = scheme.matrix(0), scheme.moduli(), np.ones(0)
    moduli = None if moduli is None else abs(scheme.bordered(moduli))
    if scheme.nonlocal_terms:
        # An entry of an integral is a sum over a grid, whose roundings add up at random.
        moduli = (moduli + abs(matrix)) * np.sqrt(scheme.work.size)
    if scheme.given_loads:
        # No column outweighs the rows that it stands in.
        columns, largest = scheme.load_columns(), abs(matrix).max(axis=1)
        largest = (largest.toarray() if is_sparse(largest) else largest).reshape(-1, 1)
        shares = (np.abs(columns) / np.where(largest > 0, largest, np.inf)).max(axis=0)
        units = 1 / np.where(shares > 0, shares, 1)
        matrix = with_loads(matrix, columns * units)
        moduli = None if moduli is None else with_loads(moduli, np.abs(columns * units))
    return _System(
        matrix, moduli, np.concatenate([np.ones(len(units)), scheme.smooth_sizes()]), units
    )


def is_singular(scheme: Discretization) -> bool:
    """Tell whether a problem is singular without its extra conditions, whichever those are."""
    (matrix, moduli, sizes, units), given = _system(scheme), scheme.conditions
    choices = combinations(reversed(range(len(given.values))), given.extra - len(units))
    for left_out in islice(choices, _MOST_CHOICES):
        kept = np.delete(np.arange(matrix.shape[0]), left_out)
        try:
            regular_factors(matrix[kept], None, None if moduli is None else moduli[kept], sizes)
        except LinAlgError:
            return True
    return False


def check_count(problem: LinearProblem, scheme: Discretization) -> None:
    """Refuse extra conditions, unless the problem is singular without them."""
    has_extra = problem.conditions.extra > len(problem.loads)
    if has_extra and not (is_singular(scheme) or is_singular(scheme.finer() or scheme)):
        message = problem.wrong_count(len(problem.conditions.values))
        raise CountError(f"{message}; only a singular problem takes more")


class Factorized:
    """Making it raises `LinAlgError` if the problem is singular."""

    def __init__(self, scheme: Discretization) -> None:
        self.scheme, (matrix, moduli, sizes, self.units) = scheme, _system(scheme)
        #: The unknowns start with the multiples of so many loads, and then the unknown numbers.
        self.count, self.extra = len(scheme.values), scheme.conditions.extra - len(self.units)
        sizes = np.concatenate([np.ones(self.extra), sizes])
        if not self.extra:
            self.factors, self.rounding = regular_factors(matrix, None, moduli, sizes)
            return

        # The size of the lowest rows, so that the multiples are about that of the solution.
        self.load_size = abs(matrix[self.count : self.count + 2]).max() or 1.0

        def loaded(generic: bool) -> tuple[Factorization, float]:
            loads = scheme.loads(self.extra, generic)
            loads = loads * (self.load_size / np.abs(loads).max())
            both = None if moduli is None else with_loads(moduli, np.abs(loads))
            return regular_factors(with_loads(matrix, loads), None, both, sizes)

        # A constant load takes away the mean of f, as is usual for Poisson's equation.
        with suppress(LinAlgError):
            self.factors, self.rounding = loaded(generic=False)
            return
        self.factors, self.rounding = loaded(generic=True)

    def solve(self, rhs: Array) -> tuple[Array, Array, Array]:
        """Return the solution, how far rounding can change its entries, and the unknown numbers."""
        x = self.factors.refined(rhs)
        changes = self.factors.forward_errors(x, rhs)[self.extra + len(self.units) :]
        u, numbers = self.split(x)
        return u, changes * np.abs(x).max(), numbers

    def split(self, x: Array) -> tuple[Array, Array]:
        """Return the unknowns of the scheme and the unknown numbers, from what the factors give."""
        start = self.extra + len(self.units)
        return x[start:], x[self.extra : start] * self.units

    def terms_of_numbers(self, rhs: Array) -> Array:
        """Return the size of the terms that add up to each unknown number, were none to cancel.

        These are its entries of ``|A⁻¹| (|A| |x| + |b|)``, which scale as the number does.
        """
        scheme, factors = self.scheme, self.factors
        terms = abs(factors.matrix) @ np.abs(factors.refined(rhs)) + np.abs(rhs)
        # Symmetry may empty the very rows that a number depends on, so a smooth load fills them.
        start = self.count
        for i in range(scheme.n):
            load = np.abs(scheme._loads(i, 2, True)).sum(axis=1)
            rows = slice(start, start + len(load))
            terms[rows] += load * (terms[rows].max() / load.max())
            start = rows.stop
        picks = np.eye(len(terms), len(self.units), -self.extra)
        return np.asarray(terms @ np.abs(factors.adjoint().apply(picks)) * self.units)

    def inconsistency(self, rhs: Array) -> Array:
        """Return the multiple of each load, over the most that data of this size could make it."""
        x, (values, forcing) = self.factors.refined(rhs), np.split(np.abs(rhs), [self.count])
        most = forcing.max() / self.load_size + _LEAST_SHARE * np.abs(x[self.extra :]).max()
        for row in np.flatnonzero(values):
            unit = np.eye(1, len(rhs), int(row))[0]
            most = most + values[row] * np.abs(self.factors.refined(unit)[: self.extra])
        return np.asarray(x[: self.extra] / np.where(most > 0, most, 1))

    @cached_property
    def _for_products(self) -> Structure:
        """The factors, with as many steps of refinement as smooth data show that they need."""
        matrix, scheme = self.factors.matrix, self.scheme
        stored = Dense(matrix) if self.factors.is_dense else Compressed(matrix)
        b = np.append(
            probe(self.count) * (np.arange(self.count) < len(scheme.conditions.values)),
            scheme.loads(1, True),
        )
        return refined(self.factors, stored, b)[0]

    def _from_rows(self, rows: Structure, start: int) -> Structure:
        size, count = self.factors.shape[0], rows.shape[0]
        placed = Banded((size, count), {-start: np.ones(count)}) if count < size else None
        matrix = self._for_products @ (placed @ rows if placed else rows)
        return after_first(self.extra, size - self.extra) @ matrix

    def from_values(self, values: Structure) -> Structure:
        """Return the solution as a matrix, given the values of the first conditions as one."""
        return self._from_rows(values, 0)

    def from_forcing(self, forcing: Structure) -> Structure:
        """Return the solution as a matrix, given the forcing as one."""
        return self._from_rows(forcing, self.count)
