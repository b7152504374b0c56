"""The modes of a round drum, whose frequencies are the zeros of Bessel's functions."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import jn_zeros

import polydiff

disc = polydiff.TensorProduct([polydiff.Chebyshev(28, domain=(0, 1)), polydiff.Fourier(15)])
(r, t), u, lam = polydiff.variable(disc), polydiff.Unknown(disc), polydiff.Unknown()
laplacian = u.deriv(2, axis=0) + u.deriv(axis=0) / r + u.deriv(2, axis=1) / r**2
values, modes = polydiff.eigs([-laplacian == lam * u, u(1, t) == 0], lam, k=10)
zeros = np.sort(np.ravel([jn_zeros(abs(m), 2) for m in range(-4, 5)]))
assert np.abs(np.sqrt(values) - zeros[:10]).max() < 1e-10

radius, angle = np.mgrid[0:1:41j, 0 : 2 * np.pi : 121j]
plane, levels = (radius * np.cos(angle), radius * np.sin(angle)), np.linspace(-1.01, 1.01, 20)
_, axes = plt.subplots(2, 3, figsize=(6, 4.2), layout="constrained")
for axis, k in zip(axes.flat, (0, 1, 3, 5, 6, 8), strict=True):
    shape = modes[k][u](radius, angle)
    axis.contourf(*plane, shape / np.abs(shape).max(), levels, cmap="RdBu_r")
    axis.set(title=f"λ = {values[k]:.4f}", aspect="equal")
    axis.axis("off")
plt.show()
