"""Where a linear equation is likely to need breakpoints, as its terms alone tell."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from ...algorithms.sampling import ChebyshevGrid
from ...approximation.mesh import GRADING, graded, least_width, with_points
from ...approximation.pieces import in_pieces
from ...approximation.resizing import chebyshev_on
from ...approximation.series import FEWEST_SAMPLES, Fit, Goal
from ...bases.basis import Basis
from ...numbers import TINY, Array
from ...spaces.piecewise import Piecewise
from ..problems.counted_problem import CountedProblem
from ..problems.terms import Coefficient, at
from ..schemes.working_space import is_in_the_plane

# A piece of moderate degree resolves about this number of e-foldings or radians.
_REACH = 12

# Data that are unresolved on less than this share of the domain are singular at a point, not rough.
_POINTLIKE = 1e-9

# The stiffness is searched for its dips on this number of equally spaced points.
_SEARCH_POINTS = 2049

# Each dip is then located on this number of grids, each 15 times shorter than the last.
_ZOOMS = 8

# At most this number of dips become breakpoints.
_MOST_DIPS = 64


def given_breaks(problem: CountedProblem) -> Array | None:
    """Return the breakpoints of the space and the terms, if real and the problem lies on them."""
    space = problem.space
    if isinstance(space, Piecewise):
        breaks = space._breaks
    elif isinstance(space, Basis) and not is_in_the_plane(space):
        breaks = np.array(space._float_domain)
    else:
        return None
    if np.iscomplexobj(breaks) or np.iscomplexobj(problem.reached):
        return None
    term_breaks = [getattr(term, "breaks", ()) for term in problem.data]
    breaks = with_points(np.sort(breaks), np.concatenate([[], *term_breaks]))
    is_inside = (breaks[0] <= problem.reached) & (problem.reached <= breaks[-1])
    return breaks if is_inside.all() else None


def _series_function(pieces: list[tuple[ChebyshevGrid, Fit]]) -> Coefficient:
    breaks = np.array([pieces[0][0].start, *(grid.end for grid, _ in pieces)])
    space = chebyshev_on(breaks, [len(fit.series) - 1 for _, fit in pieces])
    return partial(space._evaluate, np.concatenate([fit.series[:, 0] for _, fit in pieces]))


def smoothed(
    problem: CountedProblem, breaks: Array, tol: float = 0.0
) -> tuple[CountedProblem, Array]:
    """Return the problem, and breakpoints between which its terms are smooth but for end poles.

    They are graded towards a singularity as far as a solution like √x needs for `tol`. A term whose
    values cancel near a point gives way to its series.

    Each term is fitted by Chebyshev series in pieces, whose ends join `breaks`. At a singular
    end it is first multiplied by the 12th power of the distance, so that a pole there causes no
    splitting. No piece need be shorter than tol² of the domain, across which √x changes by tol.
    """
    length = breaks[-1] - breaks[0]
    shortest = max(float(least_width(np.zeros(()), length)), tol**2 * length)
    all_breaks = [breaks]
    powers = np.where(problem.singular_ends.any(axis=0), 12, 0)

    start, end = problem.space._float_domain

    def damped(term: Coefficient, x: Array) -> Array:
        t = (x - start) / (end - start)
        return np.asarray(at(term, x) * t ** powers[0] * (1 - t) ** powers[1])[:, np.newaxis]

    for posed_term in problem.data:
        term = problem.function(posed_term)
        if callable(term):
            # A load that is narrow matters more than a spike in a plot, so this looks closer.
            count = max(
                FEWEST_SAMPLES,
                2 * (32 * FEWEST_SAMPLES // len(breaks)),
                2 * (problem.space.size // len(breaks)),
            )
            goal = Goal(partial(damped, term), shortest=shortest)
            pieces = in_pieces(goal, breaks, count, None)
            if goal.has_cancellation and not powers.any():
                problem = problem.replaced(posed_term, _series_function(pieces))
            narrow = max(shortest / GRADING, _POINTLIKE * length)
            if any(not fit.is_resolved and line.end - line.start > narrow for line, fit in pieces):
                problem = copy(problem)
                problem.has_rough_data = True
            all_breaks.append(np.array([line.end for line, _ in pieces]))
    return problem, with_points(breaks, np.concatenate(all_breaks))


def _stiffness(problem: CountedProblem, x: Array, near: complex = 0) -> Array:
    """Return about the fastest rate at which a solution can change near each point.

    For Σ a_k u^(k) of order m this is the largest |a_k / a_m|^(1 / (m - k)), which is within a
    small factor of the largest root of the characteristic polynomial.
    """
    sums: dict[tuple[int, int, int], Any] = {}
    for term in problem.terms:
        values = at(problem.function(term.coefficient), x) * (-near) ** term.side
        place = term.equation, term.component, term.order
        sums[place] = sums.get(place, 0) + values
    rates = np.zeros(x.shape)
    orders = problem.orders
    for (i, _, k), values in sums.items():
        leading = np.abs(sums[i, orders.partners[i], orders.taken[i]])
        excess = orders.taken[i] - k
        if excess > 0 and leading.any():
            rates = np.maximum(rates, (np.abs(values) / (leading + TINY)) ** (1 / excess))
    return rates


def may_hide_waves(problem: CountedProblem, breaks: Array) -> Array:
    """Tell which pieces are too long for the terms' rate, or among the longest."""
    widths = np.diff(breaks)
    is_long = widths * _stiffness(problem, breaks[:-1] + widths / 2) > 2 * _REACH
    return np.asarray(is_long | (2 * widths > widths.max()))


def _turning_points(stiffness: Callable[[Array], Array], start: float, end: float) -> Array:
    """Return the places where the stiffness dips, as it does in an inner layer.

    A dip is a local minimum on an equally spaced grid that is below 2/3 of its larger neighbour,
    as near a zero. Each is located by repeated searches on 32 points around the best so far.
    """
    # Off the middle and the ends, where a term may be 0/0.
    x = start + (end - start) * (np.arange(_SEARCH_POINTS) + 0.4142) / _SEARCH_POINTS
    rates = stiffness(x)
    is_dip = (
        (rates[1:-1] < rates[:-2])
        & (rates[1:-1] <= rates[2:])
        & (2 * rates[1:-1] < rates[:-2] + rates[2:])
    )
    dips = 1 + np.flatnonzero(is_dip & (1.5 * rates[1:-1] < np.maximum(rates[:-2], rates[2:])))
    centres = x[dips[:_MOST_DIPS]]
    step = x[1] - x[0]
    for _ in range(_ZOOMS if len(centres) else 0):
        grid = centres + step * np.linspace(-1, 1, 32)[:, np.newaxis]
        centres = grid[stiffness(grid).argmin(axis=0), np.arange(len(centres))]
        step = step / 15
    return np.asarray(centres)


def into_layers(problem: CountedProblem, breaks: Array, near: complex = 0) -> Array:
    """Return breakpoints that are graded into the layers that the terms allow.

    A layer that is not resolved spoils the solution everywhere, so no estimate could find it. In an
    eigenproblem, the layers are those of an eigenvalue `near` a number.

    From both ends of each piece, points are tried at GRADING**k of its width, for k = 1 to 14.
    The end is graded to the deepest level k at which the piece of level k - 1 still spans more
    than `_REACH` e-foldings or radians.
    """
    stiffness = partial(_stiffness, problem, near=near)
    breaks = with_points(breaks, _turning_points(stiffness, breaks[0], breaks[-1]))
    ends = np.array([breaks[:-1], breaks[1:]])
    levels = np.arange(1, 15)[:, np.newaxis, np.newaxis]
    steps = (ends[::-1] - ends) * GRADING**levels
    is_inside = np.abs(steps) > least_width(ends, breaks[-1] - breaks[0])
    x = np.where(is_inside, ends + steps, ends.mean(axis=0))
    is_stiff = is_inside & (np.abs(steps) / GRADING * stiffness(x) > _REACH)
    return graded(breaks, np.where(is_stiff, levels, 0).max(axis=0))
