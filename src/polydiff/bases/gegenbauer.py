"""Gegenbauer, or ultraspherical, polynomials."""

from ..algorithms.family import Family
from ..algorithms.ultraspherical import Ultraspherical
from ..checks.inputs import as_parameter
from ..checks.intervals import IntervalLike
from ..numbers import Arithmetic, Number
from .orthogonal import OrthogonalBasis


class Gegenbauer(OrthogonalBasis):
    """Orthogonal under ``(1 - t²)^(α - 1/2)``, scaled as in `scipy.special.eval_gegenbauer`.

    The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    alpha : float
        Above -1/2, and not 0.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.

    Examples
    --------
    >>> polydiff.Gegenbauer(2, 2).evaluate([0, 0, 1], [0, 1])  # 12x² - 2
    array([-2., 10.])
    """

    def __init__(
        self,
        degree: int,
        alpha: Number,
        *,
        domain: IntervalLike = (-1, 1),
        window: IntervalLike = (-1, 1),
    ) -> None:
        super().__init__(degree, domain=domain, window=window)
        self.alpha = as_parameter(alpha, "alpha", above=-0.5)
        if self.alpha == 0:
            raise ValueError("alpha must not be 0, where the family vanishes; use Chebyshev")

    def _family(self, numbers: Arithmetic) -> Family:
        return Ultraspherical(self.alpha, numbers)
