"""A linear equation and its conditions as a square system, in each kind of space."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from scipy import sparse

from ..algorithms.approximation import Approximation, approximation
from ..algorithms.interval import spread
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.nodes.leja import leja_order
from ..bases import recipes, routes
from ..bases.basis import Basis
from ..bases.graded.legendre import Legendre
from ..bases.line import Line
from ..bases.nodal.interpolant import Interpolant
from ..bases.nodal.lagrange import Lagrange
from ..checks.errors import check_dense
from ..numbers import FLOAT, Array
from ..spaces.fourier import Fourier
from ..spaces.piecewise import Piecewise, from_inside
from ..spaces.sampled import Sampled
from ..structures.banded import Banded, zero
from ..structures.fibres import block_diagonal
from ..structures.selection import Selection
from ..structures.stack import Stack
from ..structures.structure import Structure, Sum
from . import integral_form, ultraspherical
from .integral_form import IntegralForm
from .restatement import evaluation_points, restated
from .terms import Conditions, Term, at
from .work import Work, is_in_the_plane

# Where the leading coefficient varies by more than this, its series loses the digits of its low end.
_SAFE_RANGE = 1e4

# A band with more entries than this is not made any wider by choice, nor factored if GMRES works.
_AFFORDABLE = 2**23

# From this degree, a series that does not converge is sampled on another grid than at any lower one.
_OTHER_GRID = 4400

# Beyond this size, GMRES is tried on a circle before a dense factorization.
_FEW_WAVES = 400


class Scheme(ABC):
    """`sides` are lists of coefficients, of which the first sets the scale. `f` is the forcing."""

    def __init__(self, space: Line, order: int, conditions: Conditions) -> None:
        self.space, self.order, self.conditions = space, order, conditions

    #: How far the least smooth term is from its series.
    roughness = 0.0
    #: The columns that a row of the equation spans, where it is banded.
    width = 0
    #: Whether the forcing has terms beyond the degree.
    is_cut = False
    is_affordable = True

    @abstractmethod
    def equation(self, side: int) -> Any:
        """Return the rows of one side."""

    @abstractmethod
    def forcing(self) -> Array:
        """Return what stands beside those rows."""

    @abstractmethod
    def border(self) -> Structure:
        """Return the rows of the conditions."""

    @abstractmethod
    def integral_form(self) -> IntegralForm:
        """Return the first side in unknowns that make it well conditioned."""

    @abstractmethod
    def converted(self, u: Array) -> Array:
        """Return coefficients in the user's space."""

    @abstractmethod
    def heights(self, u: Array) -> Array:
        """Return the size of each column as a function."""

    @abstractmethod
    def tails(self, u: Array) -> Array:
        """Return the size of its roughest part."""

    @abstractmethod
    def norms(self, u: Array) -> Array:
        """Return its L² norm."""

    @abstractmethod
    def finer(self) -> Scheme | None:
        """Return the same problem with more unknowns, if it can be posed."""

    @abstractmethod
    def distance(self, u: Array, coarser: Scheme, v: Array) -> float:
        """Return the largest difference between u here and v in the coarser scheme."""

    @abstractmethod
    def reduced(self, u: Array, coarser: Scheme) -> Array:
        """Return u in the coarser scheme."""

    def matrix(self, side: int) -> Any:
        """Return one side below the conditions, which are zero in all but the first."""
        rows, border = self.equation(side), self.border()
        if not sparse.issparse(rows):
            return np.vstack([border.dense() * (side == 0), rows])
        form = sparse.csr_array(border.shape) if side else border.sparse()
        top = sparse.csr_array(border.dense()) if form is None else form
        top.eliminate_zeros()
        return sparse.csr_array(sparse.vstack([top, rows], format="csr"))

    def rhs(self) -> Array:
        """Return the values of the conditions above the forcing."""
        return np.append(self.conditions.values, self.forcing())


def _series(term: Term, piece: Basis, degree: int) -> Approximation:
    return (
        approximation(term, piece.domain, degree)
        if callable(term)
        else Approximation(np.array([term]), 0)
    )


def _quotient(term: Term, divisor: Term) -> Term:
    if term is divisor or (not callable(term) and term == 0):
        return 1.0 if term is divisor else 0.0
    return (
        (lambda x: at(term, x) / at(divisor, x))
        if callable(term) or callable(divisor)
        else term / divisor
    )


class Piece:
    """The terms on one piece as Chebyshev series in t, as they are and over the leading one."""

    def __init__(self, work: Basis, terms: list[Term], leading: Term, orders: list[int]) -> None:
        half = (work.domain[1] - work.domain[0]) / 2
        survey = np.atleast_1d(
            at(leading, spread(ChebyshevPoints(255, kind=1).nodes(), *work.domain))
        )
        largest, least = np.abs(survey).max(), np.abs(survey).min()
        if largest == 0:
            raise ValueError(
                f"the last coefficient must not be zero on {work.domain}: it sets the order"
            )
        self.factors = [half ** (max(orders) - k) for k in orders]
        self.plain = self.divided = self._expanded(work, [_quotient(a, largest) for a in terms])
        # Next to an end where it vanishes, the survey finds it over 1e4 times smaller.
        is_regular = least > 0 and not ((survey[1:] * survey[:-1].conj()).real < 0).any()
        if callable(leading) and is_regular:
            divided = self._expanded(work, [_quotient(a, leading) for a in terms])
            if max(a.error for a in divided) <= max(a.error for a in self.plain):
                self.divided = divided
        length, longer = (
            max(len(a.series) for a in found[:-1]) for found in (self.plain, self.divided)
        )
        is_worth_it = largest > _SAFE_RANGE * least and longer * work.size < _AFFORDABLE / 4
        self.chosen = self.divided if longer <= length or is_worth_it else self.plain

    def _expanded(self, work: Basis, terms: list[Term]) -> list[Approximation]:
        found = [_series(term, work, work.degree) for term in terms]
        return [
            Approximation(a.series * factor, a.error)
            for a, factor in zip(found, self.factors, strict=True)
        ]


class Spectral(Scheme):
    """Chebyshev series on each piece, in the ultraspherical form."""

    def __init__(
        self, space: Basis | Piecewise, sides: Sequence[list[Term]], f: Term, conditions: Conditions
    ) -> None:
        super().__init__(space, max(map(len, sides)) - 1, conditions)
        self.given = space
        self.reached = [x for row in conditions.rows for x in evaluation_points(row, space)]
        self.work, self.counts = Work(space, self.reached), [len(side) for side in sides]
        terms, leading = [*(a for side in sides for a in side), f], max(sides, key=len)[-1]
        orders = [*(k for side in sides for k in range(len(side))), 0]
        self.pieces, self.others = [], []
        spans = zip(self.work.starts[:-1], self.work.given, self.work.pieces, strict=True)
        for start, given, work in spans:
            own = {id(a): self._on_piece(a, given, start) for a in terms}
            arguments = [own[id(a)] for a in terms], own[id(leading)], orders
            self.pieces.append(Piece(work, *arguments))
            # A rough term is sampled once more, so that the finer scheme shows what that changes.
            is_rough = any(a.error for a in self.pieces[-1].chosen)
            finer = work._with(degree=max(2 * work.degree + 9, _OTHER_GRID))
            self.others.append(Piece(finer, *arguments) if is_rough else self.pieces[-1])

    def _on_piece(self, term: Term, piece: Basis, start: int) -> Term:
        if isinstance(term, np.ndarray):
            return piece._function(term[start : start + piece.size])
        return (
            from_inside(term, piece.domain) if callable(term) and piece is not self.space else term
        )  # type: ignore[no-any-return]

    def _side(self, found: list[Approximation], side: int) -> list[Array]:
        return [a.series for a in found[sum(self.counts[:side]) :][: self.counts[side]]]

    def _each(self) -> list[tuple[Piece, int]]:
        return [
            (piece, work.size) for piece, work in zip(self.pieces, self.work.pieces, strict=True)
        ]

    @property
    def roughness(self) -> float:  # type: ignore[override]
        return max(a.error for piece in self.pieces for a in piece.chosen)

    @property
    def width(self) -> int:  # type: ignore[override]
        reaches = (
            ultraspherical.reach_of([a.series for a in p.chosen[:-1]], n) for p, n in self._each()
        )
        return min(2 * (max(reaches) + self.order) + 1, max(n for _, n in self._each()))

    @property
    def is_cut(self) -> bool:  # type: ignore[override]
        return any(
            len(a.series) > n - self.order for piece, n in self._each() for a in piece.chosen
        )

    @property
    def is_affordable(self) -> bool:  # type: ignore[override]
        return self.width * self.work.space.size <= _AFFORDABLE or self.width < 32

    def equation(self, side: int) -> Any:
        check_dense((4, self.width, self.work.space.size), "use a lower degree, or Piecewise")
        parts = [
            ultraspherical.operator(self._side(p.chosen, side), n, self.order)
            for p, n in self._each()
        ]
        return parts[0] if len(parts) == 1 else sparse.block_diag(parts, format="csr")

    def forcing(self) -> Array:
        series = [np.append(piece.chosen[-1].series, np.zeros(n)) for piece, n in self._each()]
        raised = [ultraspherical.raised(c, self.order) for c in series]
        return np.concatenate(
            [c[: n - self.order] for c, (_, n) in zip(raised, self._each(), strict=True)]
        )

    def border(self) -> Structure:
        rows = [
            restated(row, self.space, self.work.space, self.work.conversion)
            for row in self.conditions.rows
        ]
        return Stack([zero(0, self.work.space.size), *rows])

    def integral_form(self) -> IntegralForm:
        parts = [
            integral_form.on_a_line(self._side(p.divided, 0), p.divided[-1].series, n)
            for p, n in self._each()
        ]
        equation, solution = (
            block_diagonal(list(matrices))
            for matrices in ([p.equation for p in parts], [p.solution for p in parts])
        )
        return IntegralForm(equation, np.concatenate([p.forcing for p in parts]), solution)

    def converted(self, u: Array) -> Array:
        return self.work.converted(u)

    def heights(self, u: Array) -> Array:
        return self.work.heights(u)

    def tails(self, u: Array) -> Array:
        return self.work.tails(u)

    def norms(self, u: Array) -> Array:
        squares = np.zeros(u.shape[1])
        for part, work, given in zip(
            self.work.split(u), self.work.pieces, self.work.given, strict=True
        ):
            legendre = Legendre(work.degree, domain=given._form.domain).orthonormal()._form
            terms = np.abs(routes.derivative(work._form, 0, legendre).apply(part))
            squares += (terms**2).sum(axis=0) * abs(legendre.domain[1] - legendre.domain[0])
        return np.asarray(np.sqrt(squares))

    def finer(self) -> Spectral:
        result = copy(self)
        result.work, result.pieces = Work(self.given, self.reached, finer=True), self.others
        return result

    def distance(self, u: Array, coarser: Scheme, v: Array) -> float:
        assert isinstance(coarser, Spectral)
        return float(self.heights(u - self.work.padded(v, coarser.work))[0])

    def reduced(self, u: Array, coarser: Scheme) -> Array:
        assert isinstance(coarser, Spectral)
        return coarser.work.padded(u, self.work)


class Collocation(Scheme):
    """Values at points, with the equation at all but as many of them as there are conditions."""

    def __init__(
        self,
        space: Line,
        sides: Sequence[list[Term]],
        f: Term,
        conditions: Conditions,
        work: Sampled | Lagrange,
        look_ahead: bool = True,
    ) -> None:
        super().__init__(space, max(map(len, sides)) - 1, conditions)
        count, self.work = len(conditions.values), work
        is_plane = isinstance(work, Lagrange)
        self.kept = (
            leja_order(work._points)[: work.size - count]
            if is_plane
            else np.arange(count, work.size)
        )
        self.sides = [[self._sampled(a) for a in side] for side in sides]
        self.f = self._sampled(f)
        self.is_affordable = work.size <= _FEW_WAVES or not isinstance(work, Fourier)
        if not np.any(max(self.sides, key=len)[-1]):
            raise ValueError("the last coefficient must not be zero: it sets the order")
        # Values on a line with no end say nothing of the points beyond the last one.
        has_values = any(isinstance(a, np.ndarray) for side in (*sides, [f]) for a in side)
        self._finer, self.is_cut = None, True  # Aliasing leaves no trace in the last modes.
        if (
            look_ahead
            and isinstance(work, Sampled)
            and (isinstance(work, Fourier) or not has_values)
        ):
            self._finer = Collocation(space, sides, f, conditions, work._finer(), False)

    def _sampled(self, term: Term) -> Array:
        if isinstance(term, np.ndarray):
            if self.work.size == self.space.size:
                return np.asarray(term[self.kept])
            term = self.space._function(term)
        return np.broadcast_to(at(term, self.work._points[self.kept]), len(self.kept))

    def equation(self, side: int) -> Any:
        check_dense((self.work.size, self.work.size), "use fewer points")
        derivatives = (
            self.work._structure(recipes.Derivative(k), FLOAT) for k in range(self.order + 1)
        )
        return sum(
            a[:, np.newaxis] * D.dense()[self.kept]
            for a, D in zip(self.sides[side], derivatives, strict=False)
        )

    def forcing(self) -> Array:
        return self.f

    def _conversion(self) -> Structure:
        if isinstance(self.work, Lagrange) and isinstance(self.space, Basis):
            return routes.derivative(self.work._form, 0, self.space._form)
        is_same = self.work.size == self.space.size
        return self.work._structure(
            recipes.Derivative(0) if is_same else recipes.Evaluation(self.space._points, 0), FLOAT
        )

    def border(self) -> Structure:
        rows = [
            restated(row, self.space, self.work, self._conversion) for row in self.conditions.rows
        ]
        return Stack([zero(0, self.work.size), *rows])

    def integral_form(self) -> IntegralForm:
        leading = self.sides[0][-1]
        is_regular = np.abs(leading).max() < _SAFE_RANGE * np.abs(leading).min()
        divisor = leading if is_regular else np.abs(leading).max()
        if isinstance(self.work, Lagrange):
            return integral_form.in_the_plane(
                self.work._form, self.kept, [a / divisor for a in self.sides[0]], self.f / divisor
            )
        solution = integral_form.smoothing(self.work, self.order)
        picked = Selection(self.kept, self.work.size)
        derivatives = (
            self.work._structure(recipes.Derivative(k), FLOAT) for k in range(self.order + 1)
        )
        pairs = zip(self.sides[0], derivatives, strict=False)
        terms = [Banded.diagonal(a / divisor) @ picked @ (D @ solution) for a, D in pairs]
        return IntegralForm(Sum(terms), self.f / divisor, solution)

    def converted(self, u: Array) -> Array:
        return self._conversion().apply(u)

    def heights(self, u: Array) -> Array:
        return np.asarray(np.abs(u.reshape(len(u), -1)).max(axis=0))

    def tails(self, u: Array) -> Array:
        columns = u.reshape(len(u), -1)
        if isinstance(self.work, Sampled):
            modes = self.work._modal(columns)
        else:
            assert isinstance(self.work._form, Interpolant)
            modes = np.abs(self.work._form.as_series()[0].apply(columns))
        return np.asarray(modes[-max(2, len(modes) // 16) :].max(axis=0))

    def norms(self, u: Array) -> Array:
        mass = self.work._structure(recipes.Mass(), FLOAT)
        return np.asarray(np.sqrt((u.conj() * mass.apply(u)).real.sum(axis=0)))

    def finer(self) -> Scheme | None:
        return self._finer

    def distance(self, u: Array, coarser: Scheme, v: Array) -> float:
        assert isinstance(coarser, Collocation)
        return float(np.abs(u - coarser.work._sums(v, self.work._points)).max())

    def reduced(self, u: Array, coarser: Scheme) -> Array:
        return self.converted(u)


def scheme_for(space: Line, sides: Sequence[list[Term]], f: Term, conditions: Conditions) -> Scheme:
    """Return the scheme that suits a space. It keeps none of the user's functions."""
    if isinstance(space, Sampled):
        return Collocation(space, sides, f, conditions, space)
    assert isinstance(space, Basis | Piecewise)
    if isinstance(space, Basis) and is_in_the_plane(space) and not space._form.slots.any():
        work = (
            space if isinstance(space, Lagrange) else Lagrange(space._points, domain=space.domain)
        )
        return Collocation(space, sides, f, conditions, work)
    return Spectral(space, sides, f, conditions)
