"""The zeros that a numerator shares with its divisor, and both with those divided out.

Beside such a zero z of order m, f / g is the quotient of f / (x - z)^m and g / (x - z)^m. Each
point uses the nearest zero only, since the product over many zeros would vary too much in size.
"""

from __future__ import annotations

from functools import partial
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev as Series

from ..algorithms.real_roots import noise_of
from ..numbers import EPS, Array
from .composition import zeros_of
from .families import Pair, factors_of, in_chebyshev, restricted, shared_breaks
from .loss import Sampler
from .norms import columns_of

POLE = "the divisor has a zero in the domain, to within its rounding"

# A value is taken for zero if it is at most this multiple of its noise.
_NOISY_ZERO = 8

# A zero may be multiple if the slope there is below this share of the slope's largest value.
_FLAT = 1e-3

# Newton's method is slow at a multiple zero, and so gets this many steps.
_NEWTON_STEPS = 40


class _Rounded:
    """A series, and two more whose moduli add up to its noise wherever it is evaluated."""

    def __init__(self, series: Series, *noises: Series) -> None:
        self.series = series
        self.noises = noises

    def noise(self, x: Array | float) -> Array:
        """Return how far the values at x may be off."""
        return np.asarray(sum(np.abs(series(x)) for series in self.noises))

    def vanishes(self, x: float, shift: float = 0) -> bool:
        """Tell whether the value is zero at a point that is known to within `shift`."""
        slack = self.noise(x) + shift * abs(self.series.deriv()(x))
        return bool(abs(self.series(x)) <= _NOISY_ZERO * slack)

    def deflated(self, zero: float) -> _Rounded:
        """Return the quotient by x - zero, without its remainder."""
        factor = Series.identity(self.series.domain) - zero
        return _Rounded(*(series // factor for series in (self.series, *self.noises)))


def _pieces(f: Pair, breaks: Array) -> list[_Rounded]:
    """Return one function between each two breakpoints."""
    space, c = in_chebyshev(factors_of(f.space)[0], f.c)
    pieces = []
    for (piece, part), ends in zip(restricted(space, c, breaks), pairwise(breaks), strict=True):
        level = noise_of(part[:, np.newaxis], np.array(ends[:1]), np.array(ends[1:]))[0]
        degrees = piece.degree, max(piece.degree - 1, 0)
        pieces.append(
            _Rounded(Series(part, ends), *(level * Series.basis(n, ends) for n in degrees))
        )
    return pieces


def _order(g: _Rounded, zero: float) -> int:
    """Return the order of a zero, which is 0 where there is none."""
    order = 0
    while g.vanishes(zero):
        if not g.series.degree():
            raise ValueError(POLE)
        g = g.deflated(zero)
        order += 1
    return order


def _sharpened(g: _Rounded, zero: float) -> float:
    """Return a multiple zero to full accuracy, as the simple zero of a derivative.

    Rounding moves a zero of order m by about ε^(1/m), but it is a simple zero of derivative m - 1.
    So Newton's method is run on each derivative in turn, while that is small at the zero. Its
    result is taken if g has a zero of higher order there, and vanishes halfway to it too.
    """
    derivative = g.series
    for order in range(1, g.series.degree()):
        derivative = derivative.deriv()
        if abs(derivative(zero)) > _FLAT * np.abs(derivative.coef).sum():
            break
        x = zero
        slope = derivative.deriv()
        for _ in range(_NEWTON_STEPS):
            if slope(x):
                x -= (derivative(x) / slope(x)).real
        if _order(g, x) <= order or not g.vanishes(x / 2 + zero / 2):
            break
        zero = x
    return zero


def _cancelled(f: _Rounded, g: _Rounded, zero: float) -> tuple[_Rounded, _Rounded]:
    """Return both with the divisor's zero divided out, or refuse a pole.

    For a zero z of order m, these are ``f / (x - z)^m`` and ``g / (x - z)^m``. `shift` is the
    uncertainty of z: the noise of ``g / (x - z)^(m-1)`` over its slope. Within that, f must vanish
    m times.
    """
    steps = [g]
    for _ in range(_order(g, zero)):
        steps.append(steps[-1].deflated(zero))
    shift = float(steps[-2].noise(zero) / abs(steps[-1].series(zero))) + EPS * abs(zero)
    for _ in steps[1:]:
        if not f.vanishes(zero, shift):
            raise ValueError(POLE)
        f = f.deflated(zero)
    return f, steps[-1]


def _stretches(f: Pair, g: Pair) -> list[tuple[float, tuple[_Rounded, _Rounded]]]:
    """Return where each stretch of the domain starts, and the two series to divide on it.

    f and g are single functions. A stretch is the part of a piece that is nearest to one zero of g,
    which is divided out of both. A piece with no zero is one stretch. The zeros of a complex g are
    sought among those of its larger part, real or imaginary.
    """
    breaks = shared_breaks(*factors_of(f.space), *factors_of(g.space))
    space, c = in_chebyshev(factors_of(g.space)[0], g.c)
    larger_part = max(c.real, c.imag, key=np.linalg.norm)
    candidates = zeros_of(Pair(space, larger_part), must_cross=False)
    stretches: list[tuple[float, tuple[_Rounded, _Rounded]]] = []
    for top, bottom in zip(_pieces(f, breaks), _pieces(g, breaks), strict=True):
        start, end = bottom.series.domain
        inside = candidates[(start < candidates) & (candidates < end)]
        zeros = [_sharpened(bottom, x) for x in (start, *inside, end) if bottom.vanishes(x)]
        edges = [start, *(left / 2 + right / 2 for left, right in pairwise(zeros))]
        quotients = [_cancelled(top, bottom, zero) for zero in zeros] or [(top, bottom)]
        stretches += zip(edges, quotients, strict=True)
    return stretches


def without_common_zeros(f: Pair, g: Pair) -> dict[int, Sampler]:
    """Return a numerator and a divisor of one variable, with no zero left in the divisor.

    They are under the keys 0 and 1, their places among the operands of the division. Each gives
    values and noise of shape (n_points, *batch). Both jump between stretches; their ratio does not.
    """
    batch = np.broadcast_shapes(f.c.shape[1:], g.c.shape[1:])
    tops, bottoms = (
        columns_of(Pair(space, np.broadcast_to(c, (len(c), *batch)))) for space, c in (f, g)
    )
    columns = list(map(_stretches, tops, bottoms))

    def sample(operand: int, is_noise: bool, x: Array) -> Array:
        table = []
        for stretches in columns:
            owners = np.searchsorted([start for start, _ in stretches[1:]], x, side="right")
            parts = [pair[operand] for _, pair in stretches]
            is_real = is_noise or all(np.isrealobj(part.series.coef) for part in parts)
            values = np.empty(len(x), float if is_real else complex)
            for owner in np.unique(owners):
                evaluate = parts[owner].noise if is_noise else parts[owner].series
                values[owners == owner] = evaluate(x[owners == owner])
            table.append(values)
        return np.transpose(table).reshape(len(x), *batch)

    return {i: Sampler(partial(sample, i, False), partial(sample, i, True)) for i in (0, 1)}
