"""Eigenvalues, a nonlinear equation and a system on a box, in times of Poisson's equation there."""

from functools import partial

import numpy as np
from boxes import cube, poisson

import polydiff
from polydiff import Chebyshev, Fourier, TensorProduct, linear_eig, linear_pde

from measure import as_ratio, as_time, data, peak, race, table


def drum(size):
    side = Chebyshev(size - 1)
    walls = [(axis, side.evaluation([-1, 1])) for axis in (0, 1)]
    values = linear_eig(TensorProduct([side] * 2), {(2, 0): -1, (0, 2): -1}, conditions=walls, k=10)
    assert np.allclose(values[0][[0, 9]], np.array([2, 17]) * np.pi**2 / 4)


def bratu(size):
    square = TensorProduct([Chebyshev(size - 1, domain=(0, 1))] * 2)
    (x, y), u = polydiff.variable(square), polydiff.Unknown(square)
    walls = [u(0, y) == 0, u(1, y) == 0, u(x, 0) == 0, u(x, 1) == 0]
    found = polydiff.solve([u.deriv(2, axis=0) + u.deriv(2, axis=1) + 6 * np.exp(u) == 0, *walls])
    assert abs(found[u](0.5, 0.5) - 0.797109) < 1e-6


def channel(size):
    return Fourier(size, domain=(-1, 1)), Chebyshev(size - 1)


def stokes(size):
    space, viscous = TensorProduct(channel(size)), -np.diag([1, 1, 0])
    terms = {(2, 0): viscous, (0, 2): viscous}
    terms |= {(1, 0): [[0, 0, 1], [0, 0, 0], [1, 0, 0]], (0, 1): [[0, 0, 0], [0, 0, 1], [0, 1, 0]]}
    ends = space.bases[1].evaluation([-1, 1])
    walls = [(1, [ends, None, None], 0), (1, [None, ends, None], 0)]
    return linear_pde(space, terms, 0, [*walls, ([None, None, space.integral()], 0)])


def repeated(system):
    inverse = system.inverse()
    return partial(inverse.__matmul__, data(inverse.shape[1]))


def report():
    cases = [
        ("ten eigenvalues of the square", 128, drum, repeated(cube(128)[1]), "one `inverse() @ f`"),
        ("Bratu's problem, λ = 6", 64, bratu, lambda: cube(64)[1].solve(), "a set-up and solve"),
        (
            "a repeated Stokes solve in a channel",
            256,
            None,
            repeated(poisson(*channel(256))[1]),
            "the same",
        ),
    ]
    rows = []
    for work, size, whole, unit, name in cases:
        ours, theirs = race(partial(whole, size) if whole else repeated(stokes(size)), unit)
        run = whole or (lambda n: repeated(stokes(n))())
        small, large = (peak(partial(run, n)) for n in (64, 202))
        ratios = f"**{as_ratio(theirs / ours)}**", as_ratio(large / small)
        rows.append((f"{work}, {size}²", as_time(ours), name, *ratios))
    heads = "work", "time", "compared with, for Poisson's equation", "speed-up"
    return table((*heads, "memory at 202², over 64²"), rows)
