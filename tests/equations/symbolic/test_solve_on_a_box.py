"""Equations as they are written, in several variables."""

import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from numpy.testing import assert_allclose

import polydiff
from polydiff import Chebyshev, Fourier, Piecewise, TensorProduct, Unknown, eigs, solve, variable

POINTS = np.array([[0.13, 0.5, 0.77, 0.99], [0.9, 0.21, 0.55, 0.02]])
TOLS = pytest.mark.parametrize("tol", [None, 1e-10])


def square(degree=20, first=None):
    side = Chebyshev(degree, domain=(0, 1))
    space = TensorProduct([first or side, side])
    return *variable(space), Unknown(space)


def dx(f, m=1):
    return f.deriv(m, axis=0)


def dy(f, m=1):
    return f.deriv(m, axis=1)


def laplacian(f):
    return dx(f, 2) + dy(f, 2)


def on_walls(f, x, y):
    return [f(0, y) == 0, f(1, y) == 0, f(x, 0) == 0, f(x, 1) == 0]


@TOLS
def test_any_linear_wall(tol):
    x, y, u = square()
    miss = u - (exact := exp(x) * sin(2 * y + 1))
    walls = [miss(0, y) == 0, (dx(miss) + (1 + y) * miss)(1, y) == 0]
    walls += [miss(x, 0) == 0, dy(miss)(x, 1) + dx(miss)(x, 1) / 4 == 0]
    found = solve([laplacian(u) + u.integral() == -3 * exact + exact.integral(), *walls], tol=tol)
    assert_allclose(found[u](*POINTS), exp(POINTS[0]) * sin(2 * POINTS[1] + 1), atol=1e-10)


@TOLS
def test_neumann_walls_and_a_mean(tol):
    x, y, u = square()
    walls = on_walls(dx(u), x, y)[:2] + on_walls(dy(u), x, y)[2:]
    found = solve([laplacian(u) == -(pi**2) * cos(pi * x), *walls, u.integral() == 2], tol=tol)[u]
    assert_allclose(found(*POINTS), 2 + cos(pi * POINTS[0]), atol=1e-10)


@TOLS
def test_elasticity_with_a_loaded_edge(tol):
    x, y, u = square()
    v = Unknown(u._space)
    a, b = u - sin(x + 2 * y), v - exp(x * y)
    xx, yy, xy = 3 * dx(a) + dy(b), dx(a) + 3 * dy(b), dy(a) + dx(b)
    equations = [dx(xx) + dy(xy) == 0, dx(xy) + dy(yy) == 0, xy(x, 1) == 0, yy(x, 1) == 0]
    result = solve([*equations, *on_walls(a, x, y)[:3], *on_walls(b, x, y)[:3]], tol=tol)
    assert_allclose(result[v](*POINTS), exp(POINTS.prod(axis=0)), atol=1e-9)


@pytest.mark.exhaustive
def test_bratus_fold():
    (x, y, u), lam, result = square(28), Unknown(), None
    bratu = [laplacian(u) + lam * exp(u) == 0, *on_walls(u, x, y)]
    for height in (0.7, 1.4):
        result = solve([*bratu, u(0.5, 0.5) == height], result)
    v = Unknown(u._space)
    null = [laplacian(v) + lam * exp(u) * v == 0, *on_walls(v, x, y), v(0.5, 0.5) == 1]
    fold = solve([*bratu, *null], result | {v: result[u]})
    assert fold[lam] == pytest.approx(6.808124423, abs=2e-9)
    with pytest.raises(RuntimeError, match="Newton"):
        solve([laplacian(u) + 7 * exp(u) == 0, *bratu[1:]])


@TOLS
@pytest.mark.parametrize(
    "first", [None, Piecewise([Chebyshev(18, domain=d) for d in [(0, 0.5), (0.5, 1)]])]
)
def test_scherks_minimal_surface(first, tol):
    x, y, u = square(28, first)
    area = (1 + dy(u) ** 2) * dx(u, 2) - 2 * dx(u) * dy(u) * dx(dy(u)) + (1 + dx(u) ** 2) * dy(u, 2)
    found = solve([area == 0, *on_walls(u - np.log(cos(x) / cos(y)), x, y)], tol=tol)[u]
    assert_allclose(found(*POINTS), np.log(cos(POINTS[0]) / cos(POINTS[1])), atol=1e-10)


@pytest.mark.parametrize("is_periodic", [False, True])
def test_kovasznays_flow_by_its_stream_function(is_periodic):
    y, x, psi = square(26, Fourier(16, domain=(0, 1)) if is_periodic else None)
    rate = 10 - np.hypot(10, 2 * pi)
    miss = psi + exp(rate * x) * sin(2 * pi * y) / (2 * pi)
    w = laplacian(psi)
    flow = laplacian(w) / 20 == (1 + dx(psi)) * dy(w) - dy(psi) * dx(w)
    walls = on_walls(miss, y, x)[2:] + on_walls(dy(miss), y, x)[2:]
    if not is_periodic:
        walls += on_walls(miss, y, x)[:2] + on_walls(dx(miss), y, x)[:2]
    exact = -exp(rate * POINTS[1]) * sin(2 * pi * POINTS[0]) / (2 * pi)
    assert_allclose(solve([flow, *walls])[psi](*POINTS), exact, atol=1e-9)


def test_the_same_flow_in_velocity_and_pressure():
    y, x, u = square(26, Fourier(16, domain=(0, 1)))
    v, p, rate = Unknown(u._space), Unknown(u._space), 10 - np.hypot(10, 2 * pi)
    misses = (
        u - 1 + exp(rate * x) * cos(2 * pi * y),
        v - rate / (2 * pi) * exp(rate * x) * sin(2 * pi * y),
    )
    flow = [u * dy(f) + v * dx(f) + g == laplacian(f) / 20 for f, g in [(u, dy(p)), (v, dx(p))]]
    walls = [each for miss in misses for each in on_walls(miss, y, x)[2:]]
    found = solve([*flow, dy(u) + dx(v) == 0, *walls, p(0, 0) == 0], {u: 1})[p]
    assert_allclose(found(*POINTS), (1 - exp(2 * rate * POINTS[1])) / 2, atol=1e-9)


@TOLS
def test_a_degenerate_guess_and_a_radiating_wall(tol):
    x, y, u = square(28)
    exact = np.sqrt(2 + x + y)
    heat = dx(u * dx(u)) + dy(u * dy(u)) == 0
    walls = [*on_walls(u - exact, x, y)[:3], (dy(u) + u**4)(x, 1) == (dy(exact) + exact**4)(x, 1)]
    found = solve([heat, *walls], tol=tol)[u]
    assert_allclose(found(*POINTS), np.sqrt(2 + POINTS.sum(axis=0)), atol=1e-10)


def test_eigenvalues_in_a_wall_and_squared():
    (x, y, u), lam = square(), Unknown()
    walls = on_walls(u, x, y)
    steklov = eigs([laplacian(u) == 0, *walls[:3], dy(u)(x, 1) == lam * u(x, 1)], lam, k=2)[0]
    assert_allclose(steklov, [pi / np.tanh(pi), 2 * pi / np.tanh(2 * pi)], rtol=1e-9)
    values, modes = eigs([laplacian(u) == lam**2 * u + 2 * lam * u, *walls], lam, k=2)
    assert_allclose(np.abs(values.imag), np.sqrt(2 * pi**2 - 1), rtol=1e-9)
    assert abs(modes[0][u](0.5, 0.5)) == pytest.approx(2)


def test_errors_and_warnings():
    x, y, u = square(6)
    walls = on_walls(u, x, y)
    with pytest.raises(ValueError, match=r"on axis 1, .* needs 2 conditions, got 1"):
        solve([laplacian(u) == 1, *walls[:3]])
    with pytest.raises(ValueError, match=r"u\(y, x\) in .* cannot be solved on a box"):
        solve([laplacian(u) == u(y, x), *walls])
    with pytest.warns(polydiff.ConditioningWarning, match="higher degree there, or tol"):
        solve([laplacian(u) + 6 * exp(u) == 0, *walls])
