"""Gauss, Radau and Lobatto nodes: the roots of a Jacobi polynomial, and none, one or both ends.

The barycentric weights follow from the quadrature weights in O(n).

References
----------
H. Wang, D. Huybrechs and S. Vandewalle, Explicit barycentric weights for polynomial interpolation
    in the roots or extrema of classical orthogonal polynomials, Mathematics of Computation 83
    (2014).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...numbers import Array
from ...structures.cauchy import SplitPoints
from ..gauss import JacobiRule, with_low_parts
from .family import NodeFamily, alternating


@dataclass(frozen=True)
class Gauss(NodeFamily):
    """The roots of the Legendre polynomial of degree ``degree + 1``."""

    name: ClassVar[str] = "gauss"

    @property
    def ends(self) -> tuple[int, int]:
        """Whether -1 is a node, and whether 1 is."""
        return 0, 0

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_inner"}

    @cached_property
    def _inner(self) -> JacobiRule | None:
        left, right = self.ends
        count = self.degree + 1 - left - right
        return JacobiRule(float(right), float(left), count) if count else None

    def _with_ends(self, inner: Any, first: float, last: float) -> Array:
        left, right = self.ends
        if not (left or right):
            return np.asarray(inner)
        return np.concatenate([[first] * left, inner, [last] * right])

    def nodes(self) -> Array:
        return self._with_ends(self._inner.nodes if self._inner else [], -1.0, 1.0)

    def split_nodes(self) -> SplitPoints:
        distances = self._with_ends(self._inner.distances if self._inner else [], 0.0, 0.0)
        return with_low_parts(self.nodes(), distances)

    def _distances(self, sides: tuple[int, ...]) -> Array:
        """Return the product of each inner node's distances to the left and the right end."""
        assert self._inner
        left, right = self._inner.distances_from_ends()
        return np.asarray(left ** sides[0] * right ** sides[1])

    def quadrature(self) -> Array:
        """Return the quadrature weights on [-1, 1]."""
        size = self.degree + 1
        ends = sum(self.ends)
        at_end = 2 / (size * (size + 1 - ends)) if ends else 0.0
        if not self._inner:
            return self._with_ends([], at_end, at_end)
        inner = self._inner.weights / self._distances(self.ends)
        return self._with_ends(inner * ((2 - ends * at_end) / inner.sum()), at_end, at_end)

    def weights(self) -> Array:
        # Their squares are the quadrature weights, times the distance to each end that is no node.
        others = (1 - self.ends[0], 1 - self.ends[1])
        inner = self._distances(others) if self._inner else np.zeros(0)
        distances = self._with_ends(inner, 2.0 ** others[1], 2.0 ** others[0])
        return np.asarray(
            alternating(self.degree + 1)[::-1] * np.sqrt(self.quadrature() * distances)
        )


@dataclass(frozen=True)
class Lobatto(Gauss):
    """Both ends, and the roots of P_n'. Degree 0 takes the midpoint."""

    name = "lobatto"

    @property
    def ends(self) -> tuple[int, int]:
        return (1, 1) if self.degree else (0, 0)


@dataclass(frozen=True)
class Radau(Gauss):
    """One end, and the nodes that give the highest order with it."""

    name = "radau"
    end: str = "right"

    @property
    def ends(self) -> tuple[int, int]:
        return (0, 1) if self.end == "right" else (1, 0)
