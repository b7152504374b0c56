"""Passes over a tree: derivatives in a variable, derivatives by the unknowns, and powers of one."""

from __future__ import annotations

from functools import lru_cache
from itertools import zip_longest
from typing import Any

import numpy as np

from ...functions.function import Function
from ...numbers import EPS, Array
from .slopes import STEPS, slope
from .tree import (
    Integral,
    Jet,
    Node,
    Symbol,
    Tree,
    Variable,
    applied,
    axes_of,
    nodes_of,
    plus,
    replaced,
    symbols_of,
    times,
)

# A function jumps if it changes across a breakpoint by more than this share of its terms.
_JUMP = 1e-8


def by_argument(node: Node, place: int) -> Tree:
    """Return the derivative of any node by one argument, other than an integrand."""
    operation = node.operation
    if isinstance(operation, Jet):
        orders = tuple(k + (d == place) for d, k in enumerate(operation.orders))
        return Node(operation._replace(orders=orders), *node.arguments)
    if not isinstance(operation, Integral):
        return slope(node, place)
    if operation.kernel is None and not operation.order:
        return replaced(node.arguments[0], {Node(Variable(operation.axis)): node.arguments[1]})
    return Node(operation._replace(order=operation.order + 1), *node.arguments)


def differentiated(tree: Tree, axis: int) -> Tree:
    """Return the derivative in one variable, by the chain rule."""
    done: dict[Node, Tree] = {}

    def visit(part: Tree) -> Tree:
        if not isinstance(part, Node) or axis not in part.axes:
            return 0.0
        if part not in done:
            terms: list[Tree] = [1.0] if isinstance(part.operation, Variable) else []
            for place, argument in enumerate(part.arguments):
                if isinstance(part.operation, Integral) and place == 0:
                    if part.operation.axis != axis:
                        terms.append(applied(part.operation, visit(argument), part.arguments[1]))
                elif axis in axes_of(argument):
                    terms.append(times(by_argument(part, place), visit(argument)))
            done[part] = plus(*terms)
        return done[part]

    return visit(tree)


def _is_a_step(node: Node) -> bool:
    f = node.operation
    if isinstance(f, Function) and len(f._inner_breaks):
        gaps = f.space.jumps() @ f.coef
        return bool(np.abs(gaps).max() > _JUMP * np.abs(f.coef).max())
    return isinstance(f, np.ufunc) and f in STEPS


def steps_of(tree: Tree, axis: int) -> list[Node]:
    """Return the functions in a tree that may jump along an axis."""
    return [node for node in nodes_of(tree) if axis in node.axes and _is_a_step(node)]


def is_atom(node: Node) -> bool:
    """Tell whether a node is an unknown or an integral, and no mere function of values."""
    return isinstance(node.operation, Jet | Integral)


@lru_cache(256)
def partials(tree: Tree) -> dict[Node, Tree]:
    """Return the derivative by each atom that holds an unknown. The result must not be changed."""
    if not isinstance(tree, Node) or not tree.symbols:
        return {}
    if is_atom(tree):
        return {tree: 1.0}
    found: dict[Node, Tree] = {}
    for place, argument in enumerate(tree.arguments):
        if symbols_of(argument):
            outer = slope(tree, place)
            for atom, inner in partials(argument).items():
                found[atom] = plus(found.get(atom, 0.0), times(outer, inner))
    return {atom: factor for atom, factor in found.items() if factor != 0}


def _linear_place(node: Node, held: frozenset[Symbol]) -> int | None:
    """Return the one argument that holds some unknowns, if the node is a multiple of it."""
    places = [i for i, each in enumerate(node.arguments) if symbols_of(each) & held]
    is_scaled = node.operation is np.true_divide or isinstance(node.operation, Integral)
    is_linear = len(places) == 1 and (
        node.operation is np.multiply or (is_scaled and not places[0])
    )
    return places[0] if is_linear else None


def _with_argument(node: Node, place: int, argument: Tree) -> Tree:
    return applied(node.operation, *node.arguments[:place], argument, *node.arguments[place + 1 :])


def _cancelled(value: Any, tangent: Any) -> Array:
    """Return a difference, or zero where it is mere rounding, which no series could resolve."""
    return np.where(np.abs(value - tangent) < 8 * EPS * np.abs(value), 0, value - tangent)


def _tangent(tree: Tree) -> Tree:
    """Return the linearization, applied to the unknowns themselves."""
    terms = []
    for atom, factor in partials(tree).items():
        is_integral = isinstance(atom.operation, Integral)
        own = [_with_argument(atom, 0, _tangent(atom.arguments[0])) if is_integral else atom]
        for place in range(is_integral, len(atom.arguments)):
            if symbols_of(atom.arguments[place]):
                own.append(times(by_argument(atom, place), _tangent(atom.arguments[place])))
        terms.append(times(factor, plus(*own)))
    return plus(*terms)


def remainder(tree: Tree) -> Tree:
    """Return a tree less that tangent. It holds no unknown just if the tree is linear."""
    if not isinstance(tree, Node) or not tree.symbols:
        return tree
    if tree.operation is np.add:
        return plus(*map(remainder, tree.arguments))
    if isinstance(tree.operation, Jet):
        if not any(map(symbols_of, tree.arguments)):
            return 0.0
    elif (place := _linear_place(tree, tree.symbols)) is not None:
        return _with_argument(tree, place, remainder(tree.arguments[place]))
    return Node(_cancelled, tree, _tangent(tree))


def known_part(tree: Tree) -> Tree:
    """Return the terms of a sum that hold no unknown."""
    if not isinstance(tree, Node) or not tree.symbols:
        return tree
    is_sum = tree.operation is np.add
    if is_sum or (tree.operation is np.multiply and not isinstance(tree.arguments[0], Node)):
        return applied(tree.operation, *map(known_part, tree.arguments))
    return 0.0


def in_powers(tree: Tree, symbol: Symbol) -> list[Tree] | None:
    """Return the factor of each power of an unknown number, if a tree is a polynomial in it."""
    if not isinstance(tree, Node) or symbol not in tree.symbols:
        return [tree]
    operation, arguments = tree.operation, tree.arguments
    if isinstance(operation, Jet):
        return None if arguments else [0.0, 1.0]
    if operation is np.power and isinstance(k := arguments[1], float) and k > 0 and k.is_integer():
        return in_powers(times(arguments[0], applied(np.power, arguments[0], k - 1)), symbol)
    parts = [in_powers(each, symbol) for each in arguments]
    if len(parts) != 2 or parts[0] is None or parts[1] is None:
        return None
    if operation is np.add:
        return [plus(*pair) for pair in zip_longest(parts[0], parts[1], fillvalue=0.0)]
    if operation is np.multiply:
        factors: list[Tree] = [0.0] * (len(parts[0]) + len(parts[1]) - 1)
        for i, j in np.ndindex(len(parts[0]), len(parts[1])):
            factors[i + j] = plus(factors[i + j], times(parts[0][i], parts[1][j]))
        return factors
    is_scaled = _linear_place(tree, frozenset([symbol])) is not None
    return [_with_argument(tree, 0, each) for each in parts[0]] if is_scaled else None
