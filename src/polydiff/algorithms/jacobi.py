"""Jacobi's family, and the rotations that take its parameters down by two at a time.

References
----------
F. W. J. Olver, D. W. Lozier, R. F. Boisvert and C. W. Clark (editors), NIST Handbook of
    Mathematical Functions, Cambridge University Press (2010), chapter 18.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ..numbers import FLOAT, Arithmetic, Array, Number
from ..solvers.banded_triangular import BandedSolve
from ..structures.banded import Banded, Resize
from ..structures.structure import Structure
from .family import Family, JacobiWeight
from .ladder import Ladder


class JacobiFamily(Family):
    """At k = 0 the formulas are 0/0 for α + β = 0 or -1, so their limits stand in front."""

    has_ladder = True

    def __init__(self, alpha: Number, beta: Number, numbers: Arithmetic) -> None:
        super().__init__(numbers)
        self.weight: JacobiWeight = JacobiWeight(numbers.scalar(alpha), numbers.scalar(beta))
        self.parameters = tuple(self.weight)

    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        a, b = self.weight
        k = k[1:]
        # Near α = β = -1, the sum of these two keeps digits that α + β has lost.
        s = (a + 1) + (b + 1)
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

    def derivative_family(self) -> Family:
        return JacobiFamily(self.weight.alpha + 1, self.weight.beta + 1, self.numbers)

    def end_ratios(self, t: Number, k: Array) -> Array | None:
        a, b = self.weight
        return (k + (a if t == 1 else b)) / k * t if t in (-1, 1) else None


def _step_up(a: float, b: float, size: int, sign: int) -> Banded:
    """Return the conversion from (a, b) into (a + 1, b), or with sign -1 its mirror image.

    Both are orthonormal under their weights as they stand. The transpose multiplies by ``1 ∓ t``.
    """
    k = np.arange(1.0, size)
    s = a + b + 1
    squares = np.append((a + 1) / (s + 1), (k + a + 1) * (k + s) / ((2 * k + s) * (2 * k + s + 1)))
    superdiagonal = np.sqrt(2 * k * (k + b) / ((2 * k + s - 1) * (2 * k + s)))
    return Banded((size, size), {0: np.sqrt(2 * squares), 1: -sign * superdiagonal})


def double_steps(parameter: float) -> int:
    """Return how many steps of 2 take a parameter into (-1, 1], with room to spare above -1."""
    # The extra 0.01 keeps the result away from -1, where the weight's mass is infinite.
    return max(0, math.ceil((parameter - 1.01) / 2))


class ParameterLowering(Structure):
    """The product with ``(1 - t)^m (1 + t)^l``, into the family (α - 2m, β - 2l); or its transpose.

    Both sides are orthonormal under mass 1, and m and l are the `double_steps`. Up to a scale the
    columns are orthonormal too, so nothing cancels. Each step is made when it is used, so that the
    memory does not grow with the parameters.
    """

    passes = 0

    def __init__(self, weight: JacobiWeight, size: int, transposed: bool = False) -> None:
        (a, b), (m, ell) = weight, map(double_steps, weight)
        super().__init__((size, size + m + ell) if transposed else (size + m + ell, size))
        self.weight, self.size, self.transposed = weight, size, transposed
        self.lower = JacobiFamily(a - 2 * m, b - 2 * ell, FLOAT)
        self.steps = [(a - 2 * i, b, size + i + 1, 1) for i in range(m)]
        self.steps += [(b - 2 * i, a - 2 * m, size + m + i + 1, -1) for i in range(ell)]

    def _step(self, x: Array, own: float, other: float, size: int, sign: int) -> Array:
        upper, lower = (partial(_step_up, own - down, other, sign=sign) for down in (1, 2))
        # Each first entry is the root of the ratio between two masses.
        x = x * (upper(1).bands[0][0] * lower(1).bands[0][0])
        if self.transposed:
            x = BandedSolve(lower(size).transpose()).apply(x)
            return upper(size).apply(x)[:-1]
        x = upper(size).transpose().apply(Resize(size, size - 1).apply(x))
        return BandedSolve(lower(size)).apply(x)

    def apply(self, x: Array) -> Array:
        for step in self.steps[:: -1 if self.transposed else 1]:
            x = self._step(x, *step)
        return x if self.steps else x.copy()

    def transpose(self) -> "ParameterLowering":
        return ParameterLowering(self.weight, self.size, not self.transposed)
