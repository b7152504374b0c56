"""The smallest singular value of ``z I - T`` at many z, for one triangular T.

It is the reciprocal of the norm of the resolvent. Golub-Kahan bidiagonalisation finds that norm
with two triangular solves a step, so one Schur factorisation serves a whole grid of z.

References
----------
L. N. Trefethen, Computation of pseudospectra, Acta Numerica 8 (1999).
G. Golub and W. Kahan, Calculating the singular values and pseudo-inverse of a matrix, Journal of
    the SIAM, Series B: Numerical Analysis 2 (1965).
"""

import numpy as np

from ..numbers import Array
from ..structures import tuning
from ..structures.norms import complex_probe
from ..structures.structure import blocks

# The relative residual at which to stop. It bounds the error of the singular value, and lies far
# enough above rounding level to be reached.
_TOLERANCE = 1e-12


def smallest_singular_values(upper: Array, z: Array) -> Array:
    """Return ``σ_min(z I - upper)`` for each z, in O(n²) a step."""
    size = len(upper)
    # Each z may need as many Lanczos vectors as the size, so the points go in blocks.
    parts = blocks(len(z), size * size, 8 * tuning.BLOCK_ENTRIES)
    with np.errstate(all="ignore"):
        return np.concatenate([np.zeros(0), *(_bidiagonalise(upper, z[part]) for part in parts)])


def _substitute(upper: Array, z: Array, right: Array) -> Array:
    """Solve ``(z I - upper) x = right``, with one z for each row of `right`."""
    x = right.T.copy()
    for i in reversed(range(len(upper))):
        x[i] += upper[i, i + 1 :] @ x[i + 1 :]
        x[i] /= z - upper[i, i]
    return x.T


def _orthonormalised(vectors: Array, earlier: Array) -> tuple[Array, Array]:
    """Orthogonalise each row of `vectors` to its `earlier` ones. Return unit rows and norms."""
    # Scaled first: the resolvent of a nilpotent matrix can be too large to square.
    scales = np.abs(vectors).max(axis=1)
    vectors = vectors / scales[:, np.newaxis]
    # Gram-Schmidt twice gives orthogonality to rounding level.
    for _ in range(2):
        overlaps = (earlier @ vectors.conj()[:, :, np.newaxis]).conj()
        vectors = vectors - (overlaps.transpose(0, 2, 1) @ earlier)[:, 0]
    norms = np.linalg.norm(vectors, axis=1)
    return vectors / np.where(norms > 0, norms, 1)[:, np.newaxis], norms * scales


def _bidiagonalise(upper: Array, z: Array) -> Array:
    """Return ``1 / |R|`` for each resolvent ``R = (z I - upper)⁻¹``, all points in step.

    Golub and Kahan's method builds ``R V = U B``, with B bidiagonal, and the largest singular value
    of B tends to the norm of R. `lefts` and `rights` hold U and V in the shape (n_points, n_steps,
    size), and `entries` holds α₁, β₁, α₂, ... of B. A point leaves once it has converged.
    """
    size = len(upper)
    # Reversed, the adjoint is upper triangular too.
    mirrored = np.ascontiguousarray(upper.conj().T[::-1, ::-1])
    result, active = np.zeros(len(z)), np.arange(len(z))
    start = complex_probe(size)
    rights = np.tile(start / np.linalg.norm(start), (len(z), 1, 1))
    lefts = rights[:, :0]
    entries = np.zeros((len(z), 0))
    for step in range(1, size + 1):
        left, alpha = _orthonormalised(_substitute(upper, z[active], rights[:, -1]), lefts)
        back = _substitute(mirrored, z[active].conj(), left[:, ::-1])[:, ::-1]
        right, beta = _orthonormalised(back, rights)
        lefts = np.concatenate([lefts, left[:, np.newaxis]], axis=1)
        rights = np.concatenate([rights, right[:, np.newaxis]], axis=1)
        entries = np.column_stack([entries, alpha, beta])
        # A resolvent that overflows leaves σ_min at 0.
        overflowed = np.asarray(~np.isfinite(entries).all(axis=1))
        exhausted = (entries[:, -2:].min(axis=1) <= _TOLERANCE * entries.max(axis=1)) | (
            step == size
        )
        is_finished = overflowed | exhausted
        # The test takes an SVD, so after the first steps it runs only a few times in each doubling.
        if step < 8 or step % (step // 4) == 0 or is_finished.any():
            bidiagonal, k = np.zeros((len(active), step, step)), np.arange(step)
            finite = np.where(overflowed[:, np.newaxis], 1, entries)
            bidiagonal[:, k, k], bidiagonal[:, k[:-1], k[1:]] = finite[:, ::2], finite[:, 1:-1:2]
            vectors, values, _ = np.linalg.svd(bidiagonal)
            is_finished |= finite[:, -1] * np.abs(vectors[:, -1, 0]) <= _TOLERANCE * values[:, 0]
            result[active] = np.where(overflowed, 0, 1 / values[:, 0])
            active, entries = active[~is_finished], entries[~is_finished]
            lefts, rights = lefts[~is_finished], rights[~is_finished]
        if not len(active):
            break
    return result
