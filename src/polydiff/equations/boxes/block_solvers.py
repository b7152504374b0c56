"""The direct solvers of one component's operator on a box, under zero conditions.

The strategies are the modes of the nearest operator that separates, with iterative refinement if
they lose digits, and the LU factors of the whole operator. One that does not apply returns None.

References
----------
P. Concus and G. H. Golub, Use of fast direct methods for the efficient numerical solution of
nonseparable elliptic equations, SIAM Journal on Numerical Analysis 10 (1973).
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from ...numbers import EPS, Array
from ...solvers.factorization import NO_DIGIT, SINGULAR
from ...solvers.refined import refined
from ...structures.banded import zero
from ...structures.norms import probe
from ...structures.structure import Structure, Sum
from .box import Box
from .direct import direct_solvers, fits
from .separable import separable_solver

# Above this relative error other solvers are tried, to see if the modes or the problem cause it.
_LOSSY = 1e-9

# The limits on how far eigenvectors may magnify errors, tried in turn. Refinement mends most
# errors. Modes beyond a limit give way to the Schur form, which is far slower.
_MAGNIFICATIONS = (1e10, 1e4)

# A solver with this measured error has failed. One sample of the error can be a digit too low.
_FAILING_ERROR = NO_DIGIT / 10

# A singular operator is shifted by this share of its lowest eigenvalue, if it is the whole problem.
_SLIGHT_SHIFT = 1e-4

# A singular preconditioner is shifted by this share, which is enough to be of use for other terms.
_FULL_SHIFT = 0.61


class BlockSolver(NamedTuple):
    """The solver of an operator near that of a box."""

    solver: Structure
    #: Its relative rounding error for an arbitrary f.
    error: float
    #: The terms of the operator that it inverts, and what the box's operator has beyond them.
    terms: list[Structure]
    remainder: list[Structure]
    #: Whether a multiple of the identity was added, since the operator may be singular.
    is_shifted: bool = False


_FAILED = BlockSolver(zero(0, 0), np.inf, [], [])


def _measured(box: Box, solver: Structure, terms: list[Structure]) -> BlockSolver:
    """Return a solver for some terms, with any refinement that it needs and the error left.

    The error is that of a solve for arbitrary data, plus the relative response to noise of 16 eps
    times Σ |term @ x|, which stands for the rounding in applying the operator.
    """
    b = box.rows().apply(probe(math.prod(box.sizes)))
    better, x, error = refined(solver, Sum(terms), b)
    # The rounding of terms that cancel could hide more.
    noise = 16 * EPS * probe(len(b)) * sum(np.abs(term.apply(x)) for term in terms)
    error += float(np.abs(solver.apply(noise)).max() / np.abs(x).max())
    return BlockSolver(better, error, terms, [])


def _modal_solver(box: Box, weights: Array) -> BlockSolver | None:
    """Return the solver of a sum of products, if they separate. Its error may leave no digit."""
    best = _FAILED
    for magnification in _MAGNIFICATIONS:
        with suppress(LinAlgError):
            solver = separable_solver(box.axes, weights, magnification) if weights.any() else None
            if solver is None:
                return None
            candidate = _measured(box, solver, box.terms(weights))
            if candidate.error < best.error:
                best = candidate
        # On thin pieces it is the eigenvalues that lose digits, in the Schur form too.
        if best.error <= _LOSSY or box.has_thin_pieces:
            break
    return best


def _shifted(box: Box, weights: Array, share: float) -> Array:
    """Return an operator with a multiple of the identity that moves it away from zero.

    The multiple is `share` times an estimate of the lowest eigenvalue: the operator's symbol, in
    which a derivative along an axis of length L becomes iπ/L, or 0 for a mode that is constant
    along it. Entry (0, ..., 0) of `weights` is the weight of the identity.
    """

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
    lowest = min([across, *filter(None, along)], key=abs) if is_constant_free else across
    shift = np.zeros_like(weights)
    shift.flat[0] = share * (lowest if np.iscomplexobj(weights) else lowest.real or abs(lowest))
    return np.asarray(weights + shift)


def by_modes(box: Box, may_shift: bool, is_alone: bool) -> BlockSolver | None:
    """Return the solver of the nearest operator that separates, or None if its modes are unstable.

    A solver that loses digits is compared with that of the operator plus a multiple of the
    identity. If the shift gains two digits, the operator is nearly singular and the modes are
    sound. A solver that has failed gives way to a shifted one, if that is allowed or it is only a
    preconditioner.

    `may_shift` allows a singular operator. `is_alone` says that the box is the whole problem.
    """
    for weights in box.nearby:
        block = _modal_solver(box, weights)
        if block:
            break
    else:
        raise ValueError("each variable needs its highest derivative in a term of its own")

    if block.error > _LOSSY:
        # Lost digits are the problem's fault only if the modes keep them after a shift.
        regular = _modal_solver(box, _shifted(box, weights, _FULL_SHIFT)) or _FAILED
        are_stable = regular.error < min(block.error, NO_DIGIT) / 100
        if not are_stable and (fits(box) or block.error >= _FAILING_ERROR):
            return None

    is_exact = not box.rest and np.array_equal(weights, box.weights)
    is_shifted = block.error >= _FAILING_ERROR and (may_shift or not is_exact)
    if is_shifted:
        weights = _shifted(box, weights, _SLIGHT_SHIFT if is_exact and is_alone else _FULL_SHIFT)
        block = _modal_solver(box, weights) or _FAILED
    if block.error >= _FAILING_ERROR:
        raise LinAlgError(SINGULAR)
    return block._replace(remainder=box.remainder(weights), is_shifted=is_shifted)


def by_factors(box: Box, may_shift: bool) -> BlockSolver:
    """Return the best LU factors of the whole operator, which is shifted if it may be singular."""
    if not fits(box):
        raise LinAlgError(
            f"the fast solvers leave no digit, and {math.prod(box.sizes)} unknowns are too "
            "many to factorize, so the problem may be singular or only too large; use fewer"
        )
    weights = _shifted(box, box.weights, _FULL_SHIFT) if may_shift else box.weights
    terms = box.remainder(box.weights - weights)
    best = _FAILED
    for solver in direct_solvers(box, weights):
        candidate = _measured(box, solver, terms)
        if candidate.error < best.error:
            best = candidate
        if best.error <= _LOSSY:
            break
    if best.error < _FAILING_ERROR:
        return best._replace(remainder=box.terms(box.weights - weights))
    if box.has_thin_pieces:
        raise LinAlgError(
            f"{SINGULAR}; or else neighbouring pieces differ too much in width for this order"
        )
    raise LinAlgError(SINGULAR)
