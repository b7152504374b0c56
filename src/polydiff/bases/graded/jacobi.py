"""Jacobi polynomials."""

from typing import Any

import numpy as np

from ...algorithms.family import Family, JacobiWeight
from ...algorithms.ladder import Ladder
from ...checks.inputs import as_parameter
from ...checks.intervals import Interval
from ...numbers import Arithmetic, Array, Number
from .orthogonal import OrthogonalBasis


class JacobiFamily(Family):
    """At k = 0 the formulas are 0/0 for α + β = 0 or -1, so their limits stand in front."""

    has_ladder = True

    def __init__(self, alpha: Number, beta: Number, numbers: Arithmetic) -> None:
        super().__init__(numbers)
        self.weight: JacobiWeight = JacobiWeight(numbers.scalar(alpha), numbers.scalar(beta))

    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        a, b = self.weight
        # Near α = β = -1, the sum of these two keeps digits that α + β has lost.
        k, s = k[1:], (a + 1) + (b + 1)
        m = 2 * (k - 1) + s
        return (
            np.append(2 / s, 2 * (k + 1) * (k - 1 + s) / ((m + 1) * (m + 2))),
            np.append((b - a) / s, 1 / (m * (m + 2)) * ((b - a) * (a + b))),
            np.append(0, 2 * (k + a) * (k + b) / (m * (m + 1))),
        )

    def ladder(self, k: Array) -> Ladder:
        a, b = self.weight
        s = (a + 1) + (b + 1)
        slopes, k = (k - 1 + s) / 2, k[1:]
        m = 2 * (k - 1) + s
        links = {
            0: np.append(self.numbers.scalar(1), (k - 1 + s) * (k + s) / ((m + 1) * (m + 2))),
            1: np.append(0, (k - 1 + s) * (a - b) / (m * (m + 2))),
            2: np.append(0, -(k + a) * (k + b) / (m * (m + 1))),
        }
        return Ladder(slopes, links)

    def next_rung(self) -> Family:
        return JacobiFamily(self.weight.alpha + 1, self.weight.beta + 1, self.numbers)

    def end_ratios(self, t: Number, k: Array) -> Array | None:
        a, b = self.weight
        return (k + (a if t == 1 else b)) / k * t if t in (-1, 1) else None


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

    def _family(self, numbers: Arithmetic) -> Family:
        return JacobiFamily(self.alpha, self.beta, numbers)
