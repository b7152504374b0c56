"""Eigenvalues that no grid has shown, as the dispersion relation of an equation predicts them.

With its coefficients frozen at a point, an equation has the solutions v exp(i ξ·x), where
``A(ξ) v = λ B(ξ) v`` and A and B are the symbols of its two sides. If λ(ξ) turns back beyond the
grid, a wanted eigenvalue may belong to a wave that even a finer grid does not hold.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from ...numbers import Array
from ...spaces.fourier import Fourier
from ..boxes.axes import inner_points
from ..problems.counted_problem import CountedProblem
from ..problems.fields import Field, combined
from ..problems.problem import Problem
from ..problems.terms import Term, at

#: From eigenvalues to numbers that are least for those that are most wanted.
Rank = Callable[[Array], Array]

# The shortest wave of the scan has this many periods in the domain, far more than a grid can hold.
_MOST_PERIODS = 1e7

# The number of waves in the scan. Each is about a tenth shorter than the one before.
_SCANNED = 160

# The most local minima of the scan that are refined, best first. A symbol of low degree has few.
_MOST_REFINED_MINIMA = 4

# The number of parts into which each round divides the bracket around a local minimum.
_PARTS = 16

# The rough number of points at which variable coefficients are frozen.
_FROZEN_POINTS = 16

# The numbers of half periods that a wave along a periodic axis is given in each other variable.
_HALF_PERIODS_ACROSS = (0, 1, 2, 4)

# A system's shift is complex and not round, so that it is unlikely to be an eigenvalue.
_GENERIC_SHIFT = 0.737 + 0.419j

# The reciprocal of an infinite eigenvalue of a system is rounding, below this share of the largest.
_NOISY_SYMBOL_RECIPROCAL = 1e-7


def _frozen_eigenvalues(terms: Sequence[Term], n: int, wave_vectors: Array) -> Array:
    """Return λ(ξ), of shape (n_waves, n_points * n), with NaN for those that are infinite.

    Each term holds its values at the same points. `wave_vectors` has shape (n_waves, n_variables).

    A term a ∂^k adds a (i ξ)^k to its side's n × n symbol, A or B. For a system, λ is shift + 1 / μ
    with μ the eigenvalues of (A - shift B)⁻¹ B, so that B may be singular.
    """
    shape = len(wave_vectors), len(terms[0].coefficient), n, n
    symbols = np.zeros((2, *shape), dtype=complex)
    for side, equation, component, orders, values in terms:
        factors = np.prod((1j * wave_vectors) ** np.array(orders), axis=1)
        symbols[side, :, :, equation, component] += np.outer(factors, values)
    left, right = symbols
    if n == 1:
        eigenvalues = left / right
    else:
        try:
            reciprocals = np.linalg.eigvals(np.linalg.solve(left - _GENERIC_SHIFT * right, right))
        except LinAlgError:  # The symbol is singular for every λ, so it predicts nothing.
            reciprocals = np.zeros(shape[:-1])
        sizes = np.abs(reciprocals)
        is_finite = sizes > _NOISY_SYMBOL_RECIPROCAL * sizes.max(axis=-1, keepdims=True)
        eigenvalues = np.where(is_finite, _GENERIC_SHIFT + 1 / reciprocals, np.nan)
    return np.where(np.isfinite(eigenvalues), eigenvalues, np.nan).reshape(len(wave_vectors), -1)


def _most_wanted(eigenvalues: Array, rank: Rank) -> tuple[Array, Array]:
    """Return the least rank in each row, and its eigenvalue."""
    ranks = np.where(np.isnan(eigenvalues), np.inf, rank(eigenvalues))
    return ranks.min(axis=1), eigenvalues[np.arange(len(ranks)), ranks.argmin(axis=1)]


def _dips(
    terms: Sequence[Term], n: int, size: int, step: Array, across: Array, rank: Rank
) -> list[tuple[float, int, complex]]:
    """Return the local minima of the rank of λ(across + m step), each as (rank, m, λ).

    Only the integers m that a periodic grid of that size does not hold are searched.

    `step` and `across` are wave vectors of shape (n_variables,), and n counts the components. For
    each sign, m is scanned geometrically, and the brackets of the best minima are then narrowed to
    neighbouring integers.
    """

    def most_wanted(periods: Array) -> tuple[Array, Array]:
        return _most_wanted(_frozen_eigenvalues(terms, n, across + np.outer(periods, step)), rank)

    dips = []
    first = (size + 1) // 2
    for sign in (1, -1):
        scan = sign * np.unique(np.geomspace(max(1, first - 1), _MOST_PERIODS, _SCANNED).round())
        ranks = most_wanted(scan)[0]
        is_dip = (ranks[1:-1] < ranks[:-2]) & (ranks[1:-1] <= ranks[2:])
        places = 1 + np.flatnonzero(is_dip)
        for place in places[np.argsort(ranks[places])][:_MOST_REFINED_MINIMA]:
            periods = scan[place - 1 : place + 2]
            best = 1
            while np.abs(np.diff(periods)).max() > 1:
                bracket = periods[max(best - 1, 0) : best + 2]
                periods = np.unique(np.linspace(bracket[0], bracket[-1], _PARTS + 1).round())
                best = int(most_wanted(periods)[0].argmin())
            least, eigenvalue = most_wanted(periods[[best]])
            if abs(periods[best]) >= first:
                dips.append((float(least[0]), int(periods[best]), complex(eigenvalue[0])))
    return dips


def has_wave_beyond_grid(problem: CountedProblem, space: Fourier, rank: Rank, last: float) -> bool:
    """Tell whether a wave too short for a periodic space has an eigenvalue before rank `last`."""
    if problem.nonlocal_terms:
        return False
    points = inner_points(space, _FROZEN_POINTS)
    points = points[:: len(points) // _FROZEN_POINTS]
    terms = [term.holding(at(problem.function(term.coefficient), points)) for term in problem.terms]
    step = np.array([2 * np.pi / space._period])
    dips = _dips(terms, problem.n, space.size, step, np.zeros(1), rank)
    return any(least < last for least, _, _ in dips)


def _frozen_on(problem: Problem, points: Sequence[Array]) -> list[Term]:
    """Return the terms with their values on a grid, less the points that repeat another's."""
    values = np.unique([term.coefficient(points).ravel() for term in problem.terms], axis=1)
    return [term.holding(row) for term, row in zip(problem.terms, values, strict=True)]


def waves_beyond_grid(
    problem: Problem, axis: int, size: int, rank: Rank, last: float
) -> list[tuple[int, complex]]:
    """Return the periods and eigenvalues of short waves on a periodic axis that may precede `last`.

    The best come first. They are only guesses, since the walls of the box are ignored.
    """
    spaces = problem.space.bases
    count = math.ceil(_FROZEN_POINTS ** (1 / len(spaces)))
    grids = [inner_points(space, count) for space in spaces]
    terms = _frozen_on(problem, [x[:: max(1, len(x) // count)] for x in grids])
    half_periods = np.array([np.pi / space._volume for space in spaces])
    step = 2 * half_periods * np.eye(len(spaces))[axis]
    dips = []
    for multiple in _HALF_PERIODS_ACROSS:
        dips += _dips(terms, problem.n, size, step, multiple * (half_periods - step / 2), rank)
    dips.sort(key=lambda dip: dip[0])
    return [(periods, eigenvalue) for least, periods, eigenvalue in dips if least < last]


def modulated(problem: Problem, axis: int, periods: int) -> Problem:
    """Return the problem for v, where u = v exp(i ξ x) and the wave has `periods` along `axis`.

    Each derivative ∂ in that variable becomes ∂ + i ξ, in the terms and along the walls.
    """
    rate = 2j * np.pi * periods / problem.space.bases[axis]._volume

    def expanded(orders: tuple[int, ...], field: Field, d: int) -> list[dict[str, Any]]:
        order = orders[d]
        return [
            {
                "orders": (*orders[:d], j, *orders[d + 1 :]),
                "coefficient": combined([(math.comb(order, j) * rate ** (order - j), field)]),
            }
            for j in range(order + 1)
        ]

    terms = [
        term._replace(**part)
        for term in problem.terms
        for part in expanded(term.orders, term.coefficient, axis)
    ]
    conditions = []
    for condition in problem.conditions:
        traces = []
        for trace in condition.traces:
            if condition.axis is None or condition.axis == axis:
                traces.append(trace)
                continue
            # The orders of a trace leave out the variable across its wall.
            place = axis - 1 if axis > condition.axis else axis
            parts = expanded(trace.orders, trace.coefficient, place)
            traces += [trace._replace(**part) for part in parts]
        conditions.append(condition._replace(traces=traces))
    return problem._replace(terms=terms, conditions=conditions)


def floor_of_wells(problem: Problem, points: Sequence[Array], rank: Rank) -> complex:
    """Return the most wanted λ(0) on a grid, such as the least value of a potential; or NaN."""
    at_rest = np.zeros((1, len(points)))
    eigenvalues = _frozen_eigenvalues(_frozen_on(problem, points), problem.n, at_rest)
    return complex(_most_wanted(eigenvalues, rank)[1][0])
