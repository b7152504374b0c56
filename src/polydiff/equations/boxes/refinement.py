"""The solution on a box to a tolerance, by doubling the degree of each variable that needs it."""

from __future__ import annotations

import math

import numpy as np

from ...approximation.refinement import Attempt, refine
from ...bases.basis import Basis
from ...checks.errors import warn
from ...contract.space1d import Space1D
from ...numbers import EPS, Array
from ...spaces.tensor_product import TensorProduct
from ..problems.box_problem import BoxProblem
from .box import Box
from .inversion import warn_of
from .solver import BoxSolver, first_space, largest_value, relative_tails, scaled_space

# The limits of `approximate`: on the unknowns, and on the size in one variable.
_MOST_UNKNOWNS, _LARGEST_SIZE = 2**21, 1100

# With no tolerance, an error up to this is taken for rounding, and gets no warning.
_ROUNDING = 1e-9


def resolved_solution(problem: BoxProblem, tol: float) -> tuple[TensorProduct, Array]:
    """Return a product and the solution in it, with a warning if `tol` is not reached."""

    def attempt(spaces: list[Space1D]) -> Attempt[list[Space1D], BoxSolver]:
        solver = BoxSolver(Box(problem, spaces), problem)
        # Where a corner makes the terms decay as a power, many like the last one are missing.
        errors = relative_tails(solver.box.axes, solver.unknowns) * np.array(solver.box.sizes) / 8
        if solver.failure:  # A higher degree would only fail more slowly.
            return Attempt(solver, max(float(errors.max()), solver.failure.error), None)
        target = max(tol / 2, 10 * solver.inversion.rounding, max(solver.box.sizes) * EPS)
        if errors.max() <= target:
            errors = np.maximum(errors, solver.errors())
        finer = [
            scaled_space(s, 2) if e > target and 2 * s.size <= _LARGEST_SIZE else s
            for s, e in zip(spaces, errors, strict=True)
        ]
        is_allowed = finer != spaces and math.prod(s.size for s in finer) <= _MOST_UNKNOWNS
        return Attempt(solver, float(errors.max()), finer if is_allowed else None)

    best = refine(list(map(first_space, problem.space.bases)), attempt)
    solver = best.result
    if solver.failure:
        warn_of(solver.failure)
    elif best.error > (tol or _ROUNDING):
        warn(
            f"the solution is not resolved by {solver.box.sizes} terms: it may be off by "
            f"{best.error:.0e} of its size"
        )
    u, spaces = solver.unknowns, list(solver.box.space.bases)
    grid = solver.converted(u).reshape([s.size for s in spaces])
    # Each axis drops the last terms that together stay within its share of the tolerance.
    allowed = max(tol / 4 / len(spaces), EPS) * largest_value(solver.box, u)
    for d, space in enumerate(spaces):
        if isinstance(space, Basis):
            sizes = np.abs(np.moveaxis(grid, d, 0)).reshape(space.size, -1)
            beyond = np.cumsum((sizes.sum(axis=1) if tol else sizes.max(axis=1) / 4)[::-1])
            spaces[d] = space.resized(max(1, int(np.count_nonzero(beyond > allowed))) - 1)
            grid = grid.take(range(spaces[d].size), axis=d)
    return TensorProduct(spaces), grid.ravel()
