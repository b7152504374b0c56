"""A check for the authors of bases. It needs no test framework."""

import copy
import pickle
import warnings
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .bases.basis import Basis
from .bases.chebyshev import Chebyshev
from .bases.custom import CustomBasis
from .checks.errors import ConditioningWarning
from .numbers import EPS, FLOAT, Array
from .operators.operator import Operator
from .structures.norms import complex_probe

__all__ = ["check_basis"]

# Rounding errors allowed for each term of a sum. It is generous, since a wrong formula errs by far
# more, and a correct basis must never fail.
_ROUNDING_ERRORS = 1024

# No more cancellation than this is excused, so that a wrong formula still shows.
_MOST_EXCUSED_CANCELLATION = 1e8


def check_basis(basis: Basis) -> None:
    """Hold a basis to the contract of `Basis`, through its public methods.

    D is compared with the derivative of the basis's own values, which NumPy's Chebyshev series
    give. Each tolerance is what rounding allows, so the check is sharpest at a modest degree.
    Try it on a shifted domain too.

    Raises
    ------
    AssertionError
        With the first rule that the basis breaks.

    Examples
    --------
    >>> polydiff.testing.check_basis(polydiff.Jacobi(6, 0.5, 2, domain=(1, 4)))
    """
    if not isinstance(basis, Basis):
        raise AssertionError(f"expected a polydiff.Basis, got {type(basis).__name__}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConditioningWarning)
        for rule in (
            _derivatives,
            _operators,
            _inverses,
            _functions,
            _integrals,
            _constrained,
            _value_semantics,
        ):
            try:
                rule(basis)
            except AssertionError as error:
                raise AssertionError(f"{basis!r}: {error}") from None
            except Exception as error:
                raise AssertionError(f"{basis!r}: {type(error).__name__}: {error}") from error


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _close(actual: Array, expected: Array, scale: Any) -> bool:
    tolerance = _ROUNDING_ERRORS * EPS * max(expected.shape, default=1)
    return actual.shape == expected.shape and bool(
        (np.abs(actual - expected) <= tolerance * scale).all()
    )


def _norm_product(*matrices: Array) -> float:
    """Return a bound for the entries of the product, and for what cancels in them."""
    return float(np.prod([np.abs(matrix).sum(axis=-1).max() for matrix in matrices]))


def _samples(basis: Basis) -> tuple[Array, Array, complex, float]:
    """Return t in [-1, 1], x in the domain, dx/dt, and the condition of the map from x to t."""
    start, end = map(FLOAT.scalar, basis.domain)
    t = chebyshev.chebpts1(basis.size + 2)
    half = (end - start) / 2
    return t, start + (t + 1) * half, half, 1 + abs(start / half)


def _condition(basis: Basis) -> float:
    """Return how far the terms of a polynomial of size 1 can exceed it in this basis."""
    values = basis.evaluate(np.eye(basis.size), _samples(basis)[1])
    values = values / np.abs(values).max(axis=0)
    return float(min(np.linalg.cond(values), _MOST_EXCUSED_CANCELLATION))


def _derivatives(basis: Basis) -> None:
    """Check D against the values of the basis.

    The values are fitted by Chebyshev series, which NumPy differentiates. There are two more
    points than coefficients, so the fit also shows a degree that is too high.
    """
    size = basis.size
    t, x, half, map_condition = _samples(basis)
    _require(size == basis.degree + 1, "size is not degree + 1")
    values, D = basis.evaluate(np.eye(size), x), basis.derivative().toarray()
    _require(D.shape == (size, size), f"derivative() has shape {D.shape}")
    series = chebyshev.chebfit(t, values, basis.degree)
    max_norms = np.abs(values).max(axis=0) * map_condition
    fitted = chebyshev.chebval(t, series).T
    # A plugin's author wrote these two methods, and all others follow from them.
    is_custom = isinstance(basis, CustomBasis)
    values_hint = " (see values())" if is_custom else ""
    matrix_hint = " (see derivative_matrix())" if is_custom else ""
    message = f"the values are not of degree {basis.degree}{values_hint}"
    _require(_close(fitted, values, max_norms), message)

    expected = chebyshev.chebval(t, chebyshev.chebder(series)).T / half
    actual = values @ D
    scale = max_norms * size**2 / abs(half) + (np.abs(values) @ np.abs(D)).max(axis=0)
    if not _close(actual, expected, scale):
        ratio = np.vdot(expected, actual) / np.vdot(expected, expected)
        cause = "column k must hold the coefficients of the derivative of polynomial k"
        if _close(-actual, expected, scale):
            cause = "it has the wrong sign"
        elif _close(actual, expected * ratio, scale * abs(ratio)):
            cause = f"it is {ratio:.6g} times the true one; check the domain's scale"
        raise AssertionError(
            f"derivative() is not the derivative of the values: {cause}{matrix_hint}"
        )

    for order, power in ((0, np.eye(size)), (2, D @ D), (size, 0 * D)):
        bound = _norm_product(D, D) if order == 2 else 1
        same = _close(basis.derivative(order).toarray(), power, bound)
        _require(same, f"derivative({order}) is not D**{order}")
    rows = basis.evaluation(x, 1).toarray()
    _require(_close(rows, actual, scale.max()), "evaluation(x, 1) is not the derivative at x")


def _operators(basis: Basis) -> None:
    """Check that each operator and its adjoint act as their dense matrices do.

    They are applied to complex vectors, which shows a missing conjugate.
    """
    _, x, _, map_condition = _samples(basis)
    D, P = basis.derivative().toarray(), basis.pseudoinverse().toarray()
    # An inverse cancels as far as D is ill-conditioned, and Jordan's as x^degree does.
    cancelling = dict.fromkeys(["antiderivative()", "pseudoinverse()"], 1 + _norm_product(D, P))
    with np.errstate(over="ignore"):
        cancelling["jordan_inverse()"] = np.float64(2 * map_condition) ** basis.size
    operators = {
        "derivative()": basis.derivative(),
        "antiderivative()": basis.antiderivative(),
        "pseudoinverse()": basis.pseudoinverse(),
        "jordan_inverse()": basis.jordan_inverse(),
        "evaluation(x)": basis.evaluation(x),
        "integral()": basis.integral(),
    }
    for name, operator in operators.items():
        _require(isinstance(operator, Operator), f"{name} is no polydiff.Operator")
        matrix = operator.toarray()
        u, v = map(complex_probe, operator.shape[::-1])
        # The tiny term keeps the tolerance positive for a zero matrix.
        scale = np.abs(matrix).sum() + 1e-300
        original_u = u.copy()
        scale *= cancelling.get(name, 1) * (1 if name == "derivative()" else _condition(basis))
        _require(_close(operator @ u, matrix @ u, scale), f"{name} differs from its toarray()")
        _require(np.array_equal(u, original_u), f"{name} changes its input")
        for adjoint in (operator.rmatvec(v), operator.H @ v):
            _require(_close(adjoint, matrix.conj().T @ v, scale), f"{name} has a wrong adjoint")


def _inverses(basis: Basis) -> None:
    """Check D S D = D for each generalized inverse S, and what sets each of them apart."""
    D, anchor = basis.derivative().toarray(), basis.domain[1]
    S, P = basis.antiderivative(anchor=anchor).toarray(), basis.pseudoinverse().toarray()
    J = basis.jordan_inverse().toarray()
    for name, inverse in (("antiderivative", S), ("pseudoinverse", P), ("jordan_inverse", J)):
        same = _close(
            D @ inverse @ D, D, _norm_product(D, D) * max(_norm_product(inverse), _norm_product(S))
        )
        _require(same, f"D S D is not D for S = {name}()")
    row = basis.evaluation(anchor).toarray()
    # Only below the top degree, since data at nodes cannot hold the whole integral there.
    anchored = _close(row @ S @ D, 0 * row, _norm_product(row, S, D))
    _require(anchored, "antiderivative() is not zero at its anchor")
    _require(_close(P @ D @ P, P, _norm_product(P, D, P)), "P D P is not P for P = pseudoinverse()")
    for projection in (D @ P, P @ D):
        hermitian = _close(projection, projection.conj().T, _norm_product(D, P))
        _require(hermitian, "pseudoinverse() does not give orthogonal projections")
    V, shift = basis.jordan_form()
    scale = _norm_product(D, V) * _condition(basis)
    _require(_close(D @ V, V @ shift, scale), "D V is not V J for jordan_form()")


def _functions(basis: Basis) -> None:
    """Check interpolation, the integral, conversion and multiplication on simple functions."""
    t, x, half, map_condition = _samples(basis)
    _require(basis.points.shape == (basis.size,), f"points has shape {basis.points.shape}")
    values, start = basis.evaluate(np.eye(basis.size), x), FLOAT.scalar(basis.domain[0])
    slope = min(basis.degree, 1)

    def line(z: Array) -> Array:
        return np.asarray(1 + slope * (z - start) / half)

    c = basis.interpolate([line, lambda z: slope / half, *[lambda z: 0] * basis.degree])
    scale = _norm_product(values) * np.abs(c).max() * map_condition
    _require(_close(values @ c, line(x), scale), "interpolate() does not recover a straight line")
    area = np.array([2 * half * (1 + slope)])
    row = basis.integral().toarray()
    _require(_close(row @ c, area, abs(half) * scale), "integral() is wrong for a straight line")

    series = basis.conversion(Chebyshev(basis.degree, domain=basis.domain)).toarray()
    same = _close(chebyshev.chebval(t, series).T, values, _norm_product(values) * map_condition)
    _require(same, "conversion() changes the polynomials")
    tripled = basis.multiplication(3).toarray()
    _require(_close(tripled, 3 * np.eye(basis.size), 1), "multiplication(3) is not 3 I")


def _integrals(basis: Basis) -> None:
    """Check the mass matrix against a Gauss rule, and the quadrature against the integral."""
    _, x, half, map_condition = _samples(basis)
    t, weights = legendre.leggauss(basis.size)
    values = basis.evaluate(np.eye(basis.size), FLOAT.scalar(basis.domain[0]) + (t + 1) * half)
    max_norms = np.abs(basis.evaluate(np.eye(basis.size), x)).max(axis=0) * map_condition
    products = (values.conj().T * weights) @ values * abs(half)
    scale = np.outer(max_norms, max_norms) * abs(half) * _condition(basis)
    _require(
        _close(basis.mass().toarray(), products, scale), "mass() is not the integrals of products"
    )
    points, weights = basis.quadrature()
    _require(np.array_equal(points, basis.points), "quadrature() does not return points")
    row, cardinal = basis.integral().toarray()[0], basis.interpolate(np.eye(basis.size))
    same = _close(weights, row @ cardinal, (abs(half) * max_norms @ np.abs(cardinal)).max())
    _require(same, "quadrature() does not integrate the interpolant")


def _constrained(basis: Basis) -> None:
    """Check the least-squares fit against NumPy's, and the null space of end conditions."""
    t, x, _, map_condition = _samples(basis)
    values = basis.evaluate(np.eye(basis.size), x)
    y = np.cos(2 * t) + t
    c, best = basis.fit(x, y), chebyshev.chebval(t, chebyshev.chebfit(t, y, basis.degree))
    scale = (np.abs(values) @ np.abs(c)).max() * map_condition
    _require(_close(values @ c, best, scale), "fit() is not the least-squares fit")
    rows = basis.evaluation(basis.domain[: basis.size]).toarray()
    Z = basis.null_space(rows).toarray()
    _require(Z.shape == (basis.size, basis.size - len(rows)), f"null_space() has shape {Z.shape}")
    if Z.size:
        met = _close(rows @ Z, 0 * rows @ Z, (np.abs(rows) @ np.abs(Z)).max(axis=0))
        _require(met, "null_space() does not meet its conditions")


def _value_semantics(basis: Basis) -> None:
    copies = [copy.deepcopy(basis)]
    # A class that is defined inside a function cannot be pickled, whatever it does.
    if "<locals>" not in type(basis).__qualname__:
        copies.append(pickle.loads(pickle.dumps(basis)))
    for other in copies:
        _require(other == basis and hash(other) == hash(basis), "a copy is not equal to the basis")
        same = np.array_equal(other.derivative().toarray(), basis.derivative().toarray())
        _require(same, "a copy has another derivative()")
    try:
        copies[0].degree = basis.degree + 1
    except AttributeError:
        return
    raise AssertionError("the basis can be changed after it is made")
