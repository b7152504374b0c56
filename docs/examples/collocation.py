"""Butcher tableaux of collocation methods with three stages, and their orders of convergence."""

import matplotlib.pyplot as plt
import numpy as np

import polydiff


def error(basis, steps):
    """Follow y' = -4 t y from y(0) = 1 up to t = 1."""
    A, b, c = basis.antiderivative().toarray(), basis.integral().toarray()[0], basis.points
    y, h = 1.0, 1 / steps
    for step in range(steps):
        rates = -4 * h * (step + c)
        stages = np.linalg.solve(np.eye(3) - h * A * rates, np.full(3, y))
        y += h * b @ (rates * stages)
    return abs(y - np.exp(-2))


steps = np.array([4, 8, 16, 32, 64])
_, axis = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
for name, order in [("lobatto", 4), ("radau", 5), ("gauss", 6)]:
    basis = getattr(polydiff.Lagrange, name)(2, domain=(0, 1))
    print(name, basis.antiderivative().toarray(), sep="\n")
    errors = [error(basis, count) for count in steps]
    observed = np.log2(errors[-3] / errors[-2])
    assert abs(observed - order) < 0.1
    axis.loglog(steps, errors, "o-", label=f"{name.title()}: order {observed:.2f}")
axis.set(xlabel="steps", ylabel="error at t = 1", xticks=steps, xticklabels=steps)
axis.minorticks_off()
axis.legend()
plt.show()
