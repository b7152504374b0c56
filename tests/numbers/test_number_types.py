"""exact() in SymPy's and mpmath's numbers, and precise=True."""

from fractions import Fraction

import numpy as np
import pytest

import polydiff
from polydiff import Bernstein, Chebyshev, HermiteInterpolation, Lagrange, Newton

from support import EPS, assert_close, oracle


@pytest.fixture
def sympy():
    return pytest.importorskip("sympy")


@pytest.fixture
def mpmath():
    module = pytest.importorskip("mpmath")
    with module.workdps(50):
        yield module


def test_sums_and_products_stay_exact():
    basis = polydiff.Legendre(4, domain=(0, 3))
    D, S = basis.derivative(), basis.antiderivative()
    combined = polydiff.vstack([(Fraction(1, 3) * D @ S - S**2 / 7 + 0.1 * D.T), basis.integral()])
    d, s = D.exact(), S.exact()
    expected = np.vstack([d @ s / 3 - s @ s / 7 + Fraction(0.1) * d.T, [[3, 0, 0, 0, 0]]])
    assert combined.exact().tolist() == expected.tolist()


def test_what_has_no_exact_form_says_so():
    for operator in (
        polydiff.Legendre(3).orthonormal().derivative(),
        Chebyshev(3).multiplication(np.exp) @ Chebyshev(3).derivative(),
        Lagrange([1, 1j]).derivative(),
    ):
        with pytest.raises(ValueError, match="no exact form"):
            operator.exact()


def test_symbolic_parameters_against_sympy(sympy):
    a, b, x = sympy.symbols("a b x")
    for basis, polynomial in [
        (polydiff.Jacobi(3, a, b), lambda k: sympy.jacobi(k, a, b, x)),
        (polydiff.Gegenbauer(3, a), lambda k: sympy.gegenbauer(k, a, x)),
        (polydiff.Laguerre(3, a), lambda k: sympy.assoc_laguerre(k, a, x)),
        (Chebyshev(3, domain=(a, b)), lambda k: sympy.chebyshevt(k, (2 * x - a - b) / (b - a))),
        (
            Bernstein(3, domain=(0, a)),
            lambda k: sympy.binomial(3, k) * (x / a) ** k * (1 - x / a) ** (3 - k),
        ),
    ]:
        row = sympy.Matrix([[polynomial(k) for k in range(4)]])
        D, S = (sympy.Matrix(A.exact()) for A in (basis.derivative(), basis.antiderivative()))
        assert (row @ D - row.diff(x)).applyfunc(sympy.cancel).is_zero_matrix
        assert (D @ S @ D - D).applyfunc(sympy.cancel).is_zero_matrix
        values = sympy.Matrix(basis.evaluation(x).exact())
        assert (values - row).applyfunc(sympy.cancel).is_zero_matrix


def test_symbolic_nodes(sympy):
    h = sympy.Symbol("h", positive=True)
    basis = Lagrange([-h, 0, h])
    assert basis.derivative(2).exact()[1].tolist() == [1 / h**2, -2 / h**2, 1 / h**2]
    assert basis.integral().exact().tolist() == [[h / 3, 4 * h / 3, h / 3]]
    row = HermiteInterpolation([0, h], 2).integral().exact()
    assert row.tolist() == [[h / 2, h**2 / 12, h / 2, -(h**2) / 12]]
    unit = Lagrange([-1, 0, 1])
    for name in ("pseudoinverse", "jordan_inverse"):
        assert (getattr(basis, name)().exact() == h * getattr(unit, name)().exact()).all()


def test_symbols_have_no_floating_point_use(sympy):
    basis = Newton(sympy.symbols("z0:3"))
    D = basis.derivative()
    for use in (
        D.toarray,
        D.norm,
        lambda: D @ np.ones(3),
        lambda: (2 * D.T) @ [1, 2, 3],
        lambda: basis.evaluate([1, 2, 3], 0),
        lambda: basis.interpolate(np.sin),
        lambda: basis.points,
        basis.jordan_form,
    ):
        with pytest.raises(TypeError, match=r"exact\(\)"):
            use()


def test_algebraic_numbers_give_the_gauss_tableau(sympy):
    half, quarter, r = sympy.Rational(1, 2), sympy.Rational(1, 4), sympy.sqrt(3) / 6
    S = Lagrange([half - r, half + r], domain=(0, 1)).antiderivative()
    assert S.exact().tolist() == [[quarter, quarter - r], [quarter + r, quarter]]
    assert_close(S.toarray(), S.exact(), 4)


def test_sympy_holds_an_irrational_scale(sympy):
    basis = polydiff.Legendre(2, domain=(sympy.Integer(-1), 1)).orthonormal()
    expected = [[0, sympy.sqrt(3), 0], [0, 0, sympy.sqrt(15)], [0, 0, 0]]
    assert basis.derivative().exact().tolist() == expected


def test_mpmath_numbers_keep_their_digits(mpmath):
    nodes = [mpmath.cos(mpmath.pi * j / 7) for j in range(8)]
    for basis in (Lagrange(nodes), Newton(nodes), Bernstein(7, domain=nodes[1:3])):
        powers = polydiff.Monomial(7).conversion(basis).exact()
        D, S = basis.derivative().exact(), basis.antiderivative(anchor=0).exact()
        assert all(type(entry) is mpmath.mpf for entry in D.flat)
        assert max(abs(D @ powers[:, 5] - 5 * powers[:, 4])) < 1e-42
        assert max(abs(S @ powers[:, 5] - powers[:, 6] / 6)) < 1e-42
    assert abs(Lagrange(nodes).derivative().exact()[0, 0] - mpmath.mpf(99) / 6) < 1e-45


def test_complex_mpmath_nodes(mpmath):
    basis = Lagrange(mpmath.unitroots(5))
    D, P = basis.derivative().exact(), basis.pseudoinverse().exact()
    assert max(abs(D @ P - np.conj(D @ P).T).flat) < 1e-45
    assert_close(Lagrange.roots_of_unity(4).pseudoinverse().toarray(), P, 8)


def row_errors(matrix, truth):
    errors = np.abs(oracle.fractions(matrix.tolist()) - truth).max(axis=1)
    return (errors / np.abs(truth).max(axis=1)).astype(float) / EPS


@pytest.mark.parametrize("scale", [1, 3e-7, 1e9])
def test_precise_entries_are_within_one_eps(scale):
    nodes = scale * np.cos(np.arange(24) * np.pi / 23)
    for basis, orders in [
        (Lagrange(nodes, precise=True), [1, 2]),
        (Lagrange(scale * np.linspace(0, 1, 30), precise=True), [1]),
        (HermiteInterpolation(nodes[::3], [3, 1, 4, 2, 3, 3, 5, 2], precise=True), [1]),
    ]:
        for order in orders:
            D = basis.derivative(order)
            assert row_errors(D.toarray(), D.exact()).max() <= 1


@pytest.mark.parametrize("turn", [1, 1 + 0.5j])
def test_precise_on_513_points_against_mpmath(mpmath, turn):
    nodes = np.cos(np.arange(513) * np.pi / 512) * turn
    D = Lagrange(nodes, precise=True).derivative().toarray()
    z = [mpmath.mpmathify(node) for node in nodes.tolist()]
    products = [mpmath.fprod(a - b for b in z if b is not a) for a in z]
    for i in (0, 1, 100, 256, 511):
        row = [products[i] / products[j] / (z[i] - z[j]) if j != i else 0 for j in range(513)]
        row[i] = -mpmath.fsum(row)
        assert max(abs(D[i] - np.array(row))) <= EPS * max(map(abs, row))
