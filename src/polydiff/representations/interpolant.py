"""Coefficients that are data at nodes: values, or Taylor coefficients for Hermite interpolation.

Values come from the barycentric formulas. Nodes with a fast transform, and many real nodes, go
through Chebyshev's series or the multipole method instead.

References
----------
J.-P. Berrut and L. N. Trefethen, Barycentric Lagrange interpolation, SIAM Review 46 (2004).
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, partial
from itertools import islice

import numpy as np

from ..algorithms import collocation, resampling
from ..algorithms.barycentric import Barycentric, reciprocal_differences
from ..algorithms.family import NewtonPolynomials, Powers
from ..algorithms.growth import LARGEST_LOGARITHM
from ..algorithms.interval import AffineMap, reaches_beyond, spread
from ..algorithms.multiplication_matrices import leibniz
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.nodes.family import NodeFamily
from ..algorithms.nodes.given import are_unbounded_gauss, derivative_orders_of, diameter
from ..algorithms.nodes.legendre import Gauss
from ..algorithms.nodes.leja import leja_order
from ..algorithms.nodes.transform import TransformPoints
from ..checks.errors import HOPELESS, MAX_DENSE_ENTRIES, check_dense
from ..checks.intervals import Interval
from ..kernels.barycentric import barycentric_sum, lagrange_derivative, node_range_and_gap
from ..kernels.dispatch import Shortcut
from ..numbers import FLOAT, TINY, Arithmetic, Array
from ..numbers.decimals import Decimals
from ..structures import tuning
from ..structures.banded import Banded, Resize
from ..structures.deferred import Deferred
from ..structures.dense import Dense
from ..structures.row_blocks import stored_if_small
from ..structures.running_sum import RunningSum
from ..structures.selection import Selection
from ..structures.structure import Structure, product
from ..structures.transforms import Cosine
from .newton_series import NewtonSeries
from .representation import Representation
from .series import Series, chebyshev

# Up to this many nodes, a family takes the weights of its nodes as they are rounded, in O(n²).
# Beyond, it takes its true nodes, from which they differ by no more than the data's own rounding.
_ROUNDED_NODES = 2**13 + 1

# Rows for Hermite data that cancel by more than this factor are formed with more digits.
_MOST_CANCELLATION = 1e3

# Decimal arithmetic is slow, so it is used only for rows that take at most this many products.
_MOST_EXTENDED_PRODUCTS = 2**22

# A domain that sticks out of the nodes by no more than this share is not what a warning blames.
_HARMLESS_OVERHANG = 0.01

# With fewer nodes, sorting the points for the multipole method costs more than many products.
_FEWEST_FOR_MULTIPOLE = 32


class Interpolant(Representation):
    """Coefficient i is the Taylor coefficient of order ``derivative_orders[i]`` at ``points[i]``.

    `source` holds the distinct nodes, or their family, and `counts` the data at each, if not 1.
    """

    holds_data = is_nodal = True

    def __init__(
        self,
        source: Array | NodeFamily,
        domain: Interval,
        numbers: Arithmetic = FLOAT,
        counts: Array | None = None,
        precise: bool = False,
    ) -> None:
        self.family = None if isinstance(source, np.ndarray) else source
        size = len(source) if isinstance(source, np.ndarray) else source.degree + 1
        self.counts = None if counts is None or counts.max() == 1 else counts
        super().__init__((size if counts is None else int(counts.sum())) - 1, domain, numbers)
        self.source = source
        self.precise = precise and not numbers.exact
        self.grid = source if isinstance(source, TransformPoints) else None

    @cached_property
    def interval(self) -> Interval | None:
        """The interval on which a family was placed, or the real one that the nodes span."""
        if self.family:
            start, end = (-1.0, 1.0) if self.grid and self.grid.is_complex else self.domain
            return (end, start) if isinstance(end - start, float) and end < start else (start, end)
        nodes = self.nodes.real
        low = nodes.item(nodes.argmin())
        high = nodes.item(nodes.argmax())
        is_complex = self.nodes.dtype.kind == "c" and self.nodes.imag.any()
        return None if is_complex or low == high else (low, high)

    @cached_property
    def nodes(self) -> Array:
        """Each node once."""
        if isinstance(self.source, np.ndarray):
            return self.numbers.array(self.source)
        assert self.interval
        return spread(self.source.nodes(), *self.interval)

    @cached_property
    def points(self) -> Array:
        return self.nodes if self.counts is None else np.repeat(self.nodes, self.counts)

    @cached_property
    def derivative_orders(self) -> Array:
        return (
            super().derivative_orders if self.counts is None else derivative_orders_of(self.counts)
        )

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The diameter of the nodes, and the least gap between two, or 0 if they are not real."""
        if self.nodes.dtype.kind != "f":
            return diameter(self.nodes), 0
        low, high, gap = node_range_and_gap(self.nodes).tolist()
        return high - low, gap

    @property
    def _takes_true_nodes(self) -> bool:
        return bool(self.grid) or (bool(self.family) and self.size > _ROUNDED_NODES)

    @cached_property
    def barycentric(self) -> Barycentric:
        weights = self.family.weights() if self.family and self._takes_true_nodes else None
        length = 0 if self.numbers.exact else self.extent[0]
        return Barycentric(self.nodes, length, self.counts, weights)

    @cached_property
    def spread_of_weights(self) -> float:
        """About the largest weight over the least."""
        magnitudes = np.abs(self.barycentric.weights)
        # The largest weight is about 1. The floor stands in for one that underflowed.
        return float(1 / (magnitudes.item(magnitudes.argmin()) or 1e-308))

    @cached_property
    def _multipole_nodes(self) -> resampling.MultipoleNodes | None:
        """The nodes as the multipole method takes them, if it can.

        It needs plain values in floats, at real nodes: a well-conditioned family, or nodes whose
        barycentric weights differ by a factor of less than size³.
        """
        if self.counts is not None or self.numbers.exact:
            return None
        if self.family and self._takes_true_nodes:
            if not self.family.is_well_conditioned or (self.grid and self.grid.is_complex):
                return None
            assert self.interval
            return resampling.MultipoleNodes.of_family(self.family, self.interval)
        # Clustered nodes have weights within a low power of n; equispaced ones spread as 2^n.
        if self.nodes.dtype.kind == "f" and self.spread_of_weights < float(self.size) ** 3:
            assert self.interval
            return resampling.MultipoleNodes.given(
                self.nodes, self.barycentric.weights, self.interval
            )
        return None

    def check_size(self) -> None:
        """Refuse what is dense in these nodes, and where that is plain, before any work."""
        # The limit of `check_dense`, tested first to spare the work of `_multipole_nodes`.
        is_huge = self.size * self.size > MAX_DENSE_ENTRIES
        if is_huge and (self.precise or not (self.grid or self._multipole_nodes)):
            instead = "values at well-spread real nodes, such as Lagrange.gauss, are matrix-free"
            check_dense((self.size, self.size), instead)

    def constant(self) -> Array:
        return self.numbers.array(np.where(self.derivative_orders == 0, 1, 0))

    def leading(self) -> Array:
        return self.grid.weights() if self.grid else self.barycentric.leading()

    def top_term(self) -> tuple[Array, Array]:
        return self.barycentric.top_term()

    def from_data(self) -> Structure:
        return Resize(self.size, self.size, self.numbers)

    def product_with_data(self, data: Array) -> Structure:
        return leibniz(data, self.derivative_orders)

    def integrals(self) -> Array | None:
        if not isinstance(self.family, Gauss):
            return None
        return np.asarray(self.family.quadrature() * self.half_length)

    def mass(self) -> Structure | None:
        # Gauss's and Radau's rules are exact for the product of two polynomials. Lobatto's is not.
        if not isinstance(self.family, Gauss) or all(self.family.ends):
            return None
        return Banded.diagonal(self.family.quadrature() * abs(self.half_length))

    # Values.

    def values(self, x: Array) -> Array:
        return self.barycentric.rows(x)

    def _resampling(self, x: Array, is_kept: bool = False) -> Structure | None:
        """Return the map to values at `x` by the multipole method, if that applies and pays.

        `is_kept` says that the map becomes an operator, which may be applied many times.
        """
        pays = min(len(x), self.size) >= tuning.MULTIPOLE_NODES
        if is_kept and self.size >= _FEWEST_FOR_MULTIPOLE:
            # An operator that is too large to store would form its rows again at each use.
            pays |= len(x) * self.size > max(tuning.STORED_ENTRIES, tuning.MULTIPOLE_NODES**2)
        nodes = self._multipole_nodes if pays else None
        return nodes.evaluation(x) if nodes and nodes.contains(x) else None

    def evaluate(self, c: Array, x: Array) -> Array:
        if self.counts is not None:
            return super().evaluate(c, x)
        fast = self._resampling(x)
        if fast:
            return fast.apply(c)
        barycentric = self.barycentric
        values = barycentric_sum(self.nodes, barycentric.weights, barycentric.limit, c, x)
        doubtful = ~np.isfinite(values).reshape(len(x), -1).all(axis=1)
        if doubtful.any():
            values[doubtful] = super().evaluate(c, x[doubtful])
        return values

    def evaluate_shortcut(self) -> Shortcut | None:
        if self.counts is not None or self.size >= tuning.MULTIPOLE_NODES:
            return None
        return barycentric_sum.shortcut(
            self.nodes, self.barycentric.weights, self.barycentric.limit
        )

    def _picked(self, x: Array, order: int) -> Structure | None:
        """Return data that are coefficients, so that they are picked and not computed.

        If every x is a node that holds the Taylor coefficient of this order, the derivative there
        is order! times that coefficient. Otherwise the result is None.
        """
        candidates = np.flatnonzero(self.derivative_orders == order)
        if len(x) > len(candidates) or not (self.points[candidates] == x[0]).any():
            return None
        if self.numbers.exact:
            matches = (x[:, np.newaxis] == self.points[candidates]).argmax(axis=1)
        else:
            ranks = np.argsort(self.points[candidates])
            matches = ranks[
                np.searchsorted(self.points[candidates[ranks]], x).clip(max=len(candidates) - 1)
            ]
        if not (self.points[candidates[matches]] == x).all():
            return None
        picked = Selection(candidates[matches], self.size, self.numbers)
        factor = self.numbers.scalar(Fraction(math.factorial(order)))
        return picked if order < 2 else picked.scaled(factor)

    def evaluation(self, x: Array, order: int) -> Structure:
        """Return the operator from the data to derivative `order` at `x`, of shape (len(x), size).

        Data at `x` itself are picked, and many points take the multipole method. Otherwise it is
        ``values(x) @ D^order``. For values at rounded nodes the rows are formed directly, without
        D.
        """
        picked = self._picked(x, order)
        if picked:
            return picked
        fast = self._resampling(x, is_kept=not order)
        if fast:
            fast = Deferred(
                fast.shape, fast.dtype, partial(self.values, x), partial(product, [fast])
            )
            return fast @ self.derivative(order) if order else fast
        if not order or self.numbers.exact or self._takes_true_nodes or self.precise:
            return super().evaluation(x, order)
        if self.counts is not None:
            return self._confluent_rows(x, order)
        rows = partial(collocation.derivative_rows, self.barycentric, order=order)
        return stored_if_small(rows, x, self.size)

    def _confluent_rows(self, x: Array, order: int) -> Structure:
        """Return the rows ``values(x) @ D^order`` for Hermite data, in decimals if they cancel.

        The cancellation of a row is its largest entry in ``|values(x)| @ |D|^order``, over its own
        largest entry.
        """
        if len(x) * order * self.size**2 > _MOST_EXTENDED_PRODUCTS:
            return super().evaluation(x, order)
        rows = self.values(x)
        bounds = np.abs(rows)
        for _ in range(order):
            rows = rows @ self._hermite_matrix
            bounds = bounds @ np.abs(self._hermite_matrix)
        cancellation = np.max(bounds.max(axis=1) / np.abs(rows).max(axis=1))
        if not _MOST_CANCELLATION < cancellation < np.inf:
            return Dense(rows)
        # Over twice the digits of float64, plus those that the weights and the powers of D can
        # lose.
        digits = 40 + self.size + round(math.log10(bounds.max() / np.abs(self.values(x)).max() + 1))
        with decimal.localcontext(decimal.Context(prec=digits)):
            in_decimals = Interpolant(self.nodes, self.domain, Decimals(), self.counts)
            rows = in_decimals.evaluation(in_decimals.numbers.array(x), order).dense()
        return Dense(FLOAT.array(rows))

    # Derivatives.

    @cached_property
    def _hermite_matrix(self) -> Array:
        self.check_size()
        return collocation.hermite_matrix(self.barycentric, self.precise)

    @property
    def _are_evenly_weighted(self) -> bool:
        """Whether row sums cancel no more than on Gauss nodes, as Welfert's recursion needs."""
        length, gap = self.extent
        # Gauss nodes have gaps above length / n², and weights that spread as n^1.5.
        return gap * self.size**2 > length and self.spread_of_weights <= 2 * self.size**1.5

    def _entries(self, order: int) -> Array:
        """Return the entries of D^order for values at nodes, of shape (size, size).

        A grid has its own formula. Welfert's recursion serves exact numbers, and higher orders on
        evenly weighted nodes. For order 1, ``D_ij = (w_j / w_i) / (x_i - x_j)`` off the diagonal,
        with the barycentric weights w.
        """
        if self.grid:
            return self.grid.derivative(order, self._modal().map.scale)
        barycentric = self.barycentric
        if self.precise:
            return collocation.precise_matrix(barycentric, order)
        if barycentric.exact or (order > 1 and self._are_evenly_weighted):
            reciprocals = partial(reciprocal_differences, self.nodes)
            return collocation.lagrange_matrix(reciprocals, barycentric.weights, order)
        if order == 1:
            return lagrange_derivative(
                self.nodes, barycentric.weights, collocation.MILD_CANCELLATION
            )
        return collocation.derivative_rows(barycentric, self.nodes, order)

    def derivative(self, order: int) -> Structure:
        """Return the matrix from the data of a polynomial to the data of its derivative.

        For Hermite data it is a power of one dense matrix. For values, the entries are formed only
        on demand, and it applies by transforms on a grid, or by multipoles on many nodes.
        """
        if self.counts is not None:
            return product([Dense(self._hermite_matrix)] * order)
        shape = (self.size, self.size)
        entries = partial(self._entries, order)
        if self.grid:
            dtype = np.result_type(*self._modal().domain, 1j if self.grid.is_complex else 1.0)
            # The cost: a transform and a scaling each way, and a running sum for each order.
            passes = 2 * (Cosine.passes + 1) + order * RunningSum.passes
            return Deferred(shape, dtype, entries, partial(self._by_transforms, order), passes)
        if self.size < tuning.MULTIPOLE_NODES:
            return Deferred(shape, self.nodes.dtype, entries)
        self.check_size()
        nodes = None if self.precise else self._multipole_nodes
        fast = partial(nodes.derivative, order) if nodes else None
        return Deferred(shape, self.nodes.dtype, entries, fast)

    def derivative_powers(self) -> Iterator[Array]:
        if self.counts is not None:
            return super().derivative_powers()
        rows = slice(0, self.size)
        reciprocals = reciprocal_differences(self.nodes, rows)
        return islice(collocation.welfert(reciprocals, self.barycentric.weights, rows), self.degree)

    def _by_transforms(self, order: int) -> Structure:
        """Return a derivative on a grid: into its series, differentiated there, and back."""
        assert self.grid
        return self.grid.synthesis() @ self._modal().derivative(order) @ self.grid.analysis()

    # The way to and from a series.

    def _modal(self) -> Series:
        """Return the series that one fast transform links to the values on the grid."""
        assert self.grid
        assert self.interval
        return Series(self.grid.modal, self.degree, AffineMap(self.interval, (-1, 1), FLOAT))

    def as_series(self, goal: Series | None = None) -> tuple[Structure, Series]:
        """Return the conversion into a series that is safe to work in, and that.

        One distinct node z holds a series in powers of x - z already. Exact or complex nodes go
        into Newton's series. For other nodes, the values at Chebyshev points of their interval are
        transformed into Chebyshev's series. `goal` is not used.
        """
        if self.grid:
            return self.grid.analysis(), self._modal()
        self.check_size()
        if self.size >= tuning.MULTIPOLE_NODES and (nodes := self._multipole_nodes):
            return nodes.analysis(), chebyshev(self.degree, nodes.interval)
        if len(self.nodes) == 1:
            z = self.nodes[0]
            shift = AffineMap((z, z + 1), (0, (z + 1) - z), self.numbers)
            powers = Series(Powers(self.numbers), self.degree, shift)
            return Resize(self.size, self.size, self.numbers), powers
        if self.numbers.exact or self.interval is None or self.nodes.imag.any():
            return self._as_newton()
        # Measured from the start of the interval, the points stay accurate far from the origin.
        grid = ChebyshevPoints(self.degree)
        start, end = self.interval
        steps = (grid.nodes() + 1) * (end / 2 - start / 2)
        values = stored_if_small(partial(self.barycentric.rows, origin=start), steps, self.size)
        return grid.analysis() @ values, chebyshev(self.degree, self.interval)

    def _as_newton(self) -> tuple[Structure, Series]:
        """Return divided differences. In Leja order they suit any set in the plane."""
        order = np.arange(self.size)
        step = 1
        barycentric = self.barycentric
        if not self.numbers.exact:
            order = leja_order(self.points)
            step = np.exp2(-barycentric.true_scale[1] / self.degree - barycentric.shift)
        family = NewtonPolynomials(self.points[order], self.numbers, step)
        newton = NewtonSeries(
            family, self.degree, AffineMap(self.domain, self.domain, self.numbers)
        )
        # Of equal points the first is taken first, so the derivative orders still ascend.
        return newton.from_data() @ Selection(order, self.size, self.numbers), newton

    def from_modal(self, source: Series) -> Structure | None:
        """Return the values of a series at a family's nodes by one transform, if there is one."""
        if not self.grid:
            return None
        modal = self._modal().resized(source.degree)
        # These nodes reach the ends, where the values are largest, so those set the error anyway.
        is_long = self.size >= tuning.MULTIPOLE_NODES and not self.grid.is_complex
        # A growth of 1e13 still leaves about three digits where the values are small.
        is_near = is_long and source.growth < 1e13 and source.reaches_chebyshev
        if source.agrees_with(modal) or (is_near and source.map.is_like(modal.map)):
            return self.grid.values_from(source.size) @ source.conversion(modal)
        return None

    # Errors.

    @property
    def has_stable_family(self) -> bool:
        """Whether the nodes are a named set that is well conditioned at any degree."""
        return bool(self.family and self.family.is_well_conditioned)

    def are_well_spread(self, between: bool) -> bool:
        """Tell whether noise stays small at the nodes under D, and if asked, `between` them too.

        The growth is estimated as the largest barycentric weight over the least, times the factor
        by which the least gap is below length / size², the order of the least gap of Chebyshev
        points.
        """
        if self.counts is not None or self.size == 1 or self.nodes.dtype.kind == "c":
            return False
        length, gap = self.extent
        bound = self.spread_of_weights * max(1, length / (gap or TINY) / self.size**2)
        if between:
            # Within a gap, a polynomial can grow as the exponential of its degree times the angle.
            angles = np.arcsin(np.sqrt((np.sort(self.nodes) - self.nodes.min()) / length))
            bound *= math.exp(min(LARGEST_LOGARITHM, self.size * np.diff(angles).max() - 2))
        # Two digits of margin, since the bound is only an order of magnitude.
        return bool(bound < HOPELESS / 100)

    @cached_property
    def is_well_conditioned(self) -> bool:
        if self.has_stable_family:
            return True
        interval = self.interval if self.are_well_spread(True) else None
        return interval is not None and not reaches_beyond(self.domain, interval)

    @cached_property
    def is_for_growing_data(self) -> bool:
        if self.family or self.counts is not None or self.nodes.dtype.kind != "f":
            return False
        return self.size > 3 and not self.are_well_spread(False) and are_unbounded_gauss(self.nodes)

    def diagnosis(self) -> tuple[str, str]:
        if self.interval and reaches_beyond(self.domain, self.interval, _HARMLESS_OVERHANG):
            return (
                f"the domain {self.domain} reaches far beyond the nodes",
                "give nodes that span the domain and cluster at its ends, or use exact()",
            )
        if self.counts is not None:
            return (
                f"Hermite interpolation of confluency {self.counts.max()} on these "
                f"{len(self.nodes)} nodes is ill-conditioned",
                "use a lower confluency, or nodes that cluster at the ends as Chebyshev points do",
            )
        return (
            f"interpolation on these {self.size} nodes is ill-conditioned, as on equispaced ones",
            "use nodes that cluster at the ends only, such as Lagrange.chebyshev, fit a lower "
            "degree, or use exact()",
        )

    def unit_sizes(self) -> Array:
        return self.data_sizes()
