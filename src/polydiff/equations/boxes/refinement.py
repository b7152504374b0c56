"""The solution on a box to a tolerance, by doubling the degree of each variable that needs it."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.chopping import needed_terms
from ...approximation.refinement import Attempt, refine
from ...approximation.resizing import doubled, first_space
from ...bases.basis import Basis
from ...contract.space1d import Space1D
from ...numbers import EPS, Array
from ...spaces.tensor_product import TensorProduct
from ..linear.assessment import Assessment
from ..problems.box_problem import BoxProblem
from .box import Box
from .solver import BoxSolver, largest_value, relative_tails

# The most unknowns, which a separable operator solves in a few seconds.
_MOST_UNKNOWNS = 2**21

# The largest size in one variable, whose modes cost its cube.
_LARGEST_SIZE = 1100


def resolved_solution(problem: BoxProblem, tol: float) -> tuple[TensorProduct, Array]:
    """Return a product and the solution in it, with a warning if `tol` is not reached."""

    def attempt(spaces: list[Space1D]) -> Attempt[list[Space1D], tuple[BoxSolver, Assessment]]:
        solver = BoxSolver(Box(problem, spaces), problem)
        found, sizes = solver.first_look()[0], np.array(solver.box.sizes)
        # Where a corner makes the terms decay as a power, many like the last one are missing.
        errors = relative_tails(solver.box.axes, solver.unknowns) * sizes / 8
        target = max(tol / 2, 10 * found.rounding, sizes.max() * EPS)
        if errors.max() <= target:
            found = solver.assessment()
            errors = np.maximum(errors, found.errors)
            found.check_consistent()
        else:
            found = found._replace(inconsistency=0.0)  # The degree may be its cause.
        finer = [
            doubled(space) if error > target and 2 * space.size <= _LARGEST_SIZE else space
            for space, error in zip(spaces, errors, strict=True)
        ]
        is_allowed = finer != spaces and math.prod(s.size for s in finer) <= _MOST_UNKNOWNS
        found = found._replace(errors=np.maximum(errors, found.errors))
        # Where the iteration has failed, a higher degree would only fail more slowly.
        return Attempt(
            (solver, found), found.error, finer if is_allowed and not found.iteration else None
        )

    solver, found = refine(list(map(first_space, problem.space.bases)), attempt).result
    found.report(tol, solver.box.sizes)
    u, spaces = solver.unknowns, list(solver.box.space.bases)
    grid = solver.converted(u).reshape([s.size for s in spaces])
    # Each axis drops the last terms that together stay within its share of the tolerance.
    allowed = max(tol / 4 / len(spaces), EPS) * largest_value(solver.box, u)
    for d, space in enumerate(spaces):
        if isinstance(space, Basis):
            sizes = np.abs(np.moveaxis(grid, d, 0)).reshape(space.size, -1)
            length = needed_terms(sizes.sum(axis=1) if tol else sizes.max(axis=1) / 4, allowed)
            spaces[d] = space.resized(length - 1)
            grid = grid.take(range(spaces[d].size), axis=d)
    return TensorProduct(spaces), grid.ravel()
