"""The warning that float64 falls short, the rule for when it is due, and the limits on size."""

import cmath
import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dasum

from ..numbers import Array

#: 16 GB of floats, and the most that a 32-bit LAPACK can index.
MAX_DENSE_ENTRIES = 2**31

# Work that grows as n² takes hours from this n on.
_MAX_QUADRATIC_SIZE = 2**20

#: From this magnification of rounding errors on, fewer than five digits may be left.
HOPELESS = 1e11

# Up to this many entries, BLAS sums a vector on the calling thread.
_LONGEST_BLAS_SUM = 2**15
_FLOAT64 = np.dtype(np.float64)

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


class ConditioningWarning(UserWarning):
    """The result may have no useful digits. The message names the cause and a remedy.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", polydiff.ConditioningWarning)  # to stop at one
    ...     c = polydiff.Chebyshev(20).interpolate(np.exp)
    """

    __module__ = "polydiff"


def users_frame() -> tuple[int, FrameType | None]:
    """Return the first frame outside the package, and how many levels it is above the caller."""
    level = 0
    frame: FrameType | None = sys._getframe()
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE_FOLDER)
        or frame.f_globals.get("__name__") in ("functools", "contextlib")
    ):
        level = level + 1
        frame = frame.f_back
    return level, frame


def warn(message: str, category: type[Warning] = ConditioningWarning) -> None:
    """Warn at the first line outside the package, however deep the call."""
    warnings.warn(message, category, stacklevel=users_frame()[0])


class Magnification(NamedTuple):
    """How far a call magnifies the rounding of its input, why, and what would not."""

    factor: float = 1.0
    cause: str = ""
    remedy: str = ""
    #: From this factor on, a warning is due.
    limit: float = HOPELESS

    @property
    def is_hopeless(self) -> bool:
        """Whether a warning is due."""
        return not self.factor < self.limit

    def report(self) -> None:
        """Warn if that is due. Every estimate becomes a warning here, and nowhere else."""
        estimates = _COLLECTED.get()
        if estimates is not None:
            estimates.append(self)
        elif self.is_hopeless:
            size = f"about {self.factor:.0e}" if np.isfinite(self.factor) else "more than 1e+308"
            warn(
                f"{self.cause}: rounding errors can grow by {size}, so float64 may leave no useful "
                f"digits; {self.remedy}"
            )


#: The estimate for a call that is known to keep its digits.
HARMLESS = Magnification()


def worst(estimates: Iterable[Magnification]) -> Magnification:
    """Return the estimate for parts that lie side by side: that which is nearest its limit."""
    return max(estimates, key=lambda part: part.factor / part.limit, default=HARMLESS)


def compounded(estimates: Iterable[Magnification]) -> Magnification:
    """Return the estimate for parts that act one after another, under the name of the worst."""
    parts = list(estimates)
    return worst(parts)._replace(factor=math.prod(max(1.0, float(part.factor)) for part in parts))


_COLLECTED: ContextVar[list[Magnification] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[list[Magnification]]:
    """Gather the estimates that the parts of a call report, so that the whole can be estimated."""
    estimates: list[Magnification] = []
    token = _COLLECTED.set(estimates)
    try:
        yield estimates
    finally:
        _COLLECTED.reset(token)


def is_finite(array: Array) -> bool:
    """Tell whether there is no inf and no NaN."""
    # A sum needs no temporary. A long one from BLAS would move the data to another core's cache.
    if (
        array.dtype is _FLOAT64
        and 0 < array.size <= _LONGEST_BLAS_SUM
        and math.isfinite(dasum(array.ravel("K")))
    ):
        return True
    if array.size > _LONGEST_BLAS_SUM and array.flags.forc:
        with np.errstate(all="ignore"):
            if cmath.isfinite(np.einsum("i->", array.ravel("K"))):
                return True
    return bool(np.count_nonzero(np.isfinite(array)) == array.size)


def check_overflow(result: Array, *inputs: Array) -> Array:
    """Return `result`, with a warning if finite inputs gave inf or NaN."""
    if not is_finite(result) and all(map(is_finite, inputs)):
        warn(
            "the result overflows float64 and holds inf or NaN; use a lower degree or order, "
            "a better scaled basis such as Chebyshev or orthonormal(), or exact()"
        )
    return result


def check_dense(
    shape: tuple[int, ...], instead: str = "apply the operator matrix-free, as in A @ x"
) -> None:
    """Refuse a dense array that is past the limit, before any work is spent on it."""
    if math.prod(shape) > MAX_DENSE_ENTRIES:
        raise ValueError(
            f"this needs a dense array of shape {shape}, above the limit of 2**31 entries; "
            f"{instead}"
        )


def check_quadratic(n: int, name: str, task: str) -> None:
    """Refuse a task of O(n²) operations that would not end, before it takes any memory."""
    if n > _MAX_QUADRATIC_SIZE:
        raise ValueError(f"{name} must be at most 2**20 for {task}, which costs O(n²), got {n}")
