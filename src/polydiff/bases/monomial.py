"""Powers of the variable."""

from ..algorithms.family import Family, Powers
from ..numbers import Arithmetic
from .graded import GradedBasis


class Monomial(GradedBasis):
    """The powers ``t^k``. The default anchor is t = 0.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.

    Examples
    --------
    >>> polydiff.Monomial(2).derivative() @ [5, 3, 1]  # of 5 + 3x + x²
    array([3., 2., 0.])
    """

    _anchored_at_origin = True

    def _family(self, numbers: Arithmetic) -> Family:
        return Powers(numbers)
