"""Algorithms on a three-term recurrence ``t φ_k = α_k φ_{k+1} + β_k φ_k + γ_k φ_{k-1}``.

Differentiating the recurrence gives one for the columns of the differentiation matrix. Running it
on coefficient vectors gives the conversion into another family.

References
----------
A. Amiraslani, R. M. Corless and M. Gunasingam, Differentiation matrices for univariate polynomials,
    Numerical Algorithms 83 (2020).
C. W. Clenshaw, A note on the summation of Chebyshev series, Mathematical Tables and Other Aids to
    Computation 9 (1955).
"""

from typing import NamedTuple

import numpy as np

from ..checks.errors import check_dense
from ..kernels.banded import banded_solve
from ..kernels.three_term import clenshaw, three_term_moments, three_term_values
from ..numbers import Array, Number
from ..structures.banded import Banded
from ..structures.structure import Structure, on_real_parts

#: The ends of a map that changes nothing.
SAME_VARIABLE = np.array([-1.0, 1, -1, 1])

_USE_A_FAMILY = "the classical families, on one domain, have matrix-free operators"


class ThreeTerm(NamedTuple):
    """The coefficients for k < n, which define φ_0 = 1 up to φ_n."""

    alpha: Array
    beta: Array
    gamma: Array

    def table(self) -> Array:
        """Return the recurrence as the kernels take it, with rows ``(1 / α_k, β_k, γ_k / α_k)``."""
        table = np.empty((len(self.alpha), 3), dtype=np.result_type(*self))
        table[:, 0] = 1 / self.alpha
        table[:, 1] = self.beta
        table[:, 2] = self.gamma / self.alpha
        return table

    def count_with_weight(self) -> int:
        """Return how many of the first terms belong to a positive weight, by Favard's theorem."""
        couplings = np.append(1, self.alpha[:-1] * self.gamma[1:])
        is_valid = (couplings.imag == 0) & (couplings.real > 0) & (self.beta.imag == 0)
        is_valid &= np.isfinite(couplings) & np.isfinite(self.beta)
        return int(np.append(is_valid, False).argmin())

    def values(self, t: Array, order: int = 0) -> Array:
        """Return the derivative of this order of every φ_k, one row for each point."""
        table = self.table()
        rows = three_term_values(table, t).T
        if not order:
            return rows
        slopes, shifts, backs = np.vstack([np.zeros((1, 3), dtype=table.dtype), table]).T
        for row, point in zip(rows, t, strict=False):
            # Differentiated, the recurrence is the same, but forced by the derivative below.
            subdiagonals = np.array([(shifts - point) * slopes, backs])
            for count in range(1, order + 1):
                row[:] = banded_solve(subdiagonals, slopes * count, False, 0, np.roll(row, 1))
        return rows

    def extended_range_values(self, point: Number) -> tuple[Array, Array]:
        """Return every φ_k at one point as mantissas and exponents, where they would overflow."""
        # From one k to the next, φ grows by about the larger root of the characteristic equation.
        half = (point - self.beta) / (2 * self.alpha)
        root = np.sqrt(half**2 - self.gamma / self.alpha + 0j)
        growth = np.maximum(np.abs(half + root), np.abs(half - root))
        exponents = np.rint(np.cumsum(np.append(0, np.log2(np.where(growth > 0, growth, 1)))))
        steps = np.exp2(np.diff(exponents))
        scaled = ThreeTerm(self.alpha * steps, self.beta, self.gamma / np.append(1, steps[:-1]))
        return scaled.values(np.array([point]))[0], exponents

    def times(self, slope: Number, offset: Number) -> Banded:
        """Return the product with ``slope t + offset``, from degree n - 1 into degree n."""
        count = len(self.alpha)
        bands = {0: self.beta * slope + offset, -1: self.alpha * slope, 1: self.gamma * slope}
        used = {d: band for d, band in bands.items() if d == -1 or (band != 0).any()}
        return Banded.by_column((count + 1, count), used)

    def _times_t(self, column: Array) -> Array:
        count = len(column)
        result = np.zeros(count + 1, dtype=np.result_type(column, *self))
        result[1:] = self.alpha[:count] * column
        result[:-1] += self.beta[:count] * column
        result[:-2] += self.gamma[1:count] * column[1:]
        return result

    def derivative(self) -> Array:
        """Return D, a column at a time, from the derivative of the recurrence.

        That is ``α_k φ'_{k+1} = φ_k + (t - β_k) φ'_k - γ_k φ'_{k-1}``.
        """
        size = len(self.alpha) + 1
        check_dense((size, size), _USE_A_FAMILY)
        columns = np.zeros((size, size), dtype=np.result_type(*self))
        for k in range(size - 1):
            known, column = columns[k, :k], columns[k + 1, : k + 1]
            column[k] = 1
            column[1:] += self.alpha[:k] * known
            column[:-1] += (self.beta[:k] - self.beta[k]) * known
            if k > 1:
                column[:-2] += self.gamma[1:k] * known[1:]
                column[:-2] -= columns[k - 1, : k - 1] * self.gamma[k]
            column /= self.alpha[k]
        return columns.T

    def expanded_in(self, target: "ThreeTerm", slope: Number, offset: Number, rows: int) -> Array:
        """Return the first `rows` coefficients of every φ_k, where t = slope × target's + offset.

        The target needs ``min(n, (n + rows) // 2 + 1)`` coefficients.
        """
        n = len(self.alpha)
        check_dense((rows, n + 1), _USE_A_FAMILY)
        up = target.alpha * slope
        level = target.beta * slope + offset
        down = target.gamma * slope
        dtype = np.result_type(up, level, down, *self)
        columns = np.zeros((n + 1, rows), dtype=dtype)
        columns[0, 0] = 1
        current, previous = columns[0, :1], columns[0, :0]
        for k in range(n):
            # Higher coefficients cannot work their way down to the rows that are kept.
            count = len(current)
            n_needed = min(count + 1, rows + n - k - 1)
            known = min(count, len(up))
            following = np.zeros(count + 1, dtype=dtype)
            following[1 : known + 1] = up[:known] * current[:known]
            following[:known] += (level[:known] - self.beta[k]) * current[:known]
            following[: known - 1] += down[1:known] * current[1:known]
            overlap = min(n_needed, len(previous))
            following[:overlap] -= previous[:overlap] * self.gamma[k]
            current, previous = following[:n_needed] / self.alpha[k], current
            columns[k + 1, :n_needed] = current[:rows]
        return columns.T

    def top_power(self, offset: Number) -> Array:
        """Return the coefficients of ``(t - offset)^n``, scaled so that the last is 1."""
        size = len(self.alpha) + 1
        shifted = ThreeTerm(self.alpha, self.beta - offset, self.gamma)
        column = np.ones(1, dtype=np.result_type(*shifted))
        if not ((shifted.beta != 0).any() or (self.gamma != 0).any()):
            return np.append(np.zeros(size - 1, dtype=column.dtype), column)
        for alpha in self.alpha:
            column = shifted._times_t(column) / alpha
            if column.dtype.kind != "O" and not np.isfinite(column).all():
                return np.full(size, np.inf)
        return column


def values_by_one_solve(table: Array, t: Array) -> Array:
    """Return every φ_k, one row for each point. An overflow spoils all later rows.

    The recurrences of all points form one block-diagonal, banded triangular system.
    """
    shape = len(t), len(table) + 1
    subdiagonals = np.zeros((2, *shape), dtype=np.result_type(table, t))
    subdiagonals[0, :, 1:] = (table[:, 1] - t[:, np.newaxis]) * table[:, 0]
    subdiagonals[1, :, 2:] = table[1:, 2]
    first = np.zeros(shape)
    first[:, 0] = 1
    forcing = first.ravel()
    values = banded_solve.twin(subdiagonals.reshape(2, -1), forcing, False, 0, forcing)
    return values.reshape(shape)


class SeriesValues(Structure):
    """The matrix of every φ_k at every point t, or its transpose, applied without being stored."""

    passes = 0

    def __init__(self, table: Array, t: Array, transposed: bool = False) -> None:
        shape = (len(t), len(table) + 1)
        super().__init__((shape[1], shape[0]) if transposed else shape, table, t)
        self.table = table
        self.t = t
        self.transposed = transposed

    def apply(self, x: Array) -> Array:
        if not self.transposed:
            return clenshaw(self.table, SAME_VARIABLE, x, self.t)
        if x.dtype.kind == "c" and self.dtype.kind == "f":
            return on_real_parts(self.apply, x)
        result = np.empty((self.shape[0], *x.shape[1:]), dtype=self.result_type(x))
        for column in np.ndindex(x.shape[1:]):
            result[:, *column] = three_term_moments(self.table, self.t, x[:, *column])
        return result

    def dense(self) -> Array:
        check_dense(self.shape)
        columns = three_term_values(self.table, self.t)
        return columns if self.transposed else columns.T

    def transpose(self) -> "SeriesValues":
        return SeriesValues(self.table, self.t, not self.transposed)
