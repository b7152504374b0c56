"""Immutable objects that are equal by value."""

import inspect
from collections.abc import Callable
from functools import update_wrapper, wraps
from types import MethodType
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np

from ..algorithms.nodes.family import NodeFamily
from ..checks.inputs import is_number
from ..numbers import Number

# Longer arrays are abbreviated in a repr, as by NumPy's default print threshold.
_LONGEST_SHOWN_ARRAY = 1000

# The types that compare with a plain ==, and hold no exact number.
_PLAIN = {type(None), bool, int, float, complex, str}

_Method = TypeVar("_Method", bound=Callable[..., Any])


class Value:
    """An immutable object, whose fields are the attributes that its constructor sets, each once.

    They alone are compared and pickled. A `functools.cached_property` is no field, so caches are
    bounded by the number of such properties and stay behind in a pickle.
    """

    #: Fields that change how a result is computed or shown, not what it is.
    _uncompared: ClassVar[tuple[str, ...]] = ("_symbol",)

    #: The names of methods and properties.
    _computed: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._computed = frozenset(n for n in dir(cls) if hasattr(getattr(cls, n, None), "__get__"))

    def __setattr__(self, name: str, value: Any) -> None:
        state = self.__dict__
        if name in state or name in self._computed:
            raise AttributeError(f"{type(self).__name__} is immutable: cannot set {name}")
        state.setdefault("_fields", {})[name] = value
        state[name] = value

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: cannot delete {name}")

    def __getstate__(self) -> dict[str, Any]:
        return dict(self.__dict__["_fields"])

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _fields=state)

    @classmethod
    def _unchecked(cls, **fields: Any) -> Self:
        """Build from fields that are known to be valid."""
        instance = object.__new__(cls)
        instance.__setstate__(fields)
        return instance

    def _with(self, **changes: Any) -> Self:
        changed = object.__new__(type(self))
        changed.__setstate__(self.__dict__["_fields"] | changes)
        return changed

    def _compared(self) -> dict[str, Any]:
        return {k: v for k, v in self.__dict__["_fields"].items() if k not in self._uncompared}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value):
            return NotImplemented
        return self is other or (
            type(self) is type(other) and equal(self._compared(), other._compared())
        )

    def __hash__(self) -> int:
        return hash((type(self).__name__, getattr(self, "size", None)))

    def _argument(self, name: str) -> Any:
        """Return the constructor's argument of this name, for `repr`."""
        return getattr(self, name, ...)

    def __repr__(self) -> str:
        shown = []
        for name, parameter in inspect.signature(type(self)).parameters.items():
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                continue
            value = self._argument(name)
            if parameter.kind is not parameter.KEYWORD_ONLY:
                shown.append(show(value))
            elif not equal(value, parameter.default):
                shown.append(f"{name}={show(value)}")
        return f"{type(self).__name__}({', '.join(shown)})"


def naming_keywords(constructor: Callable[..., None]) -> Callable[..., None]:
    """Return a constructor whose complaint about too many arguments names the keywords."""

    @wraps(constructor)
    def checked(self: Value, *args: Any, **kwargs: Any) -> None:
        if len(args) >= constructor.__code__.co_argcount:
            _, *parameters = inspect.signature(constructor).parameters.values()
            placed = [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY]
            named = [f"{p.name}=" for p in parameters if p.kind is p.KEYWORD_ONLY]
            raise TypeError(
                f"{type(self).__name__} takes only {', '.join(placed)} by position, got "
                f"{len(args)} arguments; give the others as keywords: {', '.join(named)}"
            )
        constructor(self, *args, **kwargs)

    return checked


class _InstanceMethod:
    """A method that shows the right call if it is called on the class."""

    def __init__(self, method: Callable[..., Any]) -> None:
        self.method = method
        update_wrapper(cast(Any, self), method)

    def __get__(self, instance: Value | None, owner: type) -> Callable[..., Any]:
        if instance is not None:
            return MethodType(self.method, instance)

        @wraps(self.method)
        def checked(*args: Any, **kwargs: Any) -> Any:
            if args and isinstance(args[0], Value):
                return self.method(*args, **kwargs)
            name = self.method.__name__
            constructor = f"{owner.__name__}({', '.join(_required_arguments(owner))})"
            arguments = ", ".join(_required_arguments(self.method)[1:])
            raise TypeError(
                f"{name} is a method of a space and not of its class, unlike NumPy's: write "
                f"{constructor}.{name}({arguments}), which returns the coefficients"
            )

        return checked


def _required_arguments(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.default is parameter.empty]


def not_a_class_method(method: _Method) -> _Method:
    """Mark a method whose namesake in numpy.polynomial is called on the class."""
    return cast(_Method, _InstanceMethod(method))


def equal(first: Any, second: Any) -> bool:
    """Compare by value, also arrays and the containers that hold them."""
    if first is second:
        return True
    if type(first) in _PLAIN and type(second) in _PLAIN:
        return bool(first == second)
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(equal(first[k], second[k]) for k in first)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(equal, first, second))
    return bool(first == second)


def show(value: Any) -> str:
    """Write a value as it would be typed."""
    if not isinstance(value, np.ndarray):
        return repr(value)
    if value.size > _LONGEST_SHOWN_ARRAY:
        return f"{show(value[:3])[:-1]}, ..., {show(value[-3:])[1:]}"
    return repr(value.tolist())


def special_numbers(value: Any) -> list[Number]:
    """Return the numbers within `value` that are not plain: fractions, SymPy's and mpmath's."""
    numbers = []
    for part in value.__dict__["_fields"].values() if isinstance(value, Value) else value:
        if type(part) in _PLAIN or isinstance(part, NodeFamily):
            continue
        if isinstance(part, (tuple, Value)):
            is_plain = type(part) is tuple and _PLAIN.issuperset(map(type, part))
            if not is_plain:
                numbers += special_numbers(part)
        elif isinstance(part, np.ndarray):
            if part.dtype.kind == "O":
                numbers += special_numbers(part.flat)
        elif is_number(part) and not isinstance(part, int | float | complex | np.generic):
            numbers.append(part)
    return numbers
