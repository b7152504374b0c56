"""What a system on a box needs of the part of it that can be solved directly."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

from ...numbers import Array
from ...structures.structure import Structure
from ..schemes.discretization import Discretization


class Inverse(NamedTuple):
    """``u = solver @ (rows @ f - remainder @ u) + lift @ data``, for the data of all walls."""

    solver: Structure
    rows: Structure
    lift: Structure
    rounding: float
    remainder: Structure | None = None
    #: The right side also holds ``gauge[0] @ gauge[1] @ u``, which makes a singular part regular.
    gauge: tuple[Array, Array] | None = None


class Preconditioner(Protocol):
    """Some terms and conditions of a system, discretized. It keeps none of the user's functions."""

    #: The schemes that hold these terms, each with its axis.
    schemes: list[tuple[int, Discretization]]
    #: The equation, the component and the orders of those that are known by their values alone.
    sampled: set[Any]

    def inverse(self, may_shift: bool) -> Inverse:
        """Return their solver. If they are singular, that of others nearby may serve."""
