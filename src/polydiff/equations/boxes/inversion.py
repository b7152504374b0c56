"""The inverse of an operator on a box: direct if it separates, and else by GMRES.

The iteration is preconditioned by the nearest operator that separates. A singular problem is
bordered by its extra conditions, and by as many loads that are taken from f.

References
----------
P. Concus and G. H. Golub, Use of fast direct methods for the efficient numerical solution of
nonseparable elliptic equations, SIAM Journal on Numerical Analysis 10 (1973).
"""

from __future__ import annotations

import math

import numpy as np
from numpy.linalg import LinAlgError

from ...numbers import EPS, Array
from ...solvers.bordering import after_first, with_loads
from ...solvers.factorization import NO_DIGIT, SINGULAR
from ...solvers.gmres import Iterated, iterated
from ...solvers.solver import Solver
from ...structures.banded import Banded, Resize
from ...structures.dense import Dense
from ...structures.norms import probe
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..linear.assessment import UNRESOLVED, Assessment
from .box import Box
from .separable import separable_solver

# The relative residual of the trial with arbitrary data.
_TRIAL = 1e-6

# Above this residual, an iteration has not converged.
_UNCONVERGED = 1e-8

# A singular preconditioner is shifted by this share of its lowest eigenvalue: by little if that
# is the operator itself, and else by enough to be of use.
_SLIGHT_SHIFT, _FULL_SHIFT = 1e-4, 0.61


def unconverged(found: Iterated) -> float:
    """Return the error of an iteration that has not converged, or else 0."""
    has_converged = found.residual <= _UNCONVERGED and found.error <= UNRESOLVED
    return 0.0 if has_converged else float(np.nan_to_num(max(found.error, found.residual), nan=1))


class _Iteration(Solver):
    """GMRES, with a warning if it does not converge."""

    passes = 0

    def __init__(self, matrix: Structure) -> None:
        super().__init__(matrix.shape, matrix.dtype)
        self.matrix = matrix

    def solve(self, b: Array, transposed: bool = False) -> Array:
        if b.ndim > 1:
            return np.column_stack([self.solve(column, transposed) for column in b.T])
        found = iterated(self.matrix.transpose() if transposed else self.matrix, b, is_patient=True)
        Assessment(np.zeros(0), EPS, iteration=unconverged(found)).report()
        return found.x


def _checked(box: Box, weights: Array) -> tuple[Structure, float] | None:
    """Return the direct solver of a sum of products and its rounding error, if there is one."""
    if not weights.any() or (solver := separable_solver(box.axes, weights)) is None:
        return None
    terms, b = box.terms(weights), box.rows().apply(probe(math.prod(box.sizes)))
    x = solver.apply(b)
    noise = np.zeros(len(b))
    for term in terms:
        b = b - (image := term.apply(x))
        noise += np.abs(image)
    # What the solver has left, and what the rounding of terms that cancel could hide.
    change = max(np.abs(solver.apply(each)).max() for each in (b, 16 * EPS * noise * probe(len(b))))
    if not (error := float(change / np.abs(x).max())) < NO_DIGIT / 10:
        raise LinAlgError(SINGULAR)
    return solver, error


def _shifted(box: Box, weights: Array, share: float) -> Array:
    """Return an operator with a multiple of the identity that moves it away from zero."""
    lowest = weights
    for axis in box.axes:
        rates = [(1j * np.pi / axis.scheme.space._volume) ** k if k else 1 for k in axis.orders]
        lowest = np.tensordot(rates, lowest, 1)
    shift = np.zeros_like(weights)
    shift.flat[0] = share * (lowest if np.iscomplexobj(weights) else lowest.real or abs(lowest))
    return np.asarray(weights + shift)


class Inversion:
    """``matrix @ (multiples of the loads, u) = (extra values, preconditioner @ rows)``.

    Making it raises `LinAlgError` if the problem is singular.
    """

    def __init__(self, box: Box) -> None:
        self.extra_rows, size = box.extra_rows(), math.prod(box.sizes)
        extra, is_shifted, found = len(self.extra_rows), False, None
        for weights in box.nearby:
            is_exact = not box.rest and np.array_equal(weights, box.weights)
            try:
                found = _checked(box, weights)
            except LinAlgError:
                if is_exact and not extra:
                    raise
                weights = _shifted(box, weights, _SLIGHT_SHIFT if is_exact else _FULL_SHIFT)
                is_shifted = True
                found = _checked(box, weights)
            if found:
                break
        if found is None:
            raise ValueError("each variable needs its highest derivative in a term of its own")
        if extra and is_exact and not is_shifted:
            raise ValueError("only a singular problem takes conditions on the whole space")
        self.preconditioner, self.rounding = found
        self.without_loads = after_first(extra, size)
        self.operator = Sum(box.remainder(0 * weights))
        remainder = box.remainder(weights)
        self.is_direct = not remainder
        self.matrix: Structure = Resize(size, size)
        if remainder:
            self.matrix = Sum([self.matrix, self.preconditioner @ Sum(remainder)])
        if extra:
            self._border(box)
        self.iteration = self.matrix if self.is_direct else _Iteration(self.matrix)
        if not self.is_direct:
            self._try(box, is_shifted)

    def _border(self, box: Box) -> None:
        extra, size = self.extra_rows.shape
        # The first load is a constant, which takes away the mean of f as is usual.
        values = np.column_stack([np.ones(size), probe(size * extra).reshape(size, extra)[:, 1:]])
        coefficients = box.each(lambda a: a.analysis).apply(values)
        loads = self.preconditioner.apply(box.rows().apply(coefficients))
        self.load_sizes = np.abs(loads).max(axis=0)
        self.row_sizes = np.abs(self.extra_rows).max(axis=1)
        rows = Stack([Dense(self.extra_rows / self.row_sizes[:, np.newaxis]), self.matrix])
        self.matrix = with_loads(rows, loads / self.load_sizes)

    def _try(self, box: Box, is_suspect: bool) -> None:
        """Solve for arbitrary data, since GMRES converges on a singular system if they fit."""
        b = self.from_rows().apply(box.rows().apply(probe(math.prod(box.sizes))))
        x, residual, _ = iterated(self.matrix, b, _TRIAL, is_patient=True)
        growth = float(np.abs(x).max() / np.abs(b).max())
        if not growth * EPS < NO_DIGIT / 1e3 or (is_suspect and residual > 1e3 * _TRIAL):
            raise LinAlgError(SINGULAR)
        self.rounding = growth * EPS

    def solve(self, b: Array) -> Iterated:
        """Solve for one right-hand side, and leave any warning to the caller."""
        return Iterated(b) if self.is_direct else iterated(self.matrix, b, is_patient=True)

    def from_rows(self) -> Structure:
        """Return the matrix from the rows of the equation to the right-hand side."""
        return self.without_loads.transpose() @ self.preconditioner

    def from_data(self, box: Box, lifting: Structure) -> Structure:
        """Return the matrix from the data of the conditions to the right-hand side."""
        upper = (self.preconditioner @ self.operator @ lifting).scaled(-1)
        if not len(self.extra_rows):
            return upper
        lower = Sum([box.extra_values(), Dense(-self.extra_rows) @ lifting])
        return Stack([Banded.diagonal(1 / self.row_sizes) @ lower, upper])

    def unknowns(self) -> Structure:
        """Return the matrix from a right-hand side to the unknowns, without their lifting."""
        return self.without_loads @ self.iteration
