"""How the coefficients of a `TensorProduct` are laid out, and what all the layouts share.

There are three: `FullGrid` has every multi-index in C order, `ReorderedGrid` has them all in
another order, and `PartialGrid` has a smaller downward-closed set. The last two share
`IndexedLayout`. A method does the work of the hook of `Space` that has its name.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...algorithms.noise import CHECKED_GROWTH
from ...bases.basis import Basis, as_basis
from ...bases.legendre import Legendre
from ...checks.errors import collecting, compounded, worst
from ...contract import requests
from ...contract.space1d import Space1D
from ...numbers import Arithmetic, Array
from ...structures.banded import Banded, Resize
from ...structures.dense import Dense
from ...structures.row_blocks import stored_if_small
from ...structures.selection import Selection
from ...structures.structure import Structure, product
from . import tensor_errors, tensor_multiplication, tensor_values
from .index_set import on_fibres


class Layout(ABC):
    """The factors of a product, and the multi-index of each coefficient.

    `indices` has shape (size, n_variables), or is None for the full grid in C order. Points have
    shape (n_variables, n_points), and coefficients and values have shape (size, *batch).
    """

    def __init__(self, bases: tuple[Space1D, ...], indices: Array | None = None) -> None:
        self.bases = bases
        self.indices = indices
        self.shape = [basis.size for basis in bases]
        self.size = math.prod(self.shape) if indices is None else len(indices)

    @abstractmethod
    def points(self) -> Array:
        """Return the point that belongs to each coefficient."""

    @abstractmethod
    def samples(self, f: Any) -> Array:
        """Return the data that determine the interpolant of f."""

    @abstractmethod
    def coefficients(self, values: Array) -> Array:
        """Return the coefficients of the interpolant of values at the points."""

    @abstractmethod
    def at_points(self, c: Array) -> Array:
        """Return the values of a series at the points."""

    @abstractmethod
    def multiplier(self, f: Any) -> Any:
        """Return a function, or its values at the points, in the form that a product needs."""

    @abstractmethod
    def on_axis(
        self, axis: int, build: Callable[[Basis], Structure], numbers: Arithmetic
    ) -> Structure:
        """Return the square matrix that `build` makes of a factor, along its variable."""

    def structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        """Return the matrix of a request. Those made of outer products serve every layout."""
        if isinstance(request, requests.PartialEvaluation):
            rows = partial(self._evaluation_rows, request, numbers)
            return stored_if_small(rows, np.arange(request.x.shape[1]), self.size)
        assert isinstance(request, requests.Integral)
        return Dense(self.outer([b._structure(request, numbers).dense() for b in self.bases]))

    def _evaluation_rows(
        self, request: requests.PartialEvaluation, numbers: Arithmetic, chosen: Array
    ) -> Array:
        """Return the rows of a partial derivative at the chosen points of the request."""
        factor_rows = [
            basis._structure(requests.Evaluation(x, order), numbers).dense()
            for basis, x, order in zip(
                self.bases, request.x[:, chosen], request.orders, strict=True
            )
        ]
        return self.outer(factor_rows)

    def outer(self, rows: Sequence[Array]) -> Array:
        """Return ``∏_d rows[d][i, α_d]``, with a row for each i and a column for each index α."""
        return tensor_values.outer_rows(rows, self.indices)

    def evaluate(self, c: Array, x: Array) -> Array:
        """Return the values at any points, and report their error if the terms may cancel."""
        arguments = self.bases, self.indices, c.reshape(self.size, -1), x
        values = tensor_values.evaluate(*arguments)
        if self.may_cancel:
            tensor_errors.of_values(*arguments, values, self.diagnosis()).report()
        return values.reshape(x.shape[1], *c.shape[1:])

    def weights(self, weighted: bool) -> Array:
        """Return the quadrature weights, which on a grid are products of the factors' weights."""
        rows = []
        estimates = []
        for basis in self.bases:
            with collecting() as reported:
                rows.append(basis._weights(weighted)[np.newaxis])
            estimates.append(worst(reported))
        compounded(estimates).report()
        return np.asarray(self.outer(rows)[0])

    def sampling_points(self) -> Array:
        """Return a few of the points, at which errors are measured."""
        return tensor_errors.some_points(self.bases)[1]

    @cached_property
    def may_cancel(self) -> bool:
        """Whether the terms of a series can be far larger than their sum."""
        peak = tensor_errors.peak(self.bases, self.indices)
        return peak > CHECKED_GROWTH or any(basis._may_cancel for basis in self.bases)

    def diagnosis(self) -> tuple[str, str]:
        """Return the cause of lost digits and its remedy, from the worst factor."""
        return max(self.bases, key=lambda basis: basis._peak)._diagnosis()

    @property
    def volume(self) -> float:
        """The size of the domain."""
        return math.prod(basis._volume for basis in self.bases)

    @property
    def rounding(self) -> float:
        """The largest rounding of any factor's points."""
        return max(basis._rounding for basis in self.bases)


class IndexedLayout(Layout):
    """A layout with listed multi-indices. An operator along one variable acts on each fibre."""

    indices: Array

    def on_axis(
        self, axis: int, build: Callable[[Basis], Structure], numbers: Arithmetic
    ) -> Structure:
        """Return a block for each fibre, which `build` makes of the factor cut to that length."""
        factor = as_basis(self.bases[axis], "each of bases")
        return on_fibres(self.indices, axis, lambda degree: build(factor._truncated(degree)))

    def structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        """Return the matrix of a request, restricted to these multi-indices."""
        match request:
            case requests.Along(axis, inner):
                return self.on_axis(axis, lambda b: b._structure(inner, numbers), numbers)
            case requests.Multiplication(factor):
                selection = self.selection()
                on_grid = tensor_multiplication.product(self.bases, factor)
                return selection @ on_grid @ selection.transpose()
            case requests.Mass(weighted):
                return self._mass(weighted, numbers)
        return super().structure(request, numbers)

    def selection(self) -> Structure:
        """Return the matrix that picks these multi-indices from the full grid in C order."""
        places = np.ravel_multi_index(tuple(self.indices.T), self.shape)
        return Selection(places, math.prod(self.shape))

    def _mass(self, weighted: bool, numbers: Arithmetic) -> Structure:
        """Return the mass matrix Cᴴ N C.

        C converts into orthogonal polynomials, and N is the diagonal of their squared norms.
        """

        # A conversion into Legendre's polynomials only lowers indices, and so stays in the set.
        def legendre(basis: Basis) -> Basis:
            return Legendre(basis.degree, domain=basis.domain)

        bases = [basis for basis in self.bases if isinstance(basis, Basis)]
        steps: list[Structure] = [Resize(self.size, self.size, numbers)]
        if not weighted:
            steps += [
                self.on_axis(axis, lambda b: b._conversion(legendre(b), numbers), numbers)
                for axis in range(len(bases))
            ]
            bases = list(map(legendre, bases))
        masses = [basis._structure(requests.Mass(weighted), numbers) for basis in bases]
        norms = [mass.apply(numbers.full(mass.shape[0], 1))[np.newaxis] for mass in masses]
        conversion = product(steps)
        return conversion.adjoint() @ Banded.diagonal(self.outer(norms)[0]) @ conversion
