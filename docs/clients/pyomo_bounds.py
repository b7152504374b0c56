"""Find the steepest start of a polynomial that stays within ±1, as a linear program in Pyomo."""

import numpy as np
import pyomo.environ as pyo

import polydiff

basis = polydiff.Legendre(6)
model = pyo.ConcreteModel()
model.c = pyo.Var(range(basis.size))

values = basis.evaluation(np.cos(np.linspace(0, np.pi, 61))) @ model.c
model.bounds = pyo.Constraint(range(61), rule=lambda _, i: (-1, values[i], 1))
slopes = basis.derivative() @ model.c
model.slope = pyo.Objective(expr=(basis.evaluation([-1]) @ slopes)[0], sense=pyo.maximize)
pyo.SolverFactory("appsi_highs").solve(model)

# Markov's inequality: the most is the square of the degree.
assert abs(pyo.value(model.slope) - 36) < 1e-6
