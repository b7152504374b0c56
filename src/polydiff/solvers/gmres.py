"""GMRES, for a system that is near the identity but too full to factorize.

References
----------
Y. Saad and M. H. Schultz, GMRES: a generalized minimal residual algorithm for solving nonsymmetric
linear systems, SIAM Journal on Scientific and Statistical Computing 7 (1986).
"""

from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError, norm
from scipy.sparse.linalg import LinearOperator, gmres

from ..numbers import EPS, TINY, Array
from ..structures.norms import probe
from ..structures.structure import Structure
from .factorization import NO_DIGIT
from .solver import Solver

#: The relative residual that a solve aims at.
AIM = 1e-15

#: The relative residual sought in a trial with arbitrary data, enough to tell a singular system.
TRIAL = 1e-6

# A patient trial has converged below this residual, since a slow iteration is still of use.
_SLOW_RESIDUAL = 1e-3

# A system that needs more iterations for two digits is not near the identity.
_QUICK_LENGTH = 60

# The most entries that the Krylov vectors of a patient iteration hold in all.
_KRYLOV_ENTRIES = 2**25

# More cycles that each halve the residual are too slow to be of use.
_MOST_RESTARTS = 12

# A residual above this share of the data is small only beside a singular system's huge solution.
_LARGEST_RESIDUAL = 1e-8


class Iterated(NamedTuple):
    """The result of GMRES, with its residual and its likely error, both relative."""

    x: Array
    residual: float = 0.0
    error: float = 0.0
    steps: int = 0


def iterated(matrix: Structure, b: Array, aim: float = AIM, is_patient: bool = False) -> Iterated:
    """Solve by restarted GMRES, while each cycle gains two digits, or if patient a half.

    It stops near the relative residual `aim`. The caller must judge the residual that it reaches.
    """
    b = b.astype(np.result_type(b, matrix.dtype))
    scale = np.abs(b).max()
    if not scale:
        return Iterated(b)
    if is_patient:
        length = int(np.clip(_KRYLOV_ENTRIES // len(b), 20, 200))
        least_gain = 2
    else:
        length = _QUICK_LENGTH
        least_gain = 100
    operator = LinearOperator(matrix.shape, matrix.apply, dtype=b.dtype)
    b = b / scale
    size = float(norm(b))
    x = np.zeros_like(b)
    residual = b
    gain = 0.0
    residuals: list[float] = []
    for _ in range(_MOST_RESTARTS):
        last_residual = residual
        # A cycle cannot see below the rounding of its own start, so the last digits take another.
        goal = max(4 * aim * size, 1e3 * EPS * norm(last_residual))
        step = gmres(
            operator,
            last_residual,
            rtol=0,
            atol=goal,
            restart=length,
            maxiter=1,
            callback=residuals.append,
            callback_type="pr_norm",
        )[0]
        x = x + step
        residual = b - matrix.apply(x)
        # Late cycles meet the slowest modes, and show how far the error exceeds the residual.
        gain = max(gain, float(norm(step) / max(float(norm(last_residual - residual)), EPS * size)))
        # The true residual lags behind the one that GMRES tracks.
        if not 16 * aim * size < norm(residual) < norm(last_residual) / least_gain:
            break
    residual_norm = float(norm(residual))
    error = gain * residual_norm / float(norm(x) + TINY)
    return Iterated(x * scale, residual_norm / size, error, len(residuals))


class NoConvergenceError(LinAlgError):
    """GMRES found no solution that is unique."""


def _growth(result: Iterated, b: Array) -> float:
    return float(np.abs(result.x).max() / (np.abs(b).max() + TINY))


def _largest_residual(aim: float, growth: float) -> float:
    """Return the residual up to which a quick iteration has converged."""
    # A stable solve leaves a backward error of some thousand roundings at most.
    return 16 * aim + min(1e-11 * (1 + growth), _LARGEST_RESIDUAL)


def try_iteration(matrix: Structure, b: Array, is_patient: bool = False) -> float:
    """Return about how far rounding can change a solution by GMRES, relative to its size.

    GMRES converges on a singular system whose data happen to fit, so b must be arbitrary. This
    raises `NoConvergenceError` if it stalls on b, or if the solution is too large to keep digits.
    """
    aim = TRIAL if is_patient else TRIAL / 10
    trial = iterated(matrix, b, aim, is_patient)
    growth = _growth(trial, b)
    limit = _SLOW_RESIDUAL if is_patient else _largest_residual(aim, growth)
    rounding = EPS * max(growth, 1.0)
    if not (trial.residual <= limit and rounding < NO_DIGIT / 1e3):
        raise NoConvergenceError("GMRES did not converge")
    return rounding


class Gmres(Solver):
    """For any structure. Setting it up, like solving, may raise `NoConvergenceError`."""

    passes = 0

    def __init__(self, matrix: Structure) -> None:
        super().__init__(matrix.shape, matrix.dtype)
        self.matrix = matrix
        size = matrix.shape[0]
        #: About how far rounding can change a solution, relative to its size.
        self.rounding = try_iteration(matrix, probe(size) / np.arange(1, size + 1))

    def solve(self, b: Array, transposed: bool = False) -> Array:
        if b.ndim > 1:
            return np.column_stack([self.solve(column, transposed) for column in b.T])
        result = iterated(self.matrix.transpose() if transposed else self.matrix, b)
        if not result.residual <= _largest_residual(AIM, _growth(result, b)):
            raise NoConvergenceError("GMRES did not converge")
        return result.x
