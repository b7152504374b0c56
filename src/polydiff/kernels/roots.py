"""The roots of a classical polynomial in O(n), by Taylor steps along its differential equation.

The equation gives a recurrence for the Taylor coefficients about any point. Each step sums that
series over an interval too short to hold two roots, and a change of sign starts Newton's method on
it. The cost of a root does not depend on the degree.

References
----------
A. Glaser, X. Liu and V. Rokhlin, A fast algorithm for the calculation of the roots of special
    functions, SIAM Journal on Scientific Computing 29 (2007).
"""

import math

import numpy as np

from ..numbers import Array
from .dispatch import Kernel

# A step spans at most two radians of the oscillation, and 2**26 / 26! is below rounding level.
_TAYLOR_TERMS = 26

# Enough for bisection alone to use up the 53 bits of a float.
_MOST_ROOT_STEPS = 64

# Newton's method converges quadratically, so a correction this small leaves only rounding error.
_NEWTON_TOLERANCE = 1e-9


def _horner(a: list[float], s: float) -> tuple[float, float]:
    """Return the value and the slope of ``Σ a[k] s^k``."""
    value = slope = 0.0
    for term in reversed(a):
        value, slope = value * s + term, slope * s + value
    return value, slope


def _root_within(a: list[float], at_end: float) -> tuple[float, float]:
    """Return the root in (0, 1] and its slope, by Newton's method safeguarded by bisection."""
    low = 0.0
    high = 1.0
    s = a[0] / (a[0] - at_end)
    converged = False
    for _ in range(_MOST_ROOT_STEPS):
        value, slope = _horner(a, s)
        if converged or value == 0:
            break
        if (value > 0) == (a[0] > 0):
            low = s
        else:
            high = s
        change = value / slope if slope else math.inf
        converged = abs(change) < _NEWTON_TOLERANCE
        s -= change
        if not (converged or low < s < high):
            s = (low + high) / 2
    return s, slope


@Kernel
def taylor_roots(kappa: float, c: float, e: float, lam: float, stop: float, count: int) -> Array:
    """Solve ``d (1 - κ d) y'' + (c - e d) y' + λ y = 0`` from y(0) = 1, and return its roots.

    The rows hold `count` roots, and the mantissas and the exponents of y' there. After the first
    root beyond `stop` they hold NaN.
    """
    result = np.full((3, count), np.nan)
    n_roots = 0
    exponent = 0
    factors = [k * (kappa * (k - 1) + e) - lam for k in range(_TAYLOR_TERMS)]
    # The series about the singular point 0 takes a first step that passes no root.
    a = [1.0]
    d = min(c, 1) / (2 * (lam + abs(e) + kappa))
    for k in range(_TAYLOR_TERMS - 1):
        a.append(a[k] * (d * factors[k] / ((k + 1) * (k + c))))
    y, slope = _horner(a, 1)
    slope /= d
    while n_roots < count:
        # About d, the equation is σ y'' + τ y' + λ y = 0, and a[k] multiplies the power k of s,
        # at the point d + s h.
        sigma = d * (1 - kappa * d)
        tau = c - e * d
        sigma_slope = 1 - 2 * kappa * d
        # Two radians hold at most one root. Rounded like this, d + h is exact.
        h = (d + min(2 / max(math.sqrt(lam / sigma), abs(tau) / sigma), sigma / 2)) - d
        # The bound on d lies past the largest root of a Laguerre polynomial, and of a Jacobi one.
        if not (h > 0 and math.isfinite(y) and d < 4 * (lam + c) + 16):
            raise ValueError(f"the equation has only {n_roots} roots that float64 can tell apart")
        a = [y, slope * h]
        h_by_sigma = h / sigma
        for k in range(_TAYLOR_TERMS - 2):
            a.append(
                (factors[k] * h / (k + 1) * a[k] - (k * sigma_slope + tau) * a[k + 1])
                * h_by_sigma
                / (k + 2)
            )
        at_end, slope = _horner(a, 1)
        if y != 0 and (at_end == 0 or (at_end > 0) != (y > 0)):
            s, at_root = _root_within(a, at_end)
            result[:, n_roots] = d + s * h, at_root / h, exponent
            n_roots += 1
            if d + s * h > stop:
                break
        # Rescaling by a power of two is exact, and 2**±100 is far from overflow and underflow.
        size = abs(at_end) + abs(slope)
        shift = 0
        if size > 2.0**100:
            shift = 100
        elif size < 2.0**-100:
            shift = -100
        y, slope = math.ldexp(at_end, -shift), math.ldexp(slope / h, -shift)
        d += h
        exponent += shift
    return result
