"""The inner loops of the fast multipole method, which `structures.multipole` describes."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..numbers import Array
from .dispatch import Kernel, blocks

#: The number of Chebyshev points in a box. The interpolant is accurate to rounding for a
#: singularity one box width away. It must equal ORDER in multipole.c.
ORDER = 20
#: The number of indices in a leaf of a uniform tree. A larger leaf means more direct sums, and a
#: smaller one more boxes. It must equal LEAF in multipole.c.
LEAF = 64


@Kernel
def add_block_products(
    matrices: Array,
    which: Array,
    rows: Array,
    columns: Array,
    transposed: bool,
    source: Array,
    target: Array,
) -> Array:
    """Add ``source[columns[b]] @ matrices[which[b]]`` to ``target[rows[b]]``, for every b."""
    # Indexing copies the matrices, so they are taken 2 MiB at a time.
    for part in blocks(len(which), ORDER**2, 2**18):
        chosen = matrices[which[part]].reshape(-1, ORDER, ORDER)
        pattern = "bij,bj->bi" if transposed else "bji,bj->bi"
        np.add.at(target, rows[part], np.einsum(pattern, chosen, source[columns[part]]))
    return np.empty(0)


@Kernel
def toeplitz_hankel_band(toeplitz: Array, hankel: Array, lower: bool, x: Array) -> Array:
    """Return ``y[i] = Σ toeplitz[j - i] hankel[i + j] x[j]``, from j = i through the next leaf.

    If `lower`, it is the transpose. `x` holds whole leaves. The rows of leaf b meet the columns of
    leaves b and b + 1, in a block of shape (LEAF, 2 LEAF). Its Toeplitz factor is the same for
    every b, and its Hankel factor is ``hankels[b, i, j] = hankel[2 LEAF b + i + j]``.
    """
    result = np.zeros(len(x) + LEAF)
    if not len(x):
        return result[:0]
    lags = np.arange(2 * LEAF) - np.arange(LEAF)[:, np.newaxis]
    factor = np.where(lags >= 0, toeplitz[lags], 0)
    windows = sliding_window_view(np.append(hankel, np.zeros(LEAF)), 3 * LEAF - 1)[:: 2 * LEAF]
    hankels = sliding_window_view(windows, 2 * LEAF, axis=1)
    leaves = np.append(x, np.zeros(LEAF)).reshape(-1, LEAF)
    sums = result.reshape(-1, LEAF)
    if lower:
        pairs = np.einsum("ij,bij,bi->bj", factor, hankels, leaves[:-1])
        sums[:-1] += pairs[:, :LEAF]
        sums[1:] += pairs[:, LEAF:]
    else:
        pairs = np.hstack([leaves[:-1], leaves[1:]])
        sums[:-1] = np.einsum("ij,bij,bj->bi", factor, hankels, pairs)
    return result[: len(x)]


@Kernel
def cauchy_sums(
    targets: Array,
    target_starts: Array,
    sources: Array,
    source_starts: Array,
    here: Array,
    there: Array,
    shifts: Array,
    charges: Array,
) -> Array:
    """Return ``Σ charges[j] / (targets[i] + shifts[b] - sources[j])``, without the zero distances.

    For each b, i runs through the box ``here[b]`` and j through the box ``there[b]``.
    """
    result = np.zeros(len(targets))
    spans = [target_starts[here], target_starts[here + 1]]
    spans += [source_starts[there], source_starts[there + 1]]
    lists = [part.tolist() for part in (*spans, shifts)]
    for top, bottom, start, stop, shift in zip(*lists, strict=True):
        distances = (targets[top:bottom, np.newaxis] + shift) - sources[start:stop]
        if shift == 0:
            distances[distances == 0] = np.inf
        result[top:bottom] += np.divide(1, distances, out=distances).dot(charges[start:stop])
    return result


def _chebyshev(t: Array) -> Iterator[Array]:
    current, previous = np.ones(len(t)), t
    for _ in range(ORDER):
        yield current
        current, previous = 2 * t * current - previous, current


def _boxes(starts: Array) -> Array:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


@Kernel
def box_moments(starts: Array, t: Array, charges: Array) -> Array:
    """Return ``Σ charges[i] T_m(t[i])`` over each box, one row a box."""
    boxes, count = _boxes(starts), len(starts) - 1
    return np.array([np.bincount(boxes, charges * T, count) for T in _chebyshev(t)], float).T


@Kernel
def box_values(starts: Array, t: Array, series: Array) -> Array:
    """Return each box's Chebyshev series at its own points: the transpose of `box_moments`."""
    boxes = _boxes(starts)
    return np.asarray(sum(c[boxes] * T for c, T in zip(series.T, _chebyshev(t), strict=True)))
