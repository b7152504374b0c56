"""An equation of order m in the unknowns (p, v), where ``u = p + S^m v`` and deg p < m.

In these it is the identity plus integrals, so GMRES needs few iterations at any degree.

References
----------
L. Greengard, Spectral integration and two-point boundary value problems, SIAM Journal on Numerical
Analysis 28 (1991).
"""

from typing import NamedTuple

import numpy as np

from ...algorithms.nodes.given import diameter
from ...bases.basis import Basis
from ...bases.lagrange import Lagrange
from ...bases.monomial import Monomial
from ...calculus import conversions
from ...contract.requests import Antiderivative, Derivative
from ...contract.space1d import Space1D
from ...numbers import FLOAT, Array
from ...representations.series import chebyshev
from ...solvers.bordering import Bordered
from ...spaces.fourier import Fourier
from ...structures.banded import Resize
from ...structures.circulant import Circulant
from ...structures.dense import Dense
from ...structures.norms import probe
from ...structures.stack import Stack
from ...structures.structure import Structure

# Up to this many conditions are combined with each other, which takes dense rows and an SVD.
_MOST_COMBINED_CONDITIONS = 64

# The conditions are multiplied by the inverse of their corner only if that costs about two digits.
_LEAST_SINGULAR_VALUE = 0.01


class IntegralForm(NamedTuple):
    """The rows of the equation, their right-hand side, and the map from the unknowns to u."""

    equation: Structure
    forcing: Array
    solution: Structure


def derivatives(order: int, size: int) -> list[Structure]:
    """Return the Chebyshev series of u, u' and so on up to `order` on (-1, 1), from (p, v).

    Entry k is a matrix of shape (size, size) for u^(k) = p^(k) + S^(order - k) v, where S
    integrates. Its columns are the `order` coefficients of p, and then those of v.
    """
    # With no constant of integration, every integral is banded.
    integrals: list[Structure] = [Resize(size - order, size - order)]
    for degree in range(size - order, size):
        integrals.append(chebyshev(degree, (-1, 1)).integral_from_below() @ integrals[-1])
    low = chebyshev(max(0, order - 1), (-1, 1))
    series: list[Structure] = []
    for k, integral in enumerate(reversed(integrals)):
        parts = [Resize(size, order) @ conversions.derivative(low, k, low)] if order else []
        series.append(Stack([*parts, Resize(size, integral.shape[0]) @ integral], axis=1))
    return series


def in_the_plane(work: Basis, kept: Array, order: int) -> tuple[list[Structure], Structure]:
    """Return u, u' and so on at the nodes that are `kept`, and u at all, with v as values there.

    Each is a matrix on (p, v), for u^(k) = p^(k) + S^(order - k) v with S the integral from the
    first node. p is held in monomials centred on the nodes, times their radius**order, which
    makes its columns about as large as those of the integral.
    """
    nodes = work._points
    space = Lagrange(nodes[kept], domain=work.domain)
    centre = nodes.mean()
    scale = diameter(nodes) / 2 or 1.0
    low = Monomial(max(0, order - 1), domain=(centre - scale, centre + scale))

    def derivative(k: int, into: Basis) -> Structure:
        polynomial = low._structure(Derivative(k, into), FLOAT).scaled(scale**order)
        integral = space._structure(Antiderivative(order - k, nodes[0], into), FLOAT)
        return Stack([polynomial, integral] if order else [integral], axis=1)

    return [derivative(k, space) for k in range(order + 1)], derivative(0, work)


def smoothing(space: Space1D, order: int) -> Structure:
    """Return what stands for the integrals where the space has none: on a circle, nearly that."""
    if not isinstance(space, Fourier):
        return Resize(space.size, space.size)
    symbol = space._symbol(-order)
    symbol[0] = abs(space._period) ** order
    if order % 2 and space.size % 2 == 0:
        symbol[-1] = symbol[0]
    return Circulant(space.size, symbol)


def bordered(
    form: IntegralForm, border: Structure, values: Array, extra: int
) -> tuple[Structure, Array, Structure]:
    """Return the square system, its right-hand side, and the map from its unknowns to u.

    A singular problem gets a load for each of its `extra` conditions.
    """
    matrix, rhs = _below_conditions(form, border, values)
    n_rows = form.equation.shape[0]
    loads = 1 + probe(n_rows * extra).reshape(n_rows, extra)
    system = Bordered(matrix, loads / np.arange(1, n_rows + 1)[:, np.newaxis])
    rhs = rhs.astype(np.result_type(rhs, matrix.dtype))
    return system.matrix, rhs, form.solution @ system.without_border()


def _below_conditions(
    form: IntegralForm, border: Structure, values: Array
) -> tuple[Structure, Array]:
    """Return the equation below its conditions, which are made close to the identity too.

    The conditions are the rows ``border @ form.solution``. Each is scaled to a largest entry of
    1, and all are multiplied by the inverse of their leading square block if that is well
    conditioned. The second result is the right-hand side, transformed alike.
    """
    if len(values) > _MOST_COMBINED_CONDITIONS:
        return Stack([border @ form.solution, form.equation]), np.append(values, form.forcing)
    if not len(values):
        return form.equation, np.array(form.forcing)
    rows = form.solution.transpose().apply(border.dense().T).T
    sizes = np.abs(rows).max(axis=1)
    augmented = np.column_stack([rows, values]) / np.where(sizes > 0, sizes, 1)[:, np.newaxis]
    corner = augmented[:, : len(rows)]
    if np.linalg.svd(corner, compute_uv=False).min() > _LEAST_SINGULAR_VALUE:
        augmented = np.linalg.solve(corner, augmented)
    conditions = augmented[:, :-1] if np.iscomplexobj(rows) else augmented[:, :-1].real.copy()
    return Stack([Dense(conditions), form.equation]), np.append(augmented[:, -1], form.forcing)
