"""The solution on a box to a tolerance, by doubling the degree of each variable that needs it."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...algorithms.chopping import needed_terms
from ...approximation.refinement import Attempt, refine
from ...approximation.resizing import doubled, doubled_axes, first_space, resized_by
from ...bases.basis import Basis
from ...contract.space1d import Space1D
from ...numbers import EPS, TINY, Array
from ...spaces.tensor.tensor_product import TensorProduct
from ..linear.assessment import Assessment
from ..linear.mesh_search import FAR_OFF, Solution
from ..problems.problem import Problem
from ..schemes.discretization import LEAST_SHARE
from .coupled_solver import CoupledSolver

# The most unknowns, which a separable operator solves in a few seconds.
_MOST_BOX_UNKNOWNS = 2**21

# The largest size in one variable, whose modes cost its cube.
_LARGEST_SIZE = 1100

# Grids of these relative sizes meet a jump at unrelated places in their cells.
_OTHER_GRIDS = (1.13, 1.29, 1.41)

# Beyond this number of unknowns, it costs less to sample the data on the finest grid than to solve.
_MANY_UNKNOWNS = 2**16

# If the finest grid misses the data, the doublings that are left gain less than this factor.
_MOST_GAIN = 100


def _sampling_errors(solver: CoupledSolver, target: float) -> Array:
    """Return how far the solution depends on where the points of each variable meet rough data.

    A grid places a jump only to within a cell, so the error varies at random with the degree, and
    one finer solution may agree by chance. Data that are resolved to `target` are not tried.
    """
    spaces = solver.box.space.bases
    errors = np.zeros(len(spaces))
    for axis in np.flatnonzero(solver.data_misfits > target).tolist():
        for factor in _OTHER_GRIDS:
            other_spaces = list(spaces)
            other_spaces[axis] = resized_by(spaces[axis], factor)
            errors[axis] = max(errors[axis], solver.distance(solver.on(other_spaces), axis))
    return errors


def _is_hopeless(solver: CoupledSolver, error: float, tol: float) -> bool:
    """Tell whether a large solution is far off, for data that the largest sizes miss too."""
    is_far_off = error > max(FAR_OFF, _MOST_GAIN * tol)
    if not is_far_off or math.prod(solver.box.sizes) < _MANY_UNKNOWNS:
        return False
    spaces = list(solver.box.space.bases)
    axis = int(solver.data_misfits.argmax())
    if solver.data_misfits[axis] <= FAR_OFF:
        return False
    while 2 * spaces[axis].size <= _LARGEST_SIZE:
        spaces[axis] = doubled(spaces[axis])
    return bool(solver.on(spaces).data_misfits[axis] > FAR_OFF)


def refined_solution(problem: Problem, tol: float, chopped: float) -> Solution:
    """Return the solution to a tolerance, without the terms that are below `chopped`.

    Each attempt estimates an error for each axis, and doubles the axes that miss the target.
    The estimate is from the last coefficients; only if they pass is the full assessment made.
    """

    def attempt(spaces: list[Space1D]) -> Attempt[list[Space1D], tuple[CoupledSolver, Assessment]]:
        solver = CoupledSolver.of(problem, spaces)
        assessment = solver.first_look()[0]
        sizes = np.array(solver.box.sizes)
        # Where a corner makes the terms decay as a power, many like the last one are missing.
        errors = solver.relative_tails(solver.unknowns) * sizes / 8
        target = max(tol / 2, 10 * assessment.rounding, sizes.max() * EPS)
        if errors.max() <= target:
            assessment = solver.assessment()
            errors = np.maximum(errors, assessment.errors)
            assessment.check_consistent()
            if not assessment.iteration:
                errors = np.maximum(errors, _sampling_errors(solver, target))
        else:
            assessment = assessment._replace(inconsistency=0.0)  # The degree may be its cause.
        assessment = assessment._replace(errors=np.maximum(errors, assessment.errors))
        is_flagged = (errors > target) & (2 * sizes <= _LARGEST_SIZE)
        finer = doubled_axes(spaces, is_flagged, _MOST_BOX_UNKNOWNS / problem.n)
        # Where the iteration has failed, a higher degree would only fail more slowly.
        if finer and (assessment.iteration or _is_hopeless(solver, assessment.error, tol)):
            finer = None
        return Attempt((solver, assessment), assessment.error, finer)

    solver, assessment = refine(list(map(first_space, problem.space.bases)), attempt).result
    u = solver.unknowns
    spaces = list(solver.box.space.bases)
    grid = solver.box.converted(u).reshape(*(s.size for s in spaces), -1)
    # Each axis drops the last terms that together stay within its share of the tolerance.
    allowed = max(chopped / 4 / len(spaces), EPS)
    largest = np.abs(solver.box.values(u)).max(axis=0)
    scales = np.maximum(largest, LEAST_SHARE * largest.max()) + TINY
    for d, space in enumerate(spaces):
        if isinstance(space, Basis):
            sizes = np.abs(np.moveaxis(grid, d, 0) / scales).reshape(space.size, -1)
            length = needed_terms(sizes.sum(axis=1) if tol else sizes.max(axis=1) / 4, allowed)
            spaces[d] = space.resized(length - 1)
            grid = grid.take(range(spaces[d].size), axis=d)
    report = partial(assessment.report, tol, solver.box.sizes)
    return Solution(TensorProduct(spaces), grid.reshape(-1, problem.n), solver.numbers, report)


def resolved_solution(problem: Problem, tol: float) -> tuple[TensorProduct, Array]:
    """Return a product and the solution in it, with a warning if `tol` is not reached."""
    space, c, _, report = refined_solution(problem, tol, tol)
    report()
    return space, c.reshape(len(c), *problem.axes)
