"""Discrete cosine and Fourier transforms as matrices."""

from typing import Any

import numpy as np
from scipy import fft, fftpack

from ..kernels.dispatch import as_row_scaling
from ..numbers import Array
from . import tuning
from .banded import Banded
from .structure import Structure, on_real_parts


def cosine_weights(size: int, kind: int) -> Array:
    """Return how often SciPy's transform of type 1 or 3 counts each term."""
    weights = np.full(size, 2.0)
    weights[[0, -1] if kind == 1 else 0] = 1
    return weights


class Cosine(Structure):
    """`scipy.fft.dct` of type 1, 2 or 3, without normalisation."""

    # A fast transform makes O(log n) passes. One figure serves for the sizes that may be dense.
    passes = 24

    def __init__(self, size: int, kind: Any) -> None:
        super().__init__((size, size))
        self.kind = kind

    def apply(self, x: Array) -> Array:
        if not x.size:
            return x.copy()
        half, odd = divmod(len(x) - 1, 2)
        if self.kind > 1 or odd or len(x) < tuning.SPLIT_COSINE_LENGTH:
            return np.asarray(fft.dct(x, self.kind, axis=0))
        # SciPy doubles the length for type 1. Its even and its odd terms need only half of it.
        result, mirrored = np.empty_like(x), x[::-1]
        result[::2] = Cosine(half + 1, 1).apply(x[: half + 1] + mirrored[: half + 1])
        result[1::2] = fft.dct(x[:half] - mirrored[:half], 3, axis=0, overwrite_x=True)
        return result

    def transpose(self) -> Structure:
        size = self.shape[0]
        weights = cosine_weights(size, self.kind)
        if self.kind == 1:
            return Banded.diagonal(weights) @ self @ Banded.diagonal(1 / weights)
        if self.kind == 2:
            return Cosine(size, 3) @ Banded.diagonal(2 / weights)
        return Banded.diagonal(weights / 2) @ Cosine(size, 2)


class DiscreteFourier(Structure):
    """The symmetric matrix ``exp(2πi j k / n)``, or its inverse."""

    passes = 24

    def __init__(self, size: int, inverse: bool) -> None:
        super().__init__((size, size), np.complex128)
        self.inverse = inverse

    def apply(self, x: Array) -> Array:
        if not x.size:
            return x.astype(np.complex128)
        return np.asarray((fft.fft if self.inverse else fft.ifft)(x, axis=0, norm="forward"))

    def transpose(self) -> "DiscreteFourier":
        return self


class RealFourier(Structure):
    """The orthogonal matrix from values to the mean, and then the two parts of each real mode."""

    passes = 12

    def __init__(self, size: int, inverse: bool = False) -> None:
        super().__init__((size, size))
        self.inverse = inverse
        self.scales = np.full(size, np.sqrt(2 / size))
        # The mean has no partner, nor has the highest mode of an even size.
        self.scales[[0, size % 2 - 1]] = np.sqrt(1 / size)
        if inverse:
            self.scales = 1 / self.scales

    def apply(self, x: Array) -> Array:
        if not x.size:
            return x.copy()
        if x.dtype.kind == "c":
            return on_real_parts(self.apply, x)
        if self.inverse:
            return np.asarray(
                fftpack.irfft(x * as_row_scaling(self.scales, x), axis=0, overwrite_x=True)
            )
        modes: Array = fftpack.rfft(x, axis=0)
        modes *= as_row_scaling(self.scales, x)
        return modes

    def transpose(self) -> "RealFourier":
        return RealFourier(self.shape[0], not self.inverse)
