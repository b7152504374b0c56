"""Operations on a `Function`, beside numpy.polynomial and chebpy."""

from functools import partial
from itertools import count
from operator import add, methodcaller, mul

import numpy as np
from chebpy import chebfun
from numpy import polynomial

import polydiff
from polydiff import Function
from polydiff.plans.cache import forget_plans

from measure import as_ratio, as_time, data, race, table


def pairs():
    for name, degree in ("Chebyshev", 20), ("Legendre", 20), ("Legendre", 1000):
        theirs = [getattr(polynomial, name)(c) for c in data(2, degree + 1)]
        ours = [Function(*polydiff.from_numpy(series)) for series in theirs]
        assert np.allclose(mul(*ours).coef, mul(*theirs).coef)
        work = f"`f * g` in {name}, degree {degree}"
        yield work, "numpy.polynomial", partial(mul, *ours), partial(mul, *theirs)
    ours, theirs = (make(lambda x: np.sin(20 * x) + x) for make in (Function.approximate, chebfun))
    assert np.isclose(np.exp(ours)(0.3), np.exp(theirs)(0.3))
    yield (
        "`np.exp(f)` for f = sin 20x + x",
        "chebpy",
        partial(np.exp, ours),
        partial(np.exp, theirs),
    )


def on_new_data(work):
    """Return a call of ``work(domain, a, b)`` that has another domain and other data each time."""
    series = list(data(64, 21))
    calls = count()

    def call():
        k = next(calls)
        return work((0.0, 1 + k * 1e-6), series[k % 64], series[(k + 1) % 64])

    return call


def our_series(c, domain):
    return Function(polydiff.Chebyshev(20, domain=domain), c)


def unary(operation, make):
    return on_new_data(lambda domain, a, _: operation(make(a, domain)))


def binary(operation, make):
    return on_new_data(lambda domain, a, b: operation(make(a, domain), make(b, domain)))


def new_pairs():
    """Yield work at degree 20, in which making the Chebyshev series is timed too."""
    deriv, integ = methodcaller("deriv"), methodcaller("integ")
    for work, arity, ours, theirs in [
        ("deriv()", unary, deriv, deriv),
        ("integ()", unary, integ, integ),
        ("integral()", unary, Function.integral, lambda p: p.integ(lbnd=0)(p.domain[1])),
        ("f + g", binary, add, add),
        ("f * g", binary, mul, mul),
        ("roots(everywhere=True)", unary, lambda f: f.roots(everywhere=True), lambda p: p.roots()),
    ]:
        calls = arity(ours, our_series), arity(theirs, polynomial.Chebyshev)
        yield f"`{work}` of new series, degree 20", "numpy.polynomial", *calls
    yield (
        "`Chebyshev(20, domain=d).derivative() @ c`",
        "`chebder`",
        on_new_data(lambda d, c, _: polydiff.Chebyshev(20, domain=d).derivative() @ c),
        on_new_data(lambda d, c, _: polynomial.chebyshev.chebder(c, scl=2 / d[1])),
    )


def without_plans(call):
    forget_plans()
    return call()


def rows():
    for work, peer, ours, theirs in (*new_pairs(), *pairs()):
        warm, peers = race(ours, theirs)
        (cold,) = race(partial(without_plans, ours))
        yield work, as_time(warm), as_time(cold), peer, f"**{as_ratio(peers / warm)}**"


def report():
    header = "work", "time", "with an empty cache", "peer", "speed-up"
    return table(header, rows())
