"""Legendre polynomials."""

from ..algorithms.family import Family
from ..algorithms.ultraspherical import Ultraspherical
from ..numbers import Arithmetic
from .orthogonal import OrthogonalBasis


class Legendre(OrthogonalBasis):
    """``(2k + 1) t P_k = (k + 1) P_{k+1} + k P_{k-1}``. The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.

    Examples
    --------
    >>> polydiff.Legendre(2).evaluate([0, 0, 1], [0, 1])  # (3x² - 1) / 2
    array([-0.5,  1. ])
    """

    def _family(self, numbers: Arithmetic) -> Family:
        return Ultraspherical(0.5, numbers)
