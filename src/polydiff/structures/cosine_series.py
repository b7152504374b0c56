"""A function of a square matrix, given by a cosine series.

References
----------
C. W. Clenshaw, A note on the summation of Chebyshev series, Mathematical Tables and Other Aids to
    Computation 9 (1955).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..numbers import Array
from .structure import Structure


class CosineSeries(Structure):
    """``Σ terms[k] cos(k arccos X)``, by Clenshaw's recurrence: one apply of X for each term."""

    def __init__(self, argument: Structure, terms: Array) -> None:
        super().__init__(argument.shape, argument.dtype, terms)
        self.argument, self.terms = argument, terms
        self.passes = (argument.passes + 3) * len(terms)

    def _sum(self, times: Callable[[Any], Any], x: Any) -> Any:
        """Return ``Σ terms[k] T_k(X) x``, where `times` multiplies by X."""
        current, previous = self.terms[-1] * x, 0 * x
        for k in reversed(range(len(self.terms) - 1)):
            step = (2 if k else 1) * times(current)
            current, previous = self.terms[k] * x + step - previous, current
        return current

    def apply(self, x: Array) -> Array:
        return np.asarray(self._sum(self.argument.apply, x), dtype=self.result_type(x))

    def transpose(self) -> "CosineSeries":
        return CosineSeries(self.argument.transpose(), self.terms)

    def sparse(self) -> Any:
        matrix = self.argument.sparse()
        if matrix is None or len(self.terms) > self.shape[0]:
            return None
        identity = sparse.csr_array(sparse.eye_array(self.shape[0]))
        return sparse.csr_array(self._sum(lambda x: matrix @ x, identity))
