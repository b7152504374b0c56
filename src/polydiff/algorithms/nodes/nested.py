"""Leja's sequence for a weight: nested points, which suit interpolation at every degree.

References
----------
A. Narayan and J. D. Jakeman, Adaptive Leja sparse grid constructions for stochastic collocation and
high-dimensional approximation, SIAM Journal on Scientific Computing 36 (2014).
"""

import numpy as np

from ...numbers import TINY, Array
from ..family import Family, GeneralWeight
from ..gauss import gauss_rule
from ..interval import AffineMap

# Point k is chosen among the nodes of a Gauss rule whose size is 2k plus this number. Every family
# of degree k or more has that rule.
_SPARE_NODES = 21

# A recurrence that was integrated differs in its last digits from one degree to another. Points
# that are rounded to this share of the standard deviation are still the same.
_RESOLUTION = 2.0**-24

# Two candidates whose scores differ by less than this are symmetric nodes, and the first is taken.
_TIE = 1e-5


def candidates(family: Family, map: AffineMap, k: int) -> tuple[Array, Array]:
    """Return the places that point k may take, and the weight of each."""
    weight = family.weight
    size = 2 * k + _SPARE_NODES
    if not isinstance(weight, GeneralWeight):
        rule = gauss_rule(family, size)
        return map.to_domain(rule.nodes), rule.weights
    rule = gauss_rule(family, min(size, weight.terms))
    x, weights = map.to_domain(rule.nodes), rule.weights
    if weight.atoms:
        return weight.on_support(x, map), weights
    deviation = np.sqrt(weights @ np.abs(x - weights @ x) ** 2)
    step = _RESOLUTION * 2.0 ** np.floor(np.log2(deviation or 1) + 0.3)
    return weight.on_support(np.round(x / step) * step, map), weights


def leja_sequence(family: Family, map: AffineMap, count: int, known: Array) -> Array:
    """Extend the two `known` rows: the points, and the square root of the weight at each.

    The weight is relative to its peak. Each point has the largest product of that root and of its
    distances to those before.
    """
    columns = known.T.tolist()
    for k in range(len(columns), count):
        x, weights = candidates(family, map, k)
        roots = np.sqrt(np.maximum(weights / weights.max(), TINY))
        if k:
            with np.errstate(divide="ignore"):
                distances = np.log(np.abs(x[:, np.newaxis] - [point for point, _ in columns]))
            scores = np.log(roots) + distances.sum(axis=1)
        else:
            scores = -np.abs(x - weights @ x) / (np.abs(x - x[0]).max() or 1)
        best = np.argmax(scores >= scores.max() - _TIE)
        columns.append([x[best], roots[best]])
    return np.array(columns).T
