"""Where short polynomials on [-1, 1] turn, and where they cross zero.

Some derivative is seen to have no zero, since its first term outweighs the rest. The one below it
is then monotone. By Rolle's theorem, the zeros of each derivative in turn bracket those of the next
below, so none is missed however close they lie.
"""

import numpy as np

from ..numbers import EPS, Array
from .dispatch import Kernel

# After this many steps, bisection alone would have reached rounding level.
_MOST_STEPS = 64


def _value(terms: Array, t: Array) -> Array:
    total = np.zeros_like(t)
    for term in terms.T[::-1]:
        total = total * t + term
    return total


def _derivative(terms: Array) -> Array:
    return np.asarray(terms[:, 1:] * np.arange(1, terms.shape[1]))


def _zero(terms: Array, low: Array, high: Array, at_low: Array, at_high: Array) -> Array:
    """Return the zero in each bracket, by Newton's method with bisection as a safeguard."""
    t = low + (high - low) * at_low / (at_low - at_high)
    slopes = _derivative(terms)
    is_converged = np.zeros(len(t), dtype=bool)
    for _ in range(_MOST_STEPS):
        value = _value(terms, t)
        is_left = (value < 0) == (at_low < 0)
        low, high = np.where(is_left, t, low), np.where(is_left, high, t)
        with np.errstate(all="ignore"):
            step = value / _value(slopes, t)
        is_converged |= (np.abs(step) <= 2 * EPS) | (high - low <= 2 * EPS) | (value == 0)
        is_inside = (low < t - step) & (t - step < high)
        t = np.where(is_inside, t - step, np.where(is_converged, t, (low + high) / 2))
        if is_converged.all():
            break
    return np.asarray(t)


@Kernel
def knots(terms: Array, noise: Array) -> Array:
    """Return a row for the left end of each polynomial, and one for each place where it turns.

    Row i of `terms` holds the coefficients of 1, t, t², and so on. A row of the result holds i, t,
    the value, and the zero before the next knot or NaN. A polynomial that stays clear of its
    `noise` gives only its end. The result has ``terms.size`` rows, and the unused ones are NaN.
    """
    derivatives = [terms]
    while derivatives[-1].shape[1] > 1:
        derivatives.append(_derivative(derivatives[-1]))
    # For each polynomial, the lowest order of a derivative that is sure to have no zero.
    orders = np.full(len(terms), len(derivatives) - 1)
    for order, derivative in reversed(list(enumerate(derivatives))):
        margin = np.abs(derivative[:, 0]) - np.abs(derivative[:, 1:]).sum(axis=1)
        orders[margin > (0 if order else noise)] = order
    # From the highest derivative down, the zeros of each order are the knots of the next.
    starts = np.arange(len(terms)), -np.ones(len(terms))
    rows, t = starts
    for order in reversed(range(max(1, orders.max(initial=0)))):
        next_t = np.where(np.append(np.diff(rows) == 0, False), np.roll(t, -1), 1)
        row_terms = derivatives[order][rows]
        values, ends = _value(row_terms, t), _value(row_terms, next_t)
        crossings = np.flatnonzero(((values < 0) != (ends < 0)) & (orders[rows] > order))
        zeros = _zero(
            row_terms[crossings],
            t[crossings],
            next_t[crossings],
            values[crossings],
            ends[crossings],
        )
        if order:
            rows, t = np.append(starts[0], rows[crossings]), np.append(starts[1], zeros)
            ascending = np.argsort(rows, kind="stable")
            rows, t = rows[ascending], t[ascending]
    result = np.full((terms.size, 4), np.nan)
    result[: len(t), :3] = np.column_stack([rows, t, values])
    result[crossings, 3] = zeros
    return result
