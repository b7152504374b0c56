"""The last step of a non-uniform FFT: from a fine grid to scattered points, by a window.

The window is Kaiser and Bessel's, whose Fourier transform has a closed form. The modes must have
been divided by that, and the grid must be twice as fine as they need.

References
----------
A. H. Barnett, J. Magland and L. af Klinteberg, A parallel nonuniform fast Fourier transform library
based on an "exponential of semicircle" kernel, SIAM Journal on Scientific Computing 41 (2019).
"""

from __future__ import annotations

from copy import copy

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft, special

from ..kernels.gridding import WIDTH, gather, spread_out
from ..numbers import Array
from ..plans.cache import planned
from .structure import Structure

#: The number of extra entries that the grid needs on either side.
MARGIN = WIDTH // 2

# With this β, the window's transform falls off at the first alias of the highest mode.
_SHAPE = 0.75 * np.pi * WIDTH

# The number of terms of the polynomial that matches the window to rounding on one cell.
_WINDOW_TERMS = 17


@planned
def _table() -> Array:
    """Return the window's polynomial on each cell, highest power first: shape (n_terms, WIDTH).

    The window is ``I₀(β √(1 - z²)) exp(-β)`` on [-1, 1], interpolated at Chebyshev points.
    """
    t = np.cos(np.pi * (np.arange(_WINDOW_TERMS) + 0.5) / _WINDOW_TERMS)[:, np.newaxis]
    z = (np.arange(WIDTH) - MARGIN + (1 - t) / 2) / MARGIN
    root = np.sqrt(1 - z * z)
    # The large exponents are subtracted before they are rounded.
    values = special.i0e(_SHAPE * root) * np.exp(-_SHAPE * z * z / (1 + root))
    series = fft.dct(values, axis=0) / _WINDOW_TERMS
    series[0] /= 2
    powers = [
        np.pad(chebyshev.cheb2poly(cell_series), (0, _WINDOW_TERMS))[:_WINDOW_TERMS]
        for cell_series in series.T
    ]
    return np.ascontiguousarray(np.transpose(powers)[::-1])


def deconvolution(angles: Array) -> Array:
    """Return the factor for each mode that turns by this angle from one grid point to the next."""
    squares = (angles * MARGIN) ** 2
    root = np.sqrt(_SHAPE**2 - squares)
    return np.asarray(root * np.exp(squares / (_SHAPE + root)) / MARGIN)


class Gridding(Structure):
    """From a grid with its margins to the points ``origins + places``, or the transpose.

    They count in steps from the first entry after the margin. A whole origin spares a rounding.
    """

    passes = 2 * WIDTH

    def __init__(self, size: int, places: Array, origins: Array | int = 0) -> None:
        super().__init__((len(places), size + 2 * MARGIN))
        cells = np.floor(places)
        self.arguments = _table(), cells.astype(np.intp) + (origins + 1), 2 * (places - cells) - 1
        self.transposed = False

    def apply(self, x: Array) -> Array:
        if self.transposed:
            return spread_out(*self.arguments, self.shape[0], x)
        return gather(*self.arguments, x)

    def transpose(self) -> Gridding:
        result = copy(self)
        result.shape = self.shape[::-1]
        result.transposed = not self.transposed
        return result
