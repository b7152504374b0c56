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
_SMALL_GRID = 2**22

# Even at a degenerate peak, each of Newton's steps gains a factor of about three in the value.
_MOST_STEPS = 60

# An interval is halved at most so often, to a width at which any kink adds only rounding.
_MOST_HALVINGS = 26


def _knots(series: Array) -> tuple[Array, Array]:
    """Return points of [-1, 1], among them the ends and zeros of each column, and the columns."""
    starts = 4.0 * np.arange(series.shape[1]) - 1
    with np.errstate(all="ignore"):
        found = chebyshev_knots(series, starts, starts + 2, np.zeros(len(starts)), 0)
    x = np.unique(np.append(found.x, found.zero))
    columns = np.rint(x / 4).astype(int)
    return np.clip(x - 4 * columns, -1, 1), columns


def _local_model(series: Array, angles: Array) -> tuple[Array, Array, Array]:
    """Return the values, the gradients and the Hessians at rows of angles."""
    count = series.ndim
    parts: dict[tuple[int, ...], Array] = {(): series[np.newaxis]}
    for own in angles.T:
        k = np.arange(next(iter(parts.values())).shape[1])
        cosines = np.cos(np.outer(own, k))
        rows = cosines, -k * np.sin(np.outer(own, k)), -k * k * cosines
        parts = {
            (*orders, order): np.tensordot(rows[order], part[0], 1)
            if len(part) == 1
            else np.einsum("pk,pk...->p...", rows[order], part)
            for orders, part in parts.items()
            for order in range(3 - sum(orders))
        }
    units = np.eye(count, dtype=int)
    slopes = np.array([parts[tuple(unit)] for unit in units]).T
    bends = np.array([parts[tuple(a + b)] for a, b in product(units, units)]).T
    return parts[(0,) * count], slopes, bends.reshape(-1, count, count)


def _climbed(series: Array, angles: Array, noise: float) -> tuple[Array, Array]:
    """Return the peak that Newton's method reaches from each start, within a trust region."""
    values, slopes, bends = _local_model(series, angles)
    units = 1 / np.array(series.shape)
    radii, active = np.ones(len(angles)), np.arange(len(angles))
    for _ in range(_MOST_STEPS):
        curvatures, axes = np.linalg.eigh(bends[active] * np.outer(units, units))
        rises = np.einsum("pd,pde->pe", slopes[active] * units, axes)
        # Where the function is not concave, the step goes uphill as far as it may.
        limits = radii[active, np.newaxis]
        steps = np.clip(rises / np.maximum(-curvatures, noise), -limits, limits)
        steps = np.where(curvatures > noise, np.copysign(limits, rises), steps)
        trial = angles[active] + np.einsum("pde,pe->pd", axes, steps) * units
        found = _local_model(series, trial)
        is_better = found[0] >= values[active] - noise
        for kept, new in zip((angles, values, slopes, bends), (trial, *found), strict=True):
            kept[active[is_better]] = new[is_better]
        radii[active] = np.abs(steps).max(axis=1) * np.where(is_better, 2, 1 / 4)
        gains = (
            np.abs(rises * steps).sum(axis=1)
            + np.maximum(curvatures, 0).max(1) * radii[active] ** 2
        )
        if not len(active := active[gains > noise]):
            break
    return values, angles


def _starts(series: Array, noise: float) -> Array:
    """Return the angles of the peaks on a grid that may stand for the highest of all."""
    density = 4 if 4**series.ndim * series.size <= _SMALL_GRID else 2
    values = series
    for d, size in enumerate(series.shape):
        count = fft.next_fast_len(density * size + 8, real=True) if size > 1 else 1
        values = along_axis(partial(at_roots, count=count), values, d)
    is_peak, margin = np.ones(values.shape, bool), np.zeros(values.shape)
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
        slopes = 2 * np.arange(len(series)) * series
        for parity in (1, 2):
            slopes[-parity::-2] = np.cumsum(slopes[-parity::-2])
        slopes[1:2] /= 2
        return _knots(slopes[min(1, len(series) - 1) :, np.newaxis])[0][:, np.newaxis]
    noise = 4 * EPS * float(np.abs(series).sum()) + TINY
    starts = _starts(series, noise)
    parts = [_climbed(series, starts[part], noise) for part in blocks(len(starts), series[0].size)]
    values, angles = map(np.concatenate, zip(*parts, strict=True))
    return np.asarray(np.cos(angles[[values.argmax()]]))


def _along_a_line(series: Array) -> Array:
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
            [_along_a_line(series[:, b]) for b in blocks(count, 64 * len(series))]
        )
    nodes, weights = legendre.leggauss(8)

    def rule(columns: Array, starts: Array, width: float) -> Array:
        found = []
        for part in blocks(len(starts), len(nodes) * series[..., 0].size):
            rows = chebyshev.chebvander(
                starts[part, None] + width * (1 + nodes) / 2, len(series) - 1
            )
            slices = np.einsum("pnk,k...p->...pn", rows, series[..., columns[part]], optimize=True)
            inner = absolute_integrals(slices.reshape(*slices.shape[:-2], -1), tol / 10)
            found.append(inner.reshape(-1, len(nodes)) @ weights * width / 2)
        return np.concatenate(found)

    # At first an interval holds about one wave.
    parts = 2 + len(series) // 4
    columns, width = np.repeat(np.arange(count), parts), 2 / parts
    starts = np.tile(np.arange(parts) * width - 1, count)
    coarse, total = rule(columns, starts, width), np.zeros(count)
    allowed = tol * np.bincount(columns, coarse) / math.sqrt(parts)
    for left in range(_MOST_HALVINGS, -1, -1):
        columns, width = np.repeat(columns, 2), width / 2
        starts = np.add.outer(starts, [0, width]).ravel()
        fine = rule(columns, starts, width)
        is_open = np.repeat(np.abs(fine[::2] + fine[1::2] - coarse), 2) > allowed[columns]
        is_open &= left > 0
        total += np.bincount(columns[~is_open], fine[~is_open], count)
        columns, starts, coarse = columns[is_open], starts[is_open], fine[is_open]
        if not len(columns):
            break
    return total
