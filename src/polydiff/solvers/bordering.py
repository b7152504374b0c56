"""A system with more conditions than unknowns, made square by a border of further columns.

A border column belongs to a parameter, or is there to make a singular problem regular. A multiple
of such a column is taken from the right-hand side, and vanishes if the problem has a solution.
The conditions stand above the equations, and the multiples before the other unknowns.

References
----------
H. B. Keller, The bordering algorithm and path following near singular points of higher nullity,
SIAM Journal on Scientific and Statistical Computing 4 (1983).
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..numbers import Array, is_sparse
from ..structures.banded import Banded, Resize
from ..structures.dense import Dense
from ..structures.stack import Stack
from ..structures.structure import Structure


def _after_columns(matrix: Any, columns: Array) -> Any:
    """Return ``[columns, matrix]``, with short columns padded by zeros at the top."""
    columns = np.pad(columns, [(matrix.shape[0] - len(columns), 0), (0, 0)])
    if isinstance(matrix, Structure):
        return Stack([Dense(columns), matrix], axis=1)
    if is_sparse(matrix):
        return sparse.hstack([sparse.csr_array(columns), matrix], format="csr")
    return np.hstack([columns, matrix])


class Bordered:
    """The `matrix` ``[columns * units, core]``, whose unknowns are ``(multiples / units, u)``.

    The core is an array, a sparse array or a structure. Columns that are shorter than the core
    stand beside its last rows.
    """

    def __init__(self, core: Any, columns: Array, units: Array | float = 1.0) -> None:
        self.count = columns.shape[1]
        self.units = units
        self.columns = columns * units
        self.matrix = _after_columns(core, self.columns) if self.count else core

    def moduli(self, of_core: Any) -> Any:
        """Return the sizes of the terms of each entry, from those of the core if they are known."""
        return None if of_core is None else Bordered(of_core, np.abs(self.columns)).matrix

    def split(self, x: Array) -> tuple[Array, Array]:
        """Return u and the multiples of the columns, from a solution of the bordered system."""
        return x[self.count :], x[: self.count] * self.units

    def without_border(self) -> Structure:
        """Return the matrix from a solution of the bordered system to u."""
        return after_first(self.count, self.matrix.shape[1] - self.count)


def shares_of_rows(columns: Array, core: Any) -> Array:
    """Return how far each column outweighs the rows of an array or a sparse array beside it.

    This is ``max_i |columns[i, j]| / max_k |core[i, k]|``, over the rows that are not zero.
    """
    largest = abs(core).max(axis=1)
    largest = (largest.toarray() if is_sparse(largest) else largest).reshape(-1, 1)
    shares = np.abs(columns) / np.where(largest > 0, largest, np.inf)
    return np.asarray(shares.max(axis=0, initial=0))


def after_first(count: int, size: int) -> Structure:
    """Return the matrix that keeps `size` entries after the first `count`."""
    return Banded((size, count + size), {count: np.ones(size)}) if count else Resize(size, size)
