"""Quotients of gamma functions, without the digits that a difference of logarithms loses.

Stirling's series for ``log Γ(x + gap) - log Γ(x)`` has only even powers when it is expanded in ``w
= x + (gap - 1) / 2``. Small arguments use the gamma function itself.

References
----------
F. W. J. Olver, D. W. Lozier, R. F. Boisvert and C. W. Clark (editors), NIST Handbook of
    Mathematical Functions, Cambridge University Press (2010), section 5.11.
"""

import math

import numpy as np
from scipy import special

from ..numbers import Array

# The asymptotic series is used from this argument on.
_SERIES_FROM = 12

# The number of terms with which the series reaches rounding level at `_SERIES_FROM`.
_ASYMPTOTIC_TERMS = 8

# From this argument on, a shorter series is enough.
_SHORT_FROM = 400

# The number of terms with which the series reaches rounding level at `_SHORT_FROM`.
_SHORT_TERMS = 3

_BERNOULLI = [1, -1 / 2, 1 / 6, 0, -1 / 30, 0, 1 / 42, 0, -1 / 30, 0, 5 / 66, 0, -691 / 2730, 0]
_BERNOULLI += [7 / 6, 0, -3617 / 510, 0]

# Row m holds the Bernoulli polynomial of degree 2m + 3 in powers, with its factor in the series.
_POLYNOMIALS = np.array(
    [
        [
            -2 * math.comb(n, p) * _BERNOULLI[n - p] / (n * (n - 1)) if p <= n else 0
            for p in range(2 * _ASYMPTOTIC_TERMS + 2)
        ]
        for n in range(3, 2 * _ASYMPTOTIC_TERMS + 2, 2)
    ]
)


def _series(w: Array, gap: float, terms: Array) -> Array:
    """Return ``w^gap exp(Σ terms[m] / w^(2m + 2))``, by Horner's rule."""
    inverse = 1 / (w * w)
    total = np.zeros_like(w)
    for term in terms[::-1]:
        total += term
        total *= inverse
    return np.asarray(np.exp(total, out=total) * w**gap)


def gamma_ratio(x: Array, gap: float) -> Array:
    """Return ``Γ(x + gap) / Γ(x)``, for x and ``x + gap`` above -1."""
    # The terms of the series grow with the gap, so Γ(z + 1) = z Γ(z) reduces it first.
    if abs(gap) > 2:
        steps = math.ceil(abs(gap) - 2)
        result = gamma_ratio(x, gap - math.copysign(steps, gap))
        for step in range(steps):
            result = result * (x + (gap - 1 - step)) if gap > 0 else result / (x + (gap + step))
        return result
    terms = _POLYNOMIALS @ ((1 + gap) / 2) ** np.arange(_POLYNOMIALS.shape[1])
    w = x + (gap - 1) / 2
    result = _series(np.maximum(w, _SHORT_FROM), gap, terms[:_SHORT_TERMS])
    middle = (w < _SHORT_FROM) & (w >= _SERIES_FROM)
    small = w < _SERIES_FROM
    result[middle] = _series(w[middle], gap, terms)
    result[small] = special.gamma(x[small] + gap) * special.rgamma(x[small])
    return result
