"""Functions of several variables on the grid of a tensor product."""

import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from ...checks.errors import check_dense
from ...checks.functions import Checked, sample
from ...contract.space1d import Space1D
from ...numbers import Array


def mesh(axes: Sequence[Array]) -> Array:
    """Return all the points of a grid in C order, with a row for each variable."""
    check_dense((len(axes), *map(len, axes)), "use lower degrees")
    points = np.empty((len(axes), *map(len, axes)), np.result_type(*axes))
    for d, x in enumerate(axes):
        points[d] = x.reshape(-1, *[1] * (len(axes) - 1 - d))
    return points.reshape(len(axes), -1)


def as_one_function(f: Any) -> Callable[..., Any]:
    """Return a function of all the variables, which cannot come with its derivatives."""
    if not callable(f):
        raise TypeError("f must be one function of all the variables, got a list")
    return cast("Callable[..., Any]", f)


def samples(factors: Sequence[Space1D], f: Any) -> Array:
    """Return the values on the grid. Each factor samples along its own variable, in its own way."""

    def on_grid(axes: list[Array]) -> Array:
        axis = len(axes)
        if axis == len(factors):
            values = sample(as_one_function(f), mesh(axes))
            return values.reshape(*map(len, axes), *values.shape[1:])
        along = factors[axis]._samples(Checked(lambda x: np.moveaxis(on_grid([*axes, x]), axis, 0)))
        return np.moveaxis(along, 0, axis)

    grid = on_grid([])
    return grid.reshape(int(np.prod(grid.shape[: len(factors)])), *grid.shape[len(factors) :])


def axes_of(x: Any, count: int) -> Sequence[Any] | None:
    """Return the axes of a grid that is given as by `numpy.ix_`, or None for any other points."""
    if not isinstance(x, list | tuple) or len(x) != count or count < 2:
        return None
    shapes = [np.shape(axis) for axis in x]
    is_open = all(
        len(shape) == count and math.prod(shape) == shape[d] for d, shape in enumerate(shapes)
    )
    if not is_open and len(set(shapes)) > 1:
        raise ValueError(
            f"x must be {count} arrays of one shape, or the axes of a grid from numpy.ix_, got the "
            f"shapes {', '.join(map(str, shapes))}"
        )
    return x if is_open else None
