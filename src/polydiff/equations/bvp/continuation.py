"""Continuation in the stiffness, for a guess from which Newton's method fails.

The slopes f are multiplied by a factor that grows to 1, and each solution is the next guess. An
equation that only names a derivative, as y₀' = y₁ does, is left alone. For ε y'' = F this is
continuation in ε, though the user names no ε. Scaling all equations grows the interval instead.

References
----------
J. R. Cash, G. Moore and R. W. Wright, An automatic continuation strategy for the solution of
singularly perturbed nonlinear boundary value problems, ACM Transactions on Mathematical Software 27
(2001).
"""

from dataclasses import replace

import numpy as np

from ...approximation.mesh import coarsened
from ...numbers import EPS, Array
from ...solvers.damped_newton import Status
from ...structures.norms import probe
from .adaptation import Adaptation, Guess, Outcome
from .problem import Problem

# A stage is only a guess for the next, so it needs few digits.
_STAGE_TOL = 1e-4

# The factors that are tried for a start. The last tames a rate of 1/eps.
_STARTS = 10.0 ** -np.array([1, 2, 3, 4, 6, 8, 12, 16])

# A path is given up if the factor can only grow by a smaller ratio than this, which means a fold,
# or a layer that moves.
_LEAST_RATIO = 1.005

# From one stage to the next, the factor grows by at most this ratio.
_MOST_RATIO = 10.0

# The work on a path is limited to this number of Newton steps on its first mesh, which is about a
# second for a small problem. Layers down to a width of 1e-7 take under half of that.
_PATH_BUDGET_STEPS = 600


def _names_a_derivative(problem: Problem, breaks: Array, guess: Guess) -> Array:
    """Tell for each equation whether its slope is a constant multiple of another component.

    The ratios f_i / y_j, of shape (n, n, 4), are taken at four points. The guess is first
    perturbed, so that a zero or constant one does not make a ratio look constant.
    """
    # Any four points tell a constant ratio from one that varies.
    x = breaks[0] + (breaks[-1] - breaks[0]) * np.array([0.13, 0.37, 0.61, 0.89])
    y = guess.y(x)
    y = y + (np.abs(y).max() or 1) / 10 * (1 + np.abs(probe(y.size)).reshape(y.shape))
    ratios = replace(problem, S=None).f(x, y, guess.p)[:, None] / y
    is_constant = np.abs(ratios - ratios[..., :1]).max(axis=2) < 1e-12 * np.abs(ratios[..., 0])
    # Only a later component counts, so that the last equation of y'' = y/ε is scaled.
    return np.asarray(np.triu(is_constant, 1).any(axis=1))


def _follow(goal: Adaptation, scaled: Array, breaks: Array, guess: Guess) -> Outcome | None:
    """Return the outcome at the end of the path, if that is reached.

    The equations marked in `scaled` are multiplied by the largest of `_STARTS` that can be solved.
    That factor then grows to 1 by a ratio, which rises after a success and falls after a failure.
    """
    spent: list[int] = []

    def report(outcome: Outcome) -> None:
        # The check of a solution costs about two steps.
        spent.append((outcome.steps + 2) * outcome.step_work)
        goal.report(outcome)

    def stage(factor: float, breaks: Array, guess: Guess) -> Outcome:
        problem = replace(goal.problem, factors=np.where(scaled, factor, 1.0))
        # A stage that needs many more pieces than the last was too long a step.
        max_nodes = min(goal.max_nodes, 3 * len(breaks) + 100)
        easier = Adaptation(problem, _STAGE_TOL, goal.degree, max_nodes, report, is_close=True)
        return easier.run(breaks, guess)

    for factor in _STARTS:
        last = stage(factor, breaks, guess)
        if last.status == Status.SOLVED:
            break
    else:
        return None
    ratio = _MOST_RATIO**0.5
    budget = _PATH_BUDGET_STEPS * last.step_work
    while factor == 1 or sum(spent) < budget:
        assert last.estimate
        breaks = last.equations.grid.breaks
        guess = last.as_guess()
        if factor == 1:
            return goal.run(breaks, guess)
        following = min(1.0, factor * ratio)
        breaks = coarsened(breaks, last.estimate.local.max(axis=0), _STAGE_TOL / 100, goal.degree)
        outcome = stage(following, breaks, guess)
        if outcome.status == Status.SOLVED:
            last = outcome
            factor = following
            ratio = min(ratio**1.5, _MOST_RATIO)
        else:
            ratio = (following / factor) ** 0.4
            if ratio < _LEAST_RATIO:
                break
    return None


def solve_with_continuation(goal: Adaptation, breaks: Array, guess: Guess) -> Outcome:
    """Refine from the guess, and if that comes near no solution, try each continuation.

    The first path scales only the equations that do not just name a derivative, and the second
    scales all. If neither reaches the end, the outcome from the guess is returned.
    """
    best = goal.run(breaks, guess)
    if best.status == Status.SOLVED or best.error < _STAGE_TOL:
        return best
    # A solution that rounding leaves undetermined is no fault of the guess.
    if best.estimate and best.estimate.is_rounding(_STAGE_TOL):
        return best
    # Pieces that shrank below any layer have met a singularity, which every stage would share.
    if best.estimate and best.equations.grid.half.min() < EPS**2 * (breaks[-1] - breaks[0]):
        return best
    try:
        links = _names_a_derivative(goal.problem, breaks, guess)
    except (FloatingPointError, OverflowError):
        return best
    paths = [~links]
    if links.any():
        paths.append(np.ones_like(links))
    for scaled in paths:
        outcome = _follow(goal, scaled, breaks, guess)
        if outcome and (outcome.status == Status.SOLVED or outcome.error < _STAGE_TOL):
            return outcome
    return best
