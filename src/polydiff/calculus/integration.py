"""Integrals over the domain or under the weight: the row, the rule and the mass matrix."""

import numpy as np

from ..algorithms import normalised
from ..algorithms.gauss import GeneralRule, weighted_rows
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..checks.functions import factorials
from ..numbers import Array, extended_range
from ..representations.representation import Representation
from ..representations.series import Series, chebyshev, ultraspherical
from ..structures.banded import Banded
from ..structures.dense import Dense
from ..structures.extended_range_diagonal import extended_range_diagonal
from ..structures.structure import Structure, blocks
from . import conversions


def integral(representation: Representation, weighted: bool = False) -> Array:
    """Return the integral of each polynomial over the domain, or its mean under the weight."""
    if weighted:
        return representation.constant()
    closed_form = representation.integrals()
    if closed_form is not None:
        return closed_form
    start, end = representation.domain
    row = conversions.integral_at(representation, representation.numbers.array([end]), 1, start)
    return np.asarray(row.dense()[0])


def weights(representation: Representation, weighted: bool) -> Array:
    """Return the weights that integrate the interpolant of plain derivatives at the points.

    An interpolant's integral is ``integral @ A @ data``, where A maps data to coefficients. So the
    weights are ``Aᵀ integral``, one for each point. Under the weight, they are Gauss's.
    """
    if representation.holds_data:
        row = representation.from_data().transpose().apply(integral(representation))
        return np.asarray(row / factorials(representation.derivative_orders))
    series = conversions.orthogonal_series(representation)
    if series:
        if weighted or series.is_legendre:
            return np.asarray(series.rule.weights * (1 if weighted else 2 * series.half_length))
        return _on_gauss_points(series)
    row = integral(chebyshev(representation.degree, representation.domain))
    return ChebyshevPoints(representation.degree).analysis().transpose().apply(row)


def _on_gauss_points(series: Series) -> Array:
    """Return the weights for the plain integral over the domain, at a series' Gauss points."""
    # The polynomial of point i is w_i Σ p_k(x_i) p_k, over the orthonormal p_k.
    unit = series.orthonormal()
    rule = series.rule
    integrals = integral(unit)
    mantissas, exponents = rule.extended_range_weights
    if isinstance(rule, GeneralRule):
        parts = (weighted_rows(rule.terms, rule.nodes[b]) for b in blocks(series.size, series.size))
        return np.concatenate([rows[:, 0] * (rows @ integrals) for rows in parts])
    result = extended_range.ldexp(mantissas * unit.evaluate(integrals, series.points), exponents)
    return np.where(np.isfinite(result) | (rule.weights > 0), result, 0)


def mass(representation: Representation, weighted: bool) -> Structure:
    """Return the integrals of ``conj(φ_i) φ_j``, over the domain or under the weight.

    Without a closed form it is ``Cᴴ diag(L / (2k + 1)) C``, where C converts into Legendre's
    series, and L is the length of the domain.
    """
    if weighted and (series := conversions.orthogonal_series(representation)):
        return extended_range_diagonal(normalised.squared_norms(series.family, series.size))
    closed_form = representation.mass()
    if closed_form is not None:
        return closed_form
    # In Legendre's polynomials the matrix is diagonal.
    numbers = representation.numbers
    half = representation.half_length
    length = 2 * (numbers.root(half * half.conjugate()) if numbers.exact else abs(half))
    legendre = ultraspherical(0.5, representation.degree, representation.domain, numbers)
    conversion = conversions.derivative(representation, 0, legendre)
    if numbers.exact:
        conversion = Dense(conversion.dense())
    norms = Banded.diagonal(length / (2 * numbers.arange(legendre.size) + 1))
    return conversion.adjoint() @ norms @ conversion
