"""A function in pieces: split where it is not smooth, and merged where that is cheaper."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..algorithms.sampling import ChebyshevGrid
from ..numbers import Array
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
    resolved,
)

#: The limit on pieces. With those on samples, it ends a hopeless search within about a second.
MOST_PIECES = 1024
_ALL_SAMPLES = 8 * MOST_SAMPLES

# A piece is not split if it holds fewer floats than this.
_FEWEST_FLOATS = 16

# A piece below this share of the peak would lose digits that its roots need.
_DWARFED = 1e-3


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
    """Return where to split, if the piece is long enough."""
    (start, end), x = piece.line, fit.samples.x[: piece.sample_count]
    if end - start < max(goal.shortest, _FEWEST_FLOATS * math.ulp(max(-start, end))):
        return None
    i = int(np.searchsorted(x, fit.worst))
    # The error of a series reaches a few samples beyond its cause.
    if min(i, len(x) - i) <= 4:
        return float(
            start + GRADING * (end - start) if 2 * i < len(x) else end - GRADING * (end - start)
        )
    if x[i] != fit.worst:
        return float(fit.worst)  # It is a feature that this grid has stepped over.
    edge = edge_in(goal, float(x[i - 4]), float(x[min(i + 4, len(x) - 1)]))
    return edge if start < edge < end else float(start / 2 + end / 2)


def _successors(goal: Goal, piece: Piece, fit: Fit) -> list[Piece] | None:
    if fit.is_resolved and math.isnan(fit.worst):
        return None
    seen = both(piece.earlier, fit.samples)
    x, values = (part[: piece.sample_count] for part in fit.samples)
    bends = np.abs(np.diff(values / goal.scale, 4, axis=0)).max(axis=1)
    # The error of a thin layer near an end is spread too, but its differences are not.
    if np.ptp(x[2:-2][bends >= 1e-3 * bends.max()]) < GRADING * np.ptp(x):
        fit = fit._replace(worst=x[2 + bends.argmax()]) if fit.verdict is Verdict.SPREAD else fit
    elif fit.verdict is Verdict.SPREAD:
        return (
            [Piece(piece.line, 4 * piece.sample_count, seen)]
            if piece.sample_count < MOST_SAMPLES
            else None
        )
    if (cut := _breakpoint(goal, piece, fit)) is None:
        return None
    lines = ChebyshevGrid(piece.line.start, cut), ChebyshevGrid(cut, piece.line.end)
    return [Piece(line, FEWEST_SAMPLES, _within(seen, line)) for line in lines]


def _at_own_size(goal: Goal, typical: Array, *parts: Samples) -> Goal:
    """Return the goal for a piece with these samples, which a far higher peak does not blunt."""
    own = np.max([typical, *(np.abs(part.values).max(axis=0) for part in parts)], axis=0)
    is_dwarfed = (typical > 0) & (own < _DWARFED * goal.scale)
    if goal.tol or not is_dwarfed.any():
        return goal
    return replace(goal, scale=np.where(is_dwarfed, own, goal.scale))


def _sharpened(goal: Goal, piece: Piece, typical: Array) -> Piece:
    """Return a piece that is resolved at its own size, if more samples are all that it takes."""
    assert piece.fit
    if (own := _at_own_size(goal, typical, piece.fit.samples)) is goal:
        return piece
    fit = resolved(own, piece.line, piece.sample_count, most=max(piece.sample_count, 2**14))
    return piece._replace(fit=fit) if fit.is_resolved else piece


def _merged(goal: Goal, pieces: list[Piece], breaks: Array, typical: Array) -> list[Piece]:
    """Join neighbours whose common series is no longer than their two."""
    kept = pieces[:1]
    for piece in pieces[1:]:
        last = kept[-1]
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
                kept[-1] = Piece(line, FEWEST_SAMPLES, seen, fit)
                continue
        kept.append(piece)
    return kept


def in_pieces(
    goal: Goal, breaks: Array, count: int, first: Fit | None
) -> list[tuple[ChebyshevGrid, Fit]]:
    """Return pieces that keep these breakpoints. `first` is the series of a lone one, if known."""
    # The largest value on any piece sets the scale for them all.
    x = breaks[:-1] + np.diff(breaks) * np.linspace(0.02, 0.98, 16)[:, np.newaxis]
    typical, spent = np.abs(goal.f(x.ravel())).max(axis=0), 0
    goal.scale = np.maximum(goal.scale, typical)

    def attempt(pieces: list[Piece]) -> Attempt[list[Piece], list[Piece]]:
        nonlocal spent, first
        done: list[Piece] = []
        finer: list[Piece] = []
        for piece in pieces:
            following = None
            if piece.fit is None:
                fit, first = (
                    first or fitted(goal, piece.line, piece.sample_count, piece.earlier),
                    None,
                )
                piece, spent = piece._replace(fit=fit), spent + piece.sample_count
                is_allowed = (
                    spent < _ALL_SAMPLES and len(pieces) + len(finer) - len(done) < MOST_PIECES
                )
                following = _successors(goal, piece, fit) if is_allowed else None
            done.append(piece)
            finer += following or [piece]
        return Attempt(done, 0, None if all(piece.fit for piece in finer) else finer)

    start = [Piece(ChebyshevGrid(*ends), count) for ends in pairwise(breaks.tolist())]
    pieces = refine(start, attempt).result
    if all(piece.fit and piece.fit.is_resolved for piece in pieces):
        pieces = [_sharpened(goal, piece, typical) for piece in pieces]
        pieces = _merged(goal, pieces, breaks, typical)
    return [(piece.line, piece.fit) for piece in pieces if piece.fit]
