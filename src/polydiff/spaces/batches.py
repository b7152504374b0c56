"""Pieces that differ only in their domains, and so are worked on together."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..algorithms.chopping import rounding_factor, without_rounding_of_points
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.noise import CHECKED_GROWTH
from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..bases.graded import GradedBasis
from ..calculus.interpolation import samples_at_chebyshev_points
from ..kernels.dispatch import to_window
from ..kernels.three_term import clenshaw_in_pieces
from ..numbers import FLOAT, Array
from ..structures.kronecker import along_axis
from ..structures.structure import Structure

# Pieces that grow by no more than this go together anywhere. It is also the margin for the others.
_HARMLESS_PEAK = 100


class Batch:
    """Some pieces, each an affine image of `model`. A lone piece is its own model."""

    def __init__(self, bases: Sequence[Basis], members: list[int], starts: Array) -> None:
        first, self.members = bases[members[0]], np.array(members)
        self.model = first._moved((-1, 1)) if len(members) > 1 else first
        #: Column j holds the places of the coefficients of member j.
        self.places = starts[self.members] + np.arange(first.size)[:, np.newaxis]
        self._bases = [bases[i] for i in members]

    @cached_property
    def ends(self) -> Array:
        """Row j maps x in member j onto x in the model."""
        return FLOAT.array([(*basis.domain, *self.model.domain) for basis in self._bases])

    @cached_property
    def lengths(self) -> Array:
        """The length of each member, over the model's."""
        return np.asarray((self.ends[:, 1] - self.ends[:, 0]) / (self.ends[:, 3] - self.ends[:, 2]))

    @cached_property
    def coarseness(self) -> Array:
        """The `rounding_factor` of each member."""
        return np.asarray(rounding_factor((self.ends[:, 0], self.ends[:, 1])))

    def coefficients(self, values: Array) -> Array:
        """Interpolate values of the shape (model.size, n_members, ...)."""
        model = self.model
        is_coarser_than_model = len(self.members) > 1 and self.coarseness.max() > 1
        if not (is_coarser_than_model and samples_at_chebyshev_points(model._representation)):
            return along_axis(model._coefficients, values, 0)
        # The model would take the rounding of the members' points for a part of the function.
        series = along_axis(ChebyshevPoints(model.degree).analysis().apply, values, 0)
        coarseness = self.coarseness.reshape(-1, *[1] * (values.ndim - 2))
        series = without_rounding_of_points(series, coarseness)
        return along_axis(lambda c: model._from_chebyshev(c, model.domain), series, 0)

    def at_points(self, c: Array) -> Array:
        """Invert `coefficients`."""
        return along_axis(self.model._at_points, c, 0)

    def in_model(self, x: Array, pieces: Array) -> tuple[Array, Array]:
        """Return points of these pieces as points of the model, and which member each is in."""
        which = np.searchsorted(self.members, pieces)
        return x if len(self.members) == 1 else to_window(self.ends[which].T, x), which

    @cached_property
    def _as_series(self) -> tuple[Structure | None, Array, Array] | None:
        """The conversion into a series, its table, and the maps onto its t, if that is safe."""
        model = self.model
        if len(self.members) == 1 or model._may_cancel:
            return None
        if not (isinstance(model, GradedBasis) or model._is_well_conditioned):
            return None
        series = (
            model
            if isinstance(model, GradedBasis)
            else Chebyshev(model.degree, domain=model.domain)
        )
        ends = self.ends.copy()
        ends[:, 2:] = FLOAT.array(series.window)
        conversion = None if series is model else model._conversion(series)
        return conversion, series._recurrence_table(), ends

    def evaluate(self, c: Array, x: Array, breaks: Array, is_whole: bool) -> Array:
        """Return the values at points that all belong to these pieces.

        `c` and `breaks` are those of the whole space, and `is_whole` says that this batch holds all
        its pieces. The result has shape (len(x), ...), with the trailing axes of `c`. Where it is
        safe, one pass of Clenshaw's recurrence serves all the pieces; otherwise the model evaluates
        each piece at its mapped points.
        """
        batch_breaks = breaks if is_whole else np.append(breaks[self.members], np.inf)
        if self._as_series is None:
            which = np.searchsorted(batch_breaks[1:-1], x.real, side="right")
            values = np.empty(
                (len(x), *c.shape[1:]),
                np.result_type(c, x, self.model._points, self.model._constant()),
            )
            order = np.argsort(which, kind="stable")
            for chosen in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
                j = which[chosen[0]]
                t = self.in_model(x[chosen], self.members[which[chosen]])[0]
                values[chosen] = self.model._evaluate(c[self.places[:, j]], t)
            return values
        conversion, table, ends = self._as_series
        if conversion:
            converted = along_axis(conversion.apply, c[self.places], 0)
            c = np.swapaxes(converted, 0, 1).reshape(-1, *c.shape[1:])
        elif not is_whole:
            c = c[self.places.T.ravel()]
        return clenshaw_in_pieces(table, ends, c, x, batch_breaks)


def batches_of(bases: Sequence[Basis], starts: Array, together: bool = True) -> list[Batch]:
    """Group the pieces, or with `together` false leave each alone.

    `starts[i]` is the index of the first coefficient of piece i. Pieces with the same `_batch_key`
    form a batch, except those that `_is_far` marks, which each stay alone.
    """
    groups: dict[Any, list[int]] = {}
    for i, basis in enumerate(bases):
        groups.setdefault((together and basis._batch_key()) or i, []).append(i)
    batches = []
    for members in groups.values():
        batch = Batch(bases, members, starts)
        is_far = _is_far(batch) if len(members) > 1 else np.zeros(1, dtype=bool)
        if is_far.any():
            near = batch.members[~is_far].tolist()
            if near:
                batches.append(Batch(bases, near, starts))
            batches += [Batch(bases, [i], starts) for i in batch.members[is_far].tolist()]
        else:
            batches.append(batch)
    return batches


def _is_far(batch: Batch) -> Array:
    """Tell which members magnify the rounding of their own points, which the model lacks."""
    peak = batch.model._peak
    if peak <= _HARMLESS_PEAK:
        return np.zeros(len(batch.members), dtype=bool)
    rounding = batch.coarseness
    return np.asarray((rounding > 1) & (rounding * peak > CHECKED_GROWTH / _HARMLESS_PEAK))
