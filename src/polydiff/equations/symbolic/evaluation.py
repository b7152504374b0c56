"""The values of trees on a grid, and their derivatives by the coefficients of the unknowns.

A `Setting` lasts for a whole problem, a `State` for one iterate, and a `Grid` for one set of
points. Each keeps what it has computed. Derivatives are accumulated in reverse, from the root down.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from ...contract.requests import Derivative, Evaluation
from ...contract.space import Space
from ...contract.space1d import Space1D
from ...functions.families import chebyshev_for, factors_of
from ...functions.function import Function
from ...numbers import FLOAT, Array
from ...operators.operator import Operator
from ...spaces.decaying import Decaying
from ...structures.kronecker import along_axis
from .passes import by_argument, is_atom, partials
from .quadrature import Rule, integral_matrix, kernel_rule, sampling_grid, weighted_gauss_rule
from .tree import Integral, Jet, Node, Symbol, Tree, Variable, bottom_up, operands, symbols_of

# The range of an argument or a step is judged from about this number of points, in all variables.
_SPANNING_POINTS = 257

# This many matrices of integrals are kept, which is enough for one Newton step.
_KEPT_MATRICES = 16

# A tree with more nodes drops the values of each after their last use, to bound the memory.
_MAX_KEPT_NODES = 1000


def _evaluation(space: Space1D, x: Any, order: int) -> Operator:
    return space.evaluation(x, order)


def _schedule(tree: Node) -> list[Node]:
    return bottom_up([tree], children=operands)


class Setting:
    """What all evaluations of one problem share: its space, its breakpoints and its integrals."""

    def __init__(self, space: Space, breaks: Array) -> None:
        self.space = space
        self.breaks = breaks
        #: Returns the row of a derivative at a point of a space, which all Newton steps share.
        self.evaluation = cache(_evaluation)
        #: Returns the nodes of a tree in the order of their evaluation.
        self.schedule = cache(_schedule)
        self._kernel_rule = cache(kernel_rule)
        self._matrices: dict[Any, tuple[Array, Array]] = {}
        # For each axis, what the check of the integrals has found the integrands to need.
        self._meshes: dict[int, Space1D] = {}
        self._weighted_rules: dict[int, tuple[Array, Array]] = {}

    def set_mesh(self, axis: int, mesh: Space1D) -> bool:
        """Integrate along an axis on the pieces of a mesh. Tell whether that is a change."""
        is_new = self._meshes.get(axis) != mesh
        self._meshes[axis] = mesh
        self._matrices.clear()
        return is_new

    def set_weighted_rule(self, axis: int, points: Array, weights: Array) -> bool:
        """Take weighted integrals along an axis by this rule. Tell whether that is a change."""
        is_new = not np.array_equal(self._weighted_rules.get(axis, ([],))[0], points)
        self._weighted_rules[axis] = points, weights
        self._matrices.clear()
        return is_new

    def grid(self, axis: int, space: Space) -> Space1D:
        """Return the series in which an integrand is sampled, for unknowns in that space."""
        return sampling_grid(factors_of(space)[axis], self.breaks, self._meshes.get(axis))

    def kernel_rule(self, integral: Integral) -> Rule:
        """Return the rule that the kernel of an integral takes."""
        return self._kernel_rule(integral._replace(order=0), factors_of(self.space)[integral.axis])

    def integral(self, integral: Integral, space: Space, x: Array) -> tuple[Array, Array]:
        """Return points t, and the matrix from an integrand's values there to the integral at x.

        The matrix has shape (len(x), len(t)), or one row if the integral does not depend on x.
        `space` is that of the unknowns, and sets the number of points t.
        """
        axis = integral.axis
        factor = factors_of(space)[axis]
        key = integral, factor, x.tobytes()
        if key in self._matrices:
            return self._matrices[key]
        if len(self._matrices) > _KEPT_MATRICES:
            self._matrices.clear()
        posed_on = factors_of(self.space)[axis]
        if integral.is_weighted:
            points, weights = self._weighted_rules.get(axis) or weighted_gauss_rule(
                factor, posed_on
            )
            matrix = weights[np.newaxis]
        else:
            grid = self.grid(axis, space)
            points = grid._points
            matrix = integral_matrix(
                integral, grid, posed_on, x, partial(self.kernel_rule, integral)
            )
        self._matrices[key] = points, matrix
        return points, matrix


class State:
    """The value of each unknown: a number, or coefficients in one space."""

    def __init__(self, setting: Setting, space: Space, values: dict[Symbol, Any]) -> None:
        self.setting = setting
        self.space = space
        self.values = values
        self.factors = factors_of(space)
        self._derivatives: dict[Jet, Array] = {}

    def derivative(self, jet: Jet) -> Array:
        """Return the grid of the coefficients of a derivative, but along decaying factors."""
        if jet not in self._derivatives:
            grid = self.values[jet.symbol].reshape([factor.size for factor in self.factors])
            for axis, (factor, order) in enumerate(zip(self.factors, jet.orders, strict=True)):
                if order and not isinstance(factor, Decaying):
                    grid = along_axis(factor._structure(Derivative(order), FLOAT).apply, grid, axis)
            self._derivatives[jet] = grid
        return self._derivatives[jet]


class Grid:
    """Evaluates trees at a state, on the grid of these points of each variable."""

    def __init__(
        self,
        state: State,
        points: Sequence[Array],
        space: Space | None = None,
        known: dict[Node, Any] | None = None,
    ) -> None:
        self.state = state
        self.points = points
        #: The space of a change in the unknown functions, which sets the quadrature too.
        self.space = space or state.space
        self.shape = tuple(map(len, points))
        self._values = known or {}
        #: The values of integrands by their points, which all grids inside this one share.
        self._inner_values: dict[tuple[bytes, ...], dict[Node, Any]] = {}

    def __call__(self, tree: Tree) -> Any:
        """Return values that broadcast to the grid."""
        if not isinstance(tree, Node):
            return tree
        values = self._values
        if tree in values:
            return values[tree]
        if values:
            order = bottom_up([tree], lambda node: node not in values, operands)
        else:
            order = self.state.setting.schedule(tree)
        if len(order) <= _MAX_KEPT_NODES:
            for node in order:
                values[node] = self._value(node)
            return values[tree]
        # In a large tree, the values of a node are dropped after their last use. Atoms keep theirs.
        uses = Counter(argument for node in order for argument in operands(node))
        droppable = {node for node in order if not is_atom(node)}
        for node in order:
            values[node] = self._value(node)
            for argument in droppable.intersection(operands(node)):
                uses[argument] -= operands(node).count(argument)
                if not uses[argument]:
                    values.pop(argument, None)
        return values[tree]

    def whole(self, tree: Tree) -> Array:
        """Return the values at every point."""
        values = np.asarray(self(tree))
        return values if values.shape == self.shape else np.broadcast_to(values, self.shape)

    def _line(self, tree: Tree) -> Array:
        """Return the values of an argument, which varies along its own axis or not at all."""
        return np.asarray(self(tree)).ravel()

    def _value(self, node: Node) -> Any:
        """Return the values of one node, whose operands have been evaluated."""
        operation = node.operation
        if isinstance(operation, Variable):
            shape = [-1 if d == operation.axis else 1 for d in range(len(self.shape))]
            return self.points[operation.axis].reshape(shape)
        if isinstance(operation, Jet):
            return self._unknown_values(operation, node.arguments)
        if isinstance(operation, Integral):
            inner, matrix = self._inside(node)
            return along_axis(matrix.dot, inner.whole(node.arguments[0]), operation.axis)
        values = [self(argument) for argument in node.arguments]
        if isinstance(operation, Function) and not all(np.isfinite(v).all() for v in values):
            return np.nan * sum(values)
        result = np.asarray(operation(*values))
        return result if result.dtype.kind in "fc" else result * 1.0

    def _unknown_values(self, jet: Jet, arguments: Sequence[Tree]) -> Any:
        """Return an unknown number, or a derivative of an unknown function at its arguments."""
        if not arguments:
            return self.state.values[jet.symbol]
        grid = self.state.derivative(jet)
        for axis, (factor, argument) in enumerate(zip(self.state.factors, arguments, strict=True)):
            x = self._line(argument)
            order = jet.orders[axis]
            if order and isinstance(factor, Decaying):  # Its derivative may leave the space.
                grid = along_axis(factor._structure(Evaluation(x, order), FLOAT).apply, grid, axis)
            else:
                grid = along_axis(partial(factor._evaluate, x=x), grid, axis)
        return grid

    def _inside(self, node: Node) -> tuple[Grid, Array]:
        """Return the grid of an integrand, and the matrix from there."""
        axis = node.operation.axis
        x = self._line(node.arguments[1])
        t, matrix = self.state.setting.integral(node.operation, self.space, x)
        points = [*self.points[:axis], t, *self.points[axis + 1 :]]
        inner = Grid(self.state, points, self.space)
        inner._values = self._inner_values.setdefault(tuple(p.tobytes() for p in points), {})
        inner._inner_values = self._inner_values
        return inner, matrix

    def add_gradient(self, tree: Tree, weights: Array, into: dict[Symbol, Any]) -> None:
        """Add the derivative of ``Σ weights · tree`` by each unknown to its entry of `into`.

        The weights have shape (n_sums, *grid shape). An entry has shape (n_sums, space.size) for a
        function, and (n_sums,) for a number.

        An atom is an unknown or an integral. Its adjoint is the weights times ∂tree/∂atom, which
        the transpose of its evaluation or quadrature matrix carries back to its inputs.
        """
        for atom, factor in partials(tree).items():
            adjoint = weights * self(factor)
            operation = atom.operation
            # An integrand, which is argument 0, is taken on a grid of its adjoint below.
            first_place = 1 if isinstance(operation, Integral) else 0
            for place in range(first_place, len(atom.arguments)):
                if symbols_of(atom.arguments[place]):
                    chained = adjoint * self(by_argument(atom, place))
                    self.add_gradient(atom.arguments[place], chained, into)
            if isinstance(operation, Integral):
                inner, matrix = self._inside(atom)
                inner.add_gradient(
                    atom.arguments[0], _pulled_back(adjoint, matrix, operation.axis), into
                )
                continue
            for axis, argument in enumerate(atom.arguments):
                request = Evaluation(self._line(argument), operation.orders[axis])
                rows = factors_of(self.space)[axis]._structure(request, FLOAT).dense()
                adjoint = _pulled_back(adjoint, rows, axis)
            adjoint = adjoint.reshape(len(adjoint), -1)
            gradient = adjoint if atom.arguments else adjoint.sum(axis=1)
            into[operation.symbol] = into.get(operation.symbol, 0) + gradient


def spanning_grid(state: State, inside: bool = False) -> Grid:
    """Return an even grid from end to end, or from just inside the ends."""
    t = np.linspace(0, 1, round(_SPANNING_POINTS ** (1 / len(state.factors))) + 1)
    t = np.clip(t, 1e-12, 1 - 1e-12) if inside else t
    ends = (chebyshev_for(factor)._float_domain for factor in state.factors)
    return Grid(state, [start * (1 - t) + end * t for start, end in ends])


def _pulled_back(weights: Array, matrix: Array, axis: int) -> Array:
    """Return weights for the columns of a matrix, from those for its rows along an axis."""
    if len(matrix) == 1:
        weights = weights.sum(axis=axis + 1, keepdims=True)
    return along_axis(matrix.T.dot, weights, axis + 1)
