"""Coefficients in a degree-graded family: the representation in which any two others meet.

Sums are by Clenshaw's recurrence, or for long series at many points by way of Chebyshev points.

References
----------
C. W. Clenshaw, A note on the summation of Chebyshev series, Mathematical Tables and Other Aids to
Computation 9 (1955).
"""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ..algorithms import connection, growth, jacobi, normalised
from ..algorithms.family import Family, JacobiWeight, LaguerreWeight
from ..algorithms.gauss import Rule, gauss_rule
from ..algorithms.growth import LARGEST_LOGARITHM
from ..algorithms.interval import AffineMap, spread
from ..algorithms.multiplication_matrices import chebyshev_product
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.nodes.legendre import Gauss
from ..algorithms.noise import MILD_GROWTH, NoiseModel
from ..algorithms.resampling import values_of_chebyshev
from ..algorithms.three_term import SeriesValues, ThreeTerm
from ..algorithms.ultraspherical import CHEBYSHEV, Ultraspherical
from ..checks.errors import HOPELESS
from ..checks.intervals import Interval
from ..kernels.dispatch import Shortcut, as_row_scaling
from ..kernels.three_term import clenshaw, three_term_values
from ..numbers import EPS, FLOAT, Arithmetic, Array, Number, extended_range
from ..numbers.extended_range import ExtendedRange
from ..solvers.triangular import TriangularSolve
from ..structures import tuning
from ..structures.banded import Banded, Resize
from ..structures.cosine_series import CosineSeries
from ..structures.deferred import Deferred
from ..structures.dense import Dense
from ..structures.extended_range_diagonal import ExtendedRangeDiagonal, exceeds_range, similar
from ..structures.replaced_row import ReplacedRow
from ..structures.row_blocks import stored_if_small
from ..structures.running_sum import RunningSum
from ..structures.selection import Selection
from ..structures.stack import Stack
from ..structures.structure import Structure, product
from .representation import Representation

# By way of Chebyshev's series, values are right only relative to the largest on the interval. So a
# family is converted to it only if its orthonormal polynomials stay below this.
_MOST_GROWTH = 1e7

# One sum is converted to Chebyshev's series if it outgrows its usual size by at most this factor.
_MOST_GROWTH_OF_A_SUM = 1e4

# From this many columns on, one matrix product beats a sum by recurrence for each.
_WIDE_BATCH = 16

# A short series is converted only if it grows no more than Legendre's, and so keeps its digits.
_MOST_GROWTH_IF_SHORT = 64

# The gain of the non-uniform FFT over Clenshaw's sums grows with the columns of a batch, up to this
# number. An operator counts as a batch of this width, since it is built once.
_SHARING_COLUMNS = 4

# Each column needs a transform of its own, so a batch divides the points that pay by at most this.
_SHARING_POINTS = 3

# Beyond this degree, Clenshaw's sum loses digits at the ends that a closed form keeps.
_SHORT_SERIES = 1024

# From this many terms of a factor on, a product goes by way of Chebyshev's series, since the band
# would be slower to apply than the transforms.
_LONG_FACTOR = 96

# From this size on, the factors of a ladder leave the first two caches.
_UNCACHED_FACTORS = 2**13

# Beyond this degree, the eigenvalues of a comrade matrix dwarf its building.
_LARGEST_PLANNED_COMRADE = 64


class Series(Representation):
    """The first polynomials of a family, with x mapped onto the family's own t."""

    is_graded = True

    def __init__(self, family: Family, degree: int, map: AffineMap, origin: bool = False) -> None:
        super().__init__(degree, map.domain, family.numbers)
        self.family = family
        self.map = map
        #: Whether the default anchor is t = 0.
        self.origin = origin
        self.weight = family.weight

    def resized(self, degree: int) -> Self:
        """Return the series of this family and map that ends at `degree`."""
        if degree == self.degree:
            return self
        return type(self)(self.family, degree, self.map, self.origin)

    def in_family(self, family: Family) -> Series:
        """Return another family with the same degree and map."""
        return Series(family, self.degree, self.map, self.origin)

    def orthonormal(self) -> Series:
        """Return the orthonormal form of a family with a weight, with positive leads in t."""
        return self.in_family(normalised.Normalised(normalised.plain(self.family)))

    def agrees_with(self, other: Series) -> bool:
        """Tell whether the two differ at most in their degrees."""
        degree = max(self.degree, other.degree)
        return self.map.is_like(other.map) and self.family.agrees_with(other.family, degree)

    @cached_property
    def terms(self) -> ThreeTerm:
        return self.family.terms(self.degree)

    @cached_property
    def table(self) -> Array:
        return self.family.table_of(_kernel_table, self.degree)

    @property
    def growth(self) -> float:
        """About the largest orthonormal polynomial on (-1, 1), if that is where the weight is."""
        return growth.on_the_interval(self.weight, self.size)

    @property
    def reaches_chebyshev_safely(self) -> bool:
        """Whether Chebyshev's series is O(n) away, and holds any of these polynomials well."""
        return not self.numbers.exact and self.growth <= _MOST_GROWTH and self.reaches_chebyshev

    @property
    def reaches_chebyshev(self) -> bool:
        """Whether Chebyshev's series is O(n) away."""
        return connection.are_connected(normalised.plain(self.family), CHEBYSHEV, self.size)

    @property
    def anchor(self) -> Number:
        return self.map.to_domain(self.numbers.scalar(0)) if self.origin else self.domain[0]

    @cached_property
    def rule(self) -> Rule:
        """The Gauss rule in t, of a family with a weight."""
        return gauss_rule(self.family, self.size)

    @cached_property
    def points(self) -> Array:
        match normalised.plain(self.family):
            case Ultraspherical(lam=0):
                roots = ChebyshevPoints(self.degree, kind=1).nodes()
            case Ultraspherical(lam=1):
                roots = ChebyshevPoints(self.degree + 2).nodes()[1:-1]
            case Family(weight=None):
                return super().points
            case _:
                roots = self.rule.nodes
        return np.asarray(self.map.to_domain(roots))

    def _unit(self, index: int) -> Array:
        unit = self.numbers.full(self.size, 0)
        unit[index] = self.numbers.scalar(1)
        return unit

    def constant(self) -> Array:
        return self._unit(0)

    def leading(self) -> Array:
        return self._unit(-1)

    def top_term(self) -> tuple[Array, Array]:
        return self.terms.top_power(self.map.to_window(self.numbers.scalar(0))), self.leading()

    # Values.

    def values(self, x: Array) -> Array:
        return self.values_in_window(self.map.to_window(x))

    def values_in_window(self, t: Array) -> Array:
        """Return φ_k(t), of shape (len(t), size).

        At t = -1, 0 and 1, a family may know the ratios φ_k / φ_{k-1} in closed form. Their running
        product then replaces the recurrence.
        """
        k = self.numbers.arange(self.size)[1:]
        counts = {end: np.count_nonzero(t == end) for end in (-1, 0, 1)}
        ratios = {end: self.family.end_ratios(end, k) for end, count in counts.items() if count}
        closed_forms = {end: steps for end, steps in ratios.items() if steps is not None}
        if closed_forms and sum(counts[end] for end in closed_forms) == len(t):
            rows = np.empty((len(t), self.size), dtype=np.result_type(t, *closed_forms.values()))
        else:
            rows = three_term_values(self.table, t).T
        for end, end_ratios in closed_forms.items():
            rows[t == end] = np.concatenate([self.numbers.array([1]), end_ratios.cumprod()])
        return rows

    def extended_range_values(self, x: Array) -> ExtendedRange:
        return self.terms.extended_range_values(self.map.to_window(x[0]))

    def evaluation(self, x: Array, order: int) -> Structure:
        """Return the operator from coefficients to derivative `order` at `x`: (len(x), size).

        It is the matrix of φ_k(x_i) times D^order, if the family has a ladder (closed forms that
        link its polynomials to their derivatives). Many points in the domain go through Chebyshev's
        series and a non-uniform FFT. For the others the matrix is stored if small, or else applied
        by recurrence.
        """
        t = self.map.to_window(x)
        if order and not self.family.has_ladder:
            # The differentiated recurrence costs O(n) for each point, where D would cost O(n²).
            rows = stored_if_small(partial(self.terms.values, order=order), t, self.size)
            return rows.scaled(np.prod(self.numbers.full(order, self.map.scale)))
        inside = None if self.numbers.exact else self._inside(t, _SHARING_COLUMNS)
        if inside is not None and not self.reaches_chebyshev_safely:
            inside = None
        if inside is not None:
            values: Structure = Deferred(
                (int(inside.sum()), self.size),
                t.dtype,
                partial(self.values_in_window, t[inside]),
                lambda: values_of_chebyshev(self.size, t[inside]) @ self.into_chebyshev(),
            )
        elif len(t) * self.size <= tuning.STORED_ENTRIES or len(t) == 1 or self.numbers.exact:
            values = Dense(self.values_in_window(t))
        else:
            values = SeriesValues(self.table, t)
        if inside is not None and not inside.all():
            parts = Stack([values, self.evaluation(x[~inside], 0)])
            values = Selection(np.argsort(~inside, kind="stable"), len(t), picks=False) @ parts
        return values @ self.derivative(order) if order else values

    def _inside(self, t: Array, columns: int) -> Array | None:
        """Return which points lie in [-1, 1], if the non-uniform FFT pays and can reach them.

        The result is a mask over `t`, or None for direct sums. `columns` counts the real series to
        be summed. They share the set-up of the transform, so a batch pays at fewer points. A family
        other than Chebyshev's must also pay for its conversion.
        """
        columns = min(columns, _SHARING_COLUMNS)
        long_degree = tuning.GRIDDED_SERIES_DEGREE
        if self.degree * columns < long_degree or t.dtype.kind != "f":
            return None
        is_chebyshev = normalised.plain(self.family).agrees_with(CHEBYSHEV, 3)
        break_even_points = (
            long_degree if is_chebyshev else max(long_degree, tuning.CONVERTED_SERIES_POINTS)
        )
        fewest_points = max(
            break_even_points / min(columns, _SHARING_POINTS),
            tuning.GRIDDED_SERIES_TERMS / (self.size * columns),
        )
        if self.degree >= long_degree:
            # Near the ends it keeps digits that a long sum loses, which is worth its building.
            fewest_points = min(fewest_points, break_even_points)
        if len(t) < fewest_points or (
            self.degree < long_degree and self.growth > _MOST_GROWTH_IF_SHORT
        ):
            return None
        inside = np.abs(t) <= 1
        return (
            inside if np.count_nonzero(inside) >= fewest_points and self.reaches_chebyshev else None
        )

    def into_chebyshev(self) -> Structure:
        """Return the conversion into Chebyshev's series of the same degree and map."""
        return self.conversion(self.in_family(CHEBYSHEV))

    def evaluate(self, c: Array, x: Array) -> Array:
        """Return the sums at `x`, of shape (len(x), *c.shape[1:]).

        Where it pays and keeps the digits, points in the domain go through Chebyshev's series and a
        non-uniform FFT. The rest are summed directly, as are the ends of a long series.
        """
        t = self.map.to_window(x)
        inside = self._inside(t, c.size // len(c) * (2 if c.dtype.kind == "c" else 1))
        gridded = None if inside is None else self._gridded(c, t[inside])
        if inside is not None and gridded:
            is_accurate, gridded_values = gridded
            inside[inside] = is_accurate
            if inside.all() and (self.degree <= _SHORT_SERIES or not (np.abs(t) == 1).any()):
                return gridded_values
            values = np.empty((len(x), *c.shape[1:]), dtype=gridded_values.dtype)
            values[inside] = gridded_values
            rest = ~inside | (np.abs(t) == 1)
            values[rest] = self._summed(c, x[rest], t[rest])
            return values
        return self._summed(c, x, t)

    @cached_property
    def _to_chebyshev(self) -> Structure:
        """`into_chebyshev`, kept for values, since it takes longer to build than to apply."""
        return self.into_chebyshev()

    @cached_property
    def _over_orthonormal(self) -> Structure:
        return ExtendedRangeDiagonal(*normalised.over_orthonormal(self.family, self.size))

    @cached_property
    def _at_ends(self) -> Array:
        return np.concatenate([self.values_in_window(np.array([end])) for end in (-1.0, 1.0)])

    @cached_property
    def _lowered_to_chebyshev(self) -> Structure:
        """From orthonormal coefficients to Chebyshev's, times powers of 1 - t and 1 + t."""
        assert isinstance(self.weight, JacobiWeight)
        rotations = jacobi.ParameterLowering(self.weight, self.size)
        lower = Series(rotations.lower, rotations.shape[0] - 1, self.map).orthonormal()
        return lower.into_chebyshev() @ rotations

    def _gridded(self, c: Array, t: Array) -> tuple[Array | bool, Array] | None:
        """Return at which points Chebyshev's series keeps the digits, and the values there.

        The first result is a mask over `t`, or True for all points. None says that the sum is too
        large somewhere on the interval for Chebyshev's series to hold it.
        """
        if self.growth <= _MOST_GROWTH_OF_A_SUM:
            return True, values_of_chebyshev(self.size, t).apply(self._to_chebyshev.apply(c))
        orthonormal = self._over_orthonormal.apply(c)
        usual_size = np.abs(orthonormal).max(axis=0)
        size_limit = _MOST_GROWTH_OF_A_SUM * usual_size
        # No value exceeds the sum of Chebyshev's terms, so the ends may spare the conversion.
        if not (np.abs(Dense(self._at_ends).apply(c)) > self.size * size_limit).any():
            series = self._to_chebyshev.apply(c)
            if (np.abs(series).max(axis=0) <= size_limit).all():
                return True, values_of_chebyshev(self.size, t).apply(series)
        if not isinstance(self.weight, JacobiWeight) or max(self.weight) > math.sqrt(self.size):
            return None
        # Times powers of 1 - t and 1 + t, the function lies in a family that grows little.
        series = self._lowered_to_chebyshev.apply(orthonormal)
        m, ell = map(jacobi.double_steps, self.weight)
        factors = as_row_scaling((1 - t) ** m * (1 + t) ** ell, c)
        values = values_of_chebyshev(len(series), t).apply(series) / factors
        # Rounding t alone moves a rough series by its degree in roundings.
        allowed = max(_MOST_GROWTH_OF_A_SUM, self.size) * np.maximum(np.abs(values), usual_size)
        # The noise of the rotations grows towards the ends as the lower family does.
        lower = JacobiWeight(self.weight[0] - 2 * m, self.weight[1] - 2 * ell)
        noise = np.abs(series).max(axis=0) * as_row_scaling(growth.envelope(lower, self.size, t), c)
        is_right = (noise <= allowed * factors).reshape(len(t), -1).all(axis=1)
        return is_right, values[is_right]

    def _summed(self, c: Array, x: Array, t: Array) -> Array:
        """Return Σ c_k φ_k by Clenshaw's recurrence, at points given both in x and in t.

        A wide batch takes one matrix product instead. At t = ±1, where the recurrence loses most, a
        long series takes the row of `values_in_window`. The shape is (len(x), *c.shape[1:]).
        """
        if not len(x):
            return np.zeros((0, *c.shape[1:]))
        if c.size >= _WIDE_BATCH * len(c):
            values = super().evaluate(c, x)
            # A φ_k may overflow where its coefficient is zero, and Clenshaw never forms it.
            if np.isfinite(values).all():
                return values
        values = clenshaw(self.table, self.map.ends, c, x)
        if self.degree > _SHORT_SERIES and self.family.has_ladder:
            for end in (-1, 1):
                is_at_end = t == end
                if is_at_end.any():
                    row = self.values_in_window(t[is_at_end][:1])
                    if np.isfinite(row).all():
                        values[is_at_end] = row @ c
        return values

    def evaluate_shortcut(self) -> Shortcut | None:
        """Return Clenshaw's sum as one compiled call, unless the series is long.

        The call returns None for arguments on which the non-uniform FFT of `evaluate` may be
        quicker.
        """
        is_short = self.degree <= _SHORT_SERIES
        long_degree = tuning.GRIDDED_SERIES_DEGREE
        sums = clenshaw.shortcut(self.table, self.map.ends) if is_short else None
        if sums is None or self.degree * _SHARING_COLUMNS < long_degree:
            return sums

        def unless_gridded(c: Any, x: Any) -> Any:
            if not (type(c) is type(x) is np.ndarray and c.size > long_degree):
                return sums(c, x)
            has_many_terms = c.size * x.size >= tuning.GRIDDED_SERIES_TERMS
            return None if has_many_terms or min(self.degree, x.size) >= long_degree else sums(c, x)

        return unless_gridded

    def roots(self, c: Array, noise: Array) -> Array:
        """Return all roots, without the last terms that are zero or no more than their `noise`.

        They are the eigenvalues of the comrade matrix: the product with t on φ_0, ..., φ_{n-1},
        with φ_n replaced by ``-Σ_{k<n} c_k φ_k / c_n``. Under a weight, a term whose norm is below
        eight roundings of the largest also counts as noise.
        """
        if self.weight:
            logs = np.log2(np.abs(c)) + self.family.table_of(_log_norms, self.size)
            noise = np.where(logs < logs.max() + np.log2(8 * EPS), np.inf, noise)
        degree = int(np.flatnonzero(np.abs(c) > noise).max(initial=0))
        # The product with t, where the top polynomial is what the others make it at a root.
        times, balancing = self.family.table_of(_comrade_parts, degree, _LARGEST_PLANNED_COMRADE)
        comrade = times[:-1] - np.outer(c[:degree] / c[degree], times[-1])
        if balancing.any():
            comrade = extended_range.ldexp(comrade, balancing)
        # With the coefficients in its first row it is a Hessenberg matrix already. A reduction to
        # that form would mix entries of all sizes, and lose the small roots.
        return np.asarray(self.map.to_domain(np.linalg.eigvals(comrade[::-1, ::-1].T)))

    # Derivatives and integrals.

    def derivative(self, order: int) -> Structure:
        if self.family.has_ladder:
            first = self.family.ladder(self.numbers.arange(self.size)).derivative(self.map.scale)
            if isinstance(first, RunningSum):
                first.ladder = self._ladder_parameters()
        else:
            first = Dense(self.terms.derivative() * self.map.scale)
        return first if order == 1 else product([first] * order)

    def _ladder_parameters(self) -> tuple[float, float] | None:
        """Return λ and the scale, where a loop computes the factors sooner than it reads them."""
        if self.size < _UNCACHED_FACTORS or not isinstance(self.family, Ultraspherical):
            return None
        parameters = self.family.lam, self.map.scale
        is_plain = all(isinstance(number, int | float) for number in parameters)
        return parameters if is_plain and not self.numbers.exact else None

    def with_own_loop(self, integral: Structure, anchor: Number) -> Structure:
        """Return the square first integral, which may compute its factors as D does."""
        ladder = self._ladder_parameters()
        # Only Chebyshev's and Legendre's polynomials are ±1 at the start of the window.
        if ladder and ladder[0] in (0, 0.5) and isinstance(integral, ReplacedRow):
            integral.ladder = ladder if self.map.to_window(anchor) == -1 else None
        return integral

    def differentiated(self, order: int, goal: Representation | None) -> tuple[Structure, Series]:
        """Return a derivative and its series, which is as far up the ladder as `goal` allows.

        A step up the ladder differentiates into the family of the derivatives, as from Jacobi's (α,
        β) to (α + 1, β + 1), which takes a single band. Any remaining order is taken by D within
        the family reached. The degree of the series stays the same.
        """
        steps: list[Structure] = []
        series = self
        shift = 0
        if order and isinstance(goal, Series):
            shift = min(order, self._parameter_shift(goal))
        if shift:
            series = self.in_family(normalised.plain(self.family))
            for _ in range(shift):
                ladder = series.family.ladder(self.numbers.arange(self.size))
                steps.append(ladder.lowering(self.map.scale))
                series = series.in_family(series.family.derivative_family())
            order -= shift
            if isinstance(self.family, normalised.Normalised):
                # With the same normalisation above, factors beyond the range of float64 cancel.
                top = normalised.Normalised(series.family, self.family.is_monic, self.family.scale)
                left, right = (normalised.factors(f, self.size) for f in (top, self.family))
                steps = [similar(left, product(steps[::-1]), right)]
                series = self.in_family(top)
        if order:
            steps.append(series.derivative(order))
        return product(steps[::-1] or [Resize(self.size, self.size, self.numbers)]), series

    def _parameter_shift(self, goal: Series) -> int:
        """Return by how many whole steps all parameters can rise without passing the goal's."""
        weight = self.family.weight
        goal_weight = goal.family.weight
        if (
            self.numbers.exact
            or type(weight) is not type(goal_weight)
            or not self.map.is_like(goal.map)
        ):
            return 0
        if not (
            isinstance(weight, JacobiWeight | LaguerreWeight) and isinstance(goal_weight, tuple)
        ):
            return 0
        return max(0, min(map(connection.whole_steps, weight, goal_weight)))

    def integral_from_below(self) -> Structure:
        """Return an integral from ``degree - 1`` into this series, with no term in φ_0."""
        if self.family.has_ladder:
            return self.family.ladder(self.numbers.arange(self.size)).integral(self.map.scale)
        solve = TriangularSolve(self.derivative(1).dense()[:-1, 1:], lower=False)
        return Banded((self.size, self.degree), {-1: self.numbers.full(self.degree, 1)}) @ solve

    def integrated(self) -> tuple[Structure, Series]:
        """Return an integral with any constant, and its series."""
        higher = self.resized(self.degree + 1)
        return higher.integral_from_below(), higher

    def anchored(self, matrix: Structure, anchor: Number) -> Structure:
        """Return `matrix`, plus the constant that makes each column vanish at `anchor`.

        Since φ_0 = 1, row 0 becomes ``-Σ_{k≥1} φ_k(anchor) matrix[k]``. Values of φ_k that overflow
        are held as mantissas and exponents.
        """
        # The origin is meant exactly, even where its x has been rounded.
        at_origin = self.origin and anchor == self.anchor
        t = self.numbers.array([0 if at_origin else self.map.to_window(anchor)])
        values = self.values_in_window(t)[0]
        if self.numbers.exact or np.isfinite(values).all():
            values[0] = 0
            return ReplacedRow(matrix, Dense(matrix.transpose().apply(-values)[np.newaxis]))
        mantissas, exponents = self.terms.extended_range_values(t[0])
        mantissas[0] = 0
        total = Dense(np.ones((1, self.size)))
        return ReplacedRow(matrix, total @ ExtendedRangeDiagonal(-mantissas, exponents) @ matrix)

    # Conversions.

    def conversion(self, target: Series) -> Structure:
        """Return the conversion into another series, which drops what is above its degree."""
        resize = Resize(target.size, self.size, self.numbers)
        if self.agrees_with(target):
            return resize
        square = self._connection(target)
        if square is not None:
            return resize @ square
        rows = min(self.size, target.size)
        target_terms = target.family.terms(min(self.degree, (self.degree + rows) // 2 + 1))
        columns = self.terms.expanded_in(target_terms, *self.map.in_terms_of(target.map), rows)
        return Resize(target.size, rows, self.numbers) @ Dense(columns)

    def _connection(self, target: Series) -> Structure | None:
        """Return the conversion at this degree, if it is a scaling or has a closed form.

        Each family is a plain (classically normalised) one, times a factor for each degree. So the
        matrix is the connection of the plain families between two diagonal scalings. None leaves
        the conversion to the recurrence.
        """
        if self.numbers.exact or not self.map.is_like(target.map):
            return None
        plain_source = normalised.plain(self.family)
        plain_target = normalised.plain(target.family)
        if plain_source.agrees_with(plain_target, self.degree):
            matrix: Structure = Resize(self.size, self.size)
        elif connection.are_connected(plain_source, plain_target, self.size):
            matrix = connection.connection(plain_source, plain_target, self.size)
        else:
            return None
        if plain_source is self.family and plain_target is target.family:
            return matrix
        left, right = (normalised.factors(f, self.size) for f in (target.family, self.family))
        # Between two scalings beyond the range of float64, the plain coefficients would be lost.
        is_lost = (
            exceeds_range(left) and exceeds_range(right) and not isinstance(matrix, Banded | Dense)
        )
        return None if is_lost else similar(left, matrix, right)

    def times(self, degree: int, slope: Number, offset: Number) -> Banded:
        """Return the product with ``slope t + offset``, from `degree` into the next."""
        return self.family.terms(degree + 1).times(slope, offset)

    # Products and integrals.

    def product_with_series(self, series: Array, interval: Interval) -> Structure:
        """Return the product with ``Σ series[k] T_k`` on `interval`, cut off at this degree.

        Chebyshev's family uses ``2 T_j T_k = T_{j+k} + T_{|j-k|}``. A long factor does so too,
        between conversions into that family and back, if those are safe. Otherwise the product is
        banded.
        """
        is_jacobi = isinstance(self.weight, JacobiWeight)
        if is_jacobi and self.family.agrees_with(CHEBYSHEV, self.degree + 2):
            return chebyshev_product(series, self.size)
        whole = self.resized(self.degree + len(series) - 1)
        if len(series) < _LONG_FACTOR or not whole.reaches_chebyshev_safely:
            return self.banded_product(series, interval)
        into = Resize(whole.size, self.size) @ self.into_chebyshev()
        back = whole.in_family(CHEBYSHEV).conversion(self)
        return back @ chebyshev_product(series, whole.size) @ into

    def banded_product(self, series: Array, interval: Interval) -> Structure:
        """Return the product with a Chebyshev series, as that series of the Jacobi matrix."""
        # Cut off this much higher, the product is still right in all the terms that are kept.
        size = self.size + len(series) // 2
        slope, offset = AffineMap(interval, (-1, 1), FLOAT).in_terms_of(self.map)
        variable = Resize(size, size + 1) @ self.times(size - 1, slope, offset)
        return Resize(self.size, size) @ CosineSeries(variable, series) @ Resize(size, self.size)

    @property
    def fills_window(self) -> bool:
        """Whether the domain is mapped onto (-1, 1), one way or the other."""
        return self.map.window in ((-1, 1), (1, -1))

    @property
    def is_legendre(self) -> bool:
        """Whether the polynomials are orthogonal over the domain with no weight."""
        return self.weight == JacobiWeight(0, 0) and self.fills_window

    def integrals(self) -> Array | None:
        if self.numbers.exact:
            return None
        if not self.family.has_ladder:
            # Gauss quadrature needs O(n) memory, where the antiderivative would need O(n²).
            rule = Gauss(self.degree // 2)
            values = SeriesValues(self.table, spread(rule.nodes(), *self.map.window))
            return values.transpose().apply(rule.quadrature() * self.half_length)
        return np.asarray(self.constant() * (2 * self.half_length)) if self.is_legendre else None

    # Errors.

    @property
    def log_peak(self) -> float:
        """The logarithm of about the largest orthonormal polynomial on the domain."""
        return growth.log_peak(self.weight, self.size, max(map(abs, self.map.window)))

    @property
    def is_well_conditioned(self) -> bool:
        if self.growth > HOPELESS or not self.fills_window:
            return False
        factors = normalised.factors(self.family, self.size) if self.family.is_monic else None
        return not (factors and exceeds_range(factors))

    @property
    def peak(self) -> float:
        return math.exp(min(LARGEST_LOGARITHM, self.log_peak))

    def noise_model(self) -> NoiseModel:
        return self._noise_model

    @cached_property
    def _noise_model(self) -> NoiseModel:
        if not self.weight:
            return super().noise_model()
        log_norms = self.family.table_of(_log_norms, self.size)
        return NoiseModel(log_norms, self.rounding, np.arange(self.size))

    def diagnosis(self) -> tuple[str, str]:
        cause, remedy = super().diagnosis()
        if self.weight and self.peak > MILD_GROWTH:
            cause = "the weight is so small in a part of the domain that the series cancels there"
        return cause, remedy


def _kernel_table(family: Family, degree: int) -> Array:
    return family.terms(degree).table()


def _log_norms(family: Family, size: int) -> Array:
    """Return the binary logarithm of each polynomial's norm under the weight."""
    mantissas, exponents = normalised.over_orthonormal(family, size)
    return np.asarray(np.log2(np.abs(mantissas)) + exponents)


def _comrade_parts(family: Family, degree: int) -> tuple[Array, Array]:
    """Return the product with t, into `degree`, and the exponents that make it symmetric.

    LAPACK's own balancing stops short on a long recurrence.

    The product has shape (degree + 1, degree). Entry (i, j) of its square part is to be scaled by
    ``2^exponents[i, j]``, a diagonal similarity that adds no rounding.
    """
    times = family.terms(degree).times(1, 0).dense() if degree else np.zeros((1, 0))
    ratios = np.abs(np.diagonal(times, 1) / np.diagonal(times[:-1], -1))
    logs = np.log2(np.where(ratios > 0, ratios, 1))
    powers = np.rint(np.cumsum(np.append(0, logs))[:degree] / 2)
    return times, powers[:, np.newaxis] - powers


def ultraspherical(
    lam: Number, degree: int, domain: Interval, numbers: Arithmetic = FLOAT
) -> Series:
    """Return Chebyshev's series for λ = 0, Legendre's for 1/2, and so on."""
    return Series(Ultraspherical(lam, numbers), degree, AffineMap(domain, (-1, 1), numbers))


def chebyshev(degree: int, domain: Interval, numbers: Arithmetic = FLOAT) -> Series:
    """Return Chebyshev's series on a domain."""
    return ultraspherical(0, degree, domain, numbers)
