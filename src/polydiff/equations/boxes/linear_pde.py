"""`linear_pde`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...spaces.tensor.tensor_product import TensorProduct
from ..linear.system import LinearSystem
from ..problems.parsing import posed_on_a_box
from .coupled_solver import CoupledSolver
from .degree_search import resolved_solution


def linear_pde(
    space: TensorProduct,
    terms: Mapping[tuple[int, ...], Any],
    f: Any = 0,
    conditions: Iterable[Any] = (),
) -> LinearSystem:
    """Set up a linear partial differential equation on a box.

    Parameters
    ----------
    space : TensorProduct
        That of the solution, without `indices`, in any number of variables.
    terms : dict
        For each coefficient, the order of the derivative in each variable, as in
        ``{(2, 0): 1, (0, 2): 1}`` for the Laplacian. A coefficient is a number, a function of all
        the variables, or its values at ``space.points``. For a system it is an n × n nested list of
        those, and a lone one stands for its multiple of the identity.
    f : number, function or array
        The right-hand side, or for a system a list of n.
    conditions : sequence of (axis, rows, values)
        `rows` is an operator of that factor, and an axis takes as many rows as in `linear_ode`.
        `values` is one item for all rows or a list with one for each, and an item is a number or a
        function of the other variables. A singular problem also takes pairs such as
        ``(space.integral(), 0)``. In a system, `rows` lists an operator or None for each component.

    Returns
    -------
    LinearSystem
        As for `linear_ode`. Its `lift()` takes, for each row in turn, the coefficients of that
        row's values in the other factors. A system's solution has the shape ``(size, n)``.

    Notes
    -----
    An operator that separates is solved directly, which is seen from the values of the
    coefficients. Any other takes GMRES, preconditioned by the nearest one that does.

    An LU factorization takes over where those lose digits or converge slowly, as with a high
    contrast in the coefficients. It takes up to 8192 unknowns, or 24,576 where the matrix is
    sparse, and at those sizes some seconds. Beyond them, an iteration that fails gets a
    `ConditioningWarning`, and each variable must have its highest derivative in a term of its own.

    At second order, pieces may be graded down to 1e-8 of the domain in every variable. At the
    orders four and six that holds for one variable. If several are graded, stop near 1e-4; beyond
    that you may get a warning or an error.

    The operators of a system act on its solution flattened.

    Examples
    --------
    >>> X = polydiff.Legendre(2)
    >>> square = polydiff.TensorProduct([X, X])
    >>> walls = [(axis, X.evaluation([-1, 1]), lambda s: s**2 + 1) for axis in (0, 1)]
    >>> c = polydiff.linear_pde(square, {(2, 0): 1, (0, 2): 1}, 4, walls).solve()
    >>> print(f"{square.evaluate(c, [0.5, 0.5]):.12f}")
    0.500000000000
    """
    with np.errstate(all="ignore"):
        problem = posed_on_a_box(space, {"terms": terms}, f, conditions)
        solver = CoupledSolver.of(problem, space.bases)
    return LinearSystem(solver, partial(resolved_solution, problem))
