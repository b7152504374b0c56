"""Finds out whether the known coefficients in a tree jump, by zooming in on their values."""

from __future__ import annotations

import numpy as np

from ...functions.families import chebyshev_for
from ...functions.function import Function
from ...numbers import Array
from .evaluation import Grid, State
from .tree import Node, Tree, Variable, bottom_up

# The search starts from this number of even cells.
_N_CELLS = 128

# In each round a cell is cut into this number of parts, of which one is followed.
_N_PARTS = 8

# After this number of rounds a cell is 1e-13 of the domain, which is near rounding.
_N_ROUNDS = 12

# The shares of the domain between which it looks. They keep off the ends and off round numbers,
# where a removable singularity leaves only noise.
_SEARCHED = (1.0137e-4, 1 - 1.3719e-4)

# On a box, it looks along the lines at these shares of the other axes.
_LINE_SHARES = (0.137, 0.519, 0.883)

# A change below this share of the values is taken for rounding.
_LEAST_JUMP = 1e-7

# Beside a jump, the values change by less than this share of it, unlike beside a pole or in noise.
_LARGEST_DRIFT = 1e-2

# These cannot make a jump out of continuous arguments, which spares most trees the search.
_UFUNCS_WITHOUT_JUMPS = (np.add, np.multiply, np.sin, np.cos, np.exp, np.sinh, np.cosh, np.absolute)


def _is_continuous(node: Node) -> bool:
    f = node.operation
    if f is np.power or f is np.true_divide:
        last = node.arguments[-1]
        return isinstance(last, float) and last > 0 and last.is_integer()
    return isinstance(f, Variable | Function) or f in _UFUNCS_WITHOUT_JUMPS


def _suspects(tree: Tree, axis: int) -> list[Node]:
    """Return the largest parts with no unknown or integral that are not plainly continuous.

    Only nodes that depend on `axis` count. A node has `nesting` 0 if it holds no unknown and no
    integral.
    """
    order = bottom_up([tree], lambda node: axis in node.axes)
    doubtful: set[Tree] = set()
    outermost = {tree}
    for node in order:
        if node.nesting:
            outermost.update(node.arguments)
        elif not _is_continuous(node) or not doubtful.isdisjoint(node.arguments):
            doubtful.add(node)
    return [node for node in order if node in doubtful and node in outermost]


def _values_on_line(node: Node, state: State, axis: int, line: float, shares: Array) -> Array:
    points = []
    for place, factor in enumerate(state.factors):
        start, end = chebyshev_for(factor)._float_domain
        points.append(start + (end - start) * np.ravel(shares if place == axis else line))
    return Grid(state, points).whole(node).reshape(shares.shape)


def _jumps_on_line(node: Node, state: State, axis: int, line: float) -> bool:
    """Follow the part of each cell whose change stands out, until that fades or is a jump.

    Tell whether a jump was found. `line` is the position on the other axes, as a share of their
    domains. A part stands out by how far its change is from the median change in its cell. For a
    smooth function that excess falls with the width squared; at a jump it stays.
    """
    starts, width = np.linspace(*_SEARCHED, _N_CELLS, endpoint=False, retstep=True)
    for _ in range(_N_ROUNDS):
        width /= _N_PARTS
        shares = starts[:, np.newaxis] + width * np.arange(_N_PARTS + 1)
        values = _values_on_line(node, state, axis, line, shares)
        changes = np.diff(values)
        excess = np.abs(changes - np.sort(changes)[:, [_N_PARTS // 2]])
        stands_out = excess.max(axis=1) > _LEAST_JUMP * np.abs(values).max(axis=1)
        if not stands_out.any():
            return False
        starts = (starts + width * excess.argmax(axis=1))[stands_out]
    # A jump has the same size over the last part and over a far wider stretch around it.
    shares = starts[:, np.newaxis] + width * np.array([-1000, -1, 2, 1000])
    before, left, right, after = _values_on_line(node, state, axis, line, shares).T
    drift = np.abs(left - before) + np.abs(after - right)
    typical = np.abs(_values_on_line(node, state, axis, line, np.linspace(*_SEARCHED, _N_CELLS)))
    least = _LEAST_JUMP * np.median(np.nan_to_num(typical))
    gaps = np.abs(right - left)
    return bool(((drift < _LARGEST_DRIFT * gaps) & (gaps > least)).any())


def has_measured_jump(tree: Tree, axis: int, state: State) -> bool:
    """Tell whether some known coefficient in a tree is seen to jump along an axis."""
    with np.errstate(all="ignore"):
        return any(
            _jumps_on_line(node, state, axis, line)
            for node in _suspects(tree, axis)
            for line in (_LINE_SHARES if len(node.axes) > 1 else _LINE_SHARES[:1])
        )
