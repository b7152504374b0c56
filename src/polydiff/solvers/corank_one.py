"""A square matrix with one null vector on each side, such as any differentiation matrix."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..numbers import FLOAT, Array
from ..structures.norms import probe
from ..structures.selection import Selection
from ..structures.structure import Structure
from .choice import factorize


class GeneralizedInverse(NamedTuple):
    """X with ``A X A = A``, and the vectors with ``A @ column = 0`` and ``row @ A = 0``."""

    inverse: Structure
    column: Array
    row: Array


def _largest_entries(matrix: Any) -> tuple[int, int]:
    """Return where the left and the right null vector are largest."""
    size = matrix.shape[0]
    rows, columns = (np.flatnonzero(abs(matrix).sum(axis=axis) == 0) for axis in (1, 0))
    if not (len(rows) and len(columns)):
        # Almost any border makes the matrix regular, and its inverse then holds both vectors.
        border = abs(matrix).max() * probe(2 * size).reshape(2, size)
        blocks = [[matrix, sparse.csr_array(border[:1].T)], [sparse.csr_array(border[1:]), None]]
        factors = factorize(sparse.block_array(blocks, format="csr"))
        last = np.zeros(size + 1)
        last[-1] = 1
        rows = np.append(rows, np.abs(factors.apply(last, True)[:-1]).argmax())
        columns = np.append(columns, np.abs(factors.apply(last)[:-1]).argmax())
    return int(rows[0]), int(columns[0])


def generalized_inverse(matrix: Any) -> GeneralizedInverse:
    """Invert what is left of a `csr_array` without the row and the column that depend on the rest.

    That keeps it sparse. If it is strictly triangular, this is a back substitution.
    """
    size = matrix.shape[0]
    i, j = _largest_entries(matrix)
    rows, columns = np.delete(np.arange(size), i), np.delete(np.arange(size), j)
    if not sparse.triu(matrix).count_nonzero():  # Reversed, it needs no exchange of rows.
        rows = rows[::-1]
        columns = columns[::-1]
    factors = factorize(sparse.csr_array(matrix[rows][:, columns]))
    inverse = Selection(columns, size, FLOAT, picks=False) @ factors @ Selection(rows, size, FLOAT)
    column = -inverse.apply(matrix[:, [j]].toarray()[:, 0])
    row = -inverse.transpose().apply(matrix[[i]].toarray()[0])
    column[j] = row[i] = 1
    return GeneralizedInverse(inverse, column, row)
