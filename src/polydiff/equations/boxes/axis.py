"""One variable of a box, discretized as an ordinary differential equation would be.

An operator on a box is a sum of Kronecker products. An axis supplies their factors for its
variable, with the rows of its boundary conditions and the transforms to and from its points.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...algorithms.sampling import ChebyshevGrid
from ...bases.basis import Basis
from ...bases.chebyshev import Chebyshev
from ...contract.requests import Derivative, Evaluation
from ...contract.space import on_space
from ...contract.space1d import Space1D
from ...numbers import EPS, FLOAT, TINY, Array, is_sparse
from ...operators.operator import Operator
from ...plans.cache import planned
from ...spaces.fourier import Fourier
from ...structures.banded import Banded, Resize
from ...structures.block_diagonal import BlockDiagonal
from ...structures.compressed import Compressed
from ...structures.dense import Dense
from ...structures.structure import Structure, Sum
from ..problems.counted_problem import CountedProblem
from ..problems.problem import Condition, Data, Problem, Trace
from ..problems.terms import CountError, Term
from ..schemes.chebyshev_method import ChebyshevMethod
from ..schemes.choice import discretize
from ..schemes.collocation import Collocation
from ..schemes.discretization import Discretization
from .separation import Factor

# A matrix with at most this number of diagonals is applied diagonal by diagonal.
_FEW_DIAGONALS = 16

# The identity of a circle has been through two unitary matrices, and is off by up to this.
_ROUNDED_ONE = 2 * EPS

# A smooth lift uses the lowest terms of each piece: one for each condition and each order of the
# equation, and this number more.
_SPARE_LIFT_TERMS = 6

# Up to this size, a stored matrix is quicker along a grid than the cosine transform.
_LARGEST_STORED_AXIS = 64


def as_structure(matrix: Any) -> Structure:
    """Return an array or a sparse array in the form that is quickest along any axis of a grid."""
    if not is_sparse(matrix):
        return Dense(np.ascontiguousarray(matrix))
    entries = matrix.tocoo()
    offsets = np.unique(entries.col - entries.row).tolist()
    if offsets == [0] and (np.abs(matrix.diagonal() - 1) <= _ROUNDED_ONE).all():
        return Resize(*matrix.shape)
    if len(offsets) > _FEW_DIAGONALS or not offsets:
        return Compressed(matrix)
    return Banded(matrix.shape, {offset: matrix.diagonal(offset) for offset in offsets})


def _transforms(roots: ChebyshevPoints) -> tuple[Structure, ...]:
    return roots.analysis(), roots.synthesis()


@planned
def _stored(size: int) -> tuple[Structure, ...]:
    """Return the analysis and the synthesis at the Chebyshev roots, as dense matrices."""
    roots = ChebyshevPoints(size - 1, kind=1)
    return tuple(Dense(matrix.dense()) for matrix in _transforms(roots))


def _right_inverse(rows: Array, weights: Array) -> Array:
    """Return the X with ``rows @ X = I`` whose columns x have the least norm of x / weights."""
    scaled = rows * weights
    sizes = np.abs(scaled).max(axis=1, initial=TINY)
    return np.asarray(
        weights[:, np.newaxis] * np.linalg.pinv(scaled / sizes[:, np.newaxis]) / sizes
    )


class Pattern(NamedTuple):
    """All but the domain of an axis whose factors are the identity and one plain derivative."""

    size: int
    order: int
    #: For each condition, its end of the unit interval and the order of its derivative.
    conditions: tuple[tuple[int, int], ...]

    def on_unit_interval(self) -> Axis:
        """Return the axis of this pattern on (-1, 1)."""
        basis = Chebyshev(self.size - 1)
        factors = [Factor(order, 1.0, np.ones(1)) for order in (0, self.order)]
        rows = [basis.evaluation([end], order) for end, order in self.conditions]
        return Axis.of(basis, basis, factors, rows, "the unit interval")


def _pattern(scheme: Discretization, factors: list[Factor], rows: list[Operator]) -> Pattern | None:
    """Return the pattern of an axis, if it is one real interval with conditions at its ends.

    Such axes differ only by the scale of their rows, so they share the modes of (-1, 1). There must
    be as many conditions as the order of the derivative. Otherwise the result is None.
    """
    if not isinstance(scheme, ChebyshevMethod) or not isinstance(scheme.posed_on, Basis):
        return None
    if len(factors) != 2 or callable(factors[1].term) or len(scheme.series.pieces) > 1:
        return None
    ends = scheme.series.ends[:, 0].tolist()
    if np.iscomplexobj(scheme.series.ends) or ends != list(scheme.posed_on._float_domain):
        return None
    conditions = []
    for operator in rows:
        leaf = operator._expression
        request = leaf.parameters[1] if leaf.operation is on_space else None
        if not isinstance(request, Evaluation) or leaf.parameters[0] != scheme.posed_on:
            return None
        for x in request.x.ravel().tolist():
            if x not in ends:
                return None
            conditions.append((-1 if x == ends[0] else 1, request.order))
    order = factors[1].order
    if len(conditions) != order or scheme.work.size <= order:
        return None
    return Pattern(scheme.work.size, order, tuple(conditions))


class Axis:
    """The rows of each factor for one variable's unknowns, its conditions, and its transforms."""

    def __init__(
        self, scheme: Discretization, orders: list[int], pattern: Pattern | None = None
    ) -> None:
        self.scheme = scheme
        self.orders = orders
        self.size = scheme.work.size
        self.pattern = pattern

    def __reduce__(self) -> tuple[Any, ...]:
        return Axis, (self.scheme, self.orders, self.pattern)

    @staticmethod
    def of(
        posed_on: Space1D, space: Space1D, factors: list[Factor], rows: list[Operator], name: str
    ) -> Axis:
        """Return the axis whose results lie in `space`."""
        terms = [Term(side, 0, 0, (f.order,), f.term) for side, f in enumerate(factors)]
        conditions = [Condition(None, [Trace(0, 0, operator)]) for operator in rows]
        data = Data([0.0], [0.0] * sum(operator.shape[0] for operator in rows))
        try:
            problem = CountedProblem(
                Problem(posed_on, terms, conditions, data), len(factors), is_axis=True
            )
            problem.refuse_extra_conditions()
        except CountError as error:
            raise CountError(f"on {name}, {error}") from None
        scheme = discretize(problem, space)
        return Axis(scheme, [factor.order for factor in factors], _pattern(scheme, factors, rows))

    @staticmethod
    def plain(posed_on: Space1D, space: Space1D) -> Axis:
        """Return an axis with no equation, whose unknowns are coefficients in its `work`."""
        problem = CountedProblem(Problem(posed_on, [Term(0, 0, 0, (0,), 1.0)], [], Data([0.0], [])))
        if isinstance(space, Fourier):
            return Axis(Collocation(problem, space, space), [0])
        return Axis(discretize(problem, space), [0])

    @cached_property
    def blocks(self) -> list[Any]:
        """The rows of each factor. The first are those of the identity."""
        return [self.scheme._block(side, 0, 0) for side in range(len(self.orders))]

    def combination(self, weights: Array) -> Any:
        """Return the rows of a sum of the factors."""
        parts = [w * block for w, block in zip(weights, self.blocks, strict=True) if w]
        return sum(parts[1:], parts[0]) if parts else 0 * self.blocks[0]

    def operator(self, weights: Array) -> Structure:
        """Return a sum of the factors in the form that is quickest along any axis of a grid."""
        used = np.flatnonzero(weights)
        if used.size != 1:
            return as_structure(self.combination(weights))
        factor = self.factors[int(used[0])]
        weight = weights[used[0]]
        return factor if weight == 1 else factor.scaled(weight)

    @cached_property
    def factors(self) -> list[Structure]:
        """The `blocks`, each in the form that is quickest along any axis of a grid."""
        return list(map(as_structure, self.blocks))

    @cached_property
    def border(self) -> Array:
        """The rows of the conditions and of the joins."""
        return self.scheme.border().dense()

    @cached_property
    def is_real(self) -> bool:
        """Whether the factors and the conditions are real."""
        return bool(self.pattern) or not any(map(np.iscomplexobj, [self.border, *self.blocks]))

    def onto_conditions(self) -> Structure:
        """Return the projection onto the functions that meet zero conditions and joins."""
        whole = Resize(self.size, self.size)
        if not len(self.border):
            return whole
        return Sum([whole, Dense(-self.smooth_lift) @ Dense(self.border)])

    @cached_property
    def smooth_sizes(self) -> Array:
        return self.scheme.smooth_sizes()

    @cached_property
    def smooth_lift(self) -> Array:
        """Functions of a low degree, for each of which one condition is 1 and the others are 0.

        They are the columns of X with ``border @ X = I``. Each has the least norm when the term of
        degree k is weighted by (1 + k)⁴, which favours the lowest degrees.
        """
        if not isinstance(self.scheme, ChebyshevMethod):
            return self.local_lift
        series = self.scheme.series
        k = np.arange(self.size) - np.repeat(series.starts[:-1], series.degrees + 1)
        count = len(self.scheme.conditions.values) + max(self.orders) + _SPARE_LIFT_TERMS
        return _right_inverse(self.border, self.smooth_sizes * (k < count) / (1.0 + k) ** 4)

    @cached_property
    def local_lift(self) -> Array:
        """Lifts like `smooth_lift` but of the full degree, and near zero away from their walls."""
        weights = np.ones(self.size)
        if isinstance(self.scheme, ChebyshevMethod):
            # These make it least under Chebyshev's weight, where T_0 has twice the square norm.
            weights[self.scheme.series.starts[:-1]] = np.sqrt(0.5)
        return _right_inverse(self.border, weights)

    @cached_property
    def _grid(self) -> tuple[Array, Structure, Structure]:
        """The points, the matrix from values there to the unknowns, and its inverse."""
        scheme = self.scheme
        if isinstance(scheme, Collocation):
            analysis = scheme._from_values(Resize(self.size, self.size))
            return scheme.work._points, analysis, analysis.transpose()
        assert isinstance(scheme, ChebyshevMethod)
        x = np.empty(self.size, scheme.series.ends.dtype)
        analyses = []
        syntheses = []
        for members in scheme.series.by_degree():
            places = scheme.series.places(members)
            roots = ChebyshevPoints(len(places) - 1, kind=1)
            starts, ends = scheme.series.ends[:, members]
            x[places] = ChebyshevGrid(starts, ends).x(roots.nodes())
            analysis, synthesis = (
                _stored(len(places)) if len(places) <= _LARGEST_STORED_AXIS else _transforms(roots)
            )
            analyses.append((places, places, analysis))
            syntheses.append((places, places, synthesis))
        if len(scheme.series.pieces) == 1:
            return x, analyses[0][2], syntheses[0][2]
        return x, BlockDiagonal(analyses), BlockDiagonal(syntheses)

    @property
    def points(self) -> Array:
        return self._grid[0]

    @property
    def analysis(self) -> Structure:
        """The matrix from values at the points to the unknowns."""
        return self._grid[1]

    def values(self, order: int = 0) -> Structure:
        """Return the matrix from the unknowns to a derivative at the points."""
        derivative = self.scheme.work._structure(Derivative(order), FLOAT)
        if isinstance(self.scheme, Collocation):
            return derivative @ self._grid[2]
        return self._grid[2] @ derivative

    def from_given(self) -> Structure:
        """Return the matrix from the user's coefficients to the unknowns."""
        if isinstance(self.scheme, ChebyshevMethod):
            return self.scheme.series.conversion_from_given()
        work = self.scheme.work
        if work.size == self.scheme.space.size and not isinstance(work, Basis):
            return self.analysis
        return self.analysis @ self.scheme.space._structure(Derivative(0, work), FLOAT)
