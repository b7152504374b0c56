"""The orthogonal family of a chaospy distribution. What chaospy says is checked by its cdf."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ...algorithms.measure import Measure
from ...algorithms.nodes.legendre import Gauss
from ...bases.hermite import HermiteE
from ...bases.orthogonal import OrthogonalBasis
from ...bases.recurrence import term_count
from ...checks.errors import warn
from ...numbers import EPS, Array
from ..chaospy import library
from . import measures
from .discretization import point_masses
from .panels import Distribution
from .stieltjes import Terms, lanczos, recurrence_of

# Every point of a discrete distribution is stored, and this many take 80 MB an array.
_LARGEST_SUPPORT = 10**7

# This many terms are checked against the quantiles, as far as the tails let those tell.
_CHECKED_TERMS = 6

# Two distribution functions that differ by less than this are the same but for rounding.
_SAME_LEVELS = 1e-10


def _independent_normals(dist: Any, degrees: list[int]) -> list[OrthogonalBasis] | None:
    """Return the Hermite families of an `MvNormal`, or None if its variables are correlated."""
    # Its quantiles are mean + L z, where L Lᵀ is the covariance. They are far quicker than
    # chaospy.Cov, whose moments also cancel if the mean is large.
    quantiles = dist.inv(special.ndtr(np.eye(len(dist), len(dist) + 1)))
    means = quantiles[:, -1]
    factor = quantiles[:, :-1] - means[:, np.newaxis]
    covariance = factor @ factor.T
    deviations = np.sqrt(np.diag(covariance))
    # Correlations this small are rounding errors.
    if np.allclose(covariance / np.outer(deviations, deviations), np.eye(len(dist)), 0, 1e-12):
        # A large mean has rounded these steps, and the cdf tells by how much.
        deviations /= special.ndtri(dist.fwd((means + deviations)[:, np.newaxis]))[:, 0]
        maps = map(measures.standardised, means, deviations, [(-1, 1)] * len(dist))
        return [HermiteE(n, **ends) for n, ends in zip(degrees, maps, strict=True)]
    return None


def families(dist: Any, degrees: list[int]) -> list[OrthogonalBasis]:
    """Return the family of each variable. The variables must be independent."""
    chaospy = library()
    if isinstance(dist, chaospy.MvNormal):
        # chaospy calls it dependent whatever its covariance.
        normals = _independent_normals(dist, degrees)
        if normals is not None:
            return normals
    if dist.stochastic_dependent:
        raise ValueError(
            f"dist must have independent variables, but {dist} is dependent: its orthogonal "
            "polynomials are no products of one-variable ones; map it onto an independent one first"
        )
    if isinstance(dist, chaospy.Iid):
        by_degree = {degree: _family(dist[0], 0, degree) for degree in dict.fromkeys(degrees)}
        return [by_degree[degree] for degree in degrees]
    # Each call of a joint distribution visits all its variables, so its parts are asked instead.
    parts = list(dist) if isinstance(dist, chaospy.J) else []
    if parts and all(len(part) == 1 for part in parts):
        return [_family(part, 0, degree) for part, degree in zip(parts, degrees, strict=True)]
    return [_family(dist, axis, degree) for axis, degree in enumerate(degrees)]


def _closed_form(dist: Any, axis: int, count: int) -> Terms | None:
    """Return chaospy's own recurrence for one variable, if it has one."""
    chaospy = library()
    for owner, row in [(dist, axis), *([(dist[axis], 0)] if len(dist) > 1 else [])]:
        try:
            return Terms(*np.asarray(owner.ttr(np.tile(np.arange(count), (len(owner), 1))))[:, row])
        except (chaospy.UnsupportedFeature, chaospy.StochasticallyDependentError):
            continue
    return None


def _marginal(method: Callable[[Array], Array], middle: Array, axis: int, x: Array) -> Array:
    """Call a method of an independent joint distribution along one of its variables."""
    points = np.repeat(middle[:, np.newaxis], x.size, axis=1)
    points[axis] = x.ravel()
    return np.reshape(np.reshape(method(points), points.shape)[axis], x.shape)


def _true_end(density: Callable[[Array], Array], quartiles: Array, end: float) -> float:
    """Return where the density ends, if chaospy declares an infinite bound beyond that."""
    if np.isfinite(end):
        return end
    # Doublings, far past any bound that chaospy sets.
    x = quartiles[1] + np.copysign(np.ptp(quartiles), end) * np.append(0, np.exp2(np.arange(200)))
    # Each round gains six bits, so ten reach rounding.
    for _ in range(10):
        last = np.flatnonzero(density(x) > 0).max(initial=0)
        if last + 1 == len(x):
            return end
        x = np.linspace(x[last], x[last + 1], 65)
    # A density that drops to zero from below exp(-200) has underflowed rather than ended.
    return float(x[0]) if density(x[:1])[0] > np.exp(-200) else end


def _normalised(distribution: Distribution) -> Distribution:
    """Rescale to mass 1 between the bounds. A two-sided `Trunc` in chaospy has less."""
    ends = np.array(distribution.support)
    if np.isinf(ends).any():
        return distribution
    # chaospy's cdf jumps to 1 past a bound, and rounding may put the bound itself there.
    inside = ends + 8 * EPS * np.abs(ends).max() * np.array([1, -1])
    # Beside a pole, where the density is a thousand times its average, that step holds real mass.
    ends = np.where(np.exp(distribution.logarithms(inside)) * np.ptp(ends) < 1e3, inside, ends)
    first, last = distribution.cumulative(ends)
    # A smaller loss is that of a cut tail, and rescaling would hide a classical distribution.
    if not 0 < last - first < 1 - 1e-9:
        return distribution
    return distribution._replace(
        log_density=lambda x: distribution.log_density(x) - np.log(last - first),
        cumulative=lambda x: (distribution.cumulative(x.clip(*ends)) - first) / (last - first),
    )


def _variable_distribution(dist: Any, axis: int) -> Distribution:
    """Return the marginal of one variable, on its true support and with mass 1.

    The variables are independent, so the others are held at their medians.
    """
    low, high = float(dist.lower[axis]), float(dist.upper[axis])
    if not low < high:
        raise ValueError(
            f"dist must have a support of some length, but chaospy gives {dist} the bounds "
            f"{(low, high)}; name the law itself, here or in scipy.stats"
        )
    halves = np.full(len(dist), 0.5)
    middle = np.reshape(dist.inv(halves[:, np.newaxis]), -1).astype(float)
    density = partial(_marginal, partial(dist.pdf, decompose=True), middle, axis)
    cumulative = partial(_marginal, dist.fwd, middle, axis)
    quantile = partial(_marginal, dist.inv, halves, axis)
    if np.isinf([low, high]).any():
        quartiles = quantile(np.array([0.25, 0.5, 0.75]))
        low, high = _true_end(density, quartiles, low), _true_end(density, quartiles, high)
    if not (dist[axis] if len(dist) > 1 else dist).interpret_as_integer:
        return _normalised(
            Distribution(lambda x: np.log(density(x)), cumulative, quantile, (low, high))
        )
    if high - low > _LARGEST_SUPPORT:
        raise ValueError(f"dist must have at most 1e7 points, got the range {(low, high)}")
    atoms = np.arange(np.ceil(low), np.floor(high) + 1)

    def log_masses(x: Array) -> Array:
        masses, steps = density(x), cumulative(x + 0.5) - cumulative(x - 0.5)
        # The density keeps small masses accurate, but is used only if the cdf's jumps confirm it.
        return np.asarray(np.log(masses if np.abs(masses - steps).max() < 1e-6 else steps))

    return Distribution(log_masses, cumulative, quantile, (low, high), True, atoms)


def _terms_from_quantiles(distribution: Distribution) -> Terms:
    """Return the first terms from the quantiles alone: those that two quadrature rules agree on."""
    if distribution.is_discrete:
        return recurrence_of(distribution, _CHECKED_TERMS)[0]
    estimates = []
    # chaospy clips its quantiles, so the second rule clips more, and shows what the tails carry.
    for degree, least_level in ((15, 2.0**-53), (10, 1e-8)):
        # A composite Gauss rule, graded towards both ends, where the quantiles are singular.
        half = np.append(2 ** np.arange(-50, -4.0), np.arange(1, 9) / 16)
        rule = Gauss(degree)
        edges = np.concatenate([[0], half, 1 - half[-2::-1], [1]])
        widths = np.diff(edges)
        levels = edges[:-1] + np.outer(rule.nodes() + 1, widths / 2)
        x = np.clip(
            distribution.quantile(levels.clip(least_level, 1 - least_level).ravel()),
            *distribution.support,
        )
        masses = np.outer(rule.quadrature(), widths).ravel()
        estimates.append(lanczos(x, np.log(masses), _CHECKED_TERMS))
    # Ten times tighter than the comparison that these terms are used for.
    return estimates[0].first(measures.agreeing(estimates[0], estimates[1], 1e-4))


def _general(
    degree: int, distribution: Distribution, terms: Terms, measure: Measure
) -> OrthogonalBasis:
    """Return the family with these recurrence terms, where no classical one fits."""
    terms = measures.valid(terms)
    window = (
        measures.finite_window(distribution.support, terms)
        if len(terms.means)
        else distribution.support
    )
    return measures.general(degree, terms, {"domain": window, "window": window}, measure)


def _with_whole_tails(distribution: Distribution, terms: Terms) -> Distribution:
    """Restore the tails of a lognormal or Student distribution, and leave any other as it is.

    chaospy's recurrences for these two are those of the whole distribution, but its densities end
    at finite bounds. The first moments give the parameters of each, and the quantiles confirm them.
    """
    # This import is slow, but chaospy has made it already.
    from scipy import stats

    if len(terms.means) < 3:
        return distribution
    mean = terms.means[0]
    deviation = np.sqrt(terms.spreads[1])
    skewness = (terms.means[1] - mean) / deviation
    # For a lognormal distribution, skewness = c³ + 3c, where c² = exp(σ²) - 1.
    c = 2 * np.sinh(np.arcsinh(abs(skewness) / 2) / 3)
    lognormal = stats.lognorm(
        np.sqrt(np.log1p(c**2)), mean - deviation / c, deviation / (c * np.hypot(1, c))
    )
    # For Student's distribution, the excess kurtosis is 6 / (freedom - 4).
    freedom = 4 + 6 / (terms.spreads[2] / terms.spreads[1] - 2)
    student = stats.t(freedom, mean, deviation * np.sqrt(1 - 2 / freedom))
    x = distribution.quantile(np.arange(1, 8) / 8)
    for whole in lognormal, student:
        if np.abs(whole.cdf(x) - distribution.cumulative(x)).max() < _SAME_LEVELS:
            return Distribution(whole.logpdf, whole.cdf, whole.ppf, whole.support())
    return distribution


def _discretised(dist: Any, axis: int, distribution: Distribution, degree: int) -> Terms | None:
    """Return the recurrence that chaospy integrates, if a pole of the density may spoil it."""
    ends, middle = np.array(distribution.support), distribution.quantile(np.array([0.5]))[0]
    near, nearer = (
        distribution.log_density(ends + (middle - ends) * share) for share in (1e-6, 1e-9)
    )
    if distribution.is_discrete or not (nearer > near + 0.1).any():
        return None
    means, spreads = library().stieltjes(degree, dist[axis] if len(dist) > 1 else dist)[0]
    return Terms(means[0], spreads[0])


def _check_recurrence(basis: OrthogonalBasis, chaospy_terms: Terms | None, dist: Any) -> None:
    """Warn if chaospy's own recurrence differs from that of the basis."""
    terms = measures.terms_of(basis, basis.degree + 2)
    # Looser than the error of a discretisation, so that only a real disagreement warns.
    if chaospy_terms is not None and measures.agreeing(terms, chaospy_terms, 1e-6) <= basis.degree:
        warn(
            f"chaospy's recurrence for {dist} contradicts that distribution, which is followed "
            "here; generate_expansion differs, so fit to_chaospy(basis) instead"
        )


def _is_truncated(basis: OrthogonalBasis, distribution: Distribution) -> bool:
    """Tell whether the density ends abruptly far out in a tail that the polynomials still feel."""
    middle = distribution.quantile(np.array([0.5]))[0]
    for end in filter(np.isfinite, distribution.support):
        # Two points just inside the end tell a jump, where the density is level to 1 %, from decay.
        # It counts if little mass lies there, yet enough to change the norm of the top polynomial.
        x = end + (middle - end) * np.array([1e-9, 2e-9])
        masses = np.exp(distribution.log_density(x)) * abs(end - middle) / 20
        is_abrupt = 0 < masses[0] < 1e-7 and abs(masses[1] / masses[0] - 1) < 0.01
        if is_abrupt and not masses[0] * basis.orthonormal()._values(x)[0, -1] ** 2 < 1e-6:
            return True
    return False


def _family(dist: Any, axis: int, degree: int) -> OrthogonalBasis:
    """Return the family of one variable, from the first of these sources that applies.

    1. A classical family with chaospy's recurrence, if the quantiles confirm that recurrence.
    2. A classical family with the same quantiles.
    3. chaospy's recurrence as it is, if the quantiles confirm it.
    4. The recurrence integrated from the density. With no closed form, only this is tried.
    """
    basis: OrthogonalBasis | None
    distribution = _variable_distribution(dist, axis)
    count = term_count(degree)
    closed_form = _closed_form(dist, axis, count)
    if closed_form is None:
        basis = _general(degree, distribution, *recurrence_of(distribution, count))
        if not distribution.is_discrete and _is_truncated(basis, distribution):
            warn(
                f"chaospy cuts the tails of {dist} at {distribution.support}, and the polynomials "
                f"of degree {degree} are those of the cut law; for the true law, give it from "
                "scipy.stats"
            )
        _check_recurrence(basis, _discretised(dist, axis, distribution, degree), dist)
        return basis
    estimate = _terms_from_quantiles(distribution)
    levels = np.arange(1, 32) / 32
    # The estimate is rough, so this tolerance only detects a wrong formula.
    is_confirmed = measures.agreeing(estimate, closed_form, 1e-3) == len(estimate.means)
    # A few terms past the degree tell the families apart even at degree 0.
    basis = measures.with_terms(degree, closed_form.first(degree + 8), distribution.support)
    if not (basis and is_confirmed):
        basis = None
        x = distribution.quantile(levels)
        if not distribution.is_discrete and len(estimate.means) > 2:
            basis = measures.with_quantiles(
                degree, estimate, distribution.support, x, distribution.cumulative(x)
            )
        if not basis and is_confirmed:
            measure = point_masses(
                _with_whole_tails(distribution, measures.valid(closed_form)), count
            ).measure
            basis = _general(degree, distribution, closed_form, measure)
        basis = basis or _general(degree, distribution, *recurrence_of(distribution, count))
    _check_recurrence(basis, closed_form, dist)
    return basis
