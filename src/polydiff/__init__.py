"""Differentiation matrices of polynomial bases, and their generalized inverses, as operators.

A basis makes operators, and operators act on plain arrays:

>>> basis = polydiff.Chebyshev(32, domain=(0, 2))
>>> c = basis.interpolate(np.exp)
>>> print(f"{basis.evaluate(basis.derivative() @ c, 1.0):.12f}")
2.718281828459
"""

from importlib import metadata as _metadata

from . import diagnostics, testing
from .adapters.chaospy import from_chaospy, from_distribution, to_chaospy
from .adapters.numpy import from_numpy, to_numpy
from .adapters.scipy import from_scipy, to_scipy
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
from .bases.nodes import leja_order
from .bases.recurrence import Recurrence
from .bases.tensor_product import TensorProduct
from .ode import linear_ode
from .operators.errors import ConditioningWarning
from .operators.operator import Operator, vstack
from .plugins import PluginError, PluginWarning, adapt, available_bases, basis

try:
    __version__ = _metadata.version("polydiff")
except _metadata.PackageNotFoundError:
    __version__ = "0.0.0"

__all__ = [
    "Basis",
    "Bernstein",
    "Chebyshev",
    "ChebyshevU",
    "ConditioningWarning",
    "CustomBasis",
    "Gegenbauer",
    "Hermite",
    "HermiteE",
    "HermiteInterpolation",
    "Jacobi",
    "Lagrange",
    "Laguerre",
    "Legendre",
    "Monomial",
    "Newton",
    "Operator",
    "PluginError",
    "PluginWarning",
    "Recurrence",
    "TensorProduct",
    "adapt",
    "available_bases",
    "basis",
    "diagnostics",
    "from_chaospy",
    "from_distribution",
    "from_numpy",
    "from_scipy",
    "leja_order",
    "linear_ode",
    "testing",
    "to_chaospy",
    "to_numpy",
    "to_scipy",
    "vstack",
]
