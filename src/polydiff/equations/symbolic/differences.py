"""Derivatives by central differences, with a step that is measured at each point."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from ...numbers import EPS, Array
from ...plans.cache import planned

# The number of steps that are tried. They are evenly spaced in their logarithm.
_N_STEPS = 24

# The longest step is this share of max(|x|, 1).
_LONGEST_STEP = 2.0**-3

# The shortest is this share of |x|, since a singularity at 0 is common.
_SHORTEST_STEP = 2.0**-40

# Nearer to 0 than this the steps shrink no more, or too few of them would be long.
_LEAST_SCALE = 2.0**-24

# The values of a special function may be off by this multiple of their rounding.
_SPECIAL_FUNCTION_NOISE = 1e4


@planned
def _stencil(order: int) -> tuple[Array, Array]:
    """Return the offsets and weights of a central difference of eighth order.

    A weight is the derivative at 0 of the Lagrange polynomial of its offset.
    """
    reach = (order + 7) // 2
    offsets = np.arange(-reach, reach + 1.0)
    weights = []
    for offset in offsets:
        others = offsets[offsets != offset]
        weights.append(polynomial.polyfromroots(others)[order] / np.prod(offset - others))
    return offsets, math.factorial(order) * np.array(weights)


@dataclass(frozen=True)
class Differenced:
    """A derivative by one argument of a ufunc for which no formula is known.

    The error at each step is estimated by the change to the next, as in Ridders, Adv. Eng.
    Software 4 (1982), and the best is taken. A step that a shorter one contradicts has passed over
    a feature of the function, and does not count.
    """

    f: Callable[..., Any]
    place: int
    order: int = 1

    def __call__(self, *values: Any) -> Array:
        values = tuple(np.broadcast_arrays(*values))
        size = np.abs(values[self.place])
        with np.errstate(all="ignore"):
            shortest = np.log2(_SHORTEST_STEP * np.maximum(size, _LEAST_SCALE))
            longest = np.log2(_LONGEST_STEP * np.maximum(size, 1))
            # Powers of two are added to x with next to no rounding.
            steps = np.exp2(np.round(np.linspace(shortest, longest, _N_STEPS)))
            estimates, noise = self._estimates(values, steps)
            errors = np.abs(np.diff(estimates, axis=0)) + noise[1:]
            estimates = estimates[1:]
            noise = noise[1:]
            errors = np.where(np.isfinite(errors), errors, np.inf)
            slack = 4 * errors + _SPECIAL_FUNCTION_NOISE * noise
            for k in range(1, len(estimates)):
                is_contradicted = (np.abs(estimates[:k] - estimates[k]) > slack[:k]).any(axis=0)
                errors[k] = np.where(is_contradicted, np.inf, errors[k])
        best = errors.argmin(axis=0)[np.newaxis]
        return np.asarray(np.take_along_axis(estimates, best, axis=0)[0])

    def _estimates(self, values: tuple[Any, ...], steps: Array) -> tuple[Array, Array]:
        """Return the difference quotients and their rounding, each of shape (n_steps, *x.shape)."""
        before = values[: self.place]
        x, *after = values[self.place :]
        centre = self.f(*values)
        centre = np.where(np.isfinite(centre), centre, 0.0)
        total: Any = 0.0
        noise: Any = 0.0
        for offset, weight in zip(*_stencil(self.order), strict=True):
            if weight:
                samples = self.f(*before, x + offset * steps, *after)
                total = total + weight * (samples - centre)
                noise = noise + EPS * np.abs(weight * samples)
        return total / steps**self.order, noise / steps**self.order
