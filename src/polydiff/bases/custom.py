"""The base class for a new basis that is not degree-graded."""

from abc import abstractmethod
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.interval import AffineMap
from ..checks.inputs import as_degree, as_numbers
from ..checks.intervals import Interval, IntervalLike, as_interval
from ..numbers import FLOAT, Arithmetic, Array, NoExactFormError, is_sparse
from ..operators.operator import as_operator
from ..representations.tabulated import Tabulated
from ..structures.banded import Resize
from ..structures.structure import Structure
from .basis import Basis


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

    Examples
    --------
    >>> class Powers(polydiff.CustomBasis):
    ...     def values(self, t):
    ...         return np.vander(t, self.size, increasing=True)
    ...
    ...     def derivative_matrix(self):
    ...         return np.diag(np.arange(1, self.size), 1)
    >>> Powers(2).integral() @ [0, 0, 3]
    array([2.])
    """

    #: The interval of t, which a subclass may change.
    window: ClassVar[IntervalLike] = (-1, 1)

    def __init__(self, degree: int, *, domain: IntervalLike | None = None) -> None:
        self.degree = as_degree(degree)
        self.domain = as_interval(domain, "domain", self._window_ends)

    @property
    def _window_ends(self) -> Interval:
        return as_interval(self.window, "window")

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

    def _new_representation(self, numbers: Arithmetic) -> Tabulated:
        values, derivative = partial(_values, self, numbers), partial(_derivative, self, numbers)
        map = AffineMap(self.domain, self._window_ends, numbers)
        return Tabulated(self.degree, map, numbers, values, derivative)

    @property
    def _is_triangular(self) -> bool:
        return self._new_representation(FLOAT).is_triangular

    def _truncated(self, degree: int) -> Basis:
        return self if degree == self.degree else _FirstPolynomials(self, degree)


class _FirstPolynomials(Basis):
    """The start of a basis whose D is triangular. Its own class may not allow that degree."""

    def __init__(self, whole: CustomBasis, degree: int) -> None:
        self.whole = whole
        self.degree = degree
        self.domain = whole.domain

    def _new_representation(self, numbers: Arithmetic) -> Tabulated:
        whole = self.whole
        size = self.size
        cut = Resize(size, whole.size, numbers)
        return Tabulated(
            self.degree,
            AffineMap(self.domain, whole._window_ends, numbers),
            numbers,
            lambda t: _values(whole, numbers, t)[:, :size],
            lambda: cut @ _derivative(whole, numbers) @ cut.transpose(),
        )


def _check(result: Any, name: str, shape: tuple[int, int], numbers: Arithmetic) -> None:
    if result.shape != shape:
        raise ValueError(f"{name} must return shape {shape}, got {result.shape}")
    if numbers.exact and not numbers.rounds:
        entries = result.toarray() if is_sparse(result) else np.asarray(result)
        if any(isinstance(e, float | complex) and not e == round(e.real) for e in entries.flat):
            raise NoExactFormError(f"{name} returns rounded numbers, so there is no exact form")


def _values(basis: CustomBasis, numbers: Arithmetic, t: Array) -> Array:
    values = np.asarray(basis.values(t.copy()))
    _check(values, f"{type(basis).__name__}.values", (len(t), basis.size), numbers)
    return numbers.array(values)


def _derivative(basis: CustomBasis, numbers: Arithmetic) -> Structure:
    matrix = basis.derivative_matrix()
    if not hasattr(matrix, "shape"):
        matrix = as_numbers(matrix, "derivative_matrix()")
    _check(matrix, f"{type(basis).__name__}.derivative_matrix", (basis.size, basis.size), numbers)
    return as_operator(matrix, "derivative_matrix()")._built_in(numbers)
