"""Arithmetic on sets of multi-indices, which grow to hold the result.

A chaos is a product of polynomial families with only some multi-indices. Sums match terms by a
hash of their indices; products expand each pair of terms by a table for each variable.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from ..algorithms.interval import spread
from ..bases.basis import Basis
from ..calculus import error_estimates
from ..checks.errors import MAX_DENSE_ENTRIES, check_dense, collecting
from ..contract.space import Space
from ..contract.space1d import Space1D
from ..numbers import Array
from ..spaces.tensor import tensor_values
from ..spaces.tensor.index_set import downward_closure
from ..spaces.tensor.tensor_product import TensorProduct
from ..structures.structure import blocks
from .families import Pair, along, into, is_chaos

# A product is expanded into about this number of terms at a time, which take some 20 MB.
_BLOCK_TERMS = 2**18

# The work of a product is estimated from this number of random pairs of terms.
_SAMPLED_PAIRS = 1024

# A product is compared with its factors at this number of random points, and at two corners.
_PRODUCT_TEST_POINTS = 32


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
    """Return the row of `indices` that has each of the keys."""
    index_keys = _keys(indices)
    order = np.argsort(index_keys)
    return np.asarray(order[np.searchsorted(index_keys[order], keys)])


def _with_room(factor: Space1D, degree: int, axis: int) -> Space1D:
    try:
        return factor if degree < factor.size else factor.resized(degree)
    except ValueError as error:
        raise ValueError(f"the chaos cannot grow along axis {axis}: {error}") from None


def holding(space: Space, indices: Array) -> TensorProduct:
    """Return a chaos in the families of `space`, with its multi-indices and then any new ones."""
    original = _product_of(space)
    both = _distinct(np.vstack([original.indices, indices]))
    pairs = enumerate(zip(original.bases, both.max(axis=0).tolist(), strict=True))
    factors = [_with_room(factor, degree, axis) for axis, (factor, degree) in pairs]
    return original if len(both) == original.size else TensorProduct(factors, indices=both)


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
    """Return a polynomial in the families of a chaos, on its own indices.

    Each variable of g is converted to the family that `like` has there. A conversion only adds
    terms of lower degree, so a downward closed set of multi-indices holds the result.
    """
    target = _product_of(like)
    source = _product_of(g.space)
    if not all(isinstance(factor, Basis) for factor in source.bases):
        raise ValueError("a chaos holds polynomials only, so each factor must be a basis")
    indices = source.indices
    degrees = indices.max(axis=0).tolist()
    factors = list(map(_with_room, target.bases, degrees, range(len(degrees))))
    if not is_chaos(source):
        for axis, factor in enumerate(factors):
            assert isinstance(factor, Basis)
            g = along(g, axis, partial(into, factor._truncated(degrees[axis])))
    if not is_chaos(source) or list(source.bases) == factors:
        return Pair(TensorProduct(factors, indices=indices), g.c)
    space = TensorProduct(factors, indices=indices)
    return Pair(space, source.conversion(space).apply(g.c))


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


def linearization(multiply: Callable[..., Array], left: Space1D, right: Space1D) -> Array:
    """Return the coefficient k of the product of polynomials i and j, at (k, i, j)."""
    check_dense((left.size + right.size, left.size, right.size), "use lower degrees")
    with collecting():
        first = np.eye(left.size)[:, :, np.newaxis]
        second = np.eye(right.size)[:, np.newaxis]
        return multiply(left, first, right, second)


def _table(factor: Space1D, m: int, n: int) -> sparse.csr_array:
    """Return a row with the terms of the product of each two polynomials up to these degrees.

    Row ``i (n + 1) + j`` holds the coefficients of ``φ_i φ_j``, for i ≤ m and j ≤ n.
    """
    assert isinstance(factor, Basis)
    if not m * n:
        return sparse.csr_array(np.eye(m + n + 1) / factor._constant()[0])
    whole, left, right = (factor._truncated(degree) for degree in (m + n, m, n))
    table = linearization(whole._product, left, right)
    k, i, j = np.ix_(*map(np.arange, table.shape))
    # By a three-term recurrence, the terms below the difference of the degrees cancel too.
    is_zero = (k > i + j) | ((k < abs(i - j)) & factor._is_graded)
    return sparse.csr_array(np.where(is_zero, 0, table).reshape(len(table), -1).T)


def _expanded(tables: Sequence[sparse.csr_array], rows: Array) -> tuple[Array, Array, Array]:
    """Return the pair, the key and the weight of every term in products of two polynomials.

    `rows` has shape (n_pairs, n_variables), and names the row of each variable's table for each
    pair. A term takes one entry from each of these rows: its weight is their product, and its key
    is the hash (`_keys`) of their degrees. The results have shape (n_terms,).
    """
    pairs = np.arange(len(rows))
    keys = np.zeros(len(rows), np.uint64)
    weights = np.ones(len(rows))
    for table, table_rows, unit in zip(tables, rows.T, _keys(np.eye(len(tables))), strict=True):
        terms = table[table_rows[pairs]]
        counts = np.diff(terms.indptr)
        pairs = np.repeat(pairs, counts)
        weights = np.repeat(weights, counts) * terms.data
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


def _term_counts(tables: Sequence[sparse.csr_array], rows: Array) -> Array:
    """Return how many terms `_expanded` gives for each pair."""
    counts = np.ones(len(rows))
    for table, table_rows in zip(tables, rows.T, strict=True):
        counts *= table.indptr[table_rows + 1] - table.indptr[table_rows]
    return counts


def _check_work(n_terms: float, n_variables: int) -> None:
    """Refuse a product whose terms, before like ones are added up, are too many to go through."""
    if n_terms * n_variables > MAX_DENSE_ENTRIES:
        raise ValueError(
            f"this product expands into about {n_terms:.1e} terms in {n_variables} variables, "
            "above the limit of 2**31 entries; use lower degrees, or trim() the factors"
        )


def _pairs(f_indices: Array, g_indices: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the places of every two multi-indices, one from each set, a block at a time."""
    n_pairs = len(f_indices) * len(g_indices)
    for block in blocks(n_pairs, f_indices.shape[1], _BLOCK_TERMS):
        yield np.divmod(np.arange(*block.indices(n_pairs)), len(g_indices))


def _index_sums(f_indices: Array, g_indices: Array) -> Array:
    """Return each sum of a multi-index from one set and one from the other, by total degree."""
    parts = [f_indices[:0]]
    for first, second in _pairs(f_indices, g_indices):
        parts.append(_distinct(f_indices[first] + g_indices[second]))
        # Merging whenever the number has doubled keeps the memory in proportion to the result.
        if sum(map(len, parts[1:])) > len(parts[0]):
            parts = [_distinct(np.vstack(parts))]
    sums = _distinct(np.vstack(parts))
    return np.asarray(sums[np.argsort(sums.sum(axis=1), kind="stable")])


def _values(f: Pair, x: Array) -> Array:
    """Return the values at points of shape (n_variables, n_points), with no error estimate."""
    space = _product_of(f.space)
    values = tensor_values.evaluate(space.bases, space.indices, f.c.reshape(space.size, -1), x)
    return values.reshape(x.shape[1], *f.c.shape[1:])


def _check_product(f: Pair, g: Pair, result: Pair) -> None:
    """Warn if the terms of a product cancel, so that its values are not those of f times g.

    The measure is ``max |result - f g| / (max |f| max |g|)``, over two opposite corners of the box
    and random points with Chebyshev's distribution.
    """
    if not np.isfinite(result.c).all():
        return
    factors = _product_of(result.space).bases
    angles = np.random.default_rng(0).uniform(0, np.pi, (len(factors), _PRODUCT_TEST_POINTS + 2))
    angles[:, :2] = 0, np.pi
    rows = zip(np.cos(angles), factors, strict=True)
    x = np.array([spread(t, *factor._float_domain) for t, factor in rows])
    first = _values(f, x)
    second = _values(g, x)
    size = np.ravel(np.abs(first).max(axis=0) * np.abs(second).max(axis=0))
    exact = (first * second).reshape(x.shape[1], -1)
    computed = _values(result, x).reshape(exact.shape)
    diagnosis = (
        "the terms of this product cancel in its chaos",
        "use a lower degree, or Legendre's polynomials on the box of interest",
    )
    error_estimates.of_misfit(computed, exact, size, diagnosis).report()


def product(f: Pair, g: Pair) -> Pair:
    """Return the product, whose multi-indices are the sums of those of its factors.

    Each pair of terms is expanded by one table for each variable, a block of pairs at a time.
    """
    original = f.space
    g = _nonzero(in_families(g, original))
    f = _nonzero(f)
    f_indices = _product_of(f.space).indices
    g_indices = _product_of(g.space).indices
    n_pairs = len(f_indices) * len(g_indices)
    n_variables = f_indices.shape[1]
    _check_work(n_pairs, n_variables)

    highest = g_indices.max(axis=0)
    degrees = zip(f_indices.max(axis=0).tolist(), highest.tolist(), strict=True)
    tables = [
        _table(_with_room(_product_of(original).bases[axis], m + n, axis), m, n)
        for axis, (m, n) in enumerate(degrees)
    ]
    row_starts = f_indices * (highest + 1)
    sampled_pairs = np.random.default_rng(0).integers(n_pairs, size=min(n_pairs, _SAMPLED_PAIRS))
    first, second = np.divmod(sampled_pairs, len(g_indices))
    mean_count = _term_counts(tables, row_starts[first] + g_indices[second]).mean()
    _check_work(n_pairs * mean_count, n_variables)

    space = holding(original, _index_sums(f_indices, g_indices))
    space_keys = _keys(space.indices)
    order = np.argsort(space_keys)
    sorted_keys = space_keys[order]
    batch = np.broadcast_shapes(f.c.shape[1:], g.c.shape[1:])
    dtype = np.result_type(f.c, g.c, *{table.dtype for table in tables})
    c = np.zeros((space.size, math.prod(batch)), dtype)
    for first, second in _pairs(f_indices, g_indices):
        rows = row_starts[first] + g_indices[second]
        entries = np.cumsum(_term_counts(tables, rows) + c.shape[1])
        starts = np.flatnonzero(np.diff(entries // _BLOCK_TERMS)) + 1
        for part in np.split(np.arange(len(rows)), starts):
            pairs, keys, weights = _expanded(tables, rows[part])
            places = order[np.searchsorted(sorted_keys, keys)]
            matrix = sparse.coo_array((weights, (places, pairs)), (space.size, len(part)))
            c += matrix @ (f.c[first[part]] * g.c[second[part]]).reshape(len(part), -1)
    result = Pair(space, c.reshape(space.size, *batch))
    _check_product(f, g, result)
    return result


def reduced(f: Pair, rows: dict[int, Array]) -> Pair:
    """Return the function of the other variables that a row along each of some axes leaves.

    ``rows[d][k]`` is a functional, such as the integral, of polynomial k of variable d. The term
    with multi-index α is multiplied by ``Π_d rows[d][α_d]``, and terms whose other indices agree
    are added up.
    """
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
    """Return a chaos without its smallest terms, whose largest values add up to at most tol.

    The size of a term is ``|c_α| Π_d max |φ_{α_d}|``. Each maximum is sampled at Chebyshev points,
    16 for each polynomial of the basis. A term stays if one above it does.
    """
    space = _product_of(f.space)
    peaks = [
        np.abs(b._values(np.mean(b._float_domain) + np.diff(b._float_domain) / 2 * np.cos(angles)))
        for b in space.bases
        for angles in [np.linspace(0, np.pi, 16 * b.size)]
    ]
    sizes = np.abs(f.c).reshape(len(f.c), -1).max(axis=1)
    sizes = sizes * space._outer([values.max(axis=0, keepdims=True) for values in peaks])[0]
    order = np.argsort(sizes, kind="stable")
    return _kept(f, (np.cumsum(sizes[order]) > tol)[np.argsort(order)])
