"""Gaussian elimination with partial pivoting, for a band below a few full rows.

Beyond its band, every row stays a combination of the full ones. So it is kept as a window of
entries and the weights of that combination, and a substitution needs a running sum for each.

In both loops, row k of `border` is column k of the full rows. Several systems with the same full
rows may follow one another. If `parts` is 2, the matrices are complex ones, viewed as floats.

References
----------
S. Olver and A. Townsend, A fast and well-conditioned spectral method, SIAM Review 55 (2013), which
takes Givens rotations in place of the pivoting.
"""

import numpy as np

from ..numbers import Array
from .dispatch import Kernel


def _typed(matrix: Array, parts: int) -> Array:
    return np.ascontiguousarray(matrix).view(complex) if parts == 2 else matrix


@Kernel
def almost_banded_factors(border: Array, lower: int, parts: int, rows: Array) -> Array:
    """Overwrite `rows` by U, and return for each step the pivot's offset and the multipliers.

    Row i holds a window that starts at column ``max(0, i - lower)``, and then its weights. Row j
    of U holds the reciprocal of its pivot, and the rest divided by the pivot.
    """
    border = _typed(border, parts)
    size, width = len(border), rows.shape[1] // parts - border.shape[1]
    upper = _typed(rows, parts).reshape(-1, size, rows.shape[1] // parts)
    steps = np.zeros((len(upper), size, 1 + lower), dtype=upper.dtype)
    systems = np.arange(len(upper))
    for j in range(size):
        active = upper[:, j : j + lower + 1]
        magnitudes = np.abs(active[:, :, 0].real) + np.abs(active[:, :, 0].imag)
        steps[:, j, 0] = offsets = magnitudes.argmax(axis=1)
        pivot = active[systems, offsets]
        active[systems, offsets] = active[:, 0]
        pivot[:, 0] = 1 / pivot[:, 0]
        pivot[:, 1:] *= pivot[:, :1]
        active[:, 0] = pivot
        below = active[:, 1:]
        steps[:, j, 1 : active.shape[1]] = below[:, :, 0] * pivot[:, :1]
        below[:, :, 1:] -= below[:, :, :1] * pivot[:, np.newaxis, 1:]
        below[:, :, : width - 1] = below[:, :, 1:width]
        below[:, :, width - 1] = below[:, :, width:] @ border[j + width] if j + width < size else 0
    return steps.reshape(len(rows), -1).view(float)


@Kernel
def almost_banded_solve(
    border: Array, steps: Array, rows: Array, scales: Array, parts: int, transposed: bool, x: Array
) -> Array:
    """Solve with those factors, of a matrix whose rows had been multiplied by `scales`."""
    border, size = _typed(border, parts), len(border)
    steps, upper = (_typed(m, parts).reshape(-1, size, m.shape[1] // parts) for m in (steps, rows))
    y = x.reshape(len(upper), size, x.size // len(x)).astype(np.result_type(x, upper))
    scales = scales.reshape(-1, size, 1)
    if transposed:
        _solve_upper_transposed(border, upper, y)
        _solve_lower_transposed(steps, y)
        y *= scales
    else:
        y *= scales
        _solve_lower(steps, y)
        _solve_upper(border, upper, y)
    return y.reshape(x.shape)


def _swap(steps: Array, y: Array, j: int) -> None:
    other = np.arange(len(y)), j + steps[:, j, 0].real.astype(int)
    y[other], y[:, j] = y[:, j].copy(), y[other]


def _solve_lower(steps: Array, y: Array) -> None:
    for j in range(y.shape[1]):
        _swap(steps, y, j)
        below = y[:, j + 1 : j + steps.shape[2]]
        below -= steps[:, j, 1 : 1 + below.shape[1], np.newaxis] * y[:, j : j + 1]


def _solve_lower_transposed(steps: Array, y: Array) -> None:
    for j in reversed(range(y.shape[1])):
        below = y[:, j + 1 : j + steps.shape[2]]
        y[:, j : j + 1] -= steps[:, j : j + 1, 1 : 1 + below.shape[1]] @ below
        _swap(steps, y, j)


def _solve_upper(border: Array, upper: Array, y: Array) -> None:
    size, width = len(border), upper.shape[2] - border.shape[1]
    sums = np.zeros((len(y), border.shape[1], y.shape[2]), dtype=y.dtype)
    for j in reversed(range(size)):
        if j + width < size:
            sums += border[j + width, :, np.newaxis] * y[:, j + width, np.newaxis]
        row, later = upper[:, j : j + 1], y[:, j + 1 : j + width]
        y[:, j : j + 1] *= row[:, :, :1]
        y[:, j : j + 1] -= row[:, :, width:] @ sums + row[:, :, 1 : 1 + later.shape[1]] @ later


def _solve_upper_transposed(border: Array, upper: Array, y: Array) -> None:
    size, width = len(border), upper.shape[2] - border.shape[1]
    sums = np.zeros((len(y), border.shape[1], y.shape[2]), dtype=y.dtype)
    for j in range(size):
        row, later = upper[:, j, :, np.newaxis], y[:, j + 1 : j + width]
        later -= row[:, 1 : 1 + later.shape[1]] * y[:, j : j + 1]
        sums += row[:, width:] * y[:, j : j + 1]
        if j + width < size:
            y[:, j + width] -= border[j + width] @ sums
        y[:, j] *= row[:, 0]
