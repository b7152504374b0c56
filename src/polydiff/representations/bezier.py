"""Coefficients that are the control points of a Bézier curve.

Polynomial k is ``C(n, k) t^k (1 - t)^(n-k)``, with the domain mapped onto 0 ≤ t ≤ 1. A derivative
takes differences of the control points, and an integral their running sums.

References
----------
R. T. Farouki, The Bernstein polynomial basis: a centennial retrospective, Computer Aided Geometric
Design 29 (2012).
"""

from __future__ import annotations

import math
from functools import cached_property, partial

import numpy as np

from ..algorithms import bezier
from ..algorithms.family import Powers
from ..algorithms.growth import LARGEST_LOGARITHM
from ..algorithms.interval import AffineMap
from ..algorithms.multiplication_matrices import POLYNOMIAL_TERMS
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.nodes.family import alternating, binomials
from ..algorithms.nodes.legendre import Gauss
from ..algorithms.noise import CHECKED_GROWTH
from ..checks.errors import HOPELESS
from ..checks.intervals import Interval
from ..kernels.bernstein import bernstein_mean, bernstein_sum
from ..kernels.dispatch import Shortcut
from ..numbers import EPS, FLOAT, Arithmetic, Array, extended_range
from ..structures import tuning
from ..structures.banded import Banded, Resize
from ..structures.cosine_series import CosineSeries
from ..structures.dense import Dense
from ..structures.row_blocks import stored_if_small
from ..structures.running_sum import RunningSum
from ..structures.structure import Structure, product
from .representation import Representation
from .series import Series, chebyshev, ultraspherical

# Up to this degree, a conversion into a series multiplies out the factors t and 1 - t. That costs
# O(n³), but keeps small entries and exact zeros.
_LARGEST_MULTIPLIED_OUT = 256

# Up to this degree, a conversion from a series runs its recurrence on control points, which also
# costs O(n³) and keeps small entries and exact zeros.
_LARGEST_MULTIPLIED_IN = 16


class Bezier(Representation):
    """The Bernstein polynomials of one degree on a domain."""

    def __init__(self, degree: int, domain: Interval, numbers: Arithmetic) -> None:
        super().__init__(degree, domain, numbers)
        self.map = AffineMap(domain, (0, 1), numbers)

    def resized(self, degree: int) -> Bezier:
        """Return the Bernstein polynomials of `degree` on this domain."""
        return Bezier(degree, self.domain, self.numbers)

    def values(self, x: Array) -> Array:
        return bezier.values(self.degree, self.map.to_window(x))

    @cached_property
    def _binomials(self) -> Array:
        return np.array([float(math.comb(self.degree, k)) for k in range(self.size)])

    def evaluate(self, c: Array, x: Array) -> Array:
        """Return ``Σ c_k B_k(x)``, of shape (len(x), *c.shape[1:]).

        A wide batch takes one matrix product. Otherwise each column is divided by a power of two
        near its largest entry, to keep the sums in range. A low degree takes Horner's rule; a high
        one takes a weighted mean of the control points for 0 ≤ t < 1, and the rows of `values`
        elsewhere.
        """
        if c.size >= tuning.BERNSTEIN_BATCH_COLUMNS * len(c):
            return super().evaluate(c, x)
        scale = np.exp2(np.frexp(np.abs(c).max(axis=0))[1] - 1.0)
        if self.degree <= bezier.HORNER_DEGREE:
            return np.asarray(bernstein_sum(self._binomials, self.map.ends, c / scale, x) * scale)
        t = self.map.to_window(x)
        inside = (t.imag == 0) & (t.real >= 0) & (t.real < 1)
        values = np.empty((len(x), *c.shape[1:]), np.result_type(c, t))
        values[inside] = bernstein_mean(self.map.ends, c / scale, x[inside]) * scale
        if not inside.all():
            values[~inside] = super().evaluate(c, x[~inside])
        return values

    def evaluate_shortcut(self) -> Shortcut | None:
        if self.degree > bezier.HORNER_DEGREE:
            return None
        return bernstein_sum.shortcut(self._binomials, self.map.ends)

    def evaluation(self, x: Array, order: int) -> Structure:
        if not order:
            return super().evaluation(x, 0)
        hodograph, lower = self.differentiated(order, None)
        return lower.evaluation(x, 0) @ hodograph

    def derivative(self, order: int) -> Structure:
        if order > 1:
            hodograph, lower = self.differentiated(order, None)
            return lower.conversion(self) @ hodograph
        # The hodograph followed by an elevation, in closed form.
        i = self.numbers.arange(self.size)
        n = self.degree
        scale = self.map.scale
        bands = {0: (2 * i - n) * scale, 1: (n - i[:-1]) * scale, -1: -i[1:] * scale}
        return Banded((self.size, self.size), bands)

    def differentiated(self, order: int, goal: Representation | None) -> tuple[Structure, Bezier]:
        """Return a derivative and its representation, which is of a lower degree for any goal."""
        steps: list[Structure] = []
        for n in range(self.degree - order + 1, self.size):
            band = self.numbers.full(n, self.map.scale * n)
            steps.append(Banded((n, n + 1), {0: -band, 1: band}))
        identity = Resize(self.size, self.size, self.numbers)
        return product([*steps, identity]), self.resized(self.degree - order)

    def integrated(self) -> tuple[Structure, Bezier]:
        """Return an integral with any constant, and its representation."""
        n = self.size
        numbers = self.numbers
        widths = numbers.full(n, 1 / (self.map.scale * n))
        sums = RunningSum(widths, numbers.full(n, 1), step=1, upper=False)
        return sums @ Resize(n + 1, n, numbers), self.resized(n)

    def roots(self, c: Array, noise: Array) -> Array:
        """Return all roots, from the powers of ``t / (1 - t)`` at the polynomial's true degree.

        That degree is the highest order at which a difference of the control points `c` exceeds its
        error, from their `noise` and four roundings. At degree m, ``p / (1 - t)^m = Σ C(m, k) c_k
        s^k`` with ``s = t / (1 - t)``. Each vanishing top term is a root at s = ∞, which is t = 1.
        """
        degree = 0
        differences = c
        errors = 4 * EPS * np.abs(c) + noise
        for order in range(1, self.size):
            differences = np.diff(differences) / 2
            errors = (errors[1:] + errors[:-1]) / 2
            if (np.abs(differences) > errors).any():
                degree = order
        terms = self.conversion(self.resized(degree)).apply(c) * binomials(degree)
        ratios = np.roots(terms[::-1])
        t = np.append(ratios / (1 + ratios), np.ones(degree - len(ratios)))
        return np.asarray(self.map.to_domain(t))

    def constant(self) -> Array:
        return self.numbers.full(self.size, 1)

    def leading(self) -> Array:
        n = self.degree
        if self.numbers.exact:
            return self.numbers.array([(-1) ** (n - k) * math.comb(n, k) for k in range(n + 1)])
        return np.asarray(alternating(n + 1)[::-1] * binomials(n))

    def top_term(self) -> tuple[Array, Array]:
        # Over the length of the domain, xⁿ has the control points a^(n-k) b^k.
        n = self.degree
        a, b = (end * self.map.scale for end in self.domain)
        k = np.arange(n + 1).astype(object if self.numbers.exact else float)
        column = self.numbers.full(n + 1, a) ** k[::-1] * self.numbers.full(n + 1, b) ** k
        row = self.leading()
        if not self.numbers.exact:
            row = extended_range.ldexp(row / np.abs(row).sum(), n)
        return column, row

    def conversion(self, target: Bezier) -> Structure:
        """Return the conversion to another domain and degree. A lower degree is least squares."""
        resize = bezier.change_of_degree(target.degree, self.degree, self.numbers)
        if self.domain == target.domain:
            return resize
        return resize @ bezier.restriction(self.size, *map(self.map.to_window, target.domain))

    def _powers(self, degree: int) -> Series:
        return Series(Powers(self.numbers), degree, self.map)

    def legendre(self, degree: int) -> Series:
        """Return Legendre's series on this domain. Dropping its top terms is least squares."""
        return ultraspherical(0.5, degree, self.domain, self.numbers)

    def as_series(self, goal: Series | None = None) -> tuple[Structure, Series]:
        """Return the conversion into a series that is safe to work in, such as `goal`, and that."""
        if self.numbers.exact:
            entries = self.numbers.array(bezier.to_powers(self.degree))
            return Dense(entries), self._powers(self.degree)
        if goal and self.degree <= _LARGEST_MULTIPLIED_OUT:
            return Dense(self._multiplied_out(goal)), goal.resized(self.degree)
        grid = ChebyshevPoints(self.degree)
        t = (grid.nodes() + 1) / 2
        values = stored_if_small(partial(bezier.values, self.degree), t, self.size)
        return grid.analysis() @ values, chebyshev(self.degree, self.domain)

    def _multiplied_out(self, goal: Series) -> Array:
        """Return a column for each Bernstein polynomial: its coefficients in the goal's family.

        The degree rises by the recurrence ``B_k ← (1 - t) B_k + t B_{k-1}``.
        """
        slope, offset = self.map.in_terms_of(goal.map)
        columns = np.ones((1, 1))
        for degree in range(self.degree):
            falling = goal.times(degree, -slope, 1 - offset).apply(columns)
            rising = goal.times(degree, slope, offset).apply(columns)
            columns = np.column_stack([falling, rising[:, -1]])
            columns[:, 1:-1] += rising[:, :-1]
        return columns

    def from_series(self, source: Series) -> Structure:
        """Return the conversion from a series, by least squares if that is of a higher degree.

        A reduction drops top terms of Legendre's series, through which a high degree also goes.
        Exact numbers go through the powers. A low degree runs the family's recurrence on control
        points, and the result is elevated to this degree.
        """
        degree = min(source.degree, self.degree)
        legendre = self.legendre(degree)
        if degree > _LARGEST_MULTIPLIED_IN and not self.numbers.exact:
            return Dense(bezier.of_legendre(self.degree, degree + 1)) @ source.conversion(legendre)
        if source.degree > degree:
            return self.from_series(legendre) @ source.conversion(legendre)
        elevation = bezier.change_of_degree(self.degree, degree, self.numbers)
        if self.numbers.exact:
            powers = Dense(self.numbers.array(bezier.from_powers(degree)))
            return elevation @ powers @ source.conversion(self._powers(degree))
        return elevation @ Dense(
            bezier.of_recurrence(source.terms, *source.map.in_terms_of(self.map))
        )

    def product_with_series(self, series: Array, interval: Interval) -> Structure:
        """Return the product with ``Σ series[k] T_k``, reduced to degree n by least squares.

        A long series multiplies in Legendre's basis, if the degree allows the conversion. Otherwise
        Clenshaw's recurrence runs on the matrix of the product with 2t - 1. It does so at the
        degree ``n + len(series) // 2``, since a term that is cut off there cannot come back down to
        degree n in the steps that remain.
        """
        n = self.degree
        count = len(series)
        if count > POLYNOMIAL_TERMS and n <= bezier.HAHN_DEGREE:
            # Legendre coefficient k weighs up to 2^k in the control points. These three factors
            # keep the rounding in each of them that much smaller.
            middle = self.legendre(n).banded_product(series, interval).dense()
            back = bezier.of_legendre(n, n + 1)
            weights = np.abs(back).max(axis=0)[:, np.newaxis]
            # A term that weighs over 1/eps is worth less than the rounding of its control points.
            # It is left out wherever it would make those grow.
            middle[(weights * EPS > 1) & (np.abs(middle) * weights > weights.T)] = 0
            return Dense(back) @ Dense(middle) @ Dense(bezier.into_legendre(n))
        top = n + count // 2
        variable = bezier.change_of_degree(top, top + 1, FLOAT) @ bezier.raising(top, -1, 1, FLOAT)
        up, down = (bezier.change_of_degree(*pair, FLOAT) for pair in ((top, n), (n, top)))
        return down @ CosineSeries(variable, series) @ up

    def integrals(self) -> Array:
        return self.numbers.full(self.size, 2 * self.half_length / self.size)

    def mass(self) -> Structure | None:
        if self.numbers.exact:
            return None
        # A sum of positive terms, in which each entry is right relative to its own size.
        rule = Gauss(self.degree)
        values = Bezier(self.degree, (-1, 1), FLOAT).evaluation(rule.nodes(), 0)
        weights = Banded.diagonal(rule.quadrature() * abs(self.half_length))
        return values.transpose() @ weights @ values

    @property
    def is_well_conditioned(self) -> bool:
        # A conversion in and another out may each lose 2^n.
        return self.peak <= math.sqrt(HOPELESS)

    @property
    def peak(self) -> float:
        return math.exp(min(LARGEST_LOGARITHM, self.degree * math.log(2)))

    def keeps_digits(self, c: Array) -> bool:
        # No sum of terms exceeds the largest control point, and the polynomial is at least as large
        # as its mean and its value at an end.
        least = np.maximum(np.abs(c[0]), np.abs(np.add.reduce(c)) / len(c))
        return bool((np.abs(c) / CHECKED_GROWTH <= least).all())

    def unit_sizes(self) -> Array:
        return np.ones(self.size)
