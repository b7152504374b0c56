"""The public home of `LinearSystem`. The solvers were released under this module's name too."""

from .equations.bvp.boundary_value import solve_bvp
from .equations.eigen.linear_eig import linear_eig
from .equations.linear.system import LinearSystem, linear_ode

__all__ = ["LinearSystem", "linear_eig", "linear_ode", "solve_bvp"]
