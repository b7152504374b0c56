"""Sparse bases of the vectors that meet linear conditions, in any arithmetic.

In a degree-graded basis each column combines a few neighbouring polynomials, which generalises
Shen's bases for boundary conditions. Otherwise each condition eliminates one unknown.

References
----------
J. Shen, Efficient spectral-Galerkin method I, SIAM Journal on Scientific Computing 15 (1994).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..checks.errors import Magnification, warn
from ..checks.inputs import check_finite
from ..numbers import EPS, FLOAT, TINY, Arithmetic, Array, NoExactFormError
from ..structures.compressed import from_entries
from ..structures.selection import Submatrix
from ..structures.structure import Structure, blocks
from .elimination import eliminate, eliminate_dense, misfit, moduli_of, sensitivity, tolerance_of

# A column is sought among more polynomials where the next few would need entries above this.
_LARGEST_ENTRY = 100

# An entry that is this many roundings of those before it, or fewer, is noise.
_ENTRY_NOISE_ULPS = 16


def _eliminate_windows(windows: Array, tolerance: float) -> tuple[Array, Array]:
    """Find for each small matrix W a vector v with ``W v = 0`` and ``v[0] = 1``, by Gauss–Jordan.

    `windows` has the shape (count, n_conditions, width), and is overwritten. Return the vectors, of
    shape (count, width), and whether each one exists.
    """
    count, n_conditions, width = windows.shape
    window_indices = np.arange(count)
    row_sizes = moduli_of(windows).max(axis=2)
    pivots = np.zeros((count, n_conditions), dtype=np.intp)
    possible = np.ones(count, dtype=bool)
    for r in range(n_conditions):
        magnitudes = moduli_of(windows[:, r])
        best = magnitudes[:, 1:].argmax(axis=1) + 1
        usable = magnitudes[window_indices, best] > tolerance * row_sizes[:, r]
        # Looser than the test for a pivot, so that noise near the threshold does not fail both.
        possible &= usable | (magnitudes[:, 0] <= 4 * tolerance * row_sizes[:, r])
        used = np.flatnonzero(usable)
        pivots[usable, r] = best[usable]
        row = windows[used, r] / windows[used, r, best[used], np.newaxis]
        windows[used] -= windows[used, :, best[used], np.newaxis] * row[:, np.newaxis]
        windows[used, r] = row
    solution = np.zeros((count, width), dtype=windows.dtype)
    solution[window_indices[:, np.newaxis], pivots] = -windows[:, :, 0]
    solution[:, 0] = 1
    return solution, possible


def _drop_noise(row: Array) -> None:
    """Set to zero what drops to rounding level in one step. A steady decay is no noise."""
    magnitudes = np.abs(row)
    is_small = magnitudes < _ENTRY_NOISE_ULPS * EPS * np.maximum.accumulate(magnitudes)
    if not magnitudes[is_small].any():
        return
    last_significant = 0.0
    for k in np.flatnonzero(magnitudes).tolist():
        if magnitudes[k] < _ENTRY_NOISE_ULPS * EPS * last_significant:
            row[k] = 0
        else:
            last_significant = magnitudes[k]


def banded_null_space(conditions: Array, sizes: Array, numbers: Arithmetic) -> Structure | None:
    """Return columns that are each one unit vector plus the next few.

    `sizes` are those of the unknowns. One that no later ones can balance gets no column. The
    result is None if rounding leaves the number of columns in doubt.
    """
    n_conditions, size = conditions.shape
    scaled = conditions * sizes
    if not numbers.exact:
        for row in scaled:
            _drop_noise(row)
    waiting = np.arange(size)
    reach = max(1, n_conditions)
    triplets = []
    while len(waiting):
        padded = np.hstack([scaled, np.zeros((n_conditions, reach), dtype=scaled.dtype)])
        failed = []
        for block in blocks(len(waiting), (n_conditions + 1) * reach):
            places = waiting[block, np.newaxis] + np.arange(reach + 1)
            solution, possible = _eliminate_windows(
                padded[:, places].transpose(1, 0, 2), tolerance_of(numbers)
            )
            is_last = places[:, -1] >= size - 1
            # Each condition may double the entries, as for repeated differences.
            is_moderate = moduli_of(solution).max(axis=1) <= _LARGEST_ENTRY * 2.0**n_conditions
            is_solved = possible & (is_last | is_moderate)
            is_stored = is_solved[:, np.newaxis] & (solution != 0)
            first_rows = np.broadcast_to(places[:, :1], places.shape)
            triplets.append((places[is_stored], first_rows[is_stored], solution[is_stored]))
            failed.append(places[~is_solved & ~is_last, 0])
        waiting = np.concatenate(failed)
        reach = 2 * reach
    rows, first_rows, entries = map(np.concatenate, zip(*triplets, strict=True))
    distinct, columns = np.unique(first_rows, return_inverse=True)
    if len(distinct) != size - n_conditions:
        return None
    entries = entries * sizes[rows] / sizes[first_rows]
    return from_entries(rows, columns, entries, (size, size - n_conditions), numbers)


def null_space(
    conditions: Callable[[Arithmetic], Structure],
    sizes: Array | None,
    ranks: Array,
    links: Array,
    is_graded: bool,
    numbers: Arithmetic,
) -> Structure:
    """Return a basis of the null space, with one column fewer for each independent condition.

    `sizes` are the natural sizes of the unknowns, or None if there are symbols and so no floats.
    Unknowns of a high rank are eliminated by preference. `links` is as in `eliminate`.
    """
    size = len(ranks)

    def independent_rows(arithmetic: Arithmetic) -> Array:
        chosen = Submatrix(conditions(arithmetic), elimination.rows, np.arange(size))
        return arithmetic.array(chosen.dense())

    banded = None
    if sizes is None:
        elimination = eliminate_dense(numbers.array(conditions(numbers).dense()), ranks, numbers)
        if is_graded:
            banded = banded_null_space(independent_rows(numbers), numbers.full(size, 1), numbers)
        return banded or elimination.basis

    # The scales are powers of two, so that scaling rounds no entry.
    scales = np.exp2(np.rint(np.log2(np.clip(sizes, TINY, 1 / TINY))))
    floats = _as_sparse(conditions(FLOAT))
    elimination = eliminate(floats, scales, ranks, links)
    if is_graded:
        banded = banded_null_space(independent_rows(FLOAT), scales, FLOAT)
    if banded and not misfit(floats, scales, banded) <= 1:
        banded = None
    if numbers.exact:
        rows = independent_rows(numbers)
        if banded:
            banded = banded_null_space(rows, numbers.array(scales), numbers)
        return banded or _exact_basis(rows, elimination.pivots, numbers)

    has_every_link = np.isin(np.flatnonzero(links), elimination.rows).all()
    if has_every_link and (banded or misfit(floats, scales, elimination.basis) <= 1):
        Magnification(
            sensitivity(floats, scales, ranks, links, elimination) / EPS,
            "the pieces are too unequal for so many continuous derivatives",
            "use pieces of more equal lengths, less smoothness, or Chebyshev pieces",
        ).report()
    else:
        warn(
            "rounding hides which of these conditions are independent, so the null space has "
            "too many columns or misses some conditions; leave out those that nearly repeat "
            "others, or use pieces of more equal lengths"
        )
    return banded or elimination.basis


def _exact_basis(rows: Array, pivots: Array, numbers: Arithmetic) -> Structure:
    """Eliminate exactly with the `pivots` that floats chose, so that both give the same basis."""
    is_pivot = np.isin(np.arange(rows.shape[1]), pivots)
    exact = eliminate_dense(rows, is_pivot.astype(float), numbers, share=0)
    if len(exact.rows) < len(rows):
        raise NoExactFormError("these conditions are independent only through their rounding")
    return exact.basis


def _as_sparse(matrix: Structure) -> Any:
    entries = matrix.sparse()
    if entries is None:
        entries = sparse.csr_array(matrix.dense())
    check_finite(entries.data, "conditions")
    entries.eliminate_zeros()
    return entries
