"""The values of a tree along lines in one variable, which the final checks look at."""

from __future__ import annotations

import numpy as np

from ...algorithms.sampling import SHIFT
from ...numbers import Array
from .evaluation import Grid, State
from .tree import Tree

# On a box there are about this many lines in each direction.
_LINES = 9


def along_lines(tree: Tree, state: State, axis: int, x: Array) -> Array:
    """Return a tree's values at x along an axis, of shape (len(x), n_lines).

    In one variable there is one line. On a box, the lines pass through an uneven grid of the other
    variables.
    """
    count = round(_LINES ** (1 / max(1, len(state.factors) - 1)))
    shares = (np.arange(count) + SHIFT) / count
    # The places are taken from each factor's own points, which follow a function that decays.
    points = [factor._points[(shares * factor.size).astype(int)] for factor in state.factors]
    points[axis] = x
    values = Grid(state, points).whole(tree)
    return np.moveaxis(values, axis, 0).reshape(len(x), -1)
