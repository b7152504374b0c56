"""Pencils in which λ multiplies an integral of low rank, so that most eigenvalues are infinite.

Rounding would make these finite: a chain of m of them comes as near as ε^(-1/m). So they are
removed by decisions of rank, before any eigenvalue is computed.

References
----------
P. Van Dooren, The computation of Kronecker's canonical form of a singular pencil, Linear Algebra
and its Applications 27 (1979).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.csgraph import connected_components

from ...numbers import EPS, Array
from ..schemes.discretization import Discretization

# A singular value below this share of the largest is the rounding of a kernel's quadrature.
_KERNEL_NOISE = 1e-13

# A rank is low if it is below this, so that a product with that many random columns reveals it.
_LOW_RANK = 48

# Rounding splits an eigenvalue of multiplicity up to three by less than this share of it.
_WIDEST_SPLIT = 1e-4

# A kernel's rounding, which the estimate for an eigenvalue leaves out, may be this factor larger.
_ROUNDING_MARGIN = 100


class FinitePart(NamedTuple):
    """A regular `matrix` with ``M basis = basis matrix``, and the norm of M."""

    matrix: Array
    basis: Array
    norm: float


def _has_only_integrals(scheme: Discretization, side: int, equation: int) -> bool:
    if not any(term[:2] == (side, equation) for term in scheme.nonlocal_terms):
        return False
    return not any(abs(scheme._block(side, equation, j)).sum() for j in range(scheme.n))


def is_integral_side(scheme: Discretization, side: int) -> bool:
    """Tell whether one side of every equation has integrals or other nonlocal terms alone."""
    return all(_has_only_integrals(scheme, side, i) for i in range(scheme.n))


def has_low_rank(scheme: Discretization, right: Any) -> bool:
    """Tell whether the rows of some equation in the matrix of λ are integrals of low rank.

    `right` is that matrix, and its last rows are those of the equations, in order. A block times
    `_LOW_RANK` random columns has the rank of the block if that is lower, so its least singular
    value is then rounding.
    """
    if not scheme.nonlocal_terms:
        return False
    stop = right.shape[0]
    for i in reversed(range(scheme.n)):
        start = stop - len(scheme._forcing(i))
        if _has_only_integrals(scheme, 1, i):
            columns = np.random.default_rng(0).standard_normal((right.shape[1], _LOW_RANK))
            singular_values = linalg.svdvals(right[start:stop] @ columns)
            if singular_values[-1] <= _KERNEL_NOISE * singular_values[0]:
                return True
        stop = start
    return False


def finite_part(matrix: Array, n_components: int) -> FinitePart:
    """Restrict ``M = (A - shift B)⁻¹ B`` to its range, until no eigenvalue 0 is left.

    The components of a system are interleaved. They are first scaled to like sizes.

    An infinite λ is an eigenvalue 0 of M. Each round replaces M by Qᴴ M Q, where Q is an
    orthonormal basis of its numerical range. The range is invariant, so the nonzero eigenvalues
    stay, and each Jordan chain at 0 gets shorter by one.
    """
    size = len(matrix) // n_components
    couplings = np.abs(matrix).reshape(size, n_components, size, n_components).max(axis=(0, 2))
    balance = linalg.matrix_balance(couplings, permute=False)[1]
    scales = np.tile(balance.diagonal(), size)
    matrix = matrix * scales / scales[:, np.newaxis]
    basis = np.diag(scales)
    norm = 0.0
    while len(matrix):
        directions, singular_values, _ = linalg.svd(matrix)
        norm = max(norm, singular_values[0])
        directions = directions[:, singular_values > _KERNEL_NOISE * norm]
        if directions.shape == matrix.shape:
            break
        matrix = directions.conj().T @ matrix @ directions
        basis = basis @ directions
    return FinitePart(matrix, basis, norm)


def clusters(are_close: Array) -> list[Array]:
    """Return the indices of each group of several eigenvalues that a chain of close pairs joins."""
    labels = connected_components(are_close, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)]


def rejoined(values: Array, rounding: Array) -> tuple[Array, Array]:
    """Return eigenvalues and their rounding, with the mean for those that rounding has split.

    A defective eigenvalue of multiplicity m splits by ε^(1/m), but the mean keeps all its digits.

    Conversely, m values with the relative spread s are given the relative rounding s^m. Both arrays
    have shape (n_values,), and `rounding` holds absolute errors.
    """
    reach = np.minimum(_ROUNDING_MARGIN * rounding, _WIDEST_SPLIT * np.abs(values))
    are_close = np.abs(values[:, np.newaxis] - values) < np.minimum.outer(reach, reach)
    values = values.copy()
    rounding = rounding.copy()
    for members in clusters(are_close):
        mean = values[members].mean()
        split = np.abs(values[members] / mean - 1).max()
        values[members] = mean
        rounding[members] = abs(mean) * max(split ** len(members), EPS)
    return values, rounding
