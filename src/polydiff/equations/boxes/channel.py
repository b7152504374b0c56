"""A system that is periodic in all variables but one, solved for each Fourier mode in turn.

References
----------
K. J. Burns, G. M. Vasil, J. S. Oishi, D. Lecoanet and B. P. Brown, Dedalus: a flexible framework
for numerical simulations with spectral methods, Physical Review Research 2 (2020).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.linalg import LinAlgError
from scipy import fft, sparse

from ...bases.basis import Basis
from ...checks.functions import Checked
from ...contract.space1d import Space1D
from ...numbers import EPS, Array
from ...solvers.bordering import after_first
from ...solvers.choice import regular_factors
from ...solvers.factorization import SINGULAR, Factorization
from ...solvers.solver import Solver
from ...spaces.fourier import Fourier
from ...spaces.piecewise import Piecewise
from ...structures.banded import Resize, zero
from ...structures.kronecker import Kronecker
from ...structures.norms import probe
from ...structures.selection import Selection
from ...structures.structure import Structure
from ..problems.counted_problem import CountedProblem
from ..problems.fields import Constant, Field, combined
from ..problems.problem import Condition, Data, Problem, Trace
from ..problems.terms import CountError, Term
from ..schemes.chebyshev_method import ChebyshevMethod
from ..schemes.choice import discretize
from ..schemes.discretization import Discretization, above
from .axes import fewest_points, inner_points
from .axis import Axis
from .preconditioner import Inverse


def _axis_across(problem: Problem, is_alone: bool) -> int | None:
    """Return the one axis that is not periodic, or the last if all are. None means no channel."""
    spaces = problem.space.bases
    walled = [d for d, space in enumerate(spaces) if not isinstance(space, Fourier)]
    if len(walled) > 1 or len(spaces) < 2:
        return None
    axis = max(walled, default=len(spaces) - 1)
    if not is_alone:
        return axis
    # A lone equation is quicker with all its modes at once, if they take the same conditions.
    # They do not above order two on a disc, whose centre implies the conditions that are missing.
    n_conditions = sum(
        condition.height for condition in problem.conditions if condition.axis == axis
    )
    order = max(term.orders[axis] for term in problem.terms)
    if isinstance(spaces[axis], Basis | Piecewise) and order > max(n_conditions, 2):
        return axis
    return None


def _averaged(field: Field, points: list[Array], axis: int, x: Array) -> Array:
    """Return the mean of a field over the `points` of the other variables, at x on this axis."""
    values = field([*points[:axis], x, *points[axis + 1 :]])
    return np.asarray(np.moveaxis(values, axis, 0).reshape(len(x), -1).mean(axis=1))


def _on_one_axis(f: Any, axis: int, axes: Sequence[Array]) -> Array:
    """Return a function of one variable on the grid of all variables."""
    line = f(axes[axis]).reshape([-1 if d == axis else 1 for d in range(len(axes))])
    return np.broadcast_to(line, [len(x) for x in axes])


def _split(field: Field, points: list[Array], axis: int) -> tuple[Any, Field | None]:
    """Return the mean of a coefficient over the periodic variables, and any rest."""
    if isinstance(field, Constant):
        return field.value, None
    values = np.moveaxis(field(points), axis, 0).reshape(len(points[axis]), -1)
    if (np.abs(values - values[:, :1]) <= 8 * EPS * np.abs(values)).all():
        return Checked(partial(_averaged, field, [x[:1] for x in points], axis)), None
    mean = Checked(partial(_averaged, field, points, axis))
    return mean, combined([(1, field), (-1, partial(_on_one_axis, mean, axis))])


class _ByModes(Solver):
    """The rows and the unknowns are a grid of values, with those of the one variable last."""

    passes = 0

    def __init__(self, grid: list[int], factors: list[Factorization], is_real: bool) -> None:
        size = math.prod(grid) * factors[0].shape[0]
        super().__init__((size, size), float if is_real else complex)
        self.grid = grid
        self.factors = factors

    def solve(self, b: Array, transposed: bool = False) -> Array:
        """Transform the periodic variables, solve with each mode's factors, and transform back.

        The transpose is applied as ``conj(adjoint @ conj(b))``. A real system needs only half the
        modes.
        """
        pair: Any = (fft.rfftn, fft.irfftn) if self.dtype.kind == "f" else (fft.fftn, fft.ifftn)
        forward, backward = pair
        axes = range(len(self.grid))
        modes = forward((b.conj() if transposed else b).reshape(*self.grid, -1), axes=axes)
        rows = modes.reshape(len(self.factors), -1, *b.shape[1:])
        for k, factors in enumerate(self.factors):
            # The adjoint has the adjoint of each mode.
            rows[k] = (
                factors.apply(rows[k].conj(), True).conj() if transposed else factors.apply(rows[k])
            )
        x = backward(rows.reshape(modes.shape), self.grid, axes=axes).reshape(b.shape)
        return np.asarray(x.conj() if transposed else x)


class Channel:
    """A scheme for the one variable, with a side for each product of periodic derivatives."""

    def __init__(
        self,
        line: CountedProblem,
        sides: list[tuple[int, ...]],
        spaces: Sequence[Space1D],
        axis: int,
    ) -> None:
        """Discretize the problem `line` across the channel, and weigh its sides for each mode.

        `sides[s]` holds the orders k_d of the derivatives in the periodic variables. In the mode
        with frequencies w_d, that side has the weight Π_d (2πi w_d)^k_d. So `weights` has shape
        (n_modes, n_sides).
        """
        self.scheme: Discretization = discretize(line, spaces[axis])
        self.axis = axis
        self.sizes = [space.size for space in spaces]
        self.matrices = [self.scheme.matrix(side) for side in range(len(sides))]
        self.is_real = not any(map(np.iscomplexobj, self.matrices))
        self.schemes = [(axis, self.scheme)]
        self.sampled: set[Any] = set()
        self.divisors: set[Any] = set()
        circles = [space for d, space in enumerate(spaces) if d != axis]
        waves = [fft.fftfreq(c.size, np.diff(c._float_domain)[0] / c.size) for c in circles]
        if self.is_real:
            waves[-1] = waves[-1][: circles[-1].size // 2 + 1]
        symbols = (
            2j * np.pi * np.stack(np.meshgrid(*waves, indexing="ij"), -1).reshape(-1, 1, len(waves))
        )
        #: The weight of each side in each mode, and the powers that a mode lacks at a singular end.
        self.weights = np.prod(symbols ** np.array(sides), axis=-1)
        self.vanishing = list(map(line.excess_powers, self.weights))

    @staticmethod
    def of(
        problem: Problem, walls: list[Condition], spaces: Sequence[Space1D], is_alone: bool
    ) -> tuple[Channel, list[Term], list[list[Trace]]] | None:
        """Return any channel, with the terms and the traces of each wall that it leaves out.

        A channel is periodic in all variables but one. It keeps the part of each coefficient that
        varies across it alone, so that each Fourier mode has an ordinary differential equation.
        A side gathers the terms with the same orders of derivatives in the periodic variables.
        """
        axis = _axis_across(problem, is_alone)
        if axis is None:
            return None
        points = [inner_points(space, fewest_points(len(spaces))) for space in spaces]
        sides = {(0,) * (len(spaces) - 1): 0}
        terms = []
        others = []
        for term in problem.terms:
            side = sides.setdefault(term.orders[:axis] + term.orders[axis + 1 :], len(sides))
            mean, rest = _split(term.coefficient, points, axis)
            terms.append(Term(side, term.equation, term.component, (term.orders[axis],), mean))
            if rest:
                others.append(term.holding(rest))
        wrong = [wall.axis for wall in walls if wall.axis != axis]
        if wrong:
            raise CountError(f"axis {wrong[0]} is periodic, and takes no conditions")
        n = problem.n
        terms.sort(key=lambda term: term.side)
        data = Data([0.0] * n, [0.0] * sum(wall.height for wall in walls))
        across = Problem(problem.space.bases[axis], terms, walls, data, (n,))
        try:
            line = CountedProblem(across, len(sides), may_join=n == 1, is_axis=True)
            line.refuse_extra_conditions()
        except CountError as error:
            raise CountError(f"on axis {axis}, {error}") from None
        traces = [[t for t in wall.traces if not t.is_plain] for wall in walls]
        return Channel(line, list(sides), spaces, axis), others, traces

    def _matrix(self, k: int) -> tuple[Any, Array]:
        """Return the matrix of a mode, and the rows that have given way to conditions.

        It is ``Σ_s weights[k, s] matrices[s]``. For each power that the mode must lack at a
        singular end, such as the centre of a disc, a row that says so replaces one of the rows at
        that end.
        """
        weights = np.real_if_close(self.weights[k], 1)
        parts = [w * m for w, m in zip(weights, self.matrices, strict=True) if w]
        matrix = sum(parts[1:], parts[0])
        places = []
        for end, power in self.vanishing[k]:
            scheme = cast(ChebyshevMethod, self.scheme)
            spare = (place for place in scheme.rows_at(end) if place not in places)
            place = next(spare)
            places.append(place)
            row = sparse.csr_array(scheme.at_end(end, power).dense())
            matrix = above([matrix[:place], row, matrix[place + 1 :]])
        return matrix, np.array(places, int)

    def _gauged(self, matrix: Any) -> tuple[Factorization, float, Array, Array]:
        """Return the factors of the mean mode, after the change of least rank that is regular.

        The ranks 0, 1, ... are tried until ``matrix + columns @ rows`` is regular. The rows are
        arbitrary in the first few unknowns, and the columns are forcings of the equation, scaled to
        the matrix. The result is the factors, their rounding error, the columns and the rows.
        """
        scheme = self.scheme
        size = matrix.shape[0]
        low = min(size, 4 * scheme.n)
        for rank in range(2 * scheme.n + 1):
            columns = np.zeros((size, rank))
            rows = np.zeros((rank, size))
            rows[:, :low] = probe(rank * low).reshape(rank, low)
            changed = matrix
            if rank:
                columns = np.pad(scheme.loads(rank, True), [(len(scheme.values), 0), (0, 0)])
                columns = (
                    columns * abs(matrix[len(scheme.values) :, :low]).max() / np.abs(columns).max()
                )
                changed = matrix + sparse.csr_array(columns) @ sparse.csr_array(rows)
            with suppress(LinAlgError):
                return *regular_factors(changed, smooth_sizes=scheme.smooth_sizes()), columns, rows
        raise LinAlgError(SINGULAR)

    def inverse(self, may_shift: bool) -> Inverse:
        """Factorize the matrix of each Fourier mode, and return the solver for all of them.

        The mean mode may be singular, as it is for a pressure. It is then made regular by a change
        of low rank, which the result holds as its gauge.
        """
        scheme = self.scheme
        grid = np.delete(self.sizes, self.axis).tolist()
        factors: list[Any] = []
        rounding = 0.0
        points = math.prod(grid)
        top = len(scheme.values)
        for k in range(len(self.weights)):
            matrix, places = self._matrix(k)
            if k:
                mode_factors, error = regular_factors(matrix, smooth_sizes=scheme.smooth_sizes())
            else:
                mode_factors, error, columns, rows = self._gauged(matrix)
            factors.append(_Replaced(mode_factors, places) if len(places) else mode_factors)
            rounding = max(rounding, error)
        size = factors[0].shape[0]
        count = len(scheme.conditions.values)
        same = Resize(points, points)
        # The solver by modes wants the variable across the channel last, before the components.
        order = np.arange(math.prod(self.sizes) * scheme.n).reshape(*self.sizes, scheme.n)
        moved: Structure = Resize(order.size, order.size)
        if self.axis < len(grid):
            moved = Selection(np.moveaxis(order, self.axis, -2).ravel(), order.size)
        back = moved.transpose() @ Kronecker([same, scheme.solution_map()])
        solver = back @ _ByModes(grid, factors, self.is_real)
        forcing = after_first(top, size - top).transpose() @ scheme.forcing_map()
        by_point = Selection(
            np.arange(count * points).reshape(count, points).T.ravel(), count * points
        )
        walls = Kronecker([same, Resize(size, count)]) @ by_point, zero(order.size, count * points)
        gauge = None
        if len(rows):
            into = Kronecker([Axis(scheme, []).from_given(), Resize(scheme.n, scheme.n)])
            means = np.tile(into.transpose().apply(rows.T), (points, 1))
            gauge = (
                solver.apply(np.tile(columns, (points, 1))),
                moved.transpose().apply(means).T / points,
            )
        return Inverse(
            solver, Kronecker([same, forcing]) @ moved, lambda: walls, rounding, None, gauge
        )


class _Replaced(Solver):
    """A solver for which some entries of the right-hand side are zero."""

    def __init__(self, solver: Solver, places: Array) -> None:
        super().__init__(solver.shape, solver.dtype)
        self.solver = solver
        self.kept = ~np.isin(np.arange(solver.shape[0]), places)

    def solve(self, b: Array, transposed: bool = False) -> Array:
        if transposed:
            return np.asarray((self.solver.solve(b, True).T * self.kept).T)
        return self.solver.solve((b.T * self.kept).T)
