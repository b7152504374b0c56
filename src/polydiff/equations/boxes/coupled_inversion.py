"""The inverse of a system on a box.

Its preconditioner may be the whole system but for a border, which is then eliminated. Otherwise it
takes GMRES. LU factors take over if they are as quick, or serve many solves, or GMRES fails.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from typing import cast

import numpy as np
from numpy.linalg import LinAlgError

from ...numbers import EPS, TINY, Array
from ...solvers.bordering import Bordered, shares_of_rows
from ...solvers.choice import regular_factors
from ...solvers.factorization import NO_DIGIT, SINGULAR
from ...solvers.gmres import AIM, TRIAL, Iterated, NoConvergenceError
from ...structures.banded import Banded, Resize, zero
from ...structures.dense import Dense
from ...structures.norms import probe
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..problems.terms import CountError
from .blocks import Blocks
from .coupled import CoupledBox
from .direct import FEW_UNKNOWNS, LARGEST_DENSE, fits
from .iteration import Iteration, unconverged

# Up to this size, the dense matrix costs less than the hundreds of solves of a run in time.
_WORTH_FACTORS = 2500

# Where a solve takes more GMRES steps than this, dense factors pay at a larger size, which grows
# as the square root of the number of steps.
_FEW_STEPS = 12

_TOO_MANY = "there are too many conditions: only a singular problem takes any on the whole space"
_NO_MEAN = "; a pressure or a potential needs one more condition, such as its integral"


class CoupledInversion:
    """The preconditioned system ``matrix @ (multiples of the border columns, u) = right_side``.

    The first border columns are those of the unknown numbers. Any others make a singular problem
    regular. The data are those of the divided equations. `invert` also checks that it is regular.
    """

    def __init__(self, box: CoupledBox, must_factorize: bool = False) -> None:
        """Form ``I + P⁻¹ (A - P)`` with its border, for the operator A and its preconditioner P.

        If P is all of A, the border is eliminated directly; otherwise GMRES is set up.
        With `must_factorize`, a lone block is inverted by LU factors and not by its modes.
        """
        size = box.size * box.n
        self.n_extra = len(box.extra_rows)
        if self.n_extra < len(box.loads):
            raise CountError(
                f"each unknown number needs a condition at a point or on an integral: "
                f"{len(box.loads)}, not {self.n_extra}"
            )
        may_shift = bool(self.n_extra or box.rest or box.wall_rest)
        if box.lone_block:
            parts = cast(Blocks, box.preconditioner).inverse(may_shift, True, must_factorize)
        else:
            parts = box.preconditioner.inverse(may_shift)
        self.box = box
        self.parts = parts
        self.rounding = parts.rounding
        self.n_numbers = len(box.loads)
        #: Whether the factors of a lone block, or else those of the dense matrix, can take over.
        self.may_factorize = bool(box.lone_block and not must_factorize and fits(box.lone_block))
        self.fits = not box.lone_block and size * (3 if box.is_check else 1) <= LARGEST_DENSE

        in_rows = [m for m in (parts.remainder, box.rest and parts.rows @ box.rest) if m]
        rest = [parts.solver @ Sum(in_rows)] if in_rows else []
        if box.wall_rest:
            rest.append(self._from_walls() @ box.wall_rest)
        self.matrix: Structure = Sum([Resize(size, size), *rest]) if rest else Resize(size, size)
        self._border(parts.gauge or (np.zeros((size, 0)), np.zeros((0, size))))
        self.solver: Structure
        if not rest:
            self._eliminate()
            return
        self.solver = Iteration(self.matrix, self.count, box.n)
        if box.n > 1:
            self.solver.measure_gains(self.right_side(probe(box.length)))

    def _from_walls(self) -> Structure:
        """Return the matrix from the data of the walls to the preconditioner's solution."""
        wall_rows, lifting = self.parts.walls()
        return Sum([lifting, self.parts.solver @ wall_rows])

    def _response(self, data: Array) -> Array:
        """Return the preconditioner's solution for a right-hand side of the box.

        With f and the wall data g taken from `data`, this is ``solver @ (rows @ f + wall_rows @ g)
        + lifting @ g``, in the terms of `Inverse`. The result has the components interleaved.
        """
        parts = self.parts
        rows = parts.rows.apply(self.box.f.apply(data))
        walls = self.box.walls.apply(data)
        lifted: Array | float = 0.0
        if walls.any():
            wall_rows, lifting = parts.walls()
            u = parts.solver.apply(rows + wall_rows.apply(walls))
            lifted = lifting.apply(walls)
        else:
            u = parts.solver.apply(rows)
        return parts.polish(rows, u, lifted) if parts.polish else u + lifted

    def _generic_column(self, place: int) -> Array:
        """Return a forcing for a border column: first constants, which take away the mean.

        Column `place` has values on the grid that are constant for the first n columns, and
        arbitrary after those. It is returned as a right-hand side of the box. A singular operator
        becomes regular with columns outside its range, as arbitrary ones almost surely are.
        """
        box = self.box
        values = probe(box.size * box.n * (place + 1))[-box.size * box.n :].reshape(-1, box.n)
        if place < box.n:
            constants = 1 + values[0] / 2 if box.n > 1 else np.ones(1)
            values = np.tile(constants, (box.size, 1))
        return box.f.transpose().apply(box.each(lambda axis: axis.analysis).apply(values).ravel())

    def _border(self, gauge: tuple[Array, Array]) -> None:
        """Border the matrix with the conditions on the whole space and a column for each.

        The `gauge` is the change of low rank that made the preconditioner regular, as columns of
        shape (size, rank) and rows of shape (rank, size). The border takes it back.
        Each row and each column of the border is scaled to size 1.

        The result is ``[[C, R], [B, M]]`` for the matrix M so far. R holds the conditions and the
        gauge's rows. B holds the preconditioner's response to each forcing, and minus the gauge's
        columns. C holds the forcings' parts in the conditions, and -I for the gauge.
        """
        box = self.box
        rank = len(gauge[1])
        forcings = [*box.loads, *map(self._generic_column, range(self.n_extra - self.n_numbers))]
        columns = np.column_stack([*map(self._response, forcings), -gauge[0]])
        self.count = self.n_extra + rank
        corner = np.zeros((self.count, self.count), np.result_type(float, *forcings))
        for place, forcing in enumerate(forcings):
            corner[: self.n_extra, place] = box.wholes.apply(forcing)
        corner[self.n_extra :, self.n_extra :] = -np.eye(rank)
        rows = np.vstack([box.extra_rows, gauge[1]])
        sizes = np.abs(columns).max(axis=0)
        # A number that stands in no equation takes its unit from the conditions that hold it.
        sizes = np.where(sizes > 0, sizes, shares_of_rows(corner, rows))
        self.units = 1 / np.where(sizes > 0, sizes, 1)
        top = np.hstack([corner * self.units, rows])
        self.row_sizes = np.abs(top).max(axis=1, initial=TINY)
        #: The rows of the border, each of size 1, and its columns below them.
        self.top = top / self.row_sizes[:, np.newaxis]
        self.columns = columns * self.units
        core = self.matrix
        if self.count:
            core = Stack([Dense(self.top[:, self.count :]), core])
        bordered = Bordered(core, np.vstack([self.top[:, : self.count], self.columns]))
        self.matrix = bordered.matrix
        self.without_loads = bordered.without_border()

    def _eliminate(self) -> None:
        """Solve ``[[C, R], [B, I]]`` through the Schur complement ``C - R B`` of the identity.

        For a right side (t, b), the multiples are ``m = (C - R B)⁻¹ (t - R b)``, and ``u = b - B
        m``. The rounding grows by the infinity norm of ``|(C - R B)⁻¹| (|C| + |R| |B|)``, which
        counts the cancellation in the complement. If that leaves too few digits, the problem counts
        as singular.
        """
        count = self.count
        if not count:
            self.solver = self.matrix
            return
        corner, rows = np.hsplit(self.top, [count])
        inverse = np.linalg.pinv(corner - rows @ self.columns, 0)
        term_sizes = np.abs(corner) + np.abs(rows) @ np.abs(self.columns)
        self.rounding = max(self.rounding, EPS) * np.abs(inverse).dot(term_sizes).sum(axis=1).max()
        if not self.rounding < NO_DIGIT / 100 or np.linalg.matrix_rank(inverse, 0) < count:
            raise LinAlgError(SINGULAR + _NO_MEAN if count > self.n_extra else SINGULAR)
        multiples = Dense(inverse @ np.hstack([np.eye(count), -rows]))
        spread = Dense(np.vstack([np.eye(count), -self.columns]))
        self.solver = Sum([self.without_loads.transpose() @ self.without_loads, spread @ multiples])

    def _factorize(self) -> None:
        self.solver, rounding = regular_factors(self.matrix.dense())
        self.rounding = max(self.rounding, rounding)

    def _is_worth_factors(self, iteration: Iteration) -> bool:
        """Tell whether dense factors cost less than hundreds of solves by the iteration."""
        excess = self.matrix.shape[0] / _WORTH_FACTORS
        if excess <= 1:
            return True
        # Beyond twice that size, the factors would take gigabytes.
        if excess > 2:
            return False
        steps = iteration.iterate(self.right_side(probe(self.box.length))).steps
        return steps > _FEW_STEPS * excess**2

    def for_many(self) -> CoupledInversion:
        """Return an inverse that suits many solves: by LU factors, if they repay their cost.

        A lone block (one component's box that is the whole problem) is factorized if it fits and
        does not separate. A system is factorized as a dense matrix. `self` is unchanged.
        """
        if not isinstance(self.solver, Iteration):
            return self
        if self.may_factorize and not self.box.separates:
            return invert(self.box, [_by_factors])
        if self.box.lone_block or not self._is_worth_factors(self.solver):
            return self
        factorized = copy(self)
        factorized._factorize()
        return factorized

    def passes_trial(self) -> bool:
        """Solve for arbitrary data, since GMRES converges on a singular system if they fit.

        It fails if the factors of a lone block should take over, and raises if nothing can.
        """
        if not isinstance(self.solver, Iteration):
            return True
        box = self.box
        data = probe(box.length)
        if box.lone_block:
            # Rough data on the walls would only hide the response to f.
            data[box.size :] = 0
        b = self.right_side(data)
        # Where the factors fit, they are quicker than an iteration that is slow.
        with suppress(NoConvergenceError):
            self.rounding = max(self.rounding, self.solver.trial(b, not self.may_factorize))
            return True
        if self.may_factorize:
            return False
        if self.fits:
            self._factorize()
            return True
        if box.lone_block and not self.parts.is_shifted:
            # A solution of moderate size means that it is just slow, which each solve warns of.
            x = self.solver.iterate(b, TRIAL).x
            if EPS * np.abs(x).max() < NO_DIGIT / 1e3 * np.abs(b).max():
                return True
        if box.n > 1:
            raise LinAlgError(f"{SINGULAR}; or else its components are too strongly coupled")
        raise LinAlgError(SINGULAR)

    def check_extra_conditions(self) -> None:
        """Refuse conditions on the whole space that a regular problem has no room for.

        Each condition in turn is set to 1, with all other data zero. If the operator is singular, a
        null function meets it, and the multiples of the border columns are negligible beside u.
        """
        if self.n_numbers:
            return
        for row in range(self.n_extra):
            # A solution with zero data meets an extra condition with no border column.
            x = self.solve(np.eye(1, self.matrix.shape[0], row)[0], TRIAL).x
            if np.abs(x[: self.n_extra]).max() > NO_DIGIT / 10 * np.abs(x[self.count :]).max():
                raise ValueError(_TOO_MANY)

    def right_side(self, data: Array) -> Array:
        """Return the right-hand side of the preconditioned system, for the data of the box."""
        if not self.count:
            return self._response(data)
        top = np.pad(self.box.wholes.apply(data), (0, self.count - self.n_extra)) / self.row_sizes
        return np.append(top, self._response(data))

    def solve(self, b: Array, aim: float = AIM) -> Iterated:
        """Solve for one right side, and leave any warning to the caller."""
        if not isinstance(self.solver, Iteration):
            return Iterated(self.solver.apply(b))
        result = self.solver.iterate(b, aim)
        if self.fits and unconverged(result) > 1e3 * aim:
            self._factorize()
            return self.solve(b)
        return result

    def split(self, x: Array) -> tuple[Array, Array]:
        """Return the unknowns with a column for each component, and the unknown numbers."""
        multiples = x[: self.count] * self.units
        return x[self.count :].reshape(-1, self.box.n), multiples[: self.n_numbers]

    def terms_of_numbers(self, sizes: Array) -> Array:
        """Return the size of the terms that make up each unknown number, for unknowns of `sizes`.

        A number is measured by its effect on the functions, or by the conditions that hold it.

        `sizes` has an entry for each unknown. With the border's rows [C, R], the second measure is
        ``|C⁺| |R| sizes``. The first is the largest of `sizes`, as each border column has size 1.
        Where both exist, the smaller is returned, in the user's units.
        """
        count = self.n_numbers
        corner = self.top[: self.n_extra, :count]
        rows = self.top[: self.n_extra, self.count :]
        has_effect = self.columns[:, :count].any(axis=0)
        by_effect = np.where(has_effect, sizes.max(), 0)
        in_rows = np.abs(rows) @ sizes.ravel()
        in_rows = np.where(in_rows > 0, in_rows, np.abs(corner) @ by_effect)
        column_sizes = np.abs(corner).max(axis=0) + TINY
        by_rows = np.abs(np.linalg.pinv(corner / column_sizes)) @ in_rows / column_sizes
        is_by_effect = has_effect & ((by_rows == 0) | (by_effect < by_rows))
        return np.asarray(np.where(is_by_effect, by_effect, by_rows) * self.units[:count])

    def from_f(self) -> Structure:
        """Return the matrix from the coefficients of f to the unknowns."""
        response = self.parts.solver @ self.parts.rows @ self.box.division
        return self.without_loads @ self.solver @ self.without_loads.transpose() @ response

    def from_data(self) -> Structure:
        """Return the matrix from a right-hand side in which f is zero to the unknowns."""
        box = self.box
        top = Stack([box.wholes, zero(self.count - self.n_extra, box.length)])
        right = Stack([Banded.diagonal(1 / self.row_sizes) @ top, self._from_walls() @ box.walls])
        return self.without_loads @ self.solver @ right


def _by_preconditioner(box: CoupledBox) -> CoupledInversion | None:
    """Return the inverse by modes and GMRES, unless the factors of a lone block are quicker."""
    if box.lone_block and box.size <= FEW_UNKNOWNS and not box.separates:
        return None
    inversion = CoupledInversion(box)
    return inversion if inversion.passes_trial() else None


def _by_factors(box: CoupledBox) -> CoupledInversion | None:
    """Return the inverse by the LU factors of a lone block."""
    inversion = CoupledInversion(box, must_factorize=True)
    return inversion if inversion.passes_trial() else None


_Strategy = Callable[[CoupledBox], CoupledInversion | None]


def invert(
    box: CoupledBox, strategies: Sequence[_Strategy] = (_by_preconditioner, _by_factors)
) -> CoupledInversion:
    """Return the inverse by the first strategy that applies. A singular problem raises."""
    inversion = next(filter(None, (strategy(box) for strategy in strategies)))
    inversion.check_extra_conditions()
    return inversion
