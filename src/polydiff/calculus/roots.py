"""The roots of a polynomial in any representation.

Real roots come from Chebyshev series, on pieces where the rounding of the polynomial is even.
Complex roots are the eigenvalues of a comrade matrix, polished by Newton's method.

References
----------
I. J. Good, The colleague matrix, a Chebyshev analogue of the companion matrix, Quarterly Journal of
Mathematics 12 (1961).

R. M. Corless and N. Fillion, A Graduate Introduction to Numerical Methods, Springer (2013).
"""

from collections.abc import Iterator

import numpy as np

from ..algorithms.chebyshev_transform import chebyshev_series
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.noise import MILD_GROWTH
from ..algorithms.real_roots import Knots, chebyshev_knots, joined, noise_of
from ..algorithms.three_term import values_by_one_solve
from ..checks.errors import Magnification, check_dense, is_finite
from ..numbers import EPS, TINY, Array
from ..representations.representation import Representation
from ..representations.series import Series, chebyshev
from . import conversions

# A piece is halved while the terms of the polynomial vary on it by more than this.
_EVEN_TERMS = 300

# One halving for each bit reaches the resolution of the floats, where the terms themselves vanish.
_MOST_HALVINGS = 53

# A piece shorter than this share of its position holds about a thousand floats, and is not halved.
_SHORTEST = 1000 * EPS

# Within this share of the domain from an end, even a fourfold root there rises clear of rounding.
_END_ZONE = 1e-3

# Orthonormal polynomials that grow beyond this, as Chebyshev's do not, magnify the noise of a
# transform at the ends.
_FLAT_PEAK = 2

# Rounding that is magnified by this leaves the value at an end only about three digits.
_HOPELESS_END = 4e12

# Newton's method doubles the digits of a simple root, of which the eigenvalues have some.
_POLISHING_STEPS = 3


def without_noise(series: Array) -> Array:
    """Return Chebyshev series without the last terms that are far below rounding in them all."""
    magnitudes = np.abs(series)
    return series[
        : np.flatnonzero((magnitudes >= EPS / 4 * magnitudes.max(axis=0)).any(axis=1))[-1] + 1
    ]


def _margins(representation: Representation, c: Array, unit: Array) -> tuple[Array, float]:
    """Return the inner edges of both margins, and the size at which the terms round in them.

    A margin is empty unless the terms plunge to nothing at its end. What is left of them there
    is the rounding of the whole polynomial, as in the first control point of an interpolant.

    The margins are the zones beside the two ends of the domain, and the terms are ``Σ |c_k
    φ_k(x)|``. `unit` holds the points of [-1, 1] at which their largest is sought.
    """
    ends = np.array(sorted(representation.domain), dtype=float)
    edges = ends + _END_ZONE * (ends[::-1] - ends)
    x = np.concatenate([ends, edges, ends[0] + (ends[1] - ends[0]) * (1 + unit) / 2])
    terms = representation.term_sizes(c, x)
    # Coefficients from a transform are off by a few times what their sum is.
    size = 4 * float(terms.max())
    plunges = (terms[:2] <= 4 * EPS * size) & (terms[2:4] > _EVEN_TERMS * EPS * size)
    return np.where(plunges, edges, ends), size


def _without_tail(series: Array, noise: Array) -> Array:
    """Return Chebyshev series without the last terms that add up to far less than their noise."""
    tails = np.cumsum(np.abs(series[::-1]), axis=0)
    return series[: max(1, int(np.count_nonzero((tails > noise / 4).any(axis=1))))]


def _by_halving(representation: Representation, c: Array, slack: float) -> Iterator[Knots]:
    """Yield the knots on pieces so short that the rounding of the polynomial is even on each.

    Rounding at x is in proportion to ``Σ |c_k φ_k(x)|``. A piece on which that sum varies little
    becomes a Chebyshev series, one on which it vanishes holds a root, and any other is halved. The
    samples have shape (n_points, n_pieces).
    """
    low, high = sorted(representation.domain)
    unit = np.concatenate([[-1], ChebyshevPoints(representation.degree, kind=1).nodes(), [1]])
    edges, size = _margins(representation, c, unit)
    # The powers of t all vanish at its origin, which is their anchor.
    cuts = np.unique([low, *edges, np.clip(np.real(representation.anchor), low, high), high])
    starts = cuts[:-1]
    ends = cuts[1:]
    for depth in range(_MOST_HALVINGS + 1):
        x = starts + (ends - starts) * (1 + unit[:, np.newaxis]) / 2
        x[-1] = ends
        terms = representation.term_sizes(c, x.ravel()).reshape(x.shape)
        terms[:, (ends <= edges[0]) | (starts >= edges[1])] = size
        largest = terms.max(axis=0)
        # One small term between two points is no reason, or every zero of a lone φ_k would be.
        usual = np.minimum(np.median(terms, axis=0), terms[[0, -1]].min(axis=0))
        is_even = (largest <= _EVEN_TERMS * usual) & np.isfinite(largest) & (largest > TINY / EPS)
        is_short = (depth == _MOST_HALVINGS) | (ends - starts < _SHORTEST * np.abs(ends))
        is_zero = ~is_even & (is_short | (largest < TINY / EPS))
        if is_zero.any():
            places = x[terms.argmin(axis=0), np.arange(len(starts))][is_zero]
            yield Knots(places, 0 * places, places, np.ones(len(places), dtype=bool))
        if is_even.any():
            values = representation.evaluate(c, x[1:-1, is_even].ravel()).real
            series = chebyshev_series(values.reshape(len(x) - 2, -1))
            pieces = (starts[is_even], ends[is_even])
            noise = noise_of(series, *pieces) + 4 * EPS * largest[is_even]
            at_ends = slack * np.isin(pieces, representation.domain)
            yield chebyshev_knots(_without_tail(series, noise), *pieces, noise, at_ends)
        starts = starts[~is_even & ~is_zero]
        ends = ends[~is_even & ~is_zero]
        if not len(starts):
            return
        middles = starts / 2 + ends / 2
        starts = np.column_stack([starts, middles]).ravel()
        ends = np.column_stack([middles, ends]).ravel()


def _is_even_enough(representation: Representation) -> bool:
    """Tell whether the rounding of any polynomial is about the same all over the domain."""
    return representation.is_well_conditioned and representation.peak <= MILD_GROWTH


def _as_one_series(representation: Representation, c: Array, slack: float) -> Knots | None:
    """Return the knots from one Chebyshev series, unless its rounding would hide some values.

    If rounding is uneven over the domain, only an orthogonal series is tried, and only if its
    Chebyshev coefficients stay within `_EVEN_TERMS` times its size under the weight.
    """
    is_even = _is_even_enough(representation)
    orthogonal = conversions.orthogonal_series(representation)
    if not (is_even or (orthogonal and orthogonal.reaches_chebyshev_safely)):
        return None
    start, end = sorted(representation.domain)
    target = chebyshev(representation.degree, (start, end))
    ends = np.array([[start], [end]])
    series = conversions.derivative(representation, 0, target).apply(c).real[:, np.newaxis]
    series = without_noise(series)
    terms = 0.0
    if not is_even:
        size_limit = _EVEN_TERMS * representation.noise_model().errors(c[:, np.newaxis])[1][0]
        if np.abs(series).max() > size_limit:
            return None
        terms = min(size_limit, representation.term_sizes(c, ends.ravel()).max())
    noise = noise_of(series, ends[0], ends[1]) + 4 * EPS * terms
    return chebyshev_knots(series, ends[0], ends[1], noise, slack)


def _noisy_count(representation: Representation, c: Array, errors: Array, x: Array) -> int:
    """Return at how many of the first points the values are within the errors of their terms.

    `errors` holds the error of each coefficient in roundings. The points are tested in batches that
    double, and the count stops at the first with ``|Re p(x)| > 4 eps Σ errors_k |φ_k(x)|``.
    """
    count = 0
    while len(batch := x[count : 2 * count + 1]):
        noise = 4 * EPS * representation.term_sizes(errors, batch)
        is_noise = (np.abs(representation.evaluate(c, batch).real) <= noise) & np.isfinite(noise)
        if not is_noise.all():
            return count + int(is_noise.argmin())
        count += len(batch)
    return count


def _with_noisy_ends(representation: Representation, c: Array, knots: Knots) -> Knots:
    """Count the outer knots as zeros, as far as they are within the noise of a transform.

    From each end inward, the run of knots whose values are noise gets the sign 0. If it spans at
    most the share `_END_ZONE`, its new zeros are merged into the outermost knot, with a warning if
    the noise there is hopeless.
    """
    errors, size = (part.ravel() for part in representation.noise_model().errors(c[:, np.newaxis]))
    if representation.is_nodal:
        # The points are rounded, so each value is uncertain by a rounding of the largest.
        errors = errors + size
    x = knots.x
    sign = knots.sign.copy()
    is_kept = np.ones(len(knots.x), dtype=bool)
    for inward in (np.arange(len(x)), np.arange(len(x))[::-1]):
        run = inward[: _noisy_count(representation, c, errors, x[inward])]
        if len(run) and np.ptp(x[run]) <= _END_ZONE * np.ptp(x):
            # These are one root, unless the noise is so large that it may be none.
            is_kept[run[1:]] = sign[run[1:]] == 0
            growth = representation.term_sizes(errors, x[run[:1]]) / size
            Magnification(growth[0], *representation.diagnosis(), _HOPELESS_END).report()
        sign[run] = 0
    return knots._replace(sign=sign).picked(is_kept)


def _has_noisy_ends(representation: Representation) -> bool:
    """Tell whether the values at the ends are far noisier than those of a Chebyshev series."""
    if representation.is_nodal:
        is_open = not np.isin(representation.domain, representation.points).all()
        return is_open and representation.is_well_conditioned
    return bool(representation.weight) and representation.peak > _FLAT_PEAK


def polynomial_knots(representation: Representation, c: Array, slack: float) -> Knots:
    """Return the knots of the real part of a polynomial on its real domain."""
    knots = _as_one_series(representation, c, slack)
    if knots is None:
        knots = joined(list(_by_halving(representation, c, slack)))
    return _with_noisy_ends(representation, c, knots) if _has_noisy_ends(representation) else knots


def _newton_data(representation: Representation, c: Array, x: Array) -> tuple[Array, Array, Array]:
    """Return a polynomial's values, its slopes, and the sums of the moduli of its terms."""
    if isinstance(representation, Series) and representation.family.has_ladder:
        rows = values_by_one_solve(representation.table, representation.map.to_window(x))
        if is_finite(rows):
            slopes = rows @ representation.derivative(1).apply(c)
            return rows @ c, slopes, np.abs(rows) @ np.abs(c)
    slopes = conversions.evaluation(representation, x, 1).apply(c)
    return representation.evaluate(c, x), slopes, representation.term_sizes(c, x)


def complex_roots(representation: Representation, c: Array) -> Array:
    """Return all roots: the eigenvalues of a comrade matrix, polished in the representation.

    The polynomial is first converted into a series or control points, with an error of ``8 eps |C|
    |c|`` for the conversion C. Newton's steps ``p / p'`` then use the original coefficients. The
    roots are complex and sorted.
    """
    check_dense((representation.size, representation.size), "leave out everywhere=True")
    conversion, modal = conversions.as_modal(representation)
    if modal is representation:
        roots = modal.roots(c, np.zeros(len(c)))
    else:
        roots = modal.roots(conversion.apply(c), 8 * EPS * np.abs(conversion.dense()) @ np.abs(c))
    roots = roots.astype(complex)
    if len(roots):
        distances = np.abs(roots - roots[:, np.newaxis])
        np.fill_diagonal(distances, np.inf)
        gaps = distances.min(axis=0)
        for _ in range(_POLISHING_STEPS):
            values, slopes, terms = _newton_data(representation, c, roots)
            steps = values / slopes
            # A step must be more than rounding, and stay with its own root.
            is_sound = (np.abs(values) > 4 * EPS * terms) & (np.abs(steps) < gaps / 10)
            steps = np.where(is_sound, steps, 0)
            roots = roots - steps
            # A step leaves the error step² p'' / 2p', and |p'' / 2p'| is below n / gap.
            if (len(c) * np.abs(steps) ** 2 / gaps <= EPS / 4 * np.abs(roots)).all():
                break
    return np.sort(roots)
