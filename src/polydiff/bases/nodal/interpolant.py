"""What Lagrange and Hermite interpolation share: coefficients that are data at nodes."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...algorithms.barycentric import Barycentric
from ...algorithms.interval import Interval
from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...checks.errors import check_dense
from ...checks.functions import data_at_points, scalar_valued
from ...checks.nodes import leja_order
from ...numbers import Array, Number
from ...structures import tuning
from ...structures.banded import Banded
from ...structures.row_blocks import stored_if_small
from ...structures.selection import Selection
from ...structures.structure import Structure
from ..basis import Basis
from ..form import Core
from ..graded.chebyshev import Chebyshev
from ..graded.graded import GradedBasis

_USE_CHEBYSHEV_POINTS = "Lagrange.chebyshev and Chebyshev are matrix-free"


def leibniz(data: Array, slots: Array) -> Banded:
    """Return the product with a function, on Taylor coefficients that come node by node."""
    starts = np.arange(len(slots)) - slots
    bands = {
        -lag: np.where(slots >= lag, data[np.minimum(starts + lag, len(data) - 1)], 0)[lag:]
        for lag in range(slots.max() + 1)
    }
    return Banded((len(data), len(data)), bands)


class NodalBasis(Basis):
    """Coefficient i is the Taylor coefficient number ``_slots[i]`` at ``_points[i]``."""

    precise: bool
    _form: Barycentric

    def _rows(self, x: Array) -> Array:
        return self._form.rows(x)

    def _receive(self, source: Core, order: int, anchor: Number) -> Structure:
        if order >= 0 and source == self:
            return source._lossless(order, anchor, self)[0]
        return source._data(self._points, self._slots, order, anchor)

    def _lossless(self, order: int, anchor: Number, into: Core | None) -> tuple[Structure, Core]:
        if order > 0 and isinstance(into, GradedBasis):
            # Differentiated after the conversion, the top coefficients are zero, not just small.
            return self._in_graded(order, anchor, into)
        return super()._lossless(order, anchor, into)

    def _sample(self, x: Array, order: int, anchor: Number) -> Structure:
        # Data that the basis holds are picked, not computed.
        if order >= 0 and 0 < len(x) * self.size <= tuning.STORED_ENTRIES:
            held = np.flatnonzero(self._slots == order)
            if len(x) <= len(held) and (self._points[held] == x[0]).any():
                matches = x[:, np.newaxis] == self._points[held]
                if matches.any(axis=1).all() and matches.sum(axis=0).max() == 1:
                    picked = Selection(held[matches.argmax(axis=1)], self.size, self._numbers)
                    factor = self._numbers.scalar(Fraction(math.factorial(order)))
                    return picked if order < 2 else picked.scaled(factor)
        return super()._sample(x, order, anchor)

    def _hull(self) -> Interval | None:
        """Return the real interval that the nodes span, if there is one."""
        points = self._points
        low, high = float(points.real.min()), float(points.real.max())
        return None if points.imag.any() or low == high else (low, high)

    def _check_size(self) -> None:
        """Refuse what is dense in these nodes, before the weights are computed."""
        check_dense((self.size, self.size), _USE_CHEBYSHEV_POINTS)

    def _transform(self, order: int, anchor: Number, into: Core) -> Structure:
        if order < 0 and self._modal() is None:
            self._check_size()
        return super()._transform(order, anchor, into)

    def _graded(self) -> tuple[Structure, GradedBasis]:
        self._check_size()
        hull = None if self._numbers.exact else self._hull()
        if hull is None:
            newton = self._newton()
            return newton._from(self), newton
        # Measured from the start of the hull, the points stay accurate far from the origin.
        grid = ChebyshevPoints(self.degree)
        steps = (grid.nodes() + 1) * (hull[1] / 2 - hull[0] / 2)
        values = stored_if_small(partial(self._form.rows, origin=hull[0]), steps, self.size)
        return grid.analysis() @ values, Chebyshev(self.degree, domain=hull)

    def _newton(self) -> GradedBasis:
        """Return Newton's basis on these nodes. In Leja order it suits any set in the plane."""
        from ..graded.newton import Newton

        points, step = self._points, 1
        if not self._numbers.exact and len(self._form.nodes) > 1:
            points = points[leja_order(points)]
            capacity = -self._form.true_scale[1] / self.degree - self._form.shift
            step = np.exp2(capacity)
        shared = {"degree": self.degree, "domain": self.domain, "window": self.domain}
        return Newton._unchecked(**shared, _given=points, _step=step, _numbers=self._numbers)

    def _constant(self) -> Array:
        return self._numbers.array(np.where(self._slots == 0, 1, 0))

    def _leading(self) -> Array:
        return self._form.leading()

    def _top_term(self) -> tuple[Array, Array]:
        return self._form.top_term()

    def _right_inverse(self) -> Structure:
        self._check_size()
        return self._receive(self, -1, self._points[0])

    def _interpolate(self, data: Array) -> Array:
        return data.astype(np.result_type(data, self._points))

    def _multiplication(self, f: Any) -> Callable[[], Structure]:
        data = scalar_valued(data_at_points(f, self._points, self._slots, self.domain))
        return partial(leibniz, data.copy(), self._slots)
