"""An operator on one basis, restated for the same polynomials in another."""

from ..bases.basis import Basis
from ..bases.recipes import from_method
from ..numbers import FLOAT, Array
from ..operators import recipes
from ..operators.operator import Operator
from ..structures.structure import Structure, Sum


def _method_of(operator: Operator, basis: Basis) -> str | None:
    recipe = operator._recipe
    return recipe.args[1] if recipe.func is from_method and recipe.args[0] == basis else None


def evaluation_points(operator: Operator, basis: Basis) -> list[Array]:
    """Return the points at which an operator is known to evaluate `basis`."""
    if _method_of(operator, basis) == "_evaluation":
        return [FLOAT.array(operator._recipe.args[2][0])]
    operands = [part for part in operator._recipe.args if isinstance(part, Operator)]
    return [points for part in operands for points in evaluation_points(part, basis)]


def restated(operator: Operator, basis: Basis, other: Basis) -> Structure:
    """Return ``operator @ other.conversion(basis)``.

    Values, derivatives and integrals are taken in `other` itself, because the conversion may be
    too ill-conditioned to pass through.
    """
    combination, arguments = operator._recipe.func, operator._recipe.args
    method = _method_of(operator, basis)
    if method == "_evaluation":
        return other._evaluation(FLOAT.array(arguments[2][0]), arguments[2][1])
    if method == "_integral":
        start, end = map(FLOAT.scalar, basis.domain)
        return other._sample(FLOAT.array([end]), -1, start)
    if combination is recipes.add:
        return Sum([restated(term, basis, other) for term in arguments])
    if combination is recipes.scale:
        factor, divisor = map(FLOAT.scalar, arguments[1:])
        return restated(arguments[0], basis, other).scaled(factor / divisor)
    if combination is recipes.multiply:
        left, right = arguments
        if _method_of(right, basis) == "_transform":
            order, _, into = right._recipe.args[2]
            if into == basis:
                return restated(left, basis, other) @ other._transform(order, None, other)
        product: Structure = left._structure @ restated(right, basis, other)
        return product
    return operator._structure @ other._transform(0, None, basis)
