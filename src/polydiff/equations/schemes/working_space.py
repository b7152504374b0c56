"""The well-conditioned space in which an equation is solved, whatever the user's is."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import fft

from ...algorithms.chebyshev_transform import at_roots
from ...algorithms.interval import covering
from ...algorithms.nodes.chebyshev import ChebyshevPoints
from ...algorithms.sampling import ChebyshevGrid
from ...approximation.resizing import chebyshev_on
from ...bases.basis import Basis
from ...bases.chebyshev import Chebyshev
from ...contract.space1d import Space1D
from ...numbers import EPS, Array
from ...plans.cache import planned
from ...spaces.piecewise import Piecewise
from ...structures.block_diagonal import BlockDiagonal, block_diagonal
from ...structures.structure import Structure
from ...structures.tuning import STORED_SYNTHESIS_TERMS

# A node is off the line beyond this share of the domain's length, which is well above rounding.
_OFF_THE_LINE = 1e-9


@planned
def _polynomials_at_roots(terms: int, count: int) -> Array:
    return np.ascontiguousarray(at_roots(np.eye(terms), count))


def _at_roots(series: Array, count: int) -> Array:
    """Return the values of Chebyshev series at `count` roots, with one column for each series."""
    columns = series.reshape(len(series), -1)
    if len(series) > STORED_SYNTHESIS_TERMS:
        return at_roots(columns, count)
    return np.asarray(_polynomials_at_roots(len(series), count) @ columns)


def is_in_the_plane(basis: Basis) -> bool:
    """Tell whether a basis has nodes off the line through its domain."""
    start, end = basis._float_domain
    return len(basis._data_nodes) > 0 and bool(
        (np.abs(((basis._data_nodes - start) / (end - start)).imag) > _OFF_THE_LINE).any()
    )


def finer_degree(degree: Any) -> Any:
    """Return twice a degree, with an offset so that a low one gains enough terms too.

    It is even, as pieces are: collocation at a singular end errs differently at odd degrees.
    """
    return 2 * degree + 8


class WorkingSpace:
    """Chebyshev series on the pieces of a space, of higher degrees if `finer`.

    Given the points that are `reached`, one interval grows to hold those and the basis's nodes.
    """

    def __init__(
        self, space: Basis | Piecewise, reached: Sequence[Array] | None = None, finer: bool = False
    ) -> None:
        """Lay out the series of all pieces, one after another.

        `given` holds the user's basis on each piece, and `pieces` the Chebyshev basis that
        stands for it. Piece p has the coefficients ``starts[p]:starts[p + 1]``, and the interval
        ``ends[:, p]``.
        """
        self.batches = space._batches if isinstance(space, Piecewise) else []
        self.given = space.bases if isinstance(space, Piecewise) else (space,)
        self.degrees = np.array([piece.degree for piece in self.given])
        self.degrees = finer_degree(self.degrees) if finer else self.degrees
        self.starts = np.concatenate([[0], (self.degrees + 1).cumsum()])
        #: The pieces of each degree.
        self._alike = [
            (self.degrees == degree).nonzero()[0] for degree in sorted({*self.degrees.tolist()})
        ]
        self.space: Space1D
        if isinstance(space, Piecewise):
            self.ends = np.array([space._breaks[:-1], space._breaks[1:]])
            series = chebyshev_on(space._breaks, self.degrees)
            self.pieces = list(series.bases) if isinstance(series, Piecewise) else [series]
            self.space = Piecewise._on(tuple(self.pieces), space._breaks)
        else:
            ends = space._float_domain
            ends = ends if reached is None else covering(ends, space._data_nodes, *reached)
            self.space = Chebyshev._unchecked(
                degree=int(self.degrees[0]), domain=ends, window=(-1, 1)
            )
            self.space = space if self.space == space else self.space
            self.pieces = [self.space]
            self.ends = np.array(ends)[:, np.newaxis]

    def places(self, members: Array) -> Array:
        """Return a column with the places of the coefficients of each of some equal pieces."""
        return np.asarray(
            self.starts[members] + np.arange(self.degrees[members[0]] + 1)[:, np.newaxis]
        )

    def by_degree(self) -> list[Array]:
        """Return the pieces of each degree."""
        return self._alike

    def split(self, c: Array) -> list[Array]:
        """Return the coefficients of each piece."""
        return np.split(c, self.starts[1:-1])

    def _between(self, convert: Callable[[Basis, Basis], Structure]) -> Structure:
        """Return ``convert(Chebyshev series, user's basis)`` for each piece, along the diagonal."""
        if not self.batches or self.space.size != sum(piece.size for piece in self.given):
            return block_diagonal(list(map(convert, self.pieces, self.given)))
        groups = []
        for batch in self.batches:
            series = Chebyshev(batch.model.degree, domain=batch.model.domain)
            groups.append((batch.places, batch.places, convert(series, batch.model)))
        return BlockDiagonal(groups)

    def conversion(self) -> Structure:
        """Return the matrix into the user's space."""
        return self._between(lambda series, basis: series._conversion(basis))

    def conversion_from_given(self) -> Structure:
        """Return the matrix from the user's space."""
        return self._between(lambda series, basis: basis._conversion(series))

    def converted(self, c: Array) -> Array:
        """Return coefficients in the user's space, with a warning if that cannot hold them."""
        if self.space is self.given[0]:
            return c
        is_safe = self.batches and all(b.model._is_well_conditioned for b in self.batches)
        if is_safe or not np.isfinite(c).all():
            return self.conversion().apply(c)
        parts = zip(self.split(c), self.pieces, self.given, strict=True)
        return np.concatenate(
            [
                part if series == basis else basis._from_chebyshev(part, series.domain)
                for part, series, basis in parts
            ]
        )

    def padded(self, c: Array, lower: "WorkingSpace") -> Array:
        """Return coefficients from other degrees in these, padded with zeros or cut short."""
        counts = np.minimum(self.degrees, lower.degrees) + 1
        k = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        result = np.zeros((self.starts[-1], *c.shape[1:]), dtype=c.dtype)
        result[k + np.repeat(self.starts[:-1], counts)] = c[
            k + np.repeat(lower.starts[:-1], counts)
        ]
        return result

    def _parts(self, c: Array) -> Iterator[tuple[Array, Array]]:
        """Yield pieces of one degree, and their coefficients along a second axis."""
        for members in self.by_degree():
            yield members, c[:, np.newaxis] if len(self.pieces) == 1 else c[self.places(members)]

    def max_norm(self, c: Array) -> Array:
        """Return about the largest value of each column.

        A series of n terms is sampled at 2 n + 16 Chebyshev roots or more, on each piece.
        """
        largest = np.zeros(c.shape[1])
        for _, part in self._parts(c):
            if len(part) <= STORED_SYNTHESIS_TERMS:
                values = _at_roots(part, 2 * len(part) + 16)
                largest = np.maximum(largest, np.abs(values).reshape(-1, c.shape[1]).max(axis=0))
                continue
            # Terms far below rounding would only lengthen the transform.
            sizes = np.abs(part).max(axis=1)
            used = np.flatnonzero((sizes > EPS * sizes.max(axis=0)).any(axis=1)).max(initial=0) + 1
            values = at_roots(part[:used], fft.next_fast_len(2 * used + 16, real=True))
            largest = np.maximum(largest, np.abs(values).max(axis=(0, 1)))
        return largest

    def tails(self, c: Array) -> Array:
        """Return the largest of the last coefficients, for each piece and each column."""
        tails = np.empty((len(self.pieces), c.shape[1]))
        for members, part in self._parts(c):
            # The last sixteenth, and at least three, since symmetry can zero some coefficients.
            tails[members] = np.abs(part[-max(3, len(part) // 16) :]).max(axis=0)
        return tails

    def sampled(self, c: Array) -> tuple[Array, Array, Array]:
        """Return ascending points of a rule that is exact for squares, its weights, and values.

        The rule is Fejér's first, with at least twice as many points on a piece as it has terms.
        For c of shape (size, n_columns), the values have shape (n_points, n_columns).
        """
        rules = []
        for members, part in self._parts(c):
            count = fft.next_fast_len(2 * len(part), real=True)
            (t, weights) = _fejer_rule(count)
            (start, end) = self.ends[:, members]
            if len(self.pieces) > 1 or self.pieces[0].domain == self.given[0]._float_domain:
                x = ChebyshevGrid(start, end).x(t).ravel()
                values = _at_roots(part, count).reshape(len(x), -1)
            else:
                # The interval has grown, but the rule is for the user's domain.
                start, end = np.array(self.given[0]._float_domain)[:, np.newaxis]
                x = ChebyshevGrid(start, end).x(t).ravel()
                values = self.space._evaluate(c, x)
            rules.append((x, np.outer(weights, np.abs(end - start) / 2).ravel(), values))
        x, weights, values = map(np.concatenate, zip(*rules, strict=True))
        order = np.argsort(x.real, kind="stable")
        return x[order], weights[order], values[order]


@planned
def _fejer_rule(count: int) -> tuple[Array, Array]:
    """Return `count` Chebyshev roots, and the weights of the interpolatory rule on them.

    The weights are the series Σ m_k T_k / count at the roots, where m_k is the integral of T_k
    over (-1, 1), doubled for k > 0. That integral is 2 / (1 - k²) for even k, and 0 for odd k.
    """
    moments = np.zeros(count)
    moments[::2] = 4 / (1 - np.arange(0.0, count, 2) ** 2)
    moments[0] = 2
    return ChebyshevPoints(count - 1, kind=1).nodes(), at_roots(moments / count, count)
