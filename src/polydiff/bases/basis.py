"""The public contract of a basis. Arguments are checked here, once for all families."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks.errors import check_dense, check_overflow, warn
from ..checks.functions import data_at_points, is_function
from ..checks.inputs import as_count, as_floats, as_number, as_numbers, is_number
from ..numbers import FLOAT, Array, Number
from ..operators.operator import Operator
from . import conditioning
from .form import Core
from .recipes import from_samples, make_operator
from .value import special_numbers

MAX_DEGREE = 2**30


def as_degree(value: Any, name: str = "degree") -> int:
    """Return a degree within the limits."""
    degree = as_count(value, name)
    if degree > MAX_DEGREE:
        raise ValueError(f"{name} must be at most 2**30, got {degree}")
    return degree


def as_basis(value: Any, name: str) -> Basis:
    """Return a basis in one variable."""
    if not isinstance(value, Basis):
        raise TypeError(f"{name} must be a polydiff.Basis, got {reprlib.repr(value)}")
    return value


def as_coefficients(c: ArrayLike, size: int, name: str = "c") -> Array:
    """Return coefficients as floats, with any batch axes after the first."""
    coefficients = as_floats(c, name)
    if coefficients.shape[:1] != (size,):
        raise ValueError(
            f"{name} must have {size} entries along its first axis, got shape {coefficients.shape}"
        )
    return coefficients


class Basis(Core):
    """A basis of the polynomials of degree at most `degree`.

    A basis makes operators, and operators act on plain arrays of coefficients. Bases are
    immutable, hashable, equal by value and picklable. Derivatives are always with respect to x.
    To define a new one, subclass `Recurrence` or `CustomBasis`.

    Attributes
    ----------
    degree : int
        The highest degree, at most 2**30.
    domain : tuple
        The interval of interest, ``(a, b)``.
    """

    def _target(self, into: Basis | None) -> Basis:
        return self if into is None else as_basis(into, "into")

    def derivative(self, order: int = 1, *, into: Basis | None = None) -> Operator:
        """Return the differentiation matrix D, or a power of it.

        Parameters
        ----------
        order : int
            0 gives the identity. Above `degree` the result is zero.
        into : Basis, optional
            The basis of the result, by default this one.

        Examples
        --------
        >>> polydiff.Lagrange([-1, 0, 1]).derivative().toarray()
        array([[-1.5,  2. , -0.5],
               [-0.5,  0. ,  0.5],
               [ 0.5, -2. ,  1.5]])
        """
        order, target = as_count(order, "order"), self._target(into)
        hazard = partial(conditioning.of_transform, self, order, target)
        return make_operator(self, "_transform", (order, None, target), target.size, hazard)

    def antiderivative(
        self, order: int = 1, *, anchor: Number | None = None, into: Basis | None = None
    ) -> Operator:
        """Return the integral from `anchor`: the stable generalized inverse S, with D S D = D.

        Parameters
        ----------
        order : int
            How many times to integrate.
        anchor : number, optional
            The value of x at which each integral is zero. Every family names its default.
        into : Basis, optional
            The basis of the result, by default this one.

        Notes
        -----
        An integral has a higher degree. Where `into` cannot hold it, Lagrange and Hermite
        interpolation keep the true result's data at their nodes. Degree-graded bases drop the top
        coefficients and Bernstein reduces by least squares; both then set the constant so that
        the result is zero at the anchor.

        Examples
        --------
        >>> polydiff.Chebyshev(0).antiderivative(into=polydiff.Chebyshev(1)) @ [1]
        array([1., 1.])
        """
        order, target = as_count(order, "order"), self._target(into)
        as_degree(self.degree + order, "degree + order")
        start = None if anchor is None else np.array(as_number(anchor, "anchor"), dtype=object)
        hazard = partial(conditioning.of_transform, self, -order, target)
        return make_operator(self, "_antiderivative", (order, start, target), target.size, hazard)

    def pseudoinverse(self) -> Operator:
        """Return the Moore–Penrose inverse of D.

        Notes
        -----
        It is an antiderivative between two projections of rank one, so it costs what an
        antiderivative costs. There is no SVD, and no rank to guess.
        """
        return make_operator(self, "_pseudoinverse", (), self.size, lambda _: self._hazard(0))

    def jordan_form(self) -> tuple[Array, Array]:
        """Return the dense arrays V and J with D V = V J.

        Column k of V holds the coefficients of x^k / k!, and J has ones above its diagonal.
        """
        from .graded.monomial import TaylorTerms

        check_dense((self.size, self.size), "jordan_inverse() is matrix-free")
        with np.errstate(all="ignore"):
            vectors = TaylorTerms(self.degree)._transform(0, None, self).dense()
        return check_overflow(vectors), np.eye(self.size, k=1)

    def jordan_inverse(self) -> Operator:
        """Return V Jᵀ V⁻¹, the generalized inverse that is the same map in every basis.

        Notes
        -----
        It removes the term in x^degree and integrates from x = 0. That map is ill-conditioned in
        itself at high degree, where `antiderivative` is the better choice.
        """
        hazard = partial(conditioning.of_jordan_inverse, self)
        return make_operator(self, "_jordan_inverse", (), self.size, hazard)

    def conversion(self, into: Basis) -> Operator:
        """Return the operator that gives the same polynomial in another basis.

        Parameters
        ----------
        into : Basis
            If its degree is lower, it reduces the polynomial as in `antiderivative`.
        """
        return self.derivative(0, into=as_basis(into, "into"))

    def evaluation(self, x: ArrayLike, order: int = 0) -> Operator:
        """Return the operator from coefficients to values, such as a boundary row.

        Parameters
        ----------
        x : number or array_like
            One point, or many: one row for each, in C order.
        order : int
            Which derivative to evaluate.

        Examples
        --------
        >>> polydiff.Chebyshev(3).evaluation(1, order=1).toarray()
        array([[0., 1., 4., 9.]])
        """
        points, order = as_numbers(x, "x").ravel(), as_count(order, "order")
        arguments = (points, order)
        return make_operator(
            self, "_evaluation", arguments, len(points), lambda _: self._hazard(order)
        )

    def integral(self) -> Operator:
        """Return the 1 × size operator that integrates from ``domain[0]`` to ``domain[1]``."""
        return make_operator(self, "_integral", (), 1, lambda _: self._hazard(0))

    def multiplication(self, f: Callable[..., Any] | Sequence[Any] | Number) -> Operator:
        """Return the operator that multiplies by `f`, with the result back in this basis.

        Parameters
        ----------
        f : number, function or list of functions
            A function takes an array of x. Where `points` repeat, ``[f, df, ...]`` gives its
            derivatives. The product is reduced to `degree` as in `antiderivative`.
        """
        if is_number(f):
            identity = make_operator(self, "_transform", (0, None, self), self.size)
            return identity._scaled(as_number(f, "f"), 1)
        if not is_function(f):
            raise TypeError(f"f must be a number or a function, got {reprlib.repr(f)}")
        self._check_numeric()
        return Operator(partial(from_samples, self._multiplication(f)), (self.size, self.size))

    @property
    def points(self) -> Array:
        """The `size` points at which the basis samples a function, as a new array.

        They are the nodes, or the Gauss points of an orthogonal family, or else Chebyshev points.
        """
        return self._points.copy()

    def interpolate(self, f: Callable[..., Any] | Sequence[Any] | ArrayLike) -> Array:
        """Return the coefficients of the polynomial that agrees with `f` at `points`.

        Parameters
        ----------
        f : function, array_like or list of functions
            A function of an array of x, or its values at `points`; either may have trailing batch
            axes. Repeated points stand for the plain derivatives f, f', f'', and so on. Give
            their values, or ``[f, df, ...]``, or `f` alone to have it differentiated through a
            Chebyshev interpolant on `domain`.
        """
        self._check_numeric()
        data = data_at_points(f, self._points, self._slots, self.domain)
        if not data.size:
            return data.copy()
        with np.errstate(all="ignore"):
            coefficients = self._interpolate(
                data if data.ndim == 1 else data.reshape(self.size, -1)
            )
        return check_overflow(coefficients).reshape(data.shape)

    def evaluate(self, c: ArrayLike, x: ArrayLike) -> Any:
        """Return the values of a polynomial.

        Parameters
        ----------
        c : array_like
            The coefficients, with any batch axes after the first.
        x : number or array_like
            Finite points, in any shape.

        Returns
        -------
        ndarray
            Of shape ``x.shape + c.shape[1:]``.
        """
        self._check_numeric()
        coefficients, points = as_coefficients(c, self.size), FLOAT.array(as_numbers(x, "x"))
        shape = points.shape + coefficients.shape[1:]
        check_dense(shape, "evaluate fewer points at a time")
        if not math.prod(shape):
            return np.zeros(shape, dtype=np.result_type(coefficients, points))
        columns = coefficients if coefficients.ndim == 1 else coefficients.reshape(self.size, -1)
        with np.errstate(all="ignore"):
            values, hazard = self._evaluate(columns, points.ravel()), self._hazard(0)
        if hazard:
            warn(hazard)
        return check_overflow(values, coefficients).reshape(shape)[()]

    def rescaled(self, factors: ArrayLike) -> Basis:
        """Return the basis ``factors[k] * φ_k``, on the same fast path as this one.

        Parameters
        ----------
        factors : array_like
            `size` nonzero numbers.
        """
        from .rescaled import Rescaled

        return Rescaled(self, factors)

    @cached_property
    def _special_numbers(self) -> list[Number]:
        return list(special_numbers(self))

    def _check_numeric(self) -> None:
        for number in self._special_numbers:
            FLOAT.scalar(number)
