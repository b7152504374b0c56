"""A distribution's `Measure`, from the panels on which it was integrated.

The measure keeps numbers only, and none of the distribution's own functions. So a basis can be
pickled, whatever its distribution was.
"""

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ...algorithms.measure import Measure, TabulatedDensity
from ...numbers import Array
from .panels import PANEL_DEGREE, Distribution, Panel

# A density that drops to zero from below exp(-200) has underflowed rather than ended.
_LOG_UNDERFLOW = -200

# On a panel of less relative width the points are noisy, and the density is replaced by its mean.
_NARROW = 1e-9

# The density is also replaced by its mean if the last terms of its series are above this share of
# the constant term, as they are beside a pole.
_ROUGH_DENSITY_TAIL = 1e-6


def of_atoms(atoms: Array, log_masses: Array) -> Measure:
    """Return the measure of a finite table of atoms."""
    order = np.argsort(atoms)
    order = order[log_masses[order] > -np.inf]
    support = float(atoms[order[0]]), float(atoms[order[-1]])
    log_masses = log_masses[order] - special.logsumexp(log_masses[order])
    density = _tabulated([], 0.0, is_discrete=True)
    return Measure(support, density.left, density.right, density, True, atoms[order], log_masses)


def of_panels(distribution: Distribution, panels: list[Panel]) -> Measure:
    """Return the measure of a distribution, from its panels in ascending order.

    Short runs of integers become atoms, and the other panels a tabulated density. The total mass
    is scaled to 1.
    """
    x = np.concatenate([panel.x for panel in panels])
    log_densities = np.concatenate([panel.log_density for panel in panels])
    log_masses = log_densities + np.concatenate([panel.log_weights for panel in panels])
    log_total = float(special.logsumexp(log_masses))
    has_mass = log_masses > -np.inf

    # A distribution may end sooner than it declares.
    low, high = distribution.support
    first, last = np.flatnonzero(has_mass)[[0, -1]]
    if first > 0 and log_densities[first] > _LOG_UNDERFLOW:
        low = x[first]
    if last < len(x) - 1 and log_densities[last] > _LOG_UNDERFLOW:
        high = x[last]

    # A short run of integers lists each of them.
    is_listed = [
        distribution.is_discrete and len(panel.x) == panel.right - panel.left for panel in panels
    ]
    is_atom = np.repeat(is_listed, [len(panel.x) for panel in panels]) & has_mass
    # A panel on which the density vanishes in part is a tiny one around a jump, or in a far tail.
    tabulated = [
        panel
        for panel, is_short_run in zip(panels, is_listed, strict=True)
        if not is_short_run and len(panel.x) and np.isfinite(panel.log_density).all()
    ]
    density = _tabulated(tabulated, log_total, distribution.is_discrete)
    return Measure(
        (float(low), float(high)),
        density.left,
        density.right,
        density,
        distribution.is_discrete,
        x[is_atom],
        log_masses[is_atom] - log_total,
    )


def _tabulated(panels: list[Panel], log_total: float, is_discrete: bool) -> TabulatedDensity:
    """Return the density as a Legendre series on each panel, with the panel's own mass.

    The series have shape (PANEL_DEGREE + 1, n_panels). Each is a least-squares fit of the density
    over its largest value on the panel, whose logarithm is stored apart so that none underflows.
    """
    left = np.array([panel.left for panel in panels])
    right = np.array([panel.right for panel in panels])
    if not panels:
        return TabulatedDensity(left, right, np.zeros((PANEL_DEGREE + 1, 0)), np.zeros(0))
    widths = right - left
    x = np.array([panel.x for panel in panels])
    log_densities = np.array([panel.log_density for panel in panels])
    log_weights = np.array([panel.log_weights for panel in panels])
    log_scales = log_densities.max(axis=1)
    densities = np.exp(log_densities - log_scales[:, np.newaxis])
    means = (densities * np.exp(log_weights)).sum(axis=1) / widths

    if is_discrete:
        places = 2 * (x - left[:, np.newaxis]) / widths[:, np.newaxis] - 1
        fits = [
            legendre.legfit(*data, PANEL_DEGREE) for data in zip(places, densities, strict=True)
        ]
        return TabulatedDensity(left, right, np.column_stack(fits), log_scales - log_total)

    series = legendre.legfit(special.roots_legendre(x.shape[1])[0], densities.T, PANEL_DEGREE)
    is_narrow = widths < _NARROW * np.maximum(np.abs(left), np.abs(right))
    is_rough = np.abs(series[-2:]).max(axis=0) > _ROUGH_DENSITY_TAIL * series[0]
    series[1:, is_narrow | is_rough] = 0
    # Beside a pole, the mass was corrected from the distribution function.
    series *= means / series[0]
    return TabulatedDensity(left, right, series, log_scales - log_total)
