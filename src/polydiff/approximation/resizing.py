"""The least size at which a given kind of space holds a function."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..algorithms.sampling import ChebyshevGrid
from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..checks.errors import collecting
from ..contract.space1d import Space1D
from ..numbers import EPS, Array
from ..spaces.fourier import Fourier
from ..spaces.piecewise import Piecewise
from .refinement import Attempt, History, refine
from .series import FEWEST_SAMPLES, FourierGrid, Goal, Samples, resolved

# The spaces that are sized by trial have dense transforms, which take a second at this degree.
_HIGHEST_TRIAL = 1024

# An error below this that a doubling does not shrink tenfold has met the rounding of a transform.
_STALLED = 1e-12


class Sized(NamedTuple):
    """A space, coefficients in it with a column for each function, and their relative error."""

    space: Any
    c: Array
    error: float
    is_resolved: bool


def chebyshev_on(breaks: Array, degrees: Any) -> Chebyshev | Piecewise:
    """Return Chebyshev series of these degrees between ascending floats."""
    ends = breaks.tolist()
    pieces = tuple(
        Chebyshev._unchecked(degree=int(degree), domain=(start, end), window=(-1, 1))
        for degree, start, end in zip(degrees, ends, ends[1:], strict=False)
    )
    return pieces[0] if len(pieces) == 1 else Piecewise._on(pieces, breaks)


def first_space(space: Space1D) -> Space1D:
    """Return the well-conditioned space with which a search for the size of a space starts."""
    if isinstance(space, Piecewise):
        return chebyshev_on(space._breaks, [max(8, piece.degree) for piece in space.bases])
    if isinstance(space, Basis):
        return Chebyshev(max(16, space.degree), domain=space._float_domain)
    return space.resized(max(17, space.size))


def doubled(space: Space1D) -> Space1D:
    """Return a space whose degrees are twice as high."""
    if isinstance(space, Piecewise):
        return space.resized([2 * piece.degree for piece in space.bases])
    return space.resized(2 * getattr(space, "degree", space.size))


def doubled_axes(
    spaces: list[Space1D], is_flagged: Array, most_terms: float
) -> list[Space1D] | None:
    """Double the flagged factors of a product, if there are any and the result is not too large."""
    finer = list(spaces)
    for axis in np.flatnonzero(is_flagged):
        finer[axis] = doubled(spaces[axis])
    is_allowed = is_flagged.any() and math.prod(space.size for space in finer) <= most_terms
    return finer if is_allowed else None


def resized_by(space: Any, factor: float) -> Any:
    """Return a space with about `factor` times the size."""
    if hasattr(space, "bases"):
        return space.resized([int(basis.degree * factor) for basis in space.bases])
    return space.resized(max(1, int(space.size * factor) - 1))


def _spread_over(space: Space1D, count: int) -> Array:
    """Return a grid of `count` points on the domain, and as many between them."""
    grid = ChebyshevGrid(*space._float_domain)
    return grid.x(grid.unit_points(count))


def _largest_misfit(goal: Goal, values: Array, exact: Array) -> float:
    """Return max |values - exact| over the scale of the goal. A NaN counts as infinite."""
    misfit = float((np.abs(values - exact) / goal.scale).max())
    return math.inf if math.isnan(misfit) else misfit


def _by_trial(goal: Goal, space: Any) -> Sized:
    """Interpolate at ever higher degrees, for a space whose points lie beyond its domain.

    The degree doubles until the misfit at test points meets the goal or stalls. Bisection then
    finds about the least degree that does as well.
    """
    is_basis = isinstance(space, Basis)

    def attempt(degree: int) -> Attempt[int, Sized]:
        resized = space.resized(degree)
        x = _spread_over(resized, max(FEWEST_SAMPLES, space.size) // 2)
        if not is_basis:
            x = np.append(x, resized._finer()._points)
        exact = goal.f(x)
        goal.scale = np.maximum(goal.scale, np.abs(exact).max(axis=0))
        with collecting():
            c = resized._coefficients(goal.f(resized._points))
            error = _largest_misfit(goal, resized._evaluate(c, x), exact)
        is_last = error <= max(goal.tol, 4 * EPS) or degree >= _HIGHEST_TRIAL
        return Attempt(Sized(resized, c, error, False), error, None if is_last else 2 * degree)

    def has_stalled(history: History) -> bool:
        before = history[-2].error
        error = history[-1].error
        is_rounding = min(error, before) < _STALLED and error > before / 10
        return is_rounding or (is_basis and error > 1e3 * before)

    best = refine(8, attempt, has_stalled).result

    # Bisect for about the least degree that does as well.
    enough = max(goal.tol, 4 * best.error)
    low = 0
    high = best.space.degree
    while best.error <= max(goal.tol, _STALLED) and high - low > high // 16:
        middle = (low + high) // 2
        trial = attempt(middle)
        if trial.error <= enough:
            high = middle
            best = trial.result
        else:
            low = middle + 1
    return best._replace(is_resolved=best.error <= max(goal.tol, 100 * _STALLED))


def _checked_samples(samples: Samples) -> Samples:
    """Return a few hundred samples, with the outermost, where polynomials are largest."""
    x = samples.x
    spread = np.arange(0, len(x), max(1, len(x) // FEWEST_SAMPLES))
    chosen = np.append(spread, [x.argmin(), x.argmax()])
    return Samples(x[chosen], samples.values[chosen])


def _in_basis(goal: Goal, basis: Basis) -> Sized:
    result = _by_conversion(goal, basis)
    if goal.tol < result.error < 2 * goal.tol:
        # The chopped series may have left too little of the tolerance for the basis's rounding.
        longer = _by_conversion(replace(goal, tol=goal.tol / 8), basis)
        if longer.error <= goal.tol:
            return longer._replace(is_resolved=True)
    return result


def _by_conversion(goal: Goal, basis: Basis) -> Sized:
    """Convert a Chebyshev series to the basis, if the points of the basis lie in its domain.

    Unless the basis is well conditioned, the error is measured at the samples, and the series is
    shortened while that error is too large. Any other basis is sized by trial.
    """
    start, end = basis._float_domain
    t = (basis.resized(8)._points - start) / (end - start)
    if (np.abs(t.imag) > 1e-9).any() or (np.abs(t.real - 0.5) > 0.5 + 1e-9).any():
        return _by_trial(goal, basis)
    line = ChebyshevGrid(start, end)
    fit = resolved(goal, line, max(4 * FEWEST_SAMPLES, basis.size))
    is_cheap = (
        basis._is_well_conditioned and basis.resized(len(fit.series) - 1)._is_well_conditioned
    )
    # Even a well-conditioned basis may round by more than a tolerance allows.
    is_measured = not is_cheap or (goal.tol > 0 and not isinstance(basis, Chebyshev))
    x, exact = _checked_samples(fit.samples)
    # A basis that loses half the digits has not held the function.
    enough = max(goal.tol, 100 * fit.error, math.sqrt(EPS))

    def attempt(length: int) -> Attempt[int, Sized]:
        resized = basis.resized(length - 1)
        error = fit.error
        with collecting():
            c = resized._from_chebyshev(fit.series[:length], (start, end))
            if is_measured:
                error = max(error, _largest_misfit(goal, resized._evaluate(c, x), exact))
        result = Sized(resized, c, error, fit.is_resolved and error <= enough)
        # Where the terms cancel, fewer of them may do better.
        is_last = is_cheap or error <= enough or length == 1
        return Attempt(result, error, None if is_last else 3 * length // 4)

    longest = len(fit.series) if is_cheap else min(len(fit.series), _HIGHEST_TRIAL + 1)
    return refine(longest, attempt).result


def sized(goal: Goal, space: Space1D) -> Sized:
    """Return a function in the least resized space that holds it.

    A `Fourier` space is sized by chopping its series, a basis by converting a Chebyshev series, and
    a `Piecewise` piece by piece. Any other space is sized by trial interpolation.
    """
    if isinstance(space, Fourier):
        fit = resolved(goal, FourierGrid(*space._float_domain), max(FEWEST_SAMPLES, space.size))
        return Sized(space.resized(len(fit.series)), fit.series, fit.error, fit.is_resolved)
    if isinstance(space, Basis):
        return _in_basis(goal, space)
    if not isinstance(space, Piecewise):
        return _by_trial(goal, space)
    # The largest value on any piece sets the scale for them all.
    x = np.concatenate([_spread_over(basis, 8) for basis in space.bases])
    goal.scale = np.maximum(goal.scale, np.abs(goal.f(x)).max(axis=0))
    bases, c, errors, verdicts = zip(
        *(_in_basis(goal, basis) for basis in space.bases), strict=True
    )
    return Sized(Piecewise._on(bases, space._breaks), np.concatenate(c), max(errors), all(verdicts))
