"""A problem on a box as matrices: its operator, and the lifting of its boundary data.

The unknowns are a grid of coefficients. Along each variable the equation has the rows of one
variable, and the conditions hold for every coefficient of the others.

References
----------
A. Townsend and S. Olver, The automatic solution of partial differential equations using a global
spectral method, Journal of Computational Physics 299 (2015).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from operator import itemgetter

import numpy as np

from ...contract.requests import Evaluation
from ...contract.space import on_space
from ...contract.space1d import Space1D
from ...numbers import Array
from ...operators.operator import Operator
from ...structures.banded import Banded, Resize, zero
from ...structures.dense import Dense
from ...structures.kronecker import Kronecker
from ...structures.selection import Selection
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..problems.box_problem import BoxProblem, Constant, Extra, Field, Quotient, Wall
from ..problems.terms import Term
from ..schemes.discretization import SAFE_RANGE
from .axes import Axes, fewest_points, inner_points
from .axis import Axis
from .separable import has_modes, products_of
from .separation import Separated

# A coefficient below this share of its largest value is taken for zero, and cannot be divided by.
_VANISHING = 1e-13

# Data disagree if they differ at a corner by this share of their size, while their last
# coefficients are below this share of the difference: then it is not through their truncation.
_DISAGREEMENT = 1e-2


def _least_share(values: Array) -> float:
    """Return the least value over the largest, which is negative if the sign changes."""
    return float((values / values.flat[np.abs(values).argmax()]).real.min())


def _separations(
    problem: BoxProblem, spaces: Sequence[Space1D]
) -> Iterator[tuple[Separated, Term | None]]:
    """Yield the terms as products: first over a leading coefficient, if they then separate better.

    Each comes with the term whose coefficient it is divided by.
    """
    points = [inner_points(space, fewest_points(len(spaces))) for space in spaces]
    found, order = Separated(problem.terms, points), max(term.order for term in problem.terms)
    leading = next((term for term in problem.terms if max(term.orders) == order), None)
    # Coefficients of one variable alone can stay in its band.
    varying = sum(any(callable(f.term) for f in own) for own in found.factors)
    is_local = not found.rest and varying < 2
    if leading and not is_local and not isinstance(divisor := leading.coefficient, Constant):
        share = _least_share(divisor(points))
        if share > _VANISHING:
            quotients = [
                term.holding(
                    Constant(1.0) if term is leading else Quotient(term.coefficient, divisor)
                )
                for term in problem.terms
            ]
            divided = Separated(quotients, points)
            # One that is nearly zero makes the other terms rough, so it must gain something.
            helps = (
                bool(found.rest)
                if share > 1 / SAFE_RANGE
                else any(term is leading for term in found.rest)
            )
            if helps or divided.complexity < found.complexity:
                yield divided, leading
    yield found, None


def _asked(rows: Operator) -> object:
    """Return what is equal for two operators only if they are the same."""
    leaf = rows._expression
    if leaf.operation is on_space and isinstance(asked := leaf.parameters[1], Evaluation):
        return leaf.parameters[0], asked.x.tolist(), asked.order, asked.left
    return leaf


def _axes(
    problem: BoxProblem, spaces: Sequence[Space1D], separated: Separated, finer: int | None
) -> list[Axis]:
    """Return the variables. That with the number `finer` has more unknowns than its space."""
    walls, axes = [each for each in problem.conditions if isinstance(each, Wall)], []
    made: list[tuple[object, Axis]] = []
    for d, (posed_on, space) in enumerate(zip(problem.space.bases, spaces, strict=True)):
        rows = [wall.rows for wall in walls if wall.axis == d]
        key = (
            posed_on,
            space,
            [(f.order, f.term) for f in separated.factors[d]],
            [*map(_asked, rows)],
        )
        # The variables of a square or a cube are often posed alike, and then share all their work.
        axis = next((axis for other, axis in made if other == key), None)
        axis = axis or Axis.of(posed_on, space, separated.factors[d], rows, f"axis {d}")
        made.append((key, axis))
        scheme = axis.scheme.finer() if d == finer else None
        axes.append(Axis(scheme, axis.orders) if scheme else axis)
    return axes


def _spread(axes: Sequence[int], place: int, matrix: Structure) -> Structure:
    """Return a matrix along one axis of a grid with these sizes."""
    return Kronecker([matrix if d == place else Resize(size, size) for d, size in enumerate(axes)])


class Box(Axes):
    """A problem on a box, discretized. It keeps none of the user's functions, so it pickles."""

    def __init__(
        self, problem: BoxProblem, spaces: Sequence[Space1D], finer: int | None = None
    ) -> None:
        super().__init__(problem.space, spaces, finer is not None)
        for separated, leading in _separations(problem, spaces):
            self.axes = _axes(problem, spaces, separated, finer)
            points = [axis.points for axis in self.axes]
            self.divisor = None if leading is None else leading.coefficient(points)
            # A zero that does not change the sign may lie on this grid alone.
            if self.divisor is None or _least_share(self.divisor) > _VANISHING:
                break
        #: The orders of the term by whose coefficient the equation is divided, if any.
        self.leading = None if leading is None else leading.orders
        self.weights = separated.weights(separated.exact)
        #: Operators to precondition with, the nearest first.
        self.nearby = [
            separated.weights([*products, *separated.nearest])
            for products in (separated.exact, separated.unmixed())
        ] + [separated.weights(separated.plain)]
        self.rest = [term.holding(term.coefficient(points)) for term in separated.rest]
        self.f = self.analysed(self.divided(problem, problem.f))
        #: For each row of the conditions in turn: its axis, its place there, and its values.
        self.data: list[tuple[int | None, int, Array]] = []
        self.extras = [each.rows for each in problem.conditions if isinstance(each, Extra)]
        for each in problem.conditions:
            own = each.axis if isinstance(each, Wall) else None
            for value in each.values:
                values = np.array([value]) if own is None else self.analysed(value, own)
                self.data.append((own, sum(axis == own for axis, _, _ in self.data), values))

    @property
    def separates(self) -> bool:
        """Whether all the variables but one have modes in which the operator is triangular."""
        return not self.rest and has_modes(self.axes, self.weights)

    def divided(self, problem: BoxProblem, field: Field) -> Field:
        """Return f or a coefficient of the problem as it stands in this box's equation."""
        divisors = (term.coefficient for term in problem.terms if term.orders == self.leading)
        return field if self.leading is None else Quotient(field, next(divisors))

    def rows(self) -> Structure:
        """Return the matrix from coefficients to the rows of the equation."""
        return self.each(lambda axis: axis.factors[0])

    def terms(self, weights: Array) -> list[Structure]:
        """Return a sum of products, term by term."""
        terms: list[Structure] = []
        for product in products_of(weights) if weights.any() else ():
            pairs = zip(self.axes, product, strict=True)
            terms.append(Kronecker([axis.operator(w) for axis, w in pairs]))
        return terms

    def remainder(self, weights: Array) -> list[Structure]:
        """Return the terms of the operator, less a sum of products."""
        terms = self.terms(self.weights - weights)
        if self.rest:
            at_points = [
                Banded.diagonal(a.ravel())
                @ Kronecker([axis.values(k) for axis, k in zip(self.axes, orders, strict=True)])
                for *_, orders, a in self.rest
            ]
            terms.append(self.rows() @ self.each(lambda axis: axis.analysis) @ Sum(at_points))
        return terms

    def forcing_map(self) -> Structure:
        """Return the matrix from the user's coefficients of f to the rows."""
        if self.divisor is None:
            return self.each(lambda axis: axis.factors[0] @ axis.from_given())
        values = self.each(lambda axis: axis.values() @ axis.from_given())
        back = self.each(lambda axis: axis.factors[0] @ axis.analysis)
        return back @ Banded.diagonal(1 / self.divisor.ravel()) @ values

    def extra_rows(self) -> Array:
        """Return the rows of the conditions of a singular problem, for the unknowns."""
        return np.vstack([np.zeros((0, math.prod(self.sizes))), *map(self.whole_rows, self.extras)])

    def _picked(self) -> Iterator[tuple[int | None, int, Structure]]:
        """Yield each row's axis and place, and the matrix that picks its values from all."""
        total, start = sum(len(values) for *_, values in self.data), 0
        for axis, place, values in self.data:
            yield axis, place, Selection(start + np.arange(len(values)), total)
            start += len(values)

    def extra_values(self) -> Structure:
        """Return the matrix that picks the values of the extra conditions from all the data."""
        total = sum(len(values) for *_, values in self.data)
        return Stack([zero(0, total), *(pick for axis, _, pick in self._picked() if axis is None)])

    def data_from_given(self) -> Structure:
        """Return the matrix from the data as the user's coefficients to the data as unknowns."""
        return self.rows_from_given(own for own, _, _ in self.data)

    def lifting(self) -> Structure:
        """Return the matrix from the data to a smooth function that meets the conditions."""
        walls: dict[int, Structure] = {}
        size, count = math.prod(self.sizes), sum(len(values) for *_, values in self.data)
        for d in reversed([d for d, axis in enumerate(self.axes) if len(axis.border)]):
            units = np.eye(len(self.axes[d].border))
            rows = [
                _spread(self.sizes, d, Dense(units[:, [i]])) @ pick
                for own, i, pick in self._picked()
                if own == d
            ]
            walls[d] = Sum([zero(size // self.sizes[d] * len(units), count), *rows])
            for e in [e for e in walls if e > d]:
                walls[d] = self._agreeing(walls, d, e)
        # Each axis in turn adds what the function so far misses of its data.
        lifting: Structure | None = None
        for d, missing in walls.items():
            border = _spread(self.sizes, d, Dense(self.axes[d].border))
            lift = _spread(self.sizes, d, Dense(self.axes[d].smooth_lift))
            if lifting is None:
                lifting = lift @ missing
            else:
                lifting = Sum([lifting, lift @ Sum([missing, (border @ lifting).scaled(-1)])])
        return zero(size, count) if lifting is None else lifting

    def disagrees_at_a_corner(self) -> bool:
        """Tell whether the data of two axes ask for different things where they meet."""
        walls = [(d, self.axes[d].border[i], values) for d, i, values in self.data if d is not None]
        for (d, row, ours), (e, other, theirs) in combinations(sorted(walls, key=itemgetter(0)), 2):
            if d != e:
                first, our_tail = self._along(ours, d, e, other)
                second, their_tail = self._along(theirs, e, d, row)
                gap, size = np.abs(first - second).max(), np.abs([*ours, *theirs]).max()
                if gap > max(_DISAGREEMENT * size, (our_tail + their_tail) / _DISAGREEMENT):
                    return True
        return False

    def _along(self, values: Array, own: int, axis: int, row: Array) -> tuple[Array, float]:
        """Return another axis's row times one row's data, and what their last terms add to it."""
        grid = np.moveaxis(values.reshape(np.delete(self.sizes, own)), axis - (axis > own), 0)
        columns = grid.reshape(len(row), -1)
        return row @ columns, self.axes[axis].scheme._tails(columns).max() * np.abs(row).max()

    def _wall_sizes(self, d: int) -> list[int]:
        """Return the shape of the data of one axis, with its rows in place of its unknowns."""
        return [len(axis.border) if k == d else axis.size for k, axis in enumerate(self.axes)]

    def _agreeing(self, walls: dict[int, Structure], d: int, e: int) -> Structure:
        """Return the data of axis d, changed near the corners so as to agree with those of e."""
        ours, theirs = self._wall_sizes(d), self._wall_sizes(e)
        wanted = _spread(theirs, d, Dense(self.axes[d].border)) @ walls[e]
        mismatch = Sum([wanted, _spread(ours, e, Dense(-self.axes[e].border)) @ walls[d]])
        return Sum([walls[d], _spread(ours, e, Dense(self.axes[e].local_lift)) @ mismatch])
