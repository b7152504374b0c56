import math

import numpy as np
import pytest

import polydiff
from polydiff import Bernstein, diagnostics

from support import assert_close, every_case, oracle, wiggle


@pytest.mark.parametrize("n", [0, 1, 20, 60])
def test_bernstein_power_norms(n):
    expected = [float(2**k * math.perm(n, k)) for k in range(n + 1)]
    assert diagnostics.power_norms(Bernstein(n)) == pytest.approx(expected, rel=1e-14)


@every_case
@pytest.mark.parametrize("order", [1, 2, np.inf])
def test_power_norms_against_exact_powers(make, order):
    case = make(7)
    powers = [oracle.derivative(case.truth, k).astype(float) for k in range(8)]
    expected = [np.linalg.norm(power, order) for power in powers]
    assert diagnostics.power_norms(case.basis, order) == pytest.approx(expected, rel=1e-13)


def test_power_norms_of_complex_and_orthonormal_bases():
    n = 25
    expected = [math.perm(n, k) for k in range(n + 1)]
    assert diagnostics.power_norms(polydiff.Lagrange.roots_of_unity(n), 2) == pytest.approx(
        expected, rel=1e-12
    )
    assert diagnostics.power_norms(polydiff.HermiteE(n).orthonormal()) ** 2 == pytest.approx(
        expected, rel=1e-12
    )


OPERATORS = [
    Bernstein(12).derivative(),
    polydiff.Lagrange.roots_of_unity(7).derivative(),
    polydiff.Chebyshev(60).antiderivative(),
    polydiff.Monomial(0).derivative(),
    polydiff.Legendre(5).derivative(0),
]


@pytest.mark.parametrize("operator", OPERATORS)
def test_pseudospectrum_against_an_svd_at_each_point(operator):
    A, z = operator.toarray(), np.append(3 * wiggle(22, complex_=True), [0, 1]).reshape(4, 6)
    shifted = z[..., np.newaxis, np.newaxis] * np.eye(len(A)) - A
    expected = np.linalg.svd(shifted, compute_uv=False)[..., -1]
    assert_close(diagnostics.pseudospectrum(operator, z), expected, 256, 10 + operator.norm(2))


@pytest.mark.parametrize("epsilon", [1e-8, 1e-3, 2.0])
def test_pseudospectral_radius_in_closed_form(epsilon):
    block = polydiff.Monomial(1).derivative()
    assert diagnostics.pseudospectral_radius(block, epsilon) == pytest.approx(
        np.sqrt(epsilon + epsilon**2), rel=1e-10
    )
    normal = np.diag([1, -2 + 2j, 0.5j])
    assert diagnostics.pseudospectral_radius(normal, epsilon) == pytest.approx(
        np.sqrt(8) + epsilon, rel=1e-10
    )


@pytest.mark.parametrize("A", [Bernstein(10).derivative().toarray(), wiggle(8, 8, complex_=True)])
def test_the_radius_is_the_last_circle_that_touches(A):
    radius = diagnostics.pseudospectral_radius(A, 1e-3)
    turns = np.exp(1j * np.append(np.linspace(0, 2 * np.pi, 4001), np.angle(np.linalg.eigvals(A))))

    def lowest(r):
        return np.linalg.svd(r * turns[:, None, None] * np.eye(len(A)) - A, compute_uv=False).min()

    assert lowest(radius * (1 - 1e-5)) < 1e-3 < lowest(radius * (1 + 1e-5))


def test_bad_input():
    D = Bernstein(2).derivative()
    for call, message in [
        (lambda: diagnostics.power_norms(Bernstein(2), 3), "ord"),
        (lambda: diagnostics.pseudospectrum(Bernstein(2).integral(), 0), "square"),
        (lambda: diagnostics.pseudospectrum(D, np.nan), "finite"),
        (lambda: diagnostics.pseudospectral_radius(D, 0), "epsilon"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
