"""The next mesh of a boundary value problem, from the error that each piece adds."""

import numpy as np

from ...approximation.mesh import at_ends, divided, graded
from ...numbers import EPS, Array

# Above this error a solution shows where it is worst, and little else.
ROUGH = 1e-2

# Graded pieces shrink to this share, over which a low degree still resolves a decaying layer.
_LAYER_GRADING = 1 / 4

# One round cuts a piece into at most this number of parts, since the order of convergence holds
# only near the goal.
_MOST_PARTS = 4


def graded_at_ends(breaks: Array, widths: Array) -> Array:
    """Grade the first and the last piece towards the ends, down to about these widths."""
    ratios = np.clip(np.diff(breaks)[[0, -1]] / widths, 1, 1 / EPS)
    levels = np.ceil(np.log(ratios) / -np.log(_LAYER_GRADING)) - 1
    return graded(breaks, at_ends(breaks, levels), _LAYER_GRADING)


def layer_widths(rates: Array) -> Array:
    """Return the width of the thinnest layer that each end admits, from the Jacobians there."""
    growth = np.linalg.eigvals(rates.transpose(2, 0, 1)).real
    return np.asarray(1 / np.maximum([-growth[0].min(), growth[1].max()], np.finfo(float).tiny))


def refined(breaks: Array, local: Array, error: float, tol: float, degree: int) -> Array:
    """Divide the pieces that add most to the error.

    `local`, of shape (n, n_pieces), is what each piece adds to the error of each component. A piece
    that is cut into k parts is expected to add k**degree times less.
    """
    local = np.minimum(local, 1 / EPS)
    worst = local.max(axis=1, keepdims=True)
    # Errors add up, so the pieces may have to be better than tol.
    goal = min(tol, worst.max() * max(tol / error, 1e-2)) / 4
    if error > ROUGH:
        # Gauss points do not damp a stiff mode, so an unresolved layer spoils some components on
        # every piece. Trust the one whose error is most local.
        marks = (local >= worst / 10)[worst[:, 0] >= min(worst.max(), tol)]
        marked = marks[marks.sum(axis=1).argmin()] | (local.max(axis=0) >= worst.max())
    else:
        marked = local.max(axis=0) >= max(goal, worst.max() / 1e3)
    parts = np.clip(np.ceil((local.max(axis=0) / goal) ** (1 / degree)), 2, _MOST_PARTS)
    return divided(breaks, np.where(marked, np.nan_to_num(parts, nan=2), 1).astype(int))
