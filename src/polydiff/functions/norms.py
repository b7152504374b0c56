"""Extrema, norms, and the least size that stays within a norm.

The 2-norm comes from the mass matrix. All else works on cells, on each of which the function is
one Chebyshev series.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from scipy import special

from ..algorithms.extrema import absolute_integrals, peaks
from ..algorithms.family import HermiteWeight, JacobiWeight, LaguerreWeight
from ..algorithms.interval import spread
from ..bases.basis import Basis
from ..calculus import conversions
from ..calculus.multiplication import has_unbounded_weight
from ..contract.space1d import Space1D
from ..numbers import EPS, TINY, Array
from ..spaces.piecewise import Piecewise
from ..spaces.tensor.tensor_product import TensorProduct
from . import chaos, statistics
from .arithmetic import combined, values_at
from .families import (
    Pair,
    along,
    as_grid,
    by_piece,
    converted,
    factors_of,
    from_grid,
    in_chebyshev,
    is_chaos,
    longest_piece,
    split,
    with_degree,
)

# The tolerance of the integral of |f| in one, two, and more variables. It has kinks to resolve in
# all variables but one, which from three variables on multiply the work.
_TOLERANCES = (1e-13, 1e-11, 1e-6)


def cells(f: Pair) -> Iterator[Pair]:
    """Yield a function as a Chebyshev series on each piece, or on each product of pieces."""
    f = chaos.on_grid(f)
    for axis in range(len(factors_of(f.space))):
        f = along(f, axis, in_chebyshev)
    grid = as_grid(f)
    parts = [split(factor, np.arange(factor.size)) for factor in factors_of(f.space)]
    for cell in product(*parts):
        pieces, places = zip(*cell, strict=True)
        yield from_grid(f.space, list(pieces), grid[np.ix_(*places)])


def _check_is_on_a_box(f: Pair, what: str) -> None:
    if isinstance(f.space, TensorProduct) and f.space._nested:
        raise ValueError(f"a chaos has no {what}, since its law need not lie on a box")


def _highest(cell: Pair, measured: Pair | None = None) -> tuple[float, Array]:
    """Return the largest value of a real series, or the modulus of another there, and its place."""
    pairs = zip(peaks(as_grid(cell)).T, factors_of(cell.space), strict=True)
    x = np.array([spread(t, *factor._float_domain) for t, factor in pairs])
    values = values_at(cell, tuple(x))
    place = x[:, [values.argmax()]]
    if measured is None:
        return values.max(), place[:, 0]
    return abs(values_at(measured, tuple(place))[0]), place[:, 0]


def maximum(f: Pair) -> tuple[float, Array]:
    """Return the largest value and its place.

    The place has shape (n_variables,). Since ``|T_k| ≤ 1``, a cell is at most
    ``c_0 + Σ_{k>0} |c_k|``. Cells are searched by falling bound, and skipped if it is not above the
    best value.
    """
    _check_is_on_a_box(f, "extrema")
    if f.c.ndim > 1:
        raise ValueError(f"extrema are of one function, not of a batch of shape {f.c.shape[1:]}")
    pieces = list(cells(f))
    if any(np.iscomplexobj(cell.c) and cell.c.imag.any() for cell in pieces):
        raise ValueError("complex values have no order, so no extrema; take abs() first")
    pieces = [Pair(space, c.real) for space, c in pieces]
    # No series exceeds its first term by more than the absolute sum of the others.
    bounds = np.array([c[0] + np.abs(c[1:]).sum() for _, c in pieces])
    best = -math.inf, np.zeros(0)
    for i in np.argsort(-bounds, kind="stable"):
        if bounds[i] > best[0]:
            best = max(best, _highest(pieces[i]), key=lambda peak: peak[0])
    return best


def _extreme_modulus(cell: Pair, sign: int) -> float:
    """Return the largest modulus of a series, or with the sign -1 the least."""
    if np.isrealobj(cell.c):
        high, low = (s * _highest(Pair(cell.space, s * cell.c))[0] for s in (1, -1))
        return max(high, -low) if sign > 0 else max(0, low, -high)
    unit = Pair(cell.space, cell.c / (np.abs(cell.c).max() + TINY))
    space, squares = combined(unit, Pair(cell.space, unit.c.conj()), True)
    return _highest(Pair(space, sign * squares.real), cell)[0]


def columns_of(f: Pair) -> list[Pair]:
    """Return each function of a batch."""
    return [Pair(f.space, column) for column in f.c.reshape(len(f.c), -1).T]


def dynamic_range(f: Pair) -> float:
    """Return the most that the terms on a piece exceed the least modulus there."""
    largest = 1.0
    for cell in (cell for column in columns_of(f) for cell in cells(column)):
        # A first term that is twice all the others keeps the values far from zero.
        size = np.abs(cell.c).sum()
        if 1.5 * abs(cell.c[0]) <= size:
            least = _extreme_modulus(cell, -1)
            largest = max(largest, size / least if least else math.inf)
    return largest


def _largest_modulus(f: Pair) -> float:
    largest = 0.0
    for cell in sorted(cells(f), key=lambda cell: -np.abs(cell.c).sum()):
        if np.abs(cell.c).sum() > largest:
            largest = max(largest, _extreme_modulus(cell, 1))
    return largest


def _absolute_integral(f: Pair) -> float:
    count = len(factors_of(f.space))
    tol = _TOLERANCES[min(count, len(_TOLERANCES)) - 1]
    return sum(
        absolute_integrals(as_grid(cell)[..., np.newaxis], tol)[0] * cell.space._volume / 2**count
        for cell in cells(f)
    )


def _absolute_mean(f: Pair) -> float:
    """Return the mean of |f| under a classical weight w, from ``(σ w φ_k')' = -λ_k w φ_k``.

    So w f has the antiderivative ``c_0 W - σ w Σ_{k>0} c_k φ_k' / λ_k``, where W is the cumulative
    distribution. The mean is the sum of its absolute changes between the roots of f.
    Below, `rates` is λ, and `flux` and `mass` are σ w and W at the roots.
    """
    basis = f.space if isinstance(f.space, Basis) and np.isrealobj(f.c) else None
    series = basis and conversions.orthogonal_series(basis._representation)
    if not (
        basis
        and series
        and isinstance(series.weight, JacobiWeight | LaguerreWeight | HermiteWeight)
    ):
        raise ValueError(
            "a weighted 1-norm needs a real function in a classical family of one variable"
        )
    c = basis._unscaled(f.c)
    k = np.arange(basis.size)
    t = np.sort(series.map.to_window(basis.roots(f.c, everywhere=True)).real) if c.any() else c[:0]
    match series.weight:
        case JacobiWeight(a, b):
            t = t[np.abs(t) < 1]
            rates = k * (k + a + b + 1)
            logs = (a + 1) * np.log((1 - t) / 2) + (b + 1) * np.log((1 + t) / 2)
            flux = 2 * np.exp(logs - special.betaln(a + 1, b + 1))
            mass = special.betainc(b + 1, a + 1, (1 + t) / 2)
        case LaguerreWeight(a):
            t = t[t > 0]
            rates = k
            flux = np.exp((a + 1) * np.log(t) - t - special.gammaln(a + 1))
            mass = special.gammainc(a + 1, t)
        case HermiteWeight(variance):
            z = t / math.sqrt(variance)
            rates = k
            flux = np.exp(-z * z / 2) * math.sqrt(variance / (2 * np.pi))
            mass = special.ndtr(z)
    rows = conversions.evaluation(series, series.map.to_domain(t), 1)
    slopes = rows.apply(np.append(0, c[1:] / rates[1:])) / series.map.scale
    antiderivative = c[0] * mass - np.where(flux > 0, flux * slopes, 0)
    return float(np.abs(np.diff([0, *antiderivative, c[0]])).sum())


def norm(f: Pair, order: float, weighted: bool) -> Array:
    """Return the norm of each function of a batch.

    `order` is 1, 2 or inf, and the result has the batch shape. The 2-norm is ``√(cᴴ M c)`` with the
    mass matrix M; c is scaled by its largest entry first, so that no square overflows. Under a
    weight M is diagonal, and its entries can be beyond the range of floats, so it is not formed.
    """
    if order == 2 and weighted:
        return statistics.root_mean_square(f)
    if order == 2:
        scales = np.abs(f.c).max(axis=0) + TINY
        squares = (f.c.conj() / scales * f.space.mass(weighted=weighted).apply(f.c / scales)).sum(0)
        return np.asarray(np.sqrt(np.abs(squares)) * scales)
    _check_is_on_a_box(f, "other norm than that of order 2")
    bases = [factor for factor in factors_of(f.space) if isinstance(factor, Basis)]
    if weighted and order != 1 and any(has_unbounded_weight(b._representation) for b in bases):
        raise ValueError("a polynomial has no largest value under a weight that has no bound")
    measure = _largest_modulus
    if order == 1:
        measure = _absolute_mean if weighted else _absolute_integral
    return np.reshape([measure(column) for column in columns_of(f)], f.c.shape[1:])


def _at_size(size: int, space: Space1D, c: Array) -> tuple[Space1D, Array]:
    if isinstance(space, Basis):
        lower: Space1D = with_degree(space, size - 1)
    else:
        lower = space.resized(size - 1 if hasattr(space, "degree") else size)
    return lower, converted(space, c, lower)


def _least(size: int, at: Callable[[int], Pair], f: Pair, tol: float) -> Pair:
    """Return the function at the least size that stays within tol of f, by bisection."""
    floor = 16 * EPS * norm(f, math.inf, False)

    def is_close(size: int) -> bool:
        space, c = at(size)
        change = norm(combined(f, Pair(space, -c), False), math.inf, False)
        is_exact = all(factor._is_graded for factor in factors_of(space))
        return bool((change <= np.maximum(tol, 0 if is_exact else floor)).all())

    return at(1 + bisect_left(range(1, size), True, key=is_close))


def trimmed(f: Pair, tol: float) -> Pair:
    """Return a function in its own families, at the least sizes that change it by at most tol.

    The change is measured in the maximum norm. Each piece, or each variable in turn, is shortened
    by bisection on its size. `at(size)` is the function so far at that size along the variable.
    """
    if is_chaos(f.space):
        return chaos.trimmed(f, tol)
    if isinstance(f.space, Piecewise):
        return Pair(*by_piece(lambda *piece: trimmed(Pair(*piece), tol), f.space, f.c))
    shortened = f
    factors = factors_of(f.space)
    for axis, factor in enumerate(factors):

        def at(size: int, axis: int = axis, shortened: Pair = shortened) -> Pair:
            def step(space: Space1D, c: Array) -> tuple[Space1D, Array]:
                if isinstance(space, Piecewise):
                    return by_piece(
                        lambda b, terms: _at_size(min(size, b.size), b, terms), space, c
                    )
                return _at_size(size, space, c)

            return along(shortened, axis, step)

        # Each variable may use its share of tol, and what those before it have left.
        shortened = _least(longest_piece(factor), at, f, tol * (axis + 1) / len(factors))
    return shortened
