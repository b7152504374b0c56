"""From a function, or its values at a representation's points, to coefficients."""

from functools import partial
from typing import Any

import numpy as np

from ..algorithms import normalised, resampling
from ..algorithms.chopping import kept_terms, rounding_factor, without_rounding_of_points
from ..algorithms.gauss import JacobiRule
from ..algorithms.interval import covering
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.noise import MILD_GROWTH
from ..algorithms.sampling import approximation
from ..algorithms.ultraspherical import Ultraspherical
from ..checks.errors import HOPELESS, warn
from ..checks.functions import factorials, sample, without_derivatives
from ..checks.intervals import Interval
from ..numbers import EPS, Array
from ..representations.interpolant import Interpolant
from ..representations.representation import Representation
from ..representations.series import Series, chebyshev
from ..structures import tuning
from ..structures.banded import Banded, Resize
from ..structures.structure import Structure
from . import conversions, error_estimates
from .gauss_transform import ArrayMap, Transform, gauss_transform


def samples(representation: Representation, f: Any, name: str = "f") -> Array:
    """Return at each point the derivative of a function, of that point's derivative order.

    `f` is a function, or a list [f, df, ...]. The derivatives of a lone function come from a
    Chebyshev approximation. The result has a row for each point, and is not divided by factorials.
    """
    points = representation.points
    derivative_orders = representation.derivative_orders
    if not derivative_orders.any():
        return sample(without_derivatives(f), points, name)
    count = int(derivative_orders.max()) + 1
    if callable(f):
        parts = [sample(f, points[derivative_orders == 0], name)]
        if not parts[0].size:
            return np.zeros((len(points), *parts[0].shape[1:]), parts[0].dtype)
        parts += _derivatives(partial(sample, f, name=name), representation, count)
    elif len(f) < count:
        raise ValueError(
            f"{name} must list {count} functions [f, df, ...] for these points, got {len(f)}"
        )
    else:
        parts = [sample(f[j], points[derivative_orders == j], f"{name}[{j}]") for j in range(count)]
    values = np.empty((len(points), *parts[0].shape[1:]), dtype=np.result_type(*parts))
    for j, part in enumerate(parts):
        # A constant derivative may come as a scalar beside a function with batch axes.
        values[derivative_orders == j] = part.reshape(part.shape + (1,) * (values.ndim - part.ndim))
    return values


def _derivatives(f: ArrayMap, representation: Representation, count: int) -> list[Array]:
    """Return the derivatives from 1 on, each from a series on an interval that holds its point.

    f is approximated by a Chebyshev series, which is differentiated. The error of a derivative is
    estimated from the first two terms that were cut off, and a large one is reported.
    """
    interval = covering(representation.domain, representation.points)
    start, end = interval
    t = (representation.points - start) / (end - start)
    # The slack covers the few roundings of the map onto t.
    is_on_it = (np.abs(t.imag) <= 4 * EPS) & (np.abs(t.real - 0.5) <= 0.5 + 4 * EPS)
    groups = [(interval, is_on_it)]
    for z in np.unique(representation.points[~is_on_it & (representation.derivative_orders > 0)]):
        # A point off the interval gets its own, half as long, to stay near where f is defined.
        groups.append(((z - (end - start) / 4, z + (end - start) / 4), representation.points == z))
    by_place: dict[int, Array] = {}
    doubt = 0.0
    for ends, chosen in groups:
        if not representation.derivative_orders[chosen].any():
            continue
        series, error = approximation(f, ends)
        # Two terms past the last one stand for what was cut off.
        longer = chebyshev(len(series) + 1, ends)
        columns = series.reshape(len(series), -1)
        # The floor keeps a zero column from dividing by zero.
        size = np.abs(columns).max(axis=0) + 1e-300
        for j in range(1, count):
            places = np.flatnonzero(chosen & (representation.derivative_orders == j))
            rows = conversions.evaluation(longer, representation.points[places], j)
            values = rows.apply(np.vstack([columns, np.zeros((2, len(size)))]))
            cut = np.abs(rows.apply(np.eye(longer.size, 2, -len(series)))).max(initial=0)
            natural_size = np.abs(values).max(axis=0, initial=0) / size
            natural_size += abs(ends[1] - ends[0]) ** -float(j)
            # A short series is taken for a polynomial, whose higher derivatives are truly zero.
            truncation_error = (
                1.0 if j > longer.degree and len(series) > 8 else cut / natural_size.min() * EPS
            )
            # An unresolved series is worse still in its derivatives, hence the wide margin.
            doubt = max(doubt, error * 1e6, truncation_error * rounding_factor(ends))
            by_place.update(
                zip(places.tolist(), values.reshape(-1, *series.shape[1:]), strict=True)
            )
    if doubt > HOPELESS * EPS:
        warn(
            f"f is not smooth enough on {interval}, or {count - 1} derivatives are too many, to "
            "take them from a Chebyshev interpolant; give them as [f, df, ...]"
        )
    return [
        np.array([by_place[int(i)] for i in np.flatnonzero(representation.derivative_orders == j)])
        for j in range(1, count)
    ]


def taylor_data(representation: Representation, values: Array) -> Array:
    """Return plain derivatives as Taylor coefficients."""
    orders = representation.derivative_orders
    return values / factorials(orders, values.ndim) if orders.any() else values


def transform(representation: Representation) -> Transform:
    """Return the map from Taylor coefficients at the points to coefficients. It may warn.

    Data at nodes are their own coefficients, and Newton's series takes divided differences. An
    orthogonal series is sampled at its Gauss points. Any other basis is sampled at Chebyshev
    points, and the Chebyshev series is converted into it.
    """
    if representation.is_nodal:
        return Transform(lambda data: data.astype(np.result_type(data, representation.points)))
    if representation.holds_data:
        return Transform(partial(_checked, representation, representation.from_data().apply))
    series = conversions.orthogonal_series(representation)
    if series:
        return gauss_transform(series)
    analysis = ChebyshevPoints(representation.degree).analysis()
    coarseness = rounding_factor(representation.domain)

    def by_chebyshev_series(data: Array) -> Array:
        series = analysis.apply(data)
        if coarseness > 1:
            series = without_rounding_of_points(series, coarseness)
        return expanded(series, representation.domain, representation)

    return Transform(by_chebyshev_series)


def samples_at_chebyshev_points(representation: Representation) -> bool:
    """Tell whether it has no points of its own, so that `transform` expands a Chebyshev series."""
    if representation.is_nodal or representation.holds_data:
        return False
    return conversions.orthogonal_series(representation) is None


def _checked(representation: Representation, apply: ArrayMap, data: Array) -> Array:
    """Return ``apply(data)``, with a warning if those coefficients cancel in the values."""
    c = apply(data)
    size = np.abs(data[representation.derivative_orders == 0]).max(axis=0)
    error_estimates.of_coefficients(representation, c, size).report()
    return c


def expanded(
    series: Array, interval: Interval, representation: Representation, chop: bool = True
) -> Array:
    """Return a Chebyshev series on `interval` in a representation, warning if it cannot hold it."""
    if chop:
        series = series[: kept_terms(series, interval)]
    return converted(chebyshev(len(series) - 1, interval), series, representation)


def converted(source: Series, c: Array, target: Representation) -> Array:
    """Return a well-conditioned series in the target, with a warning if that cannot hold it."""
    result = conversions.derivative(source, 0, target).apply(c)
    error_estimates.of_conversion(source, c, target, result).report()
    return result


def as_function(representation: Representation, values: Array) -> ArrayMap:
    """Return the polynomial that has these plain derivatives at the points, as a function.

    It is evaluated in a stable form, whatever the basis: barycentric for data at nodes, an
    orthonormal series under a weight, and otherwise Chebyshev's series.
    """
    data = taylor_data(representation, values)
    if representation.is_nodal:
        return partial(representation.evaluate, data.copy())
    if representation.holds_data:
        order = representation.node_by_node()
        starts = np.flatnonzero(representation.derivative_orders[order] == 0)
        nodes = representation.points[order[starts]]
        counts = np.diff(starts, append=representation.size)
        return partial(
            Interpolant(nodes, representation.domain, counts=counts).evaluate, data[order]
        )
    series = conversions.orthogonal_series(representation)
    if series:
        series = series.orthonormal()
        c = transform(series).apply(data)
    else:
        series = chebyshev(representation.degree, representation.domain)
        c = ChebyshevPoints(representation.degree).analysis().apply(data)
    # Beyond the points, the last terms would grow without bound if they are a few roundings.
    n_terms = kept_terms(c, representation.domain, 8 * EPS)
    return partial(series.resized(n_terms - 1).evaluate, c[:n_terms])


def is_cosine_series(representation: Representation) -> bool:
    """Tell whether the coefficients are Chebyshev's own, at ascending roots."""
    series = conversions.orthogonal_series(representation)
    return bool(series and isinstance(series.family, Ultraspherical) and series.family.lam == 0)


def synthesis(representation: Representation) -> Structure | None:
    """Return the map from coefficients to the plain derivatives at the points, if it is special.

    Data at nodes need only their factorials. An orthogonal series goes by way of Chebyshev's, and
    then by a fast transform or the multipole method. None leaves it to plain evaluation.
    """
    orders = representation.derivative_orders
    if representation.is_nodal or orders.any():
        data: Structure = Resize(len(orders), len(orders))
        if not representation.is_nodal:
            data = conversions.data_at(representation, representation)
        return Banded.diagonal(factorials(orders)) @ data if orders.max() > 1 else data
    series = conversions.orthogonal_series(representation)
    if series is None or not series.reaches_chebyshev_safely:
        return None
    plain = normalised.plain(series.family)
    if isinstance(plain, Ultraspherical) and plain.lam == 0:
        return ChebyshevPoints(series.degree, kind=1).synthesis() @ series.into_chebyshev()
    if isinstance(plain, Ultraspherical) and plain.lam == 1:
        # The roots of U are the extrema of a longer T, without the ends.
        extrema = ChebyshevPoints(series.degree + 2).values_from(series.size)
        inner = Banded((series.size, series.size + 2), {1: np.ones(series.size)})
        return inner @ extrema @ series.into_chebyshev()
    if (
        series.size < tuning.MULTIPOLE_NODES
        or series.growth > MILD_GROWTH**2
        or not isinstance(series.rule, JacobiRule)
    ):
        return None
    # The true points lie nearer to the ends than floats can tell.
    return (
        resampling.values_at_split_points(series.size, series.rule.split_nodes())
        @ series.into_chebyshev()
    )
