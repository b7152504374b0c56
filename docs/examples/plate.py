"""The vibrations of a clamped square plate, and its deflection under a unit load."""

import matplotlib.pyplot as plt
import numpy as np

import polydiff

side = polydiff.Legendre(36, domain=(0, 1))
plane = polydiff.TensorProduct([side, side])
clamped = [(axis, side.evaluation([0, 1], order), 0) for axis in (0, 1) for order in (0, 1)]
bending = {(4, 0): 1, (2, 2): 2, (0, 4): 1}
plate = polydiff.linear_pde(plane, bending, 1, clamped)
assert abs(plane.evaluate(plate.solve(), [0.5, 0.5]) - 0.00126531909) < 1e-11

values, modes = polydiff.linear_eig(plane, bending, conditions=clamped)
assert abs(values[0] - 1294.93397959) < 1e-6

grid = np.mgrid[0:1:61j, 0:1:61j]
_, axes = plt.subplots(1, 3, figsize=(7.2, 2.7), layout="constrained")
for axis, k in zip(axes, (0, 3, 4), strict=True):
    shape = plane.evaluate(modes[:, k], grid)
    axis.contourf(*grid, shape / np.abs(shape).max(), np.linspace(-1.01, 1.01, 20), cmap="RdBu_r")
    axis.set(title=f"λ = {values[k]:.4f}", aspect="equal", xticks=[], yticks=[])
plt.show()
