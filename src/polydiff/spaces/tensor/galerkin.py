"""The product with a function on a downward-closed set, less the terms that leave the set.

The matrix of one term of the function is the product over the axes of one-variable matrices, which
hold the triple products. Only the axes on which that term varies take part.

References
----------
T. Gerstner and M. Griebel, Dimension-adaptive tensor-product quadrature, Computing 71 (2003).
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...algorithms.multiplication_matrices import POLYNOMIAL_TERMS
from ...algorithms.weighted_rule import Sampler
from ...calculus.multiplication import warn_unresolved
from ...checks.containers import is_chaospy_polynomial
from ...checks.errors import HARMLESS, Magnification
from ...checks.functions import sample, scalar_valued
from ...numbers import EPS, Array
from ...structures.compressed import Compressed
from ...structures.structure import Structure, blocks
from . import tensor_multiplication, tensor_values
from .index_set import downward_closure, upper_margin
from .set_interpolation import NestedGrid, Variable
from .tensor_multiplication import MOST_SAMPLES, GridPlan, TensorMultiplier

# A function is compared with its interpolant at this many random points.
_TEST_POINTS = 512

# The index set grows until the interpolant's relative error is below this, which is near rounding.
_INTERPOLANT_TARGET_ERROR = 1e-14

# An interpolant that stops gaining at a larger relative error has not resolved its function.
_RESOLVED_ERROR = 1e-10

# A grid of up to this many points is quicker than a long sparse series, and needs no luck.
_LARGEST_PREFERRED_GRID = 2**18

# The function's index set stops growing at this many terms.
_MOST_FACTOR_TERMS = 2**15

# It also stops where its terms times those of the space are this many, since each pair is visited.
_MOST_VISITED_PAIRS = 2**26

# It also stops if this many rounds have not halved the error.
_MOST_STALLED_ROUNDS = 6

# An oscillation gains nothing until it is resolved, so below this degree no stall counts.
_LEAST_STALLED_DEGREE = 60

# A coefficient below this many times the bound on its rounding is noise.
_COEFFICIENT_NOISE_ULPS = 2


class SparseSeries(NamedTuple):
    """The terms of a function that are not zero, in the series of the variables."""

    #: Of shape (n_terms, n_variables).
    indices: Array
    coefficients: Array
    #: An estimate of its error under the weight, relative to the function.
    error: float = 0.0
    estimate: Magnification = HARMLESS


def expansion(grid: NestedGrid, values: Array, rounding: float) -> SparseSeries:
    """Return the interpolant without its noise, which would fill the matrix."""
    c = grid.analysis.apply(values)
    sizes = np.abs(values)
    noise = grid.analysis.absolute().apply(sizes + (sizes * grid.importance).max())
    is_kept = ~(np.abs(c) <= _COEFFICIENT_NOISE_ULPS * EPS * rounding * noise)
    return SparseSeries(grid.indices[is_kept], c[is_kept])


def _interpolation_error(
    grid: NestedGrid, interpolant: SparseSeries, f: Sampler, space_indices: Array
) -> float:
    """Estimate ``max |w (p - f)| / max |w f|``, where p is the interpolant of f.

    The maxima are over random points. Each is drawn where one polynomial of the space is large
    under the weight, since an error there spoils that polynomial's row of the matrix. Some of them
    reach far into the tails, where w makes an error count for less.
    """
    random = np.random.default_rng(0)
    terms = space_indices[random.integers(len(space_indices), size=_TEST_POINTS)]
    points = []
    weights = np.ones(_TEST_POINTS)
    rows = []
    for variable, highest, degrees in zip(grid.variables, grid.degrees, terms.T, strict=True):
        x, point_weights = variable.test_points(degrees, random.random(_TEST_POINTS))
        points.append(x)
        weights = weights * point_weights
        rows.append(variable.values(x, highest))
    exact = f(np.array(points))
    if not len(interpolant.indices):
        return float(exact.any())
    misfit = tensor_values.contracted(rows, interpolant.indices, interpolant.coefficients) - exact
    error = np.abs(weights * misfit).max() / (np.abs(weights * exact).max() or 1)
    return float(np.nan_to_num(error, nan=np.inf))


def _enlarged_index_set(grid: NestedGrid, interpolant: SparseSeries) -> Array:
    """Return the set with the neighbours of the terms that count, or else with all neighbours."""
    indices = grid.indices
    counts = np.zeros(len(indices), dtype=bool)
    places = {row.tobytes(): i for i, row in enumerate(indices)}
    counts[[places[row.tobytes()] for row in interpolant.indices]] = True
    # A term counts if the interpolant keeps it, or if it lies below a term that counts.
    while True:
        lower = grid.below[:, counts]
        lower = lower[lower >= 0]
        if counts[lower].all():
            break
        counts[lower] = True
    # Every other term of an even or an odd function is zero, so look one step further.
    counts |= (counts[grid.below] & (grid.below >= 0)).any(axis=0)
    highest = [v.highest_degree for v in grid.variables]
    for parents in indices[counts], indices:
        margin = upper_margin(parents)
        new = [
            row for row in margin[(margin <= highest).all(axis=1)] if row.tobytes() not in places
        ]
        if new:
            break
    return np.vstack([indices, *new])


def _grid_for_polynomial(grid: NestedGrid, function: Any) -> NestedGrid:
    """Return the grid for a polynomial of chaospy's, which tells its terms, or else this one."""
    names = [f"q{axis}" for axis in range(len(grid.variables))]
    if not (is_chaospy_polynomial(function) and set(function.names) <= set(names)):
        return grid
    exponents = np.zeros((len(function.exponents), len(names)), dtype=np.intp)
    exponents[:, list(map(names.index, function.names))] = function.exponents
    is_small = np.prod(exponents + 1.0, axis=1).max() <= _MOST_FACTOR_TERMS
    if not (is_small and (exponents <= [v.highest_degree for v in grid.variables]).all()):
        return grid
    return NestedGrid(grid.variables, downward_closure(exponents))


def _growing_series(
    space_grid: NestedGrid, function: Any, rounding: float
) -> Iterator[SparseSeries]:
    """Yield the best series of a function so far, as its index set grows until it is resolved."""

    def f(x: Array) -> Array:
        return scalar_valued(sample(function, x))

    size = len(space_grid.indices)
    most_terms = max(4 * size, min(_MOST_FACTOR_TERMS, _MOST_VISITED_PAIRS // size))
    grid = _grid_for_polynomial(space_grid, function)
    history: list[SparseSeries] = []
    while True:
        interpolant = expansion(grid, f(grid.points), rounding)
        error = _interpolation_error(grid, interpolant, f, space_grid.indices)
        history.append(interpolant._replace(error=error))
        yield min(reversed(history), key=lambda series: series.error)
        is_large = len(grid.indices) > most_terms // 16 or max(grid.degrees) > _LEAST_STALLED_DEGREE
        if error <= _INTERPOLANT_TARGET_ERROR * rounding or _has_stalled(history, is_large):
            break
        indices = _enlarged_index_set(grid, interpolant)
        if not len(grid.indices) < len(indices) <= most_terms:
            break
        grid = NestedGrid(grid.variables, indices)


def _is_polynomial(grid: NestedGrid, series: SparseSeries) -> bool:
    """Tell whether a series is so short that it may be a polynomial, and no approximation."""
    # On the atoms of a finite distribution, any function is a polynomial of the highest degree.
    limits = [min(POLYNOMIAL_TERMS, variable.highest_degree) for variable in grid.variables]
    return bool((series.indices < limits).all())


def multiplier(
    space_grid: NestedGrid, function: Any, rounding: float
) -> SparseSeries | TensorMultiplier:
    """Return a function in the form that suits its product, and warn if neither resolves it.

    A polynomial becomes a sparse series. Any other function is integrated as on the full grid of
    terms, if that is small, or if it is affordable and a sparse series fails.
    """
    factors = [variable.factor for variable in space_grid.variables]

    @cache
    def planned_grid() -> tuple[GridPlan | None, float]:
        if math.prod(factor.size for factor in factors) > MOST_SAMPLES:
            return None, np.inf
        plan = tensor_multiplication.plan_grid(factors, function)
        return plan, tensor_multiplication.grid_size(factors, plan)

    for series in _growing_series(space_grid, function, rounding):
        if series.error <= _INTERPOLANT_TARGET_ERROR * rounding and is_chaospy_polynomial(function):
            return series
        if not _is_polynomial(space_grid, series):
            plan, grid_size = planned_grid()
            if plan and grid_size <= _LARGEST_PREFERRED_GRID and plan.error <= _RESOLVED_ERROR:
                return tensor_multiplication.multiplier(factors, function, plan)
    if series.error > _RESOLVED_ERROR * rounding:
        plan, grid_size = planned_grid()
        if plan and grid_size <= MOST_SAMPLES and plan.error < series.error:
            return tensor_multiplication.multiplier(factors, function, plan)
        warn_unresolved(f"by {len(series.indices)} terms", series.error / rounding)
    return series


def _has_stalled(history: list[SparseSeries], is_large: bool) -> bool:
    """Tell whether the last rounds have failed to halve the error."""
    errors = [series.error for series in history]
    if errors[-1] <= _RESOLVED_ERROR / 100:
        # Near the target, the first round that gains nothing has met the noise of f.
        n_rounds = 1
    elif is_large:
        n_rounds = _MOST_STALLED_ROUNDS
    else:
        return False
    return min(errors[-n_rounds:]) > min(errors[:-n_rounds], default=np.inf) / 2


def _triple_products(variable: Variable, highest: int, degree: int) -> Array:
    """Return at (a, j, i) the coefficient of φ_i in φ_a φ_j.

    Here a ≤ `highest` and i, j ≤ `degree`. The recurrence
    ``α_k φ_{k+1} = (x - β_k) φ_k - γ_k φ_{k-1}`` is multiplied by φ_j, and x acts on the
    coefficients of each product by the same recurrence.
    """
    few, many = sorted((highest + 1, degree + 1))
    terms = variable.series.family.terms(few + many)
    # A finite distribution has no polynomial beyond its number of points.
    alpha, beta, gamma = (np.nan_to_num(part, posinf=0, neginf=0) for part in terms)
    table = np.zeros((few + 1, many, few + many), dtype=np.result_type(alpha, beta, gamma))
    table[0] = np.eye(many, few + many)
    for k in range(few - 1):
        step = (beta - beta[k]) * table[k] - gamma[k] * table[k - 1]
        step[:, 1:] += alpha[:-1] * table[k, :, :-1]
        step[:, :-1] += gamma[1:] * table[k, :, 1:]
        table[k + 1] = step / alpha[k]
    # The recurrence is run in the lower degree, where nothing has to cancel to zero.
    a, j = np.ogrid[: highest + 1, : degree + 1]
    return np.asarray(table[np.minimum(a, j), np.maximum(a, j), : degree + 1])


def _entries(grid: NestedGrid, tables: Sequence[Array], above: Array, f: SparseSeries) -> Any:
    """Return the sparse matrix ``M[i, j] = Σ_a f_a Π_d tables[d][a_d, j_d, i_d]``.

    The multi-indices i and j are those of the grid, and a those of `f`. Each pair of a term and a
    column starts as one entry. On every axis d along which the term varies, the entry's row climbs
    from degree zero to the edge of the set, and leaves an entry at each nonzero triple product.
    `above[d, i]` and `grid.below[d, i]` are the neighbours of row i, or -1 outside the set.
    """
    size = len(grid.indices)
    terms, columns = np.divmod(np.arange(len(f.indices) * size), size)
    rows = columns.copy()
    values = f.coefficients[terms].astype(np.result_type(float, *tables, f.coefficients))
    # All of a term's axes are first lowered to zero, so that no path leaves the set and returns.
    for axis, below in enumerate(grid.below):
        moving = np.flatnonzero(f.indices[:, axis])[:, np.newaxis] * size + np.arange(size)
        moving = moving[below[rows[moving]] >= 0]
        while len(moving):
            rows[moving] = below[rows[moving]]
            moving = moving[below[rows[moving]] >= 0]
    for axis in np.flatnonzero(f.indices.any(axis=0)).tolist():
        is_moving = (f.indices[:, axis] > 0)[terms]
        parts = [[part[~is_moving] for part in (terms, columns, rows, values)]]
        term, column, row, value = (part[is_moving] for part in (terms, columns, rows, values))
        for table in np.moveaxis(tables[axis], 2, 0):
            products = table[f.indices[term, axis], grid.indices[column, axis]]
            used = products != 0
            parts.append([term[used], column[used], row[used], (value * products)[used]])
            row = above[axis, row]
            is_inside = row >= 0
            term, column, row, value = (part[is_inside] for part in (term, column, row, value))
        terms, columns, rows, values = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), (size, size))


def product(grid: NestedGrid, f: SparseSeries) -> Structure:
    """Return the Galerkin matrix in the factors' own polynomials."""
    size = len(grid.indices)
    there, back = grid.conversions
    highest = f.indices.max(axis=0, initial=0).tolist()
    tables = list(map(_triple_products, grid.variables, highest, grid.degrees))
    above = np.full_like(grid.below, -1)
    axes, places = np.nonzero(grid.below >= 0)
    above[axes, grid.below[axes, places]] = places
    matrix = sparse.csr_array((size, size))
    for part in blocks(len(f.indices), size):
        matrix = matrix + _entries(
            grid, tables, above, SparseSeries(f.indices[part], f.coefficients[part])
        )
    for left, right in zip(there.matrices, back.matrices, strict=True):
        matrix = left @ matrix @ right
    return Compressed(matrix)
