"""The polynomial chaos of a distribution, from chaospy or from `scipy.stats`.

The polynomials are products of those orthogonal under each marginal distribution, on a truncated
index set.

References
----------
D. Xiu and G. E. Karniadakis, The Wiener–Askey polynomial chaos for stochastic differential
equations, SIAM Journal on Scientific Computing 24 (2002).
"""

import sys
from functools import cache
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ...bases.basis import Basis
from ...bases.orthogonal import OrthogonalBasis
from ...checks.errors import MAX_DENSE_ENTRIES
from ...checks.inputs import as_degree, as_flag
from ...numbers import Array
from ...spaces.tensor.tensor_product import TensorProduct
from . import chaospy_laws, scipy_laws

# From this exponent on, a norm stands for the maximum norm, which keeps the whole grid.
_MAXIMUM_NORM = 1e3

# Terms are counted with their costs rounded to this many steps. Most small degrees divide it.
_COST_STEPS = 360

# While an index set is sorted and checked, about this many copies of it exist.
_INDEX_COPIES = 4


def _check_term_count(degrees: list[int], norm: float) -> None:
    """Refuse an index set that is too large to store, without listing it.

    The index k of a variable costs ``(k / degree)**norm``, and a term may cost 1 in all. The number
    of terms at each cost is the convolution of those numbers for each variable.
    """
    exponent = np.inf if norm == 0 else 0 if norm >= _MAXIMUM_NORM else 1 / norm
    with np.errstate(all="ignore"):
        shares = np.minimum(1, ((np.arange(_COST_STEPS + 1) + 0.5) / _COST_STEPS) ** exponent)
    terms_by_cost = np.ones(1)
    for degree in degrees:
        indices_by_cost = np.diff(np.floor(degree * shares), prepend=-1)
        terms_by_cost = np.convolve(terms_by_cost, indices_by_cost)[: _COST_STEPS + 1]
        if _INDEX_COPIES * terms_by_cost.sum() * len(degrees) > MAX_DENSE_ENTRIES:
            raise ValueError(
                f"a chaos of degree {max(degrees)} in {len(degrees)} variables has too many terms "
                f"to store, about {terms_by_cost.sum():.0e} or more; use a lower degree, or a "
                "lower cross_truncation"
            )


def _multi_indices(degrees: list[int], norm: float, graded: bool, reverse: bool) -> Array:
    """Return the indices whose norm, relative to the degrees, is at most 1, in chaospy's order."""
    totals = np.zeros(1)
    steps = []
    for degree in degrees:
        shares = np.arange(degree + 1) / max(1, degree)
        costs = np.where(shares > 0, shares**norm, 0) if norm < _MAXIMUM_NORM else 0 * shares
        # The slack keeps indices that lie on the boundary but for rounding.
        rows, added = np.nonzero(totals[:, np.newaxis] + costs <= 1 + 1e-12 * len(degrees))
        totals = totals[rows] + costs[added]
        steps.append((rows, added))
    # Tracing each index back writes each entry once, and leaves the first variable the slowest.
    columns = np.empty((len(degrees), len(totals)), dtype=np.int64)
    places = np.arange(len(totals))
    for column, (rows, added) in zip(columns[::-1], steps[::-1], strict=True):
        column[:] = added[places]
        places = rows[places]
    indices = columns.T if reverse else columns.T[np.lexsort(columns)]
    # chaospy's sort is not a stable one, and this must break ties as it does.
    return indices[np.argsort(indices.sum(axis=1))] if graded else indices


@overload
def from_distribution(
    dist: list[Any] | tuple[Any, ...],
    degree: int | ArrayLike,
    *,
    normed: bool = ...,
    cross_truncation: float = ...,
    graded: bool = ...,
    reverse: bool = ...,
) -> TensorProduct | Any: ...


@overload
def from_distribution(
    dist: object,
    degree: int | ArrayLike,
    *,
    normed: bool = ...,
    cross_truncation: float = ...,
    graded: bool = ...,
    reverse: bool = ...,
) -> Basis | Any: ...


def from_distribution(
    dist: Any,
    degree: int | ArrayLike,
    *,
    normed: bool = False,
    cross_truncation: float = 1.0,
    graded: bool = True,
    reverse: bool = True,
) -> Any:
    """Return the orthogonal polynomials of a distribution, in chaospy's order and scale.

    They are built from the recurrence, never from monomials. It is in closed form for the normal,
    gamma and beta distributions, and otherwise integrated from the density.

    Parameters
    ----------
    dist : distribution, or list of them
        One from `scipy.stats`, continuous or discrete: a frozen one, or of the newer kind such as
        `Normal`, `Mixture` and what `make_distribution` gives. Or a list of independent ones; or
        one from chaospy, in one variable or in several independent ones.
    degree : int or sequence of int
        chaospy's `order`: for all variables, or for each.
    normed : bool
        Orthonormal polynomials instead of monic ones.
    cross_truncation, graded, reverse
        As in `chaospy.generate_expansion`.

    Returns
    -------
    Basis or TensorProduct
        The latter for several variables.

    Raises
    ------
    ValueError
        If the distribution lacks the moments up to twice the degree, or has too few points; or if
        its density does not have mass 1, or contradicts its cdf; or if the terms are too many to
        store.

    Warns
    -----
    ConditioningWarning
        If chaospy cuts a tail that matters, or its recurrence contradicts its own distribution;
        or if the density is too rough to integrate, or its mass is slightly off.

    Examples
    --------
    >>> from scipy import stats
    >>> polydiff.from_distribution(stats.poisson(1), 1).points.round(6)
    array([0.381966, 2.618034])
    """
    is_chaospy = isinstance(dist, getattr(sys.modules.get("chaospy"), "Distribution", ()))
    listed = dist if isinstance(dist, list | tuple) else [dist]
    frozen = [] if is_chaospy else [scipy_laws.as_frozen(entry) for entry in listed]
    if not is_chaospy and (not frozen or None in frozen):
        culprit = listed[frozen.index(None)] if frozen else dist
        raise TypeError(
            "dist must be a chaospy distribution, a frozen scipy.stats one of one variable or a "
            f"list of the latter, got {type(culprit).__name__}"
        )
    count = len(frozen or dist)
    degrees = [as_degree(d) for d in np.atleast_1d(np.asarray(degree, dtype=object))]
    if len(degrees) not in (1, count):
        raise ValueError(f"degree must be one count, or {count} of them, got {len(degrees)}")
    degrees *= count // len(degrees)
    if not np.all(np.asarray(cross_truncation) >= 0):
        raise ValueError(f"cross_truncation must be at least 0, got {cross_truncation}")
    order = as_flag(graded, "graded"), as_flag(reverse, "reverse")
    normalise = OrthogonalBasis.orthonormal if as_flag(normed, "normed") else OrthogonalBasis.monic
    norm = float(np.ravel(cross_truncation)[-1])
    if count > 1:
        _check_term_count(degrees, norm)
    with np.errstate(all="ignore"):
        if frozen:
            # A list often repeats one distribution, whose density is then integrated only once.
            families = list(map(cache(scipy_laws.family), frozen, degrees))
        else:
            families = chaospy_laws.families(dist, degrees)
        bases = list(map(normalise, families))
    if count == 1:
        return bases[0]
    return TensorProduct(bases, indices=_multi_indices(degrees, norm, *order))
