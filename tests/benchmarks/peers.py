"""The same work in polydiff and in a peer. Each pair must agree before it is timed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import bezier
import chaospy
import fastgl
import flt
import numpy as np
from chebpy.chebtech import Chebtech
from ChebTools.ChebTools import ChebyshevExpansion
from dmsuite.poly_diff import Chebyshev as Dmsuite
from numpy import polynomial as npp
from qmat.lagrange import LagrangeApproximation
from scipy import fftpack, integrate, interpolate, special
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
    #: Brings the two results into one form.
    align: Callable = leading_entries
    tolerance: float = 1e-11

    def measured(self):
        """Return the row of the table."""
        ours, theirs = self.align(self.ours(), self.theirs())
        error = np.abs(ours - theirs).max() / np.abs(theirs).max()
        assert error < self.tolerance, f"{self.work}: the answers differ by {error:.0e}"
        our_time, their_time = race(self.ours, self.theirs)
        ratio = their_time / our_time
        memory = f"{as_memory(peak(self.ours))} / {as_memory(peak(self.theirs))}"
        times = f"{as_time(our_time)} / {as_time(their_time)}"
        return (self.work, self.peer, times, f"**{as_ratio(ratio)}**", memory)


def shown(degree):
    return "2²⁰" if degree == 2**20 else str(degree)


def chebpy_derivative(degree):
    D, c = Chebyshev(degree).derivative(), data(degree + 1)
    work = f"Chebyshev D, degree {shown(degree)}"
    return Pair(work, "chebpy `diff`", lambda: D @ c, Chebtech(c).diff)


def chebpy_integral(degree):
    S, c = Chebyshev(degree).antiderivative(into=Chebyshev(degree + 1)), data(degree + 1)
    work = f"Chebyshev S, degree {shown(degree)}"
    return Pair(work, "chebpy `cumsum`", lambda: S @ c, Chebtech(c).cumsum)


def numpy_derivative(family, theirs, degree, batch=(), factor=1, note=""):
    D, c = family(degree).derivative(), data(degree + 1, *batch) * factor
    size = f"batch of {degree} × {batch[0]}" if batch else f"degree {degree}"
    work, peer = f"{family.__name__} D, {size}{note}", f"NumPy `{theirs.__name__}`"
    return Pair(work, peer, lambda: D @ c, lambda: theirs(c))


def hodograph():
    D, c = Bernstein(1000).derivative(), data(1001)
    curve, x = interpolate.BPoly(c[:, np.newaxis], [0, 1]), np.linspace(0, 1, 9)

    def align(ours, theirs):
        return Bernstein(1000).evaluate(ours, x), theirs(x)

    work = "Bernstein D, degree 1000"
    return Pair(work, "`BPoly.derivative`", lambda: D @ c, curve.derivative, align)


def on_points(degree, peer, wrap):
    D, u = Lagrange.chebyshev(degree).derivative(), data(degree + 1)
    dense = wrap(D.toarray())
    work = f"Chebyshev points D, degree {degree}"
    return Pair(work, peer, lambda: D @ u, lambda: dense @ u)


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
        lambda ours, theirs: (basis.evaluate(np.transpose(ours), x).T, theirs(*x)),
    )


def pseudoinverse(name):
    matrix, c = STRUCTURED[name](1024).derivative().toarray(), data(1025)
    return Pair(
        "pseudoinverse from scratch, degree 1024, Chebyshev roots",
        "NumPy `pinv`",
        lambda: STRUCTURED[name](1024).pseudoinverse() @ c,
        lambda: np.linalg.pinv(matrix, 1e-13) @ c,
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
    return Pair(work, "dmsuite, dense solve", ours, theirs, tolerance=1e-4)


def dense_from(nodes, make):
    x = make().points
    return Pair(
        f"dense D from scratch, {len(x)} {nodes}",
        "qmat",
        lambda: make().derivative().toarray(),
        lambda: LagrangeApproximation(x).getDerivativeMatrix(),
        tolerance=1e-10,
    )


def periodic(size):
    D, u = polydiff.Fourier(size).derivative(), data(size)
    return Pair(f"Fourier D, size {size}", "`fftpack.diff`", lambda: D @ u, lambda: fftpack.diff(u))


def spline():
    return interpolate.CubicSpline(np.cumsum(1 + data(10_001) ** 2), data(10_001))


def spline_derivative():
    pieces, c = polydiff.from_scipy(theirs := spline())
    D, x = pieces.derivative(), np.linspace(*pieces.domain, 99)
    return Pair(
        "D on 10,000 cubic pieces",
        "`PPoly.derivative`",
        lambda: D @ c,
        theirs.derivative,
        lambda ours, theirs: (pieces.evaluate(ours, x), theirs(x)),
    )


def derivatives():
    chebder, c = npp.chebyshev.chebder, data(65)
    yield from map(chebpy_derivative, (64, 1024, 2**20))
    yield chebpy_integral(1024)
    yield numpy_derivative(Chebyshev, chebder, 1024)
    yield numpy_derivative(Chebyshev, chebder, 256, (256,))
    yield numpy_derivative(Legendre, npp.legendre.legder, 1024)
    yield Pair(
        "Chebyshev D from scratch, degree 64",
        "NumPy `chebder`",
        lambda: Chebyshev(64).derivative() @ c,
        lambda: chebder(c),
    )
    yield hodograph()
    yield on_points(32, "`aslinearoperator`", aslinearoperator)
    yield on_points(4096, "dense product", np.asarray)
    yield dense_from("Chebyshev points", lambda: Lagrange.chebyshev(512))
    for degree in (16, 128, 512):
        yield dense_from("given nodes", partial(Lagrange, Lagrange.gauss(degree).points))
    yield from map(periodic, (64, 256, 1024, 65536))
    yield spline_derivative()
    yield gradient()
    yield pseudoinverse("chebyshev-roots")


def evaluation(basis, peer, make, points=100_000, c=None, name=None):
    c = data(basis.size) if c is None else c
    x = np.linspace(*basis.domain, points + 2)[1:-1] if points > 1 else 0.3
    theirs, where = make(c), f"{points:,} points" if points > 1 else "one number"
    work = f"`evaluate`, {name or f'{type(basis).__name__} of degree {basis.degree}'}, {where}"
    return Pair(
        work,
        peer,
        lambda: basis.evaluate(c, x),
        lambda: theirs(x),
        lambda ours, theirs: (np.ravel(ours), np.ravel(np.transpose(theirs))),
        1e-10,
    )


def chebval(c):
    return lambda x: npp.chebyshev.chebval(x, c)


def subdivision():
    c, basis = data(201, 2), Bernstein(200)
    curve = bezier.Curve(c.T, 200)
    return Pair(
        "Bézier subdivision from scratch, degree 200",
        "bezier `specialize`",
        lambda: basis.conversion(Bernstein(200, domain=(0, 0.3))) @ c,
        lambda: curve.specialize(0, 0.3),
        lambda ours, theirs: (ours, theirs.nodes.T),
    )


def values():
    for points in (1, 100_000):
        yield evaluation(Chebyshev(64), "NumPy `chebval`", chebval, points)
    yield evaluation(Chebyshev(64), "chebtools", lambda c: ChebyshevExpansion(c, -1, 1).y, 100)
    into_chebyshev = Legendre(1000).conversion(Chebyshev(1000))
    yield evaluation(Legendre(1000), "NumPy `chebval`", lambda c: chebval(into_chebyshev @ c), 1000)
    yield evaluation(Chebyshev(19_999), "NumPy `chebval`", chebval, 20_000)
    nodal = Lagrange.chebyshev(64)
    yield evaluation(
        nodal,
        "`BarycentricInterpolator`",
        partial(interpolate.BarycentricInterpolator, nodal.points),
    )
    yield evaluation(
        Bernstein(3),
        "bezier",
        lambda c: bezier.Curve(c.T, 3).evaluate_multi,
        1000,
        data(4, 2),
        "a plane cubic",
    )
    yield subdivision()
    pieces, c = polydiff.from_scipy(theirs := spline())
    yield evaluation(pieces, "`PPoly`", lambda _: theirs, 100_000, c, "10,000 cubic pieces")


def points(work, peer, make, theirs):
    return Pair(work, peer, lambda: make().points, theirs, lambda ours, rule: (ours, rule[0]))


def sampling():
    basis = Chebyshev(1024)
    yield Pair(
        "`interpolate`, Chebyshev of degree 1024",
        "chebpy",
        lambda: basis.interpolate(np.exp),
        lambda: Chebtech.initfun_fixedlen(np.exp, 1025),
    )
    legendre = Legendre(63)
    ours, theirs = np.exp(legendre.points), np.exp(np.cos(flt.theta(64)))
    yield Pair(
        "`interpolate`, Legendre, from 64 values",
        "flt",
        lambda: legendre.interpolate(ours),
        lambda: flt.dlt(theirs),
    )
    yield points(
        "64 Gauss–Legendre nodes",
        "`roots_legendre`",
        lambda: Lagrange.gauss(63),
        lambda: special.roots_legendre(64),
    )
    yield points(
        "100,000 Gauss–Legendre nodes",
        "fastgl",
        lambda: Lagrange.gauss(99_999),
        lambda: fastgl.roots_legendre(100_000),
    )
    yield points(
        "1000 Gauss–Jacobi nodes",
        "`roots_jacobi`",
        lambda: polydiff.Jacobi(999, 0.5, 0.3),
        lambda: special.roots_jacobi(1000, 0.5, 0.3),
    )


def bratu():
    x = np.linspace(0, 1, 33)
    problem = lambda x, y: np.vstack([y[1], -np.exp(y[0])]), lambda ya, yb: np.array([ya[0], yb[0]])
    return Pair(
        "Bratu's problem to 1e-13",
        "SciPy `solve_bvp`",
        lambda: polydiff.solve_bvp(*problem, Chebyshev(16, domain=(0, 1)), np.zeros((2, 17))),
        lambda: integrate.solve_bvp(*problem, x[::8], np.zeros((2, 5)), tol=5e-11, max_nodes=10**5),
        lambda ours, theirs: (ours.sol(x)[0] + 1, theirs.sol(x)[0] + 1),
        1e-13,
    )


def layer(width=1e-6, degree=8192):
    """Solve width u'' + u' = 0, with u(0) = 1 and u(1) = 0."""
    x, basis = np.append(0, np.geomspace(width / 100, 1, 99)), Chebyshev(degree, domain=(0, 1))

    def ours(space=basis):
        return polydiff.linear_ode(
            space, [0, 1, width], 0, [(space.evaluation([0, 1]), [1, 0])]
        ).solve()

    def scipy():
        # Its mesh is told where the layer is.
        return integrate.solve_bvp(
            lambda x, y: np.vstack([y[1], -y[1]]) / width,
            lambda ya, yb: np.array([ya[0] - 1, yb[0]]),
            x,
            np.zeros((2, 100)),
            tol=1e-7,
            max_nodes=10**6,
        )

    def dense():
        D = nodal.derivative().toarray()
        A = width * nodal.derivative(2).toarray() + D
        A[[0, -1]] = np.eye(degree + 1)[[0, -1]]
        return np.linalg.solve(A, np.eye(1, degree + 1)[0])

    nodal, work = Lagrange.chebyshev(degree, domain=(0, 1)), "a layer of width 1e-6"
    pieces = polydiff.Piecewise([Chebyshev(40, domain=d) for d in pairwise([0, 40 * width, 1])])
    for space, name in [(basis, f"{work}, degree {degree}"), (pieces, f"{work}, two pieces")]:
        yield Pair(
            name,
            "SciPy `solve_bvp`, graded mesh",
            partial(ours, space),
            scipy,
            lambda ours, theirs, space=space: (space.evaluate(ours, x), theirs.sol(x)[0]),
            1e-9,
        )
    yield Pair(
        f"{work}, degree {degree}",
        "dense solve",
        ours,
        dense,
        lambda ours, theirs: (basis.evaluate(ours, x), nodal.evaluate(theirs, x)),
        1e-5,
    )


def equations():
    yield boundary_value_problem()
    yield bratu()
    yield from layer()


def report(group):
    header = ("work", "peer", "time, ours / theirs", "speed-up", "peak memory")
    return table(header, (pair.measured() for pair in globals()[group]()))
