"""The solution on a box, and the estimate of its error in each variable."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from ...approximation.functions import chebyshev_on
from ...bases.basis import Basis
from ...bases.chebyshev import Chebyshev
from ...calculus import error_estimates
from ...checks.errors import collecting, warn
from ...contract.space1d import Space1D
from ...numbers import EPS, TINY, Arithmetic, Array
from ...operators.expression import check_inexact
from ...spaces.fourier import Fourier
from ...spaces.piecewise import Piecewise
from ...structures.banded import Resize
from ...structures.kronecker import along_axis
from ...structures.structure import Structure, Sum
from ..linear.solver import ILL_CONDITIONED, INCONSISTENT, UNRESOLVED
from ..linear.system import if_it_pickles
from ..problems.box_problem import BoxProblem, Constant, Field, Wall
from ..problems.terms import pieces_of
from ..schemes.fourier_method import aliasing
from .axis import Axis
from .box import Box, fewest_points, inner_points
from .inversion import Inversion, Iterate, warn_of

# Last coefficients below this share need no finer solution to confirm them.
_SETTLED = 1e-10

# A series that misses its function by so many times its last coefficients has not seen a feature.
# For a mere jump the factor is about the size, which is below this wherever the question arises.
_HIDDEN = 100

# An axis is named if its error is above this share of the worst: it would soon be the worst itself.
_BLAMED = 0.01

# A direct solve whose rounding error is below this needs no step of refinement.
_ACCURATE = 1e-15


def largest_value(box: Box, u: Array) -> float:
    """Return the largest modulus of a series on the grid."""
    return float(np.abs(box.each(lambda axis: axis.values()).apply(u)).max())


def relative_tails(axes: Sequence[Axis], u: Array) -> Array:
    """Return the size of the last coefficients along each variable, over that of the function."""
    grid, tails = u.reshape([axis.size for axis in axes]), []
    for d, axis in enumerate(axes):
        tails.append(axis.scheme._tails(np.moveaxis(grid, d, 0).reshape(axis.size, -1)).max())
    return np.asarray(np.array(tails) / (np.abs(u).max() + TINY))


def _on_grid(axes: Sequence[Axis], u: Array, points: Sequence[Array]) -> Array:
    """Return the values of a series on the grid of these points."""
    grid = u.reshape([axis.size for axis in axes])
    for d, (axis, x) in enumerate(zip(axes, points, strict=True)):
        grid = along_axis(partial(axis.scheme._values, x=x), grid, d)
    return grid


def _between(axis: Axis, count: int) -> Array:
    """Return about so many points that are not those of the axis."""
    x = inner_points(axis.scheme.space, count)
    return x[:: max(1, len(x) // count)]


def _along(field: Field, points: Sequence[Array], d: int, x: Array) -> Array:
    """Return the values on a grid, with x in place of variable d, whose axis comes first."""
    grid = [*points[:d], x, *points[d + 1 :]]
    return np.moveaxis(np.broadcast_to(field(grid), [len(own) for own in grid]), d, 0)


class BoxSolver:
    """It has the user's problem for a finer check, unless that was left behind in a pickle."""

    def __init__(self, box: Box, problem: BoxProblem | None) -> None:
        self.box, self.problem = box, problem

    def __reduce__(self) -> tuple[Any, ...]:
        return BoxSolver, (self.box, if_it_pickles(self.problem))

    @cached_property
    def inversion(self) -> Inversion:
        return Inversion(self.box)

    @cached_property
    def _lifting(self) -> Structure:
        return self.box.lifting()

    def _right_side(self) -> tuple[Array, Array | float]:
        """Return that of the preconditioned system, and the function that meets the conditions."""
        box, inversion = self.box, self.inversion
        b = inversion.from_rows().apply(box.rows().apply(box.f))
        data = np.concatenate([[], *(values for *_, values in box.data)])
        if not data.any():
            return b, 0.0
        return b + inversion.from_data(box, self._lifting).apply(data), self._lifting.apply(data)

    @cached_property
    def well_conditioned(self) -> tuple[Structure, Array, Structure]:
        matrix, (b, lifted) = self.inversion.matrix, self._right_side()
        size = math.prod(self.box.sizes)
        # The lifting moves to the right, so that the unknowns are the whole solution.
        b = b + matrix.apply(np.pad(np.broadcast_to(lifted, size), (0, len(b) - size)))
        return matrix, b.astype(np.result_type(b, matrix.dtype)), Resize(size, len(b))

    @cached_property
    def _found(self) -> Iterate:
        """The unknowns, and after them the multiples of the loads of a singular problem."""
        box, inversion, (b, lifted) = self.box, self.inversion, self._right_side()
        found, size = inversion.solve(b), math.prod(box.sizes)
        u, loads = found.x[:size] + lifted, found.x[size:]
        if inversion.is_direct and inversion.rounding > _ACCURATE:
            residual = box.rows().apply(box.f) - inversion.operator.apply(u)
            u = u + inversion.preconditioner.apply(residual)
        return found._replace(x=np.concatenate([u, loads]) if len(loads) else u)

    @property
    def unknowns(self) -> Array:
        return self._found.x[: math.prod(self.box.sizes)]

    def _inconsistency(self) -> float:
        """Return the share of the data that a singular problem has no solution for."""
        box, loads = self.box, self._found.x[len(self.unknowns) :]
        if not len(loads):
            return 0.0
        # Where f is zero, the terms of the equation set the scale.
        width = min(axis.scheme.space._volume for axis in box.axes)
        order = max(max(axis.orders) for axis in box.axes)
        terms = largest_value(box, self.unknowns) / width**order * np.abs(box.weights).max()
        size = max(largest_value(box, box.f), terms)
        return float(np.abs(loads / self.inversion.load_sizes).max() / (size + TINY))

    @cached_property
    def _rest(self) -> dict[tuple[int, ...], Array]:
        """The series of the coefficients that do not separate."""
        analysis = self.box.each(lambda axis: axis.analysis)
        return {orders: analysis.apply(a.ravel()) for orders, a in self.box.rest.items()}

    def doubts(self) -> Array:
        """Return the size of the last coefficients along each variable, in the data too."""
        series = [self.unknowns, self.box.f, *self._rest.values()]
        return np.asarray(np.max([relative_tails(self.box.axes, each) for each in series], axis=0))

    def _sampled(self, problem: BoxProblem) -> Iterator[tuple[Field, Array, list[Axis]]]:
        """Yield each function that the box knows by samples alone, its series, and its axes."""
        box = self.box
        yield box.divided(problem, problem.f), box.f, box.axes
        for orders, series in self._rest.items():
            yield box.divided(problem, problem.terms[orders]), series, box.axes
        walls = [each for each in problem.conditions if isinstance(each, Wall)]
        fields = [field for wall in walls for field in wall.values]
        data = [(own, series) for own, _, series in box.data if own is not None]
        for field, (own, series) in zip(fields, data, strict=True):
            yield field, series, box.axes[:own] + box.axes[own + 1 :]

    def _aliasing(self, problem: BoxProblem) -> tuple[bool, float]:
        """Tell whether a series misses its function off the grid, and by what share if unawares."""
        count, misses, hidden = fewest_points(len(self.box.axes)), False, 0.0
        for field, series, axes in self._sampled(problem):
            if isinstance(field, Constant):
                continue
            points = [_between(axis, count) for axis in axes]
            wanted = field(points)
            size = max(np.abs(series).max(), np.abs(wanted).max())
            miss = np.abs(_on_grid(axes, series, points) - wanted).max()
            if miss > INCONSISTENT * size:
                misses = True
                if miss > _HIDDEN * relative_tails(axes, series).max() * np.abs(series).max():
                    hidden = max(hidden, float(miss / size))
        return misses, hidden

    def _high_modes(self, problem: BoxProblem) -> Array:
        """Return the share of the data that each circle, or a finer one, takes for lower modes."""
        count, shares = fewest_points(len(self.box.axes)), np.zeros(len(self.box.axes))
        for field, _, axes in self._sampled(problem):
            if isinstance(field, Constant):
                continue
            points = [_between(axis, count) for axis in axes]
            for d, axis in enumerate(axes):
                if isinstance(circle := axis.scheme.space, Fourier):
                    along = partial(_along, field, points, d)
                    found = max(aliasing(each, along) for each in (circle, circle._finer()))
                    place = self.box.axes.index(axis)
                    shares[place] = max(shares[place], found)
        return shares

    def _difference(self, finer: BoxSolver, d: int) -> float:
        """Return how far the solution is from one with more unknowns along one axis."""
        pad = partial(finer.box.axes[d].scheme._taken_from, self.box.axes[d].scheme)
        padded = along_axis(pad, self.unknowns.reshape(self.box.sizes), d).ravel()
        size = largest_value(finer.box, finer.unknowns)
        return largest_value(finer.box, finer.unknowns - padded) / (size + TINY)

    def _hidden_errors(self, problem: BoxProblem, miss: float) -> Array:
        """Return the errors from a feature between the points, which no one finer axis may see."""
        box, count = self.box, fewest_points(len(self.box.axes))
        is_coarse = np.array([space.size < count for space in box.space.bases])
        if not is_coarse.any():
            return np.zeros(len(is_coarse))
        spaces = [_with_size(s, count) if s.size < count else s for s in box.space.bases]
        try:
            finer = BoxSolver(Box(problem, spaces), None)
            has_failed = finer.failure is not None
        except ValueError:  # Rows that are given by their entries hold at one degree only.
            has_failed = True
        if has_failed:
            return np.asarray(miss * is_coarse)
        points = [_between(axis, count) for axis in box.axes]
        ours, theirs = (_on_grid(each.box.axes, each.unknowns, points) for each in (self, finer))
        error = np.abs(ours - theirs).max() / (np.abs(theirs).max() + TINY)
        doubts = finer.doubts()
        is_cause = is_coarse & (doubts > max(_SETTLED, _BLAMED * doubts.max()))
        return np.asarray(error * (is_cause if is_cause.any() else is_coarse))

    @property
    def failure(self) -> Iterate | None:
        """The iteration, if it has not converged."""
        return self._found if self._found.has_failed else None

    def errors(self) -> Array:
        """Return the error that each variable's degree causes, from a finer one if in doubt."""
        box, inconsistency, errors = self.box, self._inconsistency(), self.doubts()
        is_doubtful = (errors > _SETTLED) | [axis.is_rough for axis in box.axes]
        if self.problem:
            misses, hidden = self._aliasing(self.problem)
            is_doubtful |= misses
            for d in np.flatnonzero(is_doubtful).tolist():
                finer = BoxSolver(Box(self.problem, box.space.bases, d), None)
                # A failed iteration tells nothing of the degree, so the last coefficients stand.
                if not finer.failure:
                    errors[d] = self._difference(finer, d)
                # What the degree alone causes shrinks at a higher one.
                if finer._inconsistency() < inconsistency / 4:
                    inconsistency = 0
            if hidden:
                errors = np.maximum(errors, self._hidden_errors(self.problem, hidden))
            high = self._high_modes(self.problem)
            errors, is_doubtful = np.maximum(errors, high), is_doubtful | (high > 0)
        if inconsistency > max(INCONSISTENT, min(errors.max(), 1e-2)):
            raise LinAlgError(
                "the problem is singular, and f and the values of the conditions admit no "
                f"solution: they miss by {inconsistency:.0e} of their size"
            )
        return np.where(is_doubtful, errors, 0)

    def judge(self) -> None:
        if self.failure:
            warn_of(self.failure)
            return
        errors, rounding = self.errors(), self.inversion.rounding
        if errors.max() > max(UNRESOLVED, 10 * rounding):
            blamed = np.flatnonzero(errors > max(UNRESOLVED, _BLAMED * errors.max()))
            axes = " and ".join(f"axis {d}" for d in blamed)
            remedy = "use a higher degree there, or approximate()"
            if self.box.disagrees_at_a_corner():
                remedy = (
                    "the data disagree at a corner, where no degree helps, though the error is far "
                    "smaller away from it; for more digits, grade Piecewise factors towards it"
                )
            warn(
                f"the degree of {axes} does not resolve the solution: it is off by about "
                f"{errors.max():.0e} of its size; {remedy}"
            )
        elif rounding > ILL_CONDITIONED:
            warn(
                "the problem is ill-conditioned: rounding alone can change the solution by "
                f"{rounding:.0e} of its size"
            )

    def converted(self, u: Array) -> Array:
        axes, space = self.box.axes, self.box.space
        series = grid = u.reshape(*self.box.sizes, *u.shape[1:])
        pieces = (piece for factor in space.bases for piece in pieces_of(factor))
        is_safe = all(p._is_well_conditioned for p in pieces if isinstance(p, Basis))
        # A factor takes each fibre at its own size, also one that is mere rounding of the rest.
        if not is_safe:
            grid = np.where(np.abs(grid) > EPS * np.abs(u).max(axis=0), grid, 0)
        with collecting():
            for d, axis in enumerate(axes):
                grid = along_axis(axis.scheme._converted, grid, d)
        if not is_safe:
            self._check_converted(series, grid)
        return grid.reshape(-1, *u.shape[1:])

    def _check_converted(self, series: Array, c: Array) -> None:
        """Warn if coefficients in the user's factors miss the series that they were made from."""
        space = self.box.space
        with collecting():
            for d, (axis, factor) in enumerate(zip(self.box.axes, space.bases, strict=True)):
                x = factor._check_points
                series = along_axis(partial(axis.scheme._values, x=x), series, d)
                c = along_axis(partial(factor._evaluate, x=x), c, d)
        size = np.abs(series).max(axis=tuple(range(len(space.bases)))) + TINY
        error_estimates.of_misfit(c, series, size, space._diagnosis()).report()

    def solution(self) -> Array:
        self.judge()
        return self.converted(self.unknowns.copy())

    def _to_given(self) -> Structure:
        return self.box.each(lambda axis: axis.scheme.solution_map())

    def inverse(self, numbers: Arithmetic) -> Structure:
        check_inexact(numbers)
        inversion = self.inversion
        return (
            self._to_given() @ inversion.unknowns() @ inversion.from_rows() @ self.box.forcing_map()
        )

    def lift(self, numbers: Arithmetic) -> Structure:
        check_inexact(numbers)
        rest = self.inversion.unknowns() @ self.inversion.from_data(self.box, self._lifting)
        return self._to_given() @ Sum([self._lifting, rest]) @ self.box.data_from_given()


def first_space(space: Space1D) -> Space1D:
    """Return the well-conditioned space that stands for a factor when its size may change."""
    if isinstance(space, Piecewise):
        return chebyshev_on(space._breaks, [max(8, piece.degree) for piece in space.bases])
    if isinstance(space, Basis):
        return Chebyshev(max(16, space.degree), domain=space._float_domain)
    return space.resized(max(17, space.size))


def scaled_space(space: Any, factor: float) -> Space1D:
    """Return a space whose degrees are so many times as high."""
    if isinstance(space, Piecewise):
        return space.resized([round(piece.degree * factor) for piece in space.bases])
    return space.resized(round(getattr(space, "degree", space.size) * factor))  # type: ignore[no-any-return]


def _with_size(space: Space1D, size: int) -> Space1D:
    """Return a well-conditioned space like this one, of about this size or more."""
    start = first_space(space)
    return scaled_space(start, max(1, size / start.size))
