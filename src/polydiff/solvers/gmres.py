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
from .solver import Solver

#: The relative residual that a solve aims at.
AIM = 1e-15

# That of the trial with arbitrary data, which only has to tell a singular system.
_TRIAL = 1e-7

# A system that needs more iterations for two digits is not near the identity.
_QUICK_LENGTH = 60

# A patient iteration keeps vectors of so many entries in all.
_KRYLOV_ENTRIES = 2**25

# More cycles that each halve the residual are too slow to be of use.
_MOST_RESTARTS = 12

# A residual above this share of the data is small only beside a singular system's huge solution.
_LARGEST_RESIDUAL = 1e-8


class Iterated(NamedTuple):
    """What GMRES found, with its residual and its likely error, both relative."""

    x: Array
    residual: float = 0.0
    error: float = 0.0


def iterated(matrix: Structure, b: Array, aim: float = AIM, is_patient: bool = False) -> Iterated:
    """Solve by restarted GMRES, while each cycle gains two digits, or if patient a half."""
    b = b.astype(np.result_type(b, matrix.dtype))
    if not (scale := np.abs(b).max()):
        return Iterated(b)
    length, least_gain = _QUICK_LENGTH, 100
    if is_patient:
        length, least_gain = int(np.clip(_KRYLOV_ENTRIES // len(b), 20, 200)), 2
    b, operator = b / scale, LinearOperator(matrix.shape, matrix.apply, dtype=b.dtype)
    x, residual, size, gain = np.zeros_like(b), b, norm(b), 0.0
    for _ in range(_MOST_RESTARTS):
        before = residual
        # A cycle cannot see below the rounding of its own start, so the last digits take another.
        goal = max(4 * aim * size, 1e3 * EPS * norm(before))
        step = gmres(operator, before, rtol=0, atol=goal, restart=length, maxiter=1)[0]
        x = x + step
        residual = b - matrix.apply(x)
        # Late cycles meet the slowest modes, and show how far the error exceeds the residual.
        gain = max(gain, float(norm(step) / max(norm(before - residual), EPS * size)))
        # The true residual lags behind the one that GMRES tracks.
        if not 16 * aim * size < norm(residual) < norm(before) / least_gain:
            break
    left = float(norm(residual))
    return Iterated(x * scale, left / float(size), gain * left / float(norm(x) + TINY))


class NoConvergenceError(LinAlgError):
    """GMRES found no solution that is unique."""


class Gmres(Solver):
    """For any structure. Setting it up, like solving, may raise `NoConvergenceError`."""

    passes = 0

    def __init__(self, matrix: Structure) -> None:
        super().__init__(matrix.shape, matrix.dtype)
        self.matrix, size = matrix, matrix.shape[0]
        # GMRES converges on a singular system whose data happen to fit, but not on arbitrary data.
        b = probe(size) / np.arange(1, size + 1)
        x = _converged(matrix, b, _TRIAL)
        #: About how far rounding can change a solution, relative to its size.
        self.rounding = EPS * max(1.0, float(np.abs(x).max() / np.abs(b).max()))

    def solve(self, b: Array, transposed: bool = False) -> Array:
        if b.ndim > 1:
            return np.column_stack([self.solve(column, transposed) for column in b.T])
        return _converged(self.matrix.transpose() if transposed else self.matrix, b, AIM)


def _converged(matrix: Structure, b: Array, aim: float) -> Array:
    x, residual, _ = iterated(matrix, b, aim)
    growth = np.abs(x).max() / (np.abs(b).max() + TINY)
    # A stable solve leaves a backward error of some thousand roundings at most.
    if not residual <= 16 * aim + min(1e-11 * (1 + growth), _LARGEST_RESIDUAL):
        raise NoConvergenceError("GMRES did not converge")
    return x
