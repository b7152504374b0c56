"""Bratu's problem, u'' + λ exp(u) = 0 with zero ends: both solutions, and their branch."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import polydiff

space = polydiff.Chebyshev(60, domain=(0, 1))
u, rate, x = polydiff.Unknown(space), polydiff.Unknown(), np.linspace(0, 1, 201)
bratu = [u.deriv(2) + rate * np.exp(u) == 0, u(0) == 0, u(1) == 0]

_, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3), layout="constrained")
for height, bracket in [(0, (0, 4)), (4, (4, 20))]:
    guess = {u: lambda x, h=height: h * np.sin(np.pi * x), rate: 1}
    found = polydiff.solve([*bratu, rate == 1], guess)[u]
    theta = brentq(lambda t: t - np.sqrt(2) * np.cosh(t / 4), *bracket, xtol=1e-15)
    exact = 2 * np.log(np.cosh(theta / 4) / np.cosh((x - 0.5) * theta / 2))
    assert np.abs(found(x) - exact).max() < 1e-13
    left.plot(x, found(x))

heights, result = np.linspace(0, 5, 41), None
rates = [(result := polydiff.solve([*bratu, u(0.5) == h], result))[rate] for h in heights]
right.plot(rates, heights, "k")
left.set(xlabel="x", ylabel="u, for λ = 1")
right.set(xlabel="λ", ylabel="u(0.5)")
plt.show()
