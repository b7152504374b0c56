"""Point masses that stand for a probability law, checked against its total mass and its cdf.

Samples of a density can miss a narrow component or a gap, but the cdf cannot. So a panel whose
mass differs from the rise of the cdf is subdivided until the samples find the cause. The total mass
tells a missed component from an error of the cdf, which is often the less accurate of the two.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...algorithms.measure import Measure
from ...checks.errors import warn
from ...numbers import EPS, Array
from . import tabulation
from .panels import NARROWEST, SHORT_RUN, Law, Panel, continuous_panels, discrete_panels

# A tail is followed for so many doublings, which keeps the cube of x finite.
_DOUBLINGS = 330
# A discrete one ends here, where masses that come from log Γ(x) have two digits left.
_FARTHEST_INTEGER = 2.0**40
# SciPy's default cdf of a discrete law sums every mass, so it is asked no further out than this.
_FARTHEST_SUM = 2.0**24

# A smaller mass is lost in the rounding of the cdf, or for a discrete law in that of log Γ.
_ROUNDING, _DISCRETE_ROUNDING = 2e-14, 1e-12
# A total mass that is further than this from 1 leaves under half the digits, and warns.
_DOUBTFUL = 1e-8
# A larger misfit is refused. It is loose, since a cdf may itself come from a rough quadrature.
_CONTRADICTION = 1e-4

# A suspect panel is cut into so many parts, and so many such cuts take it down to rounding.
_PARTS, _DEEPEST_SEARCH = 8, 18
# These bound the work on a law whose cdf and density differ everywhere.
_MOST_ROUNDS, _MOST_SUSPECTS, _MOST_PANELS = 100, 512, 2**18


class PointMasses(NamedTuple):
    """Points, the logarithms of their masses, and which lie at the end of a tail that was cut."""

    x: Array
    logarithms: Array
    frontier: Array
    #: The law in the form in which other functions are integrated against it.
    measure: Measure


def _tail(law: Law, middle: float, step: float, count: int) -> tuple[Array, float]:
    """Return edges as far out as `count` terms need, and the log density where they fall short."""
    end = law.support[int(step > 0)]
    # Eight samples a doubling find the end of the tail; every eighth becomes an edge.
    reach = np.exp2(np.arange(8 * _DOUBLINGS) / 8)
    if law.is_discrete:
        # A very wide law still gets the 2^12 deviations that an exponential tail can need.
        reach = reach[reach < max(_FARTHEST_INTEGER / abs(step), 2**12)]
    x = middle + step * reach
    x = np.rint(x) if law.is_discrete else x
    x = x[(end - x) * step > 0]
    if not len(x):
        return np.array([end]), -np.inf
    logarithms = law.logarithms(x)
    # Orthogonal polynomials reach further out than the power of their degree does.
    moments = np.where(logarithms < np.inf, logarithms, -np.inf)
    moments += (2 * count + 1) * np.log(reach[: len(x)])
    # A factor exp(-60) is far below eps.
    last = np.flatnonzero(moments > moments.max() - (2 * count + 60)).max(initial=-1)
    edges = np.append(x[: last + 1 : 8], x[last + 1] if last + 1 < len(x) else end)
    if last + 1 == len(reach):
        return np.append(edges[:-1], x[last]), logarithms[last]
    # A density that drops to zero from below exp(-200) has underflowed rather than ended.
    is_lost = 0 <= last < len(x) - 1 and logarithms[last + 1] == -np.inf and logarithms[last] < -200
    return edges, logarithms[last] if is_lost else -np.inf


class _Partition:
    """Panels in ascending order, and what the cdf says of them."""

    def __init__(self, law: Law, middle: float, step: float, count: int) -> None:
        self.law, self.middle, self.step, self.count = law, middle, step, count
        self.panels: list[Panel] = []
        self.rounding = _DISCRETE_ROUNDING if law.is_discrete else _ROUNDING
        # How far from the middle the cdf may be asked. The quantiles have asked it for a few steps.
        self.horizon = max(_FARTHEST_SUM, 16 * step) if law.is_discrete else np.inf
        # Values of the cdf are kept, since each may cost a quadrature.
        self._levels: dict[float, float] = {}

    @property
    def edges(self) -> Array:
        return np.array([p.left for p in self.panels] + [p.right for p in self.panels[-1:]])

    def insert(self, points: Array) -> None:
        """Make these points edges, and integrate the panels that are new."""
        law = self.law
        points = np.floor(points) if law.is_discrete else points
        points = np.clip(points, law.support[0] - law.is_discrete, law.support[1])
        edges = np.union1d(self.edges, points)
        old = {(p.left, p.right): p for p in self.panels}
        pairs = list(pairwise(edges))
        if new := [pair for pair in pairs if pair not in old]:
            integrate = discrete_panels if law.is_discrete else continuous_panels
            left, right = np.transpose(new)
            kept = [old[pair] for pair in pairs if pair in old]
            self.panels = sorted(kept + integrate(law, left, right, self.count), key=lambda p: p[0])

    def levels(self, x: Array) -> Array:
        """Return the cdf, or NaN beyond the horizon."""
        if new := [t for t in x if t not in self._levels and abs(t - self.middle) <= self.horizon]:
            self._levels.update(zip(new, self.law.cumulative(np.array(new)), strict=True))
        return np.array([self._levels.get(t, np.nan) for t in x])

    def masses(self) -> tuple[Array, Array]:
        """Return each panel's mass, and how far the rise of the cdf exceeds it."""
        edges, masses = self.edges, np.array([p.mass for p in self.panels])
        levels, split = self.levels(edges).clip(0, 1), np.searchsorted(edges, self.middle)
        # Far out, a cdf may overflow or turn back. It is made monotone from the middle outwards.
        levels[split:] = np.fmax.accumulate(levels[split:])
        levels[split::-1] = np.fmin.accumulate(levels[split::-1])
        rises = np.diff(np.where(np.abs(edges - self.middle) <= self.horizon, levels, np.nan))
        excess = np.nan_to_num(rises - masses)
        # Beside a pole, only the cdf knows the mass. A rise of a few roundings says nothing.
        is_uncertain = np.abs(excess) < [p.uncertainty for p in self.panels]
        from_cdf = is_uncertain & (np.abs(excess) > self.rounding / 16) & (rises > 0)
        return np.where(from_cdf, rises, masses), np.where(from_cdf, 0, excess)

    def extend(self) -> None:
        """Add panels outwards for as long as the cdf leaves mass beyond them."""
        for side, edge in enumerate(self.edges[[0, -1]]):
            distance = max(abs(edge - self.middle), self.step) * (2 * side - 1)
            x = self.middle + distance * np.exp2(np.arange(_DOUBLINGS))
            x = np.floor(x) if self.law.is_discrete else x
            x = x[np.abs(x - self.middle) < self.step * 2.0**_DOUBLINGS]
            least, last = np.inf, 0
            for k in range(len(x)):
                beyond = abs(side - self.levels(x[k : k + 1])[0])
                if beyond < least - self.rounding / 2:
                    least, last = beyond, k
                if not beyond > self.rounding / 2:
                    break
            if last:
                # Two more doublings hold the tail of what was found.
                self.insert(x[: last + 3])

    def search(self) -> None:
        """Subdivide the panels that disagree with the cdf, until that finds no more mass."""
        fruitless, previous = 0, np.nan
        for _ in range(_MOST_ROUNDS):
            masses, excess = self.masses()
            total, misfits, edges = masses.sum(), np.abs(excess), self.edges
            deficit = abs(1 - total)
            has_found = abs(total - previous) > self.rounding + deficit / 1000
            fruitless, previous = 0 if has_found else fruitless + 1, total
            # With all the mass in hand, a misfit is most likely the cdf's own error.
            is_complete = deficit <= self.rounding
            if fruitless > (3 if is_complete else _DEEPEST_SEARCH) or len(masses) > _MOST_PANELS:
                return
            shortest = SHORT_RUN if self.law.is_discrete else NARROWEST * np.abs(edges[1:])
            misfits[np.diff(edges) <= shortest] = 0
            order = np.argsort(-misfits)[: np.count_nonzero(misfits > self.rounding / 2)]
            # A missed gap and a missed spike can cancel in the total, so the worst few are always
            # tried, if well above rounding. Then come as many as can account for the deficit.
            worst = order[: _MOST_SUSPECTS if has_found else 4]
            worst = worst[misfits[worst] > 100 * self.rounding]
            likely = order[misfits[order] < 2 * deficit * (not is_complete)]
            likely = likely[np.cumsum(misfits[likely]) - misfits[likely] < deficit]
            # Hidden mass stays in few panels, whereas a wrong density spreads over ever more.
            suspects = np.union1d(worst, likely[: max(4, _MOST_SUSPECTS >> fruitless)])
            if not len(suspects):
                return
            self.insert(np.linspace(edges[suspects], edges[suspects + 1], _PARTS + 1).ravel())

    def scan(self) -> None:
        """Put edges at the peaks of the density on a fine grid, for when the cdf is of no help."""
        # 2^16 samples, over 16 doublings, see a normal peak whose width is 1e-5 of its distance.
        distances = self.step * (np.exp2(np.arange(2**16) / 2**12) - 1)
        x = self.middle + np.append(-distances[:0:-1], distances)
        x = np.unique(np.rint(x)) if self.law.is_discrete else x
        y = self.law.logarithms(x)
        peaks = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]))
        peaks = peaks[np.argsort(-y[peaks])[:_MOST_SUSPECTS]]
        # The point at twice the distance holds the peak's tail.
        self.insert(np.concatenate([x[peaks - 1], x[peaks], 2 * x[peaks] - self.middle]))

    def check(self, is_cut: bool) -> None:
        """Refuse or warn unless the masses add up to 1 and agree with the cdf."""
        (masses, excess), edges = self.masses(), self.edges
        levels, total = self.levels(edges), masses.sum()
        # A cdf that falls, or stops short of 1, is itself at fault, as a failed quadrature is.
        is_monotone = not (np.diff(levels) < -_CONTRADICTION).any()
        is_sound = is_monotone and not levels[-1] - levels[0] < 1 - _CONTRADICTION
        # What lies beyond a cut is known to be left out, and is judged by its share in the moments.
        outside = np.fmax(levels[0] + 1 - levels[-1], 0) if is_cut and is_monotone else 0
        deficit = max(1 - total - outside, total - 1)
        misfit, worst = np.abs(np.cumsum(excess)).max(), excess.argmax()
        is_narrow = edges[worst + 1] - edges[worst] <= NARROWEST * max(abs(edges[worst]), self.step)
        if is_narrow and min(excess[worst], deficit) > _DOUBTFUL:
            raise ValueError(
                f"dist must have a density, but its cdf jumps by {excess[worst]:.1e} near "
                f"{edges[worst]:.6g} (before loc and scale), where the density shows no such mass"
            )
        if is_sound and misfit > _CONTRADICTION:
            raise ValueError(
                f"the density of dist contradicts its own cdf, by {misfit:.0e} of the mass; take "
                "the law from elsewhere, such as scipy.stats"
            )
        if not deficit < _CONTRADICTION:
            raise ValueError(
                f"dist must have mass 1, but its density gives {total:.6g}, and its cdf does not "
                "show where the difference lies; normalise the density, or define an accurate cdf"
            )
        # Masses that come from log Γ(x) share its rounding, most of which normalising removes.
        log_gamma_error = 2 * EPS * abs(self.middle) * np.log1p(abs(self.middle))
        # Warn where fewer than six digits of the mass are certain.
        if (error := sum(p.unresolved for p in self.panels)) > 1e-6:
            warn(f"the density is too rough to integrate; the recurrence may be off by {error:.0e}")
        elif deficit > _DOUBTFUL + self.law.is_discrete * log_gamma_error:
            warn(
                f"the density of dist has mass {total:.10g}, not 1: it is inaccurate, or has a "
                "narrow part that its cdf does not show; the polynomials follow what was found"
            )


def point_masses(law: Law, count: int) -> PointMasses:
    """Return point masses that have the moments of a law, for `count` terms of its recurrence."""
    if law.atoms is not None:
        log_masses = law.logarithms(law.atoms)
        measure = tabulation.of_atoms(law.atoms, log_masses)
        return PointMasses(law.atoms, log_masses, np.zeros(len(law.atoms), bool), measure)
    # The first panels have equal mass. Entry 7 is the median.
    quantiles = law.quantile(np.arange(1, 16) / 16)
    if not np.isfinite(quantiles).all():
        raise ValueError(f"dist must have finite quantiles, got {quantiles}")
    middle, step = quantiles[7], max(np.ptp(quantiles) / 2, 1.0 * law.is_discrete)
    if not step:
        raise ValueError(f"dist must have a density, but its cdf jumps at {middle:.6g}")
    (below, low), (above, high) = (_tail(law, middle, s, count) for s in (-step, step))
    partition = _Partition(law, middle, step, count)
    # A panel of integers leaves out its left edge.
    partition.insert(np.concatenate([below - law.is_discrete, quantiles, above]))
    if law.is_discrete and abs(1 - sum(p.mass for p in partition.panels)) <= partition.rounding:
        # Nothing is missing, so the costly sums of the cdf are only asked for in the bulk.
        partition.horizon = 2 * step
    if 1 - partition.masses()[0].sum() > partition.rounding:
        partition.extend()
    partition.search()
    if 1 - partition.masses()[0].sum() > _DOUBTFUL:
        partition.scan()
        partition.search()
    partition.check(is_cut=max(low, high) > -np.inf)
    panels, masses = partition.panels, partition.masses()[0]
    x = np.concatenate([p.x for p in panels])
    densities = np.concatenate([p.log_density for p in panels])
    weights = [
        p.log_weights + (np.log(mass / p.mass) if p.mass else 0)
        for p, mass in zip(panels, masses, strict=True)
    ]
    # The end of a cut tail: within this logarithm of the density at the cut.
    frontier = densities < np.where(x < middle, low, high) + (3 if law.is_discrete else 30)
    corrected = [p._replace(log_weights=w) for p, w in zip(panels, weights, strict=True)]
    measure = tabulation.of_panels(law, corrected)
    return PointMasses(x, densities + np.concatenate(weights), frontier, measure)
