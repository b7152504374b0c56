"""The pantograph equation u'(x) = a u(x) + b u(qx), with u(0) = 1."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.sparse.linalg import gmres

import polydiff

a, b, q = -0.25, -2.0, 0.5
basis = polydiff.Lagrange.chebyshev(32, domain=(0, 6))
identity, delay = basis.derivative(0), basis.evaluation(q * basis.points)

# Integrated once, it is u - S (a u + b u(qx)) = 1.
A = identity - basis.antiderivative() @ (a * identity + b * delay)
u, info = gmres(A, np.ones(basis.size), rtol=1e-14, restart=basis.size)

k = np.arange(60)
series = np.polynomial.Polynomial(np.append(1, np.cumprod((a + b * q**k) / (k + 1))))
x = np.linspace(0, 6, 300)
assert info == 0
assert np.abs(basis.evaluate(u, x) - series(x)).max() < 1e-11

_, axis = plt.subplots(figsize=(6, 3.2), layout="constrained")
axis.plot(x, series(x), label="power series")
axis.plot(basis.points, u, "o", markersize=4, label="33 Chebyshev points")
axis.set(xlabel="x", ylabel="u")
axis.legend()
plt.show()
