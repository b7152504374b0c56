"""The defect ``y' - f`` of a collocation solution, sampled densely between its points."""

import numpy as np

from ...algorithms.chebyshev_transform import rows_at_roots
from ...numbers import Array
from ...plans.cache import planned
from .grid import roots
from .linearization import Collocation

# The defect is sampled at least about so often over the interval, which costs less than a Newton
# step on a small mesh. A piece takes at most the second number for each of its points.
_SAMPLES, _MOST_DENSITY = 1024, 64

# Up to so many terms, a stored matrix is quicker than a transform.
_STORED_TERMS = 32


@planned
def _quadrature(count: int) -> tuple[Array, Array]:
    """Return Chebyshev roots, which crowd towards the ends, and weights that add up to 1."""
    t = roots(count)
    weights = np.sqrt(1 - t * t)
    return t, weights / weights.sum()


@planned
def _sampling(terms: int, count: int) -> Array:
    return rows_at_roots(np.eye(terms), count)


def _sampled(c: Array, count: int) -> Array:
    terms = c.shape[-1]
    return c @ _sampling(terms, count) if terms <= _STORED_TERMS else rows_at_roots(c, count)


class Defect:
    """The `largest` modulus and its `integral`, by component and piece, and SciPy's `rms`."""

    def __init__(self, equations: Collocation, z: Array) -> None:
        grid, n, (u, p) = equations.grid, equations.n, equations.split(z)
        self.largest, self.integral = np.empty((2, n, grid.count))
        self.rms, whole = np.empty(grid.count), abs(grid.breaks[-1] - grid.breaks[0])
        for batch in grid.batches:
            m, widths, pieces = batch.rule.degree, 2 * np.abs(batch.half[:, 0]), batch.pieces
            wanted = max(3 * m, min(_SAMPLES * widths.max() / whole, _MOST_DENSITY * m))
            t, weights = _quadrature(1 << int(wanted).bit_length())
            y = _sampled(grid.series(u, batch), len(t))
            slopes = _sampled(batch.rule.analysis(batch.take(u[:, grid.count :])), len(t))
            f = equations.problem.f(grid.places(batch, t), y.reshape(n, -1), p).reshape(y.shape)
            defect = np.abs(slopes - f)
            self.largest[:, pieces] = defect.max(axis=2)
            self.integral[:, pieces] = defect @ weights * widths
            self.rms[pieces] = np.sqrt(((defect / (1 + np.abs(f))) ** 2 @ weights).sum(axis=0))
