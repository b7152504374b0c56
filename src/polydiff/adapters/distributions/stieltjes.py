"""The recurrence of a probability law, from point masses that stand for its density.

The density is replaced by Gauss rules on adaptive panels. The Lanczos process on those point masses
gives the recurrence coefficients (Gautschi, section 2.2).

References
----------
W. Gautschi, Orthogonal Polynomials: Computation and Approximation, Oxford University Press (2004).
"""

from typing import Any, NamedTuple

import numpy as np

from ...algorithms.measure import Measure
from ...numbers import Array
from .discretization import point_masses
from .panels import Law

# A moment counts as finite if the end of a tail that had to be cut holds less of it than this.
_NEGLIGIBLE = 1e-10

# Up to this many points of a discrete law, Lanczos's vectors are kept orthogonal.
_FEW_POINTS = 2**18
# So they are for any law if they take under 32 MB, since a narrow component acts like a point.
_FEW_ENTRIES = 2**22
# Lanczos's vectors keep their entries above exp(-200), whose squares are far from underflow.
_LOG_HEADROOM = 200


class Terms(NamedTuple):
    """The monic recurrence ``x p_k = p_{k+1} + means[k] p_k + spreads[k] p_{k-1}``."""

    means: Array
    spreads: Array

    def first(self, count: int) -> "Terms":
        """Return so many terms."""
        return Terms(self.means[:count], self.spreads[:count])


def recurrence_of(law: Law, count: int) -> tuple[Terms, Measure]:
    """Return up to `count` terms, and the measure from which they were integrated.

    There are fewer if the law has fewer points, or lacks the moments in float64.
    """
    x, logarithms, frontier, measure = point_masses(law, count)
    return lanczos(x, logarithms, count, law.is_discrete, frontier), measure


def lanczos(
    x: Array, logarithms: Array, count: int, is_discrete: bool = False, frontier: Any = False
) -> Terms:
    """Return the terms for masses given as logarithms, until the `frontier` starts to count."""
    used = logarithms > -np.inf
    x, frontier = x[used], np.broadcast_to(frontier, used.shape)[used]
    logarithms = logarithms[used] - logarithms.max()
    logarithms -= np.log(np.exp(logarithms).sum())
    count, centre = min(count, len(x)), np.exp(logarithms) @ x
    x, means, spreads = x - centre, np.zeros(count), np.ones(count)
    # A point keeps its scale apart until its polynomials have grown, since its mass may underflow.
    scales = np.minimum(0, logarithms / 2 + _LOG_HEADROOM)
    is_small = (is_discrete and len(x) <= _FEW_POINTS) or count * len(x) <= _FEW_ENTRIES
    kept = count if is_small else 2
    vectors = np.zeros((kept, len(x)))
    vectors[0] = np.exp(logarithms / 2 - scales)
    for k in range(count):
        current, counts = vectors[k % kept], scales == 0
        masses = current * current * counts
        if not masses[frontier].sum() < _NEGLIGIBLE:
            return Terms(means[:k] + centre, spreads[:k])
        # Without the next odd moment any mean gives a rule that is exact for the mass matrix.
        has_mean = masses[frontier] @ np.abs(x[frontier]) <= _NEGLIGIBLE * (masses @ np.abs(x))
        means[k] = masses @ x if has_mean else means[k - 1]
        if k + 1 == count or not has_mean:
            return Terms(means[: k + 1] + centre, spreads[: k + 1]).first(k + (k > 0 or has_mean))
        following = (x - means[k]) * current - np.sqrt(spreads[k]) * vectors[(k - 1) % kept]
        # Two passes of Gram–Schmidt give orthogonality to rounding.
        for _ in range(2 * (kept > 2)):
            following -= (vectors[: k + 1] @ (following * counts)) @ vectors[: k + 1]
        waiting = np.flatnonzero(~counts)
        grown = np.clip(np.log(np.abs(following[waiting])) + _LOG_HEADROOM, 0, -scales[waiting])
        vectors[: k + 2, waiting] *= np.exp(-grown)
        following[waiting] *= np.exp(-grown)
        scales[waiting] += grown
        spreads[k + 1] = following @ (following * (scales == 0))
        vectors[(k + 1) % kept] = following / np.sqrt(spreads[k + 1])
    return Terms(means, spreads)
