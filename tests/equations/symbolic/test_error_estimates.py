"""What `solve` says of unknown numbers, singular ends, and problems that `tol` finds hard."""

import numpy as np
import pytest

from polydiff import Chebyshev, ConditioningWarning, TensorProduct, Unknown, solve, variable

SCALES = [1e-12, 1, 1e12]


def on_a_line(degree=32, domain=(0, 1)):
    space = Chebyshev(degree, domain=domain)
    return Unknown(space), variable(space)


def on_a_square(degree):
    space = TensorProduct([Chebyshev(degree, domain=(0, 1))] * 2)
    return Unknown(space), *variable(space)


def poisson(u, x, y, f):
    laplacian = u.deriv(2, axis=0) + u.deriv(2, axis=1)
    return [laplacian == f, u(0, y) == 0, u(1, y) == 0, u(x, 0) == 0, u(x, 1) == 0]


@pytest.mark.parametrize("scale", SCALES)
def test_an_unresolved_number_is_told_or_refined(scale):
    u, x = on_a_line()
    p = Unknown()
    equations = [u.deriv(2) == np.sin(50 * x), u(0) == 0, u(1) == 1, p == scale * u.deriv(2)(1)]
    with pytest.warns(ConditioningWarning, match="does not resolve"):
        solve(equations)
    assert solve(equations, tol=1e-10)[p] / scale == pytest.approx(np.sin(50), abs=1e-10)


@pytest.mark.parametrize("tol", [None, 1e-12])
@pytest.mark.parametrize("scale", SCALES)
def test_numbers_that_are_zero_are_quiet(scale, tol):
    u, x = on_a_line()
    p, q, r, s = (Unknown() for _ in range(4))
    equations = [u == np.sin(2 * np.pi * x), p == scale * u.integral(), q == 2 * p]
    result = solve([*equations, r == scale * u.deriv(2)(0.5), s == u.deriv()(0.25)], tol=tol)
    assert [result[p] / scale, result[q] / scale, result[r] / scale, result[s]] == pytest.approx(
        [0, 0, 0, 0], abs=1e-10
    )


@pytest.mark.parametrize("scale", SCALES)
def test_an_unresolved_number_on_a_box_is_told_or_refined(scale):
    u, x, y = on_a_square(12)
    p = Unknown()
    f = -2 * np.pi**2 * np.sin(np.pi * x) * np.sin(np.pi * y)
    equations = [*poisson(u, x, y, f), p == scale * u.deriv(5, axis=0)(0, 0.5)]
    with pytest.warns(ConditioningWarning, match="does not resolve"):
        solve(equations)
    assert solve(equations, tol=1e-5)[p] / scale == pytest.approx(np.pi**5, rel=1e-5)


@pytest.mark.parametrize("tol", [None, 1e-10])
@pytest.mark.parametrize("scale", SCALES)
def test_numbers_that_are_zero_on_a_box_are_quiet(scale, tol):
    u, x, y = on_a_square(18)
    p, q = Unknown(), Unknown()
    f = np.sin(2 * np.pi * x) * np.sin(np.pi * y) + scale * q
    result = solve([*poisson(u, x, y, f), p == scale * u(0.5, 0.3), u.integral() == 0], tol=tol)
    assert [result[p] / scale, result[q] * scale] == pytest.approx([0, 0], abs=1e-10)


@pytest.mark.parametrize("scale", SCALES)
def test_a_beam_with_a_point_load_is_quiet_at_any_scale(scale):
    u, x = on_a_line()
    clamped = [u(0) == 0, u(1) == 0, u.deriv()(0) == 0, u.deriv()(1) == 0]
    beam = (scale * u.deriv(2) - abs(x - 0.5) / 2).deriv(2) == 0
    assert solve([beam, *clamped], tol=1e-10)[u](0.5) * scale == pytest.approx(1 / 192, rel=1e-10)


def test_a_volterra_equation_of_the_first_kind():
    u, x = on_a_line()
    result = solve([u.integ(kernel=lambda x, t: np.sin(x - t)) == x**2], tol=1e-10)
    points = np.linspace(0, 1, 21)
    assert result[u](points) == pytest.approx(2 + points**2, abs=3e-10)


def test_a_space_of_degree_one_is_a_start():
    u, _ = on_a_line(1)
    linear = [u.deriv(2) == u, u(0) == 1, u(1) == np.e]
    assert solve(linear, tol=1e-10)[u](0.5) == pytest.approx(np.exp(0.5), rel=1e-10)
    with pytest.raises(ValueError, match="at least the order 2"):
        solve(linear)
    nonlinear = [u.deriv(2) == 2 * u**3, u(0) == 1, u.integral() == np.log(2)]
    assert solve(nonlinear, {u: 1}, tol=1e-10)[u](1) == pytest.approx(0.5, rel=1e-9)
    u, x, y = on_a_square(1)
    f = -2 * np.pi**2 * np.sin(np.pi * x) * np.sin(np.pi * y)
    assert solve(poisson(u, x, y, f), tol=1e-9)[u](0.5, 0.5) == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("tol", [1e-3, 1e-10])
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize(("centre", "rim"), [(0, 1), (1, 0), (5, 7)])
def test_an_impossible_condition_at_a_singular_end_is_told(centre, rim, order, tol):
    u, x = on_a_line(domain=sorted([centre, rim]))
    equation = u.deriv(2) + u.deriv() / (x - centre) == -1
    with pytest.warns(ConditioningWarning, match=f"singular at {centre}, where no solution"):
        solve([equation, u.deriv(order)(centre) == 2, u(rim) == 0], tol=tol)


@pytest.mark.parametrize(("power", "order"), [(1 / 3, 0), (0.5, 0), (1.5, 1), (2, 1), (2.5, 0)])
def test_a_possible_condition_at_a_singular_end_is_quiet(power, order):
    u, x = on_a_line()
    equation = x**2 * u.deriv(2) + x * u.deriv() == power**2 * u
    result = solve([equation, u.deriv(order)(0) == 0, u(1) == 1], tol=1e-8)
    assert result[u](0.3) == pytest.approx(0.3**power, abs=1e-8)


def test_a_true_layer_at_a_nearly_singular_end_is_quiet():
    u, x = on_a_line()
    result = solve([(x + 1e-12) * u.deriv(2) + u.deriv() == 0, u(0) == 0, u(1) == 1], tol=1e-8)
    assert result[u](0.3) == pytest.approx(np.log1p(0.3e12) / np.log1p(1e12), abs=1e-8)


def test_noise_is_given_up_early():
    u, x = on_a_line()
    with pytest.warns(ConditioningWarning, match=r"not resolved by \d{3,4} terms"):
        solve([u.deriv(2) == np.sin(1e9 * x), u(0) == 0, u(1) == 0], tol=1e-10)
