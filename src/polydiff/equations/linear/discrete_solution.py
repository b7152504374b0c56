"""What one solve of a discretization gives, in one variable or on a box."""

from typing import NamedTuple

import numpy as np

from ...numbers import Array


class DiscreteSolution(NamedTuple):
    """The unknowns as the discretization holds them, and the errors that the solve itself shows."""

    unknowns: Array
    #: The unknown numbers of the problem.
    parameters: Array = np.zeros(0)
    #: The share of the data for which a singular problem has no solution.
    inconsistency: float = 0.0
    #: The relative error of an iteration that has not converged.
    iteration_error: float = 0.0
    #: How far rounding can change each component, where that is estimated for these data.
    rounding_errors: Array = np.zeros(0)
    #: Whether a finer discretization gave it, since its own is singular.
    is_from_finer: bool = False
