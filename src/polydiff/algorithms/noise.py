"""How far computed coefficients are from the true ones, and so how far any sum of them is."""

from typing import NamedTuple

import numpy as np

from ..checks.errors import HOPELESS
from ..numbers import EPS, Array

#: The terms of a sum may exceed its size by this much before its digits need a check. That leaves
#: two digits of margin, since their growth is known only as an order of magnitude.
CHECKED_GROWTH = HOPELESS / 100

#: Polynomials that grow by no more than this add little to what the user's points have lost.
MILD_GROWTH = 1e3

# Transforms are right to a rounding of the largest coefficient, so a far smaller one is all noise.
# It counts a few times over, since the noise that was chopped off beside it is missing too.
_NOISE_WEIGHT = 4

# The noise is judged on this many top degrees, since every other term may vanish by symmetry.
_LAST_DEGREES = 2

# Top terms below this share of the expected noise did not come from a transform.
_LEAST_NOISE = 1e-3 * EPS


class NoiseModel(NamedTuple):
    """What a transform leaves in the coefficients of a space."""

    #: The binary logarithm of each function's norm, in which the transform is stable.
    log_norms: Array
    #: The noise in each term, in roundings of the largest. With 0, each has only its own rounding.
    rounding: float
    #: The degree of each function, along the variables in which there is such noise.
    degrees: Array | int = 0

    def errors(self, c: Array) -> tuple[Array, Array]:
        """Return the error of each entry of a matrix over eps, and each column's largest term."""
        magnitudes = np.abs(c)
        log_norms = self.log_norms[:, np.newaxis]
        logs = np.log2(magnitudes) + log_norms
        log_size = logs.max(axis=0)
        if not self.rounding:
            return magnitudes, np.exp2(log_size)
        # Noise is flat. Last terms far below it are from a conversion, which rounds each by itself.
        degrees = np.where(magnitudes > 0, np.reshape(self.degrees, (-1, 1)), -1)
        last = np.where(degrees > degrees.max(axis=0) - _LAST_DEGREES, logs, -np.inf).max(axis=0)
        level = log_size + np.log2(self.rounding)
        level[last < level + np.log2(_LEAST_NOISE)] = -np.inf
        noise = np.fmin(np.exp2(level - log_norms), _NOISE_WEIGHT * magnitudes / EPS)
        return magnitudes + noise, np.exp2(log_size)
