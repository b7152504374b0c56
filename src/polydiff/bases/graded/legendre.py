"""Legendre polynomials."""

from typing import Any

from ...algorithms.ladder import Ladder, telescoping
from ...algorithms.nodes.legendre import Gauss
from ...numbers import Array, Number
from .gegenbauer import Gegenbauer
from .graded import GradedBasis
from .orthogonal import OrthogonalBasis


class Legendre(OrthogonalBasis):
    """``(2k + 1) t P_k = (k + 1) P_{k+1} + k P_{k-1}``. The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.
    """

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return (k + 1) / (2 * k + 1), 0, k / (2 * k + 1)

    def _ladder(self, k: Array) -> Ladder:
        # (2k + 1) P_k = P'_{k+1} - P'_{k-1}
        return telescoping(self._numbers.full(len(k), 1), 2 * k + 1, step=2)

    def _height(self) -> Number:
        return self._numbers.scalar(0.5)

    def _next_rung(self) -> GradedBasis:
        return self._sibling(Gegenbauer, alpha=1.5)

    def _end_ratios(self, t: Number, k: Array) -> Array | None:
        return self._numbers.full(len(k), t) if t in (-1, 1) else None

    def _gauss_points(self) -> Array:
        return Gauss(self.degree).nodes()
