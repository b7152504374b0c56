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

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import fft, sparse

from ...algorithms.multiplication_matrices import POLYNOMIAL_TERMS, chebyshev_product
from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...algorithms.sampling import Resolved, values_of
from ...checks.errors import check_dense
from ...numbers import TINY, Array
from ...representations.series import chebyshev
from ...structures.banded import Resize
from ...structures.compressed import Compressed
from ...structures.dense import Dense
from ...structures.structure import Structure
from ..problems.terms import Coefficient, DegenerateError, Term, at, block_of
from . import ultraspherical_bands
from .discretization import SAFE_RANGE
from .expansions import Pieces, expansion

#: A band with more entries than this is not made any wider by choice, nor factored if GMRES works.
AFFORDABLE = 2**23

# Terms are steep on a piece if their size varies over it by more than this factor.
_STEEP = 1e6

# Steep terms are collocated on a piece of up to this size, since the block is dense.
_LARGEST_COLLOCATED = 4200

# Steep polynomial terms have a narrow band, so they are collocated only up to this size.
_LARGEST_COLLOCATED_POLYNOMIAL = 600

# The terms are sized up at these t, which reach so near the ends that a pole or a zero shows.
_PROBED_T = np.concatenate([[1e-9 - 1], ChebyshevPoints(63, kind=1).nodes(), [1 - 1e-9]])

# In half lengths, the wave number at which the sizes of different derivatives are compared.
_WAVE_NUMBER = 4


def _quotient(term: Coefficient, divisor: Coefficient) -> Coefficient:
    return 1.0 if term is divisor else lambda x: at(term, x) / at(divisor, x)


class Rows(ABC):
    """The rows of one equation on some pieces. Each piece has `lost` fewer than unknowns."""

    #: The terms, with their coefficients as the rows hold them.
    terms: list[Term]
    #: The series that stand for functions.
    expansions: list[Resolved]

    def __init__(self, pieces: Pieces, order: int, lost: int) -> None:
        self.size = pieces.size
        self.order = order
        self.lost = lost
        self.grid = pieces.grid
        self.count = len(pieces.grid.start)

    @property
    def rows(self) -> int:
        return self.size - self.lost

    @property
    def width(self) -> int:
        """The columns that a row spans if they form a band, and otherwise zero."""
        return 0

    def truncation(self) -> Array:
        """Return for each piece the largest share of a term that lies beyond the degree."""
        return np.zeros(self.count)

    @abstractmethod
    def block(self, side: int, j: int) -> Any:
        """Return what component j adds, as an array or a `csr_array`."""

    @abstractmethod
    def from_series(self, series: Array) -> Array:
        """Return the rows of all pieces, for a column of Chebyshev coefficients on each."""

    @abstractmethod
    def forcing(self) -> Array:
        """Return the right-hand side."""

    @abstractmethod
    def for_function(self, f: Callable[[Array], Array]) -> Array:
        """Return the right-hand side for each column of a function's values."""

    @abstractmethod
    def forcing_map(self) -> Structure:
        """Return the matrix that gives the right-hand side from Chebyshev coefficients."""

    @abstractmethod
    def integral_form(self, piece: int) -> tuple[list[Term], Array]:
        """Return a piece's terms as matrices on derivatives in t, and its right-hand side."""


class _Expanded(NamedTuple):
    """The series in t of an equation, and that by which it has been multiplied."""

    terms: list[Term]
    f: Resolved
    weight: Array

    @property
    def roughness(self) -> float:
        return float(np.max([self.f.errors, *(term.coefficient.errors for term in self.terms)]))

    @property
    def length(self) -> int:
        return max(len(term.coefficient.series) for term in self.terms)


def leading_values(leading: Coefficient, pieces: Pieces) -> Array:
    """Return the leading coefficient at the probes, and refuse one that is zero on a piece."""
    x = pieces.grid.x(_PROBED_T) if callable(leading) else pieces.grid.start[np.newaxis]
    samples = at(leading, x)
    if not (is_present := samples.any(axis=0)).all():
        ends = tuple(end[is_present.argmin()].item() for end in pieces.grid)
        raise DegenerateError(f"the last coefficient must not be zero on {ends}: it sets the order")
    return np.asarray(samples)


class BandedRows(Rows):
    """The lowest coefficients of the equation, in the family `order` steps up the ladder.

    The equation is divided by its leading coefficient if that has no zero, leaves the terms no
    rougher, and either shortens their series or removes a wide range of sizes.
    """

    def __init__(
        self,
        terms: list[Term],
        f: Coefficient,
        leading: Coefficient,
        pieces: Pieces,
        order: int,
        lost: int,
    ) -> None:
        """Expand the terms in t, the variable of (-1, 1).

        On a piece of half width h, the equation is multiplied by h**order, so the coefficient of
        derivative k gains h**(order - k). `leading` is the coefficient that sets the order.
        """
        super().__init__(pieces, order, lost)
        samples = leading_values(leading, pieces)
        half = pieces.grid.half
        largest, least = np.abs(samples).max(axis=0), np.abs(samples).min(axis=0)

        def expanded(transform: Callable[[Coefficient], Coefficient], scale: Any) -> _Expanded:
            def series(a: Coefficient, k: int = 0) -> Resolved:
                return expansion(transform(a), pieces).scaled(half ** (order - k) / scale)

            expanded_terms = [term.holding(series(term.coefficient, term.order)) for term in terms]
            return _Expanded(expanded_terms, series(f), series(1.0).series)

        chosen = self.divided = expanded(lambda a: a, largest)
        if callable(leading) and _has_no_zero(samples):
            divided = expanded(lambda a: _quotient(a, leading), 1.0)
            if divided.roughness <= chosen.roughness:
                # The band is about twice as wide as the series is long, and its factors twice that.
                is_affordable = divided.length * self.size * self.count < AFFORDABLE / 4
                is_worth_it = is_affordable and (largest > SAFE_RANGE * least).any()
                self.divided = divided
                if divided.length <= chosen.length or is_worth_it:
                    chosen = divided
        (self.terms, self.f, self.weight) = chosen
        self.length = chosen.length
        self.expansions = [self.f, *(term.coefficient for term in self.terms)]

    def resized(self, size: int) -> Self:
        result = copy(self)
        result.size = size
        vars(result).pop("_samples", None)
        return result

    @property
    def width(self) -> int:
        return min(2 * (self.length + self.order) - 1, self.size)

    def truncation(self) -> Array:
        shares = np.zeros(self.count)
        for series, errors, _ in self.expansions:
            shares = np.maximum(shares, errors)
            if len(series) > self.rows:
                beyond = np.abs(series[self.rows :]).max(axis=0)
                shares = np.maximum(shares, beyond / (np.abs(series).max(axis=0) + TINY))
        return shares

    def block(self, side: int, j: int) -> Any:
        # Building and factoring the band takes several arrays of its size.
        check_dense((4, self.width, self.size * self.count), "use a lower degree, or Piecewise")
        by_order = block_of(self.terms, side, self.terms[0].equation, j)
        absent = np.zeros((1, self.count))
        series = [by_order[k].series if k in by_order else absent for k in range(self.order + 1)]
        return ultraspherical_bands.operator(series, self.size, self.order, self.rows)

    def from_series(self, series: Array) -> Array:
        raised = ultraspherical_bands.raised(series[: self.rows + 2 * self.order], self.order)
        padded = np.zeros((self.count, self.rows), dtype=raised.dtype)
        padded[:, : len(raised)] = raised[: self.rows].T
        return padded.ravel()

    def forcing(self) -> Array:
        return self.from_series(self.f.series)

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        """The points of `for_function` and the weight there, each with a column for each piece."""
        # Half as many points again keep the aliases of a product out of the rows.
        count = fft.next_fast_len(3 * self.size // 2 + 2 * self.order, real=True)
        t = self.grid.unit_points(count)[:count]
        return self.grid.x(t), values_of(self.weight, t)

    def for_function(self, f: Callable[[Array], Array]) -> Array:
        """Return the rows for each column of f's values, of shape (count * rows, n_columns).

        f is multiplied by the weight that the equation was multiplied by, and expanded in the
        ultraspherical polynomials of parameter `order`. Each piece keeps its lowest
        coefficients.
        """
        x, weights = self._samples
        count = len(x)
        # The points are copied, since f may write to its argument.
        values = f(x.flatten()).reshape(count, self.count, -1)
        weighted = values * weights[:, :, np.newaxis]
        raised = ultraspherical_bands.from_values(weighted.reshape(count, -1), self.order)
        rows = raised[: self.rows].reshape(self.rows, *values.shape[1:])
        return rows.swapaxes(0, 1).reshape(self.rows * self.count, values.shape[2])

    def forcing_map(self) -> Structure:
        if self.weight.size > 1:
            product = ultraspherical_bands.operator([self.weight], self.size, self.order, self.rows)
            return Compressed(sparse.csr_array(product))
        raising = ultraspherical_bands.raising(self.size, self.order).scaled(self.weight.item())
        return Resize(self.rows, self.size) @ raising

    def integral_form(self, piece: int) -> tuple[list[Term], Array]:
        cut = Resize(self.rows, self.size)
        f = self.divided.f.series[:, piece]
        terms = [
            term.holding(cut @ chebyshev_product(term.coefficient.series[:, piece], self.size))
            for term in self.divided.terms
        ]
        return terms, Resize(self.rows, len(f)).apply(f)


def _has_no_zero(samples: Array) -> bool:
    """Tell whether values at the probes neither change sign, nor plunge towards an end."""
    keeps_sign = ((samples[1:] * samples[:-1].conj()).real > 0).all()
    return bool(keeps_sign and (np.abs(samples[[0, -1]]) > 1e-2 * np.abs(samples[[1, -2]])).all())


class CollocatedRows(Rows):
    """The equation at Chebyshev roots, over the size of its terms there.

    On a piece of half width h, the row at a root t is Σ a_k h⁻ᵏ dᵏu/dtᵏ = f, times the entry of
    `scales`, 1 / Σ |a_k h⁻ᵏ|. So rows are of like size, however steep the coefficients a_k are.
    """

    def __init__(
        self, terms: list[Term], f: Coefficient, pieces: Pieces, order: int, lost: int
    ) -> None:
        super().__init__(pieces, order, lost)
        self.t = ChebyshevPoints(self.rows - 1, kind=1).nodes()
        x = pieces.grid.x(self.t)
        half = pieces.grid.half
        self.terms = [term.holding(at(term.coefficient, x) / half**term.order) for term in terms]
        sizes = sum(np.abs(term.coefficient) for term in self.terms)
        self.scales = 1 / np.where(sizes > 0, sizes, 1)
        self.f = at(f, x)
        f_expansion = expansion(f, pieces)
        # A spike in f may lie between the points, so its series stands in, unless it is a pole.
        # Both leave an error in the series, but a pole is larger at an end than at any root.
        inner, outer = (
            np.abs(values_of(f_expansion.series, t)).max(axis=0)
            for t in (self.t, _PROBED_T[[0, -1]])
        )
        is_spike = (f_expansion.errors > 0) & (outer <= inner)
        if is_spike.any():
            self.f = np.where(is_spike, values_of(f_expansion.series[: self.size], self.t), self.f)
        self.expansions = [f_expansion._replace(errors=f_expansion.errors * is_spike)]

    def _derivatives(self, order: int) -> Array:
        """Return derivative `order` of each T_k at the roots t, of shape (rows, size)."""
        check_dense((self.rows, self.size, self.count), "use a lower degree, or Piecewise")
        columns = chebvander(self.t, self.size - 1).T
        transposed = chebyshev(self.size - 1, (-1, 1)).derivative(1).transpose()
        for _ in range(order):
            columns = transposed.apply(columns)
        return np.asarray(columns.T)

    def _blocks(self, factors: dict[int, Array]) -> Any:
        """Return the block diagonal matrix of Σ a_k dᵏ/dtᵏ, with its rows scaled.

        `factors` maps k to the values of a_k, which broadcast to shape (rows, count).
        """
        blocks = np.zeros(
            (self.count, self.rows, self.size), np.result_type(float, *factors.values())
        )
        for order, a in factors.items():
            blocks += (a * self.scales).T[:, :, np.newaxis] * self._derivatives(order)
        places = np.arange(self.count + 1)
        return sparse.csr_array(sparse.bsr_array((blocks, places[:-1], places)))

    def block(self, side: int, j: int) -> Any:
        return self._blocks(block_of(self.terms, side, self.terms[0].equation, j))

    def from_series(self, series: Array) -> Array:
        return np.asarray(values_of(series, self.t).T.ravel())

    def forcing(self) -> Array:
        return np.asarray((self.f * self.scales).T.ravel())

    def for_function(self, f: Callable[[Array], Array]) -> Array:
        return np.asarray(f(self.grid.x(self.t).T.ravel()) * self.scales.T.reshape(-1, 1))

    def forcing_map(self) -> Structure:
        return Compressed(self._blocks({0: np.ones(1)}))

    def integral_form(self, piece: int) -> tuple[list[Term], Array]:
        rows = self.scales[:, piece, np.newaxis] * self._derivatives(0)
        terms = [t.holding(Dense(t.coefficient[:, piece, np.newaxis] * rows)) for t in self.terms]
        return terms, (self.f * self.scales)[:, piece]


def are_steep(terms: list[Term], pieces: Pieces) -> Array:
    """Tell on which pieces the terms of one side vary too much for their series.

    The size of the terms at x is Σ |a_k(x)| ωᵏ, for a wave number ω that suits the piece.
    """
    steep = np.zeros(len(pieces.grid.start), dtype=bool)
    x = pieces.grid.x(_PROBED_T)
    rates = np.abs(_WAVE_NUMBER / pieces.grid.half)
    for side in {term.side for term in terms if callable(term.coefficient)}:
        side_terms = [term for term in terms if term.side == side]
        sizes: Any = sum(np.abs(at(t.coefficient, x)) * rates**t.order for t in side_terms)
        varies = sizes.max(axis=0) > _STEEP * sizes.min(axis=0)
        if varies.any():
            is_polynomial = all(
                len(expansion(term.coefficient, pieces).series) <= POLYNOMIAL_TERMS
                for term in side_terms
            )
            largest_size = _LARGEST_COLLOCATED
            if is_polynomial:
                largest_size = _LARGEST_COLLOCATED_POLYNOMIAL if side == 0 else 0
            # A finer scheme, of just over twice the size, must choose as the one that it checks.
            steep |= varies & (pieces.size <= largest_size * (2.1 if pieces.is_anew else 1))
    return steep
