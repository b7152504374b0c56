"""Small problems that are easily made slow, by their results and their counts of work."""

import numpy as np
from numpy.testing import assert_allclose

import polydiff
from polydiff import Chebyshev, HermiteFunctions, LaguerreFunctions, TensorProduct, Unknown
from polydiff.equations.boxes.iteration import Iteration
from polydiff.equations.eigen.on_a_box import BoxPencil


def calls_of(monkeypatch, owner, name):
    """Return a list that gains an entry with each call of a method."""
    calls = []
    method = getattr(owner, name)

    def counted(*args, **options):
        calls.append(name)
        return method(*args, **options)

    monkeypatch.setattr(owner, name, counted)
    return calls


def test_factors_replace_a_slow_iteration_for_henon_and_heiles(monkeypatch):
    def potential(x, y):
        return (x**2 + y**2) / 2 + np.sqrt(0.0125) * (x**2 * y - y**3 / 3)

    iterations = calls_of(monkeypatch, Iteration, "iterate")
    plane = TensorProduct([HermiteFunctions(28)] * 2)
    values = polydiff.linear_eig(plane, {(2, 0): -0.5, (0, 2): -0.5, (0, 0): potential}, k=4)[0]
    # Davis and Heller, Journal of Chemical Physics 71 (1979).
    assert_allclose(values, [0.9986, 1.9901, 1.9901, 2.9562], atol=5e-5)
    assert len(iterations) <= 4


def test_spurious_modes_that_share_an_eigenvalue_of_curl_curl_do_not_hide_it(monkeypatch):
    searches = calls_of(monkeypatch, BoxPencil, "nearest")
    square = TensorProduct([Chebyshev(12, domain=(0, np.pi))] * 2)
    x, y = polydiff.variable(square)
    u, v, lam = Unknown(square), Unknown(square), Unknown()
    curl = v.deriv(axis=0) - u.deriv(axis=1)
    equations = [curl.deriv(axis=1) == lam * u, -curl.deriv(axis=0) == lam * v]
    walls = [u(x, 0) == 0, u(x, np.pi) == 0, v(0, y) == 0, v(np.pi, y) == 0]
    values = polydiff.eigs([*equations, *walls], lam, k=4, near=5.5)[0]
    assert_allclose(values, [5, 5, 4, 4], rtol=1e-6)
    assert len(searches) == 2


def test_the_scale_follows_the_thin_layer_of_the_suction_profile():
    wave_number = 0.1555
    square = wave_number**2
    viscosity = 1 / (54370j * wave_number)
    left = [
        lambda y: np.exp(-y) * (1 + square) - square - square**2 * viscosity,
        square * viscosity,
        lambda y: 1 - np.exp(-y) + 2 * square * viscosity,
        -viscosity,
        -viscosity,
    ]
    start = LaguerreFunctions(30)
    wall = [start.evaluation(0, order) for order in (0, 1)]
    pairs = polydiff.linear_eig(start, left, [-square, 0, 1], wall, k=1, near=0.15, tol=1e-6)
    # This is the neutral mode of Hocking, Quart. J. Mech. Appl. Math. 28 (1975).
    assert_allclose(pairs[0].real, 0.150, atol=5e-4)
    assert_allclose(pairs[0].imag, 0, atol=1e-5)
    assert pairs.space.size < 300


def test_abels_equation_with_data_that_are_singular_at_the_start():
    line = Chebyshev(16, domain=(0, 1))
    x = polydiff.variable(line)
    u = Unknown(line)
    integral = u.integ(kernel=lambda x, t: 1 / np.sqrt(x - t))
    solution = polydiff.solve(integral == 2 * np.sqrt(x), tol=1e-6)[u]
    assert_allclose(solution([0, 1e-14, 1e-5, 0.5, 1]), 1, atol=1e-6)
