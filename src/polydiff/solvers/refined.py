"""Iterative refinement: a solver that loses digits wins them back from the true residual.

References
----------
N. J. Higham, Accuracy and Stability of Numerical Algorithms, second edition, SIAM (2002), chapter
12.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..numbers import TINY, Array
from ..structures.structure import Structure
from .solver import Solver

# A solver whose first correction is below this needs none in a product.
_NEGLIGIBLE_CORRECTION = 1e-11

# A solution with no digit may be huge. Its rounding then stays behind, where no residual shows it.
_WORST_START = 0.1

# One or two corrections are the rule, and more than this would cost as much as a stable solver.
_MOST_CORRECTIONS = 8


class Corrected(NamedTuple):
    """The result of iterative refinement."""

    x: Array
    #: The size of the last correction, relative to x.
    error: float
    #: How many corrections came before that one.
    steps: int


def iterative_refinement(
    solver: Structure,
    residual_of: Callable[[Array], Array],
    x: Array,
    tol: float,
    largest_correction: float = np.inf,
) -> Corrected:
    """Repeat ``x += solver @ residual_of(x)``, until a correction is within `tol` of x's size.

    The first correction must be below `largest_correction`, and each later one below half of the
    one before. One that is not is left out, and ends the refinement.
    """
    for steps in range(_MOST_CORRECTIONS):  # noqa: B007
        correction = solver.apply(residual_of(x))
        size = np.abs(correction).max()
        error = float(size / (np.abs(x).max() + TINY))
        if not size < largest_correction:
            break
        x = x + correction
        if error <= tol:
            break
        largest_correction = size / 2
    return Corrected(x, error, steps)


class Refined(Solver):
    """A solver for `matrix`, followed by a fixed number of corrections, so that it stays linear."""

    passes = 0

    def __init__(self, solver: Structure, matrix: Structure, steps: int) -> None:
        super().__init__(solver.shape, solver.dtype, matrix.dtype)
        self.solver = solver
        self.matrix = matrix
        self.steps = steps

    def solve(self, b: Array, transposed: bool = False) -> Array:
        solver = self.solver.transpose() if transposed else self.solver
        matrix = self.matrix.transpose() if transposed else self.matrix
        x = solver.apply(b)
        for _ in range(self.steps):
            x = x + solver.apply(b - matrix.apply(x))
        return x


def refined(solver: Structure, matrix: Structure, b: Array) -> tuple[Structure, Array, float]:
    """Return the solver with the corrections that b needs, its solution, and the error left."""
    start = solver.apply(b)
    x, error, steps = iterative_refinement(
        solver,
        lambda x: b - matrix.apply(x),
        start,
        _NEGLIGIBLE_CORRECTION,
        _WORST_START * np.abs(start).max(),
    )
    return Refined(solver, matrix, steps) if steps else solver, x, error
