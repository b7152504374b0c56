"""Algorithms on a three-term recurrence ``t φ_k = α_k φ_{k+1} + β_k φ_k + γ_k φ_{k-1}``."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from ..checks.errors import check_dense
from ..numbers import Array, Number
from ..structures import tuning
from ..structures.banded import Banded
from ..structures.structure import blocks, down_rows

_USE_A_FAMILY = "the classical families, on one domain, have matrix-free operators"


class ThreeTerm(NamedTuple):
    """The coefficients for k < n, which define φ_0 = 1 up to φ_n."""

    alpha: Array
    beta: Array
    gamma: Array

    def is_pointwise(self, t: Array) -> bool:
        """Tell whether one LAPACK call for each point beats one NumPy step for each degree."""
        few = len(t) <= min(tuning.POINTWISE_RECURRENCE_POINTS, len(self.alpha) // 3)
        return few and self.alpha.dtype.kind != "O"

    def values(self, t: Array, order: int = 0) -> Array:
        """Return that derivative of every φ_k, one row for each point."""
        table = None
        for count in range(order + 1):
            # Differentiated, the recurrence is the same, but forced by the derivative below.
            forcing = np.zeros((len(self.alpha) + 1, len(t)), dtype=np.result_type(t, *self))
            if table is None:
                forcing[0] = 1
            else:
                forcing[1:] = table[:-1] * count / self.alpha[:, np.newaxis]
            table = self._run(t, forcing)
        assert table is not None
        return table.T

    def _run(self, t: Array, table: Array) -> Array:
        back = self.gamma / self.alpha
        if self.is_pointwise(t):
            packed = np.zeros((3, len(table)), dtype=table.dtype, order="F")
            packed[2, :-2] = back[1:]
            solve = get_lapack_funcs("tbtrs", (packed,))
            for i, point in enumerate(t):
                packed[1, :-1] = (self.beta - point) / self.alpha
                table[:, i] = solve(packed, table[:, i], uplo="L", diag="U")[0]
            return table
        for k, (alpha, beta) in enumerate(zip(self.alpha, self.beta, strict=True)):
            table[k + 1] += (t - beta if beta != 0 else t) / alpha * table[k]
            if k and back[k] != 0:
                table[k + 1] -= table[k - 1] * back[k]
        return table

    def wide_values(self, point: Number) -> tuple[Array, Array]:
        """Return every φ_k at one point as mantissas and exponents, where they would overflow."""
        # From one k to the next, φ grows by about the larger root of the characteristic equation.
        half = (point - self.beta) / (2 * self.alpha)
        root = np.sqrt(half**2 - self.gamma / self.alpha + 0j)
        growth = np.maximum(np.abs(half + root), np.abs(half - root))
        exponents = np.rint(np.cumsum(np.append(0, np.log2(np.where(growth > 0, growth, 1)))))
        steps = np.exp2(np.diff(exponents))
        scaled = ThreeTerm(self.alpha * steps, self.beta, self.gamma / np.append(1, steps[:-1]))
        return scaled.values(np.array([point]))[0], exponents

    def clenshaw(self, c: Array, t: Array) -> Array:
        """Return ``Σ c_k φ_k(t)``, with the batch axis of `c`, if any, last."""
        result = np.empty((len(t), *c.shape[1:]), dtype=np.result_type(c, t, *self))
        slopes, betas = (1 / self.alpha).tolist(), self.beta.tolist()
        backs = [*(self.gamma / self.alpha).tolist(), 0][1:]
        has_back = any(backs)
        for block in blocks(len(t), c.size // len(c), tuning.CACHE_ENTRIES // 2):
            points, shape = down_rows(t[block], c), result[block].shape
            current, previous, term, factor = (np.zeros(shape, result.dtype) for _ in range(4))
            current += c[-1]
            held = None
            # Each pass that a family does not need is skipped.
            for k in reversed(range(len(slopes))):
                if held != (slopes[k], betas[k]):
                    held = slopes[k], betas[k]
                    shifted = np.subtract(points, betas[k], factor) if betas[k] else points
                    np.multiply(shifted, slopes[k], factor)
                if has_back:
                    if backs[k] != 1:
                        previous *= backs[k]
                    np.subtract(np.multiply(factor, current, term), previous, previous)
                    current, previous = previous, current
                else:
                    current *= factor
                current += c[k, ...]  # NumPy adds an array of no dimension faster than a scalar.
            result[block] = current
        return result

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
        """Return D, a column at a time, from the derivative of the recurrence."""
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
        up, level, down = target.alpha * slope, target.beta * slope + offset, target.gamma * slope
        dtype = np.result_type(up, level, down, *self)
        columns = np.zeros((n + 1, rows), dtype=dtype)
        columns[0, 0] = 1
        current, previous = columns[0, :1], columns[0, :0]
        for k in range(n):
            # Higher coefficients cannot work their way down to the rows that are kept.
            count = len(current)
            kept = min(count + 1, rows + n - k - 1)
            known = min(count, len(up))
            following = np.zeros(count + 1, dtype=dtype)
            following[1 : known + 1] = up[:known] * current[:known]
            following[:known] += (level[:known] - self.beta[k]) * current[:known]
            following[: known - 1] += down[1:known] * current[1:known]
            overlap = min(kept, len(previous))
            following[:overlap] -= previous[:overlap] * self.gamma[k]
            current, previous = following[:kept] / self.alpha[k], current
            columns[k + 1, :kept] = current[:rows]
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
