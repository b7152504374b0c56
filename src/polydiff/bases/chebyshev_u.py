"""Chebyshev polynomials of the second kind."""

from ..algorithms.family import Family
from ..algorithms.ultraspherical import Ultraspherical
from ..numbers import Arithmetic
from .orthogonal import OrthogonalBasis


class ChebyshevU(OrthogonalBasis):
    """``U_k(cos θ) = sin((k + 1) θ) / sin θ``. The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.

    Examples
    --------
    >>> polydiff.ChebyshevU(2).evaluate([0, 0, 1], [0, 1])  # 4x² - 1
    array([-1.,  3.])
    """

    def _family(self, numbers: Arithmetic) -> Family:
        return Ultraspherical(1, numbers)
