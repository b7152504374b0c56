"""The variance of a function under the weight of its space, and each variable's share of it.

The terms of an orthogonal expansion are uncorrelated, so the variance is the sum of
``|c_k|² ‖φ_k‖²`` over all terms but the constant. The mean never enters, and so nothing cancels.
The indices are sums over some of these terms (Sudret, Reliab. Eng. Syst. Saf. 93, 2008).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..algorithms import normalised
from ..algorithms.family import GeneralWeight
from ..bases.basis import Basis
from ..calculus import conversions
from ..checks.errors import Magnification, check_overflow
from ..contract.space import Space
from ..numbers import EPS, Array
from ..spaces.tensor.tensor_product import TensorProduct
from .families import Pair, factors_of

# The interpolant of a constant has terms of up to about this share of its mean, from rounding.
_ROUNDING_OF_MEAN = 16 * EPS


def on_atoms(f: Callable[[Array], Array], space: Space) -> Pair | None:
    """Return a function in the family of a finite distribution, or None for any other space.

    At its full degree, that family holds every function on the atoms.
    """
    weight = space._representation.weight if isinstance(space, Basis) else None
    if not (isinstance(space, Basis) and isinstance(weight, GeneralWeight) and weight.is_finite):
        return None
    full = space.resized(weight.terms - 1)
    return Pair(full, full.interpolate(f))


def _multi_indices(space: Space) -> Array:
    """Return the degree of each term in each variable, of shape (n_terms, n_variables)."""
    if isinstance(space, TensorProduct):
        return space.indices
    return np.arange(space.size)[:, np.newaxis]


def _term_norms(f: Pair, indices: Array) -> Array:
    """Return ``|c_k| ‖φ_k‖`` under the weight, of shape (n_terms, n_functions).

    The exponents are kept apart, since ``‖φ_k‖`` alone can be beyond the range of floats.
    """
    if not f.space._has_weight:
        raise ValueError(
            f"a variance needs a weight in each variable, but this {type(f.space).__name__} has "
            "none; convert the function to an orthogonal family, such as Legendre"
        )
    mantissas = np.ones(len(indices))
    exponents = np.zeros(len(indices), dtype=int)
    for factor, degrees in zip(factors_of(f.space), indices.T, strict=True):
        assert isinstance(factor, Basis)
        series = conversions.orthogonal_series(factor._representation)
        assert series is not None
        norms, norm_exponents = normalised.over_orthonormal(series.family, factor.size)
        norms = np.abs(factor._unscaled(norms))
        mantissas, carries = np.frexp(mantissas * norms[degrees])
        exponents += carries + norm_exponents[degrees].astype(int)
    moduli = np.abs(f.c).reshape(len(indices), -1)
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.ldexp(moduli * mantissas[:, np.newaxis], exponents[:, np.newaxis]))


def root_mean_square(f: Pair) -> Array:
    """Return ``√(Σ |c_k|² ‖φ_k‖²)``, the 2-norm under the weight, with the shape of the batch."""
    norms = _term_norms(f, _multi_indices(f.space))
    with np.errstate(over="ignore", under="ignore"):
        roots = np.hypot.reduce(norms, axis=0)
    check_overflow(roots, f.c)
    return np.asarray(roots.reshape(f.c.shape[1:]))


def variance(f: Pair) -> Array:
    """Return the mean of ``|f - mean(f)|²``, with the shape of the batch."""
    indices = _multi_indices(f.space)
    norms = _term_norms(f, indices)[indices.any(axis=1)]
    with np.errstate(over="ignore", under="ignore"):
        variances = np.square(norms).sum(axis=0)
    check_overflow(variances, f.c)
    return np.asarray(variances.reshape(f.c.shape[1:]))


def _check_varies(largest_terms: Array, means: Array) -> None:
    """Refuse a constant, and warn if all other terms are as small as the rounding of the mean."""
    if not largest_terms.all():
        raise ValueError(
            "Sobol indices are shares of the variance, which is zero for a constant function"
        )
    if (largest_terms <= _ROUNDING_OF_MEAN * means).any():
        Magnification(
            1 / _ROUNDING_OF_MEAN,
            "the variance is zero to within the rounding of the mean",
            "subtract the mean from the data before they are interpolated or fitted",
        ).report()


def sobol(f: Pair, total: bool) -> Array:
    """Return the first-order or the total Sobol indices, of shape (n_variables, *batch).

    The index of variable d is ``Σ |c_α|² ‖φ_α‖² / variance``, over the multi-indices α with α_d >
    0: all of them if `total`, and else those that are zero in every other variable. The terms are
    divided by the largest first, so that no square overflows.
    """
    indices = _multi_indices(f.space)
    norms = _term_norms(f, indices)
    check_overflow(norms, f.c)
    is_varying = indices.any(axis=1)
    largest_terms = norms[is_varying].max(axis=0, initial=0)
    _check_varies(largest_terms, norms[~is_varying][0])
    with np.errstate(under="ignore"):
        squares = np.square(norms[is_varying] / largest_terms)
    is_counted = indices[is_varying] > 0
    if not total:
        is_counted &= is_counted.sum(axis=1, keepdims=True) == 1
    shares = is_counted.T @ squares / squares.sum(axis=0)
    return np.asarray(shares.reshape(len(shares), *f.c.shape[1:]))
