"""Whether the conditions at a singular end can be met.

A discretization meets even an impossible condition, by a false layer in its last piece. As that
piece shrinks, what is prescribed changes across it by as much as ever. For a true solution, which
is continuous there, the change tends to zero.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from ...approximation.mesh import least_width
from ...numbers import FLOAT, Array
from ..problems.counted_problem import CountedProblem
from ..problems.restatement import evaluations
from .assessment import ROUNDING, UNRESOLVED
from .linear_solver import LinearSolver

# Each piece is this share of the one before it.
_RATIO = 1 / 8

# On this share of the domain, the smooth part of a solution changes by no more than rounding.
_THINNEST = 1e-16

# The thinnest piece is at least this multiple of the least width that floats allow, so that the
# terms keep a few digits on it.
_LEAST_WIDTHS = 1e5

# The two meshes that are compared differ by this number of pieces.
_LEVELS = 3

# A change that keeps this share on the deeper mesh falls more slowly than a power of 1/100.
_PERSISTENT_SHARE = 0.94

#: From breakpoints to the solver of a problem on them.
SolverOn = Callable[[Array], LinearSolver]


class FalseLayer(NamedTuple):
    """A solution that meets an impossible condition by a false layer, and its warning."""

    solver: LinearSolver
    message: str


def _prescribed(problem: CountedProblem, end: float) -> Iterator[tuple[int, int]]:
    """Yield each component and order of derivative that the conditions take at a point."""
    for rows in problem.conditions.rows:
        for component, part in enumerate(rows):
            for request in [] if part is None else evaluations(part._expression):
                if end in FLOAT.array(request.x):
                    yield component, request.order


class _GradedEnd:
    """Solutions on meshes that are graded towards ``ends[0]``, by some number of levels.

    Level k adds the breakpoint ``end + length * _RATIO**k``. Those of `breaks` that lie among
    these are dropped. ``solver(levels)`` solves on such a mesh, once for each number of levels.
    """

    def __init__(self, ends: Array, breaks: Array, solver_on: SolverOn) -> None:
        self.end = ends[0]
        self.length = ends[1] - ends[0]
        span = abs(self.length)
        thinnest = max(_THINNEST, _LEAST_WIDTHS * float(least_width(self.end, span)) / span)
        #: The number of levels at which the last piece is as thin as it may be.
        self.depth = int(np.log(thinnest) / np.log(_RATIO))
        is_outside = (np.abs(breaks - self.end) > 2 * _RATIO * span) | (breaks == self.end)

        def solver(levels: int) -> LinearSolver:
            steps = self.end + self.length * _RATIO ** np.arange(1, levels + 1)
            return solver_on(np.union1d(breaks[is_outside], steps))

        self.solver = cache(solver)

    def _change(self, levels: int, component: int, order: int) -> float:
        """Return the change of a derivative across the last piece, over its size elsewhere.

        The change is taken from the end to twice the width of the last piece. The size is the
        largest value at nine inner points, and at least the component's scale over
        length**order.
        """
        solver = self.solver(levels)
        c = solver.unknowns.reshape(-1, solver.scheme.n)[:, component]
        shares = np.append([0, 2 * _RATIO**levels], np.linspace(0.1, 0.9, 9))
        values = solver.scheme.work.evaluation(self.end + self.length * shares, order) @ c
        usual = solver.scales[component, 0] / abs(self.length) ** order
        return float(abs(values[1] - values[0]) / max(np.abs(values[2:]).max(), usual))

    def is_impossible(self, component: int, order: int) -> bool:
        """Tell whether the change across the last piece outlasts grading, and is not rounding."""
        if self.depth <= _LEVELS:
            return False
        before = self._change(self.depth - _LEVELS, component, order)
        if before < UNRESOLVED:
            return False
        after = self._change(self.depth, component, order)
        return after > max(_PERSISTENT_SHARE * before, 10 * self.solver(self.depth).rounding)


def _is_singular_to_the_last(problem: CountedProblem, ends: Array) -> bool:
    """Tell whether terms outgrow the leading one on the last floats too, unlike in a true layer.

    Each term's ratio to the leading one is taken 100 least widths from ``ends[0]``, and then at
    one. It grows a hundredfold for a simple pole, and hardly at all for bounded terms.
    """
    length = ends[1] - ends[0]
    x = ends[0] + np.sign(length) * least_width(ends[0], abs(length)) * np.array([100, 1])
    ratios = np.vstack([problem.term_ratios(i, x) for i in range(problem.n)])
    return bool((ratios[:, 1] > 10 * ratios[:, 0]).any())


def false_layer(problem: CountedProblem, breaks: Array, solver_on: SolverOn) -> FalseLayer | None:
    """Return the false layer at a singular end, if the conditions call for one.

    An end is examined if a condition is posed there and the terms are unbounded against the
    leading one. A problem that the single piece of `breaks` resolves has no layer. Otherwise
    each prescribed derivative is tested on meshes graded towards that end.
    """
    for side in np.flatnonzero(problem.singular_ends.any(axis=0)):
        ends = np.roll(problem.space._float_domain, side)
        prescribed = sorted(set(_prescribed(problem, ends[0])))
        if not (prescribed and _is_singular_to_the_last(problem, ends)):
            continue
        # Whether the problem itself is singular is for the refinement to tell.
        with suppress(LinAlgError):
            plain = solver_on(breaks)
            if plain.scheme.tails(plain.unknowns).max() < ROUNDING / 10 and len(breaks) == 2:
                continue
            graded = _GradedEnd(ends, breaks, solver_on)
            for component, order in prescribed:
                if graded.is_impossible(component, order):
                    what = f"derivative of order {order}" if order else "value"
                    return FalseLayer(
                        graded.solver(graded.depth),
                        f"the equation is singular at {ends[0]:g}, where no solution has the "
                        f"{what} that the conditions ask for, so the result has a false layer "
                        "there; leave that condition out for the bounded solution",
                    )
    return None
