"""Least squares in a series that suits the samples, whatever the user's basis."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ..algorithms.chopping import kept_terms, relative_sizes
from ..algorithms.family import NewtonPolynomials
from ..algorithms.interval import AffineMap
from ..algorithms.least_squares import Fit, Samples, least_squares
from ..algorithms.nodes.given import diameter
from ..algorithms.nodes.leja import leja_order
from ..numbers import EPS, FLOAT, Array
from ..representations.newton_series import NewtonSeries
from ..representations.representation import Representation
from ..representations.series import Series, chebyshev
from . import conversions, error_estimates, interpolation

T = TypeVar("T")

# A problem that is conditioned no worse than this is not tried in another series.
_GOOD_ENOUGH = 1e3

# Well beyond 1/eps, since LAPACK's estimate of a condition number is only an order of magnitude.
_SINGULAR_CONDITION = 1e17


FAR_SAMPLES = "the samples lie far from the nodes", "give a domain or nodes that span the samples"


def check_enough(x: Array, size: int, where: str = "") -> None:
    """Refuse fewer distinct points than coefficients."""
    # The first points usually settle it, and spare sorting them all.
    if len(np.unique(x[..., : 2 * size], axis=-1).T) >= size:
        return
    count = len(np.unique(x, axis=-1).T)
    if count < size:
        raise ValueError(
            f"x must hold at least {size} distinct points{where} with nonzero weight, one for "
            f"each coefficient, got {count}; give more points or lower the degree"
        )


def candidates(representation: Representation, x: Array) -> list[Series]:
    """Return the series in which samples at `x` are most likely to be well conditioned.

    For real points it is Chebyshev's on their span, and for complex ones Newton's on a Leja
    sequence among them. If the representation has a weight, its orthonormal series comes second.
    """
    if x.imag.any():
        distinct = np.unique(x)
        # Some eight candidates a node give the Leja order a choice, at a bounded cost.
        nodes = distinct[:: max(1, len(distinct) // (8 * representation.size))]
        nodes = np.resize(nodes[leja_order(nodes)], representation.size)
        # Scaled by about the capacity, which is diameter / 4 for a segment and / 2 for a disc.
        family = NewtonPolynomials(nodes, FLOAT, diameter(nodes) / 3 or 1)
        options: list[Series] = [
            NewtonSeries(
                family,
                representation.degree,
                AffineMap(representation.domain, representation.domain, FLOAT),
            )
        ]
    else:
        low = float(x.real.min())
        high = float(x.real.max())
        options = [
            chebyshev(representation.degree, (low, high) if low < high else representation.domain)
        ]
    series = conversions.orthogonal_series(representation)
    if series:
        options.append(series.orthonormal())
    return options


def best(options: Sequence[T], solve: Callable[[T], Fit]) -> tuple[T, Array]:
    """Return the first option that is well conditioned, or else the best, with its coefficients.

    `solve(option)` gives least-squares coefficients and a condition number. A large one is a
    warning, and one that means a singular matrix is a ValueError.
    """
    tried = []
    for option in options:
        tried.append((option, solve(option)))
        if tried[-1][1].condition < _GOOD_ENOUGH:
            break
    option, (c, condition) = min(tried, key=lambda pair: pair[1].condition)
    estimate = error_estimates.of_fit(condition)
    if condition > _SINGULAR_CONDITION:
        raise ValueError(
            f"{estimate.cause}: float64 cannot tell them from too few; lower the degree"
        )
    estimate.report()
    return option, c


def fit(representation: Representation, samples: Samples) -> Array:
    """Return the coefficients that fit the samples best.

    The problem is solved in a well-conditioned one of the `candidates`, and the solution is
    converted. For data at nodes, the result is checked against that series on the series' domain.
    """
    check_enough(samples.x, representation.size)
    options = candidates(representation, samples.x)
    series, c = best(options, lambda s: least_squares(s.values, s.size, samples))
    is_chebyshev = series is options[0] and not samples.x.imag.any()
    if is_chebyshev and representation.may_cancel and np.isfinite(c).all():
        # A tail of noise would become large terms that cancel, and look like lost digits.
        sizes = relative_sizes(c).max(axis=1)[: kept_terms(c, series.domain)]
        # Least squares resolves no term below a rounding of the largest, even if it stands out.
        c[np.flatnonzero(sizes > EPS).max(initial=0) + 1 :] = 0
    result = interpolation.converted(series, c, representation)
    if representation.is_nodal:
        # Data at nodes far from the samples are right, but no longer give the values there.
        x = error_estimates.check_points(series)
        if not representation.is_well_conditioned:
            # Between poor nodes it is `evaluate` that warns.
            x = x[~error_estimates.is_of_interest(representation, x)]
        if len(x):
            computed = representation.evaluate(result, x)
            expected = series.evaluate(c, x)
            size = np.abs(samples.y).max(axis=0)
            error_estimates.of_misfit(computed, expected, size, FAR_SAMPLES).report()
    return result
