"""Chebyshev polynomials of the first kind."""

from ..algorithms.family import Family
from ..algorithms.ultraspherical import Ultraspherical
from ..numbers import Arithmetic
from .orthogonal import OrthogonalBasis


class Chebyshev(OrthogonalBasis):
    """Chebyshev polynomials, ``T_k(cos θ) = cos kθ``. The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.

    Examples
    --------
    >>> polydiff.Chebyshev(3).evaluate([0, 0, 0, 1], [0.5, 1])  # 4x³ - 3x
    array([-1.,  1.])
    """

    def _family(self, numbers: Arithmetic) -> Family:
        return Ultraspherical(0, numbers)
