"""The last check of `eigs`: the change of λ that a pair's residual implies, as it was typed.

The size of a residual proves no fault, since it is large at a corner or a singular end while λ has
many digits. A small one clears a pair, though, and saves the solve that judges the others.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from ...checks.errors import warn
from ...contract.space import Space
from ...functions.families import factors_of
from ...numbers import Array
from ...spaces.tensor.tensor_product import TensorProduct
from ...structures.norms import probe
from ..boxes.axes import inner_points
from ..eigen.linear_eig import Eigenpairs
from .box import OnABox
from .evaluation import Grid, State
from .final_check import first_fault
from .line import OnALine
from .passes import partials
from .statement import Statement
from .tree import Jet, Symbol, Tree, unknown_node

# The change of λ is an estimate, so it may exceed the accuracy that was promised by this factor.
_ESTIMATE_MARGIN = 10

# Shifts, as shares of an eigenvalue. One that is far serves all pairs, and a near one confirms a
# fault. They are not round, so as not to land on another eigenvalue.
_FAR_SHIFT = -0.613
_NEAR_SHIFT = -0.0137


def _inner_grid(state: State) -> Grid:
    return Grid(state, [inner_points(factor, 0) for factor in factors_of(state.setting.space)])


def _samples(statement: Statement, grid: Grid) -> Array:
    """Return the values of all unknown functions on a grid."""
    return np.array([grid.whole(unknown_node(symbol)) for symbol in statement.functions])


def _state(statement: Statement, space: Space, columns: Array, lam: complex) -> State:
    """Return the state whose functions have the first columns as their coefficients."""
    values: dict[Symbol, Any] = dict(zip(statement.functions, columns.T, strict=False))
    return State(statement.setting, space, values | {statement.numbers[0]: lam})


def term_sizes(statement: Statement, powers: list[list[Tree]]) -> list[Array]:
    """Estimate for each item the factor of each power of λ, for smooth functions of size 1.

    ``powers[i][k]`` is the factor of λᵏ in item i (an equation or a condition). Entry k of array i
    is the median over a grid of the sum of the absolute values of its terms, where each derivative
    counts as π / length, the rate of half a wave on the domain.
    """
    space = statement.space
    rates = np.array([np.pi / factor._volume for factor in factors_of(space)])
    # An integral is tried on a function that no kernel is likely to be orthogonal to.
    trial = space._coefficients(np.random.default_rng(0).uniform(0.5, 1.5, space.size))
    grid = _inner_grid(State(statement.setting, space, dict.fromkeys(statement.functions, trial)))

    def size(tree: Tree) -> float:
        total = np.zeros(grid.shape)
        for atom, factor in partials(tree).items():
            if isinstance(atom.operation, Jet):
                total += np.abs(grid(factor) * np.prod(rates**atom.operation.orders))
            else:
                total += np.abs(grid(factor) * grid(atom))
        total = total[np.isfinite(total) & (total > 0)]
        return float(np.median(total)) if total.size else 0.0

    return [np.array([size(tree) for tree in trees]) for trees in powers]


def eigenvalue_unit(sizes: list[Array]) -> float:
    """Return a power of 2 near ``(‖A₀‖ / ‖A_d‖)^(1/d)``, for the items of the highest degree d.

    See H.-Y. Fan, W.-W. Lin and P. Van Dooren, Normwise scaling of second order polynomial
    matrices, SIAM Journal on Matrix Analysis and Applications 26 (2004).
    """
    exponents: dict[int, list[float]] = {}
    for item_sizes in sizes:
        powers = np.flatnonzero(item_sizes)
        if len(powers) > 1:
            low, high = powers[0], powers[-1]
            exponent = (np.log2(item_sizes[low]) - np.log2(item_sizes[high])) / (high - low)
            exponents.setdefault(high, []).append(exponent)
    return float(2.0 ** np.round(np.mean(exponents[max(exponents)]))) if exponents else 1.0


def _relative_residuals(statement: Statement, state: State, sizes: list[Array]) -> Array:
    """Return the largest residual of each item, over the size of its terms."""
    grid = _inner_grid(state)
    modulus = abs(state.values[statement.numbers[0]])
    height = np.abs(_samples(statement, grid)).max()
    residuals = np.array([np.abs(grid(item.tree)).max() for item in statement.items])
    terms = np.array([np.polynomial.polynomial.polyval(modulus, size) for size in sizes])
    return np.asarray(residuals / (height * terms))


def _change_of_eigenvalue(
    statement: Statement, start: State, shift: complex
) -> Callable[[State], float]:
    """Return the map from a pair (λ, u) to its estimate of |λ - λ*|, where λ* is exact.

    With the equations T(λ) u = 0, the part of ``T(shift)⁻¹ T(λ) u`` along u is the share
    ``(λ - λ*) / (shift - λ*)`` of u.

    Solving for λ - λ* gives ``|share (shift - λ) / (1 - share)|``. T(shift) is set up once.
    """
    (lam,) = statement.numbers
    at_fixed_lam = copy(statement)
    at_fixed_lam.numbers = []
    solver: Any = OnABox if isinstance(start.space, TensorProduct) else OnALine
    shifted = State(start.setting, start.space, start.values | {lam: shift})
    correction = solver(at_fixed_lam, start.space).inverse(shifted)

    def change(pair: State) -> float:
        step = _state(statement, pair.space, correction(pair)[0], shift)
        u = _samples(statement, _inner_grid(pair))
        share = np.vdot(u, _samples(statement, _inner_grid(step))) / np.vdot(u, u)
        return float(abs(share * (shift - pair.values[lam]) / (1 - share)))

    return change


def generic_state(statement: Statement) -> State:
    """Return smooth functions with no pattern, and λ = 1."""
    size = statement.space.size
    count = len(statement.functions)
    columns = probe(size * count).reshape(size, count) / np.arange(1, size + 1)[:, np.newaxis] ** 4
    return _state(statement, statement.space, columns, 1.0)


def check_terms(statement: Statement, pairs: Eigenpairs, tol: float | None) -> None:
    """Warn of a false derivative or an unresolved integral, in a combination of the modes."""
    values, vectors = pairs
    if not len(values):
        return
    state = _state(statement, pairs.space, vectors @ (2 + probe(len(values))), values[0])
    if fault := first_fault(statement.items, state, tol):
        warn(fault)


def check_eigenpairs(
    statement: Statement, pairs: Eigenpairs, sizes: list[Array], accuracy: float
) -> None:
    """Warn if a residual implies that an eigenvalue lacks this relative accuracy.

    The first components of the vectors are the functions of the statement, and `sizes` are its
    `term_sizes`.
    """
    (lam,) = statement.numbers
    suspects = []
    for value, vector in zip(pairs[0], np.moveaxis(pairs[1], -1, 0), strict=True):
        pair = _state(statement, pairs.space, vector, value)
        if not (_relative_residuals(statement, pair, sizes) <= accuracy).all():
            suspects.append(pair)
    if not suspects:
        return
    unit = eigenvalue_unit(sizes)
    first = suspects[0].values[lam]
    # Where the shifted problem is singular there is no estimate, and the earlier checks stand.
    with suppress(LinAlgError):
        far_shift = first + _FAR_SHIFT * max(abs(first), unit)
        rough_change = _change_of_eigenvalue(statement, suspects[0], far_shift)
        for pair in suspects:
            value = pair.values[lam]
            scale = max(abs(value), unit)
            allowed = _ESTIMATE_MARGIN * accuracy * scale
            if rough_change(pair) <= allowed:
                continue
            change = _change_of_eigenvalue(statement, pair, value + _NEAR_SHIFT * scale)(pair)
            if change > allowed:
                worst = statement.items[_relative_residuals(statement, pair, sizes).argmax()]
                warn(
                    f"the eigenvalue {value:.6g} may be off by {change:.0e}, to judge by its "
                    f"residual in {worst.source}; try a higher degree, or near a closer number"
                )
                return
