"""The solution of a system on a box, and the estimate of its error in each variable.

One equation is a system of one.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.linalg import LinAlgError

from ...algorithms.sampling import LEAST_MISFIT
from ...approximation.resizing import doubled, first_space
from ...contract.space1d import Space1D
from ...numbers import EPS, TINY, Arithmetic, Array
from ...operators.expression import check_inexact
from ...structures.structure import Structure
from ..linear.assessment import UNRESOLVED, Assessment, assess, error_of_numbers
from ..linear.discrete_solution import DiscreteSolution
from ..linear.linear_solver import outline
from ..linear.system import if_it_pickles
from ..problems.problem import Problem
from ..schemes.discretization import LEAST_SHARE
from .axes import fewest_points
from .blocks import Blocks
from .coupled import CoupledBox
from .coupled_inversion import CoupledInversion, invert
from .iteration import unconverged

# The mean of f is a sum over its terms, and is off by up to this many of their roundings.
_ROUNDINGS_OF_A_MEAN = 1000

# No power of two, so that every rounding in a solve changes.
_OTHER_MULTIPLE = 4 / 3

_AT_A_CORNER = (
    "the data disagree at a corner, where no degree helps, though the error is far smaller away "
    "from it; for more digits, grade Piecewise factors towards it"
)


class CoupledSolver:
    """Solves any system. It is `Solved` for the assessment, which samples the problem again.

    A pickle that must leave the problem behind takes the assessment along instead.
    """

    def __init__(self, box: CoupledBox, problem: Any, assessed: Assessment | None = None) -> None:
        self.box = box
        self.problem = problem
        self._assessed = assessed

    @classmethod
    def of(cls, problem: Problem, spaces: Sequence[Space1D], finer: int | None = None) -> Self:
        """Return the solver of a problem in these factors, of which one may have more unknowns."""
        return cls(CoupledBox(problem, spaces, finer), problem)

    def __reduce__(self) -> tuple[Any, ...]:
        problem = if_it_pickles(self.problem)
        assessed = None
        if problem is None:
            # A singular problem is refused again when it is solved.
            with np.errstate(all="ignore"), suppress(LinAlgError):
                assessed = self.assessment()
        return type(self), (self.box, problem, assessed)

    def __repr__(self) -> str:
        box = self.box
        return outline("linear_pde", box.space, box.n, box.order, len(box.rows))

    @cached_property
    def inversion(self) -> CoupledInversion:
        return invert(self.box)

    @cached_property
    def _for_many(self) -> CoupledInversion:
        """The inversion behind `inverse` and `lift`, which factorizes where that pays."""
        return self.inversion.for_many()

    @cached_property
    def discrete(self) -> DiscreteSolution:
        """Solve the discrete system, falling back on factors if the iteration fails.

        The inconsistency is the largest multiple of a border column that was added to make the
        problem regular, less its rounding, over the size of the solution and the right-hand side.
        """
        box = self.box
        inversion = self.inversion
        b = inversion.right_side(box.data)
        result = inversion.solve(b)
        if unconverged(result) and inversion.may_factorize:
            inversion = CoupledInversion(box, must_factorize=True)
            b = inversion.right_side(box.data)
            result = inversion.solve(b)
        u, numbers = inversion.split(result.x)
        # The loads that make a singular problem regular vanish if it has a solution.
        loads = np.abs(result.x[inversion.n_numbers : inversion.n_extra])
        inconsistency = 0.0
        if len(loads):
            # On a thin box f is far larger than its solution, and so is the rounding of its mean.
            units = inversion.units[inversion.n_numbers : inversion.n_extra]
            rounding = _ROUNDINGS_OF_A_MEAN * EPS * np.abs(box.f.apply(box.data)).max() / units
            loads = np.maximum(loads - rounding, 0)
            inconsistency = float(loads.max() / (np.abs(u).max() + np.abs(b).max() + TINY))
        return DiscreteSolution(
            u.reshape(-1, *box.shape), numbers, inconsistency, unconverged(result)
        )

    @property
    def unknowns(self) -> Array:
        return self.discrete.unknowns

    @property
    def numbers(self) -> Array:
        return self.discrete.parameters

    @property
    def inconsistency(self) -> float:
        return self.discrete.inconsistency

    @property
    def rounding(self) -> float:
        return self.inversion.rounding

    @property
    def well_conditioned(self) -> tuple[Structure, Array, Structure]:
        matrix = self.inversion.matrix
        b = self.inversion.right_side(self.box.data)
        return matrix, b.astype(np.result_type(b, matrix.dtype)), self.inversion.without_loads

    @cached_property
    def _are_signals(self) -> Array:
        """For each component, whether it is small by its units, and not the others' rounding.

        Rounding does not scale with the data, so a solve for other multiples of them tells.
        """
        u = self.unknowns.reshape(-1, self.box.n)
        sizes = np.abs(u).max(axis=0)
        is_small = (sizes > 0) & (sizes < LEAST_SHARE * sizes.max())
        if not is_small.any():
            return np.asarray(is_small)
        inversion = self.inversion
        result = inversion.solve(inversion.right_side(self.box.data * _OTHER_MULTIPLE))
        again = inversion.split(result.x)[0].reshape(u.shape) / _OTHER_MULTIPLE
        return np.asarray(is_small & (np.abs(again - u).max(axis=0) < UNRESOLVED * sizes))

    def _relative(self, errors: Array, u: Array) -> Array:
        """Return the largest relative error of a component, beyond the others' rounding.

        The last axis of `errors` and of `u` runs over the components. An error counts against the
        size of its component, but at least `LEAST_SHARE` of the largest one, unless the component
        is small only by its units.
        """
        sizes = np.abs(u).reshape(len(u), -1).max(axis=0)
        noise = 10 * max(self.rounding, 10 * EPS) * (sizes.max() - sizes)
        scales = np.maximum(sizes, LEAST_SHARE * sizes.max()) + TINY
        shares = np.maximum(errors - noise, 0) / scales
        own_shares = errors / (sizes + TINY)
        return np.asarray(np.where(self._are_signals, own_shares, shares).max(axis=-1))

    def relative_tails(self, u: Array) -> Array:
        """Return the size of the last coefficients along each variable, over that of a function."""
        return self._relative(self.box.last_terms(u), u)

    @cached_property
    def _misfits(self) -> Array:
        return self.box.misfits(self.box.fields(self.problem) if self.problem else ())

    @property
    def data_misfits(self) -> Array:
        """How far the data are from their series between the points of each variable."""
        return np.asarray(self._misfits[0])

    def first_look(self) -> tuple[Assessment, Array]:
        """Return the assessment by the last coefficients, and where those show the whole error.

        The error in each variable is the largest of the tail of u, the tail of f, and what the
        data hide between the points. The mask has an entry for each variable. It is true if the
        data match their series, and the schemes of that variable hold all their terms.
        """
        box = self.box
        data_misfits, hidden = self._misfits
        f = box.f.apply(box.data).reshape(-1, box.n)
        lacking = {d for d, scheme in box.preconditioner.schemes if not scheme.holds_terms}
        # The last coefficients of the functions say nothing of the error of a number.
        are_held = [d not in lacking and not box.loads for d in range(len(box.axes))]
        errors = np.max([hidden, *map(self.relative_tails, [self.unknowns, f])], axis=0)
        are_telling = (data_misfits <= LEAST_MISFIT) & are_held
        if not (self.unknowns.any() or hidden.any()):  # No data, so nothing to resolve.
            errors = 0 * errors
            are_telling = np.ones_like(are_telling)
        assessment = Assessment(errors, self.rounding, inconsistency=self.inconsistency)
        return assessment._replace(iteration=self.discrete.iteration_error), are_telling

    def finer(self, direction: int) -> Self | None:
        """Return the solver with more unknowns in one variable, or None if none can be had."""
        if self.problem is None:
            return None
        spaces = list(self.box.space.bases)
        hidden = self._misfits[1]
        # A feature between the points of several variables shows only if all of them are finer.
        for d in np.flatnonzero(hidden * hidden[direction]):
            spaces[d] = doubled(first_space(spaces[d]))
            while spaces[d].size < fewest_points(len(spaces)):
                spaces[d] = doubled(spaces[d])
        try:
            finer = self.on(spaces, None if hidden[direction] else direction)
            # A failed iteration tells nothing of the degree, so the last coefficients stand.
            return None if finer.discrete.iteration_error else finer
        except ValueError:  # Rows that are given by their entries hold at one degree only.
            return None

    def _distance_of_functions(self, finer: Self, direction: int) -> float:
        """Return the largest relative difference from a finer solution, on the finer grid."""
        finer_values = finer.box.values(finer.unknowns)
        values = self.box.on_grid(self.unknowns, [axis.points for axis in finer.box.axes])
        error = self._relative(np.abs(values - finer_values).max(axis=0), finer_values)
        # The finer solution is no better if it has missed the feature too.
        if self._misfits[1, direction]:
            return float(max(error, finer._misfits[1, direction]))
        return float(error)

    def assessment(self) -> Assessment:
        if self._assessed is None:
            self._assessed = assess(self)[0]
            if not self._assessed.meets(UNRESOLVED) and self._disagrees_at_a_corner():
                self._assessed = self._assessed._replace(remedy=_AT_A_CORNER)
        return self._assessed

    def _disagrees_at_a_corner(self) -> bool:
        box = self.box
        if box.wall_rest or not isinstance(box.preconditioner, Blocks):
            return False
        return box.preconditioner.disagree_at_a_corner(box.walls.apply(box.data))

    def solution(self) -> Array:
        self.assessment().report()
        return self.box.converted(self.unknowns.copy())

    def distance(self, finer: Self, direction: int) -> float:
        """Return the error that a finer solution shows, in the functions or unknown numbers.

        A number's error is judged beside the terms that make it up. Those come from the envelope of
        the finer coefficients: at each degree, the largest modulus at that degree or a higher one.
        """
        error = self._distance_of_functions(finer, direction)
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

    def on(self, spaces: Sequence[Space1D], finer: int | None = None) -> Self:
        """Return a solver of this problem with these spaces for its variables."""
        return self.of(self.problem, spaces, finer)

    def converted(self, u: Array) -> Array:
        c = self.box.converted(u.reshape(self.box.size, -1))
        return c.reshape(len(c), *self.box.shape, *u.shape[1:])

    def judge(self) -> None:
        self.assessment().report()

    def _to_given(self) -> Structure:
        return self.box.for_all(self.box.each(lambda axis: axis.scheme.solution_map()))

    def inverse(self, numbers: Arithmetic) -> Structure:
        """Return the matrix from f to the solution under zero conditions, in the user's space."""
        check_inexact(numbers)
        from_given = self.box.for_all(self.box.each(lambda axis: axis.from_given()))
        return self._to_given() @ self._for_many.from_f() @ from_given

    def lift(self, numbers: Arithmetic) -> Structure:
        """Return the matrix from the data of the conditions to the solution for f = 0."""
        check_inexact(numbers)
        return self._to_given() @ self._for_many.from_data() @ self.box.data_from_given()
