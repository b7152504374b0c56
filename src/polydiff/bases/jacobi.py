"""Jacobi polynomials."""

from ..algorithms.family import Family
from ..algorithms.jacobi import JacobiFamily
from ..checks.inputs import as_parameter
from ..checks.intervals import IntervalLike
from ..numbers import Arithmetic, Number
from .orthogonal import OrthogonalBasis


class Jacobi(OrthogonalBasis):
    """Orthogonal under ``(1 - t)^α (1 + t)^β``, scaled as in `scipy.special.eval_jacobi`.

    The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    alpha, beta : float
        Both above -1.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.

    Examples
    --------
    >>> polydiff.Jacobi(1, 1, 0).evaluate([0, 1], [0, 1])  # (3x + 1) / 2
    array([0.5, 2. ])
    """

    def __init__(
        self,
        degree: int,
        alpha: Number,
        beta: Number,
        *,
        domain: IntervalLike = (-1, 1),
        window: IntervalLike = (-1, 1),
    ) -> None:
        super().__init__(degree, domain=domain, window=window)
        self.alpha = as_parameter(alpha, "alpha", above=-1)
        self.beta = as_parameter(beta, "beta", above=-1)

    def _family(self, numbers: Arithmetic) -> Family:
        return JacobiFamily(self.alpha, self.beta, numbers)
