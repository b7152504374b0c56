"""Degrees, roots and eigenvalues, beside chebpy, ChebTools and pyslise."""

import math

import numpy as np
from chebpy import chebfun
from chebpy.chebtech import Chebtech
from ChebTools.ChebTools import ChebyshevExpansion
from pyslise import Pyslise

from polydiff import Chebyshev, Fourier, approximate, linear_eig

from measure import as_ratio, as_time, data, race, table


def wave(x):
    return np.exp(np.sin(20 * x))


def roots(degree):
    basis, c = Chebyshev(degree), data(degree + 1)
    return lambda: basis.roots(c)


def pairs():
    yield (
        "`approximate` of exp(sin 20x)",
        "chebpy",
        lambda: approximate(wave),
        lambda: chebfun(wave),
    )
    for degree in (50, 1000):
        theirs = Chebtech(data(degree + 1))
        assert np.allclose(roots(degree)(), np.sort(theirs.roots()))
        yield f"roots of a random series of degree {degree}", "chebpy", roots(degree), theirs.roots
    series = ChebyshevExpansion(data(51), -1, 1)
    yield (
        "the same at degree 50",
        "ChebTools' eigenvalues",
        roots(50),
        lambda: series.real_roots(True),
    )
    yield (
        "the same at degree 50",
        "ChebTools' sampling",
        roots(50),
        lambda: series.real_roots2(True),
    )
    yield "roots at degree 10,000", "ours at 100,000", roots(10_000), roots(100_000)


def report():
    timed = ((work, peer, *race(ours, theirs)) for work, peer, ours, theirs in pairs())
    rows = ((work, as_time(a), peer, f"**{as_ratio(b / a)}**") for work, peer, a, b in timed)
    return table(("work", "time", "peer", "speed-up"), rows)


def eigenvalues():
    basis, circle = Chebyshev(64, domain=(0, np.pi)), Fourier(4096)
    ends, small = basis.evaluation([0, np.pi]), Fourier(512)

    def ours():
        return linear_eig(basis, [lambda x: 50 * np.cos(2 * x), 0, -1], conditions=ends, k=10)[0]

    def theirs():
        solver = Pyslise(lambda x: 50 * math.cos(2 * x), 0, np.pi, tolerance=1e-10)
        return [value for _, value in solver.eigenvaluesByIndex(0, 10, (0, 1))]

    assert np.allclose(np.sort(ours()), theirs(), rtol=1e-9)
    terms = [lambda x: np.exp(np.sin(x)), 0, -1]
    dense = small.multiplication(terms[0]).toarray() - small.derivative(2).toarray()
    timed = [
        ("ten eigenvalues of Mathieu's equation, degree 64", "pyslise", *race(ours, theirs)),
        (
            "six in `Fourier(4096)`",
            "`eigvalsh` at an eighth of the size",
            *race(lambda: linear_eig(circle, terms), lambda: np.linalg.eigvalsh(dense)),
        ),
    ]
    rows = ((work, as_time(a), peer, f"**{as_ratio(b / a)}**") for work, peer, a, b in timed)
    return table(("work", "time", "compared with", "speed-up"), rows)
