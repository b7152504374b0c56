"""Degree-graded bases that are orthogonal under a weight."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from ...algorithms.three_term import ThreeTerm
from ...checks.errors import check_dense
from ...checks.functions import sample, without_derivatives
from ...checks.inputs import as_number
from ...numbers import FLOAT, Array, Number, has_symbols
from ...structures import tuning
from ...structures.dense import Dense
from ...structures.structure import Structure, blocks, down_rows
from ..basis import Basis
from .graded import GradedBasis

# A series with more terms than this is taken for an approximation, good only on the domain.
_POLYNOMIAL_TERMS = 9


def as_parameter(value: Any, name: str, above: float) -> Number:
    """Return a real parameter of a weight."""
    number = as_number(value, name)
    if not has_symbols([number]):
        rounded = FLOAT.scalar(number)
        if isinstance(rounded, complex) or not rounded > above:
            raise ValueError(f"{name} must be a real number above {above}, got {number}")
    return number


class OrthogonalBasis(GradedBasis):
    """A family that samples at its Gauss points, and can be normalised."""

    #: False for a recurrence that need not belong to any weight.
    _has_weight = True
    #: True where the weight reaches beyond the domain, which then only sets the scale.
    _unbounded = False

    def orthonormal(self) -> Basis:
        """Return this family, orthonormal under its weight scaled to total mass 1.

        The leading coefficients in x are positive.
        """
        from .normalised import Normalised

        return Normalised(self, "orthonormal")

    def monic(self) -> Basis:
        """Return this family with leading coefficient 1 in x."""
        from .normalised import Normalised

        return Normalised(self, "monic")

    def _jacobi_matrix(self) -> tuple[Array, Array]:
        """Return the diagonal of the symmetric Jacobi matrix, and the entries beside it."""
        alpha, beta, gamma = self._terms(self.size)
        return beta.real, np.sqrt(np.abs(alpha[:-1])) * np.sqrt(np.abs(gamma[1:]))

    def _gauss_points(self) -> Array:
        """Return the roots of φ_{n+1}, ascending in t."""
        diagonal, beside = self._jacobi_matrix()
        roots = eigvalsh_tridiagonal(diagonal, beside) if self.degree else diagonal
        return np.asarray(roots if diagonal.any() else (roots - roots[::-1]) / 2)

    @cached_property
    def _roots(self) -> Array:
        return self._gauss_points()

    @cached_property
    def _points(self) -> Array:
        return np.asarray(self._map.to_domain(self._roots)) if self._has_weight else super()._points

    def _weighted_rows(self, block: slice) -> Array:
        """Return √w_i p_k(t_i), rows of an orthogonal matrix, for the orthonormal p_k."""
        diagonal, beside = self._jacobi_matrix()
        terms = ThreeTerm(beside, diagonal[:-1], np.append(0, beside)[:-1])
        rows = terms.values(self._roots[block])
        rows /= np.abs(rows).max(axis=1, keepdims=True)
        rows /= np.sqrt(np.einsum("ik,ik->i", rows, rows))[:, np.newaxis]
        # Where a p_k overflows, the weight is too small for any value to count.
        rows[np.isnan(rows[:, 0])] = 0
        return rows

    def _orthonormal_ratios(self) -> Array:
        """Return the quotients of successive factors f_k in ``p_k = f_k φ_k``."""
        return np.asarray(self._terms(self.degree).alpha / self._jacobi_matrix()[1])

    def _interpolate(self, data: Array) -> Array:
        if not self._has_weight:
            return super()._interpolate(data)
        parts = list(blocks(self.size, self.size, 8 * tuning.BLOCK_ENTRIES))
        only = self._weighted_rows(parts[0]) if len(parts) == 1 else None
        c = np.zeros_like(data)
        # The rounded points are not quite Gauss points. A second pass makes up for that.
        for _ in range(2):
            correction = np.zeros_like(c)
            for block in parts:
                rows = self._weighted_rows(block) if only is None else only
                residual = down_rows(rows[:, 0], c) * data[block] - Dense(rows).apply(c)
                correction += Dense(rows.T).apply(residual)
            c += correction
        return np.asarray(c * down_rows(np.append(1, np.cumprod(self._orthonormal_ratios())), c))

    def _multiplication(self, f: Any) -> Callable[[], Structure]:
        if not (self._has_weight and self._unbounded):
            return super()._multiplication(f)
        from .chebyshev import Chebyshev

        series, rule = self._series_of(f), self._quadrature()
        values = sample(without_derivatives(f), rule._points)
        if len(series) <= _POLYNOMIAL_TERMS:
            guess = Chebyshev(len(series) - 1, domain=self.domain)._evaluate(series, rule._points)
            if np.abs(guess - values).max() <= 1e-11 * np.abs(values).max():
                return super()._multiplication(f)
        check_dense((rule.size, rule.size), "the product with a polynomial is banded")
        return partial(rule._projection, values, self.size)

    def _quadrature(self) -> OrthogonalBasis:
        """Return the basis whose Gauss rule projects a product back onto this one."""
        return self._resized(2 * self.degree + 32)

    def _projection(self, values: Array, size: int) -> Structure:
        rows = self._weighted_rows(slice(None))[:, :size]
        logarithms = np.append(0, np.cumsum(np.log(self._orthonormal_ratios()[: size - 1] + 0j)))
        ratios = np.exp(np.subtract.outer(logarithms, logarithms))
        real = self._terms(1).alpha.dtype.kind == "f"
        return Dense((rows.T * values) @ rows * (ratios.real if real else ratios))
