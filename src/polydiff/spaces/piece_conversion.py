"""The way from one set of pieces into another.

A piece that lies within one of the source's is converted as a basis is. One that spans several
takes the data at its nodes if it has any, and else the best approximation in the mean square.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..bases.basis import Basis
from ..bases.legendre import Legendre
from ..checks.errors import worst
from ..contract.requests import Derivative, Mass
from ..contract.space import on_space
from ..contract.value import special_numbers
from ..numbers import EPS, Arithmetic, Array
from ..operators.expression import Leaf
from ..operators.operator import Operator
from ..structures.banded import Banded
from ..structures.block_diagonal import BlockDiagonal
from ..structures.selection import Selection
from ..structures.stack import Stack
from ..structures.structure import Structure


def _slack(breaks: Array) -> Array:
    """Return how far breakpoints that were computed in two ways may differ."""
    lengths = np.diff(breaks)
    shorter = np.minimum(np.append(lengths, np.inf), np.append(np.inf, lengths))
    return np.asarray(np.minimum(4 * EPS * np.maximum(np.abs(breaks), shorter), shorter / 4))


def check_same_domain(source_breaks: Array, target_breaks: Array) -> None:
    """Refuse breakpoints that do not have the same ends."""
    if (
        np.abs(source_breaks[[0, -1]] - target_breaks[[0, -1]]) > _slack(source_breaks[[0, -1]])
    ).any():
        raise ValueError(
            f"into must have the same domain, {tuple(source_breaks[[0, -1]].tolist())}, "
            f"got {tuple(target_breaks[[0, -1]].tolist())}"
        )


def taller(basis: Basis, more: int) -> Basis:
    """Return a basis with room for `more` further degrees, of the same family if that is safe."""
    with suppress(ValueError):
        if basis._is_graded or not len(basis._data_nodes) or basis._is_well_conditioned:
            return basis.resized(basis.degree + more)
    return Legendre(basis.degree + more, domain=basis.domain)


class _Group(NamedTuple):
    """Targets that take the same matrix, but for a power of their length."""

    sources: Sequence[Basis]
    target: Basis
    members: list[int]
    lengths: list[float]


class _Plan:
    """For each target, the first and the last of the sources that it overlaps."""

    def __init__(
        self,
        sources: Sequence[Basis],
        source_breaks: Array,
        targets: Sequence[Basis],
        target_breaks: Array,
    ) -> None:
        self.sources = sources
        self.targets = targets
        self.target_breaks = target_breaks
        slack = _slack(target_breaks)
        self.first = np.searchsorted(
            source_breaks[1:-1], (target_breaks + slack)[:-1], side="right"
        )
        self.last = np.searchsorted(source_breaks[1:-1], (target_breaks - slack)[1:], side="left")

    def groups(self, together: bool) -> Iterator[_Group]:
        """Yield the targets that share a matrix, or with `together` false each one alone."""
        members_by_key: dict[Any, list[int]] = {}
        for j, (target, i) in enumerate(zip(self.targets, self.first.tolist(), strict=True)):
            is_alike = together and self.last[j] == i and self.sources[i].domain == target.domain
            keys = (self.sources[i]._batch_key(), target._batch_key()) if is_alike else (None,)
            members_by_key.setdefault(keys if all(keys) else j, []).append(j)
        for members in members_by_key.values():
            j = members[0]
            sources = self.sources[self.first[j] : self.last[j] + 1]
            target = self.targets[j]
            if len(members) == 1:
                yield _Group(sources, target, members, [])
            else:
                halves = (np.diff(self.target_breaks)[members] / 2).tolist()
                yield _Group([sources[0]._moved((-1, 1))], target._moved((-1, 1)), members, halves)


def _from_data(
    sources: Sequence[Basis], target: Basis, order: int, numbers: Arithmetic
) -> Structure:
    """Return each source's conversion, but only in the rows of the nodes that lie in it."""
    inner = [float(source.domain[0]) for source in sources[1:]]
    owners = np.searchsorted(inner, target._points.real, side="right")
    parts = [
        Banded.diagonal(numbers.array(1 * (owners == i)))
        @ source._structure(Derivative(order, target), numbers)
        for i, source in enumerate(sources)
    ]
    return Stack(parts, axis=1)


def _projection(
    sources: Sequence[Basis], target: Basis, order: int, numbers: Arithmetic
) -> Structure:
    """Return the best approximation in the mean square, by way of Legendre's series.

    The Legendre coefficients on the target are M⁻¹ Σ_i R_iᵀ M_i D_i c_i. Here D_i takes the
    derivative of source i into a Legendre series on its overlap with the target, M_i is the mass
    matrix there, R_i restricts the target's Legendre series to the overlap, and M is the target's
    diagonal Legendre mass matrix.
    """
    legendre = Legendre(target.degree, domain=target.domain)
    start, end = sorted(target.domain)
    cuts = [start, *(source.domain[0] for source in sources[1:]), end]
    parts = []
    for source, low, high in zip(sources, cuts, cuts[1:], strict=False):
        common = Legendre(target.degree, domain=(low, high))
        derivative = source._structure(Derivative(order, common), numbers)
        restricted = legendre._conversion(common, numbers).transpose()
        parts.append(restricted @ common._structure(Mass(), numbers) @ derivative)
    norms = legendre._structure(Mass(), numbers).apply(numbers.full(legendre.size, 1))
    return legendre._conversion(target, numbers) @ Banded.diagonal(1 / norms) @ Stack(parts, axis=1)


def _matrix(plan: _Plan, order: int, numbers: Arithmetic) -> Structure:
    """Return a block for each target, after a selection that repeats the sources they share.

    The selection copies, for each target, the coefficients of the sources that it overlaps. A group
    of targets shares one block, built on (-1, 1), and the chain rule scales it by half of each
    target's length to the power -order. `starts` and `places` index the first coefficient of each
    source and each target.
    """
    starts, places = (
        np.cumsum([0, *(b.size for b in side)]) for side in (plan.sources, plan.targets)
    )
    groups = []
    scales = []
    source_places = []
    n_columns = 0
    for sources, target, members, lengths in plan.groups(not numbers.exact):
        if len(sources) == 1:
            block = on_space(sources[0], Derivative(order, sources[0]._other(target)), numbers)
        else:
            method = _from_data if target._is_nodal else _projection
            block = method(sources, target, order, numbers)
        rows, columns = (np.arange(n)[:, np.newaxis] for n in block.shape)
        source_places.append((starts[plan.first[members]] + columns).T.ravel())
        groups.append(
            (
                places[members] + rows,
                n_columns + len(columns) * np.arange(len(members)) + columns,
                block,
            )
        )
        scales.append(np.power(lengths, -order) if lengths and order else None)
        n_columns += len(source_places[-1])
    return BlockDiagonal(groups, scales) @ Selection(
        np.concatenate(source_places), starts[-1], numbers
    )


def between_pieces(
    sources: Sequence[Basis],
    source_breaks: Array,
    targets: Sequence[Basis],
    target_breaks: Array,
    order: int,
) -> Operator:
    """Return the operator that takes a derivative from one set of pieces into another."""
    plan = _Plan(sources, source_breaks, targets, target_breaks)
    special = special_numbers([*sources, *targets])
    rows, columns = (sum(basis.size for basis in side) for side in (targets, sources))
    operator = Operator(Leaf(_matrix, plan, order), (rows, columns), (), special)
    if not operator._symbolic:
        with np.errstate(all="ignore"):
            worst(
                parts[0]._magnification(Derivative(order, parts[0]._other(target)))
                for parts, target, _, _ in plan.groups(True)
                if len(parts) == 1
            ).report()
    return operator
