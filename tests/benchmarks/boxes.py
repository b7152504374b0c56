"""Poisson's equation with zero walls, in products of two dense matrices of one side's size."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy import fft

from polydiff import Chebyshev, Fourier, TensorProduct, linear_pde

from measure import as_ratio, as_time, data, peak, race, table


def exact(*x):
    return np.prod([np.sin(np.pi * each) for each in x], axis=0)


def poisson(*factors):
    count, space = len(factors), TensorProduct(factors)
    terms = {tuple(2 * unit): -1 for unit in np.eye(count, dtype=int)}
    walls = [
        (d, b.evaluation([-1, 1]), 0) for d, b in enumerate(factors) if isinstance(b, Chebyshev)
    ]
    return space, linear_pde(space, terms, lambda *x: count * np.pi**2 * exact(*x), walls)


def cube(size, count=2):
    return poisson(*[Chebyshev(size - 1)] * count)


def product_of(size):
    matrix = data(size, size)
    return "dense products", lambda: matrix @ matrix


def shenfun_solve(size, is_channel):
    import shenfun

    family = {"family": "C"} if is_channel else {"family": "L", "scaled": True}
    walled = [shenfun.FunctionSpace(size, bc=(0, 0), **family) for _ in range(2)]
    spaces = [walled[0], shenfun.FunctionSpace(size, "F", dtype="d") if is_channel else walled[1]]
    space = shenfun.TensorProductSpace(shenfun.comm, spaces)
    u, v = shenfun.TrialFunction(space), shenfun.TestFunction(space)
    laplacian = shenfun.div(shenfun.grad(u))
    # The square's solver insists on a term in u, whose size does not change its time.
    matrices = shenfun.inner(v, laplacian if is_channel else laplacian - u)
    solver = (
        shenfun.chebyshev.la.Helmholtz(*matrices)
        if is_channel
        else shenfun.legendre.la.Helmholtz_2dirichlet(matrices)
    )
    values, rhs, result = shenfun.Array(space), shenfun.Function(space), shenfun.Function(space)
    values[:] = data(size, size)
    rhs[:] = shenfun.inner(v, values)
    if not is_channel:
        calls = [partial(solver, rhs, result, 0), partial(type(solver)(matrices), rhs, result, 1)]
        return "shenfun's solve", calls[np.argmin(race(*calls))]
    # Ours takes and gives values along the circle, so its transforms are timed too.
    return "shenfun's solve, and two FFTs", lambda: (
        solver(rhs, result),
        fft.irfft(fft.rfft(values)),
    )


def repeated(system):
    inverse = system.inverse()
    f = data(inverse.shape[1])
    return lambda: inverse @ f


def timed():
    square, channel = (
        repeated(cube(256)[1]),
        repeated(poisson(Fourier(1024, domain=(-1, 1)), Chebyshev(1023))[1]),
    )
    yield "`inverse() @ f` at 256²", square, *product_of(256)
    yield "set-up and `solve()` at 1024²", lambda: cube(1024)[1].solve(), *product_of(1024)
    yield "`inverse() @ f`, Fourier × Chebyshev at 1024²", channel, *product_of(1024)
    if find_spec("shenfun"):
        yield "`inverse() @ f` at 256²", square, *shenfun_solve(256, False)
        yield "`inverse() @ f`, Fourier × Chebyshev at 1024²", channel, *shenfun_solve(1024, True)


def measured(size, count):
    found = []
    memory = peak(lambda: found.extend([(pair := cube(size, count))[0], pair[1].solve()]))
    x = np.random.default_rng(0).uniform(-1, 1, (count, 200))
    error = np.abs(found[0].evaluate(found[1], x) - exact(*x)).max()
    return f"{size}{'²³'[count - 2]}", f"{memory / 8 / size**count:.0f}", f"{error:.0e}"


def report():
    times = ((work, unit, *race(ours, theirs)) for work, ours, unit, theirs in timed())
    rows = ((work, as_time(a), unit, f"**{as_ratio(b / a)}**") for work, unit, a, b in times)
    speeds = table(("work", "time", "compared with", "speed-up"), rows)
    sizes = (measured(*each) for each in [(256, 2), (1024, 2), (128, 3)])
    return speeds + "\n" + table(("unknowns", "peak memory, in copies of the data", "error"), sizes)
