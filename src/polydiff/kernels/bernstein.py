"""Evaluation and subdivision of polynomials in the Bernstein basis.

Evaluation is a nested multiplication like Horner's, in O(n) a point. Subdivision is de Casteljau's
algorithm, in O(n²).

References
----------
R. T. Farouki, The Bernstein polynomial basis: a centennial retrospective, Computer Aided Geometric
    Design 29 (2012).
P. Woźny and F. Chudy, Linear-time geometric algorithm for evaluating Bézier curves, Computer-Aided
    Design 118 (2020).
"""

import numpy as np

from ..numbers import Array, Number
from .dispatch import CACHE_ENTRIES, Kernel, as_row_scaling, blocks, to_window


@Kernel
def bernstein_sum(binomials: Array, ends: Array, c: Array, x: Array) -> Array:
    """Return ``Σ c_k binomials[k] t^k (1 - t)^(n - k)``, where `ends` map x onto t."""
    t = np.ravel(to_window(ends, x))
    terms = c * as_row_scaling(binomials, c)
    result = np.empty((len(t), *c.shape[1:]), dtype=np.result_type(c, t))
    for block in blocks(len(t), c.size // len(c), CACHE_ENTRIES // 2):
        rising, total = as_row_scaling(t[block], c), result[block]
        falling, power = 1 - rising, np.ones_like(rising)
        total[:] = terms[0]
        for term in terms[1:]:
            power *= rising
            total *= falling
            total += power * term
    return result.reshape(np.shape(x) + c.shape[1:])


@Kernel
def bernstein_mean(ends: Array, c: Array, x: Array) -> Array:
    """Return ``Σ c_k C(n, k) t^k (1 - t)^(n - k)`` for t in [0, 1), where the binomials overflow.

    The value is a weighted mean of c. The loop keeps the mean of the terms so far, and the share
    that the last one has in it (Woźny and Chudy).
    """
    t = as_row_scaling(np.ravel(to_window(ends, x)), c)
    mean = c[0] + 0 * t
    share = np.ones_like(t)
    odds = t / (1 - t)
    for k in range(1, len(c)):
        weight = share * (odds * ((len(c) - k) / k))
        scale = 1 / (1 + weight)
        # A step from the heavier of the two keeps a constant exact, and a tiny value accurate.
        heavier = np.where(weight > 1, c[k], mean)
        lighter = np.where(weight > 1, -1, weight)
        mean = heavier + lighter * scale * (c[k] - mean)
        share = weight * scale
    return np.asarray(mean).reshape(np.shape(x) + c.shape[1:])


@Kernel
def subdivision(falling: Number, rising: Number, transposed: bool, x: Array) -> Array:
    """Return the control points over (0, t), by de Casteljau's steps with 1 - t and t."""
    y = x.astype(np.result_type(x, np.asarray(falling), np.asarray(rising)))
    for start in range(len(y) - 1, 0, -1) if transposed else range(1, len(y)):
        carried = (y[start:] if transposed else y[start - 1 : -1]) * falling
        y[start:] *= rising
        y[slice(start - 1, -1) if transposed else slice(start, None)] += carried
    return y
