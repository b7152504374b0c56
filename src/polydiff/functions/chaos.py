"""Arithmetic on sets of multi-indices, which grow to hold the result."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from ..bases.basis import Basis
from ..checks.errors import check_dense, collecting
from ..contract.space import Space
from ..contract.space1d import Space1D
from ..numbers import Array
from ..spaces.index_set import downward_closure
from ..spaces.tensor_product import TensorProduct
from ..structures.structure import blocks
from .families import Pair, along, into, is_chaos


def _product_of(space: Space) -> TensorProduct:
    assert isinstance(space, TensorProduct)
    return space


def _keys(indices: Array) -> Array:
    """Return a number for each multi-index, which adds as they do.

    Two of a million agree by chance less than once in ten million times.
    """
    weights = np.random.default_rng(0).integers(2**64, size=indices.shape[1], dtype=np.uint64)
    return np.asarray(indices.astype(np.uint64) @ weights)


def _distinct(indices: Array) -> Array:
    """Return each multi-index once, in the order of their first places."""
    return np.asarray(indices[np.sort(np.unique(_keys(indices), return_index=True)[1])])


def _places(indices: Array, keys: Array) -> Array:
    order = np.argsort(own := _keys(indices))
    return np.asarray(order[np.searchsorted(own[order], keys)])


def _with_room(factor: Space1D, degree: int, axis: int) -> Space1D:
    try:
        return factor if degree < factor.size else factor.resized(degree)
    except ValueError as error:
        raise ValueError(f"the chaos cannot grow along axis {axis}: {error}") from None


def holding(space: Space, indices: Array) -> TensorProduct:
    """Return the same families with these multi-indices too, after their own."""
    own = _product_of(space)
    both = _distinct(np.vstack([own.indices, indices]))
    pairs = enumerate(zip(own.bases, both.max(axis=0).tolist(), strict=True))
    grown = [_with_room(factor, degree, axis) for axis, (factor, degree) in pairs]
    return own if len(both) == own.size else TensorProduct(grown, indices=both)


def on_grid(f: Pair) -> Pair:
    """Return a function with all the terms of its grid."""
    if not is_chaos(f.space):
        return f
    space = _product_of(f.space)
    whole = TensorProduct(space.bases)
    c = np.zeros((whole.size, *f.c.shape[1:]), f.c.dtype)
    c[np.ravel_multi_index(tuple(space.indices.T), space._shape)] = f.c
    return Pair(whole, c)


def in_families(g: Pair, like: Space) -> Pair:
    """Return a polynomial in the families of a chaos, on its own indices."""
    ours, theirs = _product_of(like), _product_of(g.space)
    if not all(isinstance(factor, Basis) for factor in theirs.bases):
        raise ValueError("a chaos holds polynomials only, so each factor must be a basis")
    indices = theirs.indices
    degrees = indices.max(axis=0).tolist()
    factors = list(map(_with_room, ours.bases, degrees, range(len(degrees))))
    if not is_chaos(theirs):
        for axis, factor in enumerate(factors):
            assert isinstance(factor, Basis)
            g = along(g, axis, partial(into, factor._truncated(degrees[axis])))
    if not is_chaos(theirs) or list(theirs.bases) == factors:
        return Pair(TensorProduct(factors, indices=indices), g.c)
    space = TensorProduct(factors, indices=indices)
    return Pair(space, theirs.conversion(space).apply(g.c))


def placed(f: Pair, space: TensorProduct) -> Array:
    """Return the coefficients in a larger set of the same families."""
    c = np.zeros((space.size, *f.c.shape[1:]), f.c.dtype)
    c[_places(space.indices, _keys(_product_of(f.space).indices))] = f.c
    return c


def total(f: Pair, g: Pair) -> Pair:
    """Return the sum."""
    if f.space == g.space:
        return Pair(f.space, f.c + g.c)
    g = in_families(g, f.space)
    space = holding(f.space, _product_of(g.space).indices)
    return Pair(space, placed(f, space) + placed(g, space))


def linearization(multiply: Callable[..., Array], ours: Space1D, theirs: Space1D) -> Array:
    """Return the coefficient k of the product of polynomials i and j, at (k, i, j)."""
    check_dense((ours.size + theirs.size, ours.size, theirs.size), "use lower degrees")
    with collecting():
        first, second = np.eye(ours.size)[:, :, np.newaxis], np.eye(theirs.size)[:, np.newaxis]
        return multiply(ours, first, theirs, second)


def _table(factor: Space1D, m: int, n: int) -> sparse.csr_array:
    """Return a row with the terms of the product of each two polynomials up to these degrees."""
    assert isinstance(factor, Basis)
    if not m * n:
        return sparse.csr_array(np.eye(m + n + 1) / factor._constant()[0])
    whole, ours, theirs = (factor._truncated(degree) for degree in (m + n, m, n))
    table = linearization(whole._product, ours, theirs)
    k, i, j = np.indices(table.shape)
    # By a three-term recurrence, the terms below the difference of the degrees cancel too.
    is_zero = (k > i + j) | ((k < abs(i - j)) & factor._is_graded)
    return sparse.csr_array(np.where(is_zero, 0, table).reshape(len(table), -1).T)


def _expanded(tables: Sequence[sparse.csr_array], rows: Array) -> tuple[Array, Array, Array]:
    """Return the pair, the key and the weight of every term in products of two polynomials."""
    pairs, keys = np.arange(len(rows)), np.zeros(len(rows), np.uint64)
    weights = np.ones(len(rows))
    for table, own, unit in zip(tables, rows.T, _keys(np.eye(len(tables))), strict=True):
        terms = table[own[pairs]]
        counts = np.diff(terms.indptr)
        pairs, weights = np.repeat(pairs, counts), np.repeat(weights, counts) * terms.data
        keys = np.repeat(keys, counts) + terms.indices.astype(np.uint64) * unit
    return pairs, keys, weights


def _kept(f: Pair, is_needed: Array) -> Pair:
    """Return the terms that are needed, and those below them."""
    space = _product_of(f.space)
    if is_needed.all():
        return f
    is_kept = np.isin(_keys(space.indices), _keys(downward_closure(space.indices[is_needed])))
    return Pair(TensorProduct(space.bases, indices=space.indices[is_kept]), f.c[is_kept])


def _nonzero(f: Pair) -> Pair:
    return _kept(f, np.count_nonzero(f.c.reshape(len(f.c), -1), axis=1) > 0)


def product(f: Pair, g: Pair) -> Pair:
    """Return the product, whose multi-indices are the sums of those of its factors."""
    given, f, g = f.space, _nonzero(f), _nonzero(in_families(g, f.space))
    ours, theirs = _product_of(f.space).indices, _product_of(g.space).indices
    parts = list(blocks(len(ours), theirs.size))
    sums = (
        _distinct((ours[part, np.newaxis] + theirs).reshape(-1, ours.shape[1])) for part in parts
    )
    added = _distinct(np.vstack(list(sums)))
    space = holding(given, added[np.argsort(added.sum(axis=1), kind="stable")])
    highest = theirs.max(axis=0)
    tables = list(map(_table, space.bases, ours.max(axis=0).tolist(), highest.tolist()))
    batch, place = (
        np.broadcast_shapes(f.c.shape[1:], g.c.shape[1:]),
        partial(_places, space.indices),
    )
    c = np.zeros((space.size, math.prod(batch)))
    for part in parts:
        rows = (ours[part, np.newaxis] * (highest + 1) + theirs).reshape(-1, len(highest))
        pairs, keys, weights = _expanded(tables, rows)
        matrix = sparse.csr_array((weights, (place(keys), pairs)), (space.size, len(rows)))
        c = c + matrix @ (f.c[part, np.newaxis] * g.c).reshape(len(rows), -1)
    return Pair(space, c.reshape(space.size, *batch))


def reduced(f: Pair, rows: dict[int, Array]) -> Pair:
    """Return the function of the other variables that a row along each of some axes leaves."""
    space = _product_of(f.space)
    indices, others = space.indices, [d for d in range(len(space.bases)) if d not in rows]
    weights = math.prod(row[indices[:, d]] for d, row in rows.items())
    left = _distinct(indices[:, others])
    rest: Space = TensorProduct([space.bases[d] for d in others], indices=left)
    places = _places(left, _keys(indices[:, others]))
    if len(others) == 1:
        rest, places = space.bases[others[0]], indices[:, others[0]]
    c = np.zeros((rest.size, *f.c.shape[1:]), np.result_type(weights, f.c))
    np.add.at(c, places, (weights * f.c.T).T)
    return Pair(rest, c)


def trimmed(f: Pair, tol: float) -> Pair:
    """Return a chaos without its smallest terms, whose largest values add up to at most tol."""
    space = _product_of(f.space)
    peaks = [
        np.abs(b._values(np.mean(b._float_domain) + np.diff(b._float_domain) / 2 * np.cos(angles)))
        for b in space.bases
        for angles in [np.linspace(0, np.pi, 16 * b.size)]
    ]
    sizes = np.abs(f.c).reshape(len(f.c), -1).max(axis=1)
    sizes = sizes * space._outer([each.max(axis=0, keepdims=True) for each in peaks])[0]
    order = np.argsort(sizes, kind="stable")
    return _kept(f, (np.cumsum(sizes[order]) > tol)[np.argsort(order)])
