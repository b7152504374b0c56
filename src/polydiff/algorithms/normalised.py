"""The orthonormal and the monic scaling of a family."""

from numbers import Real
from typing import Any

import numpy as np

from ..numbers import Array, Number, extended_range
from ..numbers.extended_range import ExtendedRange
from .family import Family
from .ladder import Ladder


class Normalised(Family):
    """``f_k φ_k``, known by the ratios ``f_{k+1} / f_k``, because the factors may overflow.

    It is monic in ``t / scale``, or else orthonormal with leading coefficients of the sign of
    ``scale^k``, where `scale` is 1 or -1.
    """

    def __init__(self, plain: Family, is_monic: bool = False, scale: Number = 1) -> None:
        super().__init__(plain.numbers)
        self.plain = plain
        self.is_monic = is_monic
        self.scale = scale
        self.weight = plain.weight
        self.has_ladder = plain.has_ladder

    def _ratios(self, count: int) -> Array:
        """Return ``f_{k+1} / f_k``: α_k if monic, else ``α_k / √(α_k γ_{k+1})``, with the scale."""
        alpha, _, gamma = self.plain.terms(count + 1)
        if self.is_monic:
            return np.asarray(alpha[:-1] / self.scale)
        couplings = alpha[:-1] * gamma[1:]
        # Past the end of a finite family the couplings may be zero or negative. The polynomials
        # have no norm there, and any real scale serves.
        if self.numbers.exact:
            is_free = np.array([c == 0 or (isinstance(c, Real) and c < 0) for c in couplings], bool)
        else:
            is_free = couplings.real <= 0
        couplings[is_free] = self.numbers.scalar(1)
        return np.asarray(alpha[:-1] / self.numbers.sqrt(couplings) * self.scale)

    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        alpha, beta, gamma = self.plain.terms(len(k))
        ratios = self._ratios(len(k))
        return alpha / ratios, beta, gamma * np.append(ratios[:1], ratios[:-1])

    def ladder(self, k: Array) -> Ladder:
        ladder = self.plain.ladder(k)
        ratios = np.append(self.numbers.array(1), self._ratios(len(k) - 1))
        links = dict(ladder.links)
        for d in links:
            for lag in range(d):
                links[d] = links[d] * np.roll(ratios, lag)
        return Ladder(ladder.slopes * ratios, links)

    def end_ratios(self, t: Number, k: Array) -> Array | None:
        ratios = self.plain.end_ratios(t, k)
        return None if ratios is None else ratios * self._ratios(len(k))

    def agrees_with(self, other: Family, degree: int) -> bool:
        return (
            isinstance(other, Normalised)
            and (self.is_monic, self.scale) == (other.is_monic, other.scale)
            and self.plain.agrees_with(other.plain, degree)
        )


def plain(family: Family) -> Family:
    """Return the family without its normalisation."""
    return family.plain if isinstance(family, Normalised) else family


def factors(family: Family, size: int) -> ExtendedRange:
    """Return the ratio of each polynomial to the one without normalisation."""
    if isinstance(family, Normalised):
        return extended_range.running_product(family.numbers.array(1), family._ratios(size - 1))
    return family.numbers.full(size, 1), np.zeros(size)


def squared_norms(family: Family, size: int) -> ExtendedRange:
    """Return the mean of each ``|φ_k|²`` under the family's weight."""
    if isinstance(family, Normalised) and not family.is_monic:
        return family.numbers.full(size, 1), np.zeros(size)
    alpha, _, gamma = family.terms(size)
    ratios = gamma[1:] / alpha[:-1]
    return extended_range.running_product(
        family.numbers.array(1), ratios if family.numbers.exact else np.abs(ratios)
    )


def over_orthonormal(family: Family, size: int) -> ExtendedRange:
    """Return each polynomial over the orthonormal one with a positive leading coefficient in t."""
    alpha, _, gamma = family.terms(size)
    ratios = np.sqrt(np.abs(alpha[:-1] * gamma[1:])) / alpha[:-1]
    return extended_range.running_product(np.array(1.0), ratios)
