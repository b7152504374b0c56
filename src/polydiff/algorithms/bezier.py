"""Algorithms on Bernstein coefficients, in the variable t of (0, 1).

Degree elevation is bidiagonal, reduction solves its normal equations, and restriction to an
interval is two subdivisions by de Casteljau's algorithm. Conversion to and from orthogonal
polynomials goes through Legendre's.

References
----------
R. T. Farouki, The Bernstein polynomial basis: a centennial retrospective, Computer Aided Geometric
    Design 29 (2012).
R. T. Farouki, Legendre-Bernstein basis transformations, Journal of Computational and Applied
    Mathematics 119 (2000).
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..checks.errors import check_dense
from ..kernels.bernstein import subdivision
from ..numbers import FLOAT, Arithmetic, Array, Number
from ..solvers.tridiagonal import TridiagonalSolve
from ..structures.banded import Banded, Resize
from ..structures.dense import Dense
from ..structures.selection import Selection
from ..structures.structure import Structure, product
from .three_term import ThreeTerm

#: Up to this degree the binomial coefficients leave room for the data in float64.
HORNER_DEGREE = 512
#: Up to this degree, the control points of every Legendre polynomial fit in float64.
HAHN_DEGREE = 900


def values(degree: int, t: Array) -> Array:
    """Return the Bernstein polynomials, one row for each point."""
    rising, falling = t[:, np.newaxis], 1 - t[:, np.newaxis]
    if t.dtype.kind == "O":
        k = np.arange(degree + 1).astype(object)
        counts = np.array([math.comb(degree, j) for j in k], dtype=object)
        return np.asarray(rising**k * falling ** k[::-1] * counts)
    # Outward from the largest, each modulus is its neighbour's times a ratio below 1.
    k = np.arange(degree)
    ratios = np.abs(rising) / np.abs(falling) * ((degree - k) / (k + 1))
    rows = np.ones((len(t), degree + 1))
    rows[:, 1:] = np.cumprod(np.minimum(ratios, 1), axis=1)
    rows[:, :-1] *= np.cumprod(np.minimum(1 / ratios[:, ::-1], 1), axis=1)[:, ::-1]
    rows /= rows.sum(axis=1, keepdims=True)
    outside = np.flatnonzero((t.imag != 0) | (t.real < 0) | (t.real > 1))
    rows = rows.astype(t.dtype, copy=False)
    if len(outside):
        up = rising[outside]
        down = falling[outside]
        k = np.arange(degree + 1)
        phases = (up / np.abs(up)) ** k * (down / np.abs(down)) ** k[::-1]
        rows[outside] *= phases * (np.abs(up) + np.abs(down)) ** degree
    return rows


def raising(degree: int, at_start: Number, at_end: Number, numbers: Arithmetic) -> Banded:
    """Return the product with the line that has these end values, into the next degree."""
    shares = numbers.arange(degree + 2)[1:] / (degree + 1)
    return Banded((degree + 2, degree + 1), {0: shares[::-1] * at_start, -1: shares * at_end})


def change_of_degree(target: int, source: int, numbers: Arithmetic) -> Structure:
    """Return the elevation to a higher degree, or the least-squares reduction to a lower one."""
    steps: list[Structure] = [Resize(target + 1, target + 1, numbers)]
    # The steps cost about target² in all and the dense matrix target source², so a long elevation
    # is formed at once. A few steps are always cheap.
    if target - source > 8 + source**2 // 4:
        return Dense(_elevation(target, source, numbers))
    steps += [raising(degree, 1, 1, numbers) for degree in reversed(range(source, target))]
    # Least squares in one step after another is least squares over them all.
    for degree in range(target, source):
        elevation = raising(degree, 1, 1, numbers)
        upper, lower = elevation.bands[0], elevation.bands[-1]
        normal = TridiagonalSolve(upper * upper + lower * lower, upper[1:] * lower[:-1])
        steps += [normal, elevation.transpose()]
    return product(steps)


def _elevation(target: int, source: int, numbers: Arithmetic) -> Array:
    """Return an elevation by many degrees. Each row is a hypergeometric distribution."""
    check_dense((target + 1, source + 1))
    marked = numbers.arange(target + 1)[:, np.newaxis]
    probabilities = numbers.full(target + 1, 1)[:, np.newaxis]
    for drawn in range(source):
        k = numbers.arange(drawn + 1)
        hit = probabilities * (marked - k)
        miss = probabilities * (target - drawn - marked + k)
        probabilities = np.column_stack([miss, hit[:, -1]])
        probabilities[:, 1:-1] += hit[:, :-1]
        probabilities /= target - drawn
    return probabilities


def of_recurrence(terms: ThreeTerm, slope: Number, offset: Number) -> Array:
    """Return the control points of a degree-graded family in the variable ``slope t + offset``."""
    size = len(terms.alpha) + 1
    check_dense((size, size), "Chebyshev and Legendre convert at any degree")
    columns = np.ones((1, 1))
    for k, (alpha, beta, gamma) in enumerate(zip(*terms, strict=True)):
        following = raising(k, offset - beta, slope + offset - beta, FLOAT).apply(columns[:, k])
        columns = raising(k, 1, 1, FLOAT).apply(columns)
        if k:
            following = following - gamma * columns[:, k - 1]
        columns = np.column_stack([columns, following / alpha])
    return columns


def of_legendre(degree: int, count: int) -> Array:
    """Return the control points of the first `count` Legendre polynomials, one a column.

    They are Hahn polynomials, which are orthogonal to each other. Their difference equation is
    stable from an end to the middle, so each column is accurate relative to its own size.
    """
    check_dense((degree + 1, count), "Chebyshev and Legendre convert at any degree")
    j = np.arange(count)
    columns = np.empty((degree + 1, count))
    signs = 1.0 - 2 * (j % 2)
    rates = j * (j + 1.0)
    current = signs
    flux = np.zeros(count)
    for i in range(degree // 2 + 1):
        columns[degree - i], columns[i] = current * signs, current
        flux = flux - rates * current
        current = current + flux / ((i + 1) * max(1, degree - i))
    return columns


def into_legendre(degree: int) -> Array:
    """Return the inverse of `of_legendre`, with each row accurate relative to its own size."""
    columns = of_legendre(degree, degree + 1)
    sizes = np.abs(columns).max(axis=0)
    columns /= sizes
    return np.asarray((columns / (columns * columns).sum(axis=0) / sizes).T)


class Subdivision(Structure):
    """The control points over (0, t), or over (1 - t, 1), by de Casteljau's steps in O(n²)."""

    passes = 0

    def __init__(
        self, size: int, shares: tuple[Number, Number], right: bool, transposed: bool = False
    ) -> None:
        super().__init__((size, size), np.array(shares))
        self.shares = shares
        self.right = right
        self.transposed = transposed

    def apply(self, x: Array) -> Array:
        way = -1 if self.right else 1
        # The matrix costs about one column's subdivision, and a wide batch then goes through BLAS.
        if x.ndim == 2 and 4 * x.shape[1] > len(x):
            return Dense(self.dense()).apply(x)
        return np.ascontiguousarray(subdivision(*self.shares, self.transposed, x[::way])[::way])

    def dense(self) -> Array:
        check_dense(self.shape)
        rows = np.zeros(self.shape, dtype=self.dtype)
        rows[0, 0] = 1
        for i in range(1, len(rows)):
            rows[i, :i] = rows[i - 1, :i] * self.shares[0]
            rows[i, 1 : i + 1] += rows[i - 1, :i] * self.shares[1]
        rows = rows[::-1, ::-1] if self.right else rows
        return np.ascontiguousarray(rows.T if self.transposed else rows)

    def column_blocks(self) -> Iterator[tuple[slice, Array]]:
        yield slice(0, self.shape[1]), self.dense()

    def transpose(self) -> "Subdivision":
        return Subdivision(self.shape[0], self.shares, self.right, not self.transposed)


def restriction(size: int, start: Number, end: Number) -> Structure:
    """Return the control points over (start, end), which may be reversed or reach beyond (0, 1)."""
    # One end is cut, then the other. The longer first cut is the safer divisor.
    is_plain = isinstance(start + end, float | complex)
    right = abs(end) < abs(1 - start) if is_plain else end == 0
    near, far = (1 - end, 1 - start) if right else (start, end)
    if far == 0:  # From 1 to 0 is a reflection.
        return Selection(np.arange(size)[::-1], size).scaled(end + 1)
    cuts = [((near / far, (far - near) / far), not right), ((1 - far, far), right)]
    steps: list[Structure] = [Subdivision(size, *cut) for cut in cuts if cut[0][0] != 0]
    return product(steps or [Subdivision(size, *cuts[0])])


# Powers of t are a safe intermediate basis only without rounding, and there they are the quickest.


def to_powers(degree: int) -> list[list[int]]:
    """Return the conversion into the powers of t."""
    indices = range(degree + 1)
    return [
        [(-1) ** (i + k) * math.comb(degree, i) * math.comb(i, k) for k in indices] for i in indices
    ]


def from_powers(degree: int) -> list[list[Fraction]]:
    """Return the conversion from the powers of t."""
    indices = range(degree + 1)
    return [[Fraction(math.comb(i, k), math.comb(degree, k)) for k in indices] for i in indices]
