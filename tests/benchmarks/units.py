"""Work in units of its least cost: one pass over the data, or one cosine transform."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy import fft

from polydiff import Chebyshev, Jacobi, Lagrange, Laguerre, Legendre

from measure import as_memory, as_time, data, peak, race, table

SHAPES = {
    "64": (65,),
    "1024": (1025,),
    "2¹⁴": (2**14 + 1,),
    "2²⁰": (2**20 + 1,),
    "64 × 4096": (65, 4096),
    "256 × 256": (257, 256),
    "1024 × 1024": (1025, 1024),
}
OPERATORS = {
    "Chebyshev D": lambda n: Chebyshev(n).derivative(),
    "Chebyshev S": lambda n: Chebyshev(n).antiderivative(),
    "Legendre D": lambda n: Legendre(n).derivative(),
    "Legendre S": lambda n: Legendre(n).antiderivative(),
    "Jacobi D": lambda n: Jacobi(n, 0.3, 0.5).derivative(),
    "adjoint of Chebyshev D": lambda n: Chebyshev(n).derivative().H,
}


def in_passes(make, shape):
    A, c = make(shape[0] - 1), data(*shape)
    ours, unit = race(lambda: A @ c, lambda: np.negative(c))
    return f"{ours / unit:.1f}"


def passes():
    rows = (
        (name, *(in_passes(make, shape) for shape in SHAPES.values()))
        for name, make in OPERATORS.items()
    )
    return table(("degree, or degree × columns", *SHAPES), rows)


def converting(source, target):
    return lambda n: source(n).conversion(target(n)).dot


def shenfun_conversion(n):
    from shenfun.legendre.dlt import Leg2Cheb

    plan, result = Leg2Cheb(data(n + 1)), np.empty(n + 1)
    return lambda c: plan(c, result)


#: The work, what builds it from the degree, and the powers of two at which it is timed.
TRANSFORMS = [
    ("Legendre into Chebyshev", converting(Legendre, Chebyshev), (14, 17, 20)),
    *[("the same in shenfun", shenfun_conversion, (14, 17, 20))] * bool(find_spec("shenfun")),
    ("Chebyshev into Legendre", converting(Chebyshev, Legendre), (14, 17, 20)),
    (
        "Jacobi (0.3, -0.4) into (-0.2, 0.25)",
        converting(lambda n: Jacobi(n, 0.3, -0.4), lambda n: Jacobi(n, -0.2, 0.25)),
        (17, 20),
    ),
    (
        "Laguerre 0.75 into 0.25",
        converting(lambda n: Laguerre(n, 0.75), lambda n: Laguerre(n, 0.25)),
        (17,),
    ),
    ("D on Gauss nodes", lambda n: Lagrange.gauss(n).derivative().dot, (17, 20)),
    ("S on Lobatto nodes", lambda n: Lagrange.lobatto(n).antiderivative().dot, (17, 20)),
    ("Legendre `interpolate` from values", lambda n: Legendre(n).interpolate, (12, 17, 20)),
]


def in_transforms(work, build, power):
    c = data(2**power)
    call = build(len(c) - 1)
    if "shenfun" in work:
        assert np.allclose(call(c), Legendre(len(c) - 1).conversion(Chebyshev(len(c) - 1)) @ c)

    def from_scratch():
        return build(len(c) - 1)(c)

    ours, unit = race(partial(call, c), partial(fft.dct, c))
    first = race(from_scratch)[0]
    memory = "" if "shenfun" in work else as_memory(peak(from_scratch))
    return (
        work,
        f"{len(c):,}",
        as_time(ours),
        f"{ours / unit:.1f}",
        f"{(first - ours) / unit:.0f}",
        memory,
    )


def transforms():
    rows = (
        in_transforms(work, build, power) for work, build, powers in TRANSFORMS for power in powers
    )
    return table(("work", "size", "time", "in transforms", "building", "peak memory"), rows)
