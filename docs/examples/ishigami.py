"""The mean, the variance and the sensitivities of the Ishigami function, from random samples."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import polydiff

a, b, law = 7, 0.1, stats.uniform(-np.pi, 2 * np.pi)
q = law.rvs((3, 4000), random_state=0)
chaos = polydiff.from_distribution([law] * 3, 14, normed=True)
samples = np.sin(q[0]) * (1 + b * q[2] ** 4) + a * np.sin(q[1]) ** 2
f = polydiff.Function(chaos, chaos.fit(q, samples))

mean, variance = f.integral(weighted=True), f.variance()
alone, in_all = f.sobol(), f.sobol(total=True)
slopes = [f.deriv(axis=axis).norm(weighted=True) ** 2 for axis in range(3)]

assert np.allclose([mean, variance], [3.5, 13.8446], rtol=1e-5)
assert np.allclose([alone, in_all], [[0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]], atol=1e-4)
first = (1 + 2 * b * np.pi**4 / 5 + b**2 * np.pi**8 / 9) / 2
assert np.allclose(slopes, [first, a**2 / 2, 8 * b**2 * np.pi**6 / 7], rtol=1e-4)

_, (left, right) = plt.subplots(1, 2, figsize=(7, 3), layout="constrained")
names = ["q₀", "q₁", "q₂"]
left.bar(names, in_all, color="silver", label="total")
left.bar(names, alone, label="first order")
left.set(title="Sobol indices")
left.legend()
right.bar(names, slopes, color="C1")
right.set(title="mean square of ∂f/∂q")
plt.show()
