"""To and from chaospy, which is optional and is imported when used."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.interval import spread
from ..bases.basis import Basis, as_coefficients, as_degree
from ..bases.graded.monomial import Monomial
from ..bases.graded.orthogonal import OrthogonalBasis
from ..checks.errors import check_dense, check_overflow, warn
from ..checks.inputs import as_flag, as_floats
from ..numbers import EPS, FLOAT, Array
from ..spaces.tensor_product import TensorProduct, downward_closure
from ..structures.norms import probe
from ..structures.structure import Structure
from . import measures

# Storage that can cost more than this relative error gets a warning.
_TOLERABLE_LOSS = 1e-6

# Terms of the recurrence beyond the degree, for Gauss points and for reducing integrals.
_EXTRA_TERMS = 8

_LARGEST_SUPPORT = 10**7


def _library() -> Any:
    try:
        import chaospy
    except Exception as error:
        raise ImportError(
            f"this needs chaospy, which failed to import ({type(error).__name__}: {error}); "
            "install the extra polydiff[chaospy], or run: pip install chaospy"
        ) from error
    return chaospy


def _is_polynomial(obj: Any) -> bool:
    # If numpoly is not loaded, nothing can be an instance of its class.
    return isinstance(obj, getattr(sys.modules.get("numpoly"), "ndpoly", ()))


def adapt(obj: Any) -> Any:
    """Serve the entry point: return `from_chaospy` of a chaospy polynomial."""
    return from_chaospy(obj) if _is_polynomial(obj) else NotImplemented


def from_distribution(
    dist: Any,
    degree: int | ArrayLike,
    *,
    normed: bool = False,
    cross_truncation: float = 1.0,
    graded: bool = True,
    reverse: bool = True,
) -> Any:
    """Return the polynomials of `chaospy.generate_expansion`, in its order and scale, as a basis.

    They are built from the recurrence, never from monomials, and so are right at any degree.

    Parameters
    ----------
    dist : chaospy.Distribution
        In one variable, or in several independent ones.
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
    """
    chaospy = _library()
    if not isinstance(dist, chaospy.Distribution):
        raise TypeError(f"dist must be a chaospy distribution, got {type(dist).__name__}")
    degrees = [as_degree(d) for d in np.atleast_1d(np.asarray(degree, dtype=object))]
    if len(degrees) not in (1, len(dist)):
        raise ValueError(f"degree must be one count, or {len(dist)} of them, got {len(degrees)}")
    degrees *= len(dist) // len(degrees)
    if not np.all(np.asarray(cross_truncation) >= 0):
        raise ValueError(f"cross_truncation must be at least 0, got {cross_truncation}")
    order = {"graded": as_flag(graded, "graded"), "reverse": as_flag(reverse, "reverse")}
    normalise = OrthogonalBasis.orthonormal if as_flag(normed, "normed") else OrthogonalBasis.monic
    _check_independent(dist)
    bases = [normalise(_family(dist, axis, n)) for axis, n in enumerate(degrees)]
    if len(dist) == 1:
        return bases[0]
    stop = np.array(degrees) + 1
    indices = chaospy.glexindex(0, stop, len(dist), cross_truncation=cross_truncation, **order)
    return TensorProduct(bases, indices=indices)


def _check_independent(dist: Any) -> None:
    if not dist.stochastic_dependent:
        return
    chaospy = _library()
    if isinstance(dist, chaospy.MvNormal):
        # chaospy calls it dependent whatever its covariance.
        covariance = chaospy.Cov(dist)
        deviations = np.sqrt(np.diag(covariance))
        if np.allclose(covariance / np.outer(deviations, deviations), np.eye(len(dist)), 0, 1e-12):
            return
    raise ValueError(
        f"dist must have independent variables, but {dist} is dependent: its orthogonal "
        "polynomials are no products of one-variable ones; map it onto an independent one first"
    )


def _closed_form(dist: Any, axis: int, count: int) -> Array | None:
    """Return chaospy's own recurrence coefficients for one variable, if it has them."""
    chaospy = _library()
    for owner, row in [(dist, axis), *([(dist[axis], 0)] if len(dist) > 1 else [])]:
        try:
            with np.errstate(all="ignore"):
                return np.asarray(owner.ttr(np.tile(np.arange(count), (len(owner), 1)))[:, row])
        except (chaospy.UnsupportedFeature, chaospy.StochasticallyDependentError):
            continue
    return None


def _marginal(method: Callable[[Array], Array], middle: Array, axis: int, x: Array) -> Array:
    """Call a method of an independent joint distribution along one of its variables."""
    points = np.repeat(middle[:, np.newaxis], x.size, axis=1)
    points[axis] = x.ravel()
    with np.errstate(all="ignore"):
        return np.reshape(np.reshape(method(points), points.shape)[axis], x.shape)


def _family(dist: Any, axis: int, degree: int) -> OrthogonalBasis:
    support = float(dist.lower[axis]), float(dist.upper[axis])
    count = degree + _EXTRA_TERMS
    terms = _closed_form(dist, axis, count)
    if terms is not None:
        arguments = degree, terms[0], terms[1], support
        return measures.classical(*arguments) or measures.general(*arguments)
    halves = np.full(len(dist), 0.5)
    middle = np.reshape(dist.inv(halves[:, np.newaxis]), -1)
    density = partial(_marginal, partial(dist.pdf, decompose=True), middle, axis)
    cumulative = partial(_marginal, dist.fwd, middle, axis)
    if (dist[axis] if len(dist) > 1 else dist).interpret_as_integer:
        if support[1] - support[0] > _LARGEST_SUPPORT:
            raise ValueError(f"dist must have at most 1e7 points, got the range {support}")
        x = np.arange(np.ceil(support[0]), np.floor(support[1]) + 1)
        masses = density(x)
        if not np.isfinite(masses).all():
            masses = cumulative(x + 0.5) - cumulative(x - 0.5)
        if degree >= np.count_nonzero(masses > 0):
            raise ValueError(
                f"degree must be below the {np.count_nonzero(masses > 0)} points in the support "
                f"of dist, got {degree}"
            )
    else:
        quantiles = _marginal(dist.inv, halves, axis, np.arange(1, 16) / 16)
        edges = np.unique(np.clip([*support, *quantiles], *support))
        x, masses = measures.discretised(density, cumulative, edges, count)
    return measures.general(degree, *measures.recurrence_of(x, masses, count), support)


def _as_product(basis: Any) -> TensorProduct:
    if isinstance(basis, Basis):
        return TensorProduct([basis])
    if not isinstance(basis, TensorProduct):
        raise TypeError(f"basis must be a Basis or a TensorProduct, got {type(basis).__name__}")
    return basis


def _converted(product: TensorProduct, c: Array, build: Callable[[Basis], Structure]) -> Array:
    # Between degree-graded bases a conversion only lowers indices, so it stays within the set.
    result = c.reshape(len(c), c.size // len(c))
    with np.errstate(all="ignore"):
        for axis in range(len(product.bases)):
            result = product._on_fibres(axis, build).apply(result)
    return check_overflow(result, c).reshape(c.shape)


def from_chaospy(poly: Any, basis: Basis | TensorProduct | None = None) -> tuple[Any, Array]:
    """Return the basis and the coefficients of a chaospy polynomial.

    Parameters
    ----------
    poly : chaospy polynomial
        Or an array of them, whose axes become batch axes after the first. The variables q0, q1,
        ... are the axes 0, 1, ... of a `TensorProduct`.
    basis : Basis or TensorProduct, optional
        It must hold every term of `poly`. By default it is made of monomials.
    """
    _library()
    if not _is_polynomial(poly):
        raise TypeError(f"poly must be a chaospy polynomial, got {type(poly).__name__}")
    terms = as_floats(poly.coefficients, "poly").reshape(len(poly.exponents), *poly.shape)
    axes = [int(name[1:] or 0) for name in poly.names]
    count = max(max(axes) + 1, 1 if basis is None else len(_as_product(basis).bases))
    present = terms.reshape(len(terms), -1).any(axis=1)
    exponents = np.zeros((np.count_nonzero(present), count), dtype=np.intp)
    exponents[:, axes] = poly.exponents[present]
    if basis is None:
        monomials = [Monomial(degree) for degree in exponents.max(axis=0, initial=0)]
        basis = (
            monomials[0]
            if count == 1
            else TensorProduct(monomials, indices=downward_closure(exponents))
        )
    product = _as_product(basis)
    padding = (0,) * (count - len(product.bases))
    rows = {(*index, *padding): row for row, index in enumerate(product.indices.tolist())}
    c = np.zeros((product.size, *poly.shape), dtype=terms.dtype)
    for exponent, term in zip(map(tuple, exponents.tolist()), terms[present], strict=True):
        if exponent not in rows:
            powers = "*".join(f"q{axis}**{power}" for axis, power in enumerate(exponent) if power)
            raise ValueError(f"basis must hold every term of poly, but has no place for {powers}")
        c[rows[exponent]] = term
    return basis, _converted(product, c, lambda b: Monomial(b.degree)._transform(0, None, b))


def to_chaospy(basis: Basis | TensorProduct, c: ArrayLike | None = None) -> Any:
    """Return a polynomial, or with no `c` the whole basis as an expansion, in chaospy's type.

    Parameters
    ----------
    basis : Basis or TensorProduct
        Its variables become q0, q1, and so on.
    c : array_like, optional
        The coefficients. Batch axes after the first give an array of polynomials.

    Warns
    -----
    ConditioningWarning
        If the monomial coefficients, which chaospy stores, cancel to fewer than six digits.
    """
    chaospy, product = _library(), _as_product(basis)
    if c is None:
        check_dense((product.size, product.size), "give coefficients c")
    coefficients = np.eye(product.size) if c is None else as_coefficients(c, product.size)
    powers = _converted(product, coefficients, lambda b: b._transform(0, None, Monomial(b.degree)))
    if powers.size and (loss := _storage_loss(product, coefficients, powers)) > _TOLERABLE_LOSS:
        warn(
            "chaospy stores monomial coefficients, which cancel for this polynomial: its values "
            f"may be off by {loss:.0e} of their size; use evaluate and the operators of the basis"
        )
    names = tuple(f"q{axis}" for axis in range(len(product.bases)))
    terms = [np.array(term, order="C") for term in powers]
    return chaospy.polynomial_from_attributes(product.indices, terms, names, retain_names=True)


def _storage_loss(product: TensorProduct, c: Array, powers: Array) -> float:
    """Return the rounding in a sum of these powers, relative to the polynomial on its domain."""
    domains = FLOAT.array([basis.domain for basis in product.bases])
    unit = probe(32 * len(domains)).reshape(len(domains), -1)
    x = np.array(
        [spread(np.append(row, [-1, 1]), *ends) for row, ends in zip(unit, domains, strict=True)]
    )
    with np.errstate(all="ignore"):
        sizes = np.abs(product._evaluate(c.reshape(len(c), -1), x)).max(axis=0)
        largest = np.prod(np.abs(domains).max(axis=1) ** product.indices, axis=1)
        sums = largest @ np.abs(powers.reshape(len(c), -1))
        return float(EPS * np.max(sums / sizes, where=sizes > 0, initial=0))
