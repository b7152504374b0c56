"""A singular problem made regular by more conditions, and by as many more unknowns.

Those are the multiples of some loads, which are taken from the right-hand side. They vanish if the
problem has a solution. The conditions stand above the equations, and the multiples come first.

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


def with_loads(matrix: Any, loads: Array) -> Any:
    """Return an array, a sparse array or a structure, after the loads on its last rows."""
    columns = np.pad(loads, [(matrix.shape[0] - len(loads), 0), (0, 0)])
    if isinstance(matrix, Structure):
        return Stack([Dense(columns), matrix], axis=1)
    if is_sparse(matrix):
        return sparse.hstack([sparse.csr_array(columns), matrix], format="csr")
    return np.hstack([columns, matrix])


def after_first(count: int, size: int) -> Structure:
    """Return the matrix that keeps so many entries after the first `count`."""
    return Banded((size, count + size), {count: np.ones(size)}) if count else Resize(size, size)
