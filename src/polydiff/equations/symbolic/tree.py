"""The tree of an expression, in which derivatives and calls have reached the unknowns.

A leaf is a number, a variable, or a derivative of an unknown at some arguments. Nodes are equal by
value, so that a term that was written twice is known for one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...contract.space import Space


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
    """An operation with its arguments: one of the three above, or any function of values."""

    __slots__ = ("_hash", "arguments", "axes", "operation", "symbols")

    def __init__(self, operation: Any, *arguments: Tree) -> None:
        self.operation, self.arguments = operation, arguments
        self._hash = hash((operation, arguments))
        #: The variables and the unknowns that it depends on.
        self.axes: frozenset[int] = frozenset().union(*map(axes_of, arguments))
        self.symbols: frozenset[Symbol] = frozenset().union(*map(symbols_of, arguments))
        if isinstance(operation, Variable):
            self.axes = frozenset(operation)
        elif isinstance(operation, Jet):
            self.symbols |= {operation.symbol}
        elif isinstance(operation, Integral):
            self.axes = axes_of(arguments[0]) - {operation.axis} | axes_of(arguments[1])

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Node)
            and self._hash == other._hash
            and (self.operation, self.arguments) == (other.operation, other.arguments)
        )


Tree: TypeAlias = Node | complex


def axes_of(tree: Tree) -> frozenset[int]:
    """Return the variables that a tree depends on."""
    return tree.axes if isinstance(tree, Node) else frozenset()


def symbols_of(tree: Tree) -> frozenset[Symbol]:
    """Return the unknowns that it depends on."""
    return tree.symbols if isinstance(tree, Node) else frozenset()


def variables(count: int) -> tuple[Node, ...]:
    """Return the nodes of the first so many variables."""
    return tuple(Node(Variable(axis)) for axis in range(count))


def is_variable(tree: Tree, axis: int) -> bool:
    """Tell whether a tree is that variable itself."""
    return isinstance(tree, Node) and type(tree.operation) is Variable and tree.operation[0] == axis


def is_local(node: Node) -> bool:
    """Tell whether a node is a derivative of an unknown function, at the variables themselves."""
    is_function = isinstance(node.operation, Jet) and bool(node.arguments)
    return is_function and all(map(is_variable, node.arguments, range(len(node.arguments))))


def applied(operation: Any, *arguments: Tree) -> Tree:
    """Return a node, less what a zero or a one makes needless."""
    first, last = arguments[0] if arguments else None, arguments[-1] if arguments else None
    if isinstance(operation, Jet | Variable):
        return Node(operation, *arguments)
    if isinstance(operation, Integral):
        return 0.0 if first == 0 else Node(operation, *arguments)
    if not any(isinstance(each, Node) for each in arguments):
        with np.errstate(all="ignore"):
            return (1.0 * np.asarray(operation(*arguments))).item()  # type: ignore[no-any-return]
    if operation is np.add and 0 in arguments:
        return arguments[first == 0]
    if operation is np.multiply and (0 in arguments or 1 in arguments):
        return 0.0 if 0 in arguments else arguments[first == 1]
    if operation in (np.true_divide, np.power) and last == 1:
        return arguments[0]
    if (operation is np.true_divide and first == 0) or (operation is np.power and last == 0):
        return float(operation is np.power)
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
    seen, waiting = set(), list(trees[::-1])
    while waiting:
        if isinstance(node := waiting.pop(), Node) and node not in seen:
            seen.add(node)
            waiting += node.arguments[::-1]
            yield node


def replaced(tree: Tree, changes: Mapping[Node, Tree]) -> Tree:
    """Return a tree with other trees for some nodes. An integral keeps its own variable."""
    done = dict(changes)

    def visit(part: Tree) -> Tree:
        if isinstance(part, Node) and part not in done:
            if isinstance(part.operation, Integral):
                own = {n: t for n, t in changes.items() if not is_variable(n, part.operation.axis)}
                arguments = [replaced(part.arguments[0], own), visit(part.arguments[1])]
            else:
                arguments = list(map(visit, part.arguments))
            done[part] = applied(part.operation, *arguments)
        return done[part] if isinstance(part, Node) else part

    return visit(tree)
