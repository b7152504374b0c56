"""The thin modes that a condition binds to an end, such as exp(h x) for u' = h u.

No point of a grid may lie within one. But a condition that mixes derivatives has a length of its
own, and a mesh that is graded down to that length shows them, at any order and in systems.
"""

from __future__ import annotations

from contextlib import suppress
from itertools import combinations

import numpy as np

from ...approximation.mesh import GRADING, at_ends, graded
from ...bases.monomial import Monomial
from ...numbers import TINY, Array
from ...structures.structure import Structure
from ..linear.layers import given_breaks
from ..linear.mesh_search import scheme_on
from ..problems.counted_problem import CountedProblem
from ..problems.restatement import Restatement
from ..problems.terms import at
from .pencil import Pencil

# A mode that decays by this number of powers of e over the interval is thin.
_THIN_MODE_DECAY = 30

# Beyond this, the higher derivative in a condition is only the rounding of a lower one.
_ROUNDED = 1e11

# The tail of a thin mode on the graded mesh, and its size on the widest piece, are below this.
_NEGLIGIBLE_MODE_TAIL = 1e-6


def _no_entries() -> Structure:
    raise ValueError("rows that are given by their entries name no derivatives")


def decay_rates(problem: CountedProblem, ends: Array) -> Array:
    """Return the highest rate at which the conditions let a mode decay from each end, or 0.

    A row ``Σ w_j u^(j) = 0`` balances two of its terms on exp(-r x) if r = |w_i / w_j|^(1 / (j -
    i)). The weights are read off by applying the row to monomials centred on the end. `foldings` is
    r times the length: about the powers of e by which the mode decays over the interval.
    """
    rates = np.zeros(2)
    order = max(problem.orders.highest)
    length = ends[1] - ends[0]
    for rows in problem.conditions.rows:
        parts = [part._expression for part in rows if part is not None]
        if order < 2 or not (len(parts) > 1 or parts[0].operands):
            continue
        for side, end in enumerate(ends.tolist()):
            taylor = Monomial(order - 1, domain=(end - length, end + length))
            with suppress(ValueError):
                restated = Restatement(problem.space, taylor, _no_entries)
                weights = np.max([np.abs(restated(part).dense()) for part in parts], axis=0)
                for low, high in combinations(range(order), 2):
                    foldings = (weights[:, low] / (weights[:, high] + TINY)) ** (1 / (high - low))
                    is_thin = (foldings > _THIN_MODE_DECAY) & (foldings < _ROUNDED)
                    rates[side] = max(rates[side], foldings[is_thin].max(initial=0) / length)
    return rates


def _graded(breaks: Array, rates: Array) -> Array:
    foldings = np.maximum(1, rates * np.diff(breaks)[[0, -1]])
    return graded(breaks, at_ends(breaks, np.log(foldings) / -np.log(GRADING)))


def into_thin_modes(problem: CountedProblem, breaks: Array) -> Array:
    """Return breakpoints that are graded into the thin modes."""
    return _graded(breaks, decay_rates(problem, breaks[[0, -1]]))


def thin_eigenvalues(problem: CountedProblem) -> Array:
    """Return the eigenvalues of the thin modes.

    For each end with a decay rate, the whole spectrum is computed on a mesh graded down to 1 /
    rate. A mode counts if it is resolved there, and negligible at three arbitrary points in the far
    third of the interval.
    """
    eigenvalues: list[complex] = []
    fixed = given_breaks(problem)
    if fixed is None:
        return np.array(eigenvalues)
    ends = fixed[[0, -1]]
    for side, rate in enumerate(decay_rates(problem, ends)):
        if not rate:
            continue
        scheme = scheme_on(problem, _graded(fixed, rate * np.eye(2)[side]))
        # The shift is about as large as both sides make of such a mode, and off either axis.
        x = ends[[side]] + (1 - 2 * side) / rate
        sizes = np.zeros(2)
        for term in problem.terms:
            sizes[term.side] += abs(at(problem.function(term.coefficient), x)[0]) * rate**term.order
        if not sizes.all():
            continue
        pencil = Pencil(scheme, sizes[0] / sizes[1] * (0.1j - 0.7))
        values, vectors, *_ = pencil.nearest(pencil.size)
        inside = ends[side] + (ends[1 - side] - ends[side]) * np.array([0.71, 0.83, 0.97])
        far = np.abs(scheme.at(vectors, inside)).max(axis=0).reshape(scheme.n, -1).max(axis=0)
        is_thin = far < _NEGLIGIBLE_MODE_TAIL * scheme.sizes(vectors).max(axis=0)
        eigenvalues += values[is_thin & (scheme.tails(vectors) < _NEGLIGIBLE_MODE_TAIL)].tolist()
    return np.array(eigenvalues)
