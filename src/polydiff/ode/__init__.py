"""Differential equations."""

from .boundary_value import solve_bvp
from .eigen import linear_eig
from .linear import LinearSystem, linear_ode

__all__ = ["LinearSystem", "linear_eig", "linear_ode", "solve_bvp"]
