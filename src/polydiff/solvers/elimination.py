"""The null space of linear conditions, as the identity on the unknowns that they leave free.

Each independent condition eliminates one unknown. A chain of conditions, such as the joins of a
spline, must not be worked off from one end, since the entries then grow exponentially along it. So
in each round only conditions that share no unknown are taken, as in cyclic reduction, and the
longest chain of substitutions is logarithmic in the size.

Which conditions follow from others is decided by QR with pivoting if they are dense, and by rook
pivoting if they are sparse. Both take what is largest first, so that only noise is left.

References
----------
M. Luby, A simple parallel algorithm for the maximal independent set problem, SIAM Journal on
Computing 15 (1986).

P. E. Gill, W. Murray and M. A. Saunders, SNOPT: an SQP algorithm for large-scale constrained
optimization, SIAM Review 47 (2005), section 5, on the rank that threshold rook pivoting reveals.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..numbers import EPS, FLOAT, TINY, Arithmetic, Array
from ..structures.compressed import Compressed, from_entries
from ..structures.norms import probe
from ..structures.selection import Selection
from ..structures.structure import Structure

# An entry within this share of its row's largest may be its pivot, so that a preferred one can be.
_PIVOT_SHARE = 0.25

# If that lets an entry grow beyond this, only the largest may be.
_MOST_GROWTH = 8

# A pivot has this share of its column's largest entry. With 1, few rows would be ready in a round.
_COLUMN_SHARE = 0.5

# A condition with so many times the usual terms, such as an integral, would fill in all the others.
# It waits for their null space.
_LONG = 16

# A condition that was dropped just below the noise may be missed by a few times that in the end.
_MISFIT_MARGIN = 16

# So few conditions, or those that fill this share of their matrix, go quicker as a dense array.
_FEW_CONDITIONS, _DENSE_SHARE = 8, 0.25

# A condition that has cancelled to this share waits for the others, since its noise would spread.
_CANCELLED = 2.0**-10

# Dropping smaller entries keeps the basis sparse, since they decay along a chain.
_NEGLIGIBLE = EPS / 64

# Rows whose entries are all above this share of their largest lose too few digits to need a check.
_WELL_SCALED = 1e-7

# So many tracers of the errors do not all cancel by chance.
_TRACERS = 4


class Elimination(NamedTuple):
    """The independent conditions, the unknown that each eliminates, and the null space."""

    rows: Array
    pivots: Array
    basis: Structure


def moduli_of(entries: Array) -> Array:
    """Return moduli as floats, in any arithmetic."""
    if entries.dtype.kind != "O":
        return np.asarray(np.abs(entries))

    # The floor keeps a nonzero exact entry from underflowing to zero.
    def modulus(entry: object) -> float:
        try:
            return max(abs(FLOAT.scalar(getattr(entry, "expression", lambda: entry)())), TINY)
        except TypeError:  # A symbol.
            return 1.0

    return np.array([modulus(e) if e != 0 else 0.0 for e in entries.flat]).reshape(entries.shape)


def tolerance_of(numbers: Arithmetic) -> float:
    """Return the share of its row below which an entry counts as zero."""
    # An entry within some dozens of roundings of zero may be what elimination left of one.
    return numbers.epsilon * 64


def _tracers(count: int) -> Array:
    """Return numbers that go through the same row operations, and so grow as rounding errors do."""
    return probe(count * _TRACERS).reshape(count, _TRACERS)


def _rounding(terms: Array | int, numbers: Arithmetic) -> Array:
    """Return the share of a condition with so many terms that rounding may account for."""
    return np.asarray(tolerance_of(numbers) * (1 + np.sqrt(terms)))


def _noise(terms: Array | int, tracers: Array, numbers: Arithmetic) -> Array:
    """Return the share of a condition with so many terms that is left if it follows from others."""
    growth = np.maximum(1, np.abs(tracers).max(axis=-1))
    return np.asarray(_rounding(terms, numbers) * growth)


def eliminate_dense(
    conditions: Array,
    ranks: Array,
    numbers: Arithmetic,
    share: float = _PIVOT_SHARE,
    independent: bool = False,
) -> Elimination:
    """Eliminate by Gauss–Jordan, with the highest rank among the entries of at least that share."""
    work, (count, size) = conditions.copy(), conditions.shape
    terms, before = np.count_nonzero(work != 0, axis=1), moduli_of(work).max(axis=1, initial=0)
    pivots, waiting = np.full(count, -1), np.zeros(count, dtype=bool)
    # A condition on few unknowns has the least choice, and so goes first.
    queue = np.argsort(terms, kind="stable").tolist()
    tracers = _tracers(count) * before[:, np.newaxis]
    for r in queue:
        moduli = moduli_of(work[r])
        noise = 0 if independent else _noise(size, tracers[r] / (before[r] or 1), numbers)
        if moduli.max() <= before[r] * noise:
            continue
        if moduli.max() < before[r] * _CANCELLED and not waiting[r]:
            waiting[r] = True
            queue.append(r)
            continue
        is_large = (moduli >= share * moduli.max()) & (moduli > 0)
        pivots[r] = pivot = np.where(is_large, ranks, -np.inf).argmax()
        others, used = np.flatnonzero(work[:, pivot] != 0), np.flatnonzero(moduli)
        row = work[r, used] / work[r, pivot]
        tracers[others] -= np.outer(moduli_of(work[others, pivot]) / moduli[pivot], tracers[r])
        work[np.ix_(others, used)] -= np.outer(work[others, pivot], row)
        work[r, used] = row
    rows, free = np.flatnonzero(pivots >= 0), np.setdiff1d(np.arange(size), pivots)
    work = work[np.ix_(rows, free)]
    i, j = np.nonzero(work != 0)
    entries = np.append(numbers.full(len(free), 1), -work[i, j])
    places = np.append(free, pivots[rows[i]]), np.append(np.arange(len(free)), j)
    return Elimination(
        rows, pivots[rows], from_entries(*places, entries, (size, len(free)), numbers)
    )


def _each_row(reduction: np.ufunc, matrix: Any, values: Array) -> Array:
    """Reduce a value for each entry over each row, of which none is empty."""
    return np.asarray(reduction.reduceat(values, matrix.indptr[:-1]))


def _owners(matrix: Any) -> Array:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _pruned(matrix: Any, floors: Array | float) -> Any:
    matrix.data[np.abs(matrix.data) <= floors] = 0
    matrix.eliminate_zeros()
    return matrix


def _row_maxima(matrix: Any) -> Array:
    return np.asarray(abs(matrix).max(axis=1).toarray().ravel())


def _eliminate_sparse(conditions: Any, ranks: Array, share: float, links: Array) -> Elimination:
    # The rows of a link go together, so that the fill stays local. Links and ranks are shuffled,
    # since the same pivots in every piece of an even mesh may give columns that do not decay.
    independent, levels = links.all(), probe(links.max() + 1)[links]
    count, size = conditions.shape
    work, left = conditions.copy(), np.arange(count)
    ranks = probe(size) if independent else ranks
    shuffled = np.argsort(np.argsort(probe(count)))
    rows, pivots, steps, tracers = [], [], [], _tracers(count).astype(work.dtype)
    while True:
        terms, largest = np.diff(work.indptr), _row_maxima(work)
        kept = np.flatnonzero(largest > (0 if independent else _noise(terms, tracers[left], FLOAT)))
        if not len(kept):
            break
        work, left, terms, largest = work[kept], left[kept], terms[kept], largest[kept]
        owners, moduli = _owners(work), np.abs(work.data)
        is_large = moduli >= share * largest[owners]
        if not independent:
            # Rook pivoting: a pivot that is large in its column too does not magnify its noise.
            tops = np.zeros(size)
            np.maximum.at(tops, work.indices, moduli)
            is_large &= moduli >= _COLUMN_SHARE * tops[work.indices]
        is_ready = _each_row(np.logical_or, work, is_large)
        # A condition is taken if it comes before all with which it shares an unknown.
        keys = [shuffled[left], np.frexp(terms)[1], largest < _CANCELLED, ~is_ready]
        if independent:
            # High derivatives have the fewest terms. Taken first, they keep their small entries.
            keys = [shuffled[left], np.diff(conditions.indptr)[left], levels[left]]
        turns, first = np.argsort(np.lexsort(keys)), np.full(size, count)
        np.minimum.at(first, work.indices, turns[owners])
        is_taken = is_ready & (_each_row(np.minimum, work, first[work.indices]) == turns)
        taken, is_large = work[np.flatnonzero(is_taken)], is_large[is_taken[owners]]
        owners = _owners(taken)
        best = np.lexsort((np.where(is_large, -ranks[taken.indices], np.inf), owners))
        best = best[taken.indptr[:-1]]
        rows.append(left[is_taken])
        pivots.append(taken.indices[best])
        multipliers = -taken.data / taken.data[best][owners]
        multipliers[best] = -1
        step = sparse.csr_array((multipliers, (pivots[-1][owners], taken.indices)), (size, size))
        steps.append(_pruned(step.copy(), _NEGLIGIBLE))
        if is_taken.all():
            break
        work, left = work[np.flatnonzero(~is_taken)], left[~is_taken]
        if not independent:
            tracers[left] -= work[:, pivots[-1]] @ (
                tracers[rows[-1]] / taken.data[best, np.newaxis]
            )
        work = sparse.csr_array(work + work @ step)
        # The least entries of an independent condition may be all that it will have left.
        work = _pruned(
            work, TINY if independent else _NEGLIGIBLE * largest[~is_taken][_owners(work)]
        )
    used, gone = (np.concatenate([np.zeros(0, dtype=np.intp), *parts]) for parts in (rows, pivots))
    basis = Selection(np.setdiff1d(np.arange(size), gone), size, picks=False).sparse()
    for step in reversed(steps):
        basis = basis + _pruned(step @ basis, _NEGLIGIBLE)
    return Elimination(used, gone, Compressed(basis))


def _spanning_rows(conditions: Any) -> Array:
    """Return rows of which the others are small combinations, by QR with pivoting."""
    touched = conditions[:, np.unique(conditions.indices)].toarray()
    if not touched.size:
        return np.zeros(0, dtype=np.intp)
    triangle, order = linalg.qr(touched.T, mode="r", pivoting=True, check_finite=False)
    noise = _rounding(int(np.diff(conditions.indptr).max()), FLOAT)
    return np.sort(np.asarray(order[: np.count_nonzero(np.abs(triangle.diagonal()) > noise)]))


def _eliminate_stage(conditions: Any, ranks: Array, links: Array) -> Elimination:
    """Eliminate conditions whose entries were at most 1 before anything cancelled."""
    count, size = conditions.shape
    is_dense = count <= _FEW_CONDITIONS or conditions.nnz > _DENSE_SHARE * count * size
    rows = _spanning_rows(conditions) if is_dense and not links.all() else np.arange(count)
    for share in (_PIVOT_SHARE, 1):
        if is_dense:
            found = eliminate_dense(conditions[rows].toarray(), ranks, FLOAT, share, True)
        else:
            found = _eliminate_sparse(conditions, ranks, share, links)
        if np.abs(found.basis.sparse().data).max(initial=0) <= _MOST_GROWTH:
            break
    return found._replace(rows=rows[found.rows])


def _normalised(conditions: Any, scales: Array) -> Any:
    """Return the conditions on unknowns of size 1, each with a largest entry of about 1."""
    work = conditions.copy()
    work.data *= scales[work.indices]
    if work.shape[0]:
        work.data /= np.exp2(np.frexp(_row_maxima(work))[1])[_owners(work)]
    return work


def eliminate(conditions: Any, scales: Array, ranks: Array, links: Array) -> Elimination:
    """Eliminate in a `csr_array` of floats, whose unknowns have the natural sizes `scales`.

    Rows that are known to be independent form a chain, and `links` holds their places in it, from
    1 on, or else 0. They go first, and are never taken for noise.
    """
    size, work = conditions.shape[1], _normalised(conditions, scales)
    terms = np.diff(work.indptr)
    is_long = terms > max(_LONG * np.median(terms) if len(terms) else 0, np.sqrt(size))
    stages = np.where(links > 0, 0, 1 + is_long)
    rows = pivots = np.zeros(0, dtype=np.intp)
    free, basis = np.arange(size), sparse.csr_array(sparse.eye_array(size))
    for stage in np.unique(stages).tolist():
        if not len(free):
            break
        chosen = np.flatnonzero(stages == stage)
        # The rounding of a condition grows with the basis that it is applied to.
        growth = np.exp2(np.floor(np.log2(np.abs(basis.data).max())))
        found = _eliminate_stage(work[chosen] @ basis / growth, ranks[free], links[chosen])
        rows, pivots = np.append(rows, chosen[found.rows]), np.append(pivots, free[found.pivots])
        free, basis = np.delete(free, found.pivots), basis @ found.basis.sparse()
        basis = _pruned(sparse.csr_array(basis), _NEGLIGIBLE if stage != stages.min() else 0)
    basis.data *= scales[_owners(basis)] / scales[free][basis.indices]
    order = np.argsort(rows)
    return Elimination(rows[order], pivots[order], Compressed(basis))


def misfit(conditions: Any, scales: Array, basis: Structure) -> float:
    """Return how far the worst column misses a condition, where rounding explains up to 1."""
    if not conditions.shape[0] or not basis.shape[1]:
        return 0.0
    work, columns = _normalised(conditions, scales), sparse.csr_array(basis.sparse(), copy=True)
    columns.data /= scales[_owners(columns)]
    columns.data /= _row_maxima(columns.T)[columns.indices]
    allowed = _MISFIT_MARGIN * _rounding(np.diff(work.indptr), FLOAT)
    return float((_row_maxima(work @ columns) / allowed).max())


def sensitivity(
    conditions: Any, scales: Array, ranks: Array, links: Array, found: Elimination
) -> float:
    """Return how far a vector of `found` moves if each entry of the joins moves by a rounding.

    The joins are the rows with `links`, as in `eliminate`.
    """
    chain = conditions[np.flatnonzero(links)]
    if not chain.nnz or np.abs(_normalised(chain, scales).data).min() > _WELL_SCALED:
        return 0.0
    chain.data *= 1 + EPS * np.sign(probe(chain.nnz))
    other = eliminate(chain, scales, ranks, links[links > 0])
    vector = found.basis.apply(np.delete(scales * probe(len(scales)), found.pivots))
    change = vector - other.basis.apply(np.delete(vector, other.pivots))
    return float(np.abs(change / scales).max() / np.abs(vector / scales).max(initial=TINY))
