"""The variables of a box together: their grid, and how well that holds a function."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

import numpy as np

from ...algorithms.interval import spread
from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...algorithms.sampling import SHIFT, unexplained
from ...bases.basis import Basis
from ...calculus import error_estimates
from ...checks.errors import collecting
from ...contract.requests import Integral, PartialEvaluation
from ...contract.space import on_space
from ...contract.space1d import Space1D
from ...numbers import EPS, FLOAT, TINY, Array
from ...operators.operator import Operator
from ...plans.cache import planned
from ...spaces.decaying import LaguerreFunctions
from ...spaces.fourier import Fourier
from ...spaces.piecewise import Piecewise
from ...spaces.tensor.tensor_product import TensorProduct
from ...structures.banded import Resize, zero
from ...structures.block_diagonal import block_diagonal
from ...structures.kronecker import Kronecker, along_axis
from ...structures.structure import Structure
from ..problems.fields import Constant, Field, is_zero
from ..problems.restatement import functional
from ..problems.terms import pieces_of
from .axis import Axis

# The user's functions are sampled on this many points of each variable, which show a bump of a
# fiftieth of the width.
_FEWEST_AXIS_SAMPLES = 48

# A grid of more points than this would cost more than a solve, so it takes fewer in each variable.
_LARGEST_SAMPLING_GRID = 2**18


def fewest_points(variables: int) -> int:
    """Return on how many points of each variable the user's functions are seen."""
    return min(_FEWEST_AXIS_SAMPLES, int(_LARGEST_SAMPLING_GRID ** (1 / variables)))


@planned
def _unit_roots(degree: int) -> Array:
    """Return the Chebyshev roots in (-1, 1) that determine a series of this degree."""
    return ChebyshevPoints(degree, kind=1).nodes()


def inner_points(space: Space1D, count: int) -> Array:
    """Return points at which to look at a coefficient. None lies on an end or a breakpoint."""
    if not isinstance(space, Basis | Piecewise):
        points = space.resized(max(space.size, count) + 3)._points
        if isinstance(space, Fourier):
            return np.asarray(points + SHIFT * (points[1] - points[0]))
        return points[1:] if isinstance(space, LaguerreFunctions) else points
    pieces = pieces_of(space)
    roots = [_unit_roots(max(p.size, count // len(pieces)) | 1) for p in pieces]
    return np.concatenate([spread(t, *p._float_domain) for t, p in zip(roots, pieces, strict=True)])


def _between(axis: Axis, count: int) -> Array:
    """Return about `count` points that are not those of the axis."""
    x = inner_points(axis.scheme.space, count)
    return x[:: max(1, len(x) // count)]


def _misfit(
    field: Field, axis: Axis, d: int, points: list[Array], exact: Array
) -> tuple[float, float]:
    """Return how far a field is from its series in one variable, and the unexplained part of that.

    The lines in that variable lie off the grid too, so a bump between all points still shows.
    `exact` holds the field on the grid of `points`.
    """
    values = field([*points[:d], axis.points, *points[d + 1 :]])
    values = values.swapaxes(d, 0).reshape(axis.size, -1)
    exact = exact.swapaxes(d, 0).reshape(len(points[d]), -1)
    series = axis.analysis.apply(values)
    size = max(np.abs(values).max(), np.abs(exact).max(), TINY)
    miss = np.abs(axis.scheme._values(series, points[d]) - exact).max() / size
    return miss, unexplained(miss, axis.scheme._tails(series).max() / size, axis.size)


class Axes:
    """The `axes` for results in a `space`. The unknowns are a grid, with any columns after it."""

    axes: list[Axis]

    def __init__(self, posed_on: TensorProduct, spaces: Sequence[Space1D]) -> None:
        self.space = TensorProduct(spaces)
        self.is_posed_here = all(a is b for a, b in zip(spaces, posed_on.bases, strict=True))

    @property
    def sizes(self) -> list[int]:
        return [axis.size for axis in self.axes]

    def wall_size(self, axis: int) -> int:
        """Return the number of coefficients in the data of a wall across an axis."""
        return math.prod(self.sizes) // self.sizes[axis]

    def each(self, matrix: Callable[[Axis], Structure]) -> Structure:
        """Return the Kronecker product of one matrix from each variable."""
        # The variables of a square or a cube may be one axis.
        matrices = {axis: matrix(axis) for axis in dict.fromkeys(self.axes)}
        return Kronecker([matrices[axis] for axis in self.axes])

    def analysed(self, field: Field, without: int | None = None) -> Array:
        """Return the unknowns of a field of all the variables, or of all but one."""
        axes = [axis for d, axis in enumerate(self.axes) if d != without]
        if is_zero(field):
            return np.zeros(math.prod(axis.size for axis in axes))
        grid = np.array(field([axis.points for axis in axes]))
        for d, axis in enumerate(axes):
            grid = along_axis(axis.analysis.apply, grid, d)
        return grid.ravel()

    def rows_from_given(self, rows: Iterable[int | None]) -> Structure:
        """Return the matrix from the user's data to unknowns, for conditions on these axes."""
        parts: list[Structure] = []
        for wall_axis in rows:
            others = [] if wall_axis is None else self.axes[:wall_axis] + self.axes[wall_axis + 1 :]
            parts.append(Kronecker([Resize(1, 1), *(axis.from_given() for axis in others)]))
        return block_diagonal(parts) if parts else zero(0, 0)

    def _request(self, rows: Operator) -> PartialEvaluation | Integral | None:
        """Return what extra rows ask for, if that means the same at any degree."""
        leaf = rows._expression
        request = leaf.parameters[1] if leaf.operation is on_space else None
        if isinstance(request, PartialEvaluation):
            return request
        schemes = [axis.scheme for axis in self.axes]
        is_same = all(scheme.work._float_domain == scheme.space._float_domain for scheme in schemes)
        is_plain = isinstance(request, Integral) and not request.weighted
        return request if is_same and is_plain else None

    def whole_rows(self, rows: Operator) -> Array:
        """Return rows of the whole space, for the unknowns.

        The result is dense, of shape (n_rows, n_unknowns). A functional, an evaluation or a plain
        integral is formed anew in the working space. Other rows are known only in the space on
        which the problem was posed.
        """
        work = TensorProduct([axis.scheme.work for axis in self.axes])
        into = self.each(lambda axis: axis.scheme.in_work())
        leaf = rows._expression
        if leaf.operation is functional:
            return (functional(work, leaf.parameters[1], FLOAT) @ into).dense()
        request = self._request(rows)
        if request is not None:
            return (work._structure(request, FLOAT) @ into).dense()
        if not self.is_posed_here:
            raise ValueError(
                "only space.integral() and space.evaluation(x) hold at a higher degree"
            )
        return (rows._structure @ self.each(lambda axis: axis.scheme.solution_map())).dense()

    def values(self, u: Array) -> Array:
        """Return the values on the grid."""
        return self.each(lambda axis: axis.values()).apply(u)

    def on_grid(self, u: Array, points: Sequence[Array]) -> Array:
        """Return the values on the grid of other points."""
        grid = u.reshape(*self.sizes, *u.shape[1:])
        for d, (axis, x) in enumerate(zip(self.axes, points, strict=True)):
            grid = along_axis(partial(axis.scheme._values, x=x), grid, d)
        return grid.reshape(-1, *u.shape[1:])

    def last_terms(self, u: Array) -> Array:
        """Return the size of the last coefficients, by variable and column."""
        grid = u.reshape(*self.sizes, -1)
        tails = []
        for d, axis in enumerate(self.axes):
            fibre_tails = axis.scheme._tails(grid.swapaxes(d, 0).reshape(axis.size, -1))
            tails.append(fibre_tails.reshape(-1, grid.shape[-1]).max(axis=0))
        return np.array(tails)

    def misfits(self, fields: Iterable[tuple[Field, int | None]]) -> Array:
        """Return the misfit of fields in each variable, and below it the part no tail explains.

        Each comes with the one variable that it lacks, if any.

        The result has shape (2, n_variables), and holds the worst relative misfit over all fields.
        A tail is the size of the last coefficients: a misfit far above it means a missed feature.
        """
        count = len(self.axes)
        worst = np.zeros((2, count))
        between = cache(partial(_between, count=fewest_points(count)))
        for field, without in fields:
            variables = [d for d in range(count) if d != without]
            if isinstance(field, Constant) or not variables:
                continue
            points = [between(self.axes[d]) for d in variables]
            exact = np.array(field(points))
            for place, d in enumerate(variables):
                misfit = _misfit(field, self.axes[d], place, points, exact)
                worst[:, d] = np.maximum(worst[:, d], misfit)
        return worst

    def converted(self, u: Array) -> Array:
        """Return unknowns as coefficients in `space`."""
        axes = self.axes
        space = self.space
        series = grid = u.reshape(*self.sizes, *u.shape[1:])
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
        space = self.space
        with collecting():
            for d, (axis, factor) in enumerate(zip(self.axes, space.bases, strict=True)):
                x = factor._check_points
                series = along_axis(partial(axis.scheme._values, x=x), series, d)
                c = along_axis(partial(factor._evaluate, x=x), c, d)
        size = np.abs(series).max(axis=tuple(range(len(space.bases)))) + TINY
        error_estimates.of_misfit(c, series, size, space._diagnosis()).report()
