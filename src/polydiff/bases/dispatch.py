"""From a request to the part of the calculus that answers it, and to its error estimate."""

from collections.abc import Callable

import numpy as np

from ..calculus import conversions, error_estimates, integration, multiplication
from ..checks.errors import HARMLESS, Magnification
from ..contract.requests import (
    Antiderivative,
    Derivative,
    Evaluation,
    Integral,
    JordanInverse,
    Mass,
    Multiplication,
    Pseudoinverse,
    Request,
)
from ..numbers import FLOAT
from ..representations.representation import Representation
from ..structures.dense import Dense
from ..structures.structure import Structure

# An evaluation at up to this many points is stored as a dense matrix, however it was built.
_MOST_STORED_POINTS = 16


def matrix_of(
    representation: Representation, request: Request, target: Representation
) -> Structure:
    """Return the matrix that is asked of a representation."""
    numbers = representation.numbers
    match request:
        case Derivative(order):
            return conversions.derivative(representation, order, target)
        case Antiderivative(order, anchor):
            start = representation.anchor if anchor is None else numbers.scalar(anchor)
            return conversions.antiderivative(representation, order, start, target)
        case Evaluation(x, order):
            matrix = conversions.evaluation(representation, numbers.array(x), order)
            return Dense(matrix.dense()) if 0 < len(x) <= _MOST_STORED_POINTS else matrix
        case Pseudoinverse():
            inverse = conversions.right_inverse(representation)  # It refuses what is too large.
            return conversions.pseudoinverse(
                inverse, representation.constant(), representation.leading()
            )
        case JordanInverse():
            return conversions.jordan_inverse(representation)
        case Integral(weighted):
            return Dense(integration.integral(representation, weighted)[np.newaxis])
        case Mass(weighted):
            return integration.mass(representation, weighted)
    assert isinstance(request, Multiplication)
    factor: multiplication.Multiplier = request.factor
    return factor.product(representation)


def depends_on_data(source: Representation, request: Derivative, target: Representation) -> bool:
    """Tell whether this is a conversion that may lose a rough polynomial, and keep a smooth one."""
    is_whole = source.domain == target.domain and source.degree <= target.degree
    return not request.order and is_whole and not (source.is_nodal or target.is_nodal)


def magnification_of(
    source: Representation, request: Request, target: Representation, build: Callable[[], Structure]
) -> Magnification:
    """Estimate how far a request's matrix magnifies errors. It is built only to be measured."""
    match request:
        case Derivative(0, None):
            return HARMLESS
        case Derivative() if depends_on_data(source, request, target):
            return HARMLESS  # Each product is checked instead.
        case Derivative(_, None) if source.is_for_growing_data:
            return HARMLESS  # Each product is checked instead.
        case Derivative(order):
            return error_estimates.of_map(build, source, target, order)
        case Antiderivative(order):
            return error_estimates.of_map(build, source, target, -order)
        case Evaluation(x, order):
            return error_estimates.of_rows(build, source, FLOAT.array(x), order)
        case Pseudoinverse():
            return error_estimates.of_map(build, source, source, -1)
        case JordanInverse():
            cause = f"the Jordan inverse is ill-conditioned at degree {source.degree}"
            remedy = "use antiderivative() or pseudoinverse()"
            return error_estimates.of_map(build, source, source, -1, (cause, remedy))
        case Integral() | Mass():
            return error_estimates.of_rows(build, source, None, -1)
    assert isinstance(request, Multiplication)
    return multiplication.magnification(source, request.factor, build)
