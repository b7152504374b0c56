"""Linear differential equations as well-conditioned systems for SciPy's solvers."""

import reprlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.approximation import expand_series, series_of
from ..bases.basis import Basis, as_basis, as_coefficients
from ..bases.graded.chebyshev import Chebyshev
from ..bases.recipes import from_samples
from ..checks.errors import check_overflow, warn
from ..checks.functions import sample, scalar_valued
from ..checks.inputs import as_number, is_number
from ..numbers import FLOAT, Array, Number
from ..operators.operator import Operator, as_operator
from ..structures.banded import Resize
from ..structures.dense import Dense
from ..structures.stack import Stack
from ..structures.structure import Structure, Sum
from . import solve
from .integral_form import IntegralForm, integral_form
from .restatement import evaluation_points, restated

Term: TypeAlias = Number | Callable[[Array], ArrayLike]

# Above this relative residual between the nodes, the degree does not resolve the solution.
_UNRESOLVED = 1e-4

# The equation is divided by its leading coefficient if that varies by less than this factor.
_SAFE_RANGE = 1e3


def _as_term(term: Any, name: str) -> Any:
    if is_number(term):
        return FLOAT.scalar(as_number(term, name))
    if not callable(term):
        raise TypeError(f"{name} must be a number or a function, got {reprlib.repr(term)}")
    return lambda x: scalar_valued(sample(term, x, name), name)


def _at(term: Any, x: Array) -> Any:
    return term(x) if callable(term) else term


def _quotient(term: Any, divisor: Any, factor: complex) -> Any:
    if not callable(term) and (term == 0 or not callable(divisor)):
        return term * factor / (divisor if term else 1)
    return factor if term is divisor else lambda x: _at(term, x) * factor / _at(divisor, x)


def _as_conditions(conditions: Any, size: int, order: int) -> tuple[list[Operator], Array]:
    if not isinstance(conditions, Iterable):
        raise TypeError(f"conditions must be a list of pairs (row, value), got {conditions!r}")
    rows, values = [], []
    for i, pair in enumerate(conditions):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(f"conditions[{i}] must be a pair (row, value), got {pair!r}")
        rows.append(as_operator(pair[0], f"the row of conditions[{i}]"))
        values.append(as_number(pair[1], f"the value of conditions[{i}]"))
        if rows[-1].shape != (1, size):
            raise ValueError(
                f"conditions[{i}] must have an operator of shape (1, {size}), got {rows[-1].shape}"
            )
    if len(rows) != order:
        raise ValueError(f"an equation of order {order} needs {order} conditions, got {len(rows)}")
    return rows, FLOAT.array(values)


def _divisor(leading: Any, form: IntegralForm) -> Any:
    """Return what to divide the equation by: its leading coefficient, unless that nears zero."""
    work = form.work
    survey = work._resized(255) if isinstance(work, Chebyshev) else work
    values = leading(survey._points) if callable(leading) else np.array([leading])
    largest = np.abs(values).max()
    if largest == 0:
        raise ValueError("the last of coefficients must not be zero: it sets the order")
    crosses_zero = ((values[1:] * values[:-1].conj()).real < 0).any()
    return largest if crosses_zero or largest > _SAFE_RANGE * np.abs(values).min() else leading


def _equation(form: IntegralForm, coefficients: list[Any]) -> Structure:
    terms = []
    for coefficient, derivative in zip(coefficients, form.derivatives, strict=True):
        if callable(coefficient):
            terms.append(form.carrier._multiplication(coefficient)() @ derivative)
        elif coefficient:
            terms.append(derivative if coefficient == 1 else derivative.scaled(coefficient))
    return form.carrier._transform(0, None, form.space) @ Sum(terms)


def _right_side(space: Basis, f: Any) -> Array:
    if not callable(f):
        return np.asarray(f * space._constant())
    if not isinstance(space, Chebyshev):
        return np.asarray(f(space._points))
    series = series_of(f, space.domain, space.degree)[0]
    return Resize(space.size, len(series)).apply(series)


def _balanced(rows: Array, values: Array) -> tuple[Array, Array]:
    """Combine the conditions so that, like the equation, they are close to the identity."""
    sizes = np.abs(rows).max(axis=1)
    both = np.column_stack([rows, values]) / np.where(sizes > 0, sizes, 1)[:, np.newaxis]
    corner = both[:, : len(rows)]
    if np.linalg.svd(corner, compute_uv=False).min() > 0.01:
        both = np.linalg.solve(corner, both)
    kept = both[:, :-1]
    return kept if np.iscomplexobj(rows) else kept.real.copy(), both[:, -1]


def _assembled(matrix: Structure) -> Structure:
    return matrix


class LinearSystem:
    """What `linear_ode` returns: a square system, and the way back from its unknowns.

    Attributes
    ----------
    operator : Operator
        Matrix-free, with an adjoint, and well conditioned at every degree.
    rhs : ndarray
        The right-hand side.
    """

    def __init__(
        self, basis: Basis, coefficients: list[Any], f: Any, rows: list[Operator], values: Array
    ) -> None:
        order = len(rows)
        reached = [points for row in rows for points in evaluation_points(row, basis)]
        self._basis, self._form = basis, integral_form(basis, order, reached)
        form = self._form
        divisor = _divisor(coefficients[-1], form)
        terms = [
            _quotient(a, divisor, form.scale ** (order - k)) for k, a in enumerate(coefficients)
        ]
        forcing = _quotient(f, divisor, form.scale**order)
        matrix, rhs = _equation(form, terms), _right_side(form.space, forcing)
        if rows:
            conditions = Stack([restated(row, basis, form.work) for row in rows]).dense()
            border, values = _balanced(form.solution.transpose().apply(conditions.T).T, values)
            matrix, rhs = Stack([Dense(border), matrix]), np.append(values, rhs)
        # Sampled now, so that the system keeps none of the user's functions and pickles.
        self._checked_terms = [_at(term, form.check_points) for term in (*terms, forcing)]
        self.operator = Operator(partial(from_samples, partial(_assembled, matrix)), matrix.shape)
        self.rhs = check_overflow(rhs.astype(np.result_type(rhs, matrix.dtype)))

    def solution(self, y: ArrayLike) -> Array:
        """Return the coefficients, in the basis, for the unknowns `y` that a solver found."""
        unknowns, work = as_coefficients(y, self._basis.size, "y"), self._form.work
        with np.errstate(all="ignore"):
            u = self._form.solution.apply(unknowns.reshape(len(unknowns), -1))
            if work != self._basis and isinstance(work, Chebyshev) and np.isfinite(u).all():
                u = expand_series(u, work.domain, self._basis)
            else:
                u = work._transform(0, None, self._basis).apply(u)
        return check_overflow(u, unknowns).reshape(unknowns.shape)

    def solve(self) -> Array:
        """Return the coefficients of the solution, from a direct or an iterative SciPy solver.

        Raises
        ------
        numpy.linalg.LinAlgError
            If the problem is singular, or no solver converges. It is a `ValueError`.

        Warns
        -----
        ConditioningWarning
            If the degree does not resolve the solution.
        """
        with np.errstate(all="ignore"):
            y = solve.solve(self.operator._structure, self.rhs, len(self._form.derivatives) - 1)
            residual = self._residual_between_nodes(y)
        if residual > _UNRESOLVED:
            warn(
                f"degree {self._basis.degree} does not resolve the solution: the equation holds "
                f"only to {residual:.0e}; use a higher degree"
            )
        return self.solution(y)

    def _residual_between_nodes(self, y: Array) -> float:
        form, (*coefficients, forcing) = self._form, self._checked_terms
        rows, work = form.work._rows(form.check_points), form.work
        if form.carrier is work:
            derivatives = [derivative.apply(y) for derivative in form.derivatives]
        else:
            u = form.solution.apply(y)
            orders = range(len(coefficients))
            derivatives = [work._transform(k, None, work).apply(u) * form.scale**k for k in orders]
        pairs = list(zip(coefficients, derivatives, strict=True))
        residual = sum(a * (rows @ derivative) for a, derivative in pairs) - forcing
        # Sizes come from the whole domain, since the points may all miss a boundary layer. The
        # solution's own counts too, for an equation whose terms all vanish, as u'' = 0 does.
        terms: list[tuple[Any, Any]] = [*pairs, (forcing, 1), (1e-6, derivatives[0])]
        size = max(np.abs(a).max() * np.abs(derivative).max() for a, derivative in terms)
        return float(np.abs(residual).max() / size) if size else 0.0


def linear_ode(
    basis: Basis,
    coefficients: Iterable[Term],
    f: Term = 0,
    conditions: Iterable[tuple[Any, Number]] = (),
) -> LinearSystem:
    """Set up ``a0 u + a1 u' + ... + am u^(m) = f`` as a well-conditioned linear system.

    Parameters
    ----------
    basis : Basis
        The basis of the solution. The equation holds on its domain.
    coefficients : sequence of numbers or functions
        ``[a0, a1, ..., am]``, real or complex.
    f : number or function
        The right-hand side.
    conditions : sequence of (row, value)
        Exactly m of them. A row is any one-row operator, such as ``basis.evaluation(1, order=1)``,
        ``basis.integral()`` or a combination of those.

    Returns
    -------
    LinearSystem
        With `operator`, `rhs`, `solution(y)` and `solve()`.

    Notes
    -----
    The unknowns are u^(m) and a polynomial of degree below m, so the operator is the identity
    plus integrals. GMRES then needs the same few iterations at every degree.

    Examples
    --------
    >>> basis = polydiff.Monomial(3)
    >>> ends = [(basis.evaluation(-1), -1), (basis.evaluation(1, order=1), 3)]
    >>> u = polydiff.linear_ode(basis, [0, 0, 1], lambda x: 6 * x, conditions=ends).solve()
    >>> np.allclose(u, [0, 0, 0, 1])
    True
    """
    as_basis(basis, "basis")._check_numeric()
    if not isinstance(coefficients, Iterable) or callable(coefficients):
        raise TypeError(f"coefficients must be a list [a0, a1, ...], got {coefficients!r}")
    terms = [_as_term(a, f"coefficients[{k}]") for k, a in enumerate(coefficients)]
    if not 0 < len(terms) <= basis.size:
        raise ValueError(
            f"coefficients must have 1 to {basis.size} entries, for an order of at most the "
            f"degree {basis.degree}, got {len(terms)}"
        )
    rows, values = _as_conditions(conditions, basis.size, len(terms) - 1)
    return LinearSystem(basis, terms, _as_term(f, "f"), rows, values)
