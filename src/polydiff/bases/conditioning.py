"""One measure behind every warning: how far this very call magnifies the rounding of its input.

Noise of the size that a polynomial of unit size has in each coefficient goes through the call.
The terms of the result are then added by modulus, and set against what went in.
"""

import math

import numpy as np

from ..algorithms import normalised
from ..algorithms.approximation import coarseness
from ..algorithms.family import HermiteWeight, JacobiWeight, LaguerreWeight
from ..algorithms.interval import spread
from ..checks.functions import factorials
from ..checks.nodes import diameter
from ..kernels.barycentric import node_survey
from ..kernels.dispatch import down_rows
from ..numbers import EPS, Array, wide
from ..structures.norms import probe
from ..structures.structure import Structure, blocks
from ..structures.wide_diagonal import is_wide
from .bezier import Bezier
from .form import Form
from .graded.series import Series, newton_family
from .nodal.interpolant import Interpolant
from .scaled import Scaled, unscaled

#: From this magnification on, fewer than five digits may be left.
HOPELESS = 1e11

# A derivative magnifies noise in any basis. That is flagged only this far above Chebyshev's.
_ABOVE_MARKOV = 1e4

# Up to this degree, control points cannot cancel hopelessly.
_MILD_BEZIER_DEGREE = 36

_CHECK_POINTS = np.array([-1, -0.97, -0.55, 0.013, 0.21, 0.73, 0.93, 1])


def verdict(magnification: float, cause: str, remedy: str, limit: float = HOPELESS) -> str | None:
    """Return the text of a warning, if the magnification calls for one."""
    if magnification < limit:
        return None
    factor = f"about {magnification:.0e}" if np.isfinite(magnification) else "more than 1e+308"
    return (
        f"{cause}: rounding errors can grow by {factor}, so float64 may leave no useful digits; "
        f"{remedy}"
    )


def _holds_data(form: Form) -> bool:
    return isinstance(form, Interpolant) or newton_family(form) is not None


def blame(form: Form) -> tuple[str, str]:
    """Return why a form cannot hold a polynomial well, and what would."""
    form = unscaled(form)
    if newton_family(form):
        return (
            f"the Newton basis on these {form.size} nodes, in this order, is ill-conditioned",
            "order the nodes with leja_order, and spread them over the domain as Chebyshev points",
        )
    if isinstance(form, Interpolant):
        if form.interval and _reaches_beyond(form.domain, form.interval, 0.01):
            return (
                f"the domain {form.domain} reaches far beyond the nodes",
                "give nodes that span the domain and cluster at its ends, or use exact()",
            )
        if form.counts is not None:
            return (
                f"Hermite interpolation of confluency {form.counts.max()} on these "
                f"{len(form.nodes)} nodes is ill-conditioned",
                "use a lower confluency, or nodes that cluster at the ends as Chebyshev points do",
            )
        return (
            f"interpolation on these {form.size} nodes is ill-conditioned, as on equispaced ones",
            "use nodes that cluster at the ends only, such as Lagrange.chebyshev, fit a lower "
            "degree, or use exact()",
        )
    return (
        f"the terms of this polynomial cancel in the basis of degree {form.degree} on {form.domain}",
        "use Chebyshev or Legendre on the interval of interest, a lower degree, or exact()",
    )


def _reaches_beyond(
    inner: tuple[complex, complex], outer: tuple[complex, complex], share: float = 0
) -> bool:
    places = [(end - outer[0]) / (outer[1] - outer[0]) for end in inner]
    return any(abs(t.imag) > share or not -share <= t.real <= 1 + share for t in places)


# What needs no measuring, since a bound from a few numbers shows it to be sound.


def is_sound(form: Form) -> bool:
    """Tell whether the coefficients hold any polynomial on the domain about as Chebyshev's do."""
    if isinstance(form, Series):
        if form.growth > HOPELESS or form.map.window not in ((-1, 1), (1, -1)):
            return False
        is_monic = isinstance(form.family, normalised.Normalised) and form.family.is_monic
        return not (is_monic and is_wide(normalised.factors(form.family, form.size)))
    if isinstance(form, Interpolant):
        if form.family and form.family.is_sound:
            return True
        return _are_well_spread(form, True) and not _reaches_beyond(
            form.domain, form.interval or (0, 1)
        )
    return isinstance(form, Bezier) and form.degree <= _MILD_BEZIER_DEGREE // 2


def _are_well_spread(form: Interpolant, between: bool) -> bool:
    """Tell whether noise stays small at the nodes under D, and if asked, `between` them too."""
    if form.counts is not None or form.size == 1 or form.nodes.dtype.kind == "c":
        return False
    low, high, gap = node_survey(form.nodes).tolist()
    bound = form.spread_of_weights * max(1, (high - low) / (gap or 1e-300) / form.size**2)
    if between:
        # Within a gap, a polynomial can grow as the exponential of its degree times the angle.
        angles = np.arcsin(np.sqrt((np.sort(form.nodes) - low) / (high - low)))
        bound *= math.exp(min(700, form.size * np.diff(angles).max() - 2))
    return bool(bound < HOPELESS / 100)


def _goes_up(source: Form, target: Form) -> bool:
    """Tell whether the target lies up the ladder from the source, where nothing can cancel."""
    if not (isinstance(source, Series) and isinstance(target, Series)):
        return False
    ours, theirs = source.family.weight, target.family.weight
    if isinstance(ours, JacobiWeight | LaguerreWeight) and type(ours) is type(theirs) and theirs:
        is_monic = isinstance(target.family, normalised.Normalised) and target.family.is_monic
        if not is_monic and source.map.is_like(target.map):
            return all(a <= b for a, b in zip(ours, theirs, strict=True))
    return source.family.has_ladder and source.agrees_with(target)


def _is_safe(source: Form, target: Form, order: int) -> bool:
    if isinstance(target, Interpolant) and target.counts is None:
        if not isinstance(source, Interpolant):
            return not newton_family(source)
        if source is target and not (source.family and source.family.is_sound):
            return _are_well_spread(source, order < 0)
        return is_sound(source)
    if isinstance(source, Bezier) and isinstance(target, Bezier):
        return (
            not _reaches_beyond(target.domain, source.domain) and target.degree >= source.degree - 8
        )
    if source is target and isinstance(source, Series) and source.family.has_ladder:
        return True
    within = not _reaches_beyond(target.domain, source.domain)
    return (within and is_sound(source) and is_sound(target)) or _goes_up(source, target)


# The measure.


def _length(form: Form) -> float:
    own = diameter(form.points) if _holds_data(form) else 0
    return float(own or abs(form.domain[1] - form.domain[0]))


def check_points(form: Form) -> Array:
    """Return a few points of the domain, with the places between nodes that are usually worst."""
    x = spread(_CHECK_POINTS, *form.domain)
    if not _holds_data(form) or form.points.imag.any():
        return x
    nodes = np.unique(form.points.real)
    if len(nodes) == 1:
        return x
    gaps = [0, int(np.diff(nodes).argmax()), len(nodes) - 2]
    between = 0.6 * nodes[gaps] + 0.4 * nodes[1:][gaps]
    return np.append(x, between[_is_within(between, np.array(form.domain))])


def _is_within(x: Array, corners: Array) -> Array:
    """Tell which points lie in the box around the corners."""
    within = np.ones(len(x), dtype=bool)
    for part, ends in ((x.real, corners.real), (x.imag, corners.imag)):
        within &= (ends.min() <= part) & (part <= ends.max())
    return within


def _of_interest(form: Form, x: Array) -> Array:
    """Tell which points are no extrapolation."""
    return _is_within(x, np.append(form.domain, form.points if _holds_data(form) else []))


def unit_sizes(form: Form) -> Array:
    """Return for each coefficient the size at which its term is about 1."""
    if isinstance(form, Scaled):
        return np.asarray(unit_sizes(form.original) / np.abs(form.factors))
    if isinstance(form, Interpolant | Bezier):
        return np.asarray(_length(form) ** -form.slots.astype(float))
    largest = np.abs(form.values(spread(_CHECK_POINTS, *form.domain))).max(axis=0)
    return np.where(largest > 1e-300, 1 / largest, 0)


def noise(form: Form) -> Array:
    """Return the sizes that the coefficients take when unit data hold noise of unit size."""
    if family := newton_family(form):
        data = _signs(form.size) * (_length(form) ** -form.slots.astype(float))[:, np.newaxis]
        return np.asarray(np.abs(family.differences(form.slots).apply(data)).max(axis=1))
    return unit_sizes(form)


def _signs(size: int) -> Array:
    """Return patterns of noise: the roughest, and two with no pattern."""
    return np.column_stack([1 - 2.0 * (np.arange(size) % 2), probe(2 * size).reshape(size, 2)])


def terms_at(form: Form, c: Array, x: Array) -> Array:
    """Return ``Σ |c_k φ_k(x)|`` at each point: the size of what cancels in the values."""
    moduli, parts = np.abs(c), []
    used = np.flatnonzero(
        moduli.reshape(len(c), -1).any(axis=1) | np.isnan(moduli).reshape(len(c), -1).any(axis=1)
    )
    for block in blocks(len(x), form.size):
        parts.append(np.abs(form.values(x[block]))[:, used] @ moduli[used])
    return np.nan_to_num(np.concatenate(parts), nan=np.inf, posinf=np.inf)


def _limit(source: Form, order: int) -> float:
    markov = max(0, order) * math.log(2 * max(1, source.degree) ** 2)
    return max(HOPELESS, _ABOVE_MARKOV * math.exp(min(markov, 690)))


def _response(matrix: Structure, given: Form, order: int) -> tuple[Array, Array]:
    """Return the noise that goes in, without any rescaling, and the moduli that come out."""
    source = unscaled(given)
    sizes = noise(source)
    scaled = sizes / given.factors if isinstance(given, Scaled) else sizes
    result = np.abs(matrix.apply(_signs(source.size) * scaled[:, np.newaxis])).max(axis=1)
    return sizes, result * np.float64(_length(source)) ** order


def of_map(
    matrix: Structure, source: Form, target: Form, order: int, reason: tuple[str, str] | None = None
) -> str | None:
    """Judge an operator between two forms, whose result has the dimension of that derivative.

    A `reason` names the cause and the remedy for a map that may be ill-conditioned in itself.
    """
    ours, theirs = unscaled(source), unscaled(target)
    if order > ours.degree or (not reason and _is_safe(ours, theirs, order)):
        return None
    with np.errstate(all="ignore"):
        return _measured(matrix, source, target, order, reason)


def _measured(
    matrix: Structure, source: Form, target: Form, order: int, reason: tuple[str, str] | None
) -> str | None:
    ours, theirs = unscaled(source), unscaled(target)
    sizes, result = _response(matrix, source, order)
    result = result * np.abs(target.factors) if isinstance(target, Scaled) else result
    x = check_points(theirs)
    shared = np.append(x, check_points(ours))
    shared = shared[_of_interest(ours, shared) & _of_interest(theirs, shared)]
    x = shared if len(shared) > 2 else x
    if isinstance(theirs, Interpolant):
        # A value counts as it is. A derivative counts by what it adds between the nodes.
        weights = 1 / unit_sizes(theirs)
        if theirs.counts is not None:
            reach = np.abs(theirs.values(x)).max(axis=0)
            weights = np.where(theirs.slots > 0, np.minimum(weights, reach), 1)
        x, terms = theirs.points, result * weights
        terms = terms[_of_interest(ours, x)]
        before = (
            np.ones(1) if _holds_data(ours) else terms_at(ours, sizes, check_points(ours)).max()
        )
    else:
        terms = terms_at(theirs, result, x)
        before = np.ones(1) if _holds_data(ours) else terms_at(ours, sizes, x)
        if ours is not theirs and (lost := _underflow(theirs, x, sizes, order)):
            return lost
    growth = float(np.nan_to_num(terms / before, nan=np.inf, posinf=np.inf).max(initial=0))
    if growth < _limit(ours, order):
        return None
    own = terms_at(ours, sizes, check_points(ours)).max() if _holds_data(ours) else 1
    culprit = ours if own * own > growth else theirs
    return verdict(growth, *(reason if reason and own < HOPELESS else blame(culprit)))


def _underflow(target: Form, x: Array, sizes: Array, order: int) -> str | None:
    """Say so if the target's polynomials are too large for their coefficients to be floats."""
    reached = np.flatnonzero(sizes).max(initial=0) - order + 1
    return None if (np.abs(target.values(x)[:, :reached]) < 1e305).all() else UNDERFLOW


UNDERFLOW = (
    "coefficients underflow float64, since their polynomials are so large, and the result may have "
    "no useful digits; use orthonormal() or Chebyshev, a lower degree, or exact()"
)


def of_rows(matrix: Structure, source: Form, x: Array | None, order: int) -> str | None:
    """Judge an operator that gives numbers: a derivative at `x`, or with no `x` an integral."""
    form = unscaled(source)
    if not isinstance(form, Interpolant) or order > form.degree or is_sound(form):
        return None
    with np.errstate(all="ignore"):
        result = _response(matrix, source, order)[1]
    if x is None:
        result = result * _length(form) / abs(form.domain[1] - form.domain[0])
    growth = np.max(result if x is None else result[_of_interest(form, x)], initial=0)
    return verdict(float(growth), *blame(form), _limit(form, order))


def of_weights(form: Form, weights: Array) -> str | None:
    """Judge a quadrature rule over the domain."""
    form = unscaled(form)
    moduli = np.abs(weights) * factorials(form.slots) * _length(form) ** -form.slots.astype(float)
    return verdict(float(moduli.sum() / abs(form.domain[1] - form.domain[0])), *blame(form))


def of_coefficients(form: Form, c: Array, size: Array) -> str | None:
    """Judge coefficients that were computed for polynomials of that size on the domain."""
    if isinstance(form, Scaled):
        return of_coefficients(form.original, c * down_rows(form.factors, c), size)
    if isinstance(form, Interpolant) or is_sound(form):
        return None
    moduli = np.abs(c).reshape(len(c), -1) / np.where(size > 0, size, np.inf)
    if newton_family(form):
        moduli += noise(form)[:, np.newaxis]
    return verdict(float(terms_at(form, moduli, check_points(form)).max()), *blame(form))


def lebesgue(form: Form, x: Array) -> Array:
    """Return how far noise in the data at nodes grows at each point that is no extrapolation."""
    form = unscaled(form)
    if not isinstance(form, Interpolant) or (form.family and form.family.is_sound) or not len(x):
        return np.ones(len(x))
    with np.errstate(all="ignore"):
        return np.where(_of_interest(form, x), terms_at(form, unit_sizes(form), x), 1)


def peak(form: Series) -> float:
    """Return the logarithm of about the largest orthonormal polynomial on the domain."""
    reach = max(map(abs, form.map.window))
    match form.family.weight:
        case JacobiWeight():
            return math.log(form.growth)
        case LaguerreWeight(alpha):
            return float(reach + max(0, alpha) * math.log(form.size)) / 2
        case HermiteWeight(variance):
            return float(reach**2 / (4 * variance))
    return 0


def needs_judging(form: Form) -> bool:
    """Tell whether the values of some coefficients could be mere noise within the domain.

    Values at nodes are left out, since their kernel itself declines where they could.
    """
    if isinstance(form, Series):
        return peak(form) > math.log(HOPELESS / 100 / coarseness(form.domain))
    return isinstance(form, Bezier) and form.degree > _MILD_BEZIER_DEGREE


def exposes_noise(source: Form, target: Form) -> bool:
    """Tell whether a conversion brings out the noise that a small weight has hidden."""
    source, target = unscaled(source), unscaled(target)
    return isinstance(source, Series) and needs_judging(source) and not needs_judging(target)


def of_values(form: Form, c: Array, x: Array, values: Array) -> str | None:
    """Judge the values of a polynomial, at the points where they are most likely to be noise."""
    if isinstance(form, Scaled):
        return of_values(form.original, c * down_rows(form.factors, c), x, values)
    if not (needs_judging(form) or (isinstance(form, Interpolant) and not is_sound(form))):
        return None
    c, values, inside = (
        c.reshape(len(c), -1),
        np.abs(values).reshape(len(x), -1),
        _of_interest(form, x),
    )
    x, values = x[inside], values[inside]
    if not len(x) or not np.isfinite(c).all():
        return None
    picked = np.unique([x.real.argmin(), x.real.argmax(), *values.argmax(axis=0)[:8], len(x) // 2])
    x, values, cause = x[picked], values[picked], blame(form)
    terms = terms_at(form, c, x)
    if isinstance(form, Series):
        # A coefficient at the level of rounding is noise through and through.
        mantissas, exponents = normalised.over_orthonormal(form.family, form.size)
        sizes = np.abs(wide.ldexp(c * mantissas[:, np.newaxis], exponents[:, np.newaxis]))
        size = sizes.max(axis=0)
        level = 256 * EPS * coarseness(form.domain) * size
        terms += 4 * np.abs(form.sums(np.where(sizes < level, c, 0), x)) / EPS
        share = np.fmin(1, level / 256 / sizes) / EPS
        terms += terms_at(form, c * share, x)
        cause = "the weight is so small at these points that the series cancels there", cause[1]
    elif isinstance(form, Interpolant):
        size = (np.abs(c) / unit_sizes(form)[:, np.newaxis]).max(axis=0)
    else:
        size = np.abs(form.sums(c, check_points(form))).max(axis=0)
    return verdict(
        float(np.nan_to_num(terms / np.maximum(values, size), posinf=np.inf).max()), *cause
    )
