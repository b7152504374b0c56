"""Sums and products, in the family of the first operand and at the degree that they need."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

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
_MOST_HELD_PAIRS = 2**24

# The transforms for a power with more terms than this would take many gigabytes.
_MOST_POWER_TERMS = 2**26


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
    """Return both with the same kind of space along one variable, and the same pieces.

    A Fourier series that meets another kind becomes a Chebyshev series. If there are pieces, both
    are cut at the union of their breakpoints. Decaying spaces are left as they are.
    """
    f_space = factors_of(f.space)[axis]
    g_space = factors_of(g.space)[axis]
    if isinstance(f_space, Decaying) or isinstance(g_space, Decaying):
        return f, g
    if isinstance(f_space, Fourier) and not (isinstance(g_space, Fourier) or g_space.size == 1):
        f = along(f, axis, in_chebyshev)
    elif isinstance(g_space, Fourier) and not isinstance(f_space, Fourier):
        g = along(g, axis, in_chebyshev)
    if isinstance(f_space, Piecewise) or (isinstance(g_space, Piecewise) and g_space.size > 1):
        breaks = shared_breaks(f_space, g_space)

        def cut(space: Space1D, c: Array) -> tuple[Space1D, Array]:
            pieces, parts = zip(*restricted(space, c, breaks), strict=True)
            return Piecewise._on(pieces, breaks), np.concatenate(parts)

        return along(f, axis, cut), along(g, axis, cut)
    return f, g


def _result_space(f_space: Space1D, g_space: Space1D, is_product: bool) -> Space1D | None:
    """Return the space of a sum or a product, if it has a known size.

    It is in the family of f, or of the decaying operand. A sum has the larger degree and a product
    the sum of the degrees; for Fourier series, read the highest wave number. The product of two
    decaying functions decays at another rate, so no size is exact: it gives None.
    """
    if isinstance(f_space, Fourier):
        sizes = f_space.size, g_space.size
        is_exact = not is_product or min(sizes) == 1
        return f_space.resized(max(sizes) if is_exact else sum(n - n % 2 for n in sizes) + 1)
    if isinstance(f_space, Piecewise) and isinstance(g_space, Piecewise):
        pieces: Any = map(
            partial(_result_space, is_product=is_product), f_space.bases, g_space.bases
        )
        return Piecewise._on(tuple(pieces), f_space._breaks)
    degree = f_space.size + g_space.size - 2 if is_product else max(f_space.size, g_space.size) - 1
    decaying = [space for space in (f_space, g_space) if isinstance(space, Decaying)]
    if not decaying:
        assert isinstance(f_space, Basis)
        return with_degree(f_space, degree)
    if is_product:
        is_exact = isinstance(f_space, Basis) or isinstance(g_space, Basis)
        return decaying[0].resized(degree) if is_exact else None
    if type(f_space) is not type(g_space):
        raise ValueError(NO_DECAY)
    return f_space.resized(degree)


def _added(f: Pair, g: Pair, targets: list[Space1D]) -> Pair:
    """Return the sum, with both operands converted to the target of each variable."""
    for axis, target in enumerate(targets):
        f = along(f, axis, partial(into, target))
        g = along(g, axis, partial(into, target))
    return Pair(f.space, f.c + g.c)


def _product_in(target: Space1D, f_space: Space1D, a: Array, g_space: Space1D, b: Array) -> Array:
    """Return the product of two polynomials or piecewise ones. Further axes broadcast."""
    parts = []
    for piece, (first, c), (second, d) in zip(
        getattr(target, "bases", [target]), split(f_space, a), split(g_space, b), strict=True
    ):
        if second.degree:
            parts.append(piece._product(first, c, second, d))
        else:
            parts.append(c * (d / second._constant()[0]))
    return np.concatenate(parts)


def _values(target: Space1D, space: Space1D, c: Array) -> Array:
    """Return the values of a series at the points of the target."""
    if isinstance(target, Decaying):
        return np.asarray(space.evaluate(c, target._points))
    return target._at_points(converted(space, c, target))


def _keeps_digits_in_values(space: Space1D) -> bool:
    pieces = getattr(space, "bases", [space]) if isinstance(space, Basis | Piecewise) else []
    return all(p._is_well_conditioned and not p._derivative_orders.any() for p in pieces)


def _multiplied(f: Pair, g: Pair, targets: list[Space1D]) -> Pair:
    """Multiply values along the variables that allow it, and every two terms along the others.

    Values are quicker, but lose digits in an ill-conditioned basis. Along such a variable, all
    pairs of coefficients are multiplied, and summed by a table of its polynomials' products.
    """
    f_factors = factors_of(f.space)
    g_factors = factors_of(g.space)
    a = as_grid(f)
    b = as_grid(g)
    if len(targets) == 1 and isinstance(targets[0], Basis | Piecewise):
        return from_grid(
            f.space, targets, _product_in(targets[0], f_factors[0], a, g_factors[0], b)
        )
    by_terms = [d for d, target in enumerate(targets) if not _keeps_digits_in_values(target)]
    if a.size * np.prod([g_factors[d].size for d in by_terms], dtype=float) > _MOST_HELD_PAIRS:
        by_terms = [d for d in by_terms if g_factors[d].size == 1]
    for d, target in enumerate(targets):
        if d in by_terms:
            n_terms = a.shape[d]
            a = np.repeat(a, b.shape[d], d)
            b = np.concatenate([b] * n_terms, d)
        else:
            a = along_axis(partial(_values, target, f_factors[d]), a, d)
            b = along_axis(partial(_values, target, g_factors[d]), b, d)
    grid = a * b
    for d, target in enumerate(targets):
        if d in by_terms:
            table = chaos.linearization(partial(_product_in, target), f_factors[d], g_factors[d])
            grid = along_axis(table.reshape(len(table), -1).dot, grid, d)
        else:
            grid = along_axis(target._coefficients, grid, d)
    return from_grid(f.space, targets, grid)


def _in_general(f: Pair, g: Pair, is_product: bool) -> Pair:
    """Return a sum or a product in any spaces: a chaos, pieces, or several variables.

    Along each variable, the operands get the same pieces and the result gets a target space. If
    some variable has no exact target, the product is approximated from its values.
    """
    if is_chaos(f.space):
        return chaos.product(f, g) if is_product else chaos.total(f, g)
    g = chaos.on_grid(g)
    for axis in range(len(factors_of(f.space))):
        f, g = _on_shared_pieces(f, g, axis)
    pairs = zip(factors_of(f.space), factors_of(g.space), strict=True)
    spaces = [_result_space(f_space, g_space, is_product) for f_space, g_space in pairs]
    targets = [space for space in spaces if space is not None]
    if len(targets) < len(spaces):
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
    """Return the product or the sum.

    The coefficients have shape (size, *batch), and the batches broadcast. Two polynomials of one
    variable take a short way: the result is in the family of f, without trailing zeros.
    """
    f, g = with_same_batch(f, g)
    f_space, a = f
    g_space, b = g
    with np.errstate(all="ignore"):
        if (
            is_product
            and isinstance(f_space, Basis)
            and isinstance(g_space, Basis)
            and g_space.degree
        ):
            target = with_degree(f_space, f_space.degree + g_space.degree)
            result = Pair(*without_last_zeros(target, target._product(f_space, a, g_space, b)))
        elif not is_product and isinstance(f_space, Basis) and isinstance(g_space, Basis):
            target = with_degree(f_space, max(f_space.degree, g_space.degree))
            total = _in_basis(target, f_space, a) + _in_basis(target, g_space, b)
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
    """Refuse a power with too many terms, before any is computed.

    With p the exponent, a piece of degree n gets ``n p + 1`` terms. These counts add over pieces
    and multiply over variables. A chaos that depends on d variables is counted as
    ``binomial(p + d, d)`` terms, as the power of a linear function has.
    """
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
    if n_terms > _MOST_POWER_TERMS:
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
