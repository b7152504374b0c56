"""Chebyshev polynomials of the second kind."""

from typing import Any

import numpy as np
from scipy import fft

from ...algorithms.ladder import Ladder, telescoping
from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...numbers import Array, Number
from ...structures.structure import down_rows
from .gegenbauer import Gegenbauer
from .graded import GradedBasis
from .orthogonal import OrthogonalBasis


class ChebyshevU(OrthogonalBasis):
    """``U_k(cos θ) = sin((k + 1) θ) / sin θ``. The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.
    """

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return 0.5, 0, 0.5

    def _ladder(self, k: Array) -> Ladder:
        # U_k' = 2 C²_{k-1}, and (k + 1) U_k = C²_k - C²_{k-2}
        return telescoping(self._numbers.full(len(k), 2), k + 1, step=2)

    def _height(self) -> Number:
        return 1

    def _next_rung(self) -> GradedBasis:
        return self._sibling(Gegenbauer, alpha=2)

    def _end_ratios(self, t: Number, k: Array) -> Array | None:
        return (k + 1) / k * t if t in (-1, 1) else None

    def _gauss_points(self) -> Array:
        return ChebyshevPoints(self.degree + 2).nodes()[1:-1]

    def _interpolate(self, data: Array) -> Array:
        j = np.arange(1, self.size + 1)
        sines = np.sin(np.minimum(j, j[::-1]) * (np.pi / (self.size + 1)))
        return np.asarray(fft.idst(data[::-1] * down_rows(2 * sines, data), 1, axis=0))
