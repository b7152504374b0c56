"""One equation on pieces of one degree, as rows for their Chebyshev coefficients.

The ultraspherical form is banded. But the series of a coefficient is right only to a rounding of
its largest value, so an equation whose terms are steep or singular is collocated instead.

References
----------
S. Olver and A. Townsend, A fast and well-conditioned spectral method, SIAM Review 55 (2013).

T. A. Driscoll and N. Hale, Rectangular spectral collocation, IMA Journal of Numerical Analysis 36
(2016).
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import sparse

from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...algorithms.products import POLYNOMIAL_TERMS, chebyshev_product
from ...algorithms.sampling import Resolved, values_of
from ...checks.errors import check_dense
from ...numbers import TINY, Array
from ...representations.series import chebyshev
from ...structures.banded import Resize
from ...structures.compressed import Compressed
from ...structures.dense import Dense
from ...structures.structure import Structure
from ..problems.terms import Term, at
from . import ultraspherical
from .discretization import SAFE_RANGE
from .expansions import Pieces, expansion

#: A term's side, component and order. The forcing comes under `FORCING`.
Key = tuple[int, int, int]
FORCING = (-1, 0, 0)

#: A band with more entries than this is not made any wider by choice, nor factored if GMRES works.
AFFORDABLE = 2**23

# Terms that vary by more than this are collocated, up to the first size. Polynomials, whose band
# is narrow, only up to the second.
_STEEP, _LARGEST_COLLOCATED, _LARGEST_BY_CHOICE = 1e6, 4200, 600

# The terms are sized up at these t, which reach so near the ends that a pole or a zero shows.
_PROBES = np.concatenate([[1e-9 - 1], ChebyshevPoints(63, kind=1).nodes(), [1 - 1e-9]])

# In half lengths, the wave number at which the sizes of different derivatives are compared.
_WAVE_NUMBER = 4


def _quotient(term: Term, divisor: Term) -> Term:
    return 1.0 if term is divisor else lambda x: at(term, x) / at(divisor, x)


class BandedRows:
    """The lowest coefficients of the equation, in the family `order` steps up the ladder."""

    is_sampled_anew = False

    def __init__(
        self, terms: dict[Key, Term], leading: Term, pieces: Pieces, order: int, lost: int
    ) -> None:
        self.size, self.order, self.lost, self.count = (
            pieces.size,
            order,
            lost,
            len(pieces.grid.start),
        )
        samples = at(leading, pieces.grid.x(_PROBES))
        largest, least = np.abs(samples).max(axis=0), np.abs(samples).min(axis=0)
        if not largest.all():
            ends = (
                pieces.grid.start[largest.argmin()].item(),
                pieces.grid.end[largest.argmin()].item(),
            )
            raise ValueError(f"the last coefficient must not be zero on {ends}: it sets the order")

        def expanded(
            each: Callable[[Term], Term], scale: Array | float
        ) -> tuple[dict[Key, Resolved], Array]:
            found = {
                key: expansion(each(a), pieces).scaled(pieces.grid.half ** (order - key[2]) / scale)
                for key, a in terms.items()
            }
            return found, expansion(each(1.0), pieces).series * (pieces.grid.half**order / scale)

        #: The terms in t, and the series by which they have been multiplied.
        self.terms, self.weight = expanded(lambda a: a, largest)
        self.divided = self.terms
        if callable(leading) and _has_no_zero(samples):
            divided, weight = expanded(lambda a: _quotient(a, leading), 1.0)
            if _roughness(divided) <= _roughness(self.terms):
                length, longer = (_length(each) for each in (self.terms, divided))
                # The band is about twice as wide as the series is long, and its factors twice that.
                is_affordable = longer * self.size * self.count < AFFORDABLE / 4
                is_worth_it = is_affordable and (largest > SAFE_RANGE * least).any()
                self.divided = divided
                if longer <= length or is_worth_it:
                    self.terms, self.weight = divided, weight

    @property
    def rows(self) -> int:
        return self.size - self.lost

    def resized(self, size: int) -> Self:
        made = copy(self)
        made.size = size
        return made

    @property
    def roughness(self) -> float:
        return _roughness(self.terms)

    @property
    def width(self) -> int:
        """The columns that a row spans."""
        return min(2 * (_length(self.terms) + self.order) - 1, self.size)

    def cut_off(self) -> Array:
        """Return for each piece the largest share of a term that lies beyond the degree."""
        shares = np.zeros(self.count)
        for series, errors, _ in self.terms.values():
            beyond = np.abs(series[self.rows :]).max(axis=0, initial=0)
            share = beyond / (np.abs(series).max(axis=0) + TINY)
            shares = np.maximum(shares, np.maximum(errors, share))
        return shares

    def block(self, side: int, j: int) -> Any:
        # Building and factoring the band takes several arrays of its size.
        check_dense((4, self.width, self.size * self.count), "use a lower degree, or Piecewise")
        absent = Resolved(np.zeros((1, self.count)), np.zeros(0))
        series = [self.terms.get((side, j, k), absent).series for k in range(self.order + 1)]
        return ultraspherical.operator(series, self.size, self.order, self.rows)

    def from_series(self, series: Array) -> Array:
        """Return the rows of all pieces, for a column of Chebyshev coefficients on each."""
        padded = np.zeros((self.rows + 2 * self.order, self.count), dtype=series.dtype)
        padded[: len(series)] = series[: len(padded)]
        return np.asarray(ultraspherical.raised(padded, self.order)[: self.rows].T.ravel())

    def forcing(self) -> Array:
        return self.from_series(self.terms[FORCING].series)

    def forcing_map(self) -> Structure:
        if self.weight.size > 1:
            return Compressed(
                ultraspherical.operator([self.weight], self.size, self.order, self.rows)
            )
        raising = ultraspherical.raising(self.size, self.order).scaled(self.weight.item())
        return Resize(self.rows, self.size) @ raising

    def product(self, key: Key, piece: int) -> Structure:
        """Return the rows of the integral form, for the coefficients of one derivative in t."""
        return Resize(self.rows, self.size) @ chebyshev_product(
            self.divided[key].series[:, piece], self.size
        )

    def integral_forcing(self, piece: int) -> Array:
        series = self.divided[FORCING].series[:, piece]
        return Resize(self.rows, len(series)).apply(series)


def _has_no_zero(samples: Array) -> bool:
    """Tell whether values at the probes neither change sign, nor plunge towards an end."""
    keeps_sign = ((samples[1:] * samples[:-1].conj()).real > 0).all()
    return bool(keeps_sign and (np.abs(samples[[0, -1]]) > 1e-2 * np.abs(samples[[1, -2]])).all())


def _roughness(terms: dict[Key, Resolved]) -> float:
    return max(float(a.errors.max()) for a in terms.values())


def _length(terms: dict[Key, Resolved]) -> int:
    return max(len(a.series) for key, a in terms.items() if key != FORCING)


class CollocatedRows(BandedRows):
    """The equation at Chebyshev roots, over the size of its terms there."""

    is_sampled_anew = True

    def __init__(self, terms: dict[Key, Term], banded: BandedRows, pieces: Pieces) -> None:
        vars(self).update(vars(banded))
        self.t = ChebyshevPoints(max(0, self.rows - 1), kind=1).nodes()[: self.rows]
        x = pieces.grid.x(self.t)
        self.samples = {key: at(a, x) / pieces.grid.half ** key[2] for key, a in terms.items()}
        sizes = sum(np.abs(a) for key, a in self.samples.items() if key != FORCING)
        self.scales = 1 / np.where(sizes > 0, sizes, 1)
        self.terms = {FORCING: expansion(terms[FORCING], pieces)}
        series, errors, _ = self.terms[FORCING]
        # A narrow load may lie between the points, so its series stands in, unless it is a pole.
        inner, outer = (
            np.abs(values_of(series, t)).max(axis=0) for t in (self.t, _PROBES[[0, -1]])
        )
        is_load = (errors > 0) & (outer <= inner)
        if is_load.any():
            smoothed = values_of(series[: self.size], self.t)
            self.samples[FORCING] = np.where(is_load, smoothed, self.samples[FORCING])
        self.own_roughness = float(errors[is_load].max(initial=0))

    @property
    def roughness(self) -> float:
        return self.own_roughness

    @property
    def width(self) -> int:
        return 0

    def cut_off(self) -> Array:
        return np.zeros(self.count)

    def _derivatives(self, order: int) -> Array:
        check_dense((self.rows, self.size, self.count), "use a lower degree, or Piecewise")
        columns = chebvander(self.t, self.size - 1).T
        transposed = chebyshev(self.size - 1, (-1, 1)).derivative(1).transpose()
        for _ in range(order):
            columns = transposed.apply(columns)
        return np.asarray(columns.T)

    def _blocks(self, factors: dict[int, Array]) -> Any:
        blocks = np.zeros(
            (self.count, self.rows, self.size), np.result_type(float, *factors.values())
        )
        for order, a in factors.items():
            blocks += (a * self.scales).T[:, :, np.newaxis] * self._derivatives(order)
        places = np.arange(self.count + 1)
        return sparse.csr_array(sparse.bsr_array((blocks, places[:-1], places)))

    def block(self, side: int, j: int) -> Any:
        return self._blocks({k: a for (*own, k), a in self.samples.items() if own == [side, j]})

    def from_series(self, series: Array) -> Array:
        return np.asarray(values_of(series, self.t).T.ravel())

    def forcing(self) -> Array:
        return np.asarray((self.samples[FORCING] * self.scales).T.ravel())

    def forcing_map(self) -> Structure:
        return Compressed(self._blocks({0: np.ones(1)}))

    def product(self, key: Key, piece: int) -> Structure:
        factors = (self.samples[key] * self.scales)[:, piece, np.newaxis]
        return Dense(factors * self._derivatives(0))

    def integral_forcing(self, piece: int) -> Array:
        return np.asarray((self.samples[FORCING] * self.scales)[:, piece])


def are_steep(terms: dict[Key, Term], pieces: Pieces) -> Array:
    """Tell on which pieces the terms of one side vary too much for their series."""
    steep, x = np.zeros(len(pieces.grid.start), dtype=bool), pieces.grid.x(_PROBES)
    for side in {key[0] for key, a in terms.items() if callable(a)} - {FORCING[0]}:
        own = {key: a for key, a in terms.items() if key[0] == side}
        sizes = sum(
            np.abs(at(a, x)) * np.abs(_WAVE_NUMBER / pieces.grid.half) ** k
            for (*_, k), a in own.items()
        )
        varies = np.max(sizes, axis=0) > _STEEP * np.min(sizes, axis=0)
        if varies.any():
            is_polynomial = all(
                len(expansion(a, pieces).series) <= POLYNOMIAL_TERMS for a in own.values()
            )
            most = _LARGEST_COLLOCATED
            if is_polynomial:
                most = _LARGEST_BY_CHOICE if side == 0 else 0
            # A finer scheme, of just over twice the size, must choose as the one that it checks.
            steep |= varies & (pieces.size <= most * (2.1 if pieces.is_anew else 1))
    return steep
