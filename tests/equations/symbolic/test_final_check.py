"""`solve` holds its result to the equations as typed: their derivatives, integrals and numbers."""

import numpy as np
import pytest
from scipy import special, stats

import polydiff
from polydiff import Chebyshev, ConditioningWarning, TensorProduct, Unknown, solve, variable

every_tol = pytest.mark.parametrize("tol", [None, 1e-10])
POINTS = np.linspace(0, 1, 11)


def line(length=1, degree=32):
    space = Chebyshev(degree, domain=(0, length))
    return variable(space), Unknown(space), Unknown()


@every_tol
@pytest.mark.parametrize("scale", [1, 1e-9])
def test_a_conductivity_that_jumps_with_the_unknown_is_told(tol, scale):
    _, u, _ = line()
    flux = (1 + 3 * (u > scale / 2)) * u.deriv()
    with pytest.warns(ConditioningWarning, match=r"u > .*jumps near 0\.5,.*smooth the step"):
        solve([flux.deriv() == 0, u(0) == 0, u(1) == scale], tol=tol)


@every_tol
def test_a_load_at_an_unknown_place_is_told(tol):
    x, u, p = line()
    with pytest.warns(ConditioningWarning, match=r"p < x.*jumps near 0\.3,"):
        solve([(u.deriv() - (x > p)).deriv() == 0, u(0) == 0, u(1) == 0, p == 0.3], tol=tol)


def test_a_jump_on_a_box_is_told():
    space = TensorProduct([Chebyshev(8, domain=(0, 1))] * 2)
    (x, y), u = variable(space), Unknown(space)
    flux = (1 + (u > 0.4)) * u.deriv(axis=0)
    walls = [u(0, y) == 0, u(1, y) == 1, u(x, 0) == x, u(x, 1) == x]
    with pytest.warns(ConditioningWarning, match=r"jumps near 0\.4,"):
        solve([flux.deriv(axis=0) + u.deriv(2, axis=1) == 0, *walls], {u: x})


@every_tol
def test_a_step_that_never_switches_is_quiet(tol):
    _, u, _ = line()
    flux = (1 + 3 * (u > 2)) * u.deriv()
    result = solve([flux.deriv() == 0, u(0) == 0, u(1) == 1], tol=tol)
    assert result[u](POINTS) == pytest.approx(POINTS, abs=1e-12)


def test_the_derivative_of_terms_that_cancel_is_quiet():
    x, u, _ = line()
    result = solve([(u - np.log1p(x)).deriv() == 0, u(0) == 0])
    assert result[u](POINTS) == pytest.approx(np.log1p(POINTS), abs=1e-12)


def test_a_corner_and_a_singular_end_are_quiet():
    x, u, _ = line()
    cubic = np.maximum(x - 0.5, 0) ** 3
    result = solve([u.deriv() == cubic.deriv(), u(0) == 0], tol=1e-10)
    assert result[u](1) == pytest.approx(1 / 8, rel=1e-9)
    result = solve([x * (u / x).deriv() == x, u(1) == 2], tol=1e-10)
    assert result[u](0.5) == pytest.approx(0.75, rel=1e-9)


@every_tol
@pytest.mark.parametrize("length", [1, 1e-6, 1e5])
@pytest.mark.parametrize(
    ("integrand", "integral"),
    [
        (lambda t: np.sin(500 * t), (1 - np.cos(500)) / 500),
        (lambda t: t > 0.3, 0.7),
        (lambda t: np.exp(-(((t - 0.37) / 2e-3) ** 2)), 2e-3 * np.sqrt(np.pi)),
        (np.log, -1),
        (np.sqrt, 2 / 3),
    ],
    ids=["fast", "step", "narrow", "logarithm", "root"],
)
def test_an_integral_of_rough_data(integrand, integral, length, tol):
    x, u, _ = line(length)
    result = solve([u.deriv() == 0, u(0) == integrand(x / length).integral()], tol=tol)
    assert result[u](0) == pytest.approx(integral * length, rel=1e-9)


def test_a_running_integral_of_a_step():
    x, u, _ = line()
    result = solve([u.deriv() == (x > 0.3).integ(), u(0) == 0], tol=1e-10)
    assert result[u](POINTS) == pytest.approx(np.maximum(POINTS - 0.3, 0) ** 2 / 2, abs=1e-10)


@every_tol
@pytest.mark.parametrize("seed", range(4))
def test_the_unknown_under_an_integral_of_a_step_and_a_wave(seed, tol):
    random = np.random.default_rng(seed)
    place, k, scale = (
        random.uniform(0.1, 0.9),
        random.uniform(200, 600),
        10 ** random.uniform(-9, 9),
    )
    x, u, _ = line()
    moment = (u * ((x > place) + np.cos(k * x))).integral()
    exact = np.e - np.exp(place) + ((np.exp(1 + 1j * k) - 1) / (1 + 1j * k)).real
    result = solve([u.deriv() == u, moment == scale * exact], tol=tol)
    assert result[u](POINTS) == pytest.approx(scale * np.exp(POINTS), rel=1e-9)


@every_tol
def test_a_step_under_a_kernel(tol):
    x, u, _ = line()
    term = (u * (x > 0.3)).integral(kernel=lambda x, t: x * t)
    result = solve(u == 1 + term, tol=tol)
    slope = (1 - 0.3**2) / 2 / (1 - (1 - 0.3**3) / 3)
    assert result[u](POINTS) == pytest.approx(1 + slope * POINTS, rel=1e-9)


def test_a_step_of_the_unknown_under_an_integral():
    x, u, p = line()
    result = solve([u.deriv() == 1, u(0) == 0, p == (x * (u > 0.3)).integral()], tol=1e-10)
    assert result[p] == pytest.approx((1 - 0.3**2) / 2, rel=1e-9)


def test_an_integral_of_fast_data_on_a_box():
    space = TensorProduct([Chebyshev(4, domain=(0, 1))] * 2)
    (x, y), u = variable(space), Unknown(space)
    mean = (np.sin(300 * x) * (y > 0.3)).integral()
    walls = [u(0, y) == mean, u(1, y) == mean, u(x, 0) == mean, u(x, 1) == mean]
    result = solve([u.deriv(2, axis=0) + u.deriv(2, axis=1) == 0, *walls])
    assert result[u](0.5, 0.5) == pytest.approx(0.7 * (1 - np.cos(300)) / 300, rel=1e-9)


def test_a_weighted_integral_of_a_step():
    space = polydiff.HermiteE(4)
    x, p = variable(space), Unknown()
    assert solve(p == (x > 1).integral(weighted=True))[p] == pytest.approx(stats.norm.sf(1), 1e-9)


def test_an_integral_that_diverges_is_told():
    x, u, _ = line()
    with pytest.warns(ConditioningWarning, match=r"integral .*1 / x.* is not resolved"):
        solve([u.deriv() == 0, u(0) == (1 / x).integral()], tol=1e-8)


def test_an_integrand_that_is_mere_rounding_is_quiet():
    x, u, p = line()
    result = solve([u.deriv() == u, u(0) == 1, p == 1 + ((u - np.exp(x)) ** 2).integral()])
    assert result[p] == pytest.approx(1)


@pytest.mark.parametrize("level", [0, 1])
def test_a_period_that_drops_out_is_told(level):
    circle = polydiff.Fourier(48, domain=(0, 1))
    t, u, period = variable(circle), Unknown(circle), Unknown()
    wright = u.deriv() == 1.8 * period * (1 - np.exp(u(t - 1 / period) - level))
    guess = {u: level + np.sin(2 * np.pi * t), period: 4.1}
    with pytest.raises(RuntimeError, match="singular Jacobian"):
        solve([wright, u(0) == level], guess)


def test_a_number_that_is_zero_is_determined():
    x, u, p = line()
    result = solve([u.deriv(2) == u**2 + p - x**2, u(0) == 0, u(1) == 1, u(0.5) == 0.5], {u: x})
    assert result[p] == pytest.approx(0, abs=1e-12)


def test_an_iterate_that_overflows_blames_the_guess():
    circle = polydiff.Fourier(32)
    t, u, w = variable(circle), Unknown(circle), Unknown()
    van_der_pol = w**2 * u.deriv(2) - w * (1 - u**2) * u.deriv() + u == 0
    with pytest.raises(RuntimeError, match="guess"):
        solve([van_der_pol, u.deriv()(0) == 0], {u: 0.5 * np.cos(t), w: 1}, tol=1e-12)


def test_a_differenced_derivative_is_quiet():
    x, u, _ = line()
    result = solve(u == special.erfi(x).deriv())
    assert result[u](POINTS) == pytest.approx(2 / np.sqrt(np.pi) * np.exp(POINTS**2), rel=1e-9)


@every_tol
def test_an_eigenproblem_with_a_step_under_its_kernel(tol):
    x, u, lam = line()
    term = (u * (x > 0.3)).integral(kernel=lambda x, t: x * t)
    values, _ = polydiff.eigs(u == lam * term, lam, k=1, tol=tol)
    assert values == pytest.approx([3 / (1 - 0.3**3)], rel=1e-9)


@pytest.mark.parametrize(("offset", "level"), [(1e6, 0.3), (0, 5e-5)])
def test_a_jump_beside_a_large_constant_or_near_an_end_is_told(offset, level):
    _, u, _ = line()
    with pytest.warns(ConditioningWarning, match="jumps near"):
        solve([(u + offset + (u > level) / 2).deriv() == 1, u(0) == 0])


@pytest.mark.parametrize("tol", [None, 1e-4, 1e-10])
def test_a_constant_flux_is_quiet(tol):
    _, u, _ = line(degree=48)
    result = solve([(np.sqrt(1 + u) * u.deriv()).deriv() == 0, u(0) == 0, u(1) == 3], tol=tol)
    assert result[u](POINTS) == pytest.approx((1 + 7 * POINTS) ** (2 / 3) - 1, abs=tol or 1e-10)


@pytest.mark.parametrize("degree", [8, 16, 24, 64])
def test_an_integral_equation_at_an_eigenvalue_is_singular(degree):
    x, u, _ = line(degree=degree)
    for equation in u == 1 + u.integral(), u == x + 3 * u.integral(kernel=lambda x, t: x * t):
        with pytest.raises(np.linalg.LinAlgError, match="singular"):
            solve(equation)


def test_a_failure_on_a_conjugate_names_it():
    x, u, _ = line()
    with pytest.raises(RuntimeError, match=r"conj.*not analytic"):
        solve(u + 2 * np.conj(u) == 1j * x)
