"""How much differentiation can magnify errors: norms of powers, and pseudospectra.

The pseudospectra come from the least singular values of a shifted Schur form. The search for their
radius alternates between rays and circles as Mengi and Overton's does, but samples each.

References
----------
L. N. Trefethen and M. Embree, Spectra and Pseudospectra, Princeton University Press (2005).

E. Mengi and M. L. Overton, Algorithms for the computation of the pseudospectral radius and the
numerical radius of a matrix, IMA Journal of Numerical Analysis 25 (2005).
"""

import decimal
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import schur

from .bases.basis import Basis, as_basis
from .checks.errors import check_dense, check_overflow
from .checks.inputs import as_number, as_numbers
from .contract.requests import Derivative
from .numbers import FLOAT, Array
from .numbers.decimals import Decimals
from .operators.operator import as_operator
from .solvers.resolvent import smallest_singular_values
from .structures import norms
from .structures.banded import one_signed

__all__ = ["power_norms", "pseudospectral_radius", "pseudospectrum"]

# Digits that are carried beyond those that cancellation can take.
_GUARD_DIGITS = 30
# A circle is first sampled about every three degrees, and in the direction of each eigenvalue.
_CIRCLE_POINTS = 128


def power_norms(basis: Basis, ord: float = np.inf) -> Array:
    """Return ‖D^k‖ for k = 0, ..., degree.

    Where the powers of D would cancel in float64, they are formed with as many digits as that
    takes. That costs O(n³) such operations, and O(n⁴) for Newton, Hermite data and a recurrence.

    Parameters
    ----------
    basis : Basis
        Whose D to take.
    ord : {1, 2, inf}
        The norm.

    Examples
    --------
    >>> polydiff.diagnostics.power_norms(polydiff.Bernstein(3))
    array([ 1.,  6., 24., 48.])
    """
    as_basis(basis, "basis")._check_numeric()
    norms.check_order(ord)
    check_dense((basis.size, basis.size), "derivative(k).norm() is matrix-free")
    with np.errstate(all="ignore"):
        if one_signed(basis._structure(Derivative(1), FLOAT).dense()):
            return check_overflow(_norms(basis._derivative_powers(FLOAT), ord))
        # A first guess of three digits lost a power; the loop raises it if that falls short.
        digits = 0
        needed = _GUARD_DIGITS + 3 * basis.degree
        while digits < needed:
            digits = needed
            with decimal.localcontext(decimal.Context(prec=digits)):
                result = _norms(basis._derivative_powers(Decimals()), ord)
            # No rounding error can grow by more than ‖D‖^k / ‖D^k‖.
            lost = np.arange(basis.size) * np.log10(result[min(1, basis.degree)]) - np.log10(result)
            needed = _GUARD_DIGITS + math.ceil(lost[np.isfinite(lost)].max(initial=0))
    return check_overflow(result)


def _norms(powers: Iterable[Array], order: float) -> Array:
    result: list[Any] = [1.0]
    for power in powers:
        entries = power.astype(complex) if power.dtype.kind == "O" else power
        result.append(np.linalg.norm(entries, order) if np.isfinite(entries).all() else np.inf)
    return np.array(result)


def _triangular_form(operator: Any) -> Array:
    matrix = as_operator(operator, "operator")
    if matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(f"operator must be square, got shape {matrix.shape}")
    return np.ascontiguousarray(schur(matrix.toarray(), output="complex")[0])


def pseudospectrum(operator: Any, z: ArrayLike) -> Array:
    """Return ``σ_min(z I - A)`` at each z. The ε-pseudospectrum is where that is at most ε.

    One Schur factorization serves all points. Values below about eps ‖A‖ are rounding noise.

    Parameters
    ----------
    operator : Operator, LinearOperator or array_like
        The square matrix A.
    z : array_like
        Points of the complex plane, in any shape, which the result takes.

    Examples
    --------
    >>> polydiff.diagnostics.pseudospectrum(np.diag([0, 3]), [1, 3j])
    array([1., 3.])
    """
    points = FLOAT.array(as_numbers(z, "z"))
    values = smallest_singular_values(_triangular_form(operator), points.ravel())
    return values.reshape(points.shape)[()]


def pseudospectral_radius(operator: Any, epsilon: float) -> float:
    """Return the largest modulus of an eigenvalue of any A + E with ‖E‖₂ ≤ `epsilon`.

    Parameters
    ----------
    operator : Operator, LinearOperator or array_like
        The square matrix A.
    epsilon : float
        Positive. Below about eps ‖A‖, the rounding of A itself sets the result.

    Notes
    -----
    The search alternates between a ray, which it follows out to the boundary, and the circle
    through that point, on which it looks for a place that is still inside.

    Examples
    --------
    >>> print(f"{polydiff.diagnostics.pseudospectral_radius(np.diag([0, 3]), 0.5):.3f}")
    3.500
    """
    level = FLOAT.scalar(as_number(epsilon, "epsilon"))
    if isinstance(level, complex) or not level > 0:
        raise ValueError(f"epsilon must be a positive number, got {epsilon}")
    upper = _triangular_form(operator)
    sigma, eigenvalues = partial(smallest_singular_values, upper), np.diag(upper)
    outermost = eigenvalues[np.abs(eigenvalues).argmax()]
    radius, angle = float(abs(outermost)), float(np.angle(outermost))
    bound = float(np.linalg.norm(upper)) + 2 * level
    angles = np.unique(np.append(np.linspace(-np.pi, np.pi, _CIRCLE_POINTS), np.angle(eigenvalues)))
    while True:
        previous, radius = radius, _last_inside(sigma, level, radius, bound, np.exp(1j * angle))
        angle, lowest = _lowest_on_circle(sigma, radius, angles)
        # Stop if no point of the circle is inside by more than noise, or the radius has stalled.
        if lowest >= level * (1 - 1e-10) or (previous and 0 <= radius - previous <= 1e-13 * radius):
            return radius


def _last_inside(
    sigma: Callable[[Array], Array], level: float, inside: float, outside: float, ray: complex
) -> float:
    # Each pass gains five bits, until the bracket is some dozens of roundings wide. The cap
    # suffices for a radius about 1e300 times below the first bound.
    for _ in range(200):
        radii = np.linspace(inside, outside, 33)
        last = np.flatnonzero(sigma(radii[:-1] * ray) <= level).max(initial=0)
        inside, outside = radii[last], radii[last + 1]
        if outside - inside <= 1e-14 * outside:
            break
    return float(inside)


def _lowest_on_circle(
    sigma: Callable[[Array], Array], radius: float, angles: Array
) -> tuple[float, float]:
    values = sigma(radius * np.exp(1j * angles))
    dips = np.flatnonzero((values <= np.roll(values, 1)) & (values <= np.roll(values, -1)))
    # Only the six deepest minima are refined, to bound the cost.
    centres, width = angles[dips[np.argsort(values[dips])[:6]]], float(np.diff(angles).max())
    # Each pass narrows the angle sixfold. Near a minimum, the value errs by the square of that.
    for _ in range(8):
        nearby = centres[:, np.newaxis] + np.linspace(-width, width, 13)
        values = sigma(radius * np.exp(1j * nearby.ravel())).reshape(nearby.shape)
        centres = nearby[np.arange(len(nearby)), values.argmin(axis=1)]
        width = width / 6
    return float(centres[values.min(axis=1).argmin()]), float(values.min())
