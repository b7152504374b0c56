"""The user's guess, as the state from which Newton's method starts."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...bases.chebyshev import Chebyshev
from ...checks.functions import scalar_valued
from ...checks.inputs import as_number, is_number
from ...contract.space import Space
from ...functions.families import factors_of
from ...functions.function import Function
from ...numbers import EPS, FLOAT, Array
from .evaluation import Grid, State
from .expression import Expression, Unknown
from .nonlinear import Iteration
from .statement import Statement
from .tree import Symbol, symbols_of

# Linear conditions are met in one step, and others in a few.
_MAX_CONDITION_STEPS = 8


def as_guess(guess: Any) -> dict[Symbol, Any]:
    """Return a checked guess."""
    guess = {} if guess is None else guess
    if not (isinstance(guess, Mapping) and all(isinstance(key, Unknown) for key in guess)):
        shown = reprlib.repr(guess) + "; equations and conditions go in one list"
        raise TypeError(f"guess must map unknowns to values, as {{u: 1}}, got {shown}")
    by_symbol = {}
    for unknown, value in guess.items():
        if is_number(value) or unknown._space is None:
            name = "a guess" if is_number(value) else f"the guess for {unknown}"
            value = FLOAT.scalar(as_number(value, name))
        elif not callable(value) or (isinstance(value, Expression) and symbols_of(value._tree)):
            raise TypeError(
                f"the guess for {unknown} must be a number or a function of the variables, got "
                f"{reprlib.repr(value)}"
            )
        by_symbol[unknown._symbol] = value
    return by_symbol


def _smooth(space: Space, values: Array) -> Array:
    """Return coefficients without those at rounding level, which derivatives would magnify."""
    c = space._coefficients(values)
    is_series = not any(factor._holds_values for factor in factors_of(space))
    return np.where(np.abs(c) > 4 * EPS * np.abs(c).max(), c, 0) if is_series else c


def guessed(statement: Statement, space: Space, guess: dict[Symbol, Any]) -> State:
    """Return a guess in a space.

    An unknown with no guess starts at zero, but an auxiliary one starts at the tree that it stands
    for. The unknowns in that tree are therefore given their values before it.
    """
    state = State(statement.setting, space, {})
    points = [factor._points for factor in factors_of(space)]

    def add(symbol: Symbol) -> None:
        value = guess.get(symbol, 0.0)
        if isinstance(value, Function) and value.space == space and value.coef.ndim == 1:
            state.values[symbol] = value.coef
            return
        tree = value._tree if isinstance(value, Expression) else None
        if symbol not in guess and symbol.meaning is not None:
            tree = symbol.meaning
            for other in symbols_of(tree) - set(state.values):
                add(other)
        if tree is not None:
            values = Grid(state, points).whole(tree).ravel()
        elif callable(value):
            values = scalar_valued(space._samples(value), "a guess")
        else:
            values = np.full(space.size, value)
        if not np.isfinite(values).all():
            raise ValueError("a guess must be finite, not inf or NaN")
        state.values[symbol] = _smooth(space, values) if symbol.space else values[0]

    for symbol in [*statement.functions, *statement.numbers]:
        add(symbol)
    return state


def meeting_conditions(iteration: Iteration, z: Array) -> Array:
    """Return a vector nearby that is not degenerate, and in one variable meets the conditions.

    A constant is added to each unknown. Gauss-Newton steps on the conditions alone then follow,
    each the least change in a norm that penalizes high degrees.

    The vector z holds the coefficients and then the numbers. With the residuals r of the conditions
    and their Jacobian J, a step is ``z - W (J W)⁺ r``, where the diagonal matrix W has (1 + k)⁻⁴
    for degree k, and 1 for a number.
    """
    statement, space = iteration.statement, iteration.space
    ones = dict.fromkeys([*statement.functions, *statement.numbers], 1.0)
    shift = float(np.abs(z).max() / 10 or 1)
    z = z + iteration.vector(guessed(statement, space, ones).values) * shift
    if not statement.conditions or not isinstance(space, Chebyshev):
        return z
    # The least change is one of a low degree, under these weights.
    weights = np.repeat(1 / (1.0 + np.arange(space.size)) ** 4, iteration.n)
    weights = np.append(weights, np.ones(len(statement.numbers)))
    for _ in range(_MAX_CONDITION_STEPS):
        grid = Grid(iteration.state(z), [np.zeros(1)])
        rows = []
        for item in statement.conditions:
            gradient = {s: np.zeros(space.size if s.space else ()) for s in ones}
            grid.add_gradient(item.tree, np.ones((1, 1)), gradient)
            rows.append(iteration.vector({s: np.squeeze(row) for s, row in gradient.items()}))
        misses = np.array([grid.whole(item.tree)[0] for item in statement.conditions])
        if not np.isfinite([*np.ravel(rows), *misses]).all():
            break
        z = z - weights * np.linalg.lstsq(rows * weights, misses, rcond=None)[0]
    return z
