"""The tree of an expression, in which derivatives and calls have reached the unknowns.

A leaf is a number, a variable, or a derivative of an unknown at some arguments. A term that is
written twice is one node, so a tree is in truth a graph. Each pass visits a node once, in the order
of `bottom_up`, and recurses only into an integrand or the argument of an unknown.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from ...contract.space import Space
from ...functions.families import factors_of

#: The most nodes in an expression. A pass over that many takes tens of seconds and a gigabyte.
MAX_NODES = 1_000_000

# Each level of integrals or calls of unknowns takes up to four of Python's thousand frames.
_MAX_NESTING = 200

# The nodes that are in use. Keys hold only numbers and values are weak, so nothing is kept alive.
_NODES: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()
_NODES_LOCK = threading.RLock()

_EMPTY: frozenset[Any] = frozenset()


@dataclass(eq=False)
class Symbol:
    """The identity of an unknown function in a space, or of an unknown number."""

    space: Space | None
    #: For an unknown that we add ourselves, what it stands for.
    meaning: Tree | None = None


class Variable(NamedTuple):
    """The variable of an axis."""

    axis: int


class Jet(NamedTuple):
    """A derivative of an unknown, whose node holds the arguments."""

    symbol: Symbol
    orders: tuple[int, ...]


class Integral(NamedTuple):
    """An integral along an axis, whose node holds the integrand and the x at which it is taken."""

    axis: int
    kernel: Callable[..., Any] | None = None
    #: Whether it ends at x, or covers the domain.
    is_running: bool = False
    is_weighted: bool = False
    #: How often the result is differentiated.
    order: int = 0


class Node:
    """An operation with its arguments: one of the three above, or any function of values.

    Equal nodes are the same object, so they compare and hash by identity, whatever their depth.
    """

    __slots__ = (
        "__weakref__",
        "arguments",
        "axes",
        "nesting",
        "operation",
        "partials",
        "slopes",
        "symbols",
    )

    operation: Any
    arguments: tuple[Tree, ...]
    #: The variables and the unknowns that it depends on.
    axes: frozenset[int]
    symbols: frozenset[Symbol]
    #: How many integrals and unknowns stand one inside another.
    nesting: int
    #: Its derivatives by the unknowns, once they are known.
    partials: dict[Node, Tree] | None
    #: For a `Function`, its derivatives by its arguments, once they are known.
    slopes: dict[int, Tree] | None

    def __new__(cls, operation: Any, *arguments: Tree) -> Node:
        key = (hash(operation), *[_identity(operation, argument) for argument in arguments])
        with _NODES_LOCK:
            while (node := _NODES.get(key)) is not None:
                if node.operation is operation or node.operation == operation:
                    return node
                key = (*key, None)  # Another operation has the same hash.
            node = super().__new__(cls)
            node._fill(operation, arguments)
            _NODES[key] = node
        return node

    def _fill(self, operation: Any, arguments: tuple[Tree, ...]) -> None:
        self.operation = operation
        self.arguments = arguments
        self.partials = self.slopes = None
        self.axes = self.symbols = _EMPTY
        self.nesting = 0
        for argument in arguments:
            if isinstance(argument, Node):
                self.axes = _union(self.axes, argument.axes)
                self.symbols = _union(self.symbols, argument.symbols)
                self.nesting = max(self.nesting, argument.nesting)
        if isinstance(operation, Variable):
            self.axes = frozenset(operation)
        elif isinstance(operation, Jet):
            self.symbols |= {operation.symbol}
            self.nesting += 1
        elif isinstance(operation, Integral):
            self.axes = axes_of(arguments[0]) - {operation.axis} | axes_of(arguments[1])
            self.nesting += 1
        if self.nesting > _MAX_NESTING:
            raise ValueError(
                f"integrals and calls of unknowns may be nested at most {_MAX_NESTING} deep"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return _first_unpacked, packed([self])


def _identity(operation: Any, argument: Tree) -> Any:
    """Return what tells an argument from others. A zero's sign matters, except in a point."""
    if isinstance(argument, Node):
        return id(argument)
    return (argument,) if isinstance(operation, Jet) else np.asarray(1.0 * argument).tobytes()


def _union(first: frozenset[Any], second: frozenset[Any]) -> frozenset[Any]:
    """Return a union, which is one of the two if it can be, to save memory."""
    if first <= second:
        return second
    return first if second <= first else first | second


Tree: TypeAlias = Node | complex


def axes_of(tree: Tree) -> frozenset[int]:
    """Return the variables that a tree depends on."""
    return tree.axes if isinstance(tree, Node) else frozenset()


def symbols_of(tree: Tree) -> frozenset[Symbol]:
    """Return the unknowns that a tree depends on."""
    return tree.symbols if isinstance(tree, Node) else frozenset()


def variables(count: int) -> tuple[Node, ...]:
    """Return the nodes of the variables of the axes 0 to count - 1."""
    return tuple(Node(Variable(axis)) for axis in range(count))


def unknown_node(symbol: Symbol) -> Node:
    """Return the tree of an unknown itself."""
    count = 0 if symbol.space is None else len(factors_of(symbol.space))
    return Node(Jet(symbol, (0,) * count), *variables(count))


def is_variable(tree: Tree, axis: int) -> bool:
    """Tell whether a tree is that variable itself."""
    return isinstance(tree, Node) and type(tree.operation) is Variable and tree.operation[0] == axis


def is_local(node: Node) -> bool:
    """Tell whether a node is a derivative of an unknown function, at the variables themselves."""
    is_function = isinstance(node.operation, Jet) and bool(node.arguments)
    return is_function and all(map(is_variable, node.arguments, range(len(node.arguments))))


def applied(operation: Any, *arguments: Tree) -> Tree:
    """Return a node, less what a zero or a one makes needless."""
    if isinstance(operation, Jet | Variable):
        return Node(operation, *arguments)
    first = arguments[0]
    last = arguments[-1]
    if isinstance(operation, Integral):
        return 0.0 if first == 0 else Node(operation, *arguments)
    if not any(isinstance(argument, Node) for argument in arguments):
        with np.errstate(all="ignore"):
            number: complex = (1.0 * np.asarray(operation(*arguments))).item()
        return number
    if operation is np.add and 0 in arguments:
        return last if first == 0 else first
    if operation is np.multiply and 0 in arguments:
        return 0.0
    if operation is np.multiply and 1 in arguments:
        return last if first == 1 else first
    if operation in (np.true_divide, np.power) and last == 1:
        return arguments[0]
    if operation is np.true_divide and first == 0:
        return 0.0
    if operation is np.power and last == 0:
        return 1.0
    return Node(operation, *arguments)


def plus(*terms: Tree) -> Tree:
    """Return a sum."""
    total: Tree = 0.0
    for term in terms:
        total = applied(np.add, total, term)
    return total


def times(first: Tree, second: Tree) -> Tree:
    """Return a product."""
    return applied(np.multiply, first, second)


def nodes_of(*trees: Tree) -> Iterator[Node]:
    """Yield each node once, in the order of writing."""
    seen = set()
    waiting = list(trees[::-1])
    while waiting:
        node = waiting.pop()
        if isinstance(node, Node) and node not in seen:
            seen.add(node)
            check_size(len(seen))
            waiting += node.arguments[::-1]
            yield node


def check_size(n_nodes: int) -> None:
    """Refuse an expression that has, or is about to have, too many nodes."""
    if n_nodes > MAX_NODES:
        raise ValueError(
            f"the expression is too large: with its derivatives it may have {MAX_NODES:,} "
            "operations; make a Function of a known part, with Function.approximate"
        )


def _arguments(node: Node) -> Sequence[Tree]:
    return node.arguments


def operands(node: Node) -> Sequence[Tree]:
    """Return the arguments that are taken at the same points as the node: all but an integrand."""
    return node.arguments[1:] if isinstance(node.operation, Integral) else node.arguments


def bottom_up(
    trees: Iterable[Tree],
    is_wanted: Callable[[Node], Any] = bool,
    children: Callable[[Node], Sequence[Tree]] = _arguments,
) -> list[Node]:
    """Return each wanted node once, after its children. Nothing below an unwanted one is seen.

    This is the post-order of a depth-first search. It keeps its own stack, `path`, so that a deep
    tree does not exhaust Python's; the first entry is a dummy parent of the roots.
    """
    order: list[Node] = []
    seen: set[Node] = set()
    path: list[tuple[Any, Iterator[Tree]]] = [(None, iter(trees))]
    while path:
        for child in path[-1][1]:
            if isinstance(child, Node) and child not in seen and is_wanted(child):
                seen.add(child)
                path.append((child, iter(children(child))))
                break
        else:
            order.append(path.pop()[0])
    check_size(len(seen))
    return order[:-1]


def replaced(tree: Tree, changes: Mapping[Node, Tree]) -> Tree:
    """Return a tree with other trees for some nodes. An integral keeps its own variable."""
    # For each set of variables that enclosing integrals bind, the image of each node.
    images: dict[frozenset[int], dict[Any, Tree]] = {}

    def image(root: Tree, bound: frozenset[int]) -> Tree:
        if bound not in images:
            dummies = {Node(Variable(axis)) for axis in bound}
            images[bound] = {old: new for old, new in changes.items() if old not in dummies}
        image_of = images[bound]
        for node in bottom_up([root], lambda node: node not in image_of, operands):
            arguments = [image_of[a] if isinstance(a, Node) else a for a in operands(node)]
            if isinstance(node.operation, Integral):
                arguments.insert(0, image(node.arguments[0], bound | {node.operation.axis}))
            image_of[node] = applied(node.operation, *arguments)
        return image_of[root] if isinstance(root, Node) else root

    return image(tree, frozenset())


class Row(NamedTuple):
    """Stands for an earlier row of a flat table."""

    number: int


def packed(trees: Sequence[Tree]) -> tuple[list[Any], list[Any]]:
    """Return a flat table of the nodes and the rows of the trees, to pickle without recursion."""
    rows: dict[Any, Row] = {node: Row(i) for i, node in enumerate(bottom_up(trees))}
    table = [(node.operation, [rows.get(a, a) for a in node.arguments]) for node in rows]
    return table, [rows.get(tree, tree) for tree in trees]


def looked_up(entries: Iterable[Any], table: Sequence[Any]) -> list[Any]:
    """Return some entries, with what each `Row` among them stands for."""
    return [table[entry.number] if isinstance(entry, Row) else entry for entry in entries]


def unpacked(table: list[Any], roots: list[Any]) -> list[Tree]:
    """Return the trees that were `packed`."""
    nodes: list[Node] = []
    for operation, arguments in table:
        nodes.append(Node(operation, *looked_up(arguments, nodes)))
    return looked_up(roots, nodes)


def _first_unpacked(table: list[Any], roots: list[Any]) -> Tree:
    return unpacked(table, roots)[0]
