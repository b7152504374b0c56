"""The orthogonal family that has a given recurrence: a classical one if there is one.

The normal, gamma and beta distributions have the Hermite, Laguerre and Jacobi polynomials. The
first moments fix the parameters of each candidate, and the rest of the recurrence or the
distribution function confirms it.

References
----------
D. Xiu and G. E. Karniadakis, The Wiener-Askey polynomial chaos for stochastic differential
    equations, SIAM Journal on Scientific Computing 24 (2002).
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ...algorithms.family import Family, GeneralWeight
from ...algorithms.measure import Measure
from ...bases.hermite import HermiteE
from ...bases.jacobi import Jacobi
from ...bases.laguerre import Laguerre
from ...bases.legendre import Legendre
from ...bases.orthogonal import OrthogonalBasis
from ...bases.recurrence import Recurrence
from ...checks.intervals import Interval
from ...numbers import EPS, FLOAT, Arithmetic, Array
from .stieltjes import Terms

# A recurrence in closed form differs from a classical one by accumulated rounding alone.
_RECURRENCE_TOLERANCE = 1e-12

# Parameters that come from a quadrature of the quantiles are trusted to half the digits.
_QUANTILE_TOLERANCE = 1e-8


class WeightedRecurrence(Recurrence):
    """A recurrence that is known to belong to a measure, and so has Gauss points."""

    _has_weight = True
    _anchored_at_origin = False
    _atoms: tuple[float, ...] = ()
    _measure: Measure | None = None

    def _family(self, numbers: Arithmetic) -> Family:
        family = super()._family(numbers)
        n_terms = len(self._tables[1])
        measure = self._measure
        is_finite = bool(measure and not len(measure.left) and len(measure.atoms) <= n_terms)
        family.weight = GeneralWeight(n_terms, is_finite, atoms=self._atoms, measure=measure)
        return family


def valid(terms: Terms) -> Terms:
    """Return the terms up to the first that belongs to no measure."""
    spreads = np.append(1, terms.spreads[1:])[: len(terms.means)]
    is_valid = np.isfinite(terms.means) & np.isfinite(spreads) & (spreads > 0)
    count = len(is_valid) if is_valid.all() else int(is_valid.argmin())
    return Terms(terms.means, spreads).first(count)


def general(
    degree: int, terms: Terms, maps: dict[str, Interval], measure: Measure, shift: float = 0.0
) -> OrthogonalBasis:
    """Return the monic family of a recurrence and a measure in t.

    The atoms of a discrete measure lie at ``x = t + shift``.
    """
    means, spreads = valid(terms)
    if len(means) <= degree:
        raise ValueError(
            f"degree must be below {len(means)} for this distribution, got {degree}: it has no "
            "more points than that, or its higher moments are not finite in float64"
        )
    family = WeightedRecurrence(degree, 1, means, spreads, orthogonal=False, **maps)
    atoms = measure.atoms
    if measure.is_discrete and (len(measure.left) or (np.diff(atoms) == 1).all()):
        # One atom stands for a whole lattice.
        atoms = atoms[:1] % 1 if len(atoms) else np.zeros(1)
    return family._with(_measure=measure, _atoms=tuple((atoms + shift).tolist()))


def standardised(shift: float, scale: float, window: Interval) -> dict[str, Interval]:
    """Return the map ``t = (x - shift) / scale``. The window makes up for the domain's rounding."""
    low, high = (float(shift + scale * end) for end in window)
    ends = float((low - shift) / scale), float((high - shift) / scale)
    return {"domain": (low, high), "window": ends}


def finite_window(support: Interval, terms: Terms) -> Interval:
    """Return the support, with an open side ended a standard deviation from the mean."""
    low, high = support
    mean = terms.means[0]
    deviation = np.sqrt(terms.spreads[:2][-1])
    return low if low > -np.inf else mean - deviation, high if high < np.inf else mean + deviation


def _snapped(parameter: float, tolerance: float) -> float:
    """Return a parameter as it was most likely typed, where that is within its error."""
    # Seven digits cover what people type. Rounding again removes the error of subtracting 1.
    short = float(f"{parameter + 1:.7g}") - 1
    short = round(short, 9) + 0.0
    return short if abs(short - parameter) <= tolerance * (1 + abs(short)) else float(parameter)


def _candidates(
    degree: int, terms: Terms, support: Interval, tolerance: float
) -> Iterator[tuple[OrthogonalBasis, Callable[[Array], Array]]]:
    """Yield each classical family that has the same first moments, with its cdf in t.

    The normal takes the mean and the variance. The gamma has variance = shape scale², and
    spreads[2] = 2 (shape + 1) scale². The beta takes the mean, the variance and the support.
    """
    means, spreads = terms
    mean = means[0]
    variance = spreads[1]
    yield HermiteE(degree, **standardised(mean, np.sqrt(variance), (-1, 1))), special.ndtr
    if spreads[2] > 2 * variance:
        scale = np.copysign(np.sqrt(spreads[2] / 2 - variance), means[1] - mean)
        end = support[0] if scale > 0 else support[1]
        shape = variance / scale**2
        # Beyond these bounds, cancellation leaves the shape or α = shape - 1 under half its digits.
        if 1e-8 < shape < 1e8 and np.isfinite(end):
            maps = standardised(end, scale, (0, 1))
            incomplete_gamma: Any = special.gammainc if scale > 0 else special.gammaincc
            cumulative = partial(incomplete_gamma, shape)
            yield Laguerre(degree, _snapped(shape - 1, tolerance), **maps), cumulative
    if not np.isfinite(support).all():
        return
    below, above = mean - support[0], support[1] - mean
    total = (below * above / variance - 1) / (below + above)
    alpha = _snapped(above * total - 1, tolerance)
    beta = _snapped(below * total - 1, tolerance)
    yield Legendre(degree, domain=support), lambda t: (t + 1) / 2
    if min(alpha, beta) > -1:
        jacobi = Jacobi(degree, alpha, beta, domain=support)
        yield jacobi, lambda t: special.betainc(beta + 1, alpha + 1, (t + 1) / 2)


def terms_of(family: OrthogonalBasis, count: int) -> Terms:
    """Return a family's monic recurrence in x."""
    alpha, beta, gamma = family._family(FLOAT).terms(count)
    affine_map = family._map_in(FLOAT)
    return Terms(
        affine_map.to_domain(beta), np.append(1, alpha[:-1] * gamma[1:] / affine_map.scale**2)
    )


def agreeing(terms: Terms, other_terms: Terms, tolerance: float) -> int:
    """Return how many of the first terms agree."""
    count = min(len(terms.means), len(other_terms.means))
    means, spreads = terms.first(count)
    others = other_terms.first(count)
    widths = np.sqrt(np.append(terms.spreads[1:], terms.spreads[-1:])[:count])
    # Means are compared on the scale of the standard deviation, allowing for their own rounding.
    # The other terms are squares, and so get a wider tolerance.
    same = np.abs(means - others.means) <= tolerance * widths + 16 * EPS * np.abs(means)
    same[1:] &= (np.abs(spreads - others.spreads) <= 10 * tolerance * spreads)[1:]
    return count if same.all() else int(same.argmin())


def with_terms(degree: int, terms: Terms, support: Interval) -> OrthogonalBasis | None:
    """Return the classical family that has this recurrence, if there is one."""
    count = len(terms.means)
    if len(valid(terms).means) < count:
        return None
    # The parameters come from a short formula, and carry its few rounding errors.
    for family, _ in _candidates(degree, terms, support, 64 * EPS):
        if agreeing(terms, terms_of(family, count), _RECURRENCE_TOLERANCE) == count:
            return family
    return None


def with_quantiles(
    degree: int, estimate: Terms, support: Interval, x: Array, levels: Array
) -> OrthogonalBasis | None:
    """Return the classical family whose cdf has these levels at x, from a rough recurrence."""
    for family, cumulative in _candidates(degree, estimate, support, _QUANTILE_TOLERANCE):
        t = family._map_in(FLOAT).to_window(x)
        if np.abs(cumulative(t) - levels).max() < _QUANTILE_TOLERANCE:
            return family
    return None
