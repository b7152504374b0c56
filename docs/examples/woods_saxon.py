"""Schrödinger's equation with a Woods–Saxon potential, on the half line."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import expit

import polydiff


def potential(x):
    return expit((5.08685476 - x) / 0.929852862)


ray = polydiff.LaguerreFunctions(60, domain=(0, 0.25))
values, vectors = polydiff.linear_eig(ray, [1, 0, -1], [potential], ray.evaluation(0), k=3)
assert abs(values[0] - 1.424333) < 1e-6  # Weideman and Reddy's value

x = np.linspace(0, 14, 281)
_, axis = plt.subplots(figsize=(5.5, 3.4), layout="constrained")
axis.fill_between(x, potential(x), color="0.9", label="potential")
axis.plot(x, ray.evaluate(vectors, x), label=[f"λ = {value:.6f}" for value in values])
axis.set(xlabel="x", xlim=(0, 14))
axis.legend()
plt.show()
