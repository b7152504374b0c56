"""Polynomial families with one member of each degree, in their own variable t.

A family must give its three-term recurrence. It may also give its weight function, and the
relations for its derivatives.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from ..checks.errors import check_dense
from ..numbers import EPS, FLOAT, Arithmetic, Array, Number
from ..plans.cache import planned
from ..solvers.triangular import TriangularSolve
from ..structures.structure import Structure
from .interval import AffineMap
from .ladder import Ladder
from .measure import Measure
from .three_term import ThreeTerm

Table = TypeVar("Table")

# A point midway between two atoms goes to the upper one, whichever way it was rounded.
_TIE = 1e-5

# The eigenvalues of a Jacobi matrix are right to this share of the largest.
_NODE_ROUNDING = 32 * EPS

#: Recurrences and Gauss rules up to this size are plans. Longer ones dwarf their overhead.
LONGEST_PLANNED = 1024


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


@dataclass(frozen=True)
class GeneralWeight:
    """A weight of no classical family, of whose recurrence the first `terms` terms are known."""

    terms: int
    #: Whether it has just `terms` atoms, so that its recurrence ends there.
    is_finite: bool = False
    #: Whether the family can give later terms, on request.
    goes_on: bool = False
    #: The x at which a discrete one has its mass. One alone stands for all at whole steps from it.
    atoms: Any = ()
    #: Its density or its masses, where those are known beside the recurrence.
    measure: Measure | None = None

    def on_support(self, x: Array, map: AffineMap) -> Array:
        """Return the nearest points at which the weight has mass, as far as that is known."""
        if len(self.atoms) == 1:
            return np.asarray(self.atoms[0] + np.floor(x - self.atoms[0] + 0.5 + _TIE))
        if self.atoms:
            atoms = np.sort(self.atoms)
            return np.asarray(atoms[np.searchsorted((atoms[1:] + atoms[:-1]) / 2, x)])
        if self.measure:
            t = map.to_window(x)
            is_supported = self.measure.is_supported(t)
            return np.where(is_supported, x, map.to_domain(self.measure.next_panel_centre(t)))
        # Gauss nodes converge to atoms, which are mostly whole numbers, and rounding can put a node
        # beyond the last of them.
        whole = np.round(x)
        return np.where(np.abs(x - whole) <= _NODE_ROUNDING * np.abs(x).max(initial=0), whole, x)


Weight: TypeAlias = JacobiWeight | LaguerreWeight | HermiteWeight | GeneralWeight


class Family:
    """The polynomials φ_0 = 1, φ_1, φ_2, ... Each `k` below is 0, 1, 2, ... in `numbers`."""

    #: What the polynomials are orthogonal under, if that is known.
    weight: Weight | None = None
    #: Whether `ladder` is implemented: the derivatives form a family with a banded conversion.
    has_ladder = False
    #: Whether it was scaled to leading coefficients of 1.
    is_monic = False

    #: The numbers from which the class builds it again, if it is a classical family.
    parameters: tuple[Number, ...] | None = None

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
        return self.table_of(Family._new_terms, count)

    def table_of(
        self, build: Callable[["Family", int], Table], size: int, longest: int = LONGEST_PLANNED
    ) -> Table:
        """Return ``build(self, size)``, which for a classical family is a plan, and read-only."""
        if self.parameters is None or size > longest or self.numbers.exact:
            return build(self, size)
        return cast("Table", _classical_table(build, type(self), self.parameters, size))

    def _new_terms(self, count: int) -> ThreeTerm:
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
            np.array_equal(*pair)
            for count in (min(3, degree), degree)
            for pair in zip(self.terms(count), other.terms(count), strict=True)
        )


@planned
def _classical_table(build: Any, kind: Any, parameters: tuple[Number, ...], size: int) -> Any:
    return build(kind(*parameters, FLOAT), size)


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
        points = self.nodes
        repeats = np.flatnonzero(derivative_orders)
        earlier = [np.flatnonzero(points[:i] == points[i])[-1] for i in repeats]
        columns = np.empty((len(points), len(points)), dtype=points.dtype)
        columns[0] = self.numbers.array(np.where(derivative_orders == 0, 1, 0))
        for k in range(len(points) - 1):
            columns[k + 1] = (points - points[k]) * columns[k]
            columns[k + 1, repeats] += columns[k, earlier]
            columns[k + 1] /= self.step
        return columns.T
