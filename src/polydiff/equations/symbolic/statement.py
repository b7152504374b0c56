"""A list of equations, checked and sorted into differential equations and conditions."""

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
_CANCELLED = 1e-4

_SLOPE = ". A value at 1 is written u(1), and a slope u.deriv()(1)"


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
    given = [equations] if isinstance(equations, Equation | Expression) else equations
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise TypeError(f"equations must be a list of equations, got {reprlib.repr(equations)}")
    items = []
    for i, each in enumerate(given):
        if not isinstance(each, Equation) or not symbols_of(each._difference._tree):
            shown = each if isinstance(each, Equation | Expression) else reprlib.repr(each)
            raise ValueError(f"item {i} must be an equation in an unknown, got {shown}{_SLOPE}")
        items.append(Item(each._difference._tree, each))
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
        items = _as_items(equations)
        written = [part for item in items for part in parts_of(item.source)]
        #: The user's own unknowns, in the order of writing.
        self.unknowns = {part._symbol: part for part in written if isinstance(part, Unknown)}
        self.space = self._shared_space(written)
        self.count = len(factors_of(self.space))
        items = self._with_definitions(self._with_numbers(items) if self.count > 1 else items)
        symbols = [
            n.operation.symbol
            for n in nodes_of(*(i.tree for i in items))
            if isinstance(n.operation, Jet)
        ]
        if absent := [each for symbol, each in self.unknowns.items() if symbol not in symbols]:
            raise ValueError(f"no equation depends on {absent[0]}, whose terms all vanish")
        if not any(
            symbol.space for symbol in symbols
        ):  # Numbers alone take a constant beside them.
            symbols.append(Symbol(self.space))
            items.append(Item(unknown_node(symbols[-1]), items[0].source))
        self.functions = [symbol for symbol in dict.fromkeys(symbols) if symbol.space]
        self.numbers = [symbol for symbol in dict.fromkeys(symbols) if not symbol.space]
        self.equations = [item for item in items if len(axes_of(item.tree)) == self.count]
        self.conditions = [item for item in items if len(axes_of(item.tree)) < self.count]
        if len(self.equations) != len(self.functions):
            own = dict.fromkeys(str(item.source) for item in self.equations)
            hint = _SLOPE if self.count == 1 else ". A wall's data must not depend on its own axis"
            needed = sum(symbol in self.unknowns for symbol in self.functions)
            raise ValueError(
                f"each unknown function needs one equation on the whole domain: {needed}, "
                f"not {len(own)}{': ' * bool(own)}{'; '.join(own)}{hint * (len(own) > needed)}"
            )
        known = [
            n.operation
            for n in nodes_of(*(i.tree for i in items))
            if isinstance(n.operation, Function)
        ]
        breaks = np.concatenate([[], *map(breakpoints_of, known if self.count == 1 else ())])
        self.setting = Setting(self.space, breaks)
        check_arguments(self.items, self.zero)

    def _shared_space(self, written: list[Any]) -> Space:
        functions = [each for each in self.unknowns.values() if each._space is not None]
        spaces = [each._as_space() for each in functions]
        for each in functions[1:]:
            if each._space != spaces[0]:
                raise ValueError(
                    f"all unknown functions must share one space, but {functions[0]} lies in "
                    f"{spaces[0]} and {each} in {each._space}"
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
        for tree, source in items:  # It also meets those that it adds.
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
        """Return those. One whose terms cancel is a `Function`, since no series resolves noise."""
        found, grid = list(self.remainders), None
        for i, (tree, _) in enumerate(self.equations):
            if symbols_of(found[i]):
                grid = grid or Grid(state, [factor._points for factor in state.factors])
                known = known_part(found[i])
                values = grid.whole(found[i]) - grid(known)
                size = sum(np.abs(grid(atom) * grid(a)) for atom, a in partials(tree).items())
                if np.abs(values).max() < _CANCELLED * np.max(size):
                    f = Function(state.space, state.space._coefficients(values.ravel()))
                    found[i] = plus(known, Node(f, *variables(self.count)))
        return found

    @property
    def is_linear(self) -> bool:
        return not any(map(symbols_of, self.remainders))

    @cached_property
    def zero(self) -> State:
        """A state for trees that hold no unknown."""
        return State(self.setting, self.space, {})


def check_arguments(items: Sequence[Item], state: State) -> None:
    """Refuse a point or a delay outside the domain of its function, as far as a state tells."""
    factors, grid = factors_of(state.setting.space), None
    for item in items:
        for node in nodes_of(item.tree):
            f = node.operation
            own = factors_of(f.space) if isinstance(f, Function) else factors
            is_running = isinstance(f, Integral) and f.is_running
            pairs = [(f.axis, node.arguments[1])] if is_running else []
            for axis, x in enumerate(node.arguments) if isinstance(f, Jet | Function) else pairs:
                if (own is factors and is_variable(x, axis)) or symbols_of(x) - set(state.values):
                    continue
                if isinstance(x, Node):
                    grid = grid or spanning_grid(state)
                values, (low, high) = np.ravel((grid or np.asarray)(x)), _limits(own[axis])
                if ((values.real < low) | (values.real > high)).any():
                    worst = values[np.maximum(low - values.real, values.real - high).argmax()]
                    raise ValueError(
                        f"{item.quote_node(node)} leaves the domain {own[axis].domain}: its "
                        f"argument reaches {worst:.6g}"
                    )


def as_grid_function(tree: Tree, item: Item, state: State) -> Callable[[Sequence[Array]], Array]:
    """Return a tree as a function on grids, whose values must be finite."""

    def values(points: Sequence[Array]) -> Array:
        grid = Grid(state, points)
        if not is_finite(found := grid.whole(tree)):
            place = np.argwhere(~np.isfinite(found))[0]
            where = ", ".join(f"{x[i]:.6g}" for x, i in zip(points, place, strict=True))
            term = item.quote(lambda part: _is_infinite(grid, part))
            raise NotFiniteError(f"{term} or its derivative is not finite at {where}")
        return found

    return values


@contextmanager
def naming(equations: Sequence[Item], conditions: Sequence[Item]) -> Iterator[None]:
    """Add the equations to the message of an error in the number of their conditions."""
    try:
        yield
    except CountError as error:
        texts = [
            "; ".join(dict.fromkeys(str(i.source) for i in own)) for own in (equations, conditions)
        ]
        raise ValueError(
            f"{error}. The problem is {texts[0]}, with {texts[1] or 'no condition'}"
        ) from None


class NotFiniteError(ValueError):
    """A term has no finite value, which in Newton's method may be the fault of the iterate."""


def _is_infinite(grid: Grid, tree: Tree) -> bool:
    return symbols_of(tree) <= set(grid.state.values) and not np.isfinite(grid(tree)).all()
