"""How large the orthonormal polynomials of a classical weight become where the weight is small.

References
----------
G. Szegő, Orthogonal Polynomials, American Mathematical Society (1939), chapters 7 and 8.
"""

import math

import numpy as np

from ..numbers import Array
from .family import HermiteWeight, JacobiWeight, LaguerreWeight, Weight

#: The exponential of this is still a float.
LARGEST_LOGARITHM = 700


def on_the_interval(weight: Weight | None, size: int) -> float:
    """Return about the largest of the first `size` on (-1, 1), or inf for a weight elsewhere."""
    if not isinstance(weight, JacobiWeight):
        return math.inf
    return math.exp(min(LARGEST_LOGARITHM, math.log(size) * max(0, max(weight) + 0.5)))


def envelope(weight: JacobiWeight, size: int, t: Array) -> Array:
    """Return about the largest of the first `size` at each point of [-1, 1]."""
    # A power of the angle from each end, as far as the first root.
    parts = (
        np.maximum(gap, size**-2.0) ** -max(0, exponent / 2 + 0.25)
        for exponent, gap in zip(weight, (1 - t, 1 + t), strict=True)
    )
    return np.asarray(np.maximum(*parts))


def log_peak(weight: Weight | None, size: int, reach: float) -> float:
    """Return the logarithm of about the largest of them for ``|t| ≤ reach``, or 0 if unknown."""
    match weight:
        case JacobiWeight():
            return math.log(on_the_interval(weight, size))
        case LaguerreWeight(alpha):
            return float(reach + max(0, alpha) * math.log(size)) / 2
        case HermiteWeight(variance):
            return float(reach**2 / (4 * variance))
    return 0
