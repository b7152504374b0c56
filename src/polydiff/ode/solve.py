"""Choosing one of SciPy's solvers for a square system, and checking what it returns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse
from scipy.linalg import get_lapack_funcs, lu_solve
from scipy.sparse.linalg import LinearOperator, gmres, splu

from ..numbers import Array
from ..structures import tuning
from ..structures.norms import probe
from ..structures.structure import Structure

_SINGULAR = "the problem is singular: its conditions leave it with no solution, or with many"

#: A reciprocal condition number below this cannot be told from zero.
_SMALLEST_RCOND = 1e-14
_LARGEST_RESIDUAL = 1e-11
_ITERATIONS = 50
_REFINEMENTS = 3

# A sparse factorization pays where no more than this share of the entries is nonzero.
_SPARSE_SHARE = 1 / 32
_LARGEST_DENSE_SIZE = 8192


def solve(matrix: Structure, rhs: Array, border: int) -> Array:
    """Solve a system that is banded, or nearly the identity, but for its first `border` rows."""
    size = len(rhs)
    rhs = rhs.astype(np.result_type(matrix.dtype, rhs))
    if size > tuning.DIRECT_SOLVE_SIZE:
        if (solution := _iterated(matrix.apply, rhs)) is not None:
            return solution
        form = matrix.sparse()
        if form is not None and form.nnz <= _SPARSE_SHARE * size**2:
            return _by_sparse_factors(form.astype(rhs.dtype), rhs, border)
    if size > _LARGEST_DENSE_SIZE:
        raise LinAlgError(
            f"GMRES did not converge, and {size} unknowns are too many to factor: the problem is "
            "singular or very stiff; try a lower degree"
        )
    return _by_dense_factors(matrix.dense().astype(rhs.dtype, copy=False), rhs)


def _iterated(apply: Callable[[Array], Array], rhs: Array) -> Array | None:
    operator = LinearOperator((len(rhs), len(rhs)), apply, dtype=rhs.dtype)

    def attempt(right: Array, rtol: float, accepted: float) -> Array | None:
        y, residual = np.zeros_like(right), right
        for _ in range(_REFINEMENTS):
            before = np.linalg.norm(residual)
            goal = rtol * np.linalg.norm(right)
            y = y + gmres(operator, residual, rtol=0, atol=goal, restart=_ITERATIONS, maxiter=1)[0]
            residual = right - apply(y)
            if not 10 * goal < np.linalg.norm(residual) < before / 100:
                break
        error, size = np.linalg.norm(residual), np.linalg.norm(right)
        # A residual that is small only beside a huge solution is what a singular system gives.
        return y if error <= min(accepted * (size + np.linalg.norm(y)), 1e-4 * size) else None

    # GMRES converges on a singular system whose data happen to fit, but not on arbitrary data.
    if attempt(_arbitrary(rhs), 1e-7, 1e-6) is None:
        return None
    scale = np.abs(rhs).max()
    unit = attempt(rhs / scale, 1e-15, _LARGEST_RESIDUAL) if scale else rhs
    return None if unit is None else unit * scale


def _arbitrary(like: Array) -> Array:
    return (probe(len(like)) / np.arange(1, len(like) + 1)).astype(like.dtype)


def _by_dense_factors(entries: Array, rhs: Array) -> Array:
    scales = _row_scales(np.abs(entries).max(axis=1))
    entries = entries * scales[:, np.newaxis]
    factor, estimate = get_lapack_funcs(("getrf", "gecon"), (entries,))
    factors, pivots, zero_pivot = factor(entries)
    if zero_pivot or not estimate(factors, np.linalg.norm(entries, 1))[0] > _SMALLEST_RCOND:
        raise LinAlgError(_SINGULAR)
    return _refined(entries, partial(lu_solve, (factors, pivots), check_finite=False), rhs * scales)


def _by_sparse_factors(form: Any, rhs: Array, border: int) -> Array:
    scales = _row_scales(abs(form).max(axis=1).toarray().ravel())
    form = sparse.csr_array(form.multiply(scales[:, np.newaxis]))
    try:
        factors = splu(_stretched(form, border))
    except RuntimeError:
        raise LinAlgError(_SINGULAR) from None

    def inverse(right: Array, trans: str = "N") -> Array:
        padded = np.append(right, np.zeros(border * len(right)))
        return np.asarray(factors.solve(padded, trans)[: len(right)])

    # One step of inverse iteration finds a singular value that is far below the others.
    grown = inverse(_arbitrary(rhs))
    if not np.abs(inverse(grown, "H")).max() * _SMALLEST_RCOND < np.abs(grown).max():
        raise LinAlgError(_SINGULAR)
    return _refined(form, inverse, rhs * scales)


def _stretched(form: Any, border: int) -> Any:
    """Make the partial sums of each full row unknowns, since a pivot there would fill all in."""
    size = form.shape[0]
    if not border:
        return form.tocsc()
    totals = sparse.block_diag([sparse.eye(1, size)] * border)
    terms = sparse.vstack([sparse.diags(row) for row in form[:border].toarray()])
    steps = sparse.block_diag([sparse.eye(size, k=1) - sparse.eye(size)] * border)
    return sparse.bmat([[None, totals], [form[border:], None], [terms, steps]], format="csc")


def _row_scales(largest: Array) -> Array:
    if not largest.all():
        raise LinAlgError(_SINGULAR)
    return np.asarray(1 / largest)


def _refined(matrix: Any, inverse: Callable[[Array], Array], rhs: Array) -> Array:
    y = np.zeros_like(rhs)
    for _ in range(_REFINEMENTS):
        y += inverse(rhs - matrix @ y)
    error = np.abs(rhs - matrix @ y).max()
    if not error <= _LARGEST_RESIDUAL * (abs(matrix) @ np.abs(y) + np.abs(rhs)).max():
        raise LinAlgError(f"the solver did not converge: the residual is {error:.1e}")
    return y
