"""The error of a collocation solution, and the pieces that cause it.

One Newton step at a higher degree estimates the error. It sees f only at its own points, so the
defect ``y' - f`` is also sampled far more densely, in search of what both grids stepped over. A
defect whose effect is far below the tolerance spares the step.

References
----------
U. M. Ascher, R. M. M. Mattheij and R. D. Russell, Numerical Solution of Boundary Value Problems for
Ordinary Differential Equations, SIAM (1995), chapter 9.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...numbers import EPS, Array
from ...plans.cache import planned
from ...solvers.damped_newton import BREAKDOWNS, TINY
from ...structures.norms import probe
from .conditioning import MOST_TRUSTED, may_resonate, unfollowed, with_rounding
from .defect import Defect
from .grid import CollocationGrid
from .linearization import Collocation, Iterate, Jacobian

# A smooth defect is at most a few times larger between the points than on them. One that is larger
# by this factor is taken for the flank of a narrow feature.
_HIDDEN = 10

# The peak of a narrow feature may be larger than its sampled flank by this factor.
_FLANK = 1e3

# From this degree on, a defect at rounding level spares the costly Jacobian on the finer grid.
_COSTLY_DEGREE = 200


@dataclass
class Estimate:
    """The relative error, the best solution z that is at hand, and the Jacobian of its equations.

    `local` is what each piece adds to the error of each component. The `defect` is that of z, if
    it is known, and `rounding` is the part of the error that rounding causes.
    """

    error: float
    local: Array
    jacobian: Jacobian
    z: Array
    defect: Defect | None = None
    rounding: float = 0.0

    def is_rounding(self, tol: float) -> bool:
        """Tell whether all that is left above tol is rounding, which no finer mesh removes."""
        eps = max(self.jacobian.equations.problem.eps.values())
        return bool(self.local.max() < (tol if self.rounding > tol else 100 * eps))


@planned
def _uneven(shape: tuple[int, int]) -> Array:
    """Return factors from 1 to 2 that follow no pattern."""
    sizes = np.abs(probe(shape[0] * shape[1])).reshape(shape)
    return np.asarray(1 + sizes / sizes.max())


def _estimate_from_defect(
    jacobian: Jacobian, z: Array, defect: Defect, tol: float
) -> Estimate | None:
    """Return a generous estimate that needs no new Jacobian, if it is well within tol.

    The estimate is the relative response J⁻¹ r to a residual r of the size of the integrated
    defect, plus that defect. The result is None if the defect or the response is too near tol, or
    if the response is magnified more than a Jacobian from differences can be trusted for.
    """
    equations = jacobian.equations
    n = jacobian.equations.n
    sizes = equations.sizes(z)
    scales = sizes + TINY
    local = defect.integral / scales[:n, None]
    if not _FLANK * local.max() <= tol:
        return None
    # An ill-conditioned problem magnifies the defect. Apply the worst piece's, with no
    # cancellation, as a jump at each breakpoint, and the ends' as an error in the conditions.
    residual = np.zeros_like(z)
    rows, rest = equations.split(residual)
    # The jumps are uneven, or a mode that oscillates would not feel them.
    jumps = (local.max() + EPS) * sizes[:n, None] * _uneven(local.shape)
    ends = np.abs(jacobian.dg[:, : 2 * n]) @ defect.integral[:, [0, -1]].T.ravel()
    rows[:, : local.shape[1]] = jumps
    rows[:, 0], rest[:] = ends[:n], ends[n:]
    error = float((equations.sizes(jacobian.solve(residual)) / scales).max() + local.max())
    is_safe = _HIDDEN * error <= tol and error <= MOST_TRUSTED * (local.max() + EPS)
    return Estimate(error, local, jacobian, z, defect) if is_safe else None


def _error_between_points(defect: Defect, jacobian: Jacobian, scales: Array) -> Array:
    """Return the error on each piece that the defect shows, beside that on the finer grid.

    The result has shape (n, n_pieces). It is ∫ |defect| times the mean of 1 / (scale + h T), for a
    piece of width h on which the terms of f have size T. A defect within the noise of f counts as
    zero. One far above the residual at the finer grid's points is multiplied by `_FLANK`.
    """
    at = jacobian.at
    grid = jacobian.equations.grid
    seen = np.maximum.reduceat(np.abs(at.u[:, grid.count :] - at.f), grid.starts, axis=1)
    terms = jacobian.terms[0] + np.abs(at.f)
    # A stiff equation damps the effect of a defect, but one stiff point does not shield its piece.
    lengths = np.repeat(2 * np.abs(grid.half), grid.degrees)
    effects = 1 / (scales[: len(terms), None] + lengths * terms)
    error = defect.integral * np.add.reduceat(effects, grid.starts, axis=1) / grid.degrees
    noise = np.maximum.reduceat(at.f_noise, grid.starts, axis=1)
    noise = _HIDDEN * np.maximum(noise, jacobian.cancelled[:, None])
    error[defect.largest <= noise] = 0
    rounding = noise + 1e3 * EPS * np.maximum.reduceat(terms, grid.starts, axis=1)
    is_hidden = (defect.largest > _HIDDEN * seen + rounding) & (error > 100 * EPS)
    return np.where(np.isnan(error), np.inf, np.where(is_hidden, _FLANK * error, error))


def _estimate_from_finer_grid(
    equations: Collocation, z: Array, defect: Defect, degrees: Array, tol: float, is_resonant: bool
) -> Estimate:
    """Return the estimate from a Newton step at higher degrees.

    The error is the largest of the step, the effect of rounding, and what the defect shows between
    the points. Each is relative to the size of its component.
    """
    grid = equations.grid
    n = equations.n
    (u, p) = equations.split(z)
    fine = CollocationGrid(grid.breaks, degrees)
    finer = Collocation(equations.problem, fine, n)
    at = Iterate(finer, np.append(fine.raised(u, grid), p))
    jacobian = Jacobian(at)
    step = np.zeros_like(at.z)
    bound = min(tol / 1e3, 1e-12) * np.abs(at.u).max(axis=1, keepdims=True)
    if degrees.max() < _COSTLY_DEGREE or (np.abs(finer.split(at.residual)[0]) > bound).any():
        step = jacobian.solve(at.residual)
    scales = jacobian.scales(tol)
    local = _error_between_points(defect, jacobian, scales)
    error, rounding = with_rounding(jacobian, scales, step) if step.any() else (0.0, 0.0)
    error = float(np.max([error, rounding, local.max()]))
    # Errors from elsewhere arrive as smooth functions. The new terms are the piece's own.
    for fine_batch, batch in zip(fine.batches, grid.batches, strict=True):
        new_terms = fine.series(finer.split(step)[0], fine_batch)[..., batch.rule.degree + 1 :]
        piece_errors = np.abs(new_terms).sum(axis=2) / scales[:n, None]
        local[:, fine_batch.pieces] = np.maximum(local[:, fine_batch.pieces], piece_errors)
    if step.any():
        is_missed = unfollowed(jacobian, scales, is_resonant)
        if is_missed.any():
            error = max(error, 1.0)
            local = np.where(is_missed, np.maximum(local.max(), 1.0), local)
    return Estimate(error, local, jacobian, at.z - step, rounding=rounding)


def _has_dwarfed_component(sizes: Array, tol: float) -> bool:
    """Tell whether the rounding of the largest component comes near tol of another one."""
    smallest = sizes[sizes > 0].min(initial=np.inf)
    return bool(tol * smallest < _HIDDEN * EPS * sizes.max())


def _with_rounding_of_levels(estimate: Estimate, tol: float) -> Estimate:
    """Add what the rounding of large components does to small ones, which no residual shows.

    A condition on y = 1e8 + u is met exactly by any u within 1e-8, and that tilts u'.
    """
    jacobian = estimate.jacobian
    rounding = float((jacobian.typical_rounding() / jacobian.scales(tol)).max())
    return replace(
        estimate, error=max(estimate.error, rounding), rounding=max(estimate.rounding, rounding)
    )


def estimate(jacobian: Jacobian, z: Array, degrees: Array, tol: float) -> Estimate | None:
    """Check the solution z of a Jacobian's equations. Return None if the check breaks down.

    The cheap estimate from the defect is tried first, unless the problem may resonate or one
    component is near the rounding of another. If it does not settle the matter, a Newton step is
    taken at the higher `degrees`, one for each piece.
    """
    try:
        defect = Defect(jacobian.equations, z)
        is_resonant = may_resonate(jacobian)
        is_dwarfed = _has_dwarfed_component(jacobian.equations.sizes(z), tol)
        result = None
        if not (is_resonant or is_dwarfed):
            result = _estimate_from_defect(jacobian, z, defect, tol)
        if result is None:
            result = _estimate_from_finer_grid(
                jacobian.equations, z, defect, degrees, tol, is_resonant
            )
        if is_dwarfed:
            result = _with_rounding_of_levels(result, tol)
    except BREAKDOWNS:
        return None
    return None if np.isnan(result.error) else result
