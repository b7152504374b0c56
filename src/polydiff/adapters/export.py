"""The check that every export passes: what is returned has the values of what was given.

Both are evaluated on the domain of the polynomial. Where they differ by more than rounding, the
export is tried again from other forms of the same polynomial, and the closest result is kept.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

from ..algorithms.interval import spread
from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..bases.lagrange import Lagrange
from ..checks.errors import collecting, warn, worst
from ..contract.space import Space
from ..contract.space1d import Space1D
from ..numbers import Array
from ..spaces.piecewise import Piecewise
from ..spaces.tensor.tensor_product import TensorProduct
from ..structures.kronecker import along_axis
from ..structures.structure import Structure

# A larger relative error is reported. It is known at the test points only, so the limit leaves room
# on both sides: a result with under three digits always warns, and one with eight never does.
_EXPORT_WARNING_ERROR = 1e-6

# An export with a relative error below this is right to rounding, so no other form is tried.
_EXPORT_TARGET_ERROR = 1e-13

# A later form must divide the error by this much, since the first keeps the user's coefficients.
_LEAST_GAIN = 4

# Chebyshev terms below these shares of the largest are dropped in turn. In powers or in control
# points, a term of high degree can cause a rounding error far above its own size.
_NEGLIGIBLE_SHARES = (1e-15, 1e-14, 1e-12, 1e-10, 1e-8)

# Rounding errors are spread over whole regions, so this many points find them at any degree.
_MOST_COMPARED_POINTS = 128

# Up to this many nodes, their weights are worth finding anew, which takes O(n²).
_MOST_ROUNDED_NODES = 2**11

# Coefficients times this number, which is no power of two, are rounded in another way.
_RESCALING = 0.7

# A product is also tested at this many corners, where its terms are usually largest.
_CORNERS = 32

#: A space, and coefficients in it with any batch axes after the first.
Form: TypeAlias = tuple[Any, Array]

Exported = TypeVar("Exported")


def _factors(space: Space) -> tuple[Any, ...]:
    return space.bases if isinstance(space, TensorProduct) else (space,)


def _unit_points(size: int) -> Array:
    """Return the ends of (-1, 1), and points that cluster there but are no family's nodes."""
    count = min(2 * size + 4, _MOST_COMPARED_POINTS)
    angles = np.pi * (np.arange(count) + 1 / np.e) / count
    return np.append([-1, 1], np.cos(angles))


def _points_on_axis(space: Space1D) -> Array:
    if not isinstance(space, Piecewise):
        return np.append(
            space._check_points, spread(_unit_points(space.size), *space._float_domain)
        )
    shares = (1 + _unit_points(max(piece.size for piece in space.bases))) / 2
    starts = space._breaks[:-1, np.newaxis]
    ends = space._breaks[1:, np.newaxis]
    # A breakpoint belongs to the piece on its right.
    points = np.clip((1 - shares) * starts + shares * ends, starts, np.nextafter(ends, starts))
    return np.asarray(points.ravel())


def _test_points(factors: Sequence[Space1D]) -> Array:
    """Return points of the product of these domains, of shape (n_variables, n_points)."""
    if len(factors) == 1:
        return _points_on_axis(factors[0])[np.newaxis]
    rng = np.random.default_rng(0)
    rows = []
    for factor in factors:
        ends = factor._float_domain
        # Powers of x cancel most in the corner that is furthest from the origin.
        furthest = max(ends, key=abs)
        inside = rng.choice(_points_on_axis(factor), _MOST_COMPARED_POINTS)
        rows.append(np.concatenate([[furthest], rng.choice(ends, _CORNERS), inside]))
    return np.array(rows)


def _as_argument(space: Space, points: Array) -> Array:
    """Return rows of points as the space takes them."""
    return points if isinstance(space, TensorProduct) else points[0]


def _on_rounded_nodes(space: Space) -> Space:
    """Return a named set of nodes as plain nodes, if it lies far from the origin.

    The data belong to the nodes as they are rounded, while a transform assumes the ideal ones.
    """
    if isinstance(space, Lagrange) and space._rounding > 1 and space.size <= _MOST_ROUNDED_NODES:
        return Lagrange(space.points, domain=space._float_domain)
    return space


def _in_chebyshev(space: Space, c: Array) -> Form | None:
    """Return the polynomial in Chebyshev series, or None if its domain does not determine it."""
    if isinstance(space, Piecewise):
        pieces = Piecewise._on(tuple(map(_chebyshev_like, space.bases)), space._breaks)
        return pieces, space.conversion(pieces).apply(c)
    factors = _factors(space)
    if not all(isinstance(factor, Basis) and _lives_on_domain(factor) for factor in factors):
        return None
    series = [_chebyshev_like(factor) for factor in factors]
    if not isinstance(space, TensorProduct):
        return series[0], along_axis(_conversion_into_chebyshev(factors[0]).apply, c, 0)
    columns = c.reshape(len(c), -1)
    for axis in range(len(factors)):
        columns = space._on_axis(axis, _conversion_into_chebyshev).apply(columns)
    return TensorProduct(series, indices=space._indices), columns.reshape(c.shape)


def _conversion_into_chebyshev(basis: Basis) -> Structure:
    return basis._conversion(_chebyshev_like(basis))


def _chebyshev_like(basis: Basis) -> Chebyshev:
    return Chebyshev(basis.degree, domain=basis._float_domain)


def _lives_on_domain(basis: Basis) -> bool:
    """Tell whether the weight stays in the domain. Hermite's tails are lost in a series on it."""
    return bool(basis._is_of_interest(basis._points).all())


def chebyshev_forms(space: Space, c: Array) -> Iterator[Form]:
    """Yield the polynomial in Chebyshev series, and then with ever more small terms set to zero."""
    form = _in_chebyshev(space, c)
    if form is None:
        return
    chebyshev, series = form
    if chebyshev != space:
        yield form
    magnitudes = np.abs(series)
    for share in _NEGLIGIBLE_SHARES:
        is_negligible = magnitudes < share * magnitudes.max(axis=0)
        if series[is_negligible].any():
            series = np.where(is_negligible, 0, series)
            yield chebyshev, series


def _relative_error(values: Array, exact: Array, sizes: Array) -> float:
    """Return max |values - exact| / size over the columns, wherever `exact` is finite."""
    errors = np.nan_to_num(np.abs(values.reshape(exact.shape) - exact), nan=np.inf, posinf=np.inf)
    is_counted = np.isfinite(exact) & (errors > 0)
    return float(np.max(errors / sizes, where=is_counted, initial=0))


def checked_export(
    space: Space,
    c: Array,
    build: Callable[[Any, Array], Exported],
    evaluate: Callable[[Exported, Array], Array],
    cause: str,
    remedy: str,
    *,
    other_forms: Iterable[Form] | None = None,
    region: Sequence[Space1D] | None = None,
) -> Exported:
    """Return the most accurate export of a polynomial, with a warning if it has lost its values.

    The error is max |export - polynomial| / max |polynomial| on the domain, for the worst
    polynomial of a batch.

    Parameters
    ----------
    space, c
        The polynomial.
    build : callable
        Makes the export from a space and coefficients. Its own error estimates are ignored.
    evaluate : callable
        Gives the values of an export at points as `space` takes them, with the points first.
    cause, remedy : str
        The beginning and the end of the warning.
    other_forms : iterable, optional
        The forms to build from if the polynomial's own fails; by default `chebyshev_forms`.
    region : sequence of spaces, optional
        One for each variable, on whose domains the export must be right, if not on the whole.
    """
    with np.errstate(all="ignore"), collecting():
        space = _on_rounded_nodes(space)
        best = build(space, c)
        if not c.size:
            return best
        columns = c.reshape(len(c), -1)
        x = _as_argument(space, _test_points(_factors(space)))
        with collecting() as own_estimates:
            exact = space._evaluate(columns, x)
        sizes = np.max(np.abs(exact), axis=0, where=np.isfinite(exact), initial=0)
        if region is not None:
            x = _as_argument(space, _test_points(region))
            exact = space._evaluate(columns, x)

        rounded_anew = space._evaluate(_RESCALING * columns, x) / _RESCALING
        own_error = _relative_error(rounded_anew, exact, sizes)

        least_error = _relative_error(evaluate(best, x), exact, sizes)
        if least_error > _EXPORT_TARGET_ERROR:
            for form in chebyshev_forms(space, c) if other_forms is None else other_forms:
                candidate = build(*form)
                error = _relative_error(evaluate(candidate, x), exact, sizes)
                if _LEAST_GAIN * error < least_error:
                    best = candidate
                    least_error = error
                if least_error <= _EXPORT_TARGET_ERROR:
                    break

    # Where the polynomial's own values are noise, agreement with them proves nothing.
    if worst(own_estimates).is_hopeless:
        worst(own_estimates).report()
    elif own_error > _EXPORT_WARNING_ERROR:
        warn(
            f"the terms of this polynomial cancel on its domain: its values are uncertain by "
            f"{own_error:.0e} of their size, in any form; compute it in Chebyshev from the start"
        )
    elif least_error == np.inf:
        warn(f"{cause}: the result overflows float64, and gives inf or NaN; {remedy}")
    elif least_error > _EXPORT_WARNING_ERROR:
        warn(f"{cause}: the values are off by {least_error:.0e} of their size; {remedy}")
    return best


class FunctionLike(Protocol):
    """A `Function`, which belongs to a higher layer."""

    @property
    def space(self) -> Any:
        """The space of the coefficients."""

    @property
    def coef(self) -> Array:
        """The coefficients."""


def space_and_coefficients(source: Any, c: Any) -> tuple[Any, Any]:
    """Return the arguments of an export, where a `Function` stands for both."""
    if not hasattr(type(source), "_inner_breaks"):
        return source, c
    if c is not None:
        raise TypeError("a Function has its own coefficients, so give no c")
    return source.space, source.coef.copy()
