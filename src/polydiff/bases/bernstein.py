"""The Bernstein basis."""

from ..checks.inputs import as_degree
from ..checks.intervals import IntervalLike, as_interval
from ..numbers import Arithmetic
from ..representations.bezier import Bezier
from .basis import Basis


class Bernstein(Basis):
    """``C(n, k) t^k (1 - t)^(n - k)``. The default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The degree n.
    domain : pair of numbers
        x in `domain` is mapped affinely onto t in (0, 1).

    Examples
    --------
    >>> curve = polydiff.Bernstein(3, domain=(0, 2))
    >>> curve.derivative(into=polydiff.Bernstein(2, domain=(0, 2))) @ [0, 1, 3, 2]
    array([ 1.5,  3. , -1.5])
    """

    def __init__(self, degree: int, *, domain: IntervalLike = (0, 1)) -> None:
        self.degree = as_degree(degree)
        self.domain = as_interval(domain, "domain", (0, 1))

    def _new_representation(self, numbers: Arithmetic) -> Bezier:
        return Bezier(self.degree, self.domain, numbers)
