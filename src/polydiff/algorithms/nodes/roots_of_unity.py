"""Roots of unity, and the Fourier transforms between values there and monomials."""

from dataclasses import dataclass

import numpy as np

from ...numbers import FLOAT, Array
from ...structures.structure import Structure
from ...structures.transforms import DiscreteFourier
from ..collocation import lagrange_matrix
from ..family import Powers
from .transform import TransformPoints


@dataclass(frozen=True)
class RootsOfUnity(TransformPoints):
    """``z_j = exp(2πi j / (n + 1))``."""

    name = "roots_of_unity"
    modal = Powers(FLOAT)
    is_complex = True

    def nodes(self) -> Array:
        """Return the nodes from angles reduced to an octant, so that i and -1 are exact."""
        return self._at(np.arange(self.degree + 1))

    def last(self) -> complex:
        """Return the last node."""
        return complex(self._at(np.array(self.degree)))

    def _at(self, j: Array) -> Array:
        size = self.degree + 1
        quarters = (8 * j + size) // (2 * size)
        turns = np.array([1, 1j, -1, -1j])[quarters % 4]
        return np.asarray(turns * np.exp(0.5j * np.pi * ((4 * j - quarters * size) / size)) + 0.0)

    def weights(self) -> Array:
        return self.nodes()

    def derivative(self, order: int, scale: complex) -> Array:
        # 1 / (z_i - z_j) = conj(z_i) (1 + i cot(π (j - i) / size)) / 2
        size = self.degree + 1
        lags = np.arange(1, size)
        nearest = np.where(2 * lags > size, lags - size, lags)
        cotangents = np.where(2 * lags == size, 0, 1 / np.tan(np.pi * nearest / size))
        table = np.append(0, 0.5 + 0.5j * cotangents) * scale
        j = np.arange(size)
        nodes = self.nodes()

        def reciprocals(rows: slice) -> Array:
            return np.asarray(nodes[rows, np.newaxis].conj() * table[j - j[rows, np.newaxis]])

        return lagrange_matrix(reciprocals, nodes, order)

    def analysis(self) -> Structure:
        return DiscreteFourier(self.degree + 1, inverse=True)

    def synthesis(self) -> Structure:
        return DiscreteFourier(self.degree + 1, inverse=False)

    def aliases(self, modes: Array) -> tuple[Array, Array]:
        return modes % (self.degree + 1), np.ones(len(modes))
