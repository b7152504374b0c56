"""Repeated solves of u - 0.001 u'' = f, in units of LAPACK's on five diagonals."""

from importlib.util import find_spec

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from polydiff import Chebyshev, Fourier, linear_ode

from measure import as_memory, as_ratio, as_time, data, peak, race, table


def helmholtz(degree):
    basis = Chebyshev(degree)
    return linear_ode(basis, [1, 0, -1e-3], np.exp, [(basis.evaluation([-1, 1]), 0)])


def five_diagonals(size):
    band = np.asfortranarray(data(7, size))
    band[4] += 9
    return band


def step(degree):
    inverse, c = helmholtz(degree).inverse(), data(degree + 1)
    lu, pivots, _ = lapack.dgbtrf(five_diagonals(degree + 1), 2, 2)
    times = race(lambda: inverse @ c, lambda: lapack.dgbtrs(lu, 2, 2, c, pivots))
    return f"`inverse() @ c` at {degree:,}", "`dgbtrs`", *times


def shenfun_step(degree):
    import shenfun

    space = shenfun.FunctionSpace(degree + 1, "C", bc=(0, 0))
    u, v = shenfun.TrialFunction(space), shenfun.TestFunction(space)
    mass, stiffness = shenfun.inner(v, u), shenfun.inner(v, shenfun.div(shenfun.grad(u)))
    solver = shenfun.chebyshev.la.Helmholtz(stiffness, mass, -1e-3, 1)
    given, rhs, result = (shenfun.Function(space) for _ in range(3))
    inverse, given[:] = helmholtz(degree).inverse(), data(degree + 1)
    c = np.array(given)
    times = race(lambda: inverse @ c, lambda: solver(mass.matvec(given, rhs), result))
    return f"`inverse() @ c` at {degree:,}", "shenfun's step", *times


def from_scratch(degree):
    band = five_diagonals(degree + 1)
    times = race(lambda: helmholtz(degree).solve(), lambda: lapack.dgbtrf(band, 2, 2))
    return f"set-up and `solve()` at {degree:,}", "`dgbtrf`", *times


def periodic(size):
    inverse, c = linear_ode(Fourier(size), [1, 0, -1e-3]).inverse(), data(size)
    times = race(lambda: inverse @ c, lambda: fft.irfft(fft.rfft(c)))
    return f"`inverse() @ c` in `Fourier({size})`", "two FFTs", *times


def report():
    cases = [(step, 256), (step, 4096), (step, 2**16), (from_scratch, 2**16), (periodic, 4096)]
    cases += [(shenfun_step, n) for n in (256, 4096, 2**16) if find_spec("shenfun")]
    rows = (
        (work, as_time(ours), unit, f"**{as_ratio(theirs / ours)}**")
        for work, unit, ours, theirs in (case(size) for case, size in cases)
    )
    memory = as_memory(peak(lambda: helmholtz(2**20).solve()))
    text = table(("work", "time", "compared with", "speed-up"), rows)
    return f"{text}\nSet-up and `solve()` at degree 2²⁰ take {memory}.\n"
