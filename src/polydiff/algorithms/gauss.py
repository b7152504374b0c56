"""Gauss quadrature rules, with each weight accurate relative to its own size.

A classical rule takes O(n). Its roots are found one after another from each end, by Taylor steps
along the differential equation. In a long Jacobi rule all but the outer ones come from a WKB
expansion of the phase instead.

Any other rule takes its nodes from the eigenvalues of the Jacobi matrix, and its weights from the
eigenvectors, which a twisted factorisation gives.

References
----------
A. Glaser, X. Liu and V. Rokhlin, A fast algorithm for the calculation of the roots of special
    functions, SIAM Journal on Scientific Computing 29 (2007).
G. H. Golub and J. H. Welsch, Calculation of Gauss quadrature rules, Mathematics of Computation 23
    (1969).
B. N. Parlett and I. S. Dhillon, Fernando's solution to Wilkinson's problem: an application of
    double factorization, Linear Algebra and its Applications 267 (1997).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from ..kernels.roots import taylor_roots
from ..numbers import Array, extended_range
from ..numbers.extended_range import ExtendedRange
from ..plans.cache import planned
from ..structures.cauchy import SplitPoints
from ..structures.structure import blocks
from .family import LONGEST_PLANNED, Family, HermiteWeight, JacobiWeight, LaguerreWeight
from .three_term import ThreeTerm

# The phase is accurate to rounding beyond this many roots from an end, times √(1 + α²).
_OUTER_ROOTS = 160

# The expansion takes the parameters as small beside the degree, and its amplitude has them as
# exponents, which must not cause underflow.
_LARGEST_PHASE_PARAMETER = 20

# The expansion has a fixed cost, which fewer inner roots than this would not repay.
_FEWEST_INNER_ROOTS = 64

# Reaching the first root takes about as many Taylor steps as a parameter is large. Beyond both this
# and the number of nodes, the Jacobi matrix is used instead.
_LARGEST_TAYLOR_PARAMETER = 5000


def with_low_parts(nodes: Array, distances: Array) -> SplitPoints:
    """Return nodes of [-1, 1], corrected by their true distances from the nearer end."""
    moduli = np.abs(nodes)
    return SplitPoints(
        # From 1/2 on, 1 - |x| is exact in floating point.
        nodes,
        np.where(moduli > 0.5, np.sign(nodes) * ((1 - moduli) - distances), 0),
    )


class Rule(ABC):
    """The ascending `nodes` of a Gauss rule. The rest is computed when it is asked for."""

    nodes: Array

    @abstractmethod
    def root_weights(self) -> ExtendedRange:
        """Return the square roots of the weights, up to a scale."""

    @cached_property
    def extended_range_weights(self) -> ExtendedRange:
        """The weights, which add up to 1."""
        mantissas, carried = np.frexp(self.root_weights()[0])
        exponents = 2 * (self.root_weights()[1] + carried)
        exponents -= exponents[mantissas != 0].max()
        squares = mantissas * mantissas
        return squares / extended_range.ldexp(squares, exponents).sum(), exponents

    @cached_property
    def weights(self) -> Array:
        """The weights as floats, which may underflow."""
        return extended_range.ldexp(*self.extended_range_weights)


def _taylor_roots(
    alpha: float, beta: float, size: int, count: int, stop: float = math.inf
) -> Array:
    """Return roots of a Jacobi polynomial as ``d = (1 - x) / 2``, with the slopes there.

    The three rows hold d, and the mantissas and the binary exponents of the slopes.
    """
    total = alpha + beta + 2
    roots = taylor_roots(1.0, alpha + 1, total, size * (size - 1 + total), stop, count)
    return roots if stop == math.inf else roots[:, ~np.isnan(roots[0])]


def _asymptotic_roots(alpha: float, beta: float, size: int, first: int, last: int) -> Array:
    """Return the roots numbered `first` to `last` from x = 1, in the rows of `_taylor_roots`.

    With x = cos θ, Jacobi's equation has the normal form ``u'' + (ρ² + V) u = 0``, where
    ``V = a / sin²(θ/2) + b / cos²(θ/2)``. Root k lies where the WKB phase of u is
    ``(k + α/2 - 1/4) π``, which one Newton step solves.
    """
    rho = size + (alpha + beta + 1) / 2
    a = (0.25 - alpha**2) / 4
    b = (0.25 - beta**2) / 4

    def phase(v: Array) -> tuple[Array, Array]:
        """Return the phase less ρ θ, and the whole phase's slope, at ``v = tan(θ / 2)``."""
        u = 1 / v
        left = a * (1 + u * u)
        right = b * (1 + v * v)
        potential = left + right
        slope = v * right - u * left
        curvature = (left * (1 + 3 * u * u) + right * (1 + 3 * v * v)) / 2
        squares = 2 * (
            b * v * (b + right / 3 - b / 3 + 2 * a) - a * u * (a + left / 3 - a / 3 + 2 * b)
        )
        shift = (b * v - a * u) / rho - (squares + slope) / (8 * rho**3)
        return shift, rho + potential / (2 * rho) - (potential**2 + curvature) / (8 * rho**3)

    result = np.zeros((3, last - first + 1))
    # The phase has a dozen temporaries, which stay in the cache at this length.
    for block in blocks(result.shape[1], 1, 4096):
        half = (np.arange(block.start, block.stop) + (first + alpha / 2 - 0.25)) * (np.pi / 2 / rho)
        shift, rate = phase(np.tan(half))
        v = np.tan(half - shift / (2 * rate))
        far = 1 / (1 + v * v)
        near = np.multiply(v * v, far, out=result[0, block])
        envelope = near ** (alpha + 1.5) * far ** (beta + 1.5)
        result[1, block] = np.sqrt(phase(v)[1] / envelope)
    return result


def _rescaled(reference: Array, roots: Array, i: int, j: int) -> Array:
    """Return `roots` with slopes at the scale of `reference`, whose root i is their root j."""
    mantissa, exponent = math.frexp(abs(reference[1, i] / roots[1, j]))
    return np.array(
        [roots[0], roots[1] * mantissa, roots[2] + (exponent + reference[2, i] - roots[2, j])]
    )


class JacobiRule(Rule):
    """The rule for ``(1 - x)^alpha (1 + x)^beta``."""

    def __init__(self, alpha: float, beta: float, size: int) -> None:
        largest = max(abs(alpha), abs(beta))
        outer = round(_OUTER_ROOTS * math.hypot(1, largest))
        if largest <= _LARGEST_PHASE_PARAMETER and size > 2 * outer + _FEWEST_INNER_ROOTS:
            low = self._half(beta, alpha, size, outer, (size + 1) // 2)
            high = low if alpha == beta else self._half(alpha, beta, size, outer, size // 2)
        elif alpha == beta:
            low = high = _taylor_roots(alpha, beta, size, (size + 1) // 2)
        else:
            low, high = self._from_both_ends(alpha, beta, size)
        self.halves = low, high[:, : size - low.shape[1]][:, ::-1]
        self.nodes = np.concatenate([2 * low[0] - 1, 1 - 2 * self.halves[1][0]])
        if alpha == beta and size % 2:
            self.nodes[size // 2] = 0

    @staticmethod
    def _half(alpha: float, beta: float, size: int, outer: int, count: int) -> Array:
        """Return `count` roots from x = 1: the outer by Taylor steps, the rest from the phase."""
        inner = _asymptotic_roots(alpha, beta, size, outer, count)
        return np.hstack(
            [_rescaled(inner, _taylor_roots(alpha, beta, size, outer), 0, -1)[:, :-1], inner]
        )

    @staticmethod
    def _from_both_ends(alpha: float, beta: float, size: int) -> tuple[Array, Array]:
        """Step from each end to one root past the middle, and match at the most central one."""
        low = _taylor_roots(beta, alpha, size, size, stop=0.5)
        count = int(np.count_nonzero(low[0] <= 0.5))
        high = _taylor_roots(alpha, beta, size, min(size, size - count + 1))
        shared = np.arange(size - high.shape[1], low.shape[1])
        i = int(shared[np.abs(low[0, shared] - 0.5).argmin()])
        return low[:, :count], _rescaled(low, high, i, size - 1 - i)

    @cached_property
    def _roots_and_slopes(self) -> Array:
        return np.hstack(self.halves)

    @property
    def distances(self) -> Array:
        """``1 - |x|``, relative to its own size."""
        return np.asarray(2 * np.minimum(self._roots_and_slopes[0], 1 - self._roots_and_slopes[0]))

    def distances_from_ends(self) -> tuple[Array, Array]:
        """Return ``1 + x`` and ``1 - x``, each relative to its own size."""
        near = self.distances
        is_left = self.nodes < 0
        return np.where(is_left, near, 2 - near), np.where(is_left, 2 - near, near)

    def split_nodes(self) -> SplitPoints:
        """Return the true nodes."""
        return with_low_parts(self.nodes, self.distances)

    def root_weights(self) -> ExtendedRange:
        d, slopes, exponents = self._roots_and_slopes
        return 1 / (slopes * np.sqrt(d * (1 - d))), -exponents

    def barycentric(self) -> Array:
        """Return the barycentric weights, up to a scale."""
        _, slopes, exponents = self._roots_and_slopes
        weights = extended_range.ldexp(1 / np.abs(slopes), exponents.min() - exponents)
        weights[-2::-2] *= -1
        return weights


class LaguerreRule(Rule):
    """The rule for ``x^alpha exp(-x)``."""

    def __init__(self, alpha: float, size: int) -> None:
        roots = np.ones((3, 0))
        if size:
            roots = taylor_roots(0.0, alpha + 1, 1.0, float(size), math.inf, size)
        self.nodes, self.slopes, self.exponents = roots[0], roots[1], roots[2]

    def root_weights(self) -> ExtendedRange:
        return 1 / (self.slopes * np.sqrt(self.nodes)), -self.exponents


class HermiteRule(Rule):
    """The Gauss-Hermite rule. H_n is a Laguerre polynomial in x², times x where n is odd."""

    def __init__(self, variance: float, size: int) -> None:
        self.middle = [0.0] * (size % 2)
        self.half = LaguerreRule(0.5 if self.middle else -0.5, size // 2)
        roots = np.sqrt(2 * variance * self.half.nodes)
        self.nodes = np.concatenate([-roots[::-1], self.middle, roots])

    def root_weights(self) -> ExtendedRange:
        squares = self.half.nodes
        exponents = -self.half.exponents
        inverses = 1 / (2 * self.half.slopes * (squares if self.middle else np.sqrt(squares)))
        return (
            np.concatenate([inverses[::-1], np.add(self.middle, 1), inverses]),
            np.concatenate([exponents[::-1], self.middle, exponents]),
        )


def jacobi_matrix(terms: ThreeTerm) -> tuple[Array, Array]:
    """Return the diagonal of the symmetric Jacobi matrix, and its off-diagonal."""
    return terms.beta.real, np.sqrt(np.abs(terms.alpha[:-1])) * np.sqrt(np.abs(terms.gamma[1:]))


def weighted_rows(terms: ThreeTerm, nodes: Array) -> Array:
    """Return ``√w_i p_k(x_i)`` at Gauss nodes, for the orthonormal p_k: orthogonal rows.

    Each row is an eigenvector of the Jacobi matrix, computed from both ends towards its largest
    entry. The forward recurrence alone is unstable where it decays, as for a discrete measure.
    """
    diagonal, off_diagonal = jacobi_matrix(terms)
    size = len(diagonal)
    shifted = nodes - diagonal[:, np.newaxis]
    # Replaces a zero pivot: far below rounding level, yet safe to divide by.
    tiny = 1e-100 * off_diagonal.max(initial=1e-200)
    down, up = shifted.copy(), shifted.copy()
    for pivots, couplings in ((down, off_diagonal), (up[::-1], off_diagonal[::-1])):
        for j, coupling in enumerate(couplings):
            pivots[j][pivots[j] == 0] = tiny
            pivots[j + 1] -= coupling / pivots[j] * coupling
    twists = np.abs(down + up - shifted).argmin(axis=0)
    k = np.arange(size - 1)[:, np.newaxis]
    rows = np.ones((size, len(nodes)))
    off_diagonal = off_diagonal[:, np.newaxis]
    above = np.where(k < twists, off_diagonal / down[:-1], 1)
    rows[:-1] = np.cumprod(above[::-1], axis=0)[::-1]
    rows[1:] *= np.cumprod(np.where(k >= twists, off_diagonal / up[1:], 1), axis=0)
    return np.asarray(rows * (np.sign(above).prod(axis=0) / np.linalg.norm(rows, axis=0))).T


class GeneralRule(Rule):
    """The rule of any recurrence, in O(n²) time and O(n) memory."""

    def __init__(self, terms: ThreeTerm) -> None:
        self.terms = terms
        diagonal, off_diagonal = jacobi_matrix(terms)
        roots = diagonal
        if len(off_diagonal):
            # The driver matters: the default of some SciPy versions takes O(n²) memory.
            roots = eigvalsh_tridiagonal(diagonal, off_diagonal, lapack_driver="sterf")
        self.nodes = roots if diagonal.any() else (roots - roots[::-1]) / 2

    @cached_property
    def _first_column(self) -> Array:
        parts = blocks(len(self.nodes), len(self.nodes))
        return np.concatenate([weighted_rows(self.terms, self.nodes[part])[:, 0] for part in parts])

    def root_weights(self) -> ExtendedRange:
        return self._first_column, np.zeros(len(self.nodes))


@planned
def _planned_rule(kind: Callable[..., Rule], size: int, *parameters: float) -> Rule:
    rule = kind(*parameters, size)
    with np.errstate(all="ignore"):
        _ = rule.weights  # Computed now, so that the cache counts and protects them.
    return rule


def _classical_rule(kind: Callable[..., Rule], size: int, *parameters: float) -> Rule:
    if 0 < size <= LONGEST_PLANNED:
        return _planned_rule(kind, size, *parameters)
    return kind(*parameters, size)


def gauss_rule(family: Family, size: int) -> Rule:
    """Return the rule with `size` nodes for a family that has a weight."""
    largest = max(size, _LARGEST_TAYLOR_PARAMETER)
    match family.weight:
        case JacobiWeight(alpha, beta) if max(alpha, beta) <= largest:
            return _classical_rule(JacobiRule, size, alpha, beta)
        case LaguerreWeight(alpha) if alpha <= largest:
            return _classical_rule(LaguerreRule, size, alpha)
        case HermiteWeight(variance):
            return _classical_rule(HermiteRule, size, variance)
    return GeneralRule(family.terms(size))
