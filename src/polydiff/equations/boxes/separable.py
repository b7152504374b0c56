"""The direct solver for a sum of products of one-variable operators.

All variables but one go into their modes, which leaves a banded problem for each mode.

References
----------
J. Shen, Efficient spectral-Galerkin method I, SIAM Journal on Scientific Computing 15 (1994).
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse

from ...checks.errors import check_dense
from ...numbers import Array, is_sparse
from ...solvers.almost_banded_lu import Band, BandFactors, band_of, packed
from ...solvers.factorization import SINGULAR
from ...solvers.solver import Solver
from ...structures.banded import Banded, Resize
from ...structures.kronecker import Kronecker
from ...structures.selection import Selection
from ...structures.structure import Structure
from ..schemes.fourier_method import FourierMethod
from .axis import Axis
from .diagonalization import Modes, as_pencil, by_eigenvalues, by_fourier

# A variable keeps its band, and is not diagonalised, if it has at least this many unknowns.
_SMALLEST_BANDED = 192

# A band with more diagonals than this is slower than the products with dense modes.
_WIDEST_BAND = 40


def products_of(weights: Array) -> list[list[Array]]:
    """Return an operator as few products: for each, the weights of the factors of each variable."""
    units = [np.eye(size, dtype=weights.dtype) for size in weights.shape]
    return [
        [*(unit[i] for unit, i in zip(units, places, strict=False)), weights[places]]
        for places in np.ndindex(weights.shape[:-1])
        if weights[places].any()
    ]


def _unfolded(weights: Array, axis: int) -> tuple[Array, Array]:
    """Return the operators of one variable that are not zero, and which those are."""
    others = [d for d in range(weights.ndim) if d != axis]
    rows = weights.transpose(*others, axis).reshape(-1, weights.shape[axis])
    present = np.asarray(rows.any(axis=1))
    return rows[present], present


class _Bands:
    """The operators of one variable below its conditions, packed for the kernel."""

    def __init__(self, axis: Axis, operators: Array) -> None:
        """Pack `operators`, each a row of weights of the axis's factors, for one common band.

        `matrices` are the operators with zero rows for the conditions, and `conditions` the
        reverse. Both are square, in the band's order of rows. `placement` puts a right side in that
        order.
        """
        border = sparse.csr_array(axis.border)
        n_conditions = len(axis.border)
        matrices = [sparse.csr_array(axis.combination(weights)) for weights in operators]

        def whole(rows: Any) -> Any:
            return sparse.csr_array(sparse.vstack([border, rows], format="csr")).sorted_indices()

        absolute: list[Any] = [abs(matrix) for matrix in matrices]
        band = band_of(whole(sum(absolute) + sparse.csr_array(abs(axis.blocks[0]))))
        if (band.order[: band.full] >= n_conditions).any():
            band = Band(np.arange(axis.size), 0, axis.size - 1, 0)
        self.band = band
        self.matrices = [(whole(m) - whole(0 * m))[band.order] for m in matrices]
        self.conditions = whole(0 * matrices[0])[band.order]
        for matrix in (*self.matrices, self.conditions):
            matrix.eliminate_zeros()
        self.transposes = [matrix.T for matrix in self.matrices]
        places = np.argsort(band.order)[n_conditions:]
        is_in_order = np.array_equal(places, np.arange(n_conditions, axis.size))
        self.placement: Structure = (
            Banded((axis.size, len(places)), {-n_conditions: np.ones(len(places))})
            if is_in_order
            else Selection(places, axis.size, picks=False)
        )

    def factors(self, shares: Array) -> BandFactors:
        """Return the LU factors of ``conditions + Σ_t shares[k, t] matrices[t]`` for each mode k.

        `shares` has shape (n_modes, n_operators). All modes are factorized as one long band.
        """
        size = self.conditions.shape[0]
        band = self.band
        check_dense((len(shares), size, band.width), "use a lower degree")
        fixed, border = packed(self.conditions, band)
        parts = np.array([packed(matrix, band)[0] for matrix in self.matrices])
        parts[:, : band.full] = 0
        rows = (shares @ parts.reshape(len(parts), -1)).astype(
            np.result_type(shares, parts, fixed), copy=False
        )
        rows += fixed.ravel()
        sizes = np.abs(shares) @ np.abs(parts).max(axis=2)
        sizes += abs(self.conditions).max(axis=1).toarray().ravel()
        return BandFactors(rows.reshape(-1, fixed.shape[1]), border, band.lower, 1 / sizes.ravel())


class _Triangular:
    """Solves in the modes. The variables whose modes are coupled come first, and the band last.

    `weights` has an axis for each variable, along which lie the operators of its `modes`.
    """

    def __init__(self, weights: Array, modes: list[Modes], bands: _Bands | None) -> None:
        """Prepare the solves: a smaller problem for each mode, if the first variable's are coupled.

        Otherwise all modes decouple. Contracting the weights with their diagonals leaves a divisor
        for each mode, or with `bands` a banded matrix for each.
        """
        self.weights = weights
        self.modes = modes
        self.bands = bands
        self.parts: list[_Triangular] = []
        if modes and modes[0].upper is not None:
            shares = np.tensordot(modes[0].diagonals.T, weights, 1)
            self.parts = [_Triangular(share, modes[1:], bands) for share in shares]
            return
        for axis_modes in modes:
            weights = np.tensordot(weights, axis_modes.diagonals, (0, 0))
        self.divisors = weights
        if bands:
            self.factors = bands.factors(weights.reshape(len(weights), -1).T)
        elif not weights.all():
            raise LinAlgError(SINGULAR)

    def _applied(
        self, weights: Array, modes: list[Modes], y: Array, axis: int, transposed: bool
    ) -> Array:
        """Return the operator with these weights, in the variables from `axis` on, times y.

        It recurses over the variables: operator t of the first acts along `axis` as
        ``diag(diagonals[t]) + couplings[t] * upper``, after `weights[t]` has acted along the later
        ones. The banded variable, if any, is the last axis of y.
        """
        if not modes and not self.bands:
            return np.asarray(weights * y)
        if not modes:
            assert self.bands
            rows = y.reshape(-1, y.shape[-1]).T
            matrices = self.bands.transposes if transposed else self.bands.matrices
            return np.asarray(
                sum(w * (m @ rows) for w, m in zip(weights, matrices, strict=True))
            ).T.reshape(y.shape)
        outer = modes[0]
        total = np.zeros_like(y)
        for t in np.flatnonzero(weights.reshape(len(weights), -1).any(axis=1)):
            part = np.moveaxis(
                self._applied(weights[t], modes[1:], y, axis + 1, transposed), axis, -1
            )
            image = part * outer.diagonals[t]
            if outer.upper is not None and outer.couplings is not None:
                image += outer.couplings[t] * (
                    part @ (outer.upper if transposed else outer.upper.T)
                )
            total += np.moveaxis(image, -1, axis)
        return total

    def solve(self, b: Array, transposed: bool) -> Array:
        """Solve for a right-hand side that has an axis for each variable.

        If the first variable's modes are coupled by an upper triangle U, this is back substitution:
        ``A_i y_i = b_i - Σ_{j>i} U_ij C y_j``, where A_i and C act on the other variables.
        """
        if not self.parts and self.bands:
            return self.factors.solve(b.ravel(), transposed).reshape(b.shape)
        if not self.parts:
            return np.asarray(b / self.divisors)
        outer = self.modes[0]
        y = np.zeros(b.shape, complex)
        images = np.zeros(b.shape, complex)
        assert outer.upper is not None
        assert outer.couplings is not None
        upper = outer.upper.T if transposed else outer.upper
        coupled = np.tensordot(outer.couplings, self.weights, 1)
        for i in range(len(b))[:: 1 if transposed else -1]:
            solved = slice(i) if transposed else slice(i + 1, None)
            y[i] = self.parts[i].solve(
                b[i] - np.tensordot(upper[i, solved], images[solved], 1), transposed
            )
            images[i] = self._applied(coupled, self.modes[1:], y[i], 0, transposed)
        return y


class SeparableSolver(Solver):
    """From the rows of all variables to the unknowns that meet zero conditions."""

    passes = 0

    def __init__(
        self, weights: Array, modes: dict[int, Modes], bands: _Bands | None, is_real: bool
    ) -> None:
        """Compose the solve as ``backward @ core⁻¹ @ forward``: into the modes, solve, and back.

        `modes` has an entry for each variable but the banded one. `order` lists the variables as
        the core wants them: those with triangular modes, those with diagonal ones, and the band.
        """
        count = weights.ndim
        self.order = sorted(
            range(count), key=lambda d: 2 if d not in modes else modes[d].upper is None
        )
        self.core = _Triangular(
            weights.transpose(self.order), [modes[d] for d in self.order if d in modes], bands
        )
        sides = [(modes[d].forward, modes[d].backward) for d in sorted(modes)]
        if bands:
            size = bands.placement.shape[0]
            sides.insert(self.order[-1], (bands.placement, Resize(size, size)))
        self.forward = Kronecker([forward for forward, _ in sides])
        self.backward = Kronecker([backward for _, backward in sides])
        self.grid = [forward.shape[0] for forward, _ in sides]
        super().__init__(
            (self.backward.shape[0], self.forward.shape[1]), float if is_real else complex
        )

    @cached_property
    def _transposes(self) -> tuple[Structure, Structure]:
        return self.backward.transpose(), self.forward.transpose()

    def merged_after(self, first: Structure) -> Structure | None:
        """Take in a real product where our own first step is banded, which saves a pass."""
        factors = self.forward.factors
        if not isinstance(first, Kronecker) or first.dtype.kind == "c":
            return None
        if not all(isinstance(m, Banded) for m in factors):
            return None
        if [m.shape[1] for m in factors] != [m.shape[0] for m in first.factors]:
            return None
        merged = copy(self)
        vars(merged).pop("_transposes", None)
        merged.forward = Kronecker([a @ b for a, b in zip(factors, first.factors, strict=True)])
        merged.shape = self.shape[0], first.shape[1]
        merged.max_intermediate_size = max(self.max_intermediate_size, first.max_intermediate_size)
        return merged

    def solve(self, b: Array, transposed: bool = False) -> Array:
        if b.ndim > 1:
            return np.column_stack([self.solve(column, transposed) for column in b.T])
        to_modes, from_modes = self._transposes if transposed else (self.forward, self.backward)
        grid = to_modes.apply(b).reshape(self.grid).transpose(self.order)
        solved = self.core.solve(grid, transposed).transpose(np.argsort(self.order))
        x = solved.ravel() if from_modes.is_identity else from_modes.apply(solved.ravel())
        if self.dtype.kind == "f":
            return np.ascontiguousarray(x.real)
        return x.astype(complex, copy=False)


def _is_narrow(axis: Axis, operators: Array) -> bool:
    """Tell whether a variable is solved more quickly by its band than by dense modes."""
    is_large = axis.size >= _SMALLEST_BANDED and is_sparse(axis.blocks[0])
    return is_large and _Bands(axis, operators).band.width <= _WIDEST_BAND


def _in_terms_of(weights: Array, axis: int, shares: Array) -> Array:
    """Return the weights with one variable's operators given by these rows of shares."""
    moved, used = np.moveaxis(weights, axis, -1), _unfolded(weights, axis)[1]
    rows = np.zeros((len(used), shares.shape[1]), np.result_type(weights, shares))
    rows[used] = shares
    return np.moveaxis(rows.reshape(*moved.shape[:-1], -1), -1, axis)


def _used_factors(operators: Array) -> Array:
    """Return a row of weights for each factor: a unit vector if some operator uses it, else 0."""
    return np.diag(operators.any(axis=0).astype(float))


def has_modes(axes: Sequence[Axis], weights: Array) -> bool:
    """Tell whether `separable_solver` gives a solver, at little cost."""
    operators = [_unfolded(weights, d)[0] for d in range(len(axes))]
    lacking = [
        as_pencil(axis, rows) is None and not by_fourier(axis, _used_factors(rows))
        for axis, rows in zip(axes, operators, strict=True)
    ]
    return sum(lacking) <= 1


def separable_solver(
    axes: Sequence[Axis], weights: Array, magnification: float
) -> SeparableSolver | None:
    """Return the solver, or None if two or more variables have no modes.

    Periodic variables take Fourier modes. At most one variable keeps its band: that which has no
    modes, or else the largest narrow one. The rest are diagonalised, and `magnification` bounds
    how much their eigenvectors may magnify rounding errors.
    """
    modes: dict[int, Modes] = {}
    is_real = not np.iscomplexobj(weights) and all(axis.is_real for axis in axes)
    for d, axis in enumerate(axes):
        if not isinstance(axis.scheme, FourierMethod):
            continue
        fourier_modes = by_fourier(axis, _used_factors(_unfolded(weights, d)[0]))
        if fourier_modes:
            modes[d] = fourier_modes
    others = [d for d in range(len(axes)) if d not in modes]
    operators = {d: _unfolded(weights, d)[0] for d in others}
    lacking = [d for d in others if as_pencil(axes[d], operators[d]) is None]
    if len(lacking) > 1:
        return None
    narrow = [d for d in others if not lacking and _is_narrow(axes[d], operators[d])]
    banded_axis = max(lacking or narrow, key=lambda d: (axes[d].size, d), default=None)
    diagonalised: dict[object, tuple[Modes, Array]] = {}
    for d in others:
        if d != banded_axis:
            pencil = as_pencil(axes[d], _unfolded(weights, d)[0])
            if pencil is None:
                return None
            key = axes[d], np.array(pencil[:2]).tobytes()
            if key not in diagonalised:
                diagonalised[key] = by_eigenvalues(axes[d], *pencil[:2], magnification)
            modes[d], multiples = diagonalised[key]
            weights = _in_terms_of(weights, d, pencil[2] * multiples)
    bands = (
        None
        if banded_axis is None
        else _Bands(axes[banded_axis], np.eye(weights.shape[banded_axis]))
    )
    return SeparableSolver(weights, modes, bands, is_real)
