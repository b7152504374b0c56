"""The hooks by which `Space` asks a basis how much it magnifies rounding errors.

Each hands the basis's `Representation`, which says what its coefficients mean, to the functions
that make the estimate. `Basis` inherits them all.
"""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property, partial

import numpy as np

from ..algorithms.noise import MILD_GROWTH, NoiseModel
from ..calculus import conversions, error_estimates
from ..checks.errors import Magnification
from ..contract.requests import AtPoints, Derivative, Request
from ..contract.space1d import Integrable
from ..numbers import Array
from ..representations.representation import Representation
from ..structures.monitored import Monitored, WarningOnce
from ..structures.structure import Structure
from .dispatch import depends_on_data, magnification_of, matrix_of


class BasisEstimates(Integrable):
    """The error estimates of `Basis`, which is the only direct subclass."""

    @property
    @abstractmethod
    def _representation(self) -> Representation:
        """What the coefficients mean, in floating point."""

    @property
    @abstractmethod
    def _derivative_orders(self) -> Array:
        """Which derivative is sampled at each of the points."""

    @abstractmethod
    def _unscaled(self, c: Array) -> Array:
        """Return coefficients of this basis as those of its representation."""

    def _monitored(self, request: Request, matrix: Structure) -> Structure:
        """Return the matrix with a check of each product, where accuracy depends on the data.

        A derivative within the basis is checked for cancellation, by comparing |D| |c| with the
        result. A map into another basis is measured on the data only if its bound for all data
        is too large to be of use.
        """
        if not isinstance(request, Derivative):
            return super()._monitored(request, matrix)
        source = self._representation
        into = request.into

        def check_derivative(c: Array, result: Array) -> None:
            terms = np.abs(matrix.dense()) @ np.abs(c)
            size = np.abs(result).max(axis=0)
            error_estimates.of_sums(terms, result, size, source.diagnosis()).report()

        if not isinstance(into, BasisEstimates):
            if request.order and source.is_for_growing_data:
                return Monitored(matrix, check_derivative)
            return super()._monitored(request, matrix)
        if not request.order and conversions.exposes_noise(source, into._representation):
            matrix = Monitored(matrix, lambda c, _: self._evaluate(c, self._check_points))
        if not depends_on_data(source, request, into._representation):
            return matrix
        build = partial(matrix_of, source, request, into._representation)
        bound = error_estimates.of_map(build, source, into._representation, 0)
        if not bound.is_hopeless:
            return matrix

        def measure(c: Array, result: Array) -> Magnification:
            source_c = self._unscaled(c)
            target_c = into._unscaled(result)
            return error_estimates.of_converted(source, source_c, into._representation, target_c)

        return WarningOnce(matrix, bound, measure)

    def _magnification(self, request: Request, built: Structure | None = None) -> Magnification:
        if isinstance(request, AtPoints):
            return self._magnification(Derivative(request.orders[0]))
        source = self._representation
        into = getattr(request, "into", None)
        target = into._representation if into else source

        def build() -> Structure:
            # What was built may hold the target's scaling, or estimate for itself.
            is_plain = into is None and not isinstance(built, Monitored)
            return built if built and is_plain else matrix_of(source, request, target)

        return magnification_of(source, request, target, build)

    def _unit_sizes(self) -> Array:
        return self._representation.unit_sizes()

    def _lebesgue(self, x: Array) -> Array:
        return error_estimates.lebesgue(self._representation, x)

    def _diagnosis(self) -> tuple[str, str]:
        return self._representation.diagnosis()

    @property
    def _check_points(self) -> Array:
        return error_estimates.check_points(self._representation)

    @property
    def _may_cancel(self) -> bool:
        return self._representation.may_cancel

    @cached_property
    def _peak(self) -> float:
        with np.errstate(all="ignore"):
            lebesgue = self._lebesgue(self._check_points).max()
        return max(self._representation.peak, float(lebesgue))

    def _noise_model(self) -> NoiseModel:
        return self._representation.noise_model()

    def _is_of_interest(self, x: Array) -> Array:
        return error_estimates.is_of_interest(self._representation, x)

    def _typical_points(self) -> Array:
        if self._representation.weight:
            # Only where the weight is large is a series right to a rounding of its size.
            weights = self._weights(weighted=True)
            return np.flatnonzero(weights >= weights.max() / MILD_GROWTH)
        return np.flatnonzero(self._derivative_orders == 0)
