"""The fields of SciPy's `OptimizeResult` as `solve_bvp` fills it, for type checkers."""

from typing import Any

from ...numbers import Array
from ...spaces.piecewise import Piecewise
from .solution import DenseOutput


class Result(dict[str, Any]):
    """Each field is also an item."""

    sol: DenseOutput
    #: An array, or None if there are no parameters.
    p: Any
    x: Array
    y: Array
    yp: Array
    rms_residuals: Array
    c: Array
    space: Piecewise | Any
    niter: int
    status: int
    message: str
    success: bool
