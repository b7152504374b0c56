"""Solve u' = -k u with a random rate and start, in three ways, and take a conditional mean."""

import chaospy
import numpy as np
from scipy.sparse.linalg import expm_multiply

import polydiff

law = chaospy.J(chaospy.Uniform(0.5, 1), chaospy.Normal(1, 0.1))
rate, start = chaospy.variable(2)
space = polydiff.from_distribution(law, 8, normed=True)


def model(rate, start):
    return start * np.exp(-rate)


# Intrusive Galerkin: the coefficients obey c' = -K c.
K = space.multiplication(rate).tosparse()
c = expm_multiply(-K, space.interpolate(start))

# One run of the model for each term.
assert np.abs(space.interpolate(model) - c).max() < 1e-10

# Projection with chaospy's sparse grid. The polynomials are orthonormal, so nothing is divided.
x, w = chaospy.generate_quadrature(8, law, rule="gaussian", sparse=True)
assert np.abs(space.evaluation(x).T @ (w * model(*x)) - c).max() < 1e-10

# The mean for a given rate keeps the terms that do not depend on the start.
given_rate = np.where(space.indices[:, 1] == 0, c, 0)
theirs = chaospy.E_cond(polydiff.to_chaospy(space, c), rate, law)
assert abs(space.evaluate(given_rate, [0.7, 0]) - theirs(0.7)) < 1e-8
assert abs(c[0] - chaospy.E(polydiff.to_chaospy(space, c), law)) < 1e-8
