"""Triangular matrices of the form diagonal × running sum × diagonal."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from . import tuning
from .banded import Banded, one_signed
from .numbers import Array, Number
from .structure import Structure, down_rows, largest

_BLOCK = 16


class RunningSum(Structure):
    """``A[i, i + 1 + m * step] = after[i] * before[i + m * step]`` for m ≥ 0, or its transpose.

    The step is 1 or 2. `before` weighs the terms and `after` weighs the sums. Both have
    ``size - 1`` entries, but may stop early: ones fill the rest, and cost nothing.
    """

    passes = 4

    def __init__(
        self, size: int, before: Array, after: Array, step: int, upper: bool = True
    ) -> None:
        super().__init__((size, size), before, after)
        self.before, self.after, self.step, self.upper = before, after, step, upper
        self._order = -1 if upper else 1
        self._terms, self._sums = (slice(1, None), slice(-1))[:: -self._order]
        # With or without the zero at its start, the result fills whole steps.
        self._steps = self._sums if size % step else slice(None)
        # Seen as complex numbers, both parities go in one pass.
        self._lanes: np.dtype[Any] = np.dtype(np.complex128 if step == 2 else np.float64)

    def apply(self, x: Array) -> Array:
        if x.ndim == 1 and x.dtype.kind == self.dtype.kind == "f":
            return self._at_once(x) if len(x) < tuning.BLOCKED_SUM_LENGTH else self._in_chunks(x)
        result = np.empty_like(x, dtype=self.result_type(x))
        result[-1 if self.upper else 0] = 0
        _weigh(x[self._terms], self.before, result[self._sums])
        self._accumulate(result[self._steps])
        result[self._sums][: len(self.after)] *= down_rows(self.after, x)
        return result

    def _accumulate(self, sums: Array) -> None:
        """Add to each row the one a step before it, in place."""
        step, order = self.step, self._order
        if len(sums) <= step:
            return
        if (
            sums.ndim == 2
            and sums.flags.c_contiguous
            and step * sums.shape[1] >= tuning.ROW_LOOP_WIDTH
        ):
            for previous, rows in pairwise(sums.reshape(len(sums) // step, -1)[::order]):
                rows += previous
        elif sums.dtype.kind == "f" and sums.strides[0] == sums.itemsize:
            lanes = sums.T.view(self._lanes)[..., ::order]
            np.add.accumulate(lanes, axis=-1, out=lanes)
        else:
            for lane in range(step):
                entries = sums[::order][lane::step]
                np.add.accumulate(entries, axis=0, out=entries)

    def on_vectors(self) -> Callable[[Array], Array]:
        return self._at_once

    def _at_once(self, x: Array) -> Array:
        result = np.zeros(len(x))
        sums, after = result[self._sums], self.after
        _weigh(x[self._terms], self.before, sums)
        lanes = result[self._steps].view(self._lanes)[:: self._order]
        np.add.accumulate(lanes, 0, None, lanes)
        if len(after) == 1:
            sums[0] *= after[0]
        else:
            sums[: len(after)] *= after
        return result

    def _in_chunks(self, x: Array) -> Array:
        """Sum a long real vector by small matrix products, which do not wait for each addition."""
        result = np.empty(len(x))
        result[-1 if self.upper else 0] = 0
        terms, sums, order, lanes = x[self._terms], result[self._sums], self._order, self._lanes
        within = _sums_within_a_row(self.step, self.upper)
        totalling = np.ascontiguousarray(
            within[:, : self.step] if self.upper else within[:, -self.step :]
        )
        buffer = np.empty(min(tuning.CACHE_ENTRIES, len(sums) + -len(sums) % _BLOCK))
        table = buffer.reshape(-1, _BLOCK)
        totals = np.empty((len(table), self.step))
        # In the order of summation: the first entry of each row, and the sum up to its last.
        firsts, reached = table.view(lanes)[::order, ::order][:, 0], totals.view(lanes)[::order, 0]
        reached[-1] = 0
        for start in range(0, len(sums), len(buffer))[::order]:
            chunk = slice(start, start + len(buffer))
            target = sums[chunk]
            count = len(target)
            _weigh(terms[chunk], self.before[chunk], buffer[:count])
            buffer[count:] = 0
            firsts[0] += reached[-1]
            np.matmul(table, totalling, totals)
            np.add.accumulate(reached, out=reached)
            firsts[1:] += reached[:-1]
            if count == len(buffer):
                np.matmul(table, within, target.reshape(table.shape))
            else:
                target[:] = (table @ within).reshape(-1)[:count]
            if len(weights := self.after[chunk]):
                target[: len(weights)] *= weights
        return result

    def gain(self) -> float:
        return self.shape[0] * (1 + largest(self.before)) * (1 + largest(self.after))

    def transpose(self) -> "RunningSum":
        return RunningSum(self.shape[0], self.after, self.before, self.step, not self.upper)

    def _with(self, before: Array, after: Array) -> "RunningSum":
        return RunningSum(self.shape[0], before, after, self.step, self.upper)

    def absolute(self) -> "RunningSum":
        return self._with(np.abs(self.before), np.abs(self.after))

    def is_one_signed(self) -> bool:
        return all(one_signed(self._padded(weights)) for weights in (self.before, self.after))

    def _padded(self, weights: Array) -> Array:
        return np.append(weights, np.ones(self.shape[0] - 1 - len(weights), dtype=weights.dtype))

    def scaled(self, factor: Number) -> "RunningSum":
        if len(self.after) > len(self.before):
            return self._with(self.before, self._padded(self.after) * factor)
        return self._with(self._padded(self.before) * factor, self.after)

    def merged_after(self, first: Structure) -> Structure | None:
        diagonal = first.main_diagonal() if isinstance(first, Banded) else None
        if diagonal is None:
            return None
        used = diagonal[1:] if self.upper else diagonal[:-1]
        return self._with(self._padded(self.before) * used, self.after)

    def merged_before(self, second: Structure) -> Structure | None:
        if not isinstance(second, Banded):
            return None
        merged = self.transpose().merged_after(second)
        return merged and merged.transpose()


@cache
def _sums_within_a_row(step: int, backward: bool) -> Array:
    lags = np.subtract.outer(np.arange(_BLOCK), np.arange(_BLOCK)) * (1 if backward else -1)
    return np.asarray((lags >= 0) & (lags % step == 0), dtype=np.float64)


def _weigh(terms: Array, weights: Array, out: Array) -> None:
    count = len(weights)
    if count == len(terms):
        np.multiply(terms, weights if terms.ndim == 1 else weights[:, np.newaxis], out)
    else:
        out[...] = terms
        if count:
            out[:count] *= down_rows(weights, terms)
