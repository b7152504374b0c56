"""The roots of a function in pieces.

Pieces of one kind are converted into Chebyshev series together, where that is safe. The knots of
all the pieces are then joined, and `algorithms/real_roots.py` finds the roots between them.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..algorithms.noise import MILD_GROWTH
from ..algorithms.real_roots import (
    END_SLACK,
    Knots,
    chebyshev_knots,
    joined,
    noise_of,
    roots_between,
)
from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..numbers import EPS, Array
from ..structures.structure import blocks
from .batches import Batch

# Up to this degree, the pieces of a spline go together in any family.
_LOW_DEGREE = 7

# Pieces go together while their ends magnify noise by no more than this. At Gauss's n nodes that
# factor is about 2√n.
_BATCHED_PEAK = 20

# The slope at an end tells of a root only within this share of its piece, which may be far shorter
# than the rounding of the domain's ends.
_STRAIGHT = 1e-3


def _in_chebyshev(batch: Batch, c: Array) -> tuple[Array, Array] | None:
    """Return the Chebyshev series of a batch and the size of their terms, if that is safe.

    Both have shape (model.size, n_members). For a conversion C, the series is the real part of C c.
    The sizes set its rounding error: they are abs(C) abs(c) where terms may cancel, and otherwise
    the absolute series.
    """
    model = batch.model
    coefficients = c[batch.places]
    is_stable = model._is_well_conditioned and model._peak <= MILD_GROWTH
    # Where the ends magnify noise, each piece is looked at by itself.
    growth = np.sqrt(4 * model.size) if model._is_nodal else model._peak
    if model.degree > _LOW_DEGREE and (growth > _BATCHED_PEAK or not is_stable):
        return None
    conversion = model._conversion(Chebyshev(model.degree, domain=model.domain))
    series = conversion.apply(coefficients).real
    return series, np.abs(series) if is_stable else np.abs(conversion.dense()) @ np.abs(
        coefficients
    )


def _knots(
    bases: Sequence[Basis], batches: list[Batch], breaks: Array, c: Array
) -> Iterator[Knots]:
    """Yield the knots of all the pieces, a block of a batch at a time."""
    slack = np.minimum(END_SLACK * np.abs(breaks[[0, -1]]).max(), _STRAIGHT * np.diff(breaks))
    converted = [_in_chebyshev(batch, c) for batch in batches]
    largest = max((np.abs(pair[0]).max() for pair in converted if pair), default=0)
    for batch, pair in zip(batches, converted, strict=True):
        if pair is None:
            for i, places in zip(batch.members, batch.places.T, strict=True):
                yield bases[i]._knots(c[places], slack[i])
            continue
        batch_series, term_sizes = pair
        for part in blocks(len(batch.members), 64 * len(batch.places)):
            series = batch_series[:, part]
            members = batch.members[part]
            ends = breaks[members], breaks[members + 1]
            noise = noise_of(series, *ends) + 2 * EPS * term_sizes[:, part].sum(axis=0)
            if len(series) > 2:
                # A series may have been cut off at the rounding of the whole function.
                noise = np.maximum(
                    noise, np.minimum(8 * EPS * largest, 4 * np.abs(series[-2:]).max(axis=0))
                )
            yield chebyshev_knots(series, *ends, noise, slack[members])


def roots_in_pieces(bases: Sequence[Basis], batches: list[Batch], breaks: Array, c: Array) -> Array:
    """Return the roots of the real part.

    They ascend, and roots within rounding of each other count once. `c` holds the coefficients of
    all the pieces in turn. A piece that is identically zero raises a ValueError.
    """
    for batch in batches:
        if (is_zero := ~c[batch.places].any(axis=0)).any():
            domain = bases[batch.members[is_zero.argmax()]].domain
            raise ValueError(f"the function is zero on {domain}, so every point there is a root")
    roots = roots_between(joined(list(_knots(bases, batches, breaks, c))))
    # Pieces that are graded towards a root all have it within the rounding of their ends.
    is_apart = np.diff(roots, prepend=-np.inf) > 2 * END_SLACK * np.abs(breaks[[0, -1]]).max()
    distinct = roots[is_apart]
    if len(roots) and roots[-1] == breaks[-1]:
        distinct[-1] = roots[-1]
    return np.asarray(distinct)
