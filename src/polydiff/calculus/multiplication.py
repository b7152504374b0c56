"""The product with a function f of one variable: what is kept of f, and the matrix that follows.

In a weighted basis the matrix is Galerkin's, so f has to be right where the weight is. `resolve`
makes that decision for every space. A Chebyshev series gives a banded matrix, and is taken where
it holds f under the weight. Otherwise the entries are integrated on a `WeightedRule`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from ..algorithms import normalised
from ..algorithms.family import GeneralWeight, JacobiWeight
from ..algorithms.gauss import gauss_rule, jacobi_matrix
from ..algorithms.interval import covering
from ..algorithms.multiplication_matrices import POLYNOMIAL_TERMS
from ..algorithms.sampling import approximation
from ..algorithms.weighted_rule import (
    LARGEST_GAUSS_RULE,
    TARGET_ERROR,
    OrthonormalBasis,
    WeightedRule,
    resolving_rule,
)
from ..checks.errors import HARMLESS, Magnification, warn
from ..checks.functions import is_function, sample, scalar_valued, without_derivatives
from ..checks.intervals import Interval
from ..kernels.three_term import three_term_values
from ..numbers import EPS, Array
from ..numbers.extended_range import ExtendedRange
from ..representations.representation import Representation
from ..representations.series import Series, chebyshev
from ..structures.dense import Dense
from ..structures.extended_range_diagonal import similar
from ..structures.norms import probe
from ..structures.structure import Structure
from . import conversions, error_estimates, interpolation
from .gauss_transform import ArrayMap

#: The user is warned of a product with a larger relative error. One with eight digits is quiet.
WARNING_ERROR = 1e-7

# Up to this parameter, a Jacobi weight is nowhere small enough to hide a function's rounding.
_MILD_JACOBI_PARAMETER = 1

# A polynomial is fitted at the central nodes of a Gauss rule of this size.
_FITTING_RULE = 32

# It is then compared with f at this many points within four standard deviations of the mean.
_BULK_POINTS = 1024

# A recurrence is taken to have a bounded weight if its outer Gauss nodes move by less than this
# share of their distance, when a large rule is doubled. Unbounded ones move by a tenth or more.
_SETTLED_NODES = 1e-3


@dataclass(frozen=True, eq=False)
class TaylorData:
    """The function's Taylor coefficients at the representation's points."""

    data: Array

    def product(self, representation: Representation) -> Structure:
        """Return the product with the function."""
        return representation.product_with_data(self.data)


@dataclass(frozen=True, eq=False)
class ChebyshevFactor:
    """The function's Chebyshev series on an interval."""

    series: Array
    interval: Interval
    #: An estimate of the relative error of the product.
    error: float = 0.0
    #: For a polynomial, the points on the support through which it was interpolated.
    points: Array | None = None

    def product(self, representation: Representation) -> Structure:
        """Return the product with the function."""
        return representation.product_with_series(self.series, self.interval)


@dataclass(frozen=True, eq=False)
class GalerkinMatrix:
    """The function's matrix between the orthonormal polynomials."""

    matrix: Array
    #: Each polynomial of the basis over the orthonormal one.
    scales: ExtendedRange

    def product(self, representation: Representation) -> Structure:
        """Return the product with the function."""
        return similar(self.scales, Dense(self.matrix), self.scales)


Multiplier: TypeAlias = TaylorData | ChebyshevFactor | GalerkinMatrix


def warn_unresolved(where: str, error: float) -> None:
    """Warn if a function was sampled in vain, and the product has that relative error."""
    if not error <= WARNING_ERROR:
        warn(
            f"f is not resolved {where}: the product may be off by {min(error, 1):.0e} of its "
            "size; if f is not smooth, split the domain there with Piecewise, or give its values"
        )


def factor(representation: Representation, f: Any) -> Multiplier:
    """Sample a function, or take its values at the points, and warn where that is in vain.

    The result is what the product needs of f: its Taylor coefficients if the representation holds
    data at nodes, and otherwise a Chebyshev series or the Galerkin matrix, as `resolve` decides.
    """
    if representation.holds_data:
        values = interpolation.samples(representation, f) if is_function(f) else f
        data = interpolation.taylor_data(representation, values)
        return TaylorData(np.array(scalar_valued(data)))
    if is_function(f):
        function = without_derivatives(f)
    else:
        function = interpolation.as_function(representation, f)

    resolved = resolve(representation, lambda x: scalar_valued(sample(function, x)))
    if isinstance(resolved, ChebyshevFactor):
        warn_unresolved(f"on {resolved.interval}", resolved.error)
        return resolved
    warn_unresolved("under this weight", resolved.error)
    assert isinstance(representation, Series)
    scales = normalised.over_orthonormal(representation.family, representation.size)
    return GalerkinMatrix(resolved.matrix(), scales)


def orthonormal_basis(series: Series) -> OrthonormalBasis:
    """Return the orthonormal polynomials of a series that has a weight."""
    return OrthonormalBasis(series.family, series.map, series.size)


def interval_of(representation: Representation) -> Interval:
    """Return the interval on which a factor counts, unless it counts under a general weight."""
    series = conversions.orthogonal_series(representation)
    if series and isinstance(series.weight, JacobiWeight):
        # The reduction weighs the function wherever the weight is, whatever the window.
        return series.map.to_domain(-1.0), series.map.to_domain(1.0)
    nodes = [representation.points] if representation.holds_data else []
    return covering(representation.domain, *nodes)


def has_uneven_weight(representation: Representation) -> bool:
    """Tell whether there is a weight, and it is not spread about evenly over an interval."""
    weight = representation.weight
    if isinstance(weight, JacobiWeight):
        return bool(max(weight) > _MILD_JACOBI_PARAMETER)
    return conversions.orthogonal_series(representation) is not None


def has_unbounded_weight(representation: Representation) -> bool:
    """Tell whether there is a weight, and it is not known to end on both sides.

    A Jacobi weight is bounded, and a distribution states its support. A finite table of recurrence
    coefficients counts as bounded if it is the whole family, or its Gauss nodes stay in the window.
    An endless recurrence is judged by `_bounded_support`.
    """
    series = conversions.orthogonal_series(representation)
    if not series or isinstance(series.weight, JacobiWeight):
        return False
    weight = series.weight
    if isinstance(weight, GeneralWeight) and weight.measure:
        return not np.isfinite(weight.measure.support).all()
    if isinstance(weight, GeneralWeight) and not weight.goes_on:
        # Of a table, nothing is known but the nodes of its largest Gauss rule.
        nodes = gauss_rule(series.family, weight.terms).nodes
        low, high = np.sort(np.real(series.map.window))
        return not (weight.is_finite or low <= nodes[0] <= nodes[-1] <= high)
    return _bounded_support(orthonormal_basis(series)) is None


def resolve(representation: Representation, f: ArrayMap) -> ChebyshevFactor | WeightedRule:
    """Return a series or a rule that gives the product with f, with an estimate of its error.

    With no weight or an even one, it is the Chebyshev series of f. An uneven weight needs f to be
    right where the weight is: that takes a short polynomial, a series on the bounded support that
    meets the target error, or a quadrature rule. Where both are made, the smaller error wins.
    """
    series = conversions.orthogonal_series(representation)
    if not (series and has_uneven_weight(series)):
        return _chebyshev_factor(f, interval_of(representation), representation.degree)

    is_jacobi = isinstance(series.weight, JacobiWeight)
    basis = orthonormal_basis(series)
    if not is_jacobi and (polynomial := _as_polynomial(basis, f)):
        return polynomial
    interval = interval_of(series) if is_jacobi else _bounded_support(basis)
    if interval is None:
        return resolving_rule(basis, f)

    expansion = _under_the_weight(basis, f, _chebyshev_factor(f, interval, series.degree))
    if expansion.error <= TARGET_ERROR * series.rounding:
        return expansion
    if is_jacobi and (polynomial := _as_polynomial(basis, f)):
        return polynomial
    if series.size > LARGEST_GAUSS_RULE // 2 and expansion.error < 1:
        return expansion
    rule = resolving_rule(basis, f, fewest_points=len(expansion.series))
    return rule if rule.error < expansion.error else expansion


def _chebyshev_factor(f: ArrayMap, interval: Interval, degree: int) -> ChebyshevFactor:
    """Return f as a Chebyshev series, for a product with polynomials of this degree."""
    series, error = approximation(f, interval, degree)
    return ChebyshevFactor(series, interval, error)


def _under_the_weight(
    basis: OrthonormalBasis, f: ArrayMap, expansion: ChebyshevFactor
) -> ChebyshevFactor:
    """Return a series with its error taken relative to ``∫ |f| w``, and not to ``max |f|``.

    The absolute error is the series' relative error, at least eps, times ``Σ |series[k]|``. The
    integral is estimated by a Gauss rule.
    """
    count = basis.known_terms(max(_FITTING_RULE, len(expansion.series)))
    if isinstance(basis.family.weight, GeneralWeight):
        count = min(count, LARGEST_GAUSS_RULE // 8)
    rule = gauss_rule(basis.family, count)
    mean_size = rule.weights @ np.abs(f(basis.on_support(basis.map.to_domain(rule.nodes))))
    absolute_error = max(EPS, expansion.error) * np.abs(expansion.series).sum()
    error = absolute_error / mean_size if absolute_error else 0.0
    return ChebyshevFactor(expansion.series, expansion.interval, float(error))


def _bounded_support(basis: OrthonormalBasis) -> Interval | None:
    """Return the interval of a weight that is known by an endless recurrence, if it has one.

    The outer Gauss nodes, which are the extreme eigenvalues of the Jacobi matrix, tend to the ends
    of the support. They are taken for those ends if halving the matrix hardly moves them.
    """
    count = max(LARGEST_GAUSS_RULE // 2, 2 * basis.size)
    if not isinstance(basis.family.weight, GeneralWeight) or basis.known_terms(count) < count:
        return None
    diagonal, off_diagonal = jacobi_matrix(basis.family.terms(count))

    def outer_nodes(size: int) -> Array:
        matrix = diagonal[:size], off_diagonal[: size - 1]
        nodes = [eigvalsh_tridiagonal(*matrix, "i", (k, k)) for k in (0, size - 1)]
        return np.concatenate(nodes)

    ends = outer_nodes(count)
    if not np.abs(ends - outer_nodes(count // 2)).max() <= _SETTLED_NODES * np.ptp(ends):
        return None
    start, end = basis.on_support(basis.map.to_domain(ends)).tolist()
    return start, end


def _as_polynomial(basis: OrthonormalBasis, f: ArrayMap) -> ChebyshevFactor | None:
    """Return f as a short Chebyshev series around the mean, if it is one wherever the weight is.

    The interpolants through more and more central points are compared with f, first in the bulk of
    the weight and then as far out as the polynomials reach. The comparison is point by point, so
    that large values in a tail hide no misfit elsewhere.
    """
    weight = basis.family.weight
    diagonal, off_diagonal = jacobi_matrix(basis.family.terms(2))
    mean = basis.map.to_domain(diagonal[0])
    deviation = float(off_diagonal[0] or 1) / basis.map.scale
    interval = (mean - deviation).item(), (mean + deviation).item()

    def gauss_nodes(count: int) -> Array:
        nodes = gauss_rule(basis.family, basis.known_terms(count)).nodes
        return np.unique(basis.on_support(basis.map.to_domain(nodes)))

    def chebyshev_rows(x: Array, n_terms: int) -> Array:
        polynomials = chebyshev(n_terms - 1, interval)
        return three_term_values(polynomials.table, polynomials.map.to_window(x)).T

    def fits(series: Array, rows: Array, values: Array) -> bool:
        # Within the interval |T_k| is taken as 1, since the rounding does not vanish with it.
        term_sizes = np.maximum(np.abs(rows), 1) @ np.abs(series)
        tolerance = max(TARGET_ERROR, 64 * EPS * abs(mean / deviation))
        return not (np.abs(rows @ series - values) > tolerance * term_sizes).any()

    nodes = gauss_nodes(_FITTING_RULE)
    central = nodes[np.argsort(np.abs(nodes - mean), kind="stable")[:POLYNOMIAL_TERMS]]
    near = central
    if np.isrealobj(nodes) and not (isinstance(weight, GeneralWeight) and weight.is_finite):
        bulk = mean + deviation * np.linspace(-4, 4, _BULK_POINTS)
        near = np.append(central, basis.on_support(bulk[(nodes[0] < bulk) & (bulk < nodes[-1])]))
    rows = chebyshev_rows(near, len(central))
    values = f(near)
    for n_terms in range(1, len(central) + 1):
        series = np.linalg.solve(rows[:n_terms, :n_terms], values[:n_terms])
        # The few central points refute most candidates, at little cost.
        if fits(series, rows[: len(central), :n_terms], values[: len(central)]) and fits(
            series, rows[:, :n_terms], values
        ):
            break
    else:
        return None

    has_infinite_support = (
        isinstance(weight, GeneralWeight) and weight.measure and not weight.is_finite
    )
    if (
        has_infinite_support
        and basis.known_terms(basis.size + n_terms // 2) < basis.size + n_terms // 2
    ):
        # The distribution lacks the moments that this product needs.
        return None
    far = gauss_nodes(2 * basis.size + _FITTING_RULE)
    measure = basis.measure
    if measure:
        # Gauss nodes keep away from an end of the support, and step over rare atoms.
        t = np.append(measure.atoms, (measure.left + measure.right) / 2)
        places = basis.on_support(basis.map.to_domain(t))
        far = np.append(far, places[np.abs(places - mean) <= np.abs(far - mean).max()])
    rows = chebyshev_rows(far, n_terms)
    values = f(far)
    # On a few uneven atoms any function is a polynomial, but one whose terms cancel.
    rounding = EPS * (np.abs(rows) @ np.abs(series)).max()
    if not fits(series, rows, values) or rounding > TARGET_ERROR * np.abs(values).max():
        return None
    # Terms that are mere rounding would fill diagonals that are zero.
    series[np.abs(series) <= 4 * EPS * np.abs(series).max()] = 0
    return ChebyshevFactor(series, interval, points=central[:n_terms])


def magnification(
    representation: Representation, factor: Multiplier, build: Callable[[], Structure]
) -> Magnification:
    """Estimate the error of a product by what it makes of the constant 1.

    `build()` gives the matrix of the product. Its result for 1 should be f, so the terms of that
    result are set against the size of f. Values at nodes and weighted bases need no estimate.
    """
    if isinstance(factor, GalerkinMatrix) or representation.is_nodal or representation.weight:
        return HARMLESS
    if isinstance(factor, TaylorData):
        size = np.abs(factor.data[representation.derivative_orders == 0]).max()
    else:
        size = np.abs(factor.series).sum()
        if representation.is_graded:
            # Without a weight, the low coefficients magnify the rounding in the function's series.
            rounding = probe(len(factor.series)) * size
            build = partial(representation.product_with_series, rounding, factor.interval)
    c = build().apply(representation.constant())
    return error_estimates.of_coefficients(representation, c, np.array(size))
