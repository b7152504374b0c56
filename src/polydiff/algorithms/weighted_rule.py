"""Quadrature for the Galerkin matrix of a function f under a weight w.

With p_k the orthonormal polynomials of w, the matrix and its approximation on a rule are

    M[j, k] = ∫ f p_j p_k w ≈ Σ_i f(x_i) R[i, j] R[i, k],    where R[i, k] = √w_i p_k(x_i).

`resolving_rule` finds points and weights that resolve this integral. A discrete weight is summed
over its atoms. A density is integrated on panels, which are halved where the integrand is rough.
A weight that is known only by its recurrence takes Gauss rules of growing size.

The weight and the recurrence are given in the family's own variable t, and f in the user's x.

References
----------
W. Gautschi, Orthogonal Polynomials: Computation and Approximation, Oxford University Press (2004).
J. Berntsen and T. O. Espelid, Error estimation in automatic quadrature routines, ACM Transactions
    on Mathematical Software 17 (1991).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import legendre

from ..checks.errors import check_dense
from ..numbers import EPS, Array
from ..structures import tuning
from ..structures.structure import blocks
from .family import Family, GeneralWeight, HermiteWeight, LaguerreWeight
from .gauss import gauss_rule, jacobi_matrix, weighted_rows
from .interval import AffineMap
from .measure import Measure, gamma_measure, normal_measure
from .nodes.legendre import Gauss

Sampler: TypeAlias = Callable[[Array], Array]

#: A rule is refined until the estimate of its relative error is below this.
TARGET_ERROR = 1e-12

#: The rows of a larger Gauss rule would take seconds.
LARGEST_GAUSS_RULE = 2048

# The first Gauss rule has this many points to spare, so that it samples f well at a low degree too.
_SPARE_POINTS = 30

# The product of two entries below this is near underflow, and an f that made up for it would be
# near overflow.
_ROOT_OF_TINY = 1e-140

# f is not sampled where all entries of R are below the first of these, since it may well overflow
# there. If it grows fast enough to count there all the same, the next one is tried.
_NEGLIGIBLE_ENTRIES = (1e-15, 1e-50, _ROOT_OF_TINY)

# A panel's rule has this many points: enough for a density of degree 24 and a smooth factor.
_PANEL_POINTS = 40

# The last few Legendre coefficients of an integrand measure its error. Four are taken, so that
# symmetry cannot hide them.
_NULL_RULES = 4

# A jump takes about 40 halvings to vanish in rounding, and a weak singularity some more.
_MOST_PANEL_HALVINGS = 80

# In a panel of less relative width, the points next to the ends would be a few roundings apart.
_NARROWEST_PANEL = 2**12 * EPS

# R has at most this many entries, which take 32 MB.
_MOST_ENTRIES = 2**22

# Above this degree, the far panels of a density have masses that underflow, and yet count.
_HIGHEST_PANEL_DEGREE = 250

# What lies beyond a cut tail is taken to be as large as its last points, of this number. They span
# a third of a panel that doubles the distance, so this holds for an algebraic decay too.
_TAIL_POINTS = 16


class WeightedRule(NamedTuple):
    """A rule for the Galerkin matrix of one function."""

    #: Ascending in t, of shape (n_points,).
    points: Array
    #: R, of shape (n_points, size).
    rows: Array
    #: The function at the points.
    values: Array
    #: An estimate of the error of the matrix, in the sense of `misfit`.
    error: float = 0.0

    def matrix(self) -> Array:
        """Return M, of shape (size, size)."""
        return np.asarray((self.rows.T * self.values) @ self.rows)

    def scales(self) -> Array:
        """Return ``s_k = ∫ |f| p_k² w``. No entry M[j, k] exceeds ``√(s_j s_k)``."""
        return np.asarray(np.abs(self.values) @ self.rows**2 + _ROOT_OF_TINY**2)

    def misfit(self, matrix: Array) -> float:
        """Return the largest difference of another matrix from M, relative to ``√(s_j s_k)``."""
        roots = np.sqrt(self.scales())
        return float((np.abs(matrix - self.matrix()) / np.outer(roots, roots)).max())

    def shares(self) -> Array:
        """Return for each point the largest share that it has in any s_k."""
        return np.asarray(np.abs(self.values) * (self.rows**2 / self.scales()).max(axis=1))


@dataclass(frozen=True)
class OrthonormalBasis:
    """The first `size` orthonormal polynomials of a family that has a weight."""

    family: Family
    map: AffineMap
    size: int

    @cached_property
    def measure(self) -> Measure | None:
        """The weight itself, unless Gauss rules must serve."""
        weight = self.family.weight
        if isinstance(weight, GeneralWeight) and weight.atoms:
            return weight.measure
        if self.size - 1 > _HIGHEST_PANEL_DEGREE:
            return None
        if isinstance(weight, GeneralWeight):
            return weight.measure
        if not isinstance(weight, HermiteWeight | LaguerreWeight):
            return None
        nodes = gauss_rule(self.family, 2 * (self.size + _SPARE_POINTS)).nodes
        if isinstance(weight, HermiteWeight):
            return normal_measure(weight.variance, nodes)
        return gamma_measure(weight.alpha, nodes, max(EPS**2, _NARROWEST_PANEL * self.offset))

    @property
    def offset(self) -> float:
        """The distance in t from t = 0 to x = 0. Rounding x moves t by ε times this."""
        return float(abs(self.map.to_window(0.0)))

    def known_terms(self, count: int) -> int:
        """Return how many of the first `count` terms of the recurrence belong to the weight."""
        weight = self.family.weight
        if not isinstance(weight, GeneralWeight):
            return count
        if count <= weight.terms or not weight.goes_on:
            return min(count, weight.terms)
        try:
            return self.family.terms(count).count_with_weight()
        except ValueError:
            # The functions that gave later terms were left behind in a pickle.
            return weight.terms

    def on_support(self, x: Array) -> Array:
        """Return the nearest points at which the weight has mass."""
        weight = self.family.weight
        return weight.on_support(x, self.map) if isinstance(weight, GeneralWeight) else x

    def gauss_rows(self, count: int) -> tuple[Array, Array]:
        """Return the points of a Gauss rule, and its R. Points that have no weight are left out."""
        check_dense((count, self.size), "the product with a polynomial is banded")
        nodes = gauss_rule(self.family, count).nodes
        terms = self.family.terms(count)
        parts = blocks(count, count, tuning.STORED_ENTRIES)
        rows = np.vstack([weighted_rows(terms, nodes[part])[:, : self.size] for part in parts])
        is_used = np.abs(rows).max(axis=1) > _ROOT_OF_TINY
        return self.map.to_domain(nodes[is_used]), rows[is_used]

    def rows(self, t: Array, log_masses: Array, reorthogonalize: bool = False) -> Array:
        """Return R for any points and masses, with the shape of `t` and a last axis for k.

        At the atoms of a discrete weight p_k may decay with k, and the recurrence is unstable.
        Where t holds all the atoms, Gram–Schmidt removes the error, as in Lanczos's process.
        """
        diagonal, off_diagonal = jacobi_matrix(self.family.terms(self.size))
        columns = np.empty((self.size, *t.shape))
        columns[0] = np.exp(log_masses / 2)
        for k in range(self.size - 1):
            following = (t - diagonal[k]) * columns[k]
            if k > 0:
                following -= off_diagonal[k - 1] * columns[k - 1]
            if reorthogonalize:
                # Two passes give orthogonality to rounding.
                for _ in range(2):
                    following -= (columns[: k + 1] @ following) @ columns[: k + 1]
            columns[k + 1] = following / off_diagonal[k]
        return np.moveaxis(columns, 0, -1)


def resolving_rule(basis: OrthonormalBasis, f: Sampler, fewest_points: int = 0) -> WeightedRule:
    """Return the most accurate rule that is found for f, with an estimate of its error.

    `fewest_points` is the size from which on a Gauss rule is known to see the features of f.
    """
    if basis.measure is None:
        return _growing_gauss_rule(basis, f, fewest_points)
    integrate = _atom_rule if basis.measure.is_discrete else _panel_rule
    rule = integrate(basis, basis.measure, f, _NEGLIGIBLE_ENTRIES[0])
    tail_error = _tail_error(basis, basis.measure, rule)
    for negligible in _NEGLIGIBLE_ENTRIES[1:]:
        if tail_error <= TARGET_ERROR:
            break
        try:
            rule = integrate(basis, basis.measure, f, negligible)
        except ValueError:
            # f overflows further out, so the tail stays cut, and its share is the error.
            return rule._replace(error=max(rule.error, tail_error))
        tail_error = _tail_error(basis, basis.measure, rule)
    # If the rule holds the whole weight, it finds each polynomial to have the norm 1.
    norm_error = float(np.abs((rule.rows**2).sum(axis=0) - 1).max())
    rule = rule._replace(error=max(rule.error, tail_error, norm_error))
    if max(tail_error, norm_error) <= np.sqrt(EPS):
        return rule
    # The recurrence knows of tails that the measure leaves out.
    try:
        gauss = _growing_gauss_rule(basis, f, fewest_points)
    except ValueError:
        # f overflows at a far node.
        return rule
    return gauss if gauss.error < rule.error else rule


def _tail_error(basis: OrthonormalBasis, measure: Measure, rule: WeightedRule) -> float:
    """Estimate the share of the integral that lies beyond the outermost points of a rule."""
    shares = rule.shares()
    first, last = basis.map.to_window(rule.points[[0, -1]])
    # An end of the support is reached if it is nearer than the spacing of the points.
    spacing = (last - first) / len(shares)
    # The masses of atoms can fall by a large factor at each step, so only the last two tell.
    count = 2 if measure.is_discrete else _TAIL_POINTS
    error = 0.0
    if first - spacing > measure.support[0]:
        error += shares[:count].sum()
    if last + spacing < measure.support[1]:
        error += shares[-count:].sum()
    return float(error)


def _growing_gauss_rule(basis: OrthonormalBasis, f: Sampler, fewest_points: int) -> WeightedRule:
    """Double a Gauss rule until it agrees with the one before, or the recurrence ends."""
    weight = basis.family.weight
    largest_size = basis.known_terms(max(LARGEST_GAUSS_RULE, basis.size + 1))
    if isinstance(weight, GeneralWeight):
        has_ended = weight.goes_on and largest_size < LARGEST_GAUSS_RULE
        if weight.is_finite or has_ended:
            # A weight on finitely many points is its own largest Gauss rule.
            return sampled_gauss_rule(basis, f, largest_size)

    first_size = max(2 * basis.size + _SPARE_POINTS, min(fewest_points, LARGEST_GAUSS_RULE // 2))
    size = basis.known_terms(2 * first_size)
    rule = sampled_gauss_rule(basis, f, size)
    # Where the recurrence ends early, the smaller rule has two points less, so that under a
    # symmetric weight both rules or neither have a node at the centre.
    smaller_size = first_size if size == 2 * first_size else size - 2
    if smaller_size < basis.size:
        return rule._replace(error=1.0)
    error = rule.misfit(sampled_gauss_rule(basis, f, smaller_size).matrix())
    while error > TARGET_ERROR and 2 * size <= largest_size:
        size *= 2
        larger_rule = sampled_gauss_rule(basis, f, size)
        error = larger_rule.misfit(rule.matrix())
        rule = larger_rule
    return rule._replace(error=max(error, rule.error))


def sampled_gauss_rule(basis: OrthonormalBasis, f: Sampler, count: int) -> WeightedRule:
    """Return the Gauss rule of `count` points, with f sampled on the support alone.

    A node between two atoms of a lattice shares its weight between them, as in linear
    interpolation. Any other moves to the support. The `error` is the mean effect of either on a
    function whose scale is the standard deviation.
    """
    nodes, rows = basis.gauss_rows(count)
    points = basis.on_support(nodes)
    moves = nodes - points
    if np.abs(moves).max() <= TARGET_ERROR * np.abs(nodes).max():
        return WeightedRule(points, rows, f(points))
    masses = rows[:, 0] ** 2
    deviation = np.sqrt(masses @ (nodes - masses @ nodes) ** 2) or 1.0
    neighbours = basis.on_support(points + np.sign(moves))
    is_between = (neighbours - nodes) * moves > 0
    shares = np.where(is_between, moves / (neighbours - points), 0)
    errors = np.abs(moves) / deviation
    errors[is_between] *= np.abs(neighbours - nodes)[is_between] / deviation
    points = np.column_stack([points, np.where(is_between, neighbours, points)]).ravel()
    roots = np.sqrt(np.column_stack([1 - shares, shares]))
    rows = (roots[:, :, np.newaxis] * rows[:, np.newaxis]).reshape(len(points), -1)
    return WeightedRule(points, rows, f(points), float(masses @ errors))


def _atom_rule(
    basis: OrthonormalBasis, measure: Measure, f: Sampler, negligible: float
) -> WeightedRule:
    """Return the sum over the atoms at which some entry of R is above `negligible`."""
    atoms = [measure.atoms]
    log_masses = [measure.atom_log_masses]
    # Long runs of integers are written out from the mean outwards, as far as memory allows.
    mean = basis.family.terms(1).beta[0]
    room = _MOST_ENTRIES // basis.size
    for run in np.argsort(np.abs((measure.left + measure.right) / 2 - mean)):
        ends = np.array([measure.left[run] + 1, measure.right[run]])
        if np.abs(basis.rows(ends, measure.log_density(ends))).max() <= negligible:
            continue
        room -= ends[1] - ends[0] + 1
        if room < 0 and sum(map(len, atoms)):
            break
        atoms.append(np.arange(ends[0], min(ends[1], ends[0] + _MOST_ENTRIES) + 1))
        log_masses.append(measure.log_density(atoms[-1]))
    t = np.concatenate(atoms)
    order = np.argsort(t)
    t = t[order]
    log_mass = np.concatenate(log_masses)[order]

    rows = basis.rows(t, log_mass, reorthogonalize=True)
    is_used = np.abs(rows).max(axis=1) > negligible
    points = basis.on_support(basis.map.to_domain(t[is_used]))
    return WeightedRule(points, rows[is_used], f(points))


class _Panels(NamedTuple):
    """Gauss–Legendre rules on panels (left, right), with the first axis for the panel."""

    left: Array
    right: Array
    #: Of shape (n_panels, _PANEL_POINTS).
    points: Array
    values: Array
    #: R, of shape (n_panels, _PANEL_POINTS, size).
    rows: Array
    #: The absolute error of each ∫ f p_k² w, of shape (n_panels, size).
    errors: Array

    def chosen(self, selection: Array) -> _Panels:
        return _Panels(*(part[selection] for part in self))

    def rule(self) -> WeightedRule:
        rows = self.rows.reshape(self.points.size, -1)
        return WeightedRule(self.points.ravel(), rows, self.values.ravel())


class _PanelQuadrature:
    """The integration of one function on the panels of a measure."""

    def __init__(
        self, basis: OrthonormalBasis, measure: Measure, f: Sampler, negligible: float
    ) -> None:
        self.basis = basis
        self.measure = measure
        self.f = f
        self.negligible = negligible
        gauss = Gauss(_PANEL_POINTS - 1)
        self.nodes = gauss.nodes()
        self.weights = gauss.quadrature()
        vandermonde = legendre.legvander(self.nodes, _PANEL_POINTS - 1)
        self.null_rules = vandermonde[:, -_NULL_RULES:].T
        # The polynomial through a panel's values is extrapolated to its two ends by these rows.
        self.to_ends = legendre.legvander([-1, 1], _PANEL_POINTS - 1) @ np.linalg.inv(vandermonde)

    def sampled(self, left: Array, right: Array) -> _Panels:
        """Return the rules on these panels, less those on which R is negligible."""
        half_widths = (right - left)[:, np.newaxis] / 2
        t = left[:, np.newaxis] + half_widths * (self.nodes + 1)
        log_masses = self.measure.log_density(t) + np.log(half_widths * self.weights)
        rows = self.basis.rows(t, log_masses)
        is_used = np.abs(rows).max(axis=(1, 2)) > self.negligible
        rows = rows[is_used]
        points = self._inside_support(t[is_used])
        values = self.f(points.ravel()).reshape(points.shape) if points.size else points
        integrands = values[:, :, np.newaxis] * rows**2
        errors = np.abs(self.null_rules @ integrands).max(axis=1)
        return _Panels(left[is_used], right[is_used], points, values, rows, errors)

    def _inside_support(self, t: Array) -> Array:
        """Return x, which rounding must not put on an end, where f may be singular."""
        x = self.basis.map.to_domain(t)
        direction = np.sign(self.basis.map.scale)
        for end, inwards in zip(self.measure.support, (direction, -direction), strict=True):
            if np.isfinite(end):
                x_end = self.basis.map.to_domain(end)
                x = np.where((x - x_end) * inwards > 0, x, np.nextafter(x_end, inwards * np.inf))
        return np.asarray(x)

    def relative_errors(self, panels: _Panels) -> Array:
        """Return each panel's share in the error of the matrix.

        A jump between a panel's end and its outermost point escapes the null rules. It shows in
        that the two neighbours extrapolate to different values there.
        """
        scales = panels.rule().scales()
        errors = (panels.errors / scales).max(axis=1)
        at_ends = panels.values @ self.to_ends.T
        are_adjacent = panels.right[:-1] == panels.left[1:]
        jumps = np.where(are_adjacent, np.abs(at_ends[1:, 0] - at_ends[:-1, 1]), 0)
        errors[:-1] += jumps * (panels.rows[:-1, -1] ** 2 / scales).max(axis=1)
        errors[1:] += jumps * (panels.rows[1:, 0] ** 2 / scales).max(axis=1)
        return np.asarray(errors)

    def halved(self, panels: _Panels, chosen: Array) -> _Panels:
        """Return the panels in ascending order, with the chosen ones cut in two."""
        left = panels.left[chosen]
        right = panels.right[chosen]
        middle = (left + right) / 2
        halves = self.sampled(np.append(left, middle), np.append(middle, right))
        others = panels.chosen(np.delete(np.arange(len(panels.left)), chosen))
        joined = _Panels(*map(np.concatenate, zip(others, halves, strict=True)))
        return joined.chosen(np.argsort(joined.left))


def _panel_rule(
    basis: OrthonormalBasis, measure: Measure, f: Sampler, negligible: float
) -> WeightedRule:
    """Return a composite rule, whose panels are halved until they resolve the integrands."""
    quadrature = _PanelQuadrature(basis, measure, f, negligible)
    panels = quadrature.sampled(measure.left, measure.right)
    errors = quadrature.relative_errors(panels)
    most_panels = _MOST_ENTRIES // (_PANEL_POINTS * basis.size)
    for _ in range(_MOST_PANEL_HALVINGS):
        reach = np.maximum(np.abs(panels.left), np.abs(panels.right)) + basis.offset
        can_be_halved = panels.right - panels.left > _NARROWEST_PANEL * reach
        # The points are rounded, so f shows noise that no halving removes.
        target = max(TARGET_ERROR, EPS * basis.offset)
        if errors[can_be_halved].sum() <= target:
            break
        # The worst panels go first, so that the limit on their number is spent on those.
        is_rough = can_be_halved & (errors > max(target / len(errors), errors.max() / 1000))
        worst_first = np.argsort(np.where(is_rough, -errors, 0))[: np.count_nonzero(is_rough)]
        chosen = worst_first[: max(0, most_panels - len(errors))]
        if not len(chosen):
            break
        panels = quadrature.halved(panels, chosen)
        errors = quadrature.relative_errors(panels)
    return panels.rule()._replace(error=float(errors.sum()))
