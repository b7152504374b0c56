"""Spaces of one variable: their other sizes, and the one that two functions can share."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..algorithms.chopping import kept_terms
from ..approximation.mesh import with_points
from ..approximation.resizing import chebyshev_on
from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..bases.custom import CustomBasis
from ..contract.space import Space
from ..contract.space1d import Space1D
from ..numbers import EPS, Array
from ..spaces.decaying import Decaying, HermiteFunctions
from ..spaces.fourier import Fourier
from ..spaces.piecewise import Piecewise
from ..spaces.tensor.tensor_product import TensorProduct
from ..structures.kronecker import along_axis

NO_DECAY = "the result does not decay, so a space of decaying functions cannot hold it"

# Beyond this degree, interpolation moves a series to another interval faster than a dense matrix.
_MOST_DENSE_DEGREE = 64


class Pair(NamedTuple):
    """A space, and coefficients with any batch axes after the first."""

    space: Space
    c: Array


#: From a factor and columns of coefficients in it to another, and the columns in that.
Step: TypeAlias = Callable[[Space1D, Array], tuple[Space1D, Array]]


def factors_of(space: Space) -> tuple[Space1D, ...]:
    """Return the space of each variable."""
    if isinstance(space, Space1D):
        return (space,)
    assert isinstance(space, TensorProduct)
    return space.bases


def is_chaos(space: Space) -> bool:
    """Tell whether a space is a product whose indices are given."""
    return isinstance(space, TensorProduct) and space._indices is not None


def decays(space: Space) -> bool:
    """Tell whether the functions of a space decay in some variable."""
    return any(isinstance(factor, Decaying) for factor in factors_of(space))


def as_grid(f: Pair) -> Array:
    """Return the coefficients with an axis for each variable."""
    return f.c.reshape(*(factor.size for factor in factors_of(f.space)), *f.c.shape[1:])


def from_grid(like: Space, factors: list[Space1D], grid: Array) -> Pair:
    """Undo `as_grid`."""
    space = TensorProduct(factors) if isinstance(like, TensorProduct) else factors[0]
    return Pair(space, grid.reshape(space.size, *grid.shape[len(factors) :]))


def along(f: Pair, axis: int, step: Step) -> Pair:
    """Take a step along one variable.

    `step` maps that variable's space and columns of shape (size, n_columns) to a new space and new
    columns. The terms of the other variables and the batch make up the columns.
    """
    if isinstance(f.space, Space1D):
        space, columns = step(f.space, f.c.reshape(len(f.c), -1))
        return Pair(space, columns.reshape(len(columns), *f.c.shape[1:]))
    factors = list(factors_of(f.space))

    def on_columns(columns: Array) -> Array:
        factors[axis], result = step(factors[axis], columns)
        return result

    grid = along_axis(on_columns, as_grid(f), axis)
    return from_grid(f.space, factors, grid)


def constant(space: Space) -> Array:
    """Return the coefficients of 1."""
    if isinstance(space, TensorProduct):
        return np.asarray(space._outer([constant(factor)[np.newaxis] for factor in space.bases])[0])
    if isinstance(space, Piecewise):
        return np.concatenate([piece._constant() for piece in space.bases])
    if isinstance(space, Decaying):
        raise ValueError(NO_DECAY)
    return space._constant() if isinstance(space, Basis) else np.ones(space.size)


def with_degree(basis: Basis, degree: int) -> Basis:
    """Return the family at that degree. If it has none, a larger one or Chebyshev's serves."""
    try:
        resized = basis if degree == basis.degree else basis.resized(degree)
        if isinstance(resized, CustomBasis):
            # A class that ignores its degree shows that only in the shapes that it returns.
            resized._values(np.array(resized._float_domain))
    except ValueError:
        return basis if degree < basis.degree else Chebyshev(degree, domain=basis.domain)
    return resized


def longest_piece(space: Space1D) -> int:
    """Return the size of the longest series in a space."""
    return max(piece.size for piece in space.bases) if isinstance(space, Piecewise) else space.size


def breaks_of(space: Space1D) -> Array:
    """Return the ends and any breakpoints between them, ascending."""
    return space._breaks if isinstance(space, Piecewise) else np.sort(space._float_domain)


def split(space: Space1D, c: Array) -> list[tuple[Basis, Array]]:
    """Return each piece of a polynomial or a piecewise one, with its coefficients."""
    if isinstance(space, Piecewise):
        return [(piece, c[span]) for piece, span in zip(space.bases, space._spans(), strict=True)]
    assert isinstance(space, Basis)
    return [(space, c)]


def by_piece(
    step: Callable[[Basis, Array], tuple[Any, Array]], space: Space1D, c: Array
) -> tuple[Space1D, Array]:
    """Take a step on each piece."""
    pieces, parts = zip(*(step(*piece) for piece in split(space, c)), strict=True)
    whole = Piecewise._on(pieces, space._breaks) if isinstance(space, Piecewise) else pieces[0]
    return whole, np.concatenate(parts)


def converted(source: Space1D, c: Array, target: Space1D) -> Array:
    """Return columns of coefficients, of shape (source.size, n_columns), in another space.

    A longer basis of the same family pads them with zeros. Two polynomial spaces, or two Fourier
    spaces, use their conversion matrix. Any other target interpolates, and so does one that takes
    a long series to another interval: that is faster, and exact since its degree is no lower.
    """
    if source is target:
        return c
    if isinstance(source, Basis) and isinstance(target, Basis) and target._extends(source):
        padded = np.zeros((target.size, *c.shape[1:]), dtype=c.dtype)
        padded[: len(c)] = c
        return padded
    if source == target:
        return c
    if isinstance(source, Basis) and isinstance(target, Basis):
        is_moved = source._float_domain != target._float_domain and source.degree <= target.degree
        if not (is_moved and source.degree > _MOST_DENSE_DEGREE and target._is_well_conditioned):
            return source.conversion(target).apply(c)
    elif {type(source), type(target)} == {Fourier} or all(
        isinstance(space, Basis | Piecewise) for space in (source, target)
    ):
        return source.conversion(target).apply(c)
    return target.interpolate(lambda x: source.evaluate(c, x))


def into(target: Space1D, source: Space1D, c: Array) -> tuple[Space1D, Array]:
    """Take the step into another space."""
    return target, converted(source, c, target)


def check_same_domain(ours: Space1D, theirs: Space1D) -> None:
    """Refuse two spaces whose domains differ by more than rounding."""
    if ours.domain == theirs.domain:
        return
    first = np.sort(ours._float_domain)
    second = np.sort(theirs._float_domain)
    if np.abs(first - second).max() > 4 * EPS * np.abs(first).max():
        with suppress(ValueError):  # The domain of the roots of unity moves with their number.
            if isinstance(theirs, Basis) and ours.resized(theirs.degree) == theirs:
                return
        raise ValueError(
            f"both functions must have the same domain, got {ours.domain} and {theirs.domain}"
        )


def shared_breaks(first: Space1D, *others: Space1D) -> Array:
    """Return the breakpoints of all, on the first's domain. Those within rounding count as one."""
    breaks = breaks_of(first)
    for other in others:
        if isinstance(other, Piecewise):
            inner = other._breaks[1:-1]
            neighbours = breaks[np.add.outer([0, -1], np.searchsorted(breaks[:-1], inner))]
            gaps = np.abs(inner - neighbours).min(0)
            breaks = with_points(breaks, inner[gaps > rounding_at(other._breaks)[1:-1]])
    return breaks


def rounding_at(breaks: Array) -> Array:
    """Return how far breakpoints that were found in two ways may differ, as a root's place does."""
    widths = np.diff(breaks)
    return np.asarray(64 * EPS * np.minimum(np.append(widths, np.inf), np.append(np.inf, widths)))


def restricted(space: Space1D, c: Array, breaks: Array) -> list[tuple[Basis, Array]]:
    """Return a polynomial or a piecewise one between each two of other breakpoints.

    `breaks` includes the ends and the breakpoints of the space. Each interval takes the piece that
    holds its midpoint, and expands it anew at the same degree: in its own family if that can be
    moved, and else in Chebyshev's. The result is a (basis, coefficients) for each.
    """
    parts = split(space, c)
    restrictions = []
    owners = np.searchsorted(breaks_of(space)[1:-1].real, breaks[:-1] / 2 + breaks[1:] / 2)
    for owner, domain in zip(owners, pairwise(breaks.tolist()), strict=True):
        piece, series = parts[owner]
        if piece._float_domain != domain:
            is_movable = piece._batch_key() is not None
            moved = piece._moved(domain) if is_movable else Chebyshev(piece.degree, domain=domain)
            series = converted(piece, series, moved)
            piece = moved
        restrictions.append((piece, series))
    return restrictions


def chebyshev_for(space: Space1D) -> Space1D:
    """Return the Chebyshev series that hold a space to rounding, as far as it does not vanish.

    Polynomials keep their degree and pieces. Otherwise `waves` is the highest frequency w in the
    variable t of (-1, 1), and the degree is a little above it. A decaying space is cut off at
    `reach`, in its standard variable, where all its functions are below rounding.
    """
    if isinstance(space, Piecewise):
        return chebyshev_on(space._breaks, [piece.degree for piece in space.bases])
    if isinstance(space, Basis):
        return Chebyshev(space.degree, domain=space._float_domain)
    ends, waves = space._float_domain, math.pi * (space.size // 2)
    if isinstance(space, HermiteFunctions):
        # Beyond their last turning point, the modes fall below rounding within these margins.
        reach = math.sqrt(2 * space.size) + 9
        ends, waves = tuple(space._map.to_domain(np.array([-reach, reach]))), reach**2
    elif isinstance(space, Decaying):
        reach = 4 * space.size + 32 * space.size ** (1 / 3) + 64
        ends, waves = (ends[0], space._map.to_domain(reach)), math.sqrt((space.size + 20) * reach)
    # The terms of cos(w t) are Bessel's J_k(w), which are below rounding from this k on.
    degree = math.ceil(waves + 12 * waves ** (1 / 3) + 8) if waves else 0
    return Chebyshev(degree, domain=(float(ends[0]), float(ends[1])))


def in_chebyshev(space: Space1D, c: Array) -> tuple[Space1D, Array]:
    """Return a function in Chebyshev series, on its own pieces."""
    target = chebyshev_for(space)
    result = converted(space, c, target)
    if isinstance(space, Basis | Piecewise):
        return target, result
    length = kept_terms(result, target._float_domain)
    return target.resized(length - 1), result[:length]
