"""Probes for the final checks: the values of a tree along lines, and a state that is nudged."""

from __future__ import annotations

import numpy as np

from ...algorithms.sampling import SHIFT
from ...numbers import Array
from ...structures.norms import probe
from .evaluation import Grid, State
from .tree import Tree

# On a box there are about this many lines in each direction.
_LINES_PER_DIRECTION = 9


def along_lines(tree: Tree, state: State, axis: int, x: Array) -> Array:
    """Return a tree's values at x along an axis, of shape (len(x), n_lines).

    In one variable there is one line. On a box, the lines pass through an uneven grid of the other
    variables.
    """
    count = round(_LINES_PER_DIRECTION ** (1 / max(1, len(state.factors) - 1)))
    shares = (np.arange(count) + SHIFT) / count
    # The places are taken from each factor's own points, which follow a function that decays.
    points = [factor._points[(shares * factor.size).astype(int)] for factor in state.factors]
    points[axis] = x
    values = Grid(state, points).whole(tree)
    return np.moveaxis(values, axis, 0).reshape(len(x), -1)


def nudged_functions(state: State, reference: State, share: float) -> State:
    """Return a state whose functions are changed by a share of their size, here or in another.

    The change is smooth, since derivatives would magnify any other.

    A coefficient of total degree k changes by a fixed pattern that decays as (1 + k)⁻⁴. The largest
    change is `share` times the largest coefficient in `state` or `reference`.
    """
    size = state.space.size
    degrees = np.indices([factor.size for factor in state.factors]).sum(axis=0).ravel()
    shape = probe(size) / (1 + degrees) ** 4.0
    shape = shape / np.abs(shape).max()
    values = dict(state.values)
    for symbol, c in state.values.items():
        if symbol.space:
            largest = max(np.abs(c).max(), np.abs(reference.values[symbol]).max())
            values[symbol] = c + share * largest * shape
    return State(state.setting, state.space, values)
