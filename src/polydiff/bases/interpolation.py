"""From a function, or its values at a form's points, to coefficients."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import fft

from ..algorithms import connection, normalised, resampling
from ..algorithms.approximation import approximation, chebyshev_series, coarseness, kept_terms
from ..algorithms.family import Family, JacobiWeight, Products
from ..algorithms.gauss import GeneralRule, JacobiRule, weighted_rows, with_low_parts
from ..algorithms.interval import covering
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.three_term import SeriesValues
from ..algorithms.ultraspherical import CHEBYSHEV, Ultraspherical
from ..checks.errors import warn
from ..checks.functions import factorials, sample, without_derivatives
from ..checks.intervals import Interval
from ..kernels.dispatch import Shortcut, down_rows
from ..numbers import EPS, Array, wide
from ..structures import tuning
from ..structures.dense import Dense
from ..structures.structure import Structure, blocks, on_real_parts
from ..structures.wide_diagonal import WideDiagonal, wide_diagonal
from . import conditioning, routes, soundness
from .form import Form
from .graded.series import Series, chebyshev, newton_family
from .nodal.interpolant import Interpolant
from .scaled import Scaled, unscaled

Transform: TypeAlias = Callable[[Array], Array]

# Up to this size, the transform of a bounded family is kept as a matrix.
_STORED_SIZE = 129

# Values are resampled onto Chebyshev points only while that magnifies the given ones by less than
# the first of these, and their rounding by less than the second.
_MOST_OVERSHOOT, _MOST_GROWTH = 1e6, 1e13

# Where the polynomials outgrow their norm by more than this logarithm, trailing noise is dropped.
_MOST_NOISE_GROWTH = np.log(1e4)


def samples(form: Form, f: Any, name: str = "f") -> Array:
    """Return at each point the derivative of a function that its slot stands for."""
    points, slots = form.points, form.slots
    if not slots.any():
        return sample(without_derivatives(f), points, name)
    count = int(slots.max()) + 1
    if callable(f):
        parts = [sample(f, points[slots == 0], name)]
        parts += _derivatives(partial(sample, f, name=name), form, count)
    elif len(f) < count:
        raise ValueError(
            f"{name} must list {count} functions [f, df, ...] for these points, got {len(f)}"
        )
    else:
        parts = [sample(f[j], points[slots == j], f"{name}[{j}]") for j in range(count)]
    values = np.empty((len(points), *parts[0].shape[1:]), dtype=np.result_type(*parts))
    for j, part in enumerate(parts):
        # A constant derivative may come as a scalar beside a function with batch axes.
        values[slots == j] = part.reshape(part.shape + (1,) * (values.ndim - part.ndim))
    return values


def _derivatives(f: Transform, form: Form, count: int) -> list[Array]:
    """Return the derivatives from 1 on, each from a series on an interval that holds its point."""
    interval = covering(form.domain, form.points)
    start, end = interval
    t = (form.points - start) / (end - start)
    is_on_it = (np.abs(t.imag) <= 4 * EPS) & (np.abs(t.real - 0.5) <= 0.5 + 4 * EPS)
    groups = [(interval, is_on_it)]
    for z in np.unique(form.points[~is_on_it & (form.slots > 0)]):
        groups.append(((z - (end - start) / 4, z + (end - start) / 4), form.points == z))
    found: dict[int, Array] = {}
    doubt = 0.0
    for ends, chosen in groups:
        if not form.slots[chosen].any():
            continue
        series, error = approximation(f, ends)
        # Two terms past the last one stand for what was cut off.
        longer, columns = chebyshev(len(series) + 1, ends), series.reshape(len(series), -1)
        size = np.abs(columns).max(axis=0) + 1e-300
        for j in range(1, count):
            places = np.flatnonzero(chosen & (form.slots == j))
            rows = routes.evaluation(longer, form.points[places], j)
            values = rows.apply(np.vstack([columns, np.zeros((2, len(size)))]))
            cut = np.abs(rows.apply(np.eye(longer.size, 2, -len(series)))).max(initial=0)
            natural = np.abs(values).max(axis=0, initial=0) / size
            natural += abs(ends[1] - ends[0]) ** -float(j)
            lost = 1.0 if j > longer.degree and len(series) > 8 else cut / natural.min() * EPS
            doubt = max(doubt, error * 1e6, lost * coarseness(ends))
            found.update(zip(places.tolist(), values.reshape(-1, *series.shape[1:]), strict=True))
    if doubt > soundness.HOPELESS * EPS:
        warn(
            f"f is not smooth enough on {interval}, or {count - 1} derivatives are too many, to "
            "take them from a Chebyshev interpolant; give them as [f, df, ...]"
        )
    return [
        np.array([found[int(i)] for i in np.flatnonzero(form.slots == j)]) for j in range(1, count)
    ]


def taylor_data(form: Form, values: Array) -> Array:
    """Return plain derivatives as Taylor coefficients."""
    return values / factorials(form.slots, values.ndim) if form.slots.any() else values


def transform(form: Form) -> Transform:
    """Return the map from Taylor coefficients at the points to coefficients. It may warn."""
    match form:
        case Scaled(original=original, factors=factors):
            inner = transform(original)
            return lambda data: inner(data) / down_rows(factors, data)
        case Interpolant():
            return lambda data: data.astype(np.result_type(data, form.points))
        case Series(family=Products() as family):
            return partial(_judged, form, family.differences(form.slots).apply)
        case Series() if form.family.weight:
            return _gauss_transform(form)
    analysis = ChebyshevPoints(form.degree).analysis()
    return lambda data: expanded(analysis.apply(data), form.domain, form)


def shortcut(transform: Transform) -> Shortcut | None:
    """Return a transform as one call that checks its own argument, if it is a stored matrix."""
    matrix = getattr(transform, "__self__", None)
    return matrix.shortcut() if isinstance(matrix, Dense) else None


def _judged(form: Form, apply: Transform, data: Array) -> Array:
    c, size = apply(data), np.abs(data[form.slots == 0]).max(axis=0)
    if message := conditioning.of_coefficients(form, c, size):
        warn(message)
    return c


def expanded(series: Array, interval: Interval, form: Form, chop: bool = True) -> Array:
    """Return a Chebyshev series on `interval` in a form, with a warning if that cannot hold it."""
    series = series[: kept_terms(series, interval)] if chop else series
    return converted(chebyshev(len(series) - 1, interval), series, form)


def converted(source: Series, c: Array, form: Form) -> Array:
    """Return a well-conditioned series in a form, with a warning if that cannot hold it."""
    result = routes.derivative(source, 0, form).apply(c)
    if isinstance(unscaled(form), Interpolant):
        return result
    # Both are judged where the source is known to hold.
    x = conditioning.check_points(source)
    size = conditioning.terms_at(source, c, x).max(axis=0) + 1e-300
    growth = float(np.max(conditioning.terms_at(form, result, x) / size))
    message = conditioning.verdict(growth, *conditioning.blame(form))
    if not message and source.degree <= form.degree:
        error = np.abs(form.sums(result, x) - source.sums(c, x)).max()
        message = None if error <= 1e-4 * size.max() else conditioning.UNDERFLOW
    if message and np.isfinite(c).all():
        warn(message)
    return result


# On Gauss points.


def _gauss_transform(form: Series) -> Transform:
    plain = normalised.plain(form.family)
    direct: Transform
    found: Family
    if isinstance(plain, Ultraspherical) and plain.lam in (0, 1):
        direct, found = _chebyshev_u if plain.lam else chebyshev_series, plain
    elif _can_be_resampled(form):
        assert isinstance(form.rule, JacobiRule)
        places = with_low_parts(form.rule.nodes, form.rule.distances)
        analysis = resampling.chebyshev_of_values(places, form.rule.barycentric())
        back = connection.connection(CHEBYSHEV, plain, form.size)
        direct, found = partial(_by_resampling, analysis, back, form), plain
    else:
        unit = form.orthonormal()
        direct, found = partial(_by_quadrature, unit, form), unit.family
    if soundness.peak(form) > _MOST_NOISE_GROWTH:
        scales = WideDiagonal(*normalised.over_orthonormal(found, form.size))
        direct = partial(_without_noise, direct, scales, coarseness(form.domain))
    if found is plain:
        mantissas, exponents = normalised.factors(form.family, form.size)
    else:
        mantissas, exponents = normalised.over_orthonormal(form.family, form.size)
    scaling = wide_diagonal((1 / mantissas, -exponents))
    if isinstance(scaling, WideDiagonal):
        return partial(_unless_underflow, direct, scaling)
    if form.size <= _STORED_SIZE and form.growth < 1e4 and found is not plain:
        return Dense(scaling.apply(direct(np.eye(form.size)))).apply
    return direct if found is form.family else lambda data: scaling.apply(direct(data))


def _can_be_resampled(form: Series) -> bool:
    is_long = form.size >= tuning.MULTIPOLE_NODES and isinstance(form.family.weight, JacobiWeight)
    return is_long and form.growth < _MOST_GROWTH


def _by_resampling(analysis: Structure, back: Structure, form: Series, data: Array) -> Array:
    """Go by Chebyshev's series, unless the data are so rough that it is huge near the ends."""
    series = analysis.apply(data)
    if (np.abs(series).sum(axis=0) <= _MOST_OVERSHOOT * np.abs(data).max(axis=0)).all():
        return back.apply(series)
    mantissas, exponents = normalised.over_orthonormal(normalised.plain(form.family), form.size)
    c = _by_quadrature(form.orthonormal(), form, data)
    return WideDiagonal(1 / mantissas, -exponents).apply(c)


def _without_noise(direct: Transform, scales: WideDiagonal, coarse: float, data: Array) -> Array:
    """Drop the last terms if all together they are rounding, which the domain's ends magnify."""
    c = direct(data)
    sizes = np.abs(scales.apply(c))
    tails = np.cumsum((sizes[::-1] / sizes.max(axis=0)) ** 2, axis=0)[::-1]
    c[tails < (32 * EPS * coarse) ** 2 * tails[0]] = 0
    return c


def _unless_underflow(direct: Transform, scaling: WideDiagonal, data: Array) -> Array:
    exact = direct(data)
    c = scaling.apply(exact)
    lost = np.abs(WideDiagonal(1 / scaling.mantissas, -scaling.exponents).apply(c) - exact)
    if np.isfinite(c).all() and (lost.max(axis=0) > 1e-6 * np.abs(exact).max(axis=0)).any():
        warn(conditioning.UNDERFLOW)
    return c


def _chebyshev_u(data: Array) -> Array:
    j = np.arange(1, len(data) + 1)
    sines = np.sin(np.minimum(j, j[::-1]) * (np.pi / (len(data) + 1)))
    return np.asarray(fft.idst(data[::-1] * down_rows(2 * sines, data), 1, axis=0))


def _by_quadrature(unit: Series, form: Series, data: Array) -> Array:
    """Return the coefficients in the orthonormal family `unit`, in O(n²) time and O(n) memory."""
    if data.dtype.kind == "c":
        return on_real_parts(partial(_by_quadrature, unit, form), data)
    rule, columns = form.rule, data.reshape(len(data), -1)
    t, (mantissas, exponents) = rule.nodes, rule.wide_weights
    values = SeriesValues(np.ascontiguousarray(unit.table.real), t)
    roots = wide.ldexp(np.sqrt(mantissas), exponents / 2)[:, np.newaxis]

    def step(c: Array | None) -> Array:
        """Return the coefficients of the data, less those of `c`."""
        if isinstance(rule, GeneralRule) or columns.shape[1] > 8:
            result = np.zeros(columns.shape)
            for block in blocks(len(t), len(t), 4 * tuning.BLOCK_ENTRIES):
                rows = _weighted_rows(unit, form, block, roots[block])
                weighted = roots[block] * columns[block]
                result += rows.T @ (weighted if c is None else weighted - rows @ c)
            return result
        residual = columns if c is None else columns - values.apply(c)
        weighted = wide.ldexp(residual.T * mantissas, exponents)
        # Where a p_k overflows, the weight is too small for any value to count.
        weighted[~np.isfinite(weighted)] = 0
        return values.transpose().apply(weighted.T)

    c = step(None)
    # The rounded points are not quite Gauss points, and a second pass makes up for that. But it
    # spreads the error of every point, so it is not for data that are huge far out.
    weighted = np.abs(roots * columns)
    is_even = (weighted.max(axis=0) <= 16 * (roots * weighted).sum(axis=0)) | (form.growth < 1e4)
    return np.asarray(c + np.where(is_even, step(c), 0)).reshape(data.shape)


def _weighted_rows(unit: Series, form: Series, block: slice, roots: Array) -> Array:
    t = form.rule.nodes[block]
    if form.growth < 1e4:
        return np.asarray(roots * unit.values_in_window(t).real)
    return weighted_rows(form.family.terms(form.size), t)


def as_function(form: Form, values: Array) -> Transform:
    """Return the polynomial that has these plain derivatives at the points, as a function."""
    form, data = unscaled(form), taylor_data(form, values)
    if isinstance(form, Interpolant):
        return partial(form.sums, data.copy())
    if newton_family(form):
        order = form.node_by_node()
        starts = np.flatnonzero(form.slots[order] == 0)
        nodes, counts = form.points[order[starts]], np.diff(starts, append=form.size)
        return partial(Interpolant(nodes, form.domain, counts=counts).sums, data[order])
    if isinstance(form, Series) and form.family.weight:
        series = form.orthonormal()
        c = transform(series)(data)
    else:
        series = chebyshev(form.degree, form.domain)
        c = ChebyshevPoints(form.degree).analysis().apply(data)
    # Beyond the points, the noise in the last terms would grow without bound.
    kept = kept_terms(c, form.domain, 8 * EPS)
    return partial(series.resized(kept - 1).sums, c[:kept])
