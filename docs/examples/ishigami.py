"""Derivative-based sensitivity measures, E[(∂f/∂q_i)²], of the Ishigami function."""

import chaospy
import numpy as np

import polydiff

a, b, ORDER = 7, 0.1, 14
dist = chaospy.Iid(chaospy.Uniform(-np.pi, np.pi), 3)
nodes, weights = chaospy.generate_quadrature(ORDER, dist, rule="gaussian")
values = np.sin(nodes[0]) * (1 + b * nodes[2] ** 4) + a * np.sin(nodes[1]) ** 2

expansion = chaospy.generate_expansion(ORDER, dist, normed=True)
_, c = chaospy.fit_quadrature(expansion, nodes, weights, values, retall=1)

# In an orthonormal basis, a mean square is the sum of the squared coefficients.
basis = polydiff.from_distribution(dist, ORDER, normed=True)
measures = [np.sum((basis.derivative(axis=axis) @ c) ** 2) for axis in range(3)]

closed_forms = [
    (1 + 2 * b * np.pi**4 / 5 + b**2 * np.pi**8 / 9) / 2,
    a**2 / 2,
    8 * b**2 * np.pi**6 / 7,
]
for axis, (measure, closed_form) in enumerate(zip(measures, closed_forms, strict=True)):
    print(f"q{axis}: {measure:.5f}, against {closed_form:.5f}")
assert np.allclose(measures, closed_forms, rtol=1e-4)
