"""Circulant matrices, which the FFT diagonalises."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft
from scipy.fftpack.convolve import convolve
from scipy.linalg import circulant

from ..checks.errors import check_dense, is_finite
from ..kernels.dispatch import Shortcut, as_row_scaling
from ..numbers import Array
from .structure import Structure, on_real_parts

# Up to this size, a stored matrix is quicker.
_LARGEST_DENSE_SIZE = 128


class Circulant(Structure):
    """Multiplies term k of the real FFT by ``symbol[k]``. `column` may give the first column."""

    # Two real FFTs and a product.
    passes = 6

    def __init__(self, size: int, symbol: Array, column: Callable[[], Array] | None = None) -> None:
        super().__init__((size, size))
        self.symbol, self.column = symbol, column

    def apply(self, x: Array) -> Array:
        if not x.size:
            return x.copy()
        if x.dtype.kind == "c":
            return on_real_parts(self.apply, x)
        spectrum = fft.rfft(x, axis=0)
        spectrum *= as_row_scaling(self.symbol, x)
        return np.asarray(fft.irfft(spectrum, len(x), axis=0, overwrite_x=True))

    def shortcut(self) -> Shortcut | None:
        # One call takes both transforms and the product, on the terms as FFTPACK packs them.
        size = self.shape[0]
        paired = self.symbol[1 : (self.shape[0] + 1) // 2]
        is_odd = bool(paired.imag.any())
        if size <= _LARGEST_DENSE_SIZE or (is_odd and paired.real.any()):
            return None
        packed = np.repeat(self.symbol.imag if is_odd else self.symbol.real, 2)[1 : size + 1] / size
        packed[2::2] *= -1 if is_odd else 1
        packed[0] = self.symbol[0].real / size
        if size % 2 == 0:
            packed[-1] = self.symbol[-1].real / size

        def apply(x: Any) -> Any:
            if not (type(x) is np.ndarray and x.dtype is self.dtype and x.shape == (size,)):
                return None
            result = convolve(x, packed, is_odd)
            return result if is_finite(result) else None

        return apply

    def eigenvalues(self) -> Array:
        """Return the factor of each term of the complex FFT."""
        size = self.shape[0]
        values = np.append(self.symbol, self.symbol[1 : (size + 1) // 2][::-1].conj())
        # The terms that have no partner are real.
        values[:: size if size % 2 else size // 2] = values[:: size if size % 2 else size // 2].real
        return values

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


class ComplexCirculant(Structure):
    """Multiplies term k of the complex FFT by ``symbol[k]``."""

    passes = 2 * Circulant.passes

    def __init__(self, symbol: Array) -> None:
        super().__init__((len(symbol), len(symbol)), np.complex128)
        self.symbol = symbol

    def eigenvalues(self) -> Array:
        """Return the factor of each term of the complex FFT."""
        return self.symbol

    def apply(self, x: Array) -> Array:
        spectrum = fft.fft(x, axis=0) * as_row_scaling(self.symbol, x)
        return np.asarray(fft.ifft(spectrum, axis=0, overwrite_x=True))

    def transpose(self) -> "ComplexCirculant":
        return ComplexCirculant(np.roll(self.symbol[::-1], 1))


def with_eigenvalues(values: Array, dtype: np.dtype[Any]) -> Structure:
    """Return the circulant, real or complex, that multiplies the complex FFT by these."""
    size = len(values)
    return (
        ComplexCirculant(values) if dtype.kind == "c" else Circulant(size, values[: size // 2 + 1])
    )
