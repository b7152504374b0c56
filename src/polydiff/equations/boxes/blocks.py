"""The preconditioner for any system: each component in its own equation and conditions."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...contract.space1d import Space1D
from ...structures.banded import zero
from ...structures.block_diagonal import block_diagonal
from ...structures.selection import Selection
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..problems.box_problem import BoxProblem, Constant, Extra, Wall
from ..problems.box_system import BoxSystem, Condition, Trace
from ..problems.restatement import evaluations
from ..problems.terms import CountError, Term
from ..schemes.discretization import component
from .box import Box
from .inversion import nearest_inverse
from .preconditioner import Inverse

_OWN_CONDITIONS = (
    "between walls on two axes, each unknown needs its own conditions; so solve one equation of "
    "order four, for the stream function of a Stokes flow or the deflection of a plate"
)


def _partners(problem: BoxSystem) -> list[int]:
    """Return the equation of each component, so that their orders add up to the most."""
    if problem.n == 1:
        return [0]
    from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

    table = np.full((problem.n, problem.n), -np.inf)
    for term in problem.terms:
        # A derivative in one variable goes before a mixed one, and then the order of writing.
        # The divisors keep these tie-breaks below one order.
        place = term.component, term.equation
        rank = sum(term.orders) + max(term.orders) / 64 + (place[0] == place[1]) / 4096
        table[place] = max(table[place], rank)
    try:
        return list(linear_sum_assignment(table, maximize=True)[1].tolist())
    except ValueError:
        raise CountError("the equations must involve every component, one for each") from None


def _owners(walls: list[Condition], own: list[list[Term]]) -> list[int]:
    """Return the component that each condition goes to: one with room, of the highest order."""
    options = [sorted({t.component for t in each.traces if t.is_plain}) for each in walls]
    owners, taken = [0] * len(walls), dict[tuple[int, int], list[list[float]]]()
    for place in sorted(range(len(walls)), key=lambda i: len(options[i])):
        axis, wall = walls[place].axis or 0, walls[place]

        def asked(j: int, wall: Condition = wall) -> list[tuple[float, int]]:
            rows = wall.plain_rows(j)
            found = [] if rows is None else evaluations(rows._expression)
            return [(x, each.order) for each in found for x in np.ravel(each.x).tolist()]

        def rank(j: int, axis: int = axis) -> tuple[int, ...]:
            before, points = taken.get((j, axis), []), [x for x, _ in asked(j)]
            is_full = len(before) >= max(term.orders[axis] for term in own[j])
            beside = sum(set(each) == set(points) for each in before)
            return is_full, beside, -max((order for _, order in asked(j)), default=0)

        owners[place] = j = min(options[place], key=rank)
        taken.setdefault((j, axis), []).extend([[x for x, _ in asked(j)]] * wall.height)
    return owners


class Blocks:
    """A box for each component, whose results lie in these `spaces`."""

    def __init__(self, boxes: list[Box], equations: list[int], owners: list[int]) -> None:
        #: The equation of each component, and the component of each row of the walls.
        self.boxes, self.equations, self.owners = boxes, equations, owners
        self.schemes = [(d, axis.scheme) for box in boxes for d, axis in enumerate(box.axes)]
        self.sampled = {term[1:4] for box in boxes for term in box.rest}

    @staticmethod
    def of(
        problem: BoxSystem, walls: list[Condition], spaces: Sequence[Space1D]
    ) -> tuple[Blocks, list[Term], list[list[Trace]]]:
        """Return the boxes, with the terms and the traces of each wall that they leave out."""
        equations = _partners(problem)
        own = [[t for t in problem.terms if t[1:3] == (i, j)] for j, i in enumerate(equations)]
        owners, boxes = _owners(walls, own), []
        for j, terms in enumerate(own):
            conditions: list[Wall | Extra] = [
                Wall(each.axis or 0, rows, [Constant(0.0)] * each.height)
                for each, owner in zip(walls, owners, strict=True)
                if owner == j and (rows := each.plain_rows(j)) is not None
            ]
            try:
                boxes.append(
                    Box(BoxProblem(problem.space, terms, Constant(0.0), conditions), spaces)
                )
            except CountError as error:
                if problem.n == 1:
                    raise
                if len(set(owners)) < problem.n:
                    raise CountError(_OWN_CONDITIONS) from None
                raise CountError(f"for component {j} in equation {equations[j]}, {error}") from None
        others = [t for t in problem.terms if t.equation != equations[t.component]]
        traces = [
            [t for t in each.traces if not (t.is_plain and t.component == j)]
            for each, j in zip(walls, owners, strict=True)
        ]
        by_row = np.repeat(owners, [each.height for each in walls]).tolist()
        return Blocks(boxes, equations, by_row), others, traces

    def _data_picks(self) -> list[Structure]:
        """Return the matrices that pick the data of each box from those of all walls."""
        spaces, rows = self.boxes[0].space.bases, [iter(box.data) for box in self.boxes]
        size = math.prod(space.size for space in spaces)
        lengths = [size // spaces[next(rows[j])[0] or 0].size for j in self.owners]
        labels = np.repeat(self.owners, lengths)
        return [Selection(np.flatnonzero(labels == j), len(labels)) for j in range(len(rows))]

    def inverse(self, may_shift: bool) -> Inverse:
        size, n, picks = self.boxes[0].space.size, len(self.boxes), self._data_picks()
        solvers, rows, lifts, remainders, rounding, has_rest = [], [], [], [], 0.0, False
        for j, box in enumerate(self.boxes):
            (solver, error), weights = nearest_inverse(box, may_shift or bool(box.rest))
            there, back = (
                box.each(lambda a: a.from_given()),
                box.each(lambda a: a.scheme.solution_map()),
            )
            solvers.append(back @ solver)
            rows.append(box.forcing_map() @ component(self.equations[j], size, n))
            lifting = box.lifting()
            met = Sum([lifting, (solver @ Sum(box.terms(weights)) @ lifting).scaled(-1)])
            lifts.append(back @ met @ box.data_from_given() @ picks[j])
            rest = box.remainder(weights)
            own = (
                Sum(rest) @ there @ component(j, size, n)
                if rest
                else zero(solver.shape[1], size * n)
            )
            remainders.append(own)
            rounding, has_rest = max(rounding, error), has_rest or bool(rest)
        if n == 1:
            return Inverse(
                solvers[0], rows[0], lifts[0], rounding, remainders[0] if has_rest else None
            )
        mixed = Selection(np.arange(size * n).reshape(n, size).T.ravel(), size * n)
        remainder = Stack(remainders) if has_rest else None
        return Inverse(
            mixed @ block_diagonal(solvers), Stack(rows), mixed @ Stack(lifts), rounding, remainder
        )
