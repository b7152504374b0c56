"""The powers that a solution must lack at a singular end of an order above two.

There the solutions behave as x^s. Where more of them are polynomials than the conditions can fix,
those with the largest s are kept: on a disc, the others are not smooth at the centre.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...numbers import Array
from .terms import Term, at

# The terms are read at this share of the length from the end, which is the error of their limits.
_GAP = 1e-8

# A power is a root if the indicial polynomial cancels there to this share of its terms.
_ROOT_TOLERANCE = 1e-6

# Roots are sought up to this power, as far as `_ROOT_TOLERANCE` tells them from other integers.
_LARGEST_POWER = 100


def excess_powers(
    terms: Sequence[Term], weights: Sequence[complex], ends: Sequence[float], n_omitted: Array
) -> Iterator[tuple[int, int]]:
    """Yield each end, 0 or 1, with each power that a solution must lack there.

    The sides of the equation are combined with `weights`. `n_omitted` is the number of conditions
    that are left out at each end. The powers are the lowest integer roots of the indicial
    polynomial ``Σ_k l_k s (s - 1) ... (s - k + 1)``, where l_k is the limit of a_k(x) / (x - end)^k
    for the coefficient a_k of the derivative of order k.
    """
    order = max(term.order for term in terms)
    if order <= 2:
        return
    for end in np.flatnonzero(n_omitted).tolist():
        x = np.array([ends[end] + _GAP * (ends[1 - end] - ends[end])])
        limits = np.zeros(order + 1, complex)
        for term in terms:
            a = at(term.coefficient, x) / (x - ends[end]) ** term.order
            limits[term.order] += weights[term.side] * a[0]
        s = np.arange(_LARGEST_POWER + 1.0)[:, np.newaxis]
        k = np.arange(order + 1)
        falling_factorials = np.cumprod(np.where(k, s - k + 1, 1), axis=1)
        allowed = _ROOT_TOLERANCE * np.maximum(s, 1) ** k @ np.abs(limits)
        roots = np.flatnonzero(np.abs(falling_factorials @ limits) <= allowed).tolist()
        # The conditions that remain can fix order - n_omitted powers. Further roots are in excess.
        n_excess = max(0, len(roots) - order + n_omitted[end])
        for power in roots[:n_excess]:
            yield end, power
