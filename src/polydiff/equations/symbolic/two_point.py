"""A two-point problem as a system of first order, for the meshes and continuation of solve_bvp.

The vector y holds the derivatives of each unknown function below its highest, and p holds the
unknown numbers. The equations must be linear in the highest derivatives h, as in
``A(x, y, p) h + r(x, y, p) = 0``, so that ``h = -A⁻¹ r`` completes y'.
"""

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
from ...checks.functions import breakpoints_of
from ...functions.families import breaks_of, factors_of
from ...functions.function import Function
from ...numbers import EPS, Array
from ...solvers.damped_newton import Status
from ...spaces.piecewise import Piecewise
from ..bvp.boundary_value import solve_bvp
from ..linear.mesh_search import Solution, as_posed
from ..problems.terms import pieces_of
from .evaluation import Grid, State
from .marching import march
from .merging import merged
from .passes import is_atom, partials, steps_of
from .statement import Statement
from .tree import Jet, Node, Tree, bottom_up, is_local, nodes_of, operands, variables

# The first mesh has at least this number of even pieces, as is usual with SciPy.
_MIN_FIRST_PIECES = 10

# A large space gets a finer first mesh, with one piece for this number of its terms.
_TERMS_PER_PIECE = 16

# A mesh may be refined to this number of nodes, beyond twice those that it starts with.
_MORE_NODES = 5000

# Linear conditions give the initial state in one step of Newton's method, and others in a few.
_INITIAL_STEPS = 30


class TwoPoint:
    """The components are the derivatives of each function, below the highest in the equations."""

    def __init__(self, statement: Statement, orders: dict[Any, int]) -> None:
        self.statement = statement
        self.orders = orders
        (x,) = variables(1)
        jets = [Jet(symbol, (k,)) for symbol, order in orders.items() for k in range(order)]
        self.components = [Node(jet, x) for jet in jets]
        self.highest = [Node(Jet(symbol, (order,)), x) for symbol, order in orders.items()]
        #: For each function, the index of the component whose derivative is its highest.
        self.last_components = np.cumsum(list(orders.values())) - 1
        self.numbers = [Node(Jet(symbol, ())) for symbol in statement.numbers]
        self.at_ends = [Node(jet, end) for end in _ends(statement) for jet in jets]
        self.equations = [item.tree for item in statement.equations]
        self.conditions = [item.tree for item in statement.conditions]

    @staticmethod
    def of(statement: Statement) -> TwoPoint | None:
        """Return the reduction, if the equations give the highest derivatives.

        That needs a real interval, an order of at least 1 for each function, and one condition for
        each component and number. Conditions take values at the ends only. Each equation is local,
        holds a highest derivative, and is linear in those. Otherwise return None.
        """
        space = statement.space
        if not isinstance(space, Basis | Piecewise) or np.iscomplexobj(_ends(statement)):
            return None
        orders = dict.fromkeys(statement.functions, 0)
        for node in filter(is_local, nodes_of(*(item.tree for item in statement.equations))):
            symbol, (order,) = node.operation
            orders[symbol] = max(orders[symbol], order)
        system = TwoPoint(statement, orders)
        highest = set(system.highest)
        factors = [
            f for tree in system.equations for atom, f in partials(tree).items() if atom in highest
        ]
        is_reducible = (
            min(orders.values()) > 0
            and len(system.conditions) == len(system.components) + len(system.numbers)
            and _atoms(system.equations) <= {*system.components, *highest, *system.numbers}
            and _atoms(system.conditions) <= {*system.at_ends, *system.numbers}
            and not _atoms(factors) & highest
            and all(_atoms([tree]) & highest for tree in system.equations)
        )
        return system if is_reducible else None

    def _grid(self, x: Array, nodes: list[Node], values: Any) -> Grid:
        """Return a grid at x on which some nodes have prescribed values."""
        return Grid(self.statement.zero, [x], known=dict(zip(nodes, values, strict=True)))

    def _partials_table(self, grid: Grid, trees: list[Tree], nodes: list[Node]) -> Array:
        """Return ∂ trees[i] / ∂ nodes[j], of shape (n_trees, n_nodes, n_points)."""
        entries = [
            (i, j, grid(f))
            for i, tree in enumerate(trees)
            for j, node in enumerate(nodes)
            if (f := partials(tree).get(node)) is not None
        ]
        dtype = np.result_type(float, *(values for *_, values in entries))
        table = np.zeros((len(trees), len(nodes), *grid.shape), dtype)
        for i, j, values in entries:
            table[i, j] = values
        return table

    def _highest(self, x: Array, y: Array, p: Any) -> tuple[Array, Callable[[Array], Array]]:
        """Return the highest derivatives h, of shape (n_functions, n_points), and b ↦ -A⁻¹ b.

        The map takes and returns arrays of shape (n_functions, n_columns, n_points).
        """
        nodes = [*self.components, *self.numbers, *self.highest]
        grid = self._grid(x, nodes, [*y, *p, *[0.0] * len(self.highest)])
        leading = self._partials_table(grid, self.equations, self.highest)

        def solved(b: Array) -> Array:
            if len(leading) == 1:
                return np.asarray(-b / leading[0])
            try:
                by_point = np.linalg.solve(leading.transpose(2, 0, 1), b.transpose(2, 0, 1))
                return -by_point.transpose(1, 2, 0)
            except np.linalg.LinAlgError:
                return np.nan * b

        remainders = np.array([[grid.whole(tree)] for tree in self.equations])
        return solved(remainders)[:, 0], solved

    def slopes(self, x: Array, y: Array, p: Any = ()) -> Array:
        """Return y', of shape (n_components, n_points)."""
        return self._shifted(y, self._highest(x, y, p)[0])

    def _shifted(self, y: Array, highest: Array) -> Array:
        """Return y', in which each component is the next one of y, or a highest derivative."""
        slopes = np.empty(y.shape, np.result_type(y, highest))
        slopes[:-1] = y[1:]
        slopes[self.last_components] = highest
        return slopes

    def jacobian(self, x: Array, y: Array, p: Any = ()) -> Any:
        """Return ∂y'/∂y, and ∂y'/∂p if there are unknown numbers, as `solve_bvp` takes them.

        For the equations F = 0, implicit differentiation gives ``∂h/∂y = -A⁻¹ ∂F/∂y``.
        """
        n = len(y)
        highest, solved = self._highest(x, y, p)
        nodes = [*self.components, *self.numbers]
        grid = self._grid(x, [*nodes, *self.highest], [*y, *p, *highest])
        highest_rows = solved(self._partials_table(grid, self.equations, nodes))
        jacobian = np.zeros((n, len(nodes), len(x)), highest_rows.dtype)
        jacobian[range(n - 1), range(1, n)] = 1
        jacobian[self.last_components] = highest_rows
        return (jacobian[:, :n], jacobian[:, n:]) if len(p) else jacobian

    def _at_ends(self, ya: Array, yb: Array, p: Any) -> Grid:
        return self._grid(np.zeros(1), [*self.at_ends, *self.numbers], [*ya, *yb, *p])

    def misses(self, ya: Array, yb: Array, p: Any = ()) -> Array:
        """Return the residuals of the conditions, for the components ya and yb at the ends."""
        grid = self._at_ends(ya, yb, p)
        return np.array([grid(tree) for tree in self.conditions]).ravel()

    def miss_jacobian(self, ya: Array, yb: Array, p: Any = ()) -> list[Array]:
        """Return the derivatives of `misses` by ya, by yb, and by p if that is not empty."""
        n = len(ya)
        nodes = [*self.at_ends, *self.numbers]
        table = self._partials_table(self._at_ends(ya, yb, p), self.conditions, nodes)[..., 0]
        blocks = [table[:, :n], table[:, n : 2 * n]]
        if len(p):
            blocks.append(table[:, 2 * n :])
        return blocks

    def _initial_state(self, side: int) -> Array | None:
        """Return y at one end (`side` 0 or 1) and then p, if the conditions alone fix them.

        They are solved by Newton's method from zero; a step below √eps leaves an error near eps.
        None says that they involve the other end, have a singular Jacobian, or did not converge.
        """
        n = len(self.components)
        nodes = [*self.at_ends[side * n : (side + 1) * n], *self.numbers]
        if not _atoms(self.conditions) <= set(nodes):
            return None
        z = np.zeros(len(nodes))
        for _ in range(_INITIAL_STEPS):
            grid = self._grid(np.zeros(1), nodes, z)
            misses = np.array([grid.whole(tree)[0] for tree in self.conditions])
            try:
                step = np.linalg.solve(
                    self._partials_table(grid, self.conditions, nodes)[..., 0], misses
                )
            except np.linalg.LinAlgError:
                return None
            z = z - step
            if np.abs(step).max() <= np.sqrt(EPS) * np.abs(z).max() < np.inf:
                return z
        return None

    def _slope_at_a_point(self, p: Array) -> Callable[[Any, Array], Array]:
        """Return `slopes` for one point, where a `Grid` would cost many times the arithmetic.

        The nodes are put in order once. Each call runs through them with h = 0, which gives r in
        the first row of a table and A in the other rows.
        """
        inputs = [*variables(1), *self.components, *self.numbers, *self.highest]
        leading = [
            partials(tree).get(node, 0.0) for tree in self.equations for node in self.highest
        ]
        outputs = [*self.equations, *leading]
        schedule = bottom_up(outputs, lambda node: node not in inputs, operands)
        n = len(self.highest)
        constants = [*p, *np.zeros(n)]

        def slope(x: Any, y: Array) -> Array:
            values: dict[Any, Any] = dict(zip(inputs, [x, *y, *constants], strict=True))
            try:
                for node in schedule:
                    arguments = [values.get(argument, argument) for argument in node.arguments]
                    values[node] = 1.0 * node.operation(*arguments)
                table = np.array([values.get(tree, tree) for tree in outputs]).reshape(-1, n)
                highest = -np.linalg.solve(table[1:], table[0])
            except (ValueError, np.linalg.LinAlgError):  # A `Function` refuses an overflow.
                return np.nan * y
            return self._shifted(y, highest)

        return slope

    def _fixed_breaks(self) -> Array:
        """Return the ends, the user's breakpoints and those of the data, in ascending order."""
        breaks = np.sort(breaks_of(factors_of(self.statement.space)[0]))
        return with_points(breaks, self.statement.setting.breaks)

    def _with_switches(self, breaks: Array) -> Array:
        """Add the places at which the known steps jump."""
        for step in dict.fromkeys(step for tree in self.equations for step in steps_of(tree, 0)):
            if not step.symbols and not isinstance(step.operation, Function):
                breaks = with_points(breaks, self._switches(step))
        return breaks

    def _switches(self, step: Node) -> Array:
        """Return the places at which a known step jumps."""
        zero = self.statement.zero
        pieces = Function.approximate(lambda x: Grid(zero, [x]).whole(step), _ends(self.statement))
        return breakpoints_of(pieces)

    def marched(self, tol: float, verbose: int) -> Solution | None:
        """Return the solution of an initial-value problem, from an integrator's guess and mesh.

        Each end is tried as the start. The integration restarts at each breakpoint and known jump,
        and `solve_bvp` then refines its trajectory. Return None if any of this fails.
        """
        for side, direction in enumerate([1, -1]):
            z = self._initial_state(side)
            if z is None:
                continue
            y, p = np.split(z, [len(self.components)])
            fixed = self._with_switches(self._fixed_breaks())
            trajectory = march(self._slope_at_a_point(p), fixed[::direction], y)
            if trajectory:
                mesh = with_points(fixed, trajectory.mesh)
                return self._solved(mesh, fixed, trajectory.states, list(p), tol, verbose)
        return None

    def solution(self, guess: State, tol: float, verbose: int) -> Solution | None:
        """Return the solution from a guess, if the domain ascends and `tol` is met."""
        space = guess.factors[0]
        start, end = space._float_domain
        if start > end:
            return None
        breaks = with_points(breaks_of(space), self.statement.setting.breaks)
        count = (
            max(_MIN_FIRST_PIECES, space.size // _TERMS_PER_PIECE)
            if len(breaks) <= _MIN_FIRST_PIECES
            else 1
        )
        mesh = with_points(breaks, np.linspace(start, end, count + 1))

        def y(x: Array) -> Array:
            return np.array(list(map(Grid(guess, [x]).whole, self.components)))

        p = [guess.values[symbol] for symbol in self.statement.numbers]
        solution = self._solved(mesh, self._fixed_breaks(), y, p, tol, verbose)
        return solution if solution and solution.report is _no_warning else None

    def _solved(
        self,
        mesh: Array,
        fixed: Array,
        y: Callable[[Array], Array],
        p: list[Any],
        tol: float,
        verbose: int,
    ) -> Solution | None:
        """Return what `solve_bvp` finds, if anything, in few pieces that keep the `fixed` ends.

        It starts on `mesh` from the numbers p and the components y(x), of shape (n_components,
        len(x)). If `tol` is missed, the solution is returned with a report that warns.
        """
        options: dict[str, Any] = {"fun_jac": self.jacobian, "bc_jac": self.miss_jacobian}
        options["max_nodes"] = _MORE_NODES + 2 * len(mesh)
        result = solve_bvp(
            self.slopes, self.misses, mesh, y, p or None, tol=tol, verbose=2 * verbose, **options
        )
        if result.status not in (Status.SOLVED, Status.UNRESOLVED):
            return None
        breaks, parts = merged(
            breaks_of(result.space),
            self._integrated(result.space, result.c),
            list(self.orders.values()),
            fixed,
            tol,
        )
        space = chebyshev_on(breaks, [len(part) - 1 for part in parts])
        posed_on = factors_of(self.statement.space)[0]
        space, c = as_posed(space, np.concatenate(parts), posed_on)
        if isinstance(space, Basis) and space._float_domain[0] == breaks[0]:
            # Programs read the breakpoints of a result, however few it needs.
            space = Piecewise._on((space,), breaks)
        report = partial(warn, f"tol is not reached. {result.message}")
        numbers = np.atleast_1d(result.p if p else [])
        return Solution(space, c, numbers, _no_warning if result.success else report)

    def _integrated(self, space: Any, c: Array) -> Array:
        """Return each function as the integral of its last component, piece by piece.

        Its derivatives are then as accurate as the components, which the derivatives of its
        first component are not. The shape is (n_terms, n_pieces, n_functions).

        `c` has the Chebyshev coefficients of each component, on pieces of equal degree. Each
        integration takes its constant term from the next lower component.
        """
        breaks = breaks_of(space)
        size = pieces_of(space)[0].size
        c = c.reshape(len(breaks) - 1, size, -1).swapaxes(0, 1)
        half_widths = np.diff(breaks) / 2
        n_terms = size + max(self.orders.values()) - 1
        functions = np.zeros((n_terms, len(half_widths), len(self.orders)), c.dtype)
        for j, (last, order) in enumerate(
            zip(self.last_components, self.orders.values(), strict=True)
        ):
            series = c[:, :, last]
            for lower in range(last - 1, last - order, -1):
                series = chebyshev.chebint(series) * half_widths
                series[0] = c[0, :, lower]
            functions[: len(series), :, j] = series
        return functions


def _no_warning() -> None:
    """Report on a solution that meets its tolerance."""


def _ends(statement: Statement) -> Any:
    return np.sort(factors_of(statement.space)[0]._float_domain).tolist()


def _atoms(trees: list[Tree]) -> set[Node]:
    return set(filter(is_atom, nodes_of(*trees)))
