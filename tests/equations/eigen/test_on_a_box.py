"""Eigenvalues on boxes, against closed forms and printed values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import polydiff
from polydiff import Chebyshev, Fourier, Function, TensorProduct, linear_eig

DRUM = {(2, 0): -1, (0, 2): -1}
PLATE = {(4, 0): 1, (2, 2): 2, (0, 4): 1}


def box(*factors, orders=(0,)):
    walls = [(d, b.evaluation(b.domain, k)) for d, b in enumerate(factors) for k in orders]
    return TensorProduct(factors), walls


def sums(*lists):
    return np.sort(sum(np.ix_(*lists)).ravel())


@pytest.mark.parametrize("seed", range(10))
def test_rectangles(seed):
    rng = np.random.default_rng(seed)
    lengths, order, k = rng.choice([1, 1, 2, 1.3], 2), rng.integers(2), rng.integers(1, 12)
    family = [Chebyshev, polydiff.Legendre, polydiff.Lagrange.chebyshev][seed % 3]
    space, walls = box(*(family(26, domain=(0, a)) for a in lengths), orders=[order])
    values, vectors = linear_eig(space, DRUM, conditions=walls, k=k)
    exact = sums(*((np.arange(1 - order, 12) * np.pi / a) ** 2 for a in lengths))
    assert_allclose(values, exact[:k], atol=1e-8)
    assert vectors.dtype == float
    assert_allclose(vectors.T @ (space.mass() @ vectors), np.eye(k), atol=1e-7)


@pytest.mark.exhaustive
def test_a_cube_has_multiple_eigenvalues():
    space, walls = box(*[Chebyshev(16, domain=(0, np.pi))] * 3)
    terms = {(2, 0, 0): -1, (0, 2, 0): -1, (0, 0, 2): -1}
    values = linear_eig(space, terms, conditions=walls, k=17)[0]
    assert_allclose(values, sums(*[np.arange(1, 5) ** 2] * 3)[:17], rtol=1e-8)


def test_near_and_which():
    space, walls = box(*[Chebyshev(36, domain=(0, np.pi))] * 2)
    assert_allclose(linear_eig(space, DRUM, conditions=walls, k=3, near=50)[0], 50)
    values = linear_eig(space, DRUM | {(0, 0): -40}, conditions=walls, k=4, which="SR")[0]
    assert_allclose(values, [-38, -35, -35, -32])
    with pytest.raises(ValueError, match="no bound"):
        linear_eig(space, DRUM, conditions=walls, which="LR")


def test_a_clamped_plate_buckles():
    space, walls = box(*[Chebyshev(26, domain=(0, 1))] * 2, orders=(0, 1))
    values = linear_eig(space, PLATE, DRUM, walls, k=3)[0]
    assert_allclose(values, [52.344691168, 92.124393972, 92.124393972], rtol=1e-9)


@pytest.mark.parametrize("tol", [1e-9, pytest.param(None, marks=pytest.mark.exhaustive)])
def test_a_well_on_the_whole_plane(tol):
    plane = TensorProduct([polydiff.HermiteFunctions(10 if tol else 36)] * 2)
    terms = DRUM | {(0, 0): lambda x, y: x**2 + y**2 + x * y}
    exact = sums(*((2 * np.arange(6) + 1) * np.sqrt(w) for w in (0.5, 1.5)))
    assert_allclose(linear_eig(plane, terms, k=5, tol=tol)[0], exact[:5], rtol=1e-9)


def test_tol_refines_and_a_low_degree_warns():
    space, walls = box(Chebyshev(8, domain=(0, 8 * np.pi)), Chebyshev(8, domain=(0, np.pi)))
    with pytest.warns(polydiff.ConditioningWarning, match="higher degree"):
        linear_eig(space, DRUM, conditions=walls, k=12)
    values, vectors = found = linear_eig(space, DRUM, conditions=walls, k=12, tol=1e-10)
    assert_allclose(values, 1 + np.arange(1, 13) ** 2 / 64, rtol=1e-10)
    assert Function(found.space, vectors[:, 0]).norm() == pytest.approx(1)


def test_a_round_drum_and_a_round_plate():
    radius = Chebyshev(30, domain=(0, 1))
    disc, rim = TensorProduct([radius, Fourier(12)]), radius.evaluation(1)
    terms = {(2, 0): -1, (1, 0): lambda r, t: -1 / r, (0, 2): lambda r, t: -1 / r**2}
    exact = np.sort(np.ravel([special.jn_zeros(abs(m), 3) for m in range(-4, 5)])) ** 2
    assert_allclose(linear_eig(disc, terms, conditions=[(0, rim)], k=8)[0], exact[:8], rtol=1e-9)
    mode = [0, lambda r: 9 / r**3, lambda r: -9 / r**2, lambda r: 2 / r, 1]
    clamped = [rim, radius.evaluation(1, 1)]
    assert linear_eig(radius, mode, conditions=clamped, k=1)[0] == pytest.approx(1216.4075997)
    (r, _), u, lam = polydiff.variable(disc), polydiff.Unknown(disc), polydiff.Unknown()

    def laplacian(f):
        return f.deriv(2, axis=0) + f.deriv(axis=0) / r + f.deriv(2, axis=1) / r**2

    equations = [laplacian(laplacian(u)) == lam * u, u(1, _) == 0, u.deriv(axis=0)(1, _) == 0]
    exact = [104.3631056, 452.0045101, 452.0045101, 1216.4075997, 1216.4075997]
    assert_allclose(polydiff.eigs(equations, lam, k=5)[0], exact, rtol=1e-8)


def test_a_system():
    side = Chebyshev(20, domain=(0, np.pi))
    ends = side.evaluation([0, np.pi])
    walls = [(d, rows) for d in (0, 1) for rows in ([ends, None], [None, ends])]
    terms = DRUM | {(0, 0): [[0, 0.5], [-0.5, 0]]}
    values, vectors = linear_eig(TensorProduct([side, side]), terms, conditions=walls, k=2)
    assert_allclose(np.sort(values.imag), [-0.5, 0.5])
    assert_allclose(values.real, 2)
    assert vectors.shape == (441, 2, 2)


@pytest.mark.exhaustive
def test_the_lowest_level_of_a_narrow_well():
    space, walls = box(*[Chebyshev(50)] * 2)
    well = DRUM | {(0, 0): lambda x, y: -300 * np.exp(-(x**2 + y**2) / 0.04)}
    lowest = linear_eig(space, well, conditions=walls, k=1, which="SR")[0]
    radius = Chebyshev(60, domain=(0, 1))
    round_well = [lambda r: -300 * np.exp(-(r**2) / 0.04), lambda r: -1 / r, -1]
    exact = linear_eig(radius, round_well, conditions=radius.evaluation(1), k=1, which="SR")[0]
    assert_allclose(lowest, exact, rtol=1e-7)


def test_stokes_modes_in_a_channel_and_few_modes_on_a_rim():
    space = TensorProduct([Fourier(8), Chebyshev(24)])
    (x, _), lam = polydiff.variable(space), polydiff.Unknown()
    u, v, p = (polydiff.Unknown(space) for _ in range(3))
    flow = [
        p.deriv(axis=d) - f.deriv(2, axis=0) - f.deriv(2, axis=1) == lam * f
        for d, f in enumerate([u, v])
    ]
    flow += [u.deriv(axis=0) + v.deriv(axis=1) == 0]
    flow += [f(x, end) == 0 for f in (u, v) for end in (-1, 1)]
    with pytest.raises(np.linalg.LinAlgError, match="pressure"):
        polydiff.eigs(flow, lam)
    values = polydiff.eigs([*flow, p.integral() == 0], lam, k=4)[0]
    assert_allclose(values, [np.pi**2 / 4, 9.31373985, 9.31373985, np.pi**2], rtol=1e-8)
    rim = [u.deriv(2, axis=0) + u.deriv(2, axis=1) == 0, u(x, -1) == 0]
    values = polydiff.eigs([*rim, u.deriv(axis=1)(x, 1) == lam * u(x, 1)], lam, k=3)[0]
    assert_allclose(values, [0.5, 1 / np.tanh(2), 1 / np.tanh(2)])
