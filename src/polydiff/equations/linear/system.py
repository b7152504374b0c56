"""Linear differential equations."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...approximation.refinement import as_tolerance
from ...checks.errors import check_overflow
from ...checks.inputs import as_coefficients
from ...contract.space1d import Space1D
from ...numbers import Arithmetic, Array
from ...operators.expression import Leaf, sampled
from ...operators.operator import Operator
from ...spaces.piecewise import Piecewise
from ...structures.structure import Structure
from ..problems.counted_problem import CountedProblem
from ..problems.parsing import posed_on_a_line
from ..schemes.choice import discretize
from .factorized import check_count
from .linear_solver import LinearSolver
from .mesh_search import resolved_solution

#: From a tolerance, or 0 for rounding, to a space and the solution in it.
Refinement: TypeAlias = Callable[[float], tuple[Any, Array]]

T = TypeVar("T")


def if_it_pickles(value: T) -> T | None:
    """Return what holds the user's functions, or None if these do not pickle."""
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
    return value


class SystemSolver(Protocol):
    """What stands behind a `LinearSystem`."""

    @property
    def well_conditioned(self) -> tuple[Structure, Array, Structure]:
        """The user's matrix, its right-hand side, and the map to the unknowns."""

    def converted(self, u: Array) -> Array:
        """Return columns of unknowns as coefficients in the user's space."""

    def solution(self) -> Array:
        """Return the coefficients of the solution, with any warning that is due."""

    def judge(self) -> None:
        """Warn as a solve would, and of what any other data would meet."""

    def inverse(self, numbers: Arithmetic) -> Structure:
        """Return the matrix from the coefficients of f to those of u."""

    def lift(self, numbers: Arithmetic) -> Structure:
        """Return the matrix from the values of the conditions to the coefficients of u."""


class LinearSystem:
    """What `linear_ode` and `linear_pde` return: a linear problem, and ways to solve it.

    This type is for annotations and `isinstance`. Only those two functions make one.

    Examples
    --------
    >>> line = polydiff.Monomial(1)
    >>> system = polydiff.linear_ode(line, [0, 1], 2, [(line.evaluation(0), 1)])
    >>> system.solve()  # u' = 2 and u(0) = 1
    array([1., 2.])
    """

    __module__ = "polydiff.ode"
    _solver: SystemSolver
    _refinement: Refinement | None

    def __init__(self, solver: SystemSolver, refinement: Refinement | None) -> None:
        vars(self).update(_solver=solver, _refinement=refinement)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            f"a LinearSystem cannot be changed, so {name} cannot be set; for another f or other "
            "values, use inverse() and lift()"
        )

    def __repr__(self) -> str:
        return repr(self._solver)

    def __reduce__(self) -> tuple[Any, ...]:
        return LinearSystem, (self._solver, if_it_pickles(self._refinement))

    @property
    def _system(self) -> tuple[Structure, Array, Structure]:
        with np.errstate(all="ignore"):
            return self._solver.well_conditioned

    @cached_property
    def operator(self) -> Operator:
        """Matrix-free, with an adjoint. In a basis it is well conditioned at every degree."""
        return Operator(Leaf(sampled, self._system[0]), self._system[0].shape)

    @property
    def rhs(self) -> Array:
        """The right-hand side, as a new array."""
        return check_overflow(self._system[1].copy())

    def solution(self, y: ArrayLike) -> Array:
        """Return the coefficients, in the basis, for the unknowns `y` that a solver found."""
        unknowns = as_coefficients(y, len(self._system[1]), "y")
        with np.errstate(all="ignore"):
            columns = self._system[2].apply(unknowns.reshape(len(unknowns), -1))
            u = self._solver.converted(columns)
        return check_overflow(u, unknowns).reshape(*u.shape[:-1], *unknowns.shape[1:])

    def solve(self) -> Array:
        """Return the coefficients of the solution.

        Raises
        ------
        numpy.linalg.LinAlgError
            If the problem is singular, so that no digit is left. It is a `ValueError`.

        Warns
        -----
        ConditioningWarning
            If the solution may be off by 1e-3 of its largest value. It names the cause: the degree,
            a rough coefficient, or the problem itself. Only an ill-conditioned problem can warn
            when its solution is right to 1e-8.

        Notes
        -----
        If the last coefficients are not clearly negligible, a second solve at twice the degree
        estimates the error. An ill-conditioned problem is judged by what rounding could do, so u' =
        u on (0, 30) warns even where its answer comes out right.
        """
        with np.errstate(all="ignore"):
            return check_overflow(self._solver.solution())

    def approximate(self, tol: float | None = None) -> tuple[Piecewise | Any, Array]:
        """Return a space that resolves the solution, and its coefficients there.

        The space of the equation is only a start. From a basis or pieces, the result lies in a
        `Chebyshev`, or in a `Piecewise` of them that keeps the breakpoints. Any other space is
        resized, and in several variables each factor is. The coefficients and f are called again.

        Parameters
        ----------
        tol : float, optional
            The largest error, over the largest value of the solution. By default it is as small as
            rounding allows.

        Warns
        -----
        ConditioningWarning
            If `tol` is not reached. The best result is returned.

        Notes
        -----
        In one variable the search stops at 2**17 unknowns. On a box it stops at 2**21, or at a size
        of 1100 in a variable, and adds no breakpoints.

        Build the conditions from the space's operators. A row of plain numbers says nothing of a
        higher degree, and is refused unless the coefficients are values.

        Examples
        --------
        >>> line = polydiff.Chebyshev(2, domain=(0, 1))
        >>> layer = polydiff.linear_ode(line, [0, 1, 1e-8], 0, [(line.evaluation([0, 1]), [1, 0])])
        >>> space, c = layer.approximate()
        >>> print(f"{space.evaluate(c, 1e-8):.12f}")
        0.367879441171
        """
        limit = 0.0 if tol is None else as_tolerance(tol)
        if self._refinement is None:
            raise ValueError("this system was pickled without its functions, which do not pickle")
        with np.errstate(all="ignore"):
            space, c = self._refinement(limit)
        return space, check_overflow(c)

    def _judged(self, build: Callable[[Arithmetic], Structure]) -> Operator:
        with np.errstate(all="ignore"):
            self._solver.judge()
            matrix = Leaf(build)
            return Operator(matrix, matrix.floats.shape)

    def inverse(self) -> Operator:
        """Return the operator from the coefficients of f to those of u, with zero conditions.

        It serves as a time step, as SciPy's `M` and as its `OPinv`. It raises and warns here, as
        `solve` does; a product with it is not checked. In a singular problem, it leaves out the
        part of f for which there is no solution.

        Examples
        --------
        >>> basis = polydiff.Monomial(2)
        >>> system = polydiff.linear_ode(basis, [0, 0, 1], 0, [(basis.evaluation([0, 1]), 0)])
        >>> (system.inverse() @ [2, 0, 0]).round(12) + 0  # u'' = 2
        array([ 0., -1.,  1.])
        """
        return self._judged(self._solver.inverse)

    def lift(self) -> Operator:
        """Return the operator from the values of the conditions, in their order, to u for f = 0.

        So ``solve()`` is ``inverse() @ f + lift() @ values``. All three share one factorization.
        """
        return self._judged(self._solver.lift)


def linear_ode(
    basis: Space1D, coefficients: Iterable[Any], f: Any = 0, conditions: Iterable[Any] = ()
) -> LinearSystem:
    """Set up ``a0 u + a1 u' + … + am u^(m) = f`` as a well-conditioned linear system.

    Parameters
    ----------
    basis : Basis or one-variable space
        That of the solution. In a basis the equation holds on `domain` only, also for `Laguerre`
        and `Hermite`, where the result is far off beyond it. For the half line and the whole line,
        use `LaguerreFunctions` and `HermiteFunctions`.
    coefficients : sequence of numbers, functions or arrays
        ``[a0, a1, ..., am]``, real or complex. An array holds values at ``basis.points``. For a
        system, each is an n × n nested list of those, or one that multiplies the identity.
    f : number, function or array
        The right-hand side. For a system, one for all equations or a list of n.
    conditions : sequence of (rows, values)
        Exactly m rows in all. They are any operator, such as ``basis.evaluation([0, 1])``,
        ``basis.integral()`` or a combination, with one value for all its rows or one for each.
        A `Piecewise` is joined smoothly, unless there are m rows for each piece. `Fourier` and
        `HermiteFunctions` take none, and `LaguerreFunctions` those at its finite end. A singular
        problem takes one more for each solution that it has with zero data, such as a mean. One may
        be left out at an end where the equation is singular, for the bounded solution. In a
        system, `rows` lists an operator or None for each component, and u has shape ``(size, n)``.

    Returns
    -------
    LinearSystem
        With `solve()`; with `inverse()` and `lift()` for many solves; and with `operator`, `rhs`
        and `solution(y)` for a solver of your own.

    Notes
    -----
    The unknowns of `operator` are u^(m) and a polynomial of degree below m, so it is the identity
    plus integrals. GMRES then needs the same few iterations at every degree. `solve()` takes the
    ultraspherical form instead, which is banded and keeps its digits in thin layers.

    The coefficients are never called on an end. With a tolerance, a condition at a singular end
    that no solution meets gets a warning. Above the second order, more solutions may be bounded
    there than the other conditions can fix. The result is then made of those that vanish fastest,
    which on a disc are the smooth ones. Terms that are singular or very steep are collocated, which
    takes a dense matrix, up to degree 4200.

    In a singular problem, `solve()` raises `LinAlgError` if f and the values miss what the problem
    allows by more than 1e-7 of their size.

    Pieces may differ in width by twelve orders of magnitude. Joins of your own are rows of
    `jumps()`, or of ``evaluation(x, order, side="left")`` and its right-hand twin.

    To count the conditions of a system, pair each equation with a different component, and add up
    the orders in which those components appear in their equations. The largest such sum is the
    count (Pryce 2001). If the leading terms of the equations cancel each other, combine them first.
    Each component is judged at its own size, down to a millionth of those that are coupled to it.

    Examples
    --------
    >>> basis = polydiff.Monomial(3)
    >>> ends = [(basis.evaluation(-1), -1), (basis.evaluation(1, order=1), 3)]
    >>> u = polydiff.linear_ode(basis, [0, 0, 1], lambda x: 6 * x, conditions=ends).solve()
    >>> np.allclose(u, [0, 0, 0, 1])
    True
    """
    with np.errstate(all="ignore"):
        problem = CountedProblem(
            posed_on_a_line(basis, {"coefficients": coefficients}, f, conditions)
        )
        scheme = discretize(problem)
        check_count(problem, scheme)
    return LinearSystem(LinearSolver(scheme), partial(resolved_solution, problem))
