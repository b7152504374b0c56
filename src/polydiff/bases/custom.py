"""The base class for a new basis that is not degree-graded."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..algorithms.interval import AffineMap, Interval, as_interval, spread
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..checks.errors import check_dense
from ..checks.inputs import as_numbers
from ..numbers import Array, NoExactFormError
from ..operators.operator import as_operator
from ..structures.dense import Dense
from ..structures.inverse import inverse
from ..structures.structure import Structure, product
from .basis import Basis, as_degree
from .form import Core
from .graded.chebyshev import Chebyshev
from .graded.graded import GradedBasis


class CustomBasis(Basis):
    """A basis that is defined by its values and its D. Every other operator follows from them.

    A subclass writes `values` and `derivative_matrix` in its own variable t, and the base class
    maps the domain. A result of too high a degree loses its top Chebyshev coefficients. The
    default anchor is ``domain[0]``.

    Parameters
    ----------
    degree : int
        The highest degree.
    domain : pair of numbers, optional
        x in `domain` is mapped affinely onto t in `window`, which is also the default.

    Attributes
    ----------
    window : pair of numbers
        A class attribute: the interval of t, (-1, 1) unless the subclass sets another.
    """

    window: ClassVar[Interval] = (-1, 1)

    def __init__(self, degree: int, *, domain: Interval | None = None) -> None:
        self.degree = as_degree(degree)
        self.domain = as_interval(domain, "domain", self.window)

    @abstractmethod
    def values(self, t: Array) -> ArrayLike:
        """Return the array of shape ``(len(t), size)`` whose entry (i, k) is ``φ_k(t[i])``.

        For `Operator.exact`, `t` holds fractions, and the result must not be rounded.
        """

    @abstractmethod
    def derivative_matrix(self) -> Any:
        """Return D with respect to t: column k holds the coefficients of φ_k'.

        It may be an array, a sparse array or a `LinearOperator` with an adjoint. `Operator.exact`
        needs an array of integers or fractions.
        """

    @cached_property
    def _map(self) -> AffineMap:
        return AffineMap(self.domain, self.window, self._numbers)

    def _check_result(self, method: str, result: Any, shape: tuple[int, int]) -> None:
        name = f"{type(self).__name__}.{method}"
        if result.shape != shape:
            raise ValueError(f"{name} must return shape {shape}, got {result.shape}")
        if self._numbers.exact and not self._numbers.rounds:
            entries = result.toarray() if sparse.issparse(result) else np.asarray(result)
            if any(isinstance(e, float | complex) and not e == round(e.real) for e in entries.flat):
                raise NoExactFormError(f"{name} returns rounded numbers, so there is no exact form")

    def _values(self, t: Array) -> Array:
        values = np.asarray(self.values(t.copy()))
        self._check_result("values", values, (len(t), self.size))
        return self._numbers.array(values)

    def _rows(self, x: Array) -> Array:
        return self._values(self._map.to_window(x))

    def _derivative(self, order: int) -> Structure:
        given = self.derivative_matrix()
        if not hasattr(given, "shape"):
            given = as_numbers(given, "derivative_matrix()")
        self._check_result("derivative_matrix", given, (self.size, self.size))
        matrix = as_operator(given, "derivative_matrix()")._built_in(self._numbers)
        return product([matrix.scaled(self._map.scale)] * order)

    @cached_property
    def _chebyshev(self) -> GradedBasis:
        fields = {"degree": self.degree, "domain": self.domain, "window": (-1, 1)}
        return Chebyshev._unchecked(**fields, _numbers=self._numbers)

    @cached_property
    def _in_chebyshev(self) -> Array:
        check_dense((self.size, self.size), "the built-in families are matrix-free")
        if not self._numbers.exact:
            grid = ChebyshevPoints(self.degree)
            return grid.analysis().apply(self._values(spread(grid.nodes(), *self._map.window)))
        # Without rounding, any distinct points will do.
        unit = self._numbers.arange(self.size) / self.size
        values = self._values(AffineMap((-1, 1), self.window, self._numbers).to_window(unit))
        return inverse(self._chebyshev._rows_in_window(unit), self._numbers).apply(values)

    def _graded(self) -> tuple[Structure, GradedBasis]:
        return Dense(self._in_chebyshev), self._chebyshev

    def _from(self, source: Core) -> Structure:
        if source == self:
            return self._lossless(0, None, None)[0]
        return inverse(self._in_chebyshev, self._numbers) @ self._chebyshev._from(source)
