"""The orthogonal family of a frozen `scipy.stats` distribution."""

import math
import sys
from typing import Any

import numpy as np
from scipy import special

from ...bases.hermite import HermiteE
from ...bases.jacobi import Jacobi
from ...bases.laguerre import Laguerre
from ...bases.legendre import Legendre
from ...bases.orthogonal import OrthogonalBasis
from ...bases.recurrence import term_count
from ...checks.inputs import unmasked
from ...numbers import FLOAT, Array
from ...numbers.large_integers import guarded, loses_gaps
from . import measures
from .measures import standardised
from .panels import Distribution
from .stieltjes import recurrence_of

# Quantiles that agree to this many standard deviations differ by rounding alone.
_QUANTILE_ROUNDING = 1e-11


def as_frozen(dist: Any) -> Any:
    """Return a frozen distribution, also for one that needs no parameters. Else None."""
    # If the module is not loaded, nothing can be an instance of its classes.
    stats = sys.modules.get("scipy.stats")
    kinds = (stats.rv_continuous, stats.rv_discrete) if stats else ()
    if isinstance(dist, kinds):
        if dist.numargs:
            raise TypeError(f"dist must be frozen: call {dist.name} with its parameters")
        return dist()
    return dist if isinstance(getattr(dist, "dist", None), kinds) or _is_newer(dist) else None


def _is_newer(dist: Any) -> bool:
    """Tell whether a distribution is of SciPy's newer kind, whose base class is not public."""
    is_scipys = any(kind.__module__.startswith("scipy.stats") for kind in type(dist).__mro__)
    return is_scipys and all(hasattr(dist, name) for name in ("icdf", "logpdf", "support"))


def _check_integers(values: list[Any]) -> None:
    """Refuse integers whose distances float64 would lose."""
    plain = [np.asarray(value).item() for value in values if not np.ndim(value)]
    FLOAT.array(guarded(np.array(plain, dtype=object), loses_gaps))


def _check_places(dist: Any, shapes: list[Any], shift: Any, scale: Any) -> None:
    """Refuse a distribution that integers put where float64 cannot resolve it."""
    _check_integers(shapes)
    start = np.asarray(shift).item()
    low = np.asarray(dist.a).item()
    if isinstance(start, int) and math.isfinite(scale):
        _check_integers([start, start + math.ceil(scale)])
    if hasattr(dist.dist, "xk"):
        _check_integers(dist.dist.xk.tolist())
    else:
        is_lattice = hasattr(dist.dist, "pmf")
        _check_integers([low, dist.b, *([low + 1] if is_lattice else [])])


def _parameters(dist: Any) -> tuple[list[float], float, float]:
    """Return the shape parameters, loc and scale, after checking them."""
    shapes = (dist.dist.shapes or "").replace(",", " ").split()
    named = dict(zip([*shapes, "loc", "scale"], dist.args, strict=False))
    parameters = {"loc": 0.0, "scale": 1.0} | named | dist.kwds
    for name, value in parameters.items():
        unmasked(value, f"the parameter {name} of dist")
    if np.ndim(dist.support()[0]) or np.isnan(np.array(dist.support(), dtype=float)).any():
        raise ValueError(
            f"dist must have one valid number for each parameter, got {dist.dist.name} with "
            f"{parameters}; for several variables give a list of distributions"
        )
    values = [parameters[name] for name in shapes]
    _check_places(dist, values, parameters["loc"], parameters["scale"])
    return values, float(parameters["loc"]), float(parameters["scale"])


def _classical(dist: Any, degree: int) -> OrthogonalBasis | None:
    """Return the classical family of one of SciPy's named distributions, if it has one."""
    name = dist.dist.name
    shapes, shift, scale = _parameters(dist)
    if type(dist.dist) is not type(getattr(sys.modules["scipy.stats"], str(name), None)):
        return None
    support = float(dist.support()[0]), float(dist.support()[1])
    match name, *shapes:
        case ("norm",):
            return HermiteE(degree, **standardised(shift, scale, (-1, 1)))
        case ("uniform",):
            return Legendre(degree, domain=support)
        case ("expon",):
            return Laguerre(degree, **standardised(shift, scale, (0, 1)))
        case ("gamma" | "erlang", a):
            return Laguerre(degree, a - 1, **standardised(shift, scale, (0, 1)))
        case ("chi2", freedom):
            return Laguerre(degree, freedom / 2 - 1, **standardised(shift, 2 * scale, (0, 1)))
        case ("beta", a, b):
            return Jacobi(degree, b - 1, a - 1, domain=support)
        case ("powerlaw", a):
            return Jacobi(degree, 0, a - 1, domain=support)
        case ("arcsine" | "semicircular" | "rdist", *_):
            c = shapes[0] if shapes else 1 if name == "arcsine" else 3
            return Jacobi(degree, c / 2 - 1, c / 2 - 1, domain=support)
    return None


def family(dist: Any, degree: int) -> OrthogonalBasis:
    """Return the family of a frozen distribution, over its true support."""
    if _is_newer(dist):
        return _of_newer(dist, degree)
    classical = _classical(dist, degree)
    if classical:
        return classical
    shapes, shift, scale = _parameters(dist)
    # Far from the origin, the standardised variable keeps the digits that x has lost.
    unit = dist.dist(*shapes)
    is_discrete = hasattr(dist.dist, "pmf")
    low, high = map(float, unit.support())
    if type(dist.dist) is type(sys.modules["scipy.stats"].vonmises):
        # SciPy repeats this density along the whole line. The distribution is one period of it.
        low, high = -np.pi, np.pi
    atoms = np.asarray(dist.dist.xk, dtype=float) if hasattr(dist.dist, "xk") else None
    density = unit.logpmf if is_discrete else unit.logpdf
    distribution = Distribution(density, unit.cdf, unit.ppf, (low, high), is_discrete, atoms)
    return _integrated(distribution, dist.dist.name, degree, shift, scale)


def _of_newer(dist: Any, degree: int) -> OrthogonalBasis:
    """Return the family of a distribution of SciPy's newer kind, such as `stats.Normal`.

    Normal and uniform ones get their classical families. All others are integrated.
    """
    stats = sys.modules["scipy.stats"]
    support = np.array(dist.support(), dtype=float)
    if support.ndim > 1 or np.isnan(support).any():
        raise ValueError(
            f"dist must have one valid number for each parameter, got {dist}; for several "
            "variables give a list of distributions"
        )
    if isinstance(dist, stats.Normal):
        return family(stats.norm(dist.mean(), dist.standard_deviation()), degree)
    if isinstance(dist, stats.Uniform):
        return Legendre(degree, domain=tuple(support.tolist()))
    is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(dist).__mro__)

    def cdf(x: Array) -> Array:
        # Between its atoms, SciPy's function may be interpolated.
        return np.asarray(dist.cdf(np.floor(x) if is_discrete else x))

    density = dist.logpmf if is_discrete else dist.logpdf
    distribution = Distribution(
        density, cdf, dist.icdf, (support[0], support[1]), is_discrete, None
    )
    if not is_discrete and np.isinf(support).all():
        # A shifted or scaled normal has no class of its own, so its quantiles must tell.
        z = np.arange(-6.0, 3)
        levels = special.ndtr(z)
        low, middle = dist.icdf(special.ndtr([-1, 0]))
        if np.allclose(
            (dist.icdf(levels) - middle) / (middle - low), z, rtol=0, atol=_QUANTILE_ROUNDING
        ):
            return family(stats.norm(dist.mean(), dist.standard_deviation()), degree)
    return _integrated(distribution, str(dist), degree, 0.0, 1.0)


def _integrated(
    distribution: Distribution, name: str, degree: int, shift: float, scale: float
) -> OrthogonalBasis:
    """Return the family of a distribution in the variable ``(x - shift) / scale``."""
    terms, measure = recurrence_of(distribution, term_count(degree))
    low, high = distribution.support
    if not len(terms.means):
        raise ValueError(
            f"dist must have finite moments, but {name} has no mean, or a tail that "
            "decays too slowly for the mean to converge in float64"
        )
    window = measures.finite_window((low, high), terms)
    maps = standardised(shift, scale, window if low < high else (low, low + 1))
    return measures.general(degree, terms, maps, measure, shift)
