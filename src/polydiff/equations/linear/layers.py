"""Where a linear equation is likely to need breakpoints, as its terms alone tell."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...approximation.mesh import GRADING
from ...approximation.pieces import in_pieces
from ...approximation.series import FEWEST_SAMPLES, Goal
from ...bases.basis import Basis
from ...numbers import TINY, Array
from ...spaces.piecewise import Piecewise
from ..problems.linear_problem import Problem
from ..problems.terms import Term, at
from ..schemes.working_space import is_in_the_plane

# No piece is graded below this share of the domain, unless it is towards zero.
_FINEST = 1e-13

# A piece of moderate degree resolves about so many e-foldings or radians.
_REACH = 12

# The stiffness is searched for its dips on so many points, and each then on a few shorter grids.
_SEARCH_POINTS, _ZOOMS, _MOST_DIPS = 2049, 8, 64


def given_breaks(problem: Problem) -> Array | None:
    """Return the user's breakpoints, if the problem lies on them, and they are real and ascend."""
    space = problem.space
    if isinstance(space, Piecewise):
        breaks = space._breaks
    elif isinstance(space, Basis) and not is_in_the_plane(space):
        breaks = np.array(space._float_domain)
    else:
        return None
    if np.iscomplexobj(breaks) or np.iscomplexobj(problem.reached) or breaks[0] > breaks[-1]:
        return None
    return (
        breaks if ((breaks[0] <= problem.reached) & (problem.reached <= breaks[-1])).all() else None
    )


def apart(breaks: Array, fixed: Array) -> Array:
    """Return the fixed breakpoints, and those of the others that leave room for a piece."""
    every = np.unique(np.append(breaks, fixed).clip(fixed[0], fixed[-1]))
    least = _FINEST * np.maximum(np.abs(every), _FINEST * (fixed[-1] - fixed[0]))
    is_fixed, gaps = np.isin(every, fixed), np.diff(every, prepend=-np.inf)
    is_before_fixed = np.append(is_fixed[1:] & (gaps[1:] <= least[1:]), False)
    return np.asarray(every[is_fixed | ((gaps > least) & ~is_before_fixed)])


def smooth_breaks(problem: Problem, breaks: Array) -> Array:
    """Return breakpoints between which every term is smooth, but for poles at the ends."""
    terms = {id(a): a for a in (*problem.f, *(a for side in problem.sides for a in side.values()))}
    found, powers = [breaks], np.where(problem.singular_ends.any(axis=0), 12, 0)

    def damped(term: Term, x: Array) -> Array:
        t = (x - breaks[0]) / (breaks[-1] - breaks[0])
        return np.asarray(at(term, x) * t ** powers[0] * (1 - t) ** powers[1])[:, np.newaxis]

    for term in map(problem.function, terms.values()):
        if callable(term):
            # A load that is narrow matters more than a spike in a plot, so this looks closer.
            count = max(
                FEWEST_SAMPLES,
                2 * (32 * FEWEST_SAMPLES // len(breaks)),
                2 * (problem.space.size // len(breaks)),
            )
            pieces = in_pieces(Goal(partial(damped, term)), breaks, count, None)
            found.append(np.array([line.end for line, _ in pieces]))
    return apart(np.concatenate(found), breaks)


def _stiffness(problem: Problem, x: Array) -> Array:
    """Return about the fastest rate at which a solution can change near each point."""
    rates = np.zeros(x.shape)
    for (i, _, k), a in problem.sides[0].items():
        excess = problem.orders.taken[i] - k
        if excess > 0:
            ratio = np.abs(at(problem.function(a), x)) / (
                np.abs(at(problem.function(problem.leading(i)), x)) + TINY
            )
            rates = np.maximum(rates, ratio ** (1 / excess))
    return rates


def may_hide_waves(problem: Problem, breaks: Array) -> Array:
    """Tell which pieces are too long for the terms' rate, or among the longest."""
    widths = np.diff(breaks)
    is_long = widths * _stiffness(problem, breaks[:-1] + widths / 2) > 2 * _REACH
    return np.asarray(is_long | (2 * widths > widths.max()))


def _turning_points(problem: Problem, start: float, end: float) -> Array:
    """Return the places where the stiffness dips, as it does in an inner layer."""
    # Off the middle and the ends, where a term may be 0/0.
    x = start + (end - start) * (np.arange(_SEARCH_POINTS) + 0.4142) / _SEARCH_POINTS
    rates = _stiffness(problem, x)
    is_dip = (
        (rates[1:-1] < rates[:-2])
        & (rates[1:-1] <= rates[2:])
        & (2 * rates[1:-1] < rates[:-2] + rates[2:])
    )
    dips = 1 + np.flatnonzero(is_dip & (1.5 * rates[1:-1] < np.maximum(rates[:-2], rates[2:])))
    centres, step = x[dips[:_MOST_DIPS]], x[1] - x[0]
    for _ in range(_ZOOMS if len(centres) else 0):
        grid = centres + step * np.linspace(-1, 1, 32)[:, np.newaxis]
        centres, step = (
            grid[_stiffness(problem, grid).argmin(axis=0), np.arange(len(centres))],
            step / 15,
        )
    return np.asarray(centres)


def graded(problem: Problem, breaks: Array, fixed: Array) -> Array:
    """Return breakpoints that are graded into the layers that the terms allow.

    A layer that is not resolved spoils the solution everywhere, so no estimate could find it.
    """
    centres = np.append(breaks, _turning_points(problem, breaks[0], breaks[-1]))
    anchors = apart(centres, fixed)
    shares = GRADING ** np.arange(1, 15)[:, np.newaxis]
    found = [anchors]
    for centre, other in ((anchors[:-1], anchors[1:]), (anchors[1:], anchors[:-1])):
        steps = (other - centre) * shares
        is_inside = np.abs(steps) > _FINEST * np.abs(centre)
        x = np.where(is_inside, centre + steps, (centre + other) / 2)
        is_stiff = np.abs(steps) / GRADING * _stiffness(problem, x) > _REACH
        found.append(x[is_stiff & is_inside])
    return apart(np.concatenate(found), fixed)
