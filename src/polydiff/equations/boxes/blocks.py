"""The preconditioner for any system: each component in its own equation and conditions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ...contract.space1d import Space1D
from ...numbers import Array
from ...solvers.refined import Refined
from ...structures.banded import zero
from ...structures.block_diagonal import block_diagonal
from ...structures.selection import Selection
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..problems.counted_problem import best_matching
from ..problems.problem import Condition, Problem, Trace
from ..problems.restatement import evaluations
from ..problems.terms import CountError, Term
from ..schemes.discretization import component
from .block_solvers import BlockSolver, by_factors, by_modes
from .box import Box
from .preconditioner import Inverse

# A direct solve whose rounding error is below this needs no step of refinement.
_NEGLIGIBLE_ROUNDING = 1e-15

_OWN_CONDITIONS = (
    "between walls on two axes, each unknown needs its own conditions; so solve one equation of "
    "order four, for the stream function of a Stokes flow or the deflection of a plate"
)


def _ranks(problem: Problem) -> Array:
    """Return the order of each component in each equation, with fractions that break ties."""
    table = np.full((problem.n, problem.n), -np.inf)
    for term in problem.terms:
        # A derivative in one variable goes before a mixed one, and then the order of writing.
        # The divisors keep these tie-breaks below one order.
        place = term.component, term.equation
        rank = sum(term.orders) + max(term.orders) / 64 + (place[0] == place[1]) / 4096
        table[place] = max(table[place], rank)
    return table


def _owners(walls: list[Condition], block_terms: list[list[Term]]) -> list[int]:
    """Return the component that each condition goes to: one with room, of the highest order.

    `block_terms[j]` holds the terms of component j in its equation. A component has room while it
    has fewer conditions on an axis than its order there. Conditions with the fewest candidates
    choose first. Among those with room, the fewest conditions at the same points wins, and then the
    highest derivative in this condition.
    """
    options = [sorted({t.component for t in condition.traces if t.is_plain}) for condition in walls]
    owners = [0] * len(walls)
    taken = dict[tuple[int, int], list[list[float]]]()
    for place in sorted(range(len(walls)), key=lambda i: len(options[i])):
        axis = walls[place].axis or 0
        wall = walls[place]

        def points_and_orders(j: int, wall: Condition = wall) -> list[tuple[float, int]]:
            rows = wall.plain_rows(j)
            requests = [] if rows is None else evaluations(rows._expression)
            return [
                (x, request.order) for request in requests for x in np.ravel(request.x).tolist()
            ]

        def rank(j: int, axis: int = axis) -> tuple[int, ...]:
            before = taken.get((j, axis), [])
            points = [x for x, _ in points_and_orders(j)]
            is_full = len(before) >= max(term.orders[axis] for term in block_terms[j])
            beside = sum(set(earlier) == set(points) for earlier in before)
            return is_full, beside, -max((order for _, order in points_and_orders(j)), default=0)

        j = min(options[place], key=rank)
        owners[place] = j
        taken.setdefault((j, axis), []).extend([[x for x, _ in points_and_orders(j)]] * wall.height)
    return owners


def _into(box: Box) -> Structure:
    """Return the matrix from the coefficients of one component to the unknowns of its box."""
    return box.each(lambda axis: axis.from_given())


def _out_of(box: Box) -> Structure:
    """Return the matrix from the unknowns of a box to the coefficients of its component."""
    return box.each(lambda axis: axis.scheme.solution_map())


def _polished(box: Box, block: BlockSolver, rows: Array, u: Array, lifted: Array | float) -> Array:
    """Return ``u + lifted`` after one step of refinement, for a box that is the whole problem."""
    if isinstance(block.solver, Refined):
        # Refinement mends the digits that the equation has lost, but not the conditions'.
        projection = box.each(lambda axis: axis.onto_conditions())
        u = (_out_of(box) @ projection @ _into(box)).apply(u)
    u = u + lifted
    if block.error <= _NEGLIGIBLE_ROUNDING:
        return u
    residual = rows - Sum(block.terms).apply(_into(box).apply(u))
    return np.asarray(u + _out_of(box).apply(block.solver.apply(residual)))


class Blocks:
    """A box for each component, whose results lie in these `spaces`."""

    def __init__(self, boxes: list[Box], equations: list[int], owners: list[int]) -> None:
        #: The equation of each component, and the component of each row of the walls.
        self.boxes = boxes
        self.equations = equations
        self.owners = owners
        self.schemes = [(d, axis.scheme) for box in boxes for d, axis in enumerate(box.axes)]
        self.sampled = {term[1:4] for box in boxes for term in box.rest}
        self.divisors = {box.divisor for box in boxes if box.divisor}

    @staticmethod
    def of(
        problem: Problem, walls: list[Condition], spaces: Sequence[Space1D]
    ) -> tuple[Blocks, list[Term], list[list[Trace]]]:
        """Return the boxes, with the terms and the traces of each wall that they leave out.

        Each component is matched with one equation, and each wall is given to one component.
        A box holds the terms of its component in that equation, so the boxes are the diagonal
        blocks of the system.
        """
        equations = best_matching(_ranks(problem))
        block_terms = [
            [t for t in problem.terms if t[1:3] == (i, j)] for j, i in enumerate(equations)
        ]
        owners = _owners(walls, block_terms)
        boxes = []
        for j, terms in enumerate(block_terms):
            conditions = [
                (wall.axis or 0, rows)
                for wall, owner in zip(walls, owners, strict=True)
                if owner == j and (rows := wall.plain_rows(j)) is not None
            ]
            try:
                boxes.append(Box(problem.space, terms, conditions, spaces))
            except CountError as error:
                if problem.n == 1:
                    raise
                if len(set(owners)) < problem.n:
                    raise CountError(_OWN_CONDITIONS) from None
                raise CountError(f"for component {j} in equation {equations[j]}, {error}") from None
        others = [t for t in problem.terms if t.equation != equations[t.component]]
        traces = [
            [t for t in wall.traces if not (t.is_plain and t.component == j)]
            for wall, j in zip(walls, owners, strict=True)
        ]
        by_row = np.repeat(owners, [wall.height for wall in walls]).tolist()
        return Blocks(boxes, equations, by_row), others, traces

    def _wall_data(self) -> list[Structure]:
        """Return the matrices from the data of all walls to those of each box, as its unknowns."""
        space = self.boxes[0].space
        axes = [iter(box.wall_axes) for box in self.boxes]
        lengths = [space.size // space.bases[next(axes[j])].size for j in self.owners]
        labels = np.repeat(self.owners, lengths)
        return [
            box.rows_from_given(box.wall_axes) @ Selection(np.flatnonzero(labels == j), len(labels))
            for j, box in enumerate(self.boxes)
        ]

    def disagree_at_a_corner(self, data: Array) -> bool:
        """Tell whether two walls ask one component for different things where they meet."""
        pairs = zip(self.boxes, self._wall_data(), strict=True)
        return any(box.disagrees_at_a_corner(pick.apply(data)) for box, pick in pairs)

    def _joined(self, parts: list[Structure]) -> Structure:
        """Return the matrix from the inputs of a part for each box to the system's unknowns."""
        pairs = zip(self.boxes, parts, strict=True)
        stacked = block_diagonal([_out_of(box) @ part for box, part in pairs])
        if len(parts) == 1:
            return stacked
        places = np.arange(stacked.shape[0]).reshape(len(parts), -1).T.ravel()
        return Selection(places, len(places)) @ stacked

    def _walls(self, blocks: list[BlockSolver]) -> tuple[Structure, Structure]:
        """Return the matrices from the data of the walls to the rows, and to their lifting."""
        data = Stack(self._wall_data())
        liftings = [box.lifting() for box in self.boxes]
        pairs = zip(blocks, liftings, strict=True)
        rows = block_diagonal([Sum(block.terms) @ lifting for block, lifting in pairs])
        return rows @ data.scaled(-1), self._joined(liftings) @ data

    def inverse(
        self, may_shift: bool, is_alone: bool = False, must_factorize: bool = False
    ) -> Inverse:
        """Return the solver of all boxes. `is_alone` says that one box is the whole problem.

        Each box is inverted by its modes, or by LU factors if those are unstable or
        `must_factorize` is set. `may_shift` allows a singular box to gain a multiple of the
        identity. What the solvers leave out of their boxes, a shift included, is the result's
        `remainder`.
        """
        size = self.boxes[0].space.size
        n = len(self.boxes)
        blocks = []
        rows = []
        remainders = []
        for j, box in enumerate(self.boxes):
            block = None if must_factorize else by_modes(box, may_shift, is_alone)
            block = block or by_factors(box, may_shift)
            blocks.append(block)
            to_rows = box.each(lambda axis: axis.factors[0] @ axis.from_given())
            rows.append(to_rows @ component(self.equations[j], size, n))
            remainder = Sum(block.remainder) @ _into(box) if block.remainder else None
            remainders.append((remainder or zero(to_rows.shape[0], size)) @ component(j, size, n))
        is_exact = not any(block.remainder for block in blocks)
        return Inverse(
            self._joined([block.solver for block in blocks]),
            rows[0] if n == 1 else Stack(rows),
            cache(partial(self._walls, blocks)),
            max(block.error for block in blocks),
            None if is_exact else Stack(remainders),
            is_shifted=any(block.is_shifted for block in blocks),
            polish=partial(_polished, self.boxes[0], blocks[0]) if is_alone and is_exact else None,
        )
