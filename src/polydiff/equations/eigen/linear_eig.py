"""Eigenvalues of linear differential operators."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np

from ...approximation.mesh import GRADING, at_ends, graded
from ...approximation.refinement import Attempt, as_tolerance, refine
from ...approximation.resizing import chebyshev_on, first_space
from ...checks.errors import check_overflow, warn
from ...checks.inputs import as_count, as_number
from ...contract.space1d import Space1D
from ...numbers import EPS, FLOAT, Array
from ..linear.layers import given_breaks, smoothed
from ..linear.refinement import as_posed, next_space
from ..problems.linear_problem import LinearProblem
from ..problems.terms import pieces_of
from ..schemes.choice import discretize
from ..schemes.discretization import Discretization
from .pencil import LARGEST_WHOLE
from .selection import Cause, Selected, Target, selected

_WHICH = ("SR", "LR", "SI", "LI")

# The most unknowns for a tolerance. Where all eigenvalues are needed, `LARGEST_WHOLE` holds.
_MOST_UNKNOWNS = 2**12

# From this degree on, a singular end gets so many more graded pieces in each round, of that degree.
_GRADED_DEGREE, _MORE_LEVELS = 32, 5

# At a power of the distance from a singular end, a higher degree gains little. The drift was seen
# to be a twentieth of the error there. A vector with a tail below the second number is smooth.
_SLOW_CONVERGENCE, _SMOOTH_TAIL = 20, 1e-13


class Eigenpairs(tuple[Array, Array]):
    """The eigenvalues and the eigenvectors, as a pair. `space` is that of the vectors."""

    space: Space1D

    def __new__(cls, values: Array, vectors: Array, space: Space1D) -> Self:
        pair = super().__new__(cls, (values, vectors))
        pair.space = space
        return pair

    def __getnewargs__(self) -> tuple[Any, ...]:
        return *self, self.space


def _spaces(problem: LinearProblem) -> Iterator[Space1D]:
    """Yield ever finer spaces. A power of the distance from a singular end needs graded pieces."""
    fixed, space = given_breaks(problem), None
    if fixed is None:
        space = first_space(problem.space)
        while space is not None:
            yield space
            space = next_space(space, problem.n)
        return
    breaks = smoothed(problem, fixed)[1]
    degree, levels = max(16, min(piece.size - 1 for piece in pieces_of(problem.space))), 0
    is_singular = problem.singular_ends[:, np.argsort(problem.space._float_domain)].any(axis=0)
    while True:
        mesh = graded(breaks, at_ends(breaks, np.where(is_singular, levels, 0)))
        is_graded = np.diff(mesh) < GRADING**2 * np.ptp(fixed)
        is_graded &= ~(np.isin(mesh[:-1], breaks) & np.isin(mesh[1:], breaks))
        yield chebyshev_on(mesh, np.where(is_graded, _GRADED_DEGREE + levels, degree))
        # A smooth solution needs no grading, so the degree gets its chance first.
        if degree > 2 * _GRADED_DEGREE:
            levels += _MORE_LEVELS
        degree *= 2


def _to_tolerance(problem: LinearProblem, target: Target) -> tuple[Discretization, Selected]:
    spaces, most = _spaces(problem), LARGEST_WHOLE if target.which else _MOST_UNKNOWNS
    causes: list[Cause | None] = []

    def attempt(space: Space1D) -> Attempt[Space1D, tuple[Discretization, Selected]]:
        scheme = discretize(problem, space)
        found = selected(problem, scheme, target)
        tail = scheme.tails(found.vectors).max() if len(found.values) else 0.0
        if problem.singular_ends.any() and tail > _SMOOTH_TAIL:
            found = found._replace(error=found.error * _SLOW_CONVERGENCE)
        error = found.error
        if found.cause is not None:
            # Worse than any drift, and the worse the more is missing.
            error = 1 + found.is_skipping + (target.k or 0) - len(found.values)
        # The finer scheme may have missed the same feature, so a small drift does not refute it.
        error = max(error, scheme.misfit)
        is_noise = found.cause is None and tail < EPS and not scheme.truncation
        causes.append(Cause.ROUNDING if is_noise else found.cause)
        # What the degree is not to blame for twice in a row, a higher one will not mend.
        is_stuck = causes[-2:] == [Cause.ROUNDING] * 2 or causes[-3:] == [Cause.NO_SUCH] * 3
        following = None if error <= target.tol or is_stuck else next(spaces, None)
        is_allowed = following is not None and following.size * problem.n <= most
        return Attempt((scheme, found), error, following if is_allowed else None)

    return refine(next(spaces), attempt).result


def _report(scheme: Discretization, found: Selected, target: Target, has_tol: bool) -> None:
    remedy = {
        Cause.ROUNDING: "rounding errors move them, since the problem is far from normal or badly "
        "scaled; a higher degree will not help, but a change of variable may",
        Cause.NO_SUCH: "the problem seems to have no more, unless they need a far wider domain",
        Cause.DEGREE: "a coefficient is not smooth, so use Piecewise, or give tol"
        if scheme.roughness
        else "use a higher degree" + ", or give tol" * (not has_tol),
        None: "",
    }[found.cause]
    where = f"near {target.near}" if target.which is None else f"for which={target.which!r}"
    if found.is_skipping:
        warn(f"eigenvalues {where} are missing before some that are returned: {remedy}")
    elif found.cause:
        warn(
            f"only {len(found.values)} of the {target.k} eigenvalues {where} are resolved: {remedy}"
        )
    elif scheme.misfit:
        warn("a coefficient has a feature too narrow for this degree; use Piecewise, or give tol")
    elif has_tol and found.error > target.tol:
        warn(f"tol is not reached: the eigenvalues may be off by {found.error:.0e} of their size")


def linear_eig(
    basis: Space1D,
    left: Iterable[Any],
    right: Iterable[Any] = (1,),
    conditions: Any = (),
    *,
    k: int | None = 6,
    near: complex = 0,
    which: str | None = None,
    tol: float | None = None,
) -> Eigenpairs:
    """Solve ``Σ left[j] u^(j) = λ Σ right[j] u^(j)`` for the eigenvalues nearest to a number.

    Parameters
    ----------
    basis : Basis or one-variable space
        That of the eigenfunctions, as in `linear_ode`.
    left, right : sequence of numbers, functions or arrays
        The coefficients of u, u', and so on. For a system they are matrices, as in `linear_ode`.
    conditions : operator, or list of operators or of pairs
        The rows that vanish, as many as in `linear_ode`. A pair ``(rows, other)`` with an operator
        second means ``rows @ u = λ other @ u``.
    k : int or None
        How many eigenvalues. None asks for all that are resolved.
    near : number
        Where to look.
    which : {"SR", "LR", "SI", "LI"}, optional
        In place of `near`: those with the smallest or the largest real or imaginary part. That
        takes all eigenvalues, in O(n³).
    tol : float, optional
        Refine until the `k` eigenvalues are right to this share of their size, or of their spacing
        if that is larger. `basis` is then only a start.

    Returns
    -------
    values : ndarray
        The nearest or the most extreme first. Infinite, spurious and unresolved ones are left out:
        those that are kept agree with a finer solution to about five digits or more.
    vectors : ndarray
        A column of coefficients for each, with unit L² norm; for a system, of shape
        ``(size, n, k)``. Both arrays are real where the problem and the eigenvalues are. The pair
        also has the attribute `space`, that of the vectors: `basis`, unless `tol` was given.

    Warns
    -----
    ConditioningWarning
        If fewer than `k` remain, or if one that comes before a returned one may be missing. It
        names the cause: the degree, rounding, or that there is no such eigenvalue.

    Examples
    --------
    >>> basis = polydiff.Chebyshev(30, domain=(0, np.pi))
    >>> ends = basis.evaluation([0, np.pi])
    >>> polydiff.linear_eig(basis, [0, 0, -1], conditions=ends, k=3)[0].round(9)
    array([1., 4., 9.])
    """
    count = None if k is None else as_count(k, "k", 1)
    target = Target(count, FLOAT.scalar(as_number(near, "near")), which)
    if which is not None and not (isinstance(which, str) and which in _WHICH):
        raise ValueError(f"which must be one of {', '.join(_WHICH)}, or None, got {which!r}")
    if tol is not None and count is None:
        raise ValueError("tol needs a number of eigenvalues, so k must not be None")
    target = target if tol is None else target._replace(tol=as_tolerance(tol))
    with np.errstate(all="ignore"):
        problem = LinearProblem.posed(basis, {"left": left, "right": right}, 0, conditions)
        if problem.conditions.extra:
            raise ValueError(problem.wrong_count(len(problem.conditions.values)))
        if problem.conditions.values.any():
            raise ValueError(
                "the conditions of an eigenproblem must be homogeneous: each value must be 0"
            )
        if tol is None:
            found = selected(problem, scheme := discretize(problem), target)
        else:
            scheme, found = _to_tolerance(problem, target)
        _report(scheme, found, target, tol is not None)
        vectors = np.zeros((scheme.space.size, *problem.axes, 0), dtype=found.vectors.dtype)
        if len(found.values):
            norms = np.sqrt(scheme.gram(found.vectors, found.vectors).diagonal().real)
            vectors = check_overflow(scheme.converted(found.vectors / norms))
    space, vectors = as_posed(scheme.space, vectors, problem.space)
    return Eigenpairs(found.values, vectors, space)
