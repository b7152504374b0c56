"""What the theory of self-adjoint problems says of computed eigenfunctions.

References
----------
J. D. Pryce, Numerical Solution of Sturm–Liouville Problems, Oxford University Press (1993).
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.linalg import LinAlgError
from scipy import linalg

from ...algorithms.nodes.legendre import Gauss
from ...numbers import Array
from ..problems.counted_problem import CountedProblem, points_of
from ..problems.terms import at, block_of
from ..schemes.chebyshev_method import ChebyshevMethod
from ..schemes.discretization import Discretization
from .low_rank import clusters
from .pencil import Pencil

# Eigenvalues this close, over their scale, share their vectors' rounding errors.
_CLUSTER = 1e-3

# An operator that is symmetric to this share on a cluster is taken for self-adjoint there.
_SYMMETRIC = 1e-7

# Vectors with tails below this are orthogonal as they come, to the accuracy of their weight.
_NEGLIGIBLE_TAIL = 1e-11

# An eigenfunction's sign is trusted only where it is above this share of its size.
_TRUSTED = 1e-7

# The error of an eigenfunction may exceed its last coefficients by this factor.
_ABOVE_TAIL = 100


def _coefficients(problem: CountedProblem, x: Array) -> list[Array] | None:
    """Return a0, a1, a2 and b of ``a0 u + a1 u' + a2 u'' = λ b u``, if that is the equation.

    Each holds its values at x. They must be real, and a2 b must have one sign at all x; otherwise
    the result is None.
    """
    left, right = (block_of(problem.terms, side, 0, 0) for side in (0, 1))
    is_local = problem.n == 1 and not problem.nonlocal_terms
    if not is_local or problem.orders.highest != [2] or list(right) != [0]:
        return None
    terms = [*(left.get(k, 0.0) for k in range(3)), right[0]]
    coefficients = [at(problem.function(a), x) for a in terms]
    is_real = not any(map(np.iscomplexobj, coefficients))
    return (
        coefficients
        if is_real and len(set(np.sign(coefficients[2] * coefficients[3]))) == 1
        else None
    )


def _weight(problem: CountedProblem, x: Array) -> Array:
    """Return the weight under which a problem is self-adjoint if it is so at all, at sorted x.

    For ``a0 u + a1 u' + a2 u'' = λ b u`` it is |b / a2| exp(∫ a1 / a2), up to a factor, with an
    11-point Gauss rule between neighbouring x. For another single equation with the right side λ b
    u it is |b|, and otherwise 1.
    """
    coefficients = _coefficients(problem, x)
    if coefficients is None:
        right = block_of(problem.terms, 1, 0, 0)
        is_plain = problem.n == 1 and list(right) == [0]
        return np.abs(at(problem.function(right[0]), x)) if is_plain else np.ones(len(x))
    logs = np.zeros(len(x))
    rule = Gauss(11)
    if coefficients[1].any():
        between = x[:-1] + np.diff(x) * (1 + rule.nodes()[:, np.newaxis]) / 2
        left = block_of(problem.terms, 0, 0, 0)
        ratios = [at(problem.function(left[k]), between) for k in (1, 2)]
        logs[1:] = np.cumsum(rule.quadrature() @ (ratios[0] / ratios[1]) * np.diff(x) / 2)
    return np.asarray(np.abs(coefficients[3] / coefficients[2]) * np.exp(logs - logs.max()))


def orthogonal_in_clusters(
    problem: CountedProblem,
    scheme: Discretization,
    pencil: Pencil,
    values: Array,
    vectors: Array,
    scales: Array,
) -> tuple[Array, Array]:
    """Return eigenpairs, by Rayleigh–Ritz on each cluster where the problem is self-adjoint.

    Vectors of nearly equal eigenvalues come out nearly parallel, though their span is accurate. The
    problem is projected onto that span, where a Hermitian solver gives vectors that are orthogonal
    under the weight. `vectors` has a column for each of `values` and `scales`.

    With Q a basis of the span, M = ⟨Q, Q⟩ and S = ⟨Q, (A - shift B)⁻¹ B Q⟩, the projected problem
    is ``(M S⁻¹ M + shift M) y = λ M y``.
    """
    is_close = np.abs(values - values[:, np.newaxis]) <= _CLUSTER * scales
    if is_close.sum() == len(values):
        return values, vectors
    weight = partial(_weight, problem)
    is_self_adjoint = is_sturm_liouville(problem, scheme)
    values = values.copy()
    vectors = vectors.astype(np.result_type(vectors, values))
    for members in clusters(is_close):
        span = vectors[:, members]
        if pencil.is_real and (np.abs(values[members].imag) <= _SYMMETRIC * scales[members]).all():
            span = np.hstack([span.real, span.imag])
        basis = np.linalg.svd(span, full_matrices=False)[0][:, : len(members)]
        image = pencil.inverse(basis)
        mass, small = np.hsplit(scheme.gram(basis, np.hstack([basis, image]), weight), 2)
        # With a complex shift the operator is only normal, so it is the inverse that is tested.
        try:
            small = mass @ np.linalg.solve(small, mass) + pencil.shift * mass
            asymmetry = np.abs(small - small.conj().T).max() / np.abs(mass).max()
            if is_self_adjoint or asymmetry <= _SYMMETRIC * scales[members].max():
                small = (small + small.conj().T) / 2
                if np.isrealobj(basis):
                    small = small.real
                    mass = mass.real
                vectors[:, members] = basis @ linalg.eigh(small, mass)[1]
                # The Ritz values are off by the asymmetry, and it is ours that were checked.
                values[members] = np.sort(values[members].real)
        except LinAlgError:
            continue
    return values, vectors


def orthogonal(
    problem: CountedProblem, scheme: Discretization, vectors: Array, tails: Array
) -> Array:
    """Return a Sturm–Liouville problem's vectors without the overlaps that their errors cause.

    If the columns U, scaled to unit norm, have the weighted Gram matrix Rᵀ R, they become U R⁻¹ and
    get their norms back. `tails` holds the relative size of each column's last coefficients, which
    bounds the overlaps that are removed.
    """
    if np.iscomplexobj(vectors) or vectors.shape[1] < 2:
        return vectors
    if tails.max() < _NEGLIGIBLE_TAIL or not is_sturm_liouville(problem, scheme):
        return vectors
    gram = scheme.gram(vectors, vectors, partial(_weight, problem))
    norms = np.sqrt(gram.diagonal())
    overlaps = gram / np.outer(norms, norms) - np.eye(len(norms))
    # Larger overlaps come from the quadrature of a singular weight, and are not the vectors' fault.
    errors = _ABOVE_TAIL * np.maximum.outer(tails, tails) + _NEGLIGIBLE_TAIL
    overlaps[np.abs(overlaps) > errors] = 0
    # Gram–Schmidt from the best resolved one on, so that each moves by its own error only.
    order = np.argsort(tails, kind="stable")
    try:
        factor = linalg.cholesky(np.eye(len(norms)) + overlaps[np.ix_(order, order)])
    except ValueError:  # Also a `LinAlgError`: the weight underflows where a vector lives.
        return vectors
    units = (vectors / norms)[:, order]
    result = np.empty_like(vectors)
    result[:, order] = linalg.solve_triangular(factor, units.T, trans="T").T
    return np.asarray(result * norms)


def is_sturm_liouville(problem: CountedProblem, scheme: Discretization) -> bool:
    """Tell whether a problem is real, of second order and has separated conditions."""
    if not isinstance(scheme, ChebyshevMethod) or not _is_separated(problem):
        return False
    parts = (part for rows in problem.conditions.rows for part in rows if part is not None)
    if any(part.dtype.kind == "c" for part in parts):
        return False
    x = scheme.series.sampled(np.zeros((scheme.work.size, 1)))[0]
    return np.isrealobj(x) and _coefficients(problem, x) is not None


def _is_separated(problem: CountedProblem) -> bool:
    """Tell whether each row of the conditions is at one end, and free of the eigenvalue."""
    conditions = problem.conditions
    ends = problem.space._float_domain
    has_eigenvalue = any(part is not None for rows in conditions.others for part in rows)
    if problem.n > 1 or conditions.are_joined or has_eigenvalue:
        return False
    points = [set(points_of([rows]).tolist()) for rows in conditions.rows]
    counts = [rows[0].shape[0] for rows in conditions.rows if rows[0] is not None]
    is_each = all(
        len(x) == count and x <= set(ends) for x, count in zip(points, counts, strict=True)
    )
    return is_each and len(set().union(*points)) == len(conditions.values)


def indices(
    problem: CountedProblem, scheme: Discretization, values: Array, vectors: Array, tails: Array
) -> tuple[Array, int] | None:
    """Return each eigenfunction's number of zeros, or -1 if in doubt, and how λ moves with it.

    That is for a Sturm–Liouville problem, whose eigenfunction k has k zeros. Others give None.

    Zeros are counted as changes of sign among the samples that stand above the function's error. A
    count is in doubt if three inner samples in a row are too small where the equation oscillates,
    which is where (a0 - λ b) a2 > 0. The direction is -sign(a2 b): 1 if λ grows with k.
    """
    if not isinstance(scheme, ChebyshevMethod) or np.iscomplexobj(vectors):
        return None
    if np.iscomplexobj(values) or not _is_separated(problem):
        return None
    x, _, u = scheme.series.sampled(vectors)
    if np.iscomplexobj(x) or (coefficients := _coefficients(problem, x)) is None:
        return None
    sizes = np.abs(u).max(axis=0)
    is_trusted = np.abs(u) > sizes * np.maximum(_TRUSTED, _ABOVE_TAIL * tails)
    # Where it cannot oscillate, a function that is too small to see has one zero at most.
    a0, _, a2, b = (a[:, np.newaxis] for a in coefficients)
    is_hidden = ~is_trusted & ((a0 - values * b) * a2 > 0)
    # One or two small values in a row are a zero. The points crowd at the ends, where u may vanish.
    is_stretch = is_hidden[2:] & is_hidden[1:-1] & is_hidden[:-2]
    margin = len(x) // 50
    is_doubtful = is_stretch[margin : len(is_stretch) - margin].any(axis=0)
    counts = [
        np.count_nonzero(is_positive[seen][1:] != is_positive[seen][:-1])
        for is_positive, seen in zip(u.T > 0, is_trusted.T, strict=True)
    ]
    return np.where(is_doubtful, -1, counts), -int(np.sign(a2[0, 0] * b[0, 0]))
