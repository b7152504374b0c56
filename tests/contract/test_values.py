"""Values at a space's own points, on grids, and at many scattered points."""

import pickle

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy import special

import polydiff
from polydiff import Chebyshev, Fourier, Jacobi, Lagrange, Legendre, Piecewise, TensorProduct

from support import assert_close, every_case, wiggle

P = Polynomial([1, -2, 0, 0.5, 0.25])


def data(space, p):
    """What `interpolate` takes: at a point that repeats, the next derivative."""
    x = space.points
    return np.array([p.deriv(np.count_nonzero(x[:i] == each))(each) for i, each in enumerate(x)])


@every_case
def test_at_the_points_in_every_basis(make):
    basis = make(5).basis
    values = data(basis, P)
    c = basis.interpolate(values)
    assert_close(basis.evaluate(c), values, 4096)
    assert_close(basis.evaluate(np.outer(c, [1, 1j])), np.outer(values, [1, 1j]), 4096)
    for order in (0, 2):
        A = pickle.loads(pickle.dumps(basis.evaluation(order=order)))
        assert_close(A @ c, data(basis, P.deriv(order)), 4096, (np.abs(A.toarray()) @ abs(c)).max())
        assert_close(A.H.toarray(), A.toarray().conj().T, 256)


SPACES = [
    Chebyshev(2**14, domain=(3, 1)),
    Chebyshev(300).orthonormal(),
    Legendre(3000),
    polydiff.ChebyshevU(1000),
    polydiff.ChebyshevU(1500),
    Lagrange.gauss(300),
    Fourier(300),
    polydiff.HermiteFunctions(20),
    Piecewise([Legendre(3, domain=(0, 1)), Legendre(3, domain=(1, 3)), Lagrange([3, 4])]),
    TensorProduct([Chebyshev(300), Fourier(4), Chebyshev(5), Legendre(2)]),
    TensorProduct([Chebyshev(3), Piecewise([Lagrange([0, 1]), Lagrange([1, 2])])]),
]


@pytest.mark.parametrize("space", SPACES, ids=lambda space: f"{type(space).__name__}-{space.size}")
def test_evaluate_undoes_interpolate(space):
    values = wiggle(space.size, 2)
    c = space.interpolate(values)
    for found in (space.evaluate(c), space.evaluation() @ c):
        assert_close(found, values, 64 * space.size)
    assert not np.shares_memory(space.evaluate(c), c)
    c = space.interpolate(lambda *x: np.cos(x[0]))
    assert_close(space.evaluate(c, space.points), np.cos(np.atleast_2d(space.points)[0]), 4096)


def test_derivatives_and_grids_in_several_variables():
    space = TensorProduct(
        [Chebyshev(4), Piecewise([Legendre(4, domain=(k, k + 2)) for k in (0, 2)]), Fourier(5)]
    )
    c = space.interpolate(lambda x, y, z: np.stack([P(x) * P(y) * np.sin(z), x], -1))
    x, y, z = space.points
    assert_close(
        space.evaluation(order=(1, 2, 1)) @ c[:, 0], P.deriv()(x) * P.deriv(2)(y) * np.cos(z), 1024
    )
    x, y, z = grid = np.ix_([0.3, -1], np.linspace(0, 4, 30), [2.0])
    assert space.evaluate(c, grid).shape == (2, 30, 1, 2)
    assert_close(space.evaluate(c[:, 0], grid), P(x) * P(y) * np.sin(z), 256)
    assert_close(space.evaluation(grid) @ c[:, 0], (P(x) * P(y) * np.sin(z)).ravel(), 256)
    sparse = TensorProduct([polydiff.Monomial(1)] * 2, indices=[[0, 0], [0, 1], [1, 0]])
    assert_close(sparse.evaluate([1, 2, 3], np.ix_([0, 1], [0, 1, 2])), [[1, 3, 5], [4, 6, 8]])
    assert_close(sparse.evaluate([1, 2, 3]), 1 + np.array([3, 2]) @ sparse.points)
    cancelling = TensorProduct([Jacobi(30, 20, 3)] * 2)
    with pytest.warns(polydiff.ConditioningWarning):
        cancelling.evaluate(
            cancelling.interpolate(lambda x, y: np.exp(x * y)), np.ix_([0, 1], [0, 1])
        )


@pytest.mark.parametrize("size", [3, 64, 1001, 20_000])
@pytest.mark.parametrize("domain", [(0, 1), (3, 2)])
def test_a_fourier_series_at_scattered_points(size, domain):
    # With points on a binary grid, the exact phases are known.
    circle, turns = Fourier(size, domain=domain), np.arange(-3000, 3000, 3) * 977 % 2**14
    x, rate = (
        domain[0] + (turns / 2**14 - 1) * (domain[1] - domain[0]),
        2 * np.pi / (domain[1] - domain[0]),
    )
    for k in (0, 1, (size - 1) // 2):
        c, wave = (
            np.exp(2j * np.pi * (k * np.arange(size) % size) / size),
            np.exp(2j * np.pi * (k * turns % 2**14) / 2**14),
        )
        assert_close(circle.evaluate(c, x), wave, 32)
        assert_close(circle.evaluate(c.real, x), wave.real, 32)
        assert_close(circle.evaluation(x, 1) @ c, 1j * k * rate * wave, 32, size * abs(rate))
    A, y = circle.evaluation(x[:900]), wiggle(900, 2, complex_=True)
    rows = np.vstack([circle.evaluation(each).toarray() for each in x[:900:100]])
    assert_close(
        A.H @ np.where(np.arange(900)[:, np.newaxis] % 100, 0, y), rows.T @ y[::100], 64 + size
    )


@pytest.mark.parametrize("degree", [512, 5000])
def test_a_chebyshev_series_at_scattered_points(degree):
    mpmath = pytest.importorskip("mpmath")
    x = np.append([-1, 1, 0, 1e-9, 1 - 1e-12, 1e-7 - 1], np.sin(wiggle(600)))
    with mpmath.workdps(30):
        expected = np.array([float(mpmath.cos(degree * mpmath.acos(each))) for each in x])
    basis = Chebyshev(degree)
    found = basis.evaluate(np.eye(degree + 1)[-1], x)
    assert_close(found[:6], expected[:6], 32)
    assert_close(found, expected, degree)
    assert_close(basis.evaluate(basis.interpolate(np.exp), x), np.exp(x), 16)


@pytest.mark.parametrize("parameters", [(2, 3), (0.5, 12), (7.5, -0.5)])
@pytest.mark.exhaustive
def test_a_rough_jacobi_series_keeps_its_digits_everywhere(parameters):
    basis, x = Jacobi(5000, *parameters), np.append(np.cos(np.linspace(0, np.pi, 4100)), 0.3)
    c = wiggle(5001)
    found, chosen = basis.evaluate(c, x), np.r_[0:8, 8:4090:200, 4092:4101]
    terms = special.eval_jacobi(np.arange(5001), *parameters, x[chosen, np.newaxis]) * c
    assert (np.abs(found[chosen] - terms.sum(axis=1)) < 1e-9 * np.linalg.norm(terms, axis=1)).all()


@pytest.mark.parametrize(("alpha", "beta"), [(0, 0), (0, 1), (1.25, 0.25), (2, 3)])
@pytest.mark.parametrize("degree", [100, 700])
def test_a_batch_of_jacobi_polynomials_at_many_points(alpha, beta, degree):
    basis, x, k = Jacobi(degree, alpha, beta), np.linspace(-1, 1, 4001), degree - 13 * np.arange(8)
    c, expected = np.eye(basis.size)[:, k], special.eval_jacobi(k, alpha, beta, x[:, np.newaxis])
    assert_close(basis.evaluate(c, x), expected, 2**15)
    assert_close(basis.evaluation(x) @ c, expected, 2**15)
    assert np.array_equal(pickle.loads(pickle.dumps(basis)).evaluate(c, x), basis.evaluate(c, x))


@pytest.mark.parametrize("basis", [polydiff.Bernstein(63), Lagrange.chebyshev(63, domain=(0, 1))])
def test_values_that_are_too_many_to_store(basis):
    x, c = np.linspace(0, 1, 70_000), basis.interpolate(P)
    E = basis.evaluation(x)
    assert_close(E @ (1j * c), 1j * P(x), 256)
    assert_close(c @ (E.T @ x), P(x) @ x, 256)


def test_each_column_of_control_points_keeps_its_own_scale():
    scales, x = np.array([1e300, 1e-300]), np.linspace(0, 1, 5)
    values = polydiff.Bernstein(40).evaluate(np.outer(np.arange(41) / 40, scales).tolist(), x)
    assert_close(values / scales, np.column_stack([x, x]), 64)


@pytest.mark.parametrize("nodes", [Lagrange.chebyshev, Lagrange.gauss])
def test_a_wide_batch_at_points_close_to_the_nodes(nodes):
    basis = nodes(1200, domain=(0, 3))
    x = np.clip(basis.points + 1e-9, 0, 3)
    found = basis.evaluate(np.outer(np.exp(basis.points), np.ones(200)), x)
    assert_close(found[:, -1], np.exp(x), 16)


def test_values_on_a_period_whose_square_underflows():
    circle, t = Fourier(8, domain=(0, 1e-170)), np.linspace(0, 1, 3001)
    assert_close(
        circle.evaluate(np.sin(np.pi * np.arange(8) / 4), t * 1e-170), np.sin(2 * np.pi * t), 32
    )


@pytest.mark.parametrize("parameters", [(10, 3), (4, 0), (2, 3)])
def test_a_rough_jacobi_series_very_near_its_ends(parameters):
    basis, c, gaps = Jacobi(1500, *parameters), wiggle(1501), 10.0 ** -np.arange(6, 14)
    x = np.append(gaps - 1, 1 - gaps)
    found = basis.evaluate(c, np.append(x, np.linspace(-1, 1, 4000)))[: len(x)]
    terms = special.eval_jacobi(np.arange(1501), *parameters, x[:, np.newaxis]) * c
    assert (np.abs(found - terms.sum(axis=1)) < 1e-8 * np.linalg.norm(terms, axis=1)).all()
