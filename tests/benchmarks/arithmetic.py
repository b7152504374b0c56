"""Operations on a `Function`, beside numpy.polynomial and chebpy."""

from functools import partial
from operator import mul

import numpy as np
from chebpy import chebfun
from numpy import polynomial

import polydiff
from polydiff import Function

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


def report():
    timed = ((work, peer, *race(ours, theirs)) for work, peer, ours, theirs in pairs())
    rows = ((work, as_time(a), peer, f"**{as_ratio(b / a)}**") for work, peer, a, b in timed)
    return table(("work", "time", "peer", "the peer's time over ours"), rows)
