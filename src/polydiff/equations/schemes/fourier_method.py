"""The scheme for a circle. It is collocation, but in the modes, where smooth terms make a band.

References
----------
J. P. Boyd, Chebyshev and Fourier Spectral Methods, second edition, Dover (2001).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from scipy import fft, sparse

from ...algorithms.sampling import Sampled, unexplained
from ...approximation.series import FourierGrid
from ...contract.space1d import Space1D
from ...numbers import EPS, TINY, Array
from ...spaces.fourier import Fourier
from ...structures.banded import Resize
from ...structures.circulant import Circulant, with_eigenvalues
from ...structures.structure import Structure
from ...structures.transforms import RealFourier
from ..problems.counted_problem import CountedProblem
from ..problems.terms import Term, at, block_of
from .collocation import Collocation, last_modes
from .discretization import SAFE_RANGE

# Beyond this size, GMRES is tried before a dense factorization.
_LARGEST_DIRECT = 400

# The modes of a term are known to a few roundings of its largest value.
_MODE_NOISE = 2 * EPS

# A term's interpolant misses it by more than this share only if it is aliased: two FFTs round less.
_ALIASED = 100 * EPS

# A band that fills more than this share of the matrix is not worth having.
_WIDEST_SHARE = 1 / 4

# A band with more entries than this takes too much memory.
_MOST_BAND_ENTRIES = 2**24


def _spectrum(values: Array) -> tuple[Array, Array]:
    """Return the wave numbers that are present in periodic samples, and their amplitudes."""
    if (values == values[0]).all():
        return np.zeros(1, dtype=int), values[:1]
    amplitudes = fft.fft(values, norm="forward")
    present = np.flatnonzero(np.abs(amplitudes) > _MODE_NOISE * np.abs(values).max())
    return present, amplitudes[present]


def _misfit(circle: Fourier, f: Callable[[Array], Array]) -> float:
    """Return the share of a function that its samples on a circle mistake for lower modes."""
    sampled = Sampled(
        lambda x: f(x)[:, np.newaxis], FourierGrid(*circle._float_domain), circle.size
    )
    size, tail = np.abs(sampled.every).max() + TINY, last_modes(circle, sampled.values).max()
    return unexplained(sampled.misfits(sampled.series).max() / size, tail / size, circle.size)


def into_real_modes(size: int) -> Any:
    """Return the unitary matrix from the terms of the complex FFT to those of `RealFourier`.

    The real terms are the constant, and then the cosine and sine of each wave number k, which
    combine the complex terms k and -k with weights 1/√2. Where k and -k are the same term, two
    entries of 1/2 add up to 1.
    """
    place = np.arange(size)
    k = (place + 1) // 2
    is_sine, is_paired = (place % 2 == 0) & (k > 0), 2 * k % size > 0
    entries = np.where(is_sine, -1j, 1) * np.where(is_paired, np.sqrt(0.5), 0.5)
    where = np.tile(place, 2), np.append(k, -k % size)
    return sparse.csr_array((np.append(entries, entries.conj()), where), shape=(size, size))


class FourierMethod(Collocation):
    """The unknowns are the real modes. Terms with too many modes leave them the values."""

    work: Fourier
    is_collocated = False  # The modes of a term show whether its values hold it.

    def __init__(
        self, problem: CountedProblem, space: Space1D, work: Fourier, look_ahead: bool = True
    ) -> None:
        """Sample the terms, and measure what the grid misses of them.

        `truncation` is the largest relative difference between a term's interpolant and its
        samples on the finer grid, and at least the aliased share `misfit`.
        """
        super().__init__(problem, space, work, look_ahead)
        if (finer := self._finer) is None:
            return
        # Two grids can mistake a high mode for the same low one, and so agree.
        circle = cast(Fourier, finer.work)
        functions = [partial(at, a) for a in problem.data if callable(a)]
        self.misfit = max((_misfit(circle, f) for f in functions), default=0.0)
        resampling = work._resampling(circle)
        beyond = max(
            np.abs(resampling.apply(a) - b).max() / (np.abs(b).max() + TINY)
            for a, b in zip(self._samples(), finer._samples(), strict=True)
        )
        self.truncation = max(self.misfit, float(beyond) if beyond > _ALIASED else 0.0)

    @cached_property
    def _spectra(self) -> list[Term] | None:
        """The terms with (wave numbers, amplitudes) as coefficients, or None to collocate.

        It is None if the band would be too wide, or a leading coefficient varies too much in
        size.
        """
        size = self.work.size
        leading = [np.abs(self._leading(i)) for i in range(self.n)]
        spectra = [term.holding(_spectrum(term.coefficient)) for term in self.terms]
        waves = np.concatenate([term.coefficient[0] for term in spectra])
        width = 2 * np.minimum(waves, size - waves).max(initial=0)
        is_narrow = width <= _WIDEST_SHARE * size and width * size * self.n**2 <= _MOST_BAND_ENTRIES
        is_regular = all(a.max() <= SAFE_RANGE * a.min() for a in leading)
        return spectra if is_narrow and is_regular else None

    @cached_property
    def _analysis(self) -> Structure:
        size = self.work.size
        return RealFourier(size) if self._spectra else Resize(size, size)

    @property
    def is_affordable(self) -> bool:
        return self._spectra is not None or self.work.size <= _LARGEST_DIRECT

    def _symbol(self, order: int) -> Array:
        return Circulant(self.work.size, self.work._symbol(order)).eigenvalues()

    def _in_complex_modes(self, side: int, i: int, j: int) -> list[Any]:
        """Return sparse matrices, a zero and one for each order, that sum to block (i, j).

        The term a u^(m) is a circular convolution of modes: entry (r, r - k) is amplitude k of a
        times the eigenvalue of the m-th derivative at mode r - k, with indices modulo the size.
        """
        assert self._spectra
        size = self.work.size
        parts = [sparse.csr_array((size, size))]
        for order, (k, amplitudes) in block_of(self._spectra, side, i, j).items():
            columns = (np.arange(size)[:, np.newaxis] - k) % size
            entries = (amplitudes * self._symbol(order)[columns]).ravel()
            starts = np.arange(size + 1) * len(k)
            parts.append(sparse.csr_array((entries, columns.ravel(), starts), shape=(size, size)))
        return parts

    def _block(self, side: int, i: int, j: int) -> Any:
        if not self._spectra:
            return super()._block(side, i, j)
        unitary = into_real_modes(self.work.size)
        matrix = unitary @ sum(self._in_complex_modes(side, i, j)) @ unitary.conj().T
        is_real = not any(map(np.iscomplexobj, block_of(self.terms, side, i, j).values()))
        matrix = sparse.csr_array(matrix.real if is_real else matrix, copy=True)
        matrix.eliminate_zeros()
        return matrix

    def absolute_matrix(self) -> Any:
        if not self._spectra or self.nonlocal_terms:
            return super().absolute_matrix()
        unitary = abs(into_real_modes(self.work.size))
        return self.assembled(
            lambda i, j: sparse.csr_array(
                unitary @ sum(map(abs, self._in_complex_modes(0, i, j))) @ unitary.T
            )
        )

    def closed_inverse(self) -> Structure | None:
        """Return the inverse of one equation with constant terms and no conditions, else None.

        Such an operator is circulant, so its inverse divides each mode by Σ a_m (symbol of order
        m).
        """
        terms = block_of(self.terms, 0, 0, 0)
        if self.n > 1 or self.conditions.rows or not all((a == a[0]).all() for a in terms.values()):
            return None
        values = sum(a[0] * self._symbol(order) for order, a in terms.items())
        return with_eigenvalues(1 / np.asarray(values), np.result_type(*terms.values()))

    def _forcing(self, i: int) -> Array:
        return self._analysis.apply(self.f[i])

    def rows_for(self, i: int, f: Callable[[Array], Array]) -> Array:
        return self._analysis.apply(super().rows_for(i, f))

    def _forcing_map(self, i: int) -> Structure:
        return self._analysis @ super()._forcing_map(i)

    def _solution_map(self) -> Structure:
        return self._in_work(self._back())

    def _loads(self, i: int, count: int, generic: bool) -> Array:
        columns = self._analysis.apply(super()._loads(i, count, generic))
        # Without its rounding, a constant is one entry and keeps the band.
        return np.where(np.abs(columns) > _MODE_NOISE * np.abs(columns).sum(axis=0), columns, 0)

    def _in_work(self, rows: Structure) -> Structure:
        return rows @ self._analysis.transpose()

    def _from_values(self, matrix: Structure) -> Structure:
        return self._analysis @ matrix

    def _at_points(self, u: Array) -> Array:
        return self._analysis.transpose().apply(u)
