"""Safeguards whose loss no other test would show. Each is pinned by a result or a count of work."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError

import polydiff
from polydiff.equations.linear.linear_solver import LinearSolver
from polydiff.solvers.factorization import Factorization


def calls_of(cls, monkeypatch):
    """Return a list that gains the first argument of each call of a class."""
    arguments = []
    initialize = cls.__init__

    def recorded(self, first, *args, **kwargs):
        arguments.append(first)
        initialize(self, first, *args, **kwargs)

    monkeypatch.setattr(cls, "__init__", recorded)
    return arguments


@pytest.mark.parametrize(("period", "mode"), [(3.0, 1), (0.7, 5)])
def test_resonance_on_a_circle_is_refused_though_its_terms_cancel_only_to_rounding(period, mode):
    circle = polydiff.Fourier(32, domain=(0, period))
    wave_number = 2 * np.pi * mode / period

    def solve(detuning):
        def f(x):
            return np.cos(wave_number * x)

        return polydiff.linear_ode(circle, [wave_number**2 * (1 + detuning), 0, 1], f).solve()

    with pytest.raises(LinAlgError, match="singular"):
        solve(5e-16)
    assert circle.evaluate(solve(1e-4), 0) == pytest.approx(1e4 / wave_number**2, rel=1e-9)


def test_a_large_full_system_is_iterated_and_never_factorized(monkeypatch):
    factorized = calls_of(Factorization, monkeypatch)
    circle = polydiff.Fourier(1024, domain=(0, 2 * np.pi))

    def a(x):
        return -2 - np.abs(np.sin(x)) ** 3

    system = polydiff.linear_ode(circle, [a, 0, 1], lambda x: (a(x) - 1) * np.cos(x))
    x = np.linspace(0, 6, 13)
    assert circle.evaluate(system.solve(), x) == pytest.approx(np.cos(x), abs=1e-11)
    assert not factorized


def test_waves_that_coarse_pieces_damp_are_resolved_in_few_rounds(monkeypatch):
    schemes = calls_of(LinearSolver, monkeypatch)
    line = polydiff.Chebyshev(2, domain=(0, 1))
    k = 10_000
    start = [(line.evaluation(0), 1), (line.evaluation(0, order=1), 0)]
    space, c = polydiff.linear_ode(line, [k**2, 0, 1], 0, start).approximate()
    x = np.linspace(0, 1, 13)
    assert space.evaluate(c, x) == pytest.approx(np.cos(k * x), abs=1e-9)
    # This takes 17 solves, and 40 if only the pieces with large last terms are halved.
    assert len(schemes) <= 24
