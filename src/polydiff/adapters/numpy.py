"""To and from `numpy.polynomial`."""

import operator
from typing import Any

import numpy as np
from numpy import polynomial
from numpy.typing import ArrayLike

from ..bases.basis import Basis, as_basis
from ..bases.chebyshev import Chebyshev
from ..bases.graded import GradedBasis
from ..bases.hermite import Hermite, HermiteE
from ..bases.laguerre import Laguerre
from ..bases.legendre import Legendre
from ..bases.monomial import Monomial
from ..checks.errors import warn
from ..checks.inputs import as_coefficients, as_floats, as_numbers
from ..numbers import FLOAT, Array
from .export import FunctionLike, checked_export, space_and_coefficients

FAMILIES: dict[Any, type[GradedBasis]] = {
    polynomial.Polynomial: Monomial,
    polynomial.Chebyshev: Chebyshev,
    polynomial.Legendre: Legendre,
    polynomial.Laguerre: Laguerre,
    polynomial.Hermite: Hermite,
    polynomial.HermiteE: HermiteE,
}

# Monomial coefficients are kept while they reproduce the values to over half the digits.
_MONOMIAL_TOLERANCE = 1e-9


def adapt(obj: Any) -> Any:
    """Serve the entry point: return `from_numpy` of a NumPy polynomial."""
    return from_numpy(obj) if isinstance(obj, (*FAMILIES, np.poly1d)) else NotImplemented


def from_numpy(series: Any, basis: Basis | None = None) -> tuple[Basis, Array]:
    """Return the basis and a copy of the coefficients of a NumPy polynomial.

    Parameters
    ----------
    series : numpy.polynomial series or numpy.poly1d
        Of any of the six classes, with any domain and window. One of `scipy.special`'s orthogonal
        polynomials gives a Chebyshev series where its powers cancel.
    basis : Basis, optional
        The basis to return, whose degree must hold the polynomial. By default it is NumPy's own.

    Examples
    --------
    >>> polydiff.from_numpy(np.polynomial.Chebyshev([1, 2], domain=[0, 4]))
    (Chebyshev(1, domain=(0.0, 4.0)), array([1., 2.]))
    """
    if basis is not None:
        source, c = from_numpy(series)
        degree = int(np.flatnonzero(c).max(initial=0))
        if degree > as_basis(basis, "basis").degree:
            raise ValueError(f"basis must hold a series of degree {degree}, got {basis.degree}")
        return basis, source._truncated(degree).conversion(basis) @ c[: degree + 1]
    if isinstance(series, np.poly1d):
        return _from_poly1d(series)
    family = next(
        (basis_class for kind, basis_class in FAMILIES.items() if isinstance(series, kind)), None
    )
    if family is None:
        raise TypeError(
            f"series must be a numpy.polynomial series or a poly1d, got {type(series).__name__}"
        )
    basis = family(len(series.coef) - 1, domain=series.domain, window=series.window)
    return basis._with(_symbol=series.symbol), _rounded(series.coef)


def _rounded(coefficients: Array) -> Array:
    is_exact = coefficients.dtype.kind == "O"
    return FLOAT.array((as_numbers if is_exact else as_floats)(coefficients, "series")).copy()


def _from_poly1d(series: Any) -> tuple[Basis, Array]:
    """SciPy's orthogonal polynomials are a subclass, whose values do not come from its powers."""
    basis, c = Monomial(series.order), _rounded(series.coeffs[::-1])
    if type(series).__call__ is np.poly1d.__call__ or not hasattr(series, "weights"):
        return basis, c
    if series.order < 2:  # Nothing can cancel, and a constant has no table of roots.
        return basis, c
    roots = np.real(series.weights[:, 0])
    x = (roots[1:] + roots[:-1]) / 2
    with np.errstate(all="ignore"):
        values = series(x)
        if (
            np.abs(np.polyval(series.coeffs, x) - values) <= _MONOMIAL_TOLERANCE * np.abs(values)
        ).all():
            return basis, c
    if np.isfinite(limits := FLOAT.array(getattr(series, "limits", np.inf))).all():
        chebyshev = Chebyshev(series.order, domain=tuple(limits.tolist()))
        return chebyshev, chebyshev.interpolate(series)
    warn(
        "the monomial coefficients of this polynomial cancel, and do not hold the values that the "
        "object itself gives; use its family, such as Hermite or Laguerre"
    )
    return basis, c


def _matching_kind(basis: Basis) -> Any:
    if isinstance(basis, Laguerre) and basis.alpha != 0:
        return None
    return next(
        (kind for kind, basis_class in FAMILIES.items() if isinstance(basis, basis_class)), None
    )


def to_numpy(basis: Basis | FunctionLike, c: ArrayLike | None = None, *, kind: Any = None) -> Any:
    """Return a polynomial as a `numpy.polynomial` series.

    Parameters
    ----------
    basis : Basis or Function
        If NumPy has the same family, the series keeps its domain, window and coefficients.
        Otherwise the result is a Chebyshev series on the basis's domain.
    c : array_like, optional
        The coefficients of one polynomial. A `Function` has its own.
    kind : class, optional
        One of the six series classes, which then takes the basis's domain, or `numpy.poly1d`.

    Warns
    -----
    ConditioningWarning
        If the result, as NumPy evaluates it, has fewer than six digits on the basis's domain.

    Examples
    --------
    >>> polydiff.to_numpy(polydiff.Legendre(2), [0, 0, 1])([0, 1])
    array([-0.5,  1. ])
    """
    basis, c = space_and_coefficients(basis, c)
    if c is None:
        raise TypeError("give a basis and its coefficients c, or a Function")
    basis = as_basis(basis, "basis")
    coefficients = as_coefficients(c, basis.size)
    if kind is np.poly1d:
        return numpy_series(basis, coefficients, kind, Monomial(basis.degree))
    if not (kind is None or (isinstance(kind, type) and kind in FAMILIES)):
        raise TypeError(f"kind must be a numpy.polynomial class or numpy.poly1d, got {kind!r}")
    matching = _matching_kind(basis)
    kind = kind or matching or polynomial.Chebyshev
    if kind is matching and isinstance(basis, GradedBasis):
        return numpy_series(basis, coefficients, kind, basis)
    return numpy_series(
        basis, coefficients, kind, FAMILIES[kind](basis.degree, domain=basis.domain)
    )


def numpy_series(basis: Basis, c: Array, kind: Any, target: GradedBasis) -> Any:
    """Return a polynomial in NumPy's class `kind`, whose terms are those of `target`."""
    if c.ndim != 1:
        raise ValueError(f"c must be one polynomial for NumPy, got shape {c.shape}")

    def build(source: Basis, coefficients: Array) -> Any:
        if source is not target:
            coefficients = source._conversion(target).apply(coefficients)
        if kind is np.poly1d:
            return np.poly1d(coefficients[::-1].copy())
        domain = FLOAT.array(target.domain)
        window = FLOAT.array(target.window)
        return kind(coefficients, domain, window, symbol=getattr(basis, "_symbol", "x"))

    cause = f"NumPy's {kind.__name__} cannot hold this polynomial of degree {basis.degree}"
    remedy = "use a Chebyshev series on the polynomial's own domain, or shift x towards 0"
    return checked_export(basis, c, build, operator.call, cause, remedy)
