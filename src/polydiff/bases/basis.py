"""`Basis`, the base class of the polynomial bases in one variable.

A basis checks the user's arguments and makes operators. The mathematics is in its
`Representation`, which says what the coefficients mean: the terms of a series, values at nodes,
and so on. So the private hooks below hand the representation to the functions of `calculus`.
The hooks that estimate errors are inherited from `BasisEstimates`.
"""

from __future__ import annotations

import inspect
import reprlib
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.chebyshev_transform import chebyshev_series, chebyshev_values
from ..algorithms.family import TaylorTerms
from ..algorithms.interval import AffineMap
from ..algorithms.least_squares import Samples
from ..algorithms.real_roots import END_SLACK, Knots, roots_between
from ..calculus import (
    axis_multiplication,
    conversions,
    error_estimates,
    fitting,
    integration,
    interpolation,
    multiplication,
    polynomial_product,
    roots,
)
from ..calculus.axis_multiplication import ProductPlan, ProductRule
from ..calculus.gauss_transform import Transform
from ..checks.errors import check_dense, check_overflow, check_quadratic, is_finite
from ..checks.inputs import as_count, as_degree
from ..checks.intervals import Interval
from ..contract.requests import (
    AtPoints,
    Derivative,
    Evaluation,
    Integral,
    JordanInverse,
    Request,
)
from ..contract.space1d import Space1D
from ..contract.value import naming_keywords
from ..kernels.dispatch import Shortcut, decline
from ..numbers import FLOAT, Arithmetic, Array, Number, exact_arithmetic
from ..numbers.extended_range import ExtendedRange
from ..operators.operator import Operator
from ..representations.representation import Representation
from ..representations.series import Series
from ..structures.dense import Dense
from ..structures.selection import Selection
from ..structures.stack import Stack
from ..structures.structure import Structure
from . import plans
from .dispatch import matrix_of
from .estimates import BasisEstimates

# Up to this size, a product with stored values is quicker than the cosine transform.
_STORED_VALUES = 129


def as_basis(value: Any, name: str) -> Basis:
    """Return a basis in one variable."""
    if not isinstance(value, Basis):
        raise TypeError(f"{name} must be a polydiff.Basis, got {reprlib.repr(value)}")
    return value


def _cosine_shortcut(size: int) -> Shortcut:
    """Return `interpolate` for plain values. Any that are not finite show in the result."""

    def apply(values: Any) -> Array | None:
        if not (
            type(values) is np.ndarray
            and values.dtype == float
            and values.shape[:1] == (size,)
            and values.size
        ):
            return None
        c = chebyshev_series(values)
        return c if is_finite(c) else None

    return apply


class Basis(BasisEstimates):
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

    Examples
    --------
    >>> basis = polydiff.Legendre(2)
    >>> basis.evaluate(basis.derivative() @ [0, 0, 1], [0, 1])
    array([0., 3.])
    """

    degree: int
    domain: Interval

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__module__.startswith("polydiff.") and "__init__" in vars(cls):
            cls.__init__ = naming_keywords(cls.__init__)  # type: ignore[method-assign]

    @abstractmethod
    def _new_representation(self, numbers: Arithmetic) -> Representation:
        """Return what the coefficients mean, in that arithmetic."""

    @property
    def size(self) -> int:
        """The number of coefficients, which is ``degree + 1``."""
        return self.degree + 1

    def derivative(self, order: int = 1, *, into: Space1D | None = None) -> Operator:
        """Return the differentiation matrix D, or a power of it.

        Parameters
        ----------
        order : int
            0 gives the identity. Above `degree` the result is zero.
        into : Basis or Piecewise, optional
            The space of the result, by default this one.

        Examples
        --------
        >>> polydiff.Lagrange([-1, 0, 1]).derivative().toarray()
        array([[-1.5,  2. , -0.5],
               [-0.5,  0. ,  0.5],
               [ 0.5, -2. ,  1.5]])
        """
        if into is None or not isinstance(into, Basis):
            return super().derivative(order, into=into)
        request = Derivative(as_count(order, "order"), self._other(into))
        return self._operator(request, into.size, into)

    def antiderivative(
        self, order: int = 1, *, anchor: Number | None = None, into: Space1D | None = None
    ) -> Operator:
        """Return the integral from `anchor`: the stable generalized inverse S, with D S D = D.

        Parameters
        ----------
        order : int
            How many times to integrate.
        anchor : number, optional
            The value of x at which each integral is zero. Every family names its default.
        into : Basis or Piecewise, optional
            The space of the result, by default this one.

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
        as_degree(self.degree + as_count(order, "order"), "degree + order")
        check_quadratic(order, "order", "repeated integration")
        if not isinstance(into, Basis):
            return super().antiderivative(order, anchor=anchor, into=into)
        return self._antiderivative(order, anchor, self._other(into))

    def jordan_form(self) -> tuple[Array, Array]:
        """Return the dense arrays V and J with D V = V J.

        Column k of V holds the coefficients of x^k / k!, and J has ones above its diagonal.
        """
        check_dense((self.size, self.size), "jordan_inverse() is matrix-free")
        taylor = Series(TaylorTerms(FLOAT), self.degree, AffineMap((-1, 1), (-1, 1), FLOAT))
        with np.errstate(all="ignore"):
            closed_form = self._representation.taylor_terms()
            if closed_form is None:
                terms = conversions.derivative(taylor, 0, self._representation)
            else:
                terms = Dense(closed_form)
            vectors = self._in_own_scale(terms).dense()
        return check_overflow(vectors), np.eye(self.size, k=1)

    def jordan_inverse(self) -> Operator:
        """Return V Jᵀ V⁻¹, the generalized inverse that is the same map in every basis.

        Notes
        -----
        It removes the term in x^degree and integrates from x = 0. That map is ill-conditioned in
        itself at high degree, where `antiderivative` is the better choice.
        """
        return self._operator(JordanInverse(), self.size)

    def conversion(self, into: Space1D) -> Operator:
        """Return the operator that gives the same polynomial in another basis.

        Parameters
        ----------
        into : Basis or Piecewise
            If its degree is lower, it reduces the polynomial as in `antiderivative`.
        """
        return super().conversion(into)

    def resized(self, degree: int) -> Self:
        """Return this family of polynomials on its domain, with a new degree.

        Raises
        ------
        ValueError
            If there is no rule for another size, as for given nodes. A named node set stays that.

        Examples
        --------
        >>> polydiff.Lagrange.lobatto(4, domain=(0, 1)).resized(8)
        Lagrange.lobatto(8, domain=(0, 1))
        """
        degree = as_degree(degree)
        if type(self).__init__.__module__.startswith("polydiff."):
            return self._resized(degree)
        return self._constructed(degree)

    def _resized(self, degree: int) -> Self:
        """Return `resized` for one of our own classes."""
        return self._with(degree=degree)

    def _constructed(self, degree: int) -> Self:
        """Return `resized` for somebody else's class, whose fields may depend on the degree."""
        parameters = inspect.signature(type(self)).parameters
        arguments = {name: self._argument(name) for name in parameters if name != "degree"}
        arguments = {name: value for name, value in arguments.items() if value is not ...}
        with suppress(TypeError):
            if self == type(self)(**{"degree": self.degree, **arguments}):
                return type(self)(**{"degree": degree, **arguments})
        raise self._no_other_size("its constructor's arguments are not `degree` and its attributes")

    def _no_other_size(self, reason: str) -> ValueError:
        return ValueError(f"this {type(self).__name__} has no rule for another size: {reason}")

    def rescaled(self, factors: ArrayLike) -> Basis:
        """Return the basis ``factors[k] * φ_k``, on the same fast path as this one.

        Parameters
        ----------
        factors : array_like
            `size` nonzero numbers.
        """
        from .rescaled import Rescaled

        return Rescaled(self, factors)

    # The hooks of `Space`, each a function of the representation.

    @cached_property
    def _representation(self) -> Representation:
        self._check_numeric()
        return self._new_representation(FLOAT)

    def _representation_in(self, numbers: Arithmetic) -> Representation:
        return self._new_representation(numbers) if numbers.exact else self._representation

    @property
    def _default_anchor(self) -> Number:
        numbers = exact_arithmetic(self._special_numbers) if self._special_numbers else FLOAT
        anchor = self._representation_in(numbers).anchor
        return numbers.release(anchor) if numbers.exact else anchor

    def _other(self, into: Any) -> Basis | None:
        """Return the target, or None if it is this very basis."""
        return None if as_basis(into, "into") == self and not into._special_numbers else into

    @cached_property
    def _placement(self) -> tuple[plans.UnitFamily, float] | None:
        return plans.placement(self)

    def _planned(self, request: Request) -> Structure | None:
        """Return D or the integral from the cached one of the unit interval, if there is one."""
        if self._placement is None:
            return None
        family, scale = self._placement
        if type(request) is Derivative and request.order == 1 and request.into is None:
            matrix = plans.square_derivative(family, self.degree)
            return matrix and matrix.scaled(scale)
        if type(request) is Integral and not request.weighted:
            row = plans.integrals(family, self.degree)
            return None if row is None else Dense(row / scale)
        return None

    def _planned_calculus(self, order: int, c: Array) -> Array | None:
        """Return a derivative in ``degree - order``, or for -1 the integral from the anchor."""
        if self._placement is None:
            return None
        family, scale = self._placement
        matrix = plans.calculus(family, self.degree, order)
        if matrix is None:
            return None
        with np.errstate(all="ignore"):
            result = matrix.apply(c)
            result *= scale**order
        # What overflows on the unit interval may fit on the domain.
        return result if is_finite(result) else None

    def _extends(self, other: Basis) -> bool:
        """Tell whether the first polynomials of this basis are known to be those of another."""
        if type(other) is not type(self) or other.degree > self.degree or not self._is_graded:
            return False
        other_fields = other.__dict__["_fields"] | {"degree": self.degree}
        return self._placement is not None and bool(self.__dict__["_fields"] == other_fields)

    def _structure(self, request: Request, numbers: Arithmetic) -> Structure:
        if isinstance(request, AtPoints):
            return self._data_of_derivative(request.orders[0], numbers)
        representation = self._representation_in(numbers)
        into = getattr(request, "into", None)
        target = into._representation_in(numbers) if into else representation
        matrix = matrix_of(representation, request, target)
        if into is not None:
            matrix = into._in_own_scale(matrix, numbers)
        return matrix

    def _data_of_derivative(self, order: int, numbers: Arithmetic) -> Structure:
        """Return the matrix from the coefficients to the data of a derivative at the points.

        Where a point holds the k-th derivative, as in Hermite interpolation, its row has the
        derivative of order + k.
        """
        synthesis = None if numbers.exact else self._synthesis
        if synthesis is not None:
            return synthesis @ self._structure(Derivative(order), numbers)
        if numbers.exact and self._holds_values:
            return self._structure(Derivative(order), numbers)
        orders = self._derivative_orders
        parts = [
            self._structure(Evaluation(self._points[orders == k], order + k), numbers)
            for k in range(orders.max() + 1)
        ]
        if len(parts) == 1:
            return parts[0]
        rows = np.argsort(orders, kind="stable")
        return Selection(rows, self.size, numbers, picks=False) @ Stack(parts)

    @cached_property
    def _synthesis(self) -> Structure | None:
        with np.errstate(all="ignore"):
            return interpolation.synthesis(self._representation)

    @cached_property
    def _is_cosine_series(self) -> bool:
        """Whether `_coefficients` and `_at_points` are the cosine transforms alone."""
        return interpolation.is_cosine_series(self._representation) and not self._may_cancel

    @cached_property
    def _at_points_shortcut(self) -> Shortcut:
        is_small = self.size <= _STORED_VALUES and self._is_cosine_series
        return (is_small and Dense(chebyshev_values(np.eye(self.size))).shortcut()) or decline

    def _at_points(self, c: Array) -> Array:
        if self._is_cosine_series:
            return chebyshev_values(c)
        is_generic = self._synthesis is None or (
            self._may_cancel and not self._derivative_orders.any() and not self._is_nodal
        )
        if is_generic or not self._synthesis:
            return self._evaluate(c, self._points)
        return self._synthesis.apply(c)

    @cached_property
    def _has_plain_points(self) -> bool:
        is_fast = self._is_nodal or self._representation.weight is not None
        return is_fast and self._rounding == 1 and not self._derivative_orders.any()

    def _unscaled(self, c: Array) -> Array:
        """Return coefficients of this basis as those of its representation."""
        return c

    def _in_own_scale(self, matrix: Structure, numbers: Arithmetic = FLOAT) -> Structure:
        """Return a matrix whose results are in the representation, with them in this basis."""
        return matrix

    @property
    def _points(self) -> Array:
        return self._representation.points

    def _samples(self, f: Any) -> Array:
        return interpolation.samples(self._representation, f)

    @cached_property
    def _transform(self) -> Transform:
        with np.errstate(all="ignore"):
            return interpolation.transform(self._representation)

    @cached_property
    def _interpolate_shortcut(self) -> Shortcut:
        if self._is_cosine_series and self._rounding == 1:
            return _cosine_shortcut(self.size)
        return self._transform.shortcut

    def _coefficients(self, values: Array) -> Array:
        return self._transform.apply(interpolation.taylor_data(self._representation, values))

    @cached_property
    def _evaluate_shortcut(self) -> Shortcut:
        with np.errstate(all="ignore"):
            representation = self._representation
            sums = representation.evaluate_shortcut()
            if sums is None or not representation.may_cancel:
                return sums or decline

        def unless_noise(c: Any, x: Any) -> Any:
            is_plain = (
                type(c) is np.ndarray and c.dtype.kind in "fc" and c.shape[:1] == (self.size,)
            )
            with np.errstate(all="ignore"):
                return sums(c, x) if is_plain and representation.keeps_digits(c) else None

        return unless_noise

    def _evaluate(self, c: Array, x: Array) -> Array:
        values = self._representation.evaluate(c, x)
        error_estimates.of_values(self._representation, c, x, values).report()
        return values

    def _function(self, values: Array) -> Callable[[Array], Array]:
        return interpolation.as_function(self._representation, values)

    def _factor(self, f: Any) -> multiplication.Multiplier:
        return multiplication.factor(self._representation, f)

    def _values(self, x: Array) -> Array:
        return self._representation.values(x)

    def _extended_range_values(self, x: Array) -> ExtendedRange:
        return self._representation.extended_range_values(x)

    def _weights(self, weighted: bool) -> Array:
        weights = integration.weights(self._representation, weighted)
        if not weighted:
            error_estimates.of_weights(self._representation, weights).report()
        return weights

    def _best_fit(self, samples: Samples) -> Array:
        return fitting.fit(self._representation, samples)

    def _knots(self, c: Array, slack: float) -> Knots:
        return roots.polynomial_knots(self._representation, self._unscaled(c), slack)

    def _real_roots(self, c: Array) -> Array:
        slack = END_SLACK * self._reach
        x = roots_between(self._knots(c, slack))
        # A root that counts as lying on an end is not counted again beside it.
        for end in x[[0, -1]] if len(x) > 1 else ():
            if end in self._float_domain:
                x = x[(x == end) | (np.abs(x - end) > slack)]
        return x

    def _complex_roots(self, c: Array) -> Array:
        return roots.complex_roots(self._representation, self._unscaled(c))

    def _is_complex(self, c: Array) -> bool:
        return c.dtype.kind == "c" or self._has_complex_values

    @cached_property
    def _has_complex_values(self) -> bool:
        with np.errstate(all="ignore"):  # The end may be a node, where a formula divides by zero.
            return bool(np.iscomplexobj(self._values(np.array(self._float_domain[:1]))))

    def _pivot_ranks(self) -> Array:
        if not self._representation.is_nodal:
            return super()._pivot_ranks()
        return np.asarray(np.abs(self._points - np.mean(self._float_domain)))

    # What the layers above may ask of a basis, beyond those hooks.

    def _conversion(self, into: Basis, numbers: Arithmetic = FLOAT) -> Structure:
        """Return the matrix of `conversion`, with no estimate of its error."""
        source, target = self._representation_in(numbers), into._representation_in(numbers)
        return into._in_own_scale(conversions.derivative(source, 0, target), numbers)

    def _from_chebyshev(self, series: Array, interval: Interval) -> Array:
        """Return a Chebyshev series in this basis, with a warning if that cannot hold it."""
        return interpolation.expanded(series, interval, self._representation)

    def _from_series(self, series: Series) -> Structure:
        """Return the conversion from one of the series of `fitting.candidates`."""
        source = series.resized(self.degree)
        return self._in_own_scale(conversions.derivative(source, 0, self._representation))

    def _constant(self, numbers: Arithmetic = FLOAT) -> Array:
        """Return the coefficients of the polynomial 1."""
        return self._representation_in(numbers).constant()

    def _product_rule(self, plan: ProductPlan) -> ProductRule:
        """Return the matrices of a plan for multiplying along this variable."""
        return axis_multiplication.rule(self._representation, plan)

    def _product(self, first: Basis, a: Array, second: Basis, b: Array) -> Array:
        """Return the product of two polynomials, whose degrees add up to this one's.

        `a` holds coefficients in `first`, and `b` in `second`. The result holds those of the
        product in this basis, whose degree is high enough that nothing is truncated. Where the
        product can be formed from coefficients alone ("modal"), both factors are first converted
        to this family. Otherwise each is handed on in its own representation.
        """
        # The coefficients of a product do not change under an affine map of x, so a graded family
        # with plans uses its cached representation on the unit interval.
        if self._placement and self._is_graded:
            target = plans.representation(self._placement[0], self.degree)
        else:
            target = self._representation
        if not polynomial_product.is_modal(target):
            return polynomial_product.product(
                first._representation,
                first._unscaled(a),
                second._representation,
                second._unscaled(b),
                target,
            )
        a = self._in_family(first, a)
        b = self._in_family(second, b)
        return polynomial_product.modal_product(target, a, b)

    def _in_family(self, other: Basis, c: Array) -> Array:
        """Return coefficients of another basis in this family, at that one's degree."""
        if self._extends(other):
            return c
        same_degree = self.resized(other.degree)
        return c if same_degree == other else other.conversion(same_degree).apply(c)

    def _integral_over(self, interval: Interval) -> Structure:
        """Return the row that integrates over any interval."""
        start, end = interval
        return conversions.integral_at(self._representation, np.array([end]), 1, start)

    def _truncated(self, degree: int) -> Basis:
        """Return the first polynomials of a degree-graded basis."""
        return self if degree == self.degree else self._with(degree=degree)

    def _derivative_powers(self, numbers: Arithmetic) -> Iterator[Array]:
        """Yield the entries of D, D², and so on up to the degree."""
        return self._representation_in(numbers).derivative_powers()

    @property
    def _derivative_orders(self) -> Array:
        """Which derivative is sampled at each of the points."""
        return self._representation.derivative_orders

    @property
    def _data_nodes(self) -> Array:
        """The nodes whose data define the coefficients. A series has none."""
        return self._points if self._representation.holds_data else np.zeros(0)

    @property
    def _is_well_conditioned(self) -> bool:
        """Whether the coefficients hold any polynomial on the domain about as Chebyshev's do."""
        return self._representation.is_well_conditioned

    def _batch_key(self) -> Hashable | None:
        """Return what this shares with its affine images, if its domain alone places it."""
        fields = [value for name, value in self.__dict__["_fields"].items() if name != "domain"]
        key = (type(self), *fields)
        try:
            hash(key)
        except TypeError:  # It holds an array, such as its nodes.
            return None
        return key

    def _moved(self, domain: Interval) -> Basis:
        """Return the affine image on another domain, of a basis that has a `_batch_key`."""
        return self._with(domain=domain)

    @property
    def _is_nodal(self) -> bool:
        """Whether each coefficient belongs to one of the points."""
        return self._representation.is_nodal

    @property
    def _holds_values(self) -> bool:
        """Whether the coefficients are the values at the points."""
        return self._representation.is_nodal and not self._derivative_orders.any()
