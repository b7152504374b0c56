"""The Bernstein basis, whose coefficients are the control points of a Bézier curve."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ..algorithms import bezier
from ..algorithms.interval import AffineMap, Interval, as_interval
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.nodes.family import alternating, binomials
from ..checks.errors import check_dense
from ..numbers import Array, Number, wide
from ..structures.banded import Banded, Resize
from ..structures.cosine_series import CosineSeries
from ..structures.dense import Dense
from ..structures.row_blocks import stored_if_small
from ..structures.running_sum import RunningSum
from ..structures.structure import Structure, product
from .basis import Basis, as_degree
from .form import Core
from .graded.chebyshev import Chebyshev
from .graded.graded import GradedBasis
from .graded.legendre import Legendre
from .graded.monomial import Monomial

# Up to this degree a conversion multiplies out the factors, in O(n³), and so keeps small entries.
_MULTIPLIED_OUT = 256


class Bernstein(Basis):
    """``C(n, k) t^k (1 - t)^(n - k)``. The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The degree n.
    domain : pair of numbers
        x in `domain` is mapped affinely onto t in (0, 1).

    Examples
    --------
    >>> curve = polydiff.Bernstein(3, domain=(0, 2))
    >>> curve.derivative(into=polydiff.Bernstein(2, domain=(0, 2))) @ [0, 1, 3, 2]
    array([ 1.5,  3. , -1.5])
    """

    def __init__(self, degree: int, *, domain: Interval = (0, 1)) -> None:
        self.degree = as_degree(degree)
        self.domain = as_interval(domain, "domain", (0, 1))

    @cached_property
    def _map(self) -> AffineMap:
        return AffineMap(self.domain, (0, 1), self._numbers)

    def _resized(self, degree: int) -> Self:
        return self._with(degree=degree)

    def _family(self, family: type[GradedBasis], degree: int, window: Interval) -> GradedBasis:
        fields = {"degree": degree, "domain": self.domain, "window": window}
        return family._unchecked(**fields, _numbers=self._numbers)

    def _rows(self, x: Array) -> Array:
        return bezier.values(self.degree, self._map.to_window(x))

    def _evaluate(self, c: Array, x: Array) -> Array:
        if c.ndim == 1 and self.degree <= min(bezier.HORNER_DEGREE, len(x) // 8):
            return bezier.horner(c, self._map.to_window(x))
        return super()._evaluate(c, x)

    def _derivative(self, order: int) -> Structure:
        if order > 1:
            return self._receive(self, order, None)
        # The hodograph followed by an elevation, in closed form.
        i, n, scale = self._numbers.arange(self.size), self.degree, self._map.scale
        bands = {0: (2 * i - n) * scale, 1: (n - i[:-1]) * scale, -1: -i[1:] * scale}
        return Banded((self.size, self.size), bands)

    def _lossless(self, order: int, anchor: Number, into: Core | None) -> tuple[Structure, Core]:
        if order == 0 or (order == 1 and into == self):
            return super()._lossless(order, anchor, into)
        numbers, scale = self._numbers, self._map.scale
        if order > 0:
            steps = []
            for n in range(self.degree - order + 1, self.size):
                band = numbers.full(n, scale * n)
                steps.append(Banded((n, n + 1), {0: -band, 1: band}))
            return product([*steps]), self._resized(self.degree - order)
        matrix: Structure = Resize(self.size, self.size, numbers)
        for n in range(self.size, self.size - order):
            if n > self.size:
                matrix = self._resized(n - 1)._zero_at(anchor, matrix)
            widths = numbers.full(n, 1 / (scale * n))
            sums = RunningSum(n + 1, widths, widths[:0], step=1, upper=False)
            matrix = sums @ Resize(n + 1, n, numbers) @ matrix
        return matrix, self._resized(self.degree - order)

    def _integral(self) -> Structure:
        return Dense(self._numbers.full(self.size, 1 / (self._map.scale * self.size))[np.newaxis])

    def _constant(self) -> Array:
        return self._numbers.full(self.size, 1)

    def _leading(self) -> Array:
        n = self.degree
        if self._numbers.exact:
            return self._numbers.array([(-1) ** (n - k) * math.comb(n, k) for k in range(n + 1)])
        return np.asarray(alternating(n + 1)[::-1] * binomials(n))

    def _top_term(self) -> tuple[Array, Array]:
        # Over the length of the domain, xⁿ has the control points a^(n-k) b^k.
        n, (a, b) = self.degree, (end * self._map.scale for end in self._map.domain)
        k = np.arange(n + 1).astype(object if self._numbers.exact else float)
        column = self._numbers.full(n + 1, a) ** k[::-1] * self._numbers.full(n + 1, b) ** k
        row = self._leading()
        return column, row if self._numbers.exact else wide.ldexp(row / np.abs(row).sum(), n)

    # Conversions.

    def _times(self, degree: int, slope: Number, offset: Number) -> Banded:
        """Return the product with ``slope t + offset``, from `degree` into the next."""
        return bezier.raising(degree, offset, slope + offset, self._numbers)

    def _multiplied_out(self, target: Bernstein | GradedBasis) -> Array:
        """Return these polynomials in the target's family, at this degree."""
        check_dense((self.size, self.size), "convert between equal domains, which is matrix-free")
        slope, offset = self._map.in_terms_of(target._map)
        columns = self._numbers.array([[1]])
        for degree in range(self.degree):
            falling = target._times(degree, -slope, 1 - offset).apply(columns)
            rising = target._times(degree, slope, offset).apply(columns)
            columns = np.column_stack([falling, rising[:, -1]])
            columns[:, 1:-1] += rising[:, :-1]
        return columns

    def _graded(self) -> tuple[Structure, GradedBasis]:
        if self._numbers.exact:
            monomials = self._family(Monomial, self.degree, (0, 1))
            return Dense(self._numbers.array(bezier.to_powers(self.degree))), monomials
        grid = ChebyshevPoints(self.degree)
        values = stored_if_small(
            partial(bezier.values, self.degree), (grid.nodes() + 1) / 2, self.size
        )
        return grid.analysis() @ values, Chebyshev(self.degree, domain=self.domain)

    def _to_graded(self, target: GradedBasis) -> Structure:
        if self._numbers.exact or self.degree > _MULTIPLIED_OUT:
            return super()._to_graded(target)
        return Resize(target.size, self.size) @ Dense(self._multiplied_out(target))

    def _from(self, source: Core) -> Structure:
        degree = source.degree
        if isinstance(source, Bernstein):
            resize = bezier.change_of_degree(self.degree, degree, self._numbers)
            same = source._map.domain == self._map.domain
            return resize if same else resize @ Dense(source._multiplied_out(self))
        if degree > self.degree:
            # Least squares in the control points is least squares on the domain.
            legendre = self._family(Legendre, self.degree, (-1, 1))
            return self._from(legendre) @ legendre._from(source)
        resize = bezier.change_of_degree(self.degree, degree, self._numbers)
        if self._numbers.exact:
            monomials = self._family(Monomial, degree, (0, 1))
            powers = Dense(self._numbers.array(bezier.from_powers(degree)))
            return resize @ powers @ monomials._from(source)
        conversion, graded = source._graded()
        slope, offset = graded._map.in_terms_of(self._map)
        return (
            resize @ Dense(bezier.of_recurrence(graded._terms(degree), slope, offset)) @ conversion
        )

    def _multiplication(self, f: Any) -> Callable[[], Structure]:
        legendre = self._family(Legendre, self.degree, (-1, 1))
        series = legendre._series_of(f)
        # Either way magnifies rounding by 2 to the power of a degree. Take the lower one.
        if len(series) > self.size:
            return partial(self._by_way_of, legendre, legendre._multiplication(f))
        return partial(self._series_product, series)

    def _series_product(self, series: Array) -> Structure:
        n, top, numbers = self.degree, self.degree + len(series) // 2, self._numbers
        variable = bezier.change_of_degree(top, top + 1, numbers) @ self._times(top, 2, -1)
        up, down = (bezier.change_of_degree(*pair, numbers) for pair in ((top, n), (n, top)))
        return down @ CosineSeries(variable, series) @ up
