"""One variable's share in the product with a function of several.

`multiplication.resolve` tells what the function needs along lines in that variable. Here that
becomes a rule with few points, since the sizes of the rules multiply.

Either the polynomial is multiplied by the function's values on a grid and projected back. That is
quick, but leaves rounding errors in every term, which an ill-conditioned basis magnifies. Or the
function is expanded in Chebyshev's polynomials, and each of those multiplies as in one variable.

References
----------
H. Cheng, Z. Gimbutas, P. G. Martinsson and V. Rokhlin, On the compression of low rank matrices,
    SIAM Journal on Scientific Computing 26 (2005).
"""

from collections.abc import Iterator
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import linalg

from ..algorithms import normalised
from ..algorithms.family import GeneralWeight, JacobiWeight
from ..algorithms.interval import spread
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.weighted_rule import (
    LARGEST_GAUSS_RULE,
    TARGET_ERROR,
    OrthonormalBasis,
    WeightedRule,
    resolving_rule,
    sampled_gauss_rule,
)
from ..checks.intervals import Interval
from ..numbers import EPS, Array
from ..representations.interpolant import Interpolant
from ..representations.representation import Representation
from ..representations.series import Series, chebyshev
from ..structures import tuning
from ..structures.banded import Banded, Resize
from ..structures.dense import Dense, fastest
from ..structures.extended_range_diagonal import extended_range_diagonal
from ..structures.norms import probe
from ..structures.structure import Structure
from . import conversions, integration, multiplication
from .gauss_transform import ArrayMap
from .multiplication import ChebyshevFactor

# Each term of a series costs a product of its own, so a longer one goes by values.
_LONGEST_SERIES = 64

# Orthogonal polynomials that grow by no more than this lose nothing by way of values.
_HARMLESS_PEAK = 100

# A small rule replaces the one that resolves the function, if their matrices agree this well.
_AGREEMENT = 1e-13

# A rule with this error is not given up for one that is more accurate, but costs more.
_SUFFICIENT_ERROR = 1e-10


class Method(Enum):
    """How a product is formed."""

    AT_NODES = auto()
    BY_SERIES = auto()
    ON_A_GRID = auto()


class Quadrature(NamedTuple):
    """The matrix between orthonormal polynomials, as ``down @ diag(f(points)[owners]) @ up``."""

    points: Array
    owners: Array
    up: Array
    down: Array

    @classmethod
    def on_rows(cls, points: Array, rows: Array) -> "Quadrature":
        """Return the sum over the points of a `WeightedRule`."""
        return cls(points, np.arange(len(points)), rows, rows.T)

    def matrix(self, f: ArrayMap) -> Array:
        """Return the matrix for one function."""
        return np.asarray((self.down * f(self.points)[self.owners]) @ self.up)


class ProductPlan(NamedTuple):
    """How to multiply along one variable. Unlike the rule, it is small enough to keep."""

    method: Method
    #: The number of terms of the function in this variable.
    terms: int = 1
    #: Its series along the lines, which tells the interval and perhaps the points.
    expansion: ChebyshevFactor | None = None
    #: The rule for a function that has no such series under the weight.
    quadrature: Quadrature | None = None
    #: An estimate of the relative error of the product.
    error: float = 0.0


class ProductRule(NamedTuple):
    """The product is ``down @ Σ_k diag(m[k, owners]) @ ups[k]``.

    The matrix m, flattened, is `analysis` times the function's values at `points`.
    """

    points: Array
    analysis: Structure
    owners: Array
    ups: list[Structure]
    down: Structure


def on_a_grid(
    points: Array, up: Structure | None = None, down: Structure | None = None
) -> ProductRule:
    """Return the rule that multiplies values at the points, by default the coefficients."""
    identity = Resize(len(points), len(points))
    return ProductRule(points, identity, np.arange(len(points)), [up or identity], down or identity)


def combined(lines: ArrayMap, chosen: slice, x: Array) -> Array:
    """Return a combination of some lines with no pattern, which is as rough as any of them."""
    values = lines(x)[:, chosen]
    return np.asarray(values @ (2 + probe(values.shape[1])))


def plan(
    representation: Representation, lines: ArrayMap | None, most: int, by_series: bool
) -> ProductPlan:
    """Plan the product along one variable, with at most about `most` points.

    `lines(x)` has a column for each line in this variable along which the function is known. With
    None, the function is a polynomial of the representation's own degree.

    `by_series` prefers a short Chebyshev series of the function to values on a grid, unless the
    basis loses nothing on a grid. The error of a series includes the share of its terms beyond
    `most`.
    """
    if representation.is_nodal and not representation.derivative_orders.any():
        return ProductPlan(Method.AT_NODES)
    weight = representation.weight
    if lines is None:
        is_short = by_series and not weight and representation.size <= _LONGEST_SERIES
        return ProductPlan(Method.BY_SERIES if is_short else Method.ON_A_GRID, representation.size)

    resolved = multiplication.resolve(representation, partial(combined, lines, slice(None)))
    if isinstance(resolved, WeightedRule):
        assert isinstance(representation, Series)
        basis = multiplication.orthonormal_basis(representation)
        quadrature, error = _small_quadrature(basis, lines, resolved, most)
        return ProductPlan(Method.ON_A_GRID, quadrature=quadrature, error=error)

    sizes = np.abs(resolved.series)
    terms = min(most, len(sizes))
    error = max(resolved.error, float(sizes[terms:].sum() / (sizes.sum() or 1)))
    is_polynomial = terms == 1 or resolved.points is not None
    is_stable_on_a_grid = bool(weight) and representation.peak <= _HARMLESS_PEAK
    is_short = by_series and terms <= _LONGEST_SERIES
    if is_polynomial or (is_short and not is_stable_on_a_grid):
        return ProductPlan(Method.BY_SERIES, terms, resolved, error=error)
    return ProductPlan(Method.ON_A_GRID, terms, resolved, error=error)


def _small_quadrature(
    basis: OrthonormalBasis, lines: ArrayMap, resolving: WeightedRule, most: int
) -> tuple[Quadrature, float]:
    """Return the smallest quadrature that agrees with a resolving rule, and its error.

    Gauss rules of growing size are tried first, and then rules that adapt to the function. `lines`
    gives its values, with a column for each line along the axis, and `most` bounds the size.
    """
    all_lines = partial(combined, lines, slice(None))
    best = None
    least_error = np.inf
    for quadrature in _gauss_quadratures(basis, all_lines, min(most, len(resolving.points))):
        error = resolving.misfit(quadrature.matrix(all_lines))
        if error <= _AGREEMENT:
            return quadrature, resolving.error
        if best is None or error < least_error:
            best = quadrature
            least_error = error

    # A rule that adapts to some lines may suit no others, as where a kink runs across them. So it
    # is made for half of the lines, and judged on the other half.
    odd_lines = partial(combined, lines, slice(1, None, 2))
    judge = resolving_rule(basis, odd_lines)
    rule = resolving_rule(basis, partial(combined, lines, slice(None, None, 2)))
    # All the points that are left out hold less than the target error together.
    shares = np.maximum(rule.shares(), rule._replace(values=all_lines(rule.points)).shares())
    is_used = shares > TARGET_ERROR / len(shares)
    points = rule.points[is_used]
    rows = rule.rows[is_used]
    adapted = [_skeleton(points, rows, lines(points)[:, ::2], most)]
    if len(points) <= max(most // 4, len(adapted[0].up)):
        adapted.insert(0, Quadrature.on_rows(points, rows))
    for quadrature in adapted:
        error = judge.misfit(quadrature.matrix(odd_lines))
        if error < least_error and least_error > _SUFFICIENT_ERROR:
            best = quadrature
            least_error = error
    return best or adapted[0], max(least_error, resolving.error)


def _gauss_quadratures(basis: OrthonormalBasis, f: ArrayMap, most: int) -> Iterator[Quadrature]:
    """Yield Gauss rules of growing size, unless their nodes are off the support."""
    weight = basis.family.weight
    if isinstance(weight, GeneralWeight) and (weight.atoms or weight.is_finite):
        return
    largest = basis.known_terms(min(most, LARGEST_GAUSS_RULE // 4))
    size = basis.size
    while size < largest:
        size = min(largest, size + size // 4 + 1)
        rule = sampled_gauss_rule(basis, f, size)
        if not rule.error:
            yield Quadrature.on_rows(rule.points, rule.rows)


def _skeleton(points: Array, rows: Array, values: Array, most: int) -> Quadrature:
    """Return a rule that samples only the few points whose values determine all the others.

    `values` has a column for each line. An interpolative decomposition (Cheng et al.) gives
    ``values ≈ cardinals.T @ values[chosen]``. The matrix of f is then the sum over the chosen
    points of f there, times the matrix of that point's cardinal function.
    """
    size = rows.shape[1]
    importance = np.abs(rows).max(axis=1)
    triangle, order = linalg.qr(values.T * importance, mode="r", pivoting=True)
    pivots = np.abs(np.diagonal(triangle))
    rank = int(np.count_nonzero(pivots > 16 * EPS * pivots[0]))
    rank = max(1, min(rank, most // size))
    cardinals = np.zeros((rank, len(points)), dtype=triangle.dtype)
    cardinals[:, order] = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
    chosen = order[:rank]
    cardinals *= importance[chosen, np.newaxis] / importance
    down = np.hstack([(rows.T * cardinal) @ rows for cardinal in cardinals])
    owners = np.repeat(np.arange(rank), size)
    return Quadrature(points[chosen], owners, np.tile(np.eye(size), (rank, 1)), down)


def rule(representation: Representation, plan: ProductPlan) -> ProductRule:
    """Return the matrices of a plan.

    A product goes up from coefficients to a grid, is multiplied there, and comes down again. The
    grid is the nodes themselves, the plan's quadrature, or Gauss or Chebyshev points enough for the
    function's terms. A plan by series needs no such grid.
    """
    if plan.method is Method.AT_NODES:
        return on_a_grid(representation.points)
    if plan.method is Method.BY_SERIES:
        return _by_series(representation, plan)
    series = conversions.orthogonal_series(representation)
    if not series:
        roots = ChebyshevPoints(representation.size + plan.terms - 2, kind=1)
        grid = Interpolant(roots, multiplication.interval_of(representation))
        up = conversions.derivative(representation, 0, grid)
        down = conversions.derivative(grid, 0, representation)
        return on_a_grid(grid.points, up, down)
    if plan.quadrature:
        return _in_scale_of(series, plan.quadrature)

    # A Gauss rule of this size is exact for the function times two polynomials.
    count = series.size + plan.terms // 2
    is_jacobi = isinstance(series.weight, JacobiWeight)
    if is_jacobi and count >= tuning.MULTIPOLE_NODES and series.reaches_chebyshev_safely:
        fine = series.resized(count - 1)
        up = series.evaluation(fine.points, 0)
        norms = integration.mass(series, weighted=True).apply(np.ones(series.size))
        down = Banded.diagonal(1 / norms) @ up.adjoint() @ Banded.diagonal(fine.rule.weights)
        return on_a_grid(fine.points, up, down)
    basis = multiplication.orthonormal_basis(series)
    return _in_scale_of(series, Quadrature.on_rows(*basis.gauss_rows(basis.known_terms(count))))


def _in_scale_of(series: Series, quadrature: Quadrature) -> ProductRule:
    """Return the rule for a series, from that for its orthonormal polynomials."""
    mantissas, exponents = normalised.over_orthonormal(series.family, series.size)
    up = Dense(quadrature.up) @ extended_range_diagonal((mantissas, exponents))
    down = extended_range_diagonal((1 / mantissas, -exponents)) @ Dense(quadrature.down)
    return on_a_grid(quadrature.points, up, down)._replace(owners=quadrature.owners)


def _by_series(representation: Representation, plan: ProductPlan) -> ProductRule:
    """Return the rule ``f p = Σ a_k T_k p``, where a = analysis @ f(points).

    The points are those of the plan's expansion if it has any, and otherwise Chebyshev's roots.
    Every row of a term has the same factor a_k, so all the owners are 0.
    """
    expansion = plan.expansion
    interval = expansion.interval if expansion else multiplication.interval_of(representation)
    if expansion and expansion.points is not None:
        points = expansion.points[: plan.terms]
        vandermonde = chebvander(chebyshev(0, interval).map.to_window(points), plan.terms - 1)
        analysis: Structure = Dense(np.linalg.inv(vandermonde))
    else:
        roots = ChebyshevPoints(plan.terms - 1, kind=1)
        points = spread(roots.nodes(), *interval)
        analysis = roots.analysis()
    size = representation.size
    identity = Resize(size, size)
    ups = [_times_chebyshev(representation, k, interval) for k in range(1, plan.terms)]
    return ProductRule(points, analysis, np.zeros(size, dtype=np.intp), [identity, *ups], identity)


def _times_chebyshev(representation: Representation, k: int, interval: Interval) -> Structure:
    unit = np.eye(k + 1)[k]
    if not representation.holds_data:
        return fastest(representation.product_with_series(unit, interval), representation.size)
    data = conversions.data_at(chebyshev(k, interval), representation).apply(unit)
    return fastest(representation.product_with_data(data), representation.size)
