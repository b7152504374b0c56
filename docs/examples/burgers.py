"""Viscous Burgers, u_t + u u_x = ν u_xx with u(0) = u(1) = 0, by the method of lines."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import polydiff

VISCOSITY = 0.05


def exact(x, t):
    """The Cole–Hopf transform of a solution of the heat equation."""
    decay = np.exp(-VISCOSITY * np.pi**2 * t)
    return 2 * VISCOSITY * np.pi * decay * np.sin(np.pi * x) / (1.02 + decay * np.cos(np.pi * x))


basis = polydiff.Lagrange.chebyshev(64, domain=(0, 1))
D, D2 = basis.derivative(), basis.derivative(2)


def rate(t, u):
    change = VISCOSITY * (D2 @ u) - u * (D @ u)
    change[[0, -1]] = 0
    return change


times = [0, 0.05, 0.2, 0.6, 1.5]
result = solve_ivp(rate, (0, 1.5), exact(basis.points, 0), "Radau", times, rtol=1e-9, atol=1e-11)

x = np.linspace(0, 1, 400)
profiles = basis.evaluate(result.y, x)
assert np.abs(profiles - exact(x[:, np.newaxis], result.t)).max() < 1e-8

_, axis = plt.subplots(figsize=(6, 3.4), layout="constrained")
axis.plot(x, profiles, label=[f"t = {t}" for t in times])
axis.set(xlabel="x", ylabel="u")
axis.legend()
plt.show()
