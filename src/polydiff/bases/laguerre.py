"""Generalized Laguerre polynomials."""

from typing import Any

from ..algorithms.family import Family, LaguerreWeight
from ..algorithms.ladder import Ladder, TelescopingLadder
from ..checks.inputs import as_parameter
from ..checks.intervals import IntervalLike
from ..numbers import Arithmetic, Array, Number
from .orthogonal import OrthogonalBasis


class LaguerreFamily(Family):
    """``t L_k = -(k + 1) L_{k+1} + (2k + 1 + α) L_k - (k + α) L_{k-1}``."""

    has_ladder = True

    def __init__(self, alpha: Number, numbers: Arithmetic) -> None:
        super().__init__(numbers)
        self.alpha = numbers.scalar(alpha)
        self.weight = LaguerreWeight(self.alpha)
        self.parameters = (self.alpha,)

    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return -(k + 1), 2 * k + 1 + self.alpha, -(k + self.alpha)

    def ladder(self, k: Array) -> Ladder:
        # L_k' = -ψ_{k-1}, and L_k = ψ_k - ψ_{k-1}, where ψ has parameter α + 1
        ones = self.numbers.full(len(k), 1)
        return TelescopingLadder(-ones, ones, step=1)

    def derivative_family(self) -> Family:
        return LaguerreFamily(self.alpha + 1, self.numbers)

    def end_ratios(self, t: Number, k: Array) -> Array | None:
        return (k + self.alpha) / k if t == 0 else None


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

    Examples
    --------
    >>> polydiff.Laguerre(2).evaluate([0, 0, 1], [0, 2])  # (x² - 4x + 2) / 2
    array([ 1., -1.])
    """

    _default_window = (0, 1)

    def __init__(
        self,
        degree: int,
        alpha: Number = 0,
        *,
        domain: IntervalLike = (0, 1),
        window: IntervalLike = (0, 1),
    ) -> None:
        super().__init__(degree, domain=domain, window=window)
        self.alpha = as_parameter(alpha, "alpha", above=-1)

    def _family(self, numbers: Arithmetic) -> Family:
        return LaguerreFamily(self.alpha, numbers)
