"""Every registered basis far from the tame cases: right or flagged, and quiet where it is sound."""

import numpy as np
import pytest

import polydiff
from polydiff import Chebyshev, Lagrange

from support import recorded


def spread_nodes(n, domain):
    return Lagrange.chebyshev(n, domain=domain).points


def clustered(n, domain):
    t = np.linspace(-1, 1, n + 1)
    return np.mean(domain) + np.ptp(domain) / 2 * t**3


def leja(n, domain):
    x = spread_nodes(n, domain)
    return x[polydiff.leja_order(x)]


def named(name, *parameters):
    return lambda n, domain: polydiff.basis(name, n, *parameters, domain=domain)


def on(name, nodes, *parameters):
    return lambda n, domain: polydiff.basis(name, nodes(n, domain), *parameters, domain=domain)


def family(name):
    return lambda n, domain: getattr(Lagrange, name)(n, domain=domain)


#: Those in which any polynomial on the domain keeps ten digits.
SOUND = {
    "chebyshev": named("chebyshev"),
    "chebyshev_u": named("chebyshev_u"),
    "legendre": named("legendre"),
    "gegenbauer": named("gegenbauer", -0.499),
    "jacobi": named("jacobi", -0.999, 0.5),
    "lagrange": on("lagrange", spread_nodes),
    "orthonormal": lambda n, domain: polydiff.Legendre(n, domain=domain).orthonormal(),
    **{name: family(name) for name in ("gauss", "lobatto", "radau")},
    "chebyshev_points": named("chebyshev_points"),
}
BASES = SOUND | {
    "monomial": named("monomial"),
    "laguerre": named("laguerre"),
    "laguerre-large": named("laguerre", 200),
    "hermite": named("hermite"),
    "hermite_e": named("hermite_e"),
    "bernstein": named("bernstein"),
    "recurrence": named("recurrence", 0.5, 0, 0.5),
    "newton": on("newton", leja),
    "newton-in-order": on("newton", spread_nodes),
    "hermite_interpolation": on("hermite_interpolation", lambda n, d: spread_nodes(n // 2, d), 2),
    "gegenbauer-large": named("gegenbauer", 40),
    "jacobi-large": named("jacobi", 300, 2),
    "lagrange-clustered": on("lagrange", clustered),
    "equispaced": family("equispaced"),
    "monic": lambda n, domain: Chebyshev(n, domain=domain).monic(),
}
# Their functions are sampled far beyond the domain, where this one must not grow or oscillate fast.
RATES = {"laguerre": 0.1, "laguerre-large": 0.01}


def test_the_sweep_covers_the_registry():
    assert set(polydiff.available_bases()) <= set(BASES)


def one(make, degree, domain):
    return make(degree, domain)


def pieces(make, degree, domain):
    middle = np.mean(domain)
    return polydiff.Piecewise(
        [make(degree, (domain[0], middle)), make(degree, (middle, domain[1]))]
    )


def square(make, degree, domain):
    return polydiff.TensorProduct([make(degree, domain)] * 2)


def routes(space, domain, rate):
    """Return, for each way through the space, a call and what it should give."""
    (a, b), count = domain, 1 + isinstance(space, polydiff.TensorProduct)
    rate /= b - a

    def f(*x):
        return 2 + np.sin(rate * (sum(x) - count * a) + 0.3)

    def grid(line):
        return line if count == 1 else np.reshape(np.meshgrid(line, line), (2, -1))

    def at(x):
        return f(*np.atleast_2d(x))

    x = grid(np.linspace(a, b, 41))
    wave = np.exp(0.3j) * ((np.exp(1j * rate * (b - a)) - 1) / (1j * rate)) ** count
    area = 2 * (b - a) ** count + wave.imag
    samples = grid(spread_nodes(6 * space.size if count == 1 else space.bases[0].size + 2, domain))
    ends = grid(np.array([a, b], dtype=float))

    def constant():
        return space.interpolate(lambda *x: 1)

    def quadrature():
        if len(np.unique(space.points, axis=-1).T) < space.size and "Hermite" in repr(space):
            return area  # Its weights are for derivatives too.
        points, weights = space.quadrature()
        return weights @ at(points)

    def constrained():
        Z = space.null_space(space.evaluation(ends)).toarray()
        rows = space.evaluation(ends).toarray()
        sizes = np.abs(rows).max(axis=0)[:, np.newaxis] * np.abs(Z)
        return 1 + rows @ Z / np.maximum(sizes.max(axis=0), 1e-280)

    ways = {
        "evaluate": (lambda: space.evaluate(space.interpolate(f), x), at(x)),
        "evaluation": (lambda: space.evaluation(x) @ space.interpolate(f), at(x)),
        "multiplication": (lambda: space.evaluate(space.multiplication(f) @ constant(), x), at(x)),
        "fit": (lambda: space.evaluate(space.fit(samples, at(samples)), x), at(x)),
        "integral": (lambda: space.integral() @ space.interpolate(f), area),
        "quadrature": (quadrature, area),
    }
    # Conditions that overflow are refused.
    with recorded():
        if np.isfinite(space.evaluation(ends).toarray()).all():
            ways["null_space"] = constrained, 1
    if isinstance(space, polydiff.Basis):
        modal = Chebyshev(space.degree, domain=domain)
        ways["conversion in"] = (
            lambda: space.evaluate(modal.conversion(space) @ modal.interpolate(f), x),
            at(x),
        )
        ways["conversion out"] = (
            lambda: modal.evaluate(space.conversion(modal) @ space.interpolate(f), x),
            at(x),
        )
    return ways


NEAR, FAR, EPOCH = (-1, 1), (1000, 1003), (1.7e9, 1.7e9 + 120)
SPACES = [
    *((one, degree, domain) for degree in (30, 100, 300) for domain in (NEAR, FAR)),
    *((pieces, degree, domain) for degree in (20, 60) for domain in (NEAR, EPOCH)),
    (square, 14, FAR),
    (square, 24, NEAR),
    (square, 30, NEAR),
]


@pytest.mark.filterwarnings("ignore:.*overflow:RuntimeWarning")
@pytest.mark.parametrize(
    ("kind", "degree", "domain"), SPACES, ids=lambda v: getattr(v, "__name__", str(v))
)
@pytest.mark.parametrize("name", BASES)
def test_a_warning_comes_with_a_wrong_result_only(name, kind, degree, domain):
    space, faults, warned = kind(BASES[name], degree, domain), [], {}
    for way, (compute, expected) in routes(space, domain, RATES.get(name, 1)).items():
        with recorded() as texts:
            error = np.abs(compute() - expected).max() / np.abs(expected).max()
        warned[way] = texts
        # Errors in coefficients may cancel in an integral. Their warning is judged by the values.
        alarms = set(texts) - set(warned["evaluate"] if way == "integral" else ())
        # Points as large as EPOCH are themselves right to 2e-9 of its length only.
        if name in SOUND and not error < (1e-6 if domain is EPOCH else 1e-9):
            faults.append(f"{way}: {error:.0e}")
        elif (error < 1e-8 and alarms) or not (error < 1e-3 or texts):
            faults.append(f"{way}: {error:.0e} {texts[:1]}")
    assert not faults, "\n".join(faults)
