"""Lagrange's basis, whose coefficients are the values at nodes."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.nodes.family import Equispaced, NodeFamily
from ..algorithms.nodes.given import as_nodes, domain_of
from ..algorithms.nodes.legendre import Gauss, Lobatto, Radau
from ..algorithms.nodes.roots_of_unity import RootsOfUnity
from ..checks.inputs import as_count, as_degree, as_flag
from ..checks.intervals import IntervalLike, as_interval
from ..numbers import Arithmetic, Array, has_symbols
from ..representations.interpolant import Interpolant
from .basis import Basis


class Lagrange(Basis):
    """The coefficients are the values at the nodes. The default anchor is ``domain[0]``.

    The class methods give the usual families of ``degree + 1`` nodes. The real ones ascend, and
    keep `domain` as theirs even where no node lies on its ends.

    Parameters
    ----------
    nodes : array_like
        Distinct real or complex numbers, kept in the order given.
    domain : pair of numbers, optional
        Only names the interval of interest. By default it spans the nodes.
    precise : bool
        Build D in double-double arithmetic and round it once, so that every entry is within
        1 eps of the true one, relative to the largest in its row.

    Examples
    --------
    >>> polydiff.Lagrange([0, 1, 2]).derivative() @ [0, 1, 4]  # of x²
    array([0., 2., 4.])
    """

    _uncompared = ("_source",)

    def __init__(
        self, nodes: ArrayLike, *, domain: IntervalLike | None = None, precise: bool = False
    ) -> None:
        points = as_nodes(nodes)
        self.degree = as_degree(len(points) - 1)
        self.domain = domain_of(points, domain, "for derivative data use HermiteInterpolation")
        self.precise = as_flag(precise, "precise")
        self._source: Array | NodeFamily = points

    @classmethod
    def _on(cls, family: NodeFamily, domain: IntervalLike) -> Self:
        domain = as_interval(domain, "domain", (-1, 1))
        if domain != (-1, 1) and has_symbols(domain):
            raise TypeError(f"domain must be numeric for a node family, got {domain}")
        return cls._unchecked(degree=family.degree, domain=domain, precise=False, _source=family)

    @classmethod
    def _of_degree(
        cls, degree: int, *, domain: IntervalLike = (-1, 1), precise: bool = False
    ) -> Self:
        basis = cls.chebyshev(degree, domain=domain)
        return cls(basis.points, domain=domain, precise=precise) if precise else basis

    @classmethod
    def chebyshev(cls, degree: int, *, kind: int = 2, domain: IntervalLike = (-1, 1)) -> Self:
        """Return the basis on Chebyshev extrema (kind 2) or roots (kind 1), in O(n log n)."""
        if as_count(kind, "kind") not in (1, 2):
            raise ValueError(f"kind must be 1 (roots) or 2 (extrema), got {kind}")
        return cls._on(ChebyshevPoints(as_degree(degree), int(kind)), domain)

    @classmethod
    def gauss(cls, degree: int, *, domain: IntervalLike = (-1, 1)) -> Self:
        """Return the basis on Gauss–Legendre nodes."""
        return cls._on(Gauss(as_degree(degree)), domain)

    @classmethod
    def lobatto(cls, degree: int, *, domain: IntervalLike = (-1, 1)) -> Self:
        """Return the basis on Gauss–Lobatto nodes, which include both ends."""
        return cls._on(Lobatto(as_degree(degree)), domain)

    @classmethod
    def radau(cls, degree: int, *, end: str = "right", domain: IntervalLike = (-1, 1)) -> Self:
        """Return the basis on Gauss–Radau nodes, which include the "left" or the "right" end."""
        if not isinstance(end, str) or end not in ("left", "right"):
            raise ValueError(f'end must be "left" or "right", got {end!r}')
        return cls._on(Radau(as_degree(degree), end), domain)

    @classmethod
    def equispaced(cls, degree: int, *, domain: IntervalLike = (-1, 1)) -> Self:
        """Return the basis on equally spaced nodes, which is ill-conditioned at high degree."""
        return cls._on(Equispaced(as_degree(degree)), domain)

    @classmethod
    def roots_of_unity(cls, degree: int) -> Self:
        """Return the basis on the roots of unity, counter-clockwise from 1, in O(n log n)."""
        family = RootsOfUnity(as_degree(degree))
        return cls._on(family, (1, family.last() if family.degree else 2))

    @property
    def nodes(self) -> Array:
        """The nodes in the user's order, as a new array."""
        return self._given.copy()

    @property
    def _given(self) -> Array:
        return self._source if isinstance(self._source, np.ndarray) else self._representation.points

    def _resized(self, degree: int) -> Self:
        family = self._source
        if isinstance(family, np.ndarray):
            raise self._no_other_size(
                "its nodes were given; name a set, such as Lagrange.chebyshev"
            )
        if isinstance(family, RootsOfUnity):
            return self.roots_of_unity(degree)
        return self._on(replace(family, degree=degree), self.domain)

    def _new_representation(self, numbers: Arithmetic) -> Interpolant:
        # Exact results are for a family's nodes as they are rounded.
        source = self._given if numbers.exact else self._source
        return Interpolant(source, self.domain, numbers, precise=self.precise)

    @cached_property
    def _interpolant(self) -> Interpolant:
        return cast(Interpolant, self._representation)

    @property
    def _barycentric_weights(self) -> Array:
        return self._interpolant.barycentric.weights

    def _mode_sizes(self, c: Array) -> Array:
        """Return the size of each term of a well-conditioned series, by rising degree."""
        return np.asarray(np.abs(self._interpolant.as_series()[0].apply(c)))

    def _compared(self) -> dict[str, Any]:
        return super()._compared() | {"nodes": self._given}

    def __repr__(self) -> str:
        family = self._source
        if isinstance(family, np.ndarray):
            return super().__repr__()
        # A named node set is shown as the call that makes it, such as `Lagrange.lobatto(8)`.
        # Its first field is the degree. The others are options, shown unless they are the default.
        options = {f.name: getattr(family, f.name) for f in fields(family)[1:]}
        shown = [
            f"{name}={value!r}"
            for name, value in options.items()
            if value != getattr(type(family), name)
        ]
        if self.domain != (-1, 1) and not isinstance(family, RootsOfUnity):
            shown.append(f"domain={self.domain!r}")
        return f"{type(self).__name__}.{family.name}({', '.join([str(self.degree), *shown])})"
