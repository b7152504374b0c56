"""The linear system of a Newton step, solved at a cost that is linear in the number of pieces.

Each piece's slopes are eliminated in favour of its level. The parameters join the levels as
constant components. The pieces are then ordered first, last, second, last but one, and so on, which
makes the rest block tridiagonal even if the conditions couple both ends.

References
----------
G. Bader and U. Ascher, A new basis implementation for a mixed order boundary value ODE solver, SIAM
Journal on Scientific and Statistical Computing 8 (1987).

U. Ascher and R. D. Russell, Reformulation of boundary value problems into "standard" form, SIAM
Review 23 (1981).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import get_lapack_funcs

from ...checks.errors import check_dense
from ...numbers import Array
from ...plans.cache import planned
from ...solvers.factorization import SINGULAR
from ...structures.tuning import INVERTED_BLOCK_SIZE
from .grid import Batch, CollocationGrid


def _solver(blocks: Array) -> Callable[[Array], Array]:
    """Return the function that solves with each of a stack of matrices."""
    if blocks.shape[-1] <= INVERTED_BLOCK_SIZE:
        inverses = np.linalg.inv(blocks)
        return lambda b: inverses @ b
    routines: Any = get_lapack_funcs(("getrf", "getrs"), (blocks,))
    getrf, getrs = routines
    factors = [getrf(block) for block in blocks]
    if any(info for _, _, info in factors):
        raise LinAlgError(SINGULAR)
    return lambda b: np.array(
        [getrs(*lu[:2], part)[0] for lu, part in zip(factors, b, strict=True)]
    )


@planned
def _layout(count: int, w: int) -> tuple[Array, Array, list[Array]]:
    """Return the block column of each piece and the block row of each join, for blocks of size w.

    Then come the places in LAPACK's band storage, with room for the fill of pivoting, of the blocks
    before and after each join, and of those of the conditions at each end.
    """
    twice = 2 * np.arange(count)
    j = np.arange(w)
    width = 2 * w - 1
    places = np.minimum(twice, 2 * count - 1 - twice)
    joins = np.minimum(places[:-1], places[1:]) + 1
    within = 2 * width + j[:, None] + 3 * width * j
    blocks = (joins, places[:-1]), (joins, places[1:]), (0, places[0]), (0, places[-1])
    return places, joins, [np.add.outer(w * (i + 3 * width * k), within) for i, k in blocks]


class _Pieces:
    """How the slopes and the end values of a batch follow from its levels.

    On a piece of half width h, the values are y = level + h R s, where R integrates the slopes s.
    So the linearized equation s - df y = r is (I - h df R) s = r + df level.
    """

    def __init__(self, batch: Batch, df: Array) -> None:
        (n, width) = df.shape[:2]
        m = batch.rule.degree
        count = len(batch.half)
        check_dense((m * n, m * n), "use a lower degree, or Piecewise")
        rises = batch.rule.rises().T
        half = batch.half[:, :, None, None]
        by_level = batch.take(df).transpose(2, 0, 3, 1)
        blocks = np.multiply((-half * by_level[..., :n])[..., None], rises[:m, None], order="C")
        blocks.reshape(count, -1)[:, :: m * n + 1] += 1
        self.batch = batch
        self._end_rows = half * rises[m:]
        self.solve = _solver(blocks.reshape(count, m * n, m * n))
        self.slopes = self.solve(by_level.reshape(count, m * n, width))

    def ends(self, slopes: Array) -> Array:
        """Return what columns of slopes add to the ends, by piece, component, end and column."""
        count, _, columns = slopes.shape
        ends: Array = self._end_rows @ slopes.reshape(count, -1, self.batch.rule.degree, columns)
        return ends


class Condensation:
    """The factors. They work in units of `sizes`, so that no pivot depends on the user's units."""

    def __init__(self, grid: CollocationGrid, df: Array, dg: Array, sizes: Array) -> None:
        """Eliminate the slopes of each piece, and factorize what is left.

        With n components, and w components and parameters together, `df` has shape
        (n, w, n_points), `dg` has shape (w, n + w), and `sizes` has length w.

        The level of a piece is the constant to which the integral of its slopes is added. With
        the slopes eliminated, both end values are linear in the level, so the joins and the
        conditions are equations in the levels alone.
        """
        n, w = df.shape[:2]
        count = grid.count
        self.grid = grid
        self.n = n
        self.sizes = sizes
        df = df * (sizes / sizes[:n, None])[:, :, None]
        dg = dg * np.concatenate([sizes[:n], sizes])
        self.row_sizes = np.abs(dg).max(axis=1)
        if not self.row_sizes.all():
            raise LinAlgError(SINGULAR)
        dg = dg / self.row_sizes[:, None]
        self._by_start = dg[:, :n]
        self._by_end = dg[:, n : 2 * n]
        self.parts = [_Pieces(batch, df) for batch in grid.batches]
        # ends[piece, i, end, j] is the derivative of component i at that end by level j: what the
        # slopes add, plus the identity. A parameter has no slopes.
        ends = np.zeros((count, w, 2, w), np.result_type(df, dg, grid.half))
        for part in self.parts:
            ends[part.batch.pieces, :n] = part.ends(part.slopes)
        ends += np.eye(w)[:, None]
        self._factorize_levels(ends, dg)

    def _factorize_levels(self, ends: Array, dg: Array) -> None:
        """Factorize the joins and the conditions, as a band in the levels.

        `ends`, of shape (n_pieces, w, 2, w), gives both end values of a piece from its levels.
        """
        count, w = ends.shape[:2]
        n = self.n
        self.places, self.joins, entries = _layout(count, w)
        before_joins, after_joins, at_start, at_end = entries
        self.width = width = 2 * w - 1
        band = np.zeros((count * w, 3 * width + 1), ends.dtype)
        flat = band.ravel()
        flat[before_joins] = -ends[:-1, :, 1]
        flat[after_joins] = ends[1:, :, 0]
        flat[at_start] = dg[:, :n] @ ends[0, :n, 0]
        flat[at_end] += dg[:, n:] @ ends[-1, :, 1]
        routines: Any = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        gbtrf, self.gbtrs = routines
        self.lu, self.pivots, info = gbtrf(band.T, width, width, overwrite_ab=True)
        if info:
            raise LinAlgError(SINGULAR)

    def solve(self, residual: Array) -> Array:
        """Return the step for a residual. Both are laid out as `Collocation` says.

        Each piece is first solved with a level of zero. What that leaves of the joins and the
        conditions gives the levels, and those give the rest of the slopes.
        """
        n = self.n
        count = self.grid.count
        w = len(self.sizes)
        size = len(residual) - (w - n)
        sizes = self.sizes[:n, None]
        rows = residual[:size].reshape(n, -1) / sizes
        ends = np.empty((count, n, 2), self.lu.dtype)
        particular = []
        for part in self.parts:
            b = part.batch.take(rows[:, count:]).transpose(1, 0, 2)
            particular.append(part.solve(b.reshape(len(b), -1, 1)))
            ends[part.batch.pieces] = part.ends(particular[-1])[..., 0]
        b = np.zeros((count, w), self.lu.dtype)
        conditions = np.concatenate([residual[: size : size // n], residual[size:]])
        at_ends = self._by_start.dot(ends[0, :, 0]) + self._by_end.dot(ends[-1, :, 1])
        b[0] = conditions / self.row_sizes - at_ends
        b[self.joins, :n] = rows[:, 1:count].T - ends[1:, :, 0] + ends[:-1, :, 1]
        levels = self.gbtrs(self.lu, self.width, self.width, b.ravel(), self.pivots)[0]
        levels = levels.reshape(count, w).take(self.places, axis=0)
        step = np.empty(len(residual), levels.dtype)
        u = step[:size].reshape(n, -1)
        u[:, :count] = levels[:, :n].T
        if w > n:
            step[size:] = levels[0, n:] * self.sizes[n:]
        for part, slopes in zip(self.parts, particular, strict=True):
            total = slopes + part.slopes @ levels[part.batch.pieces, :, None]
            part.batch.put(u[:, count:], total.reshape(len(total), n, -1).transpose(1, 0, 2))
        u *= sizes
        return step
