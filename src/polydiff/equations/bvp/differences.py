"""Jacobians and rounding errors of the user's functions, from differences.

References
----------
J. J. Moré and S. M. Wild, Estimating computational noise, SIAM Journal on Scientific Computing 33
(2011).
"""

from collections.abc import Callable

import numpy as np

from ...numbers import Array

#: The change of a function when its j-th argument grows by h.
Change = Callable[[int, float], Array]

# The relative spacing of the points that measure noise. Its cube is below eps, so a smooth function
# has no third difference, and it still moves an argument in float32.
_NOISE_STEP = 2.0**-20


def third_difference(f: Callable[[float], Array], base: Array) -> Array:
    """Return a sample of the rounding in ``base = f(0)``. The argument is a relative change."""
    left, right, far = (f(k * _NOISE_STEP) for k in (-1, 1, 2))
    # Independent errors of one size give a third difference that is √20 times as large.
    noise = (far - left - 3 * (right - base)) / 20**0.5
    return np.where(np.isfinite(noise), noise, 0)


def measured_noise(f: Callable[[float], Array], base: Array) -> Array:
    """Return the size of the rounding in ``base = f(0)``, from one third difference."""
    return np.abs(third_difference(f, base))


def _steps(sizes: Array, eps: float) -> Array:
    """Return powers of two near √eps of the sizes, which balance truncation against rounding."""
    return np.asarray(np.ldexp(1.0, np.frexp(eps**0.5 * sizes)[1]))


def forward_differences(
    change: Change, sizes: Array, wide: float, eps: float, noise: Callable[[], Array]
) -> Array:
    """Return the Jacobian, of shape (rows, arguments, points), for arguments of these sizes.

    A small argument may be in small units, or may be lost beside larger terms. So one below `wide`
    takes a step on that scale too, which serves in the rows where the short step cannot refute it.

    `eps` is the relative precision of the function. `noise()` returns its rounding errors, of
    shape (rows, points), and is called only if some argument is below `wide`.
    """
    steps = _steps(sizes, eps).tolist()
    jacobian = np.concatenate(
        [change(j, step)[:, None] / step for j, step in enumerate(steps)], axis=1
    )
    if sizes.min() >= wide:
        return jacobian
    # A difference holds two errors, and the largest sample may be half the largest error.
    rounding = 4 * (noise() + eps * sizes @ np.abs(jacobian)).max(axis=1)
    # A row of mere rounding would move a component far above its own size.
    jacobian[(np.abs(jacobian).max(axis=2) * steps).max(axis=1) <= rounding] = 0
    step = float(_steps(np.array(wide), eps))
    for j in np.flatnonzero(sizes < wide).tolist():
        # `short` is a view, so a row that takes the long step's quotient changes the Jacobian.
        short = jacobian[:, j]
        long = change(j, step) / step
        gap = np.abs(long - short).max(axis=1)
        is_unrefuted = ((gap * steps[j] <= rounding) | ~short.any(axis=1)) & np.isfinite(gap)
        rows = is_unrefuted & (np.abs(long).max(axis=1) * step > rounding)
        short[rows] = long[rows]
    return jacobian
