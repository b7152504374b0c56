"""The whole product of two polynomials, in a representation that has room for it.

References
----------
R. T. Farouki and V. T. Rajan, Algorithms for polynomials in Bernstein form, Computer Aided
Geometric Design 5 (1988).
"""

import math

import numpy as np
from scipy import fft

from ..algorithms.chebyshev_transform import at_roots, chebyshev_series
from ..algorithms.family import LONGEST_PLANNED
from ..algorithms.ultraspherical import CHEBYSHEV, Ultraspherical
from ..kernels.three_term import series_product
from ..numbers import Array
from ..plans.cache import planned
from ..representations.bezier import Bezier
from ..representations.representation import Representation
from ..representations.series import Series, chebyshev
from ..structures.kronecker import along_axis
from . import conversions, interpolation

# Two Chebyshev series are multiplied by three transforms if their pairs of terms exceed this.
_MOST_CONVOLVED_PAIRS = 2**15

# Other families must also build their conversions, so they keep the recurrence up to this many.
_MOST_PAIRS_UNCONVERTED = 2**22


def by_transform(a: Array, b: Array) -> Array:
    """Return the product of two Chebyshev series."""
    size = len(a) + len(b) - 1
    count = fft.next_fast_len(size, real=True)
    return chebyshev_series(at_roots(a, count) * at_roots(b, count))[:size]


@planned
def _ultraspherical_terms(lam: float, size: int) -> Array:
    return np.array(Ultraspherical(lam).terms(size))


def _of_series(series: Series, a: Array, b: Array) -> Array:
    """Return the product of two series in one family. `series` has the size of the result.

    Coefficients run along axis 0. Long series are multiplied as values at Chebyshev points, after a
    conversion if need be. The others use the family's three-term recurrence.
    """
    a, b = (a, b) if len(a) <= len(b) else (b, a)
    family = series.family
    pairs = len(a) * len(b)
    is_plain = isinstance(family, Ultraspherical)
    if pairs > _MOST_CONVOLVED_PAIRS and is_plain and family.agrees_with(CHEBYSHEV, 0):
        return by_transform(a, b)
    if pairs > _MOST_PAIRS_UNCONVERTED and series.reaches_chebyshev_safely:
        a, b = (along_axis(series.resized(len(c) - 1).into_chebyshev().apply, c, 0) for c in (a, b))
        return along_axis(
            series.in_family(CHEBYSHEV).conversion(series).apply, by_transform(a, b), 0
        )
    if isinstance(family, Ultraspherical) and series.size <= LONGEST_PLANNED:
        return series_product(_ultraspherical_terms(family.lam, series.size), a, b)
    return series_product(np.array(family.terms(series.size)), a, b)


def _binomials(n: int) -> tuple[Array, Array]:
    """Return mantissas and exponents, since from n = 1030 on they overflow."""
    whole = [math.comb(n, k) for k in range(n + 1)]
    exponents = [binomial.bit_length() for binomial in whole]
    return np.array([w / 2**e for w, e in zip(whole, exponents, strict=True)]), np.array(exponents)


def _of_control_points(a: Array, b: Array) -> Array:
    """Return the control points of a product, each a mean with positive weights.

    For degrees m and n, ``c_k = Σ_{i+j=k} a_i b_j C(m, i) C(n, j) / C(m + n, k)``.
    """
    a, b = (a, b) if len(a) <= len(b) else (b, a)
    size = len(a) + len(b) - 1
    a_binomials, a_exponents = _binomials(len(a) - 1)
    b_binomials, b_exponents = _binomials(len(b) - 1)
    c_binomials, c_exponents = _binomials(size - 1)
    c = np.zeros((size, *np.broadcast_shapes(a.shape[1:], b.shape[1:])), np.result_type(a, b))
    for place, point in enumerate(a):
        span = slice(place, place + len(b))
        weights = np.ldexp(
            a_binomials[place] * b_binomials / c_binomials[span],
            a_exponents[place] + b_exponents - c_exponents[span],
        )
        c[span] += (weights * b.T).T * point
    return c


def is_modal(representation: Representation) -> bool:
    """Tell whether `modal_product` serves."""
    return isinstance(representation, Series | Bezier)


def modal_product(target: Representation, a: Array, b: Array) -> Array:
    """Return the product of two polynomials of the target's own kind. Further axes broadcast."""
    return _of_series(target, a, b) if isinstance(target, Series) else _of_control_points(a, b)


def product(
    first: Representation, a: Array, second: Representation, b: Array, target: Representation
) -> Array:
    """Return the product of any two, from their values at the target's nodes or their series.

    `a` holds coefficients in `first`, and `b` in `second`, along axis 0. Unless the target holds
    plain values, both become Chebyshev series on its domain, whose product is converted.
    """
    is_nodal = target.is_nodal and not target.derivative_orders.any()

    def converted(source: Representation, c: Array) -> Array:
        goal = target if is_nodal else chebyshev(source.degree, target.domain)
        return along_axis(conversions.derivative(source, 0, goal).apply, c, 0)

    a = converted(first, a)
    b = converted(second, b)
    if is_nodal:
        return np.asarray(a * b)
    series = chebyshev(len(a) + len(b) - 2, target.domain)
    return along_axis(
        lambda c: interpolation.converted(series, c, target), _of_series(series, a, b), 0
    )
