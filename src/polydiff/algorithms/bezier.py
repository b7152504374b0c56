"""Algorithms on Bernstein coefficients, in the variable t of (0, 1)."""

import math
from fractions import Fraction

import numpy as np

from ..checks.errors import check_dense
from ..numbers import FLOAT, Arithmetic, Array, Number
from ..structures import tuning
from ..structures.banded import Banded, Resize
from ..structures.dense import Dense
from ..structures.structure import Structure, blocks, product
from ..structures.tridiagonal_solve import TridiagonalSolve
from .three_term import ThreeTerm

#: Up to this degree the binomial coefficients leave room for the data in float64.
HORNER_DEGREE = 256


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
        up, down, k = rising[outside], falling[outside], np.arange(degree + 1)
        phases = (up / np.abs(up)) ** k * (down / np.abs(down)) ** k[::-1]
        rows[outside] *= phases * (np.abs(up) + np.abs(down)) ** degree
    return rows


def horner(c: Array, t: Array) -> Array:
    """Return the values of one polynomial of modest degree, in O(n) for each point."""
    degree = len(c) - 1
    scale = np.exp2(np.frexp(np.abs(c).max())[1] - 1.0)
    scaled = c / scale * np.array([float(math.comb(degree, k)) for k in range(degree + 1)])
    result = np.empty(len(t), dtype=np.result_type(c, t))
    for block in blocks(len(t), 1, tuning.CACHE_ENTRIES // 2):
        rising, total = t[block], result[block]
        falling, power = 1 - rising, np.ones_like(rising)
        total[:] = scaled[0]
        for coefficient in scaled[1:]:
            power *= rising
            total *= falling
            total += power * coefficient
    return np.asarray(result * scale)


def raising(degree: int, at_start: Number, at_end: Number, numbers: Arithmetic) -> Banded:
    """Return the product with the line that has these end values, into the next degree."""
    shares = numbers.arange(degree + 2)[1:] / (degree + 1)
    return Banded((degree + 2, degree + 1), {0: shares[::-1] * at_start, -1: shares * at_end})


def change_of_degree(target: int, source: int, numbers: Arithmetic) -> Structure:
    """Return the elevation to a higher degree, or the least-squares reduction to a lower one."""
    steps: list[Structure] = [Resize(target + 1, target + 1, numbers)]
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
    """Return a long elevation at once. Row i holds the odds of drawing k of i marked balls."""
    check_dense((target + 1, source + 1))
    marked = numbers.arange(target + 1)[:, np.newaxis]
    odds = numbers.full(target + 1, 1)[:, np.newaxis]
    for drawn in range(source):
        k = numbers.arange(drawn + 1)
        hit, miss = odds * (marked - k), odds * (target - drawn - marked + k)
        odds = np.column_stack([miss, hit[:, -1]])
        odds[:, 1:-1] += hit[:, :-1]
        odds /= target - drawn
    return odds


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


# Powers of t are a safe go-between only without rounding, and there they are the quickest.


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
