"""From a private method of a basis to a public `Operator`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..checks.errors import warn
from ..numbers import Arithmetic, NoExactFormError
from ..operators.operator import Operator
from ..structures.structure import Structure
from .value import Value, special_numbers


def from_method(
    owner: Value, method: str, arguments: tuple[Any, ...], numbers: Arithmetic
) -> Structure:
    """Call a method, with its owner and its arguments moved into one arithmetic."""
    twin = owner._in(numbers)

    def moved(argument: Any) -> Any:
        if isinstance(argument, Value):
            return twin if argument is owner else argument._in(numbers)
        return numbers.array(argument) if isinstance(argument, np.ndarray) else argument

    structure: Structure = getattr(twin, method)(*map(moved, arguments))
    return structure


def from_samples(build: Callable[[], Structure], numbers: Arithmetic) -> Structure:
    """Build an operator that holds floating-point samples of a function."""
    if numbers.exact:
        raise NoExactFormError("this operator holds samples of a function and has no exact form")
    return build()


def make_operator(
    owner: Any,
    method: str,
    arguments: tuple[Any, ...],
    rows: int,
    hazard: Callable[[Structure], str | None] | None = None,
) -> Operator:
    """Return the operator that ``owner.method(*arguments)`` builds, and warn of its hazard."""
    special = list(special_numbers((owner, *arguments)))
    recipe = partial(from_method, owner, method, arguments)
    operator = Operator(recipe, (rows, owner.size), numbers=special)
    if hazard and not operator._symbolic:
        with np.errstate(all="ignore"):
            message = hazard(operator._structure)
        if message and special:
            # Whoever gives exact numbers may only want exact(), to which the hazard is nothing.
            operator._caveat = message
        elif message:
            warn(message)
    return operator
