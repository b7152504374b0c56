"""To and from chaospy, which is optional and is imported when used."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bases.basis import Basis
from ..bases.monomial import Monomial
from ..checks.containers import is_chaospy_polynomial
from ..checks.errors import check_dense, check_overflow
from ..checks.inputs import as_coefficients, as_floats
from ..numbers import Array
from ..spaces.tensor import tensor_values
from ..spaces.tensor.index_set import downward_closure
from ..spaces.tensor.tensor_product import TensorProduct
from ..structures.structure import Structure
from .export import FunctionLike, checked_export, space_and_coefficients


def library() -> Any:
    """Return chaospy itself."""
    try:
        import chaospy
    except Exception as error:
        raise ImportError(
            f"this needs chaospy, which failed to import ({type(error).__name__}: {error}); "
            "install the extra polydiff[chaospy], or run: pip install chaospy"
        ) from error
    return chaospy


def adapt(obj: Any) -> Any:
    """Serve the entry point: return `from_chaospy` of a chaospy polynomial."""
    return from_chaospy(obj) if is_chaospy_polynomial(obj) else NotImplemented


def _as_product(basis: Any) -> TensorProduct:
    if isinstance(basis, Basis):
        return TensorProduct([basis])
    if not isinstance(basis, TensorProduct):
        raise TypeError(f"basis must be a Basis or a TensorProduct, got {type(basis).__name__}")
    if not all(isinstance(factor, Basis) for factor in basis.bases):
        raise TypeError("basis must have polynomial factors only, for chaospy")
    return basis


def _axes(names: tuple[str, ...]) -> list[int]:
    """Return the number in each name, or its place in the alphabet where they are not numbered."""
    if len({name[0] for name in names}) == 1 and all(re.fullmatch(r"\D\d+", n) for n in names):
        return [int(name[1:]) for name in names]
    return [sorted(names).index(name) for name in names]


def _converted(product: TensorProduct, c: Array, build: Callable[[Basis], Structure]) -> Array:
    # Between degree-graded bases a conversion only lowers indices, so it stays within the set.
    result = c.reshape(len(c), c.size // len(c))
    with np.errstate(all="ignore"):
        for axis in range(len(product.bases)):
            result = product._on_axis(axis, build).apply(result)
    return result.reshape(c.shape)


def from_chaospy(
    poly: Any, basis: Basis | TensorProduct | None = None
) -> tuple[Basis | Any, Array]:
    """Return the basis and the coefficients of a chaospy polynomial.

    Parameters
    ----------
    poly : chaospy polynomial
        Or an array of them, whose axes become batch axes after the first. The variables q0, q1,
        ... are the axes 0, 1, ... of a `TensorProduct`. Other names count in alphabetical order.
    basis : Basis or TensorProduct, optional
        It must hold every term of `poly`. By default it is made of monomials.

    Examples
    --------
    >>> import chaospy
    >>> basis, c = polydiff.from_chaospy(chaospy.variable() ** 2 + 1)
    >>> c
    array([1., 0., 1.])
    """
    library()
    if not is_chaospy_polynomial(poly):
        raise TypeError(f"poly must be a chaospy polynomial, got {type(poly).__name__}")
    terms = as_floats(poly.coefficients, "poly").reshape(len(poly.exponents), *poly.shape)
    # Arithmetic on other names brings in a q0 that no term holds.
    named = [
        i for i, name in enumerate(poly.names) if name != "q0" or poly.exponents[:, i].any()
    ] or [0]
    axes = _axes(tuple(poly.names[i] for i in named))
    count = max(max(axes) + 1, 1 if basis is None else len(_as_product(basis).bases))
    present = terms.reshape(len(terms), -1).any(axis=1)
    exponents = np.zeros((np.count_nonzero(present), count), dtype=np.intp)
    exponents[:, axes] = poly.exponents[present][:, named]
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
    converted = _converted(product, c, lambda factor: Monomial(factor.degree)._conversion(factor))
    return basis, check_overflow(converted, c)


def to_chaospy(basis: Basis | TensorProduct | FunctionLike, c: ArrayLike | None = None) -> Any:
    """Return a polynomial, or with no `c` the whole basis as an expansion, in chaospy's type.

    Parameters
    ----------
    basis : Basis, TensorProduct or Function
        Its variables become q0, q1, and so on. A `Function` has its own coefficients.
    c : array_like, optional
        The coefficients. Batch axes after the first give an array of polynomials.

    Warns
    -----
    ConditioningWarning
        If the monomial coefficients, which chaospy stores, leave under six digits on the domain.

    Examples
    --------
    >>> import chaospy
    >>> print(polydiff.to_chaospy(polydiff.Legendre(1), [1, 2]) - 2 * chaospy.variable())
    1.0
    """
    basis, c = space_and_coefficients(basis, c)
    chaospy = library()
    product = _as_product(basis)
    if c is None:
        check_dense((product.size, product.size), "give coefficients c")
    coefficients = np.eye(product.size) if c is None else as_coefficients(c, product.size)
    names = tuple(f"q{axis}" for axis in range(len(product.bases)))

    def build(source: TensorProduct, data: Array) -> Any:
        powers = _converted(
            source, data, lambda factor: factor._conversion(Monomial(factor.degree))
        )
        terms = [np.array(term, order="C") for term in powers]
        return chaospy.polynomial_from_attributes(source.indices, terms, names, retain_names=True)

    cause = "chaospy stores monomial coefficients, which cannot hold this polynomial"
    remedy = "use evaluate and the operators of the basis"
    return checked_export(product, coefficients, build, _sum_of_powers, cause, remedy)


def _sum_of_powers(poly: Any, x: Array) -> Array:
    """Return the values at x of shape (n_variables, n_points), by the sum that chaospy forms.

    Its own call makes a new polynomial for each term, which takes far longer than the export.
    """
    exponents = np.asarray(poly.exponents, dtype=np.intp)
    powers = [
        row[:, np.newaxis] ** np.arange(degree + 1)
        for row, degree in zip(x, exponents.max(axis=0), strict=True)
    ]
    terms = np.reshape(poly.coefficients, (len(exponents), -1))
    return tensor_values.contracted(powers, exponents, terms)
