"""Triangular matrices of the form diagonal × running sum × diagonal."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..numbers import Array, Number
from . import tuning
from .banded import Banded, one_signed
from .structure import Structure, blocks, down_rows, largest

# A third halving costs as much in passes as it saves in waiting.
_HALVINGS = 2


class RunningSum(Structure):
    """``A[i, i + 1 + m * step] = after[i] * before[i + m * step]`` for m ≥ 0, or its transpose.

    The step is 1 or 2. `before` weighs the terms and `after` weighs the sums. Both have
    ``size - 1`` entries, but may stop early: ones fill the rest, and cost nothing.
    """

    passes = 4
    signals_overflow = True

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
        """Sum a long real vector in pieces that stay in the cache."""
        result, buffer = np.empty(len(x)), np.empty(4 * tuning.CACHE_ENTRIES)
        result[-1 if self.upper else 0] = 0
        terms, sums, order, carry = x[self._terms], result[self._sums], self._order, 0
        # An odd term out goes first, as the carry of its lane.
        odd = len(sums) % self.step
        shift = 0 if self.upper else odd
        if odd:
            alone = slice(len(sums) - 1, None) if self.upper else slice(1)
            _weigh(terms[alone], self.before[alone], sums[alone])
            carry = result[self._steps].view(self._lanes)[::order][0]
            sums[alone][: len(self.after[alone])] *= self.after[alone]
        for block in list(blocks(len(sums) - odd, 1, len(buffer)))[::order]:
            chunk = slice(block.start + shift, block.stop + shift)
            weighed = buffer[: block.stop - block.start]
            _weigh(terms[chunk], self.before[chunk], weighed)
            lanes, totals = (part.view(self._lanes)[::order] for part in (weighed, sums[chunk]))
            lanes[0] += carry
            _accumulate_in_pairs(lanes, totals, _HALVINGS)
            carry, weights = totals[-1], self.after[chunk]
            sums[chunk][: len(weights)] *= weights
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


def _accumulate_in_pairs(values: Array, out: Array, halvings: int) -> None:
    """Accumulate, such that only the sum over pairs has to wait for each addition."""
    if not halvings or len(values) < 2:
        np.add.accumulate(values, out=out)
        return
    _accumulate_in_pairs(values[:-1:2] + values[1::2], out[1::2], halvings - 1)
    out[0] = values[0]
    np.add(out[1:-1:2], values[2::2], out=out[2::2])


def _weigh(terms: Array, weights: Array, out: Array) -> None:
    count = len(weights)
    if count == len(terms):
        np.multiply(terms, down_rows(weights, terms), out)
    else:
        out[...] = terms
        if count:
            out[:count] *= down_rows(weights, terms)
