"""Real circulant matrices that are symmetric or antisymmetric."""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.linalg import circulant

from ..checks.errors import check_dense
from ..kernels.dispatch import down_rows
from ..numbers import Array
from .structure import Structure


class Circulant(Structure):
    """Multiplies term k of the real FFT by ``symbol[k]``. `column` may give the first column."""

    passes = 6

    def __init__(self, size: int, symbol: Array, column: Callable[[], Array] | None = None) -> None:
        super().__init__((size, size))
        self.symbol, self.column = symbol, column

    def apply(self, x: Array) -> Array:
        if x.dtype.kind == "c":
            return np.asarray(self.apply(x.real) + 1j * self.apply(x.imag))
        if not x.size:
            return x.copy()
        spectrum = fft.rfft(x, axis=0)
        spectrum *= down_rows(self.symbol, x)
        return np.asarray(fft.irfft(spectrum, len(x), axis=0, overwrite_x=True))

    def transpose(self) -> "Circulant":
        column = self.column
        mirrored = (lambda: np.roll(column()[::-1], 1)) if column else None
        return Circulant(self.shape[0], self.symbol.conj(), mirrored)

    def merged_after(self, first: Structure) -> Structure | None:
        if not isinstance(first, Circulant):
            return None
        symbol = self.symbol * first.symbol
        if self.shape[0] % 2 == 0:
            # The highest term is real, so each factor loses its imaginary part there.
            symbol[-1] = self.symbol[-1].real * first.symbol[-1].real
        return Circulant(self.shape[0], symbol)

    def dense(self) -> Array:
        check_dense(self.shape)
        first = self.column() if self.column else fft.irfft(self.symbol, self.shape[0])
        return np.asarray(circulant(first))
