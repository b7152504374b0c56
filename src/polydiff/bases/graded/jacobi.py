"""Jacobi polynomials."""

from typing import Any

import numpy as np

from ...algorithms.interval import Interval
from ...algorithms.ladder import Ladder
from ...numbers import Array, Number
from .graded import GradedBasis
from .orthogonal import OrthogonalBasis, as_parameter


class Jacobi(OrthogonalBasis):
    """Orthogonal under ``(1 - t)^α (1 + t)^β``, scaled as in `scipy.special.eval_jacobi`.

    The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    alpha, beta : float
        Both above -1.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.
    """

    def __init__(
        self,
        degree: int,
        alpha: Number,
        beta: Number,
        *,
        domain: Interval = (-1, 1),
        window: Interval = (-1, 1),
    ) -> None:
        super().__init__(degree, domain=domain, window=window)
        self.alpha = as_parameter(alpha, "alpha", above=-1)
        self.beta = as_parameter(beta, "beta", above=-1)

    def _exponents(self) -> tuple[Number, Number]:
        return self._numbers.scalar(self.alpha), self._numbers.scalar(self.beta)

    # At k = 0 the formulas are 0/0 for α + β = 0 or -1, so their limits stand in front.

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        a, b = self._exponents()
        k, s = k[1:], a + b
        m = 2 * k + s
        return (
            np.append(2 / (s + 2), 2 * (k + 1) * (k + 1 + s) / ((m + 1) * (m + 2))),
            np.append((b - a) / (s + 2), 1 / (m * (m + 2)) * ((b - a) * s)),
            np.append(0, 2 * (k + a) * (k + b) / (m * (m + 1))),
        )

    def _ladder(self, k: Array) -> Ladder:
        a, b = self._exponents()
        slopes = (k + 1 + (a + b)) / 2
        k, s = k[1:], a + b
        m = 2 * k + s
        links = {
            0: np.append(self._numbers.scalar(1), (k + 1 + s) * (k + 2 + s) / ((m + 1) * (m + 2))),
            1: np.append(0, (k + 1 + s) * (a - b) / (m * (m + 2))),
            2: np.append(0, -(k + a) * (k + b) / (m * (m + 1))),
        }
        return Ladder(slopes, links)

    def _height(self) -> Number:
        return self._exponents()[0]

    def _next_rung(self) -> GradedBasis:
        a, b = self._exponents()
        return self._sibling(Jacobi, alpha=a + 1, beta=b + 1)

    def _end_ratios(self, t: Number, k: Array) -> Array | None:
        a, b = self._exponents()
        return (k + (a if t == 1 else b)) / k * t if t in (-1, 1) else None
