"""The ultraspherical (Gegenbauer) families, through which the other bases convert.

The derivative of a polynomial of parameter λ is a multiple of one of parameter λ + 1, and the
conversion from λ to λ + 1 has two diagonals.

References
----------
S. Olver and A. Townsend, A fast and well-conditioned spectral method, SIAM Review 55 (2013).
F. W. J. Olver, D. W. Lozier, R. F. Boisvert and C. W. Clark (editors), NIST Handbook of
    Mathematical Functions, Cambridge University Press (2010), chapter 18.
"""

from typing import Any

import numpy as np

from ..numbers import FLOAT, Arithmetic, Array, Number
from .family import Family, JacobiWeight
from .ladder import Ladder, TelescopingLadder


class Ultraspherical(Family):
    """Gegenbauer's C_k of parameter λ: Legendre's P_k at 1/2, and Chebyshev's U_k at 1.

    At λ = 0, where they vanish, it is Chebyshev's T_k.
    """

    has_ladder = True

    def __init__(self, lam: Number, numbers: Arithmetic = FLOAT) -> None:
        super().__init__(numbers)
        self.lam = numbers.scalar(lam)
        self.parameters = (self.lam,)
        exponent = self.lam - numbers.scalar(0.5)
        self.weight = JacobiWeight(exponent, exponent)

    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        if self.lam == 0:
            return np.where(k == 0, 1, 0.5), 0, 0.5
        below = 2 * (k + self.lam)
        return (k + 1) / below, 0, (k - 1 + 2 * self.lam) / below

    def ladder(self, k: Array) -> Ladder:
        if self.lam == 0:
            # T_k' = k U_{k-1}, and 2 T_k = U_k - U_{k-2}
            divisors = self.numbers.full(len(k), 2)
            divisors[0] /= 2
            return TelescopingLadder(k, divisors, step=2)
        # C_k' = 2λ ψ_{k-1}, and (k + λ) C_k = λ (ψ_k - ψ_{k-2})
        slopes = self.numbers.full(len(k), 2 * self.lam)
        return TelescopingLadder(slopes, (k + self.lam) / self.lam, step=2)

    def derivative_family(self) -> Family:
        return Ultraspherical(self.lam + 1, self.numbers)

    def end_ratios(self, t: Number, k: Array) -> Array | None:
        if t not in (-1, 1):
            return None
        return np.asarray((k if self.lam == 0 else k - 1 + 2 * self.lam) / k * t)

    def agrees_with(self, other: Family, degree: int) -> bool:
        if isinstance(other, Ultraspherical):
            return bool(self.lam == other.lam)
        return super().agrees_with(other, degree)


CHEBYSHEV = Ultraspherical(0)
