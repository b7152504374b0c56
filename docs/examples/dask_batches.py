"""Differentiate a batch that is spread over a Dask cluster."""

import dask.array
import numpy as np
from dask.distributed import Client

import polydiff


def apply_along(operator, array, axis):
    """Apply an operator along one axis of a Dask array."""
    whole = array.rechunk({axis: -1})
    chunks = list(whole.chunks)
    chunks[axis] = (operator.shape[0],)
    meta = np.empty((0,) * array.ndim, np.result_type(operator.dtype, array.dtype))
    return whole.map_blocks(operator.apply, axis=axis, chunks=chunks, meta=meta)


if __name__ == "__main__":
    basis, x = polydiff.Lagrange.chebyshev(512), np.linspace(-1, 1, 50)
    rates = dask.array.linspace(0, 5, 4000, chunks=1000)[:, np.newaxis]
    waves = np.sin(rates * dask.array.from_array(basis.points, chunks=200))
    slopes = apply_along(basis.evaluation(x, order=1), waves, axis=1)

    with Client(n_workers=2, threads_per_worker=1, processes=True, dashboard_address=None):
        error = abs(slopes - rates * np.cos(rates * x)).max().compute()
    print(f"largest error: {error:.1e}")
    assert error < 1e-9
