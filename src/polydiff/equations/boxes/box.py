"""One component on a box as matrices: its operator, and the lifting of its boundary data.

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

import numpy as np

from ...contract.requests import Evaluation
from ...contract.space import on_space
from ...contract.space1d import Space1D
from ...numbers import Array
from ...operators.operator import Operator
from ...spaces.fourier import Fourier
from ...spaces.tensor.tensor_product import TensorProduct
from ...structures.banded import Banded, Resize, zero
from ...structures.dense import Dense
from ...structures.kronecker import Kronecker
from ...structures.selection import Selection
from ...structures.structure import Structure, Sum
from ..problems.fields import Constant, Quotient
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
    terms: list[Term], spaces: Sequence[Space1D]
) -> Iterator[tuple[Separated, Term | None]]:
    """Yield the terms as products: first over a leading coefficient, if they then separate better.

    Each comes with the term whose coefficient it is divided by.

    The leading term has the equation's whole order in one variable. Its coefficient is a divisor
    only if it keeps its sign and stays clear of zero. The undivided terms always come last, with
    None.
    """
    points = [inner_points(space, fewest_points(len(spaces))) for space in spaces]
    undivided = Separated(terms, points)
    order = max(term.order for term in terms)
    leading = next((term for term in terms if max(term.orders) == order), None)
    # Coefficients of one variable alone can stay in its band.
    varying = sum(any(callable(f.term) for f in factors) for factors in undivided.factors)
    is_local = not undivided.rest and varying < 2
    if leading and not is_local and not isinstance(leading.coefficient, Constant):
        divisor = leading.coefficient
        share = _least_share(divisor(points))
        if share > _VANISHING:
            quotients = [
                term.holding(
                    Constant(1.0) if term is leading else Quotient(term.coefficient, divisor)
                )
                for term in terms
            ]
            divided = Separated(quotients, points)
            # A divisor that is nearly zero makes the other terms rough, so it must gain something.
            if share > 1 / SAFE_RANGE:
                helps = bool(undivided.rest)
            else:
                helps = any(term is leading for term in undivided.rest)
            if helps or divided.complexity < undivided.complexity:
                yield divided, leading
    yield undivided, None


def _key_of_rows(rows: Operator) -> object:
    """Return a key that two operators share only if they have the same rows."""
    leaf = rows._expression
    request = leaf.parameters[1] if leaf.operation is on_space else None
    if isinstance(request, Evaluation):
        return leaf.parameters[0], request.x.tolist(), request.order, request.left
    return leaf


def _axes(
    product: TensorProduct,
    spaces: Sequence[Space1D],
    separated: Separated,
    walls: list[tuple[int, Operator]],
) -> list[Axis]:
    """Return the variables of a problem that is posed on `product`, with results in `spaces`."""
    axes = []
    known: list[tuple[object, Axis]] = []
    for d, (posed_on, space) in enumerate(zip(product.bases, spaces, strict=True)):
        rows = [wall_rows for wall_axis, wall_rows in walls if wall_axis == d]
        key = (
            posed_on,
            space,
            [(f.order, f.term) for f in separated.factors[d]],
            [*map(_key_of_rows, rows)],
        )
        # The variables of a square or a cube are often posed alike, and then share all their work.
        axis = next((axis for other, axis in known if other == key), None)
        axis = axis or Axis.of(posed_on, space, separated.factors[d], rows, f"axis {d}")
        known.append((key, axis))
        axes.append(axis)
    return axes


def _spread(axes: Sequence[int], place: int, matrix: Structure) -> Structure:
    """Return a matrix along one axis of a grid with these sizes."""
    return Kronecker([matrix if d == place else Resize(size, size) for d, size in enumerate(axes)])


class Box(Axes):
    """Some terms under walls, each an axis and rows. It keeps none of the user's functions."""

    def __init__(
        self,
        posed_on: TensorProduct,
        terms: list[Term],
        walls: list[tuple[int, Operator]],
        spaces: Sequence[Space1D],
    ) -> None:
        """Write the terms as sums of products, and discretize each variable.

        The equation may be divided by a leading coefficient. The first separation is taken whose
        divisor, if it has one, stays away from zero on the grids.
        """
        super().__init__(posed_on, spaces)
        for separated, leading in _separations(terms, spaces):
            self.axes = _axes(posed_on, spaces, separated, walls)
            points = [axis.points for axis in self.axes]
            # A zero that does not change the sign may lie on this grid alone, or on that of f.
            points_of_f = [
                space._points if isinstance(space, Fourier) else x
                for space, x in zip(spaces, points, strict=True)
            ]
            if leading is None or all(
                _least_share(leading.coefficient(grid)) > _VANISHING
                for grid in (points, points_of_f)
            ):
                break
        #: The equation, component and orders of the term whose coefficient it is divided by.
        self.divisor = None if leading is None else leading[1:4]
        #: Whether it only checks another solution, and so must cost less.
        self.is_check = False
        self.weights = separated.weights(separated.exact)
        #: Operators to precondition with, the nearest first.
        self.nearby = [
            separated.weights([*products, *separated.nearest])
            for products in (separated.exact, separated.unmixed())
        ] + [separated.weights(separated.plain)]
        self.rest = [term.holding(term.coefficient(points)) for term in separated.rest]
        #: The axis of each row of the walls.
        self.wall_axes = [axis for axis, rows in walls for _ in range(rows.shape[0])]

    @property
    def has_thin_pieces(self) -> bool:
        return any(axis.smooth_sizes.min() < 1 for axis in self.axes)

    @property
    def separates(self) -> bool:
        """Whether all the variables but one have modes in which the operator is triangular."""
        return not self.rest and has_modes(self.axes, self.weights)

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

    def _wall_rows(self) -> Iterator[tuple[int, int, Structure]]:
        """Yield each row's axis, its place there, and the matrix that picks its data from all."""
        starts = np.cumsum([0, *map(self.wall_size, self.wall_axes)])
        for row, axis in enumerate(self.wall_axes):
            pick = Selection(np.arange(starts[row], starts[row + 1]), int(starts[-1]))
            yield axis, self.wall_axes[:row].count(axis), pick

    def lifting(self) -> Structure:
        """Return the matrix from the data to a smooth function that meets the conditions.

        This is transfinite interpolation: ``u += L_d (g_d - B_d u)`` for each axis d in turn,
        with its data g_d, its conditions B_d and their lift L_d. The data are first made to agree
        at the corners.
        """
        walls: dict[int, Structure] = {}
        size = math.prod(self.sizes)
        count = sum(map(self.wall_size, self.wall_axes))
        for d in reversed([d for d, axis in enumerate(self.axes) if len(axis.border)]):
            units = np.eye(len(self.axes[d].border))
            rows = [
                _spread(self.sizes, d, Dense(units[:, [i]])) @ pick
                for wall_axis, i, pick in self._wall_rows()
                if wall_axis == d
            ]
            walls[d] = Sum([zero(self.wall_size(d) * len(units), count), *rows])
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

    def disagrees_at_a_corner(self, data: Array) -> bool:
        """Tell whether the data of two axes ask for different things where they meet.

        For conditions ``B_d u = g_d`` and ``B_e u = g_e`` on two axes, a smooth u needs ``B_e g_d =
        B_d g_e``. A gap counts if it is large beside both the data and their last terms.
        """
        walls = [(d, self.axes[d].border[i], pick.apply(data)) for d, i, pick in self._wall_rows()]
        for (d, row, data_d), (e, other, data_e) in combinations(walls, 2):
            if d != e:
                first, tail_d = self._along(data_d, d, e, other)
                second, tail_e = self._along(data_e, e, d, row)
                gap = np.abs(first - second).max()
                size = np.abs([*data_d, *data_e]).max()
                if gap > max(_DISAGREEMENT * size, (tail_d + tail_e) / _DISAGREEMENT):
                    return True
        return False

    def _along(self, values: Array, wall_axis: int, axis: int, row: Array) -> tuple[Array, float]:
        """Return another axis's row times one row's data, and what their last terms add to it."""
        axis_in_wall = axis - 1 if axis > wall_axis else axis
        grid = np.moveaxis(values.reshape(np.delete(self.sizes, wall_axis)), axis_in_wall, 0)
        columns = grid.reshape(len(row), -1)
        return row @ columns, self.axes[axis].scheme._tails(columns).max() * np.abs(row).max()

    def _wall_sizes(self, d: int) -> list[int]:
        """Return the shape of the data of one axis, with its rows in place of its unknowns."""
        return [len(axis.border) if k == d else axis.size for k, axis in enumerate(self.axes)]

    def _agreeing(self, walls: dict[int, Structure], d: int, e: int) -> Structure:
        """Return the data of axis d, changed near the corners so as to agree with those of e.

        That is ``g_d + L_e (B_d g_e - B_e g_d)``, with the conditions B and the local lift L of an
        axis. `walls[d]` is the matrix from all the data to g_d. Since ``B_e L_e = I``, B_e of the
        result is ``B_d g_e``.
        """
        shape_d = self._wall_sizes(d)
        shape_e = self._wall_sizes(e)
        at_corners = _spread(shape_e, d, Dense(self.axes[d].border)) @ walls[e]
        mismatch = Sum([at_corners, _spread(shape_d, e, Dense(-self.axes[e].border)) @ walls[d]])
        return Sum([walls[d], _spread(shape_d, e, Dense(self.axes[e].local_lift)) @ mismatch])
