"""Newton's basis, whose coefficients are divided differences."""

from typing import Self

from numpy.typing import ArrayLike

from ..algorithms.family import Family, NewtonPolynomials
from ..algorithms.nodes.given import as_nodes, domain_of
from ..algorithms.nodes.leja import leja_order
from ..checks.errors import check_quadratic
from ..checks.inputs import as_degree
from ..checks.intervals import IntervalLike
from ..numbers import Arithmetic, Array
from ..representations.newton_series import NewtonSeries
from .graded import GradedBasis
from .lagrange import Lagrange


class Newton(GradedBasis):
    """The products ``Π_{j<k} (x - z_j)``. The default anchor is ``nodes[0]``.

    Parameters
    ----------
    nodes : array_like
        n + 1 real or complex numbers give degree n. They may repeat, and their order is kept.
        `leja_order` gives a good one.
    domain : pair of numbers, optional
        Only names the interval of interest. By default it spans the nodes.

    Examples
    --------
    >>> polydiff.Newton([0, 1, 2]).interpolate(np.square)  # the divided differences
    array([0., 1., 1.])
    """

    def __init__(self, nodes: ArrayLike, *, domain: IntervalLike | None = None) -> None:
        self._given = as_nodes(nodes)
        self.degree = as_degree(len(self._given) - 1)
        self.domain = self.window = domain_of(self._given, domain)

    @classmethod
    def _of_degree(cls, degree: int, *, domain: IntervalLike = (-1, 1)) -> Self:
        check_quadratic(as_degree(degree), "degree", "the Leja order")
        nodes = Lagrange.chebyshev(degree, domain=domain).points
        return cls(nodes[leja_order(nodes)], domain=domain)

    @property
    def nodes(self) -> Array:
        """The nodes in the user's order, as a new array."""
        return self._given.copy()

    def _family(self, numbers: Arithmetic) -> Family:
        return NewtonPolynomials(numbers.array(self._given), numbers)

    def _resized(self, degree: int) -> Self:
        raise self._no_other_size("its nodes were given")

    def _new_representation(self, numbers: Arithmetic) -> NewtonSeries:
        return NewtonSeries(self._family(numbers), self.degree, self._map_in(numbers))
