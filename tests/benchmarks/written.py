"""Equations as they are written, each from scratch, beside `linear_ode` and SciPy's `solve_bvp`."""

from functools import partial

import numpy as np
from scipy import integrate
from small import airy, cheb

from polydiff import Chebyshev, Unknown, solve, variable
from polydiff.plans.cache import forget_plans

from measure import as_ratio, as_time, race, table

DIGITS = 1e-10


def written_airy():
    basis = Chebyshev(64)
    x, u = variable(basis), Unknown(basis)
    return solve([0.01 * u.deriv(2) - x * u == 1, u(-1) == 0, u(1) == 0])[u].coef


def bratu(tol):
    u = Unknown(Chebyshev(16, domain=(0, 1)))
    return solve([u.deriv(2) + np.exp(u) == 0, u(0) == 0, u(1) == 0], tol=tol)[u](0.5)


def bratu_on(length):
    u = Unknown(Chebyshev(24, domain=(0, length)))
    return solve([u.deriv(2) + np.exp(u) == 0, u(0) == 0, u(length) == 0])[u]


def bratu_by_hand(length):
    D = cheb(24)[0] * (2 / length)
    second = (D @ D)[1:-1, 1:-1]
    u = np.zeros(23)
    while True:
        source = np.exp(u)
        step = np.linalg.solve(second + np.diag(source), second @ u + source)
        u -= step
        if np.abs(step).max() < 1e-13:
            return u


def beside_newton_by_hand():
    assert np.isclose(bratu_on(1)(0.5), bratu_by_hand(1)[11])
    lengths = partial(np.random.default_rng(0).uniform, 0.9, 1.1)

    def with_no_plans():
        forget_plans()
        return bratu_on(lengths())

    ours, theirs = race(lambda: bratu_on(lengths()), lambda: bratu_by_hand(lengths()))
    (cold,) = race(with_no_plans)
    row = "Bratu at degree 24", as_time(ours), as_ratio(theirs / ours), as_ratio(theirs / cold)
    return table(("`solve`", "time", "speed-up over Newton by hand", "with an empty cache"), [row])


def bratu_by_scipy(tol):
    return integrate.solve_bvp(
        lambda x, y: np.array([y[1], -np.exp(y[0])]),
        lambda ya, yb: np.array([ya[0], yb[0]]),
        np.linspace(0, 1, 11),
        np.zeros((2, 11)),
        tol=tol,
    ).sol(0.5)[0]


def blasius(tol):
    f = Unknown(Chebyshev(16 if tol else 56, domain=(0, 15)))
    conditions = [f(0) == 0, f.deriv()(0) == 0, f.deriv()(15) == 1]
    return solve([2 * f.deriv(3) + f * f.deriv(2) == 0, *conditions], tol=tol)[f].deriv(2)(0)


def blasius_by_scipy(tol):
    return integrate.solve_bvp(
        lambda x, y: np.array([y[1], y[2], -y[0] * y[2] / 2]),
        lambda ya, yb: np.array([ya[0], ya[1], yb[1] - 1]),
        np.linspace(0, 15, 11),
        np.zeros((3, 11)),
        tol=tol,
        max_nodes=10**5,
    ).y[2, 0]


def report():
    assert np.allclose(written_airy(), airy())
    ours, theirs = race(written_airy, airy)
    rows = [("0.01u'' - xu = 1 at degree 64", as_time(ours), as_ratio(theirs / ours), "", "")]
    for name, own, peer, exact in [
        ("Bratu", bratu, bratu_by_scipy, 0.14053921440047179),
        ("Blasius", blasius, blasius_by_scipy, 0.332057336215196),
    ]:
        loosest = next(t for t in np.logspace(-3, -10, 15) if abs(peer(t) / exact - 1) < DIGITS)
        for tol, how in [(DIGITS, "with `tol=1e-10`"), (None, "at a fixed degree")]:
            assert abs(own(tol) / exact - 1) < DIGITS
            ours, *theirs = race(partial(own, tol), partial(peer, DIGITS), partial(peer, loosest))
            rows.append(
                (f"{name}, {how}", as_time(ours), "", *(as_ratio(t / ours) for t in theirs))
            )
    heads = "speed-up over `linear_ode`", "over SciPy at 1e-10", "at its loosest"
    return table(("`solve`", "time", *heads), rows) + "\n" + beside_newton_by_hand()
