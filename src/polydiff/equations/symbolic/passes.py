"""Passes over a tree: derivatives in a variable, derivatives by the unknowns, and powers of one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from ...functions.function import Function
from ...numbers import EPS, Array
from ...spaces.piecewise import Piecewise
from .slopes import STEP_FUNCTIONS, along_path, slope
from .tree import (
    Integral,
    Jet,
    Node,
    Symbol,
    Tree,
    Variable,
    applied,
    axes_of,
    bottom_up,
    check_size,
    nodes_of,
    plus,
    replaced,
    symbols_of,
    times,
)

# A function jumps if it changes across a breakpoint by more than this share of its terms.
_JUMP = 1e-8

# A node of a product or a quotient adds about this number of nodes to the derivative.
_DERIVATIVE_GROWTH = 5

# An inner node keeps its partial derivatives up to this number. Otherwise a sum of n different
# atoms would keep n² / 2 of them.
_MAX_KEPT_PARTIALS = 16


def by_argument(node: Node, place: int) -> Tree:
    """Return the derivative of any node by one argument, other than an integrand.

    For an unknown, this raises the order along axis `place`. For an integral with no kernel it is
    the integrand at the upper limit; otherwise the derivative is counted in its `order`.
    """
    operation = node.operation
    if isinstance(operation, Jet):
        orders = tuple(k + (d == place) for d, k in enumerate(operation.orders))
        return Node(operation._replace(orders=orders), *node.arguments)
    if not isinstance(operation, Integral):
        return slope(node, place)
    if operation.kernel is None and not operation.order:
        return replaced(node.arguments[0], {Node(Variable(operation.axis)): node.arguments[1]})
    return Node(operation._replace(order=operation.order + 1), *node.arguments)


def differentiated(tree: Tree, axis: int, heading: complex = 1.0) -> Tree:
    """Return the derivative in one variable, whose domain runs along `heading` in the plane.

    The chain rule runs from the leaves up. An integral along another axis is differentiated under
    the integral sign; one along this axis depends on the variable only through its x.
    """
    order = bottom_up([tree], lambda node: axis in node.axes)
    check_size(_DERIVATIVE_GROWTH * len(order))
    derivatives: dict[Tree, Tree] = {}
    for node in order:
        inner = [derivatives.get(argument, 0.0) for argument in node.arguments]
        if isinstance(node.operation, Variable):
            derivatives[node] = 1.0
        elif (derivative := along_path(node, inner[0], heading)) is not None:
            derivatives[node] = derivative
        else:
            terms = []
            for place, argument in enumerate(node.arguments):
                if isinstance(node.operation, Integral) and place == 0:
                    if node.operation.axis != axis:
                        terms.append(applied(node.operation, inner[0], node.arguments[1]))
                elif axis in axes_of(argument):
                    terms.append(times(by_argument(node, place), inner[place]))
            derivatives[node] = plus(*terms)
    return derivatives.get(tree, 0.0)


def _is_a_step(node: Node) -> bool:
    f = node.operation
    if isinstance(f, Function) and len(f._inner_breaks):
        assert isinstance(f._pair.space, Piecewise)
        gaps = f._pair.space.jumps() @ f.coef
        return bool(np.abs(gaps).max() > _JUMP * np.abs(f.coef).max())
    return not isinstance(f, Function) and f in STEP_FUNCTIONS


def steps_of(tree: Tree, axis: int) -> list[Node]:
    """Return the functions in a tree that may jump along an axis."""
    return [node for node in nodes_of(tree) if axis in node.axes and _is_a_step(node)]


def is_atom(node: Node) -> bool:
    """Tell whether a node is an unknown or an integral, and no mere function of values."""
    return isinstance(node.operation, Jet | Integral)


def _lacks_partials(node: Node) -> bool:
    return bool(node.symbols) and node.partials is None and not is_atom(node)


def _kept_partials(tree: Tree) -> dict[Node, Tree]:
    if not isinstance(tree, Node) or not tree.symbols:
        return {}
    return {tree: 1.0} if is_atom(tree) else tree.partials or {}


def partials(tree: Tree) -> dict[Node, Tree]:
    """Return the derivative by each atom that holds an unknown. The result must not be changed.

    The chain rule runs from the leaves up: the table of a node is the sum, over its arguments, of
    its slope in the argument times the table of that argument. Small tables stay on their nodes.
    """
    if not isinstance(tree, Node) or not _lacks_partials(tree):
        return _kept_partials(tree)
    order = bottom_up([tree], _lacks_partials)
    uses = Counter(argument for node in order for argument in node.arguments)
    unkept: dict[Tree, dict[Node, Tree]] = {}
    for node in order:
        factors: dict[Node, Tree] = {}
        for place, argument in enumerate(node.arguments):
            if not symbols_of(argument):
                continue
            if node.operation is np.add and not factors and uses[argument] == 1:
                # A long sum extends one table, and does not copy it for each term.
                factors = unkept.pop(argument, {})
                if factors:
                    continue
            outer = slope(node, place)
            for atom, inner in (unkept.get(argument) or _kept_partials(argument)).items():
                factors[atom] = plus(factors.get(atom, 0.0), times(outer, inner))
                if factors[atom] == 0:
                    del factors[atom]
        if node is tree or len(factors) <= _MAX_KEPT_PARTIALS:
            node.partials = factors
        else:
            unkept[node] = factors
    return _kept_partials(tree)


def _linear_place(node: Node, held: frozenset[Symbol]) -> int | None:
    """Return the one argument that holds some unknowns, if the node is a multiple of it."""
    places = [i for i, argument in enumerate(node.arguments) if symbols_of(argument) & held]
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


def _tangent(tree: Tree, tangents: dict[Node, Tree]) -> Tree:
    """Return ``F'(u) u`` for a tree F. `tangents` keeps the results for the atoms.

    This is the sum of ∂F/∂a times a'(u) u over the atoms a. An atom is linear in its own unknown,
    so it gives itself, plus a term of the chain rule for each argument that holds an unknown.
    """
    terms = []
    for atom, factor in partials(tree).items():
        if atom not in tangents:
            is_integral = isinstance(atom.operation, Integral)
            parts: list[Tree] = [atom]
            if is_integral:
                parts = [_with_argument(atom, 0, _tangent(atom.arguments[0], tangents))]
            for place in range(1 if is_integral else 0, len(atom.arguments)):
                argument = atom.arguments[place]
                if symbols_of(argument):
                    parts.append(times(by_argument(atom, place), _tangent(argument, tangents)))
            tangents[atom] = plus(*parts)
        terms.append(times(factor, tangents[atom]))
    return plus(*terms)


def _linear_arguments(node: Node) -> Sequence[Tree]:
    """Return the terms of a sum, or the one argument of which a node is a known multiple."""
    if node.operation is np.add:
        return node.arguments
    place = _linear_place(node, node.symbols)
    return () if place is None else [node.arguments[place]]


def _mapped(node: Node, images: dict[Tree, Tree]) -> Tree:
    """Return the operation of a node on the images of those arguments that have one."""
    return applied(node.operation, *(images.get(a, a) for a in node.arguments))


def remainder(tree: Tree) -> Tree:
    """Return ``F(u) - F'(u) u`` for a tree F. It holds no unknown just if F is linear.

    Newton's next iterate v solves ``F'(u) v = -remainder``. Sums and known multiples are taken term
    by term, so that a linear term drops out exactly, and not by cancellation.
    """
    remainders: dict[Tree, Tree] = {}
    tangents: dict[Node, Tree] = {}
    for node in bottom_up([tree], symbols_of, _linear_arguments):
        if _linear_arguments(node):
            remainders[node] = _mapped(node, remainders)
        elif isinstance(node.operation, Jet) and not any(map(symbols_of, node.arguments)):
            remainders[node] = 0.0
        else:
            remainders[node] = Node(_cancelled, node, _tangent(node, tangents))
    return remainders.get(tree, tree)


def _summands(node: Node) -> Sequence[Tree]:
    """Return the arguments of a sum, or of a product with a number."""
    is_scaled = node.operation is np.multiply and not isinstance(node.arguments[0], Node)
    return node.arguments if is_scaled or node.operation is np.add else ()


def known_part(tree: Tree) -> Tree:
    """Return the terms of a sum that hold no unknown."""
    known_parts: dict[Tree, Tree] = {}
    for node in bottom_up([tree], symbols_of, _summands):
        known_parts[node] = _mapped(node, known_parts) if _summands(node) else 0.0
    return known_parts.get(tree, tree)


def _polynomial_product(first: list[Tree], second: list[Tree]) -> list[Tree]:
    check_size(len(first) * len(second))
    factors: list[Tree] = [0.0] * (len(first) + len(second) - 1)
    for i, j in np.ndindex(len(first), len(second)):
        factors[i + j] = plus(factors[i + j], times(first[i], second[j]))
    return factors


def _node_in_powers(node: Node, parts: list[list[Tree]], symbol: Symbol) -> list[Tree] | None:
    """Return the factors of the powers in a node, from those in each of its arguments.

    ``parts[i][k]`` is the factor of λᵏ in argument i, where λ is `symbol`. Return None unless the
    node is λ, a sum, a product, a positive whole power, or a quotient or an integral with λ only in
    its numerator or integrand.
    """
    operation, arguments = node.operation, node.arguments
    if isinstance(operation, Jet):
        return None if arguments else [0.0, 1.0]
    k = arguments[1] if operation is np.power else None
    if isinstance(k, float) and k > 0 and k.is_integer():
        check_size(int(k) ** 2)
        power = parts[0]
        for _ in range(int(k) - 1):
            power = _polynomial_product(parts[0], power)
        return power
    if operation is np.add:
        return [plus(*pair) for pair in zip_longest(*parts, fillvalue=0.0)]
    if operation is np.multiply:
        return _polynomial_product(*parts)
    if _linear_place(node, frozenset([symbol])) is None:
        return None
    return [_with_argument(node, 0, factor) for factor in parts[0]]


def in_powers(tree: Tree, symbol: Symbol) -> list[Tree] | None:
    """Return the factor of each power of an unknown number, if a tree is a polynomial in it."""
    polynomials: dict[Tree, list[Tree]] = {}
    for node in bottom_up([tree], lambda node: symbol in node.symbols):
        factors = _node_in_powers(node, [polynomials.get(a, [a]) for a in node.arguments], symbol)
        if factors is None:
            return None
        polynomials[node] = factors
    return polynomials.get(tree, [tree])
