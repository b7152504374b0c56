"""The stability of plane Poiseuille flow, at Re = 10000 and wavenumber 1."""

import matplotlib.pyplot as plt

import polydiff

space = polydiff.Chebyshev(160)
y, v, speed = polydiff.variable(space), polydiff.Unknown(space), polydiff.Unknown()
U, w = 1 - y**2, v.deriv(2) - v
equation = (U - speed) * w - U.deriv(2) * v == (w.deriv(2) - w) / 10_000j
walls = [v(-1) == 0, v(1) == 0, v.deriv()(-1) == 0, v.deriv()(1) == 0]
speeds, _ = polydiff.eigs([equation, *walls], speed, k=None, near=0.5)

c = speeds[speeds.imag.argmax()]
assert abs(c - (0.23752649 + 0.00373967j)) < 1e-8

_, axis = plt.subplots(figsize=(5.5, 4), layout="constrained")
axis.axhline(0, color="gray", linewidth=0.8)
axis.plot(speeds.real, speeds.imag, ".", label="wave speeds c")
axis.plot(c.real, c.imag, "o", fillstyle="none", markersize=11, label=f"{c:.8f}")
axis.set(xlim=(0, 1), ylim=(-0.9, 0.08), xlabel="Re c", ylabel="Im c")
axis.legend(loc="lower left")
plt.show()
