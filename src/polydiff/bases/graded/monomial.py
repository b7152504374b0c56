"""Powers of the variable."""

from typing import Any

from ...algorithms.ladder import Ladder
from ...numbers import Array
from .graded import GradedBasis


class Monomial(GradedBasis):
    """The powers ``t^k``. The default anchor is t = 0.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.
    """

    _anchored_at_origin = True

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return 1, 0, 0

    def _ladder(self, k: Array) -> Ladder:
        return Ladder(k, {0: self._numbers.full(len(k), 1)})


class TaylorTerms(GradedBasis):
    """``t^k / k!``, the basis in which D is its own Jordan form."""

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        return k + 1, 0, 0
