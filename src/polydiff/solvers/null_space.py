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
_NOISE_ULPS = 16


def _eliminate_windows(windows: Array, tolerance: float) -> tuple[Array, Array]:
    """Cancel the first column of each small matrix by its others. Tell where that is possible."""
    count, n_conditions, width = windows.shape
    every, sizes = np.arange(count), moduli_of(windows).max(axis=2)
    pivots, possible = np.zeros((count, n_conditions), dtype=np.intp), np.ones(count, dtype=bool)
    for r in range(n_conditions):
        moduli = moduli_of(windows[:, r])
        best = moduli[:, 1:].argmax(axis=1) + 1
        usable = moduli[every, best] > tolerance * sizes[:, r]
        # Looser than the test for a pivot, so that noise near the threshold does not fail both.
        possible &= usable | (moduli[:, 0] <= 4 * tolerance * sizes[:, r])
        used, pivots[usable, r] = np.flatnonzero(usable), best[usable]
        row = windows[used, r] / windows[used, r, best[used], np.newaxis]
        windows[used] -= windows[used, :, best[used], np.newaxis] * row[:, np.newaxis]
        windows[used, r] = row
    solution = np.zeros((count, width), dtype=windows.dtype)
    solution[every[:, np.newaxis], pivots] = -windows[:, :, 0]
    solution[:, 0] = 1
    return solution, possible


def _drop_noise(row: Array) -> None:
    """Set to zero what drops to rounding level in one step. A steady decay is no noise."""
    moduli = np.abs(row)
    is_small = moduli < _NOISE_ULPS * EPS * np.maximum.accumulate(moduli)
    if not moduli[is_small].any():
        return
    last = 0.0
    for k in np.flatnonzero(moduli).tolist():
        if moduli[k] < _NOISE_ULPS * EPS * last:
            row[k] = 0
        else:
            last = moduli[k]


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
    waiting, reach, found = np.arange(size), max(1, n_conditions), []
    while len(waiting):
        padded, failed = (
            np.hstack([scaled, np.zeros((n_conditions, reach), dtype=scaled.dtype)]),
            [],
        )
        for block in blocks(len(waiting), (n_conditions + 1) * reach):
            places = waiting[block, np.newaxis] + np.arange(reach + 1)
            solution, possible = _eliminate_windows(
                padded[:, places].transpose(1, 0, 2), tolerance_of(numbers)
            )
            is_last = places[:, -1] >= size - 1
            # Each condition may double the entries, as for repeated differences.
            done = possible & (
                is_last | (moduli_of(solution).max(axis=1) <= _LARGEST_ENTRY * 2.0**n_conditions)
            )
            kept = done[:, np.newaxis] & (solution != 0)
            owners = np.broadcast_to(places[:, :1], places.shape)
            found.append((places[kept], owners[kept], solution[kept]))
            failed.append(places[~done & ~is_last, 0])
        waiting, reach = np.concatenate(failed), 2 * reach
    rows, owners, entries = map(np.concatenate, zip(*found, strict=True))
    distinct, columns = np.unique(owners, return_inverse=True)
    if len(distinct) != size - n_conditions:
        return None
    entries = entries * sizes[rows] / sizes[owners]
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

    def rows_in(arithmetic: Arithmetic) -> Array:
        chosen = Submatrix(conditions(arithmetic), found.rows, np.arange(size))
        return arithmetic.array(chosen.dense())

    if sizes is None:
        found = eliminate_dense(numbers.array(conditions(numbers).dense()), ranks, numbers)
        ones = numbers.full(size, 1)
        return (is_graded and banded_null_space(rows_in(numbers), ones, numbers)) or found.basis
    # Powers of two, so that no entry is rounded for it.
    scales = np.exp2(np.rint(np.log2(np.clip(sizes, TINY, 1 / TINY))))
    floats = _as_sparse(conditions(FLOAT))
    found = eliminate(floats, scales, ranks, links)
    banded = banded_null_space(rows_in(FLOAT), scales, FLOAT) if is_graded else None
    if banded and not misfit(floats, scales, banded) <= 1:
        banded = None
    if not numbers.exact:
        is_complete = np.isin(np.flatnonzero(links), found.rows).all()
        if not (is_complete and (banded or misfit(floats, scales, found.basis) <= 1)):
            warn(
                "rounding hides which of these conditions are independent, so the null space has "
                "too many columns or misses some conditions; leave out those that nearly repeat "
                "others, or use pieces of more equal lengths"
            )
        else:
            Magnification(
                sensitivity(floats, scales, ranks, links, found) / EPS,
                "the pieces are too unequal for so many continuous derivatives",
                "use pieces of more equal lengths, less smoothness, or Chebyshev pieces",
            ).report()
        return banded or found.basis
    rows = rows_in(numbers)
    if banded and (banded := banded_null_space(rows, numbers.array(scales), numbers)):
        return banded
    # The same pivots as in floats give the same basis.
    is_pivot = np.isin(np.arange(size), found.pivots)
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
