"""Conversions among the classical families, in O(n).

The parameters are changed one step at a time. A step of 1 has a banded matrix of connection
coefficients. A fractional step is diagonal × (Toeplitz ∘ Hankel) × diagonal, where ∘ is the
entrywise product.

References
----------
A. Townsend, M. Webb and S. Olver, Fast polynomial transforms based on Toeplitz and Hankel matrices,
    Mathematics of Computation 87 (2018).
B. K. Alpert and V. Rokhlin, A fast algorithm for the evaluation of Legendre expansions, SIAM
    Journal on Scientific and Statistical Computing 12 (1991).
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise, zip_longest

import numpy as np
from scipy import special

from ..numbers import EPS, Array
from ..solvers.banded_triangular import BandedSolve
from ..structures.banded import Banded, Resize
from ..structures.interleaved import Interleaved
from ..structures.structure import Structure, product
from ..structures.toeplitz_hankel import toeplitz_hankel
from .family import Family, JacobiWeight, LaguerreWeight
from .gamma import gamma_ratio
from .nodes.family import alternating
from .ultraspherical import Ultraspherical

# Parameters that lie further apart than this are converted by the dense recurrence, since each
# unit step is one more factor to store and to apply.
_LARGEST_PARAMETER_GAP = 64

# The diagonals grow as the size to the power of a parameter. This leaves room for the data below
# the overflow threshold of 2**1024.
_LARGEST_POWER_OF_TWO = 900

# The diagonals hold gamma functions of up to twice a parameter, and Γ overflows beyond 171.
_LARGEST_PARAMETER = 64


def whole_steps(start: float, end: float) -> int:
    """Return how many whole steps lead from `start` up to `end`, allowing for rounding."""
    return math.floor(end - start + _tolerance(start, end))


def _tolerance(start: float, end: float) -> float:
    """Return the few rounding errors by which a difference of parameters may miss an integer."""
    return 4 * EPS * max(1, abs(start), abs(end))


def _parameter_path(start: float, end: float) -> list[float]:
    """Return the parameters on the way. A fractional step, if any, is at the lower end."""
    low, high = sorted((start, end))
    path = [high - step for step in range(whole_steps(low, high), -1, -1)]
    if abs(path[0] - low) <= _tolerance(low, high):
        path[0] = low
    else:
        path.insert(0, low)
    return path if start <= end else path[::-1]


def _is_unit_step(start: float, end: float) -> bool:
    return whole_steps(min(start, end), max(start, end)) == 1


def _unit_step(up: Banded, start: float, end: float) -> Structure:
    """Return the banded step that raises a parameter by 1, or its inverse on the way down."""
    return up if start < end else BandedSolve(up)


def _binomial_series(gap: float, d: Array) -> Array:
    """Return ``(gap)_d / d!``."""
    return np.where(d == 0, 1, gamma_ratio(d + 1, gap - 1) * special.rgamma(gap))


def _fractional_step(
    rows: Array, gap: float, hankel: Callable[[Array], Array], columns: Array, is_first: bool = True
) -> Structure:
    """Return one Toeplitz–Hankel factor. φ_0 is 1 in every family, where the formulas are 0 × ∞."""
    if is_first:
        columns[0] = 1
        formula = hankel

        def hankel(s: Array) -> Array:
            return np.where(s == 0, 1 / rows[0], formula(s))

    middle = toeplitz_hankel(len(rows), partial(_binomial_series, gap), hankel)
    return Banded.diagonal(rows) @ middle @ Banded.diagonal(columns)


def _gegenbauer(lam: float, mu: float, size: int) -> Structure:
    """Return the conversion from C^(lam) into C^(mu), which keeps even and odd degrees apart.

    With d = (k - j) / 2 and m = (k + j) / 2, the coefficient of C_j^(μ) in C_k^(λ) is

        (j + μ) Γ(μ) · (λ - μ)_d / d! · Γ(m + λ) / Γ(m + μ + 1) · 1 / Γ(λ).

    These are the factors of the row, the Toeplitz part, the Hankel part and the column. A parameter
    of 0 stands for Chebyshev's T_k, the limit of (k / 2λ) C_k^(λ).
    """
    k = np.arange(float(size))
    if _is_unit_step(lam, mu):
        return _unit_step(Ultraspherical(min(lam, mu)).ladder(k).conversion(), lam, mu)
    rows = (k + mu) * special.gamma(mu) if mu else np.where(k == 0, 1.0, 2.0)
    columns = np.full(size, special.rgamma(lam)) if lam else k / 2

    def hankel(parity: int, s: Array) -> Array:
        return gamma_ratio(s + (parity + mu + 1), lam - mu - 1)

    even, odd = (
        _fractional_step(
            rows[p::2].copy(), lam - mu, partial(hankel, p), columns[p::2].copy(), p == 0
        )
        for p in (0, 1)
    )
    return Interleaved(even, odd)


def _jacobi(a: float, c: float, b: float, size: int, sign: int) -> Structure:
    """Return the conversion from (a, b) into (c, b), or with sign -1 from (b, a) into (b, c)."""
    k = np.arange(float(size))
    if _is_unit_step(a, c):
        s = min(a, c) + b + 1
        diagonal = np.append(1, (k[1:] + s) / (2 * k[1:] + s))
        return _unit_step(
            Banded((size, size), {0: diagonal, 1: -sign * (k[1:] + b) / (2 * k[1:] + s)}), a, c
        )
    signs = alternating(size) if sign < 0 else 1
    shares = np.append(1, (2 * k[1:] + c + b + 1) / (k[1:] + c + b + 1))
    rows = gamma_ratio(k + (b + 1), c + 1) * shares * signs
    columns = gamma_ratio(k + (a + b + 1), -a) * signs
    return _fractional_step(rows, a - c, lambda s: gamma_ratio(s + (c + b + 2), a - c - 1), columns)


def _laguerre(a: float, c: float, size: int) -> Structure:
    """Return the conversion from L^(a) into L^(c): Toeplitz, with the symbol (1 - z)^(c - a)."""
    if _is_unit_step(a, c):
        return _unit_step(Banded((size, size), {0: np.ones(size), 1: -np.ones(size - 1)}), a, c)
    return toeplitz_hankel(size, partial(_binomial_series, a - c), np.ones_like)


def _over_jacobi(family: Family, size: int) -> Array:
    """Return each polynomial over Jacobi's of the same weight."""
    if not isinstance(family, Ultraspherical) or family.lam == 0.5:
        return np.ones(size)
    k = np.arange(1.0, size)
    lam = family.lam
    first = lam or 0.5
    ratios = gamma_ratio(k + (lam + 0.5), 2 * first - lam - 0.5)
    return np.append(1, ratios * (special.gamma(lam + 0.5) * special.rgamma(2 * first)))


def are_connected(source: Family, target: Family, size: int) -> bool:
    """Tell whether `connection` takes these two plain families."""
    source_weight = source.weight
    target_weight = target.weight
    if source.numbers.exact or type(source_weight) is not type(target_weight):
        return False
    if not (
        isinstance(source_weight, JacobiWeight | LaguerreWeight)
        and isinstance(target_weight, tuple)
    ):
        return False
    pairs = list(zip(source_weight, target_weight, strict=True))
    if any(abs(start - end) > _LARGEST_PARAMETER_GAP for start, end in pairs):
        return False
    is_whole = all(len(_parameter_path(*pair)) == whole_steps(*sorted(pair)) + 1 for pair in pairs)
    if isinstance(source_weight, LaguerreWeight) or (is_whole and type(source) is type(target)):
        return True
    largest = max(*source_weight, *target_weight) + 2
    return bool(
        largest * math.log2(size + 2 * largest) < _LARGEST_POWER_OF_TWO
        and largest < _LARGEST_PARAMETER
    )


def connection(source: Family, target: Family, size: int) -> Structure:
    """Return the square conversion between two families that `are_connected`.

    It is a product with one factor for each step of a parameter. Where the way leads through
    Jacobi's polynomials, a diagonal factor at each end changes the normalisation.
    """
    steps: list[Structure] = [Resize(size, size)]
    if size == 1:
        return steps[0]
    match source.weight, target.weight:
        case LaguerreWeight(start), LaguerreWeight(end):
            steps += [_laguerre(*pair, size) for pair in pairwise(_parameter_path(start, end))]
        case _ if isinstance(source, Ultraspherical) and isinstance(target, Ultraspherical):
            steps += [
                _gegenbauer(*pair, size)
                for pair in pairwise(_parameter_path(source.lam, target.lam))
            ]
        case JacobiWeight(a, b), JacobiWeight(-0.5, -0.5) if (
            min(a, b) >= 0 and float(a - b).is_integer() and isinstance(target, Ultraspherical)
        ):
            # Whole steps make the parameters equal, and then one fractional step does for two.
            steps.append(Banded.diagonal(_over_jacobi(source, size)))
            low = min(a, b)
            sign = 1 if a > b else -1
            even = Ultraspherical(low + 0.5)
            path = _parameter_path(max(a, b), low)
            steps += [_jacobi(*pair, low, size, sign) for pair in pairwise(path)]
            steps += [Banded.diagonal(1 / _over_jacobi(even, size)), connection(even, target, size)]
        case JacobiWeight(a, b), JacobiWeight(c, d):
            steps.append(Banded.diagonal(_over_jacobi(source, size)))
            # In turns, the two parameters never lie further apart than at the ends.
            for next_a, next_b in zip_longest(_parameter_path(a, c)[1:], _parameter_path(b, d)[1:]):
                if next_a is not None:
                    steps.append(_jacobi(a, next_a, b, size, 1))
                    a = next_a
                if next_b is not None:
                    steps.append(_jacobi(b, next_b, a, size, -1))
                    b = next_b
            steps.append(Banded.diagonal(1 / _over_jacobi(target, size)))
    return product(steps[::-1])
