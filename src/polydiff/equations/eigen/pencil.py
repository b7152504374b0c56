"""The eigenvalues of a discretization, by shift and invert: densely, or by Arnoldi's method.

References
----------
R. B. Lehoucq, D. C. Sorensen and C. Yang, ARPACK Users' Guide, SIAM (1998).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from ...checks.errors import check_dense
from ...numbers import EPS, Array, is_sparse
from ...solvers.choice import regular_factors
from ...structures import tuning
from ...structures.norms import probe
from ..schemes.discretization import Discretization
from .low_rank import finite_part, has_low_rank, is_integral_side, rejoined

#: The number of eigenvalues that are searched for a gap: enough to see past a small cluster.
NEIGHBOURS = 9

#: Up to this size, all eigenvalues are computed if the nearest ones do not settle the matter.
LARGEST_WHOLE = 1300

# A shift this much closer to one eigenvalue than to the next spoils the others.
_TOO_CLOSE = 1e-3

# Relative moves of a shift at which the pencil is singular: none, slight, moderate and far. They
# are not round, so that they are unlikely to land on another eigenvalue.
_SHIFT_OFFSETS = (0, 1.7e-7, 0.37, 1.3e3)

# A pencil of low rank is solved whole, from 0 or else from well aside of it.
_LOW_RANK_OFFSETS = (0, -0.37, 1.3e3)

# Arnoldi's method gives up after this many restarts. After shift and invert, the wanted eigenvalues
# converge early, unless they are a far cluster.
_MOST_ARNOLDI_RESTARTS = 40

# The shift moves most of the way towards a far cluster, at most this many times.
_MOST_APPROACHES = 6

# A move towards a cluster covers this share of a distance that is known only roughly.
_APPROACH_SHARE = 0.9

# The restarts of a first try, which are enough for eigenvalues that stand apart.
_FEW_RESTARTS = 6

# A reciprocal below this share of the largest is rounding noise: its eigenvalue is infinite.
_INFINITE_RATIO = 1e-14

# In a pencil below this size, a gap of 1 / _INFINITE_RATIO leads only to the infinite eigenvalues
# of the conditions.
_TINY_PENCIL = 12

# Matrices that differ by this share of their largest entry are the same but for their assembly.
_SAME = 8 * EPS


class Spectrum(NamedTuple):
    """Eigenpairs, nearest first. No other eigenvalue lies within `radius` of the target."""

    values: Array
    vectors: Array
    radius: float
    #: How far rounding can move each eigenvalue, where that is known.
    rounding: Array


def _are_same(a: Any, b: Any) -> bool:
    return bool(abs(a - b).max() <= _SAME * abs(a).max())


def _dense_reciprocals(matrix: Array, size: float) -> tuple[Array, Array, Array]:
    """Return eigenvalues μ, their vectors, and how far errors of ``ε size`` move each 1 / μ.

    With unit left and right vectors y and x, μ moves by ε size / |yᴴ x| to first order, and 1 / μ
    by that over |μ|².
    """
    if not len(matrix):
        return np.zeros(0, complex), matrix, np.zeros(0)
    decomposition: Any = linalg.eig(matrix, left=True, check_finite=False)
    reciprocals, left, vectors = decomposition
    conditions = 1 / np.abs(np.einsum("ij,ij->j", left.conj(), vectors))
    return reciprocals, vectors, EPS * size * conditions / np.abs(reciprocals) ** 2


class ShiftAndInvert(ABC):
    """``A u = λ B u``, through the eigenvalues of ``(A - shift B)⁻¹ B``."""

    size: int
    #: There are no more finite eigenvalues than these.
    most: int
    is_real: bool
    #: The type of the entries of the shifted inverse.
    dtype: Any
    #: Whether the shifted inverse is held as a dense matrix.
    is_dense = False
    has_approached = False
    #: Whether λ multiplies an integral of low rank, so that most eigenvalues are infinite.
    is_low_rank = False
    _offsets: tuple[float, ...] = _SHIFT_OFFSETS
    _whole: Spectrum | None = None

    def __init__(self, near: complex, shift: complex | None) -> None:
        self.near = near
        self._move(near if shift is None else shift)

    @abstractmethod
    def scale(self) -> float:
        """Return about the size of the lowest eigenvalues."""

    @abstractmethod
    def _factorize(self) -> None:
        """Prepare `inverse`, or raise `LinAlgError`."""

    @abstractmethod
    def inverse(self, x: Array) -> Array:
        """Return ``(A - shift B)⁻¹ B x``."""

    @abstractmethod
    def _noise(self, vectors: Array) -> float:
        """Return the rounding of the reciprocals over the largest, as far as vectors tell it."""

    def _move(self, shift: complex) -> None:
        """Factorize at `shift`, or at the first offset from it where the pencil is regular."""
        for step in self._offsets:
            self.shift = shift + (step * (abs(shift) + self.scale()) if step else step)
            try:
                return self._factorize()
            except LinAlgError:
                if step == self._offsets[-1]:
                    raise

    def _arnoldi(
        self, apply: Callable[[Array], Array], count: int, tol: float = 0, needed: int = 0
    ) -> tuple[Array, Array]:
        """Return the `count` largest eigenpairs of a map, or at least `needed` if some are slow.

        `tol` is ARPACK's relative accuracy, where 0 means machine precision. The start is a fixed
        vector that has been mapped once, so that it lies in the range of the map.
        """
        start = apply(probe(self.size + count)[count:]).astype(self.dtype)
        operator = LinearOperator((self.size, self.size), apply, dtype=self.dtype)
        if 0 < needed < count:
            try:
                return tuple(eigs(operator, count, v0=start, maxiter=_FEW_RESTARTS, tol=tol))  # type: ignore[return-value, unused-ignore]
            except ArpackNoConvergence as failure:
                # The others lie in a cluster, such as a continuous spectrum, and are further away.
                if len(failure.eigenvalues) >= needed:
                    return failure.eigenvalues, failure.eigenvectors
        return tuple(eigs(operator, count, v0=start, maxiter=_MOST_ARNOLDI_RESTARTS, tol=tol))  # type: ignore[return-value, unused-ignore]

    def _span(self, *blocks: Array) -> Array:
        """Return an orthonormal basis for some columns, which is real if the factors are."""
        columns = np.hstack(blocks)
        if self.dtype.kind == "f":
            columns = np.hstack([columns.real, columns.imag])
        return np.asarray(linalg.orth(columns))

    def _with_copies(self, reciprocals: Array, vectors: Array) -> tuple[Array, Array]:
        """Add the further vectors of multiple eigenvalues, of which Arnoldi's method finds one.

        The known vectors are projected out of the shifted inverse. While what remains has an
        eigenvalue larger than the least one known, its vectors join the span, and Rayleigh–Ritz on
        that span gives the new pairs.
        """
        least = np.abs(reciprocals).min()
        for _ in range(len(reciprocals)):
            basis = self._span(vectors)

            def deflated(x: Array, basis: Array = basis) -> Array:
                y = self.inverse(x)
                return np.asarray(y - basis @ (basis.conj().T @ y))

            try:
                # A rough value tells whether there is one, and is quicker.
                # The margin of 1% is ten times the accuracy that is asked for.
                if np.abs(self._arnoldi(deflated, 1, 1e-3)[0][0]) < 1.01 * least:
                    break
                more = self._arnoldi(deflated, 2)[1]
            except ArpackNoConvergence:
                break
            basis = self._span(basis, more)
            reciprocals, small = np.linalg.eig(basis.conj().T @ self.inverse(basis))
            vectors = basis @ small
        # The slack keeps the least known one, which Rayleigh–Ritz has moved by rounding.
        is_kept = np.abs(reciprocals) >= least * (1 - 1e-6)
        return reciprocals[is_kept], vectors[:, is_kept]

    def _reciprocals(self, count: int, needed: int) -> tuple[Array, Array, Array]:
        """Return the largest μ = 1 / (λ - shift), their vectors, and the rounding of each λ.

        Arnoldi's method seeks `count` of them, and may settle for `needed`. If it stalls, the
        eigenvalues are taken for a far cluster, and the shift moves towards a rough value of the
        nearest. The last resort is the whole dense spectrum. An error δ in μ moves λ by δ / |μ|².
        """
        # Arnoldi keeps about twice `count` vectors, so it saves nothing for a third of them all.
        is_few = self.size > tuning.DENSE_EIGENVALUE_SIZE and 3 * count <= self.size
        for _ in range(_MOST_APPROACHES if is_few else 0):
            try:
                reciprocals, vectors = self._with_copies(
                    *self._arnoldi(self.inverse, count, 0, needed)
                )
                noise = self._noise(vectors) * np.abs(reciprocals).max()
                return reciprocals, vectors, noise / np.abs(reciprocals) ** 2
            except ArpackNoConvergence:
                with suppress(ArpackNoConvergence):
                    step = 1 / self._arnoldi(self.inverse, 1, 1e-2)[0][0]
                    self._move(self.shift + _APPROACH_SHARE * (step if step.imag else step.real))
                    self.has_approached = True
        check_dense((4, self.size, self.size), "ask for fewer eigenvalues, near a number")
        matrix = self.inverse(np.eye(self.size))
        return _dense_reciprocals(matrix, np.abs(matrix).max())

    def _gap(self, reciprocals: Array) -> float:
        """Return how far the others are, if the shift is too close to an eigenvalue; or else 0."""
        distances = np.sort(1 / np.abs(reciprocals))[: min(NEIGHBOURS, self.most)]
        is_beyond = (distances[0] < _TOO_CLOSE * distances) & np.isfinite(distances)
        if self.size < _TINY_PENCIL:
            is_beyond &= distances[0] > _INFINITE_RATIO * distances
        return float(distances[is_beyond][0]) if is_beyond.any() else 0

    def nearest(self, count: int, needed: int = 0) -> Spectrum:
        """Return at least that many eigenpairs, or all. Fewer are `needed` if the rest are slow.

        If the shift lies so close to one eigenvalue that it spoils the others, it is moved and they
        are computed again. Infinite eigenvalues are dropped. A whole spectrum is computed only
        once.
        """
        if self._whole:
            return self._whole
        reciprocals, vectors, rounding = self._reciprocals(count, needed)
        gap = self._gap(reciprocals)
        if gap:
            # Well into the gap, but still nearest to the same eigenvalue.
            self._move(self.shift + 0.3 * gap)
            reciprocals, vectors, rounding = self._reciprocals(count, needed)
        is_whole = len(reciprocals) >= self.most
        magnitudes = np.abs(reciprocals)
        finite = np.argsort(-magnitudes, kind="stable")[: self.most]
        finite = np.sort(finite[magnitudes[finite] > _INFINITE_RATIO * magnitudes.max(initial=0)])
        values = self.shift + 1 / reciprocals[finite]
        order = np.argsort(np.abs(values - self.near), kind="stable")
        # All eigenvalues in a disc about the shift are known. This is the radius of the largest
        # disc about `near` within it.
        reach = np.abs(values - self.shift).max(initial=0) - abs(self.shift - self.near)
        # A shift that has approached a far cluster has left no eigenvalue behind.
        if self.has_approached:
            reach = np.abs(values - self.near).max()
        nearest_first = finite[order]
        spectrum = Spectrum(
            values[order],
            vectors[:, nearest_first],
            np.inf if is_whole else reach,
            rounding[nearest_first],
        )
        self._whole = spectrum if is_whole else None
        return spectrum


class Pencil(ShiftAndInvert):
    """The pencil of a scheme in one variable, whose matrices are at hand."""

    def __init__(self, scheme: Discretization, near: complex, shift: complex | None = None) -> None:
        self.left = scheme.matrix(0)
        self.right = scheme.matrix(1)
        self.size = self.left.shape[0]
        self.smooth_sizes = scheme.smooth_sizes()
        if self.size <= tuning.DENSE_EIGENVALUE_SIZE and is_sparse(self.left):
            self.left = self.left.toarray()
            self.right = self.right.toarray()
        #: The rows that hold λ.
        self.rows = np.flatnonzero(abs(self.right).sum(axis=1))
        if not len(self.rows):
            raise ValueError("right must not be zero")
        self.most = len(self.rows)
        self.is_real = self.left.dtype.kind == self.right.dtype.kind == "f"
        self.is_low_rank = has_low_rank(scheme, self.right)
        self._are_integrals = (
            is_integral_side(scheme, 0),
            self.is_low_rank or is_integral_side(scheme, 1),
        )
        if self.is_low_rank:
            self._offsets = _LOW_RANK_OFFSETS
            super().__init__(near, 0)
            self._whole = self._finite_spectrum(scheme.n)
        else:
            super().__init__(near, shift)

    def _finite_spectrum(self, n_components: int) -> Spectrum:
        """Return all eigenpairs, with the infinite ones removed before rounding can blur them."""
        part = finite_part(self.inverse(np.eye(self.size)), n_components)
        # So large an inverse shows that the shift is almost an eigenvalue.
        if part.norm * self.scale() * _TOO_CLOSE**2 > 1:
            self._move(self.shift + _LOW_RANK_OFFSETS[1] * self.scale())
            part = finite_part(self.inverse(np.eye(self.size)), n_components)
        reciprocals, vectors, rounding = _dense_reciprocals(part.matrix, part.norm)
        values, rounding = rejoined(self.shift + 1 / reciprocals, rounding)
        order = np.argsort(np.abs(values - self.near), kind="stable")
        return Spectrum(values[order], part.basis @ vectors[:, order], np.inf, rounding[order])

    def scale(self) -> float:
        sizes = []
        for side, is_integral in zip((self.left, self.right), self._are_integrals, strict=True):
            # The smoothest rows tell it, but any row of an integral may vanish.
            if is_integral:
                sizes.append(abs(side[self.rows]).sum(axis=1).max())
            else:
                sizes.append(abs(side[self.rows[:4]]).sum(axis=1))
        return float(np.median(np.ravel(sizes[0] / sizes[1]))) or 1.0

    def _factorize(self) -> None:
        matrix = self.left - self.shift * self.right
        self.factors = regular_factors(matrix, smooth_sizes=self.smooth_sizes)[0]
        self.dtype = self.factors.dtype
        self.is_dense = self.factors.is_dense

    def inverse(self, x: Array) -> Array:
        b = self.right @ x
        # One step of iterative refinement follows the solve.
        y = self.factors.apply(b)
        return np.asarray(y + self.factors.apply(b - self.factors.matrix @ y))

    def _noise(self, vectors: Array) -> float:
        # With no left vectors, only a Hermitian pencil's conditioning is known, as on a circle.
        if not is_sparse(self.right) or self.most < self.size:
            return np.inf
        multiple = self.right.diagonal()[0].real * sparse.eye_array(self.size)
        is_hermitian = _are_same(self.right, multiple) and _are_same(self.left, self.left.conj().T)
        return EPS if is_hermitian else np.inf
