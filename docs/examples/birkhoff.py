"""Birkhoff interpolation: derivatives are given at places where lower ones are not."""

import matplotlib.pyplot as plt
import numpy as np

import polydiff


def birkhoff(data):
    """Return the basis and the coefficients that meet each (x, order, value)."""
    basis = polydiff.Chebyshev(len(data) - 1)
    A = polydiff.vstack(basis.evaluation(x, order) for x, order, _ in data).toarray()
    values = np.array([value for *_, value in data])
    c, _, rank, _ = np.linalg.lstsq(A, values, rcond=1e-12)
    if rank < basis.size:
        fits = np.allclose(A @ c, values)
        raise ValueError("these data have " + ("many solutions" if fits else "no solution"))
    return basis, c


# Values at the ends, slopes between them, and a second derivative in the middle.
p = np.polynomial.Polynomial.fromroots([-0.9, -0.5, 0.1, 0.6, 1.1])
places = [(-1, 0), (-0.6, 1), (0, 2), (0.3, 1), (0.8, 1), (1, 0)]
basis, c = birkhoff([(x, order, p.deriv(order)(x)) for x, order in places])
x = np.linspace(-1, 1, 200)
assert np.abs(basis.evaluate(c, x) - p(x)).max() < 1e-13

# A parabola that is level at both ends is flat in the middle, so it cannot have slope 1 there.
try:
    birkhoff([(-1, 0, 0), (0, 1, 1), (1, 0, 0)])
except ValueError as error:
    verdict = str(error)
print(verdict)
assert verdict == "these data have no solution"

_, axis = plt.subplots(figsize=(6, 3.2), layout="constrained")
axis.plot(x, basis.evaluate(c, x), color="gray")
for order, (marker, label) in enumerate([("o", "p given"), ("^", "only p'"), ("s", "only p''")]):
    at = [x for x, given in places if given == order]
    axis.plot(at, basis.evaluate(c, at), marker, label=label)
axis.set(xlabel="x", ylabel="p")
axis.legend()
plt.show()
