"""The product with a function on a downward-closed set, less the terms that leave the set.

The matrix of one term of the function is the product over the axes of one-variable matrices, which
hold the triple products. Only the axes on which that term varies take part.

References
----------
T. Gerstner and M. Griebel, Dimension-adaptive tensor-product quadrature, Computing 71 (2003).
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..checks.containers import is_chaospy_polynomial
from ..checks.errors import HARMLESS, Magnification, warn
from ..checks.functions import sample, scalar_valued
from ..numbers import EPS, Array
from ..structures.compressed import Compressed
from ..structures.structure import Structure, blocks
from . import tensor_values
from .index_set import downward_closure, upper_margin
from .set_interpolation import NestedGrid, Variable

# A function is compared with its interpolant at so many points that are drawn from the law.
_CHECKED_POINTS = 512

# An interpolant is sought that is off by the first, and reported if it is off by more than the
# second.
_GOAL, _UNRESOLVED = 1e-14, 1e-10

# The function's set stops growing at so many terms, or so many products of two terms.
_MOST_TERMS, _MOST_PAIRS = 2**15, 2**26

# It also stops if so many rounds have not halved the error, once a degree is above the second.
_PATIENCE, _LONG = 6, 60

# A coefficient below so many times the bound on its rounding is noise.
_NOISE_ULPS = 2


class Expansion(NamedTuple):
    """The terms of a function that are not zero, in the series of the variables."""

    indices: Array
    coefficients: Array
    estimate: Magnification = HARMLESS


def expansion(grid: NestedGrid, values: Array, rounding: float) -> Expansion:
    """Return the interpolant without its noise, which would fill the matrix."""
    c, sizes = grid.analysis.apply(values), np.abs(values)
    noise = grid.analysis.absolute().apply(sizes + (sizes * grid.importance).max())
    is_kept = ~(np.abs(c) <= _NOISE_ULPS * EPS * rounding * noise)
    return Expansion(grid.indices[is_kept], c[is_kept])


def _error(grid: NestedGrid, found: Expansion, f: Callable[[Array], Array]) -> float:
    shares = np.random.default_rng(0).random((len(grid.variables), _CHECKED_POINTS))
    pairs = list(zip(grid.variables, grid.degrees, strict=True))
    # Half of them follow the root of the weight, and so reach the tails, where they count less.
    drawn = [
        np.hstack([v.draw(n, row[::2], 1), v.draw(n, row[1::2], 0.5)])
        for (v, n), row in zip(pairs, shares, strict=True)
    ]
    x, importance = np.array(drawn)[:, 0], np.array(drawn)[:, 1].real.prod(axis=0)
    rows, wanted = [v.values(row, n) for (v, n), row in zip(pairs, x, strict=True)], f(x)
    if not len(found.indices):
        return float(wanted.any())
    misfit = tensor_values.contracted(rows, found.indices, found.coefficients) - wanted
    error, size = (np.abs(part * importance).max() for part in (misfit, wanted))
    return float(np.nan_to_num(error / (size or 1), nan=np.inf))


def _grown(grid: NestedGrid, found: Expansion) -> Array:
    """Return the set with the neighbours of the terms that count, or else with all neighbours."""
    indices, counts = grid.indices, np.zeros(len(grid.indices), dtype=bool)
    places = {row.tobytes(): i for i, row in enumerate(indices)}
    counts[[places[row.tobytes()] for row in found.indices]] = True
    # So does every term below one that counts.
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


def _holding(grid: NestedGrid, function: Any) -> NestedGrid:
    """Return the grid for a polynomial of chaospy's, which tells its terms, or else this one."""
    names = [f"q{axis}" for axis in range(len(grid.variables))]
    if not (is_chaospy_polynomial(function) and set(function.names) <= set(names)):
        return grid
    exponents = np.zeros((len(function.exponents), len(names)), dtype=np.intp)
    exponents[:, list(map(names.index, function.names))] = function.exponents
    is_small = np.prod(exponents + 1.0, axis=1).max() <= _MOST_TERMS
    if not (is_small and (exponents <= [v.highest_degree for v in grid.variables]).all()):
        return grid
    return NestedGrid(grid.variables, downward_closure(exponents))


def resolved(grid: NestedGrid, function: Any, rounding: float) -> Expansion:
    """Return a function's terms in a set that grows until it holds them, or warn."""

    def f(x: Array) -> Array:
        return scalar_valued(sample(function, x))

    size, errors, best = len(grid.indices), list[float](), None
    grid = _holding(grid, function)
    most = max(4 * size, min(_MOST_TERMS, _MOST_PAIRS // size))
    while True:
        found = expansion(grid, f(grid.points), rounding)
        errors.append(_error(grid, found, f))
        best = found if best is None or errors[-1] <= min(errors) else best
        # Near the goal, the first round that gains nothing has met the noise of f.
        wait = 1 if errors[-1] <= _UNRESOLVED / 100 else _PATIENCE
        # An oscillation gains nothing until it is resolved, which is cheap in a small set.
        may_stop = wait == 1 or len(grid.indices) > most // 16 or max(grid.degrees) > _LONG
        is_stuck = may_stop and min(errors[-wait:]) > min(errors[:-wait], default=np.inf) / 2
        if errors[-1] <= _GOAL * rounding or is_stuck:
            break
        indices = _grown(grid, found)
        if not len(grid.indices) < len(indices) <= most:
            break
        grid = NestedGrid(grid.variables, indices)
    if min(errors) > _UNRESOLVED * rounding:
        warn(
            f"f is not resolved by {len(grid.indices)} terms: the product may be off by "
            f"{min(errors):.0e} of its size; if f is rough or has many variables, fit it in this "
            "space and multiply by the values of that fit"
        )
    return best


def _triple_products(variable: Variable, highest: int, degree: int) -> Array:
    """Return at (a, j, i) the coefficient of φ_i in φ_a φ_j."""
    few, many = sorted((highest + 1, degree + 1))
    terms = variable.series.family.terms(few + many)
    # A finite law has no polynomial beyond its number of points.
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


def _entries(grid: NestedGrid, tables: Sequence[Array], above: Array, f: Expansion) -> Any:
    size = len(grid.indices)
    terms, columns = np.divmod(np.arange(len(f.indices) * size), size)
    rows, values = (
        columns.copy(),
        f.coefficients[terms].astype(np.result_type(float, *tables, f.coefficients)),
    )
    # All of a term's axes are first lowered to zero, so that no path leaves the set and returns.
    for axis, below in enumerate(grid.below):
        moving = np.flatnonzero(f.indices[:, axis])[:, np.newaxis] * size + np.arange(size)
        while len(moving := moving[below[rows[moving]] >= 0]):
            rows[moving] = below[rows[moving]]
    for axis in np.flatnonzero(f.indices.any(axis=0)).tolist():
        is_moving = (f.indices[:, axis] > 0)[terms]
        parts = [[part[~is_moving] for part in (terms, columns, rows, values)]]
        t, c, r, v = (part[is_moving] for part in (terms, columns, rows, values))
        for table in np.moveaxis(tables[axis], 2, 0):
            products = table[f.indices[t, axis], grid.indices[c, axis]]
            used = products != 0
            parts.append([t[used], c[used], r[used], (v * products)[used]])
            stays = (r := above[axis, r]) >= 0
            t, c, r, v = t[stays], c[stays], r[stays], v[stays]
        terms, columns, rows, values = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), (size, size))


def product(grid: NestedGrid, f: Expansion) -> Structure:
    """Return the Galerkin matrix in the factors' own polynomials."""
    size, (there, back) = len(grid.indices), grid.conversions
    highest = f.indices.max(axis=0, initial=0).tolist()
    tables = list(map(_triple_products, grid.variables, highest, grid.degrees))
    above, (axes, places) = np.full_like(grid.below, -1), np.nonzero(grid.below >= 0)
    above[axes, grid.below[axes, places]] = places
    matrix = sparse.csr_array((size, size))
    for part in blocks(len(f.indices), size):
        matrix = matrix + _entries(
            grid, tables, above, Expansion(f.indices[part], f.coefficients[part])
        )
    for left, right in zip(there.matrices, back.matrices, strict=True):
        matrix = left @ matrix @ right
    return Compressed(matrix)
