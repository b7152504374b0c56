"""Gegenbauer, or ultraspherical, polynomials."""

from typing import Any

from ...algorithms.interval import Interval
from ...algorithms.ladder import Ladder, telescoping
from ...numbers import Array, Number
from .graded import GradedBasis
from .orthogonal import OrthogonalBasis, as_parameter


class Gegenbauer(OrthogonalBasis):
    """Orthogonal under ``(1 - t²)^(α - 1/2)``, scaled as in `scipy.special.eval_gegenbauer`.

    The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    alpha : float
        Above -1/2, and not 0.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.
    """

    def __init__(
        self, degree: int, alpha: Number, *, domain: Interval = (-1, 1), window: Interval = (-1, 1)
    ) -> None:
        super().__init__(degree, domain=domain, window=window)
        self.alpha = as_parameter(alpha, "alpha", above=-0.5)
        if self.alpha == 0:
            raise ValueError("alpha must not be 0, where the family vanishes; use Chebyshev")

    def _height(self) -> Number:
        return self._numbers.scalar(self.alpha)

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        a = self._height()
        return (k + 1) / (2 * (k + a)), 0, (k - 1 + 2 * a) / (2 * (k + a))

    def _ladder(self, k: Array) -> Ladder:
        # C_k' = 2α ψ_{k-1}, and (k + α) C_k = α (ψ_k - ψ_{k-2}), where ψ has parameter α + 1
        a = self._height()
        return telescoping(self._numbers.full(len(k), 2 * a), (k + a) / a, step=2)

    def _next_rung(self) -> GradedBasis:
        return self._sibling(Gegenbauer, alpha=self._height() + 1)

    def _end_ratios(self, t: Number, k: Array) -> Array | None:
        return (k - 1 + 2 * self._height()) / k * t if t in (-1, 1) else None
