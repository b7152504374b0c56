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

# If an entry of the basis exceeds this, the elimination is redone with the largest pivots only.
_LARGEST_BASIS_ENTRY = 8

# A pivot has this share of its column's largest entry. With 1, few rows would be ready in a round.
_COLUMN_SHARE = 0.5

# A condition with over this multiple of the median number of terms, such as an integral, would fill
# in all the others. It waits for their null space.
_LONG_ROW_FACTOR = 16

# A condition that was dropped just below the noise may be missed by a few times that in the end.
_MISFIT_MARGIN = 16

# Up to this number of conditions, elimination is quicker in a dense array.
_MOST_DENSE_CONDITIONS = 8

# Conditions that fill more than this share of their matrix are eliminated in a dense array.
_DENSE_SHARE = 0.25

# A condition that has cancelled to this share waits for the others, since its noise would spread.
_CANCELLED_ROW_SHARE = 2.0**-10

# Dropping smaller entries keeps the basis sparse, since they decay along a chain.
_NEGLIGIBLE_ENTRY = EPS / 64

# Rows whose entries are all above this share of their largest lose too few digits to need a check.
_WELL_SCALED = 1e-7

# Each row carries this many tracers of its rounding error, lest they all cancel by chance.
_TRACERS = 4


class Elimination(NamedTuple):
    """The independent conditions, the unknown that each eliminates, and the null space."""

    rows: Array
    pivots: Array
    basis: Structure


def moduli_of(entries: Array) -> Array:
    """Return the absolute values of the entries as floats, in any arithmetic."""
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


def _error_tracers(count: int) -> Array:
    """Return numbers that go through the same row operations, and so grow as rounding errors do."""
    return probe(count * _TRACERS).reshape(count, _TRACERS)


def _rounding(terms: Array | int, numbers: Arithmetic) -> Array:
    """Return the relative error that rounding may leave in a sum of `terms` terms."""
    return np.asarray(tolerance_of(numbers) * (1 + np.sqrt(terms)))


def _noise(terms: Array | int, tracers: Array, numbers: Arithmetic) -> Array:
    """Return the relative size below which a reduced condition follows from the others.

    It is the rounding of a sum of `terms` terms, times the growth of the row's `tracers`.
    """
    growth = np.maximum(1, np.abs(tracers).max(axis=-1))
    return np.asarray(_rounding(terms, numbers) * growth)


def eliminate_dense(
    conditions: Array,
    ranks: Array,
    numbers: Arithmetic,
    share: float = _PIVOT_SHARE,
    independent: bool = False,
) -> Elimination:
    """Eliminate by Gauss–Jordan in an array of shape (n_conditions, n_unknowns).

    Among the entries of a row that are at least `share` of its largest, the pivot is the one whose
    unknown is highest in `ranks`. A row that cancels to noise is dropped, unless the rows are known
    to be `independent`. If the reduced rows are ``[I, R]``, the basis is ``[-R; I]``.
    """
    work = conditions.copy()
    count, size = conditions.shape
    terms = np.count_nonzero(work != 0, axis=1)
    row_sizes = moduli_of(work).max(axis=1, initial=0)
    pivots = np.full(count, -1)
    is_postponed = np.zeros(count, dtype=bool)
    # A condition on few unknowns has the least choice, and so goes first.
    queue = np.argsort(terms, kind="stable").tolist()
    tracers = _error_tracers(count) * row_sizes[:, np.newaxis]
    for r in queue:
        magnitudes = moduli_of(work[r])
        noise = 0 if independent else _noise(size, tracers[r] / (row_sizes[r] or 1), numbers)
        if magnitudes.max() <= row_sizes[r] * noise:
            continue
        if magnitudes.max() < row_sizes[r] * _CANCELLED_ROW_SHARE and not is_postponed[r]:
            is_postponed[r] = True
            queue.append(r)
            continue
        is_large = (magnitudes >= share * magnitudes.max()) & (magnitudes > 0)
        pivots[r] = pivot = np.where(is_large, ranks, -np.inf).argmax()
        hit_rows = np.flatnonzero(work[:, pivot] != 0)
        support = np.flatnonzero(magnitudes)
        row = work[r, support] / work[r, pivot]
        tracers[hit_rows] -= np.outer(
            moduli_of(work[hit_rows, pivot]) / magnitudes[pivot], tracers[r]
        )
        work[np.ix_(hit_rows, support)] -= np.outer(work[hit_rows, pivot], row)
        work[r, support] = row

    rows = np.flatnonzero(pivots >= 0)
    free = np.setdiff1d(np.arange(size), pivots)
    work = work[np.ix_(rows, free)]
    i, j = np.nonzero(work != 0)
    entries = np.append(numbers.full(len(free), 1), -work[i, j])
    places = np.append(free, pivots[rows[i]]), np.append(np.arange(len(free)), j)
    return Elimination(
        rows, pivots[rows], from_entries(*places, entries, (size, len(free)), numbers)
    )


def _reduce_rows(reduction: np.ufunc, matrix: Any, values: Array) -> Array:
    """Reduce a value for each entry over each row, of which none is empty."""
    return np.asarray(reduction.reduceat(values, matrix.indptr[:-1]))


def _entry_rows(matrix: Any) -> Array:
    """Return the row of each stored entry of a `csr_array`."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _pruned(matrix: Any, floors: Array | float) -> Any:
    """Remove, in place, the entries that are no larger than `floors`, and return the matrix."""
    matrix.data[np.abs(matrix.data) <= floors] = 0
    matrix.eliminate_zeros()
    return matrix


def _row_maxima(matrix: Any) -> Array:
    return np.asarray(abs(matrix).max(axis=1).toarray().ravel())


def _pivot_candidates(work: Any, row_floors: Array, independent: bool) -> Array:
    """Mark the stored entries that reach their row's floor, and so may be pivots."""
    magnitudes = np.abs(work.data)
    is_large: Array = magnitudes >= row_floors[_entry_rows(work)]
    if not independent:
        # Rook pivoting: a pivot that is large in its column too does not magnify its noise.
        column_maxima = np.zeros(work.shape[1])
        np.maximum.at(column_maxima, work.indices, magnitudes)
        is_large &= magnitudes >= _COLUMN_SHARE * column_maxima[work.indices]
    return is_large


def _leading_rows(work: Any, keys: list[Array]) -> Array:
    """Mark each row that `keys` sort before all rows with which it shares an unknown (Luby)."""
    turns = np.argsort(np.lexsort(keys))
    first_turns = np.full(work.shape[1], len(turns))
    np.minimum.at(first_turns, work.indices, turns[_entry_rows(work)])
    return np.asarray(_reduce_rows(np.minimum, work, first_turns[work.indices]) == turns)


def _substitution(rows: Any, is_candidate: Array, ranks: Array) -> tuple[Array, Any]:
    """Choose a pivot in each of some rows that share no unknown: the candidate of highest rank.

    Return the places of the pivots in ``rows.data``, and the square matrix S for which ``x + S x``
    meets these conditions and differs from x only in the pivots' unknowns.
    """
    size = rows.shape[1]
    entry_rows = _entry_rows(rows)
    by_preference = np.lexsort((np.where(is_candidate, -ranks[rows.indices], np.inf), entry_rows))
    places = by_preference[rows.indptr[:-1]]
    multipliers = -rows.data / rows.data[places][entry_rows]
    multipliers[places] = -1
    positions = rows.indices[places][entry_rows], rows.indices
    return places, sparse.csr_array((multipliers, positions), (size, size))


def _eliminate_sparse(conditions: Any, ranks: Array, share: float, links: Array) -> Elimination:
    """Eliminate in rounds, each of which takes conditions that share no unknown.

    Round k replaces the remaining conditions C by ``C (I + S_k)``, with S_k from `_substitution`.
    The basis is ``(I + S_1) (I + S_2) ...``, applied to the unit vectors of the free unknowns.
    `ranks` and `share` are as in `eliminate_dense`, and `links` as in `eliminate`.

    `conditions` is sparse, of shape (count, size). A round drops the rows that are only rounding,
    chooses rows and a pivot in each, and substitutes for those unknowns in the other rows. `work`
    holds the rows that are left, and `remaining` their original numbers. The `tracers` undergo
    the same row operations, and so estimate how far the rounding of each row has grown.
    """
    count, size = conditions.shape
    independent = bool(links.all())
    # The rows of a link go together, so that the fill stays local. Links and ranks are shuffled,
    # since the same pivots in every piece of an even mesh may give columns that do not decay.
    levels = probe(links.max() + 1)[links]
    if independent:
        ranks = probe(size)
    shuffled = np.argsort(np.argsort(probe(count)))
    work = conditions.copy()
    remaining = np.arange(count)
    tracers = _error_tracers(count).astype(work.dtype)
    rows = []
    pivots = []
    steps = []
    while True:
        terms = np.diff(work.indptr)
        largest = _row_maxima(work)
        noise = 0 if independent else _noise(terms, tracers[remaining], FLOAT)
        significant = np.flatnonzero(largest > noise)
        if not len(significant):
            break
        work = work[significant]
        remaining = remaining[significant]
        largest = largest[significant]

        is_candidate = _pivot_candidates(work, share * largest, independent)
        is_ready = _reduce_rows(np.logical_or, work, is_candidate)
        if independent:
            # High derivatives have the fewest terms. Taken first, they keep their small entries.
            keys = [np.diff(conditions.indptr)[remaining], levels[remaining]]
        else:
            keys = [np.frexp(terms[significant])[1], largest < _CANCELLED_ROW_SHARE, ~is_ready]
        is_chosen = is_ready & _leading_rows(work, [shuffled[remaining], *keys])
        chosen = work[np.flatnonzero(is_chosen)]
        places, step = _substitution(chosen, is_candidate[is_chosen[_entry_rows(work)]], ranks)
        rows.append(remaining[is_chosen])
        pivots.append(chosen.indices[places])
        steps.append(_pruned(step.copy(), _NEGLIGIBLE_ENTRY))
        if is_chosen.all():
            break

        work = work[np.flatnonzero(~is_chosen)]
        remaining = remaining[~is_chosen]
        if not independent:
            pivot_tracers = tracers[rows[-1]] / chosen.data[places, np.newaxis]
            tracers[remaining] -= work[:, pivots[-1]] @ pivot_tracers
        work = sparse.csr_array(work + work @ step)
        # The least entries of an independent condition may be all that it will have left.
        floors = TINY if independent else _NEGLIGIBLE_ENTRY * largest[~is_chosen][_entry_rows(work)]
        work = _pruned(work, floors)

    no_indices = np.zeros(0, dtype=np.intp)
    eliminated = np.concatenate([no_indices, *pivots])
    basis = Selection(np.setdiff1d(np.arange(size), eliminated), size, picks=False).sparse()
    for step in reversed(steps):
        basis = basis + _pruned(step @ basis, _NEGLIGIBLE_ENTRY)
    return Elimination(np.concatenate([no_indices, *rows]), eliminated, Compressed(basis))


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
    is_dense = count <= _MOST_DENSE_CONDITIONS or conditions.nnz > _DENSE_SHARE * count * size
    rows = _spanning_rows(conditions) if is_dense and not links.all() else np.arange(count)
    for share in (_PIVOT_SHARE, 1):
        if is_dense:
            elimination = eliminate_dense(conditions[rows].toarray(), ranks, FLOAT, share, True)
        else:
            elimination = _eliminate_sparse(conditions, ranks, share, links)
        if np.abs(elimination.basis.sparse().data).max(initial=0) <= _LARGEST_BASIS_ENTRY:
            break
    return elimination._replace(rows=rows[elimination.rows])


def _normalised(conditions: Any, scales: Array) -> Any:
    """Return the conditions on unknowns of size 1, each with a largest entry of about 1."""
    work = conditions.copy()
    work.data *= scales[work.indices]
    if work.shape[0]:
        work.data /= np.exp2(np.frexp(_row_maxima(work))[1])[_entry_rows(work)]
    return work


def eliminate(conditions: Any, scales: Array, ranks: Array, links: Array) -> Elimination:
    """Eliminate in a `csr_array` of floats, whose unknowns have the natural sizes `scales`.

    Rows that are known to be independent form a chain, and `links` holds their places in it, from
    1 on, or else 0. They go first, and are never taken for noise.
    """
    size = conditions.shape[1]
    work = _normalised(conditions, scales)
    terms = np.diff(work.indptr)
    is_long = terms > max(_LONG_ROW_FACTOR * np.median(terms) if len(terms) else 0, np.sqrt(size))
    # The chain goes first, then the other short rows, and the long rows last.
    stages = np.select([links > 0, is_long], [0, 2], default=1)
    rows = pivots = np.zeros(0, dtype=np.intp)
    free = np.arange(size)
    basis = sparse.csr_array(sparse.eye_array(size))
    for stage in np.unique(stages).tolist():
        if not len(free):
            break
        chosen = np.flatnonzero(stages == stage)
        # The rounding of a condition grows with the basis that it is applied to.
        growth = np.exp2(np.floor(np.log2(np.abs(basis.data).max())))
        elimination = _eliminate_stage(work[chosen] @ basis / growth, ranks[free], links[chosen])
        rows = np.append(rows, chosen[elimination.rows])
        pivots = np.append(pivots, free[elimination.pivots])
        free = np.delete(free, elimination.pivots)
        basis = basis @ elimination.basis.sparse()
        basis = _pruned(sparse.csr_array(basis), _NEGLIGIBLE_ENTRY if stage != stages.min() else 0)
    basis.data *= scales[_entry_rows(basis)] / scales[free][basis.indices]
    order = np.argsort(rows)
    return Elimination(rows[order], pivots[order], Compressed(basis))


def misfit(conditions: Any, scales: Array, basis: Structure) -> float:
    """Return how far the worst column misses a condition, where rounding explains up to 1."""
    if not conditions.shape[0] or not basis.shape[1]:
        return 0.0
    work = _normalised(conditions, scales)
    columns = sparse.csr_array(basis.sparse(), copy=True)
    columns.data /= scales[_entry_rows(columns)]
    columns.data /= _row_maxima(columns.T)[columns.indices]
    allowed = _MISFIT_MARGIN * _rounding(np.diff(work.indptr), FLOAT)
    return float((_row_maxima(work @ columns) / allowed).max())


def sensitivity(
    conditions: Any, scales: Array, ranks: Array, links: Array, elimination: Elimination
) -> float:
    """Return how far a null vector moves if each entry of the joins moves by a rounding.

    The joins are the rows with `links`, as in `eliminate`.
    """
    chain = conditions[np.flatnonzero(links)]
    if not chain.nnz or np.abs(_normalised(chain, scales).data).min() > _WELL_SCALED:
        return 0.0
    chain.data *= 1 + EPS * np.sign(probe(chain.nnz))
    other = eliminate(chain, scales, ranks, links[links > 0])
    vector = elimination.basis.apply(np.delete(scales * probe(len(scales)), elimination.pivots))
    change = vector - other.basis.apply(np.delete(vector, other.pivots))
    return float(np.abs(change / scales).max() / np.abs(vector / scales).max(initial=TINY))
