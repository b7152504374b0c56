"""The text of an expression or an equation, in the words in which it was typed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import Any

from ...checks.errors import users_frame
from .tree import Row, axes_of, looked_up, packed, unpacked

# A message leaves out the middle of an expression that has more characters than this.
_MAX_QUOTED = 1000

# The text repeats each shared part, so it may be exponentially longer than the graph.
_MAX_PRINTED = 1_000_000


class Written:
    """An expression or an equation, which keeps its own words."""

    #: Strings, numbers, callables and other written parts. A variable or an unknown has none.
    _words: Sequence[Any]
    #: The unknowns and variables that it holds, where its words are only text.
    _unprinted: Sequence[Any] = ()

    def __repr__(self) -> str:
        return _text(self, _MAX_PRINTED)

    def __str__(self) -> str:
        return _text(self, _MAX_QUOTED)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Pickle or copy the parts as a flat table, since Python would recurse through them."""
        if not self._words:
            return super().__reduce_ex__(protocol)
        parts = _compounds(self)
        rows = {id(part): Row(i) for i, part in enumerate(parts)}
        states = [dict(vars(part)) for part in parts]
        trees = packed([state.pop("_tree") for state in states if "_tree" in state])
        for state in states:
            state["_words"] = [rows.get(id(word), word) for word in state["_words"]]
        return _rebuilt, ([(type(part), hasattr(part, "_tree")) for part in parts], states, trees)


def _rebuilt(kinds: list[tuple[Any, bool]], states: list[dict[str, Any]], table: Any) -> Any:
    """Return the last of the parts that were pickled, each with its class and perhaps a tree."""
    trees = iter(unpacked(*table))
    parts: list[Any] = []
    for (kind, has_tree), state in zip(kinds, states, strict=True):
        part = object.__new__(kind)
        vars(part).update(state, _words=looked_up(state["_words"], parts))
        if has_tree:
            part._tree = next(trees)
        parts.append(part)
    return parts[-1]


def _is_compound(part: Any) -> bool:
    return isinstance(part, Written) and bool(part._words)


def parts_of(whole: Written) -> Iterator[Any]:
    """Yield all that was written, once: each expression, and then its words and parts in turn."""
    seen = set()
    waiting: list[Any] = [whole]
    while waiting:
        part = waiting.pop()
        if id(part) not in seen:
            seen.add(id(part))
            yield part
            if isinstance(part, Written):
                waiting += [*part._words, *part._unprinted][::-1]


def _compounds(whole: Written) -> list[Written]:
    """Return each part that has words once, after all the parts in it."""
    order = []
    seen = set()
    path = [(whole, iter(whole._words))]
    while path:
        for word in path[-1][1]:
            if _is_compound(word) and id(word) not in seen:
                seen.add(id(word))
                path.append((word, iter(word._words)))
                break
        else:
            order.append(path.pop()[0])
    return order


def _spellings(whole: Written) -> dict[int, str]:
    """Return the text of each word by its id. Callables go by the caller's names for them."""
    frame = users_frame()[1]
    scopes = [frame.f_globals, frame.f_locals] if frame else []
    names = {id(v): k for scope in scopes for k, v in list(scope.items()) if k[:1].isalpha()}
    taken = set(names.values())
    spare = {kind: map(f"{kind}{{}}".format, chain([""], count(1))) for kind in "fpu"}
    spellings = {}
    for part in parts_of(whole):
        if _is_compound(part):
            continue
        if not callable(part):
            text = str(part)
        elif id(part) in names:
            text = names[id(part)]
        elif hasattr(part, "_tree") and not part._tree.symbols:
            (axis,) = axes_of(part._tree)
            text = "xyz"[axis] if axis < 3 else f"x{axis}"
        else:
            kind = "f" if not hasattr(part, "_tree") else "u" if part._tree.arguments else "p"
            text = next(name for name in spare[kind] if name not in taken)
        spellings[id(part)] = text
    return spellings


def _lengths(whole: Written, spellings: dict[int, str]) -> dict[int, int]:
    """Return the length of the text of each part, by its id."""
    lengths = {key: len(text) for key, text in spellings.items()}
    for part in filter(_is_compound, _compounds(whole)):
        lengths[id(part)] = sum(lengths[id(word)] for word in part._words)
    return lengths


def shortest_first(whole: Written) -> list[Any]:
    """Return the parts, by the length of their text."""
    lengths = _lengths(whole, _spellings(whole))
    return sorted(parts_of(whole), key=lambda part: lengths[id(part)])


def _end_of_text(whole: Written, spellings: dict[int, str], length: int, step: int) -> str:
    """Return the words that fill a length: the first for a step of 1, and the last for -1."""
    words = []
    waiting = [whole]
    while waiting and length > 0:
        part = waiting.pop()
        if id(part) in spellings:
            words.append(spellings[id(part)])
            length -= len(words[-1])
        else:
            waiting += part._words[::-step]
    return "".join(words[::step])


def _text(whole: Written, limit: int) -> str:
    """Return the text, or only its two ends if it is longer than a limit."""
    spellings = _spellings(whole)
    if _lengths(whole, spellings)[id(whole)] <= limit:
        return _end_of_text(whole, spellings, limit, 1)
    ends = (_end_of_text(whole, spellings, _MAX_QUOTED // 2, step) for step in (1, -1))
    return " ... ".join(ends)
