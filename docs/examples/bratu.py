"""Both solutions of Bratu's problem, u'' + exp(u) = 0 with zero ends."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import polydiff

problem = lambda x, y: np.vstack([y[1], -np.exp(y[0])]), lambda ya, yb: np.array([ya[0], yb[0]])
x, degrees = np.linspace(0, 1, 201), range(8, 72, 4)

_, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3), layout="constrained")
for height, bracket in [(0, (0, 4)), (3, (4, 20))]:
    theta = brentq(lambda t: t - np.sqrt(2) * np.cosh(t / 4), *bracket, xtol=1e-15)
    exact, errors = 2 * np.log(np.cosh(theta / 4) / np.cosh((x - 0.5) * theta / 2)), []
    for n in degrees:
        guess = np.outer([height, 0], np.ones(n + 1))
        result = polydiff.solve_bvp(*problem, polydiff.Chebyshev(n, domain=(0, 1)), guess)
        errors.append(np.abs(result.sol(x)[0] - exact).max())
    assert result.success
    assert errors[-1] < 1e-13
    left.plot(x, result.sol(x)[0])
    right.semilogy(degrees, errors, ".-")
left.set(xlabel="x", ylabel="u")
right.set(xlabel="degree", ylabel="largest error")
plt.show()
