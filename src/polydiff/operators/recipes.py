"""How the sum, the product and so on of operators is built, in any arithmetic.

These are plain functions so that a `functools.partial` of one pickles.
"""

from typing import Any, Protocol

from ..numbers import FLOAT, Arithmetic, Array, NoExactFormError, Number
from ..structures.banded import Resize
from ..structures.compressed import Compressed
from ..structures.dense import Dense
from ..structures.foreign import Foreign
from ..structures.stack import Stack
from ..structures.structure import Structure, Sum, product


class Buildable(Protocol):
    """What a recipe needs of its operands."""

    def _built_in(self, numbers: Arithmetic) -> Structure: ...


def add(left: Buildable, right: Buildable, numbers: Arithmetic) -> Structure:
    """Build ``left + right``."""
    return Sum([left._built_in(numbers), right._built_in(numbers)])


def multiply(left: Buildable, right: Buildable, numbers: Arithmetic) -> Structure:
    """Build ``left @ right``."""
    return left._built_in(numbers) @ right._built_in(numbers)


def scale(operand: Buildable, factor: Number, divisor: Number, numbers: Arithmetic) -> Structure:
    """Build ``operand * factor / divisor``."""
    return operand._built_in(numbers).scaled(numbers.scalar(factor) / numbers.scalar(divisor))


def power(operand: Buildable, exponent: int, numbers: Arithmetic) -> Structure:
    """Build ``operand ** exponent``."""
    matrix = operand._built_in(numbers)
    return product([matrix] * exponent) if exponent else Resize(*matrix.shape, numbers)


def transpose(operand: Buildable, numbers: Arithmetic) -> Structure:
    """Build ``operand.T``."""
    return operand._built_in(numbers).transpose()


def adjoint(operand: Buildable, numbers: Arithmetic) -> Structure:
    """Build ``operand.H``."""
    return operand._built_in(numbers).adjoint()


def stack(parts: list[Buildable], numbers: Arithmetic) -> Structure:
    """Build the parts above one another."""
    return Stack([part._built_in(numbers) for part in parts])


def array(entries: Array, numbers: Arithmetic) -> Structure:
    """Build a matrix from its entries."""
    return Dense(numbers.array(entries))


def sparse_array(matrix: Any, numbers: Arithmetic) -> Structure:
    """Build a matrix from a `scipy.sparse` array."""
    if numbers.exact:
        return array(matrix.toarray(), numbers)
    return Compressed(matrix.astype(FLOAT.array(matrix.data).dtype))


def foreign(operator: Any, numbers: Arithmetic) -> Structure:
    """Build a matrix from somebody else's `LinearOperator`."""
    if numbers.exact:
        raise NoExactFormError(f"{operator!r} is no polydiff.Operator and has no exact form")
    return Foreign(operator)
