"""The errors of a tensor product, which are the products of those of its factors."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ...algorithms.growth import LARGEST_LOGARITHM
from ...algorithms.noise import MILD_GROWTH, NoiseModel
from ...bases.basis import Basis
from ...calculus import error_estimates
from ...checks.errors import HARMLESS, Magnification, worst
from ...contract.space1d import Space1D
from ...numbers import TINY, Array
from ...structures.norms import probe
from . import tensor_values

# An interpolant is checked at this number of points of its grid, besides two corners.
_CHECKED_POINTS = 64

# In a batch, the peaks of at most this number of columns are checked.
_CHECKED_COLUMNS = 8


def peak(factors: Sequence[Space1D], indices: Array | None) -> float:
    """Return about how far the terms of a function can exceed it on the domain."""
    logs = np.log([factor._peak for factor in factors])
    shares = 1 if indices is None else indices / np.maximum(1, [f.size - 1 for f in factors])
    return float(np.exp(min(LARGEST_LOGARITHM, (shares * logs).sum(axis=-1).max())))


def noise_model(factors: Sequence[Space1D], indices: Array | None) -> NoiseModel:
    """Return what the transforms along all axes leave in the coefficients."""

    def added(rows: list[Array]) -> Array:
        if indices is None:
            return np.ravel(reduce(np.add.outer, rows))
        return np.asarray(sum(row[k] for row, k in zip(rows, indices.T, strict=True)))

    models = [factor._noise_model() for factor in factors]
    degrees = [
        np.broadcast_to(model.degrees, factor.size)
        for model, factor in zip(models, factors, strict=True)
    ]
    rounding = max(model.rounding for model in models)
    return NoiseModel(added([model.log_norms for model in models]), rounding, added(degrees))


def of_rows(factors: Sequence[Space1D], x: Array, diagnosis: tuple[str, str]) -> Magnification:
    """Return the largest product of the factors' Lebesgue functions."""
    growths = np.array([factor._lebesgue(row) for factor, row in zip(factors, x, strict=True)])
    return Magnification(np.max(growths.prod(axis=0), initial=0), *diagnosis)


def of_values(
    factors: Sequence[Space1D],
    indices: Array | None,
    c: Array,
    x: Array,
    values: Array,
    diagnosis: tuple[str, str],
) -> Magnification:
    """Estimate how far noise in the columns of `c` is magnified in their `values` at `x`.

    The error at a point is taken as ``Σ_k |φ_k(x)| e_k``, where e_k is the noise in coefficient k.
    It is formed only where it is likely to matter most: at the outermost points, at the peaks of
    the first columns, and where the Lebesgue functions of the nodal factors are largest.
    """
    inside = np.all([f._is_of_interest(row) for f, row in zip(factors, x, strict=True)], axis=0)
    x = x[:, inside]
    values = np.abs(values[inside])
    if not len(values) or not np.isfinite(c).all():
        return HARMLESS
    ends = np.array([factor._float_domain for factor in factors]).T[:, :, np.newaxis]
    t = ((x - ends[0]) / (ends[1] - ends[0])).real - 0.5
    extremes = [pick(t.sum(axis=0)) for pick in (np.argmin, np.argmax)]
    largest = values.argmax(axis=0)[:_CHECKED_COLUMNS]
    nodal = [(f, row) for f, row in zip(factors, x, strict=True) if f._holds_values]
    if nodal:
        extremes.append(np.prod([f._lebesgue(row) for f, row in nodal], axis=0).argmax())
    picked = np.unique([*extremes, np.abs(t).sum(axis=0).argmax(), *largest])
    rows = [np.abs(f._values(row)) for f, row in zip(factors, x[:, picked], strict=True)]
    errors, size = noise_model(factors, indices).errors(c)
    rows = [np.minimum(np.nan_to_num(row, nan=np.inf), 1 / TINY) for row in rows]
    terms = tensor_values.contracted(rows, indices, errors)
    # Control points, or powers, can be far larger than their function.
    typical = tensor_values.evaluate(factors, indices, c, some_points(factors)[1])
    size = np.fmin(size, MILD_GROWTH * np.abs(typical).max(axis=0))
    return error_estimates.of_sums(terms, values[picked], size, diagnosis)


def of_interpolant(
    factors: Sequence[Space1D], c: Array, data: Array, diagnosis: tuple[str, str]
) -> Magnification:
    """Measure the error of coefficients against the data on the grid that they were made from."""
    c = c.reshape(len(c), -1)
    data = data.reshape(len(data), -1)
    places, points = some_points(factors)
    rows, x = zip(*map(_data_rows, factors, places, points), strict=True)
    size = np.abs(data).max(axis=0)
    expected = tensor_values.contracted(rows, None, data)
    actual = tensor_values.evaluate(factors, None, c, np.array(x))
    noise = tensor_values.contracted([np.abs(row) for row in rows], None, np.abs(data))
    return worst(
        [
            error_estimates.of_misfit(actual, expected, size, diagnosis),
            error_estimates.of_sums(noise, np.zeros(1), size, diagnosis),
        ]
    )


def _data_rows(factor: Space1D, places: Array, x: Array) -> tuple[Array, Array]:
    """Return rows that take a factor's data to its values at these nodes and others, and where."""
    rows = np.zeros((len(places), factor.size))
    rows[np.arange(len(places)), places] = 1
    if not isinstance(factor, Basis) or factor._is_nodal or not len(factor._data_nodes):
        return np.tile(rows, (2, 1)), np.tile(x, 2)
    # Between given nodes, noise grows in ways that do not show at the nodes. The worst places come
    # first, so that they meet those of the other factors.
    between = np.resize(factor._check_points[::-1], len(x))
    return np.vstack([rows, factor._function(np.eye(factor.size))(between)]), np.append(x, between)


def some_points(factors: Sequence[Space1D]) -> tuple[Array, Array]:
    """Return the multi-indices of a few points of the grid that matter, and those points."""
    shares = (probe(_CHECKED_POINTS * len(factors)).reshape(len(factors), -1) + 1) / 2
    places = []
    for factor, row in zip(factors, shares, strict=True):
        typical = factor._typical_points()
        places.append(typical[np.rint(np.append(row, [0, 1]) * (len(typical) - 1)).astype(int)])
    points = [factor._points[at] for factor, at in zip(factors, places, strict=True)]
    return np.array(places), np.array(points)


def some_samples(x: Array) -> Array:
    """Return the indices of a few scattered points, with the outermost along each axis."""
    spaced = np.arange(0, x.shape[1], -(-x.shape[1] // _CHECKED_POINTS))
    return np.unique([*spaced, *x.real.argmin(axis=1), *x.real.argmax(axis=1)])
