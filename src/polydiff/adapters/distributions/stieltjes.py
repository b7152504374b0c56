"""The recurrence of a probability distribution, from point masses that stand for its density.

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
from .panels import Distribution

# A moment counts as finite if the end of a tail that had to be cut holds less of it than this.
_NEGLIGIBLE_TAIL_MOMENT = 1e-10

# Up to this many points of a discrete distribution, Lanczos's vectors are kept orthogonal.
_MOST_REORTHOGONALIZED_POINTS = 2**18

# Lanczos's vectors are also kept orthogonal if they have at most this many entries (32 MB), since
# a narrow component of a density acts like a point.
_FEW_ENTRIES = 2**22

# Lanczos's vectors keep their entries above exp(-200), whose squares are far from underflow.
_LOG_HEADROOM = 200


class Terms(NamedTuple):
    """The monic recurrence ``x p_k = p_{k+1} + means[k] p_k + spreads[k] p_{k-1}``."""

    means: Array
    spreads: Array

    def first(self, count: int) -> "Terms":
        """Return the first `count` terms."""
        return Terms(self.means[:count], self.spreads[:count])


def recurrence_of(distribution: Distribution, count: int) -> tuple[Terms, Measure]:
    """Return up to `count` terms, and the measure from which they were integrated.

    There are fewer if the distribution has fewer points, or lacks the moments in float64.
    """
    x, logarithms, frontier, measure = point_masses(distribution, count)
    return lanczos(x, logarithms, count, distribution.is_discrete, frontier), measure


def lanczos(
    x: Array, logarithms: Array, count: int, is_discrete: bool = False, frontier: Any = False
) -> Terms:
    """Return the terms for masses given as logarithms, until the `frontier` starts to count.

    Vector k holds the orthonormal polynomial q_k at the points x, times the roots of the masses.
    Then means[k] = Σ mass x q_k², and spreads[k + 1] is the squared norm of the next vector
    before it is normalised. `frontier` marks the points at the end of a tail that was cut.
    """
    used = logarithms > -np.inf
    x = x[used]
    frontier = np.broadcast_to(frontier, used.shape)[used]
    logarithms = logarithms[used] - logarithms.max()
    logarithms -= np.log(np.exp(logarithms).sum())
    count = min(count, len(x))
    centre = np.exp(logarithms) @ x
    x = x - centre
    means = np.zeros(count)
    spreads = np.ones(count)
    # A point keeps its scale apart until its polynomials have grown, since its mass may underflow.
    scales = np.minimum(0, logarithms / 2 + _LOG_HEADROOM)
    is_small = (is_discrete and len(x) <= _MOST_REORTHOGONALIZED_POINTS) or count * len(
        x
    ) <= _FEW_ENTRIES
    n_stored = count if is_small else 2
    vectors = np.zeros((n_stored, len(x)))
    vectors[0] = np.exp(logarithms / 2 - scales)
    for k in range(count):
        current = vectors[k % n_stored]
        # A point whose scale is still apart has too little mass to count in the sums.
        is_active = scales == 0
        masses = current * current * is_active
        if not masses[frontier].sum() < _NEGLIGIBLE_TAIL_MOMENT:
            return Terms(means[:k] + centre, spreads[:k])
        # Without the next odd moment any mean gives a rule that is exact for the mass matrix.
        has_mean = masses[frontier] @ np.abs(x[frontier]) <= _NEGLIGIBLE_TAIL_MOMENT * (
            masses @ np.abs(x)
        )
        means[k] = masses @ x if has_mean else means[k - 1]
        if k + 1 == count or not has_mean:
            n_terms = k + 1 if k > 0 or has_mean else 0
            return Terms(means + centre, spreads).first(n_terms)
        following = (x - means[k]) * current - np.sqrt(spreads[k]) * vectors[(k - 1) % n_stored]
        if n_stored > 2:
            # Two passes of Gram–Schmidt give orthogonality to rounding.
            for _ in range(2):
                following -= (vectors[: k + 1] @ (following * is_active)) @ vectors[: k + 1]
        waiting = np.flatnonzero(~is_active)
        grown = np.clip(np.log(np.abs(following[waiting])) + _LOG_HEADROOM, 0, -scales[waiting])
        vectors[: k + 2, waiting] *= np.exp(-grown)
        following[waiting] *= np.exp(-grown)
        scales[waiting] += grown
        spreads[k + 1] = following @ (following * (scales == 0))
        vectors[(k + 1) % n_stored] = following / np.sqrt(spreads[k + 1])
    return Terms(means, spreads)
