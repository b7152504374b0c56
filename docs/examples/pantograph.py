"""The pantograph equation u'(x) = a u(x) + b u(qx), with u(0) = 1."""

import matplotlib.pyplot as plt
import numpy as np

import polydiff

a, b, q = -0.25, -2.0, 0.5
space = polydiff.Chebyshev(32, domain=(0, 6))
t, u = polydiff.variable(space), polydiff.Unknown(space)
found = polydiff.solve([u.deriv() == a * u + b * u(q * t), u(0) == 1])[u]

k = np.arange(60)
series = np.polynomial.Polynomial(np.append(1, np.cumprod((a + b * q**k) / (k + 1))))
x = np.linspace(0, 6, 300)
assert np.abs(found(x) - series(x)).max() < 1e-11

_, axis = plt.subplots(figsize=(6, 3.2), layout="constrained")
axis.plot(x, series(x), label="power series")
axis.plot(space.points, found(space.points), "o", markersize=4, label="33 Chebyshev points")
axis.set(xlabel="x", ylabel="u")
axis.legend()
plt.show()
