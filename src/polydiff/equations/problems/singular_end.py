"""The powers that a solution must lack at a singular end of an order above two.

There the solutions behave as x^s. Where more of them are polynomials than the conditions can fix,
those with the largest s are kept: on a disc, the others are not smooth at the centre.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...numbers import Array
from .terms import Term, at

# The terms are read at this share of the length from the end, which gives their limits to as much.
_GAP = 1e-8

# So s is a root if the indicial polynomial cancels to this share, which tells roots up to the last.
_CANCELLED, _LARGEST_POWER = 1e-6, 100


def excess_powers(
    terms: Sequence[Term], weights: Sequence[complex], ends: Sequence[float], kept: Array
) -> Iterator[tuple[int, int]]:
    """Yield each end, 0 or 1, with each such power, for a combination of an equation's sides.

    So many conditions, `kept`, are left out at each end.
    """
    order = max(term.order for term in terms)
    for end in np.flatnonzero(kept * (order > 2)).tolist():
        x = np.array([ends[end] + _GAP * (ends[1 - end] - ends[end])])
        limits = np.zeros(order + 1, complex)
        for term in terms:
            a = at(term.coefficient, x) / (x - ends[end]) ** term.order
            limits[term.order] += weights[term.side] * a[0]
        s, k = np.arange(_LARGEST_POWER + 1.0)[:, np.newaxis], np.arange(order + 1)
        falling = np.cumprod(np.where(k, s - k + 1, 1), axis=1)
        is_root = np.abs(falling @ limits) <= _CANCELLED * np.maximum(s, 1) ** k @ np.abs(limits)
        roots = np.flatnonzero(is_root).tolist()
        yield from ((end, power) for power in roots[: max(0, len(roots) - order + kept[end])])
