"""The Leja order of nodes, a greedy order that limits the growth of Newton's products.

References
----------
L. Reichel, Newton interpolation at Leja points, BIT 30 (1990).
"""

import numpy as np
from numpy.typing import ArrayLike

from ...numbers import FLOAT, Array
from .given import as_nodes

# Some dozens of rounding errors in a sum of logarithms, so that symmetric nodes tie.
_TIE_TOLERANCE = 1e-14


def leja_order(nodes: ArrayLike) -> Array:
    """Return the indices that put nodes in Leja order, which keeps `Newton` well conditioned.

    The first node has the largest modulus. Each later one has the largest product of distances to
    those before it. A repeated node waits until all others have had their turn.

    Parameters
    ----------
    nodes : array_like
        Real or complex numbers.

    Examples
    --------
    >>> polydiff.leja_order([0, 1, 2, 3, 4]).tolist()
    [4, 0, 2, 1, 3]
    """
    points = FLOAT.array(as_nodes(nodes))
    order = np.empty(len(points), dtype=np.intp)
    # Logarithms, since the products overflow. Zero distances are counted apart.
    logarithms = np.zeros(len(points))
    zeros = np.zeros(len(points))
    chosen = int(np.abs(points).argmax())
    for position in range(len(points)):
        order[position] = chosen
        distances = np.abs(points - points[chosen])
        zeros += distances == 0
        zeros[chosen] = np.inf
        logarithms += np.log(np.where(distances > 0, distances, 1))
        scores = np.where(zeros == zeros.min(), logarithms, -np.inf)
        # Of nodes that tie but for rounding, the first is taken.
        chosen = int(np.argmax(scores >= scores.max() - _TIE_TOLERANCE * (1 + abs(scores.max()))))
    return order
