"""Sums and products, in the family of the first operand and at the degree that they need."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..approximation.functions import approximated
from ..bases.basis import Basis
from ..checks.errors import check_dense, check_overflow
from ..contract.space1d import Space1D
from ..numbers import Array
from ..spaces.decaying import Decaying
from ..spaces.fourier import Fourier
from ..spaces.piecewise import Piecewise
from ..spaces.tensor.tensor_product import TensorProduct
from ..structures.kronecker import along_axis
from . import chaos
from .families import (
    NO_DECAY,
    Pair,
    along,
    as_grid,
    by_piece,
    constant,
    converted,
    factors_of,
    from_grid,
    in_chebyshev,
    into,
    is_chaos,
    restricted,
    shared_breaks,
    split,
    with_degree,
)

# The most products of two coefficients that are held at once. Beyond, a product takes values.
_MOST_PAIRS = 2**24

# The transforms for a power with more terms than this would take many gigabytes.
_MOST_TERMS = 2**26


def with_same_batch(f: Pair, g: Pair) -> tuple[Pair, Pair]:
    """Return both with as many batch axes, which then broadcast."""
    if f.c.ndim == g.c.ndim == 1:
        return f, g
    count = len(np.broadcast_shapes(f.c.shape[1:], g.c.shape[1:])) + 1
    f, g = (Pair(s, c.reshape(len(c), *[1] * (count - c.ndim), *c.shape[1:])) for s, c in (f, g))
    return f, g


def without_last_zeros(basis: Basis, c: Array) -> tuple[Basis, Array]:
    """Return a degree-graded series at its true degree."""
    if np.count_nonzero(c[-1]) or not basis._is_graded:
        return basis, c
    degree = int(np.flatnonzero(c.reshape(len(c), -1).any(axis=1)).max(initial=0))
    lower = with_degree(basis, degree)
    return lower, c[: lower.size]


def _on_shared_pieces(f: Pair, g: Pair, axis: int) -> tuple[Pair, Pair]:
    """Return both with the same kind of space along one variable, and the same pieces."""
    ours, theirs = factors_of(f.space)[axis], factors_of(g.space)[axis]
    if isinstance(ours, Decaying) or isinstance(theirs, Decaying):
        return f, g
    if isinstance(ours, Fourier) and not (isinstance(theirs, Fourier) or theirs.size == 1):
        f = along(f, axis, in_chebyshev)
    elif isinstance(theirs, Fourier) and not isinstance(ours, Fourier):
        g = along(g, axis, in_chebyshev)
    if isinstance(ours, Piecewise) or (isinstance(theirs, Piecewise) and theirs.size > 1):
        breaks = shared_breaks(ours, theirs)

        def cut(space: Space1D, c: Array) -> tuple[Space1D, Array]:
            pieces, parts = zip(*restricted(space, c, breaks), strict=True)
            return Piecewise._on(pieces, breaks), np.concatenate(parts)

        return along(f, axis, cut), along(g, axis, cut)
    return f, g


def _holding(ours: Space1D, theirs: Space1D, is_product: bool) -> Space1D | None:
    """Return the space of a sum or a product, if it has a known size."""
    if isinstance(ours, Fourier):
        sizes = ours.size, theirs.size
        is_exact = not is_product or min(sizes) == 1
        return ours.resized(max(sizes) if is_exact else sum(n - n % 2 for n in sizes) + 1)
    if isinstance(ours, Piecewise) and isinstance(theirs, Piecewise):
        pieces = map(partial(_holding, is_product=is_product), ours.bases, theirs.bases)
        return Piecewise._on(tuple(pieces), ours._breaks)  # type: ignore[arg-type]
    degree = ours.size + theirs.size - 2 if is_product else max(ours.size, theirs.size) - 1
    decaying = [each for each in (ours, theirs) if isinstance(each, Decaying)]
    if not decaying:
        assert isinstance(ours, Basis)
        return with_degree(ours, degree)
    if is_product:
        is_exact = isinstance(ours, Basis) or isinstance(theirs, Basis)
        return decaying[0].resized(degree) if is_exact else None
    if type(ours) is not type(theirs):
        raise ValueError(NO_DECAY)
    return ours.resized(degree)


def _added(f: Pair, g: Pair, targets: list[Space1D]) -> Pair:
    for axis, target in enumerate(targets):
        f, g = (along(each, axis, partial(into, target)) for each in (f, g))
    return Pair(f.space, f.c + g.c)


def _product_in(target: Space1D, ours: Space1D, a: Array, theirs: Space1D, b: Array) -> Array:
    """Return the product of two polynomials or piecewise ones. Further axes broadcast."""
    parts = []
    for piece, (first, c), (second, d) in zip(
        getattr(target, "bases", [target]), split(ours, a), split(theirs, b), strict=True
    ):
        if second.degree:
            parts.append(piece._product(first, c, second, d))
        else:
            parts.append(c * (d / second._constant()[0]))
    return np.concatenate(parts)


def _values(target: Space1D, space: Space1D, c: Array) -> Array:
    if isinstance(target, Decaying):
        return np.asarray(space.evaluate(c, target._points))
    return target._at_points(converted(space, c, target))


def _keeps_digits_in_values(space: Space1D) -> bool:
    pieces = getattr(space, "bases", [space]) if isinstance(space, Basis | Piecewise) else []
    return all(p._is_well_conditioned and not p._derivative_orders.any() for p in pieces)


def _multiplied(f: Pair, g: Pair, targets: list[Space1D]) -> Pair:
    """Multiply values along the variables that allow it, and every two terms along the others."""
    ours, theirs, a, b = factors_of(f.space), factors_of(g.space), as_grid(f), as_grid(g)
    if len(targets) == 1 and isinstance(targets[0], Basis | Piecewise):
        return from_grid(f.space, targets, _product_in(targets[0], ours[0], a, theirs[0], b))
    by_terms = [d for d, target in enumerate(targets) if not _keeps_digits_in_values(target)]
    if a.size * np.prod([theirs[d].size for d in by_terms], dtype=float) > _MOST_PAIRS:
        by_terms = [d for d in by_terms if theirs[d].size == 1]
    for d, target in enumerate(targets):
        if d in by_terms:
            a, b = np.repeat(a, b.shape[d], d), np.concatenate([b] * a.shape[d], d)
        else:
            a = along_axis(partial(_values, target, ours[d]), a, d)
            b = along_axis(partial(_values, target, theirs[d]), b, d)
    grid = a * b
    for d, target in enumerate(targets):
        if d in by_terms:
            table = chaos.linearization(partial(_product_in, target), ours[d], theirs[d])
            grid = along_axis(table.reshape(len(table), -1).dot, grid, d)
        else:
            grid = along_axis(target._coefficients, grid, d)
    return from_grid(f.space, targets, grid)


def _in_general(f: Pair, g: Pair, is_product: bool) -> Pair:
    if is_chaos(f.space):
        return chaos.product(f, g) if is_product else chaos.total(f, g)
    g = chaos.on_grid(g)
    for axis in range(len(factors_of(f.space))):
        f, g = _on_shared_pieces(f, g, axis)
    pairs = zip(factors_of(f.space), factors_of(g.space), strict=True)
    found = [_holding(ours, theirs, is_product) for ours, theirs in pairs]
    if len(targets := [each for each in found if each is not None]) < len(found):
        return Pair(*approximated(lambda *x: values_at(f, x) * values_at(g, x), f.space, None))
    result = (_multiplied if is_product else _added)(f, g, targets)
    if len(targets) == 1 and isinstance(targets[0], Basis | Piecewise):
        return along(result, 0, partial(by_piece, without_last_zeros))
    return result


def _in_basis(target: Basis, basis: Basis, c: Array) -> Array:
    """Return coefficients with any batch axes in another basis."""
    if basis is target or (basis.degree == target.degree and target._extends(basis)):
        return c
    return along(Pair(basis, c), 0, partial(into, target)).c


def values_at(f: Pair, x: tuple[Array, ...]) -> Array:
    """Return the values at an array of each variable."""
    return np.asarray(f.space.evaluate(f.c, x[0] if isinstance(f.space, Space1D) else x))


def combined(f: Pair, g: Pair, is_product: bool) -> Pair:
    """Return the product or the sum."""
    (ours, a), (theirs, b) = f, g = with_same_batch(f, g)
    with np.errstate(all="ignore"):
        if is_product and isinstance(ours, Basis) and isinstance(theirs, Basis) and theirs.degree:
            target = with_degree(ours, ours.degree + theirs.degree)
            result = Pair(*without_last_zeros(target, target._product(ours, a, theirs, b)))
        elif not is_product and isinstance(ours, Basis) and isinstance(theirs, Basis):
            target = with_degree(ours, max(ours.degree, theirs.degree))
            total = _in_basis(target, ours, a) + _in_basis(target, theirs, b)
            result = Pair(*without_last_zeros(target, total))
        else:
            result = _in_general(f, g, is_product)
    check_overflow(result.c, a, b)
    return result


def plus(f: Pair, number: complex) -> Pair:
    """Return the sum with a number."""
    if not number:
        return Pair(f.space, f.c + number)  # A complex zero makes the result complex.
    return Pair(f.space, (f.c.T + number * constant(f.space)).T)


def _check_power_fits(f: Pair, exponent: int) -> None:
    """Refuse a power with too many terms, before any is computed."""
    if isinstance(f.space, TensorProduct) and is_chaos(f.space):
        degrees = f.space.indices[f.c.reshape(len(f.c), -1).any(axis=1)].max(axis=0, initial=0)
        half = int(degrees.max()) * exponent // 2
        check_dense((2 * half, half, half), "use a lower power")
        n_variables = int(np.count_nonzero(degrees))
        n_terms = math.comb(exponent + n_variables, n_variables)
    else:
        if isinstance(f.space, Basis):
            f = Pair(*without_last_zeros(f.space, f.c))
        n_terms = 1
        for factor in factors_of(f.space):
            n_pieces = len(factor.bases) if isinstance(factor, Piecewise) else 1
            n_terms *= (factor.size - n_pieces) * exponent + n_pieces
    if n_terms > _MOST_TERMS:
        raise ValueError(
            f"the power {exponent:.3g} needs more than 2**26 terms; "
            "use a lower one, or approximate the whole formula at once"
        )


def power(f: Pair, exponent: int) -> Pair:
    """Return a power that is not negative, by repeated squaring."""
    if not exponent:
        zero = Pair(f.space, np.zeros(f.c.shape))
        return plus(combined(zero, zero, False), 1)
    if exponent == 1:
        return f
    _check_power_fits(f, exponent)
    half = power(f, exponent // 2)
    square = combined(half, half, True)
    return combined(square, f, True) if exponent % 2 else square
