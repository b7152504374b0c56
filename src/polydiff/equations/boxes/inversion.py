"""The inverse of an operator on a box, and the rule that picks its solver.

1. An operator that separates takes its modes, with refinement if they lose digits.
2. Any other is factorized, if that is as quick as iterating, or if it fits and serves many solves.
3. Otherwise it takes GMRES, preconditioned by the nearest operator that separates.

Where 1 or 3 fails, 2 takes over if it fits. A singular problem is bordered by its extra conditions.

References
----------
P. Concus and G. H. Golub, Use of fast direct methods for the efficient numerical solution of
nonseparable elliptic equations, SIAM Journal on Numerical Analysis 10 (1973).
"""

from __future__ import annotations

import math
from contextlib import suppress
from copy import copy
from operator import itemgetter

import numpy as np
from numpy.linalg import LinAlgError

from ...numbers import EPS, Array
from ...solvers.bordering import after_first, with_loads
from ...solvers.factorization import NO_DIGIT, SINGULAR
from ...solvers.gmres import Iterated, iterated
from ...solvers.refined import refined
from ...solvers.solver import Solver
from ...structures.banded import Banded, Resize, zero
from ...structures.dense import Dense
from ...structures.norms import probe
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..linear.assessment import UNRESOLVED, Assessment
from .box import Box
from .direct import FEW_UNKNOWNS, direct_solvers, fits
from .separable import separable_solver

# The relative residual of the trial with arbitrary data.
TRIAL = 1e-6

# Above this residual, an iteration has not converged.
_UNCONVERGED = 1e-8

# From this error on, it matters whether the modes or the problem have caused it.
_LOSSY = 1e-9

# Eigenvectors may magnify errors by the first, which refinement mends. If it does not, those above
# the second give way to the Schur form, which is far slower.
_MAGNIFICATIONS = (1e10, 1e4)

# One sample of the error can be a digit too low.
_NO_DIGIT = NO_DIGIT / 10

TOO_MANY = "there are too many conditions: only a singular problem takes any on the whole space"
_NO_OWN_TERM = "each variable needs its highest derivative in a term of its own"

# A singular preconditioner is shifted by this share of its lowest eigenvalue: by little if that
# is the operator itself, and else by enough to be of use.
_SLIGHT_SHIFT, _FULL_SHIFT = 1e-4, 0.61


def unconverged(found: Iterated) -> float:
    """Return the error of an iteration that has not converged, or else 0."""
    has_converged = found.residual <= _UNCONVERGED and found.error <= UNRESOLVED
    return 0.0 if has_converged else float(np.nan_to_num(max(found.error, found.residual), nan=1))


class Iteration(Solver):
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


class _UnstableError(LinAlgError):
    """A fast method has failed, which says nothing of the problem."""


#: A solver and its rounding error.
_Checked = tuple[Structure, float]


def _by_modes(box: Box, weights: Array) -> _Checked | None:
    """Return the solver of a sum of products, if they separate. Its error may leave no digit."""
    best: _Checked = zero(0, 0), np.inf
    for magnification in _MAGNIFICATIONS:
        with suppress(LinAlgError):
            solver = separable_solver(box.axes, weights, magnification) if weights.any() else None
            if solver is None:
                return None
            best = min(best, _checked(box, solver, box.terms(weights)), key=itemgetter(1))
        # On thin pieces it is the eigenvalues that lose digits, in the Schur form too.
        if best[1] <= _LOSSY or box.has_thin_pieces:
            break
    return best


def _by_factors(box: Box, weights: Array) -> _Checked:
    """Return the best factorization of the box's other terms and a sum of products."""
    terms = box.remainder(box.weights - weights)
    best: _Checked = zero(0, 0), np.inf
    for solver in direct_solvers(box, weights):
        best = min(best, _checked(box, solver, terms), key=itemgetter(1))
        if best[1] <= _LOSSY:
            break
    if not best[1] < _NO_DIGIT:
        other = "; or else neighbouring pieces differ too much in width for this order"
        raise LinAlgError(SINGULAR + other * box.has_thin_pieces)
    return best


def _checked(box: Box, solver: Structure, terms: list[Structure]) -> _Checked:
    """Return a solver with any refinement that it needs, and its error for an arbitrary f."""
    b = box.rows().apply(probe(math.prod(box.sizes)))
    better, x, error = refined(solver, Sum(terms), b)
    # The rounding of terms that cancel could hide more.
    noise = 16 * EPS * probe(len(b)) * sum(np.abs(term.apply(x)) for term in terms)
    error += float(np.abs(solver.apply(noise)).max() / np.abs(x).max())
    return better, error if error >= 0 else np.inf


def _separable(
    box: Box, weights: Array, may_shift: bool, share: float
) -> tuple[_Checked, Array] | None:
    """Return the solver of a sum of products, or else of it with a shift, and its weights.

    If the modes lose digits, it is the problem's fault only if they keep them with a shift.
    """
    if (found := _by_modes(box, weights)) is None:
        return None
    if found[1] > _LOSSY:
        regular = _by_modes(box, _shifted(box, weights, _FULL_SHIFT))
        is_sound = regular is not None and regular[1] < min(found[1], NO_DIGIT) / 100
        if not is_sound and (fits(box) or not found[1] < _NO_DIGIT):
            raise _UnstableError
    if not found[1] < _NO_DIGIT and may_shift:
        weights = _shifted(box, weights, share)
        found = _by_modes(box, weights)
    if found is None or not found[1] < _NO_DIGIT:
        raise LinAlgError(SINGULAR)
    return found, weights


def _shifted(box: Box, weights: Array, share: float) -> Array:
    """Return an operator with a multiple of the identity that moves it away from zero."""

    def symbol(waves: Array) -> complex:
        value = weights
        for axis, count in zip(box.axes, waves, strict=True):
            rate = 1j * np.pi * count / axis.scheme.space._volume
            value = np.tensordot([rate**k if k else 1 for k in axis.orders], value, 1)
        return complex(value)

    # On a long box, the lowest mode is half a wave along it and constant across it.
    across = symbol(np.ones(len(box.axes)))
    along = [symbol(waves) for waves in np.eye(len(box.axes))]
    is_constant_free = not symbol(np.zeros(len(box.axes)))
    lowest = min([across, *filter(None, along * is_constant_free)], key=abs)
    shift = np.zeros_like(weights)
    shift.flat[0] = share * (lowest if np.iscomplexobj(weights) else lowest.real or abs(lowest))
    return np.asarray(weights + shift)


def nearest_inverse(box: Box, may_shift: bool) -> tuple[_Checked, Array]:
    """Return the solver of an operator near the box's own, and the weights of its products."""
    with suppress(_UnstableError):
        for weights in box.nearby:
            if found := _separable(box, weights, may_shift, _FULL_SHIFT):
                return found
        raise ValueError(_NO_OWN_TERM)
    if not fits(box):
        raise LinAlgError(SINGULAR)
    products = copy(box)
    products.rest, weights = [], _shifted(box, box.nearby[0], _FULL_SHIFT * may_shift)
    return _by_factors(products, weights), weights


class Inversion:
    """``matrix @ (multiples of the loads, u) = (extra values, preconditioner @ rows)``.

    Making it raises `LinAlgError` if the problem is singular.
    """

    def __init__(self, box: Box, is_for_many: bool = False, must_factorize: bool = False) -> None:
        self.extra_rows, size = box.extra_rows(), math.prod(box.sizes)
        self.without_loads = after_first(len(self.extra_rows), size)
        self.operator = Sum(box.remainder(0 * box.weights))
        self.is_factorized = must_factorize
        if not must_factorize:
            may_iterate = size > FEW_UNKNOWNS and not (is_for_many and fits(box))
            try:
                if self._by_separation(box, may_iterate):
                    return
            except _UnstableError:
                pass
            self.is_factorized = True
        self._factorize(box)

    def _by_separation(self, box: Box, may_iterate: bool) -> bool:
        """Set up the first or the third method, and tell whether one serves."""
        for weights in box.nearby:
            is_exact = not box.rest and np.array_equal(weights, box.weights)
            if not (is_exact or may_iterate):
                return False
            may_shift = bool(len(self.extra_rows)) or not is_exact
            share = _SLIGHT_SHIFT if is_exact else _FULL_SHIFT
            if found := _separable(box, weights, may_shift, share):
                self._set_up(box, found[0], box.remainder(found[1]), found[1] is not weights)
                return True
        raise ValueError(_NO_OWN_TERM)

    def _factorize(self, box: Box) -> None:
        if not fits(box):
            raise LinAlgError(
                f"the fast solvers leave no digit, and {math.prod(box.sizes)} unknowns are too "
                "many to factorize, so the problem may be singular or only too large; use fewer"
            )
        # A singular operator has no factors, but one beside it makes a close preconditioner.
        has_extra = bool(len(self.extra_rows))
        weights = _shifted(box, box.weights, _FULL_SHIFT) if has_extra else box.weights
        self._set_up(box, _by_factors(box, weights), box.terms(box.weights - weights), False)

    def _set_up(
        self, box: Box, solver: _Checked, remainder: list[Structure], is_shifted: bool
    ) -> None:
        (self.preconditioner, self.rounding), size = solver, math.prod(box.sizes)
        self.is_direct = not remainder
        if self.is_direct and len(self.extra_rows):
            raise ValueError(TOO_MANY)
        self.matrix: Structure = Resize(size, size)
        if remainder:
            self.matrix = Sum([self.matrix, self.preconditioner @ Sum(remainder)])
        if len(self.extra_rows):
            self._border(box)
        self.iteration = self.matrix if self.is_direct else Iteration(self.matrix)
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
        # Where the factors fit, they are quicker than an iteration that is slow.
        may_factorize = fits(box) and not self.is_factorized
        x, residual, _ = iterated(self.matrix, b, TRIAL, is_patient=not may_factorize)
        growth, has_converged = float(np.abs(x).max() / np.abs(b).max()), residual <= 1e3 * TRIAL
        if not growth * EPS < NO_DIGIT / 1e3 or (
            not has_converged and (is_suspect or may_factorize)
        ):
            raise _UnstableError if may_factorize else LinAlgError(SINGULAR)
        self.rounding = max(growth * EPS, self.rounding * self.is_factorized)
        for row in range(count := len(self.extra_rows)):
            # A solution with zero data meets an extra condition with no load.
            x = iterated(self.matrix, np.eye(1, len(b), row)[0], TRIAL, is_patient=True).x
            if np.abs(x[:count]).max() > _NO_DIGIT * np.abs(x[count:]).max():
                raise ValueError(TOO_MANY)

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
