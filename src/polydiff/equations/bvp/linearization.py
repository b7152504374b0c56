"""The collocation equations at one iterate, and their Jacobian there.

The equations are y' = f(x, y, p) at the grid's points, continuity at its breakpoints, and the
conditions g(ya, yb, p) = 0. A group is one component or one parameter: Newton's method measures a
step by a size for each group. The Jacobian also tells how far rounding can move the solution, by
solving for residuals that have the size of the rounding errors.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ...numbers import EPS, Array
from ...solvers.damped_newton import TINY
from ...solvers.gmres import Gmres, NoConvergenceError
from ...structures.external import External
from ...structures.norms import probe
from .condensation import Condensation
from .differences import forward_differences, measured_noise
from .grid import CollocationGrid, largest_in_rows
from .problem import Problem

# GMRES is tried before a factorization only if one piece has more unknowns than this.
_LARGEST_FACTORED_PIECE = 1200

# GMRES is tried only above this degree, since many components alone do not make it pay.
_HIGH_DEGREE = 64

# Beside a term this much larger, a difference on a component's own scale still has four digits.
_LEAST_DIFFERENCE_SHARE = 1e-4

# While a condition feels no difference, the differences are widened up to this number of times,
# which spans any units.
_MOST_WIDENINGS = 10

# A sample of the rounding errors is multiplied by this, since the next may be that much larger.
_ROUNDING_MARGIN = 100

# Rounding that is above this share of the problem's terms has been magnified, and is no excuse.
_MOST_NOISE = 1e3 * EPS

# The root mean square of the relative error in rounding a number to a float.
_TYPICAL_ROUNDING = 0.2 * EPS


def _transitive_closure(relation: Array) -> Array:
    """Return what a reflexive relation reaches in any number of steps."""
    for _ in range((len(relation) - 1).bit_length()):
        relation = relation @ relation
    return relation


class Collocation:
    """The vector z holds the grid's unknowns for each component, and then the parameters.

    A residual has the same layout: the conditions stand for the first level and the parameters, the
    jumps at the breakpoints for the other levels, and ``y' - f`` for the slopes.
    """

    def __init__(self, problem: Problem, grid: CollocationGrid, n: int) -> None:
        self.problem, self.grid, self.n = problem, grid, n
        self.size = n * (grid.count + len(grid.x))

    def split(self, z: Array) -> tuple[Array, Array]:
        """Return the grid's unknowns and the parameters."""
        return z[: self.size].reshape(self.n, -1), z[self.size :]

    def assembled(self, u: Array, ends: Array, f: Array, g: Array) -> Array:
        """Return the residual, from the unknowns, the values at the ends of the pieces, f and g."""
        residual = np.empty(self.size + len(g) - self.n, np.result_type(u, f, g))
        (rows, parameter_rows) = self.split(residual)
        count = self.grid.count
        rows[:, 0] = g[: self.n]
        parameter_rows[:] = g[self.n :]
        rows[:, 1:count] = ends[:, 1:, 0] - ends[:, :-1, 1]
        rows[:, count:] = u[:, count:] - f
        return residual

    def without(self, z: Array, groups: Array) -> Array:
        """Zero the marked components and parameters of z, in place."""
        u, p = self.split(z)
        u[groups[: self.n]] = 0
        p[groups[self.n :]] = 0
        return z

    def sizes(self, z: Array) -> Array:
        """Return the largest modulus of each component and parameter."""
        u, p = self.split(z)
        sizes = self.grid.largest(u)
        return np.concatenate([sizes, np.abs(p)]) if len(p) else sizes


class Iterate:
    """A vector z with its values and its residual: a `Point` of Newton's method."""

    def __init__(self, equations: Collocation, z: Array) -> None:
        self.equations = equations
        problem = equations.problem
        grid = equations.grid
        self.z = z
        (self.u, self.p) = equations.split(z)
        self.y, self.ends = grid.values(self.u)
        self.ya = self.ends[:, 0, 0]
        self.yb = self.ends[:, -1, 1]
        self.f = problem.f(grid.x, self.y, self.p)
        self.g = problem.g(self.ya, self.yb, self.p)
        self.residual = equations.assembled(self.u, self.ends, self.f, self.g)
        sizes = np.maximum(largest_in_rows(self.y), largest_in_rows(self.ends))
        self.sizes = np.concatenate([sizes, np.abs(self.p)]) if len(self.p) else sizes

    def moved(self, step: Array) -> Iterate:
        return Iterate(self.equations, self.z - step)

    def zeroed(self, groups: Array) -> Iterate:
        return Iterate(self.equations, self.equations.without(self.z.copy(), groups))

    def measure(self, step: Array) -> Array:
        return self.equations.sizes(step)

    def linearized(self) -> Jacobian:
        return Jacobian(self)

    @cached_property
    def f_noise(self) -> Array:
        """The rounding errors of f. Terms that cancel inside `fun` show only by measurement.

        The result has shape (n, n_points). It is the measured noise, plus the rounding of |f|.
        Beside a pole the measurement is large though f is accurate. So it is capped at a small
        share of the mean slope, in a component whose slope mostly stands clear of its noise.
        """
        problem = self.equations.problem
        grid = self.equations.grid
        # x moves by t times this shift, which for the tiny t of a measurement stays in its piece.
        shift = np.repeat(grid.half / grid.degrees, grid.degrees)
        noise = measured_noise(
            lambda t: problem.f(grid.x + t * shift, self.y * (1 + t), self.p * (1 + t)), self.f
        )
        sizes = np.abs(self.f)
        widths = np.abs(2 * grid.half)
        # The largest slope and the largest noise on each piece, of shape (n, n_pieces).
        slopes = np.maximum.reduceat(sizes, grid.starts, axis=1)
        errors = np.maximum.reduceat(noise, grid.starts, axis=1)
        is_clear = slopes > _ROUNDING_MARGIN * errors
        is_mostly_clear = is_clear @ widths > ((errors > 0) & ~is_clear) @ widths
        clear_slopes = slopes * is_clear
        noise_limit = np.where(
            is_mostly_clear, _LEAST_DIFFERENCE_SHARE * clear_slopes @ widths / grid.length, np.inf
        )
        return np.asarray(np.minimum(noise, noise_limit[:, None]) + problem.eps["fun"] * sizes)

    @cached_property
    def g_noise(self) -> Array:
        """The rounding errors of g, as measured."""
        problem = self.equations.problem
        ends = (self.ya, self.yb, self.p)
        noise = measured_noise(lambda t: problem.g(*(part * (1 + t) for part in ends)), self.g)
        return np.asarray(noise + problem.eps["bc"] * np.abs(self.g))

    def df(self, sizes: Array, wide: float) -> Array:
        """Return the Jacobian of f by y and then p, of shape (n, n + len(p), n_points).

        `sizes` has the scale of each group. One below `wide` is also tried with a longer step.
        """
        problem = self.equations.problem
        x = self.equations.grid.x
        n = len(self.y)
        if problem.functions["fun_jac"]:
            return problem.df(x, self.y, self.p)

        def change(j: int, step: float) -> Array:
            y = self.y.copy()
            p = self.p.copy()
            if j < n:
                y[j] += step
            else:
                p[j - n] += step
            return np.asarray(problem.f(x, y, p) - self.f)

        return forward_differences(change, sizes, wide, problem.eps["fun"], lambda: self.f_noise)

    def dg(self, sizes: Array, wide: float) -> Array:
        """Return the Jacobian of g by ya, yb and p, side by side.

        The shape is (n + len(p), 2 n + len(p)), and the arguments are as for `df`. While a
        condition that is not met shows no change in any difference, the steps are made longer.
        """
        problem = self.equations.problem
        n = len(self.y)
        if problem.functions["bc_jac"]:
            return problem.dg(self.ya, self.yb, self.p)

        arguments = np.concatenate([self.ya, self.yb, self.p])

        def change(j: int, step: float) -> Array:
            ends = arguments.copy()
            ends[j] += step
            return np.asarray(problem.g(ends[:n], ends[n : 2 * n], ends[2 * n :]) - self.g)[:, None]

        sizes = np.concatenate([sizes[:n], sizes])
        eps = problem.eps["bc"]
        for _ in range(_MOST_WIDENINGS):
            dg = forward_differences(change, sizes, wide, eps, lambda: self.g_noise[:, None])
            if (dg.any(axis=(1, 2)) | (self.g == 0)).all():
                break
            sizes, wide = np.maximum(sizes, wide), max(wide, sizes.min()) / _LEAST_DIFFERENCE_SHARE
        return dg[..., 0]


class Jacobian:
    """The Jacobian at an iterate, as a `Linearization`.

    It raises `FloatingPointError` if it is not finite, and `LinAlgError` if it is singular.
    """

    def __init__(self, at: Iterate) -> None:
        """Form `df` and `dg`, and choose the `units` of each group for the factorization.

        `rises` is how far each component could change over the interval at its largest slope. A
        group that is zero takes its difference step from the problem's largest size, or 1 if less.
        """
        self.at = at
        self.equations = at.equations
        grid = at.equations.grid
        if not np.isfinite(at.residual).all():
            raise FloatingPointError
        rises = grid.length * np.abs(at.f).max(axis=1)
        largest = max(at.sizes.max(), rises.max(), np.abs(at.g).max()) or 1.0
        sizes = np.where(at.sizes > TINY, at.sizes, min(largest, 1.0))
        # A function can hide terms of size one, as exp(y) - 1 does.
        wide = _LEAST_DIFFERENCE_SHARE * max(largest, 1.0)
        self.df = at.df(sizes, wide)
        self.dg = at.dg(sizes, wide)
        if not np.isfinite(self.df.sum() + self.dg.sum()):
            raise FloatingPointError
        # A component far below what its slope will make of it would mislead the pivoting.
        self.units = sizes
        sizes[: len(rises)] = np.maximum(
            sizes[: len(rises)], _LEAST_DIFFERENCE_SHARE * np.minimum(rises, sizes.max())
        )
        self._has_zero_group = not at.sizes.all()
        degree = grid.batches[-1].rule.degree
        self._iterates = degree > _HIGH_DEGREE and degree * len(at.y) > _LARGEST_FACTORED_PIECE

    def _times(self, step: Array) -> Array:
        """Return the product of the Jacobian with a step."""
        u, p = self.equations.split(step)
        y, ends = self.equations.grid.values(u)
        f = np.einsum("abi,bi->ai", self.df[:, : len(y)], y) + p @ self.df[:, len(y) :]
        g = self.dg @ np.concatenate([ends[:, 0, 0], ends[:, -1, 1], p])
        return self.equations.assembled(u, ends, f, g)

    @cached_property
    def _gmres(self) -> Gmres:
        shape = (len(self.at.z),) * 2
        dtype = self.at.residual.dtype
        return Gmres(External(LinearOperator(shape, self._times, dtype=dtype)))

    @cached_property
    def _factors(self) -> Condensation:
        df = self.df.astype(np.result_type(self.df, self.at.residual), copy=False)
        return Condensation(self.equations.grid, df, self.dg, self.units)

    def solve(self, residual: Array) -> Array:
        """Return the step to subtract."""
        step = self._solve(residual)
        if not self._has_zero_group:
            return step
        return self.equations.without(step, self._undriven(residual))

    def _solve(self, residual: Array) -> Array:
        if self._iterates and np.isfinite(residual).all():
            with suppress(NoConvergenceError):
                return self._gmres.apply(residual)
            self._iterates = False
        return self._factors.solve(residual)

    @cached_property
    def _dependence(self) -> tuple[Array, Array]:
        """Which groups each group's step depends on, and the group that each condition fixes.

        The first is a boolean matrix (n_groups, n_groups), from the nonzeros of df and dg. Each
        condition is matched with a group that it reaches, and that group then depends on all the
        others that the condition reaches.
        """
        from scipy.optimize import linear_sum_assignment  # Slow to import.

        n = self.equations.n
        depends = np.eye(len(self.dg), dtype=bool)
        depends[:n] |= self.df.any(axis=2)
        in_condition = self.dg[:, n:] != 0
        in_condition[:, :n] |= self.dg[:, :n] != 0
        reached = in_condition @ _transitive_closure(depends)
        fixed = linear_sum_assignment(reached, maximize=True)[1]
        depends[fixed] |= reached
        return _transitive_closure(depends), fixed

    def _undriven(self, residual: Array) -> Array:
        """Mark the components and parameters that depend on no part of the residual.

        Their step is exactly zero, where elimination would leave the rounding of the others.
        """
        (rows, parameter_rows) = self.equations.split(residual)
        (depends, fixed) = self._dependence
        is_source = np.empty(len(fixed), bool)
        is_source[fixed] = np.concatenate([rows[:, 0], parameter_rows]) != 0
        is_source[: len(rows)] |= rows[:, 1:].any(axis=1)
        return np.asarray(~(depends @ is_source))

    @cached_property
    def terms(self) -> tuple[Array, Array]:
        """The sizes of the terms that make up f at each point, and g."""
        sizes = self.at.sizes
        n = self.equations.n
        return sizes @ np.abs(self.df), np.abs(self.dg) @ np.concatenate([sizes[:n], sizes])

    @cached_property
    def _rounding(self) -> Array:
        return self._rounding_errors(self.at.sizes[: self.equations.n, None], *self.terms)

    @cached_property
    def drift(self) -> Array:
        """A step that rounding could cause, if each component had its largest size everywhere."""
        return self.solve(self._rounding * probe(len(self.at.z)))

    @cached_property
    def noise(self) -> Array:
        """The most that rounding changes each component and parameter."""
        # A second sample, since the errors of the first may cancel in a constant.
        other = self.solve(self._rounding * probe(len(self.at.z))[::-1])
        return np.asarray(_ROUNDING_MARGIN * np.maximum(*map(self.at.measure, (self.drift, other))))

    def local_drift(self, move: Array) -> Array:
        """Return the drift for the sizes at each point, with those of a move added.

        This is J⁻¹ of arbitrary errors of rounding size, as `drift` is. But the terms of f are
        taken as ``|df| (|y| + |move|)`` point by point, so where the solution is small it errs
        little.
        """
        at = self.at
        (u, p) = self.equations.split(move)
        y, ends = self.equations.grid.values(u)
        y = np.abs(at.y) + np.abs(y)
        p = np.abs(at.p) + np.abs(p)
        df = np.abs(self.df)
        terms = np.einsum("abi,bi->ai", df[:, : len(y)], y) + p @ df[:, len(y) :]
        ends = np.abs(at.ends) + np.abs(ends)
        g = np.abs(self.dg) @ np.concatenate([ends[:, 0, 0], ends[:, -1, 1], p])
        return self.solve(self._rounding_errors(ends[:, 1:, 0], terms, g) * probe(len(at.z)))

    def typical_rounding(self) -> Array:
        """Return how far each component and parameter moves if the values at all ends are rounded.

        The errors are independent, so their effects add in squares. Each condition gets a solve of
        its own, since two of them may cancel. The many joins share one, with mixed signs.
        """
        at = self.at
        conditions = np.abs(self.dg) @ np.abs(np.concatenate([at.ya, at.yb, at.p]))
        joins = np.zeros_like(at.residual)
        self.equations.split(joins)[0][:, 1 : at.ends.shape[1]] = np.abs(at.ends[:, 1:, 0])
        changes = at.measure(self.solve(joins * np.sign(probe(len(joins)))))
        for errors in np.diag(conditions)[conditions > 0]:
            residual = self.equations.assembled(0 * at.u, 0 * at.ends, 0 * at.f, errors)
            changes = np.hypot(changes, at.measure(self.solve(residual)))
        return np.asarray(_TYPICAL_ROUNDING * changes)

    def _rounding_errors(self, joins: Array, f: Array, g: Array) -> Array:
        """Return the errors of a residual whose joins, and terms of f and g, have these sizes."""
        at = self.at
        errors = np.empty_like(at.residual)
        (rows, parameter_rows) = self.equations.split(errors)
        n = len(f)
        count = at.ends.shape[1]
        g = EPS * g + at.g_noise
        rows[:, 0] = g[:n]
        parameter_rows[:] = g[n:]
        rows[:, 1:count] = EPS * joins
        rows[:, count:] = EPS * f + at.f_noise
        return errors

    @cached_property
    def cancelled(self) -> Array:
        """The rounding of each slope that is nothing else, and zero for the others."""
        at = self.at
        rounding = (at.f_noise + EPS * self.terms[0]).max(axis=1)
        rounding += EPS * at.sizes[: len(at.y)] / self.equations.grid.length
        return np.where(np.abs(at.f).max(axis=1) <= _ROUNDING_MARGIN * rounding, rounding, 0)

    def scales(self, tol: float) -> Array:
        """Return what errors are relative to: the sizes, but for what is zero up to rounding.

        A group below its rounding noise gets the scale noise / tol, so that noise alone just meets
        tol. The noise is capped, since rounding that the problem magnifies is a true error.
        """
        at = self.at
        length = self.equations.grid.length
        # A slope that is only rounding tells how large the terms are that cancel in it.
        terms = max(at.sizes.max(), max(length, 1) * self.cancelled.max() / EPS)
        noise_limit = _MOST_NOISE * terms
        if tol * at.sizes.min() >= noise_limit:
            return at.sizes
        noise = np.fmin(self.noise, noise_limit)
        return np.where(at.sizes > noise, at.sizes, noise / min(max(tol, _MOST_NOISE), 1)) + TINY
