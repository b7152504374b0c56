"""The Sobol indices of q₀ + q₀q₁, where q₀ is standard normal and q₁ is uniform on (0, 1)."""

import numpy as np
from scipy import stats

import polydiff

laws = [stats.norm(), stats.uniform()]
q = np.array([law.rvs(50, random_state=seed) for seed, law in enumerate(laws)])
chaos = polydiff.from_distribution(laws, 2)
f = polydiff.Function(chaos, chaos.fit(q, q[0] + q[0] * q[1]))

first_order, total = f.sobol(), f.sobol(total=True)
assert np.allclose([first_order, total], [[27 / 28, 0], [1, 1 / 28]], rtol=0, atol=1e-12)
