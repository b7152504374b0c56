"""Turn a mass around with the least effort, ∫ x''² / 2, without passing the wall at x = 1/9."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

import polydiff

WALL, edges = 1 / 9, np.linspace(0, 1, 7)
time = polydiff.Piecewise([polydiff.Lagrange.radau(3, domain=ends) for ends in pairwise(edges)])
push = time.derivative(2)
effort = push.T @ time.mass() @ push

# It starts and ends at 0 with the speeds 1 and -1, and neither position nor speed jumps.
rows = np.vstack([time.evaluation([0, 1], 1), time.evaluation([0, 1]), time.jumps(), time.jumps(1)])
values = np.append([1, -1], np.zeros(len(rows) - 2))
best = minimize(
    lambda x: (x @ effort @ x / 2, effort @ x),
    np.zeros(time.size),
    jac=True,
    bounds=Bounds(ub=WALL),
    constraints=LinearConstraint(rows, values, values),
    tol=1e-12,
)
assert abs(best.fun - 4 / (9 * WALL)) < 1e-8

t = np.linspace(0, 1, 241)
_, axes = plt.subplots(1, 2, figsize=(7.2, 2.9), layout="constrained")
for axis, c, name in zip(axes, [best.x, push @ best.x], ["position", "force"], strict=True):
    axis.plot(t, time.evaluate(c, t), "-", time.points, c, "k.")
    axis.set(xlabel="t", ylabel=name)
axes[0].axhline(WALL, color="gray", linewidth=0.8)
plt.show()
