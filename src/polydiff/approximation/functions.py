"""`approximate`: a function to a tolerance, with no degree given.

On an interval, one Chebyshev series is tried first (`series.py`), and then pieces (`pieces.py`).
A space is resized instead (`resizing.py`, `tensor_degrees.py`). All the warnings come from here.
"""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.sampling import ChebyshevGrid
from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..checks.errors import warn
from ..checks.functions import breakpoints_of, sample
from ..checks.inputs import as_numbers
from ..checks.intervals import as_real_interval
from ..contract.space import Space
from ..contract.space1d import Space1D
from ..numbers import FLOAT, Array
from ..numbers.large_integers import guarded, loses_gaps
from ..spaces.piecewise import Piecewise
from ..spaces.tensor.tensor_product import TensorProduct
from .envelope import envelope_breakpoints
from .mesh import with_points
from .noise import LOUDEST_NOISE
from .pieces import in_pieces
from .refinement import as_tolerance
from .resizing import Sized, chebyshev_on, sized
from .series import (
    FEWEST_SAMPLES,
    MOST_SAMPLES,
    Fit,
    Goal,
    Samples,
    both,
    fitted,
    resolved,
)
from .tensor_degrees import sized_product

SomeSpace = TypeVar("SomeSpace", bound=Space)

# One series is kept unless pieces have fewer terms by this factor.
_FAR_CHEAPER = 4

# The sums in a transform need room below overflow, so values that lack it are divided by this.
_HEADROOM = 2.0**128

# The user is warned if cancellation hides more than this share of a function. That is well
# above the 1e-8 by which a square root changes over the last float before its zero.
_MOST_HIDDEN = 1e-6


def _as_breaks(where: Any) -> Array:
    if isinstance(where, str | bytes) or not hasattr(where, "__len__"):
        raise TypeError(f"where must be a space or breakpoints, got {reprlib.repr(where)}")
    breaks = FLOAT.array(guarded(as_numbers(where, "where"), loses_gaps))
    if (
        breaks.ndim != 1
        or len(breaks) < 2
        or breaks.dtype.kind == "c"
        or not (breaks[1:] > breaks[:-1]).all()
    ):
        raise ValueError(
            f"where must be two or more real breakpoints, ascending, got {reprlib.repr(where)}"
        )
    as_real_interval((float(breaks[0]), float(breaks[-1])))
    return breaks


def _keeping_roots(
    goal: Goal, whole: ChebyshevGrid, fit: Fit, count: int
) -> list[tuple[ChebyshevGrid, Fit]]:
    """Return a series through `count` samples, or pieces if it would misplace some roots.

    A series errs in proportion to its peak, which moves the roots where f is tiny. So f is cut at
    `envelope_breakpoints`, and each piece gets a new `Goal`, and so its own scale. If any piece is
    not resolved, `fit`, the series on `whole`, is kept.
    """
    if goal.tol or goal.has_cancellation:
        return [(whole, fit)]
    cuts = envelope_breakpoints(Samples(fit.samples.x[:count], fit.samples.values[:count]))
    if not len(cuts):
        return [(whole, fit)]
    pieces = []
    for ends in pairwise(with_points(np.array([whole.start, whole.end]), cuts).tolist()):
        line = ChebyshevGrid(*ends)
        part = resolved(Goal(goal.f), line, count, most=4 * count)
        if not part.is_resolved:
            return [(whole, fit)]
        pieces.append((line, part._replace(error=fit.error)))
    return pieces


def _on_breaks(goal: Goal, breaks: Array, fewest: int) -> Sized:
    """Return Chebyshev series between the breakpoints, and between more if those are needed.

    If an interval had to be split, one long series is tried again, on the evidence of all the
    samples of its pieces.
    """
    whole = ChebyshevGrid(float(breaks[0]), float(breaks[-1]))
    count = max(4 * FEWEST_SAMPLES, fewest)
    first = fitted(goal, whole, count) if len(breaks) == 2 else None
    if first and first.is_resolved and math.isnan(first.worst):
        return _joined(_keeping_roots(goal, whole, first, count))
    pieces = in_pieces(goal, breaks, count if first else max(FEWEST_SAMPLES, fewest), first)
    length = _FAR_CHEAPER * sum(len(fit.series) for _, fit in pieces)
    if (
        first
        and len(pieces) > 1
        and length <= MOST_SAMPLES
        and all(f.is_resolved for _, f in pieces)
    ):
        seen = Samples(*map(np.concatenate, zip(*(fit.samples for _, fit in pieces), strict=True)))
        single = resolved(
            goal, whole, 2 * length, both(first.samples, seen), min(2 * length, MOST_SAMPLES)
        )
        if single.is_resolved and math.isnan(single.worst) and len(single.series) <= length:
            pieces = [(whole, single)]
    return _joined(pieces)


def _joined(pieces: list[tuple[ChebyshevGrid, Fit]]) -> Sized:
    """Return adjacent series as one function."""
    fits = [fit for _, fit in pieces]
    space = chebyshev_on(
        np.array([pieces[0][0].start, *(line.end for line, _ in pieces)]),
        [len(f.series) - 1 for f in fits],
    )
    c = np.concatenate([fit.series for fit in fits])
    return Sized(space, c, max(fit.error for fit in fits), all(fit.is_resolved for fit in fits))


def piecewise_series(f: Callable[[Array], Array], breaks: Array, tol: float) -> Sized:
    """Return Chebyshev series between breakpoints that hold the columns of f, with no warning."""
    return _on_breaks(Goal(f, tol), breaks, 0)


def _in_space(goal: Goal, space: Space) -> Sized:
    if isinstance(space, TensorProduct):
        return sized_product(goal, space)
    assert isinstance(space, Space1D)
    return sized(goal, space)


def _with_chebyshev_bases(space: Any) -> Any:
    """Return the space with Chebyshev's basis in place of each polynomial one."""
    if isinstance(space, TensorProduct | Piecewise):
        return type(space)([_with_chebyshev_bases(basis) for basis in space.bases])
    if isinstance(space, Basis) and not isinstance(space, Chebyshev):
        return Chebyshev(space.degree, domain=space.domain)
    return space


def _is_the_basis_at_fault(goal: Goal, result: Sized) -> bool:
    """Tell whether a result misses the goal, and Chebyshev's series does clearly better.

    The function is approximated again with Chebyshev's basis on the same domains. That must be
    resolved, and meet the tolerance or halve the error.
    """
    if result.is_resolved and not 0 < goal.tol < result.error:
        return False
    space = _with_chebyshev_bases(result.space)
    if space == result.space:
        return False
    best = _in_space(goal, space)
    return best.is_resolved and (best.error <= goal.tol or best.error < result.error / 2)


@overload
def approximate(
    f: Callable[..., Any], where: SomeSpace, *, tol: float | None = None
) -> tuple[SomeSpace, Array]: ...


@overload
def approximate(
    f: Callable[..., Any], where: ArrayLike = ..., *, tol: float | None = None
) -> tuple[Piecewise | Any, Array]: ...


def approximate(
    f: Callable[..., Any], where: Any = (-1, 1), *, tol: float | None = None
) -> tuple[Any, Array]:
    """Return a space of about the least size that holds a function, and its coefficients there.

    Parameters
    ----------
    f : function
        Of an array of x, or of one array for each variable. Its values may be complex, and may have
        trailing batch axes, which then share one space.
    where : sequence of numbers, or a space
        Two or more ascending breakpoints give a `Chebyshev`; or a `Piecewise` of them, if there are
        more than two, or if `f` has a jump, a kink, a singularity or a feature that pieces hold far
        more cheaply. A space gives ``where.resized(...)``, and its own size only says how closely
        to look at first.
    tol : float, optional
        The largest error, over the largest value of the function. By default it is as small as
        rounding, or the function's own noise, allows.

    Returns
    -------
    space : Basis or space
    c : ndarray

    Raises
    ------
    ValueError
        If `f` returns a NaN or an infinity. It names the point.

    Warns
    -----
    ConditioningWarning
        If `tol` is not reached within 2**18 terms in one series, 1024 pieces, or 2**22 terms in a
        product. The best result is returned.

    Notes
    -----
    An interval is also split where pieces need only a quarter as many terms, and where `f` has
    roots between lobes of 1e-16 to 1e-12 of its peak. A piece beside a pole or a far higher peak
    keeps its own digits. `f` is never sampled on a breakpoint that you give. The error of each
    column of a batch is measured against its own largest value.

    A `TensorProduct` gets a degree for each variable. In a `Hermite` or `Laguerre` basis the error
    is that on `domain`, and the coefficients are those of `interpolate`. The decaying functions,
    and bases whose points lie beyond their domain, stop at degree 1024.

    A series is accepted only if its coefficients have decayed on a grid of 256 samples or more. It
    must also agree with `f` at as many points between those, at points very near the ends, and at
    the earlier samples. A single interval starts with 1024 samples. Where terms cancel, as in
    ``(exp(x) - 1) / x`` at 0, the noisy samples count for less.

    Examples
    --------
    >>> polydiff.approximate(np.exp)[0]
    Chebyshev(14)
    >>> space, c = polydiff.approximate(lambda x: abs(x - 0.1))
    >>> space.breakpoints, space.size
    (array([-1. ,  0.1,  1. ]), 4)
    """
    if not callable(f):
        raise TypeError(f"f must be a function, got {reprlib.repr(f)}")
    return approximated(f, where, tol)


def approximated(
    f: Callable[..., Any], where: Any, tol: float | None, fewest: int = 0
) -> tuple[Any, Array]:
    """Return the result of `approximate`, from at least `fewest` samples between breakpoints.

    The algorithms see f as columns of shape (n_points, n_columns), scaled away from overflow.
    """
    batch: tuple[int, ...] | None = None
    units: Array | None = None

    def columns(x: Array) -> Array:
        nonlocal batch, units
        values = sample(f, x)
        if batch not in (None, values.shape[1:]) or not values.size:
            raise ValueError(f"f must return values of one shape, and some, got {values.shape[1:]}")
        is_first = batch is None
        batch = values.shape[1:]
        values = values.reshape(len(values), -1)
        if is_first:
            is_huge = np.isinf(np.abs(values).max(axis=0) * _HEADROOM)
            if is_huge.any():
                units = np.where(is_huge, _HEADROOM, 1)
        return values if units is None else values / units

    goal = Goal(columns, 0.0 if tol is None else as_tolerance(tol))
    with np.errstate(all="ignore"):
        if not isinstance(where, Space):
            result = _on_breaks(goal, with_points(_as_breaks(where), breakpoints_of(f)), fewest)
        else:
            where._check_numeric()
            result = _in_space(goal, where)
        is_basis_at_fault = isinstance(where, Space) and _is_the_basis_at_fault(goal, result)
    _warn_of_shortfall(result, goal, where, tol, is_basis_at_fault)
    c = result.c if units is None else result.c * units
    return result.space, c.reshape(len(c), *batch or ())


def _warn_of_shortfall(
    result: Sized, goal: Goal, where: Any, tol: float | None, is_basis_at_fault: bool
) -> None:
    """Warn if a result misses its goal, and name the cause."""
    if is_basis_at_fault:
        target = "" if tol is None else f" to tol={tol}"
        warn(
            f"f is not resolved{target} because {result.space!r} is too ill-conditioned: the "
            f"result is off by about {result.error:.0e} of its size; use Chebyshev or Legendre on "
            "that domain"
        )
    elif not result.is_resolved:
        remedy = (
            "give breakpoints in place of a space"
            if isinstance(where, Space)
            else "give a larger tol"
        )
        warn(
            f"f is not resolved by {result.space.size} terms: the result is off by about "
            f"{result.error:.0e} of its size; if f is rough or singular, {remedy}"
        )
    elif tol is not None and result.error > goal.tol:
        warn(f"tol={tol} is below the noise of f, which is about {result.error:.0e} of its size")
    elif tol is None and result.error > LOUDEST_NOISE:
        warn(
            f"f changes by about {result.error:.0e} of its size from one float to the next, as it "
            "would beside a pole or where its terms cancel, so the result may have few digits; "
            "keep clear of that point"
        )
    elif tol is None and min(result.error, goal.hidden_error) > _MOST_HIDDEN:
        warn(
            "the terms of f cancel near a point where it is not smooth, so the result is off by "
            f"about {result.error:.0e} of its size there; write f without the cancellation"
        )
