"""An operator as the text that would make it. What is too long gives way to its shape."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..structures.kronecker import Kronecker
from ..structures.nesting import bottom_up
from ..structures.stack import Stack
from ..structures.structure import Sum, product
from .expression import Expression, Inverse, Multiple, entries, submatrix, transposed

# The text of an operator has at most this many characters, which is about a line.
_LONGEST = 120

# An array with more entries than this is shown by its shape.
_MOST_NUMBERS = 4

# How tightly a text binds, from the loosest up. A looser part is put in parentheses.
_SUM, _PRODUCT, _CALL = range(3)

#: For the operation of a leaf, its text from a namer of spaces and from its parameters.
LEAVES: dict[Any, Callable[..., str]] = {entries: lambda name, matrix: shown(matrix, 0)}


class _Text(NamedTuple):
    words: str
    binding: int = _CALL

    def within(self, binding: int) -> str:
        return self.words if self.binding >= binding else f"({self.words})"


def shown(value: Any, most: int = _MOST_NUMBERS) -> str:
    """Return an argument, or for a long array its shape."""
    if getattr(value, "ndim", 0) and np.prod(value.shape) > most:
        return f"<{'×'.join(map(str, value.shape))} array>"
    return repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)


def _picked(places: Any) -> str:
    """Return the rows or columns of a submatrix as an index: a slice or a list."""
    if not isinstance(places, range):
        return shown(places)
    if not places:
        return ":0"
    # In a slice, a negative stop would count from the end, and a missing start may be the end.
    start = "" if places.start == 0 and places.step > 0 else places.start
    stop = "" if places.stop < 0 else places.stop
    return f"{start}:{stop}" if places.step == 1 else f"{start}:{stop}:{places.step}"


def _shape(node: Expression) -> tuple[int | None, int | None]:
    return node._floats[0].shape if node._floats else (None, None)


def _multiple(operand: _Text, factor: Any, divisor: Any) -> _Text:
    """Return ``factor * operand / divisor``, with no factor or divisor of 1."""
    words = operand.within(_PRODUCT)
    if factor == -1:
        words = f"-{words}"
    elif factor != 1:
        words = f"{shown(factor)} * {words}"
    if divisor != 1:
        words += f" / {shown(divisor)}"
    return _Text(words, _PRODUCT)


def _text(node: Expression, parts: list[_Text]) -> _Text:
    """Return the text of a node, from the texts of its operands.

    It is empty for an operation that has no notation, which is then shown by its shape.
    """
    operation = node.operation
    parameters = node.parameters
    listed = ", ".join(part.words for part in parts)
    if isinstance(node, Multiple):
        return _multiple(parts[0], *parameters)
    if isinstance(node, Inverse):
        return _Text(f"{parts[0].within(_CALL)}.inverse()")
    if operation is Sum:
        return _Text(" + ".join(p.words for p in parts).replace(" + -", " - "), _SUM)
    if operation is product:
        # Python groups from the left, so it would read A @ 2 * B as (A @ 2) * B.
        factors = [parts[0].within(_PRODUCT), *(part.within(_CALL) for part in parts[1:])]
        return _Text(" @ ".join(factors), _PRODUCT)
    if operation is transposed:
        return _Text(parts[0].within(_CALL) + (".H" if parameters[0] else ".T"))
    if operation is submatrix:
        key = ", ".join(map(_picked, parameters))
        # Two bare lists would pick single entries, in pairs.
        if not any(isinstance(places, range) for places in parameters):
            key = f"np.ix_({key})"
        return _Text(f"{parts[0].within(_CALL)}[{key}]")
    if operation is Stack and len(parts) == 1:
        return parts[0]
    if operation is Stack:
        return _Text(f"block([[{listed}]])" if parameters[0] else f"vstack([{listed}])")
    if operation is Kronecker:
        return _Text(f"kron({listed})")
    if hasattr(operation, "__self__") and not parameters:
        return _Text(f"{operation.__self__!r}.{operation.__name__}()")
    return _Text("")


def _cut(words: str, longest: int) -> str:
    half = longest // 2
    return words if len(words) <= longest else f"{words[: half - 3]}...{words[-half:]}"


def _within(expression: Expression, name: Callable[[Any], str], line: int) -> str:
    """Return a text of at most that length, in which each space has its name."""
    texts: dict[Expression, _Text] = {}

    def brief(node: Expression, longest: int) -> _Text:
        rows, columns = _shape(node)
        text = texts[node]
        sign = "-" if isinstance(node, Multiple) and text.words.startswith("-") else ""
        outline = "<operator>" if rows is None else f"<{rows}×{columns} operator>"
        return text if 0 < len(text.words) <= longest else _Text(sign + outline, _CALL - len(sign))

    for node in bottom_up(expression, lambda e: e.operands):
        if node.operation in LEAVES:
            texts[node] = _Text(_cut(LEAVES[node.operation](name, *node.parameters), line))
            continue
        for longest in (line, line // 2, line // 4, 0):
            texts[node] = _text(node, [brief(part, longest) for part in node.operands])
            if len(texts[node].words) <= line:
                break
    return brief(expression, line).words


def written(expression: Expression) -> str:
    """Return the text of an operator. A long one in a single space names that only once."""
    spaces = set[str]()

    def name(space: Any) -> str:
        text = repr(space)
        spaces.add(text)
        return text

    words = _within(expression, name, _LONGEST)
    # A part that gave way to its shape reads "<m×n operator>".
    if len(spaces) != 1 or "operator>" not in words:
        return words
    legend = f", with X = {_cut(spaces.pop(), _LONGEST // 3)}"
    shorter = _within(expression, lambda space: "X", _LONGEST - len(legend))
    return shorter + legend if "X." in shorter else words
