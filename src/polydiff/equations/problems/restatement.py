"""A condition on one space, restated for the same functions in another.

Its expression is read from right to left. For as long as the result is a function, derivatives,
values and integrals are taken in the other space itself, because the conversion between the two may
be too ill-conditioned to pass through. So the bracketing of a condition does not matter.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...bases.basis import Basis
from ...calculus.multiplication import ChebyshevFactor
from ...contract.requests import Derivative, Evaluation, Integral, Jumps, Multiplication, Request
from ...contract.space import Space, on_space
from ...contract.space1d import Space1D
from ...numbers import FLOAT, Arithmetic, Array
from ...operators.expression import Expression, Multiple, submatrix, transposed
from ...representations.series import chebyshev
from ...spaces.piecewise import Piecewise
from ...structures.banded import Resize
from ...structures.dense import Dense
from ...structures.nesting import bottom_up
from ...structures.selection import Submatrix
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum, product


def evaluations(expression: Expression) -> list[Evaluation]:
    """Return where, and to which order, an expression evaluates a space."""
    leaves = (e for e in bottom_up(expression, lambda e: e.operands) if e.operation is on_space)
    requests = (leaf.parameters[1] for leaf in leaves)
    return [request for request in requests if isinstance(request, Evaluation)]


def evaluation_points(expression: Expression) -> list[Array]:
    """Return the points at which an expression evaluates a space."""
    return [FLOAT.array(request.x) for request in evaluations(expression)]


def functional(space: Space, row: Callable[[Any], Array], numbers: Arithmetic) -> Structure:
    """Return the structure of a condition that can give its row in any space."""
    return Dense(row(space)[np.newaxis])


class _Result(NamedTuple):
    """A matrix. Given a space, it yields a function of that space, but in the other's terms."""

    matrix: Structure
    space: Space1D | None = None


def _flattened(expression: Expression) -> Iterator[Expression]:
    """Yield the terms of a sum or the factors of a product, however they are bracketed."""
    pending = [expression]
    while pending:
        part = pending.pop()
        if part.operation is expression.operation and type(part) is Expression:
            pending += reversed(part.operands)
        else:
            yield part


def _multiple_of_identity(matrix: Structure) -> complex | None:
    """Return c if the stored entries show a matrix to be c times the identity."""
    if matrix.shape[0] != matrix.shape[1]:
        return None
    stored = matrix.dense() if matrix.has_entries else matrix.sparse()
    if stored is None:
        return None
    entries = stored.diagonal()
    is_multiple = (entries == entries[0]).all() and (stored != 0).sum() == np.count_nonzero(entries)
    return entries[0] if is_multiple else None


class Restatement:
    """Restates operators of `space` for `other`. `back` gives the conversion into `space`."""

    def __init__(self, space: Space1D, other: Space1D, back: Callable[[], Structure]) -> None:
        self.space = space
        self.other = other
        self.back = back

    def __call__(self, expression: Expression) -> Structure:
        """Return ``expression @ back()``."""
        if self.other == self.space and not self.space._special_numbers:
            return expression.floats
        identity = Resize(self.other.size, self.other.size)
        return self._as_data(self._applied(expression, _Result(identity, self.space)))

    def _as_data(self, result: _Result) -> Structure:
        """Return the matrix of a result, converted into the coefficients of its own space."""
        if result.space is None:
            return result.matrix
        if result.space == self.space:
            return self.back() @ result.matrix
        return self.other.conversion(result.space)._structure @ result.matrix

    def _applied(self, expression: Expression, inner: _Result, flipped: bool = False) -> _Result:
        """Return the expression, or with `flipped` its transpose, applied to a result.

        A factor with no rule of its own is applied as a matrix, after the function is converted
        into its own space. A multiple of the identity needs no conversion.
        """
        restated = self._restated(expression, inner, flipped)
        if restated is not None:
            return restated
        matrix = expression.floats.transpose() if flipped else expression.floats
        if inner.space is not None and (multiple := _multiple_of_identity(matrix)) is not None:
            return inner._replace(matrix=inner.matrix.scaled(multiple))
        return _Result(matrix @ self._as_data(inner))

    def _restated(self, expression: Expression, inner: _Result, flipped: bool) -> _Result | None:
        """Apply an expression part by part, so that a function stays in the other space.

        Return None if `inner` is no function, or if there is no rule for the operation.
        """
        if inner.space is None:
            return None
        operation = expression.operation
        operands = expression.operands
        if isinstance(expression, Multiple):
            unscaled = self._applied(operands[0], inner, flipped)
            return unscaled._replace(matrix=expression.combined([unscaled.matrix], FLOAT))
        if operation is product:
            result = inner
            for factor in list(_flattened(expression))[:: 1 if flipped else -1]:
                result = self._applied(factor, result, flipped)
            return result
        if operation is Sum:
            terms = [self._applied(term, inner, flipped) for term in _flattened(expression)]
            if all(term.space == terms[0].space for term in terms):
                return _Result(Sum([term.matrix for term in terms]), terms[0].space)
            return _Result(Sum(list(map(self._as_data, terms))))
        if operation is transposed:
            if not expression.parameters[0] or expression.floats.dtype.kind == "f":
                return self._applied(operands[0], inner, not flipped)
        elif operation is Stack and expression.parameters[0] == flipped:
            parts = [self._as_data(self._applied(part, inner, flipped)) for part in operands]
            return _Result(Stack(parts))
        elif operation is submatrix:
            rows, columns = expression.parameters[:: -1 if flipped else 1]
            if len(columns) == inner.space.size and np.array_equal(columns, range(len(columns))):
                whole = self._as_data(self._applied(operands[0], inner, flipped))
                return _Result(Submatrix(whole, np.array(rows, int), np.arange(whole.shape[1])))
        elif operation is functional and not flipped:
            return _Result(functional(self.other, expression.parameters[1], FLOAT) @ inner.matrix)
        elif operation is on_space and not flipped and expression.parameters[0] == inner.space:
            return self._answered(expression.parameters[1], inner.space, inner.matrix)
        return None

    def _answered(self, request: Request, space: Space1D, matrix: Structure) -> _Result | None:
        """Return `request` of `space`, applied to the function that `matrix` yields.

        That function has coefficients in `other`, so the request is carried out there. Derivatives
        and products give a function again; values, jumps and definite integrals give numbers. None
        says that there is no rule, and the caller converts into `space` instead.
        """
        other = self.other
        match request:
            case Derivative(order, into) if into is None or _holds(into, space, order):
                derivative = other._structure(Derivative(order), FLOAT)
                return _Result(derivative @ matrix, into if isinstance(into, Basis) else space)
            case Multiplication(ChebyshevFactor(series, interval)):
                factor = other._factor(
                    partial(chebyshev(len(series) - 1, interval).evaluate, series)
                )
                return _Result(other._structure(Multiplication(factor), FLOAT) @ matrix, space)
            case Integral(False) if isinstance(other, Basis):
                return _Result(other._integral_over(space._float_domain) @ matrix)
            case Integral(False) if other._float_domain == space._float_domain[::-1]:
                return _Result(other._structure(request, FLOAT).scaled(-1) @ matrix)
            case Jumps(order) if isinstance(space, Piecewise):
                right, left = (
                    other._structure(Evaluation(space._breaks[1:-1], order, side), FLOAT)
                    for side in (False, True)
                )
                return _Result(Sum([right, left.scaled(-1)]) @ matrix)
            case Evaluation() | Integral(False):
                return _Result(other._structure(request, FLOAT) @ matrix)
        return None


def _holds(into: object, space: Space1D, order: int) -> bool:
    """Tell whether a basis has room for that derivative of another."""
    return isinstance(into, Basis) and isinstance(space, Basis) and into.size + order >= space.size
