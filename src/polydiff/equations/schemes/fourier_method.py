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

from ...contract.space1d import Space1D
from ...numbers import EPS, Array
from ...spaces.fourier import Fourier
from ...structures.banded import Resize
from ...structures.circulant import Circulant, with_eigenvalues
from ...structures.structure import Structure
from ...structures.transforms import RealFourier
from ..problems.linear_problem import Problem
from ..problems.terms import at
from .collocation import Collocation, last_modes
from .discretization import SAFE_RANGE

# Beyond this size, GMRES is tried before a dense factorization.
_LARGEST_DIRECT = 400

# The modes of a term are known to a few roundings of its largest value.
_NOISE = 2 * EPS

# A term's interpolant misses it by more than this share only if it is aliased: two FFTs round less.
_ALIASED = 100 * EPS

# Multiples of the golden ratio, which no grid of equal steps meets.
_OFF_THE_GRID = np.arange(1, 12) * (np.sqrt(5) - 1) / 2 % 1

# An interpolant that is off by so many times its last modes has not seen a part of its function.
# A part below the second share of the whole does not matter.
_HIDDEN, _SLIGHT = 100, 1e-9

# A band that fills more than this share of the matrix, or has more entries, is not worth having.
_WIDEST_SHARE, _MOST_ENTRIES = 1 / 4, 2**24


def _spectrum(values: Array) -> tuple[Array, Array]:
    """Return the wave numbers that are present in periodic samples, and their amplitudes."""
    if (values == values[0]).all():
        return np.zeros(1, dtype=int), values[:1]
    amplitudes = fft.fft(values, norm="forward")
    present = np.flatnonzero(np.abs(amplitudes) > _NOISE * np.abs(values).max())
    return present, amplitudes[present]


def aliasing(circle: Fourier, f: Callable[[Array], Array]) -> float:
    """Return the share of a function that its samples on a circle mistake for lower modes."""
    x = circle._points[0] + circle._period * _OFF_THE_GRID
    values, wanted = (f(each).reshape(len(each), -1) for each in (circle._points, x))
    # The median, since a jump or a bump is missed in a few places only.
    miss = np.median(np.abs(circle._evaluate(values, x) - wanted).max(axis=1))
    tail, size = last_modes(circle, values).max(), np.abs(wanted).max()
    return float(miss / max(size, miss)) if miss > _HIDDEN * tail + _SLIGHT * size else 0.0


def into_real_modes(size: int) -> Any:
    """Return the unitary matrix from the terms of the complex FFT to those of `RealFourier`."""
    place = np.arange(size)
    k = (place + 1) // 2
    is_sine, is_paired = (place % 2 == 0) & (k > 0), 2 * k % size > 0
    entries = np.where(is_sine, -1j, 1) * np.where(is_paired, np.sqrt(0.5), 0.5)
    where = np.tile(place, 2), np.append(k, -k % size)
    return sparse.csr_array((np.append(entries, entries.conj()), where), shape=(size, size))


class FourierMethod(Collocation):
    """The unknowns are the real modes. Terms with too many modes leave them the values."""

    work: Fourier

    def __init__(
        self, problem: Problem, space: Space1D, work: Fourier, look_ahead: bool = True
    ) -> None:
        super().__init__(problem, space, work, look_ahead)
        # Two grids can mistake a high mode for the same low one, and so agree.
        terms = [*problem.f, *(a for side in problem.sides for a in side.values())]
        functions = [partial(at, a) for a in terms if callable(a) and look_ahead]
        self.is_blind = any(aliasing(work._finer(), f) for f in functions)

    @cached_property
    def _spectra(self) -> list[dict[tuple[int, int, int], tuple[Array, Array]]] | None:
        size, leading = self.work.size, [np.abs(self._leading(i)) for i in range(self.n)]
        spectra = [{place: _spectrum(a) for place, a in side.items()} for side in self.sides]
        width = 2 * max(
            np.minimum(k, size - k).max(initial=0) for s in spectra for k, _ in s.values()
        )
        is_narrow = width <= _WIDEST_SHARE * size and width * size * self.n**2 <= _MOST_ENTRIES
        is_regular = all(a.max() <= SAFE_RANGE * a.min() for a in leading)
        return spectra if is_narrow and is_regular else None

    @cached_property
    def _analysis(self) -> Structure:
        size = self.work.size
        return RealFourier(size) if self._spectra else Resize(size, size)

    @property
    def is_affordable(self) -> bool:  # type: ignore[override]
        return self._spectra is not None or self.work.size <= _LARGEST_DIRECT

    @cached_property
    def is_cut(self) -> bool:  # type: ignore[override]
        """False if each term is a narrow band of modes, which the finer points confirm."""
        return self._finer is None or self._spectra is None or self.is_aliased

    @cached_property
    def is_aliased(self) -> bool:  # type: ignore[override]
        if self.is_blind or (finer := self._finer) is None:
            return self.is_blind
        resampling = self.work._resampling(cast(Fourier, finer.work))
        return any(
            np.abs(resampling.apply(a) - b).max() > _ALIASED * np.abs(b).max()
            for a, b in zip(self._samples(), finer._samples(), strict=True)
        )

    def _symbol(self, order: int) -> Array:
        return Circulant(self.work.size, self.work._symbol(order)).eigenvalues()

    def _in_complex_modes(self, side: int, i: int, j: int) -> list[Any]:
        assert self._spectra
        size = self.work.size
        parts = [sparse.csr_array((size, size))]
        for order in self._terms(side, i, j):
            k, amplitudes = self._spectra[side][i, j, order]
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
        is_real = not any(map(np.iscomplexobj, self._terms(side, i, j).values()))
        matrix = sparse.csr_array(matrix.real if is_real else matrix, copy=True)
        matrix.eliminate_zeros()
        return matrix

    def moduli(self) -> Any:
        if not self._spectra:
            return None
        unitary = abs(into_real_modes(self.work.size))
        return self.assembled(
            lambda i, j: sparse.csr_array(
                unitary @ sum(map(abs, self._in_complex_modes(0, i, j))) @ unitary.T
            )
        )

    def closed_inverse(self) -> Structure | None:
        terms = self._terms(0, 0, 0)
        if self.n > 1 or self.conditions.rows or not all((a == a[0]).all() for a in terms.values()):
            return None
        values = sum(a[0] * self._symbol(order) for order, a in terms.items())
        return with_eigenvalues(1 / np.asarray(values), np.result_type(*terms.values()))

    def _forcing(self, i: int) -> Array:
        return self._analysis.apply(self.f[i])

    def _forcing_map(self, i: int) -> Structure:
        return self._analysis @ super()._forcing_map(i)

    def _solution_map(self) -> Structure:
        return self._in_work(self._back())

    def _loads(self, i: int, count: int, generic: bool) -> Array:
        columns = self._analysis.apply(super()._loads(i, count, generic))
        # Without its rounding, a constant is one entry and keeps the band.
        return np.where(np.abs(columns) > _NOISE * np.abs(columns).sum(axis=0), columns, 0)

    def _in_work(self, rows: Structure) -> Structure:
        return rows @ self._analysis.transpose()

    def _from_values(self, matrix: Structure) -> Structure:
        return self._analysis @ matrix

    def _at_points(self, u: Array) -> Array:
        return self._analysis.transpose().apply(u)
