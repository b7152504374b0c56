"""Values at a space's own points in cosine transforms, and at scattered ones beside finufft."""

from functools import partial

import finufft
import numpy as np
from scipy import fft

from polydiff import Chebyshev, Fourier, Jacobi, Legendre, TensorProduct

from measure import as_ratio, data, race, speed_up, table

GRIDS = {
    "64": ([64], ()),
    "2¹⁴": ([2**14], ()),
    "a batch of 1024 × 1024": ([1024], (1024,)),
    "1024²": ([1024] * 2, ()),
    "128³": ([128] * 3, ()),
}


def on_a_grid(name, sizes, batch):
    factors = [Chebyshev(size - 1) for size in sizes]
    space, grid = factors[0] if len(sizes) == 1 else TensorProduct(factors), data(*sizes, *batch)
    c, x = grid.reshape(space.size, *batch), space.points
    calls = partial(space.evaluate, c), partial(space.evaluate, c, x), partial(space.interpolate, c)
    *ours, unit = race(*calls, partial(fft.dctn, grid, axes=range(len(sizes))))
    return name, *(f"{each / unit:.1f}" for each in ours)


def scattered(size):
    circle, x = Fourier(size), np.random.default_rng(0).uniform(0, 2 * np.pi, 10**5)
    real, batch, y = data(size), data(size, 8), data(10**5) + 0j
    waves, A = real + 1j * real[::-1], circle.evaluation(x)

    def theirs(c):
        modes = np.ascontiguousarray(fft.fft(c, axis=0, norm="forward").T)
        return finufft.nufft1d2(x, modes, isign=1, eps=size * 2e-16, modeord=1, nthreads=1).T

    def adjoint():
        return fft.ifft(
            finufft.nufft1d1(x, y, size, isign=-1, eps=size * 2e-16, modeord=1, nthreads=1)
        )

    assert size % 2 == 0 or np.allclose(theirs(waves), circle.evaluate(waves, x))
    pairs = [(partial(circle.evaluate, c, x), partial(theirs, c)) for c in (real, waves, batch)]
    pairs += [(partial(A.dot, waves), partial(theirs, waves)), (partial(A.rmatvec, y), adjoint)]
    return f"{size:,}", *(as_ratio(speed_up(*pair)) for pair in pairs)


def report():
    header = (
        "Chebyshev, speed-up over `scipy.fft.dctn`",
        "`evaluate(c)`",
        "`evaluate(c, points)`",
        "`interpolate`",
    )
    text = table(header, (on_a_grid(name, *shape) for name, shape in GRIDS.items()))
    header = (
        "`Fourier` at 10⁵ points, speed-up over finufft",
        "real",
        "complex",
        "batch",
        "operator",
        "adjoint",
    )
    text += "\n" + table(header, map(scattered, (1001, 10**5)))
    c, x = data(2**16), np.random.default_rng(0).uniform(-1, 1, 2**16)
    ratio = np.divide(
        *race(*(partial(b.evaluate, c, x) for b in (Jacobi(2**16 - 1, 2, 3), Legendre(2**16 - 1))))
    )
    jacobi = "`Jacobi(2**16 - 1, 2, 3)` at as many points"
    return f"{text}\n{jacobi} has {as_ratio(1 / ratio)} the speed of Legendre.\n"
