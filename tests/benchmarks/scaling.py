"""How time and memory grow with the degree and with the batch, in every basis."""

from functools import partial

import numpy as np
from scipy import fft

import polydiff
from polydiff import Lagrange

from measure import as_memory, as_ratio, as_time, data, peak, race, table
from support import STRUCTURED, quietly


def _newton(degree):
    nodes = Lagrange.chebyshev(degree, domain=(-2, 2)).points
    return polydiff.Newton(nodes[polydiff.leja_order(nodes)])


QUADRATIC = {
    "recurrence": lambda n: polydiff.Recurrence(n, 0.5, 0, 0.5),
    "newton": _newton,
    "hermite_interpolation": lambda n: polydiff.HermiteInterpolation(
        Lagrange.chebyshev(n // 2).points, 2
    ),
}
METHODS = ("derivative", "antiderivative", "pseudoinverse")


def coefficients(basis, *batch):
    """Return data of unit size, or decaying data where the polynomials grow like factorials."""
    c = data(basis.size, *batch)
    if isinstance(basis, polydiff.Hermite | polydiff.HermiteE):
        c[100:] = 0
    return c


def products(basis, *batch):
    """Return a call for each of D, S and the pseudoinverse, and for their adjoints."""
    c, operators = coefficients(basis, *batch), [getattr(basis, name)() for name in METHODS]
    return [partial(A.dot, c) for A in (*operators, *(A.H for A in operators))]


def from_scratch(family, degree, method):
    basis = family(degree)
    return getattr(basis, method)() @ coefficients(basis)


def at_a_million(name, family, degree=2**20):
    calls = products(family(degree))
    one_fft, *times = race(partial(fft.rfft, data(degree)), *calls)
    ffts = [f"{seconds / one_fft:.2f}" for seconds in (*times[:3], max(times[3:]))]
    memory = max(peak(partial(from_scratch, family, degree, method)) for method in METHODS)
    return f"`{name}`", as_time(times[0]), *ffts, as_memory(memory)


def growth(small, large):
    """Return the worst growth of time and of memory over pairs of calls."""
    times = np.reshape(race(*small, *large), (2, -1))
    memory = max(peak(after) / peak(before) for before, after in zip(small, large, strict=True))
    return as_ratio(max(times[1] / times[0])), as_ratio(memory)


def tenfold(name, family, degree, cost):
    def building(degree):
        return [partial(from_scratch, family, degree, method) for method in METHODS]

    in_degree = growth(products(family(degree)), products(family(10 * degree)))
    in_batch = growth(products(family(64), 2**13), products(family(64), 10 * 2**13))
    built = growth(building(degree), building(10 * degree))
    return f"`{name}`", cost, in_degree[0], *built, *in_batch


def evaluation(name, family, degree=100, points=10**6):
    basis = family(degree)
    start, end = (0, 1) if name == "roots-of-unity" else basis.domain
    call = partial(basis.evaluate, coefficients(basis), np.linspace(start, end, points))
    return f"`{name}`", as_time(race(call)[0]), as_memory(peak(call))


def million():
    header = ("basis", "D", "D, in FFTs", "S", "pseudoinverse", "slowest adjoint", "peak memory")
    with quietly():
        return table(header, (at_a_million(*item) for item in STRUCTURED.items()))


def ten_times():
    header = ("basis", "cost", "apply", "build and apply", "its memory", "batch", "its memory")
    with quietly():
        rows = [
            *(
                (*item, 5 * 10**4, "n log n" if "-" in item[0] else "n")
                for item in STRUCTURED.items()
            ),
            ("gauss", Lagrange.gauss, 5 * 10**4, "n log n"),
            *((*item, 400, "n²") for item in QUADRATIC.items()),
        ]
        return table(header, (tenfold(*row) for row in rows))


def many_points():
    rows = (evaluation(*item) for item in (STRUCTURED | QUADRATIC).items())
    return table(("basis", "time", "peak memory"), rows)
