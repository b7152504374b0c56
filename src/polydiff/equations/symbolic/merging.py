"""A solution on a mesh in fewer pieces, with the accuracy of its derivatives kept.

Each run of pieces between two fixed breakpoints is tried as one Chebyshev series, and is bisected
where that fails.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from ...numbers import EPS, Array

# A merged piece is fitted at this number of Chebyshev points.
_FIT_POINTS = 96

# A merged piece has at most this number of terms. The later terms of its fit measure the noise.
_MOST_MERGED_TERMS = 72

# Merging may use this share of the tolerance.
_SHARE_OF_TOL = 0.1


def merged(
    breaks: Array, c: Array, orders: list[int], fixed: Array, tol: float
) -> tuple[Array, list[Array]]:
    """Return fewer breakpoints, with all the `fixed` ones, and the series on each new piece.

    The Chebyshev coefficients c have the shape (n_terms, n_pieces, n_functions). On a run of
    pieces, the derivative of each function's order is fitted and then integrated, which damps its
    noise. The run is halved unless the fit agrees with all derivatives up to that, on each piece.
    """
    half_widths = np.diff(breaks)[:, np.newaxis] / 2
    derivatives = np.zeros((max(orders) + 1, *c.shape), c.dtype)
    for m, row in enumerate(derivatives):
        series = chebyshev.chebder(c, m) / half_widths**m
        row[: len(series)] = series
    nodes = chebyshev.chebpts2(len(c) + 1)
    # The axes are the order, the piece, the node and the function.
    values = chebyshev.chebvander(nodes, len(c) - 1) @ derivatives.swapaxes(1, 2)
    allowed = max(_SHARE_OF_TOL * tol, 50 * EPS) * np.abs(values).max(axis=(1, 2))
    # The highest derivative is no better than its jumps between the pieces.
    is_fixed = np.isin(breaks, fixed)
    jumps = np.abs(values[:, 1:, 0] - values[:, :-1, -1])[:, ~is_fixed[1:-1]].max(axis=1, initial=0)
    highest = (orders, range(len(orders)))
    allowed[highest] += np.minimum(2 * jumps[highest], 1e3 * allowed[highest])
    t = chebyshev.chebpts1(_FIT_POINTS)
    analysis = chebyshev.chebvander(t, _FIT_POINTS - 1).T * (2 / _FIT_POINTS)
    analysis[0] /= 2

    def one_series(first: int, last: int) -> Array | None:
        """Return one series from breaks[first] to breaks[last], or None if none is accurate.

        Its shape is (n_terms, n_functions). ``fits[m, k, j]`` is coefficient k of derivative m of
        function j on the whole run. The highest derivative is cut after its last term above three
        times the noise, and each integration takes its constant term from the next lower fit.
        """
        ends = breaks[first : last + 1] - breaks[first]
        half_width = ends[-1] / 2
        x = half_width * (1 + t)
        piece = np.searchsorted(ends, x) - 1
        rows = chebyshev.chebvander(
            (x - ends[piece]) / half_widths[first + piece, 0] - 1, len(c) - 1
        )
        fits = analysis @ np.einsum("xk,mkxj->mxj", rows, derivatives[:, :, first + piece])
        noise = np.abs(fits[:, _MOST_MERGED_TERMS:]).max(axis=1)
        if (noise > allowed)[highest].any():
            return None
        old_nodes = (ends[:-1, np.newaxis] + half_widths[first:last] * (1 + nodes)) / half_width - 1
        columns = []
        for j, order in enumerate(orders):
            is_signal = np.abs(fits[order, :, j]) > 3 * noise[order, j]
            series = fits[order, : 1 + np.flatnonzero(is_signal).max(initial=0), j]
            for m in range(order, -1, -1):
                if m < order:
                    series = chebyshev.chebint(series) * half_width
                    series[0] = fits[m, 0, j]
                misfit = chebyshev.chebval(old_nodes, series) - values[m, first:last, :, j]
                if np.abs(misfit).max() > allowed[m, j]:
                    return None
            columns.append(series)
        size = max(map(len, columns))
        return np.column_stack([np.pad(column, (0, size - len(column))) for column in columns])

    def pieces(first: int, last: int) -> dict[int, Array]:
        """Return the merged series between two breakpoints, by the index at which each starts."""
        if last == first + 1:
            return {first: c[:, first]}
        series = one_series(first, last)
        if series is not None:
            return {first: series}
        middle = (first + last) // 2
        return pieces(first, middle) | pieces(middle, last)

    by_start: dict[int, Array] = {}
    for first, last in pairwise(np.flatnonzero(is_fixed).tolist()):
        by_start |= pieces(first, last)
    return breaks[[*by_start, -1]], list(by_start.values())
