"""Point masses that stand for a distribution, checked against its total mass and its cdf.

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
from .panels import NARROWEST, SHORT_RUN, Distribution, Panel, continuous_panels, discrete_panels

# A tail is followed for at most this many doublings of the distance, which keeps x³ finite.
_TAIL_DOUBLINGS = 330

# A discrete tail is cut at this distance, where masses that come from log Γ(x) have two digits.
_FARTHEST_INTEGER = 2.0**40

# SciPy's default discrete cdf sums every mass, so it is asked no further out than this.
_FARTHEST_SUM = 2.0**24

# A mass below this is lost in the rounding of a continuous cdf.
_CONTINUOUS_CDF_ROUNDING = 2e-14

# A discrete cdf is less accurate, since its masses often come from log Γ.
_DISCRETE_CDF_ROUNDING = 1e-12

# A total mass that is further than this from 1 leaves under half the digits, and warns.
_WARNING_DEFICIT = 1e-8

# A density and a cdf that differ by more mass than this are refused. The bound is loose, since
# a cdf may itself come from a rough quadrature.
_REFUSED_MISFIT = 1e-4

# A panel that disagrees with the cdf, a suspect, is cut into this many equal parts.
_PARTS_OF_SUSPECT = 8

# The search ends after this many rounds with no new mass, which narrow a panel down to rounding.
_MOST_FRUITLESS_ROUNDS = 18

# The search takes at most this many rounds, in case the cdf and the density differ everywhere.
_MOST_SEARCH_ROUNDS = 100

# A round takes at most this many suspects of each kind, which bounds its work.
_MOST_SUSPECTS = 512

# The search ends once it has more panels than this, which bounds its memory.
_MOST_SEARCHED_PANELS = 2**18


class PointMasses(NamedTuple):
    """Points, the logarithms of their masses, and which lie at the end of a tail that was cut."""

    x: Array
    logarithms: Array
    frontier: Array
    #: The distribution in the form against which other functions are integrated.
    measure: Measure


def _tail(
    distribution: Distribution, middle: float, step: float, count: int
) -> tuple[Array, float]:
    """Return edges as far out as `count` terms need, and the log density where they fall short.

    The tail starts at `middle`, in the direction of `step`. It ends where the integrand of the
    moment of order 2 count + 1 is negligible. If that is reached, the log density returned is -inf.

    The density ρ is sampled at x = middle + step r, for r = 2^(k/8). That integrand is then
    proportional to ρ(x) r^(2 count + 1), and counts as negligible beyond the last sample at which
    it is within a factor exp(-2 count - 60) of its peak. The edges fall short if the samples run
    out, or if ρ underflows, before that.
    """
    end = distribution.support[1] if step > 0 else distribution.support[0]
    # Eight samples a doubling find the end of the tail; every eighth becomes an edge.
    reach = np.exp2(np.arange(8 * _TAIL_DOUBLINGS) / 8)
    if distribution.is_discrete:
        # A very wide distribution still gets the 2^12 deviations that an exponential tail can need.
        reach = reach[reach < max(_FARTHEST_INTEGER / abs(step), 2**12)]
    x = middle + step * reach
    x = np.rint(x) if distribution.is_discrete else x
    x = x[(end - x) * step > 0]
    if not len(x):
        return np.array([end]), -np.inf
    logarithms = distribution.logarithms(x)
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

    def __init__(self, distribution: Distribution, middle: float, step: float, count: int) -> None:
        self.distribution = distribution
        # The median, and a length of the order of the standard deviation.
        self.middle = middle
        self.step = step
        # The number of terms of the recurrence that the panels must integrate.
        self.count = count
        self.panels: list[Panel] = []
        self.rounding = (
            _DISCRETE_CDF_ROUNDING if distribution.is_discrete else _CONTINUOUS_CDF_ROUNDING
        )
        # How far from the middle the cdf may be asked. The quantiles have asked it for a few steps.
        self.horizon = max(_FARTHEST_SUM, 16 * step) if distribution.is_discrete else np.inf
        # Values of the cdf are kept, since each may cost a quadrature.
        self._levels: dict[float, float] = {}

    @property
    def edges(self) -> Array:
        return np.array(
            [panel.left for panel in self.panels] + [panel.right for panel in self.panels[-1:]]
        )

    def insert(self, points: Array) -> None:
        """Make these points edges, and integrate the panels that are new."""
        distribution = self.distribution
        low, high = distribution.support
        if distribution.is_discrete:
            points = np.floor(points)
            # A panel of integers leaves out its left edge.
            low = low - 1
        edges = np.union1d(self.edges, np.clip(points, low, high))
        old = {(panel.left, panel.right): panel for panel in self.panels}
        pairs = list(pairwise(edges))
        new = [pair for pair in pairs if pair not in old]
        if new:
            integrate = discrete_panels if distribution.is_discrete else continuous_panels
            left, right = np.transpose(new)
            panels = [old[pair] for pair in pairs if pair in old]
            panels += integrate(distribution, left, right, self.count)
            self.panels = sorted(panels, key=lambda panel: panel.left)

    def levels(self, x: Array) -> Array:
        """Return the cdf, or NaN beyond the horizon."""
        new = [t for t in x if t not in self._levels and abs(t - self.middle) <= self.horizon]
        if new:
            self._levels.update(zip(new, self.distribution.cumulative(np.array(new)), strict=True))
        return np.array([self._levels.get(t, np.nan) for t in x])

    def masses(self) -> tuple[Array, Array]:
        """Return each panel's mass, and how far the rise of the cdf exceeds it.

        Both have the shape (n_panels,). On a panel [a, b], the mass is the quadrature of the
        density, and the excess is cdf(b) - cdf(a) - mass, or 0 where the cdf is unknown. If the
        excess is within the quadrature's uncertainty, but not mere rounding, the cdf is the better
        witness: its rise is taken for the mass, and no excess is left.
        """
        edges = self.edges
        masses = np.array([panel.mass for panel in self.panels])
        levels = self.levels(edges).clip(0, 1)
        split = np.searchsorted(edges, self.middle)
        # Far out, a cdf may overflow or turn back. It is made monotone from the middle outwards.
        levels[split:] = np.fmax.accumulate(levels[split:])
        levels[split::-1] = np.fmin.accumulate(levels[split::-1])
        rises = np.diff(np.where(np.abs(edges - self.middle) <= self.horizon, levels, np.nan))
        excess = np.nan_to_num(rises - masses)
        # Beside a pole, only the cdf knows the mass. A rise of a few roundings says nothing.
        is_uncertain = np.abs(excess) < [panel.uncertainty for panel in self.panels]
        from_cdf = is_uncertain & (np.abs(excess) > self.rounding / 16) & (rises > 0)
        return np.where(from_cdf, rises, masses), np.where(from_cdf, 0, excess)

    def extend(self) -> None:
        """Add panels outwards for as long as the cdf leaves mass beyond them."""
        # The side is 0 on the left and 1 on the right, which is the limit of the cdf there.
        for side, edge in enumerate(self.edges[[0, -1]]):
            distance = max(abs(edge - self.middle), self.step) * (2 * side - 1)
            x = self.middle + distance * np.exp2(np.arange(_TAIL_DOUBLINGS))
            x = np.floor(x) if self.distribution.is_discrete else x
            x = x[np.abs(x - self.middle) < self.step * 2.0**_TAIL_DOUBLINGS]
            least_beyond = np.inf
            last = 0
            for k in range(len(x)):
                beyond = abs(side - self.levels(x[k : k + 1])[0])
                if beyond < least_beyond - self.rounding / 2:
                    least_beyond = beyond
                    last = k
                if not beyond > self.rounding / 2:
                    break
            if last:
                # Two more doublings hold the tail of what was found.
                self.insert(x[: last + 3])

    def search(self) -> None:
        """Subdivide the panels that disagree with the cdf, until that finds no more mass.

        A panel's misfit is |rise of the cdf - mass|, and the deficit is |1 - total mass|. A round
        is fruitless if it hardly changes the total.
        """
        fruitless_rounds = 0
        previous_total = np.nan
        for _ in range(_MOST_SEARCH_ROUNDS):
            masses, excess = self.masses()
            total = masses.sum()
            misfits = np.abs(excess)
            edges = self.edges
            deficit = abs(1 - total)
            has_found = abs(total - previous_total) > self.rounding + deficit / 1000
            fruitless_rounds = 0 if has_found else fruitless_rounds + 1
            previous_total = total
            # With all the mass in hand, a misfit is most likely the cdf's own error.
            is_complete = deficit <= self.rounding
            patience = 3 if is_complete else _MOST_FRUITLESS_ROUNDS
            if fruitless_rounds > patience or len(masses) > _MOST_SEARCHED_PANELS:
                return
            shortest = SHORT_RUN if self.distribution.is_discrete else NARROWEST * np.abs(edges[1:])
            misfits[np.diff(edges) <= shortest] = 0
            order = np.argsort(-misfits)[: np.count_nonzero(misfits > self.rounding / 2)]
            # A missed gap and a missed spike can cancel in the total, so the worst few are always
            # tried, if well above rounding. Then come as many as can account for the deficit.
            worst = order[: _MOST_SUSPECTS if has_found else 4]
            worst = worst[misfits[worst] > 100 * self.rounding]
            largest_likely = 0 if is_complete else 2 * deficit
            likely = order[misfits[order] < largest_likely]
            likely = likely[np.cumsum(misfits[likely]) - misfits[likely] < deficit]
            # Hidden mass stays in few panels, whereas a wrong density spreads over ever more.
            suspects = np.union1d(worst, likely[: max(4, _MOST_SUSPECTS >> fruitless_rounds)])
            if not len(suspects):
                return
            self.insert(
                np.linspace(edges[suspects], edges[suspects + 1], _PARTS_OF_SUSPECT + 1).ravel()
            )

    def scan(self) -> None:
        """Put edges at the peaks of the density on a fine grid, for when the cdf is of no help."""
        # 2^16 samples, over 16 doublings, see a normal peak whose width is 1e-5 of its distance.
        distances = self.step * (np.exp2(np.arange(2**16) / 2**12) - 1)
        x = self.middle + np.append(-distances[:0:-1], distances)
        x = np.unique(np.rint(x)) if self.distribution.is_discrete else x
        y = self.distribution.logarithms(x)
        peaks = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]))
        peaks = peaks[np.argsort(-y[peaks])[:_MOST_SUSPECTS]]
        # The point at twice the distance holds the peak's tail.
        self.insert(np.concatenate([x[peaks - 1], x[peaks], 2 * x[peaks] - self.middle]))

    def check(self, is_cut: bool) -> None:
        """Refuse or warn unless the masses add up to 1 and agree with the cdf.

        A jump of the cdf, a density that contradicts the cdf, and a total far from 1 are refused,
        in that order. `is_cut` says that a tail was ended before it became negligible.
        """
        (masses, excess) = self.masses()
        edges = self.edges
        levels = self.levels(edges)
        total = masses.sum()
        # A cdf that falls, or stops short of 1, is itself at fault, as a failed quadrature is.
        is_monotone = not (np.diff(levels) < -_REFUSED_MISFIT).any()
        is_sound = is_monotone and not levels[-1] - levels[0] < 1 - _REFUSED_MISFIT
        # What lies beyond a cut is known to be left out, and is judged by its share in the moments.
        outside = np.fmax(levels[0] + 1 - levels[-1], 0) if is_cut and is_monotone else 0
        deficit = max(1 - total - outside, total - 1)
        misfit = np.abs(np.cumsum(excess)).max()
        worst = excess.argmax()
        is_narrow = edges[worst + 1] - edges[worst] <= NARROWEST * max(abs(edges[worst]), self.step)
        if is_narrow and min(excess[worst], deficit) > _WARNING_DEFICIT:
            raise ValueError(
                f"dist must have a density, but its cdf jumps by {excess[worst]:.1e} near "
                f"{edges[worst]:.6g} (before loc and scale), where the density shows no such mass"
            )
        if is_sound and misfit > _REFUSED_MISFIT:
            raise ValueError(
                f"the density of dist contradicts its own cdf, by {misfit:.0e} of the mass; take "
                "the law from elsewhere, such as scipy.stats"
            )
        if not deficit < _REFUSED_MISFIT:
            raise ValueError(
                f"dist must have mass 1, but its density gives {total:.6g}, and its cdf does not "
                "show where the difference lies; normalise the density, or define an accurate cdf"
            )
        allowed_deficit = _WARNING_DEFICIT
        if self.distribution.is_discrete:
            # Masses that come from log Γ(x) share its rounding, most of which normalising removes.
            allowed_deficit += 2 * EPS * abs(self.middle) * np.log1p(abs(self.middle))
        # Warn where fewer than six digits of the mass are certain.
        error = sum(panel.unresolved for panel in self.panels)
        if error > 1e-6:
            warn(f"the density is too rough to integrate; the recurrence may be off by {error:.0e}")
        elif deficit > allowed_deficit:
            warn(
                f"the density of dist has mass {total:.10g}, not 1: it is inaccurate, or has a "
                "narrow part that its cdf does not show; the polynomials follow what was found"
            )


def _checked_partition(distribution: Distribution, count: int) -> tuple[_Partition, float, float]:
    """Return panels that hold all the mass, and the log densities at which the two tails are cut.

    The panels start from the quantiles and the tails. While mass is missing, they are extended
    outwards, subdivided where the cdf disagrees, and at last placed on the peaks of the density.
    """
    # The first panels have equal mass. Entry 7 is the median.
    quantiles = distribution.quantile(np.arange(1, 16) / 16)
    if not np.isfinite(quantiles).all():
        raise ValueError(f"dist must have finite quantiles, got {quantiles}")
    middle = quantiles[7]
    step = np.ptp(quantiles) / 2
    if distribution.is_discrete:
        step = max(step, 1.0)
    if not step:
        raise ValueError(f"dist must have a density, but its cdf jumps at {middle:.6g}")
    below, left_cut = _tail(distribution, middle, -step, count)
    above, right_cut = _tail(distribution, middle, step, count)
    partition = _Partition(distribution, middle, step, count)
    if distribution.is_discrete:
        # A panel of integers leaves out its left edge.
        below = below - 1
    partition.insert(np.concatenate([below, quantiles, above]))
    if (
        distribution.is_discrete
        and abs(1 - sum(panel.mass for panel in partition.panels)) <= partition.rounding
    ):
        # Nothing is missing, so the costly sums of the cdf are only asked for in the bulk.
        partition.horizon = 2 * step
    if 1 - partition.masses()[0].sum() > partition.rounding:
        partition.extend()
    partition.search()
    if 1 - partition.masses()[0].sum() > _WARNING_DEFICIT:
        partition.scan()
        partition.search()
    partition.check(is_cut=max(left_cut, right_cut) > -np.inf)
    return partition, left_cut, right_cut


def point_masses(distribution: Distribution, count: int) -> PointMasses:
    """Return point masses that have the moments which `count` terms of the recurrence need.

    They are the atoms, if those are listed. Otherwise they are the nodes of the panels' Gauss
    rules, with each rule scaled to the mass that the cdf confirms.
    """
    if distribution.atoms is not None:
        log_masses = distribution.logarithms(distribution.atoms)
        measure = tabulation.of_atoms(distribution.atoms, log_masses)
        return PointMasses(
            distribution.atoms, log_masses, np.zeros(len(distribution.atoms), bool), measure
        )
    partition, left_cut, right_cut = _checked_partition(distribution, count)
    panels = partition.panels
    masses = partition.masses()[0]
    x = np.concatenate([panel.x for panel in panels])
    log_densities = np.concatenate([panel.log_density for panel in panels])
    log_weights = [
        panel.log_weights + (np.log(mass / panel.mass) if panel.mass else 0)
        for panel, mass in zip(panels, masses, strict=True)
    ]
    # The frontier is where the log density is within a margin of its value at a cut.
    margin = 3 if distribution.is_discrete else 30
    frontier = log_densities < np.where(x < partition.middle, left_cut, right_cut) + margin
    corrected = [
        panel._replace(log_weights=w) for panel, w in zip(panels, log_weights, strict=True)
    ]
    measure = tabulation.of_panels(distribution, corrected)
    return PointMasses(x, log_densities + np.concatenate(log_weights), frontier, measure)
