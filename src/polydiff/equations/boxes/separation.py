"""The terms of an equation as products of one-variable operators, as far as their values allow.

A factor of such a product is a derivative times a function of its own variable. An operator is held
as an array of weights, with an axis for each variable and an entry for each of its factors.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...checks.functions import Checked
from ...numbers import EPS, Array
from ..problems.fields import Constant, Field
from ..problems.terms import Coefficient, Term

# A coefficient separates if it does so to this share, which leaves room for its own rounding.
_SEPARATED = 64 * EPS


class Factor(NamedTuple):
    """A derivative times a coefficient, whose `values` at the points have largest entry 1."""

    order: int
    term: Coefficient
    values: Array


def _over(term: Coefficient, scale: Any) -> Coefficient:
    """Return a function over a number. Anything else is a constant, whose weight lies elsewhere."""
    return Checked(lambda x: term(x) / scale) if callable(term) else 1.0


class Separated:
    """The factors of each variable, and the terms as products of them."""

    def __init__(self, terms: Sequence[Term], points: Sequence[Array]) -> None:
        """Sort the terms by their values on the grid of `points`, one array for each variable."""
        self.points = points
        #: The first factor of each variable is the identity.
        self.factors = [[Factor(0, 1.0, np.ones(len(x)))] for x in points]
        #: The terms that are exactly products, each a weight and the places of its factors.
        self.exact: list[tuple[Any, tuple[int, ...]]] = []
        #: The products that are nearest to the terms in `rest`.
        self.nearest: list[tuple[Any, tuple[int, ...]]] = []
        #: The terms that do not separate.
        self.rest: list[Term] = []
        means = {}
        for term in terms:
            orders, field = term.orders, term.coefficient
            values = np.array(field.value) if isinstance(field, Constant) else field(points)
            means[orders] = values.mean()
            if not values.ndim:
                self.exact.append(self._product(values.item(), orders, {}))
            elif values.any():
                self._add(term, values)
        # These factors come last, since the first of the highest order shows the singular ends.
        #: Every term with its mean as the coefficient, unless it mixes derivatives.
        self.plain = [
            self._product(mean, orders, {})
            for orders, mean in means.items()
            if np.count_nonzero(orders) < 2
        ]

    def _place(self, axis: int, factor: Factor) -> tuple[Any, int]:
        """Return a factor as a scale and a place in the list of its axis, which gains it if new.

        The scale is the factor's value of largest modulus. Over that scale, it is the same as a
        listed factor if their orders are equal and their values agree to rounding.
        """
        scale = factor.values[np.abs(factor.values).argmax()]
        values = factor.values / scale
        factors = self.factors[axis]
        for place, other in enumerate(factors):
            if (
                other.order == factor.order
                and (np.abs(other.values - values) <= _SEPARATED * np.abs(values)).all()
            ):
                return scale, place
        is_constant = (np.abs(values - 1) <= _SEPARATED).all()
        factors.append(
            Factor(factor.order, 1.0 if is_constant else _over(factor.term, scale), values)
        )
        return scale, len(factors) - 1

    def _place_of_derivative(self, axis: int, order: int) -> int:
        """Return the place in the list of a derivative with no coefficient."""
        factors = self.factors[axis]
        for place, factor in enumerate(factors):
            if factor.order == order and not callable(factor.term):
                return place
        factors.append(Factor(order, 1.0, factors[0].values))
        return len(factors) - 1

    def _product(
        self, weight: Any, orders: tuple[int, ...], lines: dict[int, tuple[Coefficient, Array]]
    ) -> tuple[Any, tuple[int, ...]]:
        """Return a term as a weight and the place of its factor on each axis.

        `lines` holds the coefficient and its values for each axis along which it varies.
        """
        places = []
        for axis, order in enumerate(orders):
            if axis in lines:
                scale, place = self._place(axis, Factor(order, *lines[axis]))
                weight = weight * scale
            else:
                place = self._place_of_derivative(axis, order)
            places.append(place)
        return weight, tuple(places)

    def _lines(
        self, field: Field, values: Array, anchor: tuple[Any, ...]
    ) -> Iterator[tuple[int, tuple[Coefficient, Array]]]:
        """Yield a field along each variable through one point of the grid."""
        fixed = [x[i : i + 1] for x, i in zip(self.points, anchor, strict=True)]
        for axis in range(values.ndim):

            def line(x: Array, axis: int = axis) -> Array:
                return field([*fixed[:axis], x, *fixed[axis + 1 :]]).ravel()

            yield axis, (Checked(line), values[(*anchor[:axis], slice(None), *anchor[axis + 1 :])])

    def _add(self, whole: Term, values: Array) -> None:
        """Record a term whose coefficient c varies, and has these values on the grid.

        With l_d the restriction of c to the line along axis d through a point p, c is tried as the
        product ``c(p) Π_d l_d / c(p)``, and then as the sum ``Σ_d l_d - (n_axes - 1) c(p)``.
        If it is neither, the term goes to `rest`, and its mean serves the preconditioner.
        """
        orders = whole.orders
        field = whole.coefficient
        magnitudes = np.abs(values)
        n_axes = values.ndim
        allowed = _SEPARATED * n_axes * np.maximum(magnitudes, np.median(magnitudes))
        # A product is its peak times its lines through the peak, each over the peak.
        anchor = np.unravel_index(magnitudes.argmax(), values.shape)
        lines = dict(self._lines(field, values, anchor))
        peak = values[anchor]
        shapes = {d: (_over(term, peak), line / peak) for d, (term, line) in lines.items()}
        as_product = peak * math.prod(np.ix_(*(line for _, line in shapes.values())))
        if (np.abs(values - as_product) <= allowed).all():
            self.exact.append(self._product(peak, orders, shapes))
            return
        # A sum cancels least where it is least.
        anchor = np.unravel_index(magnitudes.argmin(), values.shape)
        lines = dict(self._lines(field, values, anchor))
        low = values[anchor]
        total = sum(np.ix_(*(line for _, line in lines.values())))
        if (np.abs(values + (n_axes - 1) * low - total) <= allowed).all():
            self.exact += [
                self._product(1.0, orders, {d: line}) for d, line in lines.items() if line[1].any()
            ]
            self.exact.append(self._product((1 - n_axes) * low, orders, {}))
            return
        self.rest.append(whole)
        if np.count_nonzero(orders) < 2:
            self.nearest.append(self._product(values.mean(), orders, {}))
        else:
            self._product(0, orders, {})  # Its orders count towards those of the variables.

    @property
    def complexity(self) -> int:
        """About how many terms have a coefficient that varies where they do not differentiate."""
        return len(self.rest) * len(self.points) + sum(
            any(
                callable(factors[p].term) and not factors[p].order
                for factors, p in zip(self.factors, places, strict=True)
            )
            for _, places in self.exact
        )

    def weights(self, products: Sequence[tuple[Any, tuple[int, ...]]]) -> Array:
        """Return a sum of products as an array."""
        total = np.zeros(
            [len(factors) for factors in self.factors],
            np.result_type(float, *(w for w, _ in products)),
        )
        for weight, places in products:
            total[places] += weight
        return total

    def unmixed(self) -> list[tuple[Any, tuple[int, ...]]]:
        """Return the exact products that differentiate in one variable at most."""
        return [
            (weight, places)
            for weight, places in self.exact
            if sum(factors[p].order > 0 for factors, p in zip(self.factors, places, strict=True))
            < 2
        ]
