"""The way from one tensor product into another, factor by factor."""

import reprlib
from typing import Any, cast

import numpy as np

from ...bases.basis import Basis
from ...checks.errors import compounded
from ...contract import requests
from ...contract.space1d import Integrable
from ...operators.assembly import kron
from ...operators.expression import Leaf
from ...operators.operator import Operator
from .index_set import between_sets


def converted(space: Any, axis: int, request: requests.Calculus, into: Any) -> Operator:
    """Return what is asked along one variable of a `TensorProduct`, in another."""
    axis = space._as_axis(axis)
    if not isinstance(into, type(space)):
        raise TypeError(f"into must be a TensorProduct, got {reprlib.repr(into)}")
    if len(into.bases) != len(space.bases):
        raise ValueError(f"into must have {len(space.bases)} variables, got {len(into.bases)}")
    if space._indices is not None and into._indices is not None:
        return _between_sets(space, axis, request, into)
    factors = [a.conversion(b) for a, b in zip(space.bases, into.bases, strict=True)]
    source = space.bases[axis]
    target = into.bases[axis]
    if isinstance(request, requests.Derivative):
        factors[axis] = source.derivative(request.order, into=target)
    elif isinstance(source, Integrable):
        factors[axis] = source.antiderivative(request.order, anchor=request.anchor, into=target)
    else:
        raise ValueError(f"{type(source).__name__}, on axis {axis}, has no antiderivative")
    result = kron(*factors)
    if space._indices is not None:
        result = result[:, np.ravel_multi_index(tuple(space._indices.T), space._shape)]
    if into._indices is not None:
        result = result[np.ravel_multi_index(tuple(into._indices.T), into._shape)]
    return result


def _between_sets(space: Any, axis: int, request: requests.Calculus, into: Any) -> Operator:
    """Return `converted` with no full grid, which many variables would not allow."""
    special = space._special_numbers + into._special_numbers
    leaf = Leaf(between_sets, space.bases, space._indices, into.bases, into._indices)
    conversion = Operator(leaf, (into.size, space.size), (), special)
    if not conversion._symbolic:
        pairs = zip(space.bases, into.bases, strict=True)
        compounded(a._magnification(requests.Derivative(0, b)) for a, b in pairs).report()
    if isinstance(request, requests.Derivative):
        return cast("Operator", conversion @ space._along(axis, request))
    factor = space.bases[axis]
    assert isinstance(factor, Basis)
    anchor = factor._default_anchor if request.anchor is None else request.anchor
    return cast(
        "Operator", into.antiderivative(request.order, axis=axis, anchor=anchor) @ conversion
    )
