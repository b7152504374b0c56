"""Collocation points in each piece, and the integral form of a function on them.

A piece's unknowns are its slopes at the points, and its level: a weighted mean of its end values.
All pieces of one degree are one batch. The last axis of an array runs over points or terms.

References
----------
C. de Boor and B. Swartz, Collocation at Gaussian points, SIAM Journal on Numerical Analysis 10
(1973).
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ...algorithms.chebyshev_transform import rows_at_roots, rows_from_roots
from ...numbers import Array
from ...plans.cache import planned

# Up to this degree the points are Gauss's, and matrices are stored. Beyond it the doubled order at
# the breakpoints gains nothing, and Chebyshev roots have a fast transform.
_GAUSS_DEGREE = 64

# The share of the last value in the level. With none, the slopes would follow from the level by
# shooting, which a growing mode ruins. With a half, they would not follow at all over half a period
# of an oscillation. Now it takes a mode that a piece multiplies by -φ, which nothing favours.
_SHARE = (3 - 5**0.5) / 2


@planned
def roots(count: int) -> Array:
    """Return `count` Chebyshev roots, ascending."""
    return np.asarray(np.sin(np.arange(1 - count, count, 2) * (np.pi / (2 * count))))


def largest_in_rows(values: Array) -> Array:
    """Return the largest modulus for each index of the first axis."""
    largest: Array = np.maximum.reduce(np.abs(values).reshape(len(values), -1), axis=1)
    return largest


def _ends(c: Array) -> Array:
    even, odd = c[..., ::2].sum(axis=-1), c[..., 1::2].sum(axis=-1)
    return np.stack([even - odd, even + odd], axis=-1)


def _level(c: Array) -> Array:
    return np.asarray(_ends(c) @ np.array([1 - _SHARE, _SHARE]))


def _integral(c: Array) -> Array:
    """Return the antiderivative whose level is zero.

    For Chebyshev coefficients c on the last axis, its coefficients are ``(c[k-1] - c[k+1]) / (2
    k)`` for k ≥ 1, with c[0] counted twice.
    """
    m = c.shape[-1]
    result = np.zeros((*c.shape[:-1], m + 1), c.dtype)
    result[..., 1:] = c
    result[..., 1] *= 2
    result[..., 1:-2] -= c[..., 2:]
    result[..., 1:] /= 2 * np.arange(1, m + 1)
    result[..., 0] = -_level(result)
    return result


def _derivative(c: Array) -> Array:
    """Return the derivative of Chebyshev series: d[k] = Σ 2 j c[j] over j = k + 1, k + 3, ...

    The term d[0] is half of that sum.
    """
    terms: Array = (2 * np.arange(c.shape[-1]) * c)[..., :0:-1]
    for parity in (0, 1):
        terms[..., parity::2] = terms[..., parity::2].cumsum(axis=-1)
    terms[..., -1] /= 2
    return np.asarray(terms[..., ::-1])


class RootRule:
    """Chebyshev roots t in (-1, 1), and the maps between slopes there and series."""

    def __init__(self, degree: int) -> None:
        self.degree, self.t = degree, roots(degree)

    def analysis(self, slopes: Array) -> Array:
        """Return the series of the slopes."""
        return rows_from_roots(slopes)

    def synthesis(self, c: Array) -> Array:
        """Return the values of a series with no more terms than there are points."""
        return rows_at_roots(c, self.degree)

    def series(self, slopes: Array) -> Array:
        """Return the series of the integral."""
        return _integral(rows_from_roots(slopes))

    def rise(self, slopes: Array) -> Array:
        """Return the integral at the points, and then at both ends."""
        c = self.series(slopes)
        return np.concatenate([rows_at_roots(c, self.degree), _ends(c)], axis=-1)

    def interpolant(self, values: Array) -> Array:
        """Return the slopes and then the level, from values at one more root than the degree."""
        c = rows_from_roots(values)
        return np.concatenate([self.synthesis(_derivative(c)), _level(c)[..., None]], axis=-1)

    def rises(self) -> Array:
        """Return the matrix by which `rise` multiplies from the right."""
        return self.rise(np.eye(self.degree))


class GaussRule(RootRule):
    """The same for Gauss points."""

    def __init__(self, degree: int) -> None:
        self.degree, self.t = degree, legendre.leggauss(degree)[0]
        values = chebyshev.chebvander(np.append(self.t, [-1, 1]), degree).T
        self._synthesis = values[:-1, :-2].copy()
        self._analysis = np.linalg.inv(self._synthesis)
        self._series = _integral(self._analysis)
        self._rises: Array = self._series @ values
        self._interpolant = super().interpolant(np.eye(degree + 1))

    def analysis(self, slopes: Array) -> Array:
        return np.asarray(slopes @ self._analysis)

    def synthesis(self, c: Array) -> Array:
        return np.asarray(c @ self._synthesis[: c.shape[-1]])

    def series(self, slopes: Array) -> Array:
        return np.asarray(slopes @ self._series)

    def rise(self, slopes: Array) -> Array:
        return np.asarray(slopes @ self._rises)

    def interpolant(self, values: Array) -> Array:
        return np.asarray(values @ self._interpolant)

    def rises(self) -> Array:
        return self._rises


@planned
def _gauss_rule(degree: int) -> GaussRule:
    return GaussRule(degree)


class Batch(NamedTuple):
    """The pieces of one degree, the places of their points, and a column of half their lengths."""

    rule: RootRule
    pieces: Any
    points: Any
    half: Array

    def take(self, values: Array) -> Array:
        """Return values at all points as a row for each of these pieces."""
        shape = (*values.shape[:-1], len(self.half), self.rule.degree)
        return np.asarray(values[..., self.points].reshape(shape))

    def put(self, values: Array, rows: Array) -> None:
        """Undo `take`."""
        values[..., self.points] = rows.reshape(len(rows), -1)


class CollocationGrid:
    """A component's unknowns are the levels of all pieces, and then the slopes at the points x."""

    def __init__(self, breaks: Array, degrees: Array) -> None:
        self.breaks = breaks
        self.degrees = degrees
        self.count = len(degrees)
        self.half = (breaks[1:] - breaks[:-1]) / 2
        self.length = float(abs(breaks[-1] - breaks[0]))
        self.middle = breaks[:-1] + self.half
        self.starts = degrees.cumsum() - degrees
        self.x = np.empty(degrees.sum(), self.half.dtype)
        self.batches: list[Batch] = []
        distinct = set(degrees.tolist())
        for m in sorted(distinct):
            pieces: Any = slice(None) if len(distinct) == 1 else np.flatnonzero(degrees == m)
            points = pieces
            if len(distinct) > 1:
                points = (self.starts[pieces, None] + np.arange(m)).ravel()
            rule = _gauss_rule(m) if m <= _GAUSS_DEGREE else RootRule(m)
            self.batches.append(Batch(rule, pieces, points, self.half[pieces, None]))
            self.x[points] = self.places(self.batches[-1], rule.t)

    def places(self, batch: Batch, t: Array) -> Array:
        """Return the points t of (-1, 1) in each piece of a batch, in one row."""
        return np.asarray(self.middle[batch.pieces, None] + batch.half * t).ravel()

    def _values(self, u: Array, batch: Batch) -> Array:
        values: Array = batch.half * batch.rule.rise(batch.take(u[:, self.count :]))
        values += u[:, : self.count, None][:, batch.pieces]
        return values

    def values(self, u: Array) -> tuple[Array, Array]:
        """Return the values at the points, and those at both ends of each piece."""
        if len(self.batches) == 1:
            values = self._values(u, self.batches[0])
            return values[..., :-2].reshape(len(u), -1), values[..., -2:]
        inside = np.empty((len(u), len(self.x)), u.dtype)
        ends = np.empty((len(u), self.count, 2), u.dtype)
        for batch in self.batches:
            values = self._values(u, batch)
            batch.put(inside, values[..., :-2])
            ends[:, batch.pieces] = values[..., -2:]
        return inside, ends

    def largest(self, u: Array) -> Array:
        """Return the largest modulus of each component, at the points and the breakpoints."""
        parts = [largest_in_rows(self._values(u, batch)) for batch in self.batches]
        return reduce(np.maximum, parts)

    def series(self, u: Array, batch: Batch) -> Array:
        """Return the Chebyshev coefficients on the pieces of a batch."""
        c: Array = batch.half * batch.rule.series(batch.take(u[:, self.count :]))
        c[..., 0] += u[:, : self.count][:, batch.pieces]
        return c

    def coefficients(self, u: Array) -> Array:
        """Return the Chebyshev coefficients of all pieces, in a column for each component."""
        c = np.empty(u.shape[::-1], u.dtype)
        firsts = self.starts + np.arange(self.count)
        for batch in self.batches:
            places = firsts[batch.pieces, None] + np.arange(batch.rule.degree + 1)
            c[places] = self.series(u, batch).transpose(1, 2, 0)
        return c

    def sampled(self, y: Callable[[Array], Array]) -> Array:
        """Return the unknowns that interpolate a function."""
        parts = [y(self.places(batch, roots(batch.rule.degree + 1))) for batch in self.batches]
        u = np.empty((len(parts[0]), self.count + len(self.x)), np.result_type(self.x, *parts))
        for batch, part in zip(self.batches, parts, strict=True):
            values = part.reshape(len(u), len(batch.half), -1)
            # Without its first value, a constant has slopes of exactly zero.
            interpolant = batch.rule.interpolant(values - values[..., :1])
            u[:, : self.count][:, batch.pieces] = values[..., 0] + interpolant[..., -1]
            batch.put(u[:, self.count :], interpolant[..., :-1] / batch.half)
        return u

    def raised(self, u: Array, lower: "CollocationGrid") -> Array:
        """Return the unknowns of the same function, given on the same pieces at lower degrees."""
        result = np.empty((len(u), self.count + len(self.x)), u.dtype)
        result[:, : self.count] = u[:, : self.count]
        for batch, lower_batch in zip(self.batches, lower.batches, strict=True):
            c = lower_batch.rule.analysis(lower_batch.take(u[:, self.count :]))
            batch.put(result[:, self.count :], batch.rule.synthesis(c))
        return result
