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
from .bases.custom import CustomBasis
from .bases.graded.chebyshev import Chebyshev
from .bases.graded.chebyshev_u import ChebyshevU
from .bases.graded.gegenbauer import Gegenbauer
from .bases.graded.hermite import Hermite, HermiteE
from .bases.graded.jacobi import Jacobi
from .bases.graded.laguerre import Laguerre
from .bases.graded.legendre import Legendre
from .bases.graded.monomial import Monomial
from .bases.graded.newton import Newton
from .bases.graded.recurrence import Recurrence
from .bases.nodal.hermite_interpolation import HermiteInterpolation
from .bases.nodal.lagrange import Lagrange
from .checks.errors import ConditioningWarning
from .checks.nodes import leja_order
from .ode.linear import linear_ode
from .operators.operator import Operator, vstack
from .plugins import PluginError, PluginWarning, adapt, available_bases, basis
from .spaces.tensor_product import TensorProduct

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
