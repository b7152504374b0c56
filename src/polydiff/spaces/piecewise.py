"""One polynomial on each of several intervals.

Pieces that differ only in their interval form a `Batch` (`batches.py`). An operator is built once
for the batch's model piece, and scaled by a power of each member's length.
"""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.least_squares import Samples
from ..algorithms.noise import NoiseModel
from ..bases.basis import Basis, as_basis
from ..calculus import fitting
from ..checks.errors import Magnification, worst
from ..checks.functions import is_function, sample, without_derivatives
from ..checks.inputs import as_count, one_for_each
from ..checks.intervals import Interval, as_real_interval
from ..contract import requests
from ..contract.space1d import Integrable, Space1D
from ..numbers import FLOAT, Arithmetic, Array, Number
from ..operators.expression import Leaf
from ..operators.operator import Operator
from ..structures.banded import Banded, Resize, zero
from ..structures.block_diagonal import BlockDiagonal, block_diagonal
from ..structures.compressed import from_entries
from ..structures.deflation import Deflation
from ..structures.dense import Dense
from ..structures.running_sum import RunningSum
from ..structures.structure import Structure, Sum, product
from .batches import Batch, batches_of
from .breakpoints import as_breaks, from_inside, inside
from .piece_conversion import between_pieces, check_same_domain, taller
from .piece_roots import roots_in_pieces


class Piecewise(Integrable):
    """A polynomial on each of several intervals. The coefficients are those of each piece in turn.

    Nothing joins the pieces: `jumps` gives the rows that would. A point on a breakpoint belongs to
    the piece on its right, and the outer pieces extend beyond `domain`, as in
    `scipy.interpolate.PPoly`. A function is sampled from inside each piece. The antiderivative is
    continuous, and by default zero at ``domain[0]``; one of a higher order is that repeated.
    On pieces with no node at an end, continuity shifts its values by what their degree cannot hold.

    Parameters
    ----------
    bases : sequence of Basis
        Of any families and degrees. Their real domains ascend, and lie end to end up to rounding.

    Attributes
    ----------
    bases : tuple of Basis
        The pieces.

    Examples
    --------
    >>> tent = polydiff.Piecewise([polydiff.Lagrange([-1, 0]), polydiff.Lagrange([0, 1])])
    >>> tent.jumps(1) @ [0, 1, 1, 0]
    array([-2.])
    """

    _uncompared = ("_repeats",)
    #: Whether it came from a periodic spline, whose two ends were "joined" or "jumping".
    _repeats = ""

    def __init__(self, bases: Iterable[Basis]) -> None:
        if not isinstance(bases, Iterable):
            raise TypeError(f"bases must be a sequence of bases, got {reprlib.repr(bases)}")
        self.bases = tuple(as_basis(basis, "each of bases") for basis in bases)
        if not self.bases:
            raise ValueError("bases must hold at least one basis, got none")
        self._breaks = as_breaks(self.bases)

    def _argument(self, name: str) -> Any:
        return list(self.bases)

    @cached_property
    def _starts(self) -> Array:
        return np.cumsum([0, *(basis.size for basis in self.bases)])

    @property
    def size(self) -> int:
        """The number of coefficients, in all pieces together."""
        return int(self._starts[-1])

    @property
    def breakpoints(self) -> Array:
        """The ends of the pieces, the outer two included, as a new array."""
        return self._breaks.copy()

    @property
    def domain(self) -> Interval:  # type: ignore[override]
        """The interval from the first breakpoint to the last."""
        return self.bases[0].domain[0], self.bases[-1].domain[1]

    def evaluation(
        self, x: ArrayLike | None = None, order: int = 0, side: str = "right"
    ) -> Operator:
        """Return the operator from coefficients to values, such as a boundary row.

        Parameters
        ----------
        x : number or array_like, optional
            One point, or many: one row for each, in C order. By default they are `points`, each in
            its own piece.
        order : int
            Which derivative to evaluate.
        side : {"right", "left"}
            The piece that counts at an inner breakpoint.
        """
        if not isinstance(side, str) or side not in ("left", "right"):
            raise ValueError(f'side must be "left" or "right", got {side!r}')
        return self._evaluation(x, order, side == "left")

    def jumps(self, order: int = 0) -> Operator:
        """Return a row for each inner breakpoint: that derivative, right less left."""
        return self._operator(requests.Jumps(as_count(order, "order")), len(self.bases) - 1)

    def resized(self, degree: int | Sequence[int]) -> Piecewise:
        """Return the same pieces with a new degree for all, or with one degree per piece.

        Examples
        --------
        >>> steps = polydiff.Piecewise([polydiff.Bernstein(0, domain=(k, k + 1)) for k in (0, 1)])
        >>> steps.antiderivative(into=steps.resized(1)) @ [1, -1]
        array([0., 1., 1., 0.])
        """
        degrees = one_for_each(degree, len(self.bases), "degree", "pieces")
        return self._on(
            tuple(b.resized(n) for b, n in zip(self.bases, degrees, strict=True)), self._breaks
        )

    @classmethod
    def _on(cls, bases: tuple[Basis, ...], breaks: Array) -> Self:
        """Return pieces that are known to meet at these breakpoints."""
        return cls._unchecked(bases=bases, _breaks=breaks)

    # The hooks of `Space`.

    def _into(self, request: requests.Calculus, into: Space1D) -> Operator:
        """Return the derivative or antiderivative that maps these pieces into `into`.

        An antiderivative is taken exactly, in pieces whose degrees are higher by its order, and
        then converted. That may move the value at the anchor, which `_anchored` restores.
        """
        if not isinstance(into, Basis | Piecewise):
            return super()._into(request, into)
        target = into if isinstance(into, Piecewise) else _as_one_piece(into)
        check_same_domain(self._breaks, target._breaks)
        if isinstance(request, requests.Derivative):
            return between_pieces(
                self.bases, self._breaks, target.bases, target._breaks, request.order
            )
        tall = Piecewise._on(tuple(taller(b, request.order) for b in self.bases), self._breaks)
        integral = tall.antiderivative(request.order, anchor=request.anchor) @ self.conversion(tall)
        if tall == target:
            return integral
        return target._anchored(tall.conversion(target) @ integral, request)

    def _from(self, source: Space1D, request: requests.Calculus) -> Operator:
        """Return the derivative or antiderivative that maps `source` into these pieces.

        A basis is differentiated as a single piece. It is integrated exactly, in a basis of higher
        degree, and then converted. Pieces of too low a degree move the value at the anchor, so the
        zero there is restored.
        """
        if not isinstance(source, Basis):
            return super()._from(source, request)
        if isinstance(request, requests.Derivative):
            return between_pieces(
                [source], self._breaks[[0, -1]], self.bases, self._breaks, request.order
            )
        tall = taller(source, request.order)
        integral = source.antiderivative(request.order, anchor=request.anchor, into=tall)
        result = tall.conversion(self) @ integral
        if min(basis.degree for basis in self.bases) >= tall.degree:
            return result
        return self._anchored(result, request)

    def _anchored(self, integral: Operator, request: requests.Antiderivative) -> Operator:
        """Return an integral that may have been reduced, with its zero at the anchor restored."""
        if not request.order or any(len(batch.model._data_nodes) for batch in self._batches):
            return integral
        assert request.anchor is not None
        constant = Operator(Leaf(_constant, self), (self.size, 1), (), self._special_numbers)
        return integral - constant @ self.evaluation(request.anchor) @ integral

    @cached_property
    def _batches(self) -> list[Batch]:
        return batches_of(self.bases, self._starts)

    def _batches_in(self, numbers: Arithmetic) -> list[Batch]:
        return batches_of(self.bases, self._starts, False) if numbers.exact else self._batches

    def _spans(self) -> list[slice]:
        return [slice(*span) for span in pairwise(self._starts.tolist())]

    def _pieces_at(self, x: Array, left: bool = False) -> Array:
        """Return the piece of each point. With `left`, a breakpoint belongs to the piece before."""
        return np.searchsorted(self._breaks[1:-1], FLOAT.array(x).real, "left" if left else "right")

    def _on_each(self, request: requests.Request, power: int, numbers: Arithmetic) -> Structure:
        """Return the block diagonal matrix whose blocks scale as ``length**power``."""
        groups = []
        scales = []
        for batch in self._batches_in(numbers):
            is_one_row = isinstance(request, requests.Integral)
            rows = batch.members[np.newaxis] if is_one_row else batch.places
            groups.append((rows, batch.places, batch.model._structure(request, numbers)))
            scales.append(batch.lengths**power if len(batch.members) > 1 and power else None)
        return BlockDiagonal(groups, scales)

    def _at(self, x: Array, pieces: Array, order: int, numbers: Arithmetic) -> Structure:
        """Return the rows of a derivative at points, each in the piece that is named.

        Row i, of length `size`, is for x[i] in piece pieces[i]. It is the row of the batch's model
        at the mapped point, divided by the ratio of their lengths to the power `order`.
        """
        parts = []
        for batch in self._batches_in(numbers):
            rows = np.flatnonzero(np.isin(pieces, batch.members))
            if len(rows):
                t, which = batch.in_model(x[rows], pieces[rows])
                entries = batch.model._structure(requests.Evaluation(t, order), numbers).dense()
                if len(batch.members) > 1:
                    entries /= batch.lengths[which, np.newaxis] ** order
                columns = batch.places.T[which]
                parts.append((np.repeat(rows, columns.shape[1]), columns.ravel(), entries.ravel()))
        if not parts:
            return zero(0, self.size, numbers)
        rows, columns, entries = map(np.concatenate, zip(*parts, strict=True))
        return from_entries(rows, columns, entries, (len(x), self.size), numbers)

    def _jumps(self, order: int, numbers: Arithmetic) -> Structure:
        """Return the rows of a derivative at each inner breakpoint, right less left."""
        inner = np.arange(1, len(self.bases))
        sides = []
        for end in (0, 1):
            x = [self.bases[i].domain[end] for i in (inner - end).tolist()]
            sides.append(self._at(numbers.array(x), inner - end, order, numbers))
        return Sum([sides[0], sides[1].scaled(numbers.scalar(-1))])

    def _integral_from(self, anchor: Number, numbers: Arithmetic) -> Structure:
        """Return the antiderivative of each piece, made continuous, and then zero at the anchor.

        The matrix is (I - e rᵀ)(I - C S J) A. A integrates each piece, J gives the jumps at the
        breakpoints, S sums those to the left of each piece, and column i of C is the constant 1 on
        piece i. The vector e is the constant 1 everywhere, and rᵀ evaluates at the anchor.
        """
        count = len(self.bases)
        batches = self._batches_in(numbers)
        ones = numbers.full(count - 1, 1)
        columns = [Dense(b.model._constant(numbers)[:, np.newaxis]) for b in batches]
        constants = BlockDiagonal(
            [(b.places, b.members[np.newaxis], c) for b, c in zip(batches, columns, strict=True)]
        )
        # Each piece is lowered by all the jumps on its left.
        steps = RunningSum(-ones, ones, 1, upper=False) @ Resize(count, count - 1, numbers)
        joining = Sum(
            [Resize(self.size, self.size, numbers), constants @ steps @ self._jumps(0, numbers)]
        )
        row = self._structure(requests.Evaluation(numbers.array([anchor]), 0), numbers).dense()[0]
        anchoring = Deflation(constants.apply(numbers.full(count, 1)), row)
        return anchoring @ joining @ self._on_each(requests.Antiderivative(1), 1, numbers)

    def _structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        """Return the matrix of a request.

        Most are block diagonal, with a block for each piece. Only the antiderivative and the jumps
        couple the pieces.
        """
        match request:
            case requests.Derivative(0) | requests.Antiderivative(0):
                return Resize(self.size, self.size, numbers)
            case requests.Derivative(order):
                return self._on_each(request, -order, numbers)
            case requests.Antiderivative(order, anchor):
                start = self.domain[0] if anchor is None else anchor
                return product([self._integral_from(start, numbers)] * order)
            case requests.Evaluation(x, order, left):
                x = numbers.array(x)
                plain_x = np.array([*map(numbers.release, x)], dtype=object) if numbers.exact else x
                return self._at(x, self._pieces_at(plain_x, left), order, numbers)
            case requests.AtPoints((order,)):
                return self._on_each(request, -order, numbers)
            case requests.Jumps(order):
                return self._jumps(order, numbers)
            case requests.Integral():
                rows = self._on_each(request, 1, numbers)
                ones = numbers.full(len(self.bases), 1)
                return Dense(rows.transpose().apply(ones)[np.newaxis])
            case requests.Multiplication(np.ndarray() as values):
                return Banded.diagonal(values)
            case requests.Multiplication(factors):
                pairs = zip(self.bases, factors, strict=True)
                return block_diagonal(
                    [b._structure(requests.Multiplication(f), FLOAT) for b, f in pairs]
                )
        return self._on_each(request, 1, numbers)

    def _magnification(
        self, request: requests.Request, built: Structure | None = None
    ) -> Magnification:
        """Return the worst magnification of errors that a request has on any piece.

        The request is restated for the model of each batch, or for each piece if it is a product.
        Jumps count as evaluations at the two ends, and any antiderivative as a first one.
        """
        piece_requests: Iterable[tuple[Basis, requests.Request]]
        match request:
            case requests.Multiplication(factors):
                products = map(
                    requests.Multiplication, factors if isinstance(factors, list) else []
                )
                piece_requests = zip(self.bases, products, strict=False)
            case requests.Evaluation(x, order, left):
                pieces = self._pieces_at(x, left)
                x = FLOAT.array(x)
                chosen = ((b, np.isin(pieces, b.members)) for b in self._batches)
                piece_requests = (
                    (b.model, requests.Evaluation(b.in_model(x[at], pieces[at])[0], order))
                    for b, at in chosen
                    if at.any()
                )
            case requests.Jumps(order):
                piece_requests = (
                    (b.model, requests.Evaluation(FLOAT.array(b.model.domain), order))
                    for b in self._batches
                )
            case requests.Antiderivative():
                piece_requests = ((b.model, requests.Antiderivative(1)) for b in self._batches)
            case _:
                piece_requests = ((b.model, request) for b in self._batches)
        return worst(basis._magnification(piece_request) for basis, piece_request in piece_requests)

    @cached_property
    def _points(self) -> Array:
        return np.concatenate([basis._points for basis in self.bases])

    def _samples(self, f: Any) -> Array:
        if any(batch.model._derivative_orders.any() for batch in self._batches):
            return np.concatenate([b._samples(from_inside(f, b.domain)) for b in self.bases])
        ends = np.repeat(
            FLOAT.array([basis.domain for basis in self.bases]), np.diff(self._starts), axis=0
        )
        return sample(without_derivatives(f), inside(self._points, *ends.T))

    def _by_batch(self, transform: Callable[[Batch, Array], Array], data: Array) -> Array:
        """Apply a transform to the data of each batch, and put the results back in order."""
        parts = [transform(batch, data[batch.places]) for batch in self._batches]
        result = np.empty(data.shape, dtype=np.result_type(*{part.dtype for part in parts}))
        for batch, part in zip(self._batches, parts, strict=True):
            result[batch.places] = part
        return result

    def _coefficients(self, values: Array) -> Array:
        return self._by_batch(Batch.coefficients, values)

    def _at_points(self, c: Array) -> Array:
        return self._by_batch(Batch.at_points, c)

    def _evaluate(self, c: Array, x: Array) -> Array:
        """Return the values at `x`, of shape (len(x), ...), with the trailing axes of `c`.

        The points are sorted by batch, evaluated a batch at a time, and put back in order.
        """
        if len(self._batches) == 1:
            return self._batches[0].evaluate(c, x, self._breaks, True)
        owners = np.empty(len(self.bases), dtype=np.intp)
        for i, batch in enumerate(self._batches):
            owners[batch.members] = i
        owners = owners[self._pieces_at(x)]
        order = np.argsort(owners, kind="stable")
        runs = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1)
        parts = np.concatenate(
            [self._batches[owners[run[0]]].evaluate(c, x[run], self._breaks, False) for run in runs]
        )
        return np.asarray(parts[np.argsort(order)])

    def _weights(self, weighted: bool) -> Array:
        parts = [np.outer(b.model._weights(False), b.lengths).ravel() for b in self._batches]
        places = np.concatenate([b.places.ravel() for b in self._batches])
        return np.asarray(np.concatenate(parts)[np.argsort(places)])

    def _real_roots(self, c: Array) -> Array:
        return roots_in_pieces(self.bases, self._batches, self._breaks, c)

    def _is_complex(self, c: Array) -> bool:
        return any(batch.model._is_complex(c) for batch in self._batches)

    def _unit_sizes(self) -> Array:
        sizes = np.empty(self.size)
        for batch in self._batches:
            sizes[batch.places] = batch.model._unit_sizes()[:, np.newaxis]
        return sizes

    def _independent_links(self, blocks: list[tuple[requests.Request | None, int]]) -> Array:
        # The piece on the right can take any derivatives up to its degree. Beside a short piece,
        # the entries show that only at the level of their rounding.
        degrees = np.diff(self._starts)[1:] - 1
        seen_orders = set()
        marks = []
        for request, height in blocks:
            if isinstance(request, requests.Jumps) and request.order not in seen_orders:
                seen_orders.add(request.order)
                marks.append(np.where(request.order <= degrees, np.arange(1, height + 1), 0))
            else:
                marks.append(np.zeros(height, dtype=np.intp))
        return np.concatenate(marks)

    @property
    def _may_cancel(self) -> bool:
        return any(batch.model._may_cancel for batch in self._batches)

    @property
    def _peak(self) -> float:
        return max(batch.model._peak for batch in self._batches)

    @cached_property
    def _rounding(self) -> float:
        lengths = np.diff(self._breaks)
        i = int((np.abs(self._breaks[1:]) / lengths).argmax())
        return self.bases[i]._rounding

    def _diagnosis(self) -> tuple[str, str]:
        return max((batch.model for batch in self._batches), key=lambda b: b._peak)._diagnosis()

    def _noise_model(self) -> NoiseModel:
        log_norms = np.empty(self.size)
        rounding = 0.0
        degrees = np.empty(self.size)
        for batch in self._batches:
            piece_noise = batch.model._noise_model()
            log_norms[batch.places] = piece_noise.log_norms[:, np.newaxis]
            degrees[batch.places] = np.reshape(piece_noise.degrees, (-1, 1))
            rounding = max(rounding, piece_noise.rounding)
        return NoiseModel(log_norms, rounding, degrees)

    @property
    def _lebesgue_constant(self) -> float:
        return max(batch.model._lebesgue_constant for batch in self._batches)

    def _lebesgue(self, x: Array) -> Array:
        growth = np.ones(len(x))
        pieces = self._pieces_at(x)
        for batch in self._batches:
            at = np.isin(pieces, batch.members)
            growth[at] = batch.model._lebesgue(batch.in_model(x[at], pieces[at])[0])
        return growth

    def _is_of_interest(self, x: Array) -> Array:
        return np.asarray((self._breaks[0] <= x.real) & (x.real <= self._breaks[-1]))

    def _typical_points(self) -> Array:
        # On a breakpoint, the value may be the next piece's.
        places = np.concatenate(
            [b.places[b.model._typical_points()].ravel() for b in self._batches]
        )
        owners = np.searchsorted(self._starts, places, side="right") - 1
        return np.asarray(np.sort(places[self._pieces_at(self._points[places]) == owners]))

    def _factor(self, f: Any) -> Any:
        if all(batch.model._holds_values for batch in self._batches):
            return super()._factor(f)
        if is_function(f):
            return [basis._factor(from_inside(f, basis.domain)) for basis in self.bases]
        return [
            basis._factor(f[span]) for basis, span in zip(self.bases, self._spans(), strict=True)
        ]

    def _best_fit(self, samples: Samples) -> Array:
        """Return the least-squares coefficients, with each piece fitted to its own samples."""
        pieces = self._pieces_at(samples.x)
        order = np.argsort(pieces, kind="stable")
        runs = np.split(order, np.searchsorted(pieces[order], np.arange(1, len(self.bases))))
        for basis, run in zip(self.bases, runs, strict=True):
            fitting.check_enough(samples.x[run], basis.size, f" in the piece on {basis.domain}")
        fits = [
            b._best_fit(Samples(*(part[run] for part in samples)))
            for b, run in zip(self.bases, runs, strict=True)
        ]
        return np.concatenate(fits)


def _as_one_piece(basis: Basis) -> Piecewise:
    return Piecewise._on((basis,), np.sort(np.array(as_real_interval(basis.domain), dtype=float)))


def _constant(space: Piecewise, numbers: Arithmetic) -> Structure:
    return Dense(np.concatenate([b._constant(numbers) for b in space.bases])[:, np.newaxis])
