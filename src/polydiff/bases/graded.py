"""Bases in which φ_k has degree k. One states its `Family` and inherits the rest."""

from abc import abstractmethod
from typing import ClassVar

from ..algorithms.family import Family
from ..algorithms.interval import AffineMap
from ..checks.inputs import as_degree
from ..checks.intervals import Interval, IntervalLike, as_interval
from ..numbers import FLOAT, Arithmetic, Array, Number
from ..representations.series import Series
from .basis import Basis


class GradedBasis(Basis):
    """A basis with a three-term recurrence in its own variable t, and φ_0 = 1."""

    window: Interval
    _default_window: ClassVar[Interval] = (-1, 1)
    #: Whether the default anchor is t = 0, rather than the start of the domain.
    _anchored_at_origin = False
    #: What NumPy called the variable. Its series only add up if their symbols agree.
    _symbol = "x"

    def __init__(
        self, degree: int, *, domain: IntervalLike = (-1, 1), window: IntervalLike = (-1, 1)
    ) -> None:
        self.degree = as_degree(degree)
        self.domain = as_interval(domain, "domain", self._default_window)
        self.window = as_interval(window, "window", self._default_window)

    @abstractmethod
    def _family(self, numbers: Arithmetic) -> Family:
        """Return the polynomials in t."""

    def _map_in(self, numbers: Arithmetic) -> AffineMap:
        return AffineMap(self.domain, self.window, numbers)

    @property
    def _is_graded(self) -> bool:
        return True

    @property
    def _default_anchor(self) -> Number:
        if self._anchored_at_origin or self._placement is None:
            return super()._default_anchor
        return float(self.domain[0])

    def _new_representation(self, numbers: Arithmetic) -> Series:
        affine_map = self._map_in(numbers)
        return Series(self._family(numbers), self.degree, affine_map, self._anchored_at_origin)

    def _recurrence_table(self) -> Array:
        """Return the recurrence as the kernels take it."""
        return self._family(FLOAT).terms(self.degree).table()
