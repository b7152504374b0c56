"""The recurrence ``φ_{k+1} = a (t - b) φ_k - g φ_{k-1}``. Row k of a `table` holds a, b and g.

Clenshaw's algorithm sums a series by running the recurrence backward. Run forward, the recurrence
gives the polynomials themselves, and amounts to a banded triangular solve.

References
----------
C. W. Clenshaw, A note on the summation of Chebyshev series, Mathematical Tables and Other Aids to
    Computation 9 (1955).
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..numbers import Array
from .banded import banded_solve
from .dispatch import CACHE_ENTRIES, Kernel, as_row_scaling, blocks, to_window

# Substitution pays Python's overhead once a point, and the vectorised recurrence once a degree. So
# substitution wins only up to this number of points.
_MAX_SUBSTITUTION_POINTS = 192

# Substitution also needs at least this many degrees for each point, to beat the recurrence.
_MIN_DEGREES_PER_POINT = 8


def _backward_recurrence(
    table: Array, coefficient: Callable[[int], Any], t: Array, dtype: Any
) -> Array:
    """Return u_0 from Clenshaw's ``u_k = c_k + a_k (t - b_k) u_{k+1} - g_{k+1} u_{k+2}``.

    `coefficient` gives c_k, which broadcasts against t. The factor ``a (t - b)`` is formed anew
    only when a or b changes, and the arrays are reused.
    """
    top = coefficient(len(table))
    current, previous, term = np.zeros((3, *np.broadcast(t, top).shape), dtype=dtype)
    current += top
    back = 0
    last_pair = None
    factor = t
    for k, (slope, shift, following_back) in reversed(list(enumerate(table.tolist()))):
        if last_pair != (slope, shift):
            last_pair = slope, shift
            factor = (t - shift if shift else t) * slope
        if back != 1:
            previous *= back
        np.subtract(np.multiply(factor, current, term), previous, previous)
        previous += coefficient(k)
        current, previous = previous, current
        back = following_back
    return np.asarray(current)


@Kernel
def clenshaw(table: Array, ends: Array, c: Array, x: Array) -> Array:
    """Return ``Σ c_k φ_k(t)``, where `ends` map x onto t, in the shape of x and c's batch."""
    t = np.ravel(to_window(ends, x))
    result = np.empty((len(t), *c.shape[1:]), dtype=np.result_type(table, c, t))
    if _prefers_substitution(table, t):
        result[:] = _by_substitution(table, t).T @ c
        # A φ_k may overflow where its coefficient is zero, and Clenshaw never forms it.
        if np.isfinite(result).all():
            return result.reshape(np.shape(x) + c.shape[1:])
    for block in blocks(len(t), c.size // len(c), CACHE_ENTRIES // 2):
        result[block] = _backward_recurrence(
            table, lambda k: c[k, ...], as_row_scaling(t[block], c), result.dtype
        )
    return result.reshape(np.shape(x) + c.shape[1:])


@Kernel
def clenshaw_in_pieces(table: Array, ends: Array, c: Array, x: Array, breaks: Array) -> Array:
    """Evaluate a piecewise series. Each piece has a row of `ends`, between two `breaks`."""
    points = np.ravel(x)
    size = len(table) + 1
    piece = np.searchsorted(breaks[1:-1], points.real, side="right")
    t, starts = to_window(ends[piece].T, points), piece * size
    dtype = np.result_type(table, c, t)
    values = _backward_recurrence(table, lambda k: c[starts + k], as_row_scaling(t, c), dtype)
    return values.reshape(np.shape(x) + c.shape[1:])


def _prefers_substitution(table: Array, t: Array) -> bool:
    """Tell whether one LAPACK call for each point beats one NumPy step for each degree."""
    most_points = min(_MAX_SUBSTITUTION_POINTS, len(table) // _MIN_DEGREES_PER_POINT)
    return table.dtype.kind != "O" and 0 < len(t) <= most_points


def _by_substitution(table: Array, t: Array) -> Array:
    first = np.eye(1, len(table) + 1)[0]
    subdiagonals = np.zeros((2, len(table) + 1), dtype=np.result_type(table, t))
    subdiagonals[1, 1:] = table[:, 2]
    columns = []
    for point in t:
        subdiagonals[0, 1:] = (table[:, 1] - point) * table[:, 0]
        columns.append(banded_solve.twin(subdiagonals, first, False, 0, first))
    return np.array(columns).T


def _forward_recurrence(table: Array, t: Array, first: Array) -> Iterator[Array]:
    current, previous = first, first * 0
    yield current
    for slope, shift, back in table:
        following = (t - shift if shift != 0 else t) * slope * current
        current, previous = following - previous * back if back != 0 else following, current
        yield current


@Kernel
def three_term_values(table: Array, t: Array) -> Array:
    """Return ``φ_k(t[i])`` in row k and column i."""
    if _prefers_substitution(table, t):
        return _by_substitution(table, t)
    values = np.empty((len(table) + 1, len(t)), dtype=np.result_type(table, t))
    for k, row in enumerate(_forward_recurrence(table, t, np.ones(len(t), dtype=values.dtype))):
        values[k] = row
    return values


@Kernel
def three_term_moments(table: Array, t: Array, weights: Array) -> Array:
    """Return ``Σ_i weights[i] φ_k(t[i])`` for each k: the transpose of `clenshaw`."""
    return np.array([row.sum() for row in _forward_recurrence(table, t, weights)])


@Kernel
def series_product(terms: Array, a: Array, b: Array) -> Array:
    """Return the product of two series: Clenshaw's sum of a at the Jacobi matrix, applied to b.

    The rows of `terms` are α, β and γ in ``t φ_k = α φ_{k+1} + β φ_k + γ φ_{k-1}``, with an entry
    for each term of the product. Further axes of a and b broadcast.
    """
    alpha, beta, gamma = terms.reshape(3, -1, *[1] * (a.ndim - 1))
    shape = len(alpha), *np.broadcast_shapes(a.shape[1:], b.shape[1:])
    near, far = np.zeros((2, *shape), np.result_type(terms, a, b))
    for k in range(len(a) - 1, -1, -1):
        size = len(b) + len(a) - 2 - k
        if k < len(a) - 1:
            y = near[:size] / alpha[k]
            far[:size] *= -gamma[k + 1] / alpha[k + 1] if k < len(a) - 2 else 0
            far[:size] += (beta[:size] - beta[k]) * y
            far[1 : size + 1] += alpha[:size] * y
            far[: size - 1] += gamma[1:size] * y[1:]
        far[: len(b)] += a[k] * b
        near, far = far, near
    return np.asarray(near)
