"""A representation that is known only by its values and its D, as a `CustomBasis` gives them."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from ..algorithms.interval import AffineMap, spread
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..checks.errors import check_dense
from ..checks.intervals import Interval
from ..numbers import EPS, Arithmetic, Array
from ..solvers.choice import inverse
from ..solvers.corank_one import GeneralizedInverse, generalized_inverse
from ..structures.banded import Banded
from ..structures.deflation import Deflation
from ..structures.dense import Dense
from ..structures.structure import Structure, product
from .representation import CHECK_POINTS, Representation
from .series import Series, chebyshev

# The coefficients of Chebyshev's polynomials in powers grow by this factor with each degree.
_POWER_GROWTH = 1 + np.sqrt(2)


class Tabulated(Representation):
    """Two functions give the values and D in t.

    The inverses of D come from D. All else goes through Chebyshev's series, and so costs the
    condition number of that conversion.
    """

    def __init__(
        self,
        degree: int,
        map: AffineMap,
        numbers: Arithmetic,
        values: Callable[[Array], Array],
        derivative: Callable[[], Structure],
    ) -> None:
        super().__init__(degree, map.domain, numbers)
        self.map = map
        self._values = values
        self._derivative = derivative
        self.series = chebyshev(degree, self.domain, numbers)

    def values(self, x: Array) -> Array:
        return self._values(self.map.to_window(x))

    def derivative(self, order: int) -> Structure:
        return product([self._derivative().scaled(self.map.scale)] * order)

    @cached_property
    def _entries(self) -> sparse.csr_array:
        matrix = self.derivative(1)
        entries = matrix.sparse()
        return sparse.csr_array(matrix.dense() if entries is None else entries)

    @cached_property
    def is_triangular(self) -> bool:
        """Whether D is strictly upper triangular, so that polynomial k has degree k."""
        return not self.numbers.exact and not sparse.tril(self._entries).count_nonzero()

    def begins_with(self, other: Representation) -> bool:
        """Tell whether its first polynomials are those of the other."""
        if not isinstance(other, Tabulated) or other.size > self.size:
            return False
        if not (self.is_triangular and other.is_triangular):
            return False
        x = spread(CHECK_POINTS, *self.domain)
        size = other.size
        is_same = not (self._entries[:size, :size] - other._entries).count_nonzero()
        return is_same and np.array_equal(self.values(x)[:, :size], other.values(x))

    @property
    def inverts_derivative(self) -> bool:
        """Whether `right_inverse` is at hand. Exact numbers lose nothing by way of the series."""
        return self.degree > 0 and not self.numbers.exact

    @cached_property
    def _inverse(self) -> GeneralizedInverse:
        return generalized_inverse(self._entries)

    @cached_property
    def _second_kind(self) -> Array:
        """The Chebyshev series of U_n, which is a multiple of the derivative of T_{n+1}."""
        series = np.zeros(self.size)
        series[self.degree :: -2] = 2
        series[0] /= 2
        return series

    @cached_property
    def _is_like_powers(self) -> bool:
        """Whether a polynomial is better found from its derivatives than from its series.

        The series loses what cancels in this basis. Repeated integration loses what cancels in
        powers but not in this basis.
        """
        if self.is_triangular and self._entries.nnz <= 2 * self.size:
            return True  # So sparse a D is like that of the powers, and no dense matrix is needed.
        with np.errstate(all="ignore"):
            x = spread(CHECK_POINTS, *self.domain)
            column = self._from_series.apply(self._second_kind)
            loss = np.log(self.term_sizes(column, x).max() / self.size)
        return not 2 * loss <= min(self.degree * np.log(_POWER_GROWTH), -np.log(EPS))

    def _integrals(self, constants: Array, centre: complex, scales: Array) -> Iterator[Array]:
        """Yield the polynomial 1 and its repeated integrals, each scaled and with a constant.

        Each is a vector of coefficients: ``p_0 = 1``, and p_{k+1} is ``constants[k]`` plus
        ``scales[k]`` times the integral of p_k from `centre`.
        """
        one = self.constant()
        column = one
        yield column
        step = self.anchored(self._inverse.inverse, centre)
        for constant, scale in zip(constants, scales, strict=True):
            with np.errstate(all="ignore"):
                column = scale * step.apply(column) + constant * one
            yield column

    def _top_polynomial(self, constants: Array, centre: complex) -> tuple[Array, Array]:
        """Return the last of those integrals, scaled so that `leading` gives 1, and that row."""
        scales = np.arange(1, self.size) / self.half_length
        row = self.leading()
        column = deque(self._integrals(constants, centre, scales), maxlen=1)[0]
        with np.errstate(all="ignore"):
            return column / (row[row != 0] @ column[row != 0]), row

    def right_inverse(self) -> Structure:
        """Return an integral with any constant, right for all but the term in x^degree."""
        return self._inverse.inverse

    def reduced_integral(self) -> Structure:
        """Return an integral with any constant, less its term in Chebyshev's next polynomial.

        That is the integral of the polynomial less the multiple of U_n that has its leading term.
        """
        if self._is_like_powers:
            # The values at the middle of U_n's derivatives, the highest first and each made monic.
            j = np.arange(1, self.degree // 2 + 1)
            constants = np.zeros(self.degree)
            constants[1::2] = np.cumprod((0.5 - j) / (self.size - j))
            column, row = self._top_polynomial(constants, self.domain[0] + self.half_length)
        else:
            column = self._from_series.apply(self._second_kind)
            row = self.leading()
            column = column / (row @ column)
        return self._inverse.inverse @ Deflation(column, row)

    def taylor_terms(self) -> Array | None:
        if not (self.inverts_derivative and self._is_like_powers):
            return None
        return np.column_stack([*self._integrals(np.zeros(self.degree), 0, np.ones(self.degree))])

    @cached_property
    def _into_series(self) -> Array:
        """The matrix whose column k is the Chebyshev series of polynomial k.

        In floats it is the transform of the values at Chebyshev points. In exact numbers it solves
        ``T @ matrix = Φ``, where T and Φ hold the values of the two bases at equispaced points.
        """
        check_dense((self.size, self.size), "the built-in families are matrix-free")
        if not self.numbers.exact:
            grid = ChebyshevPoints(self.degree)
            series = grid.analysis().apply(self._values(spread(grid.nodes(), *self.map.window)))
            # Terms above the degree of a polynomial are rounding, but so may its leading term be.
            is_clear = np.abs(series.diagonal()) > np.sqrt(EPS) * np.abs(series).max(axis=0)
            return np.triu(series) if self.is_triangular and is_clear.all() else series
        # Without rounding, any distinct points will do.
        unit = self.numbers.arange(self.size) / self.size
        values = self._values(AffineMap((-1, 1), self.map.window, self.numbers).to_window(unit))
        return inverse(self.numbers.array(self.series.values_in_window(unit))).apply(values)

    @cached_property
    def _from_series(self) -> Structure:
        series = self.numbers.array(self._into_series)
        if self.numbers.exact:
            return inverse(series)
        # The rounding of a large polynomial must not set the scale of a row.
        scales = np.ldexp(1.0, -np.frexp(np.abs(series).max(axis=0))[1].clip(-1000))
        return Banded.diagonal(scales) @ inverse(series * scales)

    def as_series(self, goal: Series | None = None) -> tuple[Structure, Series]:
        """Return the conversion into Chebyshev's series, and that."""
        return Dense(self._into_series), self.series

    def from_series(self, source: Series) -> Structure:
        """Return the conversion from a series, which loses its top Chebyshev coefficients."""
        return self._from_series @ source.conversion(self.series)

    def constant(self) -> Array:
        if not self.inverts_derivative:
            return self._from_series.apply(self.series.constant())
        column = self._inverse.column
        middle = np.array([self.domain[0] + self.half_length])
        used = column != 0  # The others may overflow.
        return np.asarray(column / (self.values(middle)[0, used] @ column[used]))

    def leading(self) -> Array:
        return np.array(self._inverse.row if self.inverts_derivative else self._into_series[-1])

    def top_term(self) -> tuple[Array, Array]:
        if self.inverts_derivative and self._is_like_powers:
            return self._top_polynomial(np.zeros(self.degree), 0)
        column = self._from_series.apply(self.series.top_term()[0])
        row = self.leading()
        return column / (row @ self._from_series.apply(self.series.leading())), row

    def product_with_series(self, series: Array, interval: Interval) -> Structure:
        product = self.series.product_with_series(series, interval)
        return self._from_series @ product @ Dense(self._into_series)
