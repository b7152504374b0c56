"""Polynomial families with one member of each degree, in their own variable t.

A family must give its three-term recurrence. It may also give its weight function, and the
relations for its derivatives.
"""

from abc import abstractmethod
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..checks.errors import check_dense
from ..numbers import Arithmetic, Array, Number
from ..solvers.triangular import TriangularSolve
from ..structures.structure import Structure
from .ladder import Ladder
from .three_term import ThreeTerm


class JacobiWeight(NamedTuple):
    """``(1 - t)^alpha (1 + t)^beta`` on (-1, 1)."""

    alpha: Number
    beta: Number


class LaguerreWeight(NamedTuple):
    """``t^alpha exp(-t)`` on t > 0."""

    alpha: Number


class HermiteWeight(NamedTuple):
    """``exp(-t² / (2 variance))`` on the whole line."""

    variance: float


class GeneralWeight(NamedTuple):
    """A measure that is known by `terms` terms of its recurrence alone."""

    is_bounded: bool
    terms: int
    #: The x at which a discrete one has its mass. One alone stands for all at whole steps from it.
    atoms: Any = ()


Weight: TypeAlias = JacobiWeight | LaguerreWeight | HermiteWeight | GeneralWeight


class Family:
    """The polynomials φ_0 = 1, φ_1, φ_2, ... Each `k` below is 0, 1, 2, ... in `numbers`."""

    #: What the polynomials are orthogonal under, if that is known.
    weight: Weight | None = None
    #: Whether `ladder` is implemented: the derivatives form a family with a banded conversion.
    has_ladder = False
    #: Whether it was scaled to leading coefficients of 1.
    is_monic = False

    def __init__(self, numbers: Arithmetic) -> None:
        self.numbers = numbers

    @abstractmethod
    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        """Return α, β and γ in ``t φ_k = α φ_{k+1} + β φ_k + γ φ_{k-1}``, as arrays or numbers."""

    def ladder(self, k: Array) -> Ladder:
        """Return the relations that make D and its inverse O(n)."""
        raise NotImplementedError

    def derivative_family(self) -> "Family":
        """Return the family ψ of `ladder`."""
        return self

    def end_ratios(self, t: Number, k: Array) -> Array | None:
        """Return ``φ_k(t) / φ_{k-1}(t)`` for k ≥ 1 at an end, where the recurrence loses digits."""
        return None

    def terms(self, count: int) -> ThreeTerm:
        """Return the recurrence for k < count."""
        parts = self.recurrence(self.numbers.arange(count))
        return ThreeTerm(*(self.numbers.full(count, part)[:count] for part in parts))

    def agrees_with(self, other: "Family", degree: int) -> bool:
        """Tell whether the two have the same polynomials up to that degree."""
        if self is other:
            return True
        if type(self) is type(other) and isinstance(self.weight, JacobiWeight | LaguerreWeight):
            return self.weight == other.weight
        # The first terms tell nearly all families apart, and cost nothing.
        return all(
            np.array_equal(ours, theirs)
            for count in (min(3, degree), degree)
            for ours, theirs in zip(self.terms(count), other.terms(count), strict=True)
        )


class Powers(Family):
    """``t^k``."""

    has_ladder = True

    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return 1, 0, 0

    def ladder(self, k: Array) -> Ladder:
        return Ladder(k, {0: self.numbers.full(len(k), 1)})


class TaylorTerms(Family):
    """``t^k / k!``, in which D is its own Jordan form."""

    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return k + 1, 0, 0


class NewtonPolynomials(Family):
    """Newton's ``Π_{j<k} (t - nodes[j]) / step``. A step keeps long products in range."""

    def __init__(self, nodes: Array, numbers: Arithmetic, step: Number = 1) -> None:
        super().__init__(numbers)
        self.nodes, self.step = nodes, step

    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        # Past the degree the nodes start over. That changes none of the first coefficients.
        return self.step, np.resize(self.nodes, len(k)), 0

    def differences(self, derivative_orders: Array) -> Structure:
        """Return the divided differences: the inverse of `data`."""
        return TriangularSolve(self.data(derivative_orders), lower=True)

    def data(self, derivative_orders: Array) -> Array:
        """Return the triangular matrix of their Taylor coefficients, of one order at each node."""
        check_dense(
            (len(derivative_orders), len(derivative_orders)), "Lagrange.chebyshev is matrix-free"
        )
        points, repeats = self.nodes, np.flatnonzero(derivative_orders)
        earlier = [np.flatnonzero(points[:i] == points[i])[-1] for i in repeats]
        columns = np.empty((len(points), len(points)), dtype=points.dtype)
        columns[0] = self.numbers.array(np.where(derivative_orders == 0, 1, 0))
        for k in range(len(points) - 1):
            columns[k + 1] = (points - points[k]) * columns[k]
            columns[k + 1, repeats] += columns[k, earlier]
            columns[k + 1] /= self.step
        return columns.T
