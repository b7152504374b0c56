"""The defect ``y' - f`` of a collocation solution, sampled densely between its points."""

import numpy as np

from ...algorithms.chebyshev_transform import rows_at_roots
from ...numbers import Array
from ...plans.cache import planned
from ...structures.tuning import STORED_DEFECT_TERMS
from .grid import roots
from .linearization import Collocation

# The whole interval gets about this number of samples at least, which costs less than a Newton step
# on a small mesh.
_SAMPLES = 1024

# A piece asks for at most this number of samples for each of its collocation points.
_MOST_DENSITY = 64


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
    """Return the values of Chebyshev series, along the last axis, at `count` roots."""
    terms = c.shape[-1]
    return c @ _sampling(terms, count) if terms <= STORED_DEFECT_TERMS else rows_at_roots(c, count)


class Defect:
    """The `largest` modulus and its `integral`, by component and piece, and SciPy's `rms`."""

    def __init__(self, equations: Collocation, z: Array) -> None:
        """Sample the defect of z at Chebyshev roots: a power of two, over three times the degree.

        `largest` and `integral` have shape (n, n_pieces). For each piece, `rms` is the root of the
        mean of Σ_i (|defect_i| / (1 + |f_i|))².
        """
        grid = equations.grid
        n = equations.n
        (u, p) = equations.split(z)
        self.largest, self.integral = np.empty((2, n, grid.count))
        self.rms = np.empty(grid.count)
        length = abs(grid.breaks[-1] - grid.breaks[0])
        for batch in grid.batches:
            degree = batch.rule.degree
            widths = 2 * np.abs(batch.half[:, 0])
            pieces = batch.pieces
            n_samples = max(
                3 * degree, min(_SAMPLES * widths.max() / length, _MOST_DENSITY * degree)
            )
            t, weights = _quadrature(1 << int(n_samples).bit_length())
            y = _sampled(grid.series(u, batch), len(t))
            slopes = _sampled(batch.rule.analysis(batch.take(u[:, grid.count :])), len(t))
            f = equations.problem.f(grid.places(batch, t), y.reshape(n, -1), p).reshape(y.shape)
            defect = np.abs(slopes - f)
            self.largest[:, pieces] = defect.max(axis=2)
            self.integral[:, pieces] = defect @ weights * widths
            self.rms[pieces] = np.sqrt(((defect / (1 + np.abs(f))) ** 2 @ weights).sum(axis=0))
