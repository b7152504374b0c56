"""The basis of Hermite interpolation, whose data are values and derivatives at nodes."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.nodes.given import as_nodes, domain_of
from ..checks.errors import check_quadratic
from ..checks.inputs import as_count, as_degree, as_flag
from ..checks.intervals import IntervalLike
from ..numbers import Arithmetic, Array
from ..representations.interpolant import Interpolant
from .basis import Basis
from .lagrange import Lagrange


def _as_confluency(confluency: Any, count: int) -> Array:
    single = np.ndim(confluency) == 0
    counts = [as_count(s, "confluency") for s in ([confluency] if single else confluency)]
    if not single and len(counts) != count:
        raise ValueError(
            f"confluency must be one count, or one for each of {count} nodes, got {len(counts)}"
        )
    if not any(counts):
        raise ValueError("confluency must be at least 1 for some node, got only 0")
    as_degree(sum(counts) * (count if single else 1) - 1, "the degree, sum(confluency) - 1,")
    return np.resize(np.array(counts, dtype=np.intp), count)


class HermiteInterpolation(Basis):
    """The coefficients are ``p, p'/1!, ..., p^(s-1)/(s-1)!``, node by node.

    The default anchor is ``domain[0]``.

    Parameters
    ----------
    nodes : array_like
        Distinct real or complex numbers, kept in the order given.
    confluency : int or sequence of int
        The number s of data at all nodes, or at each. 0 leaves a node out.
    domain : pair of numbers, optional
        Only names the interval of interest. By default it spans the nodes that are left in.
    precise : bool
        Build D in double-double arithmetic and round it once, so that every entry is within
        1 eps of the true one, relative to the largest in its row.

    Examples
    --------
    >>> polydiff.HermiteInterpolation([0, 1], 2).derivative() @ [0, 0, 1, 3]
    array([0., 0., 3., 6.])
    """

    def __init__(
        self,
        nodes: ArrayLike,
        confluency: int | ArrayLike,
        *,
        domain: IntervalLike | None = None,
        precise: bool = False,
    ) -> None:
        all_nodes = as_nodes(nodes)
        counts = _as_confluency(confluency, len(all_nodes))
        self._given, self._counts = all_nodes[counts > 0], counts[counts > 0]
        self.degree = int(counts.sum()) - 1
        remedy = "give each node once, with a higher confluency"
        self.domain = domain_of(self._given, domain, remedy)
        self.precise = as_flag(precise, "precise")

    @classmethod
    def _of_degree(
        cls,
        degree: int,
        confluency: int = 2,
        *,
        domain: IntervalLike = (-1, 1),
        precise: bool = False,
    ) -> Self:
        """Chebyshev's roots keep the basis bounded if each has a value and a slope (Fejér 1916)."""
        check_quadratic(as_degree(degree), "degree", "Hermite interpolation")
        size = as_degree(degree) + 1
        most = int(_as_confluency(confluency, 1)[0])
        counts = np.full(-(-size // most), most)
        counts[len(counts) // 2] -= counts.sum() - size
        nodes = Lagrange.chebyshev(len(counts) - 1, kind=1, domain=domain).points
        return cls(nodes, counts, domain=domain, precise=precise)

    @property
    def nodes(self) -> Array:
        """The nodes that carry data, each once, as a new array."""
        return self._given.copy()

    @property
    def confluency(self) -> Array:
        """The number of data at each of `nodes`, as a new array."""
        return self._counts.copy()

    def _resized(self, degree: int) -> Self:
        raise self._no_other_size("its nodes were given")

    def _new_representation(self, numbers: Arithmetic) -> Interpolant:
        return Interpolant(self._given, self.domain, numbers, self._counts, self.precise)
