"""What the exact and the precise matrices cost."""

from fractions import Fraction

import polydiff
from polydiff import HermiteInterpolation, Lagrange

from measure import as_ratio, as_time, race, table


def slowest_exact(name, make):
    methods = ("derivative", "antiderivative", "pseudoinverse", "jordan_inverse")
    times = race(*(lambda method=method: getattr(make(), method)().exact() for method in methods))
    return (
        f"`exact()`, {name}",
        f"D: {as_time(times[0])}; slowest inverse: {as_time(max(times[1:]))}",
    )


def precise(name, family, *arguments):
    plain, doubled = race(
        lambda: family(*arguments).derivative().toarray(),
        lambda: family(*arguments, precise=True).derivative().toarray(),
    )
    return (
        f"`precise=True`, {name}",
        f"{as_time(doubled)}, {as_ratio(plain / doubled)} the speed of the plain build",
    )


def rows():
    nodes, one = [Fraction(j * j, 29 + j) for j in range(30)], (-Fraction(1), 1)
    yield slowest_exact("Chebyshev of degree 100", lambda: polydiff.Chebyshev(100, domain=one))
    yield slowest_exact("Jacobi of degree 100", lambda: polydiff.Jacobi(100, 0.5, 2, domain=one))
    yield slowest_exact("Bernstein of degree 100", lambda: polydiff.Bernstein(100, domain=one))
    yield slowest_exact("30 rational nodes", lambda: Lagrange(nodes))
    yield precise("513 nodes", Lagrange, Lagrange.chebyshev(512).points)
    yield precise(
        "56 nodes of confluency 3", HermiteInterpolation, Lagrange.chebyshev(55).points, 3
    )


def report():
    return table(("work", "time"), rows())
