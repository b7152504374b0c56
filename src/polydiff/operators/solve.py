"""Choosing one of SciPy's solvers for a square system, and checking what it returns."""

from collections.abc import Callable

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import get_lapack_funcs, lu_solve
from scipy.sparse.linalg import LinearOperator, gmres, splu

from . import tuning
from .norms import probe
from .numbers import Array
from .structure import Structure

_SINGULAR = "the problem is singular: its conditions leave it with no solution, or with many"

#: A reciprocal condition number below this cannot be told from zero.
_SMALLEST_RCOND = 1e-14
_LARGEST_RESIDUAL = 1e-11
_ITERATIONS = 50
_REFINEMENTS = 3

# Up to the first size a dense factorization is tried before a sparse one, up to the second at all.
_QUICK_DENSE_SIZE, _LARGEST_DENSE_SIZE = 2048, 6144


def solve(matrix: Structure, rhs: Array, border: int) -> Array:
    """Solve a system that is banded, or nearly the identity, but for its first `border` rows."""
    size = len(rhs)
    rhs = rhs.astype(np.result_type(matrix.dtype, rhs))
    solution = _iterated(matrix.apply, rhs) if size > tuning.DIRECT_SOLVE_SIZE else None
    if solution is None and size > _QUICK_DENSE_SIZE:
        inverse = _banded_inverse(matrix, border, rhs)
        if inverse is not None:
            solution = _iterated(lambda y: inverse(matrix.apply(y)), inverse(rhs))
    if solution is None and size <= _LARGEST_DENSE_SIZE:
        solution = _factored(matrix.dense().astype(rhs.dtype, copy=False), rhs)
    if solution is None:
        raise LinAlgError(
            f"GMRES did not converge, and {size} unknowns are too many to factor: the problem is "
            "singular or very stiff; try a lower degree"
        )
    return solution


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
    arbitrary = (probe(len(rhs)) / np.arange(1, len(rhs) + 1)).astype(rhs.dtype)
    if attempt(arbitrary, 1e-7, 1e-6) is None:
        return None
    scale = np.abs(rhs).max()
    unit = attempt(rhs / scale, 1e-15, _LARGEST_RESIDUAL) if scale else rhs
    return None if unit is None else unit * scale


def _banded_inverse(matrix: Structure, border: int, like: Array) -> Callable[[Array], Array] | None:
    """Return the inverse of the banded part, which leaves GMRES a matrix of low rank to undo."""
    form = matrix.sparse()
    if form is None:
        return None
    try:
        factors = splu(form[border:, border:].astype(like.dtype).tocsc(), permc_spec="NATURAL")
    except RuntimeError:
        return None
    return lambda y: np.append(y[:border], factors.solve(y[border:]))


def _factored(entries: Array, rhs: Array) -> Array:
    scales = np.abs(entries).max(axis=1)
    if not scales.all():
        raise LinAlgError(_SINGULAR)
    entries, rhs = entries / scales[:, np.newaxis], rhs / scales
    factor, estimate = get_lapack_funcs(("getrf", "gecon"), (entries,))
    norm = np.linalg.norm(entries, 1)
    factors, pivots, zero_pivot = factor(entries)
    if zero_pivot or not estimate(factors, norm)[0] > _SMALLEST_RCOND:
        raise LinAlgError(_SINGULAR)
    y = np.zeros_like(rhs)
    for _ in range(_REFINEMENTS):
        y += lu_solve((factors, pivots), rhs - entries @ y, check_finite=False)
    error = np.abs(rhs - entries @ y).max()
    if not error <= _LARGEST_RESIDUAL * (norm * np.abs(y).max() + np.abs(rhs).max()):
        raise LinAlgError(f"the solver did not converge: the residual is {error:.1e}")
    return y
