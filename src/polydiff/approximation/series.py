"""The series of a function on one interval or one period, and the verdict on it.

A series is believed if it has decayed to the noise of its samples, and agrees with the function at
points off its grid. Noise is what does not vanish from differences over steps far below the grid's.

References
----------
J. L. Aurentz and L. N. Trefethen, Chopping a Chebyshev series, ACM Transactions on Mathematical
Software 43 (2017).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..algorithms.chopping import chopped_lengths, needed_terms
from ..algorithms.sampling import SHIFT, ChebyshevGrid, Sampled
from ..numbers import EPS, Array
from ..spaces.fourier import Fourier
from .noise import LOUDEST_NOISE, NOISE_SPREAD, fitted_through_noise, noise_near
from .refinement import Attempt, refine

#: No series is believed on fewer samples.
FEWEST_SAMPLES = 256

#: No series is given more samples.
MOST_SAMPLES = 2**18

# Noise above this share may be a fast and faint wave, until it has been seen on many samples.
_FAINT_NOISE = 1e-13

# Noise is believed on this number of samples. They resolve any wave that passes for noise on
# the first grid.
_SAMPLES_TO_TRUST_NOISE = 16 * FEWEST_SAMPLES

# Points of [-1, 1] ever nearer to its ends, where layers hide.
_NEAR_ENDS = np.outer([-1, 1], 1 - 10.0 ** -np.arange(5, 15, 3)).ravel()

# With a loose tolerance, a series of up to this length is kept even across a kink.
_MAX_LENGTH_ACROSS_KINK = 16

# Earlier samples are thinned until this number of steps of Clenshaw's recurrence checks them.
_MAX_CHECKING_STEPS = 2**25


class Verdict(Enum):
    """What a series calls for."""

    RESOLVED = auto()
    #: More samples, since the error is spread over the interval.
    SPREAD = auto()
    #: A breakpoint, since the error is in few places.
    LOCAL = auto()


@dataclass
class Goal:
    """What all the pieces of one function share. Its columns each have their own `scale`."""

    #: From points to a row of values for each.
    f: Callable[[Array], Array]
    tol: float = 0.0
    scale: Any = np.finfo(float).tiny
    #: The function's own noise, once that has been seen.
    noise: float = 0.0
    #: Whether some series is better than the function's values near a point.
    has_cancellation: bool = False
    #: How much of a singularity that cancellation may hide, relative to the scale.
    hidden_error: float = 0.0
    #: No shorter piece is split. By default that is near the underflow.
    shortest: float = 1e-290


class Samples(NamedTuple):
    """Points and the rows of values there."""

    x: Array
    values: Array


class Fit(NamedTuple):
    """A series, its error relative to the scale, and the point at which it is least smooth.

    A resolved series has NaN for that point, unless it converged only as a power of the degree.
    """

    series: Array
    error: float
    verdict: Verdict
    worst: float
    samples: Samples

    @property
    def is_resolved(self) -> bool:
        return self.verdict is Verdict.RESOLVED


class FourierGrid(ChebyshevGrid):
    """Even points over a period. A series is held as its values there."""

    def x(self, t: Array) -> Array:
        return np.asarray(self.start + self.half * (1 + t))

    def unit_points(self, count: int) -> Array:
        return np.add.outer([0, SHIFT], np.arange(count)).ravel() * (2 / count) - 1

    def analysis(self, values: Array) -> Array:
        return values

    def sizes(self, series: Array) -> Array:
        return 2 * Fourier(len(series))._mode_sizes(series)

    def synthesis(self, series: Array, count: int) -> Array:
        return Fourier(len(series))._resampling(Fourier(count)).apply(series)

    def shifted(self, series: Array, count: int) -> Array:
        turns = np.exp(2j * np.pi * SHIFT * fft.fftfreq(count))
        turns[count // 2] = turns[count // 2] if count % 2 else turns[count // 2].real
        values = self.synthesis(series, count)
        moved = fft.ifft(turns[:, np.newaxis] * fft.fft(values, axis=0), axis=0)
        return np.asarray(moved if np.iscomplexobj(values) else moved.real)

    def chopped(self, series: Array, length: int) -> Array:
        return self.synthesis(series, min(len(series), 2 * length - 1))

    def evaluate(self, series: Array, x: Array) -> Array:
        return Fourier(len(series), domain=tuple(self))._evaluate(series, x)


def _norm(terms: Array) -> float:
    return math.sqrt(terms @ terms)


def _needed_length(sizes: Array, noise: float, tol: float) -> int:
    """Return how many terms stand clear of the noise, and are needed for the tolerance.

    `sizes` are the absolute terms relative to the scale, as are `noise` and `tol`.
    """
    length = int(chopped_lengths(sizes, max(2 * EPS, noise)))
    # A little of the tolerance is left for the noise.
    return needed_terms(sizes[:length], 0.8 * tol) if tol else length


class _Trial(Sampled):
    """The series through one set of samples, with its measures relative to the scale."""

    def __init__(self, goal: Goal, grid: ChebyshevGrid, count: int) -> None:
        try:
            super().__init__(
                goal.f, grid, count, None if isinstance(grid, FourierGrid) else _NEAR_ENDS
            )
        except ValueError:  # So near an end, 0/0 may have rounded to an infinity.
            super().__init__(goal.f, grid, count)
        self.f = goal.f
        self.scale = np.maximum(goal.scale, np.abs(self.every).max(axis=0))
        self.sizes = self.relative(grid.sizes(self.series))
        self.spots = Samples(self.x[2 * count :], self.every[2 * count :])
        self.samples = both(Samples(self.x[:count], self.values), self.spots)

    def relative(self, rows: Array) -> Array:
        return np.asarray((np.abs(rows) / self.scale).max(axis=1))

    def rounding_of_x(self) -> tuple[float, float]:
        """Return how far the rounding of x moves the values: in the mean square, and at most."""
        slopes = self.relative(np.diff(self.values, axis=0)) / np.diff(self.t[: self.count])
        step = EPS * max(abs(self.grid.start), abs(self.grid.end)) / abs(self.grid.half)
        mean = step * _norm(slopes) / math.sqrt(self.count)
        most = step * float(slopes.max())
        return min(LOUDEST_NOISE, mean), min(LOUDEST_NOISE, most)

    def errors(self, length: int) -> Array:
        """Return the error of the first terms at each point of the grid, in the worst column."""
        part = self.grid.chopped(self.series, length)
        errors = np.abs(self.grid.synthesis(part, self.count) - self.values) / self.scale
        return np.asarray(errors[:, errors.max(axis=0).argmax()])

    def is_noise(self, errors: Array) -> bool:
        """Tell whether the function's own noise explains the errors where they are largest."""
        # Several points, since single precision hides from the short steps near an end.
        noise = noise_near(self.f, self.grid, self.x[: self.count], np.argsort(errors)[-8:])
        return bool(errors.max() <= NOISE_SPREAD * self.relative(noise).max())

    def roughest(self, errors: Array) -> float:
        """Return where the errors gather, or NaN if they are spread."""
        # A jump disturbs about twenty samples by over a tenth of the most.
        is_spread = np.count_nonzero(errors > errors.max() / 10) > self.count / 8
        return math.nan if is_spread else self.x[errors.argmax()]

    def checked(self, chopped: Array, earlier: Samples | None) -> tuple[Samples, Array]:
        """Return the shifted points, the spots and some earlier points, and the error at each."""
        count = self.count
        others = self.spots
        if earlier is not None:
            step = 1 + earlier.values.size * len(chopped) // _MAX_CHECKING_STEPS
            others = both(others, Samples(*(part[::step] for part in earlier)))
        misfits = [self.misfits(chopped)]
        if len(others.x):
            misfits.append(self.grid.evaluate(chopped, others.x) - others.values)
        shifted = Samples(self.x[count : 2 * count], self.every[count : 2 * count])
        return both(shifted, others), self.relative(np.concatenate(misfits))

    def failed(self, error: float, is_spread: bool, worst: float) -> Fit:
        """Return the unresolved series, with the verdict that says how to go on."""
        verdict = Verdict.SPREAD if is_spread else Verdict.LOCAL
        return Fit(self.series, error, verdict, worst, self.samples)


def fitted(goal: Goal, grid: ChebyshevGrid, count: int, earlier: Samples | None = None) -> Fit:
    """Return the series through `count` samples. It must agree with the `earlier` ones too.

    The result is judged by `_judged`. If its error is local, a fit weighted by the noise of f is
    tried, and counts as resolved if it exists. The scale, and any noise or cancellation that is
    seen, are recorded in `goal`.
    """
    trial = _Trial(goal, grid, count)
    fit = _judged(goal, trial, earlier)
    if fit.verdict is Verdict.LOCAL and not isinstance(grid, FourierGrid):
        # Terms that cancel, as in (exp(x) - 1) / x, make noise that no finer piece escapes.
        scale = np.maximum(goal.scale, np.abs(trial.values).max(axis=0))
        weighted_fit = fitted_through_noise(goal.f, trial, scale, fit.worst)
        if weighted_fit is not None:
            series, misfit, hidden_error, places = weighted_fit
            series = series[: needed_terms((np.abs(series) / scale).max(axis=1), 0.8 * goal.tol)]
            quiet = Samples(trial.x[places], trial.values[places])
            goal.scale = scale
            goal.has_cancellation = True
            goal.hidden_error = max(goal.hidden_error, hidden_error)
            return Fit(series, max(misfit, hidden_error), Verdict.RESOLVED, math.nan, quiet)
    goal.scale = trial.scale
    return fit


def _rounding_levels(goal: Goal, trial: _Trial, tail: float) -> tuple[float, float]:
    """Return the error that rounding and known noise explain: in the mean square, and at most.

    Both are relative to the scale. The rounding of x, which moves f by about EPS |x f'|, is
    measured only if `tail`, twice the norm of the last quarter of the series, exceeds EPS / 2.
    """
    level = max(2 * EPS, goal.noise)
    if tail > EPS / 2:
        mean_shift, largest_shift = trial.rounding_of_x()
        return level + mean_shift, level + largest_shift
    return level, level


def _tail_is_noise(trial: _Trial, tail: float, errors: Array) -> bool:
    """Tell whether the tail is flat, faint, and as large as the function's own noise.

    `tail` is twice the norm of the last quarter of the series, and `errors` are those of its first
    half at the points of the grid.
    """
    quarter = len(trial.sizes) // 4
    is_flat = 2 * _norm(trial.sizes[-2 * quarter : -quarter]) < 1.5 * tail
    largest = float(errors.max())
    if not (is_flat and largest <= LOUDEST_NOISE):
        return False
    # Noise at a few points only is no floor for the others.
    is_wide = np.count_nonzero(errors > largest / 10) > trial.count / 32
    return bool(is_wide or isinstance(trial.grid, FourierGrid)) and trial.is_noise(errors)


def _judged(goal: Goal, trial: _Trial, earlier: Samples | None) -> Fit:
    """Return the chopped series of a trial, or the reason why it is not resolved.

    The tail of the series must be explained by rounding, by the function's own noise or by the
    tolerance. The series without that tail must then agree with the function off the grid.
    Noise that is seen on enough samples is recorded in `goal`.
    """
    quarter = len(trial.sizes) // 4
    # The last quarter holds half the norm of any noise.
    tail = 2 * _norm(trial.sizes[-quarter:])
    floor, peak = _rounding_levels(goal, trial, tail)

    roughest = math.nan
    if tail > floor:
        errors = trial.errors(2 * quarter)
        largest = float(errors.max())
        is_noise = _tail_is_noise(trial, tail, errors)
        if not is_noise:
            roughest = trial.roughest(errors)
            if largest > goal.tol / 8:
                return trial.failed(largest, bool(np.isnan(roughest)), trial.x[errors.argmax()])
        if trial.count < _SAMPLES_TO_TRUST_NOISE:
            if largest > max(_FAINT_NOISE, goal.tol / 8):
                return trial.failed(largest, is_spread=True, worst=0)
        elif is_noise:
            goal.noise = max(goal.noise, tail)
        peak = max(peak, largest)

    length = _needed_length(trial.sizes, max(2 * tail, goal.noise, floor / 2), goal.tol)
    return _judged_off_grid(goal, trial, earlier, length, peak, roughest)


def _judged_off_grid(
    goal: Goal, trial: _Trial, earlier: Samples | None, length: int, peak: float, roughest: float
) -> Fit:
    """Return the first `length` terms if they agree with the function off the grid, or why not.

    `peak` is the largest relative error that noise explains at one point. `roughest` is the point
    at which the errors of the tail gather, or NaN if there is none.
    """
    count = trial.count
    chopped = trial.grid.chopped(trial.series, length)
    checked, misfits = trial.checked(chopped, earlier)
    error = float(misfits.max())
    worst = int(misfits.argmax())
    # Noise is largest at the ends, and Clenshaw's sum adds its own there.
    allowed = max(goal.tol, NOISE_SPREAD * peak + length * EPS * (1 + length * EPS / peak / 8))
    if not error <= allowed:
        # The next grid must not forget the feature that this one stepped over.
        trial.samples = both(trial.samples, Samples(*(part[[worst]] for part in checked)))
        is_aliased = np.count_nonzero(misfits[:count] > max(allowed, error / 10)) > count / 8
        return trial.failed(error, bool(is_aliased), checked.x[worst])
    error = float(misfits[:count].max()) if goal.tol else error

    # Terms that are near rounding for half the series decay as a power, and mean a singularity.
    if length > FEWEST_SAMPLES // 4 and trial.sizes[length // 2 :].max() < 1e-12:
        place = trial.roughest(trial.errors(length // 2))
        roughest = roughest if np.isnan(place) else place
    if length <= _MAX_LENGTH_ACROSS_KINK:
        roughest = math.nan
    return Fit(chopped, error, Verdict.RESOLVED, roughest, trial.samples)


def resolved(
    goal: Goal,
    grid: ChebyshevGrid,
    count: int,
    earlier: Samples | None = None,
    most: int = MOST_SAMPLES,
) -> Fit:
    """Return the series on ever more samples, from at least `count`, until it is resolved.

    The count is rounded up to an even length with a fast FFT, and grows fourfold up to `most`,
    where the series is returned even if unresolved. Each series must also agree with `earlier` and
    with the samples of the attempt before.
    """

    def attempt(state: tuple[int, Samples | None]) -> Attempt[tuple[int, Samples | None], Fit]:
        fit = fitted(goal, grid, *state)
        is_last = fit.is_resolved or state[0] >= most
        finer = min(most, 4 * state[0]), both(earlier, fit.samples)
        return Attempt(fit, 0 if fit.is_resolved else 1, None if is_last else finer)

    half_count = fft.next_fast_len(-(-count // 2), real=True)
    return refine((min(most, 2 * half_count), earlier), attempt).result


def both(first: Samples | None, second: Samples) -> Samples:
    """Return two sets of samples as one."""
    if first is None:
        return second
    return Samples(*map(np.concatenate, zip(first, second, strict=True)))
