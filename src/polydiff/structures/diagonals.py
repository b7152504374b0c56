"""One diagonal of a matrix that is not stored."""

from functools import reduce

import numpy as np

from ..numbers import Array
from . import tuning
from .circulant import Circulant
from .kronecker import Kronecker
from .monitored import Monitored
from .running_sum import RunningSum
from .structure import Product, ScalarMultiple, Structure, Sum


def _is_strictly_upper(matrix: Structure) -> bool:
    """Tell whether a matrix is known to be zero on and below its diagonal, as a derivative is."""
    if isinstance(matrix, Product):
        return all(map(_is_strictly_upper, matrix.factors))
    return isinstance(matrix, RunningSum) and matrix.upper


def diagonal(matrix: Structure, offset: int) -> Array:
    """Return the entries ``matrix[i, i + offset]``.

    Sums, multiples, Kronecker products and circulants have a rule. Any other matrix gives its
    entries, in blocks of columns if it is too large to store.
    """
    rows, columns = matrix.shape
    i = np.arange(min(rows, max(0, -offset)), max(0, min(rows, columns - offset)))
    if not len(i) or (offset <= 0 and _is_strictly_upper(matrix)):
        return np.zeros(len(i), dtype=matrix.dtype)
    match matrix:
        case Sum(terms=terms):
            return reduce(np.add, (diagonal(term, offset) for term in terms))
        case ScalarMultiple(inner=inner, factor=factor):
            return np.asarray(diagonal(inner, offset) * factor)
        case Monitored(inner=inner):
            return diagonal(inner, offset)
        case Kronecker(factors=parts) if not offset and all(len(set(p.shape)) == 1 for p in parts):
            return np.asarray(reduce(np.kron, (diagonal(part, 0) for part in parts)))
        case Circulant(column=column):
            first = column() if column else matrix.apply(np.eye(1, rows)[0])
            return np.full(len(i), first[-offset % rows])
    stored = matrix.sparse()
    if stored is not None:
        return np.asarray(stored.diagonal(offset))
    if rows * columns <= tuning.STORED_ENTRIES:
        return matrix.dense().diagonal(offset)
    result = np.empty(len(i), dtype=matrix.dtype)
    for block, entries in matrix.column_blocks():
        here = (block.start <= i + offset) & (i + offset < block.stop)
        result[here] = entries[i[here], i[here] + offset - block.start]
    return result
