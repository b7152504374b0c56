"""A picture of a function, with Matplotlib."""

from __future__ import annotations

from io import BytesIO
from typing import Any

import numpy as np

from ..contract.space1d import Space1D
from ..numbers import Array
from ..spaces.decaying import Decaying
from .families import Pair, breaks_of, factors_of, in_chebyshev, split

# A line is drawn through this number of points for each term of a piece.
_POINTS_A_TERM = 8

# A line has at least this number of points over the whole domain.
_FEWEST_PLOTTED_POINTS = 1000

# Contours have this number of points along each variable.
_GRID = 201

# A gap below this share of the range is thinner than any line.
_VISIBLE = 1e-4


def _extent(space: Space1D) -> Array:
    """Return the ends of what is drawn."""
    if np.iscomplexobj(space._float_domain):
        raise ValueError(f"plot needs a real domain, got {space.domain}")
    return (
        space._finer()._points[[0, -1]]
        if isinstance(space, Decaying)
        else breaks_of(space)[[0, -1]]
    )


def _line(space: Space1D, c: Array) -> tuple[Array, Array]:
    """Return points and columns of values, with a row of NaN at each jump.

    The shapes are (n_points,) and (n_points, n_functions). Each piece is sampled evenly, ends
    included, so a jump is a visible gap between the last row of one and the first of the next.
    """
    low, high = np.sort(_extent(space))
    parts = []
    for piece, series in split(*in_chebyshev(space, c.reshape(len(c), -1))):
        start, end = np.clip(np.sort(piece._float_domain), low, high)
        count = max(
            _POINTS_A_TERM * piece.size, int(_FEWEST_PLOTTED_POINTS * (end - start) / (high - low))
        )
        x = np.linspace(start, end, count)
        parts.append(np.column_stack([x, piece.evaluate(series, x)]))
    whole = np.vstack(parts)
    ends = np.cumsum([len(part) for part in parts[:-1]], dtype=int)
    gaps = np.abs(whole[ends, 1:] - whole[ends - 1, 1:]).max(axis=1, initial=0)
    whole = np.insert(
        whole, ends[gaps > _VISIBLE * np.abs(whole[:, 1:] - whole[0, 1:]).max()], np.nan, 0
    )
    return whole[:, 0].real, whole[:, 1:]


def plot(f: Pair, ax: Any, style: dict[str, Any]) -> Any:
    """Draw on the axes, or else on the current ones, and return them."""
    factors = factors_of(f.space)
    if len(factors) > 2 or (len(factors) == 2 and (f.c.ndim > 1 or np.iscomplexobj(f.c))):
        raise ValueError("plot draws functions of one variable, or one real function of two")
    extents = list(map(_extent, factors))
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plot needs Matplotlib; install the extra polydiff[plot]") from error
        ax = pyplot.gca()
    if len(factors) == 2:
        x, y = (np.linspace(start, end, _GRID) for start, end in extents)
        ax.contourf(x, y, f.space.evaluate(f.c, np.ix_(x, y)).T, **{"levels": 20, **style})
        return ax
    x, values = _line(factors[0], f.c)
    ax.plot(
        x, np.hstack([values.real, values.imag]) if np.iscomplexobj(values) else values, **style
    )
    return ax


def as_png(f: Pair) -> bytes | None:
    """Return the picture for a notebook, if there is Matplotlib and it can be drawn."""
    try:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(4.8, 3), layout="tight")
        plot(f, figure.subplots(), {})
    except (ImportError, ValueError):
        return None
    stored = BytesIO()
    figure.savefig(stored, format="png")
    return stored.getvalue()
