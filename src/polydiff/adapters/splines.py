"""To and from SciPy's `PPoly` and `BPoly`, and from its `BSpline`.

References
----------
L. Ramshaw, Blossoms are polar forms, Computer Aided Geometric Design 6 (1989).
"""

import operator
import sys
from functools import partial
from typing import Any

import numpy as np

from ..bases.basis import Basis
from ..bases.bernstein import Bernstein
from ..bases.chebyshev import Chebyshev
from ..bases.monomial import Monomial
from ..checks.errors import check_overflow, collecting, warn
from ..checks.inputs import as_floats
from ..numbers import Array
from ..spaces.batches import Batch
from ..spaces.piecewise import Piecewise
from ..structures.kronecker import along_axis
from .export import checked_export

# The two ends of a periodic spline agree to the rounding of the system that it was solved from.
_PERIODIC_TOLERANCE = 1e-10


def _powers(lengths: Array, c: Array) -> Array:
    """Return each length to the power of each row of `c`, whose second axis runs over pieces."""
    powers = lengths ** np.arange(len(c))[:, np.newaxis]
    return powers.reshape(powers.shape + (1,) * (c.ndim - 2))


def from_spline(obj: Any, is_bernstein: bool) -> tuple[Basis | Piecewise, Array]:
    """Return the pieces that have a length, ascending, and their coefficients."""
    c = as_floats(obj.c, "obj.c")
    x = np.asarray(obj.x)
    degree = len(c) - 1
    used = np.flatnonzero(np.diff(x))
    if not len(used):
        raise ValueError(f"obj must have a piece of some length, got the breakpoints {x}")
    if len(x) == 2:
        start, end = x
        if obj.extrapolate == "periodic":
            warn("one piece becomes a basis, which cannot stay periodic beyond its domain")
        if is_bernstein:
            return Bernstein(degree, domain=(start, end)), c[:, 0].copy()
        return Monomial(degree, domain=(start, end), window=(0, end - start)), c[::-1, 0].copy()
    descends = x[0] > x[-1]
    used = used[::-1] if descends else used
    ends = np.sort(np.column_stack([x[used], x[used + 1]]))
    if is_bernstein:
        model: Basis = Bernstein(degree)
        c = c[::-1, used] if descends else c[:, used]
    else:
        # With one window for all, the pieces go as one batch.
        model = Monomial(degree, window=(-1, 0) if descends else (0, 1))
        with np.errstate(all="ignore"):
            c = check_overflow(c[::-1, used] * _powers(ends[:, 1] - ends[:, 0], c), c)
    return _in_pieces(model, ends, c, obj.extrapolate == "periodic")


def _has_equal_ends(space: Piecewise, c: Array) -> bool:
    with collecting():
        values = space._evaluate(c.reshape(len(c), -1), space._breaks)
    return bool(
        (np.abs(values[-1] - values[0]) <= _PERIODIC_TOLERANCE * np.abs(c).max(initial=0)).all()
    )


def _in_pieces(model: Basis, ends: Array, c: Array, is_periodic: bool) -> tuple[Piecewise, Array]:
    """Return images of the model, and coefficients that come with a second axis for the pieces."""
    pieces = tuple(map(model._moved, zip(*ends.T.tolist(), strict=True)))
    breaks = np.append(ends[:, 0], ends[-1, 1]).astype(float)
    # SciPy's pieces lie end to end, so only one of infinite length needs the check of each.
    space = Piecewise._on(pieces, breaks) if np.isfinite(breaks).all() else Piecewise(pieces)
    c = np.swapaxes(c, 0, 1).reshape(len(c) * len(pieces), *c.shape[2:])
    if is_periodic:
        space = space._with(_repeats="joined" if _has_equal_ends(space, c) else "jumping")
    return space, c


def from_b_spline(obj: Any) -> tuple[Piecewise, Array]:
    """Return the control points of each piece, which are blossoms of the spline at its ends."""
    t = np.asarray(obj.t)
    c = as_floats(obj.c, "obj.c")
    degree = obj.k
    used = degree + np.flatnonzero(np.diff(t[degree : len(t) - degree]))
    ends = np.column_stack([t[used], t[used + 1]])
    batch = (1,) * (c.ndim - 1)
    places = used + np.arange(-degree, 1)[:, np.newaxis]
    # De Boor's algorithm, for all control points at once. Point j takes the right end j times.
    points = np.broadcast_to(c[places], (degree + 1, *places.shape, *c.shape[1:]))
    for step in range(1, degree + 1):
        sides = np.where(np.arange(degree + 1) >= step, 1, 0)
        x = ends.T[sides][:, np.newaxis]
        low = t[places[step:]]
        high = t[places[step:] + degree + 1 - step]
        shares = ((x - low) / (high - low)).reshape(degree + 1, *low.shape, *batch)
        points = (1 - shares) * points[:, :-1] + shares * points[:, 1:]
    last = len(t) - degree - 2
    if not degree and used[-1] < last and not np.array_equal(obj(t[-1]), c[used[-1]]):
        warn(
            f"this spline has a value of its own at its right end, {t[-1]}, which no piece can "
            "hold; the last piece keeps the value before it, unless you move the last knot right"
        )
    return _in_pieces(Bernstein(degree), ends, points[:, 0].copy(), obj.extrapolate == "periodic")


def from_fitpack(obj: Any) -> tuple[Piecewise, Array]:
    """Return a `UnivariateSpline` as the B-spline that has its knots, with the ends repeated."""
    knots, c = obj.get_knots(), obj.get_coeffs()
    degree = len(c) - len(knots) + 1
    if obj.ext in (1, 3):
        warn("this spline is constant beyond its knots, but the outer pieces extend there")
    t = np.pad(knots, degree, mode="edge")
    return from_b_spline(sys.modules["scipy.interpolate"].BSpline(t, c, degree))


def _local(batch: Batch, degree: int, is_bernstein: bool, c: Array) -> Array:
    """Return columns of coefficients as control points, or as powers of t in (0, 1)."""
    model = batch.model
    target = (
        Bernstein(degree, domain=model.domain)
        if is_bernstein
        else Monomial(degree, domain=model.domain, window=(0, 1))
    )
    if type(model) is not type(target):
        chebyshev = Chebyshev(model.degree, domain=model.domain)
        return chebyshev._conversion(target).apply(model._conversion(chebyshev).apply(c))
    return model._conversion(target).apply(c)


def _spline(is_bernstein: bool, space: Piecewise, c: Array) -> Any:
    """Return the pieces as a `BPoly` or a `PPoly` of their largest degree."""
    from scipy import interpolate

    degree = max(basis.degree for basis in space.bases)
    parts = [
        along_axis(partial(_local, batch, degree, is_bernstein), c[batch.places], 0)
        for batch in space._batches
    ]
    order = np.argsort(np.concatenate([batch.members for batch in space._batches]))
    local = np.concatenate(parts, axis=1)[:, order]
    x = space.breakpoints
    if is_bernstein:
        return interpolate.BPoly(local, x)
    return interpolate.PPoly((local / _powers(np.diff(x), local))[::-1], x)


def to_spline(space: Piecewise, c: Array) -> Any:
    """Return a `PPoly` if all the pieces are monomials, and else a `BPoly`."""
    is_bernstein = not all(isinstance(basis, Monomial) for basis in space.bases)
    name = "BPoly" if is_bernstein else "PPoly"
    cause = f"SciPy's {name} cannot evaluate these pieces in float64"
    remedy = "use more pieces of a lower degree, or use evaluate"
    spline = checked_export(space, c, partial(_spline, is_bernstein), operator.call, cause, remedy)
    with np.errstate(all="ignore"):
        if space._repeats == "joined" and not _has_equal_ends(space, c):
            warn("the spline was periodic, but these coefficients give it two different ends")
        elif space._repeats:
            spline.extrapolate = "periodic"
    return spline
