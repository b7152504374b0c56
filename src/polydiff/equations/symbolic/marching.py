"""A guess and a mesh for an initial-value problem, from SciPy's integrator LSODA.

References
----------
L. Petzold, Automatic selection of methods for solving stiff and nonstiff systems of ordinary
differential equations, SIAM Journal on Scientific and Statistical Computing 4 (1983).
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...numbers import EPS, Array

# The integrator's relative tolerance. Newton's method on the mesh gains the other digits.
_MARCHING_TOL = 1e-9

# A component below this share of the initial state is held to an absolute error.
_SMALL_SHARE = 1e-4

# One piece of the mesh spans this number of the integrator's steps.
_STEPS_A_PIECE = 12

# With fewer steps, a quiet stretch would let the integrator and the mesh pass over a pulse.
_FEWEST_STEPS = 240

# This number of steps takes seconds. More of them suggest chatter along a discontinuity.
_MAX_INTEGRATOR_STEPS = 100_000

# Where the steps stall, a slope this far above the mean slope so far shows a singularity.
_BLOW_UP_RATIO = 1e4


class Trajectory(NamedTuple):
    """An ascending mesh, and the function from points to states, of shape (n, n_points)."""

    mesh: Array
    states: Callable[[Array], Array]


def march(slope: Callable[[Any, Array], Array], stops: Array, initial: Array) -> Trajectory | None:
    """Integrate y' = slope(x, y) from the first stop to the last, anew from each one between.

    Return None if the start is singular, or the integrator gives up. Raise a `RuntimeError` if
    that is because the solution blows up.
    """
    # These are slow to import.
    from scipy.integrate import LSODA
    from scipy.interpolate import CubicHermiteSpline

    first_slope = slope(stops[0], initial)
    if not np.isfinite(first_slope).all():
        return None
    dtype = np.result_type(initial, first_slope)
    points = [stops[0]]
    states = [initial.astype(dtype)]
    atol = _MARCHING_TOL * _SMALL_SHARE * (np.abs(initial).max() or 1)
    longest = abs(stops[-1] - stops[0]) / _FEWEST_STEPS

    def real_slope(start: float, inside: list[float]) -> Callable[[float, Array], Array]:
        # LSODA takes real states only. Counting from the start keeps short steps apart.
        return lambda t, y: (
            slope(np.float64(min(max(start + t, inside[0]), inside[1])), y.view(dtype))
            .astype(dtype)
            .view(float)
        )

    for start, end in pairwise(stops):
        # A coefficient that jumps at a stop is taken from this side.
        inside = sorted(np.nextafter([start, end], [end, start]))
        f = real_slope(start, inside)
        y = states[-1].view(float)
        stepper = LSODA(f, 0, y, end - start, max_step=longest, rtol=_MARCHING_TOL, atol=atol)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")  # The status tells of a failure too.
            while stepper.status == "running":
                before = stepper.t
                stepper.step()
                has_stalled = abs(stepper.t - before) <= 16 * EPS * abs(before)
                has_stalled = has_stalled and stepper.t != stepper.t_bound
                if has_stalled or not np.isfinite(stepper.y).all():
                    _check_bounded(slope, points, states, stops)
                    return None
                if len(points) > _MAX_INTEGRATOR_STEPS:
                    return None
                points.append(start + stepper.t)
                states.append(stepper.y.copy().view(dtype))

    x, places = np.unique(points, return_index=True)
    y = np.array(states)[places].T
    # Differences serve as slopes, since a stiff equation would magnify the errors of the states.
    spline = CubicHermiteSpline(x, y, np.gradient(y, x, axis=1), axis=1)
    return Trajectory(x[::_STEPS_A_PIECE], spline)


def _check_bounded(
    slope: Callable[[Any, Array], Array], points: list[Any], states: list[Array], stops: Array
) -> None:
    """Raise if the steps end at a singularity of the solution, short of the last stop.

    `points` and `states` are the steps so far. The end is taken for singular if the slope there
    exceeds `_BLOW_UP_RATIO` times the mean slope, which is the largest change over the distance.
    """
    place = points[-1]
    distance = abs(place - points[0])
    change = np.abs(np.array(states) - states[0]).max()
    is_steep = np.abs(slope(place, states[-1])).max() * distance > _BLOW_UP_RATIO * change
    # A singularity at the far end may be one that a graded mesh resolves.
    if is_steep and abs(stops[-1] - place) > np.sqrt(_MARCHING_TOL) * distance:
        raise RuntimeError(
            f"the solution or its slope blows up near x = {place:.6g}; end the domain before that"
        )
