"""A function in another space, or as one of NumPy's series."""

from __future__ import annotations

import reprlib
from functools import partial
from typing import Any

from ..adapters.numpy import FAMILIES, to_numpy
from ..bases.basis import Basis
from ..bases.graded import GradedBasis
from ..checks.intervals import as_interval
from ..contract.space import Space
from ..spaces.decaying import Decaying
from ..spaces.piecewise import Piecewise
from ..spaces.tensor_product import TensorProduct
from . import chaos
from .families import Pair, along, factors_of, in_chebyshev, into, is_chaos


def in_space(f: Pair, space: Space) -> Pair:
    """Return the function in a space with as many variables."""
    ours, theirs = factors_of(f.space), factors_of(space)
    if len(ours) != len(theirs):
        raise ValueError(f"kind must have {len(ours)} variables, got {len(theirs)}")
    if isinstance(f.space, TensorProduct) and isinstance(space, TensorProduct) and is_chaos(space):
        return Pair(space, f.space.conversion(space).apply(f.c))
    f = chaos.on_grid(f)
    for axis, target in enumerate(theirs):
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
    if not basis._batch_key() or not (window is None or isinstance(basis, GradedBasis)):
        raise ValueError(f"this {type(basis).__name__} has no other domain or window; give kind")
    target = basis._moved(as_interval(domain, "domain", basis.domain))
    if isinstance(target, GradedBasis):
        target = target._with(window=as_interval(window, "window", target._default_window))
    return in_space(Pair(basis, c), target)


def as_series(f: Pair, kind: Any, domain: Any, window: Any) -> Any:
    """Return one of NumPy's series, by default with the domain and the window of its class."""
    if not any(kind is each for each in FAMILIES):
        raise TypeError(
            f"kind must be a space or a numpy.polynomial class, got {reprlib.repr(kind)}"
        )
    basis, c = _as_polynomial(f)
    domain, window = (
        kind.domain if domain is None else domain,
        kind.window if window is None else window,
    )
    target = FAMILIES[kind](basis.degree, domain=domain, window=window)
    target = target._with(_symbol=getattr(basis, "_symbol", "x"))
    return to_numpy(target, basis.conversion(target).apply(c))
