"""The product with a function of several variables, from a rule for each variable.

How many terms the function needs in one variable is seen along a few lines in that direction.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...bases.basis import Basis
from ...calculus import axis_multiplication
from ...calculus.axis_multiplication import Method, ProductPlan, ProductRule
from ...calculus.gauss_transform import ArrayMap
from ...calculus.multiplication import has_uneven_weight, warn_unresolved
from ...checks.errors import HARMLESS, Magnification, compounded
from ...checks.functions import Checked, sample, scalar_valued
from ...contract.requests import Evaluation, Multiplication
from ...contract.space1d import Space1D
from ...numbers import EPS, FLOAT, Array
from ...structures.banded import Banded, zero
from ...structures.block_diagonal import block_diagonal
from ...structures.dense import Dense
from ...structures.kronecker import Kronecker
from ...structures.selection import Selection
from ...structures.structure import Structure, Sum, blocks
from ..breakpoints import inside
from ..piecewise import Piecewise
from .grids import as_one_function, mesh
from .set_interpolation import Variable

# The function is first sampled at this many scattered points.
_SCATTERED_POINTS = 4096

# Lines go through this many of those points by chance, and through as many each where f is
# largest, least and furthest from its mean, so that a narrow feature is met.
_LINES = 6

# Under a weight with tails, this many more lines are spread over the tails of the other variables.
_TAIL_LINES = 96

# The grid is planned to have about this many points at most, which take 128 MB.
MOST_SAMPLES = 2**24

# If the function's series has more terms than this, its values are used in their place.
_MOST_PRODUCTS = 2**12

# A term of the series that is below this many roundings of the largest is noise.
_TERM_NOISE_ULPS = 2


class GridPlan(NamedTuple):
    """How to multiply along each variable, as seen along lines."""

    #: For each variable, the plan of each of its pieces.
    plans: list[list[ProductPlan]]
    estimate: Magnification = HARMLESS

    @property
    def error(self) -> float:
        """An estimate of the relative error of the product."""
        return sum(max((plan.error for plan in plans), default=0.0) for plans in self.plans)


class TensorMultiplier(NamedTuple):
    """A function, as each variable's rule takes it."""

    #: For each variable, the plan of each of its pieces.
    plans: list[list[ProductPlan]]
    #: The rules' analyses of the function's values, with two axes for each variable.
    entries: Array
    estimate: Magnification


def _pieces(factor: Space1D) -> Sequence[Basis]:
    if isinstance(factor, Piecewise):
        return factor.bases
    return [factor] if isinstance(factor, Basis) else []


def _rule(factor: Space1D, plans: list[ProductPlan]) -> ProductRule:
    """Return the rule by which one variable multiplies, from the plan of each of its pieces.

    The rules of a `Piecewise` are joined block by block. A piece with fewer terms than another gets
    zero blocks for those that it lacks.
    """
    if all(plan.method is Method.AT_NODES for plan in plans) and not isinstance(factor, Piecewise):
        return axis_multiplication.on_a_grid(factor._points)
    pieces = _pieces(factor)
    rules = [piece._product_rule(plan) for piece, plan in zip(pieces, plans, strict=True)]
    if not isinstance(factor, Piecewise):
        return rules[0]
    points = [
        inside(r.points, *piece._float_domain) for r, piece in zip(rules, pieces, strict=True)
    ]
    widths = [int(rule.owners.max()) + 1 for rule in rules]
    starts = np.cumsum([0, *widths])
    terms = max(len(rule.ups) for rule in rules)
    places = [
        (np.arange(len(rule.ups))[:, np.newaxis] * starts[-1] + np.arange(*span)).ravel()
        for rule, span in zip(rules, pairwise(starts), strict=True)
    ]
    scatter = Selection(np.concatenate(places), terms * int(starts[-1]), picks=False)
    ups = [
        block_diagonal([r.ups[k] if k < len(r.ups) else zero(*r.ups[0].shape) for r in rules])
        for k in range(terms)
    ]
    return ProductRule(
        np.concatenate(points),
        scatter @ block_diagonal([rule.analysis for rule in rules]),
        np.concatenate([rule.owners + start for rule, start in zip(rules, starts, strict=False)]),
        ups,
        block_diagonal([rule.down for rule in rules]),
    )


def _lines(f: Any, x: Array, importances: Array) -> list[ArrayMap]:
    """Return for each variable the function along lines in that direction, a column for each.

    The lines go through some of the points x, of shape (n_variables, n_points). Each is multiplied
    by its importance, which is small in the tails of the other variables.
    """
    importance = importances.prod(axis=0)
    values = scalar_valued(sample(f, x))
    deviations = np.abs(values - np.average(values, weights=importance)) * importance
    order = np.argsort((values.real + values.imag) * importance)
    n_random = _LINES if (importances == 1).all() else _LINES + _TAIL_LINES
    chosen = [*range(n_random), *order[:_LINES], *order[-_LINES:]]
    chosen = np.unique([*chosen, *np.argsort(-deviations)[:_LINES]]).tolist()
    through = x[:, chosen]

    def along(axis: int, t: Array) -> Array:
        line_importance = np.delete(importances[:, chosen], axis, axis=0).prod(axis=0)
        parts = []
        for block in blocks(len(t), through.size):
            points = np.repeat(through[:, np.newaxis], len(t[block]), axis=1)
            points = points.astype(np.result_type(x, t))
            points[axis] = t[block, np.newaxis]
            parts.append(sample(f, points.reshape(len(x), -1)).reshape(-1, len(chosen)))
        return np.asarray(np.concatenate(parts) * line_importance)

    return [partial(along, axis) for axis in range(len(x))]


def _scattered(factor: Space1D, shares: Array) -> tuple[Array, Array]:
    """Return points at which the function counts, one for each share, and their importance."""
    if all(piece._holds_values for piece in _pieces(factor)):
        nodes = factor._samples(Checked(lambda x: x))
        return nodes[(shares * factor.size).astype(int)], np.ones(len(shares))
    if isinstance(factor, Basis) and has_uneven_weight(factor._representation):
        degrees = np.random.default_rng(0).integers(factor.size, size=len(shares))
        return Variable(factor).test_points(degrees, shares)
    start, end = factor._float_domain
    return start + (end - start) * shares, np.ones(len(shares))


def plan_grid(factors: Sequence[Space1D], f: Any, by_series: bool = True) -> GridPlan:
    """Plan the product with a function, or with the polynomial that has the coefficients `f`."""
    if isinstance(f, np.ndarray):
        return GridPlan([_plans(factor, None, 0, by_series) for factor in factors])
    shares = np.random.default_rng(0).random((len(factors), _SCATTERED_POINTS))
    scattered = [_scattered(factor, row) for factor, row in zip(factors, shares, strict=True)]
    x = np.array([points for points, _ in scattered])
    importances = np.array([importance for _, importance in scattered])
    all_lines = _lines(as_one_function(f), x, importances)
    n_varying = 0
    for lines, points in zip(all_lines, x[:, :_LINES], strict=True):
        if np.diff(lines(points), axis=0).any():
            n_varying += 1
    most_points = round(2 * MOST_SAMPLES ** (1 / max(1, n_varying)))
    plans = []
    estimates = []
    for factor, lines in zip(factors, all_lines, strict=True):
        plans.append(_plans(factor, lines, max(2 * factor.size, most_points), by_series))
        estimates.append(_estimate(factor, lines))
    return GridPlan(plans, compounded(estimates))


def _plans(
    factor: Space1D, lines: ArrayMap | None, most_points: int, by_series: bool
) -> list[ProductPlan]:
    return [
        axis_multiplication.plan(piece._representation, lines, most_points, by_series)
        for piece in _pieces(factor)
    ]


def grid_size(factors: Sequence[Space1D], grid: GridPlan) -> int:
    """Return the length of the longest vector that the planned product handles."""
    rules = map(_rule, factors, grid.plans)
    return math.prod(max(len(rule.points), len(rule.owners)) for rule in rules)


def multiplier(
    factors: Sequence[Space1D], f: Any, grid: GridPlan | None = None
) -> TensorMultiplier:
    """Sample a function, or the one that has the coefficients `f`. Warn if that is in vain."""
    grid = grid or plan_grid(factors, f)
    entries = _entries(factors, f, grid)
    # The even axes of the entries count the terms of a series, and the odd ones points.
    point_axes = tuple(range(1, entries.ndim, 2))
    if np.count_nonzero(entries.any(axis=point_axes)) > _MOST_PRODUCTS:
        grid = plan_grid(factors, f, by_series=False)
        entries = _entries(factors, f, grid)
    warn_unresolved("on a grid in these variables", grid.error)
    return TensorMultiplier(grid.plans, entries, grid.estimate)


def _entries(factors: Sequence[Space1D], f: Any, grid: GridPlan) -> Array:
    """Return `TensorMultiplier.entries`, with zeros for the terms that are noise."""
    rules = list(map(_rule, factors, grid.plans))
    if isinstance(f, np.ndarray):
        evaluations = [
            factor._structure(Evaluation(rule.points, 0), FLOAT)
            for factor, rule in zip(factors, rules, strict=True)
        ]
        values = Kronecker(evaluations).apply(f)
    else:
        values = scalar_valued(sample(f, mesh([rule.points for rule in rules])))
    entries = Kronecker([rule.analysis for rule in rules]).apply(values)
    entries = entries.reshape([n for rule in rules for n in (len(rule.ups), rule.owners.max() + 1)])
    if all(len(rule.ups) == 1 for rule in rules):
        return entries
    sizes = np.abs(entries).max(axis=tuple(range(1, entries.ndim, 2)), keepdims=True)
    for axis, rule in enumerate(rules):
        if isinstance(rule.analysis, Dense):
            # Points beyond the interval of a series make its late terms large. Such a term has a
            # small row in the analysis, and as little noise.
            row_sums = np.abs(rule.analysis.entries).sum(axis=1)
            growth = np.maximum(1, row_sums[0] / row_sums)
            sizes = sizes * growth.reshape(-1, *[1] * (sizes.ndim - 2 * axis - 1))
    rounding = EPS * max(factor._rounding for factor in factors)
    return np.where(sizes > _TERM_NOISE_ULPS * rounding * sizes.max(), entries, 0)


def _estimate(factor: Space1D, lines: ArrayMap) -> Magnification:
    if all(piece._holds_values or piece._has_weight for piece in _pieces(factor)):
        return HARMLESS
    line = Checked(partial(axis_multiplication.combined, lines, slice(None)))
    return factor._magnification(Multiplication(factor._factor(line)))


def product(factors: Sequence[Space1D], function: TensorMultiplier) -> Structure:
    """Return the product with that function."""
    rules = [_rule(factor, plans) for factor, plans in zip(factors, function.plans, strict=True)]
    entries = function.entries
    terms = []
    used = np.argwhere(entries.any(axis=tuple(range(1, entries.ndim, 2))))
    for index in used.tolist() or [[0] * len(rules)]:
        up = Kronecker([rule.ups[k] for rule, k in zip(rules, index, strict=True)])
        values = entries[tuple(part for k in index for part in (k, slice(None)))]
        if values.size == 1:
            terms.append(up.scaled(values.item()))
        else:
            diagonal = Banded.diagonal(values[np.ix_(*(rule.owners for rule in rules))].ravel())
            terms.append(diagonal @ up)
    return Kronecker([rule.down for rule in rules]) @ (Sum(terms) if len(terms) > 1 else terms[0])
