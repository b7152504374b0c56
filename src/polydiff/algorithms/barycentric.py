"""Generalized barycentric weights, and the values that they give.

With ``w(x) = Π (x - τ_l)^s_l``, near node l one has
``1 / w = W_l Σ_r b_{l,r} (x - τ_l)^(r - s_l)``. W_l is the weight and b_{l,r} the Laurent series.
Lagrange's case is s_l = 1. Functions that take `Any` also run on double-double arrays.

Values come from the second (quotient) barycentric formula. Where its denominator cancels, as it
does far from the nodes, they come from the first formula, which is backward stable.

References
----------
J.-P. Berrut and L. N. Trefethen, Barycentric Lagrange interpolation, SIAM Review 46 (2004).
N. J. Higham, The numerical stability of barycentric Lagrange interpolation, IMA Journal of
    Numerical Analysis 24 (2004).
C. Schneider and W. Werner, Hermite interpolation: the barycentric approach, Computing 46 (1991).
B. Sadiq and D. Viswanath, Barycentric Hermite interpolation, SIAM Journal on Scientific Computing
    35 (2013).
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels.barycentric import barycentric_weights, node_products
from ..kernels.dispatch import blocks
from ..numbers import Array, extended_range
from ..numbers.double_double import DoubleDouble
from .nodes.given import derivative_orders_of


def diagonal_of(rows: slice) -> tuple[Array, Array]:
    """Return the index of the diagonal within a block of rows."""
    return np.arange(rows.stop - rows.start), np.arange(rows.start, rows.stop)


def row_blocks(count: int) -> Iterator[slice]:
    """Cut the rows of a square matrix into blocks that stay in the cache."""
    return blocks(count, count)


def outer_difference(left: Any, right: Any) -> Any:
    """Return ``left[i] - right[j]``."""
    if isinstance(left, DoubleDouble):
        # Nodes are floats, and have no low parts.
        return DoubleDouble.of_sum(left.high[:, np.newaxis], -right.high)
    return left[:, np.newaxis] - right


def differences(nodes: Any, rows: slice) -> Any:
    """Return ``τ_i - τ_l``, with ones on the diagonal."""
    result = outer_difference(nodes[rows], nodes)
    result[diagonal_of(rows)] += 1
    return result


def reciprocal_differences(nodes: Any, rows: slice) -> Any:
    """Return ``1 / (τ_i - τ_l)``, with zeros on the diagonal."""
    result = 1 / differences(nodes, rows)
    result[diagonal_of(rows)] -= 1
    return result


def next_coefficient(sums: list[Any], series: list[Any]) -> Any:
    """Return the term of a product's series that follows `series`, by Newton's identities."""
    r = len(series) + 1
    total = sums[r - 1]
    for q in range(1, r):
        total = total + sums[q - 1] * series[r - q - 1]
    return total / r


def laurent_series(reciprocals: Any, confluency: Array) -> list[Any]:
    """Return b_{i,r} for 1 ≤ r ≤ max(s)."""
    sums: list[Any] = []
    series: list[Any] = []
    power = reciprocals * -confluency.astype(object if _holds_objects(reciprocals) else float)
    for _ in range(confluency.max()):
        sums.append(power.sum(axis=1))
        series.append(next_coefficient(sums, series))
        power = -(power * reciprocals)
    return series


def _holds_objects(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind == "O"


def partial_fractions(
    reciprocals: Any, series: list[Any], confluency: Array
) -> Iterator[tuple[Array, Array, Any]]:
    """Yield ``H_{l,j}(x) / (W_l w(x))`` by falling order j, with the nodes l and their columns.

    H_{l,j} is the basis polynomial for the Taylor coefficient of order j at node l. Step m yields
    the nodes with more than m data, the index of their datum ``j = s_l - 1 - m``, and the values.
    """
    ends = np.cumsum(confluency) - 1
    term = reciprocals
    for m in range(confluency.max()):
        if m:
            term = (term + series[m - 1][np.newaxis, :]) * reciprocals
        present = np.flatnonzero(confluency > m)
        yield present, ends[present] - m, term[:, present]


class Barycentric:
    """The weights of distinct nodes, held in a variable ``t = 2**shift x`` of length about 4.

    `length` is their diameter in x. Without `weights`, they are computed from the nodes.
    """

    def __init__(
        self, nodes: Array, length: float, confluency: Array | None, weights: Array | None
    ) -> None:
        self.exact = nodes.dtype.kind == "O"
        # An interval of length 4 has capacity 1, where products of distances grow or decay least.
        self.shift = 0 if self.exact else 2 - math.frexp(length or 2)[1]
        self.nodes = self._scaled(nodes, 1)
        self._counts = confluency
        self.size = len(nodes) if confluency is None else int(confluency.sum())
        self.confluent = self.size > len(nodes)
        self.weights = self._weights() if weights is None else weights / np.abs(weights).max()

    @cached_property
    def confluency(self) -> Array:
        """The number of data at each node."""
        return np.ones(len(self.nodes), np.intp) if self._counts is None else self._counts

    @property
    def limit(self) -> float:
        """Where the second form's denominator cancels by more than this, the first form serves."""
        # The cancellation is the Lebesgue function. Gauss nodes reach 2 √n at the ends, and this
        # leaves a margin above that.
        return 64 + 4 * math.sqrt(self.size)

    @cached_property
    def starts(self) -> Array:
        """Where each node's data start."""
        return np.asarray(np.cumsum(self.confluency) - self.confluency)

    @cached_property
    def derivative_orders(self) -> Array:
        """The order of each datum."""
        return derivative_orders_of(self.confluency)

    def _scaled(self, values: Array, powers: Any) -> Array:
        """Return ``values × 2^(shift × powers)``. A power of 1 takes x to t."""
        if not self.shift:
            return values
        # Within this bound the power of two is itself a normal float.
        if isinstance(powers, int) and abs(self.shift) < 1000:
            return np.asarray(values * 2.0 ** (self.shift * powers))
        return extended_range.ldexp(values, self.shift * powers)

    def _repeated(self, factors: Array) -> Array:
        """Return each row as often as its node counts."""
        return np.repeat(factors, self.confluency, axis=0) if self.confluent else factors

    def _weights(self) -> Array:
        """Return ``W_l = 1 / Π_{m ≠ l} (τ_l - τ_m)^s_m``, in floats up to a common factor."""
        count = len(self.nodes)
        if self.exact:
            factors = self._repeated(differences(self.nodes, slice(0, count)).T)
            return np.asarray(1 / factors.prod(axis=0))
        if not self.confluent:
            return barycentric_weights(self.nodes)
        mantissas, exponents = node_products(self.nodes, self._repeated(np.arange(count)))
        return extended_range.ldexp(1 / mantissas, exponents.min() - exponents)

    @cached_property
    def true_scale(self) -> tuple[Any, int]:
        """The mantissa and the exponent of the factor by which `weights` fall short of W."""
        largest = int(np.abs(self.weights).argmax())
        factors = differences(self.nodes, slice(largest, largest + 1)).T
        mantissa, exponent = extended_range.product(self._repeated(factors))
        return 1 / (mantissa[0] * self.weights[largest]), -int(exponent[0])

    @cached_property
    def series(self) -> list[Array]:
        """``series[r - 1][l]`` is b_{l,r}. Lagrange's case needs none."""
        if not self.confluent:
            return []
        parts = [
            laurent_series(reciprocal_differences(self.nodes, rows), self.confluency)
            for rows in row_blocks(len(self.nodes))
        ]
        return [np.concatenate(part) for part in zip(*parts, strict=True)]

    def leading(self) -> Array:
        """Return the row that gives the coefficient of xⁿ, at the scale of `weights`."""
        owners = self._repeated(np.arange(len(self.nodes)))
        if not self.confluent:
            return self.weights
        table = np.array([self.weights, *(self.weights * part for part in self.series)])
        return self._scaled(
            table[self.confluency[owners] - 1 - self.derivative_orders, owners],
            -self.derivative_orders,
        )

    def top_term(self) -> tuple[Array, Array]:
        """Return the data of xⁿ and the row that gives its coefficient, with reciprocal scales."""
        n = self.size - 1
        nodes = self._repeated(self.nodes)
        radius = 0 if self.exact else int(np.rint(np.log2(np.abs(nodes).max() or 1)))
        bases = nodes if self.exact else extended_range.ldexp(nodes, -radius)
        powers = n - self.derivative_orders
        column = bases ** (powers.astype(object) if self.exact else powers)
        for j in range(1, self.confluency.max()):
            column[self.derivative_orders >= j] = (
                column[self.derivative_orders >= j] * (n - j + 1) / j
            )
        if self.exact:
            return column, self.leading()
        mantissa, exponent = self.true_scale
        return (
            extended_range.ldexp(column, (self.shift - radius) * self.derivative_orders),
            extended_range.ldexp(self.leading() * mantissa, exponent + radius * n),
        )

    def _terms(self, reciprocals: Array) -> Array:
        """Return each basis polynomial over w(x), from a row of ``1 / (x - τ_l)`` for each x."""
        if not self.confluent:
            return np.asarray(reciprocals * self.weights)
        terms = np.empty((len(reciprocals), self.size), dtype=reciprocals.dtype)
        for present, columns, term in partial_fractions(reciprocals, self.series, self.confluency):
            terms[:, columns] = term * self.weights[present]
        return terms

    def rows(self, x: Array, origin: float = 0) -> Array:
        """Return the values of the basis polynomials at ``origin + x``, one row for each point.

        For simple nodes, the second barycentric formula divides each ``w_j / (x - x_j)`` by the sum
        of all. Where that sum cancels, the first formula multiplies by ``Π (x - x_j)`` instead.
        """
        nodes = self.nodes - self._scaled(np.array(origin), 1) if origin else self.nodes
        steps = outer_difference(self._scaled(x, 1), nodes)
        hits = steps == 0
        on_node = hits.any(axis=1)
        divisors = np.where(hits, steps + 1, steps) if self.exact else steps
        terms = self._terms(1 / divisors)
        values = terms[:, self.starts] if self.confluent else terms
        totals = values.sum(axis=1)
        if self.exact:
            totals[on_node] = 1
            rows = terms / totals[:, np.newaxis]
            rows[on_node] = 0
            rows[on_node, self.starts[hits[on_node].argmax(axis=1)]] = 1
            return np.asarray(rows)
        rows = terms / totals[:, np.newaxis]
        absolute_sums = np.abs(values).sum(axis=1)
        far = absolute_sums > self.limit * np.abs(totals)
        if far.any():
            mantissas, exponents = extended_range.product(self._repeated(steps[far].T))
            scales = (mantissas * self.true_scale[0])[:, np.newaxis]
            rows[far] = extended_range.ldexp(
                terms[far] * scales, (exponents + self.true_scale[1])[:, np.newaxis]
            )
        # On a node, or so near that the terms overflow, only the node's Taylor series counts.
        near = np.flatnonzero(on_node | ~np.isfinite(absolute_sums))
        nearest = np.abs(steps[near]).argmin(axis=1)
        rows[near] = 0
        for j in range(self.confluency.max()):
            has = self.confluency[nearest] > j
            rows[near[has], self.starts[nearest[has]] + j] = steps[near[has], nearest[has]] ** j
        return self._scaled(rows, -self.derivative_orders) if self.confluent else np.asarray(rows)
