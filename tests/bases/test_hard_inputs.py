"""Inputs on which the obvious algorithm is silently wrong, or the obvious warning is."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from polydiff import (
    Bernstein,
    Chebyshev,
    ConditioningWarning,
    Hermite,
    HermiteInterpolation,
    Jacobi,
    Lagrange,
    Laguerre,
    Legendre,
    Monomial,
    Newton,
    TensorProduct,
)

from support import assert_close, quietly, recorded


@pytest.mark.parametrize("degree", [47, 100])
def test_the_diagonal_on_hermite_and_laguerre_nodes(degree):
    # The differential equation gives p''/2p' at each root.
    with quietly():
        x = Hermite(degree).points
        assert_close(np.diag(Lagrange(x).derivative().toarray()), x, 512)
        x = Laguerre(degree).points
        assert_close(np.diag(Lagrange(x).derivative().toarray()), (x - 1) / (2 * x), 2048)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("x", [0, 0.5, 1.25])
def test_a_wide_stencil(x, order):
    row = Lagrange(np.arange(-24, 24) + 0.5).evaluation(x, order)
    assert_close(row.toarray(), row.exact(), 64)


@pytest.mark.parametrize("family", ["gauss", "lobatto", "radau", "chebyshev"])
@pytest.mark.parametrize("degree", [100, 1000, 10000])
def test_a_constant_far_from_the_origin(family, degree):
    basis = getattr(Lagrange, family)(degree, domain=(1000, 1001))
    x, ones = [1000, 1000.0001, 1000.3, 1001], np.ones(degree + 1)
    assert_close(basis.evaluate(ones, x), np.ones(4), 4096)
    assert_close(basis.evaluation(x) @ ones, np.ones(4), 4096)


@pytest.mark.parametrize("degree", [60, 100, 150])
def test_data_that_are_huge_at_the_far_nodes(degree):
    c = Laguerre(degree).interpolate(lambda x: np.exp(0.7 * x))
    assert c[0] == pytest.approx(10 / 3, 1e-12)
    assert Hermite(degree).interpolate(lambda x: np.exp(3 * x))[0] == pytest.approx(
        np.exp(2.25), 1e-12
    )


@pytest.mark.parametrize("degree", [80, 150, 300])
def test_a_product_in_control_points_is_as_good_as_interpolation(degree):
    basis, x = Bernstein(degree, domain=(-1, 1)), np.linspace(-1, 1, 101)
    product = basis.multiplication(lambda x: 1 / (1 + 4 * x**2))
    for c in (np.ones(degree + 1), basis.interpolate(np.exp)):
        expected = basis.evaluate(c, x) / (1 + 4 * x**2)
        assert np.abs(basis.evaluate(product @ c, x) - expected).max() < 1e-9


def pulse(x):
    return 1 + np.exp(-(((x - 1) / 2e-4) ** 2)) / (2e-4 * np.sqrt(np.pi))


@pytest.mark.parametrize("family", [Chebyshev, Legendre])
def test_a_function_is_sampled_as_finely_as_the_basis_resolves(family):
    basis = family(60000, domain=(0, 2))
    product = basis.multiplication(pulse) @ np.eye(1, basis.size)[0]
    assert basis.integral() @ product == pytest.approx(3, 1e-9)


def test_derivatives_at_nodes_beyond_the_domain():
    c = HermiteInterpolation([0, 1, 5, 10], 2, domain=(0, 1)).interpolate(np.sin)
    assert_close(c[1::2], np.cos([0, 1, 5, 10]), 4096)


def test_the_integral_of_a_long_taylor_polynomial():
    S = HermiteInterpolation([0], 200).antiderivative().toarray()
    assert_close(S, np.diag(1 / np.arange(1, 200), -1))
    row = HermiteInterpolation([0], 172, domain=(0, 1)).integral().toarray()[0]
    assert_close(row, 1 / np.arange(1, 173))


def test_a_constant_beside_polynomials_that_overflow():
    plane = TensorProduct([Hermite(300), Hermite(30)])
    assert plane.evaluate(7 * np.eye(1, plane.size)[0], [1, 1]) == 7


def test_gauss_points_take_memory_in_proportion():
    tracemalloc.start()
    points = Jacobi(5000, 0.5, 0.3).points
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * points.nbytes


def through(basis, operator, into, f, x):
    return into.evaluate(operator @ basis.interpolate(f), x)


def converted(basis, into, f, x, order=0):
    return lambda: through(basis, basis.derivative(order, into=into), into, f, x)


def sampled(basis, f, x):
    return lambda: basis.evaluate(basis.interpolate(f), x)


def integral_from_nodes_in(interval):
    basis = Lagrange(Lagrange.chebyshev(30, domain=interval).points, domain=(-1, 1))
    return lambda: basis.integral() @ basis.interpolate(np.exp)


def clusters(degree):
    ends = [(-1, -0.8), (0.8, 1)]
    return np.concatenate([Lagrange.chebyshev(degree, domain=end).points for end in ends])


def on_equispaced_plane(degree):
    plane = TensorProduct([Lagrange.equispaced(degree)] * 2)
    return sampled(plane, lambda x, y: np.exp(x + y), [0.985] * 2)


def into_laguerre(degree, f):
    return converted(Lagrange.chebyshev(degree), Laguerre(degree, domain=(-1, 1)), f, 1)


def monic_sine(length):
    basis = Chebyshev(200, domain=(0, length)).monic()
    return sampled(basis, lambda x: np.sin(280 * x / length), length / 2)


def times_one_in_powers(f):
    return lambda: Monomial(10).evaluate(Monomial(10).multiplication(f) @ np.eye(11)[0], 0.5)


#: A call that loses its digits, and the cause that its warning names.
HOPELESS = {
    "two clusters": (sampled(Lagrange(clusters(20)), np.exp, 0), "42 nodes is ill-conditioned"),
    "two clusters, Newton": (sampled(Newton(clusters(20)), np.exp, 0), "the Newton basis"),
    "integral beyond the nodes": (integral_from_nodes_in((0, 1)), "far beyond the nodes"),
    "equispaced plane": (on_equispaced_plane(40), "41 nodes is ill-conditioned"),
    "derivative into powers": (converted(Chebyshev(100), Monomial(100), np.exp, 1, 1), "cancel"),
    "into fewer powers": (converted(Chebyshev(100), Monomial(99), np.exp, 1), "cancel"),
    "into Laguerre": (into_laguerre(11, lambda x: np.exp(x / 2)), "cancel"),
    "underflow": (monic_sine(1000), "underflow"),
    "a kink in powers": (times_one_in_powers(np.abs), "not resolved"),
}
#: A milder form of each call, and its value.
MILD = {
    "two clusters": (sampled(Lagrange(clusters(5)), lambda x: 1 + x**5, 0), 1),
    "two clusters, Newton": (sampled(Newton(clusters(3)), lambda x: 1 + x**5, 0), 1),
    "integral beyond the nodes": (integral_from_nodes_in((-0.99, 0.99)), 2 * np.sinh(1)),
    "equispaced plane": (on_equispaced_plane(13), np.exp(1.97)),
    "derivative into powers": (converted(Chebyshev(14), Monomial(14), np.exp, 1, 1), np.e),
    "into fewer powers": (converted(Chebyshev(14), Monomial(13), np.exp, 1), np.e),
    "into Laguerre": (into_laguerre(4, lambda x: 1 + x**4), 2),
    "underflow": (monic_sine(4), np.sin(140)),
    "a kink in powers": (times_one_in_powers(np.square), 0.25),
}


@pytest.mark.parametrize(("compute", "cause"), HOPELESS.values(), ids=HOPELESS)
def test_no_digit_goes_in_silence(compute, cause):
    with recorded() as texts:
        compute()
    assert any(cause in text for text in texts)


@pytest.mark.parametrize(("compute", "expected"), MILD.values(), ids=MILD)
def test_a_milder_call_is_quiet_and_right(compute, expected):
    assert compute() == pytest.approx(expected, rel=1e-10)


def test_sound_calls_are_quiet():
    halves = Bernstein(20).conversion(Bernstein(20, domain=(0, 0.25)))
    assert halves.norm() == pytest.approx(1)
    for A in [
        Chebyshev(30).conversion(Chebyshev(30, domain=(0, 1))),
        Lagrange(np.arange(-30, 31)).evaluation(0, 1),
        HermiteInterpolation([-1, 1], 30).derivative(),
    ]:
        assert_close(A.toarray(), A.exact(), 1024)


def test_an_unresolved_factor_names_the_remedy():
    with pytest.warns(ConditioningWarning, match="Piecewise"):
        Legendre(100).multiplication(np.sign)


@pytest.mark.parametrize("degree", [513, 3000])
def test_bernstein_beyond_the_range_of_its_binomials(degree):
    basis, x = Bernstein(degree), np.array([0, 1e-300, 1e-9, 0.125, 0.5, 1 - 2**-40, 1])
    # The control points r^k belong to (1 - t + r t)^n, which is tiny over most of the interval.
    for r in (1, 0.875):
        expected = [float((1 - Fraction(t) * (1 - Fraction(r))) ** degree) for t in x]
        found = basis.evaluate(r ** np.arange(degree + 1), x)
        assert found == pytest.approx(expected, rel=0 if r == 1 else 1e-13, abs=0)


@pytest.mark.parametrize("nodes", ["chebyshev", "gauss"])
def test_few_nodes_at_more_points_than_are_stored(nodes):
    basis = getattr(Lagrange, nodes)(60, domain=(2, 5))
    x = np.random.default_rng(0).uniform(2, 5, 280_000)
    E, y = basis.evaluation(x), np.cos(40 * x)
    assert np.abs(E @ np.sin(basis.points) - np.sin(x)).max() < 1e-14
    assert (E.T @ y) @ np.sin(basis.points) == pytest.approx(
        y @ np.sin(x), abs=1e-14 * np.abs(y).sum()
    )
