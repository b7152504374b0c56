"""The contract of a matrix that is known by how it acts, and the ways to combine such matrices."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..checks.errors import check_dense
from ..kernels import dispatch
from ..kernels.dispatch import Shortcut
from ..numbers import Array, Number
from . import tuning

#: A dense part with no more rows than this does not spoil a sparse whole.
FEW_ROWS = 64

_FLOAT64 = np.dtype(np.float64)


class Structure:
    """A matrix with entries of type float64, complex128 or object, and a quick way to apply it."""

    #: About how many passes over the data one apply makes. 0 means never use a dense form.
    passes = 1
    is_identity = False
    #: Whether `dense` writes the entries down, and does not find them by applying the matrix.
    has_entries = False

    def __init__(self, shape: tuple[int, int], *entries: Any) -> None:
        self.shape = shape
        #: The most rows that the data have on their way through.
        self.max_intermediate_size = max(shape)
        self.dtype: np.dtype[Any] = _FLOAT64
        for part in entries:
            if getattr(part, "dtype", part) is not _FLOAT64:
                self.dtype = np.result_type(self.dtype, part)

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """Return the product with a vector or a matrix, as a new array."""

    @abstractmethod
    def transpose(self) -> "Structure":
        """Return the transpose, without conjugation."""

    def result_type(self, x: Array) -> np.dtype[Any]:
        """Return the type of the product with `x`."""
        return self.dtype if x.dtype is self.dtype else np.result_type(self.dtype, x)

    def shortcut(self) -> Shortcut | None:
        """Return `apply` as one call that checks its own argument and watches for overflow."""
        return None

    def shortcut_after(self, first: "Structure") -> Shortcut | None:
        """Return the shortcut of ``self @ first``, if one loop does both."""
        return None

    def adjoint(self) -> "Structure":
        return self.transpose() if self.dtype.kind == "f" else Conjugate(self.transpose())

    def dense(self) -> Array:
        """Return the entries as a new array."""
        rows, columns = self.shape
        check_dense(self.shape)
        if rows < columns:
            with suppress(NotImplementedError):  # Somebody else's operator may have no adjoint.
                return np.ascontiguousarray(self.transpose().dense().T)
        result = np.empty(self.shape, dtype=self.dtype)
        for block, entries in self.column_blocks():
            np.add(entries, 0, out=result[:, block])  # Turns -0.0 into 0.0.
        return result

    def column_blocks(self) -> Iterator[tuple[slice, Array]]:
        """Yield the entries a few columns at a time."""
        columns = self.shape[1]
        unit_type = object if self.dtype.kind == "O" else np.float64
        # Smaller blocks than usual, since an apply holds several arrays of this size.
        for block in blocks(columns, self.max_intermediate_size, tuning.BLOCK_ENTRIES // 4):
            units = np.eye(columns, block.stop - block.start, -block.start, dtype=unit_type)
            yield block, self.apply(units)

    def sparse(self) -> Any:
        """Return a new `scipy.sparse.csr_array`, or None if the entries are not few."""
        return None

    def absolute(self) -> "Structure | None":
        """Return the matrix of moduli, if it has a structure too."""
        return None

    def main_diagonal(self) -> Array | None:
        """Return the entries if this is known to be a square diagonal matrix."""
        return None

    def is_one_signed(self) -> bool:
        """Tell whether all entries are known to share a sign, so that no product cancels."""
        return False

    def scaled(self, factor: Number) -> "Structure":
        return ScalarMultiple(self, factor)

    def merged_after(self, first: "Structure") -> "Structure | None":
        """Return ``self @ first`` as one structure, if there is a cheaper one than the product."""
        return None

    def merged_before(self, second: "Structure") -> "Structure | None":
        """Return ``second @ self`` likewise."""
        return None

    def __matmul__(self, other: "Structure") -> "Structure":
        return product([self, other])


def blocks(count: int, width: int, entries: int | None = None) -> Iterator[slice]:
    """Cut ``range(count)`` into blocks that are `width` wide, and each small enough to hold."""
    return dispatch.blocks(count, width, entries or tuning.BLOCK_ENTRIES)


def on_real_parts(kernel: Callable[[Array], Array], x: Array) -> Array:
    """Run a real kernel on complex data, taken as twice as many real columns."""
    parts = np.ascontiguousarray(x).view(np.float64).reshape(len(x), 2 * (x.size // len(x)))
    result = np.ascontiguousarray(kernel(parts)).view(np.complex128)
    return result[:, 0] if x.ndim == 1 else result


def sparse_or_thin(part: Structure) -> Any:
    """Return the sparse form, also of a part that is dense but thin. Else None."""
    matrix = part.sparse()
    if matrix is None and min(part.shape) <= FEW_ROWS:
        return sparse.csr_array(part.dense())
    return matrix


def sparse_matrices(parts: Iterable[Structure]) -> list[Any] | None:
    """Return the sparse form of every part, or None if one has none."""
    matrices = []
    for part in parts:
        matrices.append(sparse_or_thin(part))
        if matrices[-1] is None:
            return None
    return matrices


def total_passes(parts: Iterable[Structure]) -> int:
    """Add up the cost of the parts. One that must never be dense makes the whole so."""
    counts = [part.passes for part in parts]
    return sum(counts) if all(counts) else 0


def product(factors: list[Structure]) -> Structure:
    """Multiply from left to right, merging neighbours where that pays."""
    chain: list[Structure] = []
    for whole in [factor for factor in factors if not factor.is_identity] or factors[:1]:
        for factor in whole.factors if isinstance(whole, Product) else [whole]:
            merged = None
            if chain:
                merged = chain[-1].merged_after(factor) or factor.merged_before(chain[-1])
            if merged:
                chain[-1] = merged
            else:
                chain.append(factor)
    return chain[0] if len(chain) == 1 else Product(chain)


class Product(Structure):
    """Factors applied one after another, the last one first."""

    def __init__(self, factors: list[Structure]) -> None:
        super().__init__((factors[0].shape[0], factors[-1].shape[1]), *{f.dtype for f in factors})
        self.factors = factors
        self.passes = total_passes(factors)
        self.max_intermediate_size = max(factor.max_intermediate_size for factor in factors)

    def apply(self, x: Array) -> Array:
        for factor in reversed(self.factors):
            x = factor.apply(x)
        return x

    def transpose(self) -> Structure:
        return Product([factor.transpose() for factor in reversed(self.factors)])

    def shortcut(self) -> Shortcut | None:
        if len(self.factors) == 2 and (both := self.factors[0].shortcut_after(self.factors[1])):
            return both
        steps = []
        for factor in reversed(self.factors):
            step = factor.shortcut()
            if step is None:
                return None
            steps.append(step)

        def apply(x: Any) -> Any:
            for step in steps:
                x = step(x)  # Each one declines the None of the one before.
            return x

        return apply

    def dense(self) -> Array:
        diagonals = [factor.main_diagonal() for factor in self.factors]
        others = [i for i, diagonal in enumerate(diagonals) if diagonal is None]
        if len(others) != 1 or not self.factors[others[0]].has_entries or self.dtype.kind == "O":
            return super().dense()
        result = self.factors[others[0]].dense().astype(self.dtype, copy=False)
        for i, diagonal in reversed(list(enumerate(diagonals))):
            if diagonal is not None:
                result *= diagonal if i > others[0] else diagonal[:, np.newaxis]
        result += 0  # Turns -0.0 into 0.0.
        return result

    def column_blocks(self) -> Iterator[tuple[slice, Array]]:
        *rest, first = self.factors
        for block, entries in first.column_blocks():
            for part in blocks(block.stop - block.start, self.max_intermediate_size):
                columns = slice(block.start + part.start, block.start + part.stop)
                yield columns, Product(rest).apply(entries[:, part]) if rest else entries[:, part]

    def sparse(self) -> Any:
        if min(min(factor.shape) for factor in self.factors) <= FEW_ROWS < min(self.shape):
            return None  # A thin waist makes a matrix of low rank, not a sparse one.
        matrices = sparse_matrices(self.factors)
        return matrices and sparse.csr_array(reduce(lambda left, right: left @ right, matrices))

    def is_one_signed(self) -> bool:
        return all(factor.is_one_signed() for factor in self.factors)

    def absolute(self) -> Structure | None:
        moduli = [factor.absolute() for factor in self.factors] if self.is_one_signed() else []
        known = [modulus for modulus in moduli if modulus is not None]
        return Product(known) if len(known) == len(self.factors) else None


class Sum(Structure):
    """Terms of one shape, added."""

    def __init__(self, terms: list[Structure]) -> None:
        super().__init__(terms[0].shape, *{term.dtype for term in terms})
        self.terms: list[Structure] = [
            part for term in terms for part in (term.terms if isinstance(term, Sum) else [term])
        ]
        self.passes = total_passes(terms)
        self.max_intermediate_size = max(term.max_intermediate_size for term in terms)

    def apply(self, x: Array) -> Array:
        total = self.terms[0].apply(x).astype(self.result_type(x), copy=False)
        for term in self.terms[1:]:
            total += term.apply(x)
        return total

    def transpose(self) -> Structure:
        return Sum([term.transpose() for term in self.terms])

    def dense(self) -> Array:
        return reduce(np.add, (term.dense() for term in self.terms))

    def sparse(self) -> Any:
        matrices = sparse_matrices(self.terms)
        return matrices and sparse.csr_array(sum(matrices[1:], matrices[0]))


class ScalarMultiple(Structure):
    """A number times a structure."""

    def __init__(self, inner: Structure, factor: Number) -> None:
        super().__init__(inner.shape, inner.dtype, np.asarray(factor))
        self.inner, self.factor = inner, factor
        self.passes = inner.passes and inner.passes + 1
        self.max_intermediate_size = inner.max_intermediate_size

    def apply(self, x: Array) -> Array:
        return np.asarray(self.inner.apply(x) * self.factor)

    def transpose(self) -> Structure:
        return ScalarMultiple(self.inner.transpose(), self.factor)

    def dense(self) -> Array:
        return np.asarray(self.inner.dense() * self.factor)

    def sparse(self) -> Any:
        matrix = self.inner.sparse()
        return None if matrix is None else matrix * self.factor

    def absolute(self) -> Structure | None:
        inner = self.inner.absolute()
        return inner and ScalarMultiple(inner, abs(self.factor))


class Conjugate(Structure):
    """The complex conjugate of a structure."""

    def __init__(self, inner: Structure) -> None:
        super().__init__(inner.shape, inner.dtype)
        self.inner = inner
        # One more pass for each of the two conjugations.
        self.passes = inner.passes and inner.passes + 2
        self.max_intermediate_size = inner.max_intermediate_size

    def apply(self, x: Array) -> Array:
        return np.asarray(np.conj(self.inner.apply(np.conj(x))))

    def transpose(self) -> Structure:
        return Conjugate(self.inner.transpose())

    def dense(self) -> Array:
        return np.asarray(np.conj(self.inner.dense()))

    def sparse(self) -> Any:
        matrix = self.inner.sparse()
        return None if matrix is None else matrix.conj()

    def absolute(self) -> Structure | None:
        return self.inner.absolute()
