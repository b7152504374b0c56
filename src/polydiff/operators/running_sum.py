"""Triangular matrices of the form diagonal × running sum × diagonal."""

import numpy as np

from . import tuning
from .banded import Banded, one_signed
from .numbers import Array, Number
from .structure import Structure, down_rows

_BLOCK = 16


class RunningSum(Structure):
    """``A[i, i + 1 + m * step] = after[i] * before[i + m * step]`` for m ≥ 0, or its transpose.

    `before` weighs the terms and `after` weighs the sums. Both have ``size - 1`` entries, but may
    stop early: ones fill the rest, and cost nothing.
    """

    passes = 4

    def __init__(
        self, size: int, before: Array, after: Array, step: int, upper: bool = True
    ) -> None:
        super().__init__((size, size), before, after)
        self.before, self.after, self.step, self.upper = before, after, step, upper

    def apply(self, x: Array) -> Array:
        result = np.empty_like(x, dtype=np.result_type(self.dtype, x))
        if self.upper:
            terms, sums, result[-1] = x[1:], result[:-1], 0
        else:
            terms, sums, result[0] = x[:-1], result[1:], 0
        if x.ndim == 1 and len(x) >= tuning.BLOCKED_SUM_LENGTH and result.dtype.kind == "f":
            self._in_chunks(terms, sums)
            return result
        _weigh(terms, self.before, sums)
        _accumulate(sums, self.step, self.upper)
        count = len(self.after)
        if count == 1:
            sums[0] *= self.after[0]
        elif count:
            sums[:count] *= down_rows(self.after, x)
        return result

    def _in_chunks(self, terms: Array, sums: Array) -> None:
        """Sum a long vector by small matrix products, which do not wait for each addition."""
        step, backward = self.step, self.upper
        lags = np.subtract.outer(np.arange(_BLOCK), np.arange(_BLOCK)) * (1 if backward else -1)
        within = ((lags >= 0) & (lags % step == 0)).astype(np.float64)
        entry, exit_ = slice(0, step), slice(_BLOCK - step, _BLOCK)
        if backward:
            entry, exit_ = exit_, entry
        totalling = np.ascontiguousarray(within[:, exit_])
        order = -1 if backward else 1
        buffer = np.empty(tuning.CACHE_ENTRIES)
        carry = np.zeros(step)
        for start in range(0, len(sums), len(buffer))[::order]:
            chunk = slice(start, start + len(buffer))
            target = sums[chunk]
            count = len(target)
            table = buffer[: count + -count % _BLOCK].reshape(-1, _BLOCK)
            _weigh(terms[chunk], self.before[chunk], buffer[:count])
            buffer[count : table.size] = 0
            in_order = table[::order]
            in_order[0, entry] += carry
            totals = table.dot(totalling)
            _accumulate(totals.reshape(-1), step, backward)
            totals = totals[::order]
            # One lane at a time: NumPy is slow on rows of two entries.
            for lane in range(step):
                in_order[1:, entry.start + lane] += totals[:-1, lane]
            carry = totals[-1]
            if count == table.size:
                np.dot(table, within, out=target.reshape(table.shape))
            else:
                target[:] = table.dot(within).reshape(-1)[:count]
            weights = self.after[chunk]
            target[: len(weights)] *= weights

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


def _weigh(terms: Array, weights: Array, out: Array) -> None:
    count = len(weights)
    if count == len(terms):
        np.multiply(terms, down_rows(weights, terms), out=out)
    else:
        out[...] = terms
        if count:
            out[:count] *= down_rows(weights, terms)


def _accumulate(sums: Array, step: int, backward: bool) -> None:
    """Add to each entry the one `step` before it, in place."""
    length = len(sums)
    if length <= step:
        return
    if step == 2 and length % 2:
        # Sum an even count, then let the odd entry out follow.
        _accumulate(sums[1:] if backward else sums[:-1], step, backward)
        last, previous = (0, 2) if backward else (-1, -3)
        sums[last] += sums[previous]
        return
    order = -1 if backward else 1
    rows_are_contiguous = sums.strides[-1] == sums.itemsize
    if sums.ndim == 2 and rows_are_contiguous and step * sums.shape[1] >= tuning.ROW_LOOP_WIDTH:
        groups = iter(sums.reshape(length // step, -1)[::order])
        previous_group = next(groups)
        for group in groups:
            group += previous_group
            previous_group = group
    elif step == 2 and sums.dtype.kind == "f" and sums.strides[0] == sums.itemsize:
        # Seen as complex numbers, both parities go in one pass.
        pairs = sums.T.view(np.complex128)[..., ::order]
        np.add.accumulate(pairs, axis=-1, out=pairs)
    else:
        for lane in range(step):
            entries = sums[::order][lane::step]
            np.add.accumulate(entries, axis=0, out=entries)
