"""Arithmetic and calculus of a `Function`, beside NumPy's series and exact fractions."""

import operator
import pickle
from itertools import pairwise

import numpy as np
import pytest
from numpy import polynomial
from scipy.interpolate import CubicSpline

import polydiff
from polydiff import Chebyshev, Fourier, Function, Legendre, Piecewise, TensorProduct

from support import oracle, twins
from support.samples import every_case

KINDS = ["Polynomial", "Chebyshev", "Legendre", "Laguerre", "Hermite", "HermiteE"]


def seeded(space, seed=0, batch=()):
    return Function(space, np.random.default_rng(seed).uniform(-1, 1, (space.size, *batch)))


def close(found, wanted, tol=1e-12):
    assert np.shape(found) == np.shape(wanted)
    assert np.abs(found - wanted).max() <= tol * np.abs(wanted).max()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", KINDS)
def test_every_shared_method_agrees_with_numpy(name, seed):
    rng, kind = np.random.default_rng(seed), getattr(polynomial, name)
    domain, window = rng.uniform(-1, 1, (2, 2)) / 2 + np.array([-1, 1]) * rng.choice(
        [-1, 1], (2, 1)
    )
    p, q = (kind(rng.uniform(-1, 1, rng.integers(1, 9)), domain, window) for _ in range(2))
    f, g = (Function(*polydiff.from_numpy(each)) for each in (p, q))
    calls = [
        operator.add,
        operator.sub,
        operator.mul,
        lambda a, b: 2 - a / 3 + 1j * b,
        lambda a, b: a**3,
        lambda a, b: a**0,
        lambda a, b: a - a,
        lambda a, b: a * q + q,
        lambda a, b: a.deriv(2),
        lambda a, b: a.integ(2, [1, -2], lbnd=0.3),
        lambda a, b: a.convert((-2, 3), window=(0, 2)),
    ]
    for call in calls:
        ours, theirs = call(f, g), call(p, q)
        assert type(ours.space) is type(f.space)
        close(ours.coef, theirs.coef, 1e-11)
    x = np.linspace(*domain, 7)
    close(f(x), p(x))
    close(f(g / 9)(x), p(q(x) / 9), 1e-11)
    close((q * f).coef, (q * p).coef)
    close(polynomial.Legendre.cast(f).coef, polynomial.Legendre.cast(p).coef, 1e-10)
    if p.degree():
        assert np.abs(f.roots(everywhere=True)[:, None] - p.roots()).min(axis=0).max() < 1e-7


def exact_values(f, x):
    return f.space.evaluation(oracle.fractions(x)).exact() @ oracle.fractions(f.coef)


@every_case
def test_the_laws_of_a_ring_and_the_product_rule(make):
    f, g, h = (seeded(make(n).basis, n) for n in (4, 3, 2))
    if len({each.space.domain for each in (f, g, h)}) > 1:  # It is that of the nodes.
        g, h = seeded(f.space, 1), seeded(f.space, 2)
    x = np.linspace(*f.space.domain, 12)
    a, b, c = (exact_values(each, x) for each in (f, g, h))
    for found, wanted in [(f * g, a * b), (g + f, a + b), (h * (f - g), c * (a - b))]:
        close(exact_values(found, x).astype(float), wanted.astype(float))
    assert (f * g).space.degree == f.space.degree + g.space.degree
    close(((f * g) * h)(x), (f * (g * h))(x))
    close((f * g).deriv()(x), (f.deriv() * g + f * g.deriv())(x))
    close(f.integ().deriv()(x), a.astype(float))
    close(f.integ(lbnd=x[0])(x[-1]), f.integral())


@pytest.mark.parametrize(
    "basis",
    [
        polydiff.Jacobi(5, 0.3, 2),
        polydiff.Bernstein(5),
        polydiff.Lagrange.lobatto(5),
        polydiff.Hermite(5).orthonormal(),
        twins.Bernoulli(5),
    ],
    ids=repr,
)
def test_a_product_stays_in_the_family(basis):
    f, x = seeded(basis), np.linspace(*basis.domain, 13)
    square = f * Function(Chebyshev(5, domain=basis.domain), f.coef)
    assert square.space == basis.resized(10)
    close(square(x), f(x) * Chebyshev(5, domain=basis.domain).evaluate(f.coef, x))


def test_given_nodes_give_way_to_chebyshev():
    f = Function(polydiff.Lagrange([0, 1, 3]), [0, 1, 9])
    assert (f + f).space == f.deriv().space == f.space
    assert (f * f).space == Chebyshev(4, domain=(0, 3))
    close(f.integ()(3), 9)


@pytest.mark.parametrize("family", [Chebyshev, Legendre, polydiff.Bernstein])
@pytest.mark.parametrize("degree", [300, 2500])
def test_long_products(family, degree):
    degree = min(degree, 700) if family is polydiff.Bernstein else degree
    f, g, x = seeded(family(degree)), seeded(family(degree), 1), np.linspace(0.01, 0.99, 50)
    close((f * g)(x), f(x) * g(x), 1e-11)


def pieces(*breaks, family=Legendre):
    return Piecewise([family(3, domain=ends) for ends in pairwise(breaks)])


LINES = [
    Legendre(4, domain=(0, 2)),
    polydiff.Monomial(3, domain=(0, 2)),
    polydiff.Lagrange([0, 0.5, 2]),
    polydiff.HermiteInterpolation([0, 2], 2),
    Chebyshev(0, domain=(2, 0)),
    pieces(0, 0.3, 2),
    pieces(0, 0.1 * 3, 1, 2, family=polydiff.Bernstein),
    Fourier(6, domain=(0, 2)),
    Fourier(5, domain=(0, 2)),
    Fourier(1, domain=(0, 2)),
]


@pytest.mark.parametrize("theirs", LINES, ids=repr)
@pytest.mark.parametrize("ours", LINES, ids=repr)
def test_any_two_spaces_on_a_line_and_on_a_box(ours, theirs):
    f, g, (x, y) = (
        seeded(ours, 0, (2,)),
        seeded(theirs, 1),
        np.linspace(0.01, 1.98, 18).reshape(2, 9),
    )
    close((f * g)(x), f(x) * g(x)[:, None])
    close((f - g)(x), f(x) - g(x)[:, None])
    f, g = seeded(TensorProduct([ours, theirs])), seeded(TensorProduct([theirs, ours]), 1)
    close((f * g + g - 1)(x, y), (f(x, y) + 1) * g(x, y) - 1)
    close(f.integ(axis=1, k=2).deriv(axis=1)(x, y), f(x, y))
    close(f.integral(0).integral(), f.integral())


def test_breakpoints_that_agree_to_rounding_are_one():
    total = seeded(LINES[5]) + seeded(LINES[6])
    assert total.space.breakpoints.tolist() == [0, 0.3, 1, 2]
    assert {type(piece) for piece in total.space.bases} == {Legendre}


def test_a_period():
    wave = Function.approximate(np.cos, Fourier(3))
    assert (wave * wave).space == Fourier(5)
    assert isinstance(wave.integ().space, Fourier)
    assert isinstance((wave * wave).integ().space, Chebyshev)
    close((wave * wave).integ()(1), 0.5 + np.sin(2) / 4)
    close(Function(Fourier(2), [1, -1]).deriv()(1), -np.sin(1))


def test_decaying_functions():
    bell = Function.approximate(lambda x: np.exp(-x * x / 2), polydiff.HermiteFunctions(4))
    x = np.linspace(-3, 3, 7)
    close((bell * bell)(x), np.exp(-x * x))
    close((polynomial.Polynomial([0, 1]) * bell + bell.deriv() + bell)(x), bell(x))
    close(bell.deriv().integ()(x), bell(x))
    close(np.sin(bell)(x), np.sin(bell(x)))
    close([bell.max(), bell.norm(1), bell.norm() ** 4], np.array([1, np.sqrt(2 * np.pi), np.pi]))
    tail = Function.approximate(lambda x: x * np.exp(-x), polydiff.LaguerreFunctions(4))
    close([tail.argmax(), tail.norm(1), tail.integ(k=-1)(1)], np.array([1, 1, -2 / np.e]), 1e-11)
    for call in (lambda: bell + 1, lambda: np.exp(bell), bell.integ, lambda: 1 / bell):
        with pytest.raises(ValueError, match="does not decay"):
            call()


def test_polynomials_of_other_libraries_may_have_any_domain():
    f, x = seeded(Legendre(3, domain=(0, 2))), np.linspace(0, 2, 9)
    spline = CubicSpline([-1, 0.5, 1, 1.5], [1, 0, 2, 1])
    close((f * spline)(x), f(x) * spline(x))
    assert (f * spline).space.breakpoints.tolist() == [0, 0.5, 1, 2]
    close((f + np.poly1d([1, 0, 0]))(x), f(x) + x * x)
    with pytest.raises(ValueError, match="same domain"):
        f + seeded(Legendre(3))


def chaos(degree):
    indices = [k for k in np.ndindex(*[degree + 1] * 3) if sum(k) <= degree]
    factors = [polydiff.HermiteE(degree), Legendre(degree), polydiff.Laguerre(degree)]
    return TensorProduct([factor.orthonormal() for factor in factors], indices=indices)


def test_a_chaos_grows():
    f, g, x = seeded(chaos(3)), seeded(chaos(2), 1), np.random.default_rng(2).uniform(0, 1, (3, 20))
    product = f * g
    assert sorted(product.space.indices.tolist()) == chaos(5).indices.tolist()
    close(product(*x), f(*x) * g(*x))
    close((g + f - 1)(*x), f(*x) + g(*x) - 1)
    close(
        [(f * f).integral(weighted=True), f.norm(weighted=True) ** 2], np.full(2, f.coef @ f.coef)
    )
    close(f.integ(axis=1).deriv(axis=1)(*x), f(*x))
    mean, is_first = f.integral((1, 2), weighted=True), ~f.space.indices[:, 1:].any(axis=1)
    close(mean.coef, f.coef[is_first])
    close(f.integral(2, weighted=True).integral(weighted=True), f.coef[0])
    assert (f + product - product).trim(1e-9).space.size == f.space.size
    for call in (lambda: np.exp(f), f.max, lambda: 1 / f):
        with pytest.raises(ValueError, match="chaos"):
            call()


def test_a_chaos_takes_chaospy_polynomials():
    q = pytest.importorskip("chaospy").variable(2)
    f, x = seeded(chaos(2)), np.random.default_rng(2).uniform(0, 1, (3, 20))
    close((f * (q[0] ** 2) + q[1])(*x), f(*x) * x[0] ** 2 + x[1])


def test_a_chaos_that_cannot_grow():
    f = seeded(TensorProduct([polydiff.Newton([0, 1])] * 2, indices=[[0, 0], [0, 1], [1, 0]]))
    with pytest.raises(ValueError, match="cannot grow"):
        f * f


def test_a_basis_that_loses_the_digits_warns():
    f = Function(polydiff.Monomial(20), polynomial.chebyshev.cheb2poly([0] * 20 + [1]))
    with pytest.warns(polydiff.ConditioningWarning, match="cancel"):
        f * f


def test_it_is_an_immutable_pair_and_no_array():
    c = np.arange(3.0)
    f = Function(Legendre(2), c)
    c[0] = 5
    assert f == pickle.loads(pickle.dumps(f)) == Function(*polydiff.adapt(f)) != 2 * f
    assert repr(f) == "Function(Legendre(2), [0., 1., 2.])"
    assert len(repr(seeded(pieces(*range(100))))) < 100
    for call in (len, iter, np.asarray, lambda f: f * np.ones(3), lambda f: np.ones(3) + f):
        with pytest.raises(TypeError):
            call(f)
    with pytest.raises(ValueError, match="read-only"):
        f.coef[0] = 1
    with pytest.raises(AttributeError, match="immutable"):
        f.coef = c
