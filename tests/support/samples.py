"""Every built-in basis on a shifted domain, beside its oracle."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import polydiff

from . import oracle

DOMAIN = (0.5, 3)


@dataclass(frozen=True)
class Case:
    basis: polydiff.Basis
    truth: object


def variable(window=(-1, 1), domain=DOMAIN):
    (a, b), (low, high) = oracle.fractions(domain), oracle.fractions(window)
    return oracle.fractions([low * b - high * a, high - low]) / (b - a)


def graded(name, polynomial, *parameters, window=(-1, 1), origin=False, domain=DOMAIN, **options):
    t = variable(window, domain)
    in_powers = cache(lambda k: polynomial(k, t))

    def make(degree):
        basis = polydiff.basis(name, degree, *parameters, domain=domain, **options)
        anchor = -t[0] / t[1] if origin else domain[0]
        return Case(basis, oracle.Graded(in_powers, degree, anchor))

    return make


def nodes(count):
    """Well spread and out of order, with short binary expansions to keep the fractions small."""
    angles = np.pi * (np.arange(count) + 0.3) / count
    ascending = np.round(256 * (1.75 - 1.25 * np.cos(angles))) / 256
    return [*ascending[1::2][::-1].tolist(), *ascending[::2].tolist()]


def newton(points):
    def polynomial(k):
        return oracle.times(*([-Fraction(z), 1] for z in (points + [0] * k)[:k]))

    truth = oracle.Graded(polynomial, len(points) - 1, points[0])
    return Case(polydiff.basis("newton", points, domain=DOMAIN), truth)


def nodal(basis):
    return Case(basis, oracle.Nodal(basis.points.tolist(), basis.domain[0]))


def hermite_interpolation(degree, **options):
    counts = []
    while sum(counts) <= degree:
        counts.append(min((2, 1, 3)[len(counts) % 3], degree + 1 - sum(counts)))
    given = nodes(len(counts))
    return nodal(polydiff.basis("hermite_interpolation", given, counts, domain=DOMAIN, **options))


def rescaled(make):
    def make_rescaled(degree):
        case, factors = make(degree), [(-1) ** k * (k + 2) / 4 for k in range(degree + 1)]
        return Case(case.basis.rescaled(factors), oracle.Rescaled(case.truth, factors))

    return make_rescaled


def monic(make):
    def make_monic(degree):
        case = make(degree)

        def polynomial(k):
            p = case.truth.polynomial(k)
            return p / p[-1]

        return Case(case.basis.monic(), oracle.Graded(polynomial, degree, case.truth.anchor))

    return make_monic


def family(name, **options):
    return lambda n: nodal(getattr(polydiff.Lagrange, name)(n, domain=DOMAIN, **options))


def jacobi(a, b, **options):
    exact = Fraction(a), Fraction(b)
    return graded("jacobi", lambda k, t: oracle.jacobi(k, *exact, t), a, b, **options)


TERMS = (lambda j: (j + 3) / 4, lambda j: (1 - j % 3) / 8, lambda j: (j + 1) / 8)
EXACT_TERMS = [lambda j, term=term: Fraction(term(j)) for term in TERMS]


def node_set(name):
    return lambda n: nodal(polydiff.basis(name, n, domain=DOMAIN))


#: One maker, from the degree, for each entry point.
SAMPLES = {
    "monomial": graded("monomial", lambda k, t: oracle.times(*[t] * k), origin=True),
    "chebyshev": graded("chebyshev", oracle.chebyshev),
    "chebyshev_u": graded("chebyshev_u", lambda k, t: oracle.gegenbauer(k, 1, t)),
    "legendre": graded("legendre", lambda k, t: oracle.jacobi(k, 0, 0, t)),
    "gegenbauer": graded("gegenbauer", lambda k, t: oracle.gegenbauer(k, 2, t), 2),
    "jacobi": jacobi(0.75, -0.25),
    "laguerre": graded(
        "laguerre", lambda k, t: oracle.laguerre(k, Fraction(1, 2), t), 0.5, window=(0, 1)
    ),
    "hermite": graded("hermite", lambda k, t: oracle.hermite(k, t, True), origin=True),
    "hermite_e": graded("hermite_e", lambda k, t: oracle.hermite(k, t, False), origin=True),
    "recurrence": graded(
        "recurrence", lambda k, t: oracle.recurrence(k, *EXACT_TERMS, t), *TERMS, origin=True
    ),
    "newton": lambda n: newton(nodes(n + 1)),
    "lagrange": lambda n: nodal(polydiff.basis("lagrange", nodes(n + 1), domain=DOMAIN)),
    "hermite_interpolation": hermite_interpolation,
    "bernstein": lambda n: Case(
        polydiff.basis("bernstein", n, domain=DOMAIN), oracle.Bernstein(n, DOMAIN)
    ),
    **{name: node_set(name) for name in ("chebyshev_points", "gauss", "lobatto", "radau")},
}

#: Those, and the variants that take a path of their own.
CASES = SAMPLES | {
    "jacobi-sum-0": jacobi(0.25, -0.25),
    "jacobi-sum-minus-1": jacobi(-0.25, -0.75),
    "jacobi-reversed": jacobi(1, 2, domain=(3, 0.5)),
    "gegenbauer-negative": graded(
        "gegenbauer", lambda k, t: oracle.gegenbauer(k, Fraction(-1, 4), t), -0.25
    ),
    "newton-confluent": lambda n: newton((nodes(n // 2 + 1) * 2)[: n + 1]),
    "lagrange-precise": lambda n: nodal(polydiff.Lagrange(nodes(n + 1), precise=True)),
    "hermite_interpolation-precise": lambda n: hermite_interpolation(n, precise=True),
    "bernstein-reversed": lambda n: Case(
        polydiff.Bernstein(n, domain=(2, 1)), oracle.Bernstein(n, (2, 1))
    ),
    "chebyshev-roots": family("chebyshev", kind=1),
    "radau-left": family("radau", end="left"),
    "equispaced": family("equispaced"),
    "legendre-rescaled": rescaled(SAMPLES["legendre"]),
    "lagrange-rescaled": rescaled(SAMPLES["lagrange"]),
    "bernstein-rescaled": rescaled(SAMPLES["bernstein"]),
    "chebyshev-monic": monic(SAMPLES["chebyshev"]),
    "jacobi-monic": monic(SAMPLES["jacobi"]),
    "hermite-monic": monic(SAMPLES["hermite"]),
    "recurrence-monic": monic(SAMPLES["recurrence"]),
}
CASES = {name: cache(make) for name, make in CASES.items()}

every_case = pytest.mark.parametrize("make", CASES.values(), ids=CASES)
every_sample = pytest.mark.parametrize("make", [CASES[name] for name in SAMPLES], ids=SAMPLES)

#: The bases whose D and S cost O(n) or O(n log n), from the degree.
STRUCTURED = {
    "monomial": polydiff.Monomial,
    "chebyshev": polydiff.Chebyshev,
    "chebyshev_u": polydiff.ChebyshevU,
    "legendre": polydiff.Legendre,
    "gegenbauer": lambda n: polydiff.Gegenbauer(n, 1.5),
    "jacobi": lambda n: polydiff.Jacobi(n, 0.75, -0.25),
    "laguerre": polydiff.Laguerre,
    "hermite": polydiff.Hermite,
    "hermite_e": polydiff.HermiteE,
    "bernstein": polydiff.Bernstein,
    "chebyshev_points": polydiff.Lagrange.chebyshev,
    "chebyshev-roots": lambda n: polydiff.Lagrange.chebyshev(n, kind=1),
    "roots-of-unity": polydiff.Lagrange.roots_of_unity,
}
every_structured = pytest.mark.parametrize("family", STRUCTURED.values(), ids=STRUCTURED)
