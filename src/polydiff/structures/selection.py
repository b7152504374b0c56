"""Matrices that pick or place entries."""

from typing import Any

import numpy as np
from scipy import sparse

from ..numbers import Arithmetic, Array
from .structure import Structure


class Selection(Structure):
    """Picks the entries at distinct `indices` out of `size`. Its transpose puts them back."""

    def __init__(self, indices: Array, size: int, numbers: Arithmetic, picks: bool = True) -> None:
        super().__init__((len(indices), size) if picks else (size, len(indices)), numbers.array(1))
        self.indices, self.size, self.numbers, self.picks = indices, size, numbers, picks

    def apply(self, x: Array) -> Array:
        if self.picks:
            return np.asarray(x[self.indices])
        result = np.zeros((self.size, *x.shape[1:]), dtype=x.dtype)
        result[self.indices] = x
        return result

    def transpose(self) -> "Selection":
        return Selection(self.indices, self.size, self.numbers, not self.picks)

    def sparse(self) -> Any:
        count = len(self.indices)
        places = (np.arange(count), self.indices)
        return sparse.csr_array((np.ones(count), places[:: 1 if self.picks else -1]), self.shape)
