"""To and from `scipy.interpolate`, which is slow to import and so is imported when used."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.family import JacobiWeight
from ..algorithms.nodes.given import occurrences
from ..algorithms.nodes.leja import leja_order
from ..bases.basis import Basis, as_basis
from ..bases.bernstein import Bernstein
from ..bases.graded import GradedBasis
from ..bases.hermite_interpolation import HermiteInterpolation
from ..bases.lagrange import Lagrange
from ..bases.monomial import Monomial
from ..bases.rescaled import original_of
from ..checks.functions import factorials
from ..checks.inputs import as_coefficients, as_floats
from ..numbers import EPS, FLOAT, Array
from ..spaces.piecewise import Piecewise
from ..structures.kronecker import along_axis
from .export import Form, FunctionLike, checked_export, space_and_coefficients
from .splines import from_b_spline, from_fitpack, from_spline, to_spline

_CLASSES = (
    "BPoly",
    "PPoly",
    "BSpline",
    "UnivariateSpline",
    "BarycentricInterpolator",
    "KroghInterpolator",
)

# Up to this many nodes SciPy finds the weights, in O(n²), which its `add_xi` depends on.
_OWN_WEIGHTS = 2**14


def _class_of(obj: Any) -> str | None:
    # If the module is not loaded, nothing can be an instance of its classes.
    module = sys.modules.get("scipy.interpolate")
    return next((c for c in _CLASSES if isinstance(obj, getattr(module, c, ()))), None)


def adapt(obj: Any) -> Any:
    """Serve the entry point: return `from_scipy` of a SciPy polynomial."""
    return from_scipy(obj) if _class_of(obj) else NotImplemented


def from_scipy(obj: Any) -> tuple[Piecewise | Any, Array]:
    """Return the basis and a copy of the coefficients of a SciPy polynomial.

    Parameters
    ----------
    obj : BPoly, PPoly, BSpline, UnivariateSpline, BarycentricInterpolator or KroghInterpolator
        The first two give `Bernstein` and `Monomial`, or with several pieces, as in a
        `CubicSpline`, a `Piecewise` of those. The next two give a `Piecewise` of `Bernstein`, and
        the last two `Lagrange` and `HermiteInterpolation`. Vector-valued data become batch axes
        after the first.

    Notes
    -----
    A `Piecewise` ascends, and its outer pieces extend beyond its domain. It remembers that a
    spline was periodic only for `to_scipy`.

    No piece is a single point. So where a `BSpline` of degree 0 takes a new value at its last
    knot, as that of ``make_interp_spline(x, y, k=0)`` does, the result keeps the value before it,
    with a warning. To keep that step, move the last knot to the right.

    Examples
    --------
    >>> from scipy.interpolate import BPoly
    >>> basis, c = polydiff.from_scipy(BPoly([[0], [0], [1]], [0, 1]))
    >>> basis.evaluate(c, [0.5, 1])
    array([0.25, 1.  ])
    """
    name = _class_of(obj)
    if name is None:
        raise TypeError(f"obj must be one of {', '.join(_CLASSES)}, got {type(obj).__name__}")
    if name == "BSpline":
        return from_b_spline(obj)
    if name == "UnivariateSpline":
        return from_fitpack(obj)
    if name.endswith("Poly"):
        return from_spline(obj, name == "BPoly")
    return _from_interpolator(obj, name)


def _from_interpolator(obj: Any, name: str) -> tuple[Basis, Array]:
    """Return the basis and coefficients of a Krogh or barycentric interpolator of class `name`.

    Krogh's k-th repeat of a node holds the k-th derivative there, and our coefficient is that
    divided by k!. A barycentric interpolant is a polynomial only if its weights are proportional
    to 1 / Π_{k≠j} (x_j - x_k). So SciPy's weights are scaled to ours at the largest, and compared.
    """
    if obj.yi is None:
        raise ValueError("obj has no values; give them with set_yi")
    # SciPy keeps the batch axes flattened, and shows them in a value.
    data = as_floats(obj.yi, "obj.yi").reshape(len(obj.xi), *np.shape(obj(obj.xi[0]))).copy()
    if name == "KroghInterpolator":
        derivative_orders = occurrences(np.asarray(obj.xi))
        starts = np.flatnonzero(derivative_orders == 0)
        basis = HermiteInterpolation(obj.xi[starts], np.diff(starts, append=len(derivative_orders)))
        return basis, data / factorials(derivative_orders, data.ndim)
    lagrange, scipy_weights = Lagrange(obj.xi), np.asarray(obj.wi)
    with np.errstate(all="ignore"):
        weights, ordered = lagrange._barycentric_weights, np.sort(lagrange.points)
        # The weights of ideal nodes differ from those of the rounded ones by this much.
        rounding = 64 * EPS * np.abs(ordered).max() / np.abs(np.diff(ordered)).min(initial=np.inf)
        largest = np.abs(weights).argmax()
        misfit = np.abs(scipy_weights * (weights[largest] / scipy_weights[largest]) - weights)
        # Loose, for SciPy's own rounding. Weights near underflow have no relative accuracy.
        is_polynomial = (misfit <= (1e-9 + rounding) * np.abs(weights) + 1e-280).all()
    if not is_polynomial and np.isfinite(scipy_weights).all():
        raise ValueError("obj has weights wi that make it a rational function, not a polynomial")
    return lagrange, data


def _barycentric(basis: Lagrange, data: Array, kind: Any) -> Any:
    nodes = basis.points.real
    if basis.size <= _OWN_WEIGHTS:
        # Unseeded, SciPy would multiply in a random order.
        seed = "rng" if "rng" in inspect.signature(kind).parameters else "random_state"
        with suppress(ValueError):
            interpolator = kind(nodes, data, **{seed: 0})
            if np.isfinite(interpolator.wi).all():
                return interpolator
    return kind(nodes, data, wi=basis._barycentric_weights.real.copy())


def _grid(basis: Basis) -> Lagrange:
    """Return nodes that hold the polynomial wherever its weight is."""
    original = original_of(basis)
    if isinstance(original, GradedBasis) and (weight := original._family(FLOAT).weight):
        # Up to parameters of 1, the polynomials grow only mildly towards the ends.
        is_even = isinstance(weight, JacobiWeight) and max(weight) <= 1
        if not (is_even and sorted(original.window) == [-1, 1]):
            return Lagrange(basis.points)
    return Lagrange.chebyshev(basis.degree, domain=basis._float_domain)


def _in_leja_order(basis: HermiteInterpolation, c: Array) -> Iterator[Form]:
    """Yield the polynomial with its nodes in Leja order, where divided differences are stable."""
    starts = np.flatnonzero(basis._derivative_orders == 0)
    nodes = basis.points[starts]
    rows_of_node = np.split(np.arange(basis.size), starts[1:])
    order = leja_order(nodes)
    rows = [rows_of_node[node] for node in order]
    yield HermiteInterpolation(nodes[order], list(map(len, rows))), c[np.concatenate(rows)]


def _converted(source: Basis, c: Array, target: Basis) -> Array:
    return c.copy() if source is target else along_axis(source._conversion(target).apply, c, 0)


def _scipy_polynomial(basis: Basis, source: Any, c: Array) -> Any:
    """Return a polynomial that is given in `source`, in the class of SciPy that matches `basis`."""
    from scipy import interpolate

    ends = FLOAT.array(basis.domain).real
    if isinstance(basis, Bernstein):
        return interpolate.BPoly(_converted(source, c, basis)[:, np.newaxis], ends)
    if isinstance(basis, Monomial):
        local = Monomial(basis.degree, domain=tuple(ends), window=tuple(ends - ends[0]))
        return interpolate.PPoly(_converted(source, c, local)[::-1, np.newaxis], ends)
    if isinstance(basis, HermiteInterpolation):
        derivatives = c * factorials(source._derivative_orders, c.ndim)
        return interpolate.KroghInterpolator(source.points.real, derivatives)
    nodal = basis if isinstance(basis, Lagrange) else _grid(basis)
    if source is not nodal and nodal._rounding > 1:
        # A transform gives the values at the ideal nodes, but SciPy has only the rounded ones.
        values = along_axis(partial(source._evaluate, x=nodal.points), c, 0)
    else:
        values = _converted(source, c, nodal)
    return _barycentric(nodal, values, interpolate.BarycentricInterpolator)


def _values(exported: Any, x: Array) -> Array:
    """Return the values at points that are real, though their type may be complex."""
    return np.asarray(exported(x.real))


def to_scipy(basis: Basis | Piecewise | FunctionLike, c: ArrayLike | None = None) -> Any:
    """Return a polynomial as a `scipy.interpolate` object.

    Parameters
    ----------
    basis : Basis, Piecewise or Function
        `Bernstein` gives a `BPoly`, `Monomial` a `PPoly`, `Lagrange` a `BarycentricInterpolator`
        and `HermiteInterpolation` a `KroghInterpolator`. Any other gives a
        `BarycentricInterpolator`: on Chebyshev points of its domain, or on its Gauss points if its
        weight reaches further or is very uneven. A `Piecewise` gives a `PPoly` if all its pieces
        are monomials, and else a `BPoly`. Krogh's nodes come in `leja_order` if their own order
        loses digits.
    c : array_like, optional
        The coefficients, with any batch axes after the first. A `Function` has its own.

    Warns
    -----
    ConditioningWarning
        If the result, as SciPy evaluates it, has fewer than six digits on the basis's domain.

    Examples
    --------
    >>> polydiff.to_scipy(polydiff.Bernstein(2), [0, 0, 1])([0.5, 1])
    array([0.25, 1.  ])
    """
    basis, c = space_and_coefficients(basis, c)
    if c is None:
        raise TypeError("give a basis and its coefficients c, or a Function")
    if isinstance(basis, Piecewise):
        return to_spline(basis, as_coefficients(c, basis.size))
    basis = as_basis(basis, "basis")
    data = as_coefficients(c, basis.size)
    is_nodal = isinstance(basis, Lagrange | HermiteInterpolation)
    places = basis.points if is_nodal else FLOAT.array(basis.domain)
    if places.imag.any():
        raise ValueError("basis must have real nodes and a real domain for SciPy; try to_numpy")
    return checked_export(
        basis,
        data,
        partial(_scipy_polynomial, basis),
        _values,
        f"SciPy's class for a {type(basis).__name__} cannot evaluate this polynomial of degree "
        f"{basis.degree} in float64",
        "convert it into Chebyshev first, or use evaluate",
        other_forms=_in_leja_order(basis, data)
        if isinstance(basis, HermiteInterpolation)
        else None,
    )
