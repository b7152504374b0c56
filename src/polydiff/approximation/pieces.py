"""A function in pieces: split where it is not smooth, and merged where that is cheaper.

A piece whose error is spread gets more samples. One whose error is local is cut at the edge that
`edges.py` finds, or graded towards its end. Pieces far below the function's peak are then resolved
again at their own size.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..algorithms.sampling import ChebyshevGrid
from ..numbers import EPS, Array
from .edges import edge_in
from .mesh import GRADING
from .refinement import Attempt, refine
from .series import (
    FEWEST_SAMPLES,
    MOST_SAMPLES,
    Fit,
    Goal,
    Samples,
    Verdict,
    both,
    fitted,
)

#: The limit on pieces. With those on samples, it ends a hopeless search within about a second.
MOST_PIECES = 1024

# Refinement ends once all the pieces together have taken this number of samples.
_ALL_SAMPLES = 8 * MOST_SAMPLES

# A piece is not split if it holds fewer floats than this.
_FEWEST_FLOATS = 16

# The shares of an interval at which a function's size is first looked at.
_PROBED_SHARES = np.linspace(0.02, 0.98, 16)

# A piece below this share of the peak would lose digits that its roots need.
_DWARFED = 1e-3

# The search for such a piece's own digits ends after this number of samples. It may be all noise.
_SHARPENING_SAMPLES = 2**14

# A function counts as rough where its fourth difference is at least this share of the largest.
_ROUGH_SHARE = 1e-3


class Piece(NamedTuple):
    """An interval with its series, or with what is needed to make one."""

    line: ChebyshevGrid
    sample_count: int = FEWEST_SAMPLES
    earlier: Samples | None = None
    fit: Fit | None = None


def _within(samples: Samples, line: ChebyshevGrid) -> Samples:
    inside = (line.start < samples.x) & (samples.x < line.end)
    return Samples(samples.x[inside], samples.values[inside])


def _breakpoint(goal: Goal, piece: Piece, fit: Fit) -> float | None:
    """Return where to split, if the piece is long enough.

    If the worst point is within four samples of an end, the cut is `GRADING` of the width from that
    end, so that repeated cuts close in on a singularity there. A worst point off the grid is itself
    the cut. Otherwise `edge_in` searches four samples to either side of it.
    """
    start, end = piece.line
    x = fit.samples.x[: piece.sample_count]
    if end - start < max(goal.shortest, _FEWEST_FLOATS * math.ulp(max(-start, end))):
        return None
    i = int(np.searchsorted(x, fit.worst))
    # The error of a series reaches a few samples beyond its cause.
    if min(i, len(x) - i) <= 4:
        step = GRADING * (end - start)
        return float(start + step if 2 * i < len(x) else end - step)
    if x[i] != fit.worst:
        return float(fit.worst)  # It is a feature that this grid has stepped over.
    edge = edge_in(goal, float(x[i - 4]), float(x[min(i + 4, len(x) - 1)]))
    return edge if start < edge < end else float(start / 2 + end / 2)


def _successors(goal: Goal, piece: Piece, fit: Fit) -> list[Piece] | None:
    """Return the piece with more samples, or its two parts, or None if it is to stay as it is.

    Roughness is measured by the fourth differences of the samples. More samples serve if both the
    error and the roughness are spread. Otherwise the piece is cut near its worst point, which
    isolates a jump, a kink or a layer. The successors must agree with all the samples seen so far.
    """
    if fit.is_resolved and math.isnan(fit.worst):
        return None
    seen = both(piece.earlier, fit.samples)
    x, values = (part[: piece.sample_count] for part in fit.samples)
    roughness = np.abs(np.diff(values / goal.scale, 4, axis=0)).max(axis=1)
    centres = x[2:-2]
    rough_points = centres[roughness >= _ROUGH_SHARE * roughness.max()]
    # The error of a thin layer near an end is spread too, but its differences are not.
    if np.ptp(rough_points) < GRADING * np.ptp(x):
        if fit.verdict is Verdict.SPREAD:
            fit = fit._replace(worst=centres[roughness.argmax()])
    elif fit.verdict is Verdict.SPREAD:
        if piece.sample_count >= MOST_SAMPLES:
            return None
        return [Piece(piece.line, 4 * piece.sample_count, seen)]
    cut = _breakpoint(goal, piece, fit)
    if cut is None:
        return None
    lines = ChebyshevGrid(piece.line.start, cut), ChebyshevGrid(cut, piece.line.end)
    return [Piece(line, FEWEST_SAMPLES, _within(seen, line)) for line in lines]


def _typical_size(goal: Goal, breaks: Array) -> Array:
    """Return the median size of each column where it is not zero, which no pole or peak sways.

    No piece is resolved at a smaller size, so that zeros and decaying tails are not chased.
    """
    x = breaks[0] + (breaks[-1] - breaks[0]) * _PROBED_SHARES
    # The function may be undefined on a breakpoint.
    x = x[~np.isin(x, breaks)]
    if not len(x):
        return np.zeros(len(goal.scale))
    sizes = np.sort(np.abs(goal.f(x)), axis=0)
    middles = (len(x) - 1 + np.count_nonzero(sizes == 0, axis=0)) // 2
    medians = sizes[middles, np.arange(sizes.shape[1])]
    return np.asarray(np.maximum(medians, EPS * sizes[-1]))


def _at_own_size(goal: Goal, typical: Array, samples: Samples) -> Goal:
    """Return the goal for a piece with these samples, free of a far higher peak and its noise."""
    size = np.maximum(typical, np.abs(samples.values).max(axis=0))
    is_dwarfed = (typical > 0) & (size < _DWARFED * goal.scale)
    if goal.tol or not is_dwarfed.any():
        return goal
    return replace(goal, scale=np.where(is_dwarfed, size, goal.scale), noise=0.0)


def _is_resolved(piece: Piece) -> bool:
    return piece.fit is not None and piece.fit.is_resolved


def _sharpened(goal: Goal, piece: Piece, typical: Array) -> list[Piece]:
    """Return a piece in parts that are each resolved at their own size, or else as it is.

    A piece far below the function's peak has few correct digits of its own. It is fitted again with
    errors relative to its own largest value, or to `typical`, the median size of each column, if
    that is larger. If this splits it, its parts are treated likewise.
    """
    assert piece.fit
    local_goal = _at_own_size(goal, typical, piece.fit.samples)
    if local_goal is goal or not piece.fit.is_resolved:
        return [piece]
    budget = piece.sample_count + _SHARPENING_SAMPLES
    parts = _split_until_resolved(local_goal, [piece._replace(fit=None)], budget)
    if not all(map(_is_resolved, parts)):
        return [piece]
    if len(parts) > 1:
        parts = [finer for part in parts for finer in _sharpened(local_goal, part, typical)]
    # Errors are reported relative to the size of the whole function.
    share = float(np.max(local_goal.scale / goal.scale))
    return [
        part._replace(fit=part.fit._replace(error=share * part.fit.error))
        for part in parts
        if part.fit
    ]


def _with_error_off_grid(goal: Goal, piece: Piece) -> Piece:
    """Return an unresolved piece whose error covers the samples near its ends, where poles lie."""
    assert piece.fit
    x, values = (part[piece.sample_count :] for part in piece.fit.samples)
    if piece.fit.is_resolved or not len(x):
        return piece
    misfits = np.abs(piece.line.evaluate(piece.fit.series, x) - values) / goal.scale
    return piece._replace(fit=piece.fit._replace(error=max(piece.fit.error, float(misfits.max()))))


def _merged(goal: Goal, pieces: list[Piece], breaks: Array, typical: Array) -> list[Piece]:
    """Join neighbours whose common series is no longer than their two.

    One pass from the left refits each short resolved pair on its union, and checks the result
    against all the samples of both. No point of `breaks` is removed. `typical` is from
    `_typical_size`.
    """
    merged = pieces[:1]
    for piece in pieces[1:]:
        last = merged[-1]
        assert last.fit
        assert piece.fit
        length = len(last.fit.series) + len(piece.fit.series)
        is_free = last.fit.is_resolved and piece.fit.is_resolved and piece.line.start not in breaks
        if is_free and length < FEWEST_SAMPLES:
            line = ChebyshevGrid(last.line.start, piece.line.end)
            seen = both(
                both(last.earlier, last.fit.samples), both(piece.earlier, piece.fit.samples)
            )
            fit = fitted(_at_own_size(goal, typical, seen), line, FEWEST_SAMPLES, seen)
            if fit.is_resolved and len(fit.series) <= length:
                merged[-1] = Piece(line, FEWEST_SAMPLES, seen, fit)
                continue
        merged.append(piece)
    return merged


def _split_until_resolved(
    goal: Goal, start: list[Piece], budget: int, first: Fit | None = None
) -> list[Piece]:
    """Return fitted pieces, refined until they are resolved or `budget` samples are spent.

    Each round fits the pieces that have no series yet, and replaces each by its `_successors`.
    `first` is a fit of the first piece, if one is known. Every round reports the error 0, so that
    `refine` returns the last.
    """
    spent = 0

    def attempt(pieces: list[Piece]) -> Attempt[list[Piece], list[Piece]]:
        nonlocal spent, first
        tried: list[Piece] = []
        finer: list[Piece] = []
        for piece in pieces:
            successors = None
            if piece.fit is None:
                fit = first or fitted(goal, piece.line, piece.sample_count, piece.earlier)
                first = None
                piece = piece._replace(fit=fit)
                spent += piece.sample_count
                is_allowed = spent < budget and len(pieces) + len(finer) - len(tried) < MOST_PIECES
                successors = _successors(goal, piece, fit) if is_allowed else None
            tried.append(piece)
            finer += successors or [piece]
        return Attempt(tried, 0, None if all(piece.fit for piece in finer) else finer)

    return refine(start, attempt).result


def in_pieces(
    goal: Goal, breaks: Array, count: int, first: Fit | None
) -> list[tuple[ChebyshevGrid, Fit]]:
    """Return pieces that keep these breakpoints. `first` is the series of a lone one, if known.

    Each interval starts with `count` samples. The pieces are split until they are resolved relative
    to the peak of f. Those far below the peak are then resolved at their own size, and neighbours
    are merged where that costs no terms. `goal.scale` is raised in place.
    """
    # The search is at the scale of the largest value on any piece.
    x = breaks[:-1] + np.diff(breaks) * _PROBED_SHARES[:, np.newaxis]
    goal.scale = np.maximum(goal.scale, np.abs(goal.f(x.ravel())).max(axis=0))
    start = [Piece(ChebyshevGrid(*ends), count) for ends in pairwise(breaks.tolist())]
    pieces = _split_until_resolved(goal, start, _ALL_SAMPLES, first)
    pieces = [_with_error_off_grid(goal, piece) for piece in pieces]

    typical = _typical_size(goal, breaks)
    is_resolved = all(map(_is_resolved, pieces))
    error = max(piece.fit.error for piece in pieces if piece.fit)
    # A loose tolerance can be met even at a pole, by pieces that are a few roundings wide.
    widths = [abs(piece.line.half) for piece in pieces]
    has_singularity = min(widths) < np.sqrt(EPS) * max(widths)
    if (
        goal.tol
        and (error > goal.tol or not is_resolved or has_singularity)
        and np.any(typical < _DWARFED * goal.scale)
    ):
        # A tolerance that is relative to the height of a pole would leave no digits elsewhere.
        return in_pieces(Goal(goal.f, shortest=goal.shortest), breaks, count, None)
    pieces = [part for piece in pieces for part in _sharpened(goal, piece, typical)]
    if is_resolved:
        pieces = _merged(goal, pieces, breaks, typical)
    return [(piece.line, piece.fit) for piece in pieces if piece.fit]
