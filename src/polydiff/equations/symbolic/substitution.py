"""Passes that put other trees in the place of unknowns: substitution, and the variation.

An unknown occurs in a tree only as a `Jet`: a derivative of it, at some arguments. So whatever
stands for the unknown is differentiated alike, and taken at the same arguments.

A flux whose coefficient jumps is an unknown of our own, which keeps it continuous. It follows the
tree that it means, so both passes are applied to that tree too.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from .passes import by_argument, differentiated
from .slopes import along_path
from .tree import (
    Integral,
    Jet,
    Node,
    Symbol,
    Tree,
    applied,
    bottom_up,
    plus,
    replaced,
    symbols_of,
    times,
    unknown_node,
    variables,
)


class _Pass:
    """Maps each node that depends on some unknowns, once. `images` has a tree for each unknown."""

    def __init__(self, images: Mapping[Symbol, Tree]) -> None:
        self.images = dict(images)
        self.done: dict[Tree, Tree] = {}

    def is_affected(self, symbol: Symbol) -> bool:
        """Tell whether an unknown has an image, or means a tree that holds one which has."""
        if symbol in self.images:
            return True
        return symbol.meaning is not None and any(map(self.is_affected, symbols_of(symbol.meaning)))

    def visit(self, tree: Tree, rule: Callable[[Node], Tree]) -> None:
        def is_pending(node: Node) -> bool:
            return node not in self.done and any(map(self.is_affected, node.symbols))

        for node in bottom_up([tree], is_pending):
            self.done[node] = rule(node)

    def jet_of_image(self, jet: Jet, arguments: list[Tree], mapped: Callable[[Tree], Tree]) -> Tree:
        """Return a derivative of an unknown's image, at some arguments.

        The image is the tree that takes the unknown's place. An auxiliary unknown has none at
        first: it gets `mapped` of its meaning, as a new auxiliary unknown if that still holds
        unknowns.
        """
        symbol = jet.symbol
        if symbol not in self.images:
            assert symbol.meaning is not None
            meaning = mapped(symbol.meaning)
            self.images[symbol] = meaning
            if symbols_of(meaning):
                self.images[symbol] = unknown_node(Symbol(symbol.space, meaning))
        tree = self.images[symbol]
        for axis, order in enumerate(jet.orders):
            for _ in range(order):
                tree = differentiated(tree, axis)
        return replaced(tree, dict(zip(variables(len(arguments)), arguments, strict=True)))


class Substitution(_Pass):
    """Puts the images in the place of their unknowns."""

    def __call__(self, tree: Tree) -> Tree:
        self.visit(tree, self._node)
        return self.done.get(tree, tree)

    def _node(self, node: Node) -> Tree:
        arguments = [self.done.get(argument, argument) for argument in node.arguments]
        operation = node.operation
        if isinstance(operation, Jet) and self.is_affected(operation.symbol):
            return self.jet_of_image(operation, arguments, self)
        return applied(operation, *arguments)


class Variation(_Pass):
    """Gives ``d/dε F(u + ε v)`` at ε = 0 for a real ε, where the image of u is its direction v."""

    def __call__(self, tree: Tree) -> Tree:
        self.visit(tree, self._node)
        return self.done.get(tree, 0.0)

    def _node(self, node: Node) -> Tree:
        operation = node.operation
        changes = [self.done.get(argument, 0.0) for argument in node.arguments]
        terms = []
        if isinstance(operation, Jet):
            if self.is_affected(operation.symbol):
                terms.append(self.jet_of_image(operation, list(node.arguments), self))
        elif isinstance(operation, Integral):
            # An integral is linear in its integrand. Only its end takes the chain rule.
            terms.append(applied(operation, changes[0], node.arguments[1]))
            changes[0] = 0.0
        elif (not_analytic := along_path(node, changes[0], 1.0)) is not None:
            return not_analytic
        for place, change in enumerate(changes):
            if change != 0:
                terms.append(times(by_argument(node, place), change))
        return plus(*terms)
