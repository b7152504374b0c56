"""The values of trees on a grid, and their derivatives by the coefficients of the unknowns."""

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

# An argument or a step is looked at on about so many points.
_SAMPLES = 257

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
        """Return points t, and the matrix from an integrand's values there to the integral at x."""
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
        self.setting, self.space, self.values = setting, space, values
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
        self.state, self.points = state, points
        #: That of a change in the unknown functions, which sets the quadrature too.
        self.space = space or state.space
        self.shape = tuple(map(len, points))
        self._done = known or {}
        #: The values of integrands by their points, which all grids inside this one share.
        self._inner_values: dict[tuple[bytes, ...], dict[Node, Any]] = {}

    def __call__(self, tree: Tree) -> Any:
        """Return values that broadcast to the grid."""
        if not isinstance(tree, Node):
            return tree
        done = self._done
        if tree in done:
            return done[tree]
        if done:
            order = bottom_up([tree], lambda node: node not in done, operands)
        else:
            order = self.state.setting.schedule(tree)
        if len(order) <= _MAX_KEPT_NODES:
            for node in order:
                done[node] = self._value(node)
            return done[tree]
        uses = Counter(argument for node in order for argument in operands(node))
        passing = {node for node in order if not is_atom(node)}
        for node in order:
            done[node] = self._value(node)
            for argument in passing.intersection(operands(node)):
                uses[argument] -= operands(node).count(argument)
                if not uses[argument]:
                    done.pop(argument, None)
        return done[tree]

    def whole(self, tree: Tree) -> Array:
        """Return the values at every point."""
        found = np.asarray(self(tree))
        return found if found.shape == self.shape else np.broadcast_to(found, self.shape)

    def _line(self, tree: Tree) -> Array:
        """Return the values of an argument, which varies along its own axis or not at all."""
        return np.asarray(self(tree)).ravel()

    def _value(self, node: Node) -> Any:
        operation = node.operation
        if isinstance(operation, Variable):
            axis = operation.axis
            return self.points[axis].reshape(
                [-1 if d == axis else 1 for d in range(len(self.shape))]
            )
        if isinstance(operation, Jet):
            if not node.arguments:
                return self.state.values[operation.symbol]
            factors, grid = self.state.factors, self.state.derivative(operation)
            for axis, (factor, argument) in enumerate(zip(factors, node.arguments, strict=True)):
                x, order = self._line(argument), operation.orders[axis]
                if order and isinstance(factor, Decaying):  # Its derivative may leave the space.
                    grid = along_axis(
                        factor._structure(Evaluation(x, order), FLOAT).apply, grid, axis
                    )
                else:
                    grid = along_axis(partial(factor._evaluate, x=x), grid, axis)
            return grid
        if isinstance(operation, Integral):
            inner, matrix = self._inside(node)
            return along_axis(matrix.dot, inner.whole(node.arguments[0]), operation.axis)
        values = [self(argument) for argument in node.arguments]
        if isinstance(operation, Function) and not all(np.isfinite(v).all() for v in values):
            return np.nan * sum(values)
        found = np.asarray(operation(*values))
        return found if found.dtype.kind in "fc" else found * 1.0

    def _inside(self, node: Node) -> tuple[Grid, Array]:
        """Return the grid of an integrand, and the matrix from there."""
        axis, x = node.operation.axis, self._line(node.arguments[1])
        t, matrix = self.state.setting.integral(node.operation, self.space, x)
        points = [*self.points[:axis], t, *self.points[axis + 1 :]]
        inner = Grid(self.state, points, self.space)
        inner._done = self._inner_values.setdefault(tuple(p.tobytes() for p in points), {})
        inner._inner_values = self._inner_values
        return inner, matrix

    def add_gradient(self, tree: Tree, weights: Array, into: dict[Symbol, Any]) -> None:
        """Add the derivative of sums over the grid by each unknown, with a row for each sum."""
        for atom, factor in partials(tree).items():
            own, operation = weights * self(factor), atom.operation
            for place in range(isinstance(operation, Integral), len(atom.arguments)):
                if symbols_of(atom.arguments[place]):
                    self.add_gradient(
                        atom.arguments[place], own * self(by_argument(atom, place)), into
                    )
            if isinstance(operation, Integral):
                inner, matrix = self._inside(atom)
                inner.add_gradient(atom.arguments[0], _pulled(own, matrix, operation.axis), into)
                continue
            for axis, argument in enumerate(atom.arguments):
                asked = Evaluation(self._line(argument), operation.orders[axis])
                rows = factors_of(self.space)[axis]._structure(asked, FLOAT).dense()
                own = _pulled(own, rows, axis)
            own = own.reshape(len(own), -1)
            found = own if atom.arguments else own.sum(axis=1)
            into[operation.symbol] = into.get(operation.symbol, 0) + found


def spanning_grid(state: State, inside: bool = False) -> Grid:
    """Return an even grid from end to end, or from just inside the ends."""
    t = np.linspace(0, 1, round(_SAMPLES ** (1 / len(state.factors))) + 1)
    t = np.clip(t, 1e-12, 1 - 1e-12) if inside else t
    ends = (chebyshev_for(factor)._float_domain for factor in state.factors)
    return Grid(state, [start * (1 - t) + end * t for start, end in ends])


def _pulled(weights: Array, matrix: Array, axis: int) -> Array:
    """Return weights for the columns of a matrix, from those for its rows along an axis."""
    if len(matrix) == 1:
        weights = weights.sum(axis=axis + 1, keepdims=True)
    return along_axis(matrix.T.dot, weights, axis + 1)
