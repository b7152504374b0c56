"""The coefficients of a linear equation or system, as the user gives them."""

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
        """Return the same term with another form of its coefficient."""
        return Term(self.side, self.equation, self.component, self.orders, coefficient)


class Nonlocal(NamedTuple):
    """Integrals, delays and values at points, in one equation."""

    side: int
    equation: int
    #: From a space and points to their values, by point, coefficient of the space and component.
    values: Callable[[Any, Array], Array]


class Load(NamedTuple):
    """What an unknown number is multiplied by: in each equation, and in each condition."""

    f: list[Any]
    values: Array


def block_of(terms: Iterable[Term], side: int, equation: int, component: int) -> dict[int, Any]:
    """Return the coefficient of each derivative of a component, on one side of an equation."""
    return {t.order: t.coefficient for t in terms if t[:3] == (side, equation, component)}


class _Function(Checked):
    """The user's function, which pickles if that does."""

    def __init__(self, f: Callable[..., Any], name: str) -> None:
        self.f, self.name, self.breaks = f, name, breakpoints_of(f)

    def __call__(self, x: Array) -> Array:
        return scalar_valued(sample(self.f, x, self.name), self.name)


def as_coefficient(term: Any, name: str, size: int) -> Coefficient:
    """Return a coefficient or a right-hand side."""
    if is_number(term):
        return FLOAT.scalar(as_number(term, name))  # type: ignore[no-any-return]
    if isinstance(term, LinearOperator):
        raise TypeError(
            f"{name} must be a number, a function or values, got an operator; for integrals, "
            "delays and products of operators, write the equation for polydiff.solve"
        )
    if callable(term):
        return _Function(term, name)
    if isinstance(term, str | bytes) or not hasattr(term, "__len__"):
        raise TypeError(
            f"{name} must be a number, a function or {size} values, got {reprlib.repr(term)}"
        )
    return scalar_valued(as_values(term, size, name), name).copy()


def is_sequence(value: Any) -> bool:
    """Tell whether a value is a list, a tuple or an array with an axis."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_matrix(coefficient: Any) -> bool:
    return is_sequence(coefficient) and len(coefficient) > 0 and is_sequence(coefficient[0])


def as_list(terms: Any, name: str, space: Space1D) -> list[Any]:
    """Return the coefficients of u, u', u'' and so on, as they were given."""
    if isinstance(terms, LinearOperator):
        as_coefficient(terms, f"each of {name}", space.size)
    if not isinstance(terms, Iterable) or callable(terms):
        raise TypeError(f"{name} must be a list [a0, a1, ...], got {terms!r}")
    given, most = list(terms), min(piece.size for piece in pieces_of(space))
    if not 0 < len(given) <= most:
        raise ValueError(
            f"{name} must have 1 to {most} entries, for an order of at most the degree "
            f"{most - 1}, got {len(given)}"
        )
    return given


def components_of(coefficients: list[Any]) -> int | None:
    """Return the size of the first matrix among some coefficients."""
    return next((len(a) for a in coefficients if _is_matrix(a)), None)


def as_terms(coefficients: list[Any], side: int, name: str, size: int, n: int) -> list[Term]:
    """Return the terms that are not zero. A lone one stands for its multiple of the identity."""
    terms = []
    for k, a in enumerate(coefficients):
        if not _is_matrix(a):
            lone = as_coefficient(a, f"{name}[{k}]", size)
            terms += [Term(side, i, i, (k,), lone) for i in range(n)]
            continue
        if len(a) != n or not all(is_sequence(row) and len(row) == n for row in a):
            raise ValueError(f"{name}[{k}] must be a {n} × {n} matrix, got {reprlib.repr(a)}")
        for i, j in np.ndindex(n, n):
            entry = as_coefficient(a[i][j], f"{name}[{k}][{i}][{j}]", size)
            terms.append(Term(side, i, j, (k,), entry))
    return [
        term for term in terms if callable(term.coefficient) or np.count_nonzero(term.coefficient)
    ]


def as_forcing(f: Any, size: int, n: int | None) -> list[Coefficient]:
    """Return the right-hand side of each equation."""
    if n is not None and is_sequence(f):
        if isinstance(f, np.ndarray) and f.shape == (n, n) == (size, n) and (f != f.T).any():
            raise ValueError(
                f"f of shape {f.shape} could hold each equation's values in a row or in a column; "
                "give a list with one term for each equation"
            )
        if len(f) == n:
            return [as_coefficient(each, f"f[{i}]", size) for i, each in enumerate(f)]
        if isinstance(f, np.ndarray) and f.shape == (size, n):
            return [as_coefficient(column, "f", size) for column in f.T]
        if len(f) != size:
            raise ValueError(f"f must be one term, or a list of {n}, got {len(f)} entries")
    return [as_coefficient(f, "f", size)] * (n or 1)


def at(term: Coefficient, x: Array) -> Any:
    """Return a number or a function at points of any shape."""
    return term(x.ravel()).reshape(x.shape) if callable(term) else np.full(x.shape, term)


def pieces_of(space: Space1D) -> tuple[Space1D, ...]:
    """Return the pieces of a space, which may be the space alone."""
    return space.bases if isinstance(space, Piecewise) else (space,)
