"""The calculus of a family, built once on its unit interval. A domain only scales it.

If x = a + t / scale, a derivative of order m is ``scale**m`` times the one in t, and an integral
is a derivative of order -1. Only what is known to keep its digits has a plan, so a plan needs no
error estimate, and never warns.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.nodes.family import Equispaced
from ..algorithms.nodes.legendre import Gauss, Lobatto, Radau
from ..algorithms.noise import MILD_GROWTH
from ..calculus import conversions, integration
from ..contract.requests import Antiderivative, Derivative
from ..numbers import FLOAT, Array
from ..plans.cache import planned
from ..representations.representation import Representation
from ..structures.dense import as_dense
from ..structures.monitored import Monitored
from ..structures.structure import Structure

# A `Basis`, whose module imports this one.
Basis: TypeAlias = Any

# Up to this degree a series has plans. Beyond, building an operator costs about what using it does.
_HIGHEST_SERIES_DEGREE = 4096

# The plans of other bases are dense, which pays up to this degree.
_HIGHEST_DENSE_DEGREE = 128

# Up to this order, the power of a scale stays far within the range of float64.
_HIGHEST_ORDER = 8

# A scale lies between this and its reciprocal, so that its powers neither overflow nor underflow.
_LARGEST_SCALE = 1e16

# On a domain shorter than this share of its distance from 0, the rounding of x itself counts.
_SHORTEST_DOMAIN = 1e-3

# The modules of the classical families and the node sets. A plugin may hold any hidden state.
_MODULES = frozenset(
    f"polydiff.bases.{name}"
    for name in (
        *("bernstein", "chebyshev", "chebyshev_u", "gegenbauer", "hermite"),
        *("jacobi", "lagrange", "laguerre", "legendre", "monomial"),
    )
)

# The types that the ends of a domain or a window may have.
_REALS = frozenset({int, float})

# The types that a family's parameters may have. Others may hold a function, data or exact numbers.
_PARAMETERS = _REALS | {bool, str, ChebyshevPoints, Equispaced, Gauss, Lobatto, Radau}


class UnitFamily(NamedTuple):
    """A basis without its degree and its domain: the key of its plans."""

    kind: Any
    interval: tuple[float, float]
    parameters: tuple[tuple[str, Any], ...]

    def basis(self, degree: int) -> Basis:
        """Return the member on the unit interval."""
        return self.kind._unchecked(degree=degree, domain=self.interval, **dict(self.parameters))


def placement(basis: Basis) -> tuple[UnitFamily, float] | None:
    """Return the family of a basis and its scale dt/dx, or None if it has no plans."""
    kind = type(basis)
    if kind.__module__ not in _MODULES:
        return None
    fields = basis.__dict__["_fields"].copy()
    degree = fields.pop("degree")
    start, end = fields.pop("domain")
    interval = fields.get("window", (-1, 1))
    low, high = interval
    if not _REALS.issuperset((type(start), type(end), type(low), type(high))):
        return None
    for name, value in fields.items():
        if type(value) not in _PARAMETERS and name != "window":
            return None
    if degree > (_HIGHEST_SERIES_DEGREE if "window" in fields else _HIGHEST_DENSE_DEGREE):
        return None
    length = float(end) - float(start)
    if not length > _SHORTEST_DOMAIN * abs(start):
        return None
    scale = (float(high) - float(low)) / length
    if not 1 / _LARGEST_SCALE < scale < _LARGEST_SCALE:
        return None
    return UnitFamily(kind, interval, tuple(fields.items())), scale


@planned
def representation(family: UnitFamily, degree: int) -> Representation:
    """Return the polynomials on the unit interval, for a product of series."""
    polynomials: Representation = family.basis(degree)._new_representation(FLOAT)
    return polynomials


@planned
def square_derivative(family: UnitFamily, degree: int) -> Structure | None:
    """Return D of a series, if scaling it gives just the structure that a domain would."""
    basis = family.basis(degree)
    series = basis._representation
    if not (degree and series.is_graded and conversions.keeps_digits(series, series, 1)):
        return None
    with np.errstate(all="ignore"):
        matrix: Structure = basis._monitored(Derivative(1), series.derivative(1))
        return matrix if type(matrix.scaled(1.0)) is type(matrix) else None


@planned
def calculus(family: UnitFamily, degree: int, order: int) -> Structure | None:
    """Return a derivative into ``degree - order``, or for order -1 the integral from the anchor.

    The matrix acts on the unit interval, and has the shape (degree - order + 1, degree + 1).
    There is no plan, and the result is None, if the order is too high, if the map may lose
    digits, or if its accuracy depends on the data, so that each product must be monitored.
    """
    if order > min(degree, _HIGHEST_ORDER):
        return None
    source = family.basis(degree)
    target = source.resized(degree - order)
    request = Derivative(order, target) if order > 0 else Antiderivative(1, None, target)
    with np.errstate(all="ignore"):
        if not conversions.keeps_digits(source._representation, target._representation, order):
            return None
        matrix: Structure = source._monitored(request, source._structure(request, FLOAT))
        if isinstance(matrix, Monitored):
            return None
        if not source._is_graded:
            return as_dense(matrix)
        # The first product packs the bands, which the cache must see to count them.
        matrix.apply(np.zeros(source.size))
        return matrix


@planned
def integrals(family: UnitFamily, degree: int) -> Array | None:
    """Return the row that integrates over the unit interval, unless its terms may cancel."""
    polynomials = family.basis(degree)._representation
    with np.errstate(all="ignore"):
        if polynomials.is_nodal and not polynomials.is_well_conditioned:
            return None
        if polynomials.peak > MILD_GROWTH:
            return None
        return integration.integral(polynomials)[np.newaxis]
