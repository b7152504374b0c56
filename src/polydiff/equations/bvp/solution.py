"""The solution of a boundary value problem as a function."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...bases.chebyshev import Chebyshev
from ...checks.inputs import as_floats
from ...contract.space1d import Space1D
from ...numbers import Array
from ...spaces.piecewise import Piecewise

Extrapolate = bool | Literal["periodic"] | None


class DenseOutput:
    """``sol(x, nu=0)`` gives derivative `nu` of each component, along a new first axis.

    The breakpoints `x` and the methods are those of `scipy.interpolate.PPoly`.
    """

    def __init__(self, space: Space1D, c: Array, x: Array) -> None:
        self._space, self._c, self.x = space, c, x

    def __call__(self, x: ArrayLike, nu: int = 0, extrapolate: Extrapolate = None) -> Array:
        """Return an array of shape ``(n, *x.shape)``.

        It is NaN at a point that is not finite, and outside if `extrapolate` is false.
        """
        c = self._space.derivative(nu) @ self._c if nu else self._c
        x = as_floats(x, "x")
        start, end = self.x[0], self.x[-1]
        is_valid = np.isfinite(x)
        if _is_periodic(extrapolate):
            x = start + (np.where(is_valid, x, start) - start) % (end - start)
        elif extrapolate is not None and not extrapolate:
            is_valid &= (x >= self.x.min()) & (x <= self.x.max())
        values = np.moveaxis(self._space.evaluate(c, np.where(is_valid, x, start)), -1, 0)
        return np.where(is_valid, values, np.nan)

    def derivative(self, nu: int = 1) -> DenseOutput:
        """Return the derivative of order `nu`, or for a negative order the antiderivative."""
        if nu < 0:
            return self.antiderivative(-nu)
        return DenseOutput(self._space, np.asarray(self._space.derivative(nu) @ self._c), self.x)

    def antiderivative(self, nu: int = 1) -> DenseOutput:
        """Return the integral from the first breakpoint, taken `nu` times."""
        if nu <= 0:
            return self.derivative(-nu)
        taller = _taller(self._space, nu)
        c = taller.antiderivative(nu) @ (self._space.conversion(taller) @ self._c)
        return DenseOutput(taller, np.asarray(c), self.x)

    def integrate(self, a: float, b: float, extrapolate: Extrapolate = None) -> Array:
        """Return the integral of each component from a to b."""
        integral = self.antiderivative()
        start, end = self.x[0], self.x[-1]
        total = integral(b, 0, extrapolate) - integral(a, 0, extrapolate)
        if _is_periodic(extrapolate):
            total += ((b - start) // (end - start) - (a - start) // (end - start)) * integral(end)
        return np.asarray(total)


def _is_periodic(extrapolate: Extrapolate) -> bool:
    if isinstance(extrapolate, str) and extrapolate != "periodic":
        raise ValueError(f"extrapolate must be True, False or 'periodic', got {extrapolate!r}")
    return isinstance(extrapolate, str)


def _taller(space: Space1D, more: int) -> Chebyshev | Piecewise:
    """Return Chebyshev series on the same pieces, with `more` terms added to each."""
    pieces = space.bases if isinstance(space, Piecewise) else [space]
    taller = [Chebyshev(piece.size - 1 + more, domain=piece.domain) for piece in pieces]
    return Piecewise(taller) if isinstance(space, Piecewise) else taller[0]
