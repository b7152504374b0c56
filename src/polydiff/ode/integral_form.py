"""A polynomial u written as ``u = p + S^m v``, where v is its m-th derivative and deg p < m.

An equation of order m is well conditioned in the unknowns (p, v). They are held in a basis that is
well conditioned too, whatever the user's is. Derivatives are in units of the length `scale`.
"""

from typing import NamedTuple

import numpy as np

from ..algorithms.interval import spread
from ..bases.basis import Basis
from ..bases.graded.chebyshev import Chebyshev
from ..bases.graded.monomial import Monomial
from ..bases.graded.newton import Newton
from ..bases.nodal.interpolant import NodalBasis
from ..bases.nodal.lagrange import Lagrange
from ..bases.rescaled import unscaled
from ..checks.nodes import diameter, leja_order
from ..numbers import FLOAT, Array
from ..structures.banded import Resize
from ..structures.stack import Stack
from ..structures.structure import Structure

# Places in (-1, 1) that no grid of nodes is likely to hold.
_BETWEEN_NODES = np.cos(np.linspace(0.11, 3.05, 11))


class IntegralForm(NamedTuple):
    """The maps from the unknowns (p, v) to u and its derivatives."""

    #: The basis of u, and the map from the unknowns into it.
    work: Basis
    solution: Structure
    #: The basis in which terms are multiplied, and the map to each derivative in it.
    carrier: Basis
    derivatives: list[Structure]
    #: The basis, m degrees lower, in which the equation holds.
    space: Basis
    scale: complex
    #: Points at which nothing forces the equation to hold.
    check_points: Array


def integral_form(basis: Basis, order: int, reached: list[Array]) -> IntegralForm:
    """Return the form for a basis whose solution is also needed at the points `reached`."""
    plain = unscaled(basis)
    if isinstance(plain, NodalBasis | Newton):
        if plain._points.imag.any() and not plain._slots.any():
            return _in_the_plane(plain, order)
        reached = [plain._points, *reached]
    start, end = map(FLOAT.scalar, basis.domain)
    places = np.concatenate([[start, end], *reached])
    if isinstance(start + end, float):
        low, high = places.real.min(), places.real.max()
        start, end = (low, high) if start < end else (high, low)
    return _on_a_line(Chebyshev(basis.degree, domain=(start, end)), order)


def _on_a_line(work: Chebyshev, order: int) -> IntegralForm:
    size, (start, end) = work.size, work.domain
    # With no constant of integration, every integral is banded.
    integrals: list[Structure] = [Resize(size - order, size - order)]
    for degree in range(size - order, size):
        integrals.append(Chebyshev(degree)._integral_from_below() @ integrals[-1])
    low = Chebyshev(max(0, order - 1))
    derivatives: list[Structure] = []
    for k, integral in enumerate(reversed(integrals)):
        parts = [Resize(size, integral.shape[0]) @ integral]
        if order:
            parts.insert(0, Resize(size, order) @ low._transform(k, None, low))
        derivatives.append(Stack(parts, axis=1))
    space, checks = work._resized(work.degree - order), spread(_BETWEEN_NODES, start, end)
    return IntegralForm(work, derivatives[0], work, derivatives, space, (end - start) / 2, checks)


def _in_the_plane(basis: Basis, order: int) -> IntegralForm:
    nodes, degree = basis._points, basis.degree - order
    work = basis if isinstance(basis, Lagrange) else Lagrange(nodes)
    on_circle = work._grid is not None and work._modal() == Monomial(work.degree)
    space = (
        Lagrange.roots_of_unity(degree)
        if on_circle
        else Lagrange(nodes[leja_order(nodes)[: degree + 1]])
    )
    centre, scale = nodes.mean(), diameter(nodes) / 2 or 1.0
    low = Monomial(max(0, order - 1), domain=(centre - scale, centre + scale))

    def derivative(k: int, into: Basis) -> Structure:
        parts = [space._transform(k - order, nodes[0], into).scaled(scale ** (k - order))]
        if order:
            part = low._transform(k, None, into)
            parts.insert(0, part.scaled(scale**k))
        return Stack(parts, axis=1)

    derivatives = [derivative(k, space) for k in range(order + 1)]
    chosen = nodes[:: max(1, len(nodes) // len(_BETWEEN_NODES))]
    distances = np.abs(chosen[:, np.newaxis] - nodes)
    neighbours = nodes[np.where(distances > 0, distances, np.inf).argmin(axis=1)]
    checks = 0.6 * chosen + 0.4 * neighbours
    return IntegralForm(work, derivative(0, work), space, derivatives, space, scale, checks)
