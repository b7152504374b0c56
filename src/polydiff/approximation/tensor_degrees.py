"""A degree for each variable of a tensor product.

Each comes from the function along some lines in that variable. The interpolant is then checked at
scattered points, and the worst of those give further lines.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..checks.errors import collecting
from ..contract.space1d import Space1D
from ..numbers import EPS, Array
from ..spaces.decaying import Decaying
from ..spaces.tensor.tensor_product import TensorProduct
from .refinement import Attempt, refine
from .resizing import Sized, resized_by, sized
from .series import FEWEST_SAMPLES, Goal

#: A product gets no more terms than this, which one sampling fills in about a second.
MOST_TERMS = 2**22

# The degree of a variable is first chosen from the function along this number of lines.
_FIRST_LINES = 24

# Each round adds the lines through this number of the points at which the interpolant is worst.
_MORE_LINES = 8

# Each round samples the whole product, so no more than these are tried.
_MOST_SAMPLING_ROUNDS = 4


def _scattered(space: Space1D, rng: np.random.Generator, count: int) -> Array:
    """Return points that cluster at the ends, as errors do."""
    ends = space.resized(8)._points[[0, -1]] if isinstance(space, Decaying) else space._float_domain
    share = (1 - np.cos(np.pi * rng.random(count))) / 2
    return np.asarray(ends[0] + (ends[1] - ends[0]) * share)


def _along(f: Callable[[Array], Array], lines: Array, axis: int) -> Callable[[Array], Array]:
    """Return f as a function of one variable, with a column for each line and component.

    `lines` has shape (n_variables, n_lines), and holds a point on each line.
    """

    def on_lines(x: Array) -> Array:
        points = np.repeat(lines[:, np.newaxis], len(x), axis=1).astype(np.result_type(lines, x))
        points[axis] = x[:, np.newaxis]
        return f(points.reshape(len(lines), -1)).reshape(len(x), -1)

    return on_lines


def sized_product(goal: Goal, space: TensorProduct) -> Sized:
    """Return a function in the least resized product that holds it.

    The state of the search is a point on each line, of shape (n_variables, n_lines), and the number
    of the round. Each round tightens the tolerance of the variables.
    """
    space.resized(1)  # It refuses what has no rule for another size.
    rng = np.random.default_rng(0)
    count = len(space.bases)
    test_points = np.array([_scattered(basis, rng, 2 * FEWEST_SAMPLES) for basis in space.bases])
    exact = goal.f(test_points)
    goal.scale = np.maximum(goal.scale, np.abs(exact).max(axis=0))

    def attempt(state: tuple[Array, int]) -> Attempt[tuple[Array, int], Sized]:
        """Size each factor along the lines, and measure the interpolant at the test points.

        The next round adds lines through the worst test points and through the peaks.
        """
        lines, rounds = state
        # The errors of the variables add up, and interpolation doubles each.
        tol = goal.tol / (2 * count * rounds)
        scale = np.tile(goal.scale, lines.shape[1])
        parts = [
            sized(Goal(_along(goal.f, lines, axis), tol, scale), basis)
            for axis, basis in enumerate(space.bases)
        ]
        factors = [part.space for part in parts]
        while math.prod(factor.size for factor in factors) > MOST_TERMS:
            largest = max(range(count), key=lambda axis: factors[axis].size)
            factors[largest] = resized_by(factors[largest], 1 / 2)
        product = TensorProduct(factors)
        with collecting():
            values = product._samples(lambda *x: goal.f(np.array(np.broadcast_arrays(*x))))
            goal.scale = np.maximum(goal.scale, np.abs(values).max(axis=0))
            c = product._coefficients(values)
            misfits = (np.abs(product._evaluate(c, test_points) - exact) / goal.scale).max(axis=1)
        error = float(np.nan_to_num(misfits, nan=np.inf).max())
        if goal.tol:
            # The lines reach the walls, where the test points do not.
            error = max(error, *(part.error for part in parts))
        is_whole = all(
            part.is_resolved and part.space is factor
            for part, factor in zip(parts, factors, strict=True)
        )
        # Each line has its own rounding, which the next variable's interpolation magnifies.
        is_close = error <= (goal.tol or 16 * count * max(4 * EPS, *(part.error for part in parts)))
        worst = test_points[:, np.argsort(-misfits)[:_MORE_LINES]]
        places = np.unravel_index(np.abs(values).argmax(axis=0)[:_MORE_LINES], product._shape)
        peak = np.array([factor._points[i] for factor, i in zip(factors, places, strict=True)])
        finer = np.hstack([lines, worst, peak]), rounds + 1
        is_last = is_close or not is_whole
        result = Sized(product, c, error, is_whole and (is_close or error < 1e4 * EPS))
        return Attempt(result, error, None if is_last else finer)

    return refine(
        (test_points[:, :_FIRST_LINES], 1), attempt, most_rounds=_MOST_SAMPLING_ROUNDS
    ).result
