"""The tree of `np.where`, in which a branch that is not chosen may be NaN or infinite.

Zero times NaN is NaN, so a product with a step will not do, in the values or in the chain rule.
Each factor of a branch is therefore made zero on its own, which also keeps a linear branch linear.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...functions.function import Function
from ...numbers import Array
from .tree import Integral, Jet, Node, Tree, applied, bottom_up, plus, symbols_of, times


def value_or_zero(value: Any, step: Any) -> Array:
    """Return a value where a step is 1, and zero where it is 0."""
    return np.where(step, value, 0.0)


# These are zero where all their arguments are, and have finite slopes there.
_ZERO_AT_ZERO = (np.add, np.multiply, np.absolute, np.conjugate, np.real, np.imag, value_or_zero)


@dataclass(frozen=True)
class Masked:
    """A function that takes a step as a further argument, and is zero where the step is."""

    f: Callable[..., Any]

    def __call__(self, *values: Any) -> Array:
        with np.errstate(all="ignore"):
            return value_or_zero(self.f(*values[:-1]), values[-1])


def masked(tree: Tree, step: Tree) -> Tree:
    """Return a tree that is zero where a step is, with all its derivatives.

    The mask goes down to the leaves. An operation that maps zeros to zero just takes masked
    arguments, and any other is wrapped in `Masked`. A part with no unknown is masked as a whole.
    """
    masked_nodes: dict[Tree, Tree] = {}

    def image(part: Tree) -> Tree:
        if part in masked_nodes:
            return masked_nodes[part]
        return 0.0 if part == 0 else applied(value_or_zero, part, step)

    for node in bottom_up([tree], symbols_of):
        f = node.operation
        # These stay as they are, so that their arguments are checked against their domains.
        if isinstance(f, Jet | Integral | Function):
            masked_nodes[node] = times(step, node)
            continue
        images = [image(argument) for argument in node.arguments]
        last = node.arguments[-1]
        if any(f is function for function in _ZERO_AT_ZERO):
            masked_nodes[node] = applied(f, *images)
        elif f is np.power and isinstance(last, float) and last > 0 and last.is_integer():
            masked_nodes[node] = applied(f, images[0], last)
        elif f is np.true_divide and not symbols_of(last):
            masked_nodes[node] = times(images[0], image(applied(f, 1.0, last)))
        else:
            pairs = zip(node.arguments, images, strict=True)
            arguments = [new if isinstance(old, Node) else old for old, new in pairs]
            masked_nodes[node] = applied(Masked(f), *arguments, step)
    return image(tree)


def choice(condition: Tree, if_true: Tree, if_false: Tree) -> Tree:
    """Return the first branch where a condition is not zero, and the second elsewhere."""
    step = applied(np.greater, applied(np.absolute, condition), 0.0)
    return plus(masked(if_true, step), masked(if_false, plus(1.0, times(-1.0, step))))
