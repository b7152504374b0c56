"""The solution of a system on a box, and the choice between that and one equation's solver."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ...bases.basis import Basis
from ...contract.space1d import Space1D
from ...numbers import EPS, TINY, Arithmetic, Array
from ...operators.expression import check_inexact
from ...spaces.piecewise import Piecewise
from ...structures.structure import Structure
from ..linear.assessment import error_of_numbers
from ..linear.solver import outline
from ..problems.box_problem import Field
from ..problems.box_system import BoxSystem
from .box import Box
from .channel import axis_across
from .coupled import CoupledBox
from .coupled_inversion import CoupledInversion
from .inversion import unconverged
from .solved import SolvedBox
from .solver import BoxSolver


class CoupledSolver(SolvedBox):
    """Solves any system."""

    box: CoupledBox

    def __repr__(self) -> str:
        box = self.box
        return outline("linear_pde", box.space, box.n, box.order, len(box.rows))

    @cached_property
    def inversion(self) -> CoupledInversion:
        return CoupledInversion(self.box)

    @cached_property
    def _for_many(self) -> CoupledInversion:
        return self.inversion.for_many()

    @cached_property
    def _found(self) -> tuple[Array, Array, float]:
        inversion = self.inversion
        found = inversion.solve(inversion.right_side(self.box.data))
        return inversion.split(found.x)[0].reshape(-1, *self.box.shape), found.x, unconverged(found)

    @property
    def numbers(self) -> Array:  # type: ignore[override]
        return self.inversion.split(self._found[1])[1]

    @property
    def rounding(self) -> float:
        return self.inversion.rounding

    @property
    def inconsistency(self) -> float:
        (u, x, _), inversion = self._found, self.inversion
        loads = x[inversion.given : inversion.extra]
        size = (
            np.abs(u).max() + np.abs(inversion.right_side(self.box.data)).max() if len(loads) else 1
        )
        return float(np.abs(loads).max(initial=0) / (size + TINY))

    @property
    def well_conditioned(self) -> tuple[Structure, Array, Structure]:
        matrix, b = self.inversion.matrix, self.inversion.right_side(self.box.data)
        return matrix, b.astype(np.result_type(b, matrix.dtype)), self.inversion.without_loads

    def _fields(self, problem: BoxSystem) -> Iterator[tuple[Field, int | None]]:
        return self.box.fields(problem)

    def _data(self) -> tuple[list[Array], list[bool]]:
        box = self.box
        lacking = {d for d, scheme in box.preconditioner.schemes if not scheme.holds_terms}
        # The last coefficients of the functions say nothing of the error of a number.
        are_held = [d not in lacking and not box.loads for d in range(len(box.axes))]
        return [box.f.apply(box.data).reshape(-1, box.n)], are_held

    def distance(self, finer: Self, direction: int) -> float:
        error = super().distance(finer, direction)
        if not len(self.numbers):
            return error
        # Symmetry may zero the very terms that a number depends on, so later ones stand in.
        sizes = np.abs(finer.unknowns).reshape(*finer.box.sizes, -1)
        for axis in range(sizes.ndim - 1):
            sizes = np.flip(np.maximum.accumulate(np.flip(sizes, axis), axis), axis)
        sizes = sizes.reshape(-1, self.box.n)
        rounding = max(finer.rounding, 10 * EPS) * sizes.max(axis=0)
        terms = finer.inversion.terms_of_numbers(sizes)
        noise = finer.inversion.terms_of_numbers(np.broadcast_to(rounding, sizes.shape))
        tails = self.first_look()[0].error, finer.first_look()[0].error
        return max(error, error_of_numbers(self.numbers, finer.numbers, terms, noise, tails))

    def on(self, spaces: Sequence[Space1D], finer: int | None = None) -> CoupledSolver:
        return CoupledSolver(CoupledBox(self.problem, spaces, finer), self.problem)

    def converted(self, u: Array) -> Array:
        c = self.box.converted(u.reshape(self.box.size, -1))
        return c.reshape(len(c), *self.box.shape, *u.shape[1:])

    def judge(self) -> None:
        self.assessment().report()

    def _to_given(self) -> Structure:
        return self.box.for_all(self.box.each(lambda axis: axis.scheme.solution_map()))

    def inverse(self, numbers: Arithmetic) -> Structure:
        check_inexact(numbers)
        given = self.box.for_all(self.box.each(lambda axis: axis.from_given()))
        return self._to_given() @ self._for_many.from_f() @ given

    def lift(self, numbers: Arithmetic) -> Structure:
        check_inexact(numbers)
        return self._to_given() @ self._for_many.from_data() @ self.box.data_from_given()


def _has_a_centre(problem: BoxSystem) -> bool:
    """Tell whether the modes of a disc may differ in the conditions that its centre implies."""
    axis = axis_across(problem.space.bases)
    if axis is None or not isinstance(problem.space.bases[axis], Basis | Piecewise):
        return False
    count = sum(each.height for each in problem.conditions if each.axis == axis)
    return max(term.orders[axis] for term in problem.terms) > max(count, 2)


def solver_for(problem: BoxSystem, spaces: Sequence[Space1D]) -> BoxSolver | CoupledSolver:
    """Return the solver of a problem in these factors."""
    if problem.axes or _has_a_centre(problem) or (one := problem.as_one_equation()) is None:
        return CoupledSolver(CoupledBox(problem, spaces), problem)
    return BoxSolver(Box(one, spaces), one)
