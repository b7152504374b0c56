"""Gauss rules for a distribution, on panels that are halved until its density is smooth.

A panel is the interval (left, right]. On a long run of integers, the rule is that of the discrete
Chebyshev polynomials, so the cost does not grow with the width of the support.

References
----------
W. Gautschi, Orthogonal Polynomials: Computation and Approximation, Oxford University Press (2004).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg

from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...algorithms.nodes.legendre import Gauss
from ...numbers import EPS, Array

# A panel is done when a polynomial of this degree matches the density on it.
PANEL_DEGREE = 24

# Halving stops if more panels than this are unresolved, as for a density that is rough everywhere.
_MOST_OPEN_PANELS = 4096

# A panel is halved at most this often, which bounds the work beside a pole.
_MOST_DENSITY_HALVINGS = 100

# In a panel of less relative width, the points next to the ends would be a few roundings apart.
NARROWEST = 2048 * EPS

# A run of up to this many integers is summed one by one. On a longer one, Chebyshev points are
# still distinct after rounding.
SHORT_RUN = 1024

# In all, no more integers than this are summed one by one: they take 32 MB an array.
_MOST_SUMMED_INTEGERS = 2**22


class Distribution(NamedTuple):
    """A distribution in one variable. A discrete one lives on the integers, or else on `atoms`."""

    log_density: Callable[[Array], Array]
    cumulative: Callable[[Array], Array]
    quantile: Callable[[Array], Array]
    support: tuple[float, float]
    is_discrete: bool = False
    atoms: Array | None = None

    def logarithms(self, x: Array) -> Array:
        """Return the log density, with no mass where it is undefined."""
        return np.nan_to_num(self.log_density(x), nan=-np.inf, posinf=np.inf, neginf=-np.inf)


class Panel(NamedTuple):
    """A quadrature rule on (left, right], with the density at its points."""

    left: float
    right: float
    x: Array
    log_density: Array
    log_weights: Array
    mass: float
    #: How far a pole, a jump or the rounding of the points may put the mass off.
    uncertainty: float = 0.0
    #: The error in the mass, if the limit on work left the density unresolved.
    unresolved: float = 0.0


def _halved_until_smooth(distribution: Distribution, left: Array, right: Array) -> list[Array]:
    """Halve panels until the density is smooth on each, which finds kinks, jumps and poles.

    The density is smooth on a panel if the last terms of its Chebyshev interpolant are at the
    level of rounding. The result is four arrays with an entry for each final panel: its left end,
    its right end, the relative error of its mass, and the error that the limit on work has left.
    """
    grid = ChebyshevPoints(PANEL_DEGREE)
    shares = (grid.nodes()[:, np.newaxis] + 1) / 2
    analysis = grid.analysis()
    finished = []
    for halvings in range(_MOST_DENSITY_HALVINGS + 1):
        width = right - left
        reach = np.maximum(np.abs(left), np.abs(right))
        logarithms = distribution.logarithms(left * (1 - shares) + right * shares)
        # A finite floor, so that a panel with no mass gives zeros and not NaN.
        log_peak = np.where(np.isfinite(logarithms), logarithms, -1e300).max(axis=0)
        values = np.exp(logarithms - log_peak)
        # Four coefficients, so that symmetry cannot hide the tail.
        tail = np.abs(analysis.apply(values)[-4:]).max(axis=0)
        # The points are rounded, which on a narrow panel shows as noise in the density.
        noise = EPS * np.ptp(np.nan_to_num(values, posinf=0), axis=0) * reach / width
        is_smooth = tail <= 1e-14 + 2 * EPS * np.abs(log_peak) + noise
        errors = tail * width * np.exp(log_peak)
        # An error below the rounding of the total mass is accepted, sooner if many panels are open.
        is_smooth |= (errors < 1e-18) & (halvings > (6 if tail.size > 256 else 40))
        is_finished = is_smooth | (width < NARROWEST * reach) | (halvings == _MOST_DENSITY_HALVINGS)
        unresolved = np.zeros(len(left))
        if np.count_nonzero(~is_finished) > _MOST_OPEN_PANELS:
            unresolved = np.where(is_finished, 0, np.nan_to_num(errors, posinf=0))
            is_finished[:] = True
        # Beside a pole x^(a - 1), the rule misses a factor of about 1/a, which may be large.
        relative_errors = np.where(is_smooth, 4 * noise, 1e6)
        finished.append([part[is_finished] for part in (left, right, relative_errors, unresolved)])
        middle = (left + width / 2)[~is_finished]
        left, right = np.append(left[~is_finished], middle), np.append(middle, right[~is_finished])
        if not len(left):
            break
    return list(map(np.concatenate, zip(*finished, strict=True)))


def continuous_panels(
    distribution: Distribution, left: Array, right: Array, count: int
) -> list[Panel]:
    """Return Gauss rules that cover the intervals (left, right], for `count` recurrence terms.

    Each is exact for the density's interpolant times a polynomial of degree 2 count.
    """
    left, right, relative_errors, unresolved = _halved_until_smooth(distribution, left, right)
    rule = Gauss(count + PANEL_DEGREE // 2)
    half = (right - left)[:, np.newaxis] / 2
    x = left[:, np.newaxis] + half * (rule.nodes() + 1)
    logarithms = np.nan_to_num(distribution.logarithms(x), posinf=-np.inf, neginf=-np.inf)
    weights = np.log(half * rule.quadrature())
    masses = np.exp(logarithms + weights).sum(axis=1)
    uncertainties = relative_errors * masses
    return list(map(Panel, left, right, x, logarithms, weights, masses, uncertainties, unresolved))


def _discrete_gauss(length: float, size: int) -> tuple[Array, Array]:
    """Return the Gauss rule for a sum over the midpoints of `length` equal cells of (-1, 1)."""
    k = np.arange(1.0, size)
    off_diagonal = np.sqrt((1 - (k / length) ** 2) / (4 - 1 / k**2))
    nodes, vectors = linalg.eigh_tridiagonal(np.zeros(size), off_diagonal)
    return nodes, length * vectors[0] ** 2


def _smooth_run(
    distribution: Distribution, left: float, right: float, size: int, is_wide: bool
) -> Panel | None:
    """Return a Gauss rule for a run of integers, if a polynomial matches the masses on it.

    The rule has `size` nodes. `is_wide` says that too many integers remain to sum them one by one.
    """
    centre, half = (left + 1 + right) / 2, (right - left) / 2
    x = np.rint(centre + (half - 0.5) * chebyshev.chebpts2(PANEL_DEGREE + 1))
    logarithms = distribution.logarithms(x)
    log_peak = logarithms.max()
    if log_peak == -np.inf:
        return Panel(left, right, x[:0], x[:0], x[:0], 0.0)
    vandermonde = chebyshev.chebvander((x - centre) / half, PANEL_DEGREE)
    series = np.linalg.solve(vandermonde, np.exp(logarithms - log_peak))
    # Masses often come from log Γ(x), with its rounding. Summing them is better, if they are few.
    reach = np.abs(x).max()
    log_gamma_size = reach * np.log(reach) if is_wide else 0
    noise = 8 * EPS * (abs(log_peak) + log_gamma_size)
    if is_wide and log_peak > -745:
        # Masses that are about to underflow have lost their digits, and count for nothing.
        noise += np.finfo(float).smallest_subnormal / np.exp(log_peak)
    if not np.abs(series[-4:]).max() <= 1e-14 + noise:
        return None
    t, weights = _discrete_gauss(right - left, size)
    masses = chebyshev.chebval(t, series).clip(0)
    mass = np.exp(log_peak) * (weights @ masses)
    return Panel(left, right, centre + half * t, log_peak + np.log(masses), np.log(weights), mass)


def discrete_panels(
    distribution: Distribution, left: Array, right: Array, count: int
) -> list[Panel]:
    """Halve runs of integers until they are short, or the masses are smooth on each.

    A short run lists its integers, with weight 1. A smooth one gets a discrete Gauss rule.
    """
    size = count + PANEL_DEGREE // 2 + 1
    panels = []
    n_summed = 0
    runs = list(zip(left, right, strict=True))
    while runs:
        is_wide = sum(high - low for low, high in runs) > _MOST_SUMMED_INTEGERS / 4
        halves = []
        for low, high in runs:
            # A Gauss rule with nearly as many nodes as there are integers would save nothing.
            if high - low <= max(SHORT_RUN, 4 * size):
                x = np.arange(low + 1, high + 1)
                logarithms = distribution.logarithms(x)
                n_summed += len(x)
                panels.append(Panel(low, high, x, logarithms, 0 * x, np.exp(logarithms).sum()))
            elif panel := _smooth_run(distribution, low, high, size, is_wide):
                panels.append(panel)
            else:
                middle = (low + high) // 2
                halves += [(low, middle), (middle, high)]
        if n_summed + len(halves) * SHORT_RUN / 2 > _MOST_SUMMED_INTEGERS:
            raise ValueError(
                f"dist has too many points to sum: its masses vary irregularly over more than "
                f"{_MOST_SUMMED_INTEGERS} integers; use a continuous law in its place"
            )
        runs = halves
    return panels
