"""How many digits an operation on functions loses: the one judge of them all.

A series is known to about ε times its largest value, piece by piece. Each operand is moved by that
much, and the change in the result is set against the result's largest value. A bound by the
derivative would be simpler, but it would condemn √x. No bound is carried to the next operation,
since in a recurrence such bounds grow exponentially where the error does not.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg.blas import dasum

from ..algorithms.interval import spread
from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..bases.legendre import Legendre
from ..checks.errors import Magnification, collecting, is_finite, warn, worst
from ..contract.space import Space
from ..contract.space1d import Space1D
from ..numbers import EPS, TINY, Array
from ..spaces.fourier import Fourier
from ..spaces.piecewise import Piecewise
from ..spaces.tensor.tensor_product import TensorProduct
from ..structures.kronecker import along_axis
from .chaos import in_families, on_grid
from .families import Pair, as_grid, factors_of, is_chaos, longest_piece, split

Operand: TypeAlias = Pair | complex

# A product whose coefficients are within this factor of its operands' is not worth sampling.
_HARMLESS_SHRINKING = 1e7

# A piece is sampled at one point a term, and this number more. Several variables share them.
_EXTRA_POINTS = 32

# An operand is moved by its noise and by this multiple of it. A jump shows in both, and cancels.
_FAR_STEP = 16

# An operand that varies by less than this share is a constant, and as exact as a number.
_CONSTANT = 8 * EPS

_CAUSE = "an operand is so small in a part of the domain that few of its digits hold there"
_REMEDY = "approximate the whole formula at once"


class Sampler(NamedTuple):
    """Values to use in place of those of an operand of one variable, and how far they are off."""

    values: Callable[[Array], Array]
    noise: Callable[[Array], Array] | None = None


# A sign is tested at this many points, so that a step which is off by a thousandth is seen.
_SIGN_SAMPLES = 2000


def _column_sizes(basis: Basis, c: Array) -> Any:
    """Return about the largest modulus of each column, in a well-conditioned basis."""
    sizes = np.abs(c.T) / basis._unit_sizes()
    return sizes.max(axis=-1).T if basis._representation.is_nodal else sizes.sum(axis=-1).T


def largest_value(space: Space, c: Array) -> float | None:
    """Return about the largest modulus of one function, if its coefficients show that at once.

    It is ``Σ |c_k| max |φ_k|`` for a series, and the largest value at the points for a nodal or
    Fourier space. Any other space, an ill-conditioned basis and a batch give None.
    """
    if c.ndim > 1:
        return None
    # The polynomials of these two families have the largest modulus 1.
    if type(space) in (Chebyshev, Legendre):
        return float(dasum(c) if c.dtype.kind == "f" else np.abs(c).sum())
    if isinstance(space, Fourier):
        return float(np.abs(c).max())
    if isinstance(space, Piecewise):
        sizes = [largest_value(piece, part) for piece, part in split(space, c)]
        return None if None in sizes else max(size or 0.0 for size in sizes)
    if isinstance(space, Basis) and space._is_well_conditioned:
        return float(_column_sizes(space, c))
    return None


def _term_sizes(space: Space1D, x: Array, c: Array) -> Array:
    """Return the size of what is rounded in the values at x, of shape (n_points, n_columns).

    `c` has shape (size, n_columns). In a well-conditioned basis the size is about max |f| on the
    piece, the same at every point. In any other it depends on the terms at x.
    """
    if isinstance(space, Piecewise):
        owners = np.searchsorted(space._breaks[1:-1], x.real, side="right")
        sizes = np.zeros((len(x), c.shape[1]))
        for index, (piece, part) in enumerate(split(space, c)):
            if (is_inside := owners == index).any():
                sizes[is_inside] = _term_sizes(piece, x[is_inside], part)
        return sizes
    if not isinstance(space, Basis):
        return np.tile(np.abs(c).max(axis=0), (len(x), 1))
    if space._is_well_conditioned:
        return np.tile(_column_sizes(space, c), (len(x), 1))
    return space._representation.term_sizes(space._unscaled(c), x)


def noise_at(f: Pair, axes: Sequence[Array]) -> Array:
    """Return how far rounding moves the values on a grid, of shape (*grid, *batch)."""
    sizes = as_grid(f)
    for axis, (factor, x) in enumerate(zip(factors_of(f.space), axes, strict=True)):
        sizes = along_axis(partial(_term_sizes, factor, x), sizes, axis)
    # The levels of a step function are as exact as numbers.
    is_step = all(longest_piece(factor) == 1 for factor in factors_of(f.space))
    return np.zeros(sizes.shape) if is_step else EPS * sizes


def _sample_points(space: Space1D, least: int, extra: int) -> Array:
    """Return points inside each piece of a result, and at least `least` in all."""
    if not isinstance(space, Basis | Piecewise) or np.iscomplexobj(space._float_domain):
        return np.asarray(space.points)
    pieces = space.bases if isinstance(space, Piecewise) else [space]
    parts = []
    for piece in pieces:
        count = max(piece.size, least // len(pieces)) + extra
        roots = np.cos(np.pi * (np.arange(count) + 0.5) / count)
        parts.append(spread(roots, *piece._float_domain))
    return np.concatenate(parts)


def _sampled(f: Pair, axes: Sequence[Array], sampler: Sampler | None) -> tuple[Array, Array]:
    """Return the values on a grid and their noise."""
    if sampler is None:
        x = np.ix_(*axes) if isinstance(f.space, TensorProduct) else axes[0]
        return np.asarray(f.space.evaluate(f.c, x)), noise_at(f, axes)
    values = sampler.values(axes[0])
    return values, sampler.noise(axes[0]) if sampler.noise else np.zeros(values.shape)


def _change(formula: Callable[..., Any], values: list[Any], index: int, noise: Array) -> Array:
    """Estimate max |φ(f ± noise) - φ(f)| for one operand f, away from the jumps of φ."""

    def moved(step: Array) -> Array:
        return np.asarray(formula(*values[:index], values[index] + step, *values[index + 1 :]) * 1)

    up, down = (np.abs(moved(_FAR_STEP * step) - moved(step)) for step in (noise, -noise))
    # A step out of the formula's range says nothing.
    return np.asarray(np.nan_to_num(np.fmax(up, down) / _FAR_STEP, nan=0, posinf=0))


def _on_samples(
    formula: Callable[..., Any],
    operands: Sequence[Operand],
    result: Pair,
    samplers: Mapping[int, Sampler],
    formula_noise: Callable[..., Array] | None,
) -> Magnification:
    """Estimate the loss on a grid that resolves the result and the operands.

    Each operand in turn is moved by its noise. The changes of the formula are added up, and the
    magnification is the largest sum over ``EPS max |formula|``.
    """
    pairs = {i: operand for i, operand in enumerate(operands) if isinstance(operand, Pair)}
    factors = factors_of(result.space)
    n_axes = len(factors)
    axes = []
    for axis, factor in enumerate(factors):
        least = max(longest_piece(factors_of(f.space)[axis]) for f in pairs.values())
        axes.append(_sample_points(factor, least, _EXTRA_POINTS // n_axes**2))

    values: list[Any] = list(operands)
    noises = {}
    grid_axes = tuple(range(n_axes))
    ndim = max(f.c.ndim for f in pairs.values())
    for i, f in pairs.items():
        missing = tuple(range(n_axes, n_axes + ndim - f.c.ndim))
        samples, noise = _sampled(f, axes, samplers.get(i))
        values[i] = np.expand_dims(samples, missing)
        first = samples[(0,) * n_axes]
        is_constant = np.abs(samples - first).max(axis=grid_axes) <= _CONSTANT * np.abs(first)
        noises[i] = np.expand_dims(np.where(is_constant, 0, noise), missing)
    errors = sum(_change(formula, values, i, noise) for i, noise in noises.items())
    if formula_noise:
        errors = errors + formula_noise(*values)

    magnitudes = np.nan_to_num(np.abs(formula(*values)), nan=0, posinf=0)
    size = magnitudes.max(axis=grid_axes) + TINY

    def growth(errors: Any) -> float:
        return float(np.max(errors.max(axis=grid_axes) / size) / EPS)

    estimates = [Magnification(growth(errors), _CAUSE, _REMEDY)]
    for factor in factors:
        for piece in factor.bases if isinstance(factor, Piecewise) else [factor]:
            if isinstance(piece, Basis) and not piece._is_well_conditioned:
                diagnosis = piece._representation.diagnosis()
                return worst(
                    [Magnification(growth(noise_at(result, axes)), *diagnosis), *estimates]
                )
    return worst(estimates)


def _root_mean_square(f: Pair) -> Array:
    """Return the root mean square of each function of a chaos, under its weight if it has one."""
    is_weighted = f.space._has_weight
    scales = np.abs(f.c).max(axis=0) + TINY
    unit = f.c / scales
    squares = (unit.conj() * f.space.mass(weighted=is_weighted).apply(unit)).sum(axis=0)
    return np.asarray(scales * np.sqrt(np.abs(squares) / (1 if is_weighted else f.space._volume)))


def _is_harmless_product(f: Any, g: Any, result: Pair) -> bool:
    """Tell from the coefficients alone that a product is not far smaller than its factors."""
    size = largest_value(result.space, result.c)
    first = largest_value(f.space, f.c)
    second = largest_value(g.space, g.c)
    if size is None or first is None or second is None:
        return False
    return first * second <= _HARMLESS_SHRINKING * size


def check_signs(switch: Pair) -> None:
    """Warn if a function of one variable is lost in its rounding on a part of the domain.

    A step of it may then lie anywhere in that part. Where it is exactly zero, its sign is certain.
    """
    start, end = factors_of(switch.space)[0]._float_domain
    x = start + (end - start) * (np.arange(_SIGN_SAMPLES) + 0.5) / _SIGN_SAMPLES
    values, noise = _sampled(switch, [x], None)
    share = ((np.abs(values) < noise) & (noise > TINY)).mean(axis=0).max()
    if share > 1 / _SIGN_SAMPLES:
        warn(
            f"the operand of a step is no larger than its own rounding on {share:.1%} of the "
            "domain, so its sign is unknown there; use a shorter domain, or compare logarithms"
        )


def check_loss(
    formula: Callable[..., Any],
    operands: Sequence[Operand],
    result: Pair,
    samplers: Mapping[int, Sampler] | None = None,
    formula_noise: Callable[..., Array] | None = None,
) -> Pair:
    """Return `result`, which is ``formula(*operands)``, with a warning if it has few digits.

    `samplers` stand in for the operands at those places. `formula_noise` gives the error of a
    formula that is itself a series, from the values of the operands.
    """
    is_product = formula is np.multiply
    if is_product and _is_harmless_product(operands[0], operands[1], result):
        return result
    if not is_finite(result.c):
        return result  # The overflow has been reported.
    with np.errstate(all="ignore"), collecting():
        if not is_chaos(result.space):
            pairs = [on_grid(f) if isinstance(f, Pair) else f for f in operands]
            estimate = _on_samples(formula, pairs, result, samplers or {}, formula_noise)
        elif is_product:
            # A chaos may have no largest value, so its sizes are those in the mean square.
            factors = [in_families(f, result.space) for f in operands if isinstance(f, Pair)]
            size = math.prod(map(_root_mean_square, factors))
            shrinking = size / (_root_mean_square(result) + TINY)
            estimate = Magnification(float(np.max(shrinking)), _CAUSE, _REMEDY)
        else:
            return result  # In the mean square, a power does not shrink.
    estimate.report()
    return result
