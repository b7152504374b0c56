"""The orthonormal and the monic form of a family."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import numpy as np

from ...algorithms.ladder import Ladder
from ...numbers import FLOAT, Array, Number, has_symbols
from ...structures.banded import Banded
from ...structures.structure import Structure, down_rows
from ..form import Core
from ..value import special_numbers
from .graded import GradedBasis
from .orthogonal import OrthogonalBasis

# Factors within this range can scale an operator from both sides without overflow.
_SAFE_FACTOR = 1e100


class Normalised(OrthogonalBasis):
    """``f_k φ_k``, known by the ratios ``f_{k+1} / f_k``, because the factors may overflow."""

    def __init__(self, family: OrthogonalBasis, form: str) -> None:
        family = family._family if isinstance(family, Normalised) else family
        self.degree, self.domain, self.window = family.degree, family.domain, family.window
        self._family: OrthogonalBasis = family
        self._form = form
        self._anchored_at_origin = family._anchored_at_origin
        self._has_weight, self._unbounded = family._has_weight, family._unbounded
        if form == "orthonormal" and not (
            family._has_weight or has_symbols(special_numbers(family))
        ):
            alpha, beta, gamma = family._terms(self.size)
            couplings = alpha[:-1] * gamma[1:]
            if (
                np.iscomplex(couplings).any()
                or np.iscomplex(beta).any()
                or (couplings.real <= 0).any()
            ):
                raise ValueError(
                    "this recurrence has no positive weight: orthonormal() needs real beta[j], "
                    "and alpha[j - 1] * gamma[j] > 0 for 1 <= j <= degree"
                )

    def __repr__(self) -> str:
        return f"{self._family!r}.{self._form}()"

    def _resized(self, degree: int) -> Self:
        return self._with(degree=degree, _family=self._family._resized(degree))

    def _ratios(self, count: int) -> Array:
        alpha, _, gamma = self._family._terms(count + 1)
        if self._form == "monic":
            return np.asarray(alpha[:-1] / self._map.scale)
        couplings = alpha[:-1] * gamma[1:]
        # Past the end of a finite family the scale is free.
        couplings[couplings == 0] = self._numbers.scalar(1)
        reversed_domain = not has_symbols(self.domain + self.window) and (
            self._in(FLOAT)._map.scale.real < 0
        )
        return np.asarray(
            alpha[:-1] / self._numbers.sqrt(couplings) * (-1 if reversed_domain else 1)
        )

    @cached_property
    def _factors(self) -> Array | None:
        """The factors, if they are safe to use."""
        factors = np.append(self._numbers.array(1), np.cumprod(self._ratios(self.degree)))
        safe = self._numbers.exact or (np.abs(np.log(np.abs(factors))) < np.log(_SAFE_FACTOR)).all()
        return factors if safe else None

    def _recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        alpha, beta, gamma = self._family._terms(len(k))
        ratios = self._ratios(len(k))
        return alpha / ratios, beta, gamma * np.append(ratios[:1], ratios[:-1])

    def _ladder(self, k: Array) -> Ladder | None:
        ladder = self._family._ladder(k)
        if ladder is None:
            return None
        ratios = np.append(self._numbers.array(1), self._ratios(len(k) - 1))
        links = dict(ladder.links)
        for d in links:
            for lag in range(d):
                links[d] = links[d] * np.roll(ratios, lag)
        return Ladder(ladder.slopes * ratios, links)

    def _end_ratios(self, t: Number, k: Array) -> Array | None:
        ratios = self._family._end_ratios(t, k)
        return None if ratios is None else ratios * self._ratios(len(k))

    def _gauss_points(self) -> Array:
        return self._family._roots

    def _quadrature(self) -> OrthogonalBasis:
        return self._resized(self._family._quadrature().degree)

    # Where the factors are safe, the family's own fast paths serve.

    def _derivative(self, order: int) -> Structure:
        factors = self._factors
        ladder = self._family._resized(1)._own_ladder()
        if factors is None or ladder is None or len(ladder.links) == 1:
            return super()._derivative(order)
        return (
            Banded.diagonal(1 / factors)
            @ self._family._derivative(order)
            @ Banded.diagonal(factors)
        )

    def _from(self, source: Core) -> Structure:
        same = isinstance(source, Normalised) and source._same_polynomials(self)
        if same or self._factors is None:
            return super()._from(source)
        return Banded.diagonal(1 / self._factors) @ self._family._from(source)

    def _to_graded(self, target: GradedBasis) -> Structure:
        if self._same_polynomials(target) or self._factors is None:
            return super()._to_graded(target)
        return target._from(self._family) @ Banded.diagonal(self._factors)

    def _same_polynomials(self, other: GradedBasis) -> bool:
        return (
            isinstance(other, Normalised)
            and self._form == other._form
            and self._family._same_polynomials(other._family)
        )

    def _interpolate(self, data: Array) -> Array:
        if self._factors is None:
            return super()._interpolate(data)
        return np.asarray(self._family._interpolate(data) / down_rows(self._factors, data))
