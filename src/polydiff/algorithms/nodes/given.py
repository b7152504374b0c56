"""The user's nodes: their checks, and their default domain."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ...checks.inputs import as_numbers
from ...checks.intervals import Interval, as_interval
from ...kernels.barycentric import node_range_and_gap
from ...numbers import EPS, FLOAT, Array, has_symbols
from ...numbers.arithmetic import Unroundable
from ...numbers.large_integers import guarded, loses_gaps


def as_nodes(nodes: Any) -> Array:
    """Return a private copy of one or more nodes, in the user's order."""
    if isinstance(nodes, set | frozenset):
        raise TypeError("nodes must be a sequence: a set has no order")
    array = as_numbers(nodes, "nodes")
    if array.ndim != 1 or not len(array):
        raise ValueError(
            f"nodes must be a sequence of one or more numbers, got shape {array.shape}"
        )
    return guarded(array, loses_gaps)


def occurrences(nodes: Array) -> Array:
    """Return, for each node, how many equal ones come before it."""
    if nodes.dtype.kind != "O" and len(np.unique(nodes)) == len(nodes):
        return np.zeros(len(nodes), dtype=np.intp)
    seen: Counter[Any] = Counter()
    counts = []
    for node in nodes.tolist():
        counts.append(seen[node])
        seen[node] += 1
    return np.array(counts, dtype=np.intp)


def derivative_orders_of(counts: Array) -> Array:
    """Return 0, 1, ..., s - 1 for each count s in turn."""
    starts = np.cumsum(counts) - counts
    return np.asarray(np.arange(counts.sum()) - np.repeat(starts, counts))


def domain_of(nodes: Array, domain: Any, on_repeats: str | None = None) -> Interval:
    """Return the given domain, or else the one that the nodes suggest.

    With a remedy `on_repeats`, nodes that repeat are refused.
    """
    start, end, gap = node_range_and_gap(nodes).tolist() if nodes.dtype.kind == "f" else (0, 0, 0)
    if on_repeats and not gap:
        repeats = nodes[occurrences(nodes) > 0]
        if len(repeats):
            raise ValueError(f"nodes must be distinct, but {repeats[0]} repeats; {on_repeats}")
    if domain is not None:
        return as_interval(domain, "domain")
    if start < end:
        return start, end
    return _outer_nodes(nodes)


def _outer_nodes(nodes: Array) -> Interval:
    """Return two different ends: the extremes of real nodes, and else the first and the last."""
    symbolic = nodes.dtype.kind == "O" and has_symbols(nodes)
    ends = [0, -1]
    if nodes.dtype.kind == "O" and Unroundable in map(type, nodes):
        if not symbolic and all(complex(node).imag == 0 for node in nodes):
            ends = [int(nodes.argmin()), int(nodes.argmax())]
    elif not symbolic and not (rounded := FLOAT.array(nodes)).imag.any():
        ends = [int(rounded.real.argmin()), int(rounded.real.argmax())]
    if nodes[ends[0]] == nodes[ends[1]]:
        ends = [0, int(np.flatnonzero(nodes != nodes[0]).max(initial=0))]
    start, end = nodes[ends].tolist()
    if start == end:
        # Far from the origin, a float does not notice a step of 1.
        end = start + 1 if start + 1 != start else start + abs(start)
    return start, end


def diameter(nodes: Array) -> float:
    """Return the diagonal of the box around the nodes."""
    if nodes.dtype.kind == "c":
        return math.hypot(diameter(nodes.real), diameter(nodes.imag))
    return float(nodes.item(nodes.argmax()) - nodes.item(nodes.argmin()))


def are_unbounded_gauss(nodes: Array) -> bool:
    """Tell whether real nodes are the roots of a Hermite or a Laguerre polynomial, in any scale.

    Stieltjes showed that ``s_i = Σ 1 / (x_i - x_j)`` is then linear in x, or in 1 / (x - a).
    """
    x = (nodes - nodes.mean()) / np.ptp(nodes)
    # A few of them settle it: the relation has at most three free numbers.
    some = np.sort(x)[np.linspace(0, len(x) - 1, min(len(x), 8)).astype(int)]
    gaps = some[:, np.newaxis] - x
    s = (1 / np.where(gaps == 0, np.inf, gaps)).sum(axis=1) / len(x)
    values = np.linalg.svd(np.column_stack([some * s, s, some, np.ones(len(s))]), compute_uv=False)
    return bool(len(s) > 4 and values[-1] <= np.sqrt(EPS) * values[0])
