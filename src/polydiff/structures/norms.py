"""Subordinate norms of a structure."""

from typing import Any

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.linalg import ArpackError, LinearOperator, svds

from ..numbers import EPS, Array
from ..plans.cache import planned
from . import tuning
from .structure import Structure

# Up to this many rows or columns, the dense matrix costs no more products than Lanczos would.
_THIN_SIZE = 32


def check_order(order: Any) -> None:
    """Refuse all but the subordinate norms that can be computed."""
    if isinstance(order, bool) or np.ndim(order) or order not in (1, 2, np.inf):
        raise ValueError(f"ord must be 1, 2 or inf, got {order!r}")


# Up to this length, a probe is kept, since making a generator takes longer than its use.
_SHORT_PROBE = 4096


@planned
def _short_probe() -> Array:
    return np.cos(np.arange(1.0, _SHORT_PROBE + 1) ** 2)


def probe(size: int) -> Array:
    """Return a vector with no pattern, the same every time."""
    # The cosine of a huge angle is slow.
    if size > _SHORT_PROBE:
        return np.random.default_rng(0).uniform(-1, 1, size)
    return _short_probe()[:size].copy()


def complex_probe(size: int) -> Array:
    """Return a complex vector with no pattern, the same every time."""
    real, imaginary = probe(2 * size).reshape(2, size)
    return np.asarray(real + 1j * imaginary)


def norm(matrix: Structure, order: float) -> float:
    """Return the norm; those of order 1 and inf in memory proportional to the size."""
    if not min(matrix.shape):
        return 0.0
    if order == 2:
        return _largest_singular_value(matrix)
    axis = 0 if order == 1 else 1
    absolute = matrix.absolute()
    if absolute is not None:
        summed = absolute.transpose() if order == 1 else absolute
        return float(summed.apply(np.ones(summed.shape[1])).max())
    stored = matrix.sparse()
    if stored is not None:
        return float(abs(stored).sum(axis=axis).max())
    if matrix.shape[0] < matrix.shape[1] and matrix.passes:
        matrix = matrix.transpose()
        axis = 1 - axis
    sums = np.zeros(matrix.shape[1 - axis])
    for block, entries in matrix.column_blocks():
        sums[slice(None) if axis else block] += np.abs(entries).sum(axis=axis)
    return float(sums.max())


def _largest_singular_value(matrix: Structure) -> float:
    """Return the 2-norm: by a dense SVD if the matrix is small, and else by ARPACK or Lanczos."""
    if max(matrix.shape) <= tuning.DENSE_SVD_SIZE or min(matrix.shape) <= _THIN_SIZE:
        entries = matrix.dense()
        return float(np.linalg.norm(entries, 2)) if np.isfinite(entries).all() else np.inf
    stored = matrix.sparse()
    if (
        stored is not None
        and np.diff(stored.indptr).max() <= 1
        and len(set(stored.indices)) == stored.nnz
    ):
        # Lanczos is slow on a permuted diagonal, whose singular values lie close together.
        return float(abs(stored).max())
    scale = float(np.abs(matrix.apply(probe(matrix.shape[1]))).max())
    if not 0 < scale < np.inf:
        return scale
    unit = matrix.scaled(1 / scale)
    operator = LinearOperator(unit.shape, unit.apply, unit.adjoint().apply, dtype=unit.dtype)
    start = probe(min(matrix.shape)).astype(unit.dtype)
    try:
        return scale * float(svds(operator, k=1, v0=start, return_singular_vectors=False)[0])
    except ArpackError:
        # ARPACK cannot restart where there are only a few distinct singular values.
        return scale * _lanczos(unit)


def _lanczos(matrix: Structure) -> float:
    """Return the largest singular value, by Lanczos on AᴴA, which ends at an invariant subspace.

    Lost orthogonality only repeats Ritz values, so three vectors suffice.
    """
    adjoint, vector = matrix.adjoint(), probe(matrix.shape[1])
    vector, previous = vector / np.linalg.norm(vector), np.zeros(len(vector))
    diagonal = []
    off_diagonal = [0.0]
    for k in range(len(vector)):
        residual = adjoint.apply(matrix.apply(vector)) - off_diagonal[-1] * previous
        diagonal.append(np.vdot(vector, residual).real)
        residual = residual - diagonal[-1] * vector
        values, vectors = (
            eigh_tridiagonal(diagonal, off_diagonal[1:]) if k else (diagonal, np.eye(1))
        )
        off_diagonal.append(float(np.linalg.norm(residual)))
        # The Ritz value is this near an eigenvalue, and the products are rounded by about √n eps.
        if off_diagonal[-1] * abs(vectors[-1, -1]) <= 8 * np.sqrt(len(vector)) * EPS * values[-1]:
            break
        previous, vector = vector, residual / off_diagonal[-1]
    return float(np.sqrt(values[-1]))
