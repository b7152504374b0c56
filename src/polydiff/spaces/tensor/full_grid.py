"""The layout with every multi-index, in C order.

Operators are Kronecker products, and a transform is that of each factor along its own axis.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...algorithms.chebyshev_transform import chebyshev_series, chebyshev_values
from ...bases.basis import Basis, as_basis
from ...checks.errors import check_dense, collecting, compounded, worst
from ...checks.functions import is_function
from ...contract import requests
from ...numbers import Arithmetic, Array
from ...structures.banded import Resize
from ...structures.kronecker import Kronecker, along_axis
from ...structures.norms import probe
from ...structures.structure import Structure
from . import grids, tensor_errors, tensor_multiplication
from .layout import Layout

# The error of values on a grid is estimated at this number of its points, some on its faces.
_CHECKED_GRID_POINTS = 64


class FullGrid(Layout):
    """Coefficients that reshape into an array with an axis for each variable."""

    def points(self) -> Array:
        """Return the grid of the factors' points."""
        check_dense((self.size, len(self.bases)), "each factor has its own points")
        return grids.mesh([basis._points for basis in self.bases])

    def has_points(self, x: Array) -> bool:
        """Tell whether x is the grid itself, so that the fast transforms give the values there."""
        if x.shape != (len(self.bases), self.size):
            return False
        if not all(basis._has_plain_points for basis in self.bases):
            return False
        axes = np.ix_(*(basis._points for basis in self.bases))
        return all(
            (row.reshape(self.shape) == axis).all() for row, axis in zip(x, axes, strict=True)
        )

    def samples(self, f: Any) -> Array:
        """Return the data on the grid, which each factor takes in its own way."""
        return grids.samples(self.bases, f)

    @cached_property
    def _cosine_axes(self) -> tuple[int, ...]:
        """The variables that one cosine transform takes together."""
        return tuple(
            d for d, b in enumerate(self.bases) if isinstance(b, Basis) and b._is_cosine_series
        )

    def coefficients(self, values: Array) -> Array:
        """Interpolate along each variable in turn, and check the result if it may be spoilt."""
        grid = values.reshape(*self.shape, *values.shape[1:])
        if self._cosine_axes:
            grid = chebyshev_series(grid, self._cosine_axes)
        estimates = []
        for axis, basis in enumerate(self.bases):
            with collecting() as reported:
                if axis not in self._cosine_axes:
                    grid = along_axis(basis._coefficients, grid, axis)
            estimates.append(worst(reported))
        c = grid.reshape(values.shape)
        bound = compounded(estimates)
        if bound.is_hopeless:
            # A factor takes each fibre at its own size, also one that is mere rounding of the rest.
            diagnosis = bound.cause, bound.remedy
            tensor_errors.of_interpolant(self.bases, c, values, diagnosis).report()
        return c

    def at_points(self, c: Array) -> Array:
        """Return the values on the grid, one variable at a time."""
        if self.may_cancel:
            self._report_error(c, [basis._points for basis in self.bases])
        grid = c.reshape(*self.shape, *c.shape[1:])
        if self._cosine_axes:
            grid = chebyshev_values(grid, self._cosine_axes)
        with collecting():
            for axis, basis in enumerate(self.bases):
                if axis not in self._cosine_axes:
                    grid = along_axis(basis._at_points, grid, axis)
        return grid.reshape(c.shape)

    def evaluate_on_grid(self, c: Array, axes: Sequence[Array]) -> Array:
        """Return the values on another grid, of shape (*lengths of axes, n_columns)."""
        columns = c.reshape(self.size, -1)
        grid = columns.reshape(*self.shape, -1)
        growth = [len(x) / n for x, n in zip(axes, self.shape, strict=True)]
        with np.errstate(all="ignore"):
            if self.may_cancel:
                self._report_error(columns, axes)
            with collecting():
                # The variables that shrink the grid go first.
                for axis in np.argsort(growth):
                    grid = along_axis(partial(self.bases[axis].evaluate, x=axes[axis]), grid, axis)
        return grid

    def _report_error(self, c: Array, axes: Sequence[Array]) -> None:
        """Estimate the error of values on a grid, at a few of its points and its corners."""
        draws = probe(len(axes) * _CHECKED_GRID_POINTS).reshape(len(axes), -1)
        # Shares beyond 0 and 1 are clipped, which puts those points on a face.
        shares = np.abs(draws) ** 2 * 1.2 - 0.1
        coordinates = []
        for x, share in zip(axes, shares, strict=True):
            ranks = np.clip(share * len(x), 0, len(x) - 1).astype(int)
            coordinates.append(x[np.argsort(x.real)[ranks]])
        self.evaluate(c, np.array(coordinates))

    def multiplier(self, f: Any) -> tensor_multiplication.TensorMultiplier:
        """Return f, or the interpolant of its values, planned for the product along each axis."""
        return tensor_multiplication.multiplier(
            self.bases, f if is_function(f) else self.coefficients(f)
        )

    def on_axis(
        self, axis: int, build: Callable[[Basis], Structure], numbers: Arithmetic
    ) -> Structure:
        """Return I ⊗ build(factor) ⊗ I."""
        factor = as_basis(self.bases[axis], "each of bases")
        return self._between_identities(axis, build(factor), numbers)

    def _between_identities(self, axis: int, matrix: Structure, numbers: Arithmetic) -> Structure:
        """Return I ⊗ matrix ⊗ I, which acts along one variable."""
        before = math.prod(self.shape[:axis])
        after = math.prod(self.shape[axis + 1 :])
        return Kronecker([Resize(before, before, numbers), matrix, Resize(after, after, numbers)])

    def structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        """Return the matrix of a request, from the factors' own matrices."""
        match request:
            case requests.Along(axis, inner):
                matrix = self.bases[axis]._structure(inner, numbers)
                return self._between_identities(axis, matrix, numbers)
            case requests.AtPoints(orders):
                pairs = zip(self.bases, orders, strict=True)
                return Kronecker([b._structure(requests.AtPoints((k,)), numbers) for b, k in pairs])
            case requests.Mass():
                return Kronecker([basis._structure(request, numbers) for basis in self.bases])
            case requests.Multiplication(factor):
                return tensor_multiplication.product(self.bases, factor)
        return super().structure(request, numbers)
