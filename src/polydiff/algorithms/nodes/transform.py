"""Nodes whose values are one fast transform away from a degree-graded family."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from scipy import sparse

from ...numbers import Array
from ...structures.banded import Resize
from ...structures.compressed import Compressed
from ...structures.structure import Structure
from ..family import Family
from .family import NodeFamily


class TransformPoints(NodeFamily):
    """A node family whose values are one transform from the coefficients in `modal`."""

    modal: ClassVar[Family]
    is_complex: ClassVar[bool] = False

    @abstractmethod
    def analysis(self) -> Structure:
        """Return the transform from values to modal coefficients."""

    @abstractmethod
    def synthesis(self) -> Structure:
        """Return the transform from modal coefficients to values."""

    @abstractmethod
    def aliases(self, modes: Array) -> tuple[Array, Array]:
        """Return for each mode the one up to `degree` that it equals at the nodes, and the sign."""

    @abstractmethod
    def derivative(self, order: int, scale: complex) -> Array:
        """Return the entries of ``(scale D)^order``, with no cancellation in ``x_i - x_j``."""

    def values_from(self, modes: int) -> Structure:
        """Return the operator from any number of modal coefficients to values."""
        size = self.degree + 1
        if modes <= size:
            return self.synthesis() @ Resize(size, modes)
        targets, signs = self.aliases(np.arange(modes))
        folding = sparse.csc_array((signs, targets, np.arange(modes + 1)), shape=(size, modes))
        return self.synthesis() @ Compressed(folding)
