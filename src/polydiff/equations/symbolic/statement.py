"""A list of equations, checked and sorted into differential equations and conditions.

An item that depends on every variable is an equation on the whole domain. Any other is a condition.
"""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...bases.chebyshev import Chebyshev
from ...checks.errors import is_finite
from ...checks.functions import breakpoints_of
from ...contract.space import Space
from ...contract.space1d import Space1D
from ...functions.families import factors_of
from ...functions.function import Function
from ...functions.ufuncs import check_alike
from ...numbers import EPS, Array
from ...spaces.decaying import HermiteFunctions, LaguerreFunctions
from ...spaces.fourier import Fourier
from ..problems.terms import CountError
from .evaluation import Grid, Setting, State, spanning_grid
from .expression import Equation, Expression, Unknown, parts_of
from .passes import known_part, partials, remainder
from .printing import shortest_first
from .tree import (
    Integral,
    Jet,
    Node,
    Symbol,
    Tree,
    axes_of,
    bottom_up,
    is_variable,
    nodes_of,
    plus,
    replaced,
    symbols_of,
    times,
    unknown_node,
    variables,
)

# Below this share of its terms, the rounding of a sum is above what a sampler takes for noise.
_CANCELLED_SUM_SHARE = 1e-4

_CALL_HINT = ". A value at 1 is written u(1), and a slope u.deriv()(1)"
_WALL_HINT = ". A wall's data must not depend on its own axis"


class Item(NamedTuple):
    """A tree that is to vanish, and the equation that it came from."""

    tree: Tree
    source: Equation | Expression

    def quote(self, is_at_fault: Callable[[Tree], Any]) -> str:
        """Return the shortest term that is at fault, and where it stands."""
        for part in shortest_first(self.source):
            if isinstance(part, Expression) and is_at_fault(part._tree):
                return f"{part} in {self.source}"
        return str(self.source)

    def quote_node(self, node: Node) -> str:
        """Return the shortest term that holds a node."""
        trees = [part._tree for part in parts_of(self.source) if isinstance(part, Expression)]
        holders = {node}
        for other in bottom_up(trees):
            if not holders.isdisjoint(other.arguments):
                holders.add(other)
        return self.quote(holders.__contains__)


def _as_items(equations: Any) -> list[Item]:
    listed = [equations] if isinstance(equations, Equation | Expression) else equations
    if not isinstance(listed, Iterable) or isinstance(listed, str):
        raise TypeError(f"equations must be a list of equations, got {reprlib.repr(equations)}")
    items = []
    for i, equation in enumerate(listed):
        if not isinstance(equation, Equation) or not symbols_of(equation._difference._tree):
            shown = (
                equation if isinstance(equation, Equation | Expression) else reprlib.repr(equation)
            )
            raise ValueError(f"item {i} must be an equation in an unknown, got {shown}{_CALL_HINT}")
        items.append(Item(equation._difference._tree, equation))
    if not items:
        raise ValueError("there must be at least one equation, got none")
    return items


def _limits(space: Space1D) -> tuple[float, float]:
    """Return the least and the largest argument of a function in a space."""
    start, end = space._float_domain
    if isinstance(space, Fourier | HermiteFunctions) or isinstance(start + end, complex):
        return -np.inf, np.inf
    slack = 16 * EPS * max(abs(start), abs(end))
    end = np.copysign(np.inf, end - start) if isinstance(space, LaguerreFunctions) else end
    return min(start, end) - slack, max(start, end) + slack


class Statement:
    """The `equations` and `conditions`, for some unknown `functions` and `numbers` in a `space`."""

    def __init__(self, equations: Any) -> None:
        """Check what the user wrote, and add the equations of the auxiliary unknowns.

        An auxiliary unknown stands for a flux that is differentiated across a jump, or on a box for
        a value or an integral inside an equation.
        """
        items = _as_items(equations)
        written = [part for item in items for part in parts_of(item.source)]
        #: The user's own unknowns, in the order of writing.
        self.unknowns = {part._symbol: part for part in written if isinstance(part, Unknown)}
        self.space = self._shared_space(written)
        #: The number of variables.
        self.count = len(factors_of(self.space))
        if self.count > 1:
            items = self._with_numbers(items)
        items = self._with_definitions(items)

        operations = [node.operation for node in nodes_of(*(item.tree for item in items))]
        symbols = [jet.symbol for jet in operations if isinstance(jet, Jet)]
        for symbol, unknown in self.unknowns.items():
            if symbol not in symbols:
                raise ValueError(f"no equation depends on {unknown}, whose terms all vanish")
        if not any(symbol.space for symbol in symbols):
            # The solvers need a function, so unknown numbers alone get one that is zero.
            symbols.append(Symbol(self.space))
            items.append(Item(unknown_node(symbols[-1]), items[0].source))
        self.functions = [symbol for symbol in dict.fromkeys(symbols) if symbol.space]
        self.numbers = [symbol for symbol in dict.fromkeys(symbols) if not symbol.space]
        self.equations = [item for item in items if len(axes_of(item.tree)) == self.count]
        self.conditions = [item for item in items if len(axes_of(item.tree)) < self.count]
        if len(self.equations) != len(self.functions):
            raise ValueError(self._wrong_count_message())

        known = [f for f in operations if isinstance(f, Function)]
        breaks = np.concatenate([[], *map(breakpoints_of, known if self.count == 1 else ())])
        self.setting = Setting(self.space, breaks)
        check_arguments(self.items, self.zero)

    def _wrong_count_message(self) -> str:
        """Return the message for more or fewer equations than unknown functions."""
        texts = dict.fromkeys(str(item.source) for item in self.equations)
        needed = sum(symbol in self.unknowns for symbol in self.functions)
        message = (
            f"each unknown function needs one equation on the whole domain: {needed}, "
            f"not {len(texts)}"
        )
        if texts:
            message += ": " + "; ".join(texts)
        if len(texts) > needed:
            message += _CALL_HINT if self.count == 1 else _WALL_HINT
        return message

    def _shared_space(self, written: list[Any]) -> Space:
        """Return the one space of the unknown functions, which each variable must fit too."""
        functions = [unknown for unknown in self.unknowns.values() if unknown._space is not None]
        spaces = [unknown._as_space() for unknown in functions]
        for unknown in functions[1:]:
            if unknown._space != spaces[0]:
                raise ValueError(
                    f"all unknown functions must share one space, but {functions[0]} lies in "
                    f"{spaces[0]} and {unknown} in {unknown._space}"
                )
        for part in written:
            if isinstance(part, Expression) and not part._words and part._space is not None:
                spaces.append(part._space)
                try:
                    if part._space is not spaces[0]:
                        check_alike(spaces[0], part._space)
                except ValueError as error:
                    raise ValueError(f"{part} belongs to another space: {error}") from None
        return spaces[0] if spaces else Chebyshev(0)

    def _with_numbers(self, items: list[Item]) -> list[Item]:
        """Make an unknown number of each value or integral that stands beside a variable."""
        numbers: dict[Node, Tree] = {}
        for tree, _ in items:
            for atom in partials(tree) if axes_of(tree) else ():
                if atom.arguments and not atom.axes:
                    numbers.setdefault(atom, unknown_node(Symbol(None, atom)))
        return [Item(replaced(t, numbers) if axes_of(t) else t, source) for t, source in items]

    def _with_definitions(self, items: list[Item]) -> list[Item]:
        """Add the equation of each unknown that stands for a tree."""
        seen: set[Symbol] = set()
        for tree, source in items:  # The loop also reaches the items that it appends.
            for symbol in symbols_of(tree) - seen:
                seen.add(symbol)
                if symbol.meaning is not None:
                    difference = plus(unknown_node(symbol), times(-1.0, symbol.meaning))
                    items.append(Item(difference, source))
        return items

    @property
    def items(self) -> list[Item]:
        """The equations, and then the conditions."""
        return [*self.equations, *self.conditions]

    @cached_property
    def remainders(self) -> list[Tree]:
        """What each item adds to its linearization."""
        return [remainder(item.tree) for item in self.items]

    def right_sides(self, state: State) -> list[Tree]:
        """Return the `remainders`, for a linearization at a state.

        If the terms of one cancel, it is mostly rounding, which no series resolves. Its part that
        depends on the unknowns is then replaced by the interpolant in the space of the state.

        For an item F(u) = 0, the remainder is ``F(u) - F'(u) u``. The size of its terms is Σ |a
        ∂F/∂a|, over the unknowns, derivatives and integrals a that F holds.
        """
        sides = list(self.remainders)
        grid = None
        for i, (tree, _) in enumerate(self.equations):
            if symbols_of(sides[i]):
                grid = grid or Grid(state, [factor._points for factor in state.factors])
                known = known_part(sides[i])
                values = grid.whole(sides[i]) - grid(known)
                size = sum(np.abs(grid(atom) * grid(a)) for atom, a in partials(tree).items())
                if np.abs(values).max() < _CANCELLED_SUM_SHARE * np.max(size):
                    f = Function(state.space, state.space._coefficients(values.ravel()))
                    sides[i] = plus(known, Node(f, *variables(self.count)))
        return sides

    @property
    def is_linear(self) -> bool:
        return not any(map(symbols_of, self.remainders))

    @cached_property
    def zero(self) -> State:
        """A state for trees that hold no unknown."""
        return State(self.setting, self.space, {})


def _bounded_arguments(node: Node) -> Iterable[tuple[int, Tree]]:
    """Return each argument of a node that must lie in a domain, after the axis of that domain."""
    operation = node.operation
    if isinstance(operation, Jet | Function):
        return enumerate(node.arguments)
    if isinstance(operation, Integral) and operation.is_running:
        return [(operation.axis, node.arguments[1])]
    return []


def check_arguments(items: Sequence[Item], state: State) -> None:
    """Refuse a point or a delay outside the domain of its function, as far as a state tells.

    Each argument is sampled on an even grid of the domain. One that holds an unknown with no value
    in `state` is passed over.
    """
    factors = factors_of(state.setting.space)
    grid = None
    for item in items:
        for node in nodes_of(item.tree):
            f = node.operation
            f_factors = factors_of(f.space) if isinstance(f, Function) else factors
            for axis, x in _bounded_arguments(node):
                if (f_factors is factors and is_variable(x, axis)) or symbols_of(x) - set(
                    state.values
                ):
                    continue
                if isinstance(x, Node):
                    grid = grid or spanning_grid(state)
                values = np.ravel(grid(x) if grid else np.asarray(x))
                low, high = _limits(f_factors[axis])
                if ((values.real < low) | (values.real > high)).any():
                    worst = values[np.maximum(low - values.real, values.real - high).argmax()]
                    raise ValueError(
                        f"{item.quote_node(node)} leaves the domain {f_factors[axis].domain}: its "
                        f"argument reaches {worst:.6g}"
                    )


def as_grid_function(tree: Tree, item: Item, state: State) -> Callable[[Sequence[Array]], Array]:
    """Return a tree as a function on grids, whose values must be finite."""

    def values(points: Sequence[Array]) -> Array:
        grid = Grid(state, points)
        samples = grid.whole(tree)
        if not is_finite(samples):
            place = np.argwhere(~np.isfinite(samples))[0]
            where = ", ".join(f"{x[i]:.6g}" for x, i in zip(points, place, strict=True))
            term = item.quote(lambda part: _is_infinite(grid, part))
            raise NotFiniteError(f"{term} or its derivative is not finite at {where}")
        return samples

    return values


@contextmanager
def naming(equations: Sequence[Item], conditions: Sequence[Item]) -> Iterator[None]:
    """Add the equations to the message of an error in the number of their conditions."""
    try:
        yield
    except CountError as error:
        texts = [
            "; ".join(dict.fromkeys(str(i.source) for i in group))
            for group in (equations, conditions)
        ]
        raise ValueError(
            f"{error}. The problem is {texts[0]}, with {texts[1] or 'no condition'}"
        ) from None


class NotFiniteError(ValueError):
    """A term has no finite value, which in Newton's method may be the fault of the iterate."""


def _is_infinite(grid: Grid, tree: Tree) -> bool:
    return symbols_of(tree) <= set(grid.state.values) and not np.isfinite(grid(tree)).all()
