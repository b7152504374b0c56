"""The solution on a box, and the estimate of its error in each variable."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from ...algorithms.sampling import LEAST_MISFIT, unexplained
from ...approximation.resizing import doubled, first_space
from ...bases.basis import Basis
from ...calculus import error_estimates
from ...checks.errors import collecting
from ...numbers import EPS, TINY, Arithmetic, Array
from ...operators.expression import check_inexact
from ...solvers.refined import Refined
from ...structures.kronecker import along_axis
from ...structures.structure import Structure, Sum
from ..linear.assessment import UNRESOLVED, Assessment, assess
from ..linear.system import if_it_pickles
from ..problems.box_problem import BoxProblem, Constant, Field, Wall
from ..problems.terms import pieces_of
from .axis import Axis
from .box import Box, fewest_points, inner_points
from .direct import FEW_UNKNOWNS, fits
from .inversion import Inversion, unconverged

# A direct solve whose rounding error is below this needs no step of refinement.
_ACCURATE = 1e-15

_AT_A_CORNER = (
    "the data disagree at a corner, where no degree helps, though the error is far smaller away "
    "from it; for more digits, grade Piecewise factors towards it"
)


def largest_value(box: Box, u: Array) -> float:
    """Return the largest modulus of a series on the grid."""
    return float(np.abs(box.each(lambda axis: axis.values()).apply(u)).max())


def relative_tails(axes: Sequence[Axis], u: Array) -> Array:
    """Return the size of the last coefficients along each variable, over that of the function."""
    grid, tails = u.reshape([axis.size for axis in axes]), []
    for d, axis in enumerate(axes):
        tails.append(axis.scheme._tails(grid.swapaxes(d, 0).reshape(axis.size, -1)).max())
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


def _misfit(field: Field, axes: Sequence[Axis], d: int, points: list[Array]) -> tuple[float, float]:
    """Return how far a field is from its series in one variable, and the unexplained part of that.

    The lines in that variable lie off the grid too, so a bump between all points still shows.
    """
    axis = axes[d]
    values, wanted = (
        field([*points[:d], x, *points[d + 1 :]]).swapaxes(d, 0).reshape(len(x), -1)
        for x in (axis.points, points[d])
    )
    series, size = (
        axis.analysis.apply(values),
        max(np.abs(values).max(), np.abs(wanted).max(), TINY),
    )
    miss = np.abs(axis.scheme._values(series, points[d]) - wanted).max() / size
    return miss, unexplained(miss, axis.scheme._tails(series).max() / size, axis.size)


class BoxSolver:
    """Solves a box. It is `Solved` for the assessment, which samples the user's problem again.

    A pickle that must leave the problem behind takes the assessment along instead.
    """

    def __init__(
        self, box: Box, problem: BoxProblem | None, assessed: Assessment | None = None
    ) -> None:
        self.box, self.problem, self._assessed = box, problem, assessed

    def __reduce__(self) -> tuple[Any, ...]:
        problem, assessed = if_it_pickles(self.problem), None
        if problem is None:
            # A singular problem is refused again when it is solved.
            with np.errstate(all="ignore"), suppress(LinAlgError):
                assessed = self.assessment()
        return BoxSolver, (self.box, problem, assessed)

    @cached_property
    def inversion(self) -> Inversion:
        return Inversion(self.box)

    @cached_property
    def _for_many(self) -> BoxSolver:
        """The solver behind `inverse` and `lift`, which factorizes whenever that fits."""
        if math.prod(self.box.sizes) <= FEW_UNKNOWNS or not fits(self.box) or self.box.separates:
            return self
        made = BoxSolver(self.box, self.problem, self._assessed)
        made.inversion = Inversion(self.box, is_for_many=True)
        return made

    @cached_property
    def _lifting(self) -> Structure:
        return self.box.lifting()

    def _right_side(self, inversion: Inversion) -> tuple[Array, Array | float]:
        """Return that of the preconditioned system, and the function that meets the conditions."""
        box = self.box
        b = inversion.from_rows().apply(box.rows().apply(box.f))
        data = np.concatenate([[], *(values for *_, values in box.data)])
        if not data.any():
            return b, 0.0
        return b + inversion.from_data(box, self._lifting).apply(data), self._lifting.apply(data)

    @cached_property
    def well_conditioned(self) -> tuple[Structure, Array, Structure]:
        matrix, (b, lifted) = self.inversion.matrix, self._right_side(self.inversion)
        keep = self.inversion.without_loads
        # The lifting moves to the right, so that the unknowns are the whole solution.
        b = b + matrix.apply(keep.transpose().apply(np.broadcast_to(lifted, keep.shape[0])))
        return matrix, b.astype(np.result_type(b, matrix.dtype)), keep

    @cached_property
    def _found(self) -> tuple[Array, Array, float]:
        """The unknowns, the multiples of any loads, and the error of an iteration that failed."""
        box, inversion = self.box, self.inversion
        b, lifted = self._right_side(inversion)
        found = inversion.solve(b)
        if unconverged(found) and not inversion.is_factorized and fits(box):
            inversion = Inversion(box, must_factorize=True)
            b, lifted = self._right_side(inversion)
            found = inversion.solve(b)
        loads, u = np.split(found.x, [len(inversion.extra_rows)])
        if inversion.is_direct and isinstance(inversion.preconditioner, Refined):
            # Refinement mends the digits that the equation has lost, but not the conditions'.
            u = box.each(lambda axis: axis.onto_conditions()).apply(u)
        u = u + lifted
        if inversion.is_direct and inversion.rounding > _ACCURATE:
            residual = box.rows().apply(box.f) - inversion.operator.apply(u)
            u = u + inversion.preconditioner.apply(residual)
        return u, loads, unconverged(found)

    @property
    def unknowns(self) -> Array:
        return self._found[0]

    @property
    def inconsistency(self) -> float:
        box, loads = self.box, self._found[1]
        if not len(loads):
            return 0.0
        # Where f is zero, the terms of the equation set the scale.
        width = min(axis.scheme.space._volume for axis in box.axes)
        order = max(max(axis.orders) for axis in box.axes)
        terms = largest_value(box, self.unknowns) / width**order * np.abs(box.weights).max()
        size = max(largest_value(box, box.f), terms)
        return float(np.abs(loads / self.inversion.load_sizes).max() / (size + TINY))

    def _fields(self, problem: BoxProblem) -> Iterator[tuple[Field, list[int]]]:
        """Yield each function that the box knows by its values alone, and its variables."""
        box, every = self.box, list(range(len(self.box.axes)))
        yield box.divided(problem, problem.f), every
        for term in problem.terms:
            if any(term.orders == other.orders for other in box.rest):
                yield box.divided(problem, term.coefficient), every
        for wall in problem.conditions:
            if isinstance(wall, Wall):
                yield from ((field, [d for d in every if d != wall.axis]) for field in wall.values)

    @cached_property
    def _misfits(self) -> Array:
        """The misfit of the data in each variable, and below it the part that no tail explains."""
        axes = self.box.axes
        found, count = np.zeros((2, len(axes))), fewest_points(len(axes))
        between = cache(partial(_between, count=count))
        for field, variables in self._fields(self.problem) if self.problem else ():
            for place, d in enumerate([] if isinstance(field, Constant) else variables):
                along = [axes[e] for e in variables]
                own = _misfit(field, along, place, list(map(between, along)))
                found[:, d] = np.maximum(found[:, d], own)
        return found

    def first_look(self) -> tuple[Assessment, Array]:
        box, (misses, hidden) = self.box, self._misfits
        analysis = box.each(lambda axis: axis.analysis)
        series = [self.unknowns, box.f, *(analysis.apply(t.coefficient.ravel()) for t in box.rest)]
        errors = np.max([hidden, *(relative_tails(box.axes, each) for each in series)], axis=0)
        are_telling = (misses <= LEAST_MISFIT) & [axis.scheme.holds_terms for axis in box.axes]
        if not (self.unknowns.any() or hidden.any()):  # No data, so nothing to resolve.
            errors, are_telling = 0 * errors, np.ones_like(are_telling)
        found = Assessment(errors, self.inversion.rounding, inconsistency=self.inconsistency)
        return found._replace(iteration=self._found[2]), are_telling

    def finer(self, direction: int) -> BoxSolver | None:
        if self.problem is None:
            return None
        spaces, hidden = list(self.box.space.bases), self._misfits[1]
        # A feature between the points of several variables shows only if all of them are finer.
        for d in np.flatnonzero(hidden * hidden[direction]):
            spaces[d] = doubled(first_space(spaces[d]))
            while spaces[d].size < fewest_points(len(spaces)):
                spaces[d] = doubled(spaces[d])
        try:
            box = Box(self.problem, spaces, None if hidden[direction] else direction)
            finer = BoxSolver(box, self.problem)
            # A failed iteration tells nothing of the degree, so the last coefficients stand.
            return None if finer._found[2] else finer
        except ValueError:  # Rows that are given by their entries hold at one degree only.
            return None

    def distance(self, finer: BoxSolver, direction: int) -> float:
        theirs = finer.box.each(lambda axis: axis.values()).apply(finer.unknowns)
        ours = _on_grid(self.box.axes, self.unknowns, [axis.points for axis in finer.box.axes])
        error = np.abs(ours.ravel() - theirs).max() / (np.abs(theirs).max() + TINY)
        # The finer solution is no better if it has missed the feature too.
        return float(max(error, self._misfits[1, direction] and finer._misfits[1, direction]))

    def assessment(self) -> Assessment:
        if self._assessed is None:
            self._assessed = found = assess(self)[0]
            if not found.meets(UNRESOLVED) and self.box.disagrees_at_a_corner():
                self._assessed = found._replace(remedy=_AT_A_CORNER)
        return self._assessed

    def judge(self) -> None:
        self._for_many.assessment().report()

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
        self.assessment().report()
        return self.converted(self.unknowns.copy())

    def _to_given(self) -> Structure:
        return self.box.each(lambda axis: axis.scheme.solution_map())

    def inverse(self, numbers: Arithmetic) -> Structure:
        check_inexact(numbers)
        inversion = self._for_many.inversion
        return (
            self._to_given() @ inversion.unknowns() @ inversion.from_rows() @ self.box.forcing_map()
        )

    def lift(self, numbers: Arithmetic) -> Structure:
        check_inexact(numbers)
        inversion = self._for_many.inversion
        rest = inversion.unknowns() @ inversion.from_data(self.box, self._lifting)
        return self._to_given() @ Sum([self._lifting, rest]) @ self.box.data_from_given()
