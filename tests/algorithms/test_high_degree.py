"""Accuracy where overflow and cancellation would show, and structure where a dense array would."""

import pickle

import numpy as np
import pytest
from scipy import special

import polydiff
from polydiff import Chebyshev, Gegenbauer, HermiteInterpolation, Lagrange

from support import EPS, STRUCTURED, assert_close, every_structured, wiggle

# A dense matrix of this degree is past the limit, so any path that formed one would raise.
HIGH = 2**16


@every_structured
def test_operators_stay_matrix_free(family):
    basis = family(HIGH)
    D, c = basis.derivative(), wiggle(basis.size)
    if isinstance(basis, polydiff.Hermite | polydiff.HermiteE):
        c[100:] = 0  # The later polynomials are too large at the anchor for float64.
    slope = D @ c
    for S in (basis.antiderivative(), basis.pseudoinverse()):
        assert_close(D @ (S @ slope), slope, 64 * HIGH)
        assert len(pickle.dumps(S)) < 2000
    for A in (D, basis.pseudoinverse()):
        y = wiggle(basis.size, 1)[:, 0]
        scale = np.linalg.norm(A @ c) * np.linalg.norm(y)
        assert_close(np.vdot(y, A @ c), np.vdot(A.H @ y, c), 64, scale)
    with pytest.raises(ValueError, match="matrix-free"):
        D.toarray()


@pytest.mark.parametrize("name", ["chebyshev", "legendre", "laguerre", "hermite", "hermite_e"])
def test_against_numpy(name):
    basis, c = STRUCTURED[name](20001), wiggle(20002)
    expected = polydiff.to_numpy(basis, c).deriv().coef
    assert_close(basis.derivative() @ c, np.append(expected, 0), 256)


@pytest.mark.parametrize(("alpha", "beta"), [(0.3, 1.7), (-0.5, -0.5), (0.5, -0.5), (-0.9, 3)])
def test_jacobi_against_its_derivative_formula(alpha, beta):
    n, x = 2000, np.array([-0.83, 0.1, 0.57])
    basis = polydiff.Jacobi(n, alpha, beta)
    expected = (n + alpha + beta + 1) / 2 * special.eval_jacobi(n - 1, alpha + 1, beta + 1, x)
    slope = basis.derivative() @ np.eye(1, n + 1, n)[0]
    scale = (np.abs(basis.evaluation(x).toarray()) @ np.abs(slope)).max()
    assert_close(basis.evaluate(slope, x), expected, n, scale)


def test_bernstein_integrates_a_line():
    n = 100000
    k = np.arange(n + 1.0)
    assert_close(
        polydiff.Bernstein(n).antiderivative() @ (2 * k / n), k * (k - 1) / n / (n - 1), 4096
    )


NODES = {
    "chebyshev": -np.cos(np.pi * np.arange(2000) / 1999),
    "gauss": special.roots_legendre(2000)[0],
}


@pytest.mark.parametrize("unit", NODES.values(), ids=NODES)
@pytest.mark.parametrize("length", [1e-6, 1e6])
def test_two_thousand_plain_nodes_on_any_scale(unit, length):
    nodes = (unit + 1) / 2 * length
    basis, t = Lagrange(nodes, domain=(0, length)), nodes / length
    D = length * basis.derivative()
    assert_close(D @ np.sin(t), np.cos(t), 2, scale=2 * Lagrange(unit).derivative().norm())
    assert_close(basis.antiderivative() @ np.cos(t) / length, np.sin(t), 64)
    assert_close(basis.evaluate(np.sin(t), 0.3 * length), np.sin(0.3), 64)


def test_hermite_interpolation_on_56_chebyshev_points():
    basis = HermiteInterpolation(np.cos(np.pi * np.arange(55, -1, -1) / 55), 3)
    x = np.linspace(-1, 1, 1001)
    assert np.abs(basis.evaluate(basis.interpolate([np.exp] * 3), x) - np.exp(x)).max() < 1e-13
    assert basis.derivative().norm() == pytest.approx(4.16e10, rel=2e-3)


@pytest.mark.parametrize("degree", [1, 2, 30, 400])
def test_legendre_node_families(degree):
    for basis, expected in [
        (Lagrange.gauss(degree), special.roots_legendre(degree + 1)[0]),
        (Lagrange.radau(degree), [*special.roots_jacobi(degree, 1, 0)[0], 1]),
        (Lagrange.radau(degree, end="left"), [-1, *special.roots_jacobi(degree, 0, 1)[0]]),
        (Lagrange.lobatto(degree + 1), [-1, *special.roots_jacobi(degree, 1, 1)[0], 1]),
    ]:
        assert_close(basis.nodes, expected, 4)
        general = Lagrange(basis.nodes).derivative().toarray()
        assert_close(basis.derivative().toarray(), general, 16 * (degree + 1) ** 2)


@pytest.mark.parametrize("name", ["chebyshev", "chebyshev_u", "legendre", "gegenbauer", "jacobi"])
def test_interpolation_at_high_degree(name):
    basis, x = STRUCTURED[name](700), np.linspace(-0.95, 0.95, 41)
    f = lambda x: 1 / (1 + 100 * x**2)  # noqa: E731
    assert_close(basis.evaluate(basis.interpolate(f), x), f(x), 256)


def test_ultraspherical_operators_are_banded():
    source, target = Chebyshev(HIGH), Gegenbauer(HIGH, 2)
    D2, conversion = (
        source.derivative(2, into=target).tosparse(),
        source.conversion(target).tosparse(),
    )
    assert D2.nnz == HIGH - 1
    assert np.array_equal(D2.diagonal(2), 2 * np.arange(2, HIGH + 1))
    assert conversion.nnz == 3 * HIGH - 3
    c = wiggle(HIGH + 1) / np.arange(1, HIGH + 2) ** 2
    curvature = source.derivative(2) @ c
    assert_close(conversion @ curvature, D2 @ c, 16, scale=np.abs(curvature).max())


@pytest.mark.parametrize("kind", [1, 2])
def test_chebyshev_points_and_coefficients(kind):
    nodal, modal = (
        Lagrange.chebyshev(HIGH, kind=kind, domain=(0, 2)),
        Chebyshev(HIGH, domain=(0, 2)),
    )
    expected = 2 * np.e * special.iv(np.arange(HIGH + 1), 1)
    expected[0] /= 2
    assert_close(nodal.conversion(modal) @ np.exp(nodal.nodes), expected, np.log2(HIGH))
    assert_close(modal.conversion(nodal) @ expected, np.exp(nodal.nodes), np.log2(HIGH))


def test_roots_of_unity_and_monomials():
    nodal, modal = Lagrange.roots_of_unity(HIGH - 1), polydiff.Monomial(HIGH - 1)
    expected = 0.5 ** np.arange(HIGH)
    assert_close(nodal.conversion(modal) @ (2 / (2 - nodal.nodes)), expected, 8)
    assert_close(modal.conversion(nodal) @ expected, 2 / (2 - nodal.nodes), 8)


@pytest.mark.parametrize("name", ["chebyshev", "legendre", "jacobi", "chebyshev_points"])
def test_rows_and_products_stay_matrix_free(name):
    basis = STRUCTURED[name](HIGH)
    c = Chebyshev(30).conversion(basis) @ Chebyshev(30).interpolate(np.exp)
    assert_close(basis.integral() @ c, [np.e - 1 / np.e], 16)
    assert_close(basis.evaluation(0.3) @ c, [np.exp(0.3)], 256)
    assert_close(
        basis.evaluation(0.3) @ (basis.multiplication(np.cos) @ c), [np.exp(0.3) * np.cos(0.3)], 256
    )


def test_normalised_families_do_not_overflow():
    k = np.arange(1, 5001)
    hermite = polydiff.Hermite(5000)
    assert_close(hermite.orthonormal().derivative().tosparse().diagonal(1), np.sqrt(2 * k), 4)
    assert_close(hermite.monic().derivative().tosparse().diagonal(1), k, 4)
    top = np.eye(1, 5001, 5000)[0]
    slope = polydiff.Legendre(5000).orthonormal().derivative() @ top
    assert_close(slope[1::2], np.sqrt((2 * k[::2] + 1) * 10001), 5000)
    # 2^(1-n) T_n has the derivative n x^(n-1) + (n / 4) x^(n-3) + ... in monic polynomials.
    slope = Chebyshev(5000).monic().derivative() @ top
    assert_close(slope[[-2, -4, -6]], [5000, 1250, 312.5], 8)


@pytest.mark.parametrize(
    ("family", "rule"),
    [
        (polydiff.Legendre(9), special.roots_legendre(10)),
        (polydiff.Chebyshev(9), special.roots_chebyt(10)),
        (polydiff.ChebyshevU(9), special.roots_chebyu(10)),
        (Gegenbauer(9, -0.25), special.roots_gegenbauer(10, -0.25)),
        (polydiff.Jacobi(9, 2, -0.5), special.roots_jacobi(10, 2, -0.5)),
        (polydiff.Laguerre(9, 1.5), special.roots_genlaguerre(10, 1.5)),
        (polydiff.Hermite(9), special.roots_hermite(10)),
        (polydiff.HermiteE(9), special.roots_hermitenorm(10)),
    ],
)
def test_orthonormal_under_the_gauss_rule(family, rule):
    (x, weights), basis = rule, family.orthonormal()
    assert_close(family.points, x, 16)
    values = basis.evaluate(np.eye(10), x)
    assert_close((values.T * weights / weights.sum()) @ values, np.eye(10), 256)
    assert (np.diag(basis.conversion(polydiff.Monomial(9)).toarray()) > EPS).all()


@pytest.mark.parametrize(("family", "ulps"), [("gauss", 16), ("lobatto", 64), ("radau", 64)])
def test_gauss_rules_integrate_at_any_degree(family, ulps):
    basis = getattr(polydiff.Lagrange, family)(60000, domain=(3, 1))
    area = basis.integral() @ np.exp(basis.points)
    assert_close(area, [np.exp(1) - np.exp(3)], ulps)
