"""Matrices that multiply by a function, on Taylor coefficients and on Chebyshev's."""

import numpy as np

from ..numbers import Array
from ..structures.banded import Banded
from ..structures.even_convolution import EvenConvolution
from ..structures.structure import Structure
from ..structures.transforms import cosine_weights

#: A series with more terms than this is taken for an approximation, good only on its interval.
POLYNOMIAL_TERMS = 9


def leibniz(data: Array, derivative_orders: Array) -> Banded:
    """Return the product with a function, on Taylor coefficients that come node by node."""
    starts = np.arange(len(derivative_orders)) - derivative_orders
    bands = {}
    for lag in range(derivative_orders.max() + 1):
        # Leibniz's rule: each of a node's rows has the function's coefficient of order `lag` there.
        coefficients = data[np.minimum(starts + lag, len(data) - 1)]
        bands[-lag] = np.where(derivative_orders >= lag, coefficients, 0)[lag:]
    return Banded((len(data), len(data)), bands)


def chebyshev_product(series: Array, size: int) -> Structure:
    """Return the product with a Chebyshev series, from ``2 T_j T_k = T_{j+k} + T_{|j-k|}``."""
    if len(series) == 1:
        return Banded.diagonal(np.full(size, series[0]))
    convolution = EvenConvolution(size, series * (2 / cosine_weights(len(series), 3)))
    return Banded.diagonal(cosine_weights(size, 3) / 2) @ convolution
