"""To and from `scipy.interpolate`, which is slow to import and so is imported when used."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bases.basis import Basis, as_basis, as_coefficients
from ..bases.bernstein import Bernstein
from ..bases.graded.monomial import Monomial
from ..bases.nodal.hermite_interpolation import HermiteInterpolation
from ..bases.nodal.lagrange import Lagrange
from ..checks.functions import factorials
from ..checks.inputs import as_floats
from ..checks.nodes import occurrences
from ..numbers import FLOAT, Array

_CLASSES = ("BPoly", "PPoly", "BarycentricInterpolator", "KroghInterpolator")


def _class_of(obj: Any) -> str | None:
    # If the module is not loaded, nothing can be an instance of its classes.
    module = sys.modules.get("scipy.interpolate")
    return next((c for c in _CLASSES if isinstance(obj, getattr(module, c, ()))), None)


def adapt(obj: Any) -> Any:
    """Serve the entry point: return `from_scipy` of a SciPy polynomial."""
    return from_scipy(obj) if _class_of(obj) else NotImplemented


def from_scipy(obj: Any) -> tuple[Basis, Array]:
    """Return the basis and a copy of the coefficients of a SciPy polynomial.

    Parameters
    ----------
    obj : BPoly, PPoly, BarycentricInterpolator or KroghInterpolator
        They give `Bernstein`, `Monomial`, `Lagrange` and `HermiteInterpolation`. The first two
        must have one piece. Vector-valued data become batch axes after the first.
    """
    name = _class_of(obj)
    if name is None:
        raise TypeError(f"obj must be one of {', '.join(_CLASSES)}, got {type(obj).__name__}")
    return _from_piece(obj, name) if name.endswith("Poly") else _from_interpolator(obj, name)


def _from_piece(obj: Any, name: str) -> tuple[Basis, Array]:
    if len(obj.x) != 2:
        raise ValueError(
            f"obj must have one piece, got {len(obj.x) - 1}; take piece i with "
            f"{name}(obj.c[:, i:i + 1], obj.x[i:i + 2])"
        )
    c, (start, end) = as_floats(obj.c[:, 0], "obj.c"), obj.x
    if name == "BPoly":
        return Bernstein(len(c) - 1, domain=(start, end)), c.copy()
    return Monomial(len(c) - 1, domain=(start, end), window=(0, end - start)), c[::-1].copy()


def _from_interpolator(obj: Any, name: str) -> tuple[Basis, Array]:
    if obj.yi is None:
        raise ValueError("obj has no values; give them with set_yi")
    # SciPy keeps the batch axes flattened, and shows them in a value.
    data = as_floats(obj.yi, "obj.yi").reshape(len(obj.xi), *np.shape(obj(obj.xi[0]))).copy()
    if name == "KroghInterpolator":
        slots = occurrences(np.asarray(obj.xi))
        starts = np.flatnonzero(slots == 0)
        basis = HermiteInterpolation(obj.xi[starts], np.diff(starts, append=len(slots)))
        return basis, data / factorials(slots, data.ndim)
    lagrange = Lagrange(obj.xi)
    with np.errstate(all="ignore"):
        ratios = np.asarray(obj.wi) / lagrange._form.weights
        spread = np.abs(ratios / ratios[len(ratios) // 2] - 1).max()
    if 1e-3 < spread < np.inf:
        raise ValueError("obj has weights wi that make it a rational function, not a polynomial")
    return lagrange, data


def to_scipy(basis: Basis, c: ArrayLike) -> Any:
    """Return a polynomial as a `scipy.interpolate` object.

    Parameters
    ----------
    basis : Basis
        `Bernstein` gives a `BPoly`, `Monomial` a `PPoly`, `Lagrange` a `BarycentricInterpolator`
        and `HermiteInterpolation` a `KroghInterpolator`. Any other gives a
        `BarycentricInterpolator` on Chebyshev points of its domain.
    c : array_like
        The coefficients, with any batch axes after the first.
    """
    from scipy import interpolate

    data = as_coefficients(c, as_basis(basis, "basis").size).copy()
    is_nodal = isinstance(basis, Lagrange | HermiteInterpolation)
    places = basis.points if is_nodal else FLOAT.array(basis.domain)
    if places.imag.any():
        raise ValueError("basis must have real nodes and a real domain for SciPy; try to_numpy")
    places = places.real
    if isinstance(basis, Bernstein):
        return interpolate.BPoly(data[:, np.newaxis], places)
    if isinstance(basis, Monomial):
        local = Monomial(basis.degree, domain=tuple(places), window=tuple(places - places[0]))
        return interpolate.PPoly(basis.conversion(local).apply(data)[::-1, np.newaxis], places)
    if isinstance(basis, HermiteInterpolation):
        return interpolate.KroghInterpolator(places, data * factorials(basis._slots, data.ndim))
    if not isinstance(basis, Lagrange):
        nodal = Lagrange.chebyshev(basis.degree, domain=tuple(places))
        return to_scipy(nodal, basis.conversion(nodal).apply(data))
    # SciPy would find its own weights in a random order.
    return interpolate.BarycentricInterpolator(places, data, wi=basis._form.weights.real.copy())
