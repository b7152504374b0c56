"""Polynomials in several variables."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bases.basis import Basis, as_basis, as_coefficients
from ..bases.graded.graded import GradedBasis
from ..bases.recipes import make_operator
from ..bases.rescaled import unscaled
from ..bases.value import Value
from ..checks.errors import check_dense, check_overflow, warn
from ..checks.inputs import as_count, as_number, as_numbers
from ..checks.nodes import slots_of
from ..numbers import FLOAT, Arithmetic, Array, Number
from ..operators.operator import Operator
from ..structures import tuning
from ..structures.along_axis import AlongAxis
from ..structures.compressed import Compressed
from ..structures.fibres import Fibres
from ..structures.structure import Structure, blocks


def _fibres(indices: Array, axis: int) -> tuple[Array, Array]:
    """Return the order that lays the fibres along `axis` end to end, and where each one starts."""
    others = np.delete(indices, axis, axis=1)
    order = np.lexsort((indices[:, axis], *others.T))
    changes = (others[order[1:]] != others[order[:-1]]).any(axis=1)
    return order, np.flatnonzero(np.append(True, changes))


def downward_closure(indices: Array) -> Array:
    """Return the smallest downward-closed set that holds these multi-indices, in C order."""
    closed = np.vstack([np.zeros((1, indices.shape[1]), dtype=np.intp), indices])
    for axis in range(indices.shape[1]):
        counts = closed[:, axis] + 1
        closed = np.repeat(closed, counts, axis=0)
        closed[:, axis] = slots_of(counts)
        closed = np.unique(closed, axis=0)
    return closed


def _as_indices(indices: ArrayLike, bases: tuple[Basis, ...]) -> Array:
    given = as_numbers(indices, "indices")
    if given.ndim != 2 or not len(given) or given.shape[1] != len(bases):
        raise ValueError(f"indices must have shape (terms, {len(bases)}), got {given.shape}")
    if np.asarray(indices).dtype.kind not in "iu":
        raise TypeError(f"indices must be integers, got {np.asarray(indices).dtype}")
    rows = given.astype(np.intp)
    for axis, basis in enumerate(bases):
        if not isinstance(unscaled(basis), GradedBasis):
            raise ValueError(f"indices need degree-graded bases, got {type(basis).__name__}")
        outside = (rows[:, axis] < 0) | (rows[:, axis] > basis.degree)
        if outside.any():
            raise ValueError(
                f"indices must lie in 0 to {basis.degree} along axis {axis}, "
                f"got {rows[outside][0].tolist()}"
            )
        order, starts = _fibres(rows, axis)
        expected = slots_of(np.diff(starts, append=len(rows)))
        wrong = np.flatnonzero(rows[order, axis] != expected)
        if len(wrong):
            row = rows[order[wrong[0]]]
            fault = (
                "repeats" if row[axis] < expected[wrong[0]] else f"has none below it on axis {axis}"
            )
            raise ValueError(
                f"indices must be distinct and downward closed, but {row.tolist()} {fault}"
            )
    return rows


class TensorProduct(Value):
    """The product of one-variable bases. Coefficients are a flat vector.

    An operator along one variable costs time in proportion to `size`, up to that factor's own
    cost. No Kronecker product is formed to apply it.

    Parameters
    ----------
    bases : sequence of Basis
        One for each variable.
    indices : array_like of int, optional
        One multi-index a row, in any order, for degree-graded factors. The set must be downward
        closed. By default the coefficients fill the whole grid, in C order.

    Attributes
    ----------
    bases : tuple of Basis
        The factors.

    Examples
    --------
    >>> plane = polydiff.TensorProduct([polydiff.Monomial(1), polydiff.Monomial(2)])
    >>> plane.derivative(axis=1) @ [0, 0, 0, 0, 0, 1]
    array([0., 0., 0., 0., 2., 0.])
    """

    def __init__(self, bases: Iterable[Basis], *, indices: ArrayLike | None = None) -> None:
        if not isinstance(bases, Iterable):
            raise TypeError(f"bases must be a sequence of bases, got {reprlib.repr(bases)}")
        self.bases = tuple(as_basis(basis, "each of bases") for basis in bases)
        if not self.bases:
            raise ValueError("bases must hold at least one basis, got none")
        self._indices = None if indices is None else _as_indices(indices, self.bases)
        if self.size > 2**31:
            raise ValueError(
                f"the full grid has {self.size} terms, above the limit of 2**31; "
                "give indices, such as a total-degree set"
            )

    @property
    def _shape(self) -> list[int]:
        return [basis.size for basis in self.bases]

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return math.prod(self._shape) if self._indices is None else len(self._indices)

    @property
    def indices(self) -> Array:
        """The multi-index of each coefficient, one a row, as a new array."""
        if self._indices is not None:
            return self._indices.copy()
        check_dense((self.size, len(self.bases)), "numpy.unravel_index gives any one of them")
        return np.column_stack(np.unravel_index(np.arange(self.size), self._shape))

    def _argument(self, name: str) -> Any:
        return list(self.bases) if name == "bases" else self._indices

    def _in(self, numbers: Arithmetic) -> TensorProduct:
        if numbers is self._numbers:
            return self
        return self._with(_numbers=numbers, bases=tuple(b._in(numbers) for b in self.bases))

    def derivative(self, order: int = 1, *, axis: int) -> Operator:
        """Return the partial derivative of that order along one variable."""
        order = as_count(order, "order")
        return self._operator(axis, order, "_transform", order, None)

    def antiderivative(
        self, order: int = 1, *, axis: int, anchor: Number | None = None
    ) -> Operator:
        """Return the integral along one variable, from `anchor` or that factor's default.

        Terms that leave the index set are dropped, and the result is zero at the anchor.
        """
        start = None if anchor is None else np.array(as_number(anchor, "anchor"), dtype=object)
        return self._operator(axis, 0, "_antiderivative", as_count(order, "order"), start)

    def pseudoinverse(self, *, axis: int) -> Operator:
        """Return the Moore–Penrose inverse of the partial derivative along one variable."""
        return self._operator(axis, 0, "_pseudoinverse")

    def _operator(self, axis: int, order: int, method: str, *arguments: Any) -> Operator:
        count = len(self.bases)
        axis = as_count(axis, "axis", -count)
        if axis >= count:
            raise ValueError(f"axis must be below the number of variables, {count}, got {axis}")
        everything = (axis % count, method, *arguments)
        hazard = self.bases[axis]._hazard
        return make_operator(self, "_along", everything, self.size, lambda _: hazard(order))

    def _along(self, axis: int, method: str, *arguments: Any) -> Structure:
        def build(basis: Any) -> Structure:
            into = (basis,) if arguments else ()
            structure: Structure = getattr(basis, method)(*arguments, *into)
            return structure

        return self._on_fibres(axis, build)

    def _on_fibres(self, axis: int, build: Callable[[Basis], Structure]) -> Structure:
        """Return the square operator that `build` makes of a factor, along its variable."""
        factor: Any = self.bases[axis]
        if self._indices is None:
            before, after = math.prod(self._shape[:axis]), math.prod(self._shape[axis + 1 :])
            return AlongAxis(build(factor), before, after)
        # Each fibre is a polynomial in this variable alone, of the degree that the set leaves it.
        order, starts = _fibres(self._indices, axis)
        lengths = np.diff(starts, append=self.size)
        fibres = Fibres(
            [
                (
                    order[np.arange(n)[:, np.newaxis] + starts[lengths == n]],
                    build(factor._resized(n - 1)),
                )
                for n in np.unique(lengths).tolist()
            ]
        )
        short = lengths.max() <= tuning.SPARSE_FIBRE_LENGTH and not self._numbers.exact
        return Compressed(fibres.sparse()) if short else fibres

    def evaluate(self, c: ArrayLike, x: ArrayLike) -> Any:
        """Return the values of a polynomial.

        Parameters
        ----------
        c : array_like
            The coefficients, with any batch axes after the first.
        x : array_like
            Of shape ``(variables, ...)``.

        Returns
        -------
        ndarray
            Of shape ``x.shape[1:] + c.shape[1:]``.
        """
        coefficients, points = as_coefficients(c, self.size), FLOAT.array(as_numbers(x, "x"))
        if points.shape[:1] != (len(self.bases),):
            raise ValueError(f"x must have shape ({len(self.bases)}, ...), got {points.shape}")
        shape = points.shape[1:] + coefficients.shape[1:]
        check_dense(shape, "evaluate fewer points at a time")
        if not math.prod(shape):
            return np.zeros(shape, dtype=np.result_type(coefficients, points))
        columns, flat = coefficients.reshape(self.size, -1), points.reshape(len(points), -1)
        width = self.size if self._indices is not None else columns.size // self._shape[0]
        with np.errstate(all="ignore"):
            parts = blocks(flat.shape[1], max(width, *self._shape))
            values = np.concatenate([self._evaluate(columns, flat[:, part]) for part in parts])
            hazard = next(filter(None, (basis._hazard(0) for basis in self.bases)), None)
        if hazard:
            warn(hazard)
        return check_overflow(values, coefficients).reshape(shape)[()]

    def _evaluate(self, c: Array, x: Array) -> Array:
        rows = [basis._rows(points) for basis, points in zip(self.bases, x, strict=True)]
        if self._indices is not None:
            terms = np.ones((self.size, x.shape[1]), dtype=np.result_type(*rows))
            for values, degrees, used in zip(rows, self._indices.T, self._used, strict=True):
                terms[used] *= np.ascontiguousarray(values.T / values[:, 0])[degrees[used]]
            return np.asarray(terms.T @ c * np.prod([v[:, :1] for v in rows], axis=0))
        partial = rows[0] @ c.reshape(self._shape[0], -1)
        for values in rows[1:]:
            partial = (values[:, np.newaxis] @ partial.reshape(*values.shape, -1))[:, 0]
        return np.asarray(partial)

    @cached_property
    def _used(self) -> list[Array]:
        """For each variable, the terms that depend on it. In many variables they are few."""
        return [np.flatnonzero(degrees) for degrees in self.indices.T]
