"""Poisson's equation on a rectangle, with Dirichlet data."""

import matplotlib.pyplot as plt
import numpy as np

import polydiff


def exact(x, y):
    return np.sin(3 * x) * np.cos(4 * y) + x * y


sides = [polydiff.Lagrange.chebyshev(n, domain=(0, b)) for n, b in [(28, 2), (20, 1)]]
plane = polydiff.TensorProduct(sides)
x, y = plane.points
L, inside = plane.derivative(2, axis=0) + plane.derivative(2, axis=1), (x % 2 > 0) & (y % 1 > 0)

u = np.where(inside, 0, exact(x, y))
forcing = -25 * np.sin(3 * x) * np.cos(4 * y) - L @ u
u[inside] = np.linalg.solve(L[np.ix_(inside, inside)], forcing[inside])

grid = np.meshgrid(np.linspace(0, 2, 161), np.linspace(0, 1, 81))
values = plane.evaluate(u, grid)
assert np.abs(values - exact(*grid)).max() < 1e-11

figure, axis = plt.subplots(figsize=(6.6, 3.1), layout="constrained")
figure.colorbar(axis.contourf(*grid, values, levels=14), label="u")
axis.plot(x, y, "k.", markersize=1.5)
axis.set(xlabel="x", ylabel="y", aspect="equal")
plt.show()
