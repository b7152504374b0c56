"""The terms of a linear equation or system, and their coefficients in one variable."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ...checks.functions import Checked, as_values, breakpoints_of, sample, scalar_valued
from ...checks.inputs import as_number, is_number
from ...contract.space1d import Space1D
from ...numbers import FLOAT, Array
from ...spaces.piecewise import Piecewise

#: A number, a checked function of x, or values at the points.
Coefficient: TypeAlias = complex | Callable[[Array], Array] | Array


class CountError(ValueError):
    """There are too few or too many conditions or equations."""


class DegenerateError(ValueError):
    """The highest derivative has a coefficient of zero."""


class Term(NamedTuple):
    """A coefficient times a derivative of one component, in one equation."""

    #: 0 on the left. On the right of an eigenproblem it is 1, the power of λ.
    side: int
    equation: int
    component: int
    #: The order of the derivative in each variable.
    orders: tuple[int, ...]
    #: As the user gave it, or as a scheme has sampled it.
    coefficient: Any

    @property
    def order(self) -> int:
        """The order in all variables together."""
        return sum(self.orders)

    def holding(self, coefficient: Any) -> Term:
        """Return a copy of the term with another form of its coefficient."""
        return Term(self.side, self.equation, self.component, self.orders, coefficient)


class Nonlocal(NamedTuple):
    """Integrals, delays and values at points, in one equation."""

    side: int
    equation: int
    #: From a space and points to their values, by point, coefficient of the space and component.
    values: Callable[[Any, Array], Array]


def block_of(terms: Iterable[Term], side: int, equation: int, component: int) -> dict[int, Any]:
    """Return the coefficient of each derivative of a component, on one side of an equation."""
    return {t.order: t.coefficient for t in terms if t[:3] == (side, equation, component)}


class _CallableCoefficient(Checked):
    """The user's function, which pickles if that does."""

    def __init__(self, f: Callable[..., Any], name: str) -> None:
        self.f = f
        self.name = name
        self.breaks = breakpoints_of(f)

    def __call__(self, x: Array) -> Array:
        return scalar_valued(sample(self.f, x, self.name), self.name)


def as_coefficient(term: Any, name: str, size: int) -> Coefficient:
    """Return a coefficient or a right-hand side."""
    if is_number(term):
        number: complex = FLOAT.scalar(as_number(term, name))
        return number
    if isinstance(term, LinearOperator):
        raise TypeError(
            f"{name} must be a number, a function or values, got an operator; for integrals, "
            "delays and products of operators, write the equation for polydiff.solve"
        )
    if callable(term):
        return _CallableCoefficient(term, name)
    if isinstance(term, str | bytes) or not hasattr(term, "__len__"):
        raise TypeError(
            f"{name} must be a number, a function or {size} values, got {reprlib.repr(term)}"
        )
    return scalar_valued(as_values(term, size, name), name).copy()


def at(term: Coefficient, x: Array) -> Any:
    """Return a number or a function at points of any shape."""
    return term(x.ravel()).reshape(x.shape) if callable(term) else np.full(x.shape, term)


def pieces_of(space: Space1D) -> tuple[Space1D, ...]:
    """Return the pieces of a space, which may be the space alone."""
    return space.bases if isinstance(space, Piecewise) else (space,)
