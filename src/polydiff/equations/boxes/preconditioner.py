"""What a system on a box needs of the part of it that can be solved directly."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from ...numbers import Array
from ...structures.structure import Structure
from ..schemes.discretization import Discretization


class Inverse(NamedTuple):
    """The solution is ``u = solver @ (rows @ f + wall_rows @ g - remainder @ u) + lifting @ g``.

    Here g holds the data of all walls, and ``wall_rows, lifting = walls()``.
    """

    solver: Structure
    rows: Structure
    #: It is called only when needed, since most walls have zero data.
    walls: Callable[[], tuple[Structure, Structure]]
    rounding: float
    remainder: Structure | None = None
    #: The right side also holds ``gauge[0] @ gauge[1] @ u``, which makes a singular part regular.
    gauge: tuple[Array, Array] | None = None
    #: Whether some part was found to be singular, and was shifted.
    is_shifted: bool = False
    #: Maps the rows of f, a solution for zero walls and the lifted data to a more accurate sum.
    polish: Callable[[Array, Array, Array | float], Array] | None = None


class Preconditioner(Protocol):
    """Some terms and conditions of a system, discretized. It keeps none of the user's functions."""

    #: The schemes that hold these terms, each with its axis.
    schemes: list[tuple[int, Discretization]]
    #: The equation, the component and the orders of those that are known by their values alone.
    sampled: set[Any]
    #: The same three of each term by whose coefficient its equation must be divided.
    divisors: set[Any]

    def inverse(self, may_shift: bool) -> Inverse:
        """Return their solver. If they are singular, that of others nearby may serve."""
