"""Levin quadrature of the integral of exp(iωx) / (x + 2) over (-1, 1).

If p' + iω p = f, then p exp(iωx) is an antiderivative of the integrand, and p does not oscillate.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import exp1

import polydiff

f = [lambda x: 1 / (x + 2), lambda x: -1 / (x + 2) ** 2, lambda x: 2 / (x + 2) ** 3]


def levin(basis, omega):
    A = basis.derivative() + basis.multiplication(1j * omega)
    p = np.linalg.solve(A.toarray(), basis.interpolate(f))
    left, right = basis.evaluate(p, [-1, 1])
    return right * np.exp(1j * omega) - left * np.exp(-1j * omega)


bases = {
    "8 values": polydiff.Lagrange.chebyshev(7),
    "8 data, with f' at the ends": polydiff.HermiteInterpolation(
        polydiff.Lagrange.chebyshev(5).points, [2, 1, 1, 1, 1, 2]
    ),
    "8 data, with f' and f'' at the ends": polydiff.HermiteInterpolation(
        polydiff.Lagrange.chebyshev(3).points, [3, 1, 1, 3]
    ),
}
omegas = np.geomspace(20, 2000, 150)
exact = np.exp(-2j * omegas) * (exp1(-1j * omegas) - exp1(-3j * omegas))

_, axis = plt.subplots(figsize=(6, 3.6), layout="constrained")
for order, (label, basis) in enumerate(bases.items(), start=2):
    errors = np.abs([levin(basis, omega) for omega in omegas] - exact)
    # Each derivative at the ends gains one power of ω.
    assert abs(np.polyfit(np.log(omegas), np.log(errors), 1)[0] + order) < 0.1
    assert errors.max() < 1e-5
    axis.loglog(omegas, errors, label=label)
axis.set(xlabel="ω", ylabel="error")
axis.legend()
plt.show()
