"""Chebyshev points, and the cosine transforms between values there and coefficients.

The differentiation matrix takes the differences of nodes from a product of sines, which does not
cancel, and its lower half from the upper by symmetry.

References
----------
J. A. C. Weideman and S. C. Reddy, A MATLAB differentiation matrix suite, ACM Transactions on
    Mathematical Software 26 (2000).
R. Baltensperger and M. R. Trummer, Spectral differencing with a twist, SIAM Journal on Scientific
    Computing 24 (2003).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...numbers import Array
from ...structures.banded import Banded
from ...structures.cauchy import SplitPoints
from ...structures.structure import Structure
from ...structures.transforms import Cosine, cosine_weights
from ..collocation import lagrange_matrix
from ..gauss import with_low_parts
from ..ultraspherical import CHEBYSHEV
from .family import alternating
from .transform import TransformPoints


@dataclass(frozen=True)
class ChebyshevPoints(TransformPoints):
    """``x_j = -cos θ_j``: the roots of T_{n+1} (kind 1) or the extrema of T_n (kind 2)."""

    name = "chebyshev"
    modal = CHEBYSHEV
    kind: int = 2

    @property
    def _is_first_kind(self) -> bool:
        # T_0 has no extremum, so degree 0 takes the root of T_1 for either kind.
        return self.kind == 1 or self.degree == 0

    @property
    def _intervals(self) -> int:
        """π over the step in θ."""
        return self.degree + 1 if self._is_first_kind else self.degree

    def _sines(self, halfsteps: Array) -> Array:
        # Reflected about π/2, the argument is small wherever the sine is.
        reflected = np.minimum(halfsteps, 2 * self._intervals - halfsteps)
        return np.asarray(np.sin(reflected * (np.pi / (2 * self._intervals))))

    def nodes(self) -> Array:
        """Return the nodes from a sine, which makes them exactly symmetric."""
        return self._sines(np.arange(-self.degree, self.degree + 1, 2))

    def split_nodes(self) -> SplitPoints:
        halfsteps = np.arange(-self.degree, self.degree + 1, 2) + self._intervals
        from_end = np.minimum(halfsteps, halfsteps[::-1]) * (np.pi / (4 * self._intervals))
        return with_low_parts(self.nodes(), 2 * np.sin(from_end) ** 2)

    def weights(self) -> Array:
        size = self.degree + 1
        moduli = (
            self._sines(np.arange(1, 2 * size, 2))
            if self._is_first_kind
            else cosine_weights(size, 1)
        )
        return alternating(size) * moduli

    def derivative(self, order: int, scale: complex) -> Array:
        """Return D^order, where `scale` is the derivative of t by x.

        As ``x_i - x_j = 2 sin((θ_i + θ_j) / 2) sin((θ_i - θ_j) / 2)``, the reciprocal differences
        are a Hankel times a Toeplitz matrix, entry by entry.
        """
        n = self.degree
        weights = self.weights()
        lags = np.arange(-n, n + 1)
        sums = self._sines(lags + self._intervals)
        differences = self._sines(-lags)
        sums[sums == 0] = differences[n] = np.inf
        if order == 1:
            differences[1 - n % 2 :: 2] *= -1
        hankel, toeplitz = sliding_window_view(
            np.array([scale / 2 / sums, 1 / differences]), n + 1, 1
        )
        toeplitz = toeplitz[::-1]
        if order > 1:
            return lagrange_matrix(
                lambda rows: hankel[rows] * toeplitz[rows], weights.astype(hankel.dtype), order
            )
        # The signs of the weights went into the Toeplitz factor. The lower half mirrors the upper.
        matrix = np.empty((n + 1, n + 1), dtype=hankel.dtype)
        half = n // 2 + 1
        upper = np.multiply(hankel[:half], toeplitz[:half], out=matrix[:half])
        if self._is_first_kind:
            upper *= np.abs(weights)
            upper /= np.abs(weights[:half, np.newaxis])
        else:
            upper[0] *= 2
            upper[:, ::n] /= 2
        np.fill_diagonal(upper, 0 - upper.sum(axis=1))
        lower = matrix[half:].reshape(-1)
        np.negative(upper.reshape(-1)[: len(lower)][::-1], out=lower)
        return matrix

    def _signed_weights(self) -> Array:
        # The signs turn SciPy's descending points into our ascending ones.
        size = self.degree + 1
        return alternating(size) * cosine_weights(size, 3 if self._is_first_kind else 1)

    def analysis(self) -> Structure:
        scales = Banded.diagonal(self._signed_weights() / (2 * self._intervals))
        return scales @ Cosine(self.degree + 1, 2 if self._is_first_kind else 1)

    def synthesis(self) -> Structure:
        scales = Banded.diagonal(1 / self._signed_weights())
        return Cosine(self.degree + 1, 3 if self._is_first_kind else 1) @ scales

    def aliases(self, modes: Array) -> tuple[Array, Array]:
        turns, rest = np.divmod(modes + self._intervals, 2 * self._intervals)
        targets = np.abs(rest - self._intervals)
        if not self._is_first_kind:
            return targets, np.ones(len(modes))
        vanishes = targets == self._intervals
        return np.where(vanishes, 0, targets), np.where(vanishes, 0.0, 1 - 2 * (turns % 2))
