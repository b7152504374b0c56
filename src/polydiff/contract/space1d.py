"""What the spaces of one variable share."""

from __future__ import annotations

import reprlib
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.chopping import rounding_factor
from ..algorithms.interval import spread
from ..checks.errors import Magnification, collecting
from ..checks.inputs import as_coefficients, as_count, as_flag, as_number, as_numbers, check_finite
from ..checks.intervals import Interval
from ..numbers import EPS, FLOAT, TINY, Array, Number, extended_range
from ..numbers.extended_range import ExtendedRange
from ..numbers.large_integers import guarded, loses_place
from ..operators.operator import Operator
from ..representations.representation import CHECK_POINTS
from ..structures.monitored import Monitored
from ..structures.structure import Structure
from .requests import (
    Antiderivative,
    AtPoints,
    Calculus,
    Derivative,
    Evaluation,
    Pseudoinverse,
    Request,
)
from .space import Space

# Below this size, a sum at the points takes no longer than to see that they are the points.
_WORTH_COMPARING = 256

# A complex function is turned by this angle, which no user's function is likely to undo.
_ODD_ANGLE = 0.6180339887

# A root of its real part is off by some roundings, and more where that crosses zero at a slant.
_SLACK = 64 * EPS

# From this magnification of rounding errors on, under three digits are left.
_NO_DIGITS = 1e14


class Space1D(Space):
    """A space of functions of one variable."""

    domain: Interval

    @abstractmethod
    def resized(self, n: Any, /) -> Self:
        """Return a space of this kind on this domain, with a new degree or size."""

    def derivative(self, order: int = 1, *, into: Space1D | None = None) -> Operator:
        """Return the operator that gives the derivative of that order, here or in `into`."""
        count = as_count(order, "order")
        if into is None:
            return self._operator(Derivative(count), self.size)
        return self._into(Derivative(count), as_space1d(into, "into"))

    def conversion(self, into: Space1D) -> Operator:
        """Return the operator that gives the same function in another space of this kind.

        Parameters
        ----------
        into : one-variable space
            A `Fourier` of the same period, which drops the modes that it has no room for. From a
            `Piecewise`, another one or a basis on the same domain.
        """
        return self.derivative(0, into=as_space1d(into, "into"))

    def _into(self, request: Calculus, into: Space1D) -> Operator:
        """Return what is asked, in another space."""
        return into._from(self, request)

    def _from(self, source: Space1D, request: Calculus) -> Operator:
        """Return what is asked of another space, in this one."""
        raise TypeError(
            f"into must be a space of the same kind, but there is no conversion from "
            f"{type(source).__name__} into {type(self).__name__}; interpolate its values instead"
        )

    def evaluation(self, x: ArrayLike | None = None, order: int = 0) -> Operator:
        """Return the operator from coefficients to values, such as a boundary row.

        Parameters
        ----------
        x : number or array_like, optional
            One point, or many: one row for each, in C order. By default they are `points`, by the
            fast transform.
        order : int
            Which derivative to evaluate.

        Examples
        --------
        >>> polydiff.Chebyshev(3).evaluation(1, order=1).toarray()
        array([[0., 1., 4., 9.]])
        """
        return self._evaluation(x, order)

    def _evaluation(self, x: ArrayLike | None, order: int, left: bool = False) -> Operator:
        if x is None:
            self._check_numeric()
            return self._operator(AtPoints((as_count(order, "order"),)), self.size)
        points = self._guarded(as_numbers(x, "x").ravel())
        return self._operator(
            Evaluation(points, as_count(order, "order"), left), len(points), points
        )

    def roots(self, c: ArrayLike, *, everywhere: bool = False) -> Array:
        """Return the real roots in `domain`, ends included, ascending and each once.

        Parameters
        ----------
        c : array_like
            The coefficients of one function.
        everywhere : bool
            In a basis, return all complex roots instead, with their multiplicity, in the order of
            `numpy.sort`. That costs O(n³), where the real ones cost O(n log n).

        Raises
        ------
        ValueError
            If the function is zero on an interval.

        Warns
        -----
        ConditioningWarning
            If it is below its own rounding errors on an interval.

        Notes
        -----
        A function that comes within its rounding errors of zero has a root there, so a double root
        counts. On pieces, so does a change of sign across a jump. A `Fourier` leaves out the right
        end, and the decaying functions give the roots between their outer points.

        At a point where all their terms vanish, `Monomial` and `Newton` coefficients are taken as
        exact. So x² + 1e-24 has no root there, even if rounding put the 1e-24 into it.

        On an interval where the function is below its rounding errors, such as the tail of
        exp(-100x²), a root is returned only if the sign changes across it. Where the terms are far
        larger in one part of the domain, as in a rough `Gegenbauer` series, the real roots cost
        O(n²).

        Examples
        --------
        >>> basis = polydiff.Chebyshev(30, domain=(0, 2))
        >>> basis.roots(basis.interpolate(lambda x: np.sin(np.pi * x) ** 2))
        array([0., 1., 2.])
        """
        is_everywhere = as_flag(everywhere, "everywhere")
        self._check_numeric()
        coefficients = check_finite(as_coefficients(c, self.size), "c")
        if coefficients.ndim != 1:
            raise ValueError(
                f"c must be the coefficients of one function, got shape {coefficients.shape}"
            )
        largest = coefficients[np.abs(coefficients).argmax()]
        if not largest:
            raise ValueError("c is zero, so every point is a root")
        # A power of two changes no digit.
        coefficients = extended_range.ldexp(coefficients, np.array(-np.frexp(abs(largest))[1]))
        with np.errstate(all="ignore"):
            if is_everywhere:
                return self._complex_roots(coefficients)
            if isinstance(sum(self._float_domain), complex):
                raise ValueError(f"the domain {self.domain} is not real; use everywhere=True")
            if self._is_complex(coefficients):
                return self._common_roots(coefficients)
            return self._real_roots(coefficients)

    @abstractmethod
    def _real_roots(self, c: Array) -> Array:
        """Return the roots of the real part of a function."""

    def _complex_roots(self, c: Array) -> Array:
        raise ValueError(f"everywhere=True is for a basis, not for a {type(self).__name__}")

    def _is_complex(self, c: Array) -> bool:
        """Tell whether a function may have complex values on the real domain."""
        return c.dtype.kind == "c"

    def _common_roots(self, c: Array) -> Array:
        """Return the real roots of a complex f: the roots of Re(exp(iθ) f) at which f vanishes."""
        with collecting():
            samples = self._evaluate(c, self._sampling_points().real)
            # At an odd angle to a large value, neither a real nor an imaginary function is lost.
            c = c * np.exp(_ODD_ANGLE * 1j - 1j * np.angle(samples[np.abs(samples).argmax()]))
            x = self._real_roots(c)
            if not len(x):
                return x
            values, slopes = (self._structure(Evaluation(x, k), FLOAT).apply(c) for k in (0, 1))
            terms = np.abs(c / np.maximum(self._unit_sizes(), TINY))[c != 0].sum()
        return np.asarray(x[np.abs(values) <= _SLACK * (terms + np.abs(slopes) * self._reach)])

    @property
    def _reach(self) -> float:
        """The largest modulus of a point of the domain."""
        return float(max(map(abs, self._float_domain)))

    def _are_own_points(self, x: Any) -> bool:
        is_alike = (
            type(x) is np.ndarray and x.shape == (self.size,) and self.size >= _WORTH_COMPARING
        )
        return is_alike and self._has_plain_points and bool((x == self._points).all())

    @property
    def _has_plain_points(self) -> bool:
        """Whether each point stands for the function's one value there, and is as good as exact."""
        return False

    def _guarded(self, x: Array) -> Array:
        """Return points, with the integers marked that rounding would move too far."""
        return guarded(x, loses_place(lambda: np.array(self.domain, dtype=object)))

    def _as_anchor(self, anchor: Number | None) -> Number | None:
        if anchor is None:
            return None
        return self._guarded(np.array([as_number(anchor, "anchor")], dtype=object))[0]

    def _antiderivative(
        self, order: int, anchor: Number | None, into: Space | None = None
    ) -> Operator:
        count = as_count(order, "order")
        start = self._as_anchor(anchor)
        return self._operator(Antiderivative(count, start, into), (into or self).size, start, into)

    def _function(self, values: Array) -> Callable[[Array], Array]:
        """Return the function in this space that has these values at the points."""
        return partial(self._evaluate, self._coefficients(values))

    @property
    def _holds_values(self) -> bool:
        """Whether the coefficients are the values at the points."""
        return False

    def _values(self, x: Array) -> Array:
        """Return the values of the functions, one row for each point."""
        return self._structure(Evaluation(x, 0), FLOAT).dense()

    def _extended_range_values(self, x: Array) -> ExtendedRange:
        """Return the row of `_values` at one point, where it may overflow."""
        return self._values(x)[0], np.zeros(self.size)

    def _monitored(self, request: Request, matrix: Structure) -> Structure:
        """Also warn at a product whose values are right at the nodes, but noise between them.

        Each value of the result is off by the Lebesgue constant times a rounding, and
        interpolation magnifies that once more.
        """
        is_calculus = isinstance(request, Derivative | Antiderivative) and request.order > 0
        if not is_calculus or getattr(request, "into", None):
            return super()._monitored(request, matrix)
        growth = self._lebesgue_constant
        estimate = Magnification(growth * growth, limit=_NO_DIGITS)
        # A hopeless operator has warned already, when it was made.
        if not estimate.is_hopeless or self._magnification(request).is_hopeless:
            return matrix
        cause, remedy = self._diagnosis()
        estimate = estimate._replace(cause=cause, remedy=remedy)
        return Monitored(matrix, lambda *_: estimate.report())

    @property
    def _lebesgue_constant(self) -> float:
        """How far noise in the coefficients grows between the nodes, if they are values."""
        return self._peak if self._holds_values else 1.0

    def _lebesgue(self, x: Array) -> Array:
        """Return how far noise in the data at the nodes grows at each point."""
        return np.ones(len(x))

    @property
    def _peak(self) -> float:
        """About how far the terms of a function's coefficients can exceed it on the domain."""
        return 1.0

    def _is_of_interest(self, x: Array) -> Array:
        """Tell which points are no extrapolation."""
        return np.ones(len(x), dtype=bool)

    def _typical_points(self) -> Array:
        """Return the indices of those `points` at which an interpolant must be right."""
        return np.arange(self.size)

    @property
    def _volume(self) -> float:
        return float(abs(self._float_domain[1] - self._float_domain[0]))

    @cached_property
    def _rounding(self) -> float:
        return float(rounding_factor(self._float_domain))

    def _sampling_points(self) -> Array:
        typical = self._typical_points()
        return np.asarray(self._points[typical[:: len(typical) // len(CHECK_POINTS) + 1]])

    @property
    def _check_points(self) -> Array:
        return spread(CHECK_POINTS, *self._float_domain)

    @cached_property
    def _float_domain(self) -> Interval:
        """The domain, rounded to floats."""
        return FLOAT.scalar(self.domain[0]), FLOAT.scalar(self.domain[1])


class Integrable(Space1D):
    """One whose derivative has inverses."""

    def antiderivative(
        self, order: int = 1, *, anchor: Number | None = None, into: Space1D | None = None
    ) -> Operator:
        """Return the integral, taken `order` times, from `anchor` or else from ``domain[0]``.

        With `into`, the result lies in that space, as for `conversion`.
        """
        if into is None:
            return self._antiderivative(order, anchor)
        start = self._default_anchor if anchor is None else self._as_anchor(anchor)
        return self._into(Antiderivative(as_count(order, "order"), start), as_space1d(into, "into"))

    @property
    def _default_anchor(self) -> Number:
        return self.domain[0]

    def pseudoinverse(self) -> Operator:
        """Return the Moore–Penrose inverse of the first derivative.

        Notes
        -----
        It costs what an antiderivative costs. There is no SVD, and no rank to guess.
        """
        return self._operator(Pseudoinverse(), self.size)


def as_space1d(value: Any, name: str) -> Space1D:
    """Return a basis or another space of one variable."""
    if not isinstance(value, Space1D):
        raise TypeError(
            f"{name} must be a polydiff.Basis or a space of one variable, got {reprlib.repr(value)}"
        )
    return value
