"""Initial-value problems need no guess, and a solution on a mesh comes in few pieces."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import polydiff
from polydiff import Chebyshev, Unknown, solve

SYSTEMS = {
    "lorenz": (
        lambda x, y, z: [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z],
        5,
        [-15, -15, 20],
    ),
    "flame": (lambda u: [u**2 - u**3], 2000, [1e-3]),
    "van der pol": (lambda u, v: [v, 20 * (1 - u**2) * v - u], 50, [2, 0]),
    "robertson": (
        lambda a, b, c: [1e4 * b * c - 0.04 * a, 0.04 * a - 1e4 * b * c - 3e7 * b**2, 3e7 * b**2],
        1e4,
        [1, 0, 0],
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_systems_agree_with_scipy(name):
    f, end, initial = SYSTEMS[name]
    space = Chebyshev(32, domain=(0, end))
    unknowns = [Unknown(space) for _ in initial]
    equations = [u.deriv() == slope for u, slope in zip(unknowns, f(*unknowns), strict=True)]
    equations += [u(0) == value for u, value in zip(unknowns, initial, strict=True)]
    result = solve(equations, tol=1e-8)
    method = "LSODA" if name == "robertson" else "DOP853"
    reference = solve_ivp(lambda _, y: f(*y), (0, end), initial, method, rtol=1e-13, atol=1e-18)
    for u, exact in zip(unknowns, reference.y, strict=True):
        assert np.abs(result[u](reference.t) - exact).max() < 1e-8 * np.abs(exact).max()


@pytest.mark.parametrize("domain", [(0, 30), (30, 0)])
@pytest.mark.parametrize("start", [0, 30])
def test_a_complex_wave_of_second_order_from_either_end(domain, start):
    u = Unknown(Chebyshev(16, domain=domain))
    wave = [u.deriv(2) == u.deriv() ** 2 / u, u(start) == 1, u.deriv()(start) == 3j]
    x = np.linspace(0, 30, 101)
    assert np.abs(solve(wave, tol=1e-8)[u](x) - np.exp(3j * (x - start))).max() < 1e-8


def test_without_tol_the_result_stays_in_its_space():
    space = Chebyshev(200, domain=(0, 30))
    u = Unknown(space)
    result = solve([u.deriv() == u * (1 - u), u(0) == 1 / (1 + np.exp(8))])[u]
    assert result.space == space
    assert result(8) == pytest.approx(0.5, abs=1e-10)


@pytest.mark.parametrize("tol", [None, 1e-8])
def test_a_blow_up_is_told_with_its_place(tol):
    u = Unknown(Chebyshev(32, domain=(0, 3)))
    with pytest.raises(RuntimeError, match=r"blows up near x = 1\.5708"):
        solve([u.deriv() == 1 + u**2, u(0) == 0], tol=tol)
    with pytest.raises(RuntimeError, match="blows up near x = 1;"):
        solve([u.deriv() == np.exp(u), u(0) == 0], tol=tol)


def test_bratu_comes_in_one_piece_with_accurate_derivatives():
    u = Unknown(Chebyshev(32, domain=(0, 1)))
    result = solve([u.deriv(2) + np.exp(u) == 0, u(0) == 0, u(1) == 0], tol=1e-10)[u]
    assert isinstance(result.space, polydiff.Piecewise)
    assert len(result.space.bases) == 1
    assert result.space.size <= 24
    x = np.linspace(0, 1, 101)
    assert result(0.5) == pytest.approx(0.1405392144, abs=1e-10)
    assert np.abs(result.deriv(2)(x) + np.exp(result(x))).max() < 1e-12


def test_the_breakpoints_of_the_user_and_of_steps_are_kept():
    space = polydiff.Piecewise([Chebyshev(8, domain=(0, 0.3)), Chebyshev(8, domain=(0.3, 1))])
    x = polydiff.variable(space)
    u = Unknown(space)
    result = solve([u.deriv() == -(x > 0.5) * u**2, u(0) == 1], tol=1e-10)[u]
    assert list(result.space.breakpoints) == pytest.approx([0, 0.3, 0.5, 1])
    assert result(1) == pytest.approx(2 / 3, abs=1e-10)


def test_a_pulse_after_a_quiet_stretch_is_seen():
    space = Chebyshev(16, domain=(0, 100))
    x = polydiff.variable(space)
    u = Unknown(space)
    result = solve([u.deriv() == -np.exp(-25 * (x - 63) ** 2) * u**2, u(0) == 1], tol=1e-8)[u]
    assert result(100) == pytest.approx(1 / (1 + np.sqrt(np.pi) / 5), abs=1e-8)
