"""Gauss, Radau and Lobatto nodes in O(n), by Newton's method in θ, where x = cos θ."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...numbers import Array
from .family import NodeFamily

# From n sin θ = 25 on, 20 terms of Stieltjes's series reach rounding level.
_INTERIOR, _TERMS = 25, 20
_NEWTON_STEPS = 6


def _legendre(n: int, theta: Array, central: Array) -> tuple[Array, Array]:
    """Return P_n(cos θ) and its derivative in θ. ``central[k]`` is C(2k, k) / 4^k."""
    value, slope = np.empty_like(theta), np.empty_like(theta)
    inside = n * np.sin(theta) >= _INTERIOR

    # The few points near the ends can afford the exact cosine sum.
    waves = n - 2.0 * np.arange(n + 1)
    amplitudes = central[: n + 1] * central[n::-1]
    for i in np.flatnonzero(~inside):
        value[i] = amplitudes @ np.cos(waves * theta[i])
        slope[i] = -(amplitudes * waves) @ np.sin(waves * theta[i])

    if inside.any():
        angle = theta[inside]
        sine, cotangent = np.sin(angle), 1 / np.tan(angle)
        m = np.arange(1, _TERMS)
        terms = np.append(1, np.cumprod((m - 0.5) ** 2 / (m * (n + m + 0.5))))
        series = np.polynomial.Polynomial(terms)
        q = 0.5 - 0.5j * cotangent
        wave = np.exp(1j * ((n + 0.5) * angle - np.pi / 4)) / np.sqrt(2 * sine)
        wave *= 4 / (np.pi * (2 * n + 1) * central[n])
        total, rate = wave * series(q), 1j * (n + 0.5) - cotangent / 2
        value[inside] = total.real
        slope[inside] = (total * rate + wave * series.deriv()(q) * 0.5j / sine**2).real
    return value, slope


@dataclass(frozen=True)
class Gauss(NodeFamily):
    """The roots of P_N, with N = degree + 1."""

    name: ClassVar[str] = "gauss"
    #: How many ends are nodes, counted from the right. The nodes are the roots of P_N - P_{N-ends}.
    ends: ClassVar[int] = 0

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_rule"}

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        size = self.degree + 1
        ends = self.ends if self.ends <= size else 0
        k = np.arange(1, size + 1)
        central = np.append(1, np.cumprod((k - 0.5) / k))
        inner = size - ends
        theta = (k[:inner][::-1] + (0.25 if ends else -0.25)) * np.pi / (inner + (ends + 1) / 2)
        for _ in range(_NEWTON_STEPS):
            value, slope = _legendre(size, theta, central)
            if ends:
                lower_value, lower_slope = _legendre(inner, theta, central)
                value, slope = value - lower_value, slope - lower_slope
            step = value / slope
            theta = theta - step
            if np.abs(step).max(initial=0) < 1e-15:
                break
        nodes, weights = np.cos(theta), -np.sin(theta) / slope
        at_one = 2 / (size * (size + 1) - inner * (inner + 1)) if ends else 0
        if ends >= 1:
            nodes, weights = np.append(nodes, 1), np.append(weights, at_one)
        if ends == 2:
            nodes, weights = np.append(-1, nodes), np.append(at_one * (-1) ** self.degree, weights)
        if ends != 1:
            nodes = (nodes - nodes[::-1]) / 2
            weights = (weights + (-1) ** self.degree * weights[::-1]) / 2
        return nodes, weights

    def nodes(self) -> Array:
        return self._rule[0].copy()

    def weights(self) -> Array:
        return self._rule[1].copy()

    def quadrature(self) -> tuple[Array, Array]:
        """Return the nodes and their quadrature weights on [-1, 1]."""
        nodes, weights = self.nodes(), self.weights() ** 2
        # Each end that is not a node divides the squared barycentric weights by its distance.
        for end in (-1, 1):
            if end not in nodes[[0, -1]]:
                weights /= 1 - end * nodes
        return nodes, weights * (2 / weights.sum())


@dataclass(frozen=True)
class Lobatto(Gauss):
    """Both ends, and the roots of P_n'. Degree 0 takes the midpoint."""

    name = "lobatto"
    ends = 2


@dataclass(frozen=True)
class Radau(Gauss):
    """One end, and the nodes that give the highest order with it."""

    name = "radau"
    ends = 1
    end: str = "right"

    def nodes(self) -> Array:
        return super().nodes() if self.end == "right" else -super().nodes()[::-1]

    def weights(self) -> Array:
        return super().weights()[:: 1 if self.end == "right" else -1]
