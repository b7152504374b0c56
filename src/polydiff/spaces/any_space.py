"""The type of a space whose kind only a run can tell."""

from typing import TYPE_CHECKING, Any, Self

from ..bases.basis import Basis
from ..contract.space import Space
from ..operators.operator import Operator
from .piecewise import Piecewise
from .tensor.tensor_product import TensorProduct

if TYPE_CHECKING:

    class AnySpace(Basis, Piecewise, TensorProduct):  # type: ignore[misc]
        """A type checker allows the uses of every kind, and still finds a name that none has."""

        def derivative(self, order: int = 1, *, axis: int = ..., into: Any = None) -> Operator: ...

        def antiderivative(
            self, order: int = 1, *, axis: int = ..., anchor: Any = None, into: Any = None
        ) -> Operator: ...

        def pseudoinverse(self, *, axis: int = ...) -> Operator: ...

        def evaluation(self, x: Any = None, order: Any = 0, side: str = ...) -> Operator: ...

        def conversion(self, into: Space) -> Operator: ...

        def resized(self, *n: Any, **named: Any) -> Self: ...

else:
    AnySpace = Space
