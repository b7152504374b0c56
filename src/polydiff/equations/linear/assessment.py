"""The one judgement of a solution: its errors as numbers, and the warning that they call for.

The error in each direction is the distance from a solution with more unknowns in that direction.
That solve is spared where the last coefficients are negligible. An ODE has one direction.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.linalg import LinAlgError

from ...checks.errors import warn
from ...numbers import EPS, TINY, Array

#: A solve warns from this error on. It lies between the 1e-8 that must not warn and the 1e-3 that
#: must, nearer to the first since a finer solution understates an error that falls slowly.
UNRESOLVED = 2e-6

#: With no tolerance, refinement takes an error up to this for rounding.
ROUNDING = 1e-9

# The estimate of the rounding is a bound, and usually exceeds the true error by this factor.
_PESSIMISM = 100

# Rounding is bounded, not estimated, so it warns only a digit before the 1e-3 that must.
_ILL_CONDITIONED = 1e-4

# Data that miss the range of a singular problem by more than this share have no solution.
_INCONSISTENT = 1e-7

# No error of the discretization excuses a miss above this share.
_LARGEST_EXCUSED_MISS = 1e-2

# A direction is named if its error is above this share of the worst, which it would soon be.
_NAMED = 0.01

# A number that tends to zero, even slowly, is at most this multiple of its last change.
_ZERO_MARGIN = 4

# The error of a number, such as a derivative, may fall less than the tail does by this factor.
_NUMBER_TAIL_MARGIN = 1e3


class Assessment(NamedTuple):
    """The errors of a solution, each relative to its size."""

    #: The error of the degree in each direction.
    errors: Array
    rounding: float
    #: How far the data are from their series, and the part of that which no tail explains.
    roughness: float = 0.0
    misfit: float = 0.0
    #: The share of the data for which a singular problem has no solution.
    inconsistency: float = 0.0
    #: The error of an iteration which has not converged.
    iteration: float = 0.0
    #: What to do, where a higher degree is known not to help.
    remedy: str = ""
    #: How the caller asks for refinement.
    refinement: str = "approximate()"

    @property
    def error(self) -> float:
        """The largest error that is not rounding's."""
        return float(np.array([*self.errors, self.misfit, self.iteration]).max())

    def meets(self, tol: float) -> bool:
        """Tell whether more unknowns are of no use: the error is within tol, or near rounding."""
        return self.error <= max(tol, 10 * self.rounding)

    def check_consistent(self) -> None:
        """Refuse the data of a singular problem if they have no solution."""
        excused = self.inconsistency and min(max(self.roughness, self.error), _LARGEST_EXCUSED_MISS)
        if self.inconsistency > max(_INCONSISTENT, excused):
            raise LinAlgError(
                "the problem is singular, and f and the values of the conditions admit no "
                f"solution: they miss by {self.inconsistency:.0e} of their size"
            )

    def report(self, tol: float | None = None, terms: object = None) -> None:
        """Warn if that is due. Refinement gives its `tol`, or 0, and the `terms` that it took.

        With `tol` None, the solve was at a fixed degree. At most one warning is given: for an
        iteration that failed, else for too few unknowns, else for rounding.
        """
        self.check_consistent()
        limit = UNRESOLVED if tol is None else tol or ROUNDING
        off = f"off by about {min(self.error, 1):.0e} of its size"
        most_rounding = min(_PESSIMISM * (tol or 1), max(tol or 0, _ILL_CONDITIONED))
        if self.iteration:
            warn(
                f"the iteration did not converge: the solution may be {off}, or more; the operator "
                "is too far from one that separates, or the problem is ill-posed"
            )
        elif tol is not None and not self.meets(limit):
            warn(f"the solution is not resolved by {terms} terms: it may be {off}")
        elif tol is None and (self.misfit or not self.meets(limit)):
            warn(self._unresolved(off))
        elif self.rounding > most_rounding or (tol and self.error > tol):
            warn(
                "the problem is ill-conditioned: rounding alone can change the solution by "
                f"{max(self.rounding, self.error):.0e} of its size; use a shorter domain, or pose "
                "the conditions where the solution is large"
            )

    def _unresolved(self, off: str) -> str:
        split = f"use {self.refinement}, or split the domain there with Piecewise"
        if self.misfit:
            return f"a coefficient or f has a feature that is too narrow for this degree; {split}"
        if self.roughness and len(self.errors) == 1:
            return (
                "a coefficient or f is not smooth, so this degree does not resolve the solution: "
                f"it is {off}; {split}"
            )
        named = np.flatnonzero(self.errors > max(UNRESOLVED, _NAMED * self.error))
        axes = ""
        if len(self.errors) > 1:
            axes = " of " + " and ".join(f"axis {d}" for d in named)
        where = " there" if axes else ""
        remedy = self.remedy or f"use a higher degree{where}, or {self.refinement}"
        return f"the degree{axes} does not resolve the solution: it is {off}; {remedy}"


class Solved(Protocol):
    """A solution of a discretization."""

    def first_look(self) -> tuple[Assessment, Array]:
        """Return the assessment by its last coefficients, and where those show the whole error."""

    @property
    def inconsistency(self) -> float:
        """As in `Assessment`."""

    def finer(self, direction: int) -> Self | None:
        """Return the solution with more unknowns in one direction, if there is one."""

    def distance(self, finer: Self, direction: int) -> float:
        """Return the error that such a solution shows."""


S = TypeVar("S", bound=Solved)


def assess(solved: S, always_compare: bool = False) -> tuple[Assessment, S]:
    """Return the assessment of a solution, and the last finer one that it took, or else itself.

    A direction is settled, and its error is zero, if its last coefficients show the whole error
    and stay negligible when multiplied by the condition number, which is about rounding / EPS.
    In any other direction the error is the distance from a finer solution, if there is one.
    """
    first, tails_show_error = solved.first_look()
    if first.iteration:
        return first, solved
    # The last coefficients are magnified as rounding is. What that leaves must not matter.
    negligible = max(ROUNDING / 10, _PESSIMISM * first.rounding)
    magnified_tails = first.errors * first.rounding / EPS
    are_settled = tails_show_error & (magnified_tails <= negligible)
    are_settled &= not always_compare and first.inconsistency <= _INCONSISTENT
    errors = np.where(are_settled, 0, first.errors)
    best = solved
    inconsistency = first.inconsistency
    for direction in np.flatnonzero(~are_settled).tolist():
        finer = solved.finer(direction)
        if finer is None:
            continue
        best = finer
        errors[direction] = solved.distance(finer, direction)
        if first.inconsistency > _INCONSISTENT and inconsistency:
            # An inconsistency that the degree alone causes shrinks at a higher one.
            inconsistency = finer.inconsistency if finer.inconsistency > inconsistency / 4 else 0.0
    return first._replace(errors=errors, inconsistency=inconsistency), best


def error_of_numbers(
    numbers: Array, finer: Array, terms: Array, noise: Array, tails: tuple[float, float]
) -> float:
    """Return the largest relative error of unknown numbers, as those of a finer solution show it.

    Each number is a sum of `terms` of some size, and rounding may change it by its `noise`. One
    that cannot be told from zero has no size of its own, and is measured against those terms. The
    `tails` of the two solutions tell how much of its error the finer one keeps.

    The error is |finer - numbers| / |finer|, and all four arrays have an entry for each number.
    A tail is the relative size of the last coefficients of a solution.
    """
    changes = np.abs(finer - numbers)
    sizes = np.abs(finer)
    tail, finer_tail = tails
    share_left = min(1, _NUMBER_TAIL_MARGIN * finer_tail / (tail + TINY)) if tail > EPS else 1
    may_be_zero = sizes <= np.maximum(share_left * changes, noise) * _ZERO_MARGIN
    scales = np.where(may_be_zero, np.maximum(sizes, terms), sizes)
    changes = np.where(may_be_zero, np.maximum(changes - noise, 0), changes)
    return float((changes / (scales + TINY)).max())


def error_of_last(first: float, second: float) -> float:
    """Return the error of the last of three results, from their differences in turn.

    These are taken to fall geometrically, and by at least a tenth. At a rate r, the differences
    still to come sum to second (r + r² + ...) = second r / (1 - r).
    """
    rate = min(second / first, 0.9) if first else 0.9
    return second * rate / (1 - rate)
