"""Newton's method for a statement, in one space.

The iteration itself is `solvers.damped_newton`. This module gives it iterates and Jacobians, whose
linear problems are solved on a line or on a box.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.linalg import LinAlgError

from ...contract.space import Space
from ...numbers import EPS, Array
from ...solvers.damped_newton import Status, newton
from ...solvers.factorization import MatrixOverflowError
from ..bvp.differences import third_difference
from ..linear.mesh_search import Solution
from ..problems.terms import DegenerateError
from .evaluation import State
from .statement import NotFiniteError, Statement
from .tree import Symbol

# The iteration aims at this relative error. One whole step follows it, and squares the error.
_TARGET_CORRECTION = 1e-9

# Convergence is quadratic near a solution, so more steps mean a poor guess.
_MAX_NEWTON_STEPS = 40

# One sample of the rounding errors can be smaller than another by this factor.
_ROUNDING_SPREAD = 100


class LinearSolves(Protocol):
    """What Newton's method needs of a line or a box."""

    def solution(self, state: State, tol: float | None) -> Solution:
        """Return the solution of the linearization at a state, which is one whole Newton step."""

    def inverse(self, state: State) -> Callable[[State], tuple[Array, Array]]:
        """Return the map from any state to the correction that the Jacobian at this one gives."""


class Iteration:
    """Newton's method in one space. Its vector holds the coefficients, and then the numbers."""

    def __init__(
        self, statement: Statement, space: Space, solves: LinearSolves, log: Callable[[str], None]
    ) -> None:
        self.statement = statement
        self.space = space
        self.solves = solves
        self.log = log
        self.n = len(statement.functions)
        self.steps = 0
        #: Why the last Jacobian could not be made, if that is known.
        self.cause = ""

    def split(self, z: Array) -> tuple[Array, Array]:
        """Return a column of coefficients for each function, and the numbers."""
        count = self.n * self.space.size
        return z[:count].reshape(-1, self.n), z[count:]

    def state(self, z: Array) -> State:
        """Return the values of the unknowns."""
        c, numbers = self.split(z)
        symbols = [*self.statement.functions, *self.statement.numbers]
        values = dict(zip(symbols, [*c.T.copy(), *numbers], strict=True))
        return State(self.statement.setting, self.space, values)

    def vector(self, values: Mapping[Symbol, Any]) -> Array:
        """Return the vector that holds the values of the unknowns."""
        c = np.column_stack([values[symbol] for symbol in self.statement.functions])
        return np.append(c, [values[symbol] for symbol in self.statement.numbers])

    def sizes(self, z: Array) -> Array:
        """Return about the largest value of each unknown, in a well-conditioned space."""
        c, numbers = self.split(z)
        return np.concatenate([np.abs(c).max(axis=0), np.abs(numbers)])

    def run(self, z: Array) -> tuple[Status, State]:
        """Iterate from a vector."""
        runs = newton(_Point(self, z), _TARGET_CORRECTION, _MAX_NEWTON_STEPS)
        best = runs[-1 if runs[-1].status == Status.SOLVED else 0]
        return best.status, self.state(best.z)


class _Point:
    """An iterate z, with what the damped iteration asks of one."""

    def __init__(self, iteration: Iteration, z: Array) -> None:
        self.iteration = iteration
        self.z = z
        self.sizes = iteration.sizes(z)
        # Each Jacobian samples the equations at its own points.
        self.residual: Any = iteration.state(z)

    def moved(self, step: Array) -> _Point:
        return _Point(self.iteration, self.z - step)

    def zeroed(self, groups: Array) -> _Point:
        """Return the iterate with zero for the unknowns that `groups` selects."""
        z = self.z.copy()
        n = self.iteration.n
        c, numbers = self.iteration.split(z)
        c[:, groups[:n]] = 0
        numbers[groups[n:]] = 0
        return _Point(self.iteration, z)

    def measure(self, step: Array) -> Array:
        return self.iteration.sizes(step)

    def linearized(self) -> _Jacobian:
        return _Jacobian(self)


class _Jacobian:
    """The linearization at an iterate, with its Newton `step`."""

    def __init__(self, at: _Point) -> None:
        self.at = at
        iteration = at.iteration
        try:
            self.correction = iteration.solves.inverse(at.residual)
        except NotFiniteError as error:
            iteration.cause = str(error)
            raise FloatingPointError from None
        except MatrixOverflowError:
            raise FloatingPointError from None
        except DegenerateError:
            raise LinAlgError from None
        iteration.steps += 1
        self.step = np.append(*self.correction(at.residual))
        iteration.log(f"step {iteration.steps}: correction {np.abs(self.step).max():.1e}")

    def solve(self, residual: Any) -> Array:
        return self.step if residual is self.at.residual else np.append(*self.correction(residual))

    @cached_property
    def drift(self) -> Array:
        """A sample of the rounding errors in the step, from tiny scalings of the iterate."""
        z = self.at.z
        iteration = self.at.iteration
        return third_difference(lambda t: self.solve(iteration.state(z * (1 + t))), self.step)

    @cached_property
    def noise(self) -> Array:
        """For each unknown, the size of a correction that may be mere rounding."""
        return np.asarray(_ROUNDING_SPREAD * (self.at.measure(self.drift) + EPS * self.at.sizes))
