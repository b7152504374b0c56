"""The public face of every matrix in the package."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from ..checks.containers import as_expressions, is_modelled
from ..checks.errors import HARMLESS, check_dense, check_overflow, worst
from ..checks.inputs import as_count, as_floats, as_number, as_numbers, check_finite, is_number
from ..kernels.dispatch import Shortcut
from ..numbers import (
    RATIONAL,
    Arithmetic,
    Array,
    NoExactFormError,
    Number,
    Scalar,
    exact_arithmetic,
    has_symbols,
    is_sparse,
    widest,
)
from ..numbers.arithmetic import Unroundable
from ..solvers.inversion import inverted
from ..structures import norms
from ..structures.banded import Resize
from ..structures.diagonals import diagonal
from ..structures.kronecker import along_axis
from ..structures.structure import Structure, Sum, product
from . import expression, indexing
from .expression import Expression, Inverse, Leaf, Multiple
from .float_product import FloatProduct
from .numpy_functions import on_arrays
from .operands import as_data, dispatched, is_operator, on_vectors
from .printing import written
from .scipys import LinearOperator

# 256 MB. Beyond, NumPy sees an object, so that a sparse array times an operator stays matrix-free.
_LARGEST_IMPLICIT_ARRAY = 2**25

# A power lists its factors, so a larger exponent would take minutes to apply even once.
_LARGEST_EXPONENT = 2**24

# Up to this size, an elimination in exact numbers takes a fraction of a second.
_SMALL_EXACT = 32

_PLAIN_NUMBERS = int, float, complex, np.generic

_CACHES = ("_product", "_adjoint_product", "_shortcut")


class _Operand(Protocol):
    def matvec(self, x: Any, /) -> Any: ...


class _Sparse(Protocol):
    def tocsr(self) -> Any: ...


_Data: TypeAlias = Array | Sequence[Any] | _Sparse


class Operator(LinearOperator):
    """A matrix that is applied by its structure, and works wherever SciPy takes an operator.

    Operators come from the methods of a basis and from arithmetic on other operators; the
    constructor is private. ``A + B``, ``A - B``, ``2 * A``, ``A / 2``, ``A @ B``, ``A ** k``,
    ``A.T``, ``A.H`` and submatrices such as ``A[1:-1, 1:-1]`` are operators again, and a term of a
    sum may be a two-dimensional array. NumPy's functions, such as `numpy.kron` and
    `numpy.linalg.solve`, take ``A.toarray()``. An operator never changes its input, and may be
    shared between threads. It pickles as the call that made it, without its entries.
    Pickles are for passing between processes, not for storage: another version may not read them.

    Examples
    --------
    >>> D = polydiff.Chebyshev(3).derivative()
    >>> D @ [1, 2, 3, 4]
    array([14., 12., 24.,  0.])
    """

    __module__ = "polydiff"
    # Indexing must not make it a sequence of rows.
    __iter__ = None
    _unroundable: Unroundable | None = None

    if TYPE_CHECKING:
        dtype: np.dtype[Any]
        shape: tuple[int, int]  # type: ignore[misc, unused-ignore]

        @property
        def T(self) -> Operator: ...  # type: ignore[override, unused-ignore]  # noqa: D102

        @property
        def H(self) -> Operator: ...  # noqa: D102

        def transpose(self) -> Operator: ...  # type: ignore[override, unused-ignore]  # noqa: D102

        def adjoint(self) -> Operator: ...  # type: ignore[misc, unused-ignore]  # noqa: D102

    def __init__(
        self,
        definition: Expression,
        shape: tuple[int, int],
        operands: Sequence[Operator] = (),
        numbers: Sequence[Number] = (),
    ) -> None:
        self._expression = definition
        self._exact_numbers: Arithmetic = exact_arithmetic(numbers) if numbers else RATIONAL
        # Whether there is no floating-point form.
        self._symbolic: bool = False
        self._has_exact_numbers: bool = False
        if numbers:
            self._unroundable = next((n for n in numbers if type(n) is Unroundable), None)
            self._symbolic = bool(self._unroundable) or has_symbols(numbers)
            self._has_exact_numbers = not all(isinstance(n, _PLAIN_NUMBERS) for n in numbers)
        # An estimate that waits for the first floating-point use.
        self._unreported = HARMLESS
        for operand in operands:
            self._exact_numbers = widest([self._exact_numbers, operand._exact_numbers])
            self._unroundable = self._unroundable or operand._unroundable
            self._symbolic |= operand._symbolic
            self._has_exact_numbers |= operand._has_exact_numbers
            self._unreported = worst([self._unreported, operand._unreported])
        dtype = np.dtype(object) if self._symbolic else self._structure.dtype
        super().__init__(float, (int(shape[0]), int(shape[1])))  # type: ignore[call-arg, unused-ignore]
        self.dtype = dtype  # SciPy's constructor refuses objects.

    @property
    def _structure(self) -> Structure:
        if self._unroundable:
            raise self._unroundable.refusal()
        if self._symbolic:
            raise TypeError(
                "this operator holds symbols and has no floating-point form; use exact()"
            )
        return self._expression.floats

    def _built_in(self, numbers: Arithmetic) -> Structure:
        return self._expression.build(numbers) if numbers.exact else self._structure

    def _floats(self) -> Structure:
        structure = self._structure
        estimate = self._unreported
        self._unreported = HARMLESS
        estimate.report()
        return structure

    @cached_property
    def _product(self) -> FloatProduct:
        return FloatProduct(self._floats())

    @cached_property
    def _shortcut(self) -> Shortcut:
        return self._product.shortcut

    @cached_property
    def _adjoint_product(self) -> FloatProduct:
        return FloatProduct(self._floats().adjoint())

    def __getstate__(self) -> dict[str, Any]:
        state: Any = super().__getstate__()
        return {name: value for name, value in dict(state).items() if name not in _CACHES}

    def __repr__(self) -> str:
        return written(self._expression)

    def toarray(self) -> Array:
        """Return the matrix as a new dense array, of at most 2**31 entries."""
        check_dense(self.shape)
        structure = self._floats()
        with np.errstate(all="ignore"):
            return check_overflow(structure.dense().astype(self.dtype, copy=False))

    def tosparse(self) -> sparse.csr_array[Any, tuple[int, int]]:
        """Return the matrix as a new `scipy.sparse.csr_array`.

        No dense array is formed where the operator is banded, apart from a few full rows.
        """
        with np.errstate(all="ignore"):
            form = self._floats().sparse()
        if form is None:
            return sparse.csr_array(self.toarray())
        form.eliminate_zeros()
        check_overflow(form.data)
        matrix: sparse.csr_array = form.astype(self.dtype, copy=False)
        return matrix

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
        entries = self._expression.build(numbers).dense()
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

    def diagonal(self, k: int = 0) -> Array:
        """Return the entries ``A[i, i + k]``, as a new array.

        Parameters
        ----------
        k : int
            Above the main diagonal if positive, and below it if negative.

        Notes
        -----
        It costs O(n) for bands, circulants, derivatives and their sums. Other operators are applied
        to every unit vector, a few at a time.
        """
        offset = as_count(k, "k", -sys.maxsize)
        with np.errstate(all="ignore"):
            return check_overflow(diagonal(self._floats(), offset).astype(self.dtype))

    def trace(self, offset: int = 0) -> Scalar:
        """Return the sum of ``diagonal(offset)``."""
        total: Scalar = self.diagonal(as_count(offset, "offset", -sys.maxsize)).sum()
        return total

    def inverse(self) -> Operator:
        """Return the operator that solves with this square one. It is factorized once, here.

        Raises
        ------
        numpy.linalg.LinAlgError
            If this operator is singular, or so nearly that float64 leaves no digit.

        Warns
        -----
        ConditioningWarning
            If rounding may leave a solution fewer than five digits.

        Notes
        -----
        The cost is O(n) for any expression in banded matrices, a few full rows or columns, and the
        classical families' derivatives and antiderivatives. A Kronecker product is inverted factor
        by factor, and a circulant by the FFT. All else takes a dense LU factorization.

        The dense factorization takes up to 46,340 unknowns. ``A.inverse().exact()`` works in
        fractions. Up to size 32, an operator that was given a `Fraction`, or a number of SymPy or
        mpmath, is checked for lost digits only when it is first used on floats.

        Examples
        --------
        >>> basis = polydiff.Chebyshev(3)
        >>> tau = polydiff.vstack([basis.derivative(2)[:-2], basis.evaluation([-1, 1])])
        >>> tau.inverse() @ [4, 0, 1, 1]  # u'' = 4 and u(-1) = u(1) = 1
        array([0., 0., 1., 0.])
        """
        if self.shape[0] != self.shape[1]:
            raise ValueError(f"only a square operator has an inverse, got shape {self.shape}")
        # Whoever gives exact numbers may only want exact(), for which float64 is no judge.
        if self._symbolic or (self._has_exact_numbers and self.shape[0] <= _SMALL_EXACT):
            with suppress(NoExactFormError):
                inverted(self._built_in(self._exact_numbers), self._exact_numbers)
                return Operator(Inverse(self._expression, lazy=True), self.shape, [self])
        return Operator(Inverse(self._expression, lazy=False), self.shape, [self])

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
        return self._product(data) if data.ndim == 1 else along_axis(self._product, data, axis)

    # SciPy's dispatch costs several times the arithmetic at small sizes, so plain arrays skip it.

    @overload  # type: ignore[override, unused-ignore]
    def __matmul__(self, x: _Operand) -> Operator: ...

    @overload
    def __matmul__(self, x: _Data) -> Array: ...

    def __matmul__(self, x: Any) -> Any:
        if type(x) is np.ndarray:
            result = self._shortcut(x)
            if result is not None:
                return result
        if is_number(x):
            raise ValueError("a scalar operand is not allowed with '@'; use '*'")
        return self.dot(x)

    def matvec(self, x: Any) -> Array:  # type: ignore[override, unused-ignore]
        """Return the product with one vector."""
        result = self._shortcut(x) if type(x) is np.ndarray and x.ndim == 1 else None
        return dispatched(self._product, super().matvec, x, 1) if result is None else result

    def rmatvec(self, x: Any) -> Array:  # type: ignore[override, unused-ignore]
        """Return the product of the adjoint with one vector."""
        return dispatched(self._adjoint_product, super().rmatvec, x, 1)

    def matmat(self, X: Any) -> Array:
        """Return the product with a matrix."""
        return dispatched(self._product, super().matmat, X, 2)

    def rmatmat(self, X: Any) -> Array:
        """Return the product of the adjoint with a matrix."""
        return dispatched(self._adjoint_product, super().rmatmat, X, 2)

    @overload  # type: ignore[override, unused-ignore]
    def dot(self, x: _Operand | complex) -> Operator: ...

    @overload
    def dot(self, x: _Data) -> Array: ...

    def dot(self, x: Any) -> Any:
        """Return the product with an array, a number, another operator or a model's symbols."""
        if type(x) is not np.ndarray:
            if is_operator(x):
                return _composed(self, as_operator(x))
            if is_modelled(x):
                return x.__rmatmul__(self._entries_for(x, 0))
        is_plain = type(x) is np.ndarray and x.dtype.kind != "O"
        if not is_plain and (terms := as_expressions(x)) is not None:
            return _combinations(self._entries_for(terms, 0), terms)
        if not (is_plain and x.ndim) and is_number(x):
            return self._scaled(x, 1)
        return dispatched(self._product, super().dot, x, 1, 2)

    @overload  # type: ignore[override, unused-ignore]
    def rdot(self, x: _Operand | complex) -> Operator: ...

    @overload
    def rdot(self, x: _Data) -> Array: ...

    def rdot(self, x: Any) -> Any:
        """Return ``x @ A`` for an array or another operator, and ``x * A`` for a number."""
        if is_operator(x):
            return _composed(as_operator(x), self)
        if is_modelled(x):
            return x @ self._entries_for(x, -1)
        terms = as_expressions(x)
        if terms is not None:
            return _combinations(self._entries_for(terms, -1).T, terms.T).T
        if is_number(x):
            return self._scaled(x, 1)
        data = np.asarray(as_data(x))
        if data.shape[-1:] != self.shape[:1]:
            raise ValueError(
                f"dimension mismatch: x must have {self.shape[0]} columns, got shape {data.shape}"
            )
        adjoint = self._adjoint_product
        if self.dtype.kind == "c":
            return along_axis(adjoint, data.conj(), -1).conj()
        return adjoint(data) if data.ndim == 1 else along_axis(adjoint, data, -1)

    def _entries_for(self, symbols: Any, axis: int) -> Any:
        """Return the sparse matrix that a model multiplies with that axis of its symbols."""
        shape = tuple(symbols.shape)
        size = self.shape[axis + 1]
        if not shape or shape[axis] != size:
            along = "columns" if axis else "rows"
            raise ValueError(f"dimension mismatch: x must have {size} {along}, got shape {shape}")
        if self.dtype.kind == "c" and not hasattr(symbols, "is_complex"):
            raise TypeError("a complex operator cannot act on the symbols of a real model")
        return self.tosparse()

    @overload  # type: ignore[override, unused-ignore]
    def __rmatmul__(self, x: _Operand) -> Operator: ...

    @overload
    def __rmatmul__(self, x: _Data) -> Array: ...

    def __rmatmul__(self, x: Any) -> Any:
        if is_number(x):
            raise ValueError("a scalar operand is not allowed with '@'; use '*'")
        return self.rdot(x)

    @overload  # type: ignore[override, unused-ignore]
    def __rmul__(self, x: _Operand | complex) -> Operator: ...

    @overload
    def __rmul__(self, x: _Data) -> Array: ...

    def __rmul__(self, x: Any) -> Any:
        return self.rdot(x)

    # SciPy's hooks. Up to 1.17 a vector may come as a column; from 1.18 with leading batch axes.

    def _matvec(self, x: Array) -> Array:
        return on_vectors(self._product, x)

    def _rmatvec(self, x: Array) -> Array:
        return on_vectors(self._adjoint_product, x)

    def _matmat(self, X: Array) -> Array:
        return along_axis(self._product, as_floats(X, "X"), -2)

    def _rmatmat(self, X: Array) -> Array:
        return along_axis(self._adjoint_product, as_floats(X, "X"), -2)

    def _transpose(self) -> Operator:
        return combined(expression.transposed, [self], self.shape[::-1], False)

    def _adjoint(self) -> Operator:
        return combined(expression.transposed, [self], self.shape[::-1], True)

    def _scaled(self, factor: Number, divisor: Number) -> Operator:
        numbers = as_number(factor, "a factor"), as_number(divisor, "a divisor")
        if numbers[1] == 0:
            raise ValueError("a divisor must not be zero")
        return Operator(Multiple(self._expression, *numbers), self.shape, [self], numbers)

    @overload  # type: ignore[override, unused-ignore]
    def __mul__(self, x: _Operand | complex) -> Operator: ...

    @overload
    def __mul__(self, x: _Data) -> Array: ...

    def __mul__(self, x: Any) -> Any:
        return self.dot(x)

    def __truediv__(self, divisor: Number) -> Operator:  # type: ignore[override, unused-ignore]
        return self._scaled(1, divisor)

    def __neg__(self) -> Operator:  # type: ignore[override, unused-ignore]
        return self._scaled(-1, 1)

    def __add__(self, other: Any) -> Operator:  # type: ignore[override, unused-ignore]
        term = _as_term(other, self.shape)
        if term is None:
            return NotImplemented
        return combined(Sum, [self, term], self.shape)

    def __radd__(self, other: Any) -> Operator:
        return self.__add__(other)

    def __rsub__(self, other: Any) -> Operator:
        return (-self).__add__(other)

    def __sub__(self, other: Any) -> Operator:  # type: ignore[override, unused-ignore]
        term = _as_term(other, self.shape)
        return NotImplemented if term is None else self + -term

    @overload
    def __getitem__(self, key: slice | tuple[slice, slice]) -> Operator: ...

    @overload
    def __getitem__(self, key: tuple[int, int]) -> Scalar: ...

    @overload
    def __getitem__(self, key: object) -> Any: ...

    def __getitem__(self, key: Any) -> Any:
        picked = indexing.rows_and_columns(key, self.shape)
        if picked is not None:
            return combined(expression.submatrix, [self], (len(picked[0]), len(picked[1])), *picked)
        with np.errstate(all="ignore"):
            entries = indexing.entries_at(self._floats(), key)
        return check_overflow(entries.astype(self.dtype, copy=False))[()]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("an operator stores no array, so it cannot give one without a copy")
        if self._symbolic or self.shape[0] * self.shape[1] > _LARGEST_IMPLICIT_ARRAY:
            wrapped = np.empty((), dtype=object)
            wrapped[()] = self
            if dtype is not None and np.dtype(dtype).kind != "O":
                raise ValueError(
                    f"an operator of shape {self.shape} does not become an array by itself, if it "
                    "holds symbols or over 2**25 entries; use inverse(), tosparse() or toarray()"
                )
            return wrapped
        return self.toarray().astype(dtype or self.dtype, copy=False)

    def __array_function__(
        self, function: Callable[..., Any], types: Any, args: Any, kwargs: dict[str, Any]
    ) -> Any:
        return on_arrays(function, args, kwargs, Operator)

    def __pow__(self, exponent: int) -> Operator:  # type: ignore[override, unused-ignore]
        if self.shape[0] != self.shape[1]:
            raise ValueError(f"only a square operator has powers, got shape {self.shape}")
        count = as_count(exponent, "the exponent")
        if count > _LARGEST_EXPONENT:
            raise ValueError(
                f"the exponent must be at most 2**24, got {count}: a power applies each of its "
                "factors in turn; for a small operator, use numpy.linalg.matrix_power"
            )
        factors = [self._expression] * count
        power = Expression(product, factors) if factors else Leaf(Resize, *self.shape)
        return Operator(power, self.shape, [self])


def combined(
    operation: Callable[..., Structure],
    operands: Sequence[Operator],
    shape: tuple[int, int],
    *parameters: Any,
) -> Operator:
    """Return the operator whose structure is `operation` of those of the operands."""
    parts = [operand._expression for operand in operands]
    return Operator(Expression(operation, parts, *parameters), shape, operands)


def _combinations(matrix: Any, terms: Array) -> Array:
    """Return a sparse matrix times an array of a model's expressions, with no term for a zero."""
    matrix = matrix.tocsr()
    result = np.empty((matrix.shape[0], *terms.shape[1:]), dtype=object)
    for place in np.ndindex(result.shape):
        row = slice(*matrix.indptr[place[0] : place[0] + 2])
        pairs = zip(matrix.data[row].tolist(), matrix.indices[row], strict=True)
        result[place] = sum(entry * terms[(j, *place[1:])] for entry, j in pairs)
    return result


def _composed(left: Operator, right: Operator) -> Operator:
    if left.shape[1] != right.shape[0]:
        raise ValueError(f"cannot multiply operators of shapes {left.shape} and {right.shape}")
    shape = (left.shape[0], right.shape[1])
    return combined(product, [left, right], shape)


def _as_term(other: Any, shape: tuple[int, int]) -> Operator | None:
    if not (is_sparse(other) or is_operator(other) or isinstance(other, np.ndarray | list)):
        return None
    if np.shape(other) != shape:
        raise ValueError(f"cannot add matrices of shapes {shape} and {np.shape(other)}")
    return as_operator(other)


def as_operator(matrix: Any, name: str = "an operand") -> Operator:
    """Return any `LinearOperator`, sparse array or array as an `Operator`. A vector is one row."""
    if isinstance(matrix, Operator):
        return matrix
    is_external = is_operator(matrix)
    entries = matrix if is_external or is_sparse(matrix) else as_numbers(matrix, name)
    if len(entries.shape) not in (1, 2):
        raise ValueError(f"{name} must be an operator or a matrix, got shape {entries.shape}")
    if is_external:
        return Operator(Leaf(expression.external, aslinearoperator(matrix)), matrix.shape)
    if len(entries.shape) == 1:
        entries = entries.reshape((1, entries.shape[0]))
    if is_sparse(entries):
        entries = sparse.csr_array(entries, copy=True)
        as_floats(entries.data, name)  # Refuses integers that would be rounded together.
        check_finite(entries.data, f"the entries of {name}")
    objects = list(entries.flat) if entries.dtype.kind == "O" else ()
    return Operator(Leaf(expression.entries, entries), entries.shape, (), objects)
