"""Eigenvalues of linear differential operators."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from ...approximation.refinement import as_tolerance
from ...bases.basis import Basis
from ...checks.errors import check_overflow, warn
from ...checks.inputs import as_count, as_number
from ...contract.space import Space
from ...numbers import FLOAT, Array
from ...spaces.tensor.tensor_product import TensorProduct
from ..linear.mesh_search import as_posed
from ..problems.counted_problem import CountedProblem
from ..problems.fields import is_zero
from ..problems.parsing import posed_on_a_box, posed_on_a_line
from ..problems.problem import Problem
from ..schemes.choice import discretize
from ..schemes.discretization import Discretization
from .low_rank import is_integral_side
from .on_a_box import on_a_box
from .pencil import Pencil
from .selection import Cause, Scheme, Selected, Target, selected
from .spectrum_search import check_attainable, to_tolerance

_WHICH = ("SR", "LR", "SI", "LI")

# A shift in units of the first eigenvalues. It is not round, so as not to land on one.
_ASIDE = 0.737

# Eigenvalues at two degrees may differ by this multiple of the estimate of their rounding.
_NOISE_MARGIN = 30

_HOMOGENEOUS = "the conditions of an eigenproblem must be homogeneous: each value must be 0"


class Eigenpairs(tuple[Array, Array]):
    """The eigenvalues and the eigenvectors, as a pair. `space` is that of the vectors."""

    space: Basis | Any

    def __new__(cls, values: Array, vectors: Array, space: Space) -> Self:
        pair = super().__new__(cls, (values, vectors))
        pair.space = space
        return pair

    def __getnewargs__(self) -> tuple[Any, ...]:
        return *self, self.space


def _report(scheme: Scheme, pairs: Selected, target: Target) -> None:
    """Warn of the gravest fault of the eigenpairs, if they have any.

    In order, these are a skipped eigenvalue, too few of them, a coefficient that the grid misses,
    and an error above the tolerance.
    """
    remedy = {
        Cause.ROUNDING: "rounding errors move them, since the problem is far from normal or badly "
        "scaled; a higher degree will not help, but a change of variable may",
        Cause.NO_SUCH: "the problem seems to have no more, unless they need a far wider domain",
        Cause.DEGREE: "a coefficient is not smooth, so use Piecewise, or give tol"
        if scheme.roughness and not target.is_refined
        else "refining does not settle them within the limit of size, so they may lie in a "
        "continuous spectrum; ask for fewer, or near another number"
        if target.is_refined
        else "use a higher degree, or give tol",
        None: "",
    }[pairs.cause]
    where = f"near {target.near}" if target.which is None else f"for which={target.which!r}"
    if pairs.is_skipping:
        warn(f"eigenvalues {where} are missing before some that are returned: {remedy}")
    elif pairs.cause:
        warn(
            f"only {len(pairs.values)} of the {target.k} eigenvalues {where} are resolved: {remedy}"
        )
    elif scheme.misfit:
        warn("a coefficient has a feature too narrow for this degree; use Piecewise, or give tol")
    elif target.is_refined and pairs.error > target.tol:
        warn(f"tol is not reached: the eigenvalues may be off by {pairs.error:.0e} of their size")


def linear_eig(
    basis: Space,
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
    basis : Basis or space
        That of the eigenfunctions, as in `linear_ode` or `linear_pde`.
    left, right : sequence of numbers, functions or arrays
        The coefficients of u, u', and so on. For a system they are matrices, as in `linear_ode`.
        On a `TensorProduct` they are dicts, as the `terms` of `linear_pde`.
    conditions : operator, or list of operators or of pairs
        The rows that vanish, as many as in `linear_ode`. A pair ``(rows, other)`` with an operator
        second means ``rows @ u = λ other @ u``. On a `TensorProduct` each is ``(axis, rows)``.
    k : int or None
        How many eigenvalues. None asks for all that are resolved.
    near : number
        Where to look.
    which : {"SR", "LR", "SI", "LI"}, optional
        In place of `near`: those with the smallest or the largest real or imaginary part. That
        takes all eigenvalues, in O(n³); on a box, those of a coarse grid tell where to look.
    tol : float, optional
        Refine until the `k` eigenvalues are right to this share of their size, or of their spacing
        if that is larger. `basis` is then only a start, and `k` is at most 1000.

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

    Notes
    -----
    With `tol`, pieces are added where the wanted eigenfunctions need them: in a narrow well, a
    critical layer or at a singular end. In a space of decaying functions, the scale and the centre
    are chosen too. The search stops at 4096 unknowns, or 650 to 1300 with `which`, or four for each
    eigenvalue if that is more. A `which` in whose direction one equation's eigenvalues have no
    bound is a `ValueError`.

    Missing eigenvalues are sought among the thin modes that a condition such as Robin's binds to an
    end, and on a periodic axis among short waves beyond a second minimum of the dispersion curve.
    In a Sturm-Liouville problem, the zeros of each eigenfunction tell its place in the spectrum
    (Pryce 1993). Its eigenvectors are orthogonal under its weight, even where eigenvalues nearly
    coincide. Those of other self-adjoint problems are orthogonal only as far as they are accurate.

    On a box, neither zeros nor thin modes are counted. A multiple eigenvalue comes as often as it
    occurs, with orthonormal vectors. `which` also looks at the floor of a well that is too narrow
    for the coarse grid. `tol` stops at 2**15 unknowns, or as soon as the convergence is plainly too
    slow.

    Examples
    --------
    >>> basis = polydiff.Chebyshev(30, domain=(0, np.pi))
    >>> ends = basis.evaluation([0, np.pi])
    >>> polydiff.linear_eig(basis, [0, 0, -1], conditions=ends, k=3)[0].round(9)
    array([1., 4., 9.])
    """
    target = as_target(k, near, which, tol)
    with np.errstate(all="ignore"):
        if isinstance(basis, TensorProduct):
            is_plain = isinstance(right, list | tuple) and len(right) == 1
            sides = {
                "left": left,
                "right": {(0,) * len(basis.bases): next(iter(right))} if is_plain else right,
            }
            return box_eigenpairs(posed_on_a_box(basis, sides, 0, conditions), target)
        problem = CountedProblem(
            posed_on_a_line(basis, {"left": left, "right": right}, 0, conditions), sides=2
        )
    return eigenpairs(problem, target)


def as_target(k: int | None, near: complex, which: str | None, tol: float | None) -> Target:
    """Return the checked arguments that say which eigenvalues are wanted."""
    count = None if k is None else as_count(k, "k", 1)
    target = Target(count, FLOAT.scalar(as_number(near, "near")), which)
    if which is not None and not (isinstance(which, str) and which in _WHICH):
        raise ValueError(f"which must be one of {', '.join(_WHICH)}, or None, got {which!r}")
    if tol is not None and count is None:
        raise ValueError("tol needs a number of eigenvalues, so k must not be None")
    return target if tol is None else target._replace(tol=as_tolerance(tol), is_refined=True)


def _refined(problem: CountedProblem, target: Target) -> tuple[Discretization, Selected]:
    """Refine to the tolerance, but for no more eigenvalues or digits than a kernel can give.

    This matters if λ multiplies only integrals of low rank, which leave few finite eigenvalues. The
    tolerance is then raised above their relative rounding, `noise`. If there are fewer than k, only
    those are refined; the search for all k runs only if that does not show that there are no more.
    """
    check_attainable(problem, target)
    if not (problem.nonlocal_terms and is_integral_side(scheme := discretize(problem), 1)):
        return to_tolerance(problem, target)
    pencil = Pencil(scheme, target.near)
    if not pencil.is_low_rank:
        return to_tolerance(problem, target)
    values, _, _, rounding = pencil.nearest(pencil.size)
    leading = np.argsort(target.rank(values))[: target.k]
    noise = (rounding / np.maximum(np.abs(values), pencil.scale()))[leading].max(initial=0)
    noise = min(noise, target.drift)
    if noise > target.tol:
        target = target._replace(tol=min(_NOISE_MARGIN * noise, target.drift))
    pairs = None
    if len(leading) != target.k:
        if len(leading):
            scheme = to_tolerance(problem, target._replace(k=len(leading)))[0]
        pairs = selected(problem, scheme, target)
    if pairs is None or pairs.cause is not Cause.NO_SUCH or pairs.error > target.tol:
        scheme, pairs = to_tolerance(problem, target)
    return scheme, pairs._replace(error=max(pairs.error, noise))


def eigenpairs(problem: CountedProblem, target: Target) -> Eigenpairs:
    """Return the eigenpairs of a checked problem, with any warning that is due."""
    with np.errstate(all="ignore"):
        problem.refuse_extra_conditions()
        if problem.conditions.values.any():
            raise ValueError(_HOMOGENEOUS)
        if problem.nonlocal_terms and target.which:
            # An integral operator's eigenvalues gather at 0, where a shift would swamp the rest.
            target = target._replace(near=-_ASIDE * Pencil(discretize(problem), 0).scale())
        if not target.is_refined:
            scheme = discretize(problem)
            pairs = selected(problem, scheme, target)
        else:
            scheme, pairs = _refined(problem, target)
        _report(scheme, pairs, target)
        vectors = np.zeros((scheme.space.size, *problem.axes, 0), dtype=pairs.vectors.dtype)
        if len(pairs.values):
            norms = np.sqrt(scheme.gram(pairs.vectors, pairs.vectors).diagonal().real)
            vectors = check_overflow(scheme.converted(pairs.vectors / norms))
    space, vectors = as_posed(scheme.space, vectors, problem.space)
    return Eigenpairs(pairs.values, vectors, space)


def box_eigenpairs(problem: Problem, target: Target) -> Eigenpairs:
    """Return the eigenpairs of a checked problem on a box, with any warning that is due."""
    if not all(map(is_zero, problem.data.values)):
        raise ValueError(_HOMOGENEOUS)
    scheme, pairs = on_a_box(problem, target)
    _report(scheme, pairs, target)
    vectors = pairs.vectors
    count = len(pairs.values)
    if count:
        vectors = vectors / np.sqrt(scheme.gram(vectors, vectors).diagonal().real)
        vectors = check_overflow(scheme.converted(vectors.reshape(scheme.size, -1)))
    shape = scheme.space.size, *problem.axes, count
    return Eigenpairs(pairs.values, vectors.reshape(shape), scheme.space)
