"""The stability of plane Poiseuille flow, at Re = 10000 and wavenumber 1."""

import matplotlib.pyplot as plt

import polydiff

# (U - c) (D² - 1) φ - U'' φ = (D² - 1)² φ / (i Re), with U = 1 - y² and φ = φ' = 0 at the walls.
basis, nu = polydiff.Chebyshev(160), 1j / 10_000
left = [lambda y: 1 + y**2 + nu, 0, lambda y: 1 - y**2 - 2 * nu, 0, nu]
walls = [basis.evaluation([-1, 1]), basis.evaluation([-1, 1], order=1)]
speeds, _ = polydiff.linear_eig(basis, left, [-1, 0, 1], walls, k=None, near=0.5)

c = speeds[speeds.imag.argmax()]
assert abs(c - (0.23752649 + 0.00373967j)) < 1e-8

_, axis = plt.subplots(figsize=(5.5, 4), layout="constrained")
axis.axhline(0, color="gray", linewidth=0.8)
axis.plot(speeds.real, speeds.imag, ".", label="wave speeds c")
axis.plot(c.real, c.imag, "o", fillstyle="none", markersize=11, label=f"{c:.8f}")
axis.set(xlim=(0, 1), ylim=(-0.9, 0.08), xlabel="Re c", ylabel="Im c")
axis.legend(loc="lower left")
plt.show()
