"""Problems of everyday size, each from scratch, beside the few lines that solve them by hand."""

import numpy as np

from polydiff import Chebyshev, TensorProduct, linear_ode, linear_pde
from polydiff.plans.cache import forget_plans

from measure import as_ratio, as_time, race, table


def cheb(n):
    """The differentiation matrix on Chebyshev's extrema, and those."""
    x = np.cos(np.pi * np.arange(n + 1) / n)
    weights = np.r_[2, np.ones(n - 1), 2] * (-1) ** np.arange(n + 1)
    D = np.outer(weights, 1 / weights) / (x[:, np.newaxis] - x + np.eye(n + 1))
    return D - np.diag(D.sum(axis=1)), x


def airy(end=1.0):
    basis = Chebyshev(64, domain=(-end, end))
    ends = [(basis.evaluation([-end, end]), 0)]
    return linear_ode(basis, [lambda x: -x, 0, 0.01], end, ends).solve()


def airy_by_hand(end=1.0):
    D, x = cheb(64)
    matrix = 0.01 / end**2 * D @ D - np.diag(end * x)
    return np.linalg.solve(matrix[1:-1, 1:-1], np.full(63, end))


def load(x, y):
    return np.sin(np.pi * x) * np.sin(np.pi * y)


def poisson(end=1.0):
    basis = Chebyshev(31, domain=(-end, end))
    walls = [(axis, basis.evaluation([-end, end]), 0) for axis in (0, 1)]
    square = TensorProduct([basis, basis])
    terms = {(2, 0): 1, (0, 2): 1}
    return linear_pde(square, terms, lambda x, y: load(x / end, y / end), walls).solve()


def poisson_by_hand(end=1.0):
    D, x = cheb(31)
    D = D / end
    values, V = np.linalg.eig((D @ D)[1:-1, 1:-1])
    W, f = np.linalg.inv(V), load(x[1:-1, np.newaxis], x[1:-1])
    return V @ (W @ f @ W.T / (values[:, np.newaxis] + values)) @ V.T


def timed_rows(work, unit, solve, solve_by_hand):
    """Yield the times on ever other domains, with the plans kept and with an empty cache."""
    ends = np.random.default_rng(0)

    def ours():
        solve(ends.uniform(0.5, 1))

    def from_nothing():
        forget_plans()
        ours()

    def by_hand():
        solve_by_hand(ends.uniform(0.5, 1))

    yield work, unit, *race(ours, by_hand)
    yield "the same with an empty cache", unit, *race(from_nothing, by_hand)


def report():
    assert np.allclose(Chebyshev(64).evaluate(airy(), cheb(64)[1][1:-1]), airy_by_hand())
    x, square = cheb(31)[1][1:-1], TensorProduct([Chebyshev(31)] * 2)
    assert np.allclose(square.evaluate(poisson(), np.ix_(x, x)), poisson_by_hand())
    timed = [
        *timed_rows("0.01u'' - xu = 1 at degree 64", "a dense solve", airy, airy_by_hand),
        *timed_rows("Poisson at 32²", "a diagonalization", poisson, poisson_by_hand),
    ]
    rows = (
        (work, as_time(a), f"`cheb.m` and {unit}", f"**{as_ratio(b / a)}**")
        for work, unit, a, b in timed
    )
    return table(("work", "time", "compared with", "speed-up"), rows)
