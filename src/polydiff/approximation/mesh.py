"""Ascending breakpoints, and how they are split, graded and coarsened.

Which pieces need that is for each solver to say.
"""

from __future__ import annotations

import numpy as np

from ..numbers import EPS, Array

#: Towards a singular end, each piece is this share of the one before. That takes fewest terms.
GRADING = 1 / 8


def least_width(x: Array, length: float) -> Array:
    """Return the width at x that leaves room for a piece's points as distinct floats."""
    # Beside zero the floats go on for ever, but no solution needs them all.
    return np.asarray(1e3 * EPS * np.maximum(np.abs(x), EPS**2 * length))


def with_points(breaks: Array, points: Array) -> Array:
    """Return the breakpoints, with those of some points that leave room for a piece."""
    if not len(points):
        return breaks
    points = np.unique(points[(points > breaks[0]) & (points < breaks[-1])])
    after = np.searchsorted(breaks, points)
    gaps = np.minimum(breaks[after] - points, np.diff(points, prepend=-np.inf))
    gaps = np.minimum(gaps, points - breaks[after - 1])
    has_room = gaps > least_width(points, breaks[-1] - breaks[0])
    return np.insert(breaks, after[has_room], points[has_room])


def divided(breaks: Array, parts: Array) -> Array:
    """Return the breakpoints with piece i cut into ``parts[i]`` equal parts."""
    piece = np.repeat(np.arange(len(parts)), parts - 1)
    place = 1 + np.arange(len(piece)) - np.searchsorted(piece, piece)
    return with_points(breaks, breaks[piece] + np.diff(breaks)[piece] * place / parts[piece])


def graded(breaks: Array, levels: Array, share: float = GRADING) -> Array:
    """Return the breakpoints with more that close in geometrically on the ends of the pieces.

    `levels` has shape (2, n_pieces), and counts the new points towards each start and each end.
    Point k lies ``share**k`` of its piece's width from that end.
    """
    steps = np.arange(1, levels.max(initial=0) + 1)[:, np.newaxis, np.newaxis]
    ends = np.array([breaks[:-1], breaks[1:]])
    return with_points(breaks, (ends + (ends[::-1] - ends) * share**steps)[steps <= levels])


def at_ends(breaks: Array, levels: Array) -> Array:
    """Return the `levels` for `graded` that grade only towards the two ends of the domain."""
    piece_levels = np.zeros((2, len(breaks) - 1), int)
    piece_levels[0, 0], piece_levels[1, -1] = levels
    return piece_levels


def coarsened(breaks: Array, errors: Array, allowed: float, order: int) -> Array:
    """Join pairs of pieces whose error would be allowed, if it grows as ``width**order``."""
    widths = np.diff(breaks)
    errors = np.maximum(errors, EPS)
    firsts = np.arange(0, len(widths) - 1, 2)
    pair_widths = widths[firsts] + widths[firsts + 1]
    pair_errors = np.maximum(
        *(errors[i] * (pair_widths / widths[i]) ** order for i in (firsts, firsts + 1))
    )
    return np.delete(breaks, firsts[pair_errors < allowed] + 1)
