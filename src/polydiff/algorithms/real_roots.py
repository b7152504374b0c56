"""The real roots of long Chebyshev and Fourier series, in O(n log n).

In θ = arccos t, a Chebyshev series is a cosine series. A few FFTs give its Taylor polynomials on
equal cells, where `kernels.knots` finds every turning point. Between two of those the function is
monotone, so a change of sign is one root. Turning points at which the function is within its noise
of zero are multiple roots.

References
----------
J. P. Boyd, Finding the zeros of a univariate equation: proxy rootfinders, Chebyshev interpolation,
and the companion matrix, SIAM Review 55 (2013), for the subdivision.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..checks.errors import warn
from ..kernels.knots import knots
from ..numbers import EPS, TINY, Array
from ..structures.structure import blocks
from .nodes.family import alternating

# With this many cells for each term of the series, no mode turns by more than π/4 in half a cell.
_CELLS_A_TERM = 2

# The length of a cell's Taylor polynomial. Later terms are below rounding: (π/4)^17 / 17! is 5e-17.
_CELL_TAYLOR_TERMS = 17

# The user is warned of a function that stays below rounding on more cells in a row than this.
# The zero of x^k takes about 0.4 k cells.
_LONGEST_ROOT = 8

#: A root within this share of the domain's largest number from an end lies on that end.
END_SLACK = 16 * EPS

_ORDERS = np.arange(_CELL_TAYLOR_TERMS)


class Knots(NamedTuple):
    """Ascending points, between which a function is monotone or stays clear of zero."""

    x: Array
    #: -1 or 1, and 0 where the value is within the noise.
    sign: Array
    #: The zero before the next knot, if there is one. Else the next knot itself.
    zero: Array
    is_turn: Array

    def picked(self, index: Array) -> Knots:
        return Knots(*(field[index] for field in self))


def noise_of(series: Array, starts: Array, ends: Array) -> Array:
    """Return how far the rounding of the terms and of x can move each column's values."""
    reach = 2 * np.maximum(np.abs(starts), np.abs(ends)) / (ends - starts)
    moduli = np.abs(series)
    largest = np.maximum(moduli.max(axis=0), TINY)
    slopes = np.sqrt(np.arange(len(series)) ** 2.0 @ (moduli / largest) ** 2) * largest
    return np.asarray(EPS * (4 * moduli.sum(axis=0) + 2 * reach * slopes))


def _powers(count: int, step: float) -> Array:
    """Return ``(k step)^m / m!`` in row m and column k."""
    table = np.arange(count) * step / np.maximum(1, _ORDERS[:, np.newaxis])
    table[0] = 1
    return np.asarray(np.cumprod(table, axis=0, out=table))


def _knots_in_cells(taylor: Array, noise: Array) -> Array:
    """Return four rows: the cell of each knot, its t there, its value, and the next zero or NaN."""
    parts = []
    for block in blocks(len(taylor), 16 * _CELL_TAYLOR_TERMS):
        rows = knots(np.ascontiguousarray(taylor[block]), noise[block])
        used = rows[: np.searchsorted(rows[:, 0], np.inf)].T.copy()
        used[0] += block.start
        parts.append(used)
    return np.asarray(np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0])


def _as_knots(
    cell: Array, t: Array, values: Array, zeros: Array, noise: Array, place: Callable[..., Array]
) -> Knots:
    """Return the result of `_knots_in_cells` as `Knots`, where ``place(cell, t)`` gives x."""
    x = place(cell, t)
    is_missing = np.isnan(zeros)
    crossings = np.where(
        is_missing, np.append(x[1:], x[-1]), place(cell, np.where(is_missing, 1, zeros))
    )
    return Knots(x, np.sign(values) * (np.abs(values) > noise), crossings, np.abs(t) < 1)


def chebyshev_knots(series: Array, starts: Array, ends: Array, noise: Array, slack: Any) -> Knots:
    """Return the knots of Chebyshev series, a column for each of some ascending intervals.

    An end counts as a zero if there is one within `slack` of it, which may have a row for
    the starts and one for the ends.
    """
    size, pieces = series.shape
    cells = fft.next_fast_len(_CELLS_A_TERM * size, real=True)
    k = np.arange(size)
    scale = np.maximum(np.abs(series).max(axis=0), TINY)
    # With θ counted from the left end, the points ascend.
    turned = (series * alternating(size)[:, np.newaxis] / scale).T
    terms = _powers(size, np.pi / (2 * cells))[:, np.newaxis] * turned
    terms *= np.where((_ORDERS + 1) % 4 < 2, 0.5, -0.5)[:, np.newaxis, np.newaxis]
    terms[0, :, 0] *= 2
    # Each piece gets one more cell: the constant that is its value at the right end.
    taylor = np.zeros((pieces, cells + 1, _CELL_TAYLOR_TERMS))
    taylor[:, :-1, ::2] = fft.dct(terms[::2], 3, cells).transpose(1, 2, 0)
    if size > 1:
        taylor[:, :-1, 1::2] = fft.dst(terms[1::2, :, 1:], 3, cells).transpose(1, 2, 0)
    taylor[:, -1, 0] = series.sum(axis=0) / scale
    levels = np.repeat(noise / scale, cells + 1)
    cell, t, values, zeros = _knots_in_cells(taylor.reshape(-1, _CELL_TAYLOR_TERMS), levels)
    halves = ends / 2 - starts / 2
    left, right = np.broadcast_to(slack, (2, pieces))
    levels[:: cells + 1] += left / halves * np.abs(turned @ k**2.0)
    levels[cells :: cells + 1] += right / halves * np.abs(k**2.0 @ series / scale)
    index = cell.astype(np.intp)
    piece, within = np.divmod(index, cells + 1)

    def place(within: Array, t: Array) -> Array:
        # From the nearest of the two ends and the middle, each of which is then exact.
        share = np.minimum((within + (1 + t) / 2) / cells, 1)
        near = 2 * np.sin(np.minimum(share, 1 - share) * (np.pi / 2)) ** 2 * halves[piece]
        middle = starts[piece] / 2 + ends[piece] / 2 + np.sin((share - 0.5) * np.pi) * halves[piece]
        outer = np.where(share < 0.5, starts[piece] + near, ends[piece] - near)
        return np.asarray(np.where(near < halves[piece] / 2, outer, middle))

    level = np.where(t == -1, levels[index], (noise / scale)[piece])
    return _as_knots(within, t, values, zeros, level, place)


def fourier_knots(values: Array, start: float, period: float) -> Knots:
    """Return the knots of periodic values over one period, with both its ends."""
    modes = fft.rfft(values / np.abs(values).max(), norm="forward")
    if len(values) % 2 == 0:
        modes[-1] /= 2
    sizes = np.abs(modes)
    modes = modes[: np.flatnonzero(sizes > EPS / 4 * sizes.max()).max() + 1]
    cells = fft.next_fast_len(2 * _CELLS_A_TERM * len(modes), real=True)
    k = np.arange(len(modes))
    centred = modes * np.exp(1j * np.pi / cells * k)
    terms = _powers(len(modes), np.pi / cells) * centred * 1j ** _ORDERS[:, np.newaxis]
    taylor = np.zeros((cells + 1, _CELL_TAYLOR_TERMS))
    taylor[:-1] = fft.irfft(terms, cells, norm="forward").T
    taylor[-1, 0] = taylor[0] @ alternating(_CELL_TAYLOR_TERMS)
    rate = 2 * np.pi * (1 + abs(start / period))
    noise = 4 * EPS * (2 * sizes.sum() + rate * np.linalg.norm(k * modes))
    cell, t, knot_values, zeros = _knots_in_cells(taylor, np.full(cells + 1, noise))

    def place(cell: Array, t: Array) -> Array:
        return np.asarray(start + period * np.minimum((cell + (1 + t) / 2) / cells, 1))

    return _as_knots(cell, t, knot_values, zeros, np.asarray(noise), place)


def joined(parts: Sequence[Knots]) -> Knots:
    """Return the knots of several sets of intervals, which may alternate."""
    if len(parts) == 1:
        return parts[0]
    whole = Knots(*map(np.concatenate, zip(*parts, strict=True)))
    # Where two intervals meet, the end of one comes before the start of the other.
    is_start = np.concatenate([np.append(np.diff(p.x) > 0, False) for p in parts])
    is_end = np.concatenate([np.append(False, np.diff(p.x) > 0) for p in parts])
    return whole.picked(np.lexsort((is_start & ~is_end, whole.x)))


def roots_between(points: Knots, ends: tuple[bool, bool] = (True, True)) -> Array:
    """Return the ascending roots: one for each change of sign, and one for each run of zeros.

    A long run, where the function is lost in rounding, gives a warning, and a root only if the sign
    changes across it. `ends` tells whether each end is the domain's, or a tail that fades out.
    """
    x = points.x
    sign = points.sign
    changes = np.flatnonzero(sign[:-1] * sign[1:] < 0)
    roots = np.minimum(points.zero[changes], x[changes + 1])
    if sign.all():
        return np.asarray(roots)
    edges = np.diff(sign == 0, prepend=False, append=False)
    first, beyond = np.flatnonzero(edges).reshape(-1, 2).T
    turns = np.append(0, np.cumsum(points.is_turn))
    # The middle one of the turning points in each run of zeros, or else its middle.
    middles = np.searchsorted(turns, (turns[first] + turns[beyond] + 1) // 2) - 1
    centres = x[first] / 2 + x[beyond - 1] / 2
    n_turns = turns[beyond] - turns[first]
    is_long = beyond - first - n_turns > _LONGEST_ROOT
    places = np.where((n_turns == 1) & ~is_long, x[middles], centres)
    is_first = first == 0
    is_last = beyond == len(x)
    places = np.where(is_first, x[0], np.where(is_last, x[-1], places))
    is_tail = (is_first & (not ends[0])) | (is_last & (not ends[1]))
    doubtful = np.flatnonzero(is_long & ~is_tail)
    if doubtful.size:
        i = doubtful[0]
        warn(
            f"the function is below its rounding errors from {x[first[i]]:.6g} to "
            f"{x[beyond[i] - 1]:.6g}, so its roots there cannot be told; use shorter pieces, or "
            "divide it by its envelope"
        )
    crosses = sign[first - 1] * sign[beyond % len(x)] < 0
    is_kept = ~is_tail & (~is_long | (crosses & ~is_first & ~is_last))
    return np.sort(np.append(roots, places[is_kept]))
