"""The scheme that suits each kind of space."""

from __future__ import annotations

from ...bases.basis import Basis
from ...bases.lagrange import Lagrange
from ...contract.space1d import Space1D
from ...spaces.fourier import Fourier
from ...spaces.nodal import NodalSpace
from ...spaces.piecewise import Piecewise
from ..problems.counted_problem import CountedProblem
from .chebyshev_method import ChebyshevMethod
from .collocation import Collocation
from .discretization import Discretization
from .fourier_method import FourierMethod
from .working_space import is_in_the_plane


def discretize(problem: CountedProblem, space: Space1D | None = None) -> Discretization:
    """Return the scheme that suits a space, by default the one on which the problem is posed."""
    space = space or problem.space
    if isinstance(space, Fourier):
        # Odd derivatives drop the highest mode of an even size. That would make for a false
        # eigenvalue, or for one more null vector than there are conditions. So round up to odd.
        is_plain = problem.sides == problem.n == 1 and not problem.conditions.extra
        needs_odd = not is_plain and any(term.order % 2 for term in problem.terms)
        size = space.size
        if needs_odd and size % 2 == 0:
            size += 1
        return FourierMethod(problem, space, Fourier(size, domain=space.domain))
    if isinstance(space, NodalSpace):
        return Collocation(problem, space, space)
    assert isinstance(space, Basis | Piecewise)
    if isinstance(space, Basis) and is_in_the_plane(space) and not space._derivative_orders.any():
        nodal = (
            space if isinstance(space, Lagrange) else Lagrange(space._points, domain=space.domain)
        )
        return Collocation(problem, space, nodal)
    return ChebyshevMethod(problem, space)
