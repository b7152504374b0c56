"""The result of `solve`, or a mode of `eigs`: a dict that also evaluates expressions."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ...approximation.functions import approximated
from ...approximation.mesh import with_points
from ...approximation.resizing import doubled, first_space
from ...bases.chebyshev import Chebyshev
from ...checks.errors import warn
from ...checks.functions import Checked, breakpoints_of
from ...contract.space import Space
from ...contract.space1d import Space1D
from ...functions.extrapolation import measured_reach
from ...functions.families import Pair, breaks_of, chebyshev_for, factors_of, longest_piece
from ...functions.function import Function
from ...numbers import EPS, TINY, Array
from ...spaces.decaying import Decaying, HermiteFunctions
from ...spaces.fourier import Fourier
from ...spaces.tensor.tensor_product import TensorProduct
from ...structures.structure import blocks
from .evaluation import Setting, State
from .expression import Expression, Unknown
from .final_check import first_fault
from .integral_check import refine_integrals
from .statement import Item, NotFiniteError, as_grid_function, check_arguments
from .tree import Node, axes_of, nodes_of, symbols_of, variables

# The values of an expression are taken to be off by this many times their measured noise.
_ERROR_PER_NOISE = 100

# Noise below this share of the values is mere rounding, which an approximation expects anyway.
_ROUNDING_LEVEL = 1e-12

# Values whose noise is above this share of them, as a residual's is, are only interpolated.
_MOSTLY_NOISE = 1e-2

# Scattered points are evaluated on the grid through this many of them at a time.
_SCATTERED_BLOCK = 16


class Result(dict[Unknown, Any]):
    """A `Function` or a number for each unknown.

    ``result[e]`` gives any expression e with those values put in, and stores nothing. That is a
    `Function`, or a number if e depends on no variable. If e holds other unknowns too, it is an
    expression in those.
    """

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, key: Unknown[Function]) -> Function: ...

        @overload
        def __getitem__(self, key: Expression) -> Any: ...

        def __getitem__(self, key: Expression) -> Any: ...

    def __missing__(self, key: Any) -> Any:
        if isinstance(key, Unknown) or not isinstance(key, Expression):
            raise KeyError(key)
        with np.errstate(all="ignore"):
            if key._space is None:
                expression = key._substituted(self)
                return expression if isinstance(expression._tree, Node) else expression._tree
            state = self._state(key._space, key)
            check_arguments([Item(key._tree, key)], state)
            expression = key._substituted(self)
            return expression if symbols_of(expression._tree) else _evaluated(expression, state)

    def _state(self, posed_on: Space, expression: Expression) -> State:
        """Return the values as a state. Its space tells how finely an expression is sampled."""
        solutions = [value for value in self.values() if isinstance(value, Function)]
        space = solutions[0].space if solutions else posed_on
        values = {}
        for unknown, value in self.items():
            if not isinstance(value, Function):
                values[unknown._symbol] = value
            elif value.space == space:
                values[unknown._symbol] = value.coef
        breaks = np.zeros(0)
        if isinstance(space, Space1D):
            operations = [node.operation for node in nodes_of(expression._tree)]
            breaks = np.concatenate([breaks, *map(breakpoints_of, [*solutions, *operations])])
        return State(Setting(posed_on, breaks), space, values)


def _evaluated(expression: Expression, state: State) -> Any:
    """Return an expression with no unknowns as a number or a `Function`."""
    tree = expression._tree
    item = Item(tree, expression)
    refine_integrals([item], state, None)
    if fault := first_fault([item], state, None):
        warn(fault)
    if not isinstance(tree, Node):
        return tree
    if isinstance(tree.operation, Function) and tree.arguments == variables(len(tree.arguments)):
        return tree.operation
    if not tree.axes:
        return as_grid_function(tree, item, state)([np.zeros(1)] * len(state.factors)).item()
    pair = _approximation(item, state)
    # A weighted integral must not take Chebyshev's weight for the user's.
    posed_on = state.setting.space
    has_other_weight = any(type(factor) is not Chebyshev for factor in factors_of(posed_on))
    left_space = posed_on if posed_on._has_weight and has_other_weight else None
    return Function._of(pair, left_space, measured_reach(pair))


def _sampler(item: Item, state: State) -> Checked:
    """Return an item's tree as a function of points, with a row for each variable that it has.

    Trees are evaluated on tensor grids only. So the points are picked out of the grid through their
    distinct coordinates, a block at a time if that grid would be much larger than they are.
    """
    axes = sorted(axes_of(item.tree))
    on_grid = as_grid_function(item.tree, item, state)

    def through_grid(x: Array) -> Array:
        lines = [np.unique(row, return_inverse=True) for row in x]
        if math.prod(len(line) for line, _ in lines) > max(x.size, _SCATTERED_BLOCK ** len(x)):
            parts = blocks(x.shape[1], 1, _SCATTERED_BLOCK)
            return np.concatenate([through_grid(x[:, part]) for part in parts])
        points = [np.zeros(1)] * len(state.factors)
        places: list[Any] = [0] * len(state.factors)
        for axis, (line, line_places) in zip(axes, lines, strict=True):
            points[axis] = line
            places[axis] = line_places
        return np.asarray(on_grid(points)[tuple(places)])

    return Checked(lambda x: through_grid(np.atleast_2d(x)))


def _approximation(item: Item, state: State) -> Pair:
    """Return a tree as a series in the variables that it has, down to the level of its noise.

    The relative tolerance is `_ERROR_PER_NOISE` times the measured noise. Values that are mostly
    noise cannot be resolved, and are interpolated once in a doubled space.
    """
    f = _sampler(item, state)
    factors = [first_space(state.factors[axis]) for axis in sorted(axes_of(item.tree))]
    factors = [_holding_factor(f, factors, axis) for axis in range(len(factors))]
    space = _product_of(factors)

    # A change of x by a few roundings shows the noise of terms that cancel.
    values = f(space._points)
    noise = np.abs(f(space._points * (1 + 4 * EPS)) - values).max()
    tol = float(_ERROR_PER_NOISE * noise / (np.abs(values).max() + TINY))
    if tol > _MOSTLY_NOISE:
        finer = _product_of(list(map(doubled, factors)))
        return Pair(finer, finer._coefficients(f(finer._points)))
    limit = tol if tol > _ROUNDING_LEVEL else None
    line = factors[0]
    if len(factors) > 1 or isinstance(line, Fourier | Decaying) or np.iscomplexobj(line._points):
        return Pair(*approximated(f, space, limit))
    breaks = with_points(breaks_of(line), state.setting.breaks)
    return Pair(*approximated(f, breaks, limit, 2 * longest_piece(line)))


def _product_of(factors: list[Space1D]) -> Space:
    return TensorProduct(factors) if len(factors) > 1 else factors[0]


def _holding_factor(f: Checked, factors: list[Space1D], axis: int) -> Space1D:
    """Return one factor, or Chebyshev's series if f does not repeat or decay as that needs."""
    factor = factors[axis]
    if isinstance(factor, Fourier) and not _is_periodic(f, factors, axis):
        return chebyshev_for(factor)
    if isinstance(factor, Decaying) and not _decays(f, factors, axis):
        return chebyshev_for(factor)
    return factor


def _decays(f: Checked, factors: list[Space1D], axis: int) -> bool:
    """Tell whether a function is small where those of one factor have vanished."""
    x = np.array([np.resize(factor._points, factors[axis].size) for factor in factors])
    size = np.abs(f(x)).max()
    start, end = chebyshev_for(factors[axis])._float_domain
    x[axis] = np.resize(
        [start, end] if isinstance(factors[axis], HermiteFunctions) else [end], x.shape[1]
    )
    return bool(np.abs(f(x)).max() <= np.sqrt(EPS) * size)


def _is_periodic(f: Checked, factors: list[Space1D], place: int) -> bool:
    """Tell whether a function repeats after the domain of one of its variables."""
    x = np.array([np.resize(factor._points[1:], _SCATTERED_BLOCK) for factor in factors])
    values = f(x)
    noise = np.abs(f(x * (1 + 4 * EPS)) - values).max()
    allowed = np.sqrt(EPS) * np.abs(values).max() + _ERROR_PER_NOISE * noise
    x[place] += np.diff(factors[place]._float_domain)
    try:
        return bool(np.abs(f(x) - values).max() <= allowed)
    except NotFiniteError:
        return False
