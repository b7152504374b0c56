"""A damped Newton method for unknowns that come in groups, each with its own size.

A step is accepted if the next correction, with the same Jacobian, is shorter than the step. So the
scaling of the equations does not matter. Each group is measured by its own size, so its units do
not matter either, and a change that rounding could cause counts as none.

References
----------
P. Deuflhard, Newton Methods for Nonlinear Problems, Springer (2004), section 3.3.

T. F. Chan, Deflation techniques and block-elimination algorithms for solving bordered singular
systems, SIAM Journal on Scientific and Statistical Computing 5 (1984).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.linalg import LinAlgError

from ..numbers import EPS, Array

#: The scale of a group that is exactly zero. Its reciprocal is far from overflow.
TINY = np.finfo(float).tiny / EPS

#: What a Jacobian raises that is singular or not finite.
BREAKDOWNS = (LinAlgError, FloatingPointError, OverflowError)

# The Jacobian is kept while each correction is below this share of the last.
_QUICK_CONTRACTION = 0.05

# A correction is mostly one mode if the rest is below this share of it.
_REMAINDER_SHARE = 0.25

# A group that has fallen below this share of its largest size may be on its way to zero.
_VANISHING_SHARE = 1e-6


class Status(IntEnum):
    """As in SciPy's `solve_bvp`."""

    SOLVED = 0
    UNRESOLVED = 1
    SINGULAR = 2
    DIVERGED = 3


class Damping(NamedTuple):
    """A step is halved down to the `least` share. Up to `forced` steps are taken if that fails."""

    least: float
    forced: int


#: Only steps that make progress. One that must be shorter shows a singular Jacobian ahead.
MONOTONE = Damping(2.0**-12, 0)

#: What a rough guess takes, in turn. The first stays near the guess, but can cross a singular
#: Jacobian with a few short steps; its least share is that of SciPy's `solve_bvp`. The last is
#: Newton's method with no damping.
DAMPINGS = (Damping(2.0**-4, 10), MONOTONE, Damping(1.0, 20))


class Linearization(Protocol):
    """The Jacobian at an iterate."""

    def solve(self, residual: Array) -> Array:
        """Return the step to subtract."""

    @property
    def drift(self) -> Array:
        """A step that the rounding of the residual could cause."""

    @property
    def noise(self) -> Array:
        """The largest change in each group that the rounding of the residual could cause."""


class Point(Protocol):
    """The unknowns z, their residual, and the size of each group of them."""

    z: Array
    residual: Array
    sizes: Array

    def moved(self, step: Array) -> Self:
        """Return the point ``z - step``."""

    def zeroed(self, groups: Array) -> Self:
        """Return the point at which the marked groups are zero."""

    def measure(self, step: Array) -> Array:
        """Return the size of each group in a step."""

    def linearized(self) -> Linearization:
        """Return the Jacobian."""


def _length(v: Array) -> float:
    return math.sqrt(v.dot(v))


P = TypeVar("P", bound=Point)


class NewtonIteration(Generic[P]):
    """The iteration from a point. It holds the last point `at` and the last `jacobian`.

    The result `z` is one correction beyond that point. It counts the `steps`, and the `forced`.
    """

    def __init__(self, at: P, damping: Damping) -> None:
        self.at = at
        self.z = at.z
        self.steps = 0
        self.status = Status.DIVERGED
        self.damping = damping
        self.forced = 0
        self._share = 1.0
        self._peaks = at.sizes

    def run(self, aim: float, most_steps: int) -> Status:
        """Step until each group's relative error is below `aim`, or is only rounding."""
        try:
            while self.steps < most_steps and self.status != Status.SOLVED:
                self.steps += 1
                if self._step(aim):
                    self.status = Status.SOLVED
        except BREAKDOWNS as error:
            if isinstance(error, LinAlgError):
                self.status = Status.SINGULAR
        return self.status

    def _step(self, aim: float) -> bool:
        """Take a damped step, and more with its Jacobian. Tell whether they have converged.

        With the Jacobian J fixed, the corrections ``J⁻¹ F(z)`` shrink by about a constant `rate`,
        so the error that remains is ``|correction| / (1 - rate)``. The sizes hold one number for
        each group. J is given up once a group that has not settled contracts slowly.
        """
        start = self.at
        self.jacobian = jacobian = start.linearized()
        step = jacobian.solve(start.residual)
        step_sizes = start.measure(step)
        correction, correction_sizes, rate = self._damp(step, step_sizes)
        while self._share == 1 and rate < 1:
            sizes = self.at.sizes
            # The noise that was measured at the start says nothing of a far smaller group.
            if (
                self._drop_vanishing(correction, correction_sizes)
                or (sizes < _VANISHING_SHARE * start.sizes).any()
            ):
                break
            # What is left of the error is the sum of a geometric series.
            is_unsettled = correction_sizes > aim * (1 - rate) * sizes
            if (correction_sizes > _QUICK_CONTRACTION * np.minimum(step_sizes, sizes))[
                is_unsettled
            ].any():
                is_unsettled &= correction_sizes > jacobian.noise
            if not is_unsettled.any():
                self.z = self.at.z - correction
                return True
            if (correction_sizes > _QUICK_CONTRACTION * step_sizes)[is_unsettled].any():
                break
            trial = self.at.moved(correction)
            step_sizes = correction_sizes
            correction = jacobian.solve(trial.residual)
            correction_sizes = trial.measure(correction)
            rate = self._rate(
                step_sizes, correction_sizes, np.maximum(sizes, step_sizes), _QUICK_CONTRACTION
            )
            if rate < 1:
                self._accept(trial)
        return False

    def _damp(self, step: Array, step_sizes: Array) -> tuple[Array, Array, float]:
        """Move by a share of the step. Return the next correction, its sizes and their rate.

        The share λ is halved until ``|J⁻¹ F(z - λ step)| ≤ (1 - λ/4) |step|``, which is Deuflhard's
        restricted monotonicity test. The rate is the ratio of those two lengths. If no share passes
        and no more steps may be forced, this raises `FloatingPointError`.
        """
        # Undo two halvings a step, to return soon to full steps.
        at = self.at
        share = min(1.0, 4 * self._share)
        while np.isfinite(step_sizes).all() and share > EPS:
            trial = at.moved(share * step)
            correction = self.jacobian.solve(trial.residual)
            correction_sizes = curvature = at.measure(correction)
            if share < 1:
                curvature = at.measure(correction - (1 - share) * step) / share**2
            # A group that the step leaves at zero, as y' in y'' = y², gets its size from the
            # term of second order.
            scales = np.maximum(np.maximum(at.sizes, step_sizes), curvature)
            # Ask for a quarter of the decrease that the linear model predicts.
            goal = 1 - share / 4
            rate = self._rate(step_sizes, correction_sizes, scales, goal)
            is_slow = _QUICK_CONTRACTION < rate < np.inf
            relaxed = self._relaxed(trial, correction, scales) if is_slow else None
            if relaxed:
                trial, correction = relaxed
                correction_sizes = at.measure(correction)
                rate = self._rate(step_sizes, correction_sizes, scales, goal)
            is_forced = share <= self.damping.least and goal < rate < np.inf
            if is_forced:
                self.forced += 1
            if self.forced > self.damping.forced:
                break
            if rate <= goal or is_forced:
                self._share = share if rate else 1.0
                self._accept(trial)
                return correction, correction_sizes, rate
            share /= 2
        raise FloatingPointError

    def _relaxed(self, at: P, correction: Array, scales: Array) -> tuple[P, Array] | None:
        """Apply a correction less its nearly free mode, if it is mostly that, until it stalls.

        The position of a wide front is such a mode. While the front is out of shape, a correction
        gives that mode any length and either sign (Chan 1984).
        """
        mode = self.jacobian.drift
        scales = scales + TINY
        mode = mode / (np.linalg.norm(mode) + TINY)
        trial = at
        relaxed = None
        limit = _REMAINDER_SHARE * _length(at.measure(correction) / scales)
        while True:
            remainder = correction - mode * np.vdot(mode, correction)
            length = _length(at.measure(remainder) / scales)
            if not length < limit:
                return relaxed
            relaxed = None if trial is at else (trial, correction)
            trial = trial.moved(remainder)
            limit = length / 2
            correction = self.jacobian.solve(trial.residual)

    def _rate(self, before: Array, after: Array, scales: Array, goal: float) -> float:
        """Return the ratio of the lengths of two corrections.

        Noise is costly to measure, so it is taken off only if the ratio misses the goal.
        """
        scales = scales + TINY
        rate = _length(after / scales) / (_length(before / scales) + TINY)
        if rate > goal:
            before, after = (np.maximum(v - self.jacobian.noise, 0) for v in (before, after))
            rate = _length(after / scales) / (_length(before / scales) + TINY)
        return rate

    def _accept(self, at: P) -> None:
        self.at = at
        self.z = at.z
        self._peaks = np.maximum(self._peaks, at.sizes)

    def _drop_vanishing(self, correction: Array, correction_sizes: Array) -> bool:
        """Zero the groups that tend to an exact zero, since their relative error never falls."""
        sizes = self.at.sizes
        groups = (
            (sizes > 0)
            & (sizes < _VANISHING_SHARE * self._peaks)
            & (correction_sizes > _QUICK_CONTRACTION * sizes)
        )
        if not groups.any():
            return False
        self._peaks = np.where(groups, sizes, self._peaks)
        groups |= self.at.measure(self.at.z - correction) < _QUICK_CONTRACTION * sizes
        with suppress(*BREAKDOWNS):
            trial = self.at.zeroed(groups)
            groups &= trial.measure(trial.linearized().solve(trial.residual)) == 0
            if (groups & (sizes > 0)).any():
                self._accept(self.at.zeroed(groups))
                return True
        return False


def newton(
    at: P, aim: float, most_steps: int, dampings: Sequence[Damping] = DAMPINGS
) -> list[NewtonIteration[P]]:
    """Iterate from a point with each damping until one converges. Return the runs."""
    runs = []
    for damping in dampings:
        runs.append(NewtonIteration(at, damping))
        if runs[-1].run(aim, most_steps) == Status.SOLVED:
            break
    return runs
