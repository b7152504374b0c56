"""The inverse of an expression in circulant matrices, by its eigenvalues."""

import math

import numpy as np
from numpy.linalg import LinAlgError
from scipy import fft

from ..numbers import EPS, Array
from ..structures.circulant import Circulant, ComplexCirculant, with_eigenvalues
from ..structures.monitored import Monitored
from ..structures.structure import Conjugate, Product, ScalarMultiple, Structure, Sum
from .factorization import NO_DIGIT, SINGULAR


def _parts(matrix: Structure) -> list[Structure]:
    if isinstance(matrix, Sum | Product):
        return matrix.terms if isinstance(matrix, Sum) else matrix.factors
    return [matrix.inner] if isinstance(matrix, ScalarMultiple | Conjugate | Monitored) else []


def _holds_circulant(matrix: Structure) -> bool:
    is_one = isinstance(matrix, Circulant | ComplexCirculant)
    return is_one or any(map(_holds_circulant, _parts(matrix)))


def _of_entries(matrix: Structure) -> tuple[Array, Array] | None:
    """Return `_eigenvalues` for a sparse matrix, such as a multiple of the identity."""
    stored = matrix.sparse()
    if stored is None:
        return None
    size = matrix.shape[0]
    entries = stored.tocoo()
    column = stored[:, [0]].toarray().ravel()
    is_constant = (entries.data == column[(entries.row - entries.col) % size]).all()
    if not is_constant or np.count_nonzero(entries.data) != size * np.count_nonzero(column):
        return None
    return fft.fft(column), np.full(size, np.abs(column).sum())


def _eigenvalues(matrix: Structure) -> tuple[Array, Array] | None:
    """Return the eigenvalues, or None if the matrix is not an expression in circulants.

    With them comes, for each eigenvalue, the sum of the absolute values of its terms, which bounds
    its rounding error.
    """
    if matrix.shape[0] != matrix.shape[1]:
        return None
    if isinstance(matrix, Circulant | ComplexCirculant):
        values = matrix.eigenvalues()
        return values, np.abs(values)
    parts = _parts(matrix)
    if not parts:
        return _of_entries(matrix)
    spectra = [pair for pair in map(_eigenvalues, parts) if pair is not None]
    if len(spectra) < len(parts):
        return None
    combined = sum if isinstance(matrix, Sum) else math.prod
    values, term_sizes = (np.asarray(combined(of_parts)) for of_parts in zip(*spectra, strict=True))
    if isinstance(matrix, ScalarMultiple):
        return values * matrix.factor, term_sizes * abs(matrix.factor)
    if isinstance(matrix, Conjugate):
        return np.roll(values[::-1], 1).conj(), np.roll(term_sizes[::-1], 1)
    return values, term_sizes


def circulant_inverse(matrix: Structure) -> tuple[Structure, float] | None:
    """Return the inverse and its relative error, if the matrix is made of circulants."""
    spectrum = _eigenvalues(matrix) if _holds_circulant(matrix) else None
    if spectrum is None:
        return None
    values, term_sizes = spectrum
    if not np.isfinite(term_sizes).all():
        raise ValueError("the operator overflows float64; scale it, or lower its order")
    # Each term has been rounded a few times, in the powers of its wave number.
    error = float((4 * EPS * term_sizes / np.abs(values)).max())
    if not error < NO_DIGIT:
        raise LinAlgError(SINGULAR)
    return with_eigenvalues(1 / values, matrix.dtype), error
