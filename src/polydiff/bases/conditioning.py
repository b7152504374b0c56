"""Estimates of how much an operator magnifies rounding, and the warnings that follow."""

import math

import numpy as np

from ..algorithms.interval import spread
from ..numbers import FLOAT, Array
from ..structures.norms import probe
from ..structures.structure import Structure
from .form import Core

#: From this magnification on, float64 can leave no useful digits.
HOPELESS = 1e14

# Below this range no conversion is hopeless for its degree. Above it, a hopeless one overflows.
_PROBED_DEGREES = range(12, 2049)


def verdict(magnification: float, cause: str, remedy: str) -> str | None:
    """Return the text of a warning, if the magnification calls for one."""
    if magnification < HOPELESS:
        return None
    factor = f"about {magnification:.0e}" if np.isfinite(magnification) else "more than 1e+308"
    return (
        f"{cause}: rounding errors can grow by {factor}, so float64 may leave no useful digits; "
        f"{remedy}"
    )


def of_high_order(degree: int, order: int) -> str | None:
    """Judge a derivative of data at nodes, by its Taylor coefficient where that is best."""
    if order < 3 or order > degree:
        return None
    return verdict(
        np.exp(order * math.log(degree) - math.lgamma(order + 1)),
        f"a derivative of order {order} from data of degree {degree} is ill-conditioned",
        "use a lower degree, or integrate instead, as linear_ode does",
    )


def cancellation(basis: Core, c: Array, x: Array) -> Array:
    """Return ``Σ |c_k φ_k(x)|`` at its largest: the size of what cancels in the values."""
    return np.asarray((np.abs(basis._sample(x, 0, None).dense()) @ np.abs(c)).max(axis=0))


def of_transform(source: Core, order: int, target: Core, matrix: Structure) -> str | None:
    """Judge a derivative, an integral or a conversion."""
    own = source._hazard(max(order, 0))
    if own or order or target is source:
        return own
    if source.degree not in _PROBED_DEGREES or target.degree < source.degree:
        return None
    c = probe(source.size)
    x = spread(np.array([-0.97, 0.21, 0.93]), *map(FLOAT.scalar, source.domain))
    growth = float(cancellation(target, matrix.apply(c), x) / cancellation(source, c, x))
    return verdict(
        growth if np.isfinite(growth) else 0,
        f"the conversion into {type(target).__name__} at degree {source.degree} is ill-conditioned",
        "stay in the first basis, or use exact()",
    )


def of_jordan_inverse(basis: Core, matrix: Structure) -> str | None:
    """Judge the Jordan inverse by the norm of its projection."""
    column, row = basis._top_term()
    return basis._hazard(0) or verdict(
        np.abs(column).max() * np.abs(row).sum(),
        f"the Jordan inverse is ill-conditioned at degree {basis.degree}",
        "use antiderivative() or pseudoinverse()",
    )
