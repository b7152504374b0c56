"""The same work in polydiff and in a peer. Each pair must agree before it is timed."""

from collections.abc import Callable
from dataclasses import dataclass

import chaospy
import numpy as np
from chebpy.chebtech import Chebtech
from dmsuite.poly_diff import Chebyshev as Dmsuite
from numpy import polynomial as npp
from qmat.lagrange import LagrangeApproximation
from scipy import interpolate
from scipy.sparse.linalg import aslinearoperator

import polydiff
from polydiff import Bernstein, Chebyshev, Lagrange, Legendre

from measure import as_memory, as_ratio, as_time, data, peak, race, table
from support import STRUCTURED


def leading_entries(ours, theirs):
    """Peers drop the zero at the end of a derivative."""
    theirs = getattr(theirs, "coeffs", theirs)
    return ours[: len(theirs)], theirs


@dataclass
class Pair:
    work: str
    peer: str
    ours: Callable
    theirs: Callable
    floor: float | None = None
    #: Brings the two results into one form.
    align: Callable = leading_entries
    tolerance: float = 1e-11

    def measured(self):
        """Return the speed-up, and the row of the table."""
        ours, theirs = self.align(self.ours(), self.theirs())
        error = np.abs(ours - theirs).max() / np.abs(theirs).max()
        assert error < self.tolerance, f"{self.work}: the answers differ by {error:.0e}"
        our_time, their_time = race(self.ours, self.theirs)
        ratio = their_time / our_time
        target = (
            "" if self.floor is None else f"{self.floor:g}×" + " (missed)" * (ratio < self.floor)
        )
        memory = f"{as_memory(peak(self.ours))} / {as_memory(peak(self.theirs))}"
        times = f"{as_time(our_time)} / {as_time(their_time)}"
        return ratio, (self.work, self.peer, times, f"**{as_ratio(ratio)}**", target, memory)


def shown(degree):
    return "2²⁰" if degree == 2**20 else str(degree)


def chebpy_derivative(degree, floor):
    D, c = Chebyshev(degree).derivative(), data(degree + 1)
    work = f"Chebyshev D, degree {shown(degree)}"
    return Pair(work, "chebpy `diff`", lambda: D @ c, Chebtech(c).diff, floor)


def chebpy_integral(degree, floor):
    S, c = Chebyshev(degree).antiderivative(into=Chebyshev(degree + 1)), data(degree + 1)
    work = f"Chebyshev S, degree {shown(degree)}"
    return Pair(work, "chebpy `cumsum`", lambda: S @ c, Chebtech(c).cumsum, floor)


def numpy_derivative(family, theirs, degree, floor=None, batch=(), factor=1, note=""):
    D, c = family(degree).derivative(), data(degree + 1, *batch) * factor
    size = f"batch of {degree} × {batch[0]}" if batch else f"degree {degree}"
    work, peer = f"{family.__name__} D, {size}{note}", f"NumPy `{theirs.__name__}`"
    return Pair(work, peer, lambda: D @ c, lambda: theirs(c), floor)


def copy():
    D, c = Chebyshev(2**20).derivative(), data(2**20 + 1)
    expected = Chebtech(c).diff()

    def align(ours, _):
        return leading_entries(ours, expected)

    return Pair("Chebyshev D, degree 2²⁰", "one copy", lambda: D @ c, c.copy, 0.1, align)


def hodograph():
    D, c = Bernstein(1000).derivative(), data(1001)
    curve, x = interpolate.BPoly(c[:, np.newaxis], [0, 1]), np.linspace(0, 1, 9)

    def align(ours, theirs):
        return Bernstein(1000).evaluate(ours, x), theirs(x)

    work = "Bernstein D, degree 1000"
    return Pair(work, "`BPoly.derivative`", lambda: D @ c, curve.derivative, 1.2, align)


def on_points(degree, peer, wrap, floor):
    D, u = Lagrange.chebyshev(degree).derivative(), data(degree + 1)
    dense = wrap(D.toarray())
    work = f"Chebyshev points D, degree {degree}"
    return Pair(work, peer, lambda: D @ u, lambda: dense @ u, floor)


def from_scratch(nodes, make, floor):
    x = make().points
    return Pair(
        f"dense D from scratch, 513 {nodes}",
        "qmat",
        lambda: make().derivative().toarray(),
        lambda: LagrangeApproximation(x).getDerivativeMatrix(),
        floor,
        tolerance=1e-10,
    )


def gradient():
    dist = chaospy.Iid(chaospy.Uniform(-1, 1), 4)
    basis, x = polydiff.from_distribution(dist, 6), data(4, 5) / 3
    c, partials = data(basis.size), [basis.derivative(axis=axis) for axis in range(4)]
    fit = chaospy.sum(chaospy.generate_expansion(6, dist) * c)
    return Pair(
        "gradient, 4 variables, degree 6",
        "`chaospy.gradient`",
        lambda: [D @ c for D in partials],
        lambda: chaospy.gradient(fit),
        1000,
        lambda ours, theirs: (basis.evaluate(np.transpose(ours), x).T, theirs(*x)),
    )


def pseudoinverse(name):
    matrix, c = STRUCTURED[name](1024).derivative().toarray(), data(1025)
    return Pair(
        f"pseudoinverse from scratch, degree 1024, worst basis: `{name}`",
        "NumPy `pinv`",
        lambda: STRUCTURED[name](1024).pseudoinverse() @ c,
        lambda: np.linalg.pinv(matrix, 1e-13) @ c,
        500,
        tolerance=1e-7,
    )


def boundary_value_problem(degree=4096):
    def f(x):
        u, slope = np.exp(np.sin(3 * x)), 3 * np.cos(3 * x)
        return u * (slope**2 - 9 * np.sin(3 * x) + x * slope - 2 - np.cos(x))

    def ours():
        basis = Lagrange.chebyshev(degree)
        ends = [(basis.evaluation(x), np.exp(np.sin(3 * x))) for x in (-1, 1)]
        terms = [lambda x: -2 - np.cos(x), lambda x: x, 1]
        return polydiff.linear_ode(basis, terms, f, conditions=ends).solve()

    def theirs():
        grid = Dmsuite(degree)
        x, rhs = grid.nodes, f(grid.nodes)
        A = grid.at_order(2) + x[:, np.newaxis] * grid.at_order(1) - np.diag(2 + np.cos(x))
        A[[0, -1]] = 0
        A[0, 0] = A[-1, -1] = 1
        rhs[[0, -1]] = np.exp(np.sin(3 * x[[0, -1]]))
        return np.linalg.solve(A, rhs)[np.argsort(x)]

    work = f"boundary value problem, degree {degree}"
    return Pair(work, "dmsuite, dense solve", ours, theirs, 100, tolerance=1e-4)


def evaluation(basis, peer, make, points=100_000):
    c, x = data(basis.size), np.linspace(*basis.domain, points + 2)[1:-1]
    theirs = make(c)
    where = f"{points:,} points" if points > 1 else "one point"
    work = f"`evaluate`, {type(basis).__name__} of degree {basis.degree}, {where}"
    return Pair(work, peer, lambda: basis.evaluate(c, x), lambda: theirs(x))


def interpolation(degree, peer, theirs):
    work = f"`interpolate`, in a Chebyshev basis at hand, degree {degree}"
    basis = Chebyshev(degree)
    return Pair(work, peer, lambda: basis.interpolate(np.exp), theirs)


def targets():
    chebder = npp.chebyshev.chebder
    yield from map(chebpy_derivative, (64, 1024, 2**20), (4, 2, 3))
    yield from map(chebpy_integral, (1024, 2**20), (3, 3))
    yield numpy_derivative(Chebyshev, chebder, 1024, 50)
    yield numpy_derivative(Chebyshev, chebder, 4096, 30)
    yield numpy_derivative(Legendre, npp.legendre.legder, 1024, 40)
    yield copy()
    for degree, width, floor in ((64, 4096, 2), (256, 256, 4), (1024, 1024, 3.5)):
        yield numpy_derivative(Chebyshev, chebder, degree, floor, (width,))
    yield hodograph()
    yield on_points(32, "`aslinearoperator`", aslinearoperator, 2)
    yield on_points(4096, "dense product", np.asarray, 25)
    yield from_scratch("Chebyshev points", lambda: Lagrange.chebyshev(512), 2)
    nodes = Lagrange.gauss(512).points
    yield from_scratch("given nodes", lambda: Lagrange(nodes), 1.3)
    yield gradient()
    yield boundary_value_problem()


def others():
    yield numpy_derivative(Chebyshev, npp.chebyshev.chebder, 1024, factor=1 + 1j, note=", complex")
    yield numpy_derivative(polydiff.Monomial, npp.polynomial.polyder, 1024)
    yield numpy_derivative(polydiff.Laguerre, npp.laguerre.lagder, 1024)
    yield numpy_derivative(polydiff.Hermite, npp.hermite.hermder, 1024)
    for points in (1, 100, 100_000):
        yield evaluation(
            Chebyshev(64),
            "NumPy `chebval`",
            lambda c: lambda x: npp.chebyshev.chebval(x, c),
            points,
        )
    yield evaluation(Legendre(64), "NumPy `legval`", lambda c: lambda x: npp.legendre.legval(x, c))
    yield evaluation(
        Bernstein(16), "`BPoly`", lambda c: interpolate.BPoly(c[:, np.newaxis], [0, 1])
    )
    nodal = Lagrange.chebyshev(64)
    yield evaluation(
        nodal,
        "`BarycentricInterpolator`",
        lambda c: interpolate.BarycentricInterpolator(nodal.points, c),
    )
    for degree in (32, 1024):
        yield interpolation(
            degree,
            "NumPy `chebinterpolate`",
            lambda n=degree: npp.chebyshev.chebinterpolate(np.exp, n),
        )
    yield interpolation(1024, "chebpy", lambda: Chebtech.initfun_fixedlen(np.exp, 1025))
    c = data(65)
    yield Pair(
        "Chebyshev D from scratch, degree 64",
        "chebpy `diff`",
        lambda: Chebyshev(64).derivative() @ c,
        lambda: Chebtech(c).diff(),
    )


def rows():
    yield from (pair.measured()[1] for pair in targets())
    yield min(pseudoinverse(name).measured() for name in STRUCTURED)[1]
    yield from (pair.measured()[1] for pair in others())


def report():
    header = ("work", "peer", "time, ours / theirs", "speed-up", "target", "peak memory")
    return table(header, rows())
