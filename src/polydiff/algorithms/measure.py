"""Where a weight has its mass: its atoms, and its density on panels.

The recurrence of a weight fixes its Gauss rules, which suit polynomials. To integrate any other
function, one has to know the weight itself. Everything here is in the family's own variable t.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.polynomial import legendre

from ..numbers import Array


@dataclass(frozen=True, eq=False)
class Measure:
    """A probability measure: atoms, plus a density on the panels (left, right]."""

    #: The ends of the whole support, which the panels and atoms may fall short of.
    support: tuple[float, float]
    #: The panels, in ascending order. The density is smooth on each, and zero between them.
    left: Array
    right: Array
    log_density: Callable[[Array], Array]
    #: Whether the density is the mass of each integer, so that a panel is a long run of atoms.
    is_discrete: bool = False
    atoms: Array = field(default_factory=partial(np.zeros, 0))
    atom_log_masses: Array = field(default_factory=partial(np.zeros, 0))

    def is_supported(self, t: Array) -> Array:
        """Tell for each point whether it lies on a panel, or in a tail beyond all of them."""
        panel = _panels_of(t, self.right)
        is_inside = (self.support[0] < t) & (t < self.support[1])
        return np.asarray(is_inside & ((t >= self.left[panel]) | (panel == 0)))

    def next_panel_centre(self, t: Array) -> Array:
        """Return the centre of the panel that holds each point, or else of the next one above."""
        panel = _panels_of(t, self.right)
        return np.asarray((self.left[panel] + self.right[panel]) / 2)


def _panels_of(t: Array, right_ends: Array) -> Array:
    return np.searchsorted(right_ends, t).clip(max=len(right_ends) - 1)


@dataclass(frozen=True, eq=False)
class TabulatedDensity:
    """A density that is a Legendre series on each panel. Unlike a closure, it can be pickled."""

    left: Array
    right: Array
    #: Of shape (n_terms, n_panels). Each column is to be multiplied by ``exp(log_scales)``.
    series: Array
    log_scales: Array

    def __call__(self, t: Array) -> Array:
        """Return the logarithm of the density, at points that lie on the panels."""
        panel = _panels_of(t, self.right)
        width = self.right[panel] - self.left[panel]
        place = 2 * (t - self.left[panel]) / width - 1
        values = legendre.legval(place, self.series[:, panel], tensor=False)
        return np.asarray(np.log(values.clip(min=0)) + self.log_scales[panel])


def normal_measure(variance: float, gauss_nodes: Array) -> Measure:
    """Return Hermite's weight, on the panels between the nodes of one of its Gauss rules."""

    def log_density(t: Array) -> Array:
        return np.asarray(-(t**2 / variance + math.log(2 * math.pi * variance)) / 2)

    return Measure((-np.inf, np.inf), gauss_nodes[:-1], gauss_nodes[1:], log_density)


def gamma_measure(alpha: float, gauss_nodes: Array, narrowest: float) -> Measure:
    """Return Laguerre's weight, on the panels between the nodes of one of its Gauss rules.

    Below the first node the panels shrink geometrically, since ``t^alpha`` is singular at zero.
    On the last of them, which is about `narrowest` wide, the density is replaced by its mean.
    """
    n_halvings = max(1, math.ceil(math.log2(gauss_nodes[0] / narrowest)))
    graded = gauss_nodes[0] * np.exp2(np.arange(-n_halvings, 0))
    edges = np.concatenate([[0], graded, gauss_nodes])
    first_log_mean = alpha * math.log(graded[0]) - math.log(alpha + 1)

    def log_density(t: Array) -> Array:
        unscaled = np.where(t > graded[0], alpha * np.log(t) - t, first_log_mean)
        return np.asarray(unscaled - math.lgamma(alpha + 1))

    return Measure((0.0, np.inf), edges[:-1], edges[1:], log_density)
