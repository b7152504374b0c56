"""What every solver shares. A solver is the inverse of a square matrix, as a `Structure`."""

from abc import abstractmethod
from functools import partial

import numpy as np

from ..numbers import Array
from ..structures.structure import Structure, on_real_parts


class Solver(Structure):
    """Its constructor sets it up, `solve` solves, and `transpose` gives the transposed solver."""

    #: The matrix that this inverts, where that is kept as a structure.
    inverse_of: Structure | None = None

    @abstractmethod
    def solve(self, b: Array, transposed: bool = False) -> Array:
        """Return the solution for a vector or a matrix, which is real if this solver is."""

    def apply(self, x: Array, transposed: bool = False) -> Array:
        if not x.size:
            return np.zeros((self.shape[transposed], *x.shape[1:]), self.result_type(x))
        if x.dtype.kind == "c" and self.dtype.kind == "f":
            return on_real_parts(partial(self.solve, transposed=transposed), x)
        return self.solve(x, transposed)

    def transpose(self) -> Structure:
        return _Transposed(self)


class _Transposed(Solver):
    def __init__(self, solver: Solver) -> None:
        super().__init__(solver.shape[::-1], solver.dtype)
        self.solver, self.passes = solver, solver.passes
        self.inverse_of = solver.inverse_of and solver.inverse_of.transpose()

    def solve(self, b: Array, transposed: bool = False) -> Array:
        return self.solver.solve(b, not transposed)

    def transpose(self) -> Solver:
        return self.solver
