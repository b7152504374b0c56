"""The layout of a downward-closed index set that does not fill the grid.

It interpolates at nested points (`set_interpolation.py`), and multiplies by Galerkin's method
(`galerkin.py`). Neither forms the full grid, which many variables would not allow.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...bases.basis import as_basis
from ...calculus import error_estimates
from ...checks.errors import Magnification, worst
from ...checks.functions import is_function, sample
from ...contract import requests
from ...numbers import FLOAT, Arithmetic, Array
from ...structures.structure import Structure, product
from . import galerkin, grids, tensor_errors, tensor_values
from .layout import IndexedLayout
from .set_interpolation import NestedGrid, Variable
from .tensor_multiplication import TensorMultiplier


class PartialGrid(IndexedLayout):
    """Multi-indices with one nested point for each."""

    @cached_property
    def nested(self) -> NestedGrid:
        """The points and their transforms. Equal factors share one sequence of points."""
        variables = {basis: Variable(as_basis(basis, "each of bases")) for basis in self.bases}
        return NestedGrid([variables[basis] for basis in self.bases], self.indices)

    def points(self) -> Array:
        """Return the nested points."""
        return self.nested.points

    def sampling_points(self) -> Array:
        """Return a few of the nested points."""
        return self.points()[:, tensor_errors.some_samples(self.points())]

    def samples(self, f: Any) -> Array:
        """Return the values of f at the nested points."""
        return sample(grids.as_one_function(f), self.points())

    def coefficients(self, values: Array) -> Array:
        """Interpolate in the variables' series, and convert those into the factors."""
        grid = self.nested
        grid.estimate.report()
        c = grid.conversions[0].apply(grid.analysis.apply(values))
        if self.may_cancel or not all(basis._has_weight for basis in self.bases):
            self._report_misfit(c, values)
        return c

    def _report_misfit(self, c: Array, values: Array) -> None:
        """Compare an interpolant with its data at a few points, each weighted by its importance."""
        grid = self.nested
        data = values.reshape(self.size, -1) * grid.importance[:, np.newaxis]
        checked = tensor_errors.some_samples(grid.points)
        columns = c.reshape(self.size, -1)
        actual = tensor_values.evaluate(self.bases, self.indices, columns, grid.points[:, checked])
        actual = actual * grid.importance[checked, np.newaxis]
        size = np.abs(data).max(axis=0)
        error_estimates.of_misfit(actual, data[checked], size, self.diagnosis()).report()

    def at_points(self, c: Array) -> Array:
        """Convert into the variables' series, and sum those at the nested points."""
        if self.may_cancel:
            self.evaluate(c, self.sampling_points())  # It reports the error there.
        return self.nested.synthesis.apply(self.nested.conversions[1].apply(c))

    def weights(self, weighted: bool) -> Array:
        """Return the weights that integrate the interpolant exactly."""
        grid = self.nested
        row = self.structure(requests.Integral(weighted), FLOAT).dense()[0]
        weights = grid.analysis.transpose().apply(grid.conversions[0].transpose().apply(row))
        growth = np.abs(weights).sum() / (1 if weighted else self.volume)
        worst([Magnification(float(growth), *self.diagnosis()), grid.estimate]).report()
        return weights

    def multiplier(self, f: Any) -> galerkin.SparseSeries | TensorMultiplier:
        """Return f, or the interpolant of its values, as a sparse series or on a grid."""
        if is_function(f):
            return galerkin.multiplier(self.nested, grids.as_one_function(f), self.rounding)
        self.coefficients(f)  # It warns if the factors cannot hold these values.
        return galerkin.expansion(self.nested, f, self.rounding)

    def structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        """Return the matrix of a request, with no use of the full grid."""
        match request:
            case requests.AtPoints(orders) if numbers.exact:
                return self.structure(requests.PartialEvaluation(self.points(), orders), numbers)
            case requests.AtPoints(orders):
                derivatives = [
                    self.structure(requests.Along(axis, requests.Derivative(order)), numbers)
                    for axis, order in enumerate(orders)
                    if order
                ]
                return product([self.nested.synthesis, self.nested.conversions[1], *derivatives])
            case requests.Multiplication(galerkin.SparseSeries() as series):
                return galerkin.product(self.nested, series)
        return super().structure(request, numbers)
