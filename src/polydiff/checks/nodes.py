"""The user's nodes: their checks, their default domain, and the Leja order."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.interval import Interval, as_interval
from ..numbers import FLOAT, Array, has_symbols
from .inputs import as_numbers


def as_nodes(nodes: Any) -> Array:
    """Return a private copy of one or more nodes, in the user's order."""
    if isinstance(nodes, set | frozenset):
        raise TypeError("nodes must be a sequence: a set has no order")
    given = as_numbers(nodes, "nodes")
    if given.ndim != 1 or not len(given):
        raise ValueError(
            f"nodes must be a sequence of one or more numbers, got shape {given.shape}"
        )
    return given


def occurrences(nodes: Array) -> Array:
    """Return, for each node, how many equal ones come before it."""
    if nodes.dtype.kind != "O" and np.diff(np.sort(nodes)).all():
        return np.zeros(len(nodes), dtype=np.intp)
    seen: Counter[Any] = Counter()
    counts = []
    for node in nodes.tolist():
        counts.append(seen[node])
        seen[node] += 1
    return np.array(counts, dtype=np.intp)


def slots_of(counts: Array) -> Array:
    """Return 0, 1, ..., s - 1 for each count s in turn."""
    starts = np.cumsum(counts) - counts
    return np.asarray(np.arange(counts.sum()) - np.repeat(starts, counts))


def check_distinct(nodes: Array, remedy: str) -> None:
    """Refuse nodes that repeat."""
    repeats = np.flatnonzero(occurrences(nodes))
    if len(repeats):
        raise ValueError(f"nodes must be distinct, but {nodes[repeats[0]]} repeats; {remedy}")


def domain_of(nodes: Array, domain: Any) -> Interval:
    """Return the given domain, or else the one that the nodes suggest."""
    if domain is not None:
        return as_interval(domain, "domain")
    symbolic = nodes.dtype.kind == "O" and has_symbols(nodes)
    ends = [0, -1]
    if not symbolic and not (rounded := FLOAT.array(nodes)).imag.any():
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
    return float(np.hypot(np.ptp(nodes.real), np.ptp(nodes.imag)))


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
    logarithms, zeros = np.zeros(len(points)), np.zeros(len(points))
    chosen = int(np.abs(points).argmax())
    for position in range(len(points)):
        order[position] = chosen
        distances = np.abs(points - points[chosen])
        zeros += distances == 0
        zeros[chosen] = np.inf
        logarithms += np.log(np.where(distances > 0, distances, 1))
        scores = np.where(zeros == zeros.min(), logarithms, -np.inf)
        # Of nodes that tie but for rounding, the first is taken.
        chosen = int(np.argmax(scores >= scores.max() - 1e-14 * (1 + abs(scores.max()))))
    return order
