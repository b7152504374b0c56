"""Convolution of even sequences: a Toeplitz matrix plus a Hankel one."""

from typing import Any

import numpy as np
from scipy import fft, sparse

from ..kernels.dispatch import as_row_scaling
from ..numbers import Array
from . import tuning
from .banded import Banded
from .structure import Structure

# A band of up to this many terms is stored at any size, since its memory is linear in the size.
_ALWAYS_SPARSE_TERMS = 512


class EvenConvolution(Structure):
    """``A[i, j] = (a[|i - j|] + a[i + j]) / 2``, symmetric, with zeros beyond the end of `a`."""

    # Three FFTs of the extended sequence.
    passes = 12

    def __init__(self, size: int, terms: Array) -> None:
        self.terms = terms[: 2 * size - 1]
        super().__init__((size, size), terms)

    def apply(self, x: Array) -> Array:
        size, reach = len(x), len(self.terms) - 1
        if not x.size:
            return x.astype(self.result_type(x))
        mirrored = min(reach, size - 1)
        extended = np.concatenate([x[mirrored:0:-1], 2 * x[:1], x[1:]])
        kernel = np.concatenate([self.terms[:0:-1], self.terms]) / 2
        if x.ndim == 1 and len(kernel) <= tuning.DIRECT_CONVOLUTION_TERMS:
            full = np.convolve(extended, kernel)
        else:
            real = self.result_type(x).kind == "f"
            pair: Any = (fft.rfft, fft.irfft) if real else (fft.fft, fft.ifft)
            forward, back = pair
            length = fft.next_fast_len(len(extended) + len(kernel), real)
            spectrum = forward(extended, length, axis=0) * as_row_scaling(
                forward(kernel, length), x
            )
            full = back(spectrum, length, axis=0)
        return np.asarray(full[mirrored + reach : mirrored + reach + size])

    def transpose(self) -> "EvenConvolution":
        return self

    def sparse(self) -> Any:
        size = self.shape[0]
        count = len(self.terms)
        # A band this wide is no better than a dense array.
        if count > size or (count > _ALWAYS_SPARSE_TERMS and count * size > tuning.STORED_ENTRIES):
            return None
        halves = self.terms / 2
        bands = {d: np.full(size - abs(d), halves[abs(d)]) for d in range(1 - count, count)}
        i, j = np.nonzero(np.add.outer(np.arange(count), np.arange(count)) < count)
        corner = sparse.csr_array((halves[i + j], (i, j)), shape=self.shape)
        return Banded(self.shape, bands).sparse() + corner
