"""A function of functions, such as exp(f), abs(f) or f(g).

The result is sampled and resolved as `approximate` would. Where it has a kink or a singularity,
at a zero of an operand, a breakpoint is placed first. Its loss of digits is then estimated.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import fft

from ..algorithms.nodes.family import alternating
from ..algorithms.noise import MILD_GROWTH
from ..algorithms.real_roots import END_SLACK, chebyshev_knots, noise_of
from ..algorithms.sampling import ChebyshevGrid
from ..approximation.functions import approximated
from ..approximation.mesh import with_points
from ..approximation.resizing import chebyshev_on, sized
from ..approximation.series import Goal
from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..bases.graded import GradedBasis
from ..checks.errors import Magnification, collecting, worst
from ..checks.functions import Checked, sample
from ..contract.space import Space
from ..contract.space1d import Space1D
from ..numbers import EPS, TINY, Array
from ..spaces.decaying import Decaying
from ..spaces.fourier import Fourier
from ..spaces.piecewise import Piecewise
from ..spaces.tensor.tensor_product import TensorProduct
from .arithmetic import combined, plus, values_at
from .families import (
    NO_DECAY,
    Pair,
    breaks_of,
    decays,
    factors_of,
    in_chebyshev,
    is_chaos,
    longest_piece,
    restricted,
    shared_breaks,
)
from .loss import Operand as Operand
from .loss import Sampler, check_loss, check_signs, noise_at
from .norms import cells, columns_of, maximum

# Up to this degree, a composition of polynomials stays in its family if that keeps its digits.
_HIGHEST_EXACT = 400

# A slope at a zero is taken for rounding if it is below this multiple of the noise of the values.
_NOISY_SLOPE = 1e3

# The values of a series are off by up to this number of roundings of its terms.
_ROUNDINGS = 4096

# A piece below this share of the domain lies beside a singularity.
_GRADED = 1e-8


def _series(f: Pair) -> list[tuple[Array, Array, Array, Array]]:
    """Return each piece as `chebyshev_knots` takes it: its series, its two ends, and its noise."""
    pieces = []
    for space, c in cells(f):
        ends = np.array(factors_of(space)[0]._float_domain)[:, np.newaxis]
        series = (c.real * (alternating(len(c)) if ends[0] > ends[1] else 1))[:, np.newaxis]
        pieces.append((series, min(ends), max(ends), noise_of(series, min(ends), max(ends))))
    return pieces


def zeros_of(f: Pair, must_cross: bool) -> Array:
    """Return where real functions of one variable change their sign, or else touch zero too.

    The knots of a piece are points with the sign of the series there, which is 0 within its noise.
    A crossing lies between two knots of opposite sign. Unless `must_cross`, knots of sign 0 between
    two of equal sign count too. The zeros of all pieces and of the whole batch are returned
    together, unsorted.
    """
    zeros = [np.zeros(0)]
    for piece in (piece for column in columns_of(f) for piece in _series(column)):
        knots = chebyshev_knots(*piece, END_SLACK * max(abs(piece[1]), abs(piece[2])))
        clear = np.flatnonzero(knots.sign)
        left = clear[:-1]
        right = clear[1:]
        is_zero = knots.sign[left] != knots.sign[right]
        if not must_cross:
            is_zero |= right > left + 1
        # Within a run of noise, the middle is as good a place as any.
        middles = (knots.x[left + 1] + knots.x[right - 1]) / 2
        zeros.append(np.where(right == left + 1, knots.zero[left], middles)[is_zero])
    return np.concatenate(zeros)


def _with_exact_zeros(series: Array, start: float, end: float, noise: float) -> Sampler:
    """Return a series as a function that keeps its relative accuracy beside a zero at an end.

    In the variable t of (-1, 1), it is written as ``(1 + t)^m (1 - t)^n q(t)``. A factor is divided
    out for as long as the value at its end is within the noise.
    """
    grid = ChebyshevGrid(start, end)
    orders = [0, 0]
    for side in (0, 1):
        signs = alternating(len(series)) if side == 0 else np.ones(len(series))
        while len(series) > 1:
            allowed = noise * _NOISY_SLOPE if any(orders) else noise
            is_zero = abs(series @ signs[: len(series)]) <= allowed
            if not is_zero:
                break
            # The quotient of T_k - 1 by t - 1 is k + 2 Σ_{0<j<k} (k - j) T_j.
            quotient = -2 * np.cumsum(np.cumsum((series * signs[: len(series)])[:0:-1]))[::-1]
            quotient[0] /= 2
            series = quotient * signs[: len(quotient)]
            orders[side] += 1

    def factors(x: Array) -> Array:
        left = (x - start) / grid.half
        right = (end - x) / grid.half
        return np.asarray(left ** orders[0] * right ** orders[1])

    def values(x: Array) -> Array:
        y = grid.evaluate(series[:, np.newaxis], x)[:, 0] * factors(x)
        is_noise = (np.abs(y) <= noise) & (series[0] > 0)
        return np.asarray(np.where(is_noise, np.abs(y), y))

    return Sampler(values, lambda x: noise * np.minimum(1, _NOISY_SLOPE * factors(x)))


def _near_zeros(f: Pair, breaks: Array) -> Sampler:
    """Return a real function with exact zeros at these breaks, so that its root is smooth.

    Between each two `breaks`, which include the ends, f is a Chebyshev series whose zeros at the
    ends are factored out. The sampler gives values and their absolute errors at points x.
    """
    noise = max(float(piece[3][0]) for piece in _series(f))
    parts = restricted(*in_chebyshev(factors_of(f.space)[0], f.c), breaks)
    samplers = [_with_exact_zeros(c, *piece._float_domain, noise) for piece, c in parts]

    def by_piece(functions: Sequence[Any], x: Array) -> Array:
        owners = np.searchsorted(breaks[1:-1], x, side="right")
        y = np.empty(len(x))
        for owner in np.unique(owners):
            y[owners == owner] = functions[owner](x[owners == owner])
        return y

    def noise_of_values(x: Array) -> Array:
        return np.minimum(by_piece([sampler.noise for sampler in samplers], x), noise_at(f, [x]))

    return Sampler(partial(by_piece, [sampler.values for sampler in samplers]), noise_of_values)


def is_on_a_line(space: Space) -> bool:
    """Tell whether a space has one variable, and that is real."""
    return isinstance(space, Space1D) and np.isrealobj(space._float_domain)


def _shared(factors: Sequence[Space1D]) -> Space1D:
    """Return the space whose sizes `approximate` tries for a function of some others.

    `factors` are the operands' spaces in one variable. A decaying one comes first. Otherwise the
    result is Fourier if all are, and else Chebyshev on the union of their pieces, with the size of
    the longest series.
    """
    for factor in factors:
        if isinstance(factor, Decaying):
            return factor
    first = factors[0]
    size = max(map(longest_piece, factors))
    if all(isinstance(factor, Fourier) for factor in factors):
        return first.resized(size)
    if any(isinstance(factor, Piecewise) for factor in factors):
        breaks = shared_breaks(*factors)
        return chebyshev_on(breaks, np.full(len(breaks), size - 1))
    return Chebyshev(size - 1, domain=first._float_domain)


def _shared_factors(pairs: Sequence[Pair]) -> list[Space1D]:
    """Return the `_shared` space of each variable."""
    by_variable = zip(*(factors_of(f.space) for f in pairs), strict=True)
    return [_shared(factors) for factors in by_variable]


def _as_posed(result: Pair, like: Space1D) -> Pair:
    """Return one series on a domain that runs as the operand's does. Pieces always ascend."""
    if isinstance(result.space, Chebyshev) and result.space.domain == like._float_domain[::-1]:
        return Pair(result.space._moved(like.domain), (result.c.T * alternating(len(result.c))).T)
    return result


def _check_decays(outer: Callable[..., Any], operands: Sequence[Operand]) -> None:
    """Refuse a result that is not zero where the decaying operands are."""
    pairs = [operand for operand in operands if isinstance(operand, Pair)]
    x = tuple(factor.resized(4)._points for factor in _shared_factors(pairs))
    limits: list[Any] = list(operands)
    for i, operand in enumerate(operands):
        if isinstance(operand, Pair):
            values = values_at(operand, x)
            limits[i] = 0 * values if decays(operand.space) else values
    if np.any(outer(*limits) != 0):
        raise ValueError(NO_DECAY)


def composed(
    outer: Callable[..., Any],
    operands: Sequence[Operand],
    turns: Array | None = None,
    inner: Mapping[int, Sampler] | None = None,
) -> Pair:
    """Return a function of the operands, with breakpoints where it `turns`, and judge its loss.

    The values of some may come from `inner` samplers.
    """
    return check_loss(outer, operands, _approximated(outer, operands, turns, inner), inner)


def _approximated(
    outer: Callable[..., Any],
    operands: Sequence[Operand],
    turns: Array | None,
    inner: Mapping[int, Sampler] | None,
) -> Pair:
    """Return ``outer(*operands)`` as a resolved series, without judging its loss of digits.

    If `inner` has the key i, that sampler gives the values of operand i in place of its series.

    Periodic operands give a Fourier series if that resolves the result. Otherwise a function of one
    real variable gets Chebyshev pieces, between the operands' breakpoints and the `turns`.
    """
    pairs = [operand for operand in operands if isinstance(operand, Pair)]
    if any(isinstance(p.space, TensorProduct) and p.space._nested for p in pairs):
        raise ValueError(
            "a chaos takes only sums, products and whole powers; for any other function of it, "
            "interpolate that in a chaos of your choice"
        )
    ndim = max(operand.c.ndim for operand in pairs)

    def function(*x: Array) -> Any:
        """Return `outer` of the operands' values, whose batch axes are aligned from the right."""
        values: list[Any] = list(operands)
        for i, operand in enumerate(operands):
            if isinstance(operand, Pair):
                samples = inner[i].values(*x) if inner and i in inner else values_at(operand, x)
                values[i] = samples.reshape(
                    len(samples), *[1] * (ndim - samples.ndim), *samples.shape[1:]
                )
        result = outer(*values)
        first = operands[0]
        if np.isnan(result).any() and isinstance(first, Pair):
            # Rounding may take a value just beyond 0 or ±1, where the domain of a ufunc ends.
            # The nearest multiple of a power of two above that rounding puts it back exactly.
            step = 2.0 ** np.frexp(_ROUNDINGS * EPS * np.abs(first.c).sum(axis=0).max())[1]
            result = np.where(
                np.isnan(result), outer(np.rint(values[0] / step) * step, *values[1:]), result
            )
        return result

    factors = _shared_factors(pairs)
    with np.errstate(all="ignore"):
        if any(decays(operand.space) for operand in pairs):
            _check_decays(outer, operands)
        if isinstance(pairs[0].space, TensorProduct):
            return Pair(*approximated(function, TensorProduct(factors), None))
        (space,) = factors
        has_turns = turns is not None and len(turns) > 0
        if isinstance(space, Decaying) or not is_on_a_line(space):
            return Pair(*approximated(function, space, None))
        checked = Checked(lambda x: sample(function, x, "the result"))
        if isinstance(space, Fourier) and not has_turns:
            try:
                periodic = sized(Goal(lambda x: checked(x).reshape(len(x), -1)), space)
            except ValueError:  # A singularity on one of the even points, which pieces avoid.
                periodic = None
            if periodic and periodic.is_resolved:
                batch = checked(space._points[:2]).shape[1:]
                return Pair(periodic.space, periodic.c.reshape(len(periodic.c), *batch))
    breaks = with_points(breaks_of(space), np.zeros(0) if turns is None else turns)
    # A grid that is coarser than the operands' could miss their features.
    fewest = 2 * fft.next_fast_len(longest_piece(space), real=True)
    return _as_posed(Pair(*approximated(checked, breaks, None, fewest)), space)


def singular_at_zero(outer: Callable[..., Any], operands: Sequence[Operand]) -> Pair:
    """Return a root, a power or a logarithm of the first operand, which may touch zero."""
    f = operands[0]
    assert isinstance(f, Pair)
    is_plain = f.c.ndim == 1 and np.isrealobj(f.c) and is_on_a_line(f.space)
    if not is_plain or decays(f.space):
        return composed(outer, operands)
    turns = zeros_of(f, must_cross=False)
    breaks = with_points(breaks_of(factors_of(f.space)[0]), turns)
    return composed(outer, operands, turns, {0: _near_zeros(f, breaks)})


def ratio_of(f: Operand, g: Operand) -> Pair:
    """Return f / g. Where g is graded towards a zero, the rounding of f must not be magnified."""
    if isinstance(f, Pair) and isinstance(g, Pair) and isinstance(g.space, Piecewise):
        breaks = breaks_of(g.space)
        if np.diff(breaks).min() < _GRADED * np.ptp(breaks):
            return singular_at_zero(np.true_divide, [f, g])
    return composed(np.true_divide, [f, g])


def by_sign(
    select: Callable[..., Any],
    switch: Pair,
    operands: Sequence[Operand],
    continuous: Callable[..., Any] | None = None,
) -> Pair:
    """Return ``select(sign, *operands)``, with breakpoints just where the switch turns.

    If that is a `continuous` function of the operands, a wrong sign counts in the loss.
    """
    space = switch.space
    if not is_on_a_line(space) or decays(space):
        return composed(lambda s, *rest: select(np.sign(s), *rest), [switch, *operands])
    assert isinstance(space, Space1D)
    turns = zeros_of(switch, must_cross=True)
    breaks = with_points(breaks_of(space), turns)
    signs = []
    noise = [[piece[3][0] for piece in _series(column)] for column in columns_of(switch)]
    whole, c = in_chebyshev(space, switch.c.reshape(len(switch.c), -1))
    # The sign of a piece is that of its mean, so that no sample beside a zero can have the other.
    for (start, end), (_, series) in zip(
        pairwise(breaks), restricted(whole, c, breaks), strict=True
    ):
        owner = np.searchsorted(breaks_of(space)[1:-1], start / 2 + end / 2)
        is_above_noise = np.abs(series).sum(axis=0) > np.array(noise)[:, owner] / 4
        signs.append(np.sign(series[0]) * is_above_noise)
    table = np.reshape(signs, (-1, *switch.c.shape[1:]))
    steps = {0: Sampler(lambda x: table[np.searchsorted(breaks[1:-1], x, side="right")])}
    if continuous:
        result = _approximated(select, [switch, *operands], turns, steps)
        return check_loss(continuous, operands, result)
    check_signs(switch)
    return composed(select, [switch, *operands], turns, steps)


def _check_extrapolation(f: Pair, g: Pair) -> None:
    """Warn if g leaves the domain of f so far that the rounding of f's last terms takes over.

    The largest and the least value x of g are mapped to the variable t of the end piece of f, with
    t = 1 at its outer end. A rounding of its coefficients c grows there by about
    ``max |c| T_n(t) / max(|f(x)|, max |c|)``.
    """
    is_series = isinstance(f.space, Basis | Piecewise) and is_on_a_line(f.space)
    if not is_series or np.iscomplexobj(g.c) or is_chaos(g.space) or g.c.ndim + f.c.ndim > 2:
        return
    pieces = list(cells(f))
    for (piece, c), sign in (pieces[0], -1), (pieces[-1], 1):
        start, end = np.sort(factors_of(piece)[0]._float_domain)
        x = sign * maximum(Pair(g.space, sign * g.c))[0]
        t = sign * (2 * x - start - end) / (end - start)
        if t > 1:
            # Beyond the domain, T_n(t) = cosh(n arccosh t).
            growth = np.abs(c).max() * np.cosh((len(c) - 1) * np.arccosh(t))
            size = max(abs(piece.evaluate(c, x)), np.abs(c).max()) + TINY
            cause = f"the inner function reaches {x:.3g}, far beyond the outer one's domain"
            Magnification(growth / size, cause, "approximate that on a wider one").report()


def of_function(f: Pair, g: Pair) -> Pair:
    """Return f(g), for f of one variable."""
    outer = f.space
    assert isinstance(outer, Space1D)
    _check_extrapolation(f, g)

    def formula(x: Array) -> Any:
        return outer.evaluate(f.c, x)

    def formula_noise(x: Array) -> Array:
        return noise_at(f, [x.ravel()]).reshape(*x.shape, *f.c.shape[1:])

    return check_loss(formula, [g], _substituted(f, g), formula_noise=formula_noise)


def _substituted(f: Pair, g: Pair) -> Pair:
    """Return f(g) in the family of g if that keeps its digits, and else as a ufunc.

    For a polynomial f, Clenshaw's recurrence gives the result at degree ``deg f · deg g``. If that
    is too high or loses digits, f(g(x)) is approximated from samples, with a breakpoint wherever g
    crosses one of f. A chaos always takes the recurrence.
    """
    outer = f.space
    assert isinstance(outer, Space1D)
    if isinstance(outer, Basis) and f.c.ndim == 1 and not decays(g.space):
        if is_chaos(g.space):
            return _by_recurrence(outer, f.c, g)
        if outer.degree * (max(map(longest_piece, factors_of(g.space))) - 1) <= _HIGHEST_EXACT:
            with collecting() as estimates:
                exact = _by_recurrence(outer, f.c, g)
                check_loss(np.positive, [exact], exact)
            if worst(estimates).factor <= MILD_GROWTH:
                return exact
    turns = [np.zeros(0)]
    if isinstance(outer, Piecewise) and is_on_a_line(g.space) and not decays(g.space):
        turns += [zeros_of(plus(g, -level), must_cross=True) for level in outer._breaks[1:-1]]
    return _approximated(partial(outer.evaluate, f.c), [g], np.concatenate(turns), None)


def _by_recurrence(basis: Basis, c: Array, g: Pair) -> Pair:
    """Return the series c at the function g, by Clenshaw's sum in the arithmetic of functions.

    With t the image of g in the window, ``b_k = c_k + scale_k (t - shift_k) b_{k+1} - ratio_{k+1}
    b_{k+2}``, and the result is b_0. `near` is b_{k+1} and `far` is b_{k+2}.
    """
    if not isinstance(basis, GradedBasis):
        chebyshev, c = in_chebyshev(basis, c)
        assert isinstance(chebyshev, GradedBasis)
        basis = chebyshev
    start, end = basis._float_domain
    low, high = map(complex, basis.window)
    slope = np.real_if_close((high - low) / (end - start), 1).item()
    t = plus(Pair(g.space, slope * g.c), np.real_if_close(low - slope * start, 1).item())
    far = Pair(g.space, 0 * g.c)
    near = plus(combined(far, far, False), c[-1])
    last_ratio = 0.0
    for (scale, shift, ratio), term in zip(basis._recurrence_table()[::-1], c[-2::-1], strict=True):
        space, product = combined(near, plus(t, -shift), True)
        following = combined(
            Pair(space, scale * product), Pair(far.space, -last_ratio * far.c), False
        )
        far = near
        near = plus(following, term)
        last_ratio = ratio
    return near
