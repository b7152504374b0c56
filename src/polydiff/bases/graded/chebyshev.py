"""Chebyshev polynomials of the first kind."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from ...algorithms.ladder import Ladder, telescoping
from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...numbers import Array, Number
from ...structures.banded import Banded
from ...structures.even_convolution import EvenConvolution
from ...structures.structure import Structure
from ...structures.transforms import cosine_weights
from .chebyshev_u import ChebyshevU
from .graded import GradedBasis
from .orthogonal import OrthogonalBasis


class Chebyshev(OrthogonalBasis):
    """Chebyshev polynomials, ``T_k(cos θ) = cos kθ``. The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.
    """

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return np.where(k == 0, 1, 0.5), 0, 0.5

    def _ladder(self, k: Array) -> Ladder:
        # T_k' = k U_{k-1}, and 2 T_k = U_k - U_{k-2}
        return telescoping(k, self._numbers.array(np.where(k == 0, 1.0, 2.0)), step=2)

    def _height(self) -> Number:
        return 0

    def _next_rung(self) -> GradedBasis:
        return self._sibling(ChebyshevU)

    def _end_ratios(self, t: Number, k: Array) -> Array | None:
        return self._numbers.full(len(k), t) if t in (-1, 1) else None

    def _gauss_points(self) -> Array:
        return ChebyshevPoints(self.degree, kind=1).nodes()

    def _interpolate(self, data: Array) -> Array:
        # The analysis of `ChebyshevPoints`, without building its structure for one use.
        c: Array = fft.dct(data[::-1], 2, axis=0, norm="forward")
        c[1:] *= 2
        return c

    def _multiplication(self, f: Any) -> Callable[[], Structure]:
        if self.window != (-1, 1):
            return super()._multiplication(f)
        return partial(series_product, self._series_of(f), self.size)


def series_product(series: Array, size: int) -> Structure:
    """Return the product with a Chebyshev series, from ``2 T_j T_k = T_{j+k} + T_{|j-k|}``."""
    if len(series) == 1:
        return Banded.diagonal(np.full(size, series[0]))
    convolution = EvenConvolution(size, series * (2 / cosine_weights(len(series), 3)))
    return Banded.diagonal(cosine_weights(size, 3) / 2) @ convolution
