"""The product with a function: what is kept of the function, and the matrix that follows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..algorithms import normalised
from ..algorithms.family import GeneralWeight, JacobiWeight, Weight
from ..algorithms.gauss import gauss_rule, weighted_rows
from ..algorithms.interval import covering
from ..algorithms.products import POLYNOMIAL_TERMS
from ..algorithms.sampling import approximation
from ..checks.errors import HARMLESS, Magnification, check_dense, warn
from ..checks.functions import is_function, sample, scalar_valued, without_derivatives
from ..checks.intervals import Interval
from ..numbers import Array
from ..numbers.extended_range import ExtendedRange
from ..representations.representation import Representation
from ..representations.series import Series, chebyshev
from ..structures import tuning
from ..structures.dense import Dense
from ..structures.extended_range_diagonal import similar
from ..structures.norms import probe
from ..structures.structure import Structure, blocks
from . import conversions, error_estimates, interpolation
from .gauss_transform import ArrayMap

# A function is resolved when it is known to this share of its size.
_RESOLVED = 1e-10

# A product is flagged from this share on: with eight digits it must not be.
_UNRESOLVED = 1e-7

# The rows of a larger Gauss rule would take seconds.
_LARGEST_RULE = 2048
# Gauss points to spare under an unbounded weight, so that f is sampled well at a low degree too.
_EXTRA_POINTS = 30
# The product of two entries below this is at the edge of underflow.
_ROOT_OF_TINY = 1e-150


@dataclass(frozen=True, eq=False)
class Data:
    """The function's Taylor coefficients at the representation's points."""

    data: Array

    def product(self, representation: Representation) -> Structure:
        """Return the product with the function."""
        return representation.product_with_data(self.data)


@dataclass(frozen=True, eq=False)
class Expansion:
    """Its Chebyshev series on an interval."""

    series: Array
    interval: Interval

    def product(self, representation: Representation) -> Structure:
        """Return the product with the function."""
        return representation.product_with_series(self.series, self.interval)


@dataclass(frozen=True, eq=False)
class Projection:
    """Its products with the orthonormal polynomials, where the weight has no bound."""

    matrix: Array
    #: Each polynomial over the orthonormal one.
    scales: ExtendedRange
    #: The size of the Gauss rule.
    points: int

    def product(self, representation: Representation) -> Structure:
        """Return the product with the function."""
        return similar(self.scales, Dense(self.matrix), self.scales)


Multiplier: TypeAlias = Data | Expansion | Projection


def warn_unresolved(name: str, where: str, error: float) -> None:
    """Say that a function was sampled in vain."""
    if error > _UNRESOLVED:
        warn(
            f"{name} is not smooth enough {where} to be resolved: the product may be off by "
            f"{error:.0e} of its size; split the domain there with Piecewise, or use Lagrange"
        )


def factor(representation: Representation, f: Any) -> Multiplier:
    """Sample a function, or take its values at the points, and warn where that is in vain."""
    if representation.holds_data:
        values = interpolation.samples(representation, f) if is_function(f) else f
        return Data(np.array(scalar_valued(interpolation.taylor_data(representation, values))))
    given = (
        without_derivatives(f) if is_function(f) else interpolation.as_function(representation, f)
    )

    def function(x: Array) -> Array:
        return scalar_valued(sample(given, x))

    return expanded(representation, function)


def interval_of(representation: Representation) -> Interval:
    """Return the interval on which a factor counts."""
    series = conversions.orthogonal_series(representation)
    if series and isinstance(series.weight, JacobiWeight):
        # The reduction weighs the function wherever the weight is, whatever the window.
        return series.map.to_domain(-1.0), series.map.to_domain(1.0)
    nodes = [representation.points] if representation.holds_data else []
    return covering(representation.domain, *nodes)


def expanded(representation: Representation, f: ArrayMap) -> Expansion | Projection:
    """Return a function's Chebyshev series, unless it counts where that does not hold."""
    interval = interval_of(representation)
    series, error = approximation(f, interval, representation.degree)
    orthogonal = conversions.orthogonal_series(representation)
    is_open = orthogonal and is_unbounded(orthogonal.weight)
    if orthogonal and is_open and (error or not _is_polynomial(f, series, orthogonal)):
        return _projection(orthogonal, f)
    warn_unresolved("f", f"on {interval}", error)
    return Expansion(series, interval)


def is_unbounded(weight: Weight | None) -> bool:
    """Tell whether a weight reaches to infinity."""
    if isinstance(weight, GeneralWeight):
        return not weight.is_bounded
    return not (weight is None or isinstance(weight, JacobiWeight))


def _is_polynomial(f: ArrayMap, series: Array, representation: Series) -> bool:
    if len(series) > POLYNOMIAL_TERMS:
        return False
    x = representation.resized(_rule_sizes(representation)[0] - 1).points
    values, guess = f(x), chebyshev(len(series) - 1, representation.domain).evaluate(series, x)
    # A digit stricter than `_RESOLVED`, since the product is then taken as exact.
    return bool(np.abs(guess - values).max() <= 1e-11 * np.abs(values).max())


def _rule_sizes(representation: Series) -> list[int]:
    weight, first = representation.family.weight, 2 * representation.size + _EXTRA_POINTS
    if isinstance(weight, GeneralWeight):
        return [weight.terms, max(representation.size, weight.terms - 2)]
    # Double at least once, to have two rules to compare, and then up to the largest rule.
    return [first, *(first * 2**k for k in range(1, 8) if k == 1 or first * 2**k <= _LARGEST_RULE)]


def gauss_rows(series: Series, size: int) -> tuple[Array, Array]:
    """Return the points of a Gauss rule, and ``√w_i p_k(x_i)`` for the orthonormal polynomials."""
    nodes, terms = gauss_rule(series.family, size).nodes, series.family.terms(size)
    parts = blocks(size, size, tuning.STORED_ENTRIES)
    rows = np.vstack([weighted_rows(terms, nodes[part])[:, : series.size] for part in parts])
    # Where no polynomial has any weight left, a function may well overflow.
    used = np.abs(rows).max(axis=1) > _ROOT_OF_TINY
    return series.map.to_domain(nodes[used]), rows[used]


def _projection(representation: Series, f: ArrayMap) -> Projection:
    """Integrate with ever larger Gauss rules, until two of them agree."""
    sizes, error = _rule_sizes(representation), 0.0
    check_dense((sizes[0], sizes[0]), "the product with a polynomial is banded")
    matrices: list[Array] = []
    for size in sizes:
        x, rows = gauss_rows(representation, size)
        values = f(x)
        matrices = [*matrices[-1:], (rows.T * values) @ rows]
        norms = np.sqrt(np.abs(values) @ rows**2) + _ROOT_OF_TINY
        error = (np.abs(matrices[0] - matrices[-1]) / np.outer(norms, norms)).max()
        # Two digits of margin, since the difference only estimates the error.
        if len(matrices) == 2 and error < _RESOLVED / 100:
            break
    warn_unresolved("f", "under this weight", float(error))
    scales = normalised.over_orthonormal(representation.family, representation.size)
    is_rising = sizes[0] < sizes[-1]
    return Projection(matrices[-is_rising], scales, size if is_rising else sizes[0])


def magnification(
    representation: Representation, factor: Multiplier, build: Callable[[], Structure]
) -> Magnification:
    """Estimate the error of a product by what it makes of the constant 1."""
    if isinstance(factor, Projection) or representation.is_nodal or representation.weight:
        return HARMLESS
    if isinstance(factor, Data):
        size = np.abs(factor.data[representation.derivative_orders == 0]).max()
    else:
        size = np.abs(factor.series).sum()
        if representation.is_graded:
            # Without a weight, the low coefficients magnify the rounding in the function's series.
            rounding = probe(len(factor.series)) * size
            build = partial(representation.product_with_series, rounding, factor.interval)
    c = build().apply(representation.constant())
    return error_estimates.of_coefficients(representation, c, np.array(size))
