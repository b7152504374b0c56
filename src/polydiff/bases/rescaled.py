"""Any basis, with each polynomial multiplied by a number.

This is the only place that knows of such factors. The representation is the original's, and every
result is the original's between two diagonal matrices.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.least_squares import Samples
from ..algorithms.noise import NoiseModel
from ..calculus import conversions
from ..calculus.axis_multiplication import ProductPlan, ProductRule
from ..checks.errors import Magnification
from ..checks.inputs import as_numbers
from ..checks.intervals import Interval
from ..contract.requests import (
    Antiderivative,
    AtPoints,
    Derivative,
    Evaluation,
    Integral,
    Mass,
    Pseudoinverse,
    Request,
)
from ..contract.value import show
from ..kernels.dispatch import Shortcut, as_row_scaling, decline
from ..numbers import FLOAT, Arithmetic, Array
from ..numbers.extended_range import ExtendedRange
from ..representations.representation import Representation
from ..structures.banded import Banded, Resize
from ..structures.structure import Structure
from .basis import Basis


class Rescaled(Basis):
    """``factors[k] * φ_k``."""

    def __init__(self, original: Basis, factors: ArrayLike) -> None:
        scales = as_numbers(factors, "factors")
        if scales.shape != (original.size,):
            raise ValueError(f"factors must have shape ({original.size},), got {scales.shape}")
        if (scales == 0).any():
            raise ValueError(f"factors must not be zero, got 0 at index {np.argmax(scales == 0)}")
        self.degree, self.domain = original.degree, original.domain
        self._original, self._given = original, scales
        self._has_weight = original._has_weight

    def __repr__(self) -> str:
        return f"{self._original!r}.rescaled({show(self._given)})"

    def _resized(self, degree: int) -> Self:
        raise self._no_other_size("its factors were given")

    def _new_representation(self, numbers: Arithmetic) -> Representation:
        return self._original._representation_in(numbers)

    def _factors_in(self, numbers: Arithmetic) -> Array:
        """Return each polynomial over the representation's."""
        factors = numbers.array(self._given)
        original = self._original
        return (
            factors * original._factors_in(numbers) if isinstance(original, Rescaled) else factors
        )

    @cached_property
    def _factors(self) -> Array:
        return self._factors_in(FLOAT)

    @cached_property
    def _plain(self) -> Basis:
        return original_of(self)

    def _out(self, numbers: Arithmetic = FLOAT) -> Structure:
        """Return the conversion into the representation."""
        return Banded.diagonal(self._factors_in(numbers))

    def _in_own_scale(self, matrix: Structure, numbers: Arithmetic = FLOAT) -> Structure:
        return Banded.diagonal(1 / self._factors_in(numbers)) @ matrix

    def _divided(self, c: Array) -> Array:
        return np.asarray(c / as_row_scaling(self._factors, c))

    def _unscaled(self, c: Array) -> Array:
        return np.asarray(c * as_row_scaling(self._factors, c))

    def _structure(self, request: Request, numbers: Arithmetic) -> Structure:
        out = self._out(numbers)
        match request:
            case Derivative(0, None) | Antiderivative(0, _, None):
                return Resize(self.size, self.size, numbers)
            case AtPoints():
                return self._plain._structure(request, numbers) @ out
            case Pseudoinverse():
                # Orthogonal projections do not commute with the scaling.
                plain = self._representation_in(numbers)
                inverse = self._in_own_scale(conversions.right_inverse(plain), numbers) @ out
                leading = out.apply(plain.leading())
                return conversions.pseudoinverse(inverse, self._constant(numbers), leading)
        matrix = self._plain._structure(request, numbers) @ out
        if isinstance(request, Mass):
            return out.adjoint() @ matrix
        is_elsewhere = isinstance(request, Evaluation | Integral) or getattr(request, "into", None)
        return matrix if is_elsewhere else self._in_own_scale(matrix, numbers)

    def _magnification(self, request: Request, built: Structure | None = None) -> Magnification:
        return self._plain._magnification(request)

    @cached_property
    def _interpolate_shortcut(self) -> Shortcut:
        return decline

    @cached_property
    def _evaluate_shortcut(self) -> Shortcut:
        return decline

    def _coefficients(self, values: Array) -> Array:
        return self._divided(self._plain._coefficients(values))

    def _evaluate(self, c: Array, x: Array) -> Array:
        return self._plain._evaluate(self._unscaled(c), x)

    def _at_points(self, c: Array) -> Array:
        return self._plain._at_points(self._unscaled(c))

    @cached_property
    def _is_cosine_series(self) -> bool:
        return False

    def _values(self, x: Array) -> Array:
        return np.asarray(self._plain._values(x) * self._factors)

    def _extended_range_values(self, x: Array) -> ExtendedRange:
        mantissas, exponents = self._plain._extended_range_values(x)
        return mantissas * self._factors, exponents

    def _product_rule(self, plan: ProductPlan) -> ProductRule:
        rule = self._plain._product_rule(plan)
        ups = [up @ self._out() for up in rule.ups]
        return rule._replace(ups=ups, down=self._in_own_scale(rule.down))

    def _best_fit(self, samples: Samples) -> Array:
        return self._divided(self._plain._best_fit(samples))

    def _unit_sizes(self) -> Array:
        return np.asarray(self._plain._unit_sizes() / np.abs(self._factors))

    def _noise_model(self) -> NoiseModel:
        model = self._plain._noise_model()
        return model._replace(log_norms=model.log_norms + np.log2(np.abs(self._factors)))

    @property
    def _is_graded(self) -> bool:
        return self._plain._is_graded

    def _conversion(self, into: Basis, numbers: Arithmetic = FLOAT) -> Structure:
        return self._plain._conversion(into, numbers) @ self._out(numbers)

    def _from_chebyshev(self, series: Array, interval: Interval) -> Array:
        return self._divided(self._plain._from_chebyshev(series, interval))

    def _constant(self, numbers: Arithmetic = FLOAT) -> Array:
        return np.asarray(self._plain._constant(numbers) / self._factors_in(numbers))

    def _integral_over(self, interval: Interval) -> Structure:
        return self._plain._integral_over(interval) @ self._out()

    def _truncated(self, degree: int) -> Basis:
        return Rescaled(self._original._truncated(degree), self._given[: degree + 1])

    def _derivative_powers(self, numbers: Arithmetic) -> Iterator[Array]:
        factors = self._factors_in(numbers)
        ratios = factors / factors[:, np.newaxis]
        return (power * ratios for power in self._plain._derivative_powers(numbers))

    @property
    def _holds_values(self) -> bool:
        return False


def original_of(basis: Basis) -> Basis:
    """Return the basis that is left when every rescaling is taken off."""
    return original_of(basis._original) if isinstance(basis, Rescaled) else basis
