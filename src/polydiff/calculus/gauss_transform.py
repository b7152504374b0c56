"""From values at the Gauss points of an orthogonal family to its coefficients.

Chebyshev's families take a fast cosine or sine transform. Long Jacobi series go through Chebyshev's
series, or by rotations to lower parameters. The others take Gauss quadrature.

References
----------
W. Gautschi, Orthogonal Polynomials: Computation and Approximation, Oxford University Press (2004).
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import fft

from ..algorithms import connection, jacobi, normalised, resampling
from ..algorithms.chebyshev_transform import chebyshev_series
from ..algorithms.chopping import chopped_lengths, relative_sizes, rounding_factor
from ..algorithms.family import Family, JacobiWeight
from ..algorithms.gauss import GeneralRule, JacobiRule, Rule, weighted_rows
from ..algorithms.three_term import SeriesValues
from ..algorithms.ultraspherical import CHEBYSHEV, Ultraspherical
from ..kernels.dispatch import Shortcut, as_row_scaling, decline
from ..numbers import EPS, Array, extended_range
from ..representations.series import Series
from ..structures import tuning
from ..structures.banded import Banded
from ..structures.dense import Dense
from ..structures.extended_range_diagonal import ExtendedRangeDiagonal, extended_range_diagonal
from ..structures.structure import Structure, blocks, on_real_parts
from . import error_estimates

ArrayMap: TypeAlias = Callable[[Array], Array]


class Transform(NamedTuple):
    """The map from data at the points to coefficients. It may warn."""

    apply: ArrayMap
    #: The same as one call that checks its own argument.
    shortcut: Shortcut = decline


# Up to this size, the transform of a bounded family is kept as a matrix.
_LARGEST_STORED_TRANSFORM = 129

# Polynomials that stay below this on their interval need no care where the weight is small.
_HARMLESS_GROWTH = 1e4

# A bound on the noise of a transform, in roundings of the 2-norm of its result.
_TRANSFORM_NOISE_ULPS = 32

# Where the polynomials outgrow their norm by more than this logarithm, trailing noise is dropped.
_MOST_NOISE_GROWTH = np.log(1e4)

# Rotations are right relative to the data's norm, which may exceed their mean by this much.
_MOST_UNEVEN = 1e4

# A transform by rotations is corrected at most this many times, before the user is warned.
_MOST_PASSES = 4

# Rotations cost in proportion to α + β. Each unit raises the size from which they pay by this.
_POINTS_PER_UNIT = 150

# Up to this value of α and β, the scales of the rotations stay in the range of float64.
_LARGEST_ROTATED = 500


def _quickest_transform(series: Series, plain: Family) -> tuple[ArrayMap, Family]:
    """Return a map from values to coefficients, and their family: plain or orthonormal.

    `plain` is the family of `series` in its classical normalisation. T_k and U_k (λ = 0 and 1) take
    a cosine or sine transform. A long Jacobi series that grows little goes through Chebyshev's. The
    rest take rotations if those pay, and otherwise quadrature.
    """
    if isinstance(plain, Ultraspherical) and plain.lam in (0, 1):
        return (_chebyshev_u if plain.lam else chebyshev_series), plain
    if series.size >= tuning.MULTIPOLE_NODES and series.reaches_chebyshev_safely:
        rule = series.rule
        assert isinstance(rule, JacobiRule)
        analysis = resampling.chebyshev_of_values(rule.split_nodes(), rule.barycentric())
        return (connection.connection(CHEBYSHEV, plain, series.size) @ analysis).apply, plain
    unit = series.orthonormal()
    direct: ArrayMap = partial(_by_quadrature, unit, series)
    if _rotations_pay(series):
        direct = partial(_by_rotations, _weighted_values(series), series.rule, direct)
    return direct, unit.family


def gauss_transform(series: Series) -> Transform:
    """Return the map from values at the Gauss points to coefficients. It may warn.

    The quickest method gives coefficients in a normalisation of its own. They are chopped if the
    polynomials would magnify their noise, and then scaled to the normalisation of `series`.
    """
    plain = normalised.plain(series.family)
    direct, working_family = _quickest_transform(series, plain)
    if series.log_peak > _MOST_NOISE_GROWTH:
        scales = ExtendedRangeDiagonal(*normalised.over_orthonormal(working_family, series.size))
        direct = partial(_without_noise, direct, scales, rounding_factor(series.domain))
    if working_family is plain:
        mantissas, exponents = normalised.factors(series.family, series.size)
    else:
        mantissas, exponents = normalised.over_orthonormal(series.family, series.size)
    scaling = extended_range_diagonal((1 / mantissas, -exponents))
    if isinstance(scaling, ExtendedRangeDiagonal):
        return Transform(partial(_unless_underflow, direct, scaling))
    if (
        series.size <= _LARGEST_STORED_TRANSFORM
        and series.growth < _HARMLESS_GROWTH
        and working_family is not plain
    ):
        stored = Dense(scaling.apply(direct(np.eye(series.size))))
        return Transform(stored.apply, stored.shortcut() or decline)
    return Transform(
        direct if working_family is series.family else lambda data: scaling.apply(direct(data))
    )


def _rotations_pay(series: Series) -> bool:
    """Tell whether rotations to lower Jacobi parameters are quicker than quadrature."""
    weight = series.family.weight
    if not isinstance(weight, JacobiWeight) or max(weight) > _LARGEST_ROTATED:
        return False
    return bool(series.size >= tuning.ROTATIONS_SIZE + _POINTS_PER_UNIT * sum(weight))


def _weighted_values(series: Series) -> Structure:
    """Return the orthogonal matrix ``√w_i p_k(x_i)`` by way of a family that grows little.

    Rotations give the coefficients of ``(1 - t)^m (1 + t)^l p`` in a Jacobi family with the
    parameters α - 2m and β - 2l. That is evaluated through Chebyshev's series, and each row is
    scaled by √w_i over those powers, formed as a mantissa and an exponent to stay in range.
    """
    rule = series.rule
    weight = series.family.weight
    assert isinstance(rule, JacobiRule)
    assert isinstance(weight, JacobiWeight)
    rotations = jacobi.ParameterLowering(weight, series.size)
    lower = Series(rotations.lower, rotations.shape[0] - 1, series.map).orthonormal()
    mantissas = np.sqrt(rule.extended_range_weights[0])
    exponents = rule.extended_range_weights[1] / 2
    for parameter, distances in zip(weight, rule.distances_from_ends()[::-1], strict=True):
        parts, powers = np.frexp(distances)
        count = jacobi.double_steps(parameter)
        mantissas = mantissas / parts**count
        exponents = exponents - powers * count
    values = resampling.values_at_split_points(lower.size, rule.split_nodes())
    scales = Banded.diagonal(extended_range.ldexp(mantissas, exponents))
    return scales @ values @ lower.into_chebyshev() @ rotations


def _by_rotations(values: Structure, rule: Rule, otherwise: ArrayMap, data: Array) -> Array:
    """Return orthonormal coefficients, unless the data are huge where the weight is small.

    `values` is the orthogonal matrix ``Q = √w_i p_k(x_i)``, so ``c = Qᵀ b`` with ``b = √w data``.
    It is refined by ``c += Qᵀ (b - Q c)``. If max |b| is far above the mean ``Σ w |data|``, the
    transform `otherwise` is used instead.
    """
    roots = as_row_scaling(np.sqrt(rule.weights), data)
    weighted = roots * data
    means = np.abs(roots * weighted).sum(axis=0)
    if not (np.abs(weighted).max(axis=0) <= _MOST_UNEVEN * means).all():
        return otherwise(data)
    # The transpose loses what the lower family grows by, and each further pass wins much back.
    back = values.transpose()
    c = back.apply(weighted)
    for _ in range(_MOST_PASSES):
        step = back.apply(weighted - values.apply(c))
        c += step
        # A correction of a few hundred roundings is the noise of the transform itself.
        if (np.abs(step).max(axis=0) <= 1e-13 * np.abs(c).max(axis=0)).all():
            return c
    error_estimates.of_unconverged(step, c).report()
    return c


def _without_noise(
    direct: ArrayMap, scales: ExtendedRangeDiagonal, coarse: float, data: Array
) -> Array:
    """Chop each column, since the ends of the domain would magnify the noise in its last terms.

    `direct` is the transform, `scales` makes its coefficients orthonormal ones, and `coarse` is the
    factor by which the rounding of points in the domain raises the noise.
    """
    c = direct(data)
    sizes = relative_sizes(scales.apply(c))
    lengths = chopped_lengths(
        sizes, _TRANSFORM_NOISE_ULPS * EPS * coarse * np.linalg.norm(sizes, axis=0)
    )
    k = np.arange(len(c))[:, np.newaxis]
    c[(k >= lengths).reshape(c.shape)] = 0
    return c


def _unless_underflow(direct: ArrayMap, scaling: ExtendedRangeDiagonal, data: Array) -> Array:
    """Return the scaled coefficients, with a warning if the scaling makes them underflow."""
    exact = direct(data)
    c = scaling.apply(exact)
    lost = np.abs(ExtendedRangeDiagonal(1 / scaling.mantissas, -scaling.exponents).apply(c) - exact)
    # Scaling there and back costs a few roundings, so a loss in the sixth digit is underflow.
    if np.isfinite(c).all() and (lost.max(axis=0) > 1e-6 * np.abs(exact).max(axis=0)).any():
        error_estimates.UNDERFLOW.report()
    return c


def _chebyshev_u(data: Array) -> Array:
    """Return coefficients in U_k, by a sine transform: U_k(cos θ) sin θ = sin (k + 1) θ."""
    j = np.arange(1, len(data) + 1)
    sines = np.sin(np.minimum(j, j[::-1]) * (np.pi / (len(data) + 1)))
    return np.asarray(fft.idst(data[::-1] * as_row_scaling(2 * sines, data), 1, axis=0))


def _by_quadrature(unit: Series, series: Series, data: Array) -> Array:
    """Return the coefficients in the orthonormal family `unit`, in O(n²) time and O(n) memory.

    They are ``c_k = Σ_i w_i p_k(t_i) data_i``, over the Gauss rule of `series`. The data have a row
    for each point, and the result has their shape.
    """
    if data.dtype.kind == "c":
        return on_real_parts(partial(_by_quadrature, unit, series), data)
    rule = series.rule
    columns = data.reshape(len(data), -1)
    t = rule.nodes
    mantissas, exponents = rule.extended_range_weights
    values = SeriesValues(np.ascontiguousarray(unit.table.real), t)
    roots = extended_range.ldexp(np.sqrt(mantissas), exponents / 2)[:, np.newaxis]

    def step(c: Array | None) -> Array:
        """Return the coefficients of the data, less those of `c`."""
        # For many columns, forming the rows once beats a recurrence for each.
        if isinstance(rule, GeneralRule) or columns.shape[1] > 8:
            result = np.zeros(columns.shape)
            for block in blocks(len(t), len(t), 4 * tuning.BLOCK_ENTRIES):
                rows = _weighted_rows(unit, series, block, roots[block])
                weighted = roots[block] * columns[block]
                result += rows.T @ (weighted if c is None else weighted - rows @ c)
            return result
        residual = columns if c is None else columns - values.apply(c)
        weighted = extended_range.ldexp(residual.T * mantissas, exponents)
        # Where a p_k overflows, the weight is too small for any value to count.
        weighted[~np.isfinite(weighted)] = 0
        return values.transpose().apply(weighted.T)

    c = step(None)
    # The rounded points are not quite Gauss points, and a second pass makes up for that. But it
    # spreads the error of every point, so it is not for data that are huge far out.
    weighted = np.abs(roots * columns)
    # A peak within 16 times the mean spreads about one digit of error at most.
    is_even = weighted.max(axis=0) <= 16 * (roots * weighted).sum(axis=0)
    is_even |= series.growth < _HARMLESS_GROWTH
    return np.asarray(c + np.where(is_even, step(c), 0)).reshape(data.shape)


def _weighted_rows(unit: Series, series: Series, block: slice, roots: Array) -> Array:
    """Return ``√w_i p_k(t_i)`` for a block of Gauss points, where `roots` holds their √w_i."""
    t = series.rule.nodes[block]
    if series.growth < _HARMLESS_GROWTH:
        return np.asarray(roots * unit.values_in_window(t).real)
    return weighted_rows(series.family.terms(series.size), t)
