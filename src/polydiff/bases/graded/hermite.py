"""Hermite polynomials, in the physicists' scale and in the probabilists'."""

from typing import Any

from ...algorithms.ladder import Ladder
from ...numbers import Array
from .orthogonal import OrthogonalBasis


class Hermite(OrthogonalBasis):
    """Physicists' Hermite polynomials: ``t H_k = H_{k+1} / 2 + k H_{k-1}``.

    The default anchor is t = 0.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.
    """

    _anchored_at_origin = _unbounded = True

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return 0.5, 0, k

    def _ladder(self, k: Array) -> Ladder:
        # H_k' = 2k H_{k-1}
        return Ladder(2 * k, {0: self._numbers.full(len(k), 1)})


class HermiteE(OrthogonalBasis):
    """Probabilists' Hermite polynomials: ``t He_k = He_{k+1} + k He_{k-1}``.

    The default anchor is t = 0.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.
    """

    _anchored_at_origin = _unbounded = True

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return 1, 0, k

    def _ladder(self, k: Array) -> Ladder:
        # He_k' = k He_{k-1}
        return Ladder(k, {0: self._numbers.full(len(k), 1)})
