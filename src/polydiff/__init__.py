"""Differentiation matrices of polynomial bases, and their generalized inverses, as operators.

A basis makes operators, and operators act on plain arrays:

>>> basis = polydiff.Chebyshev(32, domain=(0, 2))
>>> c = basis.interpolate(np.exp)
>>> print(f"{basis.evaluate(basis.derivative() @ c, 1.0):.12f}")
2.718281828459
"""

from . import diagnostics, testing
from .adapters.chaospy import from_chaospy, to_chaospy
from .adapters.distributions.polynomial_chaos import from_distribution
from .adapters.numpy import from_numpy, to_numpy
from .adapters.scipy import from_scipy, to_scipy
from .algorithms.nodes.leja import leja_order
from .approximation import approximate
from .bases.basis import Basis
from .bases.bernstein import Bernstein
from .bases.chebyshev import Chebyshev
from .bases.chebyshev_u import ChebyshevU
from .bases.custom import CustomBasis
from .bases.gegenbauer import Gegenbauer
from .bases.hermite import Hermite, HermiteE
from .bases.hermite_interpolation import HermiteInterpolation
from .bases.jacobi import Jacobi
from .bases.lagrange import Lagrange
from .bases.laguerre import Laguerre
from .bases.legendre import Legendre
from .bases.monomial import Monomial
from .bases.newton import Newton
from .bases.recurrence import Recurrence
from .checks.errors import ConditioningWarning
from .contract.space import Space
from .equations.boxes.linear_pde import linear_pde
from .equations.linear.system import LinearSystem
from .equations.symbolic.eigs import eigs
from .equations.symbolic.expression import Unknown, variable
from .equations.symbolic.solve import solve
from .functions.function import Function
from .ode import linear_eig, linear_ode, solve_bvp
from .operators.assembly import block, kron, vstack
from .operators.operator import Operator
from .plugins import PluginError, PluginWarning, adapt, available_bases, basis
from .plugins import installed_version as _installed_version
from .spaces.decaying import HermiteFunctions, LaguerreFunctions
from .spaces.fourier import Fourier
from .spaces.piecewise import Piecewise
from .spaces.tensor.tensor_product import TensorProduct

__version__ = _installed_version()

__all__ = [
    "Basis",
    "Bernstein",
    "Chebyshev",
    "ChebyshevU",
    "ConditioningWarning",
    "CustomBasis",
    "Fourier",
    "Function",
    "Gegenbauer",
    "Hermite",
    "HermiteE",
    "HermiteFunctions",
    "HermiteInterpolation",
    "Jacobi",
    "Lagrange",
    "Laguerre",
    "LaguerreFunctions",
    "Legendre",
    "LinearSystem",
    "Monomial",
    "Newton",
    "Operator",
    "Piecewise",
    "PluginError",
    "PluginWarning",
    "Recurrence",
    "Space",
    "TensorProduct",
    "Unknown",
    "adapt",
    "approximate",
    "available_bases",
    "basis",
    "block",
    "diagnostics",
    "eigs",
    "from_chaospy",
    "from_distribution",
    "from_numpy",
    "from_scipy",
    "kron",
    "leja_order",
    "linear_eig",
    "linear_ode",
    "linear_pde",
    "solve",
    "solve_bvp",
    "testing",
    "to_chaospy",
    "to_numpy",
    "to_scipy",
    "variable",
    "vstack",
]
