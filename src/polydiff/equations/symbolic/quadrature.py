"""The matrix of an integral, from values of the integrand on a fine grid to points x.

A kernel may have a kink or a weak singularity where t = x, so Gauss's rule is taken on each side.

References
----------
T. A. Driscoll, Automatic spectral collocation for integral, integro-differential, and integrally
reformulated differential equations, Journal of Computational Physics 229 (2010).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...algorithms.nodes.legendre import Gauss
from ...algorithms.sampling import moments_of
from ...approximation.mesh import with_points
from ...approximation.resizing import chebyshev_on
from ...checks.errors import check_dense, warn
from ...checks.functions import sample, scalar_valued
from ...contract.requests import Antiderivative, Evaluation
from ...contract.space1d import Space1D
from ...functions.families import breaks_of, chebyshev_for, with_degree
from ...numbers import EPS, FLOAT, TINY, Array
from ...spaces.decaying import Decaying, HermiteFunctions
from ...structures.structure import blocks
from ..linear.assessment import UNRESOLVED
from ..problems.terms import pieces_of
from .tree import Integral

# An integrand gets twice the degree of the unknowns, as a square has, plus this number of terms.
_SPARE_INTEGRAND_TERMS = 48

# The numbers of Gauss points that are tried for a kernel, on each side of the diagonal t = x.
_KERNEL_POINTS = (8, 16, 32, 64, 128, 256, 512)

# The points approach the diagonal as these powers: 2 suits 1 / √|x - t|, and 3 a logarithm.
_GRADING_POWERS = (1, 2, 3)


class Rule(NamedTuple):
    """A Gauss rule in s for a kernel, where |t - x| grows as s**power, and its relative error."""

    points: int
    power: int
    error: float


def _sides(
    integral: Integral, x: Array, ends: tuple[float, float], count: int, power: int
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield a rule for ``∫ kernel(x, t) f(t) dt`` on each side of x, within an interval.

    Each is the indices of the x that have such a side, the nodes t, and the weights times the
    kernel. Nodes and weights have shape (n_indices, count).

    From x, clipped to `ends`, to an end at the signed distance L, the substitution is
    ``t = x + L s**power`` for s in (0, 1). Its derivative weakens a singularity at t = x. A running
    integral has only the side toward the start. A node that rounds to x gets weight 0.
    """
    assert integral.kernel is not None
    rule = Gauss(count - 1)
    s = (1 + rule.nodes()) / 2
    weights = rule.quadrature() / 2
    middles = np.clip(x, min(ends), max(ends))
    for end, sign in zip(ends, (-1,) if integral.is_running else (-1, 1), strict=False):
        rows = np.flatnonzero(middles != end)
        lengths = end - middles[rows, np.newaxis]
        t = middles[rows, np.newaxis] + lengths * s**power
        here = np.broadcast_to(x[rows, np.newaxis], t.shape)
        is_apart = t != here
        if is_apart.any():
            samples = sample(integral.kernel, np.array([here[is_apart], t[is_apart]]), "the kernel")
            values = np.zeros(t.shape, samples.dtype)
            values[is_apart] = scalar_valued(samples, "the kernel")
            yield rows, t, values * (sign * lengths * power * s ** (power - 1) * weights)


def kernel_rule(integral: Integral, space: Space1D) -> Rule:
    """Return the first rule whose integrals of the kernel do not change on twice the points.

    At a few uneven x, the integrals of the kernel and of t times the kernel are compared, relative
    to the integral of its modulus. If no rule reaches rounding level, the best one is returned.
    """
    ends = chebyshev_for(space)._float_domain
    x = ends[0] + (ends[1] - ends[0]) * np.array([0.011, 0.13, 0.37, 0.51, 0.79, 0.993])

    def totals(count: int, power: int) -> Array:
        sums = np.zeros((3, len(x)), complex)
        for rows, t, weights in _sides(integral, x, ends, count, power):
            sums[:, rows] += [
                f.sum(axis=1) for f in (np.abs(weights), weights, weights * t / max(map(abs, ends)))
            ]
        return sums

    best = Rule(0, 1, np.inf)
    for count in _KERNEL_POINTS:
        for power in _GRADING_POWERS:
            coarse = totals(count, power)
            fine = totals(2 * count + 1, power)
            error = np.abs(coarse - fine)[1:].max() / (fine[0].real.max() + TINY)
            if error < best.error / 2:
                best = Rule(count, power, error)
            if error < 100 * EPS:
                return best
    if best.error > UNRESOLVED:
        warn(
            f"the kernel is too rough or singular: its integrals are off by {best.error:.0e}; "
            "it may have a kink, a logarithm or an inverse square root where t = x, and no other"
        )
    return best


def sampling_grid(space: Space1D, breaks: Array, mesh: Space1D | None) -> Space1D:
    """Return the Chebyshev series in which an integrand is sampled.

    They hold the square of a function in `space`, times data that have these `breaks`. If a `mesh`
    of Chebyshev series is known to hold the integrands, they also have its pieces and its terms.
    """
    series = chebyshev_for(space)
    ends = breaks_of(series)
    sizes = np.array([piece.size for piece in pieces_of(series)])
    if mesh is not None:
        breaks = np.append(breaks, breaks_of(mesh))
    cuts = with_points(ends, breaks) if np.isrealobj(ends) else ends
    if len(cuts) == 2 and len(sizes) == 1:
        data_terms = 0 if mesh is None else mesh.size
        return pieces_of(series)[0].resized(2 * series.size + _SPARE_INTEGRAND_TERMS + data_terms)
    owners = np.searchsorted(ends, cuts[:-1], side="right") - 1
    if mesh is None:
        return chebyshev_on(cuts, 2 * sizes[owners] + _SPARE_INTEGRAND_TERMS // 4)
    # On a share s of its interval, a polynomial needs at most about 2 √s of its terms.
    shares = np.minimum(1, 2 * np.sqrt(np.diff(cuts) / np.diff(ends)[owners]))
    data_sizes = np.array([piece.size for piece in pieces_of(mesh)])
    data_owners = np.searchsorted(breaks_of(mesh)[1:-1], (cuts[:-1] + cuts[1:]) / 2)
    degrees = (
        np.ceil(2 * sizes[owners] * shares) + data_sizes[data_owners] + _SPARE_INTEGRAND_TERMS // 4
    )
    return chebyshev_on(cuts, degrees)


def weighted_gauss_rule(space: Space1D, posed_on: Any) -> tuple[Array, Array]:
    """Return points and weights for the weight of `posed_on`, for unknowns in `space`."""
    gauss = with_degree(posed_on, max(posed_on.degree, space.size + _SPARE_INTEGRAND_TERMS))
    has_that_weight = type(gauss) is type(posed_on)
    points, weights = (gauss if has_that_weight else posed_on).quadrature(weighted=True)
    return points, weights


def _with_kernel(integral: Integral, grid: Space1D, x: Array, rule: Rule, way: int) -> Array:
    """Return the matrix of an integral with a kernel, of shape (len(x), grid.size).

    On each piece, the moments of the kernel against the Chebyshev polynomials are multiplied by the
    map from values to coefficients. `way` is -1 if the domain runs against the pieces, or else 1.
    """
    check_dense((len(x), grid.size), "use a lower degree with a kernel")
    parts = []
    for piece in pieces_of(grid):
        start, end = piece._float_domain
        moments = np.zeros((len(x), piece.size))
        count = rule.points + rule.power * piece.size // 2
        for block in blocks(len(x), 8 * count):
            for rows, t, weights in _sides(
                integral, x[block], (start, end)[::way], count, rule.power
            ):
                moments = moments.astype(np.result_type(moments, weights), copy=False)
                unit = (2 * t - start - end) / (end - start)
                moments[block][rows] += moments_of(unit, weights, piece.size)
        parts.append(
            ChebyshevPoints(piece.size - 1, kind=1).analysis().transpose().apply(moments.T)
        )
    return np.vstack(parts).T


def integral_matrix(
    integral: Integral, grid: Space1D, posed_on: Space1D, x: Array, rule: Callable[[], Rule]
) -> Array:
    """Return the matrix from an integrand's values at the points of a grid to the integral at x.

    Its shape is (len(x), grid.size), or one row for a plain integral over the domain. `posed_on` is
    the user's space, which sets the direction and the lower limit. `rule` is called only for a
    kernel. A derivative of the result is taken of its interpolant on the grid.
    """
    # Pieces ascend, whichever way the domain runs.
    way = -1 if np.real(np.diff(grid._float_domain) / np.diff(posed_on._float_domain))[0] < 0 else 1
    if integral.kernel is None and not integral.is_running:
        return np.asarray(grid._weights(False)[np.newaxis] * way)
    if integral.kernel is not None and not integral.order:
        return _with_kernel(integral, grid, x, rule(), way)
    if isinstance(posed_on, Decaying) and np.isrealobj(x):
        # Beyond its grid a decaying integrand is zero, and its series means nothing.
        x = np.clip(x, *sorted(grid._float_domain))
    analysis = grid._coefficients(np.eye(grid.size))
    if integral.kernel is None:
        start = (grid if isinstance(posed_on, HermiteFunctions) else posed_on)._float_domain[0]
        coefficients = grid._structure(Antiderivative(1, start), FLOAT).apply(analysis)
    else:
        coefficients = analysis @ _with_kernel(integral, grid, grid._points, rule(), way)
    return grid._structure(Evaluation(x, integral.order), FLOAT).apply(coefficients)
