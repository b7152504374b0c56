"""The stability of plane Poiseuille flow, at Re = 10000 and wavenumber 1."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.linalg import eigvals

import polydiff

REYNOLDS, DEGREE = 10_000, 140
basis = polydiff.Chebyshev(DEGREE)
# Into this basis D⁴ is one diagonal, and four rows are left for the walls.
space = polydiff.Gegenbauer(DEGREE - 4, 4)
D0, D2, D4 = (basis.derivative(order, into=space) for order in (0, 2, 4))

# (U - c) (D² - 1) φ - U'' φ = (D² - 1)² φ / (i Re), with U = 1 - x² and φ = φ' = 0 at the walls.
flow = basis.multiplication(lambda x: 1 - x**2)
inertia = D0 @ flow @ (basis.derivative(2) - basis.derivative(0)) + 2 * D0
viscosity = (D4 - 2 * D2 + D0) / (1j * REYNOLDS)
walls = polydiff.vstack([basis.evaluation([-1, 1]), basis.evaluation([-1, 1], order=1)])

A = polydiff.vstack([inertia - viscosity, walls]).toarray()
B = polydiff.vstack([D2 - D0, 0 * walls]).toarray()
scales = np.abs(A).max(axis=1, keepdims=True)
speeds = eigvals(A / scales, B / scales)
speeds = speeds[np.abs(speeds) < 2]  # The rows for the walls add infinite ones.

unstable = speeds[speeds.imag.argmax()]
print(f"c = {unstable:.8f}")
assert abs(unstable - (0.23752649 + 0.00373967j)) < 1e-8

_, axis = plt.subplots(figsize=(5.5, 4), layout="constrained")
axis.axhline(0, color="gray", linewidth=0.8)
axis.plot(speeds.real, speeds.imag, ".", label="wave speeds c")
axis.plot(
    unstable.real, unstable.imag, "o", fillstyle="none", markersize=11, label=f"{unstable:.8f}"
)
axis.set(xlim=(0, 1), ylim=(-0.9, 0.08), xlabel="Re c", ylabel="Im c")
axis.legend(loc="lower left")
plt.show()
