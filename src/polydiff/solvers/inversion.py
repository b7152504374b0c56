"""The inverse of any square structure: the rule that picks a method from how it is made.

References
----------
R. D. Skeel, Iterative refinement implies numerical stability for Gaussian elimination, Mathematics
of Computation 35 (1980).
"""

from contextlib import suppress

import numpy as np
from numpy.linalg import LinAlgError

from ..checks.errors import Magnification, check_dense
from ..numbers import EPS, Arithmetic, Array
from ..structures.kronecker import Kronecker
from ..structures.monitored import Monitored
from ..structures.norms import probe
from ..structures.structure import Product, ScalarMultiple, Structure, product
from .choice import regular_factors
from .circulant_solve import circulant_inverse
from .exact_lu import ExactLU
from .extended_system import extended_system
from .factorization import Factorization
from .refined import Refined
from .solver import Solver

# Up to this size, a dense LU costs less than the search for a structure.
_LARGEST_ALWAYS_DENSE = 128

# From this size, a dense LU takes seconds, and a product is inverted factor by factor instead.
_FACTORWISE_SIZE = 4096

_SINGULAR_OPERATOR = (
    "the operator is singular, or so nearly that float64 leaves no digit of a solution"
)


class _Corner(Solver):
    """The inverse of `matrix`, from the factors of it or of its extended system."""

    def __init__(self, matrix: Structure, factors: Factorization) -> None:
        super().__init__(matrix.shape, factors.dtype)
        self.inverse_of = matrix
        self.factors = factors
        self.passes = factors.passes

    def solve(self, b: Array, transposed: bool = False) -> Array:
        factors = self.factors
        if factors.shape == self.shape:
            return factors.solve(b, transposed)
        padded = np.zeros((factors.shape[0], *b.shape[1:]), dtype=self.result_type(b))
        padded[: len(b)] = b
        # The intermediate vectors differ in size by powers of the degree, which misleads the
        # pivoting. One step of refinement makes up for any such scaling (Skeel).
        solver = Refined(factors, factors.as_structure(), steps=1)
        return solver.solve(padded, transposed)[: len(b)].copy()


def _invert_factors(parts: list[Structure]) -> tuple[list[Structure], float]:
    """Return the inverse of each factor, and the rounding error of their product."""
    inverses, errors = zip(*map(_inverted, parts), strict=True)
    return list(inverses), EPS * float(np.prod(np.maximum(1, np.divide(errors, EPS))))


def _inverted(matrix: Structure) -> tuple[Structure, float]:
    """Return the inverse, and how far rounding can change a solution, relative to its size.

    The first method that applies is taken: a rule for how the matrix is composed, the eigenvalues
    of a circulant, the sparse LU of the extended system, the inverses of a large product's factors,
    or a dense LU.
    """
    size = matrix.shape[0]
    if matrix.shape[1] != size:
        raise LinAlgError(_SINGULAR_OPERATOR)
    if matrix.is_identity or not size:
        return matrix, 0.0
    match matrix:
        case Kronecker(factors=factors):
            inverses, error = _invert_factors(factors)
            return Kronecker(inverses), error
        case ScalarMultiple(inner=inner, factor=factor) if factor != 0 and np.isfinite(factor):
            inverse, error = _inverted(inner)
            return inverse.scaled(1 / factor), error
        case Monitored(inner=inner):
            return _inverted(inner)
        case Solver(inverse_of=Structure() as original):
            return original, 0.0
    circulant = circulant_inverse(matrix)
    if circulant is not None:
        return circulant
    is_chain = isinstance(matrix, Product) and all(f.shape == matrix.shape for f in matrix.factors)
    entries = extended_system(matrix) if size > _LARGEST_ALWAYS_DENSE else None
    if entries is None and is_chain and size > _FACTORWISE_SIZE:
        assert isinstance(matrix, Product)
        inverses, error = _invert_factors(matrix.factors)
        return product(inverses[::-1]), error
    if entries is None:
        check_dense(
            matrix.shape,
            "this operator has no band to keep, so pose a differential equation with linear_ode "
            "or linear_pde",
        )
        entries = matrix.dense().astype(matrix.dtype, copy=False)
    lu, error = regular_factors(entries, size)
    inverse = _Corner(matrix, lu)
    return inverse, max(error, _error_of_moderate(inverse))


def _error_of_moderate(inverse: _Corner) -> float:
    """Return the error of a solution that is no larger than its data make it at the least.

    Arbitrary data may have a huge solution, beside which any error is small.
    """
    matrix = inverse.inverse_of
    size = inverse.shape[0]
    assert matrix
    x = probe(size)
    simple = np.ones((size, 3))
    simple[1:, 0] = simple[:-1, 1] = 0
    error = np.abs(inverse.apply(matrix.apply(x)) - x).max()
    # Every derivative makes large data of a rough x. Only a large inverse is a fault.
    least = np.abs(matrix.apply(simple)).max(axis=0).min()
    return float(min(error, EPS * least * np.abs(inverse.apply(x)).max()))


def inverted(matrix: Structure, numbers: Arithmetic) -> Structure:
    """Return the inverse, with a warning if it leaves few digits."""
    with suppress(LinAlgError):
        if numbers.exact:
            return _exactly(matrix, numbers.epsilon)
        inverse, error = _inverted(matrix)
        remedy = "use a better conditioned basis, or linear_ode for a differential equation"
        Magnification(error / EPS, "the operator is ill-conditioned", remedy).report()
        return inverse
    raise LinAlgError("the operator is singular" if numbers.exact else _SINGULAR_OPERATOR)


def _exactly(matrix: Structure, epsilon: float) -> Structure:
    if isinstance(matrix, Kronecker) and all(f.shape[0] == f.shape[1] for f in matrix.factors):
        return Kronecker([_exactly(factor, epsilon) for factor in matrix.factors])
    return ExactLU(matrix.dense(), epsilon)
