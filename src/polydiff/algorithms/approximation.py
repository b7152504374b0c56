"""Chebyshev series as the go-between from a function to any basis."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..bases.conditioning import HOPELESS, cancellation
from ..bases.form import Core
from ..bases.graded.chebyshev import Chebyshev
from ..checks.errors import warn
from ..checks.functions import sample
from ..numbers import EPS, FLOAT, Array
from .interval import Interval, spread
from .nodes.chebyshev import ChebyshevPoints

_FEWEST_SAMPLES = 128
_MOST_SAMPLES = 4096

# Evaluating a function leaves noise of up to this size in its series, as a flat tail.
_NOISE_CEILING = 1e-12


def _sizes(series: Array) -> Array:
    """Return the size of each term, relative to the largest of its own column."""
    moduli = np.abs(series).reshape(len(series), -1)
    largest = moduli.max(axis=0)
    return np.asarray((moduli / np.where(largest > 0, largest, 1)).max(axis=1))


def _noise_level(sizes: Array, domain: Interval) -> float | None:
    """Return the level of the tail, if the series has decayed to rounding noise."""
    if len(sizes) < 8:
        return None
    start, end = map(FLOAT.scalar, domain)
    # Far from the origin, the points themselves are coarse.
    ceiling = _NOISE_CEILING * max(1, abs(start + end) / abs(end - start) / 100)
    quarter = max(2, len(sizes) // 4)
    last, before = sizes[-quarter:].max(), sizes[-2 * quarter : -quarter].max()
    flat = last <= ceiling and before <= 3 * last
    return float(max(last, before) if flat else last) if flat or last <= EPS else None


def chopped(series: Array, domain: Interval) -> Array:
    """Drop the trailing terms that are only noise, which an ill-conditioned basis would magnify."""
    sizes = _sizes(series)
    level = max(2 * (_noise_level(sizes, domain) or 0), 2 * EPS)
    return series[: np.flatnonzero(sizes > level).max(initial=0) + 1]


def series_of(
    f: Callable[..., Any], domain: Interval, degree: int = 0, name: str = "f"
) -> tuple[Array, bool]:
    """Return a Chebyshev series of `f`, and whether it reached rounding level.

    One that does not is sampled finely enough for a product of the given `degree`.
    """
    count = _FEWEST_SAMPLES
    while count < min(degree, _MOST_SAMPLES // 4):
        count *= 2
    while True:
        # Roots, not extrema: a function may be singular at the ends.
        grid = ChebyshevPoints(count - 1, kind=1)
        values = sample(f, spread(grid.nodes(), *map(FLOAT.scalar, domain)), name)
        series = grid.analysis().apply(values.reshape(count, -1)).reshape(values.shape)
        resolved = _noise_level(_sizes(series), domain) is not None
        if resolved or count >= max(_MOST_SAMPLES, 2 * degree):
            return chopped(series, domain), resolved
        count *= 2


def derivatives_of(f: Callable[..., Any], domain: Interval, count: int) -> list[Any]:
    """Return the first `count` derivatives of `f`, as functions."""
    series, resolved = series_of(f, domain)
    if not resolved:
        warn(
            f"f is not smooth enough on {domain} to be differentiated through a Chebyshev "
            "interpolant; give its derivatives as [f, df, ...]"
        )
    basis = Chebyshev(len(series) - 1, domain=domain)
    orders = range(1, count + 1)
    return [partial(basis.evaluate, basis.derivative(order).apply(series)) for order in orders]


def expand_series(series: Array, domain: Interval, basis: Core) -> Array:
    """Return a Chebyshev series on `domain` in `basis`, with a warning if that cannot hold it."""
    series = chopped(series, domain)
    source = Chebyshev(len(series) - 1, domain=domain)
    coefficients = source._transform(0, None, basis).apply(series)
    x = spread(np.array([-1.0, -0.55, 0.21, 0.73, 1.0]), *map(FLOAT.scalar, domain))
    lost = cancellation(basis, coefficients, x) > HOPELESS * np.abs(series).sum(axis=0)
    if lost.any():
        warn(
            f"{type(basis).__name__} coefficients of degree {basis.degree} cancel for this "
            "function, so float64 may leave no useful digits; use Chebyshev or Legendre"
        )
    return coefficients
