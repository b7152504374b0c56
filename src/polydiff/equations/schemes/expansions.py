"""The Chebyshev series of a term on many pieces at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from ...algorithms.sampling import ChebyshevGrid, Resolved, resolve
from ...numbers import Array
from ..problems.terms import Coefficient, at

# A term is sampled at this number of points at least, over all the pieces together.
_FEWEST_TERM_SAMPLES = 512

# A term is sampled at this number of points at least on each piece.
_FEWEST_A_PIECE = 64

#: Up to this size, a piece is sampled four times as closely as its points lie, and at those too.
CLOSELY_SAMPLED = 4096


class Pieces(NamedTuple):
    """Intervals of one degree."""

    grid: ChebyshevGrid
    size: int
    #: Further points in t, at which a series must be right: a column for each interval, or one.
    spots: Array | None = None
    #: Whether to sample on another grid, so that a second scheme shows what the grid changes.
    is_anew: bool = False


def expansion(term: Coefficient, pieces: Pieces) -> Resolved:
    """Return the series of a term, to the length that a product with the unknowns can use.

    It has a column for each piece.

    The number of samples on a piece is even and quick for the FFT. It is a quarter larger if
    ``pieces.is_anew``, so that the two grids alias differently.
    """
    total = len(pieces.grid.start)
    if not callable(term):
        return Resolved(np.full((1, total), term), np.zeros(total))
    closeness = 4 if pieces.size <= CLOSELY_SAMPLED else 1
    count = max(_FEWEST_TERM_SAMPLES // total, _FEWEST_A_PIECE, closeness * pieces.size)
    count = 2 * fft.next_fast_len((count + 1) // 2 * (5 if pieces.is_anew else 4) // 4, real=True)
    longest = 4 * pieces.size + 32
    resolved = resolve(lambda x: at(term, x)[..., None], pieces.grid, count, longest, pieces.spots)
    return resolved._replace(series=resolved.series[:, :, 0])
