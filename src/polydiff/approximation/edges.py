"""Where a function jumps or has a kink, to the last bit.

A sixth difference on a short grid shrinks as the sixth power of its step, unless the grid holds
such an edge. So the grid closes in on its largest difference.

References
----------
R. Pachón, R. B. Platte and L. N. Trefethen, Piecewise-smooth chebfuns, IMA Journal of Numerical
Analysis 30 (2010).
"""

import math

import numpy as np

from ..numbers import EPS, Array
from .series import Goal

# The order of the differences that show an edge.
_DIFFERENCE_ORDER = 6

# Each step divides the interval into this number of cells. It keeps eight of them: the six that
# one difference spans, and a margin.
_CELLS = 32

# A function is smooth if one step shrinks its difference by more than this factor. It lies
# between the 4⁶ of a smooth function and the 4⁵ of a jump in the fifth derivative.
_SMOOTH_SHRINKAGE = 2400

# A difference above this share of the function's size is never taken for rounding.
_LARGEST_ROUNDING = 2**_DIFFERENCE_ORDER * 64 * EPS

# An edge disturbs only seven differences. A faint one must exceed the median by this factor, or it
# is rounding, which near a zero of the function is far above the rounding of its values.
_MIN_PROMINENCE = 16

# On steps of fewer floats than this a kink is faint too, so faint differences are followed there.
_FEW_FLOATS = 2**16

# Beside zero the floats go on for ever. The search ends at this share of the first interval.
_SHORTEST_SHARE = EPS**2


def simplest(low: float, high: float) -> float:
    """Return the number with the fewest decimal digits between two."""
    if low <= 0 <= high:
        return 0.0
    middle = low / 2 + high / 2
    rounded = (float(f"{middle:.{digits}e}") for digits in range(17))
    return next((x for x in rounded if low <= x <= high), middle)


def _differences(goal: Goal, x: Array, order: int) -> Array:
    """Return the size of each difference, or 0 where rounding could have made it.

    The differences are those of f / scale at the evenly spaced `x`, in the worst column, of shape
    (len(x) - order,). A difference magnifies errors in the values by up to 2**order.
    """
    values = goal.f(x) / goal.scale
    sizes = np.abs(np.diff(values, order, axis=0))
    noise = 2**order * np.maximum(EPS / 2 * np.abs(values).max(axis=0), goal.noise)
    if x[1] - x[0] > _FEW_FLOATS * math.ulp(x[0]):
        noise = np.maximum(
            noise, np.minimum(_LARGEST_ROUNDING, _MIN_PROMINENCE * np.median(sizes, axis=0))
        )
    return np.asarray(np.where(sizes.max(axis=0) > noise, sizes, 0).max(axis=1))


def _among_floats(goal: Goal, low: float, high: float) -> float:
    """Return the first float after a jump, or the one at a kink."""
    x = np.unique(np.linspace(low, high, 8 * _CELLS))
    steps = _differences(goal, x, 1)
    # One side of a kink may be far steeper than the other, so a jump must stand out from both.
    if len(x) < 3 or steps.max() > 4 * max(map(np.median, np.array_split(steps, 2))):
        # A value that lies between the two sides is on the jump.
        return float(x[np.argmax(steps > steps.max() / 4) + 1])
    return float(x[_differences(goal, x, 2).argmax() + 1])


def edge_in(goal: Goal, low: float, high: float) -> float:
    """Return the least smooth point of an interval, whose ends may be sampled.

    Each round takes sixth differences on an even grid, and keeps the eight cells around the
    largest, so the step shrinks fourfold. Difference i is centred on point i + 3. Once the
    differences vanish or shrink as a smooth function's, the shortest decimal in the last bracket is
    returned. An interval of few floats is searched float by float.
    """
    first_length = high - low
    previous_size = 0.0
    bracket = (low, high)
    while True:
        spacing = math.ulp(max(abs(low), abs(high)))
        if high - low <= 4 * _CELLS * spacing:
            return _among_floats(goal, low, high)
        if high - low < _SHORTEST_SHARE * first_length:
            return simplest(low, high)
        # The points are whole multiples of the spacing, so that their steps are equal.
        step = (high - low) / _CELLS // spacing * spacing
        x = round(low / spacing) * spacing + step * np.arange(_CELLS + 1)
        # A function is often undefined at zero alone.
        x[x == 0] = step * EPS**2
        sizes = _differences(goal, np.clip(x, low, high), _DIFFERENCE_ORDER)
        i = int(sizes.argmax())
        if not sizes[i] or _SMOOTH_SHRINKAGE * sizes[i] < previous_size:
            return simplest(*bracket)
        near = slice(max(0, i - 3), i + 4)
        centre = np.average(x[3:-3][near], weights=sizes[near])
        bracket = (max(low, centre - step), min(high, centre + step))
        previous_size = sizes[i]
        low, high = max(low, centre - 4 * step), min(high, centre + 4 * step)
