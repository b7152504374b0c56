"""The scheme that suits each kind of space."""

from __future__ import annotations

from collections.abc import Sequence

from ..bases.basis import Basis
from ..bases.line import Line
from ..bases.nodal.lagrange import Lagrange
from ..spaces.piecewise import Piecewise
from ..spaces.sampled import Sampled
from .collocation import Collocation
from .scheme import Scheme
from .spectral import Spectral
from .terms import Conditions, Term
from .work import is_in_the_plane


def scheme_for(space: Line, sides: Sequence[list[Term]], f: Term, conditions: Conditions) -> Scheme:
    """Return the scheme that suits a space. It keeps none of the user's functions."""
    if isinstance(space, Sampled):
        return Collocation(space, sides, f, conditions, space)
    assert isinstance(space, Basis | Piecewise)
    if isinstance(space, Basis) and is_in_the_plane(space) and not space._form.slots.any():
        work = (
            space if isinstance(space, Lagrange) else Lagrange(space._points, domain=space.domain)
        )
        return Collocation(space, sides, f, conditions, work)
    return Spectral(space, sides, f, conditions)
