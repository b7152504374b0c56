"""A function in another space, or as one of NumPy's series."""

from __future__ import annotations

import reprlib
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.polyutils import getdomain

from ..adapters.export import checked_export
from ..adapters.numpy import FAMILIES, numpy_series
from ..algorithms.interval import reaches_beyond
from ..bases.basis import Basis
from ..bases.graded import GradedBasis
from ..bases.orthogonal import NormalisedBasis, OrthogonalBasis
from ..bases.recurrence import Recurrence
from ..checks.inputs import as_floats, check_finite, split_mask
from ..checks.intervals import as_interval
from ..contract.space import Space
from ..contract.space1d import Space1D
from ..spaces.decaying import Decaying
from ..spaces.piecewise import Piecewise
from ..spaces.tensor.tensor_product import TensorProduct
from . import chaos
from .families import Pair, along, breaks_of, factors_of, in_chebyshev, into, is_chaos


def in_space(f: Pair, space: Space) -> Pair:
    """Return the function in a space with as many variables.

    If that space contains the function's own, the result is checked against the function.
    """
    sources = factors_of(f.space)
    targets = factors_of(space)
    if len(sources) != len(targets):
        raise ValueError(f"kind must have {len(sources)} variables, got {len(targets)}")
    if not _contains(space, f.space):
        # A reduction or an interpolant is meant to differ, so only its rounding is estimated.
        return _converted(f, space)
    # The restriction to a part of the domain need not be right beyond that part.
    region = [
        source if reaches_beyond(target._float_domain, source._float_domain) else target
        for source, target in zip(sources, targets, strict=True)
    ]

    def evaluate(result: Pair, x: Any) -> Any:
        rows = np.atleast_2d(x)
        columns = result.c.reshape(space.size, -1)
        return space._evaluate(columns, rows if isinstance(space, TensorProduct) else rows[0])

    return checked_export(
        *f,
        lambda source, c: _converted(Pair(source, c), space),
        evaluate,
        f"this {type(space).__name__} cannot hold the function in float64",
        "use a Chebyshev series on the function's own domain",
        region=region,
    )


def _contains(target: Space, source: Space) -> bool:
    """Tell whether every function of `source` lies in `target`, in exact arithmetic."""
    if not all(map(_contains_factor, factors_of(target), factors_of(source))):
        return False
    if not (isinstance(target, TensorProduct) and is_chaos(target)):
        return True
    indices = source.indices if isinstance(source, TensorProduct) else np.c_[: source.size]
    return set(map(tuple, indices.tolist())) <= set(map(tuple, target.indices.tolist()))


def _contains_factor(target: Space1D, source: Space1D) -> bool:
    """Tell whether `target` contains `source`, in one variable.

    For polynomials, it must have every breakpoint of the source, and no lower degree on any piece.
    """
    if not (isinstance(target, Basis | Piecewise) and isinstance(source, Basis | Piecewise)):
        return target == source
    breaks = breaks_of(target)
    source_breaks = breaks_of(source)[1:-1]
    if not np.isin(source_breaks, breaks[1:-1]).all():
        return False
    owners = np.searchsorted(source_breaks, breaks[:-1], side="right")
    return bool((_degrees(target) >= _degrees(source)[owners]).all())


def _degrees(space: Basis | Piecewise) -> Any:
    """Return the degree of each piece."""
    pieces = space.bases if isinstance(space, Piecewise) else [space]
    return np.array([piece.degree for piece in pieces])


def _converted(f: Pair, space: Space) -> Pair:
    if isinstance(f.space, TensorProduct) and isinstance(space, TensorProduct) and is_chaos(space):
        return Pair(space, f.space.conversion(space).apply(f.c))
    f = chaos.on_grid(f)
    for axis, target in enumerate(factors_of(space)):
        f = along(f, axis, partial(into, target))
    return Pair(space, f.c)


def _as_polynomial(f: Pair) -> tuple[Basis, Any]:
    (space, *others), c = factors_of(f.space), chaos.on_grid(f).c
    space = space.bases[0] if isinstance(space, Piecewise) and len(space.bases) == 1 else space
    if others or isinstance(space, Piecewise | Decaying):
        raise ValueError(
            f"a function in a {type(f.space).__name__} is no polynomial of one variable"
        )
    space, c = (space, c) if isinstance(space, Basis) else in_chebyshev(space, c)
    assert isinstance(space, Basis)
    return space, c


def moved(f: Pair, domain: Any, window: Any) -> Pair:
    """Return a polynomial in its own family, with another domain or window."""
    if isinstance(domain, Space):
        raise TypeError("give the space as kind, as in f.convert(kind=space)")
    basis, c = _as_polynomial(f)
    return in_space(Pair(basis, c), _moved_basis(basis, domain, window))


def _moved_basis(basis: Basis, domain: Any, window: Any) -> Basis:
    """Return the same family and degree on another domain and window.

    None is the basis's own domain, and the family's default window.
    """
    if isinstance(basis, NormalisedBasis):
        original = _moved_basis(basis._original, domain, window)
        assert isinstance(original, OrthogonalBasis)
        return NormalisedBasis(original, basis._kind)
    is_movable = isinstance(basis, Recurrence) or basis._batch_key()
    if not is_movable or not (window is None or isinstance(basis, GradedBasis)):
        raise ValueError(f"this {type(basis).__name__} has no other domain or window; give kind")
    target = basis._moved(as_interval(domain, "domain", basis.domain))
    if getattr(target, "_atoms", ()):
        # These are the places in x of a discrete distribution, which the moved weight has left.
        target = target._with(_atoms=())
    if isinstance(target, GradedBasis):
        target = target._with(window=as_interval(window, "window", target._default_window))
    return target


def range_of(x: Any) -> tuple[Any, Any]:
    """Return the domain that NumPy's `fit` takes for some points, without the masked ones."""
    points, mask = split_mask(x, "x")
    if points.ndim != 1:
        raise ValueError(f"x must be a vector if space is a degree, got shape {points.shape}")
    points = check_finite(as_floats(points if mask is None else points[~mask], "x"), "x")
    if not len(points):
        raise ValueError("x must hold at least one point")
    start, end = getdomain(points).tolist()
    return (start - 1, end + 1) if start == end else (start, end)


def as_series(f: Pair, kind: Any, domain: Any, window: Any) -> Any:
    """Return one of NumPy's series, by default with the domain and the window of its class."""
    if not any(kind is series_class for series_class in FAMILIES):
        raise TypeError(
            f"kind must be a space or a numpy.polynomial class, got {reprlib.repr(kind)}"
        )
    basis, c = _as_polynomial(f)
    domain, window = (
        kind.domain if domain is None else domain,
        kind.window if window is None else window,
    )
    target = FAMILIES[kind](basis.degree, domain=domain, window=window)
    return numpy_series(basis, c, kind, target)
