"""The layout with every multi-index, in an order that the user chose.

With the permutation P from C order, a transform T of the full grid becomes P T Pᵀ.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

from ...checks.functions import is_function
from ...contract import requests
from ...numbers import Arithmetic, Array
from ...structures.structure import Structure
from .full_grid import FullGrid
from .layout import IndexedLayout
from .tensor_multiplication import TensorMultiplier


class ReorderedGrid(IndexedLayout):
    """Multi-indices that fill the grid, and so keep its points and its fast transforms."""

    @cached_property
    def _full(self) -> FullGrid:
        return FullGrid(self.bases)

    @cached_property
    def _permutation(self) -> Structure:
        return self.selection()

    def _in_c_order(self, data: Array) -> Array:
        return self._permutation.transpose().apply(data)

    def points(self) -> Array:
        """Return the full grid's points, permuted."""
        return self._permutation.apply(self._full.points().T).T

    def samples(self, f: Any) -> Array:
        """Return the full grid's data, permuted."""
        return self._permutation.apply(self._full.samples(f))

    def coefficients(self, values: Array) -> Array:
        """Interpolate on the full grid."""
        return self._permutation.apply(self._full.coefficients(self._in_c_order(values)))

    def at_points(self, c: Array) -> Array:
        """Evaluate on the full grid."""
        return self._permutation.apply(self._full.at_points(self._in_c_order(c)))

    def multiplier(self, f: Any) -> TensorMultiplier:
        """Return the full grid's multiplier."""
        return self._full.multiplier(f if is_function(f) else self._in_c_order(f))

    def structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        """Return the matrix of a request. Values at the points come from the full grid."""
        if isinstance(request, requests.AtPoints):
            in_c_order = self._full.structure(request, numbers)
            return self._permutation @ in_c_order @ self._permutation.transpose()
        return super().structure(request, numbers)
