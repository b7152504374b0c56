"""Velocity, acceleration and curvature of a Bézier curve."""

import matplotlib.pyplot as plt
import numpy as np

import polydiff

control = np.array([[0, 0], [1, 2.5], [3, 2.5], [2.5, -1.5], [5, 1]])
basis = polydiff.Bernstein(4)
t = np.linspace(0, 1, 121)
position, velocity, acceleration = (basis.evaluation(t, order) @ control for order in range(3))

speed = np.hypot(*velocity.T)
normal = velocity @ [[0, 1], [-1, 0]] / speed[:, np.newaxis]
curvature = (normal * acceleration).sum(axis=1) / speed**2

# The hodograph's control points are the sides of the polygon, times the degree. At an end,
# the curvature depends on the first two sides alone.
sides = np.diff(control, axis=0)
assert np.allclose(basis.derivative(into=polydiff.Bernstein(3)) @ control, 4 * sides, 0, 1e-14)
assert np.isclose(
    curvature[0], 3 / 4 * np.linalg.det(sides[:2]) / np.hypot(*sides[0]) ** 3, 1e-14, 0
)

_, axis = plt.subplots(figsize=(6.4, 4.6), layout="constrained")
axis.plot(*control.T, "o--", color="silver", label="control polygon")
teeth = np.array([position, position - 0.5 * curvature[:, np.newaxis] * normal])
axis.plot(*teeth.transpose(2, 0, 1), color="C2", linewidth=0.5)[0].set_label("curvature")
axis.plot(*position.T, color="black")
for vectors, scale, color, label in [
    (velocity, 8, "C0", "velocity / 8"),
    (acceleration, 40, "C3", "acceleration / 40"),
]:
    style = {"angles": "xy", "scale_units": "xy", "width": 0.005, "zorder": 3}
    axis.quiver(
        *position[:-1:20].T, *vectors[:-1:20].T, scale=scale, color=color, label=label, **style
    )
axis.set(aspect="equal")
axis.legend(loc="lower left")
plt.show()
