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
_QUICK = 0.05

# A correction is mostly one mode if the rest is below this share of it.
_REST = 0.25

# A group that has fallen below this share of its largest size may be on its way to zero.
_VANISHING = 1e-6


class Status(IntEnum):
    """As in SciPy's `solve_bvp`."""

    SOLVED = 0
    UNRESOLVED = 1
    SINGULAR = 2
    DIVERGED = 3


class Damping(NamedTuple):
    """A step is halved down to the `least` share. So many that fail there are `forced` anyway."""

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
        self.at, self.z, self.steps, self.status = at, at.z, 0, Status.DIVERGED
        self.damping, self.forced = damping, 0
        self._share, self._peaks = 1.0, at.sizes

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
        """Take a damped step, and more with its Jacobian. Tell whether they have converged."""
        start = self.at
        self.jacobian = jacobian = start.linearized()
        step = jacobian.solve(start.residual)
        changes = start.measure(step)
        correction, left, rate = self._damp(step, changes)
        while self._share == 1 and rate < 1:
            sizes = self.at.sizes
            # The noise that was measured at the start says nothing of a far smaller group.
            if self._drop_vanishing(correction, left) or (sizes < _VANISHING * start.sizes).any():
                break
            # What is left of the error is the sum of a geometric series.
            is_unsettled = left > aim * (1 - rate) * sizes
            if (left > _QUICK * np.minimum(changes, sizes))[is_unsettled].any():
                is_unsettled &= left > jacobian.noise
            if not is_unsettled.any():
                self.z = self.at.z - correction
                return True
            if (left > _QUICK * changes)[is_unsettled].any():
                break
            trial, changes = self.at.moved(correction), left
            correction = jacobian.solve(trial.residual)
            left = trial.measure(correction)
            rate = self._rate(changes, left, np.maximum(sizes, changes), _QUICK)
            if rate < 1:
                self._accept(trial)
        return False

    def _damp(self, step: Array, changes: Array) -> tuple[Array, Array, float]:
        """Move by a share of the step. Return the next correction, its sizes and their rate."""
        # Undo two halvings a step, to return soon to full steps.
        at, share = self.at, min(1.0, 4 * self._share)
        while np.isfinite(changes).all() and share > EPS:
            trial = at.moved(share * step)
            correction = self.jacobian.solve(trial.residual)
            left = curvature = at.measure(correction)
            if share < 1:
                curvature = at.measure(correction - (1 - share) * step) / share**2
            # A group that the step leaves at zero, as y' in y'' = y², gets its size from the
            # term of second order.
            scales = np.maximum(np.maximum(at.sizes, changes), curvature)
            # Ask for a quarter of the decrease that the linear model predicts.
            goal = 1 - share / 4
            rate = self._rate(changes, left, scales, goal)
            if _QUICK < rate < np.inf and (relaxed := self._relaxed(trial, correction, scales)):
                trial, correction = relaxed
                left = at.measure(correction)
                rate = self._rate(changes, left, scales, goal)
            is_forced = share <= self.damping.least and goal < rate < np.inf
            self.forced += is_forced
            if self.forced > self.damping.forced:
                break
            if rate <= goal or is_forced:
                self._share = share if rate else 1.0
                self._accept(trial)
                return correction, left, rate
            share /= 2
        raise FloatingPointError

    def _relaxed(self, at: P, correction: Array, scales: Array) -> tuple[P, Array] | None:
        """Apply a correction less its nearly free mode, if it is mostly that, until it stalls.

        The position of a wide front is such a mode. While the front is out of shape, a correction
        gives that mode any length and either sign (Chan 1984).
        """
        mode, scales = self.jacobian.drift, scales + TINY
        mode = mode / (np.linalg.norm(mode) + TINY)
        trial, found = at, None
        limit = _REST * _length(at.measure(correction) / scales)
        while True:
            rest = correction - mode * np.vdot(mode, correction)
            length = _length(at.measure(rest) / scales)
            if not length < limit:
                return found
            found = None if trial is at else (trial, correction)
            trial, limit = trial.moved(rest), length / 2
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
        self.at, self.z, self._peaks = at, at.z, np.maximum(self._peaks, at.sizes)

    def _drop_vanishing(self, correction: Array, left: Array) -> bool:
        """Zero the groups that tend to an exact zero, since their relative error never falls."""
        sizes = self.at.sizes
        groups = (sizes > 0) & (sizes < _VANISHING * self._peaks) & (left > _QUICK * sizes)
        if not groups.any():
            return False
        self._peaks = np.where(groups, sizes, self._peaks)
        groups |= self.at.measure(self.at.z - correction) < _QUICK * sizes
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
