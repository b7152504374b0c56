"""The scheme for bases and pieces: Chebyshev series, with all pieces of one degree as one batch.

Whatever the user's basis, the unknowns are Chebyshev coefficients on each piece. An equation of
order k gives up k rows on a piece, to the conditions and to the joins that keep the derivatives
below k continuous. Its other rows are banded (the ultraspherical method), or collocated where its
terms are steep: `piece_rows.py` builds both kinds.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property
from typing import Any, cast

import numpy as np

from ...algorithms.sampling import ChebyshevGrid
from ...bases.basis import Basis
from ...contract.requests import Evaluation, Jumps
from ...numbers import FLOAT, Array
from ...spaces.piecewise import Piecewise
from ...structures.banded import Resize
from ...structures.block_diagonal import BlockDiagonal
from ...structures.compressed import Compressed
from ...structures.norms import probe
from ...structures.selection import Selection
from ...structures.stack import Stack
from ...structures.structure import Structure, Sum
from ..problems.counted_problem import CountedProblem
from ..problems.terms import at
from . import integral_form
from .discretization import Discretization, above, columns_at
from .expansions import CLOSELY_SAMPLED, Pieces
from .integral_form import IntegralForm
from .piece_rows import AFFORDABLE, BandedRows, CollocatedRows, Rows, are_steep, leading_values
from .working_space import WorkingSpace

# The user's points are sampled this far to one side, in t, since a term may be 0/0 on one.
_SAMPLING_OFFSET = 1.234e-9

# Below this share of the widest piece, the sixth power of a width costs more than six digits.
_THIN_PIECE_SHARE = 0.1


class ChebyshevMethod(Discretization):
    """Each equation has rows for several groups of pieces."""

    space: Basis | Piecewise
    is_on_an_interval = True

    def __init__(
        self, problem: CountedProblem, space: Basis | Piecewise, finer: bool = False
    ) -> None:
        """Build the rows of each equation, with more unknowns if `finer`.

        ``groups[i]`` lists pairs (indices of pieces, their rows) for equation i.
        """
        super().__init__(problem, space)
        self.reached, self.vanishing = problem.reached, problem.vanishing
        self.series = WorkingSpace(space, [self.reached], finer)
        self.work = self.series.space
        # Only `solve` has nonlocal terms. Any other scheme must pickle, so it keeps no function.
        self._right_sides = [problem.function(f) if self.nonlocal_terms else 0.0 for f in problem.f]
        self.groups = [list(self._groups(problem, i, finer)) for i in range(self.n)]
        expansions = [series for rows in self._all_rows() for series in rows.expansions]
        self.roughness = max(float(series.errors.max()) for series in expansions)
        self.misfit = max(series.misfit for series in expansions)
        self.is_collocated = any(isinstance(rows, CollocatedRows) for rows in self._all_rows())
        # Rough terms are sampled once more, so that the finer scheme shows what that changes.
        is_doubtful = self.roughness or self.is_collocated
        self._finer = None
        if is_doubtful and not finer:
            self._finer = ChebyshevMethod(problem, space, finer=True)

    def _pieces(self, members: Array, finer: bool, is_sampled: bool = True) -> Pieces:
        """Return pieces of one degree, with the user's points as places to check a series."""
        starts, ends = self.series.ends[:, members]
        size = int(self.series.degrees[members[0]]) + 1
        spots = None
        if is_sampled and self.space is self.posed_on and size <= CLOSELY_SAMPLED and not finer:
            points = self.space._points[self.series.places(members)]
            t = ((2 * points - starts - ends) / (ends - starts)).real + _SAMPLING_OFFSET
            spots = np.where(np.abs(t) < 1 - 2 * _SAMPLING_OFFSET, t, _SAMPLING_OFFSET)
        return Pieces(ChebyshevGrid(starts, ends), size, spots, finer)

    def _groups(self, problem: CountedProblem, i: int, finer: bool) -> Iterator[tuple[Array, Rows]]:
        """Yield the rows of equation i, each with the indices of the pieces that they are for.

        Pieces share a group if they agree in degree, in the rows that they lose, and in steepness.

        A piece loses as many rows as the equation's order, to make room for conditions and
        joins. An end piece keeps those of them that ``problem.kept`` counts for its end.
        """
        posed_terms = [term for term in problem.terms if term.equation == i]
        functions = {
            id(term.coefficient): problem.function(term.coefficient) for term in posed_terms
        }
        terms = [term.holding(functions[id(term.coefficient)]) for term in posed_terms]
        f = problem.function(problem.f[i])
        leading = self.orders.leading(terms, i)
        lost = np.full(len(self.series.pieces), self.orders.taken[i])
        start = self.series.ends[0, 0]
        end = self.series.ends[1, -1]
        low, high = problem.space._float_domain
        first, last = problem.kept[i]
        if ((end - start) / (high - low)).real < 0:
            first, last = last, first
        lost[0] -= first
        lost[-1] -= last
        for alike in self.series.by_degree():
            varies = any(callable(term.coefficient) for term in terms)
            is_steep = np.zeros(len(alike), dtype=bool)
            if varies:
                is_steep = are_steep(terms, self._pieces(alike, finer, False))
            for count, steep in sorted(set(zip(lost[alike].tolist(), is_steep, strict=True))):
                members = alike[(lost[alike] == count) & (is_steep == steep)]
                pieces = self._pieces(members, finer, varies or callable(f))
                order = self.orders.highest[i]
                if steep and pieces.size > count:
                    leading_values(leading, pieces)
                    yield members, CollocatedRows(terms, f, pieces, order, count)
                else:
                    yield members, BandedRows(terms, f, leading, pieces, order, count)

    def _all_rows(self) -> Iterator[Rows]:
        return (rows for groups in self.groups for _, rows in groups)

    def truncations(self) -> Array:
        """Return for each piece the largest share of a term that lies beyond its degree."""
        shares = np.zeros(len(self.series.pieces))
        for members, rows in (group for groups in self.groups for group in groups):
            shares[members] = np.maximum(shares[members], rows.truncation())
        return shares

    @property
    def truncation(self) -> float:  # type: ignore[override]
        return float(self.truncations().max())

    @property
    def is_affordable(self) -> bool:
        width = max(rows.width for rows in self._all_rows())
        # A narrow band costs O(n) like GMRES's own vectors, at any size.
        return width * self.work.size * self.n**2 <= AFFORDABLE or width < 32

    def smooth_sizes(self) -> Array:
        """Return the expected size of each unknown of a smooth solution.

        Coefficient k on a thin piece has size (width / widest)**min(k, order). All others have
        size 1.
        """
        if len(self.series.pieces) == 1:
            return super().smooth_sizes()
        # On a thin piece the terms fall as powers of its width, and the conditions and joins see
        # those below the order. Pieces of like widths need no such care.
        widths = np.abs(np.diff(self.series.ends, axis=0)[0])
        counts = self.series.degrees + 1
        shares = np.where(widths < _THIN_PIECE_SHARE * widths.max(), widths / widths.max(), 1)
        k = np.arange(counts.sum()) - np.repeat(self.series.starts[:-1], counts)
        orders = np.array(self.orders.taken)[np.argsort(self.orders.partners)]
        return np.ravel(np.repeat(shares, counts)[:, None] ** np.minimum(k[:, None], orders))

    @property
    def tail_growth(self) -> float:  # type: ignore[override]
        # At a higher order the terms fall as a higher power, even in a vector that is spurious.
        return float(self.series.degrees.max()) ** max(0, max(self.orders.highest) - 2)

    def _places(self, members: Array) -> Array:
        return self.series.places(members).T.ravel()

    def _block(self, side: int, i: int, j: int) -> Any:
        if len(self.series.pieces) == 1:
            return self.groups[i][0][1].block(side, j)
        size = self.work.size
        groups = self.groups[i]
        return above(
            [
                columns_at(rows.block(side, j), self._places(members), size)
                for members, rows in groups
            ]
        )

    def _forcing(self, i: int) -> Array:
        f = self._right_sides[i]
        if self.roughness and callable(f):
            # Data as singular as the integrals must be sampled with them, or their aliases differ.
            return self.rows_for(i, lambda x: at(f, x)[:, np.newaxis]).ravel()
        return np.concatenate([rows.forcing() for _, rows in self.groups[i]])

    def _forcing_map(self, i: int) -> Structure:
        matrix = self.groups[i][0][1].forcing_map()
        if len(self.series.pieces) > 1:
            size = self.work.size
            groups = self.groups[i]
            matrix = Stack(
                [
                    rows.forcing_map() @ Selection(self._places(members), size)
                    for members, rows in groups
                ]
            )
        return matrix @ self.series.conversion_from_given()

    def rows_for(self, i: int, f: Callable[[Array], Array]) -> Array:
        return np.vstack([rows.for_function(f) for _, rows in self.groups[i]])

    def _loads(self, i: int, count: int, generic: bool) -> Array:
        """Return `count` border columns for equation i, of shape (n_rows, count).

        Each is the right-hand side for an arbitrary fixed series of low degree on each piece.
        Unless `generic`, the first is that for f = 1.
        """
        parts = []
        for members, rows in self.groups[i]:
            # Of a low degree, which keeps the band.
            shape = count, 2 * count + 2, len(self.series.pieces)
            series = probe(math.prod(shape)).reshape(shape)[:, :, members]
            columns = [rows.from_series(c) for c in series]
            if not generic:
                columns[0] = rows.forcing_map().apply(np.tile(np.eye(1, rows.size)[0], rows.count))
            parts.append(np.column_stack(columns))
        return np.vstack(parts)

    def _joins(self) -> list[tuple[int, Structure]]:
        return self._join_rows + [(0, self.at_end(end, order)) for end, order in self.vanishing]

    def rows_at(self, end: int) -> range:
        """Return the rows of one equation on the piece at an end, the most dispensable first.

        `end` indexes the ends of the domain. A caller replaces these rows by conditions there.
        Banded rows are coefficients, of which the highest matters least. Collocated rows are
        points from left to right, of which the nearest to the end gives way first.
        """
        x = self.posed_on._float_domain[end]
        # The rows of the conditions come first, and then those of each group of pieces.
        start = len(self.values)
        side = int(abs(self.series.ends[1, -1] - x) < abs(self.series.ends[0, 0] - x))
        piece = side * (len(self.series.pieces) - 1)
        for members, rows in self.groups[0]:
            if piece in members:
                start += rows.rows * int(np.searchsorted(members, piece))
                on_piece = range(start, start + rows.rows)
                if isinstance(rows, CollocatedRows) and not side:
                    return on_piece
                return on_piece[::-1]
            start += rows.rows * rows.count
        raise AssertionError

    def at_end(self, end: int, order: int) -> Structure:
        """Return the row of a derivative at the start or the end of the domain as it was posed."""
        x = np.array([self.posed_on._float_domain[end]])
        return self.work._structure(Evaluation(x, order), FLOAT)

    @cached_property
    def _join_rows(self) -> list[tuple[int, Structure]]:
        """The jumps that must vanish at the breakpoints, each with its component."""
        if not isinstance(self.work, Piecewise) or len(self.series.pieces) == 1:
            return []
        needs_join = np.ones(len(self.series.pieces) - 1, dtype=bool)
        if self.conditions.are_joined and isinstance(self.posed_on, Piecewise):
            needs_join = ~np.isin(self.work._breaks[1:-1], self.posed_on._breaks)
        jumps = [
            Compressed(self.work._structure(Jumps(k), FLOAT).sparse()[np.flatnonzero(needs_join)])
            for k in range(max(self.orders.taken))
        ]
        pairs = zip(self.orders.partners, self.orders.taken, strict=True)
        return [(j, matrix) for j, order in pairs for matrix in jumps[:order]]

    def integral_form(self) -> IntegralForm:
        """Return the equations in unknowns that make them well conditioned.

        On each piece, the unknowns of a component are its highest derivative, and a polynomial
        below that. Every lower derivative is then an integral, which is a bounded operator.

        The rows are ordered by piece and then by equation. Coefficient k of component j, counted
        through all pieces, is unknown k n + j.
        """
        orders = [
            max(
                t.order
                for r in self._all_rows()
                for t in r.terms
                if (t.side, t.component) == (0, j)
            )
            for j in range(self.n)
        ]
        equations: list[Structure] = []
        count = self.work.size * self.n
        forcing = []
        solution = []
        for p, piece in enumerate(self.series.pieces):
            places = self.series.places(np.array([p]))[:, 0] * self.n
            picks = [
                Selection(places + j, count) if count > piece.size else Resize(count, count)
                for j in range(self.n)
            ]
            derivatives = [integral_form.derivatives(order, piece.size) for order in orders]
            for groups in self.groups:
                rows, place = next((r, int(np.searchsorted(m, p))) for m, r in groups if p in m)
                terms, f = rows.integral_form(place)
                parts = [
                    t.coefficient @ derivatives[t.component][t.order] @ picks[t.component]
                    for t in terms
                    if t.side == 0
                ]
                equations.append(Sum(parts))
                forcing.append(f)
            solution += [(by_order[0], places + j) for j, by_order in enumerate(derivatives)]
        blocks = [(at[:, np.newaxis], at[:, np.newaxis], matrix) for matrix, at in solution]
        back = solution[0][0] if len(blocks) == 1 else BlockDiagonal(blocks)
        return IntegralForm(Stack(equations), np.concatenate(forcing), back)

    def _solution_map(self) -> Structure:
        return self.series.conversion()

    def _converted(self, u: Array) -> Array:
        return self.series.converted(u)

    def _values(self, u: Array, x: Array) -> Array:
        return self.work._evaluate(u, x)

    def _max_norm(self, u: Array) -> Array:
        return self.series.max_norm(u)

    def _tails(self, u: Array) -> Array:
        return np.asarray(self.series.tails(u).max(axis=0))

    def _gram(self, u: Array, v: Array, weight: Callable[[Array], Array] | None) -> Array:
        x, weights, values = self.series.sampled(np.hstack([u, v]))
        weights = weights * weight(x) if weight else weights
        u_values, v_values = np.hsplit(values, [u.shape[1]])
        return np.asarray(u_values.conj().T @ (weights[:, np.newaxis] * v_values))

    def _taken_from(self, other: Any, u: Array) -> Array:
        return self.series.padded(u, other.series)

    def finer(self) -> ChebyshevMethod:
        """Return the scheme at a higher degree.

        One for rough or collocated terms was built in advance. Otherwise the series of the terms
        are complete, and serve again at the new size.
        """
        if self._finer:
            return self._finer
        result = copy(self)
        vars(result).pop("_join_rows", None)
        result.series = WorkingSpace(self.space, [self.reached], finer=True)
        result.work = result.series.space
        sizes = result.series.degrees + 1
        result.groups = [
            [(m, cast(BandedRows, rows).resized(int(sizes[m[0]]))) for m, rows in groups]
            for groups in self.groups
        ]
        return result
