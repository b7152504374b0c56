"""How far a call magnifies the rounding of its input: the one measure behind every warning.

Noise of the size that a polynomial of unit size has in each coefficient goes through the call. The
terms of the result are then added by modulus, and set against what went in. Calls that a bound
from a few numbers shows to be safe are not measured.

References
----------
N. J. Higham, Accuracy and Stability of Numerical Algorithms, second edition, SIAM (2002).
"""

import math
from collections.abc import Callable

import numpy as np

from ..algorithms.growth import LARGEST_LOGARITHM
from ..algorithms.interval import spread
from ..checks.errors import HARMLESS, HOPELESS, Magnification, worst
from ..checks.functions import factorials
from ..numbers import EPS, TINY, Array
from ..representations.representation import CHECK_POINTS, Representation, noise_patterns
from ..structures.norms import probe
from ..structures.structure import Structure
from . import conversions

# A derivative magnifies noise in any basis, by up to Markov's bound. It is reported only if it
# exceeds the bound by this factor.
_ABOVE_MARKOV = 1e4

# A derivative is reported only if it magnifies rounding by this, which leaves about three digits.
_HOPELESS_DERIVATIVE = 4e12

# The coefficient of a polynomial that is larger than this has no digits left above the underflow.
_LARGEST_POLYNOMIAL = 1e305

# In a batch, this many columns are each checked at the point where they are largest.
_CHECKED_COLUMNS = 8

# The number of weighted sums that test a product. Errors may cancel in one, but hardly in all.
_N_TEST_SUMS = 4

# A matrix and its transpose share the rounding of their entries, so their misfit warns earlier.
_HOPELESS_PRODUCT = HOPELESS / 30

UNDERFLOW = Magnification(
    np.inf,
    "coefficients underflow float64, since their polynomials are so large",
    "use orthonormal() or Chebyshev, a lower degree, or exact()",
)


def check_points(representation: Representation) -> Array:
    """Return a few points of the domain, with the places between nodes that are usually worst."""
    x = spread(CHECK_POINTS, *representation.domain)
    if not representation.holds_data or representation.points.imag.any():
        return x
    nodes = np.unique(representation.points.real)
    if len(nodes) == 1:
        return x
    gaps = [0, int(np.diff(nodes).argmax()), len(nodes) - 2]
    # Off the middle, where a symmetric error could vanish.
    between = 0.6 * nodes[gaps] + 0.4 * nodes[1:][gaps]
    return np.append(x, between[_is_within(between, np.array(representation.domain))])


def _is_within(x: Array, corners: Array) -> Array:
    """Tell which points lie in the box around the corners."""
    within = np.ones(len(x), dtype=bool)
    for part, ends in ((x.real, corners.real), (x.imag, corners.imag)):
        within &= (ends.min() <= part) & (part <= ends.max())
    return within


def is_of_interest(representation: Representation, x: Array) -> Array:
    """Tell which points are no extrapolation."""
    nodes = representation.points if representation.holds_data else np.zeros(0)
    return _is_within(x, np.append(representation.domain, nodes))


def _largest(factors: Array) -> float:
    """Return the largest factor, where NaN counts as infinite."""
    return float(np.nan_to_num(factors, nan=np.inf, posinf=np.inf).max(initial=0))


def _limit(source: Representation, order: int) -> float:
    """Return the magnification above which a derivative of this order is reported.

    By Markov's inequality, each derivative of a polynomial of degree n on [-1, 1] can be n² times
    as large. That is 2n² on the unit length against which derivatives are measured here.
    """
    log_markov = max(0, order) * math.log(2 * max(1, source.degree) ** 2)
    inherent = math.exp(min(log_markov + math.log(_ABOVE_MARKOV), LARGEST_LOGARITHM))
    return max(_HOPELESS_DERIVATIVE if order > 0 else HOPELESS, inherent)


def _response(matrix: Structure, source: Representation, order: int) -> tuple[Array, Array]:
    """Return the noise that goes in, and the moduli that come out.

    Both have an entry for each coefficient: its size in the noise, and the largest absolute result
    over three patterns of noise. The result is multiplied by length^order, which removes the unit
    of x.
    """
    sizes = source.noise_sizes()
    result = np.abs(matrix.apply(noise_patterns(source.size) * sizes[:, np.newaxis])).max(axis=1)
    return sizes, result * np.float64(source.length_scale) ** order


def of_map(
    build: Callable[[], Structure],
    source: Representation,
    target: Representation,
    order: int,
    reason: tuple[str, str] | None = None,
) -> Magnification:
    """Estimate for an operator whose result has the dimension of that derivative.

    A `reason` names the cause and the remedy for a map that may be ill-conditioned in itself.

    `build()` gives the operator from `source` to `target`, and a negative `order` is an integral.
    With r the absolute response to noise, the estimate is the largest ``Σ r_k |φ_k(x)|`` at a few
    points, over the same sum for the noise that went in (over 1, for data at nodes). A nodal target
    is judged by r itself. The source is blamed if its own growth exceeds the square root of the
    whole.
    """
    if order > source.degree or (not reason and conversions.keeps_digits(source, target, order)):
        return HARMLESS
    sizes, response = _response(build(), source, order)
    x = check_points(target)
    source_points = check_points(source)
    shared = np.append(x, source_points)
    shared = shared[is_of_interest(source, shared) & is_of_interest(target, shared)]
    # Two shared points may be only the ends, which say nothing of the interior.
    x = shared if len(shared) > 2 else x
    source_growth = source.term_sizes(sizes, source_points).max()
    if target.is_nodal:
        # A value counts as it is. A derivative counts by what it adds between the nodes.
        weights = 1 / target.unit_sizes()
        if target.derivative_orders.any():
            reach = np.abs(target.values(x)).max(axis=0)
            weights = np.where(target.derivative_orders > 0, np.minimum(weights, reach), 1)
        terms = (response * weights)[is_of_interest(source, target.points)]
        source_terms = source_growth
    else:
        terms = target.term_sizes(response, x)
        source_terms = source.term_sizes(sizes, x)
        reached = np.flatnonzero(sizes).max(initial=0) - order + 1
        is_in_range = (np.abs(target.values(x)[:, :reached]) < _LARGEST_POLYNOMIAL).all()
        if source is not target and not is_in_range:
            return UNDERFLOW
    # Noise in data has size 1, however large the polynomial through it is.
    if source.holds_data:
        growth = _largest(terms)
    else:
        growth = _largest(terms / source_terms)
        source_growth = 1
    culprit = source if source_growth * source_growth > growth else target
    cause, remedy = reason if reason and source_growth < HOPELESS else culprit.diagnosis()
    return Magnification(growth, cause, remedy, _limit(source, order))


def of_rows(
    build: Callable[[], Structure], source: Representation, x: Array | None, order: int
) -> Magnification:
    """Estimate for an operator that gives numbers: a derivative at `x`, or else an integral."""
    if not source.is_nodal or order > source.degree or source.is_well_conditioned:
        return HARMLESS
    result = _response(build(), source, order)[1]
    if x is None:
        result = result * source.length_scale / abs(2 * source.half_length)
    else:
        result = result[is_of_interest(source, x)]
    return Magnification(_largest(result), *source.diagnosis(), _limit(source, order))


def of_weights(representation: Representation, weights: Array) -> Magnification:
    """Estimate for a quadrature rule over the domain."""
    sizes = factorials(representation.derivative_orders) * representation.data_sizes()
    total = (np.abs(weights) * sizes)[weights != 0].sum() / abs(2 * representation.half_length)
    # Weights that are for the true points meet values at the rounded ones.
    return Magnification(float(total) * representation.rounding, *representation.diagnosis())


def of_coefficients(representation: Representation, c: Array, size: Array) -> Magnification:
    """Estimate for coefficients that were computed for polynomials of that size on the domain.

    It is the largest ``Σ |c_k φ_k(x)| / size`` at a few points, with a `size` for each column of
    `c`.
    """
    if representation.is_nodal or representation.is_well_conditioned:
        return HARMLESS
    relative_terms = np.abs(c).reshape(len(c), -1) / np.where(size > 0, size, np.inf)
    x = check_points(representation)
    terms = representation.term_sizes(relative_terms, x)
    if representation.holds_data:
        # Noise in the data is in the coefficients already. Only its interpolant comes on top.
        data = noise_patterns(representation.size) * representation.data_sizes()[:, np.newaxis]
        between = representation.evaluate(representation.from_data().apply(data), x)
        terms = terms + np.abs(between).max(axis=1, keepdims=True)
    return Magnification(_largest(terms), *representation.diagnosis())


def of_conversion(
    source: Representation, c: Array, target: Representation, result: Array
) -> Magnification:
    """Estimate for the `result` of converting a well-conditioned series, where that holds.

    It is the largest ``Σ |result_k ψ_k(x)|`` in the target, over the largest ``Σ |c_k φ_k(x)|`` in
    the source, at a few points. If no degree was dropped, the values are compared too, to detect
    underflow.
    """
    if target.is_nodal or not np.isfinite(c).all():
        return HARMLESS
    x = check_points(source)
    size = source.term_sizes(c, x).max(axis=0) + TINY
    estimate = Magnification(_largest(target.term_sizes(result, x) / size), *target.diagnosis())
    if estimate.is_hopeless or source.degree > target.degree:
        return estimate
    # With no cancellation to explain it, an error near the third digit can only be an underflow.
    error = np.abs(target.evaluate(result, x) - source.evaluate(c, x)).max()
    return estimate if error <= 10 * HOPELESS * EPS * size.max() else UNDERFLOW


def lebesgue(representation: Representation, x: Array) -> Array:
    """Return how far noise in the data at nodes grows at each point that is no extrapolation."""
    if not representation.is_nodal or representation.is_well_conditioned or not len(x):
        return np.ones(len(x))
    growth = representation.term_sizes(representation.unit_sizes(), x)
    return np.where(is_of_interest(representation, x), growth, 1)


def of_values(representation: Representation, c: Array, x: Array, values: Array) -> Magnification:
    """Estimate for the values of a polynomial, at the points where they are most likely noise.

    It is the largest ``Σ e_k |φ_k(x)| / max(|p(x)|, size of p)``, where e_k is the error of c_k in
    roundings, and `values` holds p(x). Only a few of the points are tried: the outermost, the
    middle one, those of the largest values, and those in the worst gaps of ill-conditioned nodes.
    """
    has_poor_nodes = representation.is_nodal and not representation.is_well_conditioned
    if not (representation.may_cancel or has_poor_nodes) or representation.keeps_digits(c):
        return HARMLESS
    c = c.reshape(len(c), -1)
    inside = is_of_interest(representation, x)
    values = np.abs(values).reshape(len(x), -1)[inside]
    x = x[inside]
    if not len(x) or not np.isfinite(c).all():
        return HARMLESS
    largest = values.argmax(axis=0)[:_CHECKED_COLUMNS]
    # On a node nothing is lost, so the ends alone would not show the worst gaps beside them.
    gaps = (
        [np.abs(x - at).argmin() for at in check_points(representation)] if has_poor_nodes else []
    )
    picked = np.unique([x.real.argmin(), x.real.argmax(), *largest, *gaps, len(x) // 2])
    errors, size = representation.noise_model().errors(c)
    if not (representation.weight or representation.is_nodal):
        size = np.abs(representation.evaluate(c, check_points(representation))).max(axis=0)
    terms = representation.term_sizes(errors, x[picked])
    return of_sums(terms, values[picked], size, representation.diagnosis())


def of_sums(errors: Array, sums: Array, size: Array, diagnosis: tuple[str, str]) -> Magnification:
    """Estimate for sums with these errors over eps, where each column's function has that size."""
    growth = np.nan_to_num(errors / np.maximum(np.abs(sums), size), posinf=np.inf)
    return Magnification(_largest(growth), *diagnosis)


def of_misfit(
    computed: Array, expected: Array, size: Array, diagnosis: tuple[str, str]
) -> Magnification:
    """Estimate for a result whose error can be measured, since some of its values are known."""
    errors = np.nan_to_num(np.abs(computed - expected), nan=np.inf, posinf=np.inf)
    return of_sums(errors / EPS, expected, size, diagnosis)


def of_product(matrix: Structure, x: Array, result: Array) -> Magnification:
    """Measure the rounding in ``result = matrix @ x``, in the plain norm of the coefficients.

    For any y, the sums yᵀ (A x) and (Aᵀ y)ᵀ x are equal, but they are rounded differently.
    """
    y = probe(_N_TEST_SUMS * len(result)).reshape(len(result), _N_TEST_SUMS)
    with np.errstate(all="ignore"):
        misfit = np.abs(y.T @ result - matrix.transpose().apply(y).T @ x)
        growth = misfit / (EPS * np.abs(result).max(axis=0) + TINY)
    cause = "the polynomials of this basis differ so much in size that its pseudoinverse is noise"
    remedy = "scale them to one size, or use antiderivative() or exact()"
    # What is not finite has overflowed, which is reported elsewhere.
    largest = float(np.max(growth, initial=0, where=np.isfinite(growth)))
    return Magnification(largest, cause, remedy, _HOPELESS_PRODUCT)


def of_fit(condition: float) -> Magnification:
    """Estimate for a least-squares problem with that condition number."""
    cause = "these points hardly determine the coefficients"
    return Magnification(condition, cause, "lower the degree, or add points where there are few")


def of_converted(
    source: Representation, c: Array, target: Representation, result: Array
) -> Magnification:
    """Measure what a conversion made of some coefficients, with no change of domain or degree."""
    x = check_points(source)
    expected = source.evaluate(c, x)
    size = np.abs(expected).max(axis=0)
    misfit = of_misfit(target.evaluate(result, x), expected, size, target.diagnosis())
    return worst([misfit, of_sums(source.term_sizes(c, x), expected, size, source.diagnosis())])


def of_unconverged(step: Array, c: Array) -> Magnification:
    """Estimate for an iteration whose last correction was this."""
    share = float((np.abs(step).max(axis=0) / (np.abs(c).max(axis=0) + TINY)).max())
    cause = "the transform has not converged for parameters this large"
    return Magnification(share / EPS, cause, "use smaller ones, or a lower degree", HOPELESS / 1e3)
