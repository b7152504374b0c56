"""The text of an expression or an equation, in the words in which it was typed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ...checks.errors import users_frame
from .tree import axes_of


class Written:
    """An expression or an equation, which keeps its own words."""

    #: Strings, numbers, callables and other written parts. A variable or an unknown has none.
    _words: Sequence[Any]

    def __repr__(self) -> str:
        return written(self)


def parts_of(whole: Written) -> Iterator[Any]:
    """Yield all that was written: each expression, and then its words and parts in turn."""
    waiting: list[Any] = [whole]
    while waiting:
        yield (part := waiting.pop())
        if isinstance(part, Written):
            waiting += part._words[::-1]


def written(whole: Written) -> str:
    """Return the text. Unknowns and functions go by the names that the caller has for them."""
    frame = users_frame()[1]
    scopes = [frame.f_globals, frame.f_locals] if frame else []
    names = {id(v): k for scope in scopes for k, v in list(scope.items()) if k[:1].isalpha()}
    words = []
    for part in parts_of(whole):
        if isinstance(part, Written) and part._words:
            continue
        if isinstance(part, Written) and not hasattr(part, "_symbol"):
            (axis,) = axes_of(part._tree)
            names.setdefault(id(part), "xyz"[axis] if axis < 3 else f"x{axis}")
        elif callable(part) and id(part) not in names:
            kind = "f" if not isinstance(part, Written) else "p" if part._space is None else "u"
            spare = (f"{kind}{k or ''}" for k in range(len(names) + 1))
            names[id(part)] = next(name for name in spare if name not in names.values())
        words.append(names[id(part)] if callable(part) else str(part))
    return "".join(words)
