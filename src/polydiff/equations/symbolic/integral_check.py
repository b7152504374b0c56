"""The check that each integral is resolved at the solution, and the refinement if it is not.

An integral is taken of the interpolant of its integrand on a grid. So its error is at most the
integral of the interpolant's misfit, which is measured at points that the grid does not have.
Where that is too large, the integrand is approximated adaptively, and its pieces and degrees become
the grid. Steps are then breakpoints, and fast data get the terms that they need.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...algorithms.sampling import SHIFT
from ...algorithms.weighted_rule import resolving_rule
from ...approximation.functions import piecewise_series
from ...bases.basis import Basis
from ...calculus import conversions
from ...calculus.multiplication import orthonormal_basis
from ...functions.families import breaks_of, factors_of
from ...numbers import EPS, TINY, Array
from ...structures.norms import probe
from ..linear.assessment import UNRESOLVED
from .evaluation import State
from .lines import along_lines
from .statement import Item
from .tree import Integral, Node, axes_of, nodes_of, symbols_of

# A grid is refined if the relative error of an integral is above this, or a hundredth of `tol`.
_INTEGRAL_TARGET_ERROR = 1e-11

# An integrand is tested at this many evenly spread points at least, so that a narrow load is met.
_FEWEST_TEST_POINTS = 512

# A running integral or a kernel takes a dense matrix, and seconds on a mesh of more terms.
_MOST_DENSE_TERMS = 3000


class _Term(NamedTuple):
    """An integral, the equation that holds it, and its relative error."""

    node: Node
    item: Item
    error: float


def _integrals(items: Sequence[Item], state: State) -> Iterator[_Term]:
    """Yield each integral whose unknowns have values in the state."""
    for item in items:
        for node in nodes_of(item.tree):
            if not isinstance(node.operation, Integral):
                continue
            integrand = node.arguments[0]
            is_known = symbols_of(integrand) <= state.values.keys()
            if is_known and node.operation.axis in axes_of(integrand):
                yield _Term(node, item, _error(node, state))


def _integrand(node: Node, state: State) -> Callable[[Array], Array]:
    return partial(along_lines, node.arguments[0], state, node.operation.axis)


def _error(node: Node, state: State) -> float:
    """Estimate the error of an integral, relative to the integral of its integrand's modulus.

    This is ``∫ |p - f| / ∫ |f|`` for the integrand f and its interpolant p on the present grid,
    with ten times the noise of f taken off the misfit. Both are sums over points between those of
    the grid and evenly spread ones, weighted by their spacing.
    """
    f = _integrand(node, state)
    if node.operation.is_weighted:
        return _weighted_error(node, state)
    grid = state.setting.grid(node.operation.axis, state.space)
    points = grid._points
    start, end = grid._float_domain
    shares = (np.arange(_FEWEST_TEST_POINTS) + SHIFT) / _FEWEST_TEST_POINTS
    x = np.append(points[:-1] + SHIFT * np.diff(points), start + (end - start) * shares)
    x = x[np.argsort(np.abs(x - start))]
    weights = np.abs(np.gradient(x))

    values = f(x)
    misfits = np.abs(grid._evaluate(grid._coefficients(f(points)), x) - values)
    # What a change of x by a few roundings does to the integrand is noise, which no grid resolves.
    noise = np.abs(f(x * (1 + 4 * EPS)) - values)
    error = (weights @ misfits - 10 * weights @ noise).max()
    return float(np.nan_to_num(error / ((weights @ np.abs(values)).max() + TINY)))


def _weighted_rule(nodes: list[Node], state: State) -> tuple[Array, Array, float] | None:
    """Return points and weights that resolve weighted integrals on one axis, and their error.

    The rule adapts to one combination of all the integrands, with coefficients that have no
    pattern. Return None if the space has no orthogonal series to give a weight.
    """
    posed_on = factors_of(state.setting.space)[nodes[0].operation.axis]
    series = isinstance(posed_on, Basis) and conversions.orthogonal_series(posed_on._representation)
    if not series:
        return None

    def combination(x: Array) -> Array:
        values = np.hstack([_integrand(node, state)(x) for node in nodes])
        return np.asarray(values @ (2 + probe(values.shape[1])))

    rule = resolving_rule(orthonormal_basis(series), combination)
    return rule.points, rule.rows[:, 0] ** 2, rule.error


def _weighted_error(node: Node, state: State) -> float:
    """Return how far a weighted integral is from that on a rule which adapts to its integrand."""
    if (rule := _weighted_rule([node], state)) is None:
        return 0.0
    points, weights, rule_error = rule
    f = _integrand(node, state)
    used_points, used_weights = state.setting.integral(node.operation, state.space, np.zeros(1))
    values = f(points)
    change = np.abs(used_weights[0] @ f(used_points) - weights @ values).max()
    return max(rule_error, float(change / ((weights @ np.abs(values)).max() + TINY)))


def refine_integrals(items: Sequence[Item], state: State, tol: float | None) -> bool:
    """Refine the grids of the integrals that are not resolved at a state. Tell whether any was."""
    target = max(100 * EPS, min(_INTEGRAL_TARGET_ERROR, (tol or 1) / 100))
    terms = list(_integrals(items, state))
    kinds = {
        (t.node.operation.axis, t.node.operation.is_weighted) for t in terms if t.error > target
    }
    has_changed = False
    for axis, is_weighted in sorted(kinds):
        # The integrals along one axis share their grid.
        nodes = [
            term.node
            for term in terms
            if (term.node.operation.axis, term.node.operation.is_weighted) == (axis, is_weighted)
        ]
        if is_weighted and (rule := _weighted_rule(nodes, state)):
            has_changed |= state.setting.set_weighted_rule(axis, *rule[:2])
        elif not is_weighted:
            has_changed |= _refine_grid(nodes, state, target)
    return has_changed


def _refine_grid(nodes: list[Node], state: State, target: float) -> bool:
    """Fit one mesh to the integrands of `nodes`, which share an axis. Tell whether it is new.

    Nothing changes on a complex path, or if the mesh is too large for a dense integral operator.
    """
    axis = nodes[0].operation.axis
    breaks = breaks_of(state.setting.grid(axis, state.setting.space))
    if np.iscomplexobj(breaks):
        return False

    def integrands(x: Array) -> Array:
        values = np.hstack([_integrand(node, state)(x) for node in nodes])
        # An integrable singularity may be hit exactly, and one point adds nothing to an integral.
        return np.where(np.isfinite(values), values, 0)

    mesh = piecewise_series(integrands, breaks[[0, -1]], target / 10).space
    is_dense = any(node.operation.kernel or node.operation.is_running for node in nodes)
    if is_dense and mesh.size > _MOST_DENSE_TERMS:
        return False
    return state.setting.set_mesh(axis, mesh)


def integral_faults(items: Sequence[Item], state: State, tol: float | None) -> Iterator[str]:
    """Yield a message for each integral that is not resolved at a state."""
    limit = max(tol or UNRESOLVED, _INTEGRAL_TARGET_ERROR)
    for node, item, error in _integrals(items, state):
        if node.operation.kernel is not None:
            # A kernel that is worse than this has warned already.
            kernel_error = state.setting.kernel_rule(node.operation).error
            error = max(error, kernel_error if kernel_error <= UNRESOLVED else 0)
        if error > limit:
            yield (
                f"the integral {item.quote_node(node)} is not resolved: it may be off by "
                f"{min(error, 1):.0e} of its size; remove a singularity of the integrand by a "
                "change of variable, or smooth a step that depends on an unknown"
            )
