"""The private contract of a basis: its polynomials, in one arithmetic, with no checks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..algorithms.chopping import rounding_factor
from ..algorithms.family import Weight
from ..algorithms.interval import spread
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.nodes.family import alternating
from ..algorithms.nodes.given import diameter
from ..algorithms.noise import CHECKED_GROWTH, MILD_GROWTH, NoiseModel
from ..checks.intervals import Interval
from ..kernels.dispatch import Shortcut
from ..numbers import TINY, Arithmetic, Array, Number
from ..numbers.extended_range import ExtendedRange
from ..structures.deflation import Deflation
from ..structures.dense import Dense
from ..structures.norms import probe
from ..structures.row_blocks import stored_if_small
from ..structures.structure import Structure, blocks

#: Irregular points of [-1, 1], ends included, at which no polynomial family has its zeros.
CHECK_POINTS = np.array([-1, -0.97, -0.55, 0.013, 0.21, 0.73, 0.93, 1])


def noise_patterns(size: int) -> Array:
    """Return three columns of noise of size 1: the roughest, and two with no pattern."""
    return np.column_stack([alternating(size), probe(2 * size).reshape(size, 2)])


class Representation(ABC):
    """What the coefficients of a basis mean.

    A representation answers every question about itself through these methods. Only
    `calculus.conversions`, which joins two of them, asks of what kind they are.
    """

    #: Whether the coefficients follow from data at nodes, which need not span the domain.
    holds_data = False
    #: Whether they are those data themselves.
    is_nodal = False
    #: Whether polynomial k has degree k.
    is_graded = False
    #: What the polynomials are orthogonal under, in their own variable, if that is known.
    weight: Weight | None = None

    def __init__(self, degree: int, domain: Interval, numbers: Arithmetic) -> None:
        self.degree = degree
        self.size = degree + 1
        self.numbers = numbers
        self.domain: Interval = numbers.scalar(domain[0]), numbers.scalar(domain[1])

    # What every representation states.

    @abstractmethod
    def values(self, x: Array) -> Array:
        """Return the values of the polynomials, one row for each point."""

    @abstractmethod
    def derivative(self, order: int) -> Structure:
        """Return the square matrix D^order, for 1 ≤ order ≤ degree."""

    @abstractmethod
    def constant(self) -> Array:
        """Return the coefficients of the polynomial 1."""

    @abstractmethod
    def leading(self) -> Array:
        """Return the row that gives the coefficient of x^degree, up to a scale."""

    @abstractmethod
    def top_term(self) -> tuple[Array, Array]:
        """Return a column and a row whose product picks the term in x^degree."""

    def product_with_series(self, series: Array, interval: Interval) -> Structure:
        """Return the product with a Chebyshev series on `interval`, reduced to this degree."""
        raise NotImplementedError

    # What one that holds data states in place of that product.

    def from_data(self) -> Structure:
        """Return the map from Taylor coefficients at the points to coefficients."""
        raise NotImplementedError

    def product_with_data(self, data: Array) -> Structure:
        """Return the product with the function that has these Taylor coefficients at the points."""
        raise NotImplementedError

    # What it may state otherwise.

    @property
    def anchor(self) -> Number:
        """Where an antiderivative is zero, unless the user says."""
        return self.domain[0]

    @cached_property
    def points(self) -> Array:
        """Where a function is sampled."""
        return spread(ChebyshevPoints(self.degree).nodes(), *self.domain)

    @cached_property
    def derivative_orders(self) -> Array:
        """For each of the points, how many equal ones come before it."""
        return np.zeros(self.size, dtype=np.intp)

    def node_by_node(self) -> Array:
        """Return the permutation that groups equal points, by ascending derivative order."""
        return np.lexsort((self.derivative_orders, self.points.imag, self.points.real))

    # What it may override for speed or accuracy.

    def evaluation(self, x: Array, order: int) -> Structure:
        """Return the operator that gives a derivative at `x`, for 0 ≤ order ≤ degree."""
        values = stored_if_small(self.values, x, self.size, self.evaluate)
        return values @ self.derivative(order) if order else values

    def evaluate(self, c: Array, x: Array) -> Array:
        """Return ``values(x) @ c`` in floats."""
        parts = [Dense(self.values(x[block])).apply(c) for block in blocks(len(x), self.size)]
        return np.concatenate(parts)

    def evaluate_shortcut(self) -> Shortcut | None:
        """Return `evaluate` as one compiled call."""
        return None

    def derivative_powers(self) -> Iterator[Array]:
        """Yield the entries of D, D², and so on up to the degree."""
        if self.degree:
            matrix = self.derivative(1)
            power = matrix.dense()
            yield power
            for _ in range(self.degree - 1):
                power = matrix.apply(power)
                yield power

    def anchored(self, matrix: Structure, anchor: Number) -> Structure:
        """Return `matrix`, plus the constant that makes each column vanish at `anchor`."""
        return Deflation(self.constant(), self.values(self.numbers.array([anchor]))[0]) @ matrix

    def extended_range_values(self, x: Array) -> ExtendedRange:
        """Return the row of `values` at one point, where it may overflow."""
        return self.values(x)[0], np.zeros(self.size)

    def taylor_terms(self) -> Array | None:
        """Return the coefficients of each x^k / k!, if there is a better way than by a series."""
        return None

    def integrals(self) -> Array | None:
        """Return the integral of each polynomial over the domain, if there is a direct way."""
        return None

    def mass(self) -> Structure | None:
        """Return the integrals of ``conj(φ_i) φ_j`` over the domain, if there is a direct way."""
        return None

    # What the error estimates ask.

    @property
    def half_length(self) -> Number:
        """Half the signed length of the domain."""
        return (self.domain[1] - self.domain[0]) / 2

    @property
    def length_scale(self) -> float:
        """The length against which a derivative is measured: that of the nodes or the domain."""
        node_span = diameter(self.points) if self.holds_data else 0
        return float(node_span or abs(self.domain[1] - self.domain[0]))

    @property
    def is_well_conditioned(self) -> bool:
        """Whether it is known to hold any polynomial on the domain about as Chebyshev's do."""
        return False

    @property
    def peak(self) -> float:
        """About how far the terms of a polynomial's coefficients can exceed it on the domain."""
        return 1.0

    @property
    def may_cancel(self) -> bool:
        """Whether the values of some coefficients could be mere noise, unknown to `evaluate`."""
        return self.peak > max(MILD_GROWTH, CHECKED_GROWTH / self.rounding)

    def keeps_digits(self, c: Array) -> bool:
        """Tell whether a glance at these coefficients shows that their values cannot be noise."""
        return False

    @property
    def is_for_growing_data(self) -> bool:
        """Whether it is ill-conditioned only for data that are no larger at its outer nodes."""
        return False

    @property
    def rounding(self) -> float:
        """The noise that a transform leaves in every term, in roundings of the largest one."""
        return rounding_factor(self.domain) if self.weight else 1.0

    def noise_model(self) -> NoiseModel:
        """Return what `interpolate` leaves in the coefficients."""
        return NoiseModel(-np.log2(np.maximum(self.unit_sizes(), TINY)), 0)

    def diagnosis(self) -> tuple[str, str]:
        """Return why it cannot hold a polynomial well, and what would."""
        return (
            f"the terms of this polynomial cancel in a basis of degree {self.degree} on "
            f"{self.domain}",
            "use Chebyshev or Legendre on the interval of interest, a lower degree, or exact()",
        )

    def data_sizes(self) -> Array:
        """Return the size of the Taylor coefficient at each point, for a function of size 1."""
        return np.asarray(self.length_scale ** -self.derivative_orders.astype(float))

    def unit_sizes(self) -> Array:
        """Return for each coefficient the size at which its term is about 1."""
        largest = np.abs(self.values(spread(CHECK_POINTS, *self.domain))).max(axis=0)
        return np.where(largest > TINY, 1 / largest, 0)

    def noise_sizes(self) -> Array:
        """Return the sizes that the coefficients take when their data hold noise of size 1."""
        return self.unit_sizes()

    def term_sizes(self, c: Array, x: Array) -> Array:
        """Return ``Σ |c_k φ_k(x)|`` at each point: the size of what cancels in the values."""
        magnitudes = np.abs(c)
        parts = []
        used = np.flatnonzero((magnitudes.reshape(len(c), -1) != 0).any(axis=1))
        for block in blocks(len(x), self.size):
            parts.append(np.abs(self.values(x[block]))[:, used] @ magnitudes[used])
        return np.asarray(np.nan_to_num(np.concatenate(parts), nan=np.inf, posinf=np.inf))
