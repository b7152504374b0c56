"""Interpolation on a downward-closed set, with one point for each term.

Index α has the point whose coordinate d is point α_d of a nested sequence. Each variable's
Vandermonde matrix is L U, and a triangular matrix along one axis never leaves the set. So all the
L⁻¹ and then all the U⁻¹ give the coefficients.

References
----------
A. Chkifa, A. Cohen and C. Schwab, High-dimensional adaptive sparse polynomial interpolation and
applications to parametric PDEs, Foundations of Computational Mathematics 14 (2014).
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...algorithms.family import GeneralWeight
from ...algorithms.nodes.nested import leja_sequence
from ...algorithms.weighted_rule import OrthonormalBasis, WeightedRule, resolving_rule
from ...bases.basis import Basis
from ...bases.legendre import Legendre
from ...checks.errors import Magnification
from ...numbers import EPS, FLOAT, Array
from ...representations.series import Series, chebyshev
from ...solvers.triangular import TriangularSolve
from ...structures.compressed import Steps
from .index_set import lower_neighbours

# Test points follow these powers of a density in turn, so that some lie far out in its tails.
_TEST_POWERS = (1, 1 / 2, 1 / 4)


class Variable:
    """A degree-graded factor as a series that goes on to any degree, with its nested points."""

    def __init__(self, factor: Basis) -> None:
        representation = factor._representation
        self.factor = factor
        self._known = np.zeros((2, 0))
        self.series = (
            representation
            if isinstance(representation, Series)
            else chebyshev(representation.degree, representation.domain, FLOAT)
        )
        distribution = (
            self.series
            if representation.weight
            else Legendre(0, domain=representation.domain)._representation
        )
        assert isinstance(distribution, Series)
        self._family_and_map = distribution.family, distribution.map
        weight = representation.weight
        self.highest_degree = weight.terms - 1 if isinstance(weight, GeneralWeight) else np.inf

    @cached_property
    def from_series(self) -> Array | None:
        """The triangular conversion into the factor, unless that is the series itself."""
        conversion = self.factor._from_series(self.series)
        if self.factor._is_graded and conversion.is_identity:
            return None
        return np.triu(conversion.dense())

    def sequence(self, count: int) -> Array:
        """Return the first points and the root of their relative weights, of shape (2, count)."""
        if self._known.shape[1] < count:
            self._known = leja_sequence(*self._family_and_map, count, self._known)
        return self._known[:, :count]

    @cached_property
    def _weight_rule(self) -> WeightedRule:
        """Many points on the support, with the factor's orthonormal polynomials there."""
        return resolving_rule(
            OrthonormalBasis(*self._family_and_map, self.factor.size), np.ones_like
        )

    def test_points(self, degrees: Array, shares: Array) -> tuple[Array, Array]:
        """Return points on the support at which to test a function, and how much each counts.

        An error e spoils the Galerkin matrix by ``∫ e p_k² w``. So point i is the quantile
        ``shares[i]`` of a power of the density ``p_k² w``, for ``k = degrees[i]``. A power below 1
        reaches further into the tails, and the rest of the density is then the point's weight.
        """
        rule = self._weight_rule
        places = np.empty(len(shares), dtype=np.intp)
        weights = np.empty(len(shares))
        powers = np.resize(_TEST_POWERS, len(shares))
        for degree in np.unique(degrees):
            masses = rule.rows[:, degree] ** 2
            for power in _TEST_POWERS:
                is_drawn = (degrees == degree) & (powers == power)
                levels = np.cumsum(masses**power)
                drawn = np.searchsorted(levels, shares[is_drawn] * levels[-1])
                places[is_drawn] = drawn
                weights[is_drawn] = (masses[drawn] / masses.max()) ** (1 - power)
        return rule.points[places], weights

    def values(self, x: Array, degree: int) -> Array:
        """Return the values of the series' polynomials up to that degree."""
        return self.series.resized(degree).values(x)

    def factors(self, degree: int) -> tuple[Array, Array]:
        """Return L and U⁻¹: the values and the coefficients of Newton's polynomials."""
        t = self.series.map.to_window(self.sequence(degree + 1)[0])
        values = [np.ones(degree + 1)]
        columns = [np.eye(1, degree + 1)[0]]
        times = self.series.times(max(0, degree - 1), 1, 0)
        for k in range(degree):
            step = values[k] * (t - t[k])
            values.append(step / step[k + 1])
            columns.append((times.apply(columns[k][:-1]) - t[k] * columns[k]) / step[k + 1])
        return np.column_stack(values), np.column_stack(columns)


def _inverse(matrix: Array, lower: bool) -> Array:
    return TriangularSolve(matrix, lower).apply(np.eye(len(matrix)))


class NestedGrid:
    """The points of a set, and the maps between values there and coefficients in the series."""

    def __init__(self, variables: Sequence[Variable], indices: Array) -> None:
        self.variables = variables
        self.indices = indices
        self.degrees: list[int] = indices.max(axis=0).tolist()
        sequences = [v.sequence(n + 1) for v, n in zip(variables, self.degrees, strict=True)]
        table = np.array([sequence[:, k] for sequence, k in zip(sequences, indices.T, strict=True)])
        #: The points, and how much an error counts at each.
        self.points = table[:, 0]
        self.importance = table[:, 1].real.prod(axis=0)

    @cached_property
    def below(self) -> Array:
        """For each axis, the place of each index lowered by one, or -1."""
        return lower_neighbours(self.indices)

    def _along(self, axis: int, matrix: Array, lower: bool) -> Any:
        """Return a triangular matrix along one axis."""
        k = self.indices[:, axis]
        size = len(self.indices)
        highs, lows = [np.arange(size)], [np.arange(size)]
        while (goes_on := k[lows[-1]] > 0).any():
            highs.append(highs[-1][goes_on])
            lows.append(self.below[axis, lows[-1][goes_on]])
        rows, columns = map(np.concatenate, (highs, lows) if lower else (lows, highs))
        return sparse.csr_array((matrix[k[rows], k[columns]], (rows, columns)), (size, size))

    @cached_property
    def _factors(self) -> list[tuple[Array, Array]]:
        """L and U⁻¹ for each variable. Equal variables of equal degree share them."""
        pairs = list(zip(self.variables, self.degrees, strict=True))
        factors = {(v, degree): v.factors(degree) for v, degree in set(pairs)}
        return [factors[pair] for pair in pairs]

    @cached_property
    def estimate(self) -> Magnification:
        """The loss because the atoms of a distribution meet its recurrence only to rounding."""
        error = 0.0
        for v, n, (values, columns) in zip(
            self.variables, self.degrees, self._factors, strict=True
        ):
            if getattr(v.series.weight, "atoms", ()):
                # By Leja's choice, no mean of a Newton polynomial is far above the weight's root.
                excess = np.maximum(np.abs(columns[0]) - (n + 1) * v.sequence(n + 1)[1], 0)
                error += float(excess @ np.abs(_inverse(values, True)).sum(axis=1))
        cause = "the recurrence of this discrete law is unstable at its atoms"
        return Magnification(error / EPS, cause, "use a lower degree")

    @cached_property
    def analysis(self) -> Steps:
        """The map from values to coefficients."""
        matrices = [
            self._along(axis, _inverse(pair[0], True) if lower else pair[1], lower)
            for lower in (True, False)
            for axis, pair in enumerate(self._factors)
        ]
        return Steps(len(self.indices), matrices)

    @cached_property
    def synthesis(self) -> Steps:
        """The map from coefficients to values."""
        matrices = [
            self._along(axis, pair[0] if lower else _inverse(pair[1], False), lower)
            for lower in (False, True)
            for axis, pair in enumerate(self._factors)
        ]
        return Steps(len(self.indices), matrices)

    @cached_property
    def conversions(self) -> tuple[Steps, Steps]:
        """The maps from the series to the factors' own polynomials, and back."""
        matrices = [(d, v.from_series) for d, v in enumerate(self.variables)]
        to_factors = [self._along(d, m, False) for d, m in matrices if m is not None]
        to_series = [
            self._along(d, _inverse(m, False), False) for d, m in matrices if m is not None
        ]
        return Steps(len(self.indices), to_factors), Steps(len(self.indices), to_series)
