"""What the spaces share whose coefficients are values, but not those of a polynomial."""

from abc import abstractmethod
from functools import partial
from typing import Self

import numpy as np

from ..algorithms.least_squares import Samples, least_squares
from ..calculus import fitting
from ..contract import requests
from ..contract.space1d import Space1D
from ..numbers import FLOAT, Arithmetic, Array
from ..structures.banded import Banded, zero
from ..structures.row_blocks import stored_if_small
from ..structures.structure import Structure


class NodalSpace(Space1D):
    """Coefficient i is the value at point i."""

    @abstractmethod
    def _rows(self, order: int, x: Array) -> Array:
        """Return a derivative of each cardinal function, of shape (len(x), size)."""

    @abstractmethod
    def _finer(self) -> Self:
        """Return a larger space of this kind, against which a solution can be checked."""

    @abstractmethod
    def _mode_sizes(self, c: Array) -> Array:
        """Return the size of each mode, from the smoothest to the roughest."""

    def _structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        if isinstance(request, requests.Multiplication):
            return Banded.diagonal(request.factor)
        if isinstance(request, requests.AtPoints):
            return self._structure(requests.Derivative(request.orders[0]), numbers)
        assert isinstance(request, requests.Evaluation)
        if not len(request.x):
            return zero(0, self.size)
        return stored_if_small(
            partial(self._rows, request.order), FLOAT.array(request.x), self.size
        )

    def _exact_at_points(self, rows: Array, x: Array) -> Array:
        """Return rows of values, with a unit vector wherever x is one of the points."""
        hits = x[:, np.newaxis] == self._points
        rows[hits.any(axis=1)] = hits[hits.any(axis=1)]
        return rows

    @property
    def _holds_values(self) -> bool:
        return True

    def _values(self, x: Array) -> Array:
        return self._rows(0, x)

    def _coefficients(self, values: Array) -> Array:
        return values.copy()

    def _at_points(self, c: Array) -> Array:
        return c.copy()

    @property
    def _has_plain_points(self) -> bool:
        return self._rounding == 1

    def _weights(self, weighted: bool) -> Array:
        return np.array(self._structure(requests.Integral(), FLOAT).dense()[0])

    def _best_fit(self, samples: Samples) -> Array:
        fitting.check_enough(samples.x, self.size)
        return fitting.best([self], lambda _: least_squares(self._values, self.size, samples))[1]
