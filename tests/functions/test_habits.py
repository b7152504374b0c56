"""The habits that a `Function` shares with NumPy's series and arrays."""

import operator
import pickle

import numpy as np
import pytest
from numpy import polynomial
from scipy import special, stats
from scipy.interpolate import CubicSpline

import polydiff
from polydiff import Chebyshev, Fourier, Function, Legendre, Piecewise, TensorProduct

from support.samples import every_case

KINDS = ["Polynomial", "Chebyshev", "Legendre", "Laguerre", "Hermite", "HermiteE"]
X = Function(Chebyshev(1), [0, 1])
GRID = np.linspace(-1, 1, 200)[1:-1]
SPACES = [
    Legendre(3),
    polydiff.Bernstein(3),
    Fourier(5),
    Piecewise([Chebyshev(1, domain=(-1, 0)), Legendre(3, domain=(0, 1))]),
]


def close(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=1e-11, atol=1e-11)


def seeded(space, *batch):
    return Function(space, np.random.default_rng(0).uniform(-1, 1, (space.size, *batch)))


@pytest.mark.parametrize("name", KINDS)
def test_a_series_keeps_its_habits(name):
    series = getattr(polynomial, name)([1, -2, 3, 0], domain=(3, 1))
    f = Function(series)
    assert f.degree() == series.degree()
    close(f.domain, series.domain)
    close(f.linspace(), series.linspace())
    assert polydiff.to_numpy(f) == series
    close(polydiff.to_scipy(f)(GRID + 2), series(GRID + 2))
    close(
        Function(Legendre(2), [1, 2, 3])(series)(2.5), polynomial.Legendre([1, 2, 3])(series(2.5))
    )


@every_case
def test_the_habits_in_every_basis(make):
    basis = make(3).basis
    series = polynomial.Polynomial([1, 2j, -1, 1 + 1j])
    x = np.linspace(*map(float, basis.domain), 9)
    f = Function.fit(x, series(x), basis)
    assert f.degree() == 3
    close(f.linspace(9), (x, series(x)))
    close(np.real(f)(x), series(x).real)
    close(np.imag(f)(x), series(x).imag)
    close(polydiff.to_numpy(f)(x), series(x))
    close((f.imag > series(x[4]).imag)(x[[1, 7]]), 1.0 * (x[[1, 7]] > x[4]))
    close(f(np.poly1d([0.25, 0, 0.5]))(GRID), series(GRID**2 / 4 + 0.5))


def test_splines_and_chaospy():
    spline = CubicSpline([0, 1, 2, 4], [0, 1, 0, 2])
    close(polydiff.to_scipy(Function(spline))(GRID + 2), spline(GRID + 2))
    assert Function(spline).degree() == 3
    chaospy = pytest.importorskip("chaospy")
    q = chaospy.variable(2)
    close(polydiff.to_chaospy(Function(q[0] * q[1] + 1))(2, 3), 7)


def test_a_fit_is_numpys():
    x, y, w = np.random.default_rng(1).uniform(1, 4, (3, 30))
    series = polynomial.Chebyshev.fit(x, y, 4, w=w)
    f = Function.fit(x, y, 4, w)
    close(f.coef, series.coef)
    close(f.domain, series.domain)
    close(Function.fit(np.ma.masked_greater([0, 1, 9], 5), [1, 2, 3], 1).domain, [0, 1])


@pytest.mark.parametrize(
    "call",
    [
        lambda x: np.angle(np.exp(5j * x)),
        lambda x: np.angle(x - 0.3, deg=True),
        lambda x: np.clip(3 * x, -1, x**2),
        lambda x: np.clip(x, None, 0.2) + np.clip(x, 0, np.inf),
        lambda x: np.where(x > 0.2, np.exp(x), -1),
        lambda x: np.where(x, 2, x) + np.where(False, x, 3),
        lambda x: np.sinc(9 * x),
        lambda x: special.airy(4 * x)[2] + np.modf(2.5 * x)[0],
        lambda x: 1.0 * (x < x**3) + 2 * (x >= x) + 4 * (x > x) + 8 * (0.3 <= x),  # noqa: SIM300
        lambda x: polynomial.polynomial.polyval(x, [1, 2, 3]),
        lambda x: np.dot([2, 3], np.array([x, x**2], dtype=object)),
        lambda x: (x * np.array([x, x**2], dtype=object))[1],
    ],
)
def test_numpys_functions_mean_the_same(call):
    close(call(X)(GRID), call(GRID).astype(float))


def test_a_narrow_step_is_found():
    close(((X - 0.3) ** 2 < 1e-8).integral(), 2e-4)


@pytest.mark.parametrize("compare", [operator.lt, operator.le, operator.gt, operator.ge])
def test_only_a_comparison_has_no_truth_value(compare):
    for step in compare(X, 0), compare(0, X), compare(np.float64(0), X), compare(X, X**2):
        for same in step, pickle.loads(pickle.dumps(step)):
            with pytest.raises(TypeError, match="no truth value"):
                bool(same)
        assert all([+step, 1 * step, step.real, Function(step)])
    assert all([0 * X, np.less(X, 0), np.less(np.float64(0), X)])


@pytest.mark.parametrize("space", SPACES, ids=lambda space: type(space).__name__)
def test_a_batch_takes_a_number_for_each_member(space):
    f = seeded(space, 2)
    numbers = np.array([0.25, -0.125])
    x, values = f.linspace(8)
    for call in operator.add, operator.sub, operator.mul, np.maximum, operator.lt:
        close(call(f, numbers)(x[1:-1]), 1.0 * call(values, numbers)[1:-1])
        close(call(numbers, f)(x[1:-1]), 1.0 * call(numbers, values)[1:-1])
    assert (f / numbers).space == space
    close((f / numbers)(x), values / numbers)
    close((f ** np.array([2, 3]))(x), values ** [2, 3])


def test_a_chaos_and_a_decaying_batch():
    f = seeded(polydiff.from_distribution([stats.norm(), stats.uniform()], 2), 3)
    close((f - f.integral(weighted=True)).integral(weighted=True), np.zeros(3))
    g = seeded(polydiff.HermiteFunctions(4), 2)
    close((g / g.norm()).norm(), np.ones(2))


@pytest.mark.parametrize(
    "basis",
    [
        polydiff.Recurrence(3, 1, 0, [0, 1, 2, 3, 4]),
        polydiff.Recurrence(3, 1, 0, lambda j: j, orthogonal=True),
        polydiff.from_distribution(stats.binom(8, 0.3), 3),
        Legendre(3).monic(),
        Legendre(3).orthonormal(),
    ],
)
def test_a_family_moves_to_another_domain(basis):
    f = seeded(basis)
    moved = f.convert(domain=(0, 1))
    close(moved(GRID), f(GRID))
    close((moved * moved).domain, [0, 1])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Function(Legendre(2)), TypeError, "needs coefficients"),
        (lambda: Function(np.sin), TypeError, "no adapter"),
        (lambda: polydiff.to_numpy(X, [1, 2]), TypeError, "its own coefficients"),
        (lambda: polydiff.to_scipy(Legendre(2)), TypeError, "coefficients c"),
        (lambda: seeded(Fourier(4)).degree(), ValueError, "no degree"),
        (lambda: seeded(TensorProduct([Legendre(1)] * 2)).degree(), ValueError, "no degree"),
        (lambda: np.isreal(X), TypeError, "isreal"),
        (lambda: np.array([X, X]), TypeError, "no array"),
        (lambda: seeded(Legendre(2), 2) + np.ones(3), TypeError, "batch shape"),
        (lambda: seeded(Legendre(2), 2) / np.arange(2), ValueError, "divisor is zero"),
    ],
)
def test_what_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
