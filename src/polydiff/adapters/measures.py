"""The orthogonal family of a probability measure.

A measure is known by its monic recurrence ``x p_k = p_{k+1} + means[k] p_k + spreads[k] p_{k-1}``.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..algorithms.interval import Interval
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.nodes.legendre import Gauss
from ..bases.graded.hermite import HermiteE
from ..bases.graded.jacobi import Jacobi
from ..bases.graded.laguerre import Laguerre
from ..bases.graded.legendre import Legendre
from ..bases.graded.orthogonal import OrthogonalBasis
from ..bases.graded.recurrence import Recurrence
from ..checks.errors import warn
from ..numbers import EPS, Array

# A panel is done when a polynomial of this degree matches the density on it.
_PANEL_DEGREE = 24
_MOST_OPEN_PANELS = 1024
_MOST_HALVINGS = 100


class WeightedRecurrence(Recurrence):
    """A recurrence that is known to belong to a measure on its domain, and so has Gauss points."""

    _has_weight = True
    _anchored_at_origin = False


def general(degree: int, means: Array, spreads: Array, support: Interval) -> OrthogonalBasis:
    """Return the monic family of a recurrence."""
    spreads = np.append(1, spreads[1:])
    valid = np.isfinite(means) & np.isfinite(spreads) & (spreads > 0)
    count = len(valid) if valid.all() else int(valid.argmin())
    if count <= degree:
        raise ValueError(
            f"degree must be below {count} for this distribution, whose higher moments are not "
            f"finite in float64, got {degree}"
        )
    return WeightedRecurrence(
        degree, 1, means[:count], spreads[:count], domain=support, window=support
    )


def _tidied(parameter: float) -> float:
    """Return a parameter as it was most likely typed, where that is within rounding."""
    short = round(float(parameter), 9) + 0.0
    return short if abs(short - parameter) <= 64 * EPS * (1 + abs(short)) else float(parameter)


def _standardised(shift: float, scale: float, window: Interval) -> dict[str, Interval]:
    """Return the map ``t = (x - shift) / scale``. The window makes up for the domain's rounding."""
    low, high = (shift + scale * end for end in window)
    return {"domain": (low, high), "window": ((low - shift) / scale, (high - shift) / scale)}


def _candidates(
    degree: int, means: Array, spreads: Array, support: Interval
) -> Iterator[OrthogonalBasis]:
    """Yield each classical family that has the same first moments."""
    mean, variance = means[0], spreads[1]
    yield HermiteE(degree, **_standardised(mean, np.sqrt(variance), (-1, 1)))
    if spreads[2] > 2 * variance:
        scale = np.copysign(np.sqrt(spreads[2] / 2 - variance), means[1] - mean)
        shape = variance / scale**2
        if 1e-8 < shape < 1e8:
            end = support[0] if scale > 0 else support[1]
            yield Laguerre(degree, _tidied(shape - 1), **_standardised(end, scale, (0, 1)))
    below, above = mean - support[0], support[1] - mean
    total = (below * above / variance - 1) / (below + above)
    alpha, beta = _tidied(above * total - 1), _tidied(below * total - 1)
    yield Legendre(degree, domain=support)
    if min(alpha, beta) > -1:
        yield Jacobi(degree, alpha, beta, domain=support)


def classical(
    degree: int, means: Array, spreads: Array, support: Interval
) -> OrthogonalBasis | None:
    """Return the classical family that has this recurrence, if there is one."""
    if not (np.isfinite([means, spreads]).all() and (spreads[1:] > 0).all()):
        return None
    for family in _candidates(degree, means, spreads, support):
        alpha, beta, gamma = family._terms(len(means))
        their_spreads = alpha[:-1] * gamma[1:] / family._map.scale**2
        slack = 1e-12 * np.sqrt(spreads[1]) + 16 * EPS * np.abs(means).max()
        if np.allclose(their_spreads, spreads[1:], 1e-11, 0) and np.allclose(
            family._map.to_domain(beta), means, 1e-12, slack
        ):
            return family
    return None


def recurrence_of(x: Array, masses: Array, count: int) -> tuple[Array, Array]:
    """Return up to `count` terms for point masses, by Lanczos with reorthogonalization."""
    x, masses = x[masses > 0], masses[masses > 0] / masses[masses > 0].sum()
    count, centre = min(count, len(x)), masses @ x
    x = x - centre
    vectors, means, spreads = np.zeros((count, len(x))), np.zeros(count), np.ones(count)
    vectors[0] = np.sqrt(masses)
    for k in range(count):
        following = x * vectors[k]
        means[k] = following @ vectors[k]
        for _ in range(2):
            following -= (vectors[: k + 1] @ following) @ vectors[: k + 1]
        if k + 1 < count:
            spreads[k + 1] = following @ following
            vectors[k + 1] = following / np.sqrt(spreads[k + 1])
    return means + centre, spreads


def discretised(
    density: Callable[[Array], Array],
    cumulative: Callable[[Array], Array],
    edges: Array,
    count: int,
) -> tuple[Array, Array]:
    """Return point masses that share the first `count` recurrence terms with a density.

    Panels are halved until the density is smooth on each, which finds kinks, jumps and poles.
    """
    grid = ChebyshevPoints(_PANEL_DEGREE)
    shares, analysis = (grid.nodes()[:, np.newaxis] + 1) / 2, grid.analysis()
    left, right = edges[:-1], edges[1:]
    panels, doubt = [], 0.0
    for halvings in range(_MOST_HALVINGS + 1):
        width, reach = right - left, np.maximum(np.abs(left), np.abs(right))
        values = density(left * (1 - shares) + right * shares)
        with np.errstate(invalid="ignore"):
            tail = np.abs(analysis.apply(values)[-4:]).max(axis=0)
        # The points are rounded, which on a narrow panel shows as noise in the density.
        finite = np.nan_to_num(values, posinf=0)
        noise = 1e-14 * finite.max(axis=0) + EPS * np.ptp(finite, axis=0) * reach / width
        smooth = (tail <= noise) | ((tail * width < 1e-18) & (halvings > 8))
        done = smooth | (width < 2048 * EPS * reach) | (halvings == _MOST_HALVINGS)
        if np.count_nonzero(~done) > _MOST_OPEN_PANELS:
            doubt, done[:] = float(np.nansum((tail * width)[~done])), True
        panels.append((left[done], right[done], smooth[done]))
        middle = (left + width / 2)[~done]
        left, right = np.append(left[~done], middle), np.append(middle, right[~done])
        if not len(left):
            break
    if doubt > 1e-6:
        warn(f"the density is too rough to integrate; the recurrence may be off by {doubt:.0e}")
    left, right, smooth = map(np.concatenate, zip(*panels, strict=True))
    nodes, weights = Gauss(count + _PANEL_DEGREE // 2).quadrature()
    x = left + (right - left) * (nodes[:, np.newaxis] + 1) / 2
    masses = np.nan_to_num(density(x), posinf=0) * weights[:, np.newaxis] * (right - left) / 2
    # Beside a pole, only the distribution function knows the mass.
    totals = masses.sum(axis=0)
    rough = ~smooth & (totals > 0)
    if rough.any():
        masses[:, rough] *= (cumulative(right[rough]) - cumulative(left[rough])) / totals[rough]
    return x.ravel(), masses.ravel()
