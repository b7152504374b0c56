"""The check that each derivative which was taken symbolically is true at the solution.

The chain rule takes the derivative of a step for zero, and any ufunc for analytic. Whether that was
right shows in the fundamental theorem of calculus: on every interval (a, b),

    g(b) - g(a) = ∫ g' dx.

The two sides are compared on cells, and the cells where they differ are subdivided. At a corner or
a weak singularity the difference then vanishes. At a jump, or for a wrong derivative, it stays.
On a box, this is done along a few lines in the variable of the derivative.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from ...algorithms.nodes.legendre import Gauss
from ...functions.families import breaks_of, chebyshev_for
from ...numbers import EPS, TINY, Array
from ..linear.assessment import UNRESOLVED
from .evaluation import State
from .expression import Differentiation, Expression, parts_of
from .lines import along_lines, nudged_functions
from .statement import Item
from .tree import Integral, Jet, Tree, Variable, axes_of, nodes_of, symbols_of

# The chain rule holds everywhere for these entire functions, so nothing made of them is checked.
_UNCHECKED_UFUNCS = (
    np.add,
    np.multiply,
    np.exp,
    np.expm1,
    np.sin,
    np.cos,
    np.sinh,
    np.cosh,
    special.erf,
)

# The cells keep this share of the domain away from an end at which g is singular.
_SINGULAR_MARGIN = 1e-4

# They keep this share away from any other end, where a step may switch by mere rounding.
_REGULAR_MARGIN = 1e-7

# Noise of this relative size stays far below a fault, even if it adds up over all cells.
_HARMLESS_NOISE = 1e-9

# The unknowns are changed by this share to see how g responds, far above rounding and yet linear.
_PERTURBATION = 1e-6

# There are this many cells at first, and one more for each two terms of the solution.
_FEWEST_CELLS = 32

# More cells than this would cost more than the solve.
_MOST_CELLS = 300

# A cell is integrated by a Gauss rule of this many points, and is subdivided into as many parts.
_CELL_POINTS = 8

# After this many subdivisions a cell is about as narrow as the floats allow.
_MAX_SUBDIVISIONS = 12

# No more cells than this are subdivided in a round, which bounds the work on a wrong derivative.
_MOST_SUBDIVIDED = 256


def derivative_faults(items: Sequence[Item], state: State, tol: float | None) -> Iterator[str]:
    """Yield a message for each derivative that is false at a state."""
    limit = max(UNRESOLVED, tol or 0)
    for item in items:
        for expression, derivation in _doubtful_derivatives(item, state):
            error, place = _largest_misfit(derivation, state, limit)
            if error <= limit:
                continue
            term = f"{expression} in {item.source}"
            if place is None:
                yield (
                    f"the derivative {term} is off by about {min(error, 1):.0e}, since a function "
                    "in it is not analytic or varies too fast; write that derivative out, or "
                    "differentiate a Function that approximates it"
                )
            else:
                yield (
                    f"the derivative {term} is false: what is differentiated jumps near "
                    f"{place:.6g}, by {min(error, 1):.0e} of its size, and that delta function is "
                    "left out; smooth the step, as with np.tanh, or give each side of the jump an "
                    "unknown function of its own, mapped onto the domain"
                )


def _doubtful_derivatives(item: Item, state: State) -> Iterator[tuple[Expression, Differentiation]]:
    """Yield each differentiation in an item that may be false, with the term that made it."""
    for part in parts_of(item.source):
        if isinstance(part, Expression):
            for derivation in part._differentiations:
                is_known = symbols_of(derivation.operand) <= state.values.keys()
                if is_known and not _is_entire(derivation.operand, derivation.axis):
                    yield part, derivation


def _is_entire(tree: Tree, axis: int) -> bool:
    """Tell whether a tree depends on a variable through entire functions alone."""
    for node in nodes_of(tree):
        operation = node.operation
        if axis not in node.axes or isinstance(operation, Variable | Jet | Integral):
            continue
        if operation is np.power:
            exponent = node.arguments[1]
            is_entire = isinstance(exponent, float) and exponent.is_integer() and exponent > 0
        elif operation is np.true_divide:
            is_entire = axis not in axes_of(node.arguments[1])
        else:
            is_entire = any(operation is function for function in _UNCHECKED_UFUNCS)
        if not is_entire:
            return False
    return True


def _variation(derivation: Differentiation, state: State, x: Array) -> float:
    """Return how far g varies, or where its terms cancel, a size beside which noise is small.

    At each x, the size is |g(x) - g(middle point)| plus the noise of g over `_HARMLESS_NOISE`.
    """
    values = along_lines(derivation.operand, state, derivation.axis, x)
    # A change of x by a few roundings shows the noise of the evaluation.
    noise = np.abs(
        along_lines(derivation.operand, state, derivation.axis, x * (1 + 4 * EPS)) - values
    )
    noise += EPS * np.abs(values)
    sizes = np.abs(values - values[len(values) // 2])
    sizes = np.nan_to_num(sizes + noise / _HARMLESS_NOISE, posinf=0).max(axis=1)
    # The largest tenth is left out, so that a singular end does not set the scale.
    return float(max(np.quantile(sizes, 0.9), TINY))


def _largest_misfit(
    derivation: Differentiation, state: State, limit: float
) -> tuple[float, complex | None]:
    """Return ``max |g(b) - g(a) - ∫ g'|`` over the variation of g, and the place of a jump, if any.

    The cells are kept as shares of the domain, which may be reversed or complex.

    Here g is the operand of `derivation`, and (a, b) is a cell. The result is (0, None) as soon as
    the misfits of all cells sum to at most `limit`. A jump is reported if the worst cell has been
    narrowed below √eps of the domain.
    """
    start, end = chebyshev_for(state.factors[derivation.axis])._float_domain
    breaks = breaks_of(state.factors[derivation.axis])[1:-1]
    break_shares = np.sort(np.real((breaks - start) / (end - start)))
    gauss = Gauss(_CELL_POINTS - 1)
    nodes = (gauss.nodes() + 1) / 2
    weights = gauss.quadrature() / 2

    nudged = nudged_functions(state, state, _PERTURBATION)

    def values(tree: Tree, shares: Array, at: State = state) -> Array:
        lines = along_lines(tree, at, derivation.axis, start + (end - start) * shares.ravel())
        return lines.reshape(*shares.shape, -1)

    def misfits_on(left: Array, widths: Array) -> Array:
        """Return the misfit on each cell and line, or 0 where it is rounding or not finite."""
        at_ends = values(derivation.operand, np.array([left, left + widths]))
        slopes = values(derivation.derivative, left + np.outer(nodes, widths))
        integrals = np.tensordot(weights, slopes, 1) * (end - start) * widths[:, np.newaxis]
        misfits = at_ends[1] - at_ends[0] - integrals
        # At a breakpoint, the derivatives of a solution are continuous only to its accuracy.
        first, last = np.searchsorted(break_shares, [left, left + widths])
        allowed = np.where(first < last, limit, 100 * EPS)[:, np.newaxis]
        # Near a singular end, g magnifies the rounding of the unknowns.
        response = np.abs(
            values(derivation.operand, np.array([left, left + widths]), nudged) - at_ends
        )
        noise = allowed * np.abs(at_ends) + response * (1000 * EPS / _PERTURBATION)
        return np.where(np.abs(misfits) > noise.max(axis=0), misfits, 0)

    n_cells = min(_FEWEST_CELLS + state.factors[derivation.axis].size // 2, _MOST_CELLS)
    is_regular = np.isfinite(values(derivation.derivative, np.array([0.0, 1.0]))).all(axis=1)
    margins = np.where(is_regular, _REGULAR_MARGIN, _SINGULAR_MARGIN)
    # The margins differ, so that no edge of a cell falls on a place such as the middle.
    edges = np.linspace(margins[0], 1 - np.sqrt(2) * margins[1], n_cells + 1)
    scale = _variation(derivation, state, start + (end - start) * edges)

    left = edges[:-1]
    widths = np.diff(edges)
    misfits = misfits_on(left, widths) / scale
    for _ in range(_MAX_SUBDIVISIONS):
        errors = np.abs(misfits).max(axis=1)
        if errors.sum() <= limit:
            return 0.0, None
        worst = np.argsort(-errors)[:_MOST_SUBDIVIDED]
        worst = worst[errors[worst] > limit / len(errors)]
        part_widths = np.repeat(widths[worst] / _CELL_POINTS, _CELL_POINTS)
        places = np.tile(np.arange(_CELL_POINTS), len(worst))
        part_left = np.repeat(left[worst], _CELL_POINTS) + places * part_widths
        left = np.append(np.delete(left, worst), part_left)
        widths = np.append(np.delete(widths, worst), part_widths)
        part_misfits = misfits_on(part_left, part_widths) / scale
        misfits = np.vstack([np.delete(misfits, worst, axis=0), part_misfits])

    # The misfits of an inexact rule on a fast wave cancel in the running sum. Faults add up.
    error = float(np.abs(np.cumsum(misfits[np.argsort(left)], axis=0)).max())
    errors = np.abs(misfits).max(axis=1)
    cell = errors.argmax()
    is_jump = widths[cell] < np.sqrt(EPS)
    return error, start + (end - start) * left[cell] if is_jump else None
