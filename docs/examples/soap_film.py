"""Scherk's minimal surface, from its rim."""

import matplotlib.pyplot as plt
import numpy as np

import polydiff

square = polydiff.TensorProduct([polydiff.Chebyshev(16, domain=(-1.2, 1.2))] * 2)
(x, y), u = polydiff.variable(square), polydiff.Unknown(square)
p, q = u.deriv(axis=0), u.deriv(axis=1)
stretch = np.sqrt(1 + p**2 + q**2)
film = (p / stretch).deriv(axis=0) + (q / stretch).deriv(axis=1) == 0
gap = u - np.log(np.cos(x) / np.cos(y))
rim = [gap(end, y) == 0 for end in (-1.2, 1.2)] + [gap(x, end) == 0 for end in (-1.2, 1.2)]
found = polydiff.solve([film, *rim], tol=1e-8)[u]

a, b = np.mgrid[-1.2:1.2:41j, -1.2:1.2:41j]
assert np.abs(found(a, b) - np.log(np.cos(a) / np.cos(b))).max() < 1e-8

_, axis = plt.subplots(figsize=(5, 4), layout="constrained", subplot_kw={"projection": "3d"})
axis.plot_surface(a, b, found(a, b), cmap="RdBu_r")
axis.set(xlabel="x", ylabel="y", xticks=[-1, 0, 1], yticks=[-1, 0, 1], zticks=[-1, 0, 1])
plt.show()
