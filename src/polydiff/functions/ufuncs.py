"""The operands of an operation on functions, and the way that each ufunc takes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..bases.monomial import Monomial
from ..checks.containers import is_chaospy_polynomial
from ..checks.errors import check_overflow
from ..contract.space import Space
from ..contract.space1d import Space1D
from ..numbers import EPS, Array
from ..plugins import adapt
from ..spaces.decaying import Decaying
from ..spaces.piecewise import Piecewise
from ..spaces.tensor.tensor_product import TensorProduct
from . import chaos
from .arithmetic import combined, plus, power, with_same_batch
from .composition import Operand, by_sign, composed, is_on_a_line, ratio_of, singular_at_zero
from .families import (
    Pair,
    along,
    check_same_domain,
    converted,
    decays,
    factors_of,
    into,
    is_chaos,
    restricted,
    shared_breaks,
    with_degree,
)
from .loss import check_loss, largest_value
from .norms import dynamic_range
from .quotients import POLE, without_common_zeros

#: What some ufuncs are, given the sign of the function at whose zeros they turn.
_BY_SIGN: dict[Any, Callable[..., Any]] = {
    np.sign: lambda sign, f: sign,
    **dict.fromkeys([np.absolute, np.fabs], lambda sign, f: sign * f),
    **dict.fromkeys([np.maximum, np.fmax], lambda sign, f, g: np.where(sign > 0, f, g)),
    **dict.fromkeys([np.minimum, np.fmin], lambda sign, f, g: np.where(sign < 0, f, g)),
    np.heaviside: lambda sign, f, g: np.heaviside(sign, g),
}

_CONTINUOUS = (np.maximum, np.fmax, np.minimum, np.fmin)
_POWERS = (np.power, np.float_power)
_LOGARITHMS = (np.log, np.log2, np.log10)
_SINGULAR_AT_ZERO = (*_POWERS, *_LOGARITHMS, np.sqrt, np.cbrt)


def check_alike(ours: Space, theirs: Space) -> None:
    """Refuse two spaces with other variables or domains."""
    if isinstance(ours, Space1D) and isinstance(theirs, Space1D):
        check_same_domain(ours, theirs)
        return
    first, second = factors_of(ours), factors_of(theirs)
    if len(first) != len(second):
        raise ValueError(f"both functions must have {len(first)} variables, got {len(second)}")
    for pair in zip(first, second, strict=True):
        check_same_domain(*pair)


def foreign(polynomial: Any, like: Space) -> Pair:
    """Return another library's polynomial in the families of a space, and on its domain.

    The polynomial keeps its degree, and is taken as the same function of x, whatever its own
    domain. Variables that it lacks get a factor of degree 0.
    """
    space, c = adapt(polynomial)
    factors = factors_of(space)
    targets = factors_of(like)
    missing = len(targets) - len(factors)
    # chaospy leaves out the last variables if no term holds them.
    if missing < 0 or (missing and not is_chaospy_polynomial(polynomial)):
        raise ValueError(f"both functions must have {len(targets)} variables, got {len(factors)}")
    if isinstance(like, TensorProduct):
        product = space if isinstance(space, TensorProduct) else TensorProduct(factors)
        indices = np.pad(product.indices, ((0, 0), (0, missing))) if is_chaos(product) else None
        space = TensorProduct([*factors, *[Monomial(0)] * missing], indices=indices)
    if is_chaos(like):
        return chaos.in_families(Pair(space, c), like)
    g = chaos.on_grid(Pair(space, c))
    for axis, factor in enumerate(targets):
        g = along(g, axis, partial(_on_domain_of, factor))
    return g


def _on_domain_of(target: Space1D, source: Space1D, c: Array) -> tuple[Space1D, Array]:
    """Return a series of `source` in the family and on the pieces of `target`, at its degree.

    `c` has shape (source.size, n_columns). The breakpoints are those of both. For a Fourier target
    the family is Chebyshev's, and for a decaying one the series stays as it is.
    """
    if isinstance(target, Decaying):
        return source, c
    if isinstance(target, Basis) and isinstance(source, Basis):
        return into(with_degree(target, source.degree), source, c)
    breaks = shared_breaks(target, source)
    like = target if isinstance(target, Basis | Piecewise) else Chebyshev(0, domain=target.domain)
    pieces = []
    parts = []
    for (piece, _), (source_piece, part) in zip(
        restricted(like, np.zeros(like.size), breaks), restricted(source, c, breaks), strict=True
    ):
        pieces.append(with_degree(piece, source_piece.degree))
        parts.append(converted(source_piece, part, pieces[-1]))
    is_whole = len(pieces) == 1 and not isinstance(target, Piecewise)
    return pieces[0] if is_whole else Piecewise._on(tuple(pieces), breaks), np.concatenate(parts)


def scaled(f: Pair, factor: complex, divisor: complex = 1) -> Pair:
    """Return a multiple."""
    if not divisor:
        raise ValueError("the divisor is zero")
    with np.errstate(all="ignore"):
        return Pair(f.space, check_overflow(f.c * factor if divisor == 1 else f.c / divisor, f.c))


def _combined(f: Operand, g: Operand, is_product: bool) -> Pair:
    f, g = (f, g) if isinstance(f, Pair) else (g, f)
    assert isinstance(f, Pair)
    if isinstance(g, Pair):
        result = combined(f, g, is_product)
        return check_loss(np.multiply, (f, g), result) if is_product else result
    return scaled(f, g) if is_product else plus(f, g)


def _difference(f: Operand, g: Operand) -> Pair:
    return _combined(f, Pair(g.space, -g.c) if isinstance(g, Pair) else -g, False)


def _whole_power(f: Pair, exponent: int) -> Pair:
    result = power(f, exponent)
    if largest_value(*result) is not None:
        return result  # No terms cancel, and the largest value is the power of the operand's.
    return check_loss(np.power, (f, float(exponent)), result)


def _has_zero(g: Operand) -> bool:
    """Tell whether a divisor comes within its rounding of zero."""
    if not isinstance(g, Pair) or getattr(g.space, "_nested", None) or decays(g.space):
        return False  # The composition refuses these, for a better reason.
    return dynamic_range(g) >= 1 / (8 * EPS)


def _quotient_at_zeros(f: Operand, g: Operand) -> Pair:
    """Return f / g for a divisor with zeros, all of which f must share."""
    if not (isinstance(f, Pair) and isinstance(g, Pair) and is_on_a_line(g.space)):
        raise ValueError(POLE)
    if decays(f.space) or not is_on_a_line(f.space):
        raise ValueError(POLE)
    f, g = with_same_batch(f, g)
    return composed(np.true_divide, [f, g], inner=without_common_zeros(f, g))


def has_real_terms(space: Space) -> bool:
    """Tell whether real coefficients in a space give a real function."""
    return not any(factor._is_complex(np.zeros(1)) for factor in factors_of(space))


def _is_real(operands: Sequence[Operand]) -> bool:
    return all(
        np.isrealobj(f.c) and has_real_terms(f.space) if isinstance(f, Pair) else np.isrealobj(f)
        for f in operands
    )


def _exactly(ufunc: Any, f: Any, g: Any = None) -> Pair:
    """Return the result of arithmetic."""
    if ufunc in (np.add, np.multiply):
        return _combined(f, g, ufunc is np.multiply)
    if ufunc is np.subtract:
        return _difference(f, g)
    if ufunc is np.true_divide:
        return scaled(f, 1, g)
    if ufunc in (np.square, *_POWERS):
        return _whole_power(f, 2 if ufunc is np.square else int(g))
    return Pair(f.space, ufunc(f.c))


def is_arithmetic(ufunc: Any, operands: Sequence[Any]) -> bool:
    """Tell whether a ufunc of these operands is formed exactly, and need not be resolved."""
    first, last = operands[0], operands[-1]
    if ufunc is np.conjugate:
        return has_real_terms(first.space)
    if ufunc is np.true_divide:
        return not isinstance(last, Pair)
    if ufunc in _POWERS:
        return isinstance(last, int | float) and last >= 0 and float(last).is_integer()
    return ufunc in (np.add, np.multiply, np.subtract, np.negative, np.positive, np.square)


def applied(ufunc: Any, operands: Sequence[Operand]) -> Pair:
    """Return a ufunc of functions and numbers."""
    if is_arithmetic(ufunc, operands):
        return _exactly(ufunc, *operands)
    with np.errstate(all="ignore"):
        return _resolved(ufunc, operands)


def _resolved(ufunc: Any, operands: Sequence[Operand]) -> Pair:
    """Return a ufunc that has no exact series, by approximating its values.

    What can spoil smoothness picks the method. The zeros of a divisor are cancelled, or refused as
    poles. A kink or a step gets breakpoints where its `switch` changes sign: that is f - g for a
    maximum or a minimum, and else f. A root, a power or a logarithm gets them at the zeros of f.
    """
    f, g = operands[0], operands[-1]
    is_power = ufunc in _POWERS and not isinstance(g, Pair)
    if ufunc is np.true_divide and _has_zero(g):
        return _quotient_at_zeros(f, g)
    is_reciprocal = is_power and isinstance(g, float) and g < 0 and g.is_integer()
    if (is_reciprocal or ufunc is np.reciprocal) and _has_zero(f):
        raise ValueError(POLE)
    if ufunc in _BY_SIGN and _is_real(operands):
        switch = f if len(operands) == 1 or ufunc is np.heaviside else _difference(f, g)
        if isinstance(switch, Pair):
            continuous = ufunc if ufunc in _CONTINUOUS else None
            return by_sign(_BY_SIGN[ufunc], switch, operands, continuous)
    if ufunc in _SINGULAR_AT_ZERO and isinstance(f, Pair) and _is_real([f]):
        return singular_at_zero(ufunc, operands)
    if ufunc is np.true_divide:
        return ratio_of(f, g)
    return composed(ufunc, operands)
