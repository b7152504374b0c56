"""Poisson's equation on a rectangle, with Dirichlet data."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.sparse.linalg import spsolve

import polydiff


def exact(x, y):
    return np.sin(3 * x) * np.cos(4 * y) + x * y


sides = [
    polydiff.Lagrange.chebyshev(28, domain=(0, 2)),
    polydiff.Lagrange.chebyshev(20, domain=(0, 1)),
]
plane = polydiff.TensorProduct(sides)
x, y = (side.points[index] for side, index in zip(sides, plane.indices.T, strict=True))

laplacian = (plane.derivative(2, axis=0) + plane.derivative(2, axis=1)).tosparse()
on_edge = np.isin(x, sides[0].domain) | np.isin(y, sides[1].domain)
inside = np.flatnonzero(~on_edge)

u = np.where(on_edge, exact(x, y), 0)
forcing = -25 * np.sin(3 * x) * np.cos(4 * y) - laplacian @ u
u[inside] = spsolve(laplacian[inside][:, inside], forcing[inside])

grid = np.meshgrid(np.linspace(0, 2, 161), np.linspace(0, 1, 81))
values = plane.evaluate(u, grid)
assert np.abs(values - exact(*grid)).max() < 1e-11

figure, axis = plt.subplots(figsize=(6.6, 3.1), layout="constrained")
figure.colorbar(axis.contourf(*grid, values, levels=14), label="u")
axis.plot(x, y, "k.", markersize=1.5)
axis.set(xlabel="x", ylabel="y", aspect="equal")
plt.show()
