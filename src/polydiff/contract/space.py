"""The public methods that bases and spaces share. Their arguments are checked here, once."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.least_squares import Samples
from ..algorithms.noise import CHECKED_GROWTH, MILD_GROWTH, NoiseModel
from ..calculus import error_estimates
from ..checks.errors import HARMLESS, Magnification, check_dense, check_overflow, collecting
from ..checks.functions import as_values, is_function, sample, scalar_valued, without_derivatives
from ..checks.inputs import (
    as_coefficients,
    as_flag,
    as_number,
    as_numbers,
    as_samples,
    is_number,
    split_mask,
)
from ..kernels.dispatch import Shortcut, decline
from ..numbers import (
    FLOAT,
    Arithmetic,
    Array,
    Number,
    Scalar,
    exact_arithmetic,
    has_symbols,
    widest,
)
from ..numbers.large_integers import LARGEST_EXACT_INTEGER, guarded, loses_place
from ..operators.assembly import vstack
from ..operators.expression import Leaf, Multiple, check_inexact
from ..operators.operator import Operator
from ..operators.printing import LEAVES
from ..solvers.null_space import null_space
from ..structures.monitored import Monitored, WarningOnce
from ..structures.norms import probe
from ..structures.stack import Stack
from ..structures.structure import Structure
from .conditions import as_operators
from .requests import (
    Along,
    AtPoints,
    Derivative,
    Evaluation,
    Integral,
    Mass,
    Multiplication,
    PartialEvaluation,
    Pseudoinverse,
    Request,
    as_call,
)
from .value import Value, not_a_class_method, special_numbers


class Space(Value, ABC):
    """Functions that are known by `size` coefficients: any basis, or any space made of bases.

    This type is for annotations and `isinstance`, and not for subclassing.

    Examples
    --------
    >>> isinstance(polydiff.Fourier(8), polydiff.Space)
    True
    """

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of coefficients."""

    # What every space states. All but the first are in floating point.

    @abstractmethod
    def _structure(self, request: Request, numbers: Arithmetic) -> Structure:
        """Return the matrix that is asked for."""

    @property
    @abstractmethod
    def _points(self) -> Array:
        """The points, along the last axis."""

    @abstractmethod
    def _coefficients(self, values: Array) -> Array:
        """Return the coefficients of a vector or a matrix of values at the points."""

    @abstractmethod
    def _evaluate(self, c: Array, x: Array) -> Array:
        """Return the values of a vector or a matrix of coefficients, at points along an axis."""

    @abstractmethod
    def _weights(self, weighted: bool) -> Array:
        """Return the quadrature weights."""

    @abstractmethod
    def _best_fit(self, samples: Samples) -> Array:
        """Return the least-squares coefficients."""

    # What it may override.

    _has_weight = False

    def _planned(self, request: Request) -> Structure | None:
        """Return the matrix in floats, if it is a multiple of a plan, which keeps its digits."""
        return None

    def _samples(self, f: Any) -> Array:
        """Return a function's values at the points."""
        return sample(without_derivatives(f), self._points)

    def _at_points(self, c: Array) -> Array:
        """Undo `_coefficients`."""
        return self._evaluate(c, self._points)

    def _are_own_points(self, x: Any) -> bool:
        """Tell whether x is worth comparing with the points, and `_at_points` gives its values."""
        return False

    def _evaluate_on_grid(self, c: Array, x: Any) -> Array | None:
        """Return the values, if x is a grid that is given by its axes."""
        return None

    def _factor(self, f: Any) -> Any:
        """Return what a product keeps of a function, or of its values at the points."""
        return np.array(scalar_valued(self._samples(f)) if is_function(f) else f)

    def _magnification(self, request: Request, built: Structure | None = None) -> Magnification:
        """Estimate how far that matrix magnifies errors. It may have been `built` already."""
        return HARMLESS

    @property
    def _may_cancel(self) -> bool:
        """Whether values and integrals are noise for some coefficients, and right for others."""
        return False

    def _noise_model(self) -> NoiseModel:
        """Return what a transform leaves in the coefficients."""
        return NoiseModel(np.zeros(self.size), 0)

    def _diagnosis(self) -> tuple[str, str]:
        """Return why noise grows in this space, and in which it would not."""
        return "the coefficients cancel", "use a lower degree"

    @property
    @abstractmethod
    def _rounding(self) -> float:
        """How much coarser the floats are on the domain than on one near the origin."""

    @abstractmethod
    def _sampling_points(self) -> Array:
        """Return a few of the `points`, at which an interpolant must be right."""

    @property
    @abstractmethod
    def _check_points(self) -> Array:
        """A few points of the domain, among them those where errors are usually largest."""

    @property
    @abstractmethod
    def _volume(self) -> float:
        """The length of the domain, or the product of the lengths."""

    def _flattened(self, x: Array) -> tuple[Array, tuple[int, ...]]:
        """Return the user's points along one axis, and the shape of their values."""
        return x.ravel(), x.shape

    def _identity(self) -> Request:
        return Derivative(0)

    def _unit_sizes(self) -> Array:
        """Return for each coefficient the size at which its term is about 1."""
        return np.ones(self.size)

    def _pivot_ranks(self) -> Array:
        """Return for each coefficient how gladly a condition takes it away."""
        return np.asarray(np.abs(np.arange(self.size) - (self.size - 1) / 2))

    def _independent_links(self, blocks: list[tuple[Request | None, int]]) -> Array:
        """Return the breakpoint of each row that is independent in theory, and 0 for the rest."""
        return np.zeros(sum(height for _, height in blocks), dtype=np.intp)

    @property
    def _is_graded(self) -> bool:
        """Whether function k is a polynomial of degree k."""
        return False

    @cached_property
    def _evaluate_shortcut(self) -> Shortcut:
        return decline

    @cached_property
    def _interpolate_shortcut(self) -> Shortcut:
        return decline

    @cached_property
    def _at_points_shortcut(self) -> Shortcut:
        return decline

    # What they share.

    @cached_property
    def _special_numbers(self) -> list[Number]:
        return special_numbers(self)

    def _check_numeric(self) -> None:
        for number in self._special_numbers:
            FLOAT.scalar(number)

    def _check_interpolant(self, c: Array, f: Any) -> None:
        """Measure what is lost where the points, once rounded, are no longer the transform's."""
        x = self._sampling_points()
        exact = sample(without_derivatives(f), x).reshape(-1, *c.shape[1:])
        with collecting():
            interpolated = self._evaluate(c, x)
        diagnosis = "the domain is too short for its distance from the origin", "shift x towards 0"
        error_estimates.of_misfit(
            interpolated, exact, np.abs(exact).max(axis=0), diagnosis
        ).report()

    def _monitored(self, request: Request, matrix: Structure) -> Structure:
        """Return a matrix whose entries are right, with a check of what it makes of its data."""

        def check_integral(c: Array, integrals: Array) -> None:
            errors, size = self._noise_model().errors(c.reshape(len(c), -1))
            terms = np.abs(matrix.dense()) @ errors
            size = size * self._volume
            error_estimates.of_sums(terms, integrals, size, self._diagnosis()).report()

        match request:
            case Evaluation(x) | PartialEvaluation(x) if x.size and self._may_cancel:
                # Where the values are noise, so are the derivatives.
                return Monitored(matrix, lambda c, _: self._evaluate(c, FLOAT.array(x)))
            case AtPoints() if self._may_cancel:
                return Monitored(matrix, lambda c, _: self._at_points(c))
            case Multiplication() if self._may_cancel:
                # The last terms of a product no longer show the noise that its factor had.
                return Monitored(matrix, lambda c, _: self._evaluate(c, self._check_points))
            case Integral(False) if self._may_cancel:
                return Monitored(matrix, check_integral)
            case Pseudoinverse() | Along(_, Pseudoinverse()):
                return self._checked_in_plain_norm(matrix)
        return matrix

    def _checked_in_plain_norm(self, matrix: Structure) -> Structure:
        """Return a matrix that warns where its coefficients are noise, whatever their terms are."""
        with np.errstate(all="ignore"):
            sizes = self._unit_sizes()
            if sizes.max() <= CHECKED_GROWTH * sizes.min():
                return matrix
            x = probe(self.size)[::-1]
            bound = error_estimates.of_product(matrix, x, matrix.apply(x))
        if not bound.is_hopeless:
            return matrix
        return WarningOnce(matrix, bound, partial(error_estimates.of_product, matrix))

    def _operator(self, request: Request, rows: int, *given: Any) -> Operator:
        """Return the operator, with a warning if due. `given` holds the user's other numbers."""
        leaf = Leaf(on_space, self, request)
        if matrix := self._planned(request):
            leaf.set_floats(matrix)
            return Operator(leaf, matrix.shape)
        special = self._special_numbers + special_numbers(given) if given else self._special_numbers
        operator = Operator(leaf, (rows, self.size), (), special)
        if not operator._symbolic:
            with np.errstate(all="ignore"):
                estimate = self._magnification(request, operator._structure)
            if special:
                # Whoever gives exact numbers may only want exact(), which rounds nothing.
                operator._unreported = estimate
            else:
                estimate.report()
        return operator

    def _as_weighted(self, weighted: Any) -> bool:
        if as_flag(weighted, "weighted") and not self._has_weight:
            raise ValueError(
                f"weighted=True needs an orthogonal family, but this {type(self).__name__} has no "
                "weight"
            )
        return bool(weighted)

    # The public methods.

    @property
    def points(self) -> Array:
        """The `size` points at which a function is sampled, as a new array.

        In a basis they are the nodes, the Gauss points of an orthogonal family, or else Chebyshev
        points.
        """
        self._check_numeric()
        return self._points.copy()

    @not_a_class_method
    def interpolate(self, f: Callable[..., Any] | Sequence[Any] | ArrayLike) -> Array:
        """Return the coefficients of the function in this space that agrees with `f` at `points`.

        Parameters
        ----------
        f : function, array_like or list of functions
            A function of an array of x, or its values at `points`; either may have trailing batch
            axes. Repeated points stand for the plain derivatives f, f', f'', and so on. Give
            their values, or ``[f, df, ...]``, or `f` alone to have it differentiated through a
            Chebyshev interpolant.
        """
        coefficients: Array | None = self._interpolate_shortcut(f)
        if coefficients is not None:
            return coefficients
        self._check_numeric()
        values = self._samples(f) if is_function(f) else as_values(f, self._points.shape[-1])
        if not values.size:
            return values.copy()
        with np.errstate(all="ignore"):
            columns = values if values.ndim == 1 else values.reshape(self.size, -1)
            c = check_overflow(self._coefficients(columns))
            if self._rounding > CHECKED_GROWTH / MILD_GROWTH and is_function(f):
                self._check_interpolant(c, f)
        return c.reshape(values.shape)

    @overload
    def evaluate(self, c: ArrayLike, x: complex) -> Scalar: ...  # type: ignore[overload-overlap]

    @overload
    def evaluate(self, c: ArrayLike, x: ArrayLike | None = None) -> Array: ...

    def evaluate(self, c: ArrayLike, x: ArrayLike | None = None) -> Any:
        """Return the values of the function that has the coefficients `c`.

        Parameters
        ----------
        c : array_like
            The coefficients, with any batch axes after the first.
        x : number or array_like, optional
            Finite points, in any shape. In several variables, its first axis runs over them, or it
            is a grid from `numpy.ix_`. By default they are `points`, where a fast transform gives
            the values that `interpolate` takes.

        Returns
        -------
        ndarray
            With the axes of the points, and then the batch axes.
        """
        if x is None or self._are_own_points(x):
            return self._evaluate_at_points(c)
        values = self._evaluate_shortcut(c, x)
        # The shortcut rounds a Python integer of any size.
        if values is not None and (type(x) is not int or abs(x) <= LARGEST_EXACT_INTEGER):
            return values
        self._check_numeric()
        coefficients = as_coefficients(c, self.size)
        if (on_grid := self._evaluate_on_grid(coefficients, x)) is not None:
            return on_grid
        points, shape = self._flattened(as_numbers(x, "x"))
        points = FLOAT.array(guarded(points, loses_place(lambda: self._points)))
        shape += coefficients.shape[1:]
        check_dense(shape, "evaluate fewer points at a time")
        if not math.prod(shape):
            return np.zeros(shape, dtype=np.result_type(coefficients, points))
        columns = coefficients if coefficients.ndim == 1 else coefficients.reshape(self.size, -1)
        with np.errstate(all="ignore"):
            return check_overflow(self._evaluate(columns, points), coefficients).reshape(shape)[()]

    def _evaluate_at_points(self, c: ArrayLike) -> Array:
        values: Array | None = self._at_points_shortcut(c)
        if values is not None:
            return values
        self._check_numeric()
        coefficients = as_coefficients(c, self.size)
        if not coefficients.size:
            return coefficients.copy()
        columns = coefficients if coefficients.ndim == 1 else coefficients.reshape(self.size, -1)
        with np.errstate(all="ignore"):
            return check_overflow(self._at_points(columns), coefficients).reshape(
                coefficients.shape
            )

    def integral(self, *, weighted: bool = False) -> Operator:
        """Return the 1 × size operator that integrates from ``domain[0]`` to ``domain[1]``.

        Parameters
        ----------
        weighted : bool
            Take the mean under the family's own weight instead, over that weight's whole support.
        """
        return self._operator(Integral(self._as_weighted(weighted)), 1)

    def quadrature(self, *, weighted: bool = False) -> tuple[Array, Array]:
        """Return `points`, and the weights that integrate the interpolant of values there.

        Parameters
        ----------
        weighted : bool
            Return the Gauss rule of the family's own weight, scaled to mass 1. Each of its weights
            is right relative to its own size, until it underflows.

        Examples
        --------
        >>> polydiff.Lagrange([0, 3, 6]).quadrature()
        (array([0., 3., 6.]), array([1., 4., 1.]))
        """
        weighted = self._as_weighted(weighted)
        points = self.points
        with np.errstate(all="ignore"):
            return points, check_overflow(self._weights(weighted))

    def mass(self, *, weighted: bool = False) -> Operator:
        """Return the operator with the entries ``∫ conj(φ_i) φ_j |dx|``, over the domain.

        Parameters
        ----------
        weighted : bool
            Integrate under the family's own weight instead, scaled to mass 1.

        Examples
        --------
        >>> polydiff.Legendre(1, domain=(0, 3)).mass().toarray()
        array([[3., 0.],
               [0., 1.]])
        """
        return self._operator(Mass(self._as_weighted(weighted)), self.size)

    def multiplication(self, f: Callable[..., Any] | Sequence[Any] | ArrayLike) -> Operator:
        """Return the operator that multiplies by `f`, with the result back in this space.

        Parameters
        ----------
        f : number, function, array_like or list of functions
            One number, or a function or its values as in `interpolate`. The product is reduced
            as an antiderivative is.

        Warns
        -----
        ConditioningWarning
            If `f` is not resolved to about seven digits.

        Notes
        -----
        In a space with a weight w, this is the Galerkin matrix: between orthonormal polynomials its
        entries are ``∫ f p_j p_k w``, or sums over the atoms of a discrete distribution. `f` is
        sampled only on the support of w, and must be resolved only where w counts. A polynomial
        gives a banded matrix. A spike narrower than about a thousandth of the bulk of w can be
        missed.
        """
        if is_number(f):
            identity = Operator(
                Leaf(on_space, self, self._identity()),
                (self.size, self.size),
                (),
                self._special_numbers,
            )
            return identity._scaled(as_number(f, "f"), 1)
        self._check_numeric()
        multiplier = f if is_function(f) else scalar_valued(as_values(f, self._points.shape[-1]))
        with np.errstate(all="ignore"):
            factor = self._factor(multiplier)
        return self._operator(Multiplication(factor), self.size)

    @not_a_class_method
    def fit(self, x: ArrayLike, y: ArrayLike, *, w: ArrayLike | None = None) -> Array:
        """Return the coefficients that minimise ``Σ |w (p(x) - y)|²``.

        Parameters
        ----------
        x : array_like
            A vector of points, with at least `size` distinct ones. In several variables, it has
            one row for each.
        y : array_like
            The values there, with any batch axes after the first.
        w : array_like, optional
            A weight for each residual, as in NumPy's ``fit``: 1/σ for errors of size σ. A sample is
            left out if its weight is 0, or if it is masked in `x`, `y` or `w`.

        Examples
        --------
        >>> polydiff.Monomial(1).fit([0, 1, 2, 3], [1, 2, 6, 7]).round(12)
        array([0.7, 2.2])
        """
        self._check_numeric()
        unmasked_x, mask = split_mask(x, "x")
        points, shape = self._flattened(unmasked_x)
        if len(shape) != 1:
            raise ValueError(f"x must hold its points along one axis, got shape {unmasked_x.shape}")
        masked = None if mask is None else np.asarray(mask.reshape(-1, shape[0]).any(axis=0))
        batch, groups = as_samples(y, w, shape[0], masked)
        c = np.zeros((self.size, math.prod(batch)))
        # Columns of y that leave out the same samples form a group, and share one solve.
        for rows, columns, values, weights in groups:
            used = guarded(as_numbers(points[..., rows], "x"), loses_place(lambda: self._points))
            # An empty batch needs no solve, but a fit to no points at all must still be refused.
            if c.size or not shape[0]:
                with np.errstate(all="ignore"):
                    part = self._best_fit(Samples(FLOAT.array(used), values, weights))
                c = c.astype(np.result_type(c, part), copy=False)
                c[:, columns] = part
        return check_overflow(c).reshape(self.size, *batch)

    def null_space(self, conditions: Any) -> Operator:
        """Return an operator Z of full rank with ``conditions @ Z = 0``.

        Parameters
        ----------
        conditions : operator or list of operators
            Rows such as ``evaluation([a, b])``. They may repeat each other: Z has one column fewer
            for each that is independent.

        Warns
        -----
        ConditioningWarning
            If Z does not meet every condition to rounding.

        Notes
        -----
        In a degree-graded basis, column k is φ_k plus the next few polynomials, so that Z is banded
        for conditions at the ends. Elsewhere each condition takes one coefficient away, and the
        unknowns are those that are left, in their order.

        The rows of `jumps` are known to be independent, and the digits that they lose between
        pieces of unlike lengths are measured, with a warning below five. Neither holds for arrays
        or products made from them, where rows that float64 cannot tell apart count as one.

        Examples
        --------
        >>> basis = polydiff.Legendre(3)
        >>> basis.null_space(basis.evaluation([-1, 1])).T.toarray()
        array([[ 1.,  0., -1.,  0.],
               [ 0.,  1.,  0., -1.]])
        """
        blocks = as_operators(conditions, self.size)
        rows = vstack(blocks or [np.zeros((0, self.size))])
        special = self._special_numbers
        basis = Leaf(_null_space, self, rows)
        numbers = widest([exact_arithmetic(special), rows._exact_numbers])
        shape = basis.build(numbers if rows._symbolic or has_symbols(special) else FLOAT).shape
        return Operator(basis, shape, [rows], special)


def on_space(space: Space, request: Request, numbers: Arithmetic) -> Structure:
    """Return the structure of an operator that a space has made."""
    if isinstance(request, Multiplication):
        check_inexact(numbers)
    if not numbers.exact and (scaled_plan := space._planned(request)):
        return scaled_plan
    matrix = space._structure(request, numbers)
    return matrix if numbers.exact else space._monitored(request, matrix)


def _null_space(space: Space, conditions: Operator, numbers: Arithmetic) -> Structure:
    if conditions._symbolic or has_symbols(space._special_numbers):
        sizes = None
        ranks = Space._pivot_ranks(space)
    else:
        with np.errstate(all="ignore"):
            sizes, ranks = space._unit_sizes(), space._pivot_ranks()
    links = space._independent_links(_stacked_requests(space, conditions))
    return null_space(conditions._built_in, sizes, ranks, links, space._is_graded, numbers)


def _stacked_requests(space: Space, conditions: Operator) -> list[tuple[Request | None, int]]:
    """Return for each block of rows what the space was asked for, if anything, and its height."""
    if conditions._symbolic:
        return [(None, conditions.shape[0])]
    blocks = []
    waiting = [conditions._expression]
    while waiting:
        node = waiting.pop()
        if node.operation is Stack and node.parameters == (0,):
            waiting += reversed(node.operands)
        elif isinstance(node, Multiple) and node.parameters[0] != 0:
            waiting += node.operands
        else:
            is_own = node.operation is on_space and node.parameters[0] == space
            blocks.append((node.parameters[1] if is_own else None, node.floats.shape[0]))
    return blocks


LEAVES[on_space] = lambda name, space, request: f"{name(space)}.{as_call(request)}"
LEAVES[_null_space] = lambda name, space, conditions: f"{name(space)}.null_space({conditions!r})"
