"""One more condition picks a solution of a nonlinear problem from a family, and only then."""

import numpy as np
import pytest
from scipy import special

import polydiff

X = np.linspace(-3, 3, 13)


def soliton(degree):
    space = polydiff.HermiteFunctions(degree)
    u = polydiff.Unknown(space)
    return u, polydiff.variable(space), u.deriv(2) - u + 2 * u**3 == 0


@pytest.mark.parametrize(("degree", "tol", "error"), [(160, None, 1e-6), (30, 1e-8, 1e-8)])
@pytest.mark.parametrize("centre", [0, 0.3])
@pytest.mark.parametrize("is_integral", [False, True])
def test_soliton(degree, tol, error, centre, is_integral):
    u, x, equation = soliton(degree)
    moment = ((x - centre) * u**2).integral()
    phase = moment if is_integral else u.deriv()(centre)
    result = polydiff.solve([equation, phase == 0], {u: 1.1 * np.exp(-(x**2) / 3)}, tol=tol)
    np.testing.assert_allclose(result[u](X), 1 / np.cosh(X - centre), rtol=0, atol=error)


@pytest.mark.parametrize(("size", "tol"), [(48, None), (12, 1e-10)])
def test_periodic_wave(size, tol):
    m = 0.7
    quarter = special.ellipk(m)
    space = polydiff.Fourier(size, domain=(0, 4 * quarter))
    u, x = polydiff.Unknown(space), polydiff.variable(space)
    equations = [u.deriv(2) + (1 + m) * u - 2 * m * u**3 == 0, u(0.2) == 0]
    result = polydiff.solve(equations, {u: np.sin(np.pi * x / (2 * quarter))}, tol=tol)
    np.testing.assert_allclose(result[u](X), special.ellipj(X - 0.2, m)[0], rtol=0, atol=1e-9)


def test_a_missing_phase_condition_is_suggested():
    u, x, equation = soliton(160)
    with pytest.raises(RuntimeError, match="phase condition"):
        polydiff.solve([equation], {u: 1 / np.cosh(x)})


@pytest.mark.parametrize("tol", [None, 1e-8])
@pytest.mark.parametrize("slope", [0, 1e-5, 1])
def test_an_isolated_solution_has_no_room(tol, slope):
    u = polydiff.Unknown(polydiff.Chebyshev(20, domain=(0, 1)))
    equations = [u.deriv(2) + np.exp(u) == 0, u(0) == 0, u(1) == 0, u.deriv()(0.5) == slope]
    with pytest.raises(ValueError, match="needs 2 conditions, got 3"):
        polydiff.solve(equations, tol=tol)


@pytest.mark.parametrize("tol", [None, 1e-8])
def test_a_family_has_room_for_one_condition(tol):
    u, x, equation = soliton(100)
    with pytest.raises(ValueError, match="got 2"):
        polydiff.solve([equation, u.deriv()(0) == 0, u(0) == 1.1], {u: 1 / np.cosh(x)}, tol=tol)
