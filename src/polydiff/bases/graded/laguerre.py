"""Generalized Laguerre polynomials."""

from typing import Any

from ...algorithms.interval import Interval
from ...algorithms.ladder import Ladder, telescoping
from ...numbers import Array, Number
from .graded import GradedBasis
from .orthogonal import OrthogonalBasis, as_parameter


class Laguerre(OrthogonalBasis):
    """Orthogonal under ``t^α exp(-t)`` on t > 0, scaled as in `scipy.special.eval_genlaguerre`.

    The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    alpha : float
        Above -1.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.
    """

    _default_window = (0, 1)
    _unbounded = True

    def __init__(
        self,
        degree: int,
        alpha: Number = 0,
        *,
        domain: Interval = (0, 1),
        window: Interval = (0, 1),
    ) -> None:
        super().__init__(degree, domain=domain, window=window)
        self.alpha = as_parameter(alpha, "alpha", above=-1)

    def _height(self) -> Number:
        return self._numbers.scalar(self.alpha)

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        a = self._height()
        return -(k + 1), 2 * k + 1 + a, -(k + a)

    def _ladder(self, k: Array) -> Ladder:
        # L_k' = -ψ_{k-1}, and L_k = ψ_k - ψ_{k-1}, where ψ has parameter α + 1
        ones = self._numbers.full(len(k), 1)
        return telescoping(-ones, ones, step=1)

    def _next_rung(self) -> GradedBasis:
        return self._sibling(Laguerre, alpha=self._height() + 1)

    def _end_ratios(self, t: Number, k: Array) -> Array | None:
        return (k + self._height()) / k if t == 0 else None
