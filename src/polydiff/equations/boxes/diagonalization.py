"""The factors of one variable in modes of their own, in which they are diagonal or triangular.

References
----------
D. B. Haidvogel and T. Zang, The accurate solution of Poisson's equation by expansion in Chebyshev
polynomials, Journal of Computational Physics 30 (1979).

R. H. Bartels and G. W. Stewart, Solution of the matrix equation AX + XB = C, Communications of the
ACM 15 (1972).
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from scipy import linalg

from ...checks.errors import check_dense
from ...numbers import EPS, Array, is_sparse
from ...plans.cache import planned
from ...solvers.choice import regular_factors
from ...solvers.factorization import SINGULAR
from ...structures.banded import Resize
from ...structures.compressed import Compressed
from ...structures.dense import Dense
from ...structures.structure import Structure
from ..problems.terms import pieces_of
from ..schemes.fourier_method import FourierMethod, into_real_modes
from .axis import Axis, Pattern

# An operator counts as a combination of two others, or as diagonal, up to this relative misfit.
_COPLANAR = 1e-13

# A shifted inverse resolves eigenvalues up to this ratio, with digits to spare for refinement.
_WIDEST_RANGE = 1e11

# Shifts in units of the lowest eigenvalue. They are not round, so as not to land on one.
_SHIFTS = (0.377, -1.93, 41.7)

# No further shift is tried once the inverse to be diagonalised has a relative error below this.
_GREEN_ERROR = 1e-11


class Modes(NamedTuple):
    """Operator t is ``diagonals[t]`` in the modes, plus ``couplings[t]`` times `upper`, if any."""

    #: From the rows to the modes, and from the modes to the unknowns.
    forward: Structure
    backward: Structure
    diagonals: Array
    couplings: Array | None = None
    #: A strictly upper triangular matrix.
    upper: Array | None = None


def by_fourier(axis: Axis, operators: Array) -> Modes | None:
    """Return the modes of operators, each a row of weights, if these are a circle's waves.

    The operators are tried as they are, and then after the unitary change `into_real_modes`. They
    count as diagonal if in each row the other entries are negligible beside the diagonal one.
    """
    if not isinstance(axis.scheme, FourierMethod) or not is_sparse(axis.blocks[0]):
        return None
    matrices = [axis.combination(weights) for weights in operators]
    identity = Resize(axis.size, axis.size)
    for unitary in (None, into_real_modes(axis.size)):
        turned = matrices if unitary is None else [unitary.conj().T @ m @ unitary for m in matrices]
        diagonals = np.array([m.diagonal() for m in turned])
        misfits = [
            abs(m).sum(axis=1) - abs(d) > _COPLANAR * abs(d)
            for m, d in zip(turned, diagonals, strict=True)
        ]
        if not np.any(misfits):
            if unitary is None:
                return Modes(identity, identity, diagonals)
            return Modes(Compressed(unitary.conj().T), Compressed(unitary), diagonals)
    return None


def as_pencil(axis: Axis, operators: Array) -> tuple[Array, Array, Array] | None:
    """Return operators A and B, and shares with ``operators[t] = shares[t] @ (A, B)``.

    Each operator is a row of weights of the axis's factors. The result is None if no two span them
    all, or if A lacks the highest derivative of the axis.
    """
    orders = np.array(
        [max(k for k, w in zip(axis.orders, row, strict=True) if w) for row in operators]
    )
    highest = operators[orders.argmax()]
    lowest = operators[orders.argmin()]
    if orders.max() < max(axis.orders):
        return None
    if orders.min() == orders.max():
        lowest = np.eye(len(highest))[0]
    if len(operators) == 2 and orders.min() < orders.max():
        return highest, lowest, np.eye(2)[:: 1 if orders.argmin() else -1]
    # The weights of different factors may differ by many orders, and each must be right.
    sizes = np.abs(operators).max(axis=0)
    plane = np.array([highest, lowest]) / np.where(sizes > 0, sizes, 1)
    norms = np.abs(plane).max(axis=1, keepdims=True)
    scaled = operators / np.where(sizes > 0, sizes, 1)
    shares = np.linalg.lstsq((plane / norms).T, scaled.T, rcond=None)[0] / norms
    shares[np.abs(shares * norms) <= _COPLANAR / 8 * np.abs(scaled).max(axis=1)] = 0
    misfits = np.abs(shares.T @ plane - scaled)
    is_plane = (misfits <= _COPLANAR * np.abs(scaled).max(axis=1, keepdims=True)).all()
    return (highest, lowest, shares.T) if is_plane else None


def _green(axis: Axis, first: Array, second: Array) -> tuple[Array, complex]:
    """Return the inverse of ``first + shift * second`` under zero conditions, and the shift.

    Both operators are weights of the axis's factors. A few shifts near the lowest eigenvalue are
    tried, and that with the least rounding error is kept. The inverse has shape
    (size, size - n_conditions).
    """
    rates = np.array([(np.pi / axis.scheme.space._volume) ** k for k in axis.orders])
    top = np.argmax(np.where(first != 0, axis.orders, -1))
    # The sign that makes an operator of even order more definite.
    phase = first[top] / abs(first[top]) / np.sign(second[np.abs(second).argmax()])
    sign = phase * (-1) ** (axis.orders[top] // 2)
    unit = sign * (np.abs(first) @ rates) / (np.abs(second) @ rates)
    # Thin pieces and high orders spread the eigenvalues too widely. The shift then moves towards
    # their geometric mean, which shares the loss between the lowest modes and the highest.
    pieces = pieces_of(axis.scheme.work)
    volume = axis.scheme.space._volume
    spread = max(p.size**2 * volume / p._volume / np.pi for p in pieces) ** max(axis.orders)
    unit *= np.clip(spread / _WIDEST_RANGE, 1, max(1, np.sqrt(spread)))
    best: Any = None
    for shift in unit * np.array(_SHIFTS):
        with suppress(LinAlgError):
            factors, error = regular_factors(
                axis.scheme.bordered(axis.combination(first + shift * second)),
                smooth_sizes=axis.smooth_sizes,
            )
            if best is None or error < best[0]:
                best = error, factors, shift
            if error < _GREEN_ERROR:
                break
    if best is None:
        raise LinAlgError(SINGULAR)
    _, factors, shift = best
    n_conditions = len(axis.border)
    return factors.apply(np.eye(axis.size, axis.size - n_conditions, -n_conditions)), shift


def _diagonalized(axis: Axis, first: Array, second: Array, max_growth: float) -> Modes:
    """Return the modes of the two operators of a pencil.

    Eigenvectors that magnify errors by more than `max_growth` give way to the Schur form.

    Let G invert ``first + shift * second`` under zero conditions, and ``second @ G = V Λ V⁻¹``.
    With u = G V y and the rows multiplied by V⁻¹, `second` becomes Λ and `first` becomes ``I -
    shift Λ``. In the Schur form V is unitary and Λ is upper triangular.
    """
    check_dense((8, axis.size, axis.size), "use a lower degree in all variables but one")
    green, shift = _green(axis, first, second)
    # With u = green @ z, the second operator is this matrix, and the first is 1 - shift times it.
    matrix = axis.combination(second) @ green
    gebal: Any = linalg.get_lapack_funcs("gebal", (matrix,))
    matrix, _, _, scales, _ = gebal(matrix, scale=1, permute=0)
    green = green * scales
    constants = np.array([[1.0], [0.0]])
    couplings = np.array([-shift, 1])
    values, vectors = np.linalg.eig(matrix)
    with suppress(LinAlgError):
        inverse = np.linalg.inv(vectors)
        if np.abs(inverse).max() * np.abs(vectors).max() < max_growth:
            diagonals = constants + np.outer(couplings, values)
            # A zero eigenvalue is a difference, whose rounding a thin box would magnify.
            diagonals[np.abs(diagonals) <= len(values) * EPS * constants] = 0
            return Modes(Dense(inverse / scales), Dense(green @ vectors), diagonals)
    triangle, unitary = linalg.schur(matrix, output="complex")
    diagonals = constants + np.outer(couplings, triangle.diagonal())
    forward = Dense(unitary.conj().T / scales)
    backward = Dense(green @ unitary)
    return Modes(forward, backward, diagonals, couplings, np.triu(triangle, 1))


def _first_entries(axis: Axis) -> Array:
    """Return the first entry of each plain derivative's rows, which shows their scale."""
    return np.array([block[0, k] for block, k in zip(axis.blocks, axis.orders, strict=True)])


@planned
def _unit_modes(pattern: Pattern, max_growth: float) -> tuple[Modes, Array]:
    """Return the modes of the derivative and the identity on (-1, 1), and the scale of the rows."""
    axis = pattern.on_unit_interval()
    identity, derivative = np.eye(2)
    return _diagonalized(axis, derivative, identity, max_growth), _first_entries(axis)


def by_eigenvalues(
    axis: Axis, first: Array, second: Array, max_growth: float
) -> tuple[Modes, Array]:
    """Return the modes of two operators, and the multiples of those that `first` and `second` are.

    A plain derivative and the identity have the same modes on every interval, so these are a plan.
    """
    if axis.pattern is None or first[0] or second[1]:
        return _diagonalized(axis, first, second, max_growth), np.ones(2)
    modes, unit_entries = _unit_modes(axis.pattern, max_growth)
    scales = _first_entries(axis) / unit_entries
    return modes, np.array([first[1] * scales[1], second[0] * scales[0]])
