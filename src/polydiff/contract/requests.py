"""What can be asked of a space, as small values. A space builds each in any arithmetic."""

from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from ..numbers import Array, Number
from ..operators.printing import shown
from .value import Value


@dataclass(eq=False, slots=True)
class Derivative:
    """A derivative, into another basis or else into the same. Order 0 is a conversion."""

    order: int
    into: Value | None = None


@dataclass(eq=False, slots=True)
class Antiderivative:
    """An integral from an anchor, or else from the space's own."""

    order: int
    anchor: Number | None = None
    into: Value | None = None


@dataclass(eq=False, slots=True)
class Pseudoinverse:
    """The Moore–Penrose inverse of the first derivative."""


@dataclass(eq=False, slots=True)
class JordanInverse:
    """V Jᵀ V⁻¹."""


@dataclass(eq=False, slots=True)
class Evaluation:
    """A derivative at points. Where two pieces meet, `left` takes the left one."""

    x: Array
    order: int
    left: bool = False


@dataclass(eq=False, slots=True)
class AtPoints:
    """A derivative, with an order for each variable, at the space's own points."""

    orders: tuple[int, ...]


@dataclass(eq=False, slots=True)
class PartialEvaluation:
    """A derivative at points that have a row for each variable."""

    x: Array
    orders: tuple[int, ...]


@dataclass(eq=False, slots=True)
class Jumps:
    """A derivative on the right of each inner breakpoint, less that on its left."""

    order: int


@dataclass(eq=False, slots=True)
class Integral:
    """The integral over the domain, or the mean under the weight."""

    weighted: bool = False


@dataclass(eq=False, slots=True)
class Mass:
    """The integrals of the products of two functions of the space."""

    weighted: bool = False


@dataclass(eq=False, slots=True)
class Multiplication:
    """The product with a function, of which `factor` holds what the space has sampled."""

    factor: Any


@dataclass(eq=False, slots=True)
class Along:
    """An operator of one factor of a product, along its variable."""

    axis: int
    request: "Request"


#: What can be asked for in another space.
Calculus: TypeAlias = Derivative | Antiderivative

Request: TypeAlias = (
    Derivative
    | Antiderivative
    | Pseudoinverse
    | JordanInverse
    | Evaluation
    | AtPoints
    | PartialEvaluation
    | Jumps
    | Integral
    | Mass
    | Multiplication
    | Along
)


def as_call(request: Request, *more: str) -> str:
    """Return the call of the method that makes a request, without what it has by default.

    For example, a second derivative gives "derivative(2)", and a first one "derivative()".
    `more` holds further arguments, already as text, which go last.
    """
    if isinstance(request, Along):
        return as_call(request.request, f"axis={request.axis}")
    name = _METHODS.get(type(request), type(request).__name__.lower())
    parameters = {field.name: getattr(request, field.name) for field in fields(request)}
    if isinstance(request, Multiplication):
        return "multiplication(f)"
    if isinstance(request, Derivative) and request.into is not None and not request.order:
        return f"conversion({request.into!r})"
    arguments = [shown(parameters.pop("x"))] if "x" in parameters else []
    order = parameters.pop("order", parameters.pop("orders", None))
    if isinstance(request, Calculus | Jumps):
        default_order = 0 if isinstance(request, Jumps) else 1
        if order != default_order:
            arguments.append(str(order))
    elif np.any(order):
        arguments.append(f"order={order}")
    if parameters.pop("left", False):
        arguments.append('side="left"')
    arguments += [
        f"{k}={shown(v)}" for k, v in parameters.items() if v is not None and v is not False
    ]
    return f"{name}({', '.join([*arguments, *more])})"


_METHODS: dict[type, str] = {
    JordanInverse: "jordan_inverse",
    AtPoints: "evaluation",
    PartialEvaluation: "evaluation",
}
