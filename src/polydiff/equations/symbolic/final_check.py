"""The last check of a result, against the equations as they were typed.

The solvers beneath check only the linear problem that they are handed. That problem may be the
wrong one: a derivative may be false, an integral may be unresolved, or a number may have dropped
out of the equations. A problem with none of these features pays for a walk over its nodes alone.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...checks.errors import collecting
from ...numbers import EPS, Array
from .derivative_check import derivative_faults
from .evaluation import Grid, State
from .integral_check import integral_faults
from .lines import nudged_functions
from .statement import Item, Statement
from .tree import Symbol

# A function that has collapsed is known to about this many roundings of the size that it had.
_COLLAPSE_ROUNDINGS = 100


def first_fault(items: Sequence[Item], state: State, tol: float | None) -> str | None:
    """Return the message about a term that is at fault in a state, if there is one."""
    # The conditioning of the user's basis is not the subject here.
    with collecting():
        faults = derivative_faults(items, state, tol), integral_faults(items, state, tol)
        return next(chain(*faults), None)


def undetermined_number(statement: Statement, state: State, guess: State) -> Symbol | None:
    """Return a number on which the equations no longer depend, since the functions have collapsed.

    A period or a frequency drops out at an equilibrium. Its column of the Jacobian is then mere
    rounding, which a solver that equilibrates takes for data. So the number is changed grossly,
    and the effect is compared with that of a few roundings in the functions.
    """
    points = [factor._points for factor in state.factors]

    def residuals(changes: Mapping[Symbol, Any]) -> list[Array]:
        grid = Grid(State(state.setting, state.space, state.values | dict(changes)), points)
        return [np.asarray(grid(item.tree)) for item in statement.items]

    def effect(changes: Mapping[Symbol, Any]) -> Array:
        pairs = zip(residuals(changes), unchanged, strict=True)
        return np.array([np.abs(after - before).max() for after, before in pairs])

    unchanged = residuals({})
    noise = effect(nudged_functions(state, guess, _COLLAPSE_ROUNDINGS * EPS).values)
    for symbol in statement.numbers:
        value = state.values[symbol]
        if all((effect({symbol: other}) <= noise).all() for other in (1.1 * value, value + 1)):
            return symbol
    return None
