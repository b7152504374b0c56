"""Every operator of every basis, in floats and exactly, against the oracle."""

from fractions import Fraction

import numpy as np
import pytest

import polydiff

from support import CASES, SAMPLES, assert_close, every_case, oracle, wiggle

degrees = pytest.mark.parametrize("degree", [0, 1, 2, 7])


def check(operator, expected, ulps=256, scale=None):
    exact = operator.exact()
    assert all(type(entry) is Fraction for entry in exact.flat)
    assert exact.tolist() == expected.tolist()
    scale = scale or float(np.abs(expected).max())
    assert_close(operator.toarray(), expected, ulps, scale)
    assert_close(operator.tosparse().toarray(), expected, ulps, scale)
    assert_close(operator.H.toarray(), expected.T, ulps, scale)


def test_every_registered_basis_has_a_sample():
    from polydiff import plugins

    claims = plugins.claims(plugins.BASES).items()
    assert set(SAMPLES) == {name for name, found in claims if any(map(plugins.is_built_in, found))}


@every_case
@degrees
def test_derivatives(make, degree):
    case = make(degree)
    for order in {0, 1, 2, 3, 5, degree, degree + 1}:
        # Powers of a rounded matrix are as good as the powers of its moduli allow.
        first = np.abs(oracle.derivative(case.truth)).astype(float)
        by_powers = isinstance(case.basis, polydiff.HermiteInterpolation) and order <= degree
        scale = np.linalg.matrix_power(first, order).max() if by_powers else None
        check(case.basis.derivative(order), oracle.derivative(case.truth, order), scale=scale)


@every_case
@degrees
def test_antiderivatives(make, degree):
    case = make(degree)
    for order, anchor in [(1, None), (2, None), (1, 1.25), (3, 2)]:
        expected = oracle.antiderivative(case.truth, order, anchor)
        check(case.basis.antiderivative(order, anchor=anchor), expected)
    check(case.basis.antiderivative(0), oracle.identity(degree + 1))


@every_case
@degrees
def test_the_three_inverses_and_the_jordan_form(make, degree):
    case = make(degree)
    basis, D = case.basis, oracle.derivative(case.truth)
    S = basis.antiderivative().exact()
    assert (D @ S @ D == D).all()

    P = oracle.pseudoinverse(case.truth)
    for left, right in [(D @ P @ D, D), (P @ D @ P, P), (D @ P, (D @ P).T), (P @ D, (P @ D).T)]:
        assert (left == right).all()
    check(basis.pseudoinverse(), P)

    # It is an integral from 0 after a projection, and rounds as their moduli allow.
    jordan, from_zero = oracle.jordan_inverse(case.truth), oracle.antiderivative(case.truth, 1, 0)
    scale = float((np.abs(from_zero) @ np.abs(D @ jordan)).max())
    check(basis.jordan_inverse(), jordan, 64, scale or 1)

    V, J = basis.jordan_form()
    for column, expected in zip(V.T, oracle.jordan_vectors(case.truth).T, strict=True):
        assert_close(column, expected)
    assert np.array_equal(J, np.eye(degree + 1, k=1))


@every_case
@degrees
def test_values_and_integral(make, degree):
    case = make(degree)
    basis, powers = case.basis, case.truth.powers
    x = [0.5, 3, 1.75, 0.8125, 3.5, *basis.points[:1].tolist()]
    rows = np.vstack([oracle.taylor_rows([z], degree + 1) for z in x])
    for order in (0, 1, 2):
        expected = rows @ oracle.differentiated(powers, order)
        check(basis.evaluation(x, order), expected, 1024)
        scale = float(np.abs(expected).max())
        for i in range(3):
            assert_close(basis.evaluation(x[i], order).toarray(), expected[i : i + 1], 1024, scale)
    c, values = wiggle(degree + 1, 2, 3), (rows @ powers).astype(float)
    assert_close(basis.evaluate(c, x), np.tensordot(values, c, 1), 256)
    assert_close(basis.evaluate(c[:, 0, 0], np.tile(x, 20)), np.tile(values @ c[:, 0, 0], 20), 256)

    start, end = basis.domain
    check(
        basis.integral(), oracle.taylor_rows([end], degree + 2) @ oracle.integrated(powers, start)
    )


TARGETS = [*SAMPLES, "chebyshev_points", "chebyshev-roots", "newton-confluent"]
TARGETS += ["bernstein-reversed", "legendre-rescaled", "chebyshev-monic"]


@pytest.mark.parametrize("source", TARGETS)
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("size", [2, pytest.param(4, marks=pytest.mark.exhaustive)])
def test_from_any_basis_into_any_other(source, target, size):
    case = CASES[source](size)
    for degree in (1, 3) if size == 2 else (2, 4, 6):
        into = CASES[target](degree)
        for order in (0, 2):
            expected = oracle.derivative(case.truth, order, into.truth)
            check(case.basis.derivative(order, into=into.basis), expected, 1024)
        expected = oracle.antiderivative(case.truth, into=into.truth)
        check(case.basis.antiderivative(into=into.basis), expected, 1024)


@every_case
@pytest.mark.parametrize("degree", [0, 1, 7])
def test_interpolation_recovers_a_polynomial(make, degree):
    case = make(degree)
    basis, p = (
        case.basis,
        np.polynomial.Polynomial([1, -2, 0.5, 1, 0, -0.25, 0, 0.125][: degree + 1]),
    )
    expected = case.truth.coefficients(oracle.fractions(p.coef.tolist())[:, None])[:, 0]
    points = basis.points.tolist()
    values = [p.deriv(points[:i].count(z))(z) for i, z in enumerate(points)]
    for given in (p, [p.deriv(j) for j in range(4)], values):
        assert_close(basis.interpolate(given), expected, 2**14)


@every_case
@pytest.mark.parametrize("degree", [0, 1, 6])
def test_multiplication(make, degree):
    case = make(degree)
    factor = np.polynomial.Polynomial([2, -1, 0.5])
    columns = oracle.as_columns(
        [oracle.times(factor.coef.tolist(), p) for p in case.truth.powers.T]
    )
    operator, expected = case.basis.multiplication(factor), case.truth.coefficients(columns)
    for matrix in (operator.toarray(), operator.tosparse().toarray(), operator.T.toarray().T):
        assert_close(matrix, expected, 1024)
    check(case.basis.multiplication(Fraction(2, 3)), oracle.identity(degree + 1) * Fraction(2, 3))
    with pytest.raises(ValueError, match="no exact form"):
        operator.exact()
