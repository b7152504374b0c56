"""Arithmetic in SymPy numbers and symbols."""

import operator
from collections.abc import Callable
from functools import lru_cache, partialmethod
from typing import Any

import numpy as np

from .arithmetic import Arithmetic, Array, NoExactFormError, Number


class FieldElement:
    """A SymPy expression, held in the smallest field that contains it.

    Plain expressions swell with every operation and hide their zeros. Elements of a field stay
    in lowest terms.
    """

    def __init__(self, field: Any, value: Any) -> None:
        self.field, self.value = field, value

    def expression(self) -> Any:
        return self.field.to_sympy(self.value)

    def conjugate(self) -> "FieldElement":
        expression = self.expression()
        mirrored = expression.conjugate()
        return self if mirrored == expression else _lift([mirrored])[0]

    def _in(self, field: Any) -> Any:
        return self.value if field == self.field else field.from_sympy(self.expression())

    def _combine(self, operation: Callable[[Any, Any], Any], swap: bool, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if isinstance(other, float | complex):
            raise NoExactFormError(f"the number {other} was rounded, so there is no exact form")
        if isinstance(other, int):
            other = FieldElement(self.field, self.field.convert(other))
        elif not isinstance(other, FieldElement):
            other = _lift([other])[0]
        field = self.field if other.field is self.field else _common(self.field, other.field)
        left, right = self._in(field), other._in(field)
        return FieldElement(field, operation(right, left) if swap else operation(left, right))

    __add__ = partialmethod(_combine, operator.add, False)
    __radd__ = partialmethod(_combine, operator.add, True)
    __sub__ = partialmethod(_combine, operator.sub, False)
    __rsub__ = partialmethod(_combine, operator.sub, True)
    __mul__ = partialmethod(_combine, operator.mul, False)
    __rmul__ = partialmethod(_combine, operator.mul, True)
    __truediv__ = partialmethod(_combine, operator.truediv, False)
    __rtruediv__ = partialmethod(_combine, operator.truediv, True)

    def __neg__(self) -> "FieldElement":
        return FieldElement(self.field, -self.value)

    def __pow__(self, exponent: int) -> "FieldElement":
        return FieldElement(self.field, self.value ** int(exponent) if exponent else self.field.one)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __eq__(self, other: object) -> bool:
        return NotImplemented if isinstance(other, np.ndarray) else not self - other

    def __hash__(self) -> int:
        return hash(self.expression())


# Unifying two fields is slow, and the same few pairs recur. The size only bounds the memory.
@lru_cache(maxsize=64)
def _common(first: Any, second: Any) -> Any:
    return first.unify(second)


def _lift(values: list[Number]) -> list[FieldElement]:
    """Return the values as elements of one field, the smallest that SymPy finds for them all."""
    import sympy

    expressions = [
        sympy.sympify(value.expression() if isinstance(value, FieldElement) else value)
        for value in values
    ]
    # A float is a rational.
    expressions = [
        e.xreplace({number: sympy.Rational(number) for number in e.atoms(sympy.Float)})
        for e in expressions
    ]
    field, elements = sympy.construct_domain(expressions, field=True, extension=True)
    return [FieldElement(field, element) for element in elements]


class Symbolic(Arithmetic):
    """Entries are SymPy expressions."""

    rank = 2

    def scalar(self, value: Number) -> Number:
        return value if isinstance(value, FieldElement) else _lift([value])[0]

    def array(self, values: Any) -> Array:
        objects = np.asarray(values, dtype=object)
        if all(isinstance(value, FieldElement) for value in objects.flat):
            return objects
        # Lifted together, the entries share one field.
        return np.array(_lift(list(objects.flat)), dtype=object).reshape(objects.shape)

    def root(self, value: Number) -> Number:
        import sympy

        # Not an algebraic field: its degree would double with every new root.
        return FieldElement(sympy.EX, sympy.EX.from_sympy(sympy.sqrt(value.expression())))

    def release(self, entry: Number) -> Number:
        return self.scalar(entry).expression()
