"""`TensorProduct`: functions of several variables.

This file checks arguments and estimates errors. Whatever depends on the order and the choice of
the multi-indices is left to one of the three layouts that `layout.py` describes.
"""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...algorithms.interval import spread
from ...algorithms.least_squares import Samples, least_squares
from ...algorithms.noise import NoiseModel
from ...bases.basis import Basis
from ...calculus import error_estimates, fitting
from ...checks.errors import (
    MAX_DENSE_ENTRIES,
    Magnification,
    check_dense,
    compounded,
)
from ...checks.inputs import as_count, as_numbers, one_for_each
from ...contract import requests
from ...contract.space import Space
from ...contract.space1d import Integrable, Space1D, as_space1d
from ...numbers import FLOAT, Arithmetic, Array, Number
from ...operators.operator import Operator
from ...representations.representation import CHECK_POINTS
from ...representations.series import Series
from ...structures.structure import Structure
from . import grids, tensor_errors, tensor_multiplication, tensor_values
from .full_grid import FullGrid
from .index_set import as_indices
from .layout import Layout
from .partial_grid import PartialGrid
from .reordered_grid import ReorderedGrid
from .set_interpolation import NestedGrid
from .tensor_conversion import converted


class TensorProduct(Space):
    """The product of one-variable spaces. Coefficients are a flat vector.

    An operator along one variable costs time in proportion to `size`, up to that factor's own
    cost. No Kronecker product is formed to apply it. A function takes one array for each variable,
    and points are arrays of shape ``(variables, ...)``.

    Parameters
    ----------
    bases : sequence of bases or one-variable spaces
        One for each variable.
    indices : array_like of int, optional
        One multi-index a row, in any order, for degree-graded factors. The set must be downward
        closed. Unless it fills the whole grid, its `points` are nested: a larger set keeps them.
        By default the coefficients fill the grid in C order.

    Attributes
    ----------
    bases : tuple
        The factors.

    Notes
    -----
    `multiplication` is as accurate as in one variable. A polynomial factor costs only what its
    degree needs, in any number of variables. A general function is sampled on a grid of up to about
    2**24 points, and warns if that does not resolve it, as where a kink runs across the axes.

    With `indices`, it is the Galerkin matrix, which is sparse and exact for a polynomial. Any other
    function is integrated on a grid or, in many variables, interpolated in a set of up to about
    30,000 terms. If neither resolves it, give its values at `points` to multiply by its
    interpolant. A `CustomBasis` drops Chebyshev's terms. Under an unbounded law, accuracy is
    relative to the weight: at a high degree, values at the farthest points lose their digits while
    means keep theirs.

    Examples
    --------
    >>> plane = polydiff.TensorProduct([polydiff.Monomial(1), polydiff.Monomial(2)])
    >>> plane.derivative(axis=1) @ [0, 0, 0, 0, 0, 1]
    array([0., 0., 0., 0., 2., 0.])
    """

    def __init__(self, bases: Iterable[Space1D], *, indices: ArrayLike | None = None) -> None:
        if not isinstance(bases, Iterable):
            raise TypeError(f"bases must be a sequence of bases, got {reprlib.repr(bases)}")
        self.bases = tuple(as_space1d(basis, "each of bases") for basis in bases)
        if not self.bases:
            raise ValueError("bases must hold at least one basis, got none")
        self._indices = None if indices is None else as_indices(indices, self.bases)
        self._has_weight = all(basis._has_weight for basis in self.bases)
        # The limit on any dense array, which one vector of coefficients would pass.
        if self.size > MAX_DENSE_ENTRIES:
            raise ValueError(
                f"the full grid has {self.size} terms, above the limit of 2**31; "
                "give indices, such as a total-degree set"
            )

    @property
    def _shape(self) -> list[int]:
        return [basis.size for basis in self.bases]

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return math.prod(self._shape) if self._indices is None else len(self._indices)

    @property
    def indices(self) -> Array:
        """The multi-index of each coefficient, one a row, as a new array."""
        if self._indices is not None:
            return self._indices.copy()
        check_dense((self.size, len(self.bases)), "numpy.unravel_index gives any one of them")
        return np.column_stack(np.unravel_index(np.arange(self.size), self._shape))

    def _argument(self, name: str) -> Any:
        return list(self.bases) if name == "bases" else self._indices

    def derivative(
        self, order: int = 1, *, axis: int, into: TensorProduct | None = None
    ) -> Operator:
        """Return the partial derivative of that order along one variable, here or in `into`."""
        request = requests.Derivative(as_count(order, "order"))
        return self._along(axis, request) if into is None else converted(self, axis, request, into)

    def antiderivative(
        self,
        order: int = 1,
        *,
        axis: int,
        anchor: Number | None = None,
        into: TensorProduct | None = None,
    ) -> Operator:
        """Return the integral along one variable, from `anchor` or that factor's default.

        Terms that leave the index set are dropped, and the result is zero at the anchor.
        """
        start = self.bases[self._as_axis(axis)]._as_anchor(anchor)
        request = requests.Antiderivative(as_count(order, "order"), start)
        if into is None:
            return self._along(axis, request, start)
        return converted(self, axis, request, into)

    def conversion(self, into: TensorProduct) -> Operator:
        """Return the operator that gives the same function in another product, factor by factor."""
        return converted(self, 0, requests.Derivative(0), into)

    def resized(self, n: Any) -> TensorProduct:
        """Return the product of the resized factors.

        Parameters
        ----------
        n : int or sequence
            What `resized` takes in each factor: one for all, or one for each.
        """
        if self._indices is not None:
            raise ValueError("a TensorProduct with indices has no rule for another size")
        sizes = one_for_each(n, len(self.bases), "n", "variables")
        return TensorProduct([b.resized(size) for b, size in zip(self.bases, sizes, strict=True)])

    def pseudoinverse(self, *, axis: int) -> Operator:
        """Return the Moore–Penrose inverse of the partial derivative along one variable."""
        return self._along(axis, requests.Pseudoinverse())

    def evaluation(
        self, x: ArrayLike | None = None, order: Sequence[int] | None = None
    ) -> Operator:
        """Return the operator from coefficients to values, with one row for each point.

        Parameters
        ----------
        x : array_like, optional
            Of shape ``(variables, ...)``. By default they are `points`, by the fast transforms.
        order : sequence of int, optional
            The order of the derivative in each variable.
        """
        count = len(self.bases)
        if order is not None and np.shape(order) != (count,):
            raise ValueError(
                f"order must hold one count for each of {count} variables, got {order!r}"
            )
        orders = (
            (0,) * count if order is None else tuple(as_count(k, "each of order") for k in order)
        )
        if x is None:
            self._check_numeric()
            return self._operator(requests.AtPoints(orders), self.size)
        axes = grids.axes_of(x, count)
        if axes is not None:
            x = np.broadcast_arrays(*axes)
        points = self._flattened(as_numbers(x, "x"))[0]
        points = np.array([b._guarded(row) for b, row in zip(self.bases, points, strict=True)])
        return self._operator(requests.PartialEvaluation(points, orders), points.shape[1], points)

    def _as_axis(self, axis: int) -> int:
        count = len(self.bases)
        axis = as_count(axis, "axis", -count)
        if axis >= count:
            raise ValueError(f"axis must be below the number of variables, {count}, got {axis}")
        return axis % count

    def _along(self, axis: int, request: requests.Request, *arguments: Any) -> Operator:
        axis = self._as_axis(axis)
        factor = self.bases[axis]
        if not (isinstance(request, requests.Derivative) or isinstance(factor, Integrable)):
            raise ValueError(f"{type(factor).__name__}, on axis {axis}, has no antiderivative")
        return self._operator(requests.Along(axis, request), self.size, *arguments)

    @cached_property
    def _layout(self) -> Layout:
        if self._indices is None:
            return FullGrid(self.bases)
        if len(self._indices) == math.prod(self._shape):
            return ReorderedGrid(self.bases, self._indices)
        return PartialGrid(self.bases, self._indices)

    @property
    def _nested(self) -> NestedGrid | None:
        """The points of `indices` that do not fill the grid."""
        return self._layout.nested if isinstance(self._layout, PartialGrid) else None

    # The hooks of `Space`.

    def _identity(self) -> requests.Request:
        return requests.Along(0, requests.Derivative(0))

    def _on_axis(
        self, axis: int, build: Callable[[Basis], Structure], numbers: Arithmetic = FLOAT
    ) -> Structure:
        """Return the square matrix that `build` makes of a factor, along its variable."""
        return self._layout.on_axis(axis, build, numbers)

    def _outer(self, rows: Sequence[Array]) -> Array:
        """Return the products of one row from each factor, at the multi-indices."""
        return self._layout.outer(rows)

    def _structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        return self._layout.structure(request, numbers)

    def _magnification(
        self, request: requests.Request, built: Structure | None = None
    ) -> Magnification:
        match request:
            case requests.Along(axis, inner):
                return self.bases[axis]._magnification(inner)
            case requests.AtPoints(orders):
                pairs = zip(self.bases, orders, strict=True)
                return compounded(b._magnification(requests.AtPoints((k,))) for b, k in pairs)
            case requests.PartialEvaluation(x, orders):
                rows = zip(self.bases, FLOAT.array(x), orders, strict=True)
                slopes = [b._magnification(requests.Evaluation(row, k)) for b, row, k in rows if k]
                values = tensor_errors.of_rows(self.bases, FLOAT.array(x), self._diagnosis())
                return compounded([values, *slopes])
            case requests.Integral() | requests.Mass():
                return compounded(basis._magnification(request) for basis in self.bases)
        assert isinstance(request, requests.Multiplication)
        multiplier: tensor_multiplication.TensorMultiplier = request.factor
        return multiplier.estimate

    @cached_property
    def _may_cancel(self) -> bool:
        return self._layout.may_cancel

    def _noise_model(self) -> NoiseModel:
        return tensor_errors.noise_model(self.bases, self._indices)

    def _diagnosis(self) -> tuple[str, str]:
        return self._layout.diagnosis()

    @property
    def _volume(self) -> float:
        return self._layout.volume

    @property
    def _rounding(self) -> float:
        return self._layout.rounding

    def _sampling_points(self) -> Array:
        return self._layout.sampling_points()

    @property
    def _check_points(self) -> Array:
        return np.array([spread(CHECK_POINTS, *basis._float_domain) for basis in self.bases])

    @cached_property
    def _points(self) -> Array:
        return self._layout.points()

    def _flattened(self, x: Array) -> tuple[Array, tuple[int, ...]]:
        if x.shape[:1] != (len(self.bases),):
            raise ValueError(f"x must have shape ({len(self.bases)}, ...), got {x.shape}")
        return x.reshape(len(x), math.prod(x.shape[1:])), x.shape[1:]

    def _samples(self, f: Any) -> Array:
        return self._layout.samples(f)

    def _coefficients(self, values: Array) -> Array:
        return self._layout.coefficients(values)

    def _at_points(self, c: Array) -> Array:
        return self._layout.at_points(c)

    def _are_own_points(self, x: Any) -> bool:
        if type(x) is not np.ndarray or self._special_numbers:
            return False
        return isinstance(self._layout, FullGrid) and self._layout.has_points(x)

    def _evaluate_on_grid(self, c: Array, x: Any) -> Array | None:
        axes = grids.axes_of(x, len(self.bases))
        if axes is None:
            return None
        axes = [
            FLOAT.array(basis._guarded(as_numbers(axis, "x").ravel()))
            for basis, axis in zip(self.bases, axes, strict=True)
        ]
        shape = (*map(len, axes), *c.shape[1:])
        check_dense(shape, "evaluate fewer points at a time")
        if isinstance(self._layout, FullGrid) and all(shape):
            return self._layout.evaluate_on_grid(c, axes).reshape(shape)
        return np.asarray(self.evaluate(c, grids.mesh(axes))).reshape(shape)

    def _evaluate(self, c: Array, x: Array) -> Array:
        return self._layout.evaluate(c, x)

    def _weights(self, weighted: bool) -> Array:
        return self._layout.weights(weighted)

    def _unit_sizes(self) -> Array:
        return np.asarray(self._outer([basis._unit_sizes()[np.newaxis] for basis in self.bases])[0])

    def _factor(self, f: Any) -> Any:
        return self._layout.multiplier(f)

    def _best_fit(self, samples: Samples) -> Array:
        """Return the coefficients of the least-squares fit.

        Each polynomial factor offers series in which the fit is well conditioned. The first offers
        of all the factors are tried, and so are the last. The better fit is converted into the
        factors, and what that conversion loses at the samples is reported.
        """
        fitting.check_enough(samples.x, self.size)
        degrees = (
            [n - 1 for n in self._shape]
            if self._indices is None
            else self._indices.max(axis=0).tolist()
        )
        choices: list[Sequence[Series | None]] = []
        for axis, (basis, x, degree) in enumerate(zip(self.bases, samples.x, degrees, strict=True)):
            fitting.check_enough(x, degree + 1, f" along axis {axis}")
            choices.append(
                fitting.candidates(basis._representation, x) if isinstance(basis, Basis) else [None]
            )

        def rows_at(option: list[Series | None], x: Array) -> Array:
            rules = [s.values if s else b._values for s, b in zip(option, self.bases, strict=True)]
            return self._outer([rule(row) for rule, row in zip(rules, x, strict=True)])

        first_offers = [choice[0] for choice in choices]
        last_offers = [choice[-1] for choice in choices]
        options = [first_offers] if first_offers == last_offers else [first_offers, last_offers]
        option, c = fitting.best(
            options, lambda option: least_squares(partial(rows_at, option), self.size, samples)
        )
        x = samples.x[:, tensor_errors.some_samples(samples.x)]
        expected = rows_at(option, x) @ c
        for axis, series in enumerate(option):
            if series:
                c = self._on_axis(axis, partial(_from_series, series)).apply(c)
        diagnosis = (
            "the coefficients cancel at the samples",
            "use Chebyshev or Legendre on a box around them, or lower degrees",
        )
        actual = tensor_values.evaluate(self.bases, self._indices, c.reshape(self.size, -1), x)
        size = np.abs(samples.y).reshape(len(samples.y), -1).max(axis=0)
        error_estimates.of_misfit(actual, expected.reshape(actual.shape), size, diagnosis).report()
        return c


def _from_series(series: Series, basis: Basis) -> Structure:
    return basis._from_series(series)
