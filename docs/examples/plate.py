"""The vibrations of a clamped square plate, by Galerkin's method."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import eigh

import polydiff
from polydiff import kron

side = polydiff.Legendre(36, domain=(0, 1))
Z = side.null_space([side.evaluation([0, 1]), side.evaluation([0, 1], order=1)])
M, K, B = ((side.derivative(k) @ Z).T @ side.mass() @ side.derivative(k) @ Z for k in range(3))

bending = kron(B, M) + 2 * kron(K, K) + kron(M, B)
reciprocals, modes = eigh(kron(M, M).toarray(), bending.toarray())
assert abs(1 / reciprocals[-1] - 1294.93397959) < 1e-7

plane, grid = polydiff.TensorProduct([side, side]), np.mgrid[0:1:61j, 0:1:61j]
_, axes = plt.subplots(1, 3, figsize=(7.2, 2.7), layout="constrained")
for axis, k in zip(axes, (-1, -4, -5), strict=True):
    shape = plane.evaluate(kron(Z, Z) @ modes[:, k], grid)
    axis.contourf(*grid, shape / np.abs(shape).max(), np.linspace(-1.01, 1.01, 20), cmap="RdBu_r")
    axis.set(title=f"λ = {1 / reciprocals[k]:.4f}", aspect="equal", xticks=[], yticks=[])
plt.show()
