"""Compact finite differences, as the slope at 0 of a Hermite interpolant."""

from fractions import Fraction

import matplotlib.pyplot as plt
import numpy as np

import polydiff

NODES = [-2, -1, 0, 1, 2]
SCHEMES = {
    "explicit, order 4": [1, 1, 1, 1, 1],
    "Lele's, order 6": [1, 2, 1, 2, 1],
    "compact, order 8": [2, 2, 1, 2, 2],
}

# α f'(-1) + f'(0) + α f'(1) = a (f(1) - f(-1)) / 2 + b (f(2) - f(-2)) / 4
*_, value, slope, far = (
    polydiff.HermiteInterpolation(NODES, [1, 2, 1, 2, 1]).evaluation(0, 1).exact()[0]
)
assert (-slope, 2 * value, 4 * far) == (Fraction(1, 3), Fraction(14, 9), Fraction(1, 9))

k = np.linspace(0, np.pi, 200)
_, axis = plt.subplots(figsize=(5.5, 3.6), layout="constrained")
axis.plot(k, k, "k:", label="exact")
for name, confluency in SCHEMES.items():
    stencil = polydiff.HermiteInterpolation(NODES, confluency)
    terms = stencil.evaluation(0, 1)[0] * np.exp(1j * np.outer(k, stencil.points))
    is_slope = np.append(False, np.diff(stencil.points) == 0)
    axis.plot(k, (terms @ ~is_slope / (1 - terms @ is_slope)).imag, label=name)
axis.set(xlabel="wavenumber", ylabel="the wavenumber that the scheme sees")
axis.legend()
plt.show()
