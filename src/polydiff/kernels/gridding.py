"""Values at scattered points from a window of neighbours on a grid, and the transpose.

Point i takes the `WIDTH` entries from ``starts[i]`` on. Their weights are polynomials in its
offset, whose coefficients are the columns of `table`, from the highest power down.
"""

import numpy as np

from ..numbers import Array
from .dispatch import Kernel, blocks

#: With twice as many grid points as modes, a window this wide gives all the digits of float64.
WIDTH = 16


def _weights(table: Array, offsets: Array) -> Array:
    return np.asarray(np.vander(offsets, len(table)) @ table)


@Kernel
def gather(table: Array, starts: Array, offsets: Array, grid: Array) -> Array:
    """Return the weighted sum at each point."""
    result = np.empty((len(starts), *grid.shape[1:]), dtype=grid.dtype)
    for block in blocks(len(starts), WIDTH * (grid.size // len(grid))):
        neighbours = grid[starts[block, np.newaxis] + np.arange(WIDTH)]
        result[block] = np.einsum("ij,ij...->i...", _weights(table, offsets[block]), neighbours)
    return result


@Kernel
def spread_out(table: Array, starts: Array, offsets: Array, size: int, values: Array) -> Array:
    """Return the grid of that size to which each point has added its value, weighted."""
    grid = np.zeros((size, *values.shape[1:]), dtype=values.dtype)
    for block in blocks(len(starts), WIDTH * (grid.size // size)):
        terms = np.einsum("ij,i...->ij...", _weights(table, offsets[block]), values[block])
        np.add.at(grid, starts[block, np.newaxis] + np.arange(WIDTH), terms)
    return grid
