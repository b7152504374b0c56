"""Bratu's problem, u'' + λ exp(u) = 0 with zero ends, has two solutions for λ = 1."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import polydiff

space = polydiff.Chebyshev(60, domain=(0, 1))
u, rate, x = polydiff.Unknown(space), polydiff.Unknown(), np.linspace(0, 1, 201)
bratu = [u.deriv(2) + rate * np.exp(u) == 0, u(0) == 0, u(1) == 0]

for height, bracket in [(0, (0, 4)), (4, (4, 20))]:
    guess = {u: lambda x, h=height: h * np.sin(np.pi * x), rate: 1}
    found = polydiff.solve([*bratu, rate == 1], guess)[u]
    theta = brentq(lambda t: t - np.sqrt(2) * np.cosh(t / 4), *bracket, xtol=1e-15)
    exact = 2 * np.log(np.cosh(theta / 4) / np.cosh((x - 0.5) * theta / 2))
    assert np.abs(found(x) - exact).max() < 1e-13
    plt.plot(x, found(x))

plt.xlabel("x")
plt.ylabel("u")
plt.show()
