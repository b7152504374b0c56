"""The public face of every matrix in the package."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..checks.errors import check_dense, check_overflow, warn
from ..checks.inputs import as_count, as_floats, as_number, as_numbers, is_number
from ..numbers import FLOAT, Arithmetic, Array, Number, exact_arithmetic, has_symbols, widest
from ..structures import norms
from ..structures.along_axis import along_axis
from ..structures.structure import Structure
from . import recipes
from .product import Kernel

_FLOAT64 = np.dtype(np.float64)
_CACHES = ("_structure", "_kernel", "_adjoint_kernel")


class Operator(LinearOperator):  # type: ignore[misc]
    """A matrix that is applied by its structure, and works wherever SciPy takes an operator.

    Operators come from the methods of a basis and from arithmetic on other operators; the
    constructor is private. ``A + B``, ``A - B``, ``2 * A``, ``A / 2``, ``A @ B``, ``A ** k``,
    ``A.T`` and ``A.H`` are operators again. An operator never changes its input, and may be
    shared between threads. It pickles as the call that made it, without its entries.

    Examples
    --------
    >>> D = polydiff.Chebyshev(3).derivative()
    >>> D @ [1, 2, 3, 4]
    array([14., 12., 24.,  0.])
    """

    __module__ = "polydiff"

    def __init__(
        self,
        recipe: partial[Structure],
        shape: tuple[int, int],
        operands: Iterable[Operator] = (),
        numbers: Iterable[Number] = (),
    ) -> None:
        operands, numbers = list(operands), list(numbers)
        self._recipe = recipe
        self._exact_numbers: Arithmetic = widest(
            [exact_arithmetic(numbers), *(operand._exact_numbers for operand in operands)]
        )
        # A warning that waits for the first floating-point use.
        self._caveat: str | None = next((op._caveat for op in operands if op._caveat), None)
        self._symbolic: bool = has_symbols(numbers) or any(op._symbolic for op in operands)
        super().__init__(object if self._symbolic else self._structure.dtype, shape)
        self._vector_shape = shape[1:]

    @cached_property
    def _structure(self) -> Structure:
        if self._symbolic:
            raise TypeError(
                "this operator holds symbols and has no floating-point form; use exact()"
            )
        with np.errstate(all="ignore"):
            return self._recipe(FLOAT)

    def _built_in(self, numbers: Arithmetic) -> Structure:
        return self._recipe(numbers) if numbers.exact else self._structure

    def _floats(self) -> Structure:
        structure, caveat, self._caveat = self._structure, self._caveat, None
        if caveat:
            warn(caveat)
        return structure

    @cached_property
    def _kernel(self) -> Kernel:
        return Kernel(self._floats())

    @cached_property
    def _adjoint_kernel(self) -> Kernel:
        return Kernel(self._floats().adjoint())

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = super().__getstate__()
        return {name: value for name, value in dict(state).items() if name not in _CACHES}

    def toarray(self) -> Array:
        """Return the matrix as a new dense array, of at most 2**31 entries."""
        check_dense(self.shape)
        with np.errstate(all="ignore"):
            return check_overflow(self._floats().dense().astype(self.dtype, copy=False))

    def tosparse(self) -> Any:
        """Return the matrix as a new `scipy.sparse.csr_array`.

        No dense array is formed where the operator is banded, apart from a few full rows.
        """
        with np.errstate(all="ignore"):
            form = self._floats().sparse()
        if form is None:
            return sparse.csr_array(self.toarray())
        form.eliminate_zeros()
        check_overflow(form.data)
        return form.astype(self.dtype, copy=False)

    def exact(self) -> Array:
        """Return the matrix as an object array, with no rounding.

        The entries are `fractions.Fraction`, since a float is a rational too. Where the basis was
        given SymPy or mpmath numbers, they are of that type.

        Raises
        ------
        ValueError
            If there is no exact form, as for an irrational scale or the product with a function.
        """
        check_dense(self.shape)
        numbers = self._exact_numbers
        entries = self._recipe(numbers).dense()
        return np.array([numbers.release(e) for e in entries.flat], object).reshape(self.shape)

    def norm(self, ord: float = np.inf) -> float:
        """Return the subordinate norm: the most that the operator can magnify an error in the data.

        Parameters
        ----------
        ord : {1, 2, inf}
            The vector norm. With 1 and inf, a structured operator needs O(n) memory.
        """
        norms.check_order(ord)
        with np.errstate(all="ignore"):
            value = norms.norm(self._floats(), ord)
        return float(check_overflow(np.array(np.inf if np.isnan(value) else value)))

    def apply(self, x: ArrayLike, axis: int = 0) -> Array:
        """Apply the operator along one axis of an array.

        Parameters
        ----------
        x : array_like
            Of any dimension, with ``x.shape[axis] == self.shape[1]``.
        axis : int
            Negative values count from the end.
        """
        data = as_floats(x, "x")
        axis = as_count(axis, "axis", -max(1, data.ndim))
        if axis >= data.ndim or data.ndim == 0 or data.shape[axis] != self.shape[1]:
            raise ValueError(
                f"x must have {self.shape[1]} entries along axis {axis}, got shape {data.shape}"
            )
        return self._kernel(data) if data.ndim == 1 else along_axis(self._kernel, data, axis)

    # SciPy's dispatch costs several times the arithmetic at small sizes, so plain vectors skip it.

    def __matmul__(self, x: Any) -> Any:
        if type(x) is np.ndarray and x.dtype is _FLOAT64 and x.shape == self._vector_shape:
            return self._kernel.vector(x)
        if is_number(x):
            raise ValueError("a scalar operand is not allowed with '@'; use '*'")
        return self.dot(x)

    def matvec(self, x: Any) -> Any:
        """Return the product with one vector."""
        if type(x) is np.ndarray and x.dtype is _FLOAT64 and x.shape == self._vector_shape:
            return self._kernel.vector(x)
        return _dispatch(self._kernel, super().matvec, x, 1)

    def rmatvec(self, x: Any) -> Any:
        """Return the product of the adjoint with one vector."""
        return _dispatch(self._adjoint_kernel, super().rmatvec, x, 1)

    def matmat(self, X: Any) -> Any:
        """Return the product with a matrix."""
        return _dispatch(self._kernel, super().matmat, X, 2)

    def rmatmat(self, X: Any) -> Any:
        """Return the product of the adjoint with a matrix."""
        return _dispatch(self._adjoint_kernel, super().rmatmat, X, 2)

    def dot(self, x: Any) -> Any:
        """Return the product with an array, a number or another operator."""
        if isinstance(x, LinearOperator):
            return _product(self, as_operator(x))
        if type(x) is not np.ndarray and is_number(x):
            return self._scaled(x, 1)
        return _dispatch(self._kernel, super().dot, x, 1, 2)

    def __rmul__(self, x: Any) -> Any:
        if isinstance(x, LinearOperator):
            return _product(as_operator(x), self)
        if is_number(x):
            return self._scaled(x, 1)
        return super().__rmul__(_checked(x))

    # SciPy's hooks. Up to 1.17 a vector may come as a column; from 1.18 with leading batch axes.

    def _matvec(self, x: Array) -> Array:
        return _on_vectors(self._kernel, x)

    def _rmatvec(self, x: Array) -> Array:
        return _on_vectors(self._adjoint_kernel, x)

    def _matmat(self, X: Array) -> Array:
        return along_axis(self._kernel, as_floats(X, "X"), -2)

    def _rmatmat(self, X: Array) -> Array:
        return along_axis(self._adjoint_kernel, as_floats(X, "X"), -2)

    def _transpose(self) -> Operator:
        return Operator(partial(recipes.transpose, self), self.shape[::-1], [self])

    def _adjoint(self) -> Operator:
        return Operator(partial(recipes.adjoint, self), self.shape[::-1], [self])

    def _scaled(self, factor: Number, divisor: Number) -> Operator:
        numbers = as_number(factor, "a factor"), as_number(divisor, "a divisor")
        if divisor == 0:
            raise ValueError("a divisor must not be zero")
        return Operator(partial(recipes.scale, self, *numbers), self.shape, [self], numbers)

    def __truediv__(self, divisor: Number) -> Operator:
        return self._scaled(1, divisor)

    def __neg__(self) -> Operator:
        return self._scaled(-1, 1)

    def __add__(self, other: Any) -> Operator:
        if not isinstance(other, LinearOperator):
            return NotImplemented
        term = as_operator(other)
        if term.shape != self.shape:
            raise ValueError(f"cannot add operators of shapes {self.shape} and {term.shape}")
        return Operator(partial(recipes.add, self, term), self.shape, [self, term])

    def __sub__(self, other: Any) -> Operator:
        return self + -as_operator(other) if isinstance(other, LinearOperator) else NotImplemented

    def __pow__(self, exponent: int) -> Operator:
        if self.shape[0] != self.shape[1]:
            raise ValueError(f"only a square operator has powers, got shape {self.shape}")
        recipe = partial(recipes.power, self, as_count(exponent, "the exponent"))
        return Operator(recipe, self.shape, [self])


def _product(left: Operator, right: Operator) -> Operator:
    if left.shape[1] != right.shape[0]:
        raise ValueError(f"cannot multiply operators of shapes {left.shape} and {right.shape}")
    shape = (left.shape[0], right.shape[1])
    return Operator(partial(recipes.multiply, left, right), shape, [left, right])


def _checked(x: Any) -> Array:
    data = as_floats(x.toarray() if sparse.issparse(x) else x, "x")
    return data.view(np.matrix) if isinstance(x, np.matrix) else data


def _dispatch(kernel: Kernel, fallback: Callable[[Array], Any], x: Any, *dimensions: int) -> Any:
    """Apply `kernel` to the usual shapes, and leave the others to the installed SciPy's rules."""
    plain = type(x) is np.ndarray and x.dtype is _FLOAT64
    data = x if plain else _checked(x)
    if type(data) is not np.ndarray or data.ndim not in dimensions:
        return fallback(data)
    if len(data) != kernel.columns:
        raise ValueError(
            f"dimension mismatch: x must have {kernel.columns} rows, got shape {data.shape}"
        )
    return kernel(data)


def _on_vectors(kernel: Kernel, x: Array) -> Array:
    data = as_floats(x, "x")
    if data.ndim == 1 or data.shape == (kernel.columns, 1):
        return kernel(data)
    return along_axis(kernel, data, -1)


def as_operator(matrix: Any, name: str = "an operand") -> Operator:
    """Return any `LinearOperator`, sparse array or array as an `Operator`. A vector is one row."""
    if isinstance(matrix, Operator):
        return matrix
    if isinstance(matrix, LinearOperator) and len(matrix.shape) == 2:
        return Operator(partial(recipes.foreign, matrix), matrix.shape)
    if sparse.issparse(matrix) and len(matrix.shape) == 2:
        kept = sparse.csr_array(matrix, copy=True)
        return Operator(partial(recipes.sparse_array, kept), kept.shape)
    entries = as_numbers(matrix, name)
    if entries.ndim not in (1, 2):
        raise ValueError(f"{name} must be an operator or a matrix, got shape {entries.shape}")
    entries = np.atleast_2d(entries)
    objects = entries.flat if entries.dtype.kind == "O" else ()
    return Operator(partial(recipes.array, entries), (len(entries), entries.shape[1]), (), objects)


def vstack(operators: Iterable[Any]) -> Operator:
    """Stack operators above one another, such as an equation above its boundary rows.

    Parameters
    ----------
    operators : sequence of Operator, LinearOperator, sparse array or array_like
        At least one, all with the same number of columns.

    Examples
    --------
    >>> basis = polydiff.Chebyshev(2)
    >>> polydiff.vstack([basis.evaluation(-1), basis.evaluation(1)]).toarray()
    array([[ 1., -1.,  1.],
           [ 1.,  1.,  1.]])
    """
    if not isinstance(operators, Iterable):
        raise TypeError(f"operators must be a sequence of operators, got {operators!r}")
    parts = [as_operator(part, "each of operators") for part in operators]
    shapes = [part.shape for part in parts]
    if len({columns for _, columns in shapes}) != 1:
        raise ValueError(
            f"operators must be one or more with the same number of columns, got shapes {shapes}"
        )
    shape = (sum(rows for rows, _ in shapes), shapes[0][1])
    return Operator(partial(recipes.stack, list(parts)), shape, parts)
