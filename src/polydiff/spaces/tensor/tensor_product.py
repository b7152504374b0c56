"""Functions of several variables."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...algorithms.chebyshev_transform import chebyshev_series, chebyshev_values
from ...algorithms.interval import spread
from ...algorithms.least_squares import Samples, least_squares
from ...algorithms.noise import CHECKED_GROWTH, NoiseModel
from ...bases.basis import Basis, as_basis
from ...bases.legendre import Legendre
from ...calculus import error_estimates, fitting
from ...checks.errors import (
    MAX_DENSE_ENTRIES,
    Magnification,
    check_dense,
    collecting,
    compounded,
    worst,
)
from ...checks.functions import is_function, sample
from ...checks.inputs import as_count, as_numbers, one_for_each
from ...contract import requests
from ...contract.space import Space
from ...contract.space1d import Integrable, Space1D, as_space1d
from ...numbers import FLOAT, Arithmetic, Array, Number
from ...operators.operator import Operator
from ...representations.representation import CHECK_POINTS
from ...representations.series import Series
from ...structures.banded import Banded, Resize
from ...structures.dense import Dense
from ...structures.kronecker import Kronecker, along_axis
from ...structures.norms import probe
from ...structures.row_blocks import stored_if_small
from ...structures.selection import Selection
from ...structures.structure import Structure, product
from . import galerkin, grids, tensor_errors, tensor_multiplication, tensor_values
from .index_set import as_indices, on_fibres
from .set_interpolation import NestedGrid, Variable
from .tensor_conversion import converted

# The values on a grid are checked at so many of its points, of which some are on its faces.
_SPOTS = 64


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
        return (
            self._along(axis, request, start)
            if into is None
            else converted(self, axis, request, into)
        )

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
        x = x if grids.axes_of(x, count) is None else np.broadcast_arrays(*x)  # type: ignore[misc]
        points = self._flattened(as_numbers(x, "x"))[0]
        points = np.array([b._guarded(row) for b, row in zip(self.bases, points, strict=True)])
        return self._operator(requests.PartialEvaluation(points, orders), points.shape[1], points)

    def _as_axis(self, axis: int) -> int:
        count = len(self.bases)
        axis = as_count(axis, "axis", -count)
        if axis >= count:
            raise ValueError(f"axis must be below the number of variables, {count}, got {axis}")
        return axis % count

    def _along(self, axis: int, request: requests.Request, *given: Any) -> Operator:
        axis = self._as_axis(axis)
        factor = self.bases[axis]
        if not (isinstance(request, requests.Derivative) or isinstance(factor, Integrable)):
            raise ValueError(f"{type(factor).__name__}, on axis {axis}, has no antiderivative")
        return self._operator(requests.Along(axis, request), self.size, *given)

    # The hooks of `Space`.

    def _identity(self) -> requests.Request:
        return requests.Along(0, requests.Derivative(0))

    def _on_axis(
        self, axis: int, build: Callable[[Basis], Structure], numbers: Arithmetic = FLOAT
    ) -> Structure:
        """Return the square matrix that `build` makes of a factor, along its variable."""
        factor = as_basis(self.bases[axis], "each of bases")
        if self._indices is None:
            return self._spread(axis, build(factor), numbers)
        return on_fibres(self._indices, axis, lambda degree: build(factor._truncated(degree)))

    def _spread(self, axis: int, matrix: Structure, numbers: Arithmetic) -> Structure:
        before, after = math.prod(self._shape[:axis]), math.prod(self._shape[axis + 1 :])
        return Kronecker([Resize(before, before, numbers), matrix, Resize(after, after, numbers)])

    def _outer(self, rows: Sequence[Array]) -> Array:
        """Return the products of one row from each factor, at the multi-indices."""
        return tensor_values.outer_rows(rows, self._indices)

    def _structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        match request:
            case requests.Along(axis, inner) if self._indices is None:
                return self._spread(axis, self.bases[axis]._structure(inner, numbers), numbers)
            case requests.Along(axis, inner):
                return self._on_axis(axis, lambda b: b._structure(inner, numbers), numbers)
            case requests.AtPoints() if self._reordered:
                whole, order = self._reordered
                return order @ whole._structure(request, numbers) @ order.transpose()
            case requests.AtPoints(orders) if self._nested and numbers.exact:
                at_points = requests.PartialEvaluation(self._points, orders)
                return self._structure(at_points, numbers)
            case requests.AtPoints(orders) if self._nested:
                along = [
                    requests.Along(d, requests.Derivative(k)) for d, k in enumerate(orders) if k
                ]
                slopes = [self._structure(each, numbers) for each in along]
                return product([self._nested.synthesis, self._nested.conversions[1], *slopes])
            case requests.Multiplication(galerkin.SparseSeries() as series) if self._nested:
                return galerkin.product(self._nested, series)
            case requests.Multiplication(factor) if self._indices is not None:
                places = np.ravel_multi_index(tuple(self._indices.T), self._shape)
                chosen = Selection(places, math.prod(self._shape))
                on_grid = tensor_multiplication.product(self.bases, factor)
                return chosen @ on_grid @ chosen.transpose()
            case requests.AtPoints(orders):
                asked = zip(self.bases, orders, strict=True)
                return Kronecker([b._structure(requests.AtPoints((k,)), numbers) for b, k in asked])
            case requests.PartialEvaluation(x, orders):

                def rows(chosen: Array) -> Array:
                    own = map(requests.Evaluation, x[:, chosen], orders)
                    return self._outer(
                        [
                            b._structure(each, numbers).dense()
                            for b, each in zip(self.bases, own, strict=True)
                        ]
                    )

                return stored_if_small(rows, np.arange(x.shape[1]), self.size)
            case requests.Integral():
                return Dense(
                    self._outer([b._structure(request, numbers).dense() for b in self.bases])
                )
            case requests.Mass() if self._indices is None:
                return Kronecker([basis._structure(request, numbers) for basis in self.bases])
            case requests.Mass(weighted):
                return self._mass_on_the_set(weighted, numbers)
        assert isinstance(request, requests.Multiplication)
        return tensor_multiplication.product(self.bases, request.factor)

    def _mass_on_the_set(self, weighted: bool, numbers: Arithmetic) -> Structure:
        # A conversion into Legendre's polynomials only lowers indices, and so stays in the set.
        def legendre(basis: Basis) -> Basis:
            return Legendre(basis.degree, domain=basis.domain)

        bases = [basis for basis in self.bases if isinstance(basis, Basis)]
        steps: list[Structure] = [Resize(self.size, self.size, numbers)]
        if not weighted:
            steps += [
                self._on_axis(axis, lambda b: b._conversion(legendre(b), numbers), numbers)
                for axis in range(len(bases))
            ]
            bases = list(map(legendre, bases))
        masses = [basis._structure(requests.Mass(weighted), numbers) for basis in bases]
        norms = [mass.apply(numbers.full(mass.shape[0], 1))[np.newaxis] for mass in masses]
        conversion = product(steps)
        return conversion.adjoint() @ Banded.diagonal(self._outer(norms)[0]) @ conversion

    def _magnification(
        self, request: requests.Request, built: Structure | None = None
    ) -> Magnification:
        match request:
            case requests.Along(axis, inner):
                return self.bases[axis]._magnification(inner)
            case requests.AtPoints(orders):
                asked = zip(self.bases, orders, strict=True)
                return compounded(b._magnification(requests.AtPoints((k,))) for b, k in asked)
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
        peak = tensor_errors.peak(self.bases, self._indices)
        return peak > CHECKED_GROWTH or any(basis._may_cancel for basis in self.bases)

    def _noise_model(self) -> NoiseModel:
        return tensor_errors.noise_model(self.bases, self._indices)

    def _diagnosis(self) -> tuple[str, str]:
        return max(self.bases, key=lambda basis: basis._peak)._diagnosis()

    @property
    def _volume(self) -> float:
        return math.prod(basis._volume for basis in self.bases)

    @property
    def _rounding(self) -> float:
        return max(basis._rounding for basis in self.bases)

    def _sampling_points(self) -> Array:
        if self._nested:
            return self._points[:, tensor_errors.some_samples(self._points)]
        return tensor_errors.some_points(self.bases)[1]

    @property
    def _check_points(self) -> Array:
        return np.array([spread(CHECK_POINTS, *basis._float_domain) for basis in self.bases])

    @cached_property
    def _reordered(self) -> tuple[TensorProduct, Structure] | None:
        """The product in C order and the permutation from it, if `indices` fill its grid."""
        if self._indices is None or len(self._indices) < math.prod(self._shape):
            return None
        places = np.ravel_multi_index(tuple(self._indices.T), self._shape)
        return TensorProduct(self.bases), Selection(places, self.size)

    @cached_property
    def _nested(self) -> NestedGrid | None:
        """The points of `indices` that do not fill the grid."""
        if self._indices is None or self._reordered:
            return None
        shared = {basis: Variable(as_basis(basis, "each of bases")) for basis in self.bases}
        return NestedGrid([shared[basis] for basis in self.bases], self._indices)

    @cached_property
    def _points(self) -> Array:
        if self._nested:
            return self._nested.points
        check_dense((self.size, len(self.bases)), "each factor has its own points")
        points = grids.mesh([basis._points for basis in self.bases])
        return self._reordered[1].apply(points.T).T if self._reordered else points

    def _flattened(self, x: Array) -> tuple[Array, tuple[int, ...]]:
        if x.shape[:1] != (len(self.bases),):
            raise ValueError(f"x must have shape ({len(self.bases)}, ...), got {x.shape}")
        return x.reshape(len(x), math.prod(x.shape[1:])), x.shape[1:]

    def _samples(self, f: Any) -> Array:
        if self._nested:
            return sample(grids.as_one_function(f), self._points)
        values = grids.samples(self.bases, f)
        return self._reordered[1].apply(values) if self._reordered else values

    def _coefficients(self, values: Array) -> Array:
        if self._reordered:
            whole, order = self._reordered
            return order.apply(whole._coefficients(order.transpose().apply(values)))
        if self._nested:
            return self._on_nested_points(self._nested, values)
        grid, estimates = values.reshape(*self._shape, *values.shape[1:]), []
        grid = chebyshev_series(grid, self._cosine_axes) if self._cosine_axes else grid
        for axis, basis in enumerate(self.bases):
            with collecting() as found:
                if axis not in self._cosine_axes:
                    grid = along_axis(basis._coefficients, grid, axis)
            estimates.append(worst(found))
        c, bound = grid.reshape(values.shape), compounded(estimates)
        if bound.is_hopeless:
            # A factor takes each fibre at its own size, also one that is mere rounding of the rest.
            diagnosis = bound.cause, bound.remedy
            tensor_errors.of_interpolant(self.bases, c, values, diagnosis).report()
        return c

    def _on_nested_points(self, grid: NestedGrid, values: Array) -> Array:
        grid.estimate.report()
        c = grid.conversions[0].apply(grid.analysis.apply(values))
        if self._may_cancel or not self._has_weight:
            data = values.reshape(self.size, -1) * grid.importance[:, np.newaxis]
            some = tensor_errors.some_samples(grid.points)
            columns, x = c.reshape(self.size, -1), grid.points[:, some]
            found = tensor_values.evaluate(self.bases, self._indices, columns, x)
            found = found * grid.importance[some, np.newaxis]
            size = np.abs(data).max(axis=0)
            error_estimates.of_misfit(found, data[some], size, self._diagnosis()).report()
        return c

    @cached_property
    def _cosine_axes(self) -> tuple[int, ...]:
        """The variables that one cosine transform takes together."""
        return tuple(
            d for d, b in enumerate(self.bases) if isinstance(b, Basis) and b._is_cosine_series
        )

    def _check_values(self, c: Array, x: Sequence[Array]) -> None:
        """Estimate the error of values on a grid, at a few of its points and its corners."""
        if self._may_cancel and all(map(len, x)):
            spots = np.abs(probe(len(x) * _SPOTS).reshape(len(x), -1)) ** 2 * 1.2 - 0.1
            order = [np.argsort(own.real) for own in x]
            places = [
                np.clip(s * len(own), 0, len(own) - 1).astype(int)
                for s, own in zip(spots, x, strict=True)
            ]
            self._evaluate(
                c, np.array([own[i[at]] for own, i, at in zip(x, order, places, strict=True)])
            )

    def _at_points(self, c: Array) -> Array:
        if self._reordered:
            whole, order = self._reordered
            return order.apply(whole._at_points(order.transpose().apply(c)))
        if nested := self._nested:
            if self._may_cancel:
                self._evaluate(c, self._sampling_points())
            return nested.synthesis.apply(nested.conversions[1].apply(c))
        self._check_values(c, [basis._points for basis in self.bases] if self._may_cancel else [])
        grid = c.reshape(*self._shape, *c.shape[1:])
        grid = chebyshev_values(grid, self._cosine_axes) if self._cosine_axes else grid
        with collecting():
            for axis, basis in enumerate(self.bases):
                if axis not in self._cosine_axes:
                    grid = along_axis(basis._at_points, grid, axis)
        return grid.reshape(c.shape)

    def _are_own_points(self, x: Any) -> bool:
        if not (
            type(x) is np.ndarray
            and x.shape == (len(self.bases), self.size)
            and self._indices is None
        ):
            return False
        if self._special_numbers or not all(basis._has_plain_points for basis in self.bases):
            return False
        axes = np.ix_(*(basis._points for basis in self.bases))
        return all(
            (row.reshape(self._shape) == own).all() for row, own in zip(x, axes, strict=True)
        )

    def _evaluate_on_grid(self, c: Array, x: Any) -> Array | None:
        axes = grids.axes_of(x, len(self.bases))
        if axes is None:
            return None
        axes = [
            FLOAT.array(b._guarded(as_numbers(own, "x").ravel()))
            for b, own in zip(self.bases, axes, strict=True)
        ]
        shape = (*map(len, axes), *c.shape[1:])
        check_dense(shape, "evaluate fewer points at a time")
        columns = c.reshape(self.size, -1)
        if self._indices is not None or not math.prod(shape):
            return np.asarray(self.evaluate(c, grids.mesh(axes))).reshape(shape)
        grid = columns.reshape(*self._shape, -1)
        with np.errstate(all="ignore"):
            self._check_values(columns, axes)
            with collecting():
                # Those that shrink the grid go first.
                for axis in np.argsort(
                    [len(x) / n for x, n in zip(axes, self._shape, strict=True)]
                ):
                    grid = along_axis(partial(self.bases[axis].evaluate, x=axes[axis]), grid, axis)
        return grid.reshape(shape)

    def _evaluate(self, c: Array, x: Array) -> Array:
        parts = self.bases, self._indices, c.reshape(self.size, -1), x
        values = tensor_values.evaluate(*parts)
        if self._may_cancel:
            tensor_errors.of_values(*parts, values, self._diagnosis()).report()
        return values.reshape(x.shape[1], *c.shape[1:])

    def _weights(self, weighted: bool) -> Array:
        if grid := self._nested:
            row = self._structure(requests.Integral(weighted), FLOAT).dense()[0]
            weights = grid.analysis.transpose().apply(grid.conversions[0].transpose().apply(row))
            growth = np.abs(weights).sum() / (1 if weighted else self._volume)
            worst([Magnification(float(growth), *self._diagnosis()), grid.estimate]).report()
            return weights
        rows, estimates = [], []
        for basis in self.bases:
            with collecting() as found:
                rows.append(basis._weights(weighted)[np.newaxis])
            estimates.append(worst(found))
        compounded(estimates).report()
        return np.asarray(self._outer(rows)[0])

    def _unit_sizes(self) -> Array:
        return np.asarray(self._outer([basis._unit_sizes()[np.newaxis] for basis in self.bases])[0])

    def _factor(self, f: Any) -> tensor_multiplication.TensorMultiplier | galerkin.SparseSeries:
        if self._nested and is_function(f):
            return galerkin.multiplier(self._nested, grids.as_one_function(f), self._rounding)
        if self._nested:
            self._coefficients(f)  # It warns if the factors cannot hold these values.
            return galerkin.expansion(self._nested, f, self._rounding)
        if self._reordered:
            whole, order = self._reordered
            return whole._factor(f if is_function(f) else order.transpose().apply(f))
        return tensor_multiplication.multiplier(
            self.bases, f if is_function(f) else self._coefficients(f)
        )

    def _best_fit(self, samples: Samples) -> Array:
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

        options = [[choice[place] for choice in choices] for place in (0, -1)]
        option, c = fitting.best(
            options[: 1 + (options[0] != options[1])],
            lambda option: least_squares(partial(rows_at, option), self.size, samples),
        )
        x = samples.x[:, tensor_errors.some_samples(samples.x)]
        wanted = rows_at(option, x) @ c
        for axis, series in enumerate(option):
            if series:
                c = self._on_axis(axis, partial(_from_series, series)).apply(c)
        diagnosis = (
            "the coefficients cancel at the samples",
            "use Chebyshev or Legendre on a box around them, or lower degrees",
        )
        found = tensor_values.evaluate(self.bases, self._indices, c.reshape(self.size, -1), x)
        size = np.abs(samples.y).reshape(len(samples.y), -1).max(axis=0)
        error_estimates.of_misfit(found, wanted.reshape(found.shape), size, diagnosis).report()
        return c


def _from_series(series: Series, basis: Basis) -> Structure:
    return basis._from_series(series)
