"""Triangular matrices of the form diagonal × running sum × diagonal."""

import numpy as np

from ..kernels.dispatch import Shortcut, either
from ..kernels.running_sum import running_sum
from ..kernels.ultraspherical import ladder_derivative
from ..numbers import Array, Number
from .banded import Banded, one_signed
from .structure import Structure


class RunningSum(Structure):
    """``A[i, i + 1 + m * step] = after[i] * before[i + m * step]`` for m ≥ 0, or its transpose.

    The step is 1 or 2. `before` weighs the terms and `after` weighs the sums.
    """

    passes = 4
    #: For the derivative of a long ultraspherical series, its λ and its scale.
    ladder: tuple[float, float] | None = None

    def __init__(self, before: Array, after: Array, step: int, upper: bool = True) -> None:
        super().__init__((len(before) + 1, len(before) + 1), before, after)
        self.before, self.after, self.step, self.upper = before, after, step, upper

    def apply(self, x: Array) -> Array:
        return running_sum(self.before, self.after, self.step, self.upper, x)

    def shortcut(self) -> Shortcut | None:
        plain = running_sum.shortcut(self.before, self.after, self.step, self.upper)
        if self.ladder is None:
            return plain
        return either(ladder_derivative.shortcut(*self.ladder, self.shape[0]), plain)

    def transpose(self) -> "RunningSum":
        return RunningSum(self.after, self.before, self.step, not self.upper)

    def absolute(self) -> "RunningSum":
        return RunningSum(np.abs(self.before), np.abs(self.after), self.step, self.upper)

    def is_one_signed(self) -> bool:
        return one_signed(self.before) and one_signed(self.after)

    def scaled(self, factor: Number) -> "RunningSum":
        return RunningSum(self.before * factor, self.after, self.step, self.upper)

    def merged_after(self, first: Structure) -> Structure | None:
        diagonal = first.main_diagonal()
        if diagonal is None:
            return None
        used = diagonal[1:] if self.upper else diagonal[:-1]
        return RunningSum(self.before * used, self.after, self.step, self.upper)

    def merged_before(self, second: Structure) -> Structure | None:
        merged = self.transpose().merged_after(second) if isinstance(second, Banded) else None
        return merged and merged.transpose()
