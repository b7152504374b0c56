"""The next mesh of a boundary value problem, from the error that each piece adds."""

import numpy as np

from ...numbers import EPS, Array

# Above this error a solution shows where it is worst, and little else.
ROUGH = 1e-2

# Graded pieces shrink by this factor, over which a low degree still resolves a decaying layer.
_GRADING = 4.0

# One round cuts a piece into at most so many: the order of convergence holds only near the goal.
_MOST_PARTS = 4


def _distinct(breaks: Array, added: Array) -> Array:
    """Add the points that leave room for collocation points that are distinct floats."""
    added = np.unique(added[(added > breaks[0]) & (added < breaks[-1])])
    after = np.searchsorted(breaks, added)
    gaps = np.minimum(breaks[after] - added, np.diff(added, prepend=-np.inf))
    gaps = np.minimum(gaps, added - breaks[after - 1])
    least = 1e3 * EPS * np.maximum(np.abs(added), EPS**2 * (breaks[-1] - breaks[0]))
    return np.insert(breaks, after[gaps > least], added[gaps > least])


def divided(breaks: Array, parts: Array) -> Array:
    """Cut each piece into so many equal parts."""
    piece = np.repeat(np.arange(len(parts)), parts - 1)
    place = 1 + np.arange(len(piece)) - np.searchsorted(piece, piece)
    return _distinct(breaks, breaks[piece] + np.diff(breaks)[piece] * place / parts[piece])


def graded(breaks: Array, widths: Array) -> Array:
    """Grade the first and the last piece towards the ends, down to about these widths."""
    added = []
    for end, inner, width in zip(breaks[[0, -1]], breaks[[1, -2]], widths, strict=True):
        ratio = np.clip(abs(inner - end) / width, 1, 1 / EPS)
        added.append(
            end + (inner - end) / _GRADING ** np.arange(1, np.log(ratio) / np.log(_GRADING))
        )
    return _distinct(breaks, np.concatenate(added))


def layer_widths(rates: Array) -> Array:
    """Return the width of the thinnest layer that each end admits, from the Jacobians there."""
    growth = np.linalg.eigvals(rates.transpose(2, 0, 1)).real
    return np.asarray(1 / np.maximum([-growth[0].min(), growth[1].max()], np.finfo(float).tiny))


def refined(breaks: Array, local: Array, error: float, tol: float, degree: int) -> Array:
    """Divide the pieces that add most to the error."""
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


def coarsened(breaks: Array, local: Array, tol: float, degree: int) -> Array:
    """Join pairs of pieces that would be well within tol as one."""
    widths, errors = np.diff(breaks), np.maximum(local.max(axis=0), EPS)
    firsts = np.arange(0, len(widths) - 1, 2)
    both = widths[firsts] + widths[firsts + 1]
    joined = np.maximum(*(errors[i] * (both / widths[i]) ** degree for i in (firsts, firsts + 1)))
    return np.delete(breaks, firsts[joined < tol / 100] + 1)
