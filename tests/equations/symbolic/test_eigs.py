"""Eigenvalue problems as they are written."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import polydiff
from polydiff import Chebyshev, Unknown, eigs, variable

TOLS = pytest.mark.parametrize("tol", [None, 1e-10])
K = np.arange(1, 5)


def posed(space):
    return variable(space), Unknown(space), Unknown()


@TOLS
def test_orr_sommerfeld_as_it_is_printed(tol):
    y, v, c = posed(Chebyshev(100))
    flow = 1 - y**2

    def laplacian(f):
        return f.deriv(2) - f

    left = laplacian(laplacian(v)) / 1e4j
    equation = left == (flow - c) * laplacian(v) - flow.deriv(2) * v
    walls = [f(end) == 0 for f in (v, v.deriv()) for end in (-1, 1)]
    values, modes = eigs([equation, *walls], c, k=1, which="LI", tol=tol)
    assert values[0] == pytest.approx(0.23752649 + 0.00373967j, abs=1e-8)
    assert modes[0][v].norm() == pytest.approx(1)


@TOLS
def test_a_damped_string_is_quadratic(tol):
    _, u, s = posed(Chebyshev(32, domain=(0, np.pi)))
    values, modes = eigs([u.deriv(2) == s**2 * u + s * u, u(0) == 0, u(np.pi) == 0], s, 8, tol=tol)
    assert_allclose(values.real, -0.5, atol=1e-9)
    assert_allclose(np.abs(values.imag), np.repeat(np.sqrt(K**2 - 0.25), 2), atol=1e-9)
    assert abs(modes[0][u](np.pi / 2)) == pytest.approx(np.sqrt(2 / np.pi))
    assert modes[0][s] == values[0]


@TOLS
def test_covariance_kernels(tol):
    _, u, lam = posed(Chebyshev(40, domain=(0, 1)))
    values = eigs(u.integral(kernel=np.minimum) == lam * u, lam, 4, which="LR", tol=tol)[0]
    assert_allclose(values, ((K - 0.5) * np.pi) ** -2.0, rtol=1e-9)
    values = eigs(u == lam * u.integral(kernel=np.minimum), lam, 4, tol=tol)[0]
    assert_allclose(values, ((K - 0.5) * np.pi) ** 2.0, rtol=1e-9)
    with pytest.raises(ValueError, match="gather at 0"):
        eigs(u.integral(kernel=np.minimum) == lam * u, lam, tol=tol)
    covariance = u.integral(kernel=lambda x, t: np.exp(-abs(x - t)))
    w = optimize.brentq(lambda w: w * np.tan(w / 2) - 1, 0, 3)
    assert eigs(covariance == lam * u, lam, 3, which="LR", tol=tol)[0][0] == pytest.approx(
        2 / (1 + w**2), rel=1e-9
    )


@TOLS
def test_a_smooth_kernel_agrees_with_nystroms_method(tol):
    def kernel(x, t):
        return np.exp(-4 * (x - t) ** 2)

    _, u, lam = posed(Chebyshev(40))
    t, w = special.roots_legendre(60)
    exact = np.linalg.eigvalsh(np.sqrt(np.outer(w, w)) * kernel(t[:, None], t))[::-1]
    values = eigs(u.integral(kernel=kernel) == lam * u, lam, 6, which="LR", tol=tol)[0]
    assert_allclose(values, exact[:6], rtol=1e-9)


@TOLS
def test_other_spaces_and_conditions(tol):
    x, u, lam = posed(polydiff.HermiteFunctions(30))
    assert_allclose(eigs(-u.deriv(2) + x**2 * u == lam * u, lam, 4, tol=tol)[0], 2 * K - 1)
    x, u, lam = posed(polydiff.Fourier(48))
    values = eigs(-u.deriv(2) + 2 * np.cos(2 * x) * u == lam * u, lam, 1, which="SR", tol=tol)[0]
    assert values[0] == pytest.approx(special.mathieu_a(0, 1))
    x, u, lam = posed(Chebyshev(40, domain=(0, 1)))
    values = eigs([-(x * u.deriv()).deriv() / x == lam * u, u(1) == 0], lam, 4, tol=tol)[0]
    assert_allclose(values, special.jn_zeros(0, 4) ** 2, rtol=1e-9)
    mass = [-u.deriv(2) == lam * u, u(0) == 0, u.deriv()(1) == lam * u(1)]
    w = optimize.brentq(lambda w: w * np.tan(w) - 1, 0, 1.5)
    assert eigs(mass, lam, 2, tol=tol)[0][0] == pytest.approx(w**2, rel=1e-9)


def test_what_is_no_eigenproblem_is_quoted():
    x, u, lam = posed(Chebyshev(20))
    ends = [u(-1) == 0, u(1) == 0]
    for equation, words in [
        (u.deriv(2) == np.exp(lam) * u, r"polynomial in lam, but exp\(lam\) in"),
        (u.deriv(2) + u**3 == lam * u, r"linear in the unknown functions, but u\*\*3 in"),
        (u.deriv(2) == lam * u + x, "homogeneous"),
        (u.deriv(2) == u, "one unknown number must be lam"),
        (u.deriv() == lam * u, "needs 1 conditions, got 2"),
    ]:
        with pytest.raises(ValueError, match=words):
            eigs([equation, *ends], lam)
