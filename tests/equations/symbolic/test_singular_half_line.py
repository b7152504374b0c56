"""Coefficients that have no value at the end of a half line."""

import numpy as np
import pytest

import polydiff

SPACE = polydiff.LaguerreFunctions(70)
X = np.linspace(0, 5, 11)


@pytest.mark.parametrize("tol", [None, 1e-9])
@pytest.mark.parametrize("momentum", [0, 1])
def test_hydrogen(tol, momentum):
    u, r, level = polydiff.Unknown(SPACE), polydiff.variable(SPACE), polydiff.Unknown()
    potential = momentum * (momentum + 1) / (2 * r**2) - 1 / r
    atom = [-u.deriv(2) / 2 - u.deriv() / r + potential * u == level * u]
    levels = polydiff.eigs(atom, level, k=3, near=-0.6, tol=tol)[0]
    np.testing.assert_allclose(levels, -0.5 / (momentum + np.arange(1, 4)) ** 2, rtol=1e-8)


@pytest.mark.parametrize("tol", [None, 1e-9])
@pytest.mark.parametrize("power", [1, 2])
def test_solve(tol, power):
    u, r = polydiff.Unknown(SPACE), polydiff.variable(SPACE)
    f = (-3 - 2 / r) * np.exp(-r) - np.exp(-power * r)
    result = polydiff.solve([u.deriv(2) + 2 * u.deriv() / r - 4 * u - u**power == f], tol=tol)
    np.testing.assert_allclose(result[u](X), np.exp(-X), rtol=0, atol=1e-9)


def test_linear_ode():
    ode = polydiff.linear_ode(SPACE, [-4, lambda r: 2 / r, 1], lambda r: (-3 - 2 / r) * np.exp(-r))
    np.testing.assert_allclose(SPACE.evaluate(ode.solve(), X), np.exp(-X), rtol=0, atol=1e-9)


def test_linear_eig():
    left = [lambda r: -1 / r, lambda r: -1 / r, -0.5]
    levels = polydiff.linear_eig(SPACE, left, k=3, near=-0.6)[0]
    np.testing.assert_allclose(levels, [-1 / 2, -1 / 8, -1 / 18], rtol=1e-8)
