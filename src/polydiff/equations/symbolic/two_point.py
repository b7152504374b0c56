"""A two-point problem as a system of first order, for the meshes and continuation of solve_bvp."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ...approximation.mesh import with_points
from ...approximation.resizing import chebyshev_on
from ...bases.basis import Basis
from ...checks.errors import warn
from ...functions.families import breaks_of, factors_of
from ...numbers import Array
from ...solvers.newton import Status
from ...spaces.piecewise import Piecewise
from ..bvp.boundary_value import solve_bvp
from ..linear.refinement import Solution
from ..problems.terms import pieces_of
from .evaluation import Grid, State
from .passes import is_atom, partials
from .statement import Statement
from .tree import Jet, Node, Tree, is_local, nodes_of, variables

# The first mesh has so many even pieces, as is usual with SciPy, or one for so many terms.
_PIECES = 10
_TERMS_A_PIECE = 16


class TwoPoint:
    """The components are the derivatives of each function, below the highest in the equations."""

    def __init__(self, statement: Statement, orders: dict[Any, int]) -> None:
        self.statement, self.orders, (x,) = statement, orders, variables(1)
        jets = [Jet(symbol, (k,)) for symbol, order in orders.items() for k in range(order)]
        self.components = [Node(jet, x) for jet in jets]
        self.highest = [Node(Jet(symbol, (order,)), x) for symbol, order in orders.items()]
        self.lasts = np.cumsum(list(orders.values())) - 1
        self.numbers = [Node(Jet(symbol, ())) for symbol in statement.numbers]
        self.at_ends = [Node(jet, end) for end in _ends(statement) for jet in jets]
        self.equations = [item.tree for item in statement.equations]
        self.conditions = [item.tree for item in statement.conditions]

    @staticmethod
    def of(statement: Statement) -> TwoPoint | None:
        """Return the reduction, if the equations give the highest derivatives."""
        space = statement.space
        if not isinstance(space, Basis | Piecewise) or np.iscomplexobj(ends := _ends(statement)):
            return None
        orders = dict.fromkeys(statement.functions, 0)
        for node in filter(is_local, nodes_of(*(item.tree for item in statement.equations))):
            symbol, (order,) = node.operation
            orders[symbol] = max(orders[symbol], order)
        made = TwoPoint(statement, orders)
        highest = set(made.highest)
        factors = [
            f for tree in made.equations for atom, f in partials(tree).items() if atom in highest
        ]
        is_reducible = (
            ends[0] < ends[1]
            and min(orders.values()) > 0
            and len(made.conditions) == len(made.components) + len(made.numbers)
            and _atoms(made.equations) <= {*made.components, *highest, *made.numbers}
            and _atoms(made.conditions) <= {*made.at_ends, *made.numbers}
            and not _atoms(factors) & highest
            and all(_atoms([tree]) & highest for tree in made.equations)
        )
        return made if is_reducible else None

    def _grid(self, x: Array, nodes: list[Node], values: Any) -> Grid:
        return Grid(self.statement.zero, [x], known=dict(zip(nodes, values, strict=True)))

    def _by(self, grid: Grid, trees: list[Tree], nodes: list[Node]) -> Array:
        """Return the derivatives of trees by some atoms, by tree, atom and point."""
        found = [
            (i, j, grid(f))
            for i, tree in enumerate(trees)
            for j, node in enumerate(nodes)
            if (f := partials(tree).get(node)) is not None
        ]
        table = np.zeros(
            (len(trees), len(nodes), *grid.shape), np.result_type(float, *(v for *_, v in found))
        )
        for i, j, values in found:
            table[i, j] = values
        return table

    def _highest(self, x: Array, y: Array, p: Any) -> tuple[Array, Callable[[Array], Array]]:
        """Return the highest derivatives, and the inverse of the matrix that they stand beside."""
        nodes = [*self.components, *self.numbers, *self.highest]
        grid = self._grid(x, nodes, [*y, *p, *[0.0] * len(self.highest)])
        leading = self._by(grid, self.equations, self.highest)

        def solved(b: Array) -> Array:
            if len(leading) == 1:
                return np.asarray(-b / leading[0])
            try:
                return -np.linalg.solve(leading.transpose(2, 0, 1), b.transpose(2, 0, 1)).transpose(
                    1, 2, 0
                )
            except np.linalg.LinAlgError:
                return np.nan * b

        return solved(np.array([[grid.whole(tree)] for tree in self.equations]))[:, 0], solved

    def slopes(self, x: Array, y: Array, p: Any = ()) -> Array:
        """Return the derivative of each component."""
        highest = self._highest(x, y, p)[0]
        found = np.empty(y.shape, np.result_type(y, highest))
        found[:-1], found[self.lasts] = y[1:], highest
        return found

    def jacobian(self, x: Array, y: Array, p: Any = ()) -> Any:
        """Return the derivatives of those."""
        (highest, solved), nodes, n = (
            self._highest(x, y, p),
            [*self.components, *self.numbers],
            len(y),
        )
        grid = self._grid(x, [*nodes, *self.highest], [*y, *p, *highest])
        own = solved(self._by(grid, self.equations, nodes))
        found = np.zeros((n, len(nodes), len(x)), own.dtype)
        found[range(n - 1), range(1, n)] = 1
        found[self.lasts] = own
        return (found[:, :n], found[:, n:]) if len(p) else found

    def _at_ends(self, ya: Array, yb: Array, p: Any) -> Grid:
        return self._grid(np.zeros(1), [*self.at_ends, *self.numbers], [*ya, *yb, *p])

    def misses(self, ya: Array, yb: Array, p: Any = ()) -> Array:
        """Return what is left of the conditions."""
        grid = self._at_ends(ya, yb, p)
        return np.array([grid(tree) for tree in self.conditions]).ravel()

    def miss_jacobian(self, ya: Array, yb: Array, p: Any = ()) -> list[Array]:
        """Return the derivatives of that."""
        found, n = (
            self._by(self._at_ends(ya, yb, p), self.conditions, [*self.at_ends, *self.numbers])[
                ..., 0
            ],
            len(ya),
        )
        return [found[:, :n], found[:, n : 2 * n], found[:, 2 * n :]][: 2 + bool(len(p))]

    def solution(self, guess: State, tol: float, verbose: int) -> tuple[Solution | None, bool]:
        """Return what `solve_bvp` finds, if anything, and whether that meets `tol`."""
        space, (start, end) = guess.factors[0], _ends(self.statement)
        given = with_points(breaks_of(space), self.statement.setting.breaks)
        count = max(_PIECES, space.size // _TERMS_A_PIECE) if len(given) <= _PIECES else 1
        mesh = with_points(given, np.linspace(start, end, count + 1))

        def y(x: Array) -> Array:
            return np.array(list(map(Grid(guess, [x]).whole, self.components)))

        p = [guess.values[symbol] for symbol in self.statement.numbers] or None
        jacobians: dict[str, Any] = {"fun_jac": self.jacobian, "bc_jac": self.miss_jacobian}
        found = solve_bvp(
            self.slopes, self.misses, mesh, y, p, tol=tol, verbose=2 * verbose, **jacobians
        )
        if found.status not in (Status.SOLVED, Status.UNRESOLVED):
            return None, False
        report = (
            partial(warn, f"tol is not reached. {found.message}") if found.status else lambda: None
        )
        return Solution(
            *self._integrated(found.space, found.c),
            np.atleast_1d([] if p is None else found.p),
            report,
        ), found.success

    def _integrated(self, space: Any, c: Array) -> tuple[Any, Array]:
        """Return each function as the integral of its last component, piece by piece.

        So its derivatives are as accurate as the components, unlike those of the first.
        """
        breaks, size = breaks_of(space), pieces_of(space)[0].size
        c, halves = c.reshape(len(breaks) - 1, size, -1).swapaxes(0, 1), np.diff(breaks) / 2
        found = np.zeros(
            (size + max(self.orders.values()) - 1, len(halves), len(self.lasts)), c.dtype
        )
        for j, (last, order) in enumerate(zip(self.lasts, self.orders.values(), strict=True)):
            series = c[:, :, last]
            for lower in range(last - 1, last - order, -1):
                series = chebyshev.chebint(series) * halves
                series[0] = c[0, :, lower]
            found[: len(series), :, j] = series
        return chebyshev_on(breaks, [len(found) - 1] * len(halves)), found.swapaxes(0, 1).reshape(
            -1, len(self.lasts)
        )


def _ends(statement: Statement) -> tuple[Any, Any]:
    return factors_of(statement.space)[0]._float_domain


def _atoms(trees: list[Tree]) -> set[Node]:
    return set(filter(is_atom, nodes_of(*trees)))
