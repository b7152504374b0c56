"""The solution of one equation on a box."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ...contract.space1d import Space1D
from ...numbers import TINY, Arithmetic, Array
from ...operators.expression import check_inexact
from ...solvers.refined import Refined
from ...structures.structure import Structure, Sum
from ..linear.solver import outline
from ..problems.box_problem import BoxProblem, Field, Wall
from .box import Box
from .direct import FEW_UNKNOWNS, fits
from .inversion import Inversion, unconverged
from .solved import SolvedBox

# A direct solve whose rounding error is below this needs no step of refinement.
_ACCURATE = 1e-15

_AT_A_CORNER = (
    "the data disagree at a corner, where no degree helps, though the error is far smaller away "
    "from it; for more digits, grade Piecewise factors towards it"
)


class BoxSolver(SolvedBox):
    """Solves one equation with plain conditions."""

    box: Box

    def __repr__(self) -> str:
        order = max(max(axis.orders) for axis in self.box.axes)
        return outline("linear_pde", self.box.space, 1, order, len(self.box.data))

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
    def inconsistency(self) -> float:
        box, loads = self.box, self._found[1]
        if not len(loads):
            return 0.0
        # Where f is zero, the terms of the equation set the scale.
        width = min(axis.scheme.space._volume for axis in box.axes)
        order = max(max(axis.orders) for axis in box.axes)
        terms = (
            float(np.abs(box.values(self.unknowns)).max())
            / width**order
            * np.abs(box.weights).max()
        )
        size = max(float(np.abs(box.values(box.f)).max()), terms)
        return float(np.abs(loads / self.inversion.load_sizes).max() / (size + TINY))

    @property
    def rounding(self) -> float:
        return self.inversion.rounding

    def _fields(self, problem: BoxProblem) -> Iterator[tuple[Field, int | None]]:
        box = self.box
        yield box.divided(problem, problem.f), None
        for term in problem.terms:
            if any(term.orders == other.orders for other in box.rest):
                yield box.divided(problem, term.coefficient), None
        for wall in problem.conditions:
            if isinstance(wall, Wall):
                yield from ((field, wall.axis) for field in wall.values)

    def _data(self) -> tuple[list[Array], list[bool]]:
        box, analysis = self.box, self.box.each(lambda axis: axis.analysis)
        series = [box.f, *(analysis.apply(term.coefficient.ravel()) for term in box.rest)]
        return series, [axis.scheme.holds_terms for axis in box.axes]

    def on(self, spaces: Sequence[Space1D], finer: int | None = None) -> BoxSolver:
        return BoxSolver(Box(self.problem, spaces, finer), self.problem)

    def _remedy(self) -> str:
        return _AT_A_CORNER * self.box.disagrees_at_a_corner()

    def judge(self) -> None:
        self._for_many.assessment().report()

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
