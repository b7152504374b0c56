"""Hermite polynomials, in the physicists' scale and in the probabilists'."""

from typing import Any

from ..algorithms.family import Family, HermiteWeight
from ..algorithms.ladder import Ladder
from ..numbers import Arithmetic, Array
from .orthogonal import OrthogonalBasis


class HermiteFamily(Family):
    """``t φ_k = variance φ_{k+1} + k φ_{k-1}``, orthogonal under a normal law."""

    has_ladder = True

    def __init__(self, variance: float, numbers: Arithmetic) -> None:
        super().__init__(numbers)
        self.weight: HermiteWeight = HermiteWeight(variance)
        self.parameters = (variance,)

    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return self.weight.variance, 0, k

    def ladder(self, k: Array) -> Ladder:
        # φ_k' = k φ_{k-1} / variance
        slopes = k / self.numbers.scalar(self.weight.variance)
        return Ladder(slopes, {0: self.numbers.full(len(k), 1)})


class Hermite(OrthogonalBasis):
    """Physicists' Hermite polynomials: ``t H_k = H_{k+1} / 2 + k H_{k-1}``.

    The default anchor is t = 0.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.

    Examples
    --------
    >>> polydiff.Hermite(2).evaluate([0, 0, 1], [0, 1])  # 4x² - 2
    array([-2.,  2.])
    """

    _anchored_at_origin = True

    def _family(self, numbers: Arithmetic) -> Family:
        return HermiteFamily(0.5, numbers)


class HermiteE(OrthogonalBasis):
    """Probabilists' Hermite polynomials: ``t He_k = He_{k+1} + k He_{k-1}``.

    The default anchor is t = 0.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.

    Examples
    --------
    >>> polydiff.HermiteE(2).evaluate([0, 0, 1], [0, 2])  # x² - 1
    array([-1.,  3.])
    """

    _anchored_at_origin = True

    def _family(self, numbers: Arithmetic) -> Family:
        return HermiteFamily(1, numbers)
