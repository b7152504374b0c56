"""The largest value of a Chebyshev series, and the integral of its modulus, in several variables.

In the angles θ = arccos t, a series is a cosine series, and the faces of its box are no bounds.

References
----------
A. Townsend and L. N. Trefethen, An extension of Chebfun to two dimensions, SIAM Journal on
Scientific Computing 35 (2013), for the problem.
J. Nocedal and S. J. Wright, Numerical Optimization, second edition, Springer (2006), section 3.4.
"""

import math
from functools import partial
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import fft

from ..numbers import EPS, TINY, Array
from ..structures.kronecker import along_axis
from ..structures.structure import blocks
from .chebyshev_transform import at_roots
from .real_roots import chebyshev_knots
from .sampling import values_of

# A grid has four points a term while it stays below this size, and else two.
_LARGEST_FINE_GRID = 2**22

# Even at a degenerate peak, each of Newton's steps gains a factor of about three in the value.
_MOST_CLIMBING_STEPS = 60

# After this many halvings, an interval is too narrow for a kink to add more than rounding.
_MOST_KINK_HALVINGS = 26


def _knots(series: Array) -> tuple[Array, Array]:
    """Return points of [-1, 1], among them the ends and zeros of each column, and the columns."""
    starts = 4.0 * np.arange(series.shape[1]) - 1
    with np.errstate(all="ignore"):
        knots = chebyshev_knots(series, starts, starts + 2, np.zeros(len(starts)), 0)
    x = np.unique(np.append(knots.x, knots.zero))
    columns = np.rint(x / 4).astype(int)
    return np.clip(x - 4 * columns, -1, 1), columns


def _local_model(series: Array, angles: Array) -> tuple[Array, Array, Array]:
    """Return the values, the gradients and the Hessians at rows of angles."""
    count = series.ndim
    parts: dict[tuple[int, ...], Array] = {(): series[np.newaxis]}
    for theta in angles.T:
        k = np.arange(next(iter(parts.values())).shape[1])
        cosines = np.cos(np.outer(theta, k))
        rows = cosines, -k * np.sin(np.outer(theta, k)), -k * k * cosines
        parts = {
            (*orders, order): np.tensordot(rows[order], part[0], 1)
            if len(part) == 1
            else np.einsum("pk,pk...->p...", rows[order], part)
            for orders, part in parts.items()
            for order in range(3 - sum(orders))
        }
    units = np.eye(count, dtype=int)
    slopes = np.array([parts[tuple(unit)] for unit in units]).T
    hessians = np.array([parts[tuple(a + b)] for a, b in product(units, units)]).T
    return parts[(0,) * count], slopes, hessians.reshape(-1, count, count)


def _local_maxima(series: Array, angles: Array, noise: float) -> tuple[Array, Array]:
    """Return the peak that Newton's method reaches from each start, within a trust region.

    The result is the values there, and the angles, with a row for each start. Steps are measured in
    units of 1 / (number of terms), and taken along the eigenvectors of the Hessian.
    """
    values, slopes, hessians = _local_model(series, angles)
    units = 1 / np.array(series.shape)
    radii = np.ones(len(angles))
    active = np.arange(len(angles))
    for _ in range(_MOST_CLIMBING_STEPS):
        curvatures, axes = np.linalg.eigh(hessians[active] * np.outer(units, units))
        rises = np.einsum("pd,pde->pe", slopes[active] * units, axes)
        # Where the function is not concave, the step goes uphill as far as it may.
        limits = radii[active, np.newaxis]
        steps = np.clip(rises / np.maximum(-curvatures, noise), -limits, limits)
        steps = np.where(curvatures > noise, np.copysign(limits, rises), steps)
        trial = angles[active] + np.einsum("pde,pe->pd", axes, steps) * units
        trial_values, trial_slopes, trial_hessians = _local_model(series, trial)
        is_better = trial_values >= values[active] - noise
        moved = active[is_better]
        angles[moved] = trial[is_better]
        values[moved] = trial_values[is_better]
        slopes[moved] = trial_slopes[is_better]
        hessians[moved] = trial_hessians[is_better]
        radii[active] = np.abs(steps).max(axis=1) * np.where(is_better, 2, 1 / 4)
        gains = (
            np.abs(rises * steps).sum(axis=1)
            + np.maximum(curvatures, 0).max(1) * radii[active] ** 2
        )
        active = active[gains > noise]
        if not len(active):
            break
    return values, angles


def _candidate_peaks(series: Array, noise: float) -> Array:
    """Return the angles of the peaks on a grid that may stand for the highest of all."""
    density = 4 if 4**series.ndim * series.size <= _LARGEST_FINE_GRID else 2
    values = series
    for d, size in enumerate(series.shape):
        count = fft.next_fast_len(density * size + 8, real=True) if size > 1 else 1
        values = along_axis(partial(at_roots, count=count), values, d)
    is_peak = np.ones(values.shape, bool)
    margin = np.zeros(values.shape)
    for d, size in enumerate(values.shape):
        before, after = (values.take(np.arange(size) + step, d, mode="clip") for step in (-1, 1))
        is_peak &= (values >= before) & (values >= after)
        # A parabola rises above the sample by an eighth of this at most. A wave may take more.
        margin += (2 * values - before - after) / 2
    is_peak &= values + margin > values.max() + noise
    is_peak.flat[values.argmax()] = True
    return np.asarray(np.pi * (1 - (np.argwhere(is_peak) + 0.5) / values.shape))


def peaks(series: Array) -> Array:
    """Return rows of t, one for each variable, at one of which a real series is largest."""
    series = series / (np.abs(series).max() + TINY)
    if series.ndim == 1:
        # The candidates are the knots of the derivative, whose coefficients these sums give.
        slopes = 2 * np.arange(len(series)) * series
        for parity in (1, 2):
            slopes[-parity::-2] = np.cumsum(slopes[-parity::-2])
        slopes[1:2] /= 2
        return _knots(slopes[min(1, len(series) - 1) :, np.newaxis])[0][:, np.newaxis]
    noise = 4 * EPS * float(np.abs(series).sum()) + TINY
    starts = _candidate_peaks(series, noise)
    parts = [
        _local_maxima(series, starts[part], noise) for part in blocks(len(starts), series[0].size)
    ]
    values, angles = map(np.concatenate, zip(*parts, strict=True))
    return np.asarray(np.cos(angles[[values.argmax()]]))


def _absolute_integrals_between_zeros(series: Array) -> Array:
    """Return ``Σ |P(t_i+1) - P(t_i)|`` over the knots of each column, where P is its integral."""
    integrals = chebyshev.chebint(series)
    t, columns = _knots(series)
    places = np.arange(len(t)) - np.searchsorted(columns, columns)
    points = np.ones((places.max() + 1, series.shape[1]))
    points[places, columns] = t
    return np.asarray(np.abs(np.diff(values_of(integrals, points), axis=0)).sum(axis=0))


def absolute_integrals(series: Array, tol: float) -> Array:
    """Return the integral of the modulus of each series along the last axis, to about tol.

    The last variable of a real one is integrated between its zeros, and any other by Gauss's rule
    on intervals that are halved until it settles.
    """
    count = series.shape[-1]
    if series.ndim == 1:
        return np.asarray(np.abs(series))
    if series.ndim == 2 and np.isrealobj(series):
        return np.concatenate(
            [
                _absolute_integrals_between_zeros(series[:, b])
                for b in blocks(count, 64 * len(series))
            ]
        )
    nodes, weights = legendre.leggauss(8)

    def rule(columns: Array, starts: Array, width: float) -> Array:
        integrals = []
        for part in blocks(len(starts), len(nodes) * series[..., 0].size):
            rows = chebyshev.chebvander(
                starts[part, None] + width * (1 + nodes) / 2, len(series) - 1
            )
            slices = np.einsum("pnk,k...p->...pn", rows, series[..., columns[part]], optimize=True)
            inner = absolute_integrals(slices.reshape(*slices.shape[:-2], -1), tol / 10)
            integrals.append(inner.reshape(-1, len(nodes)) @ weights * width / 2)
        return np.concatenate(integrals)

    # At first an interval holds about one wave.
    parts = 2 + len(series) // 4
    columns = np.repeat(np.arange(count), parts)
    width = 2 / parts
    starts = np.tile(np.arange(parts) * width - 1, count)
    coarse = rule(columns, starts, width)
    total = np.zeros(count)
    allowed = tol * np.bincount(columns, coarse) / math.sqrt(parts)
    for halvings_left in range(_MOST_KINK_HALVINGS, -1, -1):
        columns = np.repeat(columns, 2)
        width = width / 2
        starts = np.add.outer(starts, [0, width]).ravel()
        fine = rule(columns, starts, width)
        is_open = np.repeat(np.abs(fine[::2] + fine[1::2] - coarse), 2) > allowed[columns]
        is_open &= halvings_left > 0
        total += np.bincount(columns[~is_open], fine[~is_open], count)
        columns, starts, coarse = columns[is_open], starts[is_open], fine[is_open]
        if not len(columns):
            break
    return total
